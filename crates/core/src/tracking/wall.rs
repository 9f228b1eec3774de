//! Fluid against a wall that moves: a piston, an end, or another material.

use super::dominant::WEAK;
use super::fluid::Fluid;
use crate::math::array::tabulate;
use crate::math::linear::combination;
use crate::math::real::{add_scaled, difference};
use crate::math::roots::decreasing_root;
use crate::riemann::pattern::Pattern;
use crate::wave::Side;

/// The fluid keeps up with a wall if it misses its speed by less than this share of the speed of sound.
const KEEPS_UP: f64 = 1e-6;

/// Newton's method for an interface ends with a step below this share of the speed of sound. Its error is about the
/// square of that. After so many steps a search takes over, whose first stride is the last share.
const LAST_STEP: f64 = 1e-7;
const NEWTON_STEPS: usize = 5;
const STRIDE: f64 = 0.1;

/// The solution on one side of a wall.
#[derive(Clone, Copy)]
pub(super) struct Half<const N: usize> {
    /// That between the fluid and its image. Only the waves on the fluid's side count.
    pub pattern: Option<Pattern<N>>,
    /// The state at the wall.
    pub state: [f64; N],
}

/// How much the pressure rises for each unit of velocity that the fluid loses.
pub(super) fn impedance<const N: usize>(fluid: &Fluid<N>, q: &[f64; N]) -> f64 {
    match fluid.pressure {
        _ if fluid.is_empty(q) => 0.0,
        Some(pressure) => {
            let vector = fluid.basis(q).combine[N - 1];
            (vector[pressure] / vector[fluid.velocity]).abs()
        }
        None => q[fluid.density] * fluid.sound(q),
    }
}

/// Fluid of state `q` on this `side` of a wall that has this `speed`. If it `is_alone`, a weak wave needs no pattern.
pub(super) fn against<const N: usize>(
    fluid: &Fluid<N>,
    q: &[f64; N],
    side: Side,
    speed: f64,
    is_alone: bool,
) -> Half<N> {
    if fluid.is_empty(q) {
        return Half { pattern: None, state: *q };
    }
    let (u, signs) = (fluid.velocity, fluid.mirror_signs.unwrap_or([1.0; N]));
    let image = |velocity: f64| tabulate::<f64, N>(|v| if v == u { velocity } else { q[v] * signs[v] });
    let half = |pattern: Pattern<N>| Half {
        pattern: Some(pattern),
        state: *pattern.state(side.pick(N / 2, N - N / 2)),
    };
    // The solution against an image, and by how much the fluid then lags behind the wall.
    let reflect = |velocity: f64| {
        let [left, right] = side.arrange([*q, Some(image(velocity)).filter(|image| fluid.admits(image))?]);
        let pattern = fluid.quick_riemann(&left, &right)?;
        let (half, gap) =
            (half(pattern), 0.5 * (pattern.waves[0].speeds[1] + pattern.waves[N - 1].speeds[0]));
        Some((half, speed - if fluid.is_empty(&half.state) { gap } else { half.state[u] }))
    };
    // Where velocities add, as they do short of relativity, the first image is the right one.
    let (first, sound) = (2.0 * speed - q[u], fluid.sound(q));
    let keeps_up = |found: &(Half<N>, f64)| found.1.abs() <= KEEPS_UP * (sound + (speed - q[u]).abs());
    let search = || reflect(decreasing_root(|velocity| Some(reflect(velocity)?.1), speed, STRIDE * sound)?);
    let found = if is_alone && (speed - q[u]).abs() <= WEAK * sound {
        None
    } else if fluid.has_closed_riemann {
        reflect(first).filter(keeps_up).or_else(search).map(|found| found.0)
    } else if (1..N - 1).all(|k| fluid.is_contact[k]) {
        fluid.piston(q, side, speed).map(half)
    } else {
        reflect(first).map(|found| found.0)
    };
    let mut half =
        found.unwrap_or_else(|| Half { pattern: None, state: linearised(fluid, q, side, &image(first)) });
    if !fluid.is_empty(&half.state) {
        half.state[u] = speed;
    }
    half
}

/// The state at the wall by linear waves, for want of an exact one.
fn linearised<const N: usize>(fluid: &Fluid<N>, q: &[f64; N], side: Side, image: &[f64; N]) -> [f64; N] {
    let basis = fluid.basis(q);
    let waves = combination(&basis.split, &difference(image, q));
    let own: [f64; N] = tabulate(|k| if side.pick(k < N / 2, k >= N - N / 2) { waves[k] } else { 0.0 });
    Some(add_scaled(q, 1.0, &combination(&basis.combine, &own)))
        .filter(|state| fluid.admits(state))
        .unwrap_or(*q)
}

/// The speed of the interface between two fluids, at which their pressures agree, and the solution on each side.
pub(super) fn interface<const N: usize>(
    fluids: [&Fluid<N>; 2],
    sides: &[[f64; N]; 2],
    is_alone: bool,
) -> Option<(f64, [Half<N>; 2])> {
    let (u, p) = (fluids[0].velocity, fluids[0].pressure?);
    let halves = |speed: f64| {
        Side::BOTH.map(|side| against(fluids[side as usize], &sides[side as usize], side, speed, is_alone))
    };
    // A vacuum bears no tension, whatever its law.
    let pressure = |i: usize, q: &[f64; N]| if fluids[i].is_empty(q) { 0.0 } else { q[p] };
    let excess = |found: &[Half<N>; 2]| pressure(0, &found[0].state) - pressure(1, &found[1].state);
    let sounds = [0, 1].map(|i| fluids[i].sound(&sides[i]));
    let [left, right] = [0, 1].map(|i| impedance(fluids[i], &sides[i]));
    if left + right == 0.0 {
        return Some((0.0, halves(0.0)));
    }
    let guess = sides[0][u]
        + (right * (sides[1][u] - sides[0][u]) + (pressure(0, &sides[0]) - pressure(1, &sides[1])))
            / (left + right);
    let (mut speed, least) =
        (guess, sounds.into_iter().filter(|&sound| sound > 0.0).fold(f64::INFINITY, f64::min));
    for _ in 0..NEWTON_STEPS {
        let mut found = halves(speed);
        let [left, right] = [0, 1].map(|i| impedance(fluids[i], &found[i].state));
        let step = excess(&found) / (left + right);
        if !step.is_finite() {
            break;
        }
        speed += step;
        if step.abs() <= LAST_STEP * least {
            // The softer side has the smaller round-off in its pressure.
            let [on_left, on_right] = [0, 1].map(|i| pressure(i, &found[i].state));
            let pressure = if left < right { on_left - left * step } else { on_right + right * step };
            for i in (0..2).filter(|&i| [left, right][i] > 0.0) {
                (found[i].state[u], found[i].state[p]) = (speed, pressure);
            }
            return Some((speed, found));
        }
    }
    let start = guess.clamp(sides[0][u].min(sides[1][u]) - least, sides[0][u].max(sides[1][u]) + least);
    let speed = decreasing_root(|speed| Some(excess(&halves(speed))), start, STRIDE * least)?;
    let found = halves(speed);
    if !(0..2).all(|i| fluids[i].is_empty(&found[i].state)) {
        return Some((speed, found));
    }
    // Any speed within a vacuum would do, so it is the mean of those of its edges.
    let edges = [
        found[0].pattern.map(|left| left.waves[0].speeds[1]),
        found[1].pattern.map(|right| right.waves[N - 1].speeds[0]),
    ];
    let count = edges.iter().flatten().count();
    Some((if count == 0 { speed } else { edges.iter().flatten().sum::<f64>() / count as f64 }, found))
}
