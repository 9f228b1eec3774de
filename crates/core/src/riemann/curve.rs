//! Integral curves of the eigenvectors: the states inside fans and across contacts.

use super::Effort;
use crate::math::array::Each;
use crate::math::linear::relative_size;
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::system::System;

/// Derived eigenvectors can have this much round-off. So each step that fails makes the next ask for less, down to it.
const NOISE: f64 = 1e-9;

/// Follows `dq/dθ = r_field(q)` over `distance` in θ. `None` if it leaves the admissible states.
pub(crate) fn follow<S: System<N>, const N: usize>(
    system: &S,
    start: &[f64; N],
    field: usize,
    distance: f64,
    effort: Effort,
) -> Option<[f64; N]> {
    let (mut q, mut remaining, mut step) = (*start, distance, distance);
    let (mut heading, mut tolerance) = (system.eigenvector(start, field), effort.tolerances().state);
    for _ in 0..effort.tolerances().curve_steps {
        if remaining == 0.0 {
            return Some(q);
        }
        step = if step.abs() < remaining.abs() { step } else { remaining };
        match extrapolate(system, (&q, heading), field, step, tolerance) {
            Some(next) if step == remaining => return Some(next),
            Some(next) => {
                heading = alignment(system, &next, field, &heading).1;
                (q, remaining, step) = (next, remaining - step, 1.3 * step);
            }
            None if S::IS_CUSTOM => {
                (step, tolerance) = (0.4 * step, tolerance.max((2.0 * tolerance).min(NOISE)))
            }
            None => step *= 0.4,
        }
    }
    None
}

/// The eigenvector at `q` that does not oppose one `nearby`, and its sign. A derived one can change that along a curve.
pub(super) fn alignment<S: System<N>, const N: usize>(
    system: &S,
    q: &[f64; N],
    field: usize,
    nearby: &[f64; N],
) -> (f64, [f64; N]) {
    let vector = system.eigenvector(q, field);
    if const { !S::IS_CUSTOM } || !system.derived().is_some_and(|derived| derived.0.may_turn_round) {
        return (1.0, vector);
    }
    let scales = system.scales(q);
    let agreement: f64 = (0..N).map(|v| (vector[v] / scales[v]) * (nearby[v] / scales[v])).sum();
    if agreement < 0.0 { (-1.0, vector.each(|entry| -entry)) } else { (1.0, vector) }
}

/// One Gragg-Bulirsch-Stoer step from `q`, whose eigenvector is `first`, of the lowest order that meets the tolerance.
fn extrapolate<S: System<N>, const N: usize>(
    system: &S,
    (q, first): (&[f64; N], [f64; N]),
    field: usize,
    step: f64,
    tolerance: f64,
) -> Option<[f64; N]> {
    const LEVELS: usize = 6;
    let scales = system.joint_scales(q, &add_scaled(q, step, &first));
    let mut table = [[0.0; N]; LEVELS];
    for level in 0..LEVELS {
        let h = step / (2 * level + 2) as f64;
        // Changes from `q` are tracked, as they carry less round-off than states.
        let (mut before, mut change) = ([0.0; N], first.each(|r| r * h));
        for _ in 0..2 * level + 1 {
            let slope = alignment(system, &add_scaled(q, 1.0, &change), field, &first).1;
            (before, change) = (change, add_scaled(&before, 2.0 * h, &slope));
        }
        table[level] = change;
        for lower in (0..level).rev() {
            let ratio = (level + 1) as f64 / (lower + 1) as f64;
            let gain = difference(&table[lower + 1], &table[lower]);
            table[lower] = add_scaled(&table[lower + 1], 1.0 / (ratio * ratio - 1.0), &gain);
        }
        let error = match level {
            // The midpoint rule errs by about the cube of the step, and more where the curve bends.
            0 => {
                let bend = relative_size(&add_scaled(&change, -step, &first), &scales);
                bend * (bend / relative_size(&change, &scales)).max(0.0)
            }
            _ => relative_size(&difference(&table[0], &table[1]), &scales),
        };
        if error <= tolerance {
            let end = add_scaled(q, 1.0, &table[0]);
            return system.admits(&end).then_some(end);
        }
        if !(error < 1.0) {
            break;
        }
    }
    None
}

/// The step in θ that changes the state by its own scale.
pub(crate) fn natural_step<S: System<N>, const N: usize>(
    system: &S,
    q: &[f64; N],
    field: usize,
    scales: &[f64; N],
) -> f64 {
    1.0 / relative_size(&system.eigenvector(q, field), scales)
}

/// The state on the curve through `start` whose wave has this `speed`, and its distance in θ.
/// NaN if the search does not converge.
pub(crate) fn to_speed<S: System<N>, const N: usize>(
    system: &S,
    start: &[f64; N],
    field: usize,
    speed: f64,
    effort: Effort,
) -> ([f64; N], f64) {
    let (mut q, mut distance, mut reach) = (*start, 0.0, 0.5);
    // Where the scales vanish with the speed, steps never get small beside them.
    let least_gap = 0.1 * effort.tolerances().state * (speed - system.speed(start, field)).abs();
    for _ in 0..effort.tolerances().fan_iterations {
        let r = system.eigenvector(&q, field);
        let gap = speed - system.speed(&q, field);
        let step = gap / system.speed_change(&q, field, &r);
        let size = step.abs() * relative_size(&r, &system.joint_scales(&q, &add_scaled(&q, step, &r)));
        let step = step * (reach / size).min(1.0);
        match follow(system, &q, field, step, effort) {
            Some(next) => (q, distance) = (next, distance + step),
            None => reach = 0.25 * size.min(reach),
        }
        // Newton's next step would be the square of this one.
        if !(size.min(reach).powi(2) > effort.tolerances().state) || gap.abs() <= least_gap {
            // At an inflection the steps shrink because they fail, without leaving the start.
            let is_lost = S::IS_CUSTOM && distance == 0.0 && !(size <= reach) && gap != 0.0;
            return if is_lost { ([f64::NAN; N], f64::NAN) } else { (q, distance) };
        }
    }
    ([f64::NAN; N], f64::NAN)
}

/// That state alone, by the system's own formula if it has one.
pub(crate) fn in_fan<S: System<N>, const N: usize>(
    system: &S,
    start: &[f64; N],
    field: usize,
    speed: f64,
    effort: Effort,
) -> [f64; N] {
    system.closed_fan(start, field, speed).unwrap_or_else(|| to_speed(system, start, field, speed, effort).0)
}
