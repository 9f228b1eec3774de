//! The ghost cells beyond each end, which complete the stencils of the cells next to it.

use super::beyond::{Beyond, Continuation};
use crate::line::{End, GHOSTS, HALO, copy_ghosts, ghost};
use crate::math::array::{Each, tabulate};
use crate::math::lanes::Lanes;
use crate::math::real::{add_scaled, difference, minmod};
use crate::physics::Physics;
use crate::simulation::domain::Domain;
use crate::system::System;
use crate::wave::Side;

/// The largest change from cell to cell, relative to the scales, in flow that counts as calm.
pub(super) const CALM: f64 = 0.02;

/// Beyond an end that a shock passes, the state goes on by this share of the last difference, as the foot
/// of its profile would. That leaves the least echo.
const SHOCK_FOOT: f64 = 0.25;

/// A wave overtakes another if it is faster by this share of the spread of all speeds. That is well below
/// the change of speed in any sound wave that is not calm.
const OVERTAKING: f64 = 0.125 * CALM;

/// A rise in a sheet is a bore only if it travels at this share of the speed of a wave.
const BORE: f64 = 0.75;

/// The flow at an open end.
pub(super) struct Edge<const N: usize> {
    /// The primitive state, and the datum of its density.
    pub state: [f64; N],
    pub datum: f64,
    pub passing: Passing,
    pub continuation: Continuation,
}

/// What passes an open end.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Passing {
    /// A shock on its way out, ahead of which some wave can enter.
    Shock,
    /// Other subsonic flow, unless a slope or a source drives it there, or a shore moves.
    Subsonic,
    /// A river that has risen above a lake outside.
    Flood,
    Other,
}

/// Fills the ghosts with copies of the cells, mirrored at a wall.
pub(super) fn copy<S: System<N>, const N: usize>(domain: &mut Domain<S, N>) {
    let signs = domain.system.mirror_signs().unwrap_or([1.0; N]);
    for v in 0..N {
        copy_ghosts(&mut domain.rows[v], domain.grid.cells(), domain.ends, signs[v]);
    }
}

