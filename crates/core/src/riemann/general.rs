//! The Riemann solver for any system: wave curves are followed inwards from both sides, and their
//! strengths adjusted until the two ends meet.

use super::pattern::{NEGLIGIBLE, Pattern};
use super::{Effort, SolveError, curve, hugoniot};
use crate::math::array::{Each, tabulate};
use crate::math::linear::{Matrix, combination, dot, largest, solve_columns, unit};
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::{Side, Wave, WaveKind};
use std::ops::Range;

/// Continuation gives up after this many problems, fewer if they are [dear](is_dear), or when they lie closer than this share of the jump.
const CONTINUATION_STAGES: [usize; 2] = [400, 40];
const SHORTEST_STRIDE: f64 = 1e-4;

/// The strength of the wave that tells a shock from a fan: small, yet far above round-off.
const PROBE: f64 = 1e-6;

/// The most that a Newton step changes a strength, whose unit is a change as large as the state.
const LONGEST_STEP: f64 = 1.5;

/// A step must gain this share of what it would on a linear problem (Armijo's rule), and is damped no
/// further than this.
const SUFFICIENT_DECREASE: f64 = 0.2;
const LEAST_DAMPING: f64 = 1e-3;

/// Waves below the tolerance are still found to this share of their strength. Else an end would not hold a gas at rest.
const WEAK_WAVES: f64 = 1e-3;

/// The relative error that round-off in the wave curves may leave, and that in derived ones.
const STALLED: f64 = 1e-9;
const STALLED_IF_DERIVED: f64 = 2e-8;

/// Whether each eigenvector takes an iteration of its own.
fn is_dear<S: System<N>, const N: usize>(system: &S) -> bool {
    system.derived().is_some_and(|derived| derived.0.may_turn_round)
}

pub(super) fn solve<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
    effort: Effort,
) -> Result<Pattern<N>, SolveError> {
    let shooting = Shooting::new(system, left, right, effort);
    let trial = shooting.search([0.0; N], true).ok_or(SolveError::NotFound)?;
    shooting.classical(trial)
}

/// Solves a chain of problems that leads from no jump to this one.
pub(super) fn solve_by_continuation<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
) -> Result<Pattern<N>, SolveError> {
    let (mut done, mut stride) = (0.0, 0.1_f64);
    let (mut strengths, mut trend) = ([0.0; N], [0.0; N]);
    for _ in 0..CONTINUATION_STAGES[usize::from(is_dear(system))] {
        stride = stride.min(1.0 - done);
        let last = done + stride >= 1.0;
        let target = if last { *right } else { system.between(left, right, done + stride) };
        let shooting = Shooting::new(system, left, &target, Effort::Thorough);
        match shooting.search(add_scaled(&strengths, stride, &trend), last) {
            Some(trial) if last => return shooting.classical(trial),
            Some(trial) => {
                trend = difference(&trial.strengths, &strengths).each(|change| change / stride);
                (strengths, done, stride) = (trial.strengths, done + stride, 1.5 * stride);
            }
            None if stride > SHORTEST_STRIDE => stride *= 0.3,
            None => break,
        }
    }
    Err(SolveError::NotFound)
}

struct Shooting<'a, S, const N: usize> {
    system: &'a S,
    ends: [&'a [f64; N]; 2],
    /// The contacts in the middle, where the two sides meet. May be empty.
    middle: Range<usize>,
    /// The unit of each wave's strength.
    units: [f64; N],
    /// Each one's eigenvector at its own end, which tells the direction of a positive strength.
    directions: Matrix<N>,
    effort: Effort,
}

/// The waves of given strengths, and how far their ends are from meeting.
#[derive(Clone, Copy)]
struct Trial<const N: usize> {
    strengths: [f64; N],
    pattern: Pattern<N>,
    miss: [f64; N],
    /// For a custom system, the eigenvectors whose amplitudes that holds.
    vectors: Matrix<N>,
}

