//! Gas at rest under its own weight, which a step must leave as it is.
//!
//! No polynomial holds every stratification, so this is the deviation method of Berberich, Chandrashekar and
//! Klingenberg (Comput. Fluids 219, 2021). The hydrostatic state with the initial density takes each step too. It
//! should not change, so what it does is the scheme's own error, and that is taken off the run's step.

use super::domain::Domain;
use super::ends::Ends;
use super::problem::Problem;
use super::report::Progress;
use crate::expression::{Coefficients, Formulas, Places};
use crate::grp::site::Site;
use crate::line::{End, HALO};
use crate::math::array::tabulate;
use crate::math::jet::{Series, constant_series, terms};
use crate::math::lanes::Lanes;
use crate::math::linear::{largest, unit};
use crate::math::mean::Mean;
use crate::math::real::{difference, resized};
use crate::math::sparse::store;
use crate::physics::Physics;
use crate::scheme::Tally;
use crate::system::System;

/// Initial data are an atmosphere if their pressure departs from the hydrostatic one, in the mean, by less than
/// this share of its range. Its error counts while every cell is within this share of it.
const NEAR: f64 = 0.1;

/// Initial data that are within this share of the margins are the atmosphere but for round-off, and stand for it.
const SAME: f64 = 1e-10;

/// A periodic atmosphere meets itself to this share of its pressure.
const SEAM: f64 = 1e-9;

pub(super) struct Atmosphere<const N: usize> {
    /// Its cell averages with their halos.
    pub rows: [Vec<f64>; N],
    pub ends: Ends<N>,
    /// How many terms of the typed source act on it. They come first.
    pub terms: usize,
    /// How far from `rows` each cell may be.
    margins: [Vec<f64>; N],
}

