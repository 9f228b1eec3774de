//! The passes that bring a line's [forcing](crate::forcing) into the balance of its cells.

use super::block::{Block, Fluxes};
use super::flags::Flags;
use super::options::Method;
use super::row::{REACH, stencil_radius, vectors};
use super::steep::Steep;
use super::step::{Step, Tally, pass};
use super::update::FluxBalance;
use super::{film, low_order};
use crate::grp::smooth::evolve_jets;
use crate::line::End;
use crate::math::jet::{Jet, constant_series};
use crate::math::lanes::{Lanes, Run};
use crate::math::linear::sums;
use crate::math::real::{add_scaled, column, difference, midpoint, select_each};
use crate::physics::{Physics, vectorized};
use crate::system::System;
use crate::wave::Side;

/// A source is stiff if a step takes more than this share of its own time: for Godunov's method, and for the
/// others. Beyond it an explicit source is unstable beside the waves, or inaccurate.
const STIFF: [f64; 2] = [0.1, 0.5];

/// That share, unless the line has no source that can exceed it.
#[inline(always)]
fn stiff_limit<S: System<N>, const N: usize>(step: &Step<S, N>) -> Option<f64> {
    let limit = STIFF[usize::from(step.scheme.method() != Method::Godunov)];
    step.forcing.source.as_ref().is_some_and(|source| source.most_stiffness > limit).then_some(limit)
}

/// Whether the source is stiff in cells of this `state`. At the end of a step, they had the conserved state `before`.
#[inline(always)]
fn is_stiff<S: System<N>, R: Lanes, const N: usize>(
    step: &Step<S, N>,
    cells: &Run<R>,
    state: (&[R; N], &[R; N]),
    before: Option<&[R; N]>,
) -> R::Mask {
    match (stiff_limit(step), &step.forcing.source) {
        (Some(limit), Some(source)) => {
            let dt = step.ratio(cells.0) * source.spacing();
            cells.0.constant(limit).lt(source.stiffness(step.system, cells, state, before, dt))
        }
        _ => cells.0.constant(0.0).positive(),
    }
}

/// The cells, from the one before the first, that are stiff or have one in their stencil that is unfit for high order.
#[inline(never)]
pub(super) fn mark_low_order<S: System<N>, R: Lanes, const N: usize>(lanes: R, step: &Step<S, N>) -> Flags {
    let (line, film, mut cells) = (&step.line, film::least_depth(step), Flags::NONE);
    pass!(@copy lanes, step, true, {
        let radius = stencil_radius(step.scheme.method().order());
        for i in vectors::<R>(line.len + 2) {
            let start = Run(lanes, line.first - REACH + i);
            let mut is_low = step.is_near_unresolved(&start, radius);
            if let Some(film) = film {
                is_low = is_low | lanes.load(line.rows[S::DENSITY], start.1 + 2).lt(lanes.constant(film));
            }
            if stiff_limit(step).is_some() && R::any(!is_low) {
                let (at, u) = (Run(lanes, start.1 + 2), lanes.load_each(&line.rows, start.1 + 2));
                is_low = is_low | is_stiff(step, &at, (&u, &step.primitives(&at)), None);
            }
            cells.raise_lanes::<R>(i, line.len + 2, is_low);
        }
    });
    cells
}

/// Whether [`mark_low_order`] can find any cell.
pub(super) fn may_be_low_order<S: System<N>, const N: usize>(step: &Step<S, N>) -> bool {
    step.forcing.has_geometry() || stiff_limit(step).is_some() || film::least_depth(step).is_some()
}

/// The `cells` that it found, amended at the line's ends.
#[inline(never)]
pub(super) fn low_order_cells<S: System<N>, const N: usize>(step: &Step<S, N>, mut cells: Flags) -> Flags {
    let line = &step.line;
    for side in Side::BOTH {
        if matches!(line.ends[side as usize], End::Wall | End::Open { .. }) {
            cells.lower(side.pick(0, line.len + 1));
        }
        // A level surface in the last cell would hold a sheet back.
        let last = step.forcing.open_cells[side as usize].filter(|_| step.forcing.sheets[side as usize]);
        if let Some(last) = last.filter(|_| step.scheme.method() == Method::Godunov)
            && (line.first - 1..=line.first + line.len).contains(&last)
        {
            cells.raise(last + 1 - line.first);
        }
    }
    cells
}

