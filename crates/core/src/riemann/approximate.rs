//! Approximate Riemann solvers that keep contacts, and run on vectors.

use crate::math::real::{Real, add_scaled, difference, midpoint};
use crate::physics::Physics;
use crate::system::System;

/// An interface changes the medium by this share. Or it is a contact that changes the speed of sound so many times,
/// and moves at less than this share of the faster one.
const OTHER_MEDIUM: f64 = 1e-3;
const CONTRAST: f64 = 3.5;
const SLOW: f64 = 0.15;

/// Whether a jump parts such different matter that [`hllem`] would amplify the sound that it reflects. That has one
/// set of waves for both sides.
#[inline(always)]
pub(crate) fn is_interface<S: System<N>, R: Real, const N: usize>(
    system: &S,
    left: &[R; N],
    right: &[R; N],
) -> R::Mask {
    let (mut found, [a, b]) =
        (system.medium_differs(left, right, OTHER_MEDIUM), [system.speeds(left), system.speeds(right)]);
    let sounds = [(a[N - 1] - a[0]) * 0.5, (b[N - 1] - b[0]) * 0.5];
    let (slower, faster) = (sounds[0].min(sounds[1]), sounds[0].max(sounds[1]));
    for k in (0..N).filter(|&k| system.is_contact(k) && !system.is_spare(k)) {
        found = found | ((slower * CONTRAST).lt(faster) & a[k].abs().max(b[k].abs()).lt(faster * SLOW));
    }
    found
}

/// The flux between two admissible states: the system's own, or else [`hllem`].
#[inline(always)]
pub(crate) fn flux<S: System<N>, R: Real, const N: usize>(
    system: &S,
    left: &[R; N],
    right: &[R; N],
) -> [R; N] {
    match system.approximate_flux(left, right) {
        Some(flux) => flux,
        None => hllem(system, left, right),
    }
}

/// The HLL flux, less its diffusion of contacts, in the form of Dumbser and Balsara (J. Comput. Phys. 304, 2016).
#[inline(always)]
fn hllem<S: System<N>, R: Real, const N: usize>(system: &S, left: &[R; N], right: &[R; N]) -> [R; N] {
    let (zero, sides) = (left[0].constant(0.0), [system.conserved(left), system.conserved(right)]);
    let u = midpoint(&sides[0], &sides[1]);
    let q = system.primitive(&u);
    // A shock's speed lies between those of the two means: one weights by mass, and the other does not.
    let (speeds, plain) = (system.speeds(&q), system.speeds(&midpoint(left, right)));
    let slow = system.speeds(left)[0].min(speeds[0]).min(plain[0]).min(zero);
    let fast = system.speeds(right)[N - 1].max(speeds[N - 1]).max(plain[N - 1]).max(zero);
    let mut jump = difference(&sides[1], &sides[0]);
    if (0..N).any(|k| system.is_contact(k)) {
        let mut waves = system.split_waves(&q, &system.primitive_change(&q, &u, &jump));
        for k in 0..N {
            let bound = R::select(speeds[k].positive(), fast, slow);
            let kept = R::select(bound.abs().positive(), -(speeds[k] / bound) + 1.0, zero);
            waves[k] = if system.is_contact(k) { waves[k] * kept } else { zero };
        }
        jump = difference(&jump, &system.conserved_change(&q, &system.combine_waves(&q, &waves)));
    }
    let (fluxes, inverse) =
        ([system.flux(left, &sides[0]), system.flux(right, &sides[1])], (fast - slow).recip());
    let mean = add_scaled(&add_scaled(&[zero; N], fast * inverse, &fluxes[0]), -slow * inverse, &fluxes[1]);
    add_scaled(&mean, slow * fast * inverse, &jump)
}
