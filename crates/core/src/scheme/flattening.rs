//! Flattening and viscosity in shocks that cross the grid slowly, after Colella and Woodward
//! (J. Comput. Phys. 54, 1984).
//!
//! The one or two cells inside a sharp shock hold states that lie on no Hugoniot curve. If the
//! shock is slow, they shed a wave each time it enters a cell (Roberts, J. Comput. Phys. 90, 1990).
//! A wider profile moves without changing its shape.

use crate::math::real::{Real, add_scaled, difference, midpoint, ramp, select_each};
use crate::physics::Physics;
use crate::system::System;

/// Viscosity sets in between these speeds at which a cell's neighbours close in, over the sound speed.
const STRONG: [f64; 2] = [0.2, 0.7];

/// And between these differences of the density over its sum. Smooth cold flow closes in as fast, but
/// without a jump.
pub(super) const COMPRESSED: [f64; 2] = [0.05, 0.1];

/// It fades between these speeds of the shock, over the sound speed behind it.
const SLOW: [f64; 2] = [0.6, 1.1];

/// A shock that triples the density also rings when it crosses about half a cell a step. Between these
/// compressions it keeps this weight, up to these speeds.
const DENSE: [f64; 2] = [0.45, 0.53];
const FAST_WEIGHT: f64 = 0.6;
const FAST: [f64; 2] = [1.5, 1.7];

/// A duct or bed can hold a shock still, which then sheds nothing and is best left sharp. Below these
/// multiples of the unevenness, its speed cannot be told from zero.
const STANDING: [f64; 2] = [1.0, 2.0];

/// At full weight, the share of Rusanov's flux and the share of a cell's slopes that is taken away.
/// They keep the ripples to about 1% of the density.
const VISCOUS: f64 = 0.4;
const FLATTENING: f64 = 0.8;

/// The speed at which two states close in, over the lesser of their sound speeds.
#[inline(always)]
pub(super) fn closing<S: System<N>, R: Real, const N: usize>(system: &S, left: &[R; N], right: &[R; N]) -> R {
    let (left, right) = (system.speeds(left), system.speeds(right));
    ((left[0] + left[N - 1]) - (right[0] + right[N - 1]))
        / (left[N - 1] - left[0]).min(right[N - 1] - right[0])
}

/// The difference of two densities over their sum.
#[inline(always)]
pub(super) fn compression<R: Real>(first: R, last: R) -> R {
    ((last - first) / (last + first)).abs()
}

/// From 0 to 1, how much the middle one of five cells is inside a slow shock. `unevenness` is the share by
/// which the duct or bed changes the flow across them.
#[inline(always)]
pub(super) fn weight<S: System<N>, R: Real, const N: usize>(
    system: &S,
    around: &[[R; N]; 5],
    unevenness: R,
) -> R {
    let mach = closing(system, &around[1], &around[3]);
    let (first, last, rho) = (&around[0], &around[4], S::DENSITY);
    let compression = compression(first[rho], last[rho]);
    let strong = ramp(mach, STRONG[0], STRONG[1]) * ramp(compression, COMPRESSED[0], COMPRESSED[1]);
    if !R::any(strong.positive()) {
        return strong;
    }
    // The shock's speed is that of the Rankine-Hugoniot condition.
    let (left, right) = (system.speeds(first), system.speeds(last));
    let speed = (system.flux_of(last)[rho] - system.flux_of(first)[rho])
        / (system.conserved(last)[rho] - system.conserved(first)[rho]);
    let sound = (left[N - 1] - left[0]).max(right[N - 1] - right[0]) * 0.5;
    let speed = speed.abs() / sound;
    let moves = R::select(
        unevenness.positive(),
        ramp(speed / unevenness, STANDING[0], STANDING[1]),
        speed.constant(1.0),
    );
    let rings = ramp(compression, DENSE[0], DENSE[1]) * ramp(-speed, -FAST[1], -FAST[0]) * FAST_WEIGHT;
    strong * ramp(-speed, -SLOW[1], -SLOW[0]).max(rings) * moves
}

/// The `rises` of a cell with this [`weight`].
#[inline(always)]
pub(super) fn flattened<R: Real, const N: usize>(rises: &[R; N], weight: R) -> [R; N] {
    add_scaled(rises, weight * -FLATTENING, rises)
}

/// `flux`, blended with Rusanov's between the two `sides` of a face. The `weight` is cut where the
/// jump between the face's `cells` is mostly a contact, which would stay smeared for good.
#[inline(always)]
pub(super) fn blend<S: System<N>, R: Real, const N: usize>(
    system: &S,
    flux: &[R; N],
    weight: R,
    sides: &[[R; N]; 2],
    cells: &[[R; N]; 2],
) -> [R; N] {
    let thinner = select_each(cells[0][S::DENSITY].lt(cells[1][S::DENSITY]), &cells[0], &cells[1]);
    let (jump, zero) = (difference(&cells[1], &cells[0]), weight.constant(0.0));
    let sound = system.nonlinear_change(&thinner, &system.split_waves(&thinner, &jump), &[zero; N]);
    let share = system.relative_size(&thinner, &sound) / system.relative_size(&thinner, &jump);
    let speed = system.fastest(&sides[0]).max(system.fastest(&sides[1]));
    let rusanov = midpoint(&system.moving_flux(&sides[0], -speed), &system.moving_flux(&sides[1], speed));
    add_scaled(flux, weight * VISCOUS * ramp(share, 0.0, 1.0), &difference(&rusanov, flux))
}
