//! Riemann solutions in which fans expand into empty space.

use super::pattern::Pattern;
use super::{Effort, curve};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::{Side, Wave, WaveKind};

/// A fan is followed in steps that about halve the density, until one adds less than this share to its
/// width or the density has fallen to this share. The count of steps only guards against a loop.
const FRONT_TOLERANCE: f64 = 1e-9;
const THINNEST: f64 = 1e-60;
const HALVINGS: usize = 1500;

/// The solution with a vacuum between the outer fans, if that is what the data make.
pub(super) fn solve<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
) -> Option<Pattern<N>> {
    let vacuum = system.vacuum()?;
    if N < 2 || !(0..N).all(|k| system.is_contact(k) == (0 < k && k < N - 1)) {
        return None;
    }
    let mut fans = [None; 2];
    for (side, q) in Side::BOTH.into_iter().zip([left, right]) {
        if !system.is_vacuum(q) {
            let field = side.pick(0, N - 1);
            fans[side as usize] = Some([system.speed(q, field), front(system, q, field)?]);
        }
    }
    let pattern = assemble(*left, *right, vacuum, fans);
    (pattern.waves[0].speeds[1] <= pattern.waves[N - 1].speeds[0]).then_some(pattern)
}

/// The pattern with these fans, each as its head and front speed. An empty side has none.
pub(crate) fn assemble<const N: usize>(
    left: [f64; N],
    right: [f64; N],
    vacuum: [f64; N],
    fans: [Option<[f64; 2]>; 2],
) -> Pattern<N> {
    let any_front = fans.iter().flatten().next().map_or(0.0, |fan| fan[1]);
    let [first, last] = Side::BOTH.map(|side| match fans[side as usize] {
        Some(fan) => Wave::new(WaveKind::Rarefaction, side.arrange(fan), side.pick(vacuum, right)),
        None => Wave::new(WaveKind::None, [any_front; 2], vacuum),
    });
    let mut waves = [Wave::new(WaveKind::Vacuum, [first.speeds[1], last.speeds[0]], vacuum); N];
    (waves[0], waves[N - 1]) = (first, last);
    Pattern { left, waves }
}

/// The speed at which the fan through `start` reaches zero density.
fn front<S: System<N>, const N: usize>(system: &S, start: &[f64; N], field: usize) -> Option<f64> {
    let (mut q, mut speed, mut gain) = (*start, system.speed(start, field), 0.0);
    let head = speed;
    for _ in 0..HALVINGS {
        let step = -0.5 * q[S::DENSITY] / system.eigenvector(&q, field)[S::DENSITY];
        q = curve::follow(system, &q, field, step, Effort::Thorough)?;
        let (before, next) = (gain, system.speed(&q, field));
        (gain, speed) = (next - speed, next);
        // At low density the gains fall geometrically, so the rest can be summed.
        let ratio = gain / before;
        if gain == 0.0
            || (ratio < 1.0
                && (gain.abs() < FRONT_TOLERANCE * (speed - head).abs()
                    || q[S::DENSITY] < THINNEST * start[S::DENSITY]))
        {
            return Some(speed + if gain == 0.0 { 0.0 } else { gain * ratio / (1.0 - ratio) });
        }
    }
    None
}
