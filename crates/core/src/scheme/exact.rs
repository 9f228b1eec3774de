//! Faces that take the exact GRP solver, gathered into full vectors.

use super::block::Block;
use super::options::Solver;
use super::step::{Jumps, RUNAWAY_CFL, Step, Tally};
use crate::grp::{self, Data, Taylor, Workspace};
use crate::math::array::Each;
use crate::math::jet::Series;
use crate::math::lanes::{Indices, Lanes, Scattered};
use crate::math::quadrature::gauss_for_order;
use crate::math::real::{Real, add_scaled, column, horner, resized};
use crate::physics::{Physics, vectorized};
use crate::system::System;
use crate::wave::Side;

/// Solves the nonlinear faces that are not steep, with `Q` terms in time. Those that it cannot solve
/// are marked as steep.
pub(super) fn solve<S: System<N>, R: Lanes, const N: usize, const K: usize, const Q: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
    workspace: &mut Workspace<N>,
    tally: &mut Tally<N>,
) {
    let mut nonlinear = block.nonlinear.without(block.steep.faces).without_open_ends(&step.line);
    if step.jumps != Jumps::Series {
        block.steep.faces = block.steep.faces.with(nonlinear);
        return;
    }
    while let Some(gathered) = nonlinear.take(R::LANES) {
        let faces = gathered.indices();
        let at = &Scattered::new(lanes, faces);
        let (data, fit) = vectorized!(step.system, lanes, gather::<S, R, N, K, Q>(step, block, at));
        let wanted = fit & ((1 << faces.len()) - 1);
        let mut flux_by = |solver| solve_faces(step, &data, solver, wanted, workspace);
        let (flux, mut solved) = flux_by(step.scheme.solver());
        let mut flux = flux.each(R::to_array);
        if const { K > Q } && step.scheme.solver() == Solver::Exact {
            // Where the jump is small, the acoustic solver supplies the orders beyond Q.
            let (low, also_solved) = flux_by(Solver::Acoustic);
            let low = low.each(R::to_array);
            for v in 0..N {
                for lane in 0..faces.len() {
                    let higher = block.fluxes.mean[v].as_ref()[faces[lane]] - low[v][lane];
                    flux[v][lane] += if higher.is_nan() { 0.0 } else { higher };
                }
            }
            solved &= also_solved;
        }
        for lane in 0..faces.len() {
            let face = faces[lane];
            if (solved & wanted) >> lane & 1 == 1 {
                f64::store_each(&flux.each(|lanes| lanes[lane]), &mut block.fluxes.mean, face);
                tally.exact_solves += u64::from(step.line.owns(face));
            } else {
                block.steep.faces.raise(face);
            }
        }
    }
}

/// The problems at these faces, and the bits of those whose sides are fit for the solver.
#[inline(always)]
pub(super) fn gather<'a, S: System<N>, R: Lanes, const N: usize, const K: usize, const Q: usize>(
    step: &'a Step<S, N>,
    block: &Block<N, K>,
    at: &impl Indices<R>,
) -> (Data<'a, R, N, Q>, u64) {
    let zero = at.numbers().constant(0.0);
    let (mut sides, mut fit) = ([[[zero; Q]; N]; 2], u64::MAX);
    for side in Side::BOTH {
        sides[side as usize] = primitive_series(step.system, &block.face_series(step, at, side));
        let leading = column(&sides[side as usize], 0);
        fit &= R::bits(
            step.system.admits(&leading)
                & (step.system.fastest(&leading) * step.ratio(zero)).le(zero + RUNAWAY_CFL),
        );
    }
    (Data { sides, site: step.terms().face_site(&at.offset(step.line.first)) }, fit)
}

#[inline(always)]
fn primitive_series<S: System<N>, R: Lanes, const N: usize, const K: usize, const Q: usize>(
    system: &S,
    series: &Taylor<R, N, K>,
) -> Taylor<R, N, Q> {
    let mut q = [Series::<R, Q>::uniform(series[0][0]); N];
    for v in 0..N {
        q[v] = Series::in_x(resized(&series[v]));
    }
    if const { K > 2 } {
        q = system.primitive(&q);
    }
    let mut out = [q[0].coefficients(); N];
    for v in 1..N {
        out[v] = q[v].coefficients();
    }
    out
}

/// The [`mean_flux`] of the `wanted` lanes. The acoustic solver linearises about the exact Riemann solution.
#[inline(never)]
fn solve_faces<S: System<N>, R: Lanes, const N: usize, const Q: usize>(
    step: &Step<S, N>,
    data: &Data<R, N, Q>,
    solver: Solver,
    wanted: u64,
    workspace: &mut Workspace<N>,
) -> ([R; N], u64) {
    let system = step.system;
    let axis = if const { Q > 1 } && solver == Solver::Acoustic {
        let state = grp::solve_lanes(system, &data.resized::<1>(), wanted, workspace);
        grp::solve_lanes(system, &data.linearised(&column(&state, 0)), wanted, workspace)
    } else {
        grp::solve_lanes(system, data, wanted, workspace)
    };
    vectorized!(system, axis[0][0], mean_flux(step, &axis))
}

#[inline(always)]
pub(super) fn state_at<R: Real, const N: usize, const Q: usize>(axis: &Taylor<R, N, Q>, time: R) -> [R; N] {
    let mut q = column(axis, 0);
    for v in 0..N {
        q[v] = horner(&axis[v], time);
    }
    q
}

/// The mean flux over the step by Gauss quadrature, and the bits of the lanes whose states stay admissible.
#[inline(always)]
fn mean_flux<S: System<N>, R: Lanes, const N: usize, const Q: usize>(
    step: &Step<S, N>,
    axis: &Taylor<R, N, Q>,
) -> ([R; N], u64) {
    let zero = axis[0][0].constant(0.0);
    let (mut flux, mut valid) = ([zero; N], u64::MAX);
    for &(node, weight) in gauss_for_order(Q) {
        let q = state_at(axis, step.ratio(zero) * node);
        valid &= R::bits(step.system.admits(&q) | step.system.is_vacuum(&q));
        flux = add_scaled(&flux, zero + weight, &step.system.flux_of(&q));
    }
    (flux, valid)
}