impl<'a, S: System<N>, const N: usize> Shooting<'a, S, N> {
    fn new(system: &'a S, left: &'a [f64; N], right: &'a [f64; N], effort: Effort) -> Self {
        let speeds = system.speeds(left);
        let central = |k: &usize| system.is_contact(*k) && speeds[*k] == speeds[N / 2];
        let start = (0..N).find(central).unwrap_or(N.div_ceil(2));
        let middle = start..start + (start..N).take_while(central).count();
        let joint = system.joint_scales(left, right);
        let units = tabulate(|k| {
            let end = if k < start { left } else { right };
            let own = system.scales(end);
            let scales = tabulate(|i| if own[i] > 0.0 { own[i] } else { joint[i] });
            curve::natural_step(system, end, k, &scales)
        });
        let directions = tabulate(|k| {
            if S::IS_CUSTOM { system.eigenvector(if k < start { left } else { right }, k) } else { [0.0; N] }
        });
        Self { system, ends: [left, right], middle, units, directions, effort }
    }

    /// The wave of field `k` that has `ahead` on its `side`, and the state on its other side.
    fn cross(&self, ahead: &[f64; N], k: usize, side: Side, strength: f64) -> Option<Wave<N>> {
        let (system, unit) = (self.system, self.units[k]);
        let head = system.speed(ahead, k);
        if strength == 0.0 {
            return Some(Wave::new(WaveKind::None, [head; 2], *ahead));
        }
        let strength = if S::IS_CUSTOM {
            strength * curve::alignment(system, ahead, k, &self.directions[k]).0
        } else {
            strength
        };
        let along_curve = || curve::follow(system, ahead, k, strength * unit, self.effort);
        if system.is_contact(k) {
            return Some(Wave::new(WaveKind::Contact, [head; 2], along_curve()?));
        }
        let probe = add_scaled(ahead, PROBE * unit * strength.signum(), &system.eigenvector(ahead, k));
        let spreads = (system.speed(&probe, k) - head) * side.sign() < 0.0;
        // A weak shock leaves the integral curve only at third order.
        if spreads || strength.abs().powi(3) < 0.1 * self.effort.tolerances().state {
            let behind = along_curve()?;
            let tail = system.speed(&behind, k);
            return Some(if spreads {
                Wave::new(WaveKind::Rarefaction, side.arrange([head, tail]), behind)
            } else {
                Wave::new(WaveKind::Shock, [0.5 * (head + tail); 2], behind)
            });
        }
        let amplitude = unit * strength.abs().exp_m1().copysign(strength);
        let (behind, speed) = hugoniot::shock(system, ahead, k, amplitude, unit, self.effort)?;
        Some(Wave::new(WaveKind::Shock, [speed; 2], behind))
    }

