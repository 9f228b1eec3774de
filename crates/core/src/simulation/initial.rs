//! The cell averages of the initial data.

use super::input::{Input, SetupError};
use super::problem::Problem;
use crate::forcing::{Forcing, Surface};
use crate::line::{HALO, padded_len};
use crate::math::lanes::Lanes;
use crate::math::mean::{Averager, Mean};
use crate::math::sparse::store;
use crate::physics::Physics;
use crate::system::System;

/// The initial data as one material sees them. Where another lies, it has a state of its own that stands in.
pub(super) struct Data<'a, S, const N: usize> {
    system: &'a S,
    problem: &'a Problem<'a>,
    ends: Vec<f64>,
    material: usize,
    stand_in: [f64; N],
}

impl<'a, S: System<N>, const N: usize> Data<'a, S, N> {
    pub(super) fn new(system: &'a S, problem: &'a Problem<'a>, material: usize) -> Result<Self, SetupError> {
        let mut data = Self { system, problem, ends: piece_ends(problem)?, material, stand_in: [0.0; N] };
        let own = pieces(problem)?.into_iter().find(|&(piece, _)| problem.materials[piece] == material);
        if let Some((piece, [from, to])) = own.filter(|_| problem.has_barriers()) {
            data.stand_in = system.conserved(&data.state(piece, 0.5 * (from + to))?);
        }
        Ok(data)
    }

    fn piece_at(&self, x: f64) -> usize {
        self.ends.partition_point(|&until| until <= x)
    }

    /// The primitive state of one of the material's pieces.
    pub(super) fn state(&self, piece: usize, x: f64) -> Result<[f64; N], SetupError> {
        let mut q = [0.0; N];
        let count = self.problem.pieces[piece].1(x, &mut q);
        if count != self.system.count() {
            return Err(SetupError::new(
                Input::Initial(piece),
                format!("a state has {} values, not {count}", self.system.count()),
            ));
        }
        self.system
            .checked(&q)
            .map_err(|fault| SetupError::inadmissible(Input::Initial(piece), &fault, &format!("x = {x:.6}")))
    }

    /// The conserved mean of an interval, and the levels in it.
    pub(super) fn mean(
        &self,
        averager: &mut Averager,
        start: f64,
        end: f64,
    ) -> Result<([f64; N], Surface), SetupError> {
        let (problem, margin) = (self.problem, self.problem.grid.round_off());
        let (mut mean, mut surface) = (Mean::EMPTY, Surface::NONE);
        let pieces = self.piece_at(start + margin)..=self.piece_at(end - margin);
        for piece in pieces.clone() {
            let a = if piece == *pieces.start() { start } else { self.ends[piece - 1] };
            let b = if piece == *pieces.end() { end } else { self.ends[piece] };
            averager.add(&mut mean, (a, b), &mut |x| {
                let is_own = problem.materials[piece] == self.material;
                let u = if is_own { self.system.conserved(&self.state(piece, x)?) } else { self.stand_in };
                if let Some(bed) = &problem.bed {
                    surface.note(u[S::DENSITY], bed(x));
                }
                Ok((u, problem.area.as_ref().map_or(1.0, |area| area(x))))
            })?;
        }
        Ok((mean.value, surface))
    }
}

pub(super) fn averages<S: System<N>, const N: usize>(
    data: &Data<S, N>,
    forcing: &Forcing,
) -> Result<[Vec<f64>; N], SetupError> {
    let (system, problem, grid) = (data.system, data.problem, &data.problem.grid);
    let mut averager = problem.averager();
    let mut state = std::array::from_fn(|_| vec![0.0; padded_len(grid.cells())]);
    let mut integrate = |cell: usize| {
        let (mut average, surface) = data.mean(&mut averager, grid.face(cell), grid.face(cell + 1))?;
        if let Some(bed) = forcing.bed.as_ref().filter(|_| average[S::DENSITY] > 0.0) {
            surface.level(
                &mut average,
                S::DENSITY,
                bed.floors()[HALO + cell],
                grid.round_off() / grid.spacing(),
            );
        }
        Ok::<_, SetupError>(average)
    };
    let (mut sparse, mut admitted) = (problem.sparse(N), [f64::NAN; N]);
    for cell in 0..grid.cells() {
        let mut average = [0.0; N];
        match sparse.at(cell, &mut |cell, out| store(integrate(cell), out)) {
            Some(values) => average.copy_from_slice(values),
            None => average = integrate(cell)?,
        }
        if !(average == admitted || system.is_vacuum(&average) || system.admits(&system.primitive(&average)))
        {
            let message = no_average(&format!("x = {:.6}", grid.centre(cell)));
            return Err(SetupError::new(
                Input::Initial(data.piece_at(grid.face(cell) + grid.round_off())),
                message,
            ));
        }
        f64::store_each(&average, &mut state, HALO + cell);
        admitted = average;
    }
    Ok(state)
}

pub(super) fn no_average(place: &str) -> String {
    format!(
        "the cell at {place} has no admissible average: its heat is lost in round-off, or a value is too large"
    )
}

/// Each piece that lies on the grid, with its extent there.
pub(super) fn pieces(problem: &Problem) -> Result<Vec<(usize, [f64; 2])>, SetupError> {
    let (grid, mut pieces) = (&problem.grid, Vec::new());
    let (mut from, end) = (grid.face(0), grid.face(grid.cells()));
    for (piece, until) in piece_ends(problem)?.into_iter().enumerate() {
        let to = if until >= end - grid.round_off() { end } else { until };
        if to > from + grid.round_off() {
            pieces.push((piece, [std::mem::replace(&mut from, to), to]));
        }
    }
    Ok(pieces)
}

/// Where each piece of the initial data ends.
fn piece_ends(problem: &Problem) -> Result<Vec<f64>, SetupError> {
    let breaks: Vec<f64> = problem.pieces.iter().map(|piece| piece.0).collect();
    if breaks.last() != Some(&f64::INFINITY) {
        return Err(SetupError::new(
            Input::Initial(breaks.len()),
            "the initial data must end with a piece that has no end",
        ));
    }
    if let Some(piece) = (1..breaks.len()).find(|&piece| !(breaks[piece - 1] < breaks[piece])) {
        return Err(SetupError::new(
            Input::Initial(piece),
            "the pieces of initial data must be in order from left to right",
        ));
    }
    Ok(breaks)
}
