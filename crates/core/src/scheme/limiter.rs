//! Limited polynomials of one scalar, in units of one cell. Each takes the differences between
//! neighbouring averages, and leaves the constant term to the caller.
//!
//! With the averages `a₋₂ … a₂`, the differences are `d = [a₋₁ - a₋₂, a₀ - a₋₁, a₁ - a₀, a₂ - a₁]`. The
//! two *rises* of a cell are `a₀ - a_L` and `a_R - a₀`, where `a_L` and `a_R` are its values at its faces.

use super::options::Limiter;
use crate::math::outlined;
use crate::math::quadrature::CELL_MOMENTS;
use crate::math::real::{Real, minmod, ramp, resized};

/// The slope from the differences `a` behind and `b` ahead: `minmod(a, b)`, van Leer's `2ab/(a + b)`, or
/// the monotonised central `minmod(2a, 2b, (a + b)/2)`. Each is zero at an extremum.
#[inline(always)]
pub(super) fn slope<R: Real>(limiter: Limiter, behind: R, ahead: R) -> R {
    outlined!(behind, {
        match limiter {
            Limiter::Minmod => minmod(behind, ahead),
            Limiter::VanLeer => {
                let smaller = minmod(behind, ahead);
                let larger = behind.abs().max(ahead.abs());
                smaller * (larger * 2.0 / (larger + smaller.abs() + f64::MIN_POSITIVE))
            }
            Limiter::Mc | Limiter::Weno | Limiter::Mp => {
                minmod(minmod(behind, ahead) * 2.0, (behind + ahead) * 0.5)
            }
        }
    })
}

/// The rise from the average to the right face of the quartic through five averages:
/// `a_R = (2a₋₂ - 13a₋₁ + 47a₀ + 27a₁ - 3a₂)/60`.
#[inline(always)]
fn rise<R: Real>(d: &[R; 4]) -> R {
    outlined!(d[0], {
        let outer = d[0].scale_add(-2.0 / 60.0, d[3] * (-3.0 / 60.0));
        d[1].scale_add(11.0 / 60.0, d[2].scale_add(24.0 / 60.0, outer))
    })
}

/// The differences of the data mirrored about the cell's centre, whose right face is the left one.
#[inline(always)]
fn mirrored<R: Real>(d: &[R; 4]) -> [R; 4] {
    [d[3], d[2], d[1], d[0]]
}

/// The third and fourth central difference.
#[inline(always)]
pub(super) fn high_differences<R: Real>(d: &[R; 4]) -> [R; 2] {
    outlined!(d[0], [((d[3] + d[0]) - (d[2] + d[1])) * 0.5, (d[2] - d[1]).scale_add(-3.0, d[3] - d[0])])
}

/// The cubic and the quartic term of the quartic through five averages.
#[inline(always)]
fn high_terms<R: Real>(d: &[R; 4]) -> [R; 2] {
    let [third, fourth] = high_differences(d);
    [third * (1.0 / 6.0), fourth * (1.0 / 24.0)]
}

/// The polynomial with these rises to the average and from it. A quartic also has these high terms.
#[inline(always)]
pub(super) fn polynomial<R: Real, const K: usize>([left, right]: [R; 2], [cubic, quartic]: [R; 2]) -> [R; K] {
    let (slope, curvature) = (left + right, (right - left) * 3.0);
    if K < 5 {
        return resized(&[slope, slope, curvature]);
    }
    resized(&[slope, cubic.scale_add(-0.25, slope), quartic.scale_add(-0.3, curvature), cubic, quartic])
}

/// The rises of the quartic through five averages.
#[inline(always)]
pub(super) fn free_rises<R: Real>(d: &[R; 4]) -> [R; 2] {
    [rise(&mirrored(d)), rise(d)]
}

#[inline(always)]
pub(super) fn unlimited<R: Real, const K: usize>(d: &[R; 4]) -> [R; K] {
    outlined!(d[0], polynomial(free_rises(d), high_terms(d)))
}

/// The constant term that gives the other terms of a polynomial no mean.
#[inline(always)]
pub(super) fn centring<R: Real, const K: usize>(polynomial: &[R; K]) -> R {
    let term = if K > 2 { polynomial[K.min(3) - 1] * -CELL_MOMENTS[2] } else { polynomial[0].constant(0.0) };
    if K > 4 { polynomial[K - 1].scale_add(-CELL_MOMENTS[4], term) } else { term }
}

