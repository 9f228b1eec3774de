//! The classical Riemann problem.

pub(crate) mod approximate;
pub(crate) mod curve;
mod general;
pub(crate) mod hll;
mod hugoniot;
pub(crate) mod paired;
pub(crate) mod pattern;
pub(crate) mod piston;
pub(crate) mod scalar;
mod tolerances;
pub(crate) mod vacuum;

use crate::physics::{Inadmissible, Physics};
use crate::system::System;
use pattern::Pattern;
pub(crate) use tolerances::Effort;

/// Why a Riemann problem or a generalized one has no answer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SolveError {
    /// A given state is not physical.
    Inadmissible(Inadmissible),
    /// The arguments do not fit the system or one another.
    Invalid(String),
    /// The search for a solution made of shocks, contacts and fans failed.
    NotFound,
    /// The waves that connect the states overlap, or break the entropy condition.
    NotClassical,
    /// Several solutions are admissible.
    NotUnique,
    /// Two wave speeds meet, so the solution has no Taylor series in time.
    Degenerate,
}

impl std::error::Error for SolveError {}

impl std::fmt::Display for SolveError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Inadmissible(fault) => return fault.fmt(f),
            Self::Invalid(message) => message,
            Self::NotFound => "no classical solution of this Riemann problem was found",
            Self::NotClassical => {
                "this Riemann problem has no classical solution: its waves overlap, or are compound because \
                 the flux is not convex"
            }
            Self::NotUnique => "this Riemann problem has more than one admissible solution",
            Self::Degenerate => "the time derivatives cannot be found: two wave speeds are too close",
        })
    }
}

impl From<Inadmissible> for SolveError {
    fn from(fault: Inadmissible) -> Self {
        Self::Inadmissible(fault)
    }
}

/// The exact solution between two admissible or empty states.
pub(crate) fn solve<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
    effort: Effort,
) -> Result<Pattern<N>, SolveError> {
    if let Some(waves) = system.closed_riemann(left, right) {
        let pattern = Pattern { left: *left, waves };
        return pattern.is_finite().then_some(pattern).ok_or(SolveError::NotFound);
    }
    if const { N == 1 && !S::IS_CONVEX } && scalar::serves(system) {
        let pattern = Pattern { left: *left, waves: [scalar::solve(system, [left, right], effort); N] };
        return pattern.is_finite().then_some(pattern).ok_or(SolveError::NotFound);
    }
    if system.is_ambiguous(left, right) {
        return Err(SolveError::NotUnique);
    }
    // Iterations run in one orientation, so mirrored problems get mirrored answers.
    let (a, b) = (system.scales(left), system.scales(right));
    let tilt: f64 = (0..N).map(|i| (a[i] - b[i]) / (a[i] + b[i])).sum();
    let is_even = (0..N).all(|k| system.is_contact(k) == system.is_contact(N - 1 - k));
    if tilt < 0.0 && is_even && system.mirror_signs().is_some() {
        let pattern = iterate(system, &system.mirrored(right), &system.mirrored(left), effort)?;
        return Ok(pattern.mirrored(system));
    }
    iterate(system, left, right, effort)
}

/// The same with the effort that suits an end or a front, which has no other flux as good.
pub(crate) fn solve_in_run<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
) -> Option<Pattern<N>> {
    // With a vacuum the quick solver gives up; without one, more effort seldom helps.
    let retry = |error| match system.vacuum() {
        Some(_) => solve(system, left, right, Effort::Thorough),
        None => Err(error),
    };
    solve(system, left, right, Effort::Quick).or_else(retry).ok()
}

fn iterate<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
    effort: Effort,
) -> Result<Pattern<N>, SolveError> {
    let direct = if system.is_vacuum(left) || system.is_vacuum(right) {
        Err(SolveError::NotFound)
    } else {
        general::solve(system, left, right, effort)
    };
    if direct.is_ok() || effort == Effort::Quick {
        return direct;
    }
    match vacuum::solve(system, left, right) {
        Some(pattern) => Ok(pattern),
        None => general::solve_by_continuation(system, left, right).or(direct),
    }
}
