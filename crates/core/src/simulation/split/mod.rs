//! A problem on a mesh, advanced by sweeps of the line schemes along each axis.

mod block;
mod checkpoint;
mod correct;
mod crew;
mod cuboid;
mod entries;
mod flow;
mod found;
mod frame;
mod halos;
mod initial;
mod lines;
mod margins;
mod pace;
mod part;
mod partition;
mod physics;
mod problem;
mod reading;
mod sampling;
mod segment;
mod setup;
mod shapes;
mod sides;
mod solver;
mod source;
mod space;
mod stepping;
mod stirred;
mod stretch;
mod strips;
mod surroundings;
mod sweep;
mod team;

use super::input::{Input, SetupError};
use super::ledger;
use super::report::{Balance, Breakdown, Counters};
use crate::math::instruction_set::InstructionSet;
use crate::mesh::Mesh;
use crate::scheme::{Method, Scheme};
pub use checkpoint::UNSTARTED_MESH;
use crew::Crew;
use flow::{Flow, History};
use frame::Frame;
pub use part::Part;
pub(crate) use physics::{MeshPhysics, mesh_physics};
pub use problem::{MeshProblem, MeshSource, Patch};
use std::ops::Range;
use stirred::Stirred;
use sweep::Sweep;

/// A mesh of more cells gives its spare blocks back before its values are read. Taking them anew costs a fraction of a step.
const LARGE: usize = 1 << 20;

/// A run in two or three dimensions, from [`Model::simulate_mesh`](crate::Model::simulate_mesh).
///
/// ```
/// use wavefan_core::systems::ShallowWater;
/// use wavefan_core::{Boundary, Grid, Mesh, MeshProblem, Model};
///
/// let side = Grid::new(-1.0, 1.0, 40);
/// let problem = MeshProblem::new(Mesh::plane(side, side))
///     .initial_where(|[x, y, _]| x * x + y * y < 0.25, |_| [2.0, 0.0, 0.0])
///     .initial(|_| [1.0, 0.0, 0.0])
///     .other_boundaries(&Boundary::wall());
/// let mut run = Model::new(ShallowWater::new(9.81)?).simulate_mesh(&problem)?;
/// run.advance_to(0.2)?;
/// assert!((run.balances()[0].total - (4.0 + std::f64::consts::FRAC_PI_4)).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct MeshSimulation {
    frame: Frame,
    crew: Crew,
    flow: Flow,
    history: History,
    /// The sweep that the first axis lacks now, once a [sample](Self::sample) has needed it.
    closing: Option<Sweep>,
    /// Those of the rank's own cells, if it knows of others too.
    own_bed: Option<Vec<f64>>,
    own_solids: Option<Vec<bool>>,
}

impl MeshSimulation {
    /// `physics` is `None` if the system does not have the mesh's dimensions.
    pub(crate) fn new(
        physics: Option<Box<dyn MeshPhysics>>,
        problem: &MeshProblem,
    ) -> Result<Self, SetupError> {
        let refuse = || {
            let dimensions = problem.mesh.axes().len();
            SetupError::new(Input::Grid, format!("this system does not run in {dimensions} dimensions"))
        };
        let (frame, crew, flow) = setup::start(physics.ok_or_else(refuse)?, problem)?;
        let (own_bed, own_solids) =
            (frame.space.own_of(&frame.space.bed), frame.space.own_of(&frame.space.solids));
        Ok(Self { frame, crew, flow, history: History::default(), closing: None, own_bed, own_solids })
    }

    /// Takes one time step, which ends at `until` at the latest. Does nothing at or past `until`.
    /// After an error the state is still that of the last step that succeeded.
    pub fn step(&mut self, until: f64) -> Result<(), Breakdown> {
        if !(self.time() < until) {
            return Ok(());
        }
        self.closing = None;
        self.flow.step(&self.frame, &mut self.crew, &mut self.history, until)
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
        self.flow.status.progress.time
    }

    /// The work done so far.
    pub fn counters(&self) -> Counters {
        self.flow.status.progress.counters
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.frame.space.mesh
    }

    /// The scheme, with the CFL number in use. That of `grp5` at fourth order is at most 0.85, or 0.75 in three dimensions.
    pub fn scheme(&self) -> &Scheme {
        &self.frame.scheme
    }

    /// The order of accuracy on smooth flow: 4 for `grp5` without a bed, an axis or a source, 1 for Godunov's method,
    /// and otherwise 2.
    pub fn order(&self) -> usize {
        let Frame { scheme, halos, swept, axes, space, .. } = &self.frame;
        let is_plain_line = swept.len() == 1
            && axes[swept[0]].source.is_none()
            && space.bed.is_none()
            && !space.is_cylindrical;
        match scheme.method() {
            Method::Grp5 if halos.is_some() || is_plain_line => 4,
            method => method.order().min(2),
        }
    }

    /// The instructions that the kernels run on.
    pub fn instruction_set(&self) -> InstructionSet {
        self.frame.instruction_set
    }

    /// The number of threads in use.
    pub fn threads(&self) -> usize {
        self.crew.threads()
    }

    /// For each primitive variable, its value in each cell: that of the cell's volume average of the conserved
    /// quantities. Solid cells hold NaN.
    ///
    /// Between the times that steps were asked to reach, this finishes a sweep on a copy, which can fail. It
    /// changes no later result.
    pub fn values(&mut self) -> Result<Vec<Vec<f64>>, Breakdown> {
        let closed = self.closed()?;
        let (frame, Flow { cells, status }) = (&self.frame, closed.as_ref().unwrap_or(&self.flow));
        let mut values: Vec<_> =
            (0..frame.variables()).map(|_| vec![f64::NAN; self.part().cells()]).collect();
        reading::each_state(frame, cells, &frame.vacuum(status), &mut |cell, state, _| {
            values.iter_mut().zip(state).for_each(|(row, value)| row[cell] = *value);
        });
        Ok(values)
    }