    /// Its miss has the signs that it would have in a trial that is `near`.
    fn attempt(&self, strengths: [f64; N], near: Option<&Trial<N>>) -> Option<Trial<N>> {
        let system = self.system;
        let [mut left, mut right] = self.ends.each(|end| *end);
        let mut pattern = Pattern { left, waves: [Wave::new(WaveKind::None, [0.0; 2], right); N] };
        for k in 0..self.middle.start {
            pattern.waves[k] = self.cross(&left, k, Side::Left, strengths[k])?;
            left = pattern.waves[k].right;
        }
        for k in (self.middle.end..N).rev() {
            let wave = self.cross(&right, k, Side::Right, strengths[k])?;
            pattern.waves[k] = Wave { right, ..wave };
            right = wave.right;
        }
        let mut miss;
        if self.middle.clone().all(|k| system.is_spare(k)) {
            miss = system.split_waves(&right, &difference(&right, &left));
            // Spare fields have no waves, and keep between those that there are.
            for k in self.middle.clone() {
                let bounds = [pattern.waves[k - 1].speeds[1], pattern.waves[self.middle.end].speeds[0]];
                let speed = system.speed(&right, k).min(bounds[1]).max(bounds[0]);
                pattern.waves[k] = Wave::new(WaveKind::None, [speed; 2], right);
            }
        } else {
            // The contacts take up any jump that meets the Rankine-Hugoniot conditions.
            let speed = system.speed(&left, self.middle.start);
            let gap = difference(&system.moving_flux(&right, speed), &system.moving_flux(&left, speed));
            let speeds = system.speeds(&right);
            miss = system.split_conserved(&right, &gap);
            for k in 0..N {
                miss[k] /= speeds[k] - speeds[self.middle.start];
            }
            for k in self.middle.clone() {
                let kind = if k == self.middle.start { WaveKind::Contact } else { WaveKind::None };
                pattern.waves[k] = Wave::new(kind, [speed; 2], right);
                miss[k] = 0.0;
            }
        }
        let mut vectors = near.map_or([[0.0; N]; N], |near| near.vectors);
        for k in (0..N).filter(|k| S::IS_CUSTOM && !self.middle.contains(k)) {
            let (sign, vector) = curve::alignment(system, &right, k, &vectors[k]);
            (miss[k], vectors[k]) = (sign * miss[k], vector);
        }
        largest(miss).is_finite().then_some(Trial { strengths, pattern, miss, vectors })
    }

    /// The columns of the Jacobian, as they are for weak waves.
    fn rough_jacobian(&self, trial: &Trial<N>) -> Matrix<N> {
        let meeting = trial.pattern.state(self.middle.end);
        self.columns(|k| {
            let side = if k < self.middle.start { Side::Left } else { Side::Right };
            let r = self.system.eigenvector(trial.pattern.state(side.pick(k + 1, k)), k);
            Some(self.system.split_waves(meeting, &r).each(|a| a * side.sign() * self.units[k]))
        })
    }

    fn jacobian(&self, trial: &Trial<N>) -> Matrix<N> {
        let step = self.effort.tolerances().jacobian_step;
        self.columns(|k| {
            let moved = self.attempt(add_scaled(&trial.strengths, step, &unit(k)), Some(trial))?;
            Some(difference(&moved.miss, &trial.miss).each(|change| change / step))
        })
    }

    /// A Jacobian in which the contacts in the middle have no part.
    fn columns(&self, column: impl Fn(usize) -> Option<[f64; N]>) -> Matrix<N> {
        tabulate(|k| {
            if self.middle.contains(&k) {
                return unit(k);
            }
            let mut column = column(k).unwrap_or([f64::NAN; N]);
            column[self.middle.clone()].fill(0.0);
            column
        })
    }

    /// [`Self::converge`], which for a [dear](is_dear) system is rough until it is near the `last` answer.
    fn search(&self, start: [f64; N], is_last: bool) -> Option<Trial<N>> {
        if self.effort == Effort::Quick || !is_dear(self.system) {
            return self.converge(start);
        }
        let rough =
            Self { effort: Effort::Scouting, middle: self.middle.clone(), ..*self }.converge(start)?;
        if is_last { self.converge(rough.strengths) } else { Some(rough) }
    }

