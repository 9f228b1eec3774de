//! The Riemann problem of a scalar law with any flux, by Oleinik's convex hull.
//!
//! States are points on the way from the left one (0) to the right one (1). The solution follows the hull of the graph of
//! `F` over `U` along which the slopes ascend. A chord of it is a shock, and the rest are fans.

use super::Effort;
use crate::math::array::tabulate;
use crate::physics::Physics;
use crate::system::System;
use crate::wave::{Wave, WaveKind};

/// The intervals in which the flux is looked at, in a run and for a user. A narrower feature can be missed.
const INTERVALS: [usize; 2] = [24, 2048];

/// The relative round-off in a flux or a speed.
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;

/// The speed of a shock is its chord's slope if the flux changes by this share, and otherwise a mean of speeds.
const RESOLVED: f64 = 1e-6;

/// A scalar law between two states, whatever its type.
struct Path<'a> {
    /// `U` and `F` at a point, and the speed there.
    graph: &'a dyn Fn(f64) -> [f64; 2],
    speed: &'a dyn Fn(f64) -> f64,
    intervals: usize,
}

/// A wave, with the points on its two sides.
struct Part {
    kind: WaveKind,
    speeds: [f64; 2],
    ends: [f64; 2],
}

impl Path<'_> {
    fn point(&self, index: usize) -> f64 {
        index.min(self.intervals) as f64 / self.intervals as f64
    }

    fn chord(&self, [from, to]: [f64; 2]) -> f64 {
        let ([u, f], [other_u, other_f]) = ((self.graph)(from), (self.graph)(to));
        if (other_f - f).abs() > RESOLVED * f.abs() || (other_u - u).abs() > RESOLVED * u.abs() {
            return (other_f - f) / (other_u - u);
        }
        ((self.speed)(from) + 4.0 * (self.speed)(0.5 * (from + to)) + (self.speed)(to)) / 6.0
    }

    /// The point of an interval from which the waves are faster than `speed`.
    fn crossing(&self, [mut from, mut to]: [f64; 2], speed: f64) -> f64 {
        if (self.speed)(from) > speed {
            return from;
        }
        for _ in 0..if (self.speed)(to) > speed { f64::MANTISSA_DIGITS } else { 0 } {
            let middle = 0.5 * (from + to);
            *if (self.speed)(middle) > speed { &mut to } else { &mut from } = middle;
        }
        to
    }

    fn parts(&self) -> Vec<Part> {
        let speeds: Vec<f64> = (0..=self.intervals).map(|i| (self.speed)(self.point(i))).collect();
        let noise = ROUND_OFF * speeds.iter().fold(0.0, |most: f64, speed| most.max(speed.abs()));
        if speeds.windows(2).all(|pair| pair[1] > pair[0]) {
            return vec![self.fan([0.0, 1.0])];
        }
        if speeds.windows(2).all(|pair| pair[1] <= pair[0] + noise) {
            return vec![self.jump([0.0, 1.0], noise)];
        }
        let graph: Vec<[f64; 2]> = (0..=self.intervals).map(|i| (self.graph)(self.point(i))).collect();
        let mut hull: Vec<usize> = Vec::new();
        for (next, &[u, f]) in graph.iter().enumerate() {
            while let [.., first, middle] = hull[..] {
                let ([first_u, first_f], [middle_u, middle_f]) = (graph[first], graph[middle]);
                let slope = (f - first_f) / (u - first_u);
                let sag = (first_f + slope * (middle_u - first_u) - middle_f) * (u - first_u).signum();
                let is_fan =
                    next == first + 2 && speeds[first] < speeds[middle] && speeds[middle] < speeds[next];
                if is_fan || sag > ROUND_OFF * (f.abs() + (slope * u).abs()) {
                    break;
                }
                hull.pop();
            }
            hull.push(next);
        }
        let (mut parts, mut reached) = (Vec::new(), 0.0);
        for pair in hull.windows(2).filter(|pair| pair[1] > pair[0] + 1 || speeds[pair[1]] < speeds[pair[0]])
        {
            // The chord touches the graph near the two points. Moving them there is Newton's method for its slope.
            let mut ends = [self.point(pair[0]).max(reached), self.point(pair[1])];
            for _ in 0..8 {
                let (slope, middle) = (self.chord(ends), 0.5 * (ends[0] + ends[1]));
                let margin = noise * self.intervals as f64;
                ends[0] = self.crossing(
                    [self.point(pair[0].saturating_sub(1)).max(reached), self.point(pair[0] + 1).min(middle)],
                    slope - margin,
                );
                ends[1] = self
                    .crossing([self.point(pair[1] - 1).max(middle), self.point(pair[1] + 1)], slope + margin);
                ends = [if pair[0] == 0 && speeds[0] >= slope { 0.0 } else { ends[0] }, ends[1]];
                ends[1] = if pair[1] == self.intervals && speeds[pair[1]] <= slope { 1.0 } else { ends[1] };
            }
            if ends[0] > reached + RESOLVED * RESOLVED {
                parts.push(self.fan([reached, ends[0]]));
            }
            parts.push(self.jump(ends, noise));
            reached = ends[1];
        }
        if reached < 1.0 - RESOLVED * RESOLVED {
            parts.push(self.fan([reached, 1.0]));
        }
        // A fan ends at the very speed of a shock that it touches.
        for i in 1..parts.len() {
            let (before, after) = (parts[i - 1].speeds[1], parts[i].speeds[0]);
            if after - before <= RESOLVED * (before.abs() + after.abs()) {
                let speed = if parts[i].kind == WaveKind::Rarefaction { before } else { after };
                (parts[i - 1].speeds[1], parts[i].speeds[0]) = (speed, speed);
            }
        }
        parts
    }

    fn fan(&self, ends: [f64; 2]) -> Part {
        Part { kind: WaveKind::Rarefaction, speeds: ends.map(self.speed), ends }
    }

    /// A shock, or a contact where the flux is straight.
    fn jump(&self, ends: [f64; 2], noise: f64) -> Part {
        let inside = [0.01, 0.4, 0.99].map(|share| (self.speed)(ends[0] + share * (ends[1] - ends[0])));
        if inside.iter().all(|speed| (speed - inside[0]).abs() <= noise) {
            return Part { kind: WaveKind::Contact, speeds: [inside[0]; 2], ends };
        }
        Part { kind: WaveKind::Shock, speeds: [self.chord(ends); 2], ends }
    }

    /// The point at `x/t = speed`.
    fn sample(&self, speed: f64) -> f64 {
        let ahead = self.parts().into_iter().find(|part| speed <= part.speeds[1]);
        ahead.map_or(1.0, |part| {
            if speed <= part.speeds[0] { part.ends[0] } else { self.crossing(part.ends, speed) }
        })
    }
}

