//! Faces whose jump is small: every derivative comes from a linear Riemann problem, as in the
//! ADER schemes of Titarev and Toro (J. Sci. Comput. 17, 2002).
//!
//! The jump in each derivative is split into waves, and each wave takes its upwind side. The equations
//! then turn these derivatives in x into ones in t.

use super::block::Block;
use super::flags::Flags;
use super::options::Solver;
use super::row::{REACH, vectors};
use super::step::Step;
use crate::grp::Taylor;
use crate::grp::site::Site;
use crate::grp::smooth::evolve_flux;
use crate::math::jet::Series;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{
    Real, add_scaled, all_finite, column, constants, difference, horner, midpoint, ramp, select_each,
};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;

/// The largest jump, relative to the scales, that counts as small. Linearising errs by its square.
const SMALL_JUMP: f64 = 0.02;

/// Below this CFL number a wave is all but at rest, and takes the mean of a face's two sides. The
/// sign of round-off would otherwise pick the side.
pub(super) const AT_REST: f64 = 5e-7;

/// The same for the derivatives in a contact. They matter little while it is so slow, but at a low
/// pressure their jumps are large, and a sharp switch would amplify round-off in its speed.
const SLOW_CONTACT: f64 = 0.03;

/// Steady flow changes without bound at a sonic point, so a wave counts as having this share of the spread of speeds.
const SONIC: f64 = 0.25;

/// The forces take the upwinded state only in slow flow, where sound could grow. It fades between these Mach numbers.
const SLOW: [f64; 2] = [0.15, 0.35];

/// Over a bed, it also fades in between these CFL numbers of sound. Slower waves are damped without it.
const UNDAMPED: [f64; 2] = [0.5, 0.85];

/// Fills in the flux of each face with a small jump. The others get NaN and are listed as nonlinear.
#[inline(always)]
pub(super) fn solve<S: System<N>, R: Lanes, const N: usize, const K: usize, const FORCED: bool>(
    lanes: R,
    step: &Step<S, N, FORCED>,
    block: &mut Block<N, K>,
) {
    let is_exact = step.scheme.solver() == Solver::Exact;
    let (system, terms, ratio, line) = (step.system, step.terms(), step.ratio(lanes), &step.line);
    block.nonlinear = Flags::NONE;
    let low_order = if FORCED { block.low_order.faces(line.len) } else { Flags::NONE };
    let others = block.steep.faces.with(low_order);
    for i in vectors::<R>(line.len + 1) {
        // Godunov's method keeps what upwinding adds to each face's state, for the forcing of the cells.
        if const { K == 1 && FORCED } {
            R::store_each(&[lanes.constant(0.0); N], &mut block.fluxes.states, i);
        }
        if others.has_lanes::<R>(i) {
            continue;
        }
        let faces = Run(lanes, i);
        let (left, right) =
            (block.face_series(step, &faces, Side::Left), block.face_series(step, &faces, Side::Right));
        let (mut mean, mut jump) = (left, left);
        for v in 0..N {
            for k in 0..K {
                (mean[v][k], jump[v][k]) = ((left[v][k] + right[v][k]) * 0.5, right[v][k] - left[v][k]);
            }
        }
        let site = terms.face_site(&faces.offset(line.first));
        let (mut flux, mut small) = if const { K <= 2 } {
            let (half, small) = half_step::<S, R, N, K, FORCED>(system, ratio, &mean, &jump, &site);
            if const { K == 1 && FORCED } {
                let (is_used, zero) = (small & !others.mask(lanes, i), [lanes.constant(0.0); N]);
                let q = column(&mean, 0);
                let speeds = system.speeds(&q);
                let spread = speeds[N - 1] - speeds[0];
                let mut share = -ramp((speeds[N - 1] + speeds[0]).abs() / spread, SLOW[0], SLOW[1]) + 1.0;
                if const { S::FORCES.bed } && step.forcing.has_datum() {
                    share = share * ramp(spread * ratio * 0.5, UNDAMPED[0], UNDAMPED[1]);
                }
                let added = add_scaled(&zero, share, &sound_between(system, &q, &half));
                R::store_each(
                    &select_each(is_used & spread.positive(), &added, &zero),
                    &mut block.fluxes.states,
                    i,
                );
            }
            (system.flux_of(&half), small)
        } else {
            let cells =
                [lanes.load_each(&block.means, i + REACH - 1), lanes.load_each(&block.means, i + REACH)];
            taylor_step::<S, R, N, K, FORCED>(
                system,
                ratio,
                &midpoint(&cells[0], &cells[1]),
                &left,
                &jump,
                &site,
            )
        };
        if const { S::IS_CUSTOM } {
            // A formula can have a value but no series, as a root has at zero.
            small = small & all_finite(&flux);
        }
        if is_exact || R::any(!small) {
            // Faces in a vacuum need no solver.
            let idle = system.is_vacuum(&column(&left, 0)) & system.is_vacuum(&column(&right, 0));
            flux = select_each(small, &flux, &[lanes.constant(f64::NAN); N]);
            if let Some(vacuum) = system.vacuum() {
                flux = select_each(idle, &constants(lanes, &system.flux_of(&vacuum)), &flux);
            }
            block.nonlinear.raise_lanes::<R>(i, line.len + 1, if is_exact { !idle } else { !idle & !small });
        }
        R::store_each(&flux, &mut block.fluxes.mean, i);
    }
    block.nonlinear = block.nonlinear.without(low_order);
}

