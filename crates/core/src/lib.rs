//! The numerics of wavefan: exact Riemann and generalized Riemann (GRP) solvers for hyperbolic
//! balance laws, and one-step finite-volume schemes built on them.
//!
//! The method is that of J. Qian, J. Li and S. Wang, *The generalized Riemann problems for
//! compressible fluid flows: Towards high order*, J. Comput. Phys. 259 (2014) 358–389.
//!
//! Wrap one of the [`systems`], or your own [`System`], in a [`Model`]. That solves Riemann problems,
//! a [`GrpProblem`] or a [`Batch`], and starts a [`Simulation`] of a [`Problem`]. The `wavefan` crate
//! re-exports all of this, and adds case files and outputs.

mod axes;
mod custom;
mod derived;
mod expression;
mod forcing;
mod front;
mod grid;
mod grp;
mod line;
mod math;
mod mesh;
mod model;
mod physics;
mod ranks;
mod riemann;
mod roles;
mod scheme;
mod simulation;
mod state;
mod system;
pub mod systems;
mod tape;
mod tracking;
mod vacuum;
mod wave;

pub use axes::Axes;
pub use front::{Front, FrontKind, Piston};
pub use grid::Grid;
pub use math::instruction_set::InstructionSet;
pub use math::real::Real;
pub use mesh::{Mesh, MeshSide, Point};
pub use model::{
    Batch, BatchError, GrpProblem, GrpSolution, Materials, Model, RegionDerivatives, RiemannSolution,
    RiemannWave,
};
pub use physics::Inadmissible;
pub use riemann::SolveError;
pub use roles::Roles;
pub use scheme::{Limiter, Method, Scheme, Solver};
pub use simulation::{
    Balance, Boundary, Breakdown, Counters, Input, MeshProblem, MeshSimulation, Patch, Problem, SetupError,
    Simulation,
};
pub use system::{Constraint, System};
pub use wave::{Wave, WaveKind};

/// Shared with the `wavefan` crate of the same version. Not part of the stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::custom::{Custom, CustomLaw, Definition, DerivedField, Flaw, Subject};
    pub use crate::expression::{Coefficients, Expression, Function, Operation, Term};
    pub use crate::forcing::TypedSource;
    pub use crate::math::exact_sum::ExactSum;
    pub use crate::math::jet::Series;
    pub use crate::math::quadrature::GAUSS_4;
    pub use crate::math::roots::decreasing_root;
    pub use crate::math::sparse::{Sparse, store};
    pub use crate::math::volume::Variation;
    pub use crate::ranks::{Link, Ranks, Wire};
    pub use crate::simulation::{MeshSource, Part, UNSTARTED_MESH, checkpoint_progress};
}
