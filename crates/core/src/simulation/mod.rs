//! A problem on a grid, advanced in time.

mod atmosphere;
mod convexity;
mod domain;
mod driven;
mod ends;
mod engine;
mod initial;
mod input;
mod ledger;
mod material;
mod pool;
mod problem;
mod report;
mod setup;
mod split;
mod sweeper;
mod time_step;
mod tracker;

use crate::front::Front;
use crate::grid::Grid;
use crate::line::HALO;
use crate::math::instruction_set::InstructionSet;
use crate::scheme::Scheme;
pub use ends::Boundary;
use engine::AnyEngine;
pub use input::{Input, SetupError};
pub(crate) use material::Material;
pub use problem::Problem;
pub use report::{Balance, Breakdown, Counters, checkpoint_progress};
use report::{CAPTURED_LAYOUT, Progress, TRACKED_LAYOUT};
pub(crate) use split::{MeshPhysics, mesh_physics};
pub use split::{MeshProblem, MeshSimulation, MeshSource, Part, Patch, UNSTARTED_MESH};

/// A run in progress, from [`Model::simulate`](crate::Model::simulate).
///
/// ```
/// use wavefan_core::systems::{Euler, Polytropic};
/// use wavefan_core::{Grid, Model, Problem};
///
/// let air = Model::new(Euler::new(Polytropic::ideal(1.4)?));
/// let problem = Problem::new(Grid::new(0.0, 1.0, 100))
///     .initial_until(0.5, |_| [1.0, 0.0, 1.0])
///     .initial(|_| [0.125, 0.0, 0.1]);
/// let mut run = air.simulate(&problem)?;
/// run.advance_to(0.2)?;
/// let pressure = &run.values()[2];
/// assert!((pressure[70] - 0.30313).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Simulation {
    engine: Box<dyn AnyEngine>,
    /// How many variables a user sees. The engine's states may be padded.
    count: usize,
    grid: Grid,
    scheme: Scheme,
    instruction_set: InstructionSet,
    threads: usize,
}

impl Simulation {
    /// Takes one time step, which ends at `until` at the latest. Does nothing at or past `until`.
    /// After an error the state is still that of the last step that succeeded.
    pub fn step(&mut self, until: f64) -> Result<(), Breakdown> {
        if self.time() < until { self.engine.step(until) } else { Ok(()) }
    }

    /// Steps until the time is exactly `time`.
    pub fn advance_to(&mut self, time: f64) -> Result<(), Breakdown> {
        while self.time() < time {
            self.step(time)?;
        }
        Ok(())
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.engine.progress().time
    }

