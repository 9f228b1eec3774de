//! Checks a problem and turns it into a run.

use super::Simulation;
use super::engine::AnyEngine;
use super::input::{Input, SetupError};
use super::material::Material;
use super::problem::Problem;
use super::tracker::Tracker;
use crate::math::instruction_set::InstructionSet;
use crate::scheme::Scheme;

/// Below this CFL number a run would all but stand still, and no machine has more threads than this.
const LEAST_CFL: f64 = 1e-3;
const MOST_THREADS: usize = 1024;

impl Simulation {
    pub(crate) fn new<const N: usize>(
        materials: &[&dyn Material<N>],
        problem: &Problem,
    ) -> Result<Self, SetupError> {
        let &Problem { grid, scheme, instruction_set, .. } = problem;
        grid.check("x").map_err(|message| SetupError::new(Input::Grid, message))?;
        check(scheme, instruction_set, problem.threads)?;
        if let Some(piece) = problem.materials.iter().position(|&index| index >= materials.len()) {
            let message = format!(
                "there is no material {}: the last is {}",
                problem.materials[piece],
                materials.len() - 1
            );
            return Err(SetupError::new(Input::Initial(piece), message));
        }
        let engine: Box<dyn AnyEngine> = match materials {
            [only] if !scheme.is_tracking() && problem.pistons.is_empty() => {
                only.start(problem, 0, [true; 2])?.medium
            }
            _ => Box::new(Tracker::new(materials, problem)?),
        };
        Ok(Self {
            engine,
            count: materials[0].all_names()[0].len(),
            grid,
            scheme,
            instruction_set,
            threads: Problem::threads_for(grid.cells(), problem.threads),
        })
    }
}

/// Checks what does not depend on the system.
pub(super) fn check(
    scheme: Scheme,
    instruction_set: InstructionSet,
    threads: Option<usize>,
) -> Result<(), SetupError> {
    if !(LEAST_CFL..=1.0).contains(&scheme.cfl()) {
        let message = format!(
            "the CFL number must be from {LEAST_CFL} to 1, above which the scheme is unstable, but is {}",
            scheme.cfl()
        );
        return Err(SetupError::new(Input::Cfl, message));
    }
    let (method, limiters) = (scheme.method(), scheme.method().limiters());
    if let Some(limiter) = scheme.limiter().filter(|limiter| !limiters.contains(limiter)) {
        let names: Vec<_> = limiters.iter().map(|limiter| limiter.name()).collect();
        let takes = if names.is_empty() { "none".into() } else { names.join(", ") };
        let message =
            format!("{} cannot use the limiter {}; it takes {takes}", method.name(), limiter.name());
        return Err(SetupError::new(Input::Limiter, message));
    }
    if !instruction_set.is_available() {
        return Err(SetupError::new(
            Input::Machine,
            format!("this processor lacks {}", instruction_set.name()),
        ));
    }
    if threads.is_some_and(|most| !(1..=MOST_THREADS).contains(&most)) {
        return Err(SetupError::new(
            Input::Machine,
            format!("the number of threads must be from 1 to {MOST_THREADS}"),
        ));
    }
    Ok(())
}
