//! Several fluids in one problem.

use super::interface::{Fluid, Interface};
use super::{GrpProblem, GrpSolution, Model, RiemannSolution, interface_grp};
use crate::riemann::SolveError;
use crate::simulation::{Problem, SetupError, Simulation};

/// Fluids that obey the same equations, each with its own equation of state. They meet at interfaces, and do not mix.
///
/// ```
/// use wavefan_core::systems::{Euler, Polytropic};
/// use wavefan_core::{Materials, Model, WaveKind};
///
/// let water = Model::new(Euler::new(Polytropic::stiffened(4.4, 6e8)?));
/// let air = Model::new(Euler::new(Polytropic::ideal(1.4)?));
/// let burst = Materials::new([water, air])?.riemann([0, 1], &[1000.0, 0.0, 1e9], &[50.0, 0.0, 1e5])?;
/// let interface = burst.waves()[1];
/// assert_eq!(interface.kind, WaveKind::Contact);
/// assert!((interface.speeds[0] - 482.61).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Materials(Vec<Model>);

impl Materials {
    /// A material's index is its place among the `models`. Fails unless there is one at least. If there are
    /// several, all must have the same three variables, with the [roles](crate::Roles) of density, velocity and
    /// pressure.
    pub fn new(models: impl IntoIterator<Item = Model>) -> Result<Self, SolveError> {
        let models: Vec<Model> = models.into_iter().collect();
        let Some((first, rest)) = models.split_first() else {
            return Err(SolveError::Invalid("there must be at least one material".into()));
        };
        for (index, model) in (1..).zip(rest) {
            Fluid::new(first)?;
            Fluid::new(model)?;
            if model.variables() != first.variables() || model.0.roles() != first.0.roles() {
                return Err(SolveError::Invalid(format!(
                    "material {index} must have the variables of material 0 ({}), in the same roles",
                    first.variables().join(", ")
                )));
            }
        }
        Ok(Self(models))
    }

    /// The model of each material.
    pub fn models(&self) -> &[Model] {
        &self.0
    }

    /// The exact solution of the Riemann problem between states of the `materials` on the left and right.
    ///
    /// Between different materials there are four states, two of each, and the middle wave is a contact even if
    /// the density does not jump. Where the fluids part it is a vacuum, at the higher of their least pressures. So
    /// a liquid that leaves a gas behind, or faces a gas's vacuum, keeps a free surface at the gas's least pressure.
    pub fn riemann(
        &self,
        materials: [usize; 2],
        left: &[f64],
        right: &[f64],
    ) -> Result<RiemannSolution, SolveError> {
        if materials[0] == materials[1] {
            return self.model(materials[0])?.riemann(left, right);
        }
        Ok(Interface::solve(&self.fluids(materials)?, [left, right])?.spliced())
    }

    /// Solves a generalized Riemann problem between the `materials` on the left and right.
    ///
    /// Between different materials, the acoustic solver linearises each about its own state at the interface.
    pub fn grp(&self, materials: [usize; 2], problem: &GrpProblem) -> Result<GrpSolution, SolveError> {
        if materials[0] == materials[1] {
            return self.model(materials[0])?.grp(problem);
        }
        interface_grp::solve(&self.fluids(materials)?, problem)
    }

    fn model(&self, material: usize) -> Result<&Model, SolveError> {
        self.0.get(material).ok_or_else(|| {
            SolveError::Invalid(format!("there is no material {material}: the last is {}", self.0.len() - 1))
        })
    }

    fn fluids(&self, [left, right]: [usize; 2]) -> Result<[Fluid<'_>; 2], SolveError> {
        let (left, right) = (self.model(left)?, self.model(right)?);
        Ok([Fluid::new(left)?, Fluid::new(right)?])
    }

    /// Checks a problem and starts a run of it at t = 0. See [`Problem::material`].
    pub fn simulate(&self, problem: &Problem) -> Result<Simulation, SetupError> {
        self.0[0].0.simulate(&self.0, problem)
    }
}