/// Balances the flux through each face for its two cells.
#[inline(never)]
pub(super) fn balance_fluxes<S: System<N>, R: Lanes, const N: usize>(
    lanes: R,
    step: &Step<S, N>,
    fluxes: &mut Fluxes<N>,
) {
    pass!(@copy lanes, step, true, {
        for i in vectors::<R>(step.line.len + 1) {
            let (faces, flux) = (Run(lanes, step.line.first + i), lanes.load_each(&fluxes.mean, i));
            for side in Side::BOTH {
                R::store_each(&step.terms().balanced_flux(&faces, side, &flux), &mut fluxes.balanced[side as usize], i);
            }
        }
    });
}

/// Integrates the forcing over each cell and the step. Above second order that takes the same series in x and t
/// as the flux; below, the midpoint rule.
#[inline(always)]
pub(super) fn integrate<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    let (system, terms, ratio, first) = (step.system, step.terms(), step.ratio(lanes), step.line.first);
    let others = block.low_order.with(block.steep.cells).without_first();
    for i in vectors::<R>(step.line.len) {
        if others.has_lanes::<R>(i) {
            continue;
        }
        let (cells, mut series) = (Run(lanes, first + i), block.polynomials_at(&Run(lanes, i + 1)));
        let rest = terms.split_rest(&cells, &mut series);
        let (site, mut q) = (terms.cell_site::<R, K>(&cells), column(&series, 0));
        let (mut force, added) = if const { K > 2 } {
            q = system.primitive(&q);
            interior(step, &cells, &evolve_jets(system, &series, &q, &site), rest)
        } else {
            if const { K == 2 } {
                q = site.hancock_step(system, &q, &column(&series, K - 1), ratio);
            } else {
                // The walls push with the pressure that the faces have, or their damping would not be that of sound.
                let upwinded = &block.fluxes.states;
                q = add_scaled(
                    &q,
                    lanes.constant(1.0),
                    &midpoint(&lanes.load_each(upwinded, i), &lanes.load_each(upwinded, i + 1)),
                );
            }
            interior(step, &cells, &constant_series(&q), [rest[0]])
        };
        let is_valid = system.admits(&q);
        if R::any(!is_valid) {
            block.fluxes.settled.raise_lanes::<R>(i, step.line.len, !is_valid);
            force = select_each(is_valid, &force, &[lanes.constant(0.0); N]);
        }
        R::store_each(&force, &mut block.fluxes.force, i);
        if let Some(added) = added {
            R::store_each(&added, &mut block.fluxes.added, i);
        }
    }
    block.fluxes.settled = block.fluxes.settled.without(others);
}

/// What the duct and the bed add inside these cells, and what any source adds.
#[inline(always)]
fn interior<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    step: &Step<S, N>,
    cells: &Run<R>,
    q: &[Jet<R, K, K>; N],
    rest: [R; K],
) -> ([R; N], Option<[R; N]>) {
    let (terms, ratio) = (step.terms(), step.ratio(cells.0));
    let force = terms.interior(cells, q, rest, ratio);
    if const { K > 1 } {
        if step.forcing.source.is_none() {
            return (force, None);
        }
        // A copy lets a line without a source keep the series in registers.
        let mut copy = [q[0].cut::<K>(); N];
        for v in 1..N {
            copy[v] = q[v].cut();
        }
        let (step, cells) = (Step { ..*step }, *cells);
        return (force, vectorized!(step.system, ratio, step.terms().source(&cells, &copy, ratio)));
    }
    (force, terms.source(cells, q, ratio))
}

