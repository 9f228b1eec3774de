//! From cell averages to a limited polynomial in each cell.

use super::block::{Block, REACH, vectors, window, with_mean};
use super::geometry::Duct;
use super::step::Step;
use super::{Limiter, limiter};
use crate::grp::Taylor;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{column, difference, select_each};
use crate::physics::Physics;
use crate::system::System;

/// The jump over two cells, relative to the scales, from which a contact is steepened.
const WEAK_CONTACT: f64 = 0.1;

#[inline(always)]
pub(super) fn load_means<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    let (first, rows) = (block.first - REACH, window(step.state, block.first - REACH));
    for i in vectors::<R>(block.len + 2 * REACH) {
        let (index, mut u) = (first + i, lanes.load_each(&rows, i));
        let density = u[0];
        if let Some(duct) = step.geometry.duct.as_ref().filter(|_| K > 1) {
            u = unweighted(step, duct, Run(lanes, index), &u);
        }
        let mean = if K <= 2 { step.system.primitive(&u) } else { u };
        R::store_each(&step.or_vacuum(density, mean, K > 2), &mut block.means, i);
    }
}

/// The plain averages of cells whose area-weighted ones are `u`.
#[inline(always)]
fn unweighted<S: System<N>, R: Lanes, const N: usize>(
    step: &Step<S, N>,
    duct: &Duct,
    at: Run<R>,
    u: &[R; N],
) -> [R; N] {
    let weights = at.read_each(&duct.unweight);
    let reach = (weights[0].abs() + weights[1].abs() + weights[2].abs() + weights[3].abs()) * 2.0;
    let mut plain = *u;
    for v in 0..N {
        let (mut d, mut correction) = (weights, at.0.constant(0.0));
        for (n, offset) in [(0, 0), (1, 1), (2, 3), (3, 4)] {
            d[n] = at.0.load(&step.state[v], at.1 - 2 + offset) - u[v];
            correction = d[n].mul_add(weights[n], correction);
        }
        // The calmer side bounds the correction, so a jump does not leak into flat data.
        let bound = (d[0].abs() + d[1].abs()).min(d[2].abs() + d[3].abs()) * reach;
        plain[v] = u[v] + correction.max(-bound).min(bound);
    }
    select_each(step.system.admits(&step.system.primitive(&plain)), &plain, u)
}

#[inline(always)]
pub(super) fn reconstruct<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    let (zero, limiter) = (lanes.constant(0.0), step.scheme.limiter().unwrap_or(Limiter::Minmod));
    let radius = K.div_ceil(2).min(2);
    for i in vectors::<R>(block.len + 2) {
        // The array index of the stencil's first cell.
        let start = block.first - REACH + i;
        let mut mean = lanes.load_each(&block.means, i + 2);
        let mut polynomials = [[zero; K]; N];
        if const { K > 1 } {
            let mut d = [[zero; 4]; N];
            for n in 2 - radius..2 + radius {
                let rise = difference(
                    &lanes.load_each(&block.means, i + n + 1),
                    &lanes.load_each(&block.means, i + n),
                );
                for v in 0..N {
                    d[v][n] = rise[v];
                }
                if let Some(bed) = &step.geometry.bed {
                    d[0][n] =
                        d[0][n] + (lanes.load(&bed.mean, start + n + 1) - lanes.load(&bed.mean, start + n));
                }
            }
            polynomials = if const { K == 2 } {
                linear(step.system, limiter, &mean, &d)
            } else {
                high_order(step.system, limiter, &mean, &d)
            };
            let mut flat = step.is_void(&mean);
            if step.geometry.is_shaped() {
                for n in 2 - radius..3 + radius {
                    flat = flat | !step.is_regular(&Run(lanes, start + n));
                }
            }
            if R::any(flat) {
                for v in 0..N {
                    polynomials[v] = select_each(flat, &[zero; K], &polynomials[v]);
                }
            }
        }
        if let Some(bed) = &step.geometry.bed {
            mean[0] = mean[0] + lanes.load(&bed.mean, start + 2);
        }
        for v in 0..N {
            R::store_each(&with_mean(polynomials[v], mean[v]), &mut block.polynomials[v], i);
        }
    }
}

#[inline(always)]
fn linear<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    limiter: Limiter,
    q: &[R; N],
    d: &[[R; 4]; N],
) -> Taylor<R, N, K> {
    let (behind, mut slopes) = (system.split_waves(q, &column(d, 1)), system.split_waves(q, &column(d, 2)));
    for k in 0..N {
        slopes[k] = limiter::slope(limiter, behind[k], slopes[k]);
    }
    let slopes = system.combine_waves(q, &slopes);
    let mut polynomials = [[q[0]; K]; N];
    for v in 0..N {
        polynomials[v] = [slopes[v]; K];
    }
    polynomials
}

/// How much to steepen a contact. Weak ones are left alone, or noise would grow into steps.
#[inline(always)]
fn sharpness<S: System<N>, R: Lanes, const N: usize>(
    system: &S,
    q: &[R; N],
    field: usize,
    d: &[R; 4],
) -> Option<R> {
    let (zero, likeness) = (q[0].constant(0.0), limiter::step_likeness(d));
    if !R::any(likeness.positive()) {
        return None;
    }
    let mut amplitudes = [zero; N];
    amplitudes[field] = d[1] + d[2];
    let (jump, scales, mut strength) = (system.combine_waves(q, &amplitudes), system.scales(q), zero);
    for v in 0..N {
        strength = strength.max(jump[v].abs() / scales[v]);
    }
    Some(likeness * (strength * WEAK_CONTACT.recip() - 1.0).max(zero).min(zero + 1.0))
}

#[inline(always)]
fn high_order<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    limiter: Limiter,
    u: &[R; N],
    d: &[[R; 4]; N],
) -> Taylor<R, N, K> {
    let mut polynomials = [[u[0]; K]; N];
    let mut smooth = u[0].constant(if limiter == Limiter::Mp { 1.0 } else { 0.0 }).positive();
    for v in 0..N {
        smooth = smooth & limiter::is_smooth(&d[v], u[v]);
        polynomials[v] = limiter::unlimited(&d[v]);
    }
    if !R::any(!smooth) {
        return polynomials;
    }
    let q = system.primitive(u);
    let mut waves = [*u; 4];
    for n in 0..4 {
        waves[n] = system.split_waves(&q, &system.primitive_change(&q, u, &column(d, n)));
    }
    let mut limited = polynomials;
    for k in 0..N {
        let d = column(&waves, k);
        let steepens = limiter == Limiter::Mp && system.is_contact(k);
        limited[k] =
            limiter::limited(limiter, &d, if steepens { sharpness(system, &q, k, &d) } else { None });
    }
    for power in 1..K {
        let terms = system.conserved_change(&q, &system.combine_waves(&q, &column(&limited, power)));
        for v in 0..N {
            polynomials[v][power] = R::select(smooth, polynomials[v][power], terms[v]);
        }
    }
    polynomials
}
