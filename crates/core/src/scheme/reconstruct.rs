//! From cell averages to a limited polynomial in each cell.

use super::block::{Block, REACH, vectors, window};
use super::flags::Flags;
use super::geometry::Duct;
use super::step::{Step, stencil_radius};
use super::{Limiter, contact, limiter};
use crate::grp::Taylor;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::quadrature::CELL_MOMENTS;
use crate::math::real::{add_scaled, column, difference, resized, select_each};
use crate::physics::Physics;
use crate::system::System;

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
        let q = step.or_vacuum(density, step.system.primitive(&u), false);
        if const { K > 2 } {
            R::store_each(&q, &mut block.converted, i);
        }
        R::store_each(&if K > 2 { step.or_vacuum(density, u, true) } else { q }, &mut block.means, i);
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

/// Fills in the polynomials, and marks the steep cells, whose own are never used.
#[inline(always)]
pub(super) fn reconstruct<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    let (zero, limiter) = (lanes.constant(0.0), step.scheme.limiter().unwrap_or(Limiter::Minmod));
    let (radius, mut steep) = (stencil_radius(K), Flags::NONE);
    for i in vectors::<R>(block.len + 2) {
        // The array index of the stencil's first cell.
        let start = block.first - REACH + i;
        let mut mean = lanes.load_each(&block.means, i + 2);
        let mut polynomials = [[zero; K]; N];
        if const { K == 1 } {
            // Even Godunov's method needs slopes to keep the traces at a vacuum front slow.
            let traces = step.is_trace(mean[0]);
            if R::any(traces) {
                let sloped = traces & !step.is_flat(&Run(lanes, start), &mean, K);
                steep.raise_lanes::<R>(
                    i,
                    block.len + 2,
                    sloped & block.primitives().are_steep(step, Run(lanes, i), radius),
                );
            }
        } else {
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
            if step.geometry.bed.is_some() {
                for v in 1..if K > 2 { N } else { 1 } {
                    velocities[v] =
                        R::select(step.is_regular(&Run(lanes, start + 2)), mean[v] / mean[0], zero);
                }
                for n in 2 - radius..2 + radius {
                    let rise = step.bed_rise(&Run(lanes, start + n));
                    d[0][n] = d[0][n] + rise;
                    for v in 1..N {
                        d[v][n] = velocities[v].mul_add(rise, d[v][n]);
                    }
                }
            }
            let flat = step.is_flat(&Run(lanes, start), &mean, K);
            let mut rough = !flat;
            if const { K > 2 } {
                for v in 0..N {
                    polynomials[v] = limiter::unlimited(&d[v]);
                }
                rough = rough & !all_smooth(&mean, &d);
            }
            // Cold flow is steep even where it is smooth. A scalar's scale may just pass through zero.
            let is_steep =
                block.primitives().are_steep(step, Run(lanes, i), radius) & if N > 1 { !flat } else { rough };
            if R::any(is_steep) {
                steep.raise_lanes::<R>(i, block.len + 2, is_steep);
            }
            let is_limited = !is_steep & if limiter == Limiter::Weno { !flat } else { rough };
            if const { K == 2 } {
                if R::any(is_limited) {
                    polynomials = linear(step.system, limiter, &mean, &d);
                }
            } else if R::any(is_limited) {
                let limited =
                    limited(step.system, limiter, &mean, &lanes.load_each(&block.converted, i + 2), &d);
                for v in 0..N {
                    polynomials[v] = select_each(is_limited, &limited[v], &polynomials[v]);
                }
            }
            if const { K > 2 } {
                polynomials = centred(polynomials);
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
    block.steep.cells = steep;
}

#[inline(always)]
fn all_smooth<R: Lanes, const N: usize>(u: &[R; N], d: &[[R; 4]; N]) -> R::Mask {
    let mut smooth = limiter::is_smooth(&d[0], u[0]);
    for v in 1..N {
        smooth = smooth & limiter::is_smooth(&d[v], u[v]);
    }
    smooth
}

/// Linear primitives less their averages `q`, with each wave limited apart.
#[inline(always)]
fn linear<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    limiter: Limiter,
    q: &[R; N],
    d: &[[R; 4]; N],
) -> Taylor<R, N, K> {
    let (behind, ahead) = (system.split_waves(q, &column(d, 1)), system.split_waves(q, &column(d, 2)));
    let mut slopes = behind;
    for k in 0..N {
        slopes[k] = limiter::slope(limiter, behind[k], ahead[k]);
    }
    slopes = system.combine_waves(q, &slopes);
    if system.is_contact(N / 2) {
        let cancels = limiter::waves_cancel(system.nonlinear_change(q, &behind, &ahead)[0], d[0][1], d[0][2]);
        slopes[0] = R::select(cancels, limiter::slope(limiter, d[0][1], d[0][2]), slopes[0]);
    }
    let mut polynomials = [[q[0]; K]; N];
    for v in 0..N {
        polynomials[v] = resized(&[q[0].constant(-0.0), slopes[v]]);
    }
    polynomials
}

/// Polynomials in the conserved variables, but for their constant terms, with each wave limited
/// apart. `q` is the primitive state of the average `u`.
#[inline(always)]
fn limited<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    limiter: Limiter,
    u: &[R; N],
    q: &[R; N],
    d: &[[R; 4]; N],
) -> Taylor<R, N, K> {
    let mut waves = [*u; 4];
    for n in 0..4 {
        waves[n] = system.split_waves(q, &system.primitive_change(q, u, &column(d, n)));
    }
    let (mut by_wave, mut polynomials) = ([[u[0]; K]; N], [[u[0]; K]; N]);
    for k in 0..N {
        let d = column(&waves, k);
        let rises = match limiter {
            Limiter::Mp if system.is_contact(k) => {
                contact::steepened(system, q, k, &d, limiter::rises(Limiter::Mp, &d))
            }
            Limiter::Mp => limiter::damped(&d, limiter::rises(Limiter::Mp, &d)),
            _ => limiter::rises(Limiter::Weno, &d),
        };
        by_wave[k] = limiter::limited(&d, rises);
    }
    for power in 1..K {
        let terms = system.conserved_change(q, &system.combine_waves(q, &column(&by_wave, power)));
        for v in 0..N {
            polynomials[v][power] = terms[v];
        }
    }
    polynomials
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
