//! The ghost cells beyond each end, which complete the stencils of the cells next to it.

use crate::math::lanes::Lanes;
use crate::math::real::{add_scaled, difference, minmod};
use crate::physics::Physics;
use crate::scheme::geometry::{End, Geometry, beyond, ghost_source};
use crate::scheme::{GHOSTS, HALO};
use crate::system::System;
use crate::wave::Side;

/// The largest change from cell to cell, relative to the scales, in flow that counts as calm.
pub(super) const CALM: f64 = 0.02;

/// Beyond an end that a shock passes, the state goes on by this share of the last difference, as the foot
/// of its profile would. That leaves the least echo.
const SHOCK_FOOT: f64 = 0.25;

/// The flow at an open end.
pub(super) struct Edge<const N: usize> {
    /// The primitive state, and the bed's height.
    pub state: [f64; N],
    pub height: f64,
    pub passing: Passing,
}

/// What passes an open end.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Passing {
    /// A shock on its way out, ahead of which some wave can enter.
    Shock,
    /// Other subsonic flow, with no source of the system's own and no moving shore.
    Subsonic,
    Other,
}

/// Returns the flow at each open end that is not empty. `empty` is the density up to which a cell
/// counts as a vacuum.
pub(super) fn fill<S: System<N>, const N: usize>(
    system: &S,
    geometry: &Geometry,
    state: &mut [Vec<f64>; N],
    empty: f64,
) -> [Option<Edge<N>>; 2] {
    let cells = geometry.grid.cells();
    for k in 1..=GHOSTS as isize {
        for (side, end) in Side::BOTH.into_iter().zip(geometry.ends) {
            let u = 0.0.load_each(state, ghost_source(cells, side, end, k));
            let ghost = if end == End::Wall { system.mirrored(&u) } else { u };
            f64::store_each(&ghost, state, beyond(cells, side, k));
        }
    }
    Side::BOTH.map(|side| {
        let is_open = geometry.ends[side as usize].is_open() && cells >= 4;
        is_open.then(|| extrapolate(system, geometry, state, side, empty))?
    })
}

/// Continues each characteristic field as a limited parabola. At an outflow end that is not calm
/// and has no shock, a field that would enter is mirrored instead, so that it has no slope and nothing comes in.
fn extrapolate<S: System<N>, const N: usize>(
    system: &S,
    geometry: &Geometry,
    state: &mut [Vec<f64>; N],
    side: Side,
    empty: f64,
) -> Option<Edge<N>> {
    let count = geometry.grid.cells();
    let indices = [0, -1, -2, -3].map(|k| beyond(count, side, k));
    let cells = indices.map(|index| 0.0.load_each(state, index));
    let is_thin = |i: usize| cells[i][0] <= empty + geometry.least.get(indices[i]).unwrap_or(&0.0);
    if system.vacuum().is_some() && cells[0][0] <= empty {
        return None;
    }
    let bed = |i: usize| geometry.bed.as_ref().map_or(0.0, |bed| bed.mean[indices[i]]);
    let height = geometry.bed.as_ref().map_or(0.0, |bed| bed.face[0][side.pick(HALO, HALO + count)]);
    let q = system.primitive(&cells[0]);
    let (speeds, scales) = (system.speeds(&q), system.scales(&q));
    let mut is_subsonic = speeds[0] < 0.0 && speeds[N - 1] > 0.0 && !geometry.has_source;
    let (mut is_smooth, mut is_shock) = (true, false);
    let mut at_face = cells[0];
    let is_flat = cells[0] == cells[1] && geometry.bed.is_none();
    if !(is_flat || (system.vacuum().is_some() && (0..4).any(is_thin))) {
        let [a, b, c] = [0, 1, 2].map(|i| {
            let mut rise = difference(&cells[i], &cells[i + 1]);
            rise[0] += bed(i) - bed(i + 1);
            let change = system.primitive_change(&q, &cells[0], &rise);
            is_smooth &= (0..N).all(|v| change[v].abs() <= CALM * scales[v]);
            system.split_waves(&q, &change)
        });
        let is_outflow = geometry.ends[side as usize] == End::Outflow;
        is_shock = is_outflow && !is_smooth && cells[1..].iter().any(|u| overtakes(system, side, u, &speeds));
        let is_shut = is_outflow && !(is_subsonic && is_smooth);
        // The state that lies these multiples of the slope and bend further on, or `back` cells inside.
        let continued = |[slopes, bends]: [f64; 2], back: usize| {
            let amplitudes = std::array::from_fn(|k| {
                if is_shock {
                    return SHOCK_FOOT * a[k];
                }
                if is_shut && speeds[k] * side.sign() <= 0.0 {
                    return -[a[k], b[k], c[k]].iter().take(back).sum::<f64>();
                }
                let bend = minmod(a[k] - b[k], b[k] - c[k]);
                slopes * minmod(a[k], b[k] + bend) + bends * bend
            });
            add_scaled(&cells[0], 1.0, &system.conserved_change(&q, &system.combine_waves(&q, &amplitudes)))
        };
        let ghosts: [[f64; N]; GHOSTS] = std::array::from_fn(|layer| {
            let n = (layer + 1) as f64;
            continued([n, 0.5 * n * (n + 1.0)], layer + 1)
        });
        if system.admits(&system.primitive(&ghosts[0])) {
            for (k, ghost) in (1..).zip(&ghosts) {
                f64::store_each(ghost, state, beyond(count, side, k));
            }
            at_face = continued([0.5, 1.0 / 3.0], 0);
        }
    } else if !is_flat {
        // Next to a shore, or in a cell too rough for high order, only rest counts as calm.
        is_subsonic &= (speeds[0] + speeds[N - 1]).abs() <= CALM * (speeds[N - 1] - speeds[0]);
    }
    at_face[0] += bed(0) - height;
    let state = if at_face == cells[0] { q } else { system.primitive_near(&at_face, &q) };
    let passing = match (is_shock, is_subsonic) {
        (true, _) => Passing::Shock,
        (_, true) => Passing::Subsonic,
        _ => Passing::Other,
    };
    system.admits(&state).then_some(Edge { state, height, passing })
}

/// Whether a nonlinear wave leaves faster in the conserved state `u` than in the last cell, which has
/// these `speeds` and lets some wave in.
fn overtakes<S: System<N>, const N: usize>(system: &S, side: Side, u: &[f64; N], speeds: &[f64; N]) -> bool {
    let inner = system.speeds(&system.primitive(u));
    // Well below the change of speed in any sound wave that is not calm.
    let least = 0.125 * CALM * (inner[N - 1] - inner[0]);
    let leaves_faster = |k: usize| inner[k] * side.sign() > (speeds[k] * side.sign() + least).max(0.0);
    speeds.iter().any(|speed| speed * side.sign() < 0.0)
        && (0..N).any(|k| !system.is_contact(k) && leaves_faster(k))
}
