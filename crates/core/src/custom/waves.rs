//! The speeds in ascending order, and their eigenvectors.
//!
//! If the form of the speeds shows their order, spectral projectors give both kinds of eigenvector as sums. Otherwise
//! speeds may meet and cross, and each state takes two steps of inverse iteration for each. That is stable however close
//! they are: where they meet, it gives independent vectors of their common space.

use super::algebra::Sum;
use super::emit::Emitter;
use super::samples::scatter;
use super::speeds::{Roots, Spectrum};
use super::workbench::{Matrix, Workbench, identity, solved};
use crate::math::real::Real;
use crate::tape::Symbol;

/// Inverse iteration misses an eigenvalue by this share of the fastest speed, which keeps its matrix regular.
const OFFSET: f64 = 1e-12;

/// Waves so many times as large as their sum have run into one, and mean nothing.
const RESONANT: f64 = 1e6;

/// A pivot of a higher [risk](Workbench::risk) may vanish.
const SAFE: usize = 2;

pub(super) enum Vectors {
    /// The right and the left eigenvectors, for speeds that are in order.
    Projected(Matrix, Matrix),
    /// The user's right eigenvectors.
    Given(Matrix),
    /// For each speed, any variable that its eigenvector raises. That fixes its sign.
    Iterated(Vec<Option<usize>>),
}

pub(super) struct Waves {
    pub matrix: Matrix,
    pub spectrum: Spectrum,
    pub scales: Vec<Sum>,
    pub vectors: Vectors,
}

/// The eigenvectors for these ascending `speeds`, unless a pivot may vanish or some are missing.
pub(super) fn projected(
    bench: &mut Workbench,
    matrix: &Matrix,
    speeds: &[Sum],
    scales: &[Sum],
) -> Option<Vectors> {
    let (count, mut right, mut left) = (bench.count(), Vec::new(), Vec::new());
    let groups: Vec<&[Sum]> = speeds.chunk_by(Sum::eq).collect();
    for group in &groups {
        let mut projector = identity(count);
        for other in groups.iter().filter(|other| other[0] != group[0]) {
            let inverse = bench.algebra.power(&group[0].plus(-1.0, &other[0]), -1.0);
            projector = bench.shifted_product(&projector, matrix, &other[0]);
            projector.iter_mut().flatten().for_each(|entry| *entry = bench.algebra.product(entry, &inverse));
        }
        bench
            .shifted_product(&projector, matrix, &group[0])
            .iter()
            .flatten()
            .all(Sum::is_zero)
            .then_some(())?;
        // Each step of elimination takes one product of a right and a left eigenvector out of the projector.
        for _ in *group {
            let entries = (0..count).flat_map(|i| (0..count).map(move |j| [i, j]));
            let pivots = entries.filter_map(|[i, j]| Some((bench.risk(&projector[i][j])?, i != j, [i, j])));
            let (.., [i, j]) = pivots.min().filter(|pivot| pivot.0.0 <= SAFE)?;
            let algebra = &mut bench.algebra;
            let factor = algebra.quotient(&scales[i], &projector[i][j]);
            let mut column: Vec<Sum> =
                projector.iter().map(|row| algebra.product(&row[j], &factor)).collect();
            column[i] = scales[i].clone();
            let row: Vec<Sum> =
                projector[i].iter().map(|entry| algebra.quotient(entry, &scales[i])).collect();
            for (a, b) in (0..count).flat_map(|a| (0..count).map(move |b| (a, b))) {
                let rest = bench.algebra.add_product(&projector[a][b], -1.0, [&column[a], &row[b]]);
                projector[a][b] = bench.pruned(rest);
            }
            right.push(column);
            left.push(row);
        }
    }
    Some(Vectors::Projected(right, left))
}

/// A spectrum of these speeds, in their order.
pub(super) fn listed(speeds: &[Sum]) -> Spectrum {
    Spectrum(speeds.iter().map(|speed| (Roots::Closed(speed.clone()), Vec::new())).collect())
}

/// The product of a matrix with these `columns` and a vector.
pub(super) fn combination(columns: &[Vec<Symbol>], weights: &[Symbol]) -> Vec<Symbol> {
    let entry = |i: usize| {
        columns
            .iter()
            .zip(weights)
            .fold(Symbol::of(0.0), |sum, (column, &weight)| column[i].mul_add(weight, sum))
    };
    (0..columns[0].len()).map(entry).collect()
}

fn transposed(matrix: &[Vec<Symbol>]) -> Vec<Vec<Symbol>> {
    (0..matrix.len()).map(|j| matrix.iter().map(|row| row[j]).collect()).collect()
}

/// Sorts the `lists` by their first entries. A NaN among those spreads to the first and the last.
fn sort(lists: &mut [Vec<Symbol>]) {
    let total = lists.iter().fold(Symbol::of(0.0), |total, list| total + list[0]);
    for (end, i) in (1..lists.len()).flat_map(|end| (0..end).rev().map(move |i| (end, i))) {
        let is_swapped = lists[i + 1][0].lt(lists[i][0]);
        for entry in 0..lists[end].len() {
            let (a, b) = (lists[i][entry], lists[i + 1][entry]);
            (lists[i][entry], lists[i + 1][entry]) =
                (Symbol::select(is_swapped, b, a), Symbol::select(is_swapped, a, b));
        }
    }
    for end in [0, lists.len() - 1] {
        lists[end][0] = Symbol::select(total.le(total), lists[end][0], total);
    }
}

