//! The states at the two faces of a low-order cell, half way through the step.
//!
//! Where the duct and the bed are smooth this is the MUSCL-Hancock method, with the depth and the level limited
//! apart as by Audusse and others (SIAM J. Sci. Comput. 25, 2004). That suits a lake's shore and a thin sheet alike.
//! Where they are rough, the cell is one stair of a staircase. Sound then cannot grow, since each face is
//! solved as the step that it is.

use super::options::Limiter;
use super::step::Step;
use super::{film, limiter};
use crate::forcing::Station;
use crate::grp::site::Site;
use crate::math::array::{Each, both, tabulate};
use crate::math::jet::Series;
use crate::math::lanes::Run;
use crate::math::linear::unit;
use crate::math::real::{add_scaled, difference, minmod, ramp};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;

/// Gas has no slopes next to a cell with less than this share of its density, where they would speed up its traces.
const THINNING: f64 = 0.1;

/// A stair tilts in full once the head falls by this share of the bed's own slope. So a ripple on a lake does not tilt it.
const RUNNING: f64 = 0.5;

/// A tilt below this share of the depth does nothing to speak of in half a step.
const NOTICEABLE: f64 = 1e-6;

/// Water follows the true bed as its level changes more than its depth, by these shares of the bed's slope.
/// The small steps between the slopes of neighbours would hold up a film.
const SHEET: [f64; 2] = [0.4, 0.8];

/// A cell is the tail of a film if the one behind it holds less than this share of its depth. It then gives
/// up to the next share of its water in a step. Otherwise a trace would stay, and speed up for ever.
const TAIL: f64 = 0.1;
const DRAINED: f64 = 0.9;

#[derive(Clone, Copy)]
pub(super) struct Edge<const N: usize> {
    pub state: [f64; N],
    pub station: Station,
    /// See [`Forcing::half_cell_force`](crate::forcing::Forcing::half_cell_force).
    pub force: [f64; N],
}

/// Those of a cell whose state is constant over a level floor.
pub(super) fn constant<S: System<N>, const N: usize>(step: &Step<S, N>, cell: usize) -> [Edge<N>; 2] {
    let (state, own) = (step.primitive(cell), step.forcing.cell_station(cell));
    both(|side| {
        let area = if step.forcing.has_rough_area(cell) {
            own.area
        } else {
            step.forcing.face_station(cell + side).area
        };
        Edge { state, station: Station { area, ..own }, force: [0.0; N] }
    })
}

#[inline(never)]
pub(super) fn reconstructed<S: System<N>, const N: usize>(step: &Step<S, N>, cell: usize) -> [Edge<N>; 2] {
    let (system, forcing, mut edges) = (step.system, step.forcing, constant(step, cell));
    let (q, floor, has_bed) = (edges[0].state, edges[0].station.datum, S::FORCES.bed && forcing.has_datum());
    if system.is_vacuum(&q) && !has_bed {
        return edges;
    }
    let around = [step.primitive(cell - 1), q, step.primitive(cell + 1)];
    let thinnest = around[0][S::DENSITY].min(around[2][S::DENSITY]);
    let is_stair = forcing.is_rough(cell, q[S::DENSITY])
        || forcing.open_cells.contains(&Some(cell))
        || (system.has_entropy_wave() && thinnest < THINNING * q[S::DENSITY]);

    // 1. The slopes of the state and of the bed, and the state at the centre half a step on.
    let (mut slopes, mut rise, mut middle) = ([0.0; N], 0.0, q);
    if !is_stair {
        (slopes, rise) = limited(step, cell, &around);
        if !system.is_vacuum(&q) {
            middle = predicted(step, cell, &edges, (&slopes, rise));
        }
    } else if has_bed && !system.is_vacuum(&q) {
        rise = tilt(step, cell, &around);
        if rise.abs() > NOTICEABLE * q[S::DENSITY] {
            middle = predicted(step, cell, &[edges[0]; 2], (&slopes, rise));
        }
    }

    // 2. The state and the bed at each face.
    let true_beds = both(|side| forcing.face_station(cell + side).datum);
    let mut follows = 0.0;
    if has_bed && !is_stair {
        let relief = (true_beds[0] - floor).abs() + (true_beds[1] - floor).abs();
        follows =
            ramp(((rise + slopes[S::DENSITY]).abs() - slopes[S::DENSITY].abs()) / relief, SHEET[0], SHEET[1]);
    }
    for side in Side::BOTH {
        let edge = &mut edges[side as usize];
        edge.state = add_scaled(&middle, 0.5 * side.sign(), &slopes);
        if !system.admits(&edge.state) {
            edge.state = system.vacuum().filter(|_| !system.has_entropy_wave()).unwrap_or(middle);
        }
        if has_bed {
            edge.station.datum =
                follows * true_beds[side as usize] + (1.0 - follows) * (floor + 0.5 * side.sign() * rise);
        }
        if forcing.has_geometry() {
            edge.force = forcing.half_cell_force(system, cell, (&edge.state, edge.station), [&q, &middle]);
        }
    }
    if has_bed && !system.is_vacuum(&q) {
        drain(step, cell, &around, &mut edges);
    }
    edges
}

