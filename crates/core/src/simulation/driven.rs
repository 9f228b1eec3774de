//! What a source asks of a run: steps that follow it, and no front that it drives faster than the grid can show.

use super::domain::Domain;
use super::report::Progress;
use crate::line::HALO;
use crate::math::lanes::Run;
use crate::math::linear::{largest, relative_size};
use crate::math::real::{all_finite, difference};
use crate::physics::Physics;
use crate::system::System;

/// While nothing moves, a run takes a step for each cell, and at least this many, since the source may
/// start something.
const STILL_STEPS: usize = 100;

/// A source with t inside a function is looked at in so many cells. A step is halved, up to so often, while
/// the source strays from a straight line in time by this share of its size.
pub(super) const PROBES: usize = 32;
const HALVINGS: usize = 16;
const CURVED: f64 = 0.05;

/// The share of the step at which that is measured. It is no simple fraction, at which a period could hide.
const INNER: f64 = 0.382;

/// A source drives a front if, in a state between two neighbours that differ by this share of the scales, it
/// grows this many times over while the fastest wave crosses a cell. It may do so for so many of its own times.
const FRONT: f64 = 0.1;
const RUNAWAY: f64 = 2.0;
const START: f64 = 50.0;
const SAMPLES: u32 = 8;

pub(super) const STIFF_FRONT: &str = "a stiff source drives a front here, which is not supported: it grows faster than \
    a wave crosses half a cell, so the grid would set the front's speed. Use more cells, or a slower source";
pub(super) const NO_VALUE: &str = "the source is not a finite number";
pub(super) const DRAINED: &str = "no step keeps the state admissible: the source may take more than there is";

/// The longest step on the way to `until` while nothing moves, on a line of so many `cells`.
pub(super) fn still_step(until: f64, cells: usize) -> f64 {
    until.abs() / cells.max(STILL_STEPS) as f64
}

/// The longest step, up to `dt` and on the way to `until`, that follows the source.
pub(super) fn longest_step<S: System<N>, const N: usize>(
    domain: &mut Domain<S, N>,
    progress: &Progress,
    until: f64,
    mut dt: f64,
) -> f64 {
    let (Some(source), cells) = (&domain.forcing.source, domain.grid.cells()) else { return dt };
    if progress.speed == 0.0 {
        dt = dt.min(still_step(until, cells));
    }
    if !source.has_hidden_time() {
        return dt;
    }
    let start = probe(domain, progress.time);
    halved_until_straight(progress.time, dt, &mut |[_, inner, end]| {
        let (inner, end) = (probe(domain, inner), probe(domain, end));
        let at = |i: usize, v: usize| bend([start[i][v], inner[i][v], end[i][v]]);
        (0..N).map(|v| [0, 1].map(|part| largest((0..PROBES).map(|i| at(i, v)[part])))).collect()
    })
}

/// How far a source with these values at a step's three times strays from a straight line, and its size.
pub(super) fn bend([start, inner, end]: [f64; 3]) -> [f64; 2] {
    [(inner - start - INNER * (end - start)).abs(), largest([start, inner, end])]
}

/// The longest step from `now`, up to `dt`, over which a source is straight. For a step's three times, `bends`
/// gives the largest parts of each quantity's [`bend`].
pub(super) fn halved_until_straight(
    now: f64,
    mut dt: f64,
    bends: &mut dyn FnMut([f64; 3]) -> Vec<[f64; 2]>,
) -> f64 {
    for _ in 0..HALVINGS {
        if !bends([now, now + INNER * dt, now + dt]).iter().any(|[strayed, size]| *strayed > CURVED * size) {
            break;
        }
        dt *= 0.5;
    }
    dt
}

/// The source at a `time`, in cells from all over the grid.
fn probe<S: System<N>, const N: usize>(domain: &mut Domain<S, N>, time: f64) -> [[f64; N]; PROBES] {
    domain.forcing.source.iter_mut().for_each(|source| source.freeze(time));
    std::array::from_fn(|i| value(domain, (2 * i + 1) * domain.grid.cells() / (2 * PROBES)))
}

#[inline(never)]
pub(super) fn value<S: System<N>, const N: usize>(domain: &Domain<S, N>, cell: usize) -> [f64; N] {
    let source = domain.forcing.source.as_ref();
    source.map_or([0.0; N], |source| source.value(&domain.system, &Run(0.0, HALO + cell), &domain.cell(cell)))
}

/// Why a source may have left a cell inadmissible, if the run has one that can.
pub(super) fn cause<S: System<N>, const N: usize>(
    domain: &Domain<S, N>,
    cell: usize,
) -> Option<&'static str> {
    let source = domain.forcing.source.as_ref()?;
    let around = cell.saturating_sub(1)..domain.grid.cells().min(cell + 2);
    if around.into_iter().any(|cell| !all_finite(&value(domain, cell))) {
        return Some(NO_VALUE);
    }
    (!source.spares_rest).then_some(DRAINED)
}

/// The first cell at a front that the source drives.
pub(super) fn find_front<S: System<N>, const N: usize>(
    domain: &Domain<S, N>,
    progress: &Progress,
) -> Option<usize> {
    let (system, source) =
        (&domain.system, domain.forcing.source.as_ref().filter(|source| source.most_stiffness > RUNAWAY)?);
    let least = (RUNAWAY * progress.speed / domain.grid.spacing()).max(START / progress.time);
    let mut before = domain.cell(0);
    (1..if progress.speed > 0.0 { domain.grid.cells() } else { 0 }).find(|&cell| {
        let q = domain.cell(cell);
        let from = std::mem::replace(&mut before, q);
        let grows = |sample: u32| {
            let between = system.between(&from, &q, f64::from(sample) / f64::from(SAMPLES));
            source.growth(system, HALO + cell, &between) > least
        };
        from != q
            && !(system.is_vacuum(&from) || system.is_vacuum(&q))
            && relative_size(&difference(&q, &from), &system.joint_scales(&from, &q)) > FRONT
            && (1..SAMPLES).any(grows)
    })
}
