//! Faces whose jump is small: every derivative comes from a linear Riemann problem.

use super::Solver;
use super::block::{Block, REACH, vectors};
use super::flags::Flags;
use super::step::Step;
use crate::grp::Taylor;
use crate::grp::site::Site;
use crate::grp::smooth::evolve_flux;
use crate::math::jet::Series;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{Real, add_scaled, column, constants, horner, midpoint, select_each};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;

/// The largest jump, relative to the scales, that counts as small. Linearising errs by its square.
const SMALL_JUMP: f64 = 0.02;

/// Below this CFL number a wave is all but at rest, and takes the mean of a face's two sides. The
/// sign of round-off would otherwise pick the side.
const AT_REST: f64 = 5e-7;

/// The same for the derivatives in a contact. They matter little while it is so slow, but at a low
/// pressure their jumps are large, and a sharp switch would amplify round-off in its speed.
const SLOW_CONTACT: f64 = 0.03;

/// Fills in the flux of each face with a small jump. The others get NaN and are listed as hard.
#[inline(always)]
pub(super) fn solve<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
) {
    let all_hard = step.scheme.solver() == Solver::Exact;
    block.hard = Flags::NONE;
    for i in vectors::<R>(block.len + 1) {
        if block.steep.faces.has_lanes::<R>(i) {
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
        let site = step.geometry.face_site(&faces.offset(block.first));
        let (mut flux, small) = if const { K <= 2 } {
            half_step(step, &mean, &jump, &site)
        } else {
            let cells =
                [lanes.load_each(&block.means, i + REACH - 1), lanes.load_each(&block.means, i + REACH)];
            taylor_step(step, &midpoint(&cells[0], &cells[1]), &left, &jump, &site)
        };
        if all_hard || R::any(!small) {
            let mut idle = step.is_void(&column(&left, 0)) & step.is_void(&column(&right, 0));
            flux = select_each(small, &flux, &[lanes.constant(f64::NAN); N]);
            if let Some(vacuum) = step.system.vacuum() {
                flux = select_each(idle, &constants(lanes, &step.system.flux_of(&vacuum)), &flux);
            }
            if step.geometry.is_shaped() {
                let cells = Run(lanes, block.first - 1 + i);
                idle = !(step.is_regular(&cells) & step.is_regular(&cells.offset(1)));
            }
            block.hard.raise_lanes::<R>(i, block.len + 1, if all_hard { !idle } else { !idle & !small });
        }
        R::store_each(&flux, &mut block.flux, i);
    }
}

/// Whether `jump` is small at the state `q`, and too small to hold a sonic point, where a
/// linear solver would keep an expansion shock standing.
#[inline(always)]
fn is_small<S: System<N>, R: Lanes, const N: usize>(system: &S, q: &[R; N], jump: &[R; N]) -> R::Mask {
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
fn upwinding<R: Real>(speed: R, ratio: f64, rest: f64) -> R {
    (speed * (-0.5 * ratio / rest)).max(speed.constant(-0.5)).min(speed.constant(0.5))
}

/// The flux at half the step, from primitive data of degree at most 1.
#[inline(always)]
fn half_step<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    step: &Step<S, N>,
    mean: &Taylor<R, N, K>,
    jump: &Taylor<R, N, K>,
    site: &Site<Series<R, K>>,
) -> ([R; N], R::Mask) {
    let (system, q) = (step.system, column(mean, 0));
    let speeds = system.speeds(&q);
    let (mut weights, mut amplitudes) = (speeds, system.split_waves(&q, &column(jump, 0)));
    for k in 0..N {
        weights[k] = upwinding(speeds[k], step.ratio, AT_REST);
        amplitudes[k] = amplitudes[k] * weights[k];
    }
    let mut start = q;
    if const { K == 2 } {
        let (slopes, kinks) =
            (system.split_waves(&q, &column(mean, K - 1)), system.split_waves(&q, &column(jump, K - 1)));
        for k in 0..N {
            amplitudes[k] = kinks[k]
                .mul_add(weights[k], slopes[k])
                .mul_add(speeds[k] * (-0.5 * step.ratio), amplitudes[k]);
        }
        if site.is_forced() {
            start = half_forced(step, &q, site);
        }
    }
    let (mut half, change) = (start, system.combine_waves(&q, &amplitudes));
    for v in 0..N {
        half[v] = start[v] + change[v];
    }
    (system.flux_of(&half), is_small(system, &q, &column(jump, 0)))
}

/// The primitive state after half a step of the forcing alone.
#[inline(always)]
pub(super) fn half_forced<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    step: &Step<S, N>,
    q: &[R; N],
    site: &Site<Series<R, K>>,
) -> [R; N] {
    let (system, u) = (step.system, step.system.conserved(q));
    let rate = site
        .map(
            #[inline(always)]
            |series| series.0[0][0],
        )
        .rate(system, q, &system.flux(q, &u));
    add_scaled(q, q[0].constant(0.5 * step.ratio), &system.primitive_change(q, &u, &rate))
}

/// The mean flux over the step, from conserved data of any degree.
///
/// The jump is split into waves at `u`, the mean of the face's two cells. In cold flow that is far
/// better conditioned than the state at the face, since averaging turns motion into heat.
#[inline(always)]
fn taylor_step<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    step: &Step<S, N>,
    &u: &[R; N],
    left: &Taylor<R, N, K>,
    jump: &Taylor<R, N, K>,
    site: &Site<Series<R, K>>,
) -> ([R; N], R::Mask) {
    let system = step.system;
    let q = system.primitive(&u);
    let speeds = system.speeds(&q);
    let small = is_small(system, &q, &system.primitive_change(&q, &u, &column(jump, 0)));
    let mut upwind = *left;
    for power in 0..K {
        let mut amplitudes = system.split_waves(&q, &system.primitive_change(&q, &u, &column(jump, power)));
        for k in 0..N {
            let rest = if power > 0 && system.is_contact(k) { SLOW_CONTACT } else { AT_REST };
            amplitudes[k] = amplitudes[k] * (upwinding(speeds[k], step.ratio, rest) + 0.5);
        }
        let change = system.conserved_change(&q, &system.combine_waves(&q, &amplitudes));
        for v in 0..N {
            upwind[v][power] = left[v][power] + change[v];
        }
    }
    let leading = system.primitive_near(&column(&upwind, 0), &q);
    let mut series = evolve_flux(system, &upwind, &leading, site);
    let mut flux = u;
    for v in 0..N {
        for power in 1..K {
            series[v][power] = series[v][power] * (1.0 / (power + 1) as f64);
        }
        flux[v] = horner(&series[v], u[0].constant(step.ratio));
    }
    (flux, small)
}
