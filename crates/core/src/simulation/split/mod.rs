//! A problem on a mesh, advanced by sweeps of the line schemes along each axis.
#![allow(unused)]

mod problem;

use super::input::SetupError;
use super::report::{Balance, Breakdown, Counters};
use crate::math::instruction_set::InstructionSet;
use crate::mesh::{Mesh, Point};
use crate::scheme::Scheme;
pub use problem::{MeshProblem, MeshSource, Patch};

/// A run in two or three dimensions, from [`Model::simulate_mesh`](crate::Model::simulate_mesh).
#[derive(Debug)]
pub struct MeshSimulation {}

impl MeshSimulation {
    /// Takes one time step, which ends at `until` at the latest. Does nothing at or past `until`.
    /// After an error the state is still that of the last step that succeeded.
    pub fn step(&mut self, until: f64) -> Result<(), Breakdown> {
        todo!()
    }
    /// Steps until the time is exactly `time`.
    pub fn advance_to(&mut self, time: f64) -> Result<(), Breakdown> {
        todo!()
    }
    /// The time reached.
    pub fn time(&self) -> f64 {
        todo!()
    }
    /// The work done so far.
    pub fn counters(&self) -> Counters {
        todo!()
    }
    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        todo!()
    }
    /// The scheme, with the CFL number in use. That of a corrected `grp5` is at most 0.85, or 0.75 in three dimensions.
    pub fn scheme(&self) -> &Scheme {
        todo!()
    }
    /// The order of accuracy on smooth flow: 4 for `grp5` without a bed, an axis or a source, and otherwise 2, or 1 for Godunov's method.
    pub fn order(&self) -> usize {
        todo!()
    }
    /// The instructions that the kernels run on.
    pub fn instruction_set(&self) -> InstructionSet {
        todo!()
    }
    /// The number of threads in use.
    pub fn threads(&self) -> usize {
        todo!()
    }
    /// For each primitive variable, its value in each cell. Solid cells hold NaN.
    ///
    /// Between the times that steps were asked to reach, this finishes a sweep on a copy, which can fail.
    pub fn values(&mut self) -> Result<Vec<Vec<f64>>, Breakdown> {
        todo!()
    }
    /// The primitive state at `point`, linear between the centres of the cells around it that are not solid. NaN if all are.
    pub fn sample(&mut self, point: Point) -> Result<Vec<f64>, Breakdown> {
        todo!()
    }
    /// The mean height of the bed in each cell, if there is a bed. Solid cells hold NaN.
    pub fn bed(&self) -> Option<&[f64]> {
        todo!()
    }
    /// Whether each cell is solid, if any is.
    pub fn solids(&self) -> Option<&[bool]> {
        todo!()
    }
    /// The total and the drift of each conserved quantity.
    pub fn balances(&self) -> Vec<Balance> {
        todo!()
    }
    /// Passes on the whole state in parts. From all of them in one row, [`Self::restore`] continues bit for bit. The
    /// first number is a version of the layout (3), and the first eight are as in a run on a line.
    pub fn checkpoint<E>(&self, take: impl FnMut(&[f64]) -> Result<(), E>) -> Result<(), E> {
        todo!()
    }
    /// Takes the state from a [`Self::checkpoint`] of the same problem.
    pub fn restore(&mut self, checkpoint: &[f64]) -> Result<(), SetupError> {
        todo!()
    }
}
