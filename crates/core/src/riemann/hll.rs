//! The flux of Harten, Lax and van Leer, which always exists and keeps states admissible.

use crate::math::array::tabulate;
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::system::System;

/// The way between two states is cut into so many parts, for a scalar law and for a system.
const PARTS: [u32; 2] = [24, 4];

/// The chord of a smaller relative jump is mostly round-off.
const WEAK: f64 = 1e-6;

/// The flux between two admissible or empty states. Each bound on the wave speeds moves
/// outwards by `widening` times their spread.
pub(crate) fn flux<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
    widening: f64,
) -> [f64; N] {
    let (mut slow, mut fast) = (0.0_f64, 0.0_f64);
    for q in [left, right].into_iter().filter(|q| !system.is_vacuum(q)) {
        let speeds = system.speeds(q);
        (slow, fast) = (slow.min(speeds[0]), fast.max(speeds[N - 1]));
    }
    if const { !S::IS_CONVEX } && system.may_be_non_convex() && system.admits(left) && system.admits(right) {
        let [least, most] = speeds_between(system, left, right);
        (slow, fast) = (slow.min(least), fast.max(most));
    }
    let margin = widening * (fast - slow);
    let states = [system.conserved(left), system.conserved(right)];
    let fluxes = [system.flux(left, &states[0]), system.flux(right, &states[1])];
    let mut flux =
        if left == right { fluxes[0] } else { between([slow - margin, fast + margin], &states, &fluxes) };
    system.medium().iter().for_each(|&v| flux[v] = 0.0);
    flux
}

/// The least and the greatest speed on the way between two states, where the flux is not convex.
#[inline(never)]
pub(crate) fn speeds_between<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
) -> [f64; 2] {
    let (parts, mut bounds) = (PARTS[usize::from(N > 1)], [f64::INFINITY, f64::NEG_INFINITY]);
    for part in 0..=parts {
        let speeds =
            system.speeds(&add_scaled(left, f64::from(part) / f64::from(parts), &difference(right, left)));
        bounds = [bounds[0].min(speeds[0]), bounds[1].max(speeds[N - 1])];
    }
    // A peak between those is at least as fast as the chord.
    let (rise, size) =
        (system.conserved(right)[0] - system.conserved(left)[0], system.conserved(left)[0].abs());
    if N == 1 && rise.abs() > WEAK * size {
        let chord = (system.flux_of(right)[0] - system.flux_of(left)[0]) / rise;
        bounds = [bounds[0].min(chord), bounds[1].max(chord)];
    }
    bounds
}

/// The flux between two conserved states with these fluxes, whose waves lie within bounds that include zero.
#[inline]
pub(crate) fn between<const N: usize>(
    [slow, fast]: [f64; 2],
    [ul, ur]: &[[f64; N]; 2],
    [fl, fr]: &[[f64; N]; 2],
) -> [f64; N] {
    if slow == 0.0 {
        return *fl;
    }
    if fast == 0.0 {
        return *fr;
    }
    // Each side's share is formed apart, so a thin side is not lost in the other's round-off.
    tabulate(|i| (fast * (fl[i] - slow * ul[i]) - slow * (fr[i] - fast * ur[i])) / (fast - slow))
}
