//! Fast, robust simulation of flows with shocks in one, two and three dimensions, built on the
//! generalized Riemann problem (GRP).
//!
//! A [`Case`] is a case file, and does all that the `wavefan` command does:
//!
//! ```
//! use wavefan::{Case, RunOptions};
//!
//! fn main() -> Result<(), wavefan::Error> {
//!     let result = Case::load("sod")?.run(RunOptions::new())?;
//!     println!("{:?}", result.variable("rho"));
//!     Ok(())
//! }
//! ```
//!
//! Beneath it, a [`Model`] holds the solvers and schemes of one of the [`systems`] or of your own
//! [`System`]. Turn off the default `cli` feature to leave out the command line and its plots.

mod case;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod converge;
mod derived;
mod digits;
mod error;
mod exact;
mod fronts;
mod job;
mod memory;
mod output;
#[cfg(feature = "cli")]
mod plot;
mod quantity;
mod run;
mod stepping;

pub use case::{Case, Columns};
pub use converge::{Study, StudyRow};
pub use error::{Error, ErrorKind};
pub use exact::Norms;
pub use fronts::FrontHistory;
#[doc(hidden)]
pub use job::Job;
pub use output::Stored;
pub use quantity::Quantity;
pub use run::{Comparison, Frame, Gauge, RunOptions, RunResult};
#[doc(hidden)]
pub use stepping::AnySimulation;
pub use wavefan_core::{
    Axes, Balance, Batch, BatchError, Boundary, Breakdown, Constraint, Counters, Front, FrontKind, Grid,
    GrpProblem, GrpSolution, Inadmissible, Input, InstructionSet, Limiter, Materials, Mesh, MeshProblem,
    MeshSide, MeshSimulation, Method, Model, Patch, Piston, Point, Problem, Real, RegionDerivatives,
    RiemannSolution, RiemannWave, Roles, Scheme, SetupError, Simulation, SolveError, Solver, System, Wave,
    WaveKind, systems,
};

/// Seeded and quick; `PROPTEST_CASES` makes a fuzzing run of it.
#[cfg(test)]
fn fuzz_config() -> proptest::test_runner::Config {
    let seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases: 3000,
        rng_seed: seed,
        failure_persistence: None,
        ..Default::default()
    }
}