/// Gives the steep cells their forcing by the midpoint rule.
#[inline(never)]
pub(super) fn integrate_steep_cells<S: System<N>, R: Lanes, const N: usize>(
    lanes: R,
    step: &Step<S, N>,
    steep: &Steep<N>,
    fluxes: &mut Fluxes<N>,
) {
    let (cells, mut done) = (steep.cells.without_first(), 0);
    pass!(@copy lanes, step, true, {
        for first in cells.iter().filter(|&cell| cell < step.line.len) {
            if first < done {
                continue;
            }
            done = first + R::LANES;
            let at = Run(lanes, step.line.first + first);
            let [left, right] = [lanes.load_each(&steep.edges[0], first + 1), lanes.load_each(&steep.edges[1], first + 1)];
            let (start, site) = (step.primitives(&at), step.terms().cell_site::<R, 2>(&at));
            let half = site.hancock_step(step.system, &start, &difference(&right, &left), step.ratio(lanes));
            let q = select_each(step.system.admits(&half), &half, &start);
            let (force, added) = interior(step, &at, &constant_series(&q), [start[S::DENSITY]]);
            let is_steep = cells.mask(lanes, first);
            R::store_each(&select_each(is_steep, &force, &lanes.load_each(&fluxes.force, first)), &mut fluxes.force, first);
            if let Some(added) = added {
                R::store_each(&select_each(is_steep, &added, &lanes.load_each(&fluxes.added, first)), &mut fluxes.added, first);
            }
        }
    });
}

/// Whether [`mark_unfit`] can find any cell.
pub(super) fn may_be_unfit<S: System<N>, const N: usize>(step: &Step<S, N>) -> bool {
    step.forcing.source.as_ref().is_some_and(|source| !source.spares_rest) || stiff_limit(step).is_some()
}

/// Marks the cells in which the source turns out stiff or harmful. Those that are `low_order` may be left out.
#[inline(never)]
pub(super) fn mark_unfit<S: System<N>, R: Lanes, const N: usize>(
    lanes: R,
    step: &Step<S, N>,
    low_order: Flags,
    fluxes: &mut Fluxes<N>,
) {
    let line = &step.line;
    pass!(@copy lanes, step, true, {
        for i in vectors::<R>(line.len) {
            if !low_order.has_lanes::<R>(i) {
                let (cells, old) = (Run(lanes, line.first + i), lanes.load_each(&line.rows, line.first + i));
                let u = FluxBalance::of(step, fluxes, Run(lanes, i)).apply(step, &cells, &old);
                let q = step.system.primitive(&u);
                let is_unfit = !step.system.admits(&q) | is_stiff(step, &cells, (&u, &q), Some(&old));
                let was_empty = step.system.is_vacuum(&step.vacuum.mask_conserved(step.system, old[S::DENSITY], old));
                fluxes.settled.raise_lanes::<R>(i, line.len, is_unfit | was_empty);
            }
        }
    });
}

/// Finds the new state of those cells, and of the `low_order` ones.
#[inline(never)]
pub(super) fn settle<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    low_order: Flags,
    fluxes: &mut Fluxes<N>,
    tally: &mut Tally<N>,
) {
    let (line, low_order) = (&step.line, low_order.without_first());
    fluxes.settled = fluxes.settled.with(low_order);
    for cell in fluxes.settled.iter().filter(|&cell| cell < line.len) {
        if low_order.has(cell) {
            f64::store_each(&[0.0; N], &mut fluxes.force, cell);
        }
        let inflow = FluxBalance::of(step, fluxes, Run(0.0, cell)).without_source();
        let [next, added] = low_order::settle(step, line.first + cell, &inflow);
        f64::store_each(&next, &mut fluxes.states, cell);
        f64::store_each(&added, &mut fluxes.added, cell);
    }
    if step.forcing.source.is_some() {
        for v in 0..N {
            [tally.added[0][v], tally.added[1][v]] = sums(&fluxes.added[v].as_ref()[..line.len]);
        }
    }
}
