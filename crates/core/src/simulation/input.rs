//! The functions that a problem is given, and what is said when a part of it is unfit.

use crate::mesh::MeshSide;
use crate::physics::Inadmissible;
use crate::ranks::{Ranks, Wire};

/// Writes a state for a position or time, and tells how many values it had.
pub(super) type StateFn<'a> = dyn Fn(f64, &mut [f64]) -> usize + Send + Sync + 'a;

pub(super) fn state_fn<X, T: AsRef<[f64]>>(f: impl Fn(X) -> T) -> impl Fn(X, &mut [f64]) -> usize {
    move |x, out| {
        let values = f(x);
        if let Some(out) = out.get_mut(..values.as_ref().len()) {
            out.copy_from_slice(values.as_ref());
        }
        values.as_ref().len()
    }
}

/// The part of a [`Problem`](crate::Problem) that is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// The grid.
    Grid,
    /// The piece of initial data with this index.
    Initial(usize),
    /// The area.
    Area,
    /// The bed.
    Bed,
    /// The left boundary.
    LeftBoundary,
    /// The right boundary.
    RightBoundary,
    /// The CFL number.
    Cfl,
    /// The limiter.
    Limiter,
    /// The threads or the instruction set.
    Machine,
    /// A checkpoint.
    Checkpoint,
    /// The source.
    Source,
    /// The piston with this index.
    Piston(usize),
    /// A boundary of a mesh: its side, and its index among the patches of that side.
    Patch(MeshSide, usize),
    /// The solids.
    Solid,
    /// The method, or that it tracks.
    Scheme,
}

/// A problem that cannot be run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SetupError {
    /// The part at fault.
    pub input: Input,
    /// The variable at fault, if a state is not admissible.
    pub variable: Option<usize>,
    message: String,
}

impl std::error::Error for SetupError {}

impl std::fmt::Display for SetupError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl SetupError {
    pub(super) fn new(input: Input, message: impl Into<String>) -> Self {
        Self { input, variable: None, message: message.into() }
    }

    /// The first rank's error, on all of them.
    pub(super) fn agreed<T>(ranks: &Ranks, outcome: Result<T, Self>) -> Result<T, Self> {
        ranks.first_of(outcome.as_ref().err().cloned()).map_or(outcome, Err)
    }

    pub(super) fn checkpoint() -> Self {
        Self::new(Input::Checkpoint, "the checkpoint does not hold a state of this problem")
    }

    /// This error of a line whose variables are those of a mesh in this `order`, at a `place` of the mesh.
    pub(super) fn on_mesh(self, order: &[usize], place: &str) -> Self {
        let variable = self.variable.map(|own| order[own]);
        let message = if variable.is_some() { format!("{}, {place}", self.message) } else { self.message };
        Self { variable, message, ..self }
    }

    /// `place` is like `x = 0.5`.
    pub(super) fn inadmissible(input: Input, fault: &Inadmissible, place: &str) -> Self {
        Self { input, variable: Some(fault.variable), message: format!("{fault} at {place}") }
    }
}

impl Input {
    /// Each kind, with these indices.
    fn kinds(side: MeshSide, index: usize) -> [Self; 15] {
        use Input::*;
        let patch = Patch(side, index);
        [
            patch,
            Initial(index),
            Piston(index),
            Grid,
            Area,
            Bed,
            LeftBoundary,
            RightBoundary,
            Cfl,
            Limiter,
            Machine,
            Checkpoint,
            Source,
            Solid,
            Scheme,
        ]
    }
}

impl Wire for SetupError {
    fn put(&self, out: &mut Vec<u8>) {
        let (side, index) = match self.input {
            Input::Patch(side, index) => (side, index),
            Input::Initial(index) | Input::Piston(index) => (MeshSide::Left, index),
            _ => (MeshSide::Left, 0),
        };
        let kind = Input::kinds(side, index).iter().position(|&kind| kind == self.input);
        ([kind.unwrap_or(0), side as usize, index], self.variable, self.message.clone()).put(out);
    }

    fn take(input: &mut &[u8]) -> Self {
        let ([kind, side, index], variable, message): ([usize; 3], _, _) = Wire::take(input);
        Self { input: Input::kinds(MeshSide::ALL[side], index)[kind], variable, message }
    }
}