/// A quartic with the middle one of five `means`. It follows smooth data, and is level next to a step.
pub(crate) fn quartic_of_means(means: &[f64; 5]) -> [f64; 5] {
    let d = [0, 1, 2, 3].map(|n| means[n + 1] - means[n]);
    let mut quartic: [f64; 5] = limited(&d, rises(Limiter::Mp, &d));
    quartic[0] = means[2] + centring(&quartic);
    quartic
}

/// The third and fourth differences of well-resolved data stay below this share of the first.
const RESOLVED: f64 = 0.15;

/// Between these shares they become ripples: from about eighteen to ten cells a wavelength.
const RIPPLE: [f64; 2] = [0.12, 0.35];

/// Differences below this share of the average are its round-off.
const ROUND_OFF: f64 = 1e-14;

/// The cubic and quartic terms fade to nothing as a limiter moves the faces by this share of the
/// differences next to them.
const OVERRULED: f64 = 0.125;

/// Sound waves cancel in the density if their shares of it are this many times its own differences.
const CANCELLING: f64 = 3.0;

/// WENO's ε, for data scaled to size 1. It only keeps the weights of flat data finite.
const WENO_EPSILON: f64 = 1e-40;

/// Whether the data are so well resolved, or so close to round-off in `mean`, that no limiter
/// would act.
#[inline(always)]
pub(super) fn is_smooth<R: Real>(d: &[R; 4], mean: R) -> R::Mask {
    outlined!(mean, {
        let [third, fourth] = high_differences(d);
        let resolved = d[1].abs().max(d[2].abs()).scale_add(RESOLVED, mean.abs() * ROUND_OFF);
        (third.abs() + fourth.abs()).le(resolved)
    })
}

/// Whether the density should be limited by itself, as its differences `behind` and `ahead` are
/// far less than the `sound` waves' shares. That is so in cold flow, where limiting each wave
/// would turn the noise in a tiny pressure into noise in the density.
#[inline(always)]
pub(super) fn waves_cancel<R: Real>(sound: R, behind: R, ahead: R) -> R::Mask {
    ((behind.abs() + ahead.abs()) * CANCELLING).lt(sound.abs())
}

/// The limited rises from the left face to the average, and from there to the right face.
#[inline(always)]
pub(super) fn rises<R: Real>(limiter: Limiter, d: &[R; 4]) -> [R; 2] {
    match limiter {
        Limiter::Mp => monotone(d, free_rises(d)),
        Limiter::Weno => weno(d),
        Limiter::Minmod | Limiter::VanLeer | Limiter::Mc => [slope(limiter, d[1], d[2]) * 0.5; 2],
    }
}

/// From 0 to 1, as the third and fourth differences grow between these shares of the first.
#[inline(always)]
pub(super) fn ripple_share<R: Real>(d: &[R; 4], [from, to]: [f64; 2]) -> R {
    outlined!(d[0], {
        let [third, fourth] = high_differences(d);
        let size = d[0].abs().max(d[1].abs()).max(d[2].abs().max(d[3].abs()));
        ramp((third.abs() + fourth.abs()) / size, from, to)
    })
}

/// The `rises` of a nonlinear wave, faded to those of the MC slope where it spans few cells. Shocks
/// shed such ripples, and the bounds of [`monotone`] would spare them as smooth extrema.
#[inline(always)]
pub(super) fn damped<R: Real>(d: &[R; 4], rises: [R; 2]) -> [R; 2] {
    outlined!(d[0], {
        let share = ripple_share(d, RIPPLE);
        let linear = slope(Limiter::Mc, d[1], d[2]) * 0.5;
        [(linear - rises[0]).mul_add(share, rises[0]), (linear - rises[1]).mul_add(share, rises[1])]
    })
}

/// The polynomial of the data that has these limited rises.
#[inline(always)]
pub(super) fn limited<R: Real, const K: usize>(d: &[R; 4], rises: [R; 2]) -> [R; K] {
    outlined!(d[0], overruled(d, rises, free_rises(d), high_terms(d)))
}