impl<const N: usize> Atmosphere<N> {
    /// That of the initial data, if they are nearly one.
    pub(super) fn find<S: System<N>>(problem: &Problem, domain: &mut Domain<S, N>) -> Option<Self> {
        let (system, grid, cells) = (domain.system.clone(), domain.grid, domain.grid.cells());
        let p = S::ROLES.pressure.filter(|_| N == 3 && system.has_entropy_wave())?;
        let source = domain.forcing.source.as_mut().filter(|source| !source.spares_rest)?;
        let resting = |x: f64| {
            let mut q = [0.0; N];
            problem.pieces[problem.pieces.partition_point(|piece| piece.0 <= x)].1(x, &mut q);
            q[S::VELOCITY] = 0.0;
            q
        };
        let inside = |face: usize| {
            grid.face(face).clamp(grid.face(0) + grid.round_off(), grid.face(cells) - grid.round_off())
        };
        let momentum = system.momentum_index(&resting(grid.centre(cells / 2)))?;
        let steady = source.typed.as_mut().map_or(&[][..], |typed| typed.steady_terms(momentum, S::VELOCITY));
        let weight = |x: f64| {
            let places: Vec<Coefficients> =
                problem.source.profiles.iter().map(|f| resized(&[f(x)])).collect();
            let formulas = Some(Formulas { terms: steady, places: Places::Given(&places), courses: &[] });
            let site = Site { x: Some(Series::<f64, 1>::uniform(x)), formulas, ..Site::PLAIN };
            let force = terms(&site.source(&system, &constant_series(&resting(x)), 0.0), 0);
            (0..N).all(|v| v == momentum || force[v] == 0.0).then_some(([force[momentum]], 1.0)).ok_or(())
        };
        let integral = |a: f64, b: f64| {
            let mut mean = Mean::EMPTY;
            problem.averager().add(&mut mean, (a.min(b), a.max(b)), &mut |x| weight(x))?;
            Ok::<_, ()>(mean.value[0] * (b - a))
        };

        // 1. The pressure at each face, from where it is least, so that thin gas keeps its digits.
        let mut pressures: Vec<f64> = (0..=cells).map(|face| resting(inside(face))[p]).collect();
        let (given, top) =
            (pressures.clone(), (0..=cells).min_by(|&a, &b| pressures[a].total_cmp(&pressures[b]))?);
        for (from, to) in
            (top..cells).map(|face| (face, face + 1)).chain((0..top).rev().map(|face| (face + 1, face)))
        {
            pressures[to] = pressures[from] + integral(grid.face(from), grid.face(to)).ok()?;
        }
        let departure = pressures.iter().zip(&given).map(|(a, b)| (a - b).abs()).sum::<f64>() / cells as f64;
        let is_torn = domain.ends[0] == End::Periodic
            && (pressures[0] - pressures[cells]).abs() > SEAM * pressures[0].abs();
        if is_torn || !(departure < NEAR * largest(pressures.iter().map(|own| own - pressures[top]))) {
            return None;
        }
        let state = |face: usize, x: f64| {
            let mut q = resting(x);
            q[p] = pressures[face] + integral(grid.face(face), x)?;
            Ok::<_, ()>(q)
        };

        // 2. Its cell averages.
        let average = |cell: usize| {
            let (mut mean, face) = (Mean::EMPTY, cell + usize::from(cell < top));
            problem.averager().add(&mut mean, (grid.face(cell), grid.face(cell + 1)), &mut |x| {
                Ok((system.conserved(&state(face, x)?), problem.area.as_ref().map_or(1.0, |area| area(x))))
            })?;
            Ok::<_, ()>(mean.value)
        };
        let (mut rows, mut margins, mut sparse) =
            (domain.rows.clone(), std::array::from_fn(|_| vec![0.0; cells]), problem.sparse(N));
        for cell in 0..cells {
            let u = match sparse.at(cell, &mut |cell, out| store(average(cell), out)) {
                Some(values) => tabulate(|v| values[v]),
                None => average(cell).ok()?,
            };
            let q = Some(system.primitive(&u)).filter(|q| system.admits(q))?;
            let scales = system.scales(&q);
            let margin: [f64; N] = tabulate(|v| {
                NEAR * largest((0..N).map(|k| system.conserved_change(&q, &unit(k))[v] * scales[k]))
            });
            f64::store_each(&u, &mut rows, HALO + cell);
            f64::store_each(&margin, &mut margins, cell);
        }

        if is_within(&rows, &domain.rows, &margins, SAME) {
            rows = domain.rows.clone();
        }

        // 3. Its halos, between ends that hold it still.
        let still = |end: usize| {
            state(end * cells, inside(end * cells)).map(|q| problem.boundaries[end].holding(q, SAME))
        };
        let (boundaries, terms) = ([still(0).ok()?, still(1).ok()?], steady.len());
        source.holds_rest = true;
        let mut ends = Ends::new(boundaries, domain);
        std::mem::swap(&mut domain.rows, &mut rows);
        ends.fill_halos(domain, &mut Progress { outside: vec![0.0; 2 * N], ..Progress::default() });
        std::mem::swap(&mut domain.rows, &mut rows);
        Some(Self { rows, ends, terms, margins })
    }

    /// Whether another one has its cells, and so takes the same steps.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        self.rows == other.rows && self.margins == other.margins
    }

    /// Whether a state is close enough for the scheme to err alike.
    pub(super) fn is_near(&self, rows: &[Vec<f64>; N]) -> bool {
        is_within(rows, &self.rows, &self.margins, 1.0)
    }

    /// Takes its own step, which led to these rows and this tally, off that of the run. False if the result would not
    /// be near, and is left as it is.
    pub(super) fn correct(
        &self,
        (own_next, own): (&[Vec<f64>; N], &Tally<N>),
        next: &mut [Vec<f64>; N],
        tally: &mut Tally<N>,
    ) -> bool {
        if !is_within(next, own_next, &self.margins, 1.0) {
            return false;
        }
        for v in 0..N {
            for i in HALO..HALO + self.margins[v].len() {
                next[v][i] = self.rows[v][i] + (next[v][i] - own_next[v][i]);
            }
        }
        for (flux, own) in tally.end_fluxes.iter_mut().flatten().zip(own.end_fluxes.iter().flatten()) {
            *flux = difference(flux, own);
        }
        tally.added[0] = difference(&tally.added[0], &own.added[0]);
        true
    }
}

/// Whether two states differ by no more than this `share` of the `margins`.
fn is_within<const N: usize>(
    a: &[Vec<f64>; N],
    b: &[Vec<f64>; N],
    margins: &[Vec<f64>; N],
    share: f64,
) -> bool {
    (0..N)
        .all(|v| margins[v].iter().zip(HALO..).all(|(margin, i)| (a[v][i] - b[v][i]).abs() <= share * margin))
}
