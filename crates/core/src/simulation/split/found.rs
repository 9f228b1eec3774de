//! What the lines of a sweep have found. It does not depend on their order, or on who stepped them.

use super::cuboid::{Cuboid, widen};
use super::entries::Entries;
use crate::math::exact_sum::SizedSum;
use crate::ranks::Wire;
use crate::simulation::convexity::NOT_CONVEX;
use crate::simulation::driven::{DRAINED, NO_VALUE, STIFF_FRONT};
use crate::simulation::time_step::{INADMISSIBLE, NOT_HYPERBOLIC};

/// Why a sweep cannot stand. Of several, the least counts.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Failure {
    /// No shorter step would help.
    Unsupported(usize, &'static str),
    /// A boundary allows only a step of this length.
    TooLong(f64),
    /// Repair has not mended this cell, for this likely cause.
    Inadmissible(usize, &'static str),
}

const CAUSES: [&str; 6] = [INADMISSIBLE, NOT_HYPERBOLIC, NO_VALUE, DRAINED, NOT_CONVEX, STIFF_FRONT];

impl Failure {
    /// The same at the `cell` that its own stands for.
    pub(super) fn at(self, cell: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Inadmissible(place, cause) => Self::Inadmissible(cell(place), cause),
            Self::Unsupported(place, cause) => Self::Unsupported(cell(place), cause),
            Self::TooLong(_) => self,
        }
    }
}

impl Wire for Failure {
    fn put(&self, out: &mut Vec<u8>) {
        let index = |cause| CAUSES.iter().position(|&known| known == cause).unwrap_or(0);
        match *self {
            Self::Unsupported(cell, cause) => (0_u8, cell, index(cause), 0.0),
            Self::TooLong(dt) => (1, 0, 0, dt),
            Self::Inadmissible(cell, cause) => (2, cell, index(cause), 0.0),
        }
        .put(out);
    }

    fn take(input: &mut &[u8]) -> Self {
        match <(u8, usize, usize, f64)>::take(input) {
            (0, cell, cause, _) => Self::Unsupported(cell, CAUSES[cause]),
            (1, .., dt) => Self::TooLong(dt),
            (_, cell, cause, _) => Self::Inadmissible(cell, CAUSES[cause]),
        }
    }
}

/// Only the cells that are kept count.
#[derive(Default)]
pub(crate) struct Found {
    pub(super) speed: f64,
    pub(super) density: f64,
    pub(super) fallbacks: u64,
    pub(super) exact_solves: u64,
    /// What has entered of each quantity, in the order of a line's rows.
    pub(super) gains: Vec<SizedSum>,
    /// A box of the mesh around the cells that have taken a step.
    pub(super) changed: Cuboid,
    pub(super) failure: Option<Failure>,
    /// Whether a repair has come near a seam, so that a narrow [overlap](super::halos::Overlap) does not do.
    pub(super) is_cramped: bool,
    /// These stay with the rank that found them.
    pub(super) shocks: Entries,
    pub(super) memories: Entries,
}

impl Found {
    pub(super) fn new(quantities: usize) -> Self {
        Self { gains: vec![SizedSum::ZERO; quantities], ..Self::default() }
    }

    pub(super) fn fail(&mut self, failure: Failure) {
        self.failure = self.failure.filter(|own| *own <= failure).or(Some(failure));
    }

    pub(super) fn merge(&mut self, other: Self) {
        (self.speed, self.density) = (self.speed.max(other.speed), self.density.max(other.density));
        self.fallbacks += other.fallbacks;
        self.exact_solves += other.exact_solves;
        self.gains.iter_mut().zip(&other.gains).for_each(|(own, other)| own.merge(other));
        widen(&mut self.changed, &other.changed);
        other.failure.into_iter().for_each(|failure| self.fail(failure));
        self.is_cramped |= other.is_cramped;
        self.shocks.extend(other.shocks);
        self.memories.extend(other.memories);
    }
}

impl Wire for Found {
    fn put(&self, out: &mut Vec<u8>) {
        ([self.speed, self.density], [self.fallbacks, self.exact_solves], self.failure, self.is_cramped)
            .put(out);
        self.gains.put(out);
        self.changed.put(out);
    }

    fn take(input: &mut &[u8]) -> Self {
        let ([speed, density], [fallbacks, exact_solves], failure, is_cramped) = Wire::take(input);
        let (gains, changed) = Wire::take(input);
        Self {
            speed,
            density,
            fallbacks,
            exact_solves,
            gains,
            changed,
            failure,
            is_cramped,
            ..Self::default()
        }
    }
}
