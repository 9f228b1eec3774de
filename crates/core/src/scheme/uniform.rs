//! Stretches of cells that no wave has reached, and that a step leaves as they are.
//!
//! Their cells are equal, or differ only in a density that the flux does not depend on, as in a gas
//! at rest under one pressure.

use super::row::REACH;
use super::step::{Step, Tally};
use crate::math::array::{Each, tabulate};
use crate::math::lanes::{Lanes, MAX_LANES};
use crate::math::linear::{self, unit};
use crate::math::real::Real;
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;
use std::ops::Range;

/// The fewest cells that are worth breaking a sweep for.
const SHORTEST: usize = 3 * MAX_LANES;

/// The round-off that an inflow or a wave's precursor keeps stirring in uniform flow.
const ROUND_OFF: f64 = 32.0 * f64::EPSILON;

/// In a cell this much thinner than a stretch's first, the first's round-off would be a real wave.
const THINNEST: f64 = 1e-3;

/// The first stretch of these cells that a step can leave out, or an empty one at their end.
///
/// It starts and stops at a whole vector from their start, or at their end. A cell at which the
/// line stops is never in it. Its speeds and densities go to `tally`, where the cell before it does not
/// stand for them.
pub(super) fn first_gap<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    cells: Range<usize>,
    tally: &mut Tally<N>,
) -> Range<usize> {
    let none = cells.end..cells.end;
    let source = step.forcing.source.as_ref();
    if step.forcing.has_geometry() || source.is_some_and(|source| !source.spares_rest) {
        return none;
    }
    let (rows, stops) = (&step.line.rows, step.line.part(cells.clone()).stops_at(Side::Right));
    let last = cells.end - usize::from(stops);
    // A first look at one variable, which is not the density if there is another.
    let probed = rows[if S::DENSITY == N - 1 { 0 } else { step.system.count() - 1 }];
    let mut start = cells.start + MAX_LANES;
    while start + SHORTEST <= last {
        let from = start - 1 - REACH;
        if (probed[start + SHORTEST + REACH - 1] - probed[from]).abs() <= ROUND_OFF * probed[from].abs() {
            let u = 0.0.load_each(rows, from);
            let at_rest = slack_at_rest(step, &u);
            let slack = at_rest.unwrap_or(u.each(|value| ROUND_OFF * value.abs()));
            let equal =
                (0..N).fold(last + REACH - from, |most, v| equal_run(&rows[v][from..][..most], slack[v]));
            let stop = from + equal - REACH;
            let is_still = || at_rest.is_some() || step.primitive(from)[S::VELOCITY] == 0.0;
            if stop >= start + SHORTEST && (source.is_none() || is_still()) {
                let gap = start..if stop == cells.end { stop } else { stop - (stop - start) % MAX_LANES };
                if at_rest.is_none() || tally_densities(step, u, from..gap.end + REACH, &gap, tally) {
                    return gap;
                }
            }
        }
        start += 2 * MAX_LANES;
    }
    none
}

/// How far each conserved variable may be from `u`, if the density is free there: if a change in it
/// alone is a contact at rest.
#[inline(never)]
fn slack_at_rest<S: System<N>, const N: usize>(step: &Step<S, N>, u: &[f64; N]) -> Option<[f64; N]> {
    let system = step.system;
    if !system.has_entropy_wave() || system.is_vacuum(u) {
        return None;
    }
    let q = system.primitive(u);
    let (speeds, scales) = (system.speeds(&q), system.scales(&q));
    let still = ROUND_OFF * (speeds[N - 1] - speeds[0]);
    if !(speeds[S::MIDDLE_FIELD].abs() <= still) {
        return None;
    }
    let denser = system.primitive_change(&q, u, &S::density_alone(u[S::DENSITY]));
    (linear::relative_size(&system.carried(&q, &denser), &scales) <= still).then(|| {
        tabulate(|v| {
            let scale = system.conserved_change(&q, &unit(v))[v] * scales[v];
            if v == S::DENSITY { f64::INFINITY } else { ROUND_OFF * u[v].abs().max(scale.abs()) }
        })
    })
}

/// Adds a `gap` whose cells differ from `u` in density alone. False if its `stencils` hold a cell
/// below [`THINNEST`].
fn tally_densities<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    mut u: [f64; N],
    stencils: Range<usize>,
    gap: &Range<usize>,
    tally: &mut Tally<N>,
) -> bool {
    let bounds = |cells: Range<usize>| extremes(&step.line.rows[S::DENSITY][cells]);
    let (thinnest, densest) = bounds(gap.clone());
    let margins = bounds(stencils.start..gap.start).0.min(bounds(gap.end..stencils.end).0);
    if thinnest.min(margins) <= (THINNEST * u[S::DENSITY]).max(step.vacuum.cutoff()) {
        return false;
    }
    u[S::DENSITY] = thinnest;
    tally.speed = tally.speed.max(step.system.fastest(&step.system.primitive(&u)));
    tally.density = tally.density.max(densest);
    true
}

/// The least and the greatest value.
pub(super) fn extremes(values: &[f64]) -> (f64, f64) {
    // Eight running bounds, since one would wait on each comparison in turn.
    let (mut low, mut high) = ([f64::INFINITY; 8], [f64::NEG_INFINITY; 8]);
    let mut widen = |chunk: &[f64]| {
        for (lane, &value) in chunk.iter().enumerate() {
            (low[lane], high[lane]) = (Real::min(low[lane], value), Real::max(high[lane], value));
        }
    };
    let (chunks, rest) = values.as_chunks::<8>();
    chunks.iter().for_each(|chunk| widen(chunk));
    widen(rest);
    (low.into_iter().fold(f64::INFINITY, Real::min), high.into_iter().fold(f64::NEG_INFINITY, Real::max))
}

/// How many values from the first on are within `slack` of it.
fn equal_run(values: &[f64], slack: f64) -> usize {
    if slack == f64::INFINITY {
        return values.len();
    }
    let is_same = |value: &f64| (value - values[0]).abs() <= slack;
    let is_equal = |chunk: &&[f64; 8]| chunk.iter().fold(true, |all, value| all & is_same(value));
    let whole = 8 * values.as_chunks().0.iter().take_while(is_equal).count();
    whole + values[whole..].iter().take_while(|value| is_same(value)).count()
}
