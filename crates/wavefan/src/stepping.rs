//! A simulation on a line or on a mesh, behind one set of calls.

use crate::case::Columns;
use crate::error::Error;
use crate::fronts::FrontHistory;
use wavefan_core::internal::Ranks;
use wavefan_core::{
    Balance, Breakdown, Counters, Grid, InstructionSet, MeshSimulation, Point, Scheme, SetupError, Simulation,
};

/// What a time loop needs.
pub(crate) trait Steps {
    fn time(&self) -> f64;
    fn step(&mut self, until: f64) -> Result<(), Breakdown>;
}

macro_rules! steps {
    ($($kind:ty),*) => {$(
        impl Steps for $kind {
            fn time(&self) -> f64 {
                <$kind>::time(self)
            }

            fn step(&mut self, until: f64) -> Result<(), Breakdown> {
                <$kind>::step(self, until)
            }
        }
    )*};
}
steps!(Simulation, MeshSimulation, AnySimulation);

/// A simulation in any number of dimensions. Not part of the stable API.
#[doc(hidden)]
pub enum AnySimulation {
    Line(Box<Simulation>),
    Mesh(Box<MeshSimulation>),
}

macro_rules! either {
    ($any:expr, $simulation:ident => $call:expr) => {
        match $any {
            AnySimulation::Line($simulation) => $call,
            AnySimulation::Mesh($simulation) => $call,
        }
    };
}

impl AnySimulation {
    /// Only a line has fronts, materials, pistons and an area.
    pub fn line(&self) -> Option<&Simulation> {
        if let Self::Line(line) = self { Some(line) } else { None }
    }

    pub fn step(&mut self, until: f64) -> Result<(), Breakdown> {
        either!(self, simulation => simulation.step(until))
    }

    pub fn time(&self) -> f64 {
        either!(self, simulation => simulation.time())
    }

    pub fn counters(&self) -> Counters {
        either!(self, simulation => simulation.counters())
    }

    pub fn balances(&self) -> Vec<Balance> {
        either!(self, simulation => simulation.balances())
    }

    /// The grid along each axis.
    pub fn axes(&self) -> &[Grid] {
        match self {
            Self::Line(line) => std::slice::from_ref(line.grid()),
            Self::Mesh(mesh) => mesh.mesh().axes(),
        }
    }

    /// For each column, its present value in each cell.
    pub fn values(&mut self, columns: &Columns) -> Result<Vec<Vec<f64>>, Error> {
        match self {
            Self::Line(line) => columns.values(line),
            Self::Mesh(mesh) => columns.mesh_values(mesh),
        }
    }

    /// The mesh, if several ranks share it.
    pub(crate) fn shared(&self) -> Option<&MeshSimulation> {
        if let Self::Mesh(mesh) = self {
            Some(&**mesh).filter(|mesh| !mesh.part().ranks().is_alone())
        } else {
            None
        }
    }

    pub(crate) fn ranks(&self) -> Ranks {
        self.shared().map(|mesh| mesh.part().ranks().clone()).unwrap_or_default()
    }

    /// The tracked fronts now.
    pub fn fronts(&self, columns: &Columns) -> Result<FrontHistory, Error> {
        let variables = columns.variables();
        self.line()
            .map_or_else(|| Ok(FrontHistory::new(variables)), |line| FrontHistory::now(line, variables))
    }

    /// What a gauge at `point` reads.
    pub(crate) fn sample(&mut self, columns: &Columns, point: Point) -> Result<Vec<f64>, Error> {
        match self {
            Self::Line(line) => Ok(columns.sample(line, point[0])),
            Self::Mesh(mesh) => columns.mesh_sample(mesh, point),
        }
    }

    pub(crate) fn scheme(&self) -> Scheme {
        either!(self, simulation => *simulation.scheme())
    }

    pub(crate) fn order(&self) -> usize {
        match self {
            Self::Line(line) => line.scheme().method().order(),
            Self::Mesh(mesh) => mesh.order(),
        }
    }

    pub(crate) fn instruction_set(&self) -> InstructionSet {
        either!(self, simulation => simulation.instruction_set())
    }

    pub(crate) fn threads(&self) -> usize {
        either!(self, simulation => simulation.threads())
    }

    pub(crate) fn area(&self) -> Option<&[f64]> {
        self.line()?.area()
    }

    pub(crate) fn bed(&self) -> Option<&[f64]> {
        either!(self, simulation => simulation.bed())
    }

    pub(crate) fn is_tracking(&self) -> bool {
        self.line().is_some_and(Simulation::is_tracking)
    }

    /// Passes on the whole state in parts.
    pub(crate) fn checkpoint<E>(&self, mut take: impl FnMut(&[f64]) -> Result<(), E>) -> Result<(), E> {
        match self {
            Self::Line(line) => {
                let (start, averages) = line.checkpoint_parts();
                take(&start)?;
                averages.into_iter().try_for_each(take)
            }
            Self::Mesh(mesh) => mesh.checkpoint(take),
        }
    }

    pub(crate) fn restore(&mut self, checkpoint: &[f64]) -> Result<(), SetupError> {
        either!(self, simulation => simulation.restore(checkpoint))
    }
}

pub(crate) fn centres(grid: &Grid) -> Vec<f64> {
    (0..grid.cells()).map(|cell| grid.centre(cell)).collect()
}
