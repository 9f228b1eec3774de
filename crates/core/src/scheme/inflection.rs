//! What a flux that is not convex asks of a step.
//!
//! A sharp profile through an inflection of the flux can settle into a shock that is too strong, and that no
//! refinement removes (Kurganov, Petrova and Popov, SIAM J. Sci. Comput. 29, 2007). So rough data there get no slope.
//! The waves between two cells can also be far faster than those in either.

use super::flags::Flags;
use super::limiter;
use super::row::{REACH, Row};
use super::step::{Step, Tally};
use crate::math::jet::duals;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::linear::unit;
use crate::math::real::Real;
use crate::math::real::constants;
use crate::physics::Physics;
use crate::riemann::hll;
use crate::system::System;

/// Where a scalar's speed is looked at, between the least and the greatest value of a stencil.
const SHARES: [f64; 8] = [0.002, 0.1, 0.25, 0.45, 0.65, 0.85, 0.998, 1.0];

/// A change below this share of the fastest speed is round-off.
const ROUND_OFF: f64 = 1e-11;

/// Whether some field both steepens and spreads among the states of five cells.
#[inline(always)]
pub(super) fn lies_among<S: System<N>, R: Real, const N: usize>(system: &S, around: &[[R; N]; 5]) -> R::Mask {
    let (mut low, mut high, zero) = (around[0], around[4], around[0][0].constant(0.0));
    let mut found = zero.positive();
    if const { N == 1 } {
        for q in around {
            (low[0], high[0]) = (low[0].min(q[0]), high[0].max(q[0]));
        }
        let (mut last, mut rises) = (system.speeds(&low)[0], [zero; 2]);
        let mut fastest = last.abs();
        for share in SHARES {
            let speed = system.speeds(&[(high[0] - low[0]).scale_add(share, low[0]); N])[0];
            (rises, fastest) =
                ([rises[0].min(speed - last), rises[1].max(speed - last)], fastest.max(speed.abs()));
            last = speed;
        }
        return (fastest * ROUND_OFF).lt(rises[1].min(-rises[0]));
    }
    for k in (0..N).filter(|&k| !system.is_contact(k)) {
        let mut product = zero + 1.0;
        for q in [&low, &high] {
            product = product
                * system.speeds(&duals(q, &system.combine_waves(q, &constants(zero, &unit(k)))))[k].tangent();
        }
        found = found | product.lt(zero);
    }
    found
}

/// Whether the data of a scalar law are rough there, in the stencils that start `at` these cells.
#[inline(always)]
pub(super) fn is_rough<S: System<N>, R: Lanes, const N: usize>(
    system: &S,
    primitives: &[Row; N],
    at: Run<R>,
) -> R::Mask {
    let (mut around, mut d) = ([at.read_each(primitives); 5], [at.0; 4]);
    for n in 0..4 {
        around[n + 1] = at.offset(n + 1).read_each(primitives);
        d[n] = around[n + 1][0] - around[n][0];
    }
    let is_rough = !limiter::is_smooth(&d, around[2][0]);
    if R::any(is_rough) { is_rough & lies_among(system, &around) } else { is_rough }
}

/// Counts the waves between the cells of each of the `jumps` towards the length of a step.
#[inline(never)]
pub(super) fn tally_speeds<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    primitives: &[Row; N],
    jumps: Flags,
    tally: &mut Tally<N>,
) {
    let is_kept = |face: &usize| {
        (face.saturating_sub(1)..step.line.len.min(face + 1)).any(|cell| step.line.keeps(cell))
    };
    for face in jumps.iter().filter(is_kept) {
        let [left, right] = [face + REACH - 1, face + REACH].map(|cell| 0.0.load_each(primitives, cell));
        if step.system.admits(&left) && step.system.admits(&right) {
            let [slow, fast] = hll::speeds_between(step.system, &left, &right);
            tally.speed = tally.speed.max(fast.max(-slow));
        }
    }
}
