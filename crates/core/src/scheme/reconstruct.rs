//! From cell averages to a limited polynomial in each cell.

use super::block::{Block, REACH, vectors, window};
use super::geometry::Duct;
use super::step::Step;
use super::{Limiter, limiter, violent};
use crate::grp::Taylor;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::quadrature::CELL_MOMENTS;
use crate::math::real::{Real, add_scaled, column, difference, resized, select_each};
use crate::physics::{Physics, vectorized};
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
            }
            // Over a bed, what is limited is the departure from a level surface and one velocity.
            let mut velocities = [zero; N];
            if let Some(bed) = &step.geometry.bed {
                for v in 1..if K > 2 { N } else { 1 } {
                    velocities[v] =
                        R::select(step.is_regular(&Run(lanes, start + 2)), mean[v] / mean[0], zero);
                }
                for n in 2 - radius..2 + radius {
                    let rise = lanes.load(&bed.mean, start + n + 1) - lanes.load(&bed.mean, start + n);
                    d[0][n] = d[0][n] + rise;
                    for v in 1..N {
                        d[v][n] = velocities[v].mul_add(rise, d[v][n]);
                    }
                }
            }
            let (noticed, violence);
            (polynomials, noticed, violence) = if const { K == 2 } {
                linear(step.system, limiter, &mean, &d)
            } else {
                high_order(step.system, limiter, &mean, &d)
            };
            if R::any(noticed) {
                let around =
                    [lanes.load_each(&block.means, i + 1), mean, lanes.load_each(&block.means, i + 3)];
                // Copies, so that the common path keeps its own in registers.
                let (mut tamed, rises, system) = (polynomials, d[0], step.local_system());
                let step = step.localised(&system, false);
                polynomials = vectorized!(step.system, lanes, move {
                    violent::tame(&step, &mut tamed, (noticed, violence), &around, &rises);
                    tamed
                });
            }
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
            if let Some(bed) = step.geometry.bed.as_ref().filter(|_| K > 2) {
                let mut relief: [R; K] = resized(&lanes.load_each(&bed.cell, start + 2));
                relief[0] = relief[0] - lanes.load(&bed.mean, start + 2);
                for v in 1..N {
                    polynomials[v] = add_scaled(&polynomials[v], -velocities[v], &relief);
                }
            }
        }
        if let Some(bed) = &step.geometry.bed {
            mean[0] = mean[0] + lanes.load(&bed.mean, start + 2);
        }
        for v in 0..N {
            polynomials[v][0] = polynomials[v][0] + mean[v];
            R::store_each(&polynomials[v], &mut block.polynomials[v], i);
        }
    }
}

/// The polynomials less their averages; which cells may need [`violent::tame`]; and their violence.
type Reconstruction<R, const N: usize, const K: usize> = (Taylor<R, N, K>, <R as Real>::Mask, R);

#[inline(always)]
fn linear<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    limiter: Limiter,
    q: &[R; N],
    d: &[[R; 4]; N],
) -> Reconstruction<R, N, K> {
    let (behind, mut slopes) = (system.split_waves(q, &column(d, 1)), system.split_waves(q, &column(d, 2)));
    for k in 0..N {
        slopes[k] = limiter::slope(limiter, behind[k], slopes[k]);
    }
    let slopes = system.combine_waves(q, &slopes);
    let (mut polynomials, scales) = ([[q[0]; K]; N], system.scales(q));
    let mut excess = q[0].constant(0.0);
    for v in 0..N {
        polynomials[v] = resized(&[q[0].constant(-0.0), slopes[v]]);
        excess = excess.max(scales[v].scale_add(-violent::NOTICED, (d[v][1] + d[v][2]).abs()));
    }
    (polynomials, excess.positive(), excess)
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
    Some(
        likeness * violent::ramp(violent::strength(system, q, &amplitudes), WEAK_CONTACT, 2.0 * WEAK_CONTACT),
    )
}

#[inline(always)]
fn high_order<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    limiter: Limiter,
    u: &[R; N],
    d: &[[R; 4]; N],
) -> Reconstruction<R, N, K> {
    let mut polynomials = [[u[0]; K]; N];
    let mut smooth = u[0].constant(if limiter == Limiter::Mp { 1.0 } else { 0.0 }).positive();
    for v in 0..N {
        smooth = smooth & limiter::is_smooth(&d[v], u[v]);
        polynomials[v] = limiter::unlimited(&d[v]);
    }
    if !R::any(!smooth) {
        return (centred(polynomials), !smooth, u[0]);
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
    let violence = violent::violence(system, &q, &waves[1], &waves[2]);
    (centred(polynomials), !smooth & (violence - violent::NOTICED).positive(), violence)
}

/// Sets each constant term so that the cell average is zero.
#[inline(always)]
fn centred<R: Lanes, const N: usize, const K: usize>(mut polynomials: Taylor<R, N, K>) -> Taylor<R, N, K> {
    for polynomial in &mut polynomials {
        polynomial[0] = polynomial[K.min(3) - 1] * -CELL_MOMENTS[2];
        if K > 4 {
            polynomial[0] = polynomial[K - 1].scale_add(-CELL_MOMENTS[4], polynomial[0]);
        }
    }
    polynomials
}
