//! The public face of a system: every solver and scheme, with plain slices for states.

mod batch;
mod grp;
mod interface;
mod interface_grp;
mod materials;
mod outlined;
mod riemann;
mod states;

use crate::axes::{Axes, Components};
use crate::physics::Physics;
use crate::ranks::Ranks;
use crate::riemann::SolveError;
use crate::roles::Roles;
use crate::simulation::{
    Material, MeshPhysics, MeshProblem, MeshSimulation, Part, Problem, SetupError, Simulation, mesh_physics,
};
use crate::system::System;
pub use batch::{Batch, BatchError};
pub use grp::{GrpProblem, GrpSolution, RegionDerivatives};
pub use materials::Materials;
use outlined::Outlined;
pub use riemann::{RiemannSolution, RiemannWave};
use states::States;
use std::any::Any;
use std::sync::Arc;

/// A system of equations with its solvers and schemes. Cloning is cheap.
///
/// ```
/// use wavefan_core::systems::ShallowWater;
/// use wavefan_core::{Model, WaveKind};
///
/// let water = Model::new(ShallowWater::new(9.81)?);
/// let dam_break = water.riemann(&[2.0, 0.0], &[1.0, 0.0])?;
/// assert_eq!(dam_break.waves()[1].kind, WaveKind::Shock);
/// assert!((dam_break.sample(0.0)[0] - 1.4538).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Model(Arc<dyn AnySystem>);

