//! The flux through the two ends of a line.

use super::block::Block;
use super::exact::{gather, state_at};
use super::row::REACH;
use super::step::Step;
use crate::grp::smooth::{evolve_primitive, on_axis};
use crate::line::End;
use crate::math::lanes::{Lanes, Run};
use crate::math::real::column;
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;

/// Sets the flux at each wall and open end. The state inside gets `Q` terms in time.
pub(super) fn set_fluxes<S: System<N>, const N: usize, const K: usize, const Q: usize>(
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    for side in Side::BOTH {
        let face = side.pick(0, step.line.len);
        let flux = match step.line.ends[side as usize] {
            _ if block.low_order.has(side.pick(1, face)) => continue,
            End::Wall => step.system.through_wall(0.0.load_each(&block.fluxes.mean, face)),
            End::Open { is_passive: true } if is_undisturbed(step, block, face) => continue,
            End::Open { .. } => open_flux::<S, N, K, Q>(step, block, face, side),
            End::Neighbour | End::Seam { .. } | End::Periodic => continue,
        };
        f64::store_each(&flux, &mut block.fluxes.mean, face);
    }
}

fn is_undisturbed<S: System<N>, const N: usize, const K: usize>(
    step: &Step<S, N>,
    block: &Block<N, K>,
    face: usize,
) -> bool {
    let same = |row: &[f64]| row[face..face + 2 * REACH].iter().all(|&mean| mean == row[face]);
    !step.terms().is_some()
        && !block.steep.faces.has(face)
        && block.means.iter().all(|row| same(row.as_ref()))
}

/// The flux through an open end, from the state just inside it as that would evolve alone.
#[inline(never)]
fn open_flux<S: System<N>, const N: usize, const K: usize, const Q: usize>(
    step: &Step<S, N>,
    block: &Block<N, K>,
    face: usize,
    side: Side,
) -> [f64; N] {
    let (system, at, inner) = (step.system, Run(0.0, face), side.other());
    let station = step.forcing.face_station(step.line.first + face);
    if block.steep.faces.has(face) {
        let q = block.steep.state(&at, inner);
        return (step.end_flux)(side, &|_| q, station, 1);
    }
    let data = gather::<S, f64, N, K, Q>(step, block, &at).0;
    let series = &data.sides[inner as usize];
    let axis = on_axis(&evolve_primitive(system, series, &data.site));
    let mean = 0.0.load_each(block.primitives().0, face + REACH - 1 + inner as usize);
    let inside = |fraction: f64| {
        let choices = [state_at(&axis, fraction * step.ratio), column(series, 0)];
        choices.into_iter().find(|q| system.admits(q)).unwrap_or(mean)
    };
    (step.end_flux)(side, &inside, station, Q)
}