/// Entry `v` of the vector from which speed `k` of a `block` is iterated. Those of one block are independent.
fn start(k: usize, block: &[usize], v: usize) -> f64 {
    match block {
        _ if !block.contains(&v) => 0.0,
        [_] => 1.0,
        _ => scatter([k, v]) + 0.3_f64.copysign(scatter([k, v])),
    }
}

impl Waves {
    /// The speeds and their right eigenvectors, in ascending order if it `sorts`. The emitter gains the leaf of the
    /// speeds' spread.
    pub(super) fn fields(&self, emitter: &mut Emitter, sorts: bool) -> (Vec<Symbol>, Vec<Vec<Symbol>>) {
        let (speeds, count) = (self.spectrum.emit(emitter), self.scales.len());
        let bound = |pick: fn(Symbol, Symbol) -> Symbol| {
            speeds.iter().fold(speeds[0].0, |bound, speed| pick(bound, speed.0))
        };
        let (slowest, fastest) = (bound(Real::min), bound(Real::max));
        emitter.leaves.push((fastest - slowest) * 0.5);
        // Each speed takes its vector along, or what its iteration needs.
        let mut field = |(k, &(speed, block)): (usize, &(Symbol, &[usize]))| match &self.vectors {
            Vectors::Projected(right, _) | Vectors::Given(right) => {
                [vec![speed], emitter.sums(&right[k])].concat()
            }
            Vectors::Iterated(raised) => {
                let marks = (0..count).map(|v| f64::from(u8::from(raised[k] == Some(v))));
                [speed]
                    .into_iter()
                    .chain((0..count).map(|v| start(k, block, v)).chain(marks).map(Symbol::of))
                    .collect()
            }
        };
        let mut fields: Vec<Vec<Symbol>> = speeds.iter().enumerate().map(&mut field).collect();
        if sorts && !matches!(self.vectors, Vectors::Projected(..)) {
            sort(&mut fields);
        }
        let offset = fastest.max(-slowest).frozen().scale_add(OFFSET, Symbol::of(f64::MIN_POSITIVE.sqrt()));
        let finished = |field: Vec<Symbol>| match self.vectors {
            Vectors::Iterated(_) => {
                (field[0], self.iterate(emitter, (field[0], offset), field[1..].split_at(count)))
            }
            _ => (field[0], field[1..].to_vec()),
        };
        fields.into_iter().map(finished).unzip()
    }

    /// The eigenvector of length 1 in the scales, from a `start`. It raises any variable that is `marked`.
    fn iterate(
        &self,
        emitter: &mut Emitter,
        (speed, offset): (Symbol, Symbol),
        (start, marked): (&[Symbol], &[Symbol]),
    ) -> Vec<Symbol> {
        let (scales, count) = (emitter.sums(&self.scales), self.scales.len());
        let mut rows: Vec<Vec<Symbol>> = self.matrix.iter().map(|row| emitter.sums(row)).collect();
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
            rows[i][j] = if i == j {
                (rows[i][i] - speed) + offset
            } else {
                rows[i][j] * scales[j] * scales[i].recip()
            };
        }
        let step = |vector: &[Symbol]| {
            solved(&rows, &vector.iter().map(|&entry| entry * offset).collect::<Vec<_>>())
        };
        let (vector, zero) = (step(&step(start)), Symbol::of(0.0));
        let dot = |other: &[Symbol]| vector.iter().zip(other).fold(zero, |sum, (&a, &b)| a.mul_add(b, sum));
        let factor = dot(&vector).sqrt().recip();
        let factor = Symbol::select(dot(marked).lt(zero), -factor, factor);
        vector.iter().zip(scales).map(|(&entry, scale)| entry * factor * scale).collect()
    }

    /// The same in ascending order.
    pub(super) fn emit(&self, emitter: &mut Emitter) -> (Vec<Symbol>, Vec<Vec<Symbol>>) {
        self.fields(emitter, true)
    }

    /// The amplitude of each wave in a `change`. NaN at a resonance, so that a solver without waves takes over.
    pub(super) fn split(&self, emitter: &mut Emitter, change: &[Symbol]) -> Vec<Symbol> {
        match (self.emit(emitter).1, &self.vectors) {
            (_, Vectors::Projected(_, left)) => combination(
                &transposed(&left.iter().map(|row| emitter.sums(row)).collect::<Vec<_>>()),
                change,
            ),
            (right, Vectors::Given(_)) => solved(&transposed(&right), change),
            (right, Vectors::Iterated(_)) => {
                let (amplitudes, scales) = (solved(&transposed(&right), change), emitter.sums(&self.scales));
                let size = |all: &mut dyn Iterator<Item = Symbol>| {
                    all.fold(Symbol::of(0.0), |size, entry| size.max(entry.frozen().abs()))
                };
                let own = size(&mut change.iter().zip(&scales).map(|(&change, &scale)| change / scale));
                let is_resonant = (own * RESONANT).lt(size(&mut amplitudes.iter().copied()));
                amplitudes
                    .into_iter()
                    .map(|own| Symbol::select(is_resonant, Symbol::of(f64::NAN), own))
                    .collect()
            }
        }
    }
}
