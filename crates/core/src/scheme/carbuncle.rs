//! Viscosity along strong shocks, on a mesh.
//!
//! A solver that keeps contacts and shear sharp lets neighbouring lines behind such a shock drift apart, into
//! stripes or a bump (Quirk, Int. J. Numer. Methods Fluids 18, 1994). So each sweep marks the shocks that cross its
//! lines, and the sweeps along the other axes blend the HLL flux in at the marked cells.

use super::block::Fluxes;
use super::flattening::{self, COMPRESSED};
use super::low_order;
use super::step::Step;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{add_scaled, difference, ramp};
use crate::physics::Physics;
use crate::system::System;

/// The blend sets in between these speeds at which a cell's neighbours close in, over the sound speed. The
/// fault appears from about Mach 4, but a slow shock spreads its jump over several cells.
const STRONG: [f64; 2] = [0.5, 1.0];

/// Whether the cells after these can have a [`weight`], by their `densities`.
#[inline(always)]
pub(super) fn is_suspect<R: Lanes>(densities: &[f64], before: Run<R>) -> R::Mask {
    let (left, right) = (before.read(densities), before.offset(2).read(densities));
    ((left + right) * COMPRESSED[0]).lt((right - left).abs())
}

/// From 0 to 1, how much a cell between these conserved states is inside a strong shock.
#[inline(always)]
pub(super) fn weight<S: System<N>, R: Lanes, const N: usize>(system: &S, left: &[R; N], right: &[R; N]) -> R {
    let mach = flattening::closing(system, &system.primitive(left), &system.primitive(right));
    let compression = flattening::compression(left[S::DENSITY], right[S::DENSITY]);
    ramp(mach, STRONG[0], STRONG[1]) * ramp(compression, COMPRESSED[0], COMPRESSED[1])
}

/// Blends the fluxes of a block.
#[inline(never)]
pub(super) fn blend<S: System<N>, const N: usize>(step: &Step<S, N>, fluxes: &mut Fluxes<N>) {
    let (first, faces) = (step.line.first, step.along_shocks);
    let own = faces[faces.partition_point(|face| face.0 < first)..].iter();
    for &(face, weight) in own.take_while(|face| face.0 <= first + step.line.len) {
        let viscous = low_order::last_resort(step, face);
        let rows = if step.forcing.is_none() {
            std::slice::from_mut(&mut fluxes.mean)
        } else {
            &mut fluxes.balanced
        };
        for (rows, viscous) in rows.iter_mut().zip(&viscous) {
            let sharp = 0.0.load_each(rows, face - first);
            f64::store_each(&add_scaled(&sharp, weight, &difference(viscous, &sharp)), rows, face - first);
        }
    }
}

/// The mass that the HLL flux passes through a face in both directions, in each unit of time.
pub(super) fn exchange<S: System<N>, const N: usize>(step: &Step<S, N>, face: usize) -> f64 {
    let (system, left, right) = (step.system, step.primitive(face - 1), step.primitive(face));
    if system.is_vacuum(&left) || system.is_vacuum(&right) {
        return 0.0;
    }
    let (slow, fast) = (system.speed(&left, 0).min(0.0), system.speed(&right, N - 1).max(0.0));
    let area = step.forcing.mean_area(face - 1).min(step.forcing.mean_area(face));
    if slow * fast < 0.0 {
        area * left[S::DENSITY].min(right[S::DENSITY]) * slow * fast / (slow - fast)
    } else {
        0.0
    }
}
