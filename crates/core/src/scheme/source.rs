//! Forcing by a duct, a bed or the system's own source, in a form that keeps rest exactly.
//!
//! Each cell subtracts the flux and the force of the state of rest that it holds. The two cancel
//! in the update, and what remains of each is zero at rest.

use super::acoustic::half_forced;
use super::block::{Block, Row, vectors};
use super::first_order;
use super::steep::Steep;
use super::step::Step;
use crate::grp::site::Site;
use crate::grp::smooth::evolve_jets;
use crate::math::jet::{Jet, Series};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::quadrature::CELL_MOMENTS;
use crate::math::real::{Real, add_scaled, column, difference, resized, select_each};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;
use std::ops::Range;

/// Water at rest with this depth.
#[inline(always)]
pub(super) fn at_rest<R: Real, const N: usize>(depth: R) -> [R; N] {
    resized(&[depth])
}

/// The flux through these faces, as the cells that have the state `q` there see it.
#[inline(always)]
pub(super) fn seen_flux<S: System<N>, R: Lanes, const N: usize>(
    step: &Step<S, N>,
    faces: &impl Indices<R>,
    flux: &[R; N],
    q: &[R; N],
) -> [R; N] {
    if let Some(duct) = &step.geometry.duct
        && let Some(force) = step.system.wall_force(q)
    {
        return add_scaled(
            &[q[0].constant(0.0); N],
            faces.read(&duct.area.face[0]),
            &difference(flux, &force),
        );
    }
    if step.geometry.bed.is_some() {
        return difference(flux, &step.system.flux_of(&at_rest(q[0])));
    }
    *flux
}

#[inline(always)]
pub(super) fn balance_faces<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    for i in vectors::<R>(block.len + 1) {
        let (faces, flux) = (Run(lanes, block.first + i), lanes.load_each(&block.flux, i));
        for side in Side::BOTH {
            let cells = Run(lanes, block.first + i + side as usize - 1);
            let q = match &step.geometry.bed {
                Some(bed) => {
                    at_rest(cells.read(&step.state[0]) + cells.read(&bed.mean) - faces.read(&bed.face[0]))
                }
                None => step.cells(&cells),
            };
            R::store_each(&seen_flux(step, &faces, &flux, &q), &mut block.seen[side as usize], i);
        }
    }
}

/// Gives the first-order flux to the faces of cells that are unfit for high order.
pub(super) fn mend_irregular_faces<S: System<N>, const N: usize, const K: usize>(
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    let is_regular = |index| step.is_regular(&Run(0.0, index));
    for face in 0..=block.len {
        let index = block.first + face;
        if !(is_regular(index - 1) && is_regular(index)) {
            for (seen, rows) in first_order::face(step, index).iter().zip(&mut block.seen) {
                f64::store_each(seen, rows, face);
            }
        }
    }
}

#[inline(always)]
pub(super) fn integrate_cells<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    let system = step.system;
    for i in vectors::<R>(block.len) {
        let cells = Run(lanes, block.first + i);
        let mut series = block.polynomials_at(&Run(lanes, i + 1));
        let mut rest = [lanes.constant(0.0); K];
        if let Some(bed) = &step.geometry.bed {
            let mean = cells.read(&bed.mean);
            let mut height: [R; K] = resized(&cells.read_each(&bed.cell));
            height[0] = if K <= 2 { mean } else { height[0] };
            series[0] = difference(&series[0], &height);
            rest = difference(&resized(&[cells.read(&step.state[0]) + mean]), &height);
        }
        let site = step.geometry.cell_site::<R, K>(&cells);
        let leading = column(&series, 0);
        let (mut source, mut sound);
        if const { K > 2 } {
            let q = system.primitive(&leading);
            let jets = evolve_jets(system, &series, &q, &site);
            (source, sound) = (interior(step, &cells, &jets, rest), system.admits(&q));
        } else {
            let mut q = leading;
            if const { K == 2 } {
                q = half_step(step, &q, &column(&series, K - 1), &site);
            }
            (source, sound) = (interior(step, &cells, &uniform(&q), [rest[0]]), system.admits(&q));
        }
        if step.geometry.is_shaped() {
            sound = sound & step.is_regular(&cells);
        }
        if R::any(!sound) {
            source = select_each(sound, &source, &first_order_source(step, &cells));
        }
        R::store_each(&source, &mut block.source, i);
    }
}

