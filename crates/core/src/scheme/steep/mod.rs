//! Faces of cells across which the state changes by a good part of itself: at strong shocks and
//! contacts, next to a vacuum, and in cold flow.
//!
//! A Taylor series in time diverges there, since the sound speed changes within a wave's reach. A
//! polynomial in the conserved variables is no use either: it gives a light face the momentum of
//! a dense cell. So these cells reconstruct their primitive variables and trace them along the
//! characteristics, and their faces solve a plain Riemann problem.

mod tracing;

use super::flags::Flags;
use super::flattening;
use super::low_order;
use super::row::{REACH, Row};
use super::step::{Jumps, Step, Tally};
use crate::grp::site::Site;
use crate::grp::{self, Data, Workspace};
use crate::math::array::Each;
use crate::math::lanes::{Indices, Lanes, Run, Scattered};
use crate::math::real::{all_finite, column, difference, select_each};
use crate::physics::{Physics, vectorized};
use crate::riemann::{approximate, hll};
use crate::system::System;
use crate::vacuum::thinning::Pressure;
use crate::wave::Side;

/// The first and the second difference between neighbours, relative to the scales, that make a cell
/// steep. A series still does better on a smooth slope between the two, as in a coarse nozzle.
const STEEP: f64 = 0.3;
const CURVED: f64 = 0.12;

/// The scratch rows of a block. Cells count from the one before its first.
pub(super) struct Steep<const N: usize> {
    pub cells: Flags,
    /// The faces of those cells, and any other that no series could serve.
    pub faces: Flags,
    /// For each cell at one of these faces, the mean state over the step at its left and right face.
    pub edges: [[Row; N]; 2],
    /// The [`flattening::weight`] of such a cell.
    pub flattening: Row,
}

/// The primitive averages of a block, from [`REACH`] cells before its first.
#[derive(Clone, Copy)]
pub(super) struct Primitives<'a, const N: usize>(pub &'a [Row; N]);

impl<const N: usize> Primitives<'_, N> {
    /// Difference `n` of the four in the stencils of these cells, less that of a state of rest.
    #[inline(always)]
    fn difference<S: System<N>, R: Lanes, const FORCED: bool>(
        &self,
        step: &Step<S, N, FORCED>,
        cells: Run<R>,
        n: usize,
    ) -> [R; N] {
        let rise = difference(&cells.offset(n + 1).read_each(self.0), &cells.offset(n).read_each(self.0));
        step.terms().departure(&cells.offset(step.line.first - REACH + n), rise)
    }

    /// Whether these cells are steep, by the differences up to `radius` cells away.
    #[inline(always)]
    pub(super) fn are_steep<S: System<N>, R: Lanes, const FORCED: bool>(
        &self,
        step: &Step<S, N, FORCED>,
        cells: Run<R>,
        radius: usize,
    ) -> R::Mask {
        let scales = step.system.scales(&cells.offset(2).read_each(self.0));
        let (mut excess, mut before) = (cells.0.constant(0.0), scales);
        for n in 2 - radius..2 + radius {
            let rise = self.difference(step, cells, n);
            for v in 0..N {
                excess = excess.max(scales[v].scale_add(-STEEP, rise[v].abs()));
                if n > 2 - radius {
                    excess = excess.max(scales[v].scale_add(-CURVED, (rise[v] - before[v]).abs()));
                }
            }
            before = rise;
        }
        excess.positive()
    }
}

impl<const N: usize> Steep<N> {
    pub(super) const NONE: Self =
        Self { cells: Flags::NONE, faces: Flags::NONE, edges: [[Row::ZERO; N]; 2], flattening: Row::ZERO };

    /// The traced state on one side of these faces.
    #[inline(always)]
    pub(super) fn state<R: Lanes>(&self, faces: &impl Indices<R>, side: Side) -> [R; N] {
        faces.offset(side as usize).read_each(&self.edges[side.other() as usize])
    }

    /// Traces the cells at these `faces`.
    #[inline(never)]
    pub(super) fn trace<S: System<N>, R: Lanes>(
        &mut self,
        lanes: R,
        step: &Step<S, N>,
        primitives: Primitives<N>,
        faces: Flags,
    ) {
        vectorized!(step.system, lanes, {
            let (pressure, mut done) = (Pressure::of(step.system), 0);
            for cell in faces.cells().iter() {
                if cell >= done {
                    let (edges, flattening) = tracing::trace(step, primitives, Run(lanes, cell), pressure);
                    R::store_each(&edges[0], &mut self.edges[0], cell);
                    R::store_each(&edges[1], &mut self.edges[1], cell);
                    flattening.store(self.flattening.as_mut(), cell);
                    done = cell + R::LANES;
                }
            }
        });
    }