    /// A copy of the flow in which the first axis has caught up, unless it has already.
    fn closed(&mut self) -> Result<Option<Flow>, Breakdown> {
        if self.mesh().cells() > LARGE {
            (self.history, self.crew.spare) = (History::default(), None);
            self.crew.halos = [None, None, None];
        }
        let mut copy = (self.flow.status.lagging < self.time()).then(|| self.flow.clone());
        copy.iter_mut()
            .try_for_each(|copy| copy.catch_up(&self.frame, &mut self.crew, &mut History::default()))?;
        Ok(copy)
    }

    /// The mean height of the bed in each cell, if there is a bed. Solid cells hold NaN.
    pub fn bed(&self) -> Option<&[f64]> {
        self.own_bed.as_deref().or(self.frame.space.bed.as_deref())
    }

    /// Whether each cell is solid, if any is.
    pub fn solids(&self) -> Option<&[bool]> {
        self.own_solids.as_deref().or(self.frame.space.solids.as_deref())
    }

    /// The cells that this rank has, and gives the values of. Not part of the stable API.
    #[doc(hidden)]
    pub fn part(&self) -> &Part {
        &self.frame.space.part
    }

    /// The total and the drift of each conserved quantity. Around an axis, totals are those of the whole rings.
    pub fn balances(&self) -> Vec<Balance> {
        let (frame, Flow { cells, status }) = (&self.frame, &self.flow);
        let (progress, is_forced) = (&status.progress, frame.physics.is_forced());
        let shaped = frame
            .axes
            .iter()
            .enumerate()
            .filter(|(axis, along)| along.has_bed || frame.space.is_radial(*axis));
        let forced: Vec<usize> = shaped
            .flat_map(|(_, along)| along.order.iter().zip(&is_forced))
            .filter(|pair| *pair.1)
            .map(|pair| *pair.0)
            .collect();
        let balance = |(quantity, &name): (usize, &&'static str)| {
            let (total, size) = reading::totals(frame, cells, quantity);
            let drift =
                ledger::drift(total, progress.expected[quantity], size.max(progress.throughput[quantity]));
            Balance { name, total, drift: (!forced.contains(&quantity)).then_some(drift) }
        };
        frame.physics.names()[1].iter().enumerate().map(balance).collect()
    }

    /// Passes on the whole state in parts, until `take` fails. From all of them in one row, [`Self::restore`]
    /// continues bit for bit. The first number is a version of the layout, and later releases accept every earlier one.
    pub fn checkpoint<E>(&self, mut take: impl FnMut(&[f64]) -> Result<(), E>) -> Result<(), E> {
        let mut outcome = take(&self.checkpoint_head());
        for quantity in 0..self.frame.variables() {
            reading::each_row(&self.frame, &self.flow.cells, quantity, &mut |row| {
                if outcome.is_ok() {
                    outcome = take(row);
                }
            });
        }
        outcome
    }

    /// Its numbers before the averages, on the first rank. Not part of the stable API.
    #[doc(hidden)]
    pub fn checkpoint_head(&self) -> Vec<f64> {
        self.flow.head(&self.frame).unwrap_or_default()
    }

    /// How many rows of averages follow those. Not part of the stable API.
    #[doc(hidden)]
    pub fn quantities(&self) -> usize {
        self.frame.variables()
    }

    /// One of them in some of this rank's `cells`. Not part of the stable API.
    #[doc(hidden)]
    pub fn averages(&self, quantity: usize, cells: Range<usize>) -> Vec<f64> {
        let (width, mut averages) = (self.flow.cells.layout.shape[0], Vec::with_capacity(cells.len()));
        let mut first = cells.start / width * width;
        let lines = cells.start / width..cells.end.div_ceil(width);
        reading::each_row_of(&self.frame, (&self.flow.cells, lines), quantity, &mut |row| {
            averages.extend_from_slice(&row[cells.start.saturating_sub(first)..width.min(cells.end - first)]);
            first += width;
        });
        averages
    }

    /// Takes the state from a [`Self::checkpoint`] of the same problem.
    pub fn restore(&mut self, checkpoint: &[f64]) -> Result<(), SetupError> {
        let cells = self.mesh().cells();
        let length = checkpoint.len().checked_sub(self.frame.variables() * cells);
        let (head, averages) = checkpoint.split_at(length.ok_or_else(SetupError::checkpoint)?);
        self.restore_parts(head, |quantity| &averages[quantity * cells..][..cells])
    }

    /// The same from the first rank's head, and each one's averages. Not part of the stable API.
    #[doc(hidden)]
    pub fn restore_parts<T: AsRef<[f64]>>(
        &mut self,
        head: &[f64],
        averages: impl FnMut(usize) -> T,
    ) -> Result<(), SetupError> {
        (self.history, self.crew.spare) = (History::default(), None);
        self.flow = Flow::read(&self.frame, head, averages).ok_or_else(SetupError::checkpoint)?;
        (self.closing, self.crew.stirred) = (None, Stirred::default());
        Ok(())
    }
}

impl std::fmt::Debug for MeshSimulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("MeshSimulation")
            .field("mesh", self.mesh())
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