/// The primitive state `q` at the centres of cells, half a step on. It has these `slopes`.
#[inline(always)]
fn half_step<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    step: &Step<S, N>,
    q: &[R; N],
    slopes: &[R; N],
    site: &Site<Series<R, K>>,
) -> [R; N] {
    add_scaled(&half_forced(step, q, site), q[0].constant(-0.5 * step.ratio), &step.system.carried(q, slopes))
}

/// Gives the steep ones among the `cells` their source by the midpoint rule.
#[inline(never)]
pub(super) fn integrate_steep_cells<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    steep: &Steep<N>,
    cells: Range<usize>,
    source: &mut [Row; N],
) {
    for cell in steep.cells.iter().filter(|cell| (1..=cells.len()).contains(cell)) {
        let at = Run(0.0, cells.start + cell - 1);
        let slopes = difference(&0.0.load_each(&steep.edges[1], cell), &0.0.load_each(&steep.edges[0], cell));
        let start = step.cell(at.1);
        let half = half_step(step, &start, &slopes, &step.geometry.cell_site::<f64, 2>(&at));
        let q = if step.system.admits(&half) { half } else { start };
        f64::store_each(&interior(step, &at, &uniform(&q), [start[0]]), source, cell - 1);
    }
}

#[inline(always)]
fn uniform<R: Real, const N: usize>(q: &[R; N]) -> [Series<R, 1>; N] {
    let mut out = [Jet([[q[0]]]); N];
    for v in 1..N {
        out[v] = Jet([[q[v]]]);
    }
    out
}

/// What the interior of cells adds if their state is constant.
#[inline(always)]
pub(super) fn first_order_source<S: System<N>, R: Lanes, const N: usize>(
    step: &Step<S, N>,
    cells: &Run<R>,
) -> [R; N] {
    let q = step.cells(cells);
    select_each(step.is_void(&q), &[q[0].constant(0.0); N], &interior(step, cells, &uniform(&q), [q[0]]))
}

/// The mean over the cells and the step of the force on the solution `q`, less that on the state of
/// rest. Over a bed, `rest` is that state's depth.
#[inline(always)]
fn interior<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    step: &Step<S, N>,
    cells: &Run<R>,
    q: &[Jet<R, K, K>; N],
    rest: [R; K],
) -> [R; N] {
    let (system, geometry) = (step.system, step.geometry);
    let site = geometry.cell_site::<R, K>(cells);
    let mut sum = [cells.0.constant(0.0); N];
    let mut area = resized(&[cells.0.constant(1.0)]);
    if let Some(duct) = &geometry.duct
        && let Some(mut force) = system.wall_force(q)
        && let Some(at_rest) = system.wall_force(&step.cells(cells))
    {
        let quartic = cells.read_each(&duct.area.cell);
        area = resized(&quartic);
        for v in 0..N {
            force[v].0[0][0] = force[v].0[0][0] - at_rest[v];
        }
        add_mean(&mut sum, &force, &Series::in_x(quartic).slope().0[0], step.ratio);
    }
    if let Some(slope) = site.bed_slope
        && let Some(force) = system.bed_force(q)
        && let Some(at_rest) = system.bed_force(&at_rest(Jet::in_x(rest)))
    {
        add_mean(&mut sum, &difference(&force, &at_rest), &slope.0[0], step.ratio);
    }
    if let Some(x) = site.x
        && let Some(source) = system.source(q, x.rows())
    {
        add_mean(&mut sum, &source, &(Series::in_x(area) * site.length).0[0], step.ratio);
    }
    sum
}

/// Adds the mean of `weight(x) * jets` over the cell and the time `0..duration`.
#[inline(always)]
fn add_mean<R: Real, const N: usize, const K: usize>(
    sum: &mut [R; N],
    jets: &[Jet<R, K, K>; N],
    weight: &[R; K],
    duration: f64,
) {
    let mut span = 1.0;
    for j in 0..K {
        for i in 0..K - j {
            let mut moment = weight[0].constant(0.0);
            for m in (i % 2..K - j - i).step_by(2) {
                moment =
                    weight[m].mul_add(moment.constant(CELL_MOMENTS[i + m] * span / (j + 1) as f64), moment);
            }
            for v in 0..N {
                sum[v] = jets[v].0[j][i].mul_add(moment, sum[v]);
            }
        }
        span *= duration;
    }
}