/// The same from the `free` rises and the `high` terms that the data have without a limiter.
#[inline(always)]
pub(super) fn overruled<R: Real, const K: usize>(
    d: &[R; 4],
    rises: [R; 2],
    free: [R; 2],
    high: [R; 2],
) -> [R; K] {
    // The more the faces were moved, the less the data's high terms can be believed.
    let moved = (rises[0] - free[0]).abs() + (rises[1] - free[1]).abs();
    let size = d[1].abs() + d[2].abs() + f64::MIN_POSITIVE;
    let weight = (moved * (-1.0 / OVERRULED) / size + 1.0).max(size.constant(0.0));
    polynomial(rises, [high[0] * weight, high[1] * weight])
}

/// The bounds of Suresh and Huynh (J. Comput. Phys. 136, 1997), which spare smooth extrema. Each face
/// value is clipped to an interval set by their `median`, `upper` limit and large-curvature (`curved`) values.
#[inline(always)]
pub(super) fn monotone<R: Real>(d: &[R; 4], [left, right]: [R; 2]) -> [R; 2] {
    outlined!(left, {
        let zero = left.constant(0.0);
        let curvatures = [d[1] - d[0], d[2] - d[1], d[3] - d[2]];
        let mut at_faces = [zero; 2];
        for face in 0..2 {
            let (a, b) = (curvatures[face], curvatures[face + 1]);
            let (low, high) = (a.min(b), a.max(b));
            at_faces[face] = low.min(low * 4.0 - high).max(high.max(high * 4.0 - low).min(zero));
        }
        let mut rises = [left, right];
        for face in 0..2 {
            let (behind, ahead, sign) = if face == 0 { (d[2], d[1], -1.0) } else { (d[1], d[2], 1.0) };
            let median = (ahead - at_faces[face] * sign) * 0.5;
            // Twice the rise behind is the most that keeps a parabola monotone, and so a long step.
            let upper = behind * 2.0;
            let curved = at_faces[1 - face].scale_add(sign * 4.0 / 3.0, behind * 0.5);
            let low = ahead.min(median).max(upper.min(curved)).min(zero);
            let high = ahead.max(median).min(upper.max(curved)).max(zero);
            rises[face] = rises[face].max(low).min(high);
        }
        rises
    })
}

/// The WENO-Z weights of Borges, Carmona, Costa and Don (J. Comput. Phys. 227, 2008): the three
/// parabolas get the weights `(1, 6, 3) (1 + (τ/βᵢ)²)`, with the smoothness indicators `βᵢ` and `τ = |β₀ - β₂|`.
#[inline(always)]
fn weno<R: Real>(d: &[R; 4]) -> [R; 2] {
    outlined!(d[0], {
        // Dividing by the data's size leaves the weights free of units, and safe from underflow.
        let unit = (d[0].abs() + d[1].abs() + d[2].abs() + d[3].abs() + f64::MIN_POSITIVE).recip();
        let slopes = [d[1] * 3.0 - d[0], d[1] + d[2], d[2] * 3.0 - d[3]];
        let mut smoothness = slopes;
        for i in 0..3 {
            let (curvature, slope) = ((d[i + 1] - d[i]) * unit, slopes[i] * unit);
            smoothness[i] = (curvature * curvature).scale_add(13.0 / 3.0, slope * slope) + WENO_EPSILON;
        }
        let tau = (smoothness[0] - smoothness[2]).abs();
        let mut weights = smoothness;
        for i in 0..3 {
            let ratio = tau / smoothness[i];
            weights[i] = ratio.mul_add(ratio, unit.constant(1.0));
        }
        let mut rises = [unit; 2];
        for face in 0..2 {
            let (d, [far, middle, near]) =
                if face == 0 { (mirrored(d), [weights[2], weights[1], weights[0]]) } else { (*d, weights) };
            let (middle, near) = (middle * 6.0, near * 3.0);
            let sum =
                far * (d[1] * 5.0 - d[0] * 2.0) + middle * (d[2] * 2.0 + d[1]) + near * (d[2] * 4.0 - d[3]);
            rises[face] = sum / ((far + middle + near) * 6.0);
        }
        rises
    })
}