    /// The work done so far.
    pub fn counters(&self) -> Counters {
        self.engine.progress().counters
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The scheme.
    pub fn scheme(&self) -> &Scheme {
        &self.scheme
    }

    /// The instructions that the kernels run on.
    pub fn instruction_set(&self) -> InstructionSet {
        self.instruction_set
    }

    /// The number of threads in use.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// For each primitive variable, its value in each cell: that of the cell's volume average of
    /// the conserved quantities.
    pub fn values(&self) -> Vec<Vec<f64>> {
        let mut rows = self.engine.primitives();
        rows.truncate(self.count);
        rows
    }

    /// The mean area of each cell, in a duct.
    pub fn area(&self) -> Option<&[f64]> {
        Some(&self.engine.forcing().duct.as_ref()?.mean_areas()[HALO..][..self.grid.cells()])
    }

    /// The mean height of the bed in each cell, weighted by any width, if there is a bed.
    pub fn bed(&self) -> Option<&[f64]> {
        Some(&self.engine.forcing().bed.as_ref()?.floors()[HALO..][..self.grid.cells()])
    }

    /// The primitive state at `x`, linear between the centres of cells and constant beyond them. Next to a
    /// tracked front, it is that of the side on which `x` lies.
    pub fn sample(&self, x: f64) -> Vec<f64> {
        if let Some(state) = self.engine.tracker().and_then(|tracker| tracker.sample(x)) {
            return state[..self.count].to_vec();
        }
        let (cells, share) = self.grid.straddle(x);
        let [left, right] = cells.map(|cell| {
            let mut state = vec![0.0; self.engine.progress().expected.len()];
            self.engine.primitive(cell, &mut state);
            state
        });
        left[..self.count].iter().zip(right).map(|(left, right)| left + share * (right - left)).collect()
    }

    /// The total and the drift of each conserved quantity.
    pub fn balances(&self) -> Vec<Balance> {
        self.engine.balances()
    }

    /// Whether the run tracks fronts: because its scheme says so, or because it has materials or a piston.
    pub fn is_tracking(&self) -> bool {
        self.engine.tracker().is_some()
    }

    /// The tracked fronts now, from left to right.
    pub fn fronts(&self) -> Vec<Front> {
        let mut fronts = self.engine.tracker().map_or(Vec::new(), |tracker| tracker.fronts());
        fronts
            .iter_mut()
            .flat_map(|front| [&mut front.left, &mut front.right])
            .for_each(|q| q.truncate(self.count));
        fronts
    }

    /// The index of the [material](crate::Materials) that fills most of each cell.
    pub fn cell_materials(&self) -> Vec<usize> {
        self.engine.tracker().map_or_else(|| vec![0; self.grid.cells()], |tracker| tracker.materials())
    }

    /// The index of the material at `x`.
    pub fn material_at(&self, x: f64) -> usize {
        self.engine.tracker().map_or(0, |tracker| tracker.material_at(x))
    }

    /// The total and the drift of the mass of each material, in a run that [tracks](Self::is_tracking).
    pub fn masses(&self) -> Vec<Balance> {
        self.engine.tracker().map_or(Vec::new(), |tracker| tracker.masses())
    }

    /// The work that pistons have done on the fluid. The [balance](Self::balances) of energy allows for it.
    pub fn piston_work(&self) -> f64 {
        self.engine.tracker().map_or(0.0, |tracker| tracker.piston_work())
    }

    /// The whole state as numbers, from which [`Self::restore`] continues bit for bit. The first
    /// is a version of the layout, and later releases accept every earlier one.
    pub fn checkpoint(&self) -> impl Iterator<Item = f64> + '_ {
        let (start, averages) = self.checkpoint_parts();
        start.into_iter().chain(averages.into_iter().flatten().copied())
    }

    /// The same in rows, which are faster to write. Not part of the stable API.
    #[doc(hidden)]
    pub fn checkpoint_parts(&self) -> (Vec<f64>, Vec<&[f64]>) {
        let progress @ Progress { expected, throughput, outside, .. } = self.engine.progress();
        let head = progress.head(if self.is_tracking() { TRACKED_LAYOUT } else { CAPTURED_LAYOUT });
        let (left, right) = outside.split_at(expected.len());
        let mut start = head.to_vec();
        [expected, throughput, left, right].iter().for_each(|part| start.extend(&part[..self.count]));
        self.engine.tracker().into_iter().for_each(|tracker| tracker.write(&mut start));
        (start, (0..self.count).map(|quantity| self.engine.conserved(quantity)).collect())
    }

    /// Takes the state from a [`Self::checkpoint`] of the same problem.
    pub fn restore(&mut self, checkpoint: &[f64]) -> Result<(), SetupError> {
        let (unfit, quantities) = (SetupError::checkpoint, self.count);
        let ((version, progress), rest) =
            Progress::from_head(checkpoint).zip(checkpoint.get(8..)).ok_or_else(unfit)?;
        let spare = rest.len().checked_sub(quantities * (self.grid.cells() + 4)).ok_or_else(unfit)?;
        let is_valid = if self.is_tracking() {
            version == TRACKED_LAYOUT
        } else {
            version == CAPTURED_LAYOUT && spare == 0
        } && rest.iter().all(|value| value.is_finite());
        if !is_valid {
            return Err(unfit());
        }
        let (ledger, rest) = rest.split_at(4 * quantities);
        let (fronts, averages) = rest.split_at(spare);
        let spares = vec![0.0; self.engine.progress().expected.len() - quantities];
        let part = |index: usize| [&ledger[index * quantities..][..quantities], &spares].concat();
        let progress = Progress {
            expected: part(0),
            throughput: part(1),
            outside: [part(2), part(3)].concat(),
            ..progress
        };
        let is_restored = match self.is_tracking() {
            true => self.engine.restore_fronts(progress, fronts, averages),
            false => self.engine.restore(progress, averages),
        };
        is_restored.then_some(()).ok_or_else(unfit)
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation")
            .field("grid", &self.grid)
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