/// At an open end that is not empty, continues each characteristic field into the ghosts as a limited
/// parabola, and returns the flow there. At an outflow end that is not calm and has no shock, a field that would
/// enter is mirrored instead, so that it has no slope and nothing comes in.
pub(super) fn extrapolate<S: System<N>, const N: usize>(
    domain: &mut Domain<S, N>,
    (side, beyond): (Side, Beyond),
    time: f64,
) -> Option<Edge<N>> {
    let count = domain.grid.cells();
    let End::Open { is_passive: is_outflow } = domain.ends[side as usize] else { return None };
    if count < 4 {
        return None;
    }
    let indices = [0, -1, -2, -3].each(|k| ghost(count, side, k));
    let cells = indices.each(|index| 0.0.load_each(&domain.rows, index));
    if domain.vacuum.is_empty(&domain.system, cells[0][S::DENSITY]) {
        return None;
    }
    let continuation =
        if is_outflow { beyond.continuation(domain, side, time) } else { Continuation::Steady };
    let Domain { system, forcing, rows, vacuum, .. } = domain;
    let system = &*system;
    let is_thin =
        |i: usize| !vacuum.clears(system, cells[i][S::DENSITY], forcing.density_threshold(indices[i]));
    let stations = indices.map(|index| forcing.cell_station(index));
    let bed_rise = |i: usize| stations[i].datum - stations[i + 1].datum;
    let is_sheet = continuation == Continuation::Sheet;
    let slope = if is_sheet { bed_rise(0) } else { 0.0 };
    let mut datum = stations[0].datum;
    let q = system.primitive(&cells[0]);
    let (speeds, scales) = (system.speeds(&q), system.scales(&q));
    let mut is_subsonic = speeds[0] < 0.0
        && speeds[N - 1] > 0.0
        && matches!(continuation, Continuation::Steady | Continuation::Lake(_));
    let is_slow = (speeds[0] + speeds[N - 1]).abs() <= CALM * (speeds[N - 1] - speeds[0]);
    let (mut is_smooth, mut is_shock) = (true, false);
    // Water that stands in for the bed moves with the rest, as in the reconstruction.
    let deepened = |u: &[f64; N], depth: f64| {
        if depth == 0.0 { *u } else { add_scaled(u, depth, &cells[0].each(|own| own / cells[0][S::DENSITY])) }
    };
    let mut at_face = cells[0];
    let is_flat = cells[0] == cells[1] && !forcing.has_datum();
    if !(is_flat || (system.vacuum().is_some() && (0..4).any(is_thin))) {
        let [a, b, c] = [0, 1, 2].each(|i| {
            let rise =
                deepened(&difference(&cells[i], &cells[i + 1]), if is_sheet { 0.0 } else { bed_rise(i) });
            let change = system.primitive_change(&q, &cells[0], &rise);
            is_smooth &= (0..N).all(|v| change[v].abs() <= CALM * scales[v]);
            system.split_waves(&q, &change)
        });
        // The layers of an atmosphere are no wave, however coarse the cells.
        is_smooth |= is_slow && forcing.source.as_ref().is_some_and(|source| source.holds_rest);
        // A bore carries its height along, but a drawdown stands still.
        let is_drawn_down = |u: &[f64; N]| {
            let (rise, outward) =
                (u[S::DENSITY] - cells[0][S::DENSITY], side.pick(-speeds[0], speeds[N - 1]));
            is_sheet
                && (system.flux_of(&system.primitive(u))[S::DENSITY] - system.flux_of(&q)[S::DENSITY])
                    * side.sign()
                    < BORE * outward * rise
        };
        is_shock = is_outflow
            && !is_smooth
            && cells[1..].iter().any(|u| overtakes(system, side, u, &speeds) && !is_drawn_down(u));
        let is_shut = is_outflow && !(is_subsonic && is_smooth);
        // The state that lies these multiples of the slope and curvature further on, or `back` cells inside.
        let continued = |[slopes, curvatures]: [f64; 2], back: usize| {
            let amplitudes = tabulate(|k| {
                if is_shock {
                    return SHOCK_FOOT * a[k];
                }
                if is_shut && speeds[k] * side.sign() <= 0.0 {
                    return -[a[k], b[k], c[k]].iter().take(back).sum::<f64>();
                }
                let curvature = minmod(a[k] - b[k], b[k] - c[k]);
                slopes * minmod(a[k], b[k] + curvature) + curvatures * curvature
            });
            add_scaled(&cells[0], 1.0, &system.conserved_change(&q, &system.combine_waves(&q, &amplitudes)))
        };
        let ghosts: [[f64; N]; GHOSTS] = tabulate(|layer| {
            let n = (layer + 1) as f64;
            deepened(&continued([n, 0.5 * n * (n + 1.0)], layer + 1), n * slope)
        });
        if system.admits(&system.primitive(&ghosts[0])) {
            let mut last = &ghosts[0];
            for (k, u) in (1..).zip(&ghosts) {
                // A ghost without a state would bring NaN into the limiters, which treat it unlike at the two ends.
                last = if is_smooth || system.admits(&system.primitive(u)) { u } else { last };
                f64::store_each(last, rows, ghost(count, side, k));
            }
            at_face = continued([0.5, 1.0 / 3.0], 0);
        }
        datum = forcing.face_station(side.pick(HALO, HALO + count)).datum;
    } else if !is_flat {
        // Next to a shore, or in a cell too rough for high order, only rest counts as calm. Inflow would feed on itself.
        is_subsonic &= is_slow || q[S::VELOCITY] * side.sign() < 0.0;
    }
    at_face = deepened(&at_face, stations[0].datum + 0.5 * slope - datum);
    let state = if at_face == cells[0] { q } else { system.primitive_near(&at_face, &q) };
    let passing = match (is_shock, is_subsonic) {
        (true, _) => Passing::Shock,
        (_, true) => Passing::Subsonic,
        _ if is_sheet && matches!(beyond, Beyond::Still(_)) && forcing.source.is_some() => Passing::Flood,
        _ => Passing::Other,
    };
    system.admits(&state).then_some(Edge { state, datum, passing, continuation })
}

/// Whether a nonlinear wave leaves faster in the conserved state `u` than in the last cell, which has
/// these `speeds` and lets some wave in.
fn overtakes<S: System<N>, const N: usize>(system: &S, side: Side, u: &[f64; N], speeds: &[f64; N]) -> bool {
    let inner = system.speeds(&system.primitive(u));
    let margin = OVERTAKING * (inner[N - 1] - inner[0]);
    let leaves_faster = |k: usize| inner[k] * side.sign() > (speeds[k] * side.sign() + margin).max(0.0);
    speeds.iter().any(|speed| speed * side.sign() < 0.0)
        && (0..N).any(|k| !system.is_contact(k) && leaves_faster(k))
}