trait AnySystem: Send + Sync {
    fn variables(&self) -> &[&'static str];
    fn conserved_names(&self) -> &[&'static str];
    fn roles(&self) -> Roles;
    fn axes(&self) -> Axes;
    fn vacuum(&self) -> Option<Vec<f64>>;
    fn fastest(&self, q: &[f64]) -> f64;
    fn check(&self, q: &[f64]) -> Result<(), SolveError>;
    fn mean(&self, states: &[(f64, &[f64])]) -> Result<Vec<f64>, SolveError>;
    fn riemann(&self, left: &[f64], right: &[f64]) -> Result<RiemannSolution, SolveError>;
    fn grp(&self, problem: &GrpProblem) -> Result<GrpSolution, SolveError>;
    fn batch(&self, batch: &Batch, out: &mut [f64]) -> Result<(), BatchError>;
    /// A `Box<dyn Material<N>>`.
    fn material(&self) -> Box<dyn Any>;
    /// With these materials, which have its variables.
    fn simulate(&self, materials: &[Model], problem: &Problem) -> Result<Simulation, SetupError>;
    /// `None` if it does not have these dimensions.
    fn mesh_physics(&self, dimensions: usize) -> Option<Box<dyn MeshPhysics>>;
}

struct Typed<S, const N: usize>(S, [Vec<&'static str>; 2]);

impl<S: System<N>, const N: usize> AnySystem for Typed<S, N> {
    fn variables(&self) -> &[&'static str] {
        &self.1[0]
    }
    fn conserved_names(&self) -> &[&'static str] {
        &self.1[1]
    }
    fn roles(&self) -> Roles {
        S::ROLES
    }
    fn axes(&self) -> Axes {
        match (self.0.along(1).is_some(), self.0.along(2).is_some()) {
            (false, _) if S::IS_CUSTOM => Axes::LINE,
            (true, false) => S::AXES.in_a_plane(),
            _ => S::AXES,
        }
    }
    fn vacuum(&self) -> Option<Vec<f64>> {
        self.0.vacuum().map(|q| self.0.shown(&q))
    }
    fn fastest(&self, q: &[f64]) -> f64 {
        self.0.padded(q).map_or(f64::NAN, |q| self.0.fastest(&q))
    }
    fn check(&self, q: &[f64]) -> Result<(), SolveError> {
        self.0.checked_slice(q).map(|_| ())
    }
    fn mean(&self, states: &[(f64, &[f64])]) -> Result<Vec<f64>, SolveError> {
        let (mut sum, total) = ([0.0; N], states.iter().map(|state| state.0).sum::<f64>());
        for (weight, q) in states {
            sum = crate::math::real::add_scaled(
                &sum,
                weight / total,
                &self.0.conserved(&self.0.checked_slice(q)?),
            );
        }
        Ok(self.0.shown(&self.0.primitive_or_vacuum(&sum)))
    }
    fn riemann(&self, left: &[f64], right: &[f64]) -> Result<RiemannSolution, SolveError> {
        riemann::solve(&self.0, left, right).map(|pattern| RiemannSolution::new(&self.0, pattern))
    }
    fn grp(&self, problem: &GrpProblem) -> Result<GrpSolution, SolveError> {
        grp::solve(&self.0, problem)
    }
    fn batch(&self, batch: &Batch, out: &mut [f64]) -> Result<(), BatchError> {
        batch::solve(&self.0, batch, out)
    }
    fn material(&self) -> Box<dyn Any> {
        Box::new(Box::new(self.0.clone()) as Box<dyn Material<N>>)
    }
    fn simulate(&self, materials: &[Model], problem: &Problem) -> Result<Simulation, SetupError> {
        let boxes: Vec<_> = materials.iter().map(|model| model.0.material()).collect();
        let materials = boxes.iter().filter_map(|own| own.downcast_ref::<Box<dyn Material<N>>>());
        Simulation::new(&materials.map(Box::as_ref).collect::<Vec<_>>(), problem)
    }
    fn mesh_physics(&self, dimensions: usize) -> Option<Box<dyn MeshPhysics>> {
        mesh_physics(&self.0, dimensions).filter(|_| self.axes().allow(dimensions))
    }
}

impl Model {
    /// Compiles every solver and scheme for `system`.
    pub fn new<S: System<N>, const N: usize>(system: S) -> Self {
        const { assert!(S::ROLES.fit(N), "`System::ROLES` must name different variables of the system") };
        const {
            assert!(
                S::AXES.fit(N),
                "`System::AXES` must name different variables of the system, for each axis"
            )
        };
        let names = system.names();
        Self(Arc::new(Typed(Outlined(system), names)))
    }

    /// The names of the primitive variables, in the order of every state.
    pub fn variables(&self) -> &[&'static str] {
        self.0.variables()
    }

    /// The names of the conserved quantities.
    pub fn conserved_names(&self) -> &[&'static str] {
        self.0.conserved_names()
    }

    /// The names of the primitive variables on a mesh of so many `dimensions`, if the system [has them](System::AXES).
    /// The velocities `v` and `w` that a fluid gains follow its own.
    pub fn variables_in(&self, dimensions: usize) -> Option<Vec<&'static str>> {
        self.names_in(dimensions).map(|[variables, _]| variables)
    }

    /// The same for the conserved quantities. A fluid has `momentum_x`, `momentum_y` and `momentum_z`.
    pub fn conserved_names_in(&self, dimensions: usize) -> Option<Vec<&'static str>> {
        self.names_in(dimensions).map(|[_, quantities]| quantities)
    }

    fn names_in(&self, dimensions: usize) -> Option<[Vec<&'static str>; 2]> {
        let own = [self.variables(), self.conserved_names()];
        let components = Components::new(self.0.axes(), own[0].len(), self.0.roles().velocity, dimensions);
        if dimensions == 1 { Some(own.map(Vec::from)) } else { Some(components?.names(own)) }
    }

    /// Checks that a primitive state is admissible, or the vacuum.
    pub fn check(&self, state: &[f64]) -> Result<(), SolveError> {
        self.0.check(state)
    }

    /// The state whose conserved quantities are the weighted mean of those of `states`, each given
    /// as (weight, primitive state). With quadrature weights, that is what a cell holds.
    pub fn mean(&self, states: &[(f64, &[f64])]) -> Result<Vec<f64>, SolveError> {
        self.0.mean(states)
    }

    /// The exact solution of the Riemann problem between two primitive states.
    pub fn riemann(&self, left: &[f64], right: &[f64]) -> Result<RiemannSolution, SolveError> {
        self.0.riemann(left, right)
    }

    /// Solves a generalized Riemann problem.
    pub fn grp(&self, problem: &GrpProblem) -> Result<GrpSolution, SolveError> {
        self.0.grp(problem)
    }

    /// Solves many Riemann problems or generalized ones at once. See [`Batch`] for the layout of `out`.
    pub fn solve_batch(&self, batch: &Batch, out: &mut [f64]) -> Result<(), BatchError> {
        self.0.batch(batch, out)
    }

    /// Checks a problem and starts a run of it at t = 0.
    pub fn simulate(&self, problem: &Problem) -> Result<Simulation, SetupError> {
        self.0.simulate(std::slice::from_ref(self), problem)
    }

    /// The same in two or three dimensions.
    pub fn simulate_mesh(&self, problem: &MeshProblem) -> Result<MeshSimulation, SetupError> {
        MeshSimulation::new(self.0.mesh_physics(problem.dimensions()), problem)
    }

    /// This rank's part of such a problem. Not part of the stable API.
    #[doc(hidden)]
    pub fn part_of(&self, problem: &MeshProblem, ranks: &Ranks) -> Part {
        problem.part_for(self.0.mesh_physics(problem.dimensions()).as_deref(), ranks)
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Model").field(&self.variables()).finish()
    }
}
