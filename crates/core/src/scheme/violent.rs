//! Cells in strong shocks and next to a vacuum, where high order does harm.
//!
//! There a polynomial in the conserved variables gives wild velocities, and a shock that is too
//! sharp sheds noise as it crosses each cell.

use super::step::Step;
use super::{Limiter, limiter};
use crate::grp::Taylor;
use crate::math::lanes::Lanes;
use crate::math::real::{Real, add_scaled, difference, resized, select_each};
use crate::system::System;

/// A cell is looked at if its neighbours differ by this much of its scales.
pub(super) const NOTICED: f64 = 0.5;

/// How far the nonlinear waves on the two sides of a cell exceed its scales.
#[inline(always)]
pub(super) fn violence<S: System<N>, R: Lanes, const N: usize>(
    system: &S,
    q: &[R; N],
    behind: &[R; N],
    ahead: &[R; N],
) -> R {
    let mut amplitudes = [q[0].constant(0.0); N];
    for k in 0..N {
        if !system.is_contact(k) {
            amplitudes[k] = behind[k].abs() + ahead[k].abs();
        }
    }
    strength(system, q, &amplitudes)
}

/// 0 up to `from`, 1 beyond `to`, and linear between. 0 for NaN.
#[inline(always)]
pub(super) fn ramp<R: Real>(value: R, from: f64, to: f64) -> R {
    let share = (value - from) * (to - from).recip();
    R::select(share.positive(), share.min(value.constant(1.0)), value.constant(0.0))
}

/// Tames the polynomials of the `noticed` cells, whose averages are the middle of `around`.
/// `rises` holds the differences of variable 0, with the bed's.
#[inline(always)]
pub(super) fn tame<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    step: &Step<S, N>,
    polynomials: &mut Taylor<R, N, K>,
    (noticed, violence): (R::Mask, R),
    around: &[[R; N]; 3],
    rises: &[R; 4],
) {
    let (system, mut q, mut tamed) = (step.system, *around, *polynomials);
    if const { K > 2 } {
        for i in 0..3 {
            q[i] = step.or_vacuum(around[i][0], system.primitive(&around[i]), false);
        }
    }
    // How fast the neighbours close in, over the slower one's sound speed: about a shock's Mach number.
    let (left, right) = (system.speeds(&q[0]), system.speeds(&q[2]));
    let closing = (left[0] + left[N - 1]) - (right[0] + right[N - 1]);
    let mach = closing / (left[N - 1] - left[0]).min(right[N - 1] - right[0]);
    if const { K > 2 } {
        // A shock bears four times the violence that an expansion does.
        let share = ramp(violence / (ramp(mach, 0.0, 0.5) * 3.0 + 1.0), 1.0, 2.0);
        let mut linear = linear_in_primitives(system, &q, &around[1]);
        if step.geometry.bed.is_some() {
            let level = limiter::slope(Limiter::Minmod, rises[1], rises[2]);
            let extra = (level - linear[0][1]) / around[1][0];
            for v in 1..N {
                linear[v][1] = around[1][v].mul_add(extra, linear[v][1]);
            }
            linear[0] = resized(&[share.constant(0.0), level]);
        }
        for v in 0..N {
            tamed[v] = add_scaled(&tamed[v], share, &difference(&linear[v], &tamed[v]));
        }
    }
    // A strong shock is flattened, as in the method of Colella and Woodward.
    let kept = if N > 1 { -ramp(mach, 3.0, 6.0) + 1.0 } else { mach.constant(1.0) };
    for v in 0..N {
        polynomials[v] =
            select_each(noticed, &add_scaled(&[mach.constant(0.0); K], kept, &tamed[v]), &polynomials[v]);
    }
}

/// The conserved variables, less the cell's own `u`, of data whose primitive face values lie
/// between those of the three cells `q`.
#[inline(always)]
fn linear_in_primitives<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    q: &[[R; N]; 3],
    u: &[R; N],
) -> Taylor<R, N, K> {
    let (zero, mut slopes) = (u[0].constant(0.0), q[1]);
    for v in 0..N {
        slopes[v] = limiter::slope(Limiter::Minmod, q[1][v] - q[0][v], q[2][v] - q[1][v]);
    }
    let left = system.conserved(&add_scaled(&q[1], zero - 0.5, &slopes));
    let right = system.conserved(&add_scaled(&q[1], zero + 0.5, &slopes));
    let mut polynomials = [[zero; K]; N];
    for v in 0..N {
        polynomials[v] = resized(&[zero, right[v] - left[v], ((right[v] - u[v]) + (left[v] - u[v])) * 2.0]);
    }
    polynomials
}

/// The size of waves with these amplitudes, relative to the scales.
#[inline(always)]
pub(super) fn strength<S: System<N>, R: Lanes, const N: usize>(
    system: &S,
    q: &[R; N],
    amplitudes: &[R; N],
) -> R {
    let (change, scales) = (system.combine_waves(q, amplitudes), system.scales(q));
    // The largest quotient is found by cross-multiplying, with one division at the end.
    let (mut top, mut bottom) = (change[0].abs(), scales[0]);
    for v in 1..N {
        let is_larger = (top * scales[v]).lt(change[v].abs() * bottom);
        (top, bottom) = (R::select(is_larger, change[v].abs(), top), R::select(is_larger, scales[v], bottom));
    }
    top / bottom
}
