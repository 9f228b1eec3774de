//! The length of a step: what the waves, the forcing and the ends allow, and what to try when it fails.

use super::convexity::NOT_CONVEX;
use super::domain::Domain;
use super::driven;
use super::ends::Ends;
use super::report::{Breakdown, Progress};
use crate::system::System;

/// How often one step is tried before the run counts as broken. Halving so often gains a factor of 1e12.
pub(super) const ATTEMPTS: u64 = 40;

/// Waves from a jump can outrun those of the data, so the first step takes them to be this much faster.
pub(super) const FIRST_STEP_MARGIN: f64 = 2.0;

/// The waves that a step makes may exceed the CFL number by this factor, or cross one cell.
const CFL_OVERSHOOT: f64 = 1.2;

/// The shortest retry of a step that they outran, over that step. Their speed may be an artefact of it.
const SHORTEST_RETRY: f64 = 0.01;

/// After each failed repair, the HLL flux widens its wave speeds by this much more, up to 1.
const HLL_WIDENING: f64 = 0.25;

/// A step grows by up to this share to reach the time asked for, so that round-off leaves no sliver.
const SLIVER: f64 = 1e-9;

pub(super) const INADMISSIBLE: &str = "no step keeps the state admissible";
pub(super) const NOT_HYPERBOLIC: &str = "no step keeps the state admissible: the flow may be leaving the states in which the system is hyperbolic";
pub(super) const TOO_FAST: &str = "the waves are too fast for any time step";

/// The cause of a cell that no step mends.
pub(super) fn inadmissible_for<S: System<N>, const N: usize>(system: &S) -> &'static str {
    if system.derived().is_some_and(|derived| derived.0.may_have_no_speeds) {
        NOT_HYPERBOLIC
    } else {
        INADMISSIBLE
    }
}

/// What limits the steps of a run, besides its state.
pub(super) struct Limits {
    /// `cfl dx`: how far the fastest wave may travel.
    pub reach: f64,
    /// How far the waves that a step makes may travel in it.
    most_reach: f64,
}

/// One try at a step.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub dt: f64,
    /// The time that it reaches.
    pub time: f64,
    pub hll_widening: f64,
}

impl Attempt {
    /// About `dt` long from `now`, and no further than `until`. `None` if that is no step.
    pub(super) fn new(dt: f64, [now, until]: [f64; 2], hll_widening: f64) -> Option<Self> {
        let time = if now + dt * (1.0 + SLIVER) >= until { until } else { now + dt };
        let dt = time - now;
        (dt > 0.0 && dt.is_finite()).then_some(Self { dt, time, hll_widening })
    }

    /// The next try, if this one left a cell inadmissible.
    pub(super) fn halved(&self, span: [f64; 2]) -> Option<Self> {
        Self::new(0.5 * self.dt, span, (self.hll_widening + HLL_WIDENING).min(1.0))
    }
}

impl Limits {
    pub(super) fn new(cfl: f64, spacing: f64) -> Self {
        Self { reach: cfl * spacing, most_reach: (CFL_OVERSHOOT * cfl).max(1.0) * spacing }
    }

    /// The longest step towards `until` that the waves, the source and the ends allow.
    pub(super) fn propose<S: System<N>, const N: usize>(
        &self,
        domain: &mut Domain<S, N>,
        ends: &Ends<N>,
        progress: &Progress,
        until: f64,
    ) -> Result<f64, Breakdown> {
        let (span, dt) = ([progress.time, until], (self.reach / progress.speed).min(until - progress.time));
        let dt = driven::longest_step(domain, progress, until, dt);
        ends.longest_step(domain, span, dt, self.reach)
            .map_err(|cell| domain.breakdown(progress, cell, NOT_CONVEX))
    }

    /// Whether the waves of this `speed`, which a step made, did not outrun it.
    pub(super) fn allow(&self, attempt: &Attempt, speed: f64) -> bool {
        speed * attempt.dt <= self.most_reach
    }

    /// The next try, if they did.
    pub(super) fn shortened(&self, attempt: &Attempt, speed: f64, span: [f64; 2]) -> Option<Attempt> {
        let dt = (self.reach / speed).max(SHORTEST_RETRY * attempt.dt);
        Attempt::new(dt, span, attempt.hll_widening)
    }
}