/// The limited slopes of the primitive variables, and that of the bed which they imply.
fn limited<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    cell: usize,
    around: &[[f64; N]; 3],
) -> ([f64; N], f64) {
    let (behind, ahead) = (difference(&around[1], &around[0]), difference(&around[2], &around[1]));
    let is_wet = !around.iter().any(|q| step.system.is_vacuum(q));
    let slope = |behind, ahead| limiter::slope(Limiter::VanLeer, behind, ahead);
    let mut slopes: [f64; N] =
        tabulate(|v| if is_wet || v == S::DENSITY { slope(behind[v], ahead[v]) } else { 0.0 });
    let [before, own, after] = [cell - 1, cell, cell + 1].each(|cell| step.forcing.cell_station(cell).datum);
    let levels = [behind[S::DENSITY] + (own - before), ahead[S::DENSITY] + (after - own)];
    let rise = slope(levels[0], levels[1]) - slopes[S::DENSITY];
    if N > 1 && is_wet && is_lumped(step, cell) {
        // A valve or a screen holds the whole drop inside its cell. What was left at the faces would leak.
        let v = S::ROLES.pressure.unwrap_or(S::DENSITY);
        let ([behind, ahead], datum) =
            if v == S::DENSITY { (levels, rise) } else { ([behind[v], ahead[v]], 0.0) };
        let held = pull(step, cell, &around[1]) / step.system.carried(&around[1], &unit(v))[S::VELOCITY];
        let drop = minmod(held, 2.0 * minmod(behind, ahead));
        if drop.abs() > (slopes[v] + datum).abs() {
            slopes[v] = drop - datum;
        }
    }
    (slopes, rise)
}

/// The state at the centre half a step on. The source acts implicitly, so that a stiff one is at its equilibrium.
fn predicted<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    cell: usize,
    edges: &[Edge<N>; 2],
    (slopes, rise): (&[f64; N], f64),
) -> [f64; N] {
    let (system, q) = (step.system, edges[0].state);
    let widening = (edges[1].station.area - edges[0].station.area) / step.forcing.mean_area(cell);
    let [area_slope, bed_slope] = both(|i| Some(Series::<f64, 1>::uniform([widening, rise][i])));
    let mut middle =
        Site { area_slope, bed_slope, ..Site::PLAIN }.hancock_step(system, &q, slopes, step.ratio);
    if let Some(source) = &step.forcing.source {
        let gain = system.conserved_change(&q, &difference(&middle, &q)).each(|half| 2.0 * half);
        let (start, carried) = (system.conserved(&q), system.conserved(&middle));
        let half = source.half_step(system, (cell, step.ratio), &start, gain);
        middle = half.map_or(q, |u| system.primitive(&film::tamed(step, (cell, 0.5), &carried, u)));
    }
    if system.admits(&middle) { middle } else { q }
}

