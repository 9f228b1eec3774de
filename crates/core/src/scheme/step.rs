//! What the passes of a step read, and what they report.

use super::options::{Scheme, Solver};
use super::row::stencil_radius;
use crate::forcing::{Forcing, Station, Terms};
use crate::line::Line;
use crate::math::array::both;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{Real, add_scaled};
use crate::physics::Physics;
use crate::system::System;
use crate::vacuum::{Cavity, Vacuum};
use crate::wave::Side;
use std::mem::needs_drop;
use std::ops::Range;

/// A state whose waves would cross this many cells in one step is an artefact of high order.
pub(super) const RUNAWAY_CFL: f64 = 2.0;

/// The data's own jumps are solved exactly for so many steps. An approximate solver would leave a dip behind a strong fan.
const EXACT_STEPS: u64 = 2;

/// The mean flux through an open end over the step. It is given the state just inside as a function
/// of the step's fraction, the station of that state, and its order in time.
pub(crate) type EndFlux<'a, const N: usize> =
    dyn Fn(Side, &dyn Fn(f64) -> [f64; N], Station, usize) -> [f64; N] + Sync + 'a;

/// Runs a pass as a function of its own. A `$short` one has a second copy for lines without forcing,
/// since the tests for forcing would take much of its time.
macro_rules! pass {
    ($lanes:ident, $step:ident, $short:expr, $body:expr) => {
        if const { $short && R::LANES > 1 } && $step.forcing.is_none() {
            $crate::scheme::step::pass!(@copy $lanes, $step, false, $body)
        } else {
            $crate::scheme::step::pass!(@copy $lanes, $step, true, $body)
        }
    };
    (@copy $lanes:ident, $step:ident, $forced:literal, $body:expr) => {
        $crate::physics::vectorized!($step.system, $lanes, {
            let system = $step.copy_of_system();
            let $step = &$step.specialised::<$forced>(&system);
            $body
        })
    };
}
pub(super) use pass;

/// How a face with a real jump is solved.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Jumps {
    /// By the exact GRP, unless it is steep.
    Series,
    /// As a steep one, by the exact or the approximate Riemann solver.
    Riemann,
    Approximate,
}

impl Jumps {
    /// The automatic choice is one that runs on vectors. A scalar law has few jumps, and cheap ones.
    pub(crate) fn of<S: System<N>, const N: usize>(system: &S, scheme: Scheme, forcing: &Forcing) -> Self {
        // Only whether the methods answer matters, not what.
        let is_closed =
            S::MAY_HAVE_CLOSED_GRP && system.closed_grp(&[[1.0]; N], &[[1.0]; N], &[0.0]).is_some();
        if scheme.solver() != Solver::Auto {
            Self::Series
        } else if system.approximate_flux(&[1.0; N], &[1.0; N]).is_some() || (N > 1 && !is_closed) {
            Self::Approximate
        } else if S::IS_CUSTOM || (is_closed && (forcing.has_datum() || forcing.source.is_some())) {
            Self::Riemann
        } else {
            Self::Series
        }
    }

    /// The choice for the step that follows so many `steps`. The exact solver is sure of two sound waves.
    pub(crate) fn after<S: System<N>, const N: usize>(self, system: &S, steps: u64) -> Self {
        let is_sure = (0..N).filter(|&k| !system.is_contact(k)).count() <= 2;
        if self == Self::Approximate && steps < EXACT_STEPS && is_sure { Self::Riemann } else { self }
    }
}

/// One step of one line. Unless `FORCED`, the compiler knows that it has no forcing.
pub(crate) struct Step<'a, S, const N: usize, const FORCED: bool = true> {
    pub system: &'a S,
    pub scheme: Scheme,
    pub jumps: Jumps,
    pub line: Line<'a, N>,
    pub forcing: &'a Forcing,
    pub end_flux: &'a EndFlux<'a, N>,
    /// `dt/dx`.
    pub ratio: f64,
    pub vacuum: Vacuum,
    pub cavity: Cavity,
    /// See [`hll::flux`](crate::riemann::hll::flux).
    pub hll_widening: f64,
    /// The faces that lie along a [strong shock](super::carbuncle), in order, each with its weight.
    pub along_shocks: &'a [(usize, f64)],
}

impl<'a, S: System<N>, const N: usize, const FORCED: bool> Step<'a, S, N, FORCED> {
    /// The step of some of the cells.
    #[inline(always)]
    pub(crate) fn part(&self, cells: Range<usize>) -> Self {
        Self { line: self.line.part(cells), ..*self }
    }

    /// A copy of the system, if that is free. The compiler cannot tell that stores spare the original,
    /// and would work out everything that depends on its constants again after each.
    #[inline(always)]
    pub(super) fn copy_of_system(&self) -> Option<S> {
        if const { !needs_drop::<S>() && size_of::<S>() <= 128 } { Some(self.system.clone()) } else { None }
    }

