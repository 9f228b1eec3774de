//! Steepening of contacts, after Colella and Woodward (J. Comput. Phys. 54, 1984). A contact,
//! unlike a shock, has no way of its own to stay sharp.

use super::limiter;
use super::options::Limiter;
use crate::math::jet::{Series, terms};
use crate::math::real::{Real, add_scaled, difference, minmod, ramp};
use crate::physics::Physics;
use crate::system::System;

/// The jump over two cells, relative to the scales, from which a contact is steepened. In weaker
/// ones, noise would grow into steps.
const WEAK: f64 = 0.1;

/// The sound, relative to the scales, that mixing a contact's two sides may make if it is to be
/// steepened. With a law such as JWL a sharp contact makes it anew in each cell that it enters.
const MIXING_NOISE: f64 = 1e-3;

/// Waves between these [shares](limiter::ripple_share) are so short that their flanks are steepened. Their
/// crests must then be flat, or they would grow without bound.
const SHORT: [f64; 2] = [0.2, 0.3];

/// Steepening starts at this third difference over the jump, and grows at this rate: Colella and
/// Woodward's η⁽²⁾ and η⁽¹⁾. A sine of 10 or more cells a wavelength stays below it.
const INFLECTION: f64 = 0.2;
const ONSET: f64 = 3.0;

/// It fades at this rate where the data are no step. A switch would amplify round-off.
const FADE: f64 = 10.0;

/// The limited `rises` of the contact `field` at the state `q`, steepened. `d` holds the
/// differences of its amplitude.
#[inline(always)]
pub(super) fn steepened<S: System<N>, R: Real, const N: usize>(
    system: &S,
    q: &[R; N],
    field: usize,
    d: &[R; 4],
    rises: [R; 2],
) -> [R; 2] {
    let most = change(system, q, field, (d[0].abs() + d[1].abs()) + (d[2].abs() + d[3].abs()));
    if !R::any((system.relative_size(q, &most) - 0.5 * WEAK).positive()) {
        return rises;
    }
    let (rises, mut share) = (with_flat_crests(system, q, field, d, rises), step_likeness(d));
    if !R::any(share.positive()) {
        return rises;
    }
    let jump = change(system, q, field, d[1] + d[2]);
    share = share * ramp(system.relative_size(q, &jump), WEAK, 2.0 * WEAK);
    if !R::any(share.positive()) {
        return rises;
    }
    share = share * ramp(-mixing_noise(system, q, &jump), -2.0 * MIXING_NOISE, -MIXING_NOISE);
    let steep = [
        d[1] - limiter::slope(Limiter::Mc, d[0], d[1]) * 0.5,
        d[2] - limiter::slope(Limiter::Mc, d[2], d[3]) * 0.5,
    ];
    [
        (minmod(steep[0], steep[1] * 2.0) - rises[0]).mul_add(share, rises[0]),
        (minmod(steep[1], steep[0] * 2.0) - rises[1]).mul_add(share, rises[1]),
    ]
}

/// The change of the state `q` in a wave of `field` with this amplitude.
#[inline(always)]
fn change<S: System<N>, R: Real, const N: usize>(
    system: &S,
    q: &[R; N],
    field: usize,
    amplitude: R,
) -> [R; N] {
    let mut amplitudes = [amplitude.constant(0.0); N];
    amplitudes[field] = amplitude;
    system.combine_waves(q, &amplitudes)
}

/// The `rises`, faded to ones that make no new extremum in a [`SHORT`] wave that is strong enough to steepen.
#[inline(always)]
fn with_flat_crests<S: System<N>, R: Real, const N: usize>(
    system: &S,
    q: &[R; N],
    field: usize,
    d: &[R; 4],
    rises: [R; 2],
) -> [R; 2] {
    let short = limiter::ripple_share(d, SHORT);
    if !R::any(short.positive()) {
        return rises;
    }
    let flank = change(system, q, field, (d[0].abs() + d[1].abs()).min(d[2].abs() + d[3].abs()));
    let share = short * ramp(system.relative_size(q, &flank), 0.25 * WEAK, 0.5 * WEAK);
    let bounded = [minmod(rises[0], minmod(d[1], d[2] * 2.0)), minmod(rises[1], minmod(d[2], d[1] * 2.0))];
    add_scaled(&rises, share, &difference(&bounded, &rises))
}

/// From 0 to 1, how much the data look like the middle of a smeared step.
#[inline(always)]
fn step_likeness<R: Real>(d: &[R; 4]) -> R {
    let (zero, jump) = (d[0].constant(0.0), d[1] + d[2]);
    let inverse = jump.recip();
    let inflection = -limiter::high_differences(d)[0] * inverse - INFLECTION;
    // The likeness fades to zero as the slope peaks off centre, or as the data turn back.
    let centred = ((d[1] - d[0]) * inverse).min((d[2] - d[3]) * inverse) * FADE;
    let monotone = (d[0] * inverse).min(d[3] * inverse) * FADE + 1.0;
    let likeness = (inflection * ONSET).min(centred).min(monotone).min(zero + 1.0);
    R::select(likeness.positive() & jump.abs().positive(), likeness, zero)
}

/// The size of the nonlinear waves in the conserved mean of the states `q ± jump/2`. It is zero
/// where the conserved variables are linear along a contact, as for a polytropic gas.
#[inline(always)]
fn mixing_noise<S: System<N>, R: Real, const N: usize>(system: &S, q: &[R; N], jump: &[R; N]) -> R {
    let zero = q[0].constant(0.0);
    let mut path = [Series::<R, 3>::uniform(zero); N];
    for v in 0..N {
        path[v] = Series::linear(q[v], jump[v] * 0.5);
    }
    let u = system.conserved(&path);
    let waves = system.split_waves(q, &system.primitive_change(q, &terms(&u, 0), &terms(&u, 2)));
    system.relative_size(q, &system.nonlinear_change(q, &waves, &[zero; N]))
}