    /// Sets the `flux` of the marked faces that are no open end, once their cells are traced.
    #[inline(never)]
    pub(super) fn solve<S: System<N>, R: Lanes>(
        &mut self,
        (lanes, step): (R, &Step<S, N>),
        primitives: Primitives<N>,
        flux: &mut [Row; N],
        (workspace, tally): (&mut Workspace<N>, &mut Tally<N>),
    ) {
        let (system, mut inner) = (step.system, self.faces.without_open_ends(&step.line));
        while let Some(gathered) = inner.take(R::LANES) {
            let faces = gathered.indices();
            let at = &Scattered::new(lanes, faces);
            let mut states = None;
            if step.jumps != Jumps::Approximate {
                let data = vectorized!(system, lanes, self.riemann_problems(at));
                states = Some(grp::solve_lanes(system, &data, (1 << faces.len()) - 1, workspace));
            }
            let (values, solved) = vectorized!(system, lanes, self.fluxes(step, primitives, at, &states));
            let values = values.each(R::to_array);
            for lane in 0..faces.len() {
                let value = (solved >> lane & 1 == 1).then(|| values.each(|lanes| lanes[lane]));
                self.set_flux(step, (faces[lane], value), flux, tally);
            }
        }
    }

    /// Sets the `flux` of a face to the `value` that its solver found, or else to that of another.
    #[inline]
    pub(super) fn set_flux<S: System<N>>(
        &self,
        step: &Step<S, N>,
        (face, mut value): (usize, Option<[f64; N]>),
        flux: &mut [Row; N],
        tally: &mut Tally<N>,
    ) {
        let (system, mut is_exact) = (step.system, step.jumps != Jumps::Approximate);
        let sides = || Side::BOTH.each(|side| self.state(&Run(0.0, face), side));
        if value.is_none() && !is_exact {
            // The approximate solvers do not serve next to a vacuum.
            value = low_order::exact_flux(system, &sides()[0], &sides()[1]);
            is_exact = value.is_some();
        }
        let hll = || hll::flux(system, &sides()[0], &sides()[1], step.hll_widening);
        f64::store_each(&value.unwrap_or_else(hll), flux, face);
        if step.line.owns(face) {
            tally.exact_solves += u64::from(is_exact);
            tally.fallbacks += u64::from(value.is_none());
        }
    }

    #[inline(always)]
    fn riemann_problems<R: Lanes>(&self, faces: &Scattered<R>) -> Data<'static, R, N, 1> {
        let states = [self.state(faces, Side::Left), self.state(faces, Side::Right)];
        let mut sides = [[[states[0][0]]; N]; 2];
        for v in 0..N {
            (sides[0][v], sides[1][v]) = ([states[0][v]], [states[1][v]]);
        }
        Data { sides, site: Site::PLAIN }
    }

    /// The flux through these faces, from the exact `states` on them or else by the
    /// approximate solver, and the bits of the lanes that have one.
    #[inline(always)]
    pub(super) fn fluxes<S: System<N>, R: Lanes>(
        &self,
        step: &Step<S, N>,
        primitives: Primitives<N>,
        at: &Scattered<R>,
        states: &Option<[[R; 1]; N]>,
    ) -> ([R; N], u64) {
        let (system, sides) = (step.system, [self.state(at, Side::Left), self.state(at, Side::Right)]);
        let empty = system.is_vacuum(&sides[0]) | system.is_vacuum(&sides[1]);
        let (mut flux, mut solved) = if let Some(states) = states {
            let q = column(states, 0);
            (system.flux_of(&q), system.admits(&q) | system.is_vacuum(&q))
        } else {
            let flux = approximate::flux(system, &sides[0], &sides[1]);
            (flux, !empty & all_finite(&flux))
        };
        let weight = at.read(self.flattening.as_ref()).max(at.offset(1).read(self.flattening.as_ref()));
        let is_viscous = weight.positive() & !empty;
        if R::any(is_viscous) {
            let cells =
                [at.offset(REACH - 1).read_each(primitives.0), at.offset(REACH).read_each(primitives.0)];
            flux = select_each(is_viscous, &flattening::blend(system, &flux, weight, &sides, &cells), &flux);
        }
        if const { S::IS_CUSTOM } && states.is_none() {
            solved = solved & !approximate::is_interface(system, &sides[0], &sides[1]);
        }
        system.medium().iter().for_each(|&v| flux[v] = weight.constant(0.0));
        (flux, R::bits(solved))
    }
}