    /// The same step with that `copy`, for a pass that is compiled with forcing or without.
    #[inline(always)]
    pub(super) fn specialised<'b, const ON: bool>(&'b self, copy: &'b Option<S>) -> Step<'b, S, N, ON> {
        let &Self { system, scheme, jumps, line, forcing, end_flux, ratio, vacuum, cavity, .. } = self;
        let &Self { hll_widening, along_shocks, .. } = self;
        let system = copy.as_ref().unwrap_or(system);
        Step {
            system,
            scheme,
            jumps,
            line,
            forcing,
            end_flux,
            ratio,
            vacuum,
            cavity,
            hll_widening,
            along_shocks,
        }
    }

    /// `dt/dx` in every lane. Formulas take it as an input like any other.
    #[inline(always)]
    pub(super) fn ratio<R: Real>(&self, lanes: R) -> R {
        lanes.constant(self.ratio)
    }

    #[inline(always)]
    pub(super) fn terms(&self) -> Terms<'_, S, N, FORCED> {
        Terms { system: self.system, forcing: self.forcing, rows: &self.line.rows, vacuum: &self.vacuum }
    }

    /// The primitive state of these cells.
    #[inline(always)]
    pub(super) fn primitives<R: Lanes>(&self, cells: &Run<R>) -> [R; N] {
        self.vacuum.primitives(self.system, &self.line.rows, cells)
    }

    #[inline(never)]
    pub(super) fn primitive(&self, cell: usize) -> [f64; N] {
        self.primitives(&Run(0.0, cell))
    }

    /// Whether cells with the average `mean` get no slope in a scheme of this `order`. Their
    /// five-cell stencils start at `start`.
    #[inline(always)]
    pub(super) fn is_flat<R: Lanes>(&self, start: &Run<R>, mean: &[R; N], order: usize) -> R::Mask {
        self.system.is_vacuum(mean) | self.is_near_unresolved(start, stencil_radius(order))
    }

    /// Whether a cell within `radius` of the middle of those stencils is unfit for high order.
    #[inline(always)]
    pub(super) fn is_near_unresolved<R: Lanes>(&self, start: &Run<R>, radius: usize) -> R::Mask {
        let mut is_near = start.0.constant(0.0).positive();
        if const { Terms::<S, N, FORCED>::MAY_HAVE_GEOMETRY } && self.terms().has_geometry() {
            for n in 2 - radius..3 + radius {
                is_near = is_near | !self.terms().is_resolved(&start.offset(n));
            }
        }
        is_near
    }
}

/// What a step found in some of the cells. Those of several lines merge into that of them all.
#[derive(Clone, Copy)]
pub(crate) struct Tally<const N: usize> {
    /// The fastest wave and the highest density among the cells that are not troubled.
    pub speed: f64,
    pub density: f64,
    /// Whether some cell needs [repair](super::repair).
    pub is_troubled: bool,
    pub fallbacks: u64,
    pub exact_solves: u64,
    /// The flux through each end at which the line stops, times its area.
    pub end_fluxes: [Option<[f64; N]>; 2],
    /// What the source adds, in units of a flux, and the sum of its magnitudes.
    pub added: [[f64; N]; 2],
}

impl<const N: usize> Tally<N> {
    pub(crate) const NONE: Self = Self {
        speed: 0.0,
        density: 0.0,
        is_troubled: false,
        fallbacks: 0,
        exact_solves: 0,
        end_fluxes: [None; 2],
        added: [[0.0; N]; 2],
    };

    /// That of these blocks together. Their order is fixed, so the sums do not depend on the threads.
    pub(crate) fn of_all(blocks: &[Self]) -> Self {
        blocks.iter().fold(Self::NONE, |total, &block| total.merged(block))
    }

    /// What the ends and the source bring in of a quantity, in units of a flux, and the size of those terms.
    pub(crate) fn gain(&self, quantity: usize) -> [f64; 2] {
        let [left, right] = both(|end| self.end_fluxes[end].map_or(0.0, |flux| flux[quantity]));
        [left - right + self.added[0][quantity], left.abs() + right.abs() + self.added[1][quantity]]
    }

    pub(crate) fn merged(self, other: Self) -> Self {
        Self {
            speed: self.speed.max(other.speed),
            density: self.density.max(other.density),
            is_troubled: self.is_troubled || other.is_troubled,
            fallbacks: self.fallbacks + other.fallbacks,
            exact_solves: self.exact_solves + other.exact_solves,
            end_fluxes: [
                other.end_fluxes[0].or(self.end_fluxes[0]),
                other.end_fluxes[1].or(self.end_fluxes[1]),
            ],
            added: both(|i| add_scaled(&self.added[i], 1.0, &other.added[i])),
        }
    }
}
