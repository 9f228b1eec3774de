//! Above second order, a line with a source needs the series in x and t about the centre of each cell. Unless it has a
//! duct or a bed, that series also gives the flux at the cell's two faces, which spares a second one about each face.
//!
//! The mean fluxes from the two sides of a face are then upwinded wave by wave. For a linear system this
//! is [`acoustic`](super::acoustic)'s flux.

use super::acoustic::{self, AT_REST, upwinding};
use super::block::Block;
use super::flags::Flags;
use super::row::{REACH, vectors};
use super::step::Step;
use crate::grp::smooth::evolve_conserved;
use crate::math::jet::Jet;
use crate::math::lanes::{Lanes, Run};
use crate::math::real::{add_scaled, column, difference, horner, midpoint, resized};
use crate::physics::Physics;
use crate::system::System;

/// Whether a line with `K` coefficients in a cell takes this pass. For a large system it would lengthen the build much.
pub(super) const fn is_compiled<const N: usize, const K: usize>() -> bool {
    K > 2 && N <= 3
}

/// Fills in what the source adds to each cell, and then does what [`acoustic::solve`] does.
#[inline(always)]
pub(super) fn solve<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    let Some(source) = &step.forcing.source else { return };
    let (system, ratio, line) = (step.system, step.ratio(lanes), &step.line);
    // Rows that are not yet in use take the mean flux and the mean state at each face of a cell.
    let (edge_fluxes, edge_states) = (&mut block.fluxes.balanced, &mut block.steep.edges);
    let (others, mut invalid) = (block.steep.cells.with(block.low_order), Flags::NONE);
    for i in vectors::<R>(line.len + 2) {
        if others.has_lanes::<R>(i) {
            continue;
        }
        let (cells, mut series) = (Run(lanes, line.first - 1 + i), [[lanes; K]; N]);
        for v in 0..N {
            series[v] = lanes.load_each(&block.polynomials[v], i);
        }
        let leading = system.primitive(&column(&series, 0));
        let u = evolve_conserved(system, &series, &leading, &source.site::<S, R, N, K>(&cells));
        let q = system.primitive_near(&u, &leading);
        let (flux, is_valid) = (system.flux(&q, &u), system.admits(&leading));
        for v in 0..N {
            let (flux, state) = (at_faces(&flux[v], ratio), at_faces(&u[v], ratio));
            for side in 0..2 {
                R::select(is_valid, flux[side], lanes.constant(f64::NAN))
                    .store(edge_fluxes[side][v].as_mut(), i);
                state[side].store(edge_states[side][v].as_mut(), i);
            }
        }
        let added = source.mean(system, &cells, (&q, resized(&[lanes.constant(1.0)])), ratio);
        R::store_each(&added, &mut block.fluxes.states, i);
        invalid.raise_lanes::<R>(i, line.len + 1, !is_valid);
    }
    block.fluxes.settled = invalid.without(others).without_first();
    for v in 0..N {
        block.fluxes.added[v].as_mut()[..line.len]
            .copy_from_slice(&block.fluxes.states[v].as_ref()[1..=line.len]);
    }

    let low_order = block.low_order.faces(line.len);
    let others = block.steep.faces.with(low_order);
    block.nonlinear = Flags::NONE;
    for i in vectors::<R>(line.len + 1) {
        if others.has_lanes::<R>(i) {
            continue;
        }
        let u = midpoint(
            &lanes.load_each(&block.means, i + REACH - 1),
            &lanes.load_each(&block.means, i + REACH),
        );
        let q = system.primitive(&u);
        let jump = difference(&lanes.load_each(&edge_states[0], i + 1), &lanes.load_each(&edge_states[1], i));
        let (jump, speeds) = (system.primitive_change(&q, &u, &jump), system.speeds(&q));
        let mut waves = system.split_waves(&q, &jump);
        for k in 0..N {
            waves[k] = waves[k] * speeds[k] * upwinding(speeds[k], ratio, AT_REST);
        }
        let mean = midpoint(&lanes.load_each(&edge_fluxes[1], i), &lanes.load_each(&edge_fluxes[0], i + 1));
        let flux = add_scaled(
            &mean,
            lanes.constant(1.0),
            &system.conserved_change(&q, &system.combine_waves(&q, &waves)),
        );
        block.nonlinear.raise_lanes::<R>(
            i,
            line.len + 1,
            !(acoustic::is_small(system, &q, &jump) & mean[0].le(mean[0])),
        );
        R::store_each(&flux, &mut block.fluxes.mean, i);
    }
    block.nonlinear = block.nonlinear.without(low_order);
}

/// The mean of a series over the step, at the left and the right face of its cell.
#[inline(always)]
fn at_faces<R: Lanes, const K: usize>(jet: &Jet<R, K, K>, ratio: R) -> [R; 2] {
    let (mut means, mut weight) = (jet.row(0), ratio);
    for j in 1..K {
        for i in 0..K - j {
            means[i] = jet.term(j, i).mul_add(weight * (1.0 / (j + 1) as f64), means[i]);
        }
        weight = weight * ratio;
    }
    [horner(&means, ratio.constant(-0.5)), horner(&means, ratio.constant(0.5))]
}
