//! The passes that bring a line's [forcing](crate::forcing) into the balance of its cells.

use super::block::Block;
use super::first_order;
use super::row::{Row, vectors};
use super::steep::Steep;
use super::step::Step;
use crate::grp::site::Site;
use crate::grp::smooth::evolve_jets;
use crate::math::jet::{Series, constant_series};
use crate::math::lanes::{Lanes, Run};
use crate::math::real::{add_scaled, column, difference, select_each};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;

/// Balances the flux through each face for its two cells, and integrates the force over each cell and the
/// step. Above second order that takes the same series in x and t as the flux; below, the midpoint rule.
#[inline(always)]
pub(super) fn integrate<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    let (system, terms, ratio, first) = (step.system, step.terms(), step.ratio(lanes), step.line.first);
    for i in vectors::<R>(step.line.len + 1) {
        let (faces, flux) = (Run(lanes, first + i), lanes.load_each(&block.fluxes.mean, i));
        for side in Side::BOTH {
            R::store_each(
                &terms.balanced_flux(&faces, side, &flux),
                &mut block.fluxes.balanced[side as usize],
                i,
            );
        }
    }
    for i in vectors::<R>(step.line.len) {
        let (cells, mut series) = (Run(lanes, first + i), block.polynomials_at(&Run(lanes, i + 1)));
        let rest = terms.split_rest(&cells, &mut series);
        let (site, mut q) = (terms.cell_site::<R, K>(&cells), column(&series, 0));
        let mut source = if const { K > 2 } {
            q = system.primitive(&q);
            terms.interior(&cells, &evolve_jets(system, &series, &q, &site), rest, ratio)
        } else {
            if const { K == 2 } {
                q = half_step(system, &q, &column(&series, K - 1), &site, ratio);
            }
            terms.interior(&cells, &constant_series(&q), [rest[0]], ratio)
        };
        let is_valid = system.admits(&q) & terms.is_resolved(&cells);
        if R::any(!is_valid) {
            source = select_each(is_valid, &source, &first_order::source(step, &cells));
        }
        R::store_each(&source, &mut block.fluxes.source, i);
    }
}

/// The primitive state `q` at the centres of cells, half a step on: `q + dt/2 (H - J slopes/dx)`.
#[inline(always)]
fn half_step<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    q: &[R; N],
    slopes: &[R; N],
    site: &Site<Series<R, K>>,
    ratio: R,
) -> [R; N] {
    add_scaled(&site.half_step(system, q, ratio), ratio * -0.5, &system.carried(q, slopes))
}

/// Gives the steep cells their source by the midpoint rule.
#[inline(never)]
pub(super) fn integrate_steep_cells<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    steep: &Steep<N>,
    source: &mut [Row; N],
) {
    let terms = step.terms();
    for cell in steep.cells.iter().filter(|cell| (1..=step.line.len).contains(cell)) {
        let at = Run(0.0, step.line.first + cell - 1);
        let slopes = difference(&0.0.load_each(&steep.edges[1], cell), &0.0.load_each(&steep.edges[0], cell));
        let start = step.primitive(at.1);
        let half = half_step(step.system, &start, &slopes, &terms.cell_site::<f64, 2>(&at), step.ratio);
        let q = if step.system.admits(&half) { half } else { start };
        let force = terms.interior(&at, &constant_series(&q), [start[S::DENSITY]], step.ratio);
        f64::store_each(&force, source, cell - 1);
    }
}

/// Gives the first-order flux to the faces of cells that are unfit for high order.
#[inline(never)]
pub(super) fn lower_unresolved_faces<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    balanced: &mut [[Row; N]; 2],
) {
    let terms = step.terms();
    if !terms.has_geometry() {
        return;
    }
    for offset in 0..step.line.len + 1 {
        let face = step.line.first + offset;
        if !(terms.is_resolved(&Run(0.0, face - 1)) && terms.is_resolved(&Run(0.0, face))) {
            let fluxes = first_order::flux(step, face);
            for side in 0..2 {
                f64::store_each(&fluxes[side], &mut balanced[side], offset);
            }
        }
    }
}