/// The slope of a stair under water of constant depth: that of the head, as far as the bed or friction explains it.
///
/// It is zero in steady flow without loss, which the junctions then get exactly. A sheet on a slope is
/// accelerated in full, and a river's friction leaves no jump in its level.
fn tilt<S: System<N>, const N: usize>(step: &Step<S, N>, cell: usize, around: &[[f64; N]; 3]) -> f64 {
    let (system, forcing, q) = (step.system, step.forcing, &around[1]);
    let Some(force) = system.bed_force(q) else { return 0.0 };
    let gravity = -system.primitive_change(q, &system.conserved(q), &force)[S::VELOCITY];
    // A cell at an open end takes the differences of its neighbour.
    let inward = forcing.open_cells.iter().position(|&open| open == Some(cell));
    let first = inward.map_or(cell - 1, |end| cell - 2 * end);
    let states = [first, first + 1, first + 2].each(|other| {
        if other.abs_diff(cell) < 2 { around[other + 1 - cell] } else { step.primitive(other) }
    });
    // Dry land tells nothing of a pond at an end, and nor does what lies behind a crest.
    let level = Station { datum: forcing.cell_station(cell).datum + q[S::DENSITY], area: 1.0 };
    let is_penned = [cell, cell + 1].iter().any(|&face| forcing.throat(face, [level; 2]).datum > level.datum);
    if is_penned || (inward.is_some() && states.iter().any(|q| system.is_vacuum(q))) {
        return 0.0;
    }
    if let Some(end) = inward.filter(|&end| forcing.sheets[end]) {
        // Its full weight then stands against the friction, so that it settles at the normal depth.
        return forcing.cell_station(cell + 1 - end).datum - forcing.cell_station(cell - end).datum;
    }
    let heads = [0, 1, 2].each(|i: usize| {
        0.5 * states[i][S::VELOCITY].powi(2) / gravity
            + states[i][S::DENSITY]
            + forcing.cell_station(first + i).datum
    });
    let head = minmod(heads[1] - heads[0], heads[2] - heads[1]);
    let [left, right] = [cell, cell + 1].each(|face| forcing.face_station(face).datum);
    let [before, own, after] = [first, first + 1, first + 2].each(|cell| forcing.cell_station(cell).datum);
    let bed =
        minmod(minmod(own - before, after - own), if forcing.is_level(cell) { 0.0 } else { right - left });
    let by_bed = minmod(head, bed) * ramp(head / bed, 0.0, RUNNING);
    let room = if is_lumped(step, cell) { 2.0 * head } else { head };
    let by_friction = if head == 0.0 { 0.0 } else { minmod(room, pull(step, cell, q) / gravity) };
    if by_friction.abs() > by_bed.abs() { by_friction } else { by_bed }
}

/// The acceleration that the source gives the state `q` in a cell, times the cell's width.
fn pull<S: System<N>, const N: usize>(step: &Step<S, N>, cell: usize, q: &[f64; N]) -> f64 {
    step.forcing
        .source
        .as_ref()
        .map_or(0.0, |source| source.acceleration(step.system, cell, q) * source.spacing())
}

fn is_lumped<S: System<N>, const N: usize>(step: &Step<S, N>, cell: usize) -> bool {
    step.forcing.source.as_ref().is_some_and(|source| source.emphasis(&Run(0.0, cell)) > 1.0)
}

/// Lets the tail of a film leave its cell.
fn drain<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    cell: usize,
    around: &[[f64; N]; 3],
    edges: &mut [Edge<N>; 2],
) {
    let (system, depth) = (step.system, around[1][S::DENSITY]);
    let side = if around[1][S::VELOCITY] > 0.0 { Side::Right } else { Side::Left };
    let ([ahead, behind], edge) = (side.arrange([around[0], around[2]]), &mut edges[side as usize]);
    if behind[S::DENSITY] >= TAIL * depth || system.is_vacuum(&edge.state) {
        return;
    }
    let speeds = system.speeds(&edge.state);
    let (slowest, fastest) = side.pick((-speeds[N - 1], -speeds[0]), (speeds[0], speeds[N - 1]));
    let share = fastest * step.ratio * edge.station.area / step.forcing.mean_area(cell);
    let deepened = (depth + 0.5 * (1.0 - share) * (ahead[S::DENSITY] - depth)).min(DRAINED * depth / share);
    let before = edge.state;
    edge.state[S::DENSITY] += (deepened - before[S::DENSITY]).max(0.0) * ramp(slowest / fastest, 0.0, 0.5);
    let pressure = difference(&system.rest_flux(&edge.state), &system.rest_flux(&before));
    edge.force = add_scaled(&edge.force, step.forcing.mean_area(cell), &pressure);
}
