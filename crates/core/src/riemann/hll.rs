//! The flux of Harten, Lax and van Leer, which always exists and keeps states admissible.

use crate::math::array::tabulate;
use crate::physics::Physics;
use crate::system::System;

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
    let margin = widening * (fast - slow);
    let states = [system.conserved(left), system.conserved(right)];
    let fluxes = [system.flux(left, &states[0]), system.flux(right, &states[1])];
    if left == right { fluxes[0] } else { between([slow - margin, fast + margin], &states, &fluxes) }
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
