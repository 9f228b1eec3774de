use super::states::States;
use crate::math::array::Each;
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::riemann::pattern::{Pattern, Place};
use crate::riemann::{self, Effort, SolveError, curve, scalar};
use crate::system::System;
use crate::wave::WaveKind;
use std::sync::{Arc, OnceLock};

/// See [`Profile::anchors`].
const ANCHORS: usize = 32;

/// One wave of a [`RiemannSolution`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RiemannWave {
    /// What the wave is.
    pub kind: WaveKind,
    /// The speeds of its left and right edge, which differ only for a fan or a vacuum.
    pub speeds: [f64; 2],
}

/// The exact solution of a Riemann problem, from [`Model::riemann`](super::Model::riemann).
#[derive(Clone)]
pub struct RiemannSolution {
    pub(super) states: Vec<Vec<f64>>,
    pub(super) waves: Vec<RiemannWave>,
    pub(super) average: Arc<dyn Fn(f64, f64) -> Vec<f64> + Send + Sync>,
}

pub(super) fn solve<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64],
    right: &[f64],
) -> Result<Pattern<N>, SolveError> {
    riemann::solve(system, &system.checked_slice(left)?, &system.checked_slice(right)?, Effort::Thorough)
}

/// The first field of each wave that a user sees, then N. Contacts that travel together are one.
pub(super) fn distinct_waves<S: System<N>, const N: usize>(system: &S, pattern: &Pattern<N>) -> Vec<usize> {
    (0..=N).filter(|&k| k == N || !(pattern.repeats(system, k) || system.is_spare(k))).collect()
}

impl RiemannSolution {
    pub(super) fn new<S: System<N>, const N: usize>(system: &S, pattern: Pattern<N>) -> Self {
        let starts = distinct_waves(system, &pattern);
        let wave = |fields: &[usize]| {
            let group = &pattern.waves[fields[0]..fields[1]];
            let strongest = group.iter().find(|wave| wave.kind != WaveKind::None).unwrap_or(&group[0]);
            RiemannWave { kind: strongest.kind, speeds: strongest.speeds.each(|speed| speed + 0.0) }
        };
        let mut states: Vec<_> = starts.iter().map(|&region| system.shown(pattern.state(region))).collect();
        let mut waves: Vec<_> = starts.windows(2).map(wave).collect();
        // Each part of a compound wave is a solution by itself.
        let mut parts = vec![pattern];
        if const { N == 1 } && pattern.waves[0].kind == WaveKind::Compound {
            let (found, mut left) =
                (scalar::waves(system, [&pattern.left, pattern.state(1)], Effort::Thorough), pattern.left);
            parts = found
                .iter()
                .map(|&wave| Pattern { left: std::mem::replace(&mut left, wave.right), waves: [wave; N] })
                .collect();
            states.splice(1.., found.iter().map(|part| system.shown(&part.right)));
            waves = found
                .iter()
                .map(|part| RiemannWave { kind: part.kind, speeds: part.speeds.each(|speed| speed + 0.0) })
                .collect();
        }
        let profile =
            Profile { system: system.clone(), parts, anchors: std::array::from_fn(|_| OnceLock::new()) };
        Self {
            states,
            waves,
            average: Arc::new(move |from, to| profile.system.shown(&profile.average(from, to))),
        }
    }

    /// The constant states from left to right, both ends included.
    pub fn states(&self) -> &[Vec<f64>] {
        &self.states
    }

    /// The waves between them. Contacts that travel together count as one, and each part of a compound wave counts.
    pub fn waves(&self) -> &[RiemannWave] {
        &self.waves
    }

    /// The primitive state at `x/t = speed`.
    pub fn sample(&self, speed: f64) -> Vec<f64> {
        (self.average)(speed, speed)
    }

    /// The primitive state of the mean conserved quantities between two values of `x/t`. Over two
    /// [materials](super::Materials), it is the mean by volume of that state in each.
    pub fn average(&self, from: f64, to: f64) -> Vec<f64> {
        (self.average)(from, to)
    }
}

/// A solution as a function of `x/t`.
struct Profile<S, const N: usize> {
    system: S,
    parts: Vec<Pattern<N>>,
    /// Evenly spaced states of each fan of a custom system. To follow it from its head for each sample takes too long.
    anchors: [OnceLock<Vec<[f64; N]>>; N],
}

impl<S: System<N>, const N: usize> Profile<S, N> {
    fn place(&self, speed: f64) -> (usize, Place) {
        let part = self.parts[..self.parts.len() - 1].partition_point(|part| part.waves[0].speeds[1] < speed);
        (part, self.parts[part].locate(speed))
    }

    fn sample(&self, speed: f64) -> [f64; N] {
        let ((part, place), system) = (self.place(speed), &self.system);
        let (pattern, effort) = (&self.parts[part], Effort::Thorough);
        let (true, Place::Fan(k)) = (const { S::IS_CUSTOM && N > 1 }, place) else {
            return pattern.sample(system, speed, effort);
        };
        let side = pattern.start_of_fan(system, k);
        let [head, tail] = side.arrange(pattern.waves[k].speeds);
        let spacing = (tail - head) / ANCHORS as f64;
        let anchors = self.anchors[k].get_or_init(|| {
            let mut anchors = vec![*pattern.state(side.pick(k, k + 1))];
            (1..ANCHORS).for_each(|i| {
                anchors.push(curve::in_fan(system, &anchors[i - 1], k, head + spacing * i as f64, effort))
            });
            anchors
        });
        curve::in_fan(
            system,
            &anchors[(((speed - head) / spacing) as usize).min(ANCHORS - 1)],
            k,
            speed,
            effort,
        )
    }

    fn average(&self, from: f64, to: f64) -> [f64; N] {
        if from == to
            || (matches!(self.place(from).1, Place::Region(_)) && self.place(from) == self.place(to))
        {
            return self.sample(from);
        }
        // In a self-similar flow, ξU - F is an antiderivative of U, across jumps too.
        let [a, b] = [from, to].each(|speed| self.system.moving_flux(&self.sample(speed), speed));
        self.system.primitive_or_vacuum(&add_scaled(&[0.0; N], 1.0 / (to - from), &difference(&a, &b)))
    }
}

impl std::fmt::Debug for RiemannSolution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RiemannSolution").field("states", &self.states).field("waves", &self.waves).finish()
    }
}
