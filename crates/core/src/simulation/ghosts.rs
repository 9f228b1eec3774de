//! The ghost cells beyond each end, which complete the stencils of the cells next to it.

use crate::math::lanes::Lanes;
use crate::math::real::{add_scaled, difference, minmod};
use crate::physics::Physics;
use crate::scheme::GHOSTS;
use crate::scheme::geometry::{End, Geometry, beyond, ghost_source};
use crate::system::System;
use crate::wave::Side;

/// `empty` is the density up to which a cell counts as a vacuum.
pub(super) fn fill<S: System<N>, const N: usize>(
    system: &S,
    geometry: &Geometry,
    state: &mut [Vec<f64>; N],
    empty: f64,
) {
    let cells = geometry.grid.cells();
    for k in 1..=GHOSTS as isize {
        for (side, end) in Side::BOTH.into_iter().zip(geometry.ends) {
            let u = 0.0.load_each(state, ghost_source(cells, side, end, k));
            f64::store_each(
                &if end == End::Wall { system.mirrored(&u) } else { u },
                state,
                beyond(cells, side, k),
            );
        }
    }
    for (side, end) in Side::BOTH.into_iter().zip(geometry.ends) {
        if end.is_open()
            && cells >= 4
            && let Some(ghosts) = extrapolate(system, geometry, state, side, empty)
        {
            for (k, ghost) in (1..).zip(&ghosts) {
                f64::store_each(ghost, state, beyond(cells, side, k));
            }
        }
    }
}

/// Continues each characteristic field as a limited parabola. At an outflow end, a field that
/// would enter is mirrored instead, so that it has no slope and nothing comes in.
fn extrapolate<S: System<N>, const N: usize>(
    system: &S,
    geometry: &Geometry,
    state: &[Vec<f64>; N],
    side: Side,
    empty: f64,
) -> Option<[[f64; N]; GHOSTS]> {
    let indices = [0, -1, -2, -3].map(|k| beyond(geometry.grid.cells(), side, k));
    let cells = indices.map(|index| 0.0.load_each(state, index));
    let is_thin = |i: usize| cells[i][0] <= empty + geometry.least.get(indices[i]).unwrap_or(&0.0);
    if (cells[0] == cells[1] && geometry.bed.is_none()) || (system.vacuum().is_some() && (0..4).any(is_thin))
    {
        return None;
    }
    let q = system.primitive(&cells[0]);
    let [a, b, c] = [0, 1, 2].map(|i| {
        let mut rise = difference(&cells[i], &cells[i + 1]);
        rise[0] += geometry.bed.as_ref().map_or(0.0, |bed| bed.mean[indices[i]] - bed.mean[indices[i + 1]]);
        system.split_conserved(&q, &rise)
    });
    let speeds = system.speeds(&q);
    let is_outflow = geometry.ends[side as usize] == End::Outflow;
    let ghosts: [[f64; N]; GHOSTS] = std::array::from_fn(|layer| {
        let amplitudes = std::array::from_fn(|k| {
            if is_outflow && speeds[k] * side.sign() <= 0.0 {
                return -[a[k], b[k], c[k]].iter().take(layer + 1).sum::<f64>();
            }
            let (n, bend) = ((layer + 1) as f64, minmod(a[k] - b[k], b[k] - c[k]));
            n * minmod(a[k], b[k] + bend) + 0.5 * n * (n + 1.0) * bend
        });
        add_scaled(&cells[0], 1.0, &system.conserved_change(&q, &system.combine_waves(&q, &amplitudes)))
    });
    system.admits(&system.primitive(&ghosts[0])).then_some(ghosts)
}