fn state<const N: usize>([left, right]: [&[f64; N]; 2], point: f64) -> [f64; N] {
    tabulate(|v| left[v] * (1.0 - point) + right[v] * point)
}

fn along<S: System<N>, T, const N: usize>(
    system: &S,
    ends: [&[f64; N]; 2],
    effort: Effort,
    job: &dyn Fn(&Path) -> T,
) -> T {
    let graph = |point: f64| {
        let q = state(ends, point);
        [system.conserved(&q)[0], system.flux_of(&q)[0]]
    };
    let intervals =
        if system.may_be_non_convex() { INTERVALS[usize::from(effort == Effort::Thorough)] } else { 1 };
    job(&Path { graph: &graph, speed: &|point| system.speed(&state(ends, point), 0), intervals })
}

/// Whether the Riemann problems of a system are solved here.
pub(crate) fn serves<S: System<N>, const N: usize>(system: &S) -> bool {
    N == 1 && (S::IS_CUSTOM || (system.may_be_non_convex() && system.vacuum().is_none()))
}

/// The waves between two states, from the left.
pub(crate) fn waves<S: System<N>, const N: usize>(
    system: &S,
    ends: [&[f64; N]; 2],
    effort: Effort,
) -> Vec<Wave<N>> {
    let wave = |part: &Part| Wave::new(part.kind, part.speeds, state(ends, part.ends[1]));
    let mut waves: Vec<Wave<N>> =
        along(system, ends, effort, &|path| path.parts()).iter().map(wave).collect();
    waves.last_mut().into_iter().for_each(|last| last.right = *ends[1]);
    waves
}

/// The same as one wave, which may be compound.
pub(super) fn solve<S: System<N>, const N: usize>(
    system: &S,
    ends: [&[f64; N]; 2],
    effort: Effort,
) -> Wave<N> {
    if ends[0] == ends[1] {
        return Wave::new(WaveKind::None, [system.speed(ends[0], 0); 2], *ends[1]);
    }
    match waves(system, ends, effort)[..] {
        [first, .., last] => Wave::new(WaveKind::Compound, [first.speeds[0], last.speeds[1]], last.right),
        [only] => only,
        [] => Wave::new(WaveKind::None, [f64::NAN; 2], *ends[1]),
    }
}

/// The state at `x/t = speed` in a fan or a compound `wave` that starts from `left`.
pub(super) fn sample<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    wave: &Wave<N>,
    speed: f64,
    effort: Effort,
) -> [f64; N] {
    let (ends, is_fan) = ([left, &wave.right], wave.kind == WaveKind::Rarefaction);
    state(
        ends,
        along(system, ends, effort, &|path| {
            if is_fan { path.crossing([0.0, 1.0], speed) } else { path.sample(speed) }
        }),
    )
}
