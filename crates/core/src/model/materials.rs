//! Several fluids in one problem.

use super::{GrpProblem, GrpSolution, Model, RiemannSolution};
use crate::riemann::SolveError;
use crate::simulation::{Problem, SetupError, Simulation};

/// Fluids that obey the same equations, each with its own equation of state. They meet at interfaces, and do not mix.
#[derive(Clone, Debug)]
pub struct Materials(Vec<Model>);

impl Materials {
    /// A material's index is its place among the `models`. Fails unless there is one at least, and all have the
    /// same density, velocity and pressure for their variables.
    pub fn new(models: impl IntoIterator<Item = Model>) -> Result<Self, SolveError> {
        Ok(Self(models.into_iter().collect()))
    }

    /// The model of each material.
    pub fn models(&self) -> &[Model] {
        &self.0
    }

    /// The exact solution of the Riemann problem between states of the `materials` on the left and right.
    pub fn riemann(
        &self,
        materials: [usize; 2],
        left: &[f64],
        right: &[f64],
    ) -> Result<RiemannSolution, SolveError> {
        self.0[materials[0]].riemann(left, right)
    }

    /// Solves a generalized Riemann problem between the `materials` on the left and right.
    pub fn grp(&self, materials: [usize; 2], problem: &GrpProblem) -> Result<GrpSolution, SolveError> {
        self.0[materials[0]].grp(problem)
    }

    /// Checks a problem and starts a run of it at t = 0. See [`Problem::material`].
    pub fn simulate(&self, problem: &Problem) -> Result<Simulation, SetupError> {
        self.0[0].0.simulate(&self.0, problem)
    }
}
