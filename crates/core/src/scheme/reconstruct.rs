//! From cell averages to a limited polynomial in each cell.

use super::block::Block;
use super::flags::Flags;
use super::options::Limiter;
use super::row::{REACH, stencil_radius, vectors, window};
use super::step::Step;
use super::{contact, inflection, limiter};
use crate::grp::Taylor;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{column, difference, resized, select_each};
use crate::physics::Physics;
use crate::system::System;

/// Fills in the plain averages of a block and of the cells around it.
#[inline(always)]
pub(super) fn load_means<S: System<N>, R: Lanes, const N: usize, const K: usize, const FORCED: bool>(
    lanes: R,
    step: &Step<S, N, FORCED>,
    block: &mut Block<N, K>,
) {
    let (system, first) = (step.system, step.line.first - REACH);
    let rows = window(&step.line.rows, first);
    for i in vectors::<R>(step.line.len + 2 * REACH) {
        let mut u = lanes.load_each(&rows, i);
        let density = u[S::DENSITY];
        u = step.terms().plain_average::<R, K>(Run(lanes, first + i), u);
        let q = step.vacuum.mask_primitive(system, density, system.primitive(&u));
        if const { K > 2 } {
            R::store_each(&q, &mut block.converted, i);
            R::store_each(&step.vacuum.mask_conserved(system, density, u), &mut block.means, i);
        } else {
            R::store_each(&q, &mut block.means, i);
        }
    }
}

/// Fills in the polynomials, and marks the steep cells, whose own are never used.
#[inline(always)]
pub(super) fn reconstruct<S: System<N>, R: Lanes, const N: usize, const K: usize, const FORCED: bool>(
    lanes: R,
    step: &Step<S, N, FORCED>,
    block: &mut Block<N, K>,
) {
    let (zero, limiter) = (lanes.constant(0.0), step.scheme.limiter().unwrap_or(Limiter::Minmod));
    let (terms, radius, count, mut steep) = (step.terms(), stencil_radius(K), step.line.len + 2, Flags::NONE);
    for i in vectors::<R>(count) {
        // The first of the five cells of each stencil, in the block and in the line.
        let (at, start) = (Run(lanes, i), Run(lanes, step.line.first - REACH + i));
        let mut mean = at.offset(2).read_each(&block.means);
        let (mut polynomials, mut rest) = ([[zero; K]; N], [zero; N]);
        if const { K == 1 } {
            // Even Godunov's method needs slopes to keep the traces at a vacuum front slow.
            let traces = step.vacuum.is_trace(mean[S::DENSITY]);
            if R::any(traces) {
                let sloped = traces & !step.is_flat(&start, &mean, K);
                steep.raise_lanes::<R>(i, count, sloped & block.primitives().are_steep(step, at, radius));
            }
        } else {
            // 1. The differences between neighbours, less those of a state of rest.
            let mut d = [[zero; 4]; N];
            for n in 2 - radius..2 + radius {
                let rise = difference(
                    &at.offset(n + 1).read_each(&block.means),
                    &at.offset(n).read_each(&block.means),
                );
                for v in 0..N {
                    d[v][n] = rise[v];
                }
            }
            rest = terms.remove_rest::<R, K>(&start, radius, &mean, &mut d);
            // 2. The unlimited polynomial, which stands where the data are well resolved.
            let flat = step.is_flat(&start, &mean, K);
            let mut rough = !flat;
            if const { K > 2 } {
                for v in 0..N {
                    polynomials[v] = limiter::unlimited(&d[v]);
                }
                rough = rough & !all_smooth(&mean, &d);
            }
            // 3. Cold flow is steep even where it is smooth. A scalar's scale may just pass through zero.
            let mut is_steep =
                block.primitives().are_steep(step, at, radius) & if N > 1 { !flat } else { rough };
            if const { N == 1 && !S::IS_CONVEX } && step.system.may_be_non_convex() {
                is_steep = is_steep | inflection::is_rough(step.system, block.primitives().0, at);
            }
            if R::any(is_steep) {
                steep.raise_lanes::<R>(i, count, is_steep);
            }
            // 4. Elsewhere, each characteristic field is limited.
            let is_limited = !is_steep & if limiter == Limiter::Weno { !flat } else { rough };
            if const { K == 2 } {
                if R::any(is_limited) {
                    polynomials = linear(step.system, limiter, &mean, &d);
                }
            } else {
                if R::any(is_limited) {
                    let q = at.offset(2).read_each(&block.converted);
                    let limited = limited(step.system, (limiter, !step.scheme.is_tracking()), &mean, &q, &d);
                    for v in 0..N {
                        polynomials[v] = select_each(is_limited, &limited[v], &polynomials[v]);
                    }
                }
                polynomials = centred(polynomials);
            }
            if R::any(flat) {
                for v in 0..N {
                    polynomials[v] = select_each(flat, &[zero; K], &polynomials[v]);
                }
            }
        }
        terms.restore_rest(&start.offset(2), &rest, &mut mean, &mut polynomials);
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

/// Linear primitives less their averages `q`, with each wave limited apart: van Leer's MUSCL
/// (J. Comput. Phys. 32, 1979) in characteristic variables.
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
    if system.has_entropy_wave() {
        let (sound, d) = (system.nonlinear_change(q, &behind, &ahead)[S::DENSITY], &d[S::DENSITY]);
        let own = limiter::slope(limiter, d[1], d[2]);
        slopes[S::DENSITY] = R::select(limiter::waves_cancel(sound, d[1], d[2]), own, slopes[S::DENSITY]);
    }
    let mut polynomials = [[q[0]; K]; N];
    for v in 0..N {
        polynomials[v] = resized(&[q[0].constant(-0.0), slopes[v]]);
    }
    polynomials
}

/// Polynomials in the conserved variables, but for their constant terms, with each wave limited
/// apart. `q` is the primitive state of the average `u`. Where fronts take the jumps, nothing is steepened or damped.
#[inline(always)]
fn limited<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    (limiter, is_capturing): (Limiter, bool),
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
            Limiter::Mp => match (limiter::rises(Limiter::Mp, &d), is_capturing) {
                (rises, false) => rises,
                (rises, true) if system.is_contact(k) => contact::steepened(system, q, k, &d, rises),
                (rises, true) => limiter::damped(&d, rises),
            },
            // The slope limiters never get here.
            Limiter::Weno | Limiter::Minmod | Limiter::VanLeer | Limiter::Mc => {
                limiter::rises(Limiter::Weno, &d)
            }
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
        polynomial[0] = limiter::centring(polynomial);
    }
    polynomials
}
