//! The first-order flux, which keeps states admissible and a lake at rest up to its shore.

use super::geometry::{End, Profile};
use super::source::seen_flux;
use super::step::Step;
use crate::math::lanes::Run;
use crate::math::quadrature::LOBATTO_5;
use crate::math::real::add_scaled;
use crate::riemann::hll;
use crate::system::System;
use crate::wave::Side;

/// The flux through the face at this array index, as its left and its right cell see it.
#[inline(never)]
pub(super) fn face<S: System<N>, const N: usize>(step: &Step<S, N>, index: usize) -> [[f64; N]; 2] {
    let (system, end) = (step.system, step.end_at(index));
    let mut indices = [index - 1, index];
    if let Some((side, _)) = end.filter(|(_, end)| end.is_open()) {
        indices[side as usize] = indices[side.other() as usize];
    }
    let cells = indices.map(|index| step.cell(index));
    let (mut sides, mut falls, mut sill) = (cells, [0.0; 2], 0.0);
    if let Some(bed) = step.geometry.bed.as_ref().filter(|_| cells[0][0] > 0.0 || cells[1][0] > 0.0) {
        // Hydrostatic reconstruction (Audusse et al., SIAM J. Sci. Comput. 25, 2004), with each
        // cell's water standing on a flat floor at its true level.
        let floors = [0, 1].map(|i| floor(bed, indices[i], cells[i][0]));
        sill = bed.face[0][index].max(floors[0]).max(floors[1]);
        for i in 0..2 {
            sides[i][0] = cells[i][0] - (sill - floors[i]);
            if sides[i][0] > 0.0 {
                falls[i] = (floors[i] - floors[1 - i] - cells[1 - i][0]).max(0.0);
            } else {
                sides[i] = [0.0; N];
            }
        }
    }
    let flux = match end {
        Some((side, end)) if end.is_open() => (step.end_flux)(side, &|_| sides[0], sill, 1),
        Some((_, End::Wall)) => step.through_wall(hll::flux(system, &sides[0], &sides[1], step.caution)),
        _ => hll::flux(system, &sides[0], &sides[1], step.caution),
    };
    Side::BOTH.map(|side| {
        let i = side as usize;
        let seen = seen_flux(step, &Run(0.0, index), &flux, &sides[i]);
        // Water that runs down to a lower surface gains the speed of the fall.
        system.bed_force(&cells[i]).map_or(seen, |force| add_scaled(&seen, falls[i], &force))
    })
}

/// The level of a cell's surface less its mean `depth`. The water fills the lowest of the nodes
/// on which initial depths are averaged, so a lake's level is found exactly.
fn floor(bed: &Profile, index: usize, depth: f64) -> f64 {
    let heights = bed.at_nodes(index);
    let mut level = depth + bed.mean[index];
    if heights.iter().all(|&height| height <= level) {
        return bed.mean[index];
    }
    let lowest = heights.into_iter().fold(f64::INFINITY, f64::min);
    for _ in 0..LOBATTO_5.len() {
        let wet = || heights.iter().zip(LOBATTO_5).filter(|&(&height, _)| height <= level.max(lowest));
        let share: f64 = wet().map(|(_, (_, weight))| weight).sum();
        let filled: f64 = wet().map(|(height, (_, weight))| weight * (height - lowest)).sum();
        level = lowest + (depth + filled) / share;
    }
    level - depth
}