    /// Broyden's method while it does well, and damped Newton steps when it does not.
    fn converge(&self, start: [f64; N]) -> Option<Trial<N>> {
        let [tolerance, round_off] =
            [self.effort, Effort::Thorough].each(|effort| 3.0 * effort.tolerances().state);
        let stalled = if S::IS_CUSTOM { STALLED_IF_DERIVED } else { STALLED };
        let mut trial = self.attempt(start, None)?;
        let (mut jacobian, mut fresh) = (self.rough_jacobian(&trial), false);
        let (mut damping, mut refreshes) = (1.0_f64, self.effort.tolerances().jacobians);
        for _ in 0..self.effort.tolerances().shooting_iterations {
            let newton = solve_columns(&jacobian, trial.miss.each(|miss| -miss));
            let size = largest(newton);
            if size <= tolerance.min((WEAK_WAVES * largest(trial.strengths)).max(round_off)) {
                return Some(trial);
            }
            let fraction = damping.min(LONGEST_STEP / size);
            let step = newton.each(|change| change * fraction);
            let next = size
                .is_finite()
                .then(|| self.attempt(add_scaled(&trial.strengths, 1.0, &step), Some(&trial)));
            let progress = |next: &Trial<N>| largest(solve_columns(&jacobian, next.miss)) / size;
            match next.flatten().filter(|next| progress(next) < 1.0 - SUFFICIENT_DECREASE * fraction) {
                Some(next) => {
                    let surprise =
                        difference(&difference(&next.miss, &trial.miss), &combination(&jacobian, &step));
                    for k in 0..N {
                        jacobian[k] = add_scaled(&jacobian[k], step[k] / dot(&step, &step), &surprise);
                    }
                    (trial, fresh, damping) = (next, false, (3.0 * damping).min(1.0));
                }
                // Round-off in the wave curves stops further progress.
                None if fresh && size <= (100.0 * tolerance).max(stalled) => return Some(trial),
                None if fresh && damping > LEAST_DAMPING && size.is_finite() => {
                    damping = 0.3 * fraction;
                }
                None if fresh || refreshes == 0 => return None,
                None => (jacobian, fresh, refreshes) = (self.jacobian(&trial), true, refreshes - 1),
            }
        }
        None
    }

    /// Whether wave `k` is one fan whose speeds never turn back, or one shock that no part of itself
    /// would outrun (Liu's condition).
    fn is_simple(&self, trial: &Trial<N>, k: usize, slack: f64) -> bool {
        const PARTS: u32 = 32;
        let (whole, side) =
            (trial.pattern.waves[k], if k < self.middle.start { Side::Left } else { Side::Right });
        let ahead = trial.pattern.state(side.pick(k, k + 1));
        let slack = slack.max(STALLED * self.system.fastest(ahead).max(whole.speeds[0].abs()));
        let mut last = whole.speeds[side as usize];
        self.system.is_contact(k)
            || (1..=PARTS).all(|part| {
                let strength = trial.strengths[k] * f64::from(part) / f64::from(PARTS);
                self.cross(ahead, k, side, strength).is_none_or(|wave| {
                    let speed = wave.speeds[side.other() as usize];
                    let lead = (speed - last) * side.sign();
                    last = if whole.kind == WaveKind::Rarefaction { speed } else { last };
                    lead <= slack
                })
            })
    }

    /// Checks that the waves are in order and that each shock meets Lax's condition.
    fn classical(&self, trial: Trial<N>) -> Result<Pattern<N>, SolveError> {
        let (system, mut pattern) = (self.system, trial.pattern);
        let spread = pattern.waves[N - 1].speeds[1] - pattern.waves[0].speeds[0];
        let slack = self.effort.tolerances().speed_overlap * spread.abs();
        let mut previous = f64::NEG_INFINITY;
        for k in 0..N {
            let Wave { kind, speeds: [first, last], .. } = pattern.waves[k];
            let mut is_classical = previous <= first + slack && first <= last + slack;
            if pattern.jump(system, k, k + 1) <= NEGLIGIBLE {
                pattern.waves[k].kind = WaveKind::None;
            } else if kind == WaveKind::Shock {
                is_classical &= system.speed(pattern.state(k), k) + slack >= first
                    && system.speed(pattern.state(k + 1), k) - slack <= first;
            }
            let is_watched = self.effort == Effort::Thorough && (S::IS_CUSTOM || system.may_be_non_convex());
            if !is_classical || (is_watched && !self.is_simple(&trial, k, slack)) {
                return Err(SolveError::NotClassical);
            }
            previous = last;
        }
        Ok(pattern)
    }
}