/// The change from `q` to `other`, less its contacts.
#[inline(always)]
fn sound_between<S: System<N>, R: Lanes, const N: usize>(system: &S, q: &[R; N], other: &[R; N]) -> [R; N] {
    let mut waves = system.split_waves(q, &difference(other, q));
    for k in 0..N {
        if N == 1 || system.is_contact(k) {
            waves[k] = q[0].constant(0.0);
        }
    }
    system.combine_waves(q, &waves)
}

/// Whether `jump` is small at the state `q`, and too small to hold a sonic point, where a
/// linear solver would keep an expansion shock standing.
#[inline(always)]
pub(super) fn is_small<S: System<N>, R: Lanes, const N: usize>(
    system: &S,
    q: &[R; N],
    jump: &[R; N],
) -> R::Mask {
    let (speeds, scales) = (system.speeds(q), system.scales(q));
    let spread = if N > 1 { speeds[N - 1] - speeds[0] } else { speeds[0].abs() };
    let mut allowed = spread * SMALL_JUMP;
    for k in 0..N {
        if !system.is_contact(k) {
            allowed = allowed.min(speeds[k].abs());
        }
    }
    // An inadmissible state has no real speeds or no positive scales, and so fails here too.
    let mut small = if N > 1 { spread.positive() } else { spread.positive() | jump[0].abs().le(spread) };
    for v in 0..N {
        small = small & (jump[v].abs() * spread).le(scales[v] * allowed);
    }
    small
}

/// What of the jump to add to the mean to get the upwind side of a wave. The sides blend below
/// the CFL number `rest`.
#[inline(always)]
pub(super) fn upwinding<R: Real>(speed: R, ratio: R, rest: f64) -> R {
    (speed * (ratio * -0.5 / rest)).max(speed.constant(-0.5)).min(speed.constant(0.5))
}

/// The state at half the step, from primitive data of degree at most 1: `q + dt/2 qₜ`, with
/// `qₜ = H - J qₓ` and each wave of `q` and `qₓ` from its upwind side.
#[inline(always)]
fn half_step<S: System<N>, R: Lanes, const N: usize, const K: usize, const FORCED: bool>(
    system: &S,
    ratio: R,
    mean: &Taylor<R, N, K>,
    jump: &Taylor<R, N, K>,
    site: &Site<Series<R, K>>,
) -> ([R; N], R::Mask) {
    let q = column(mean, 0);
    let speeds = system.speeds(&q);
    let (mut weights, mut amplitudes) = (speeds, system.split_waves(&q, &column(jump, 0)));
    for k in 0..N {
        weights[k] = upwinding(speeds[k], ratio, AT_REST);
        amplitudes[k] = amplitudes[k] * weights[k];
    }
    if const { K == 1 && FORCED } && site.is_forced() {
        // Only what steady flow would not have of the jump is a wave. Otherwise sound grows in a wavy duct.
        let (forcing, least) =
            (system.split_waves(&q, &site.level_rate(system, &q)), (speeds[N - 1] - speeds[0]) * SONIC);
        for k in 0..N {
            if N > 1 && !system.is_contact(k) {
                amplitudes[k] = amplitudes[k] + weights[k].abs() * forcing[k] / speeds[k].abs().max(least);
            }
        }
    }
    let mut start = q;
    if const { K == 2 } {
        let (slopes, kinks) =
            (system.split_waves(&q, &column(mean, K - 1)), system.split_waves(&q, &column(jump, K - 1)));
        for k in 0..N {
            amplitudes[k] =
                kinks[k].mul_add(weights[k], slopes[k]).mul_add(speeds[k] * (ratio * -0.5), amplitudes[k]);
        }
        if const { FORCED } && site.is_forced() {
            start = site.half_step(system, &q, ratio);
        }
    }
    let (mut half, change) = (start, system.combine_waves(&q, &amplitudes));
    for v in 0..N {
        half[v] = start[v] + change[v];
    }
    (half, is_small(system, &q, &column(jump, 0)))
}

/// The mean flux over the step, from conserved data of any degree: `Σ Fⱼ dt^j/(j + 1)` for the
/// Taylor coefficients `Fⱼ` of the flux in time.
///
/// The jump is split into waves at `u`, the mean of the face's two cells. In cold flow that is far
/// better conditioned than the state at the face, since averaging turns motion into heat.
#[inline(always)]
fn taylor_step<S: System<N>, R: Lanes, const N: usize, const K: usize, const FORCED: bool>(
    system: &S,
    ratio: R,
    &u: &[R; N],
    left: &Taylor<R, N, K>,
    jump: &Taylor<R, N, K>,
    site: &Site<Series<R, K>>,
) -> ([R; N], R::Mask) {
    let q = system.primitive(&u);
    let speeds = system.speeds(&q);
    let small = is_small(system, &q, &system.primitive_change(&q, &u, &column(jump, 0)));
    let mut upwind = *left;
    for power in 0..K {
        let mut amplitudes = system.split_waves(&q, &system.primitive_change(&q, &u, &column(jump, power)));
        for k in 0..N {
            let rest = if power > 0 && system.is_contact(k) { SLOW_CONTACT } else { AT_REST };
            amplitudes[k] = amplitudes[k] * (upwinding(speeds[k], ratio, rest) + 0.5);
        }
        let change = system.conserved_change(&q, &system.combine_waves(&q, &amplitudes));
        for v in 0..N {
            upwind[v][power] = left[v][power] + change[v];
        }
    }
    let leading = system.primitive_near(&column(&upwind, 0), &q);
    let mut series = evolve_flux::<S, R, N, K, FORCED>(system, &upwind, &leading, site);
    let mut flux = u;
    for v in 0..N {
        for power in 1..K {
            series[v][power] = series[v][power] * (1.0 / (power + 1) as f64);
        }
        flux[v] = horner(&series[v], ratio);
    }
    (flux, small)
}
