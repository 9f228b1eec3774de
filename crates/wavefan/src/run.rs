//! Running a case: the loop around the steps on a line or a mesh, with frames, gauges, fronts and checkpoints.

use crate::case::{Case, Columns, Spec};
use crate::error::{Error, ErrorKind};
use crate::exact::{self, Exact, Known, Norms};
use crate::fronts::{FrontHistory, FrontRow};
use crate::memory;
use crate::output::{Destination, Folder, Opening, Run, Stored};
use crate::stepping::{AnySimulation, Steps, centres};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use wavefan_core::{Balance, Counters, Front, InstructionSet, MeshSimulation, Point, Scheme, Simulation};

/// Is told the share of the work that is done, and may stop it.
type Callback<'a> = dyn FnMut(f64) -> ControlFlow<()> + 'a;

/// How to carry out a run. None of this changes its result, beyond round-off between instruction sets.
#[derive(Default)]
pub struct RunOptions<'a> {
    pub(crate) threads: Option<usize>,
    pub(crate) instruction_set: Option<InstructionSet>,
    folder: Option<PathBuf>,
    /// Whether a numbered folder beside that one will do.
    pub(crate) may_move_on: bool,
    resume: bool,
    overwrite: bool,
    keep_history: bool,
    progress: Option<Box<Callback<'a>>>,
    last_told: Option<Instant>,
    tells_every_step: bool,
}

impl<'a> RunOptions<'a> {
    /// Every core, the fastest instructions, and no files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the most threads to use.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets the instructions to run on.
    #[must_use]
    pub fn instruction_set(self, instruction_set: InstructionSet) -> Self {
        Self { instruction_set: Some(instruction_set), ..self }
    }

    /// Writes `solution.nc`, `gauges.csv`, `fronts.csv`, `restart.bin`, and `final.csv` or on a mesh
    /// `solution.xdmf`, to this folder. If it holds this very run, stopped early, the run continues from there
    /// with a warning.
    #[must_use]
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Continues from the restart file in the folder.
    #[must_use]
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Starts afresh, and replaces whatever results the folder holds.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Keeps the frames, the gauge readings and the fronts' history in the result, at a cost in memory.
    #[must_use]
    pub fn keep_history(self, keep_history: bool) -> Self {
        Self { keep_history, ..self }
    }

    /// Calls `progress` about twenty times a second with the share of the work that is done. If it
    /// breaks, the run saves a checkpoint and ends with [`ErrorKind::Interrupted`].
    #[must_use]
    pub fn progress(self, progress: impl FnMut(f64) -> ControlFlow<()> + 'a) -> Self {
        Self { progress: Some(Box::new(progress)), ..self }
    }

    /// Calls `progress` before every step, so that a test can stop at a given one. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn at_every_step(self) -> Self {
        Self { tells_every_step: true, ..self }
    }

    pub(crate) fn destination(&self) -> Result<Option<Destination>, Error> {
        let opening = match (self.resume, self.overwrite) {
            (true, _) => Opening::Resume,
            (_, true) => Opening::Overwrite,
            _ => Opening::New,
        };
        match self.folder.clone() {
            None if self.resume => Err(Error::input("resuming needs the folder of the earlier run")),
            path => Ok(path.map(|path| Destination { path, opening, is_default: self.may_move_on })),
        }
    }

    /// Takes one step, and returns the time that it took.
    pub(crate) fn step(
        &mut self,
        simulation: &mut impl Steps,
        until: f64,
        share_done: f64,
    ) -> Result<Duration, Error> {
        let mut started = Instant::now();
        if let Some(progress) = &mut self.progress
            && self.last_told.is_none_or(|last| started - last >= Duration::from_millis(50))
        {
            if progress(share_done).is_break() {
                return Err(Error::new(
                    ErrorKind::Interrupted,
                    format!("stopped at t = {}", simulation.time()),
                ));
            }
            started = Instant::now();
            self.last_told = Some(started).filter(|_| !self.tells_every_step);
        }
        simulation.step(until)?;
        Ok(started.elapsed())
    }
}

/// The state at one time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The time.
    pub time: f64,
    /// For each variable, its value in each cell. On a mesh x runs fastest, and solid cells hold NaN.
    pub values: Vec<Vec<f64>>,
}

/// The state at one place, at the start and after each step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gauge {
    /// The place along x.
    pub x: f64,
    /// That along y, on a mesh.
    pub y: Option<f64>,
    /// That along z, in three dimensions.
    pub z: Option<f64>,
    /// The time of each reading.
    pub times: Vec<f64>,
    /// For each variable, its value in each reading.
    pub values: Vec<Vec<f64>>,
}

impl Gauge {
    /// `place` has a number for each axis.
    pub(crate) fn new(place: &[f64], columns: usize) -> Self {
        let [y, z] = [1, 2].map(|axis| place.get(axis).copied());
        Self { x: place[0], y, z, times: Vec::new(), values: vec![Vec::new(); columns] }
    }

    pub(crate) fn point(&self) -> Point {
        [self.x, self.y.unwrap_or(0.0), self.z.unwrap_or(0.0)]
    }

    pub(crate) fn add(&mut self, time: f64, state: &[f64]) -> Result<(), Error> {
        if self.times.len() == self.times.capacity() {
            memory::require(
                16 * (self.times.len() * (1 + state.len())) as u64,
                "keeping a gauge's readings",
            )?;
        }
        for (row, &value) in self.values.iter_mut().chain([&mut self.times]).zip(state.iter().chain([&time]))
        {
            row.try_reserve(1).map_err(|_| {
                Error::new(ErrorKind::Memory, "not enough memory to keep the gauges' readings")
            })?;
            row.push(value);
        }
        Ok(())
    }
}

/// A run's result beside an exact solution.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// Which solution that is, in words.
    pub reference: String,
    /// For each variable that it gives, what each cell would hold.
    pub values: Vec<Option<Vec<f64>>>,
    /// The errors of those variables.
    pub errors: Vec<Norms>,
}

impl Comparison {
    pub(crate) fn new(spec: &Spec, values: &[Vec<f64>], (reference, mut truth): (&str, Known)) -> Self {
        let errors = exact::errors(spec.columns.variables(), values, &truth);
        truth.resize(values.len(), None);
        Self { reference: reference.into(), values: truth, errors }
    }
}

/// What [`Case::run`] returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunResult {
    /// The names of the variables, then of the extra columns, and with `[materials]` of the index `material`.
    pub variables: Vec<&'static str>,
    /// The centres of the cells along x.
    pub x: Vec<f64>,
    /// Those along y; empty in one dimension.
    pub y: Vec<f64>,
    /// Those along z; empty in fewer than three dimensions.
    pub z: Vec<f64>,
    /// The number of cells along x, and along any y and z.
    pub shape: Vec<usize>,
    /// For each variable, its final value in each cell. On a mesh x runs fastest, and solid cells hold NaN.
    pub values: Vec<Vec<f64>>,
    /// The mean area of each cell, in a duct.
    pub area: Option<Vec<f64>>,
    /// The mean height of the bed in each cell, if there is a bed.
    pub bed: Option<Vec<f64>>,
    /// The end time.
    pub time: f64,
    /// The scheme used, with the CFL number in use.
    pub scheme: Scheme,
    /// Its order of accuracy on smooth flow. A mesh [can lower it](MeshSimulation::order).
    pub order: usize,
    /// The work done, including that before a resume.
    pub counters: Counters,
    /// How well each quantity was conserved.
    pub balances: Vec<Balance>,
    /// Whether the run [tracked fronts](Simulation::is_tracking).
    pub is_tracking: bool,
    /// The tracked fronts at the end time, from left to right.
    pub fronts: Vec<Front>,
    /// The name of each of the case's `[materials]`, by its index.
    pub materials: Vec<String>,
    /// In a tracked run, how well the mass of each material was conserved.
    pub masses: Vec<Balance>,
    /// The work that pistons have done on the fluid.
    pub piston_work: f64,
    /// The errors, if an exact solution is known.
    pub comparison: Option<Comparison>,
    /// The seconds spent in time steps by this call.
    pub solve_seconds: f64,
    /// The cells times the steps of this call, over those seconds.
    pub cell_steps_per_second: f64,
    /// The instructions used.
    pub instruction_set: InstructionSet,
    /// The threads used.
    pub threads: usize,
    /// With [`RunOptions::keep_history`], the frames; with [`RunOptions::resume`], those of this call.
    pub frames: Vec<Frame>,
    /// With [`RunOptions::keep_history`], the gauge readings, likewise.
    pub gauges: Vec<Gauge>,
    /// With [`RunOptions::keep_history`], the fronts after each step, likewise.
    pub front_history: FrontHistory,
}

impl RunResult {
    /// The final values of the variable with this name.
    pub fn variable(&self, name: &str) -> Option<&[f64]> {
        Some(&self.values[self.variables.iter().position(|&variable| variable == name)?])
    }
}

impl Case {
    /// Starts a simulation at t = 0, to be stepped by the caller. Of `options`, only the threads
    /// and the instruction set apply.
    pub fn simulate(&self, options: &RunOptions) -> Result<Simulation, Error> {
        let spec = self.spec()?;
        if spec.mesh().is_some() {
            return Err(Error::input("this case has more than one dimension, so it needs `simulate_mesh`"));
        }
        spec.simulate(spec.grid()?, spec.scheme, options.threads, options.instruction_set)
    }

    /// The same for a case in two or three dimensions.
    pub fn simulate_mesh(&self, options: &RunOptions) -> Result<MeshSimulation, Error> {
        let spec = self.spec()?;
        let mesh = spec
            .mesh()
            .ok_or_else(|| Error::input("this case has no `y` in [grid], so it needs `simulate`"))?;
        spec.simulate_mesh(mesh, spec.scheme, options.threads, options.instruction_set)
    }

    /// The same for any case. Not part of the stable API.
    #[doc(hidden)]
    pub fn simulate_any(&self, options: &RunOptions) -> Result<AnySimulation, Error> {
        let spec = self.spec()?;
        spec.simulate_on(spec.domain()?, spec.scheme, options)
    }

    /// Runs the case to its end time.
    ///
    /// ```
    /// use wavefan::{Case, RunOptions};
    ///
    /// let mut case = Case::load("sod")?;
    /// case.set("grid.cells", "400")?;
    /// let result = case.run(RunOptions::new())?;
    /// assert_eq!(result.variable("rho").unwrap()[0], 1.0);
    /// assert!(result.comparison.unwrap().errors[0].l1 < 1e-3);
    /// # Ok::<(), wavefan::Error>(())
    /// ```
    pub fn run(&self, options: RunOptions) -> Result<RunResult, Error> {
        Ok(run(self, &self.spec()?, options)?.0)
    }
}

/// The most bytes that a run on a line holds beside its simulation: its results and an exact solution, or a
/// checkpoint that is being read.
pub(crate) fn bytes_beside(spec: &Spec, cells: usize) -> u64 {
    let shapes = [&spec.system.area, &spec.system.bed].into_iter().flatten().count();
    8 * (1 + shapes + spec.columns.names().len() + spec.system.model.variables().len()) as u64 * cells as u64
}

/// Also returns the folder, which stays locked while it is held.
pub(crate) fn run(
    case: &Case,
    spec: &Spec,
    mut options: RunOptions,
) -> Result<(RunResult, Option<Folder>), Error> {
    let (domain, schedule, columns) = (spec.domain()?, spec.schedule()?, &spec.columns);
    let (axes, shape, cells) = (domain.axes(), domain.shape(), domain.cells());
    let kept_frames = if options.keep_history { schedule.frames().count() as u64 } else { 0 };
    let history = (kept_frames * 8 * columns.names().len() as u64).saturating_mul(cells as u64);
    match spec.mesh() {
        None => spec.require_memory(cells, bytes_beside(spec, cells) + history, options.threads)?,
        Some(mesh) => {
            // An exact solution is averaged by a simulation of its own, beside the final values.
            let values = if spec.exact.is_empty() { 0 } else { 8 * columns.names().len() as u64 };
            let beside = history.saturating_add(values.saturating_mul(cells as u64));
            spec.require_mesh_memory(&mesh, beside, options.threads)?;
        }
    }
    let mut simulation = spec.simulate_on(domain, spec.scheme, &options)?;
    // Found first, so that a fault in [exact] shows before the run and not after it. A mesh has no room for it
    // while it steps, so there a coarse one stands in.
    let coarse = domain.reshaped(&shape.iter().map(|&cells| cells.min(16)).collect::<Vec<_>>());
    let truth = Exact::truth_on(spec, domain.mesh().map_or(domain, |_| coarse), schedule.end)?;
    let on_line = schedule.gauges.iter().map(std::slice::from_ref);
    let places = on_line.chain(schedule.points.iter().map(|point| &point[..axes.len()]));
    let mut record = Record {
        columns,
        folder: None,
        keep: options.keep_history,
        frames: Vec::new(),
        gauges: places.map(|place| Gauge::new(place, columns.names().len())).collect(),
        fronts: FrontHistory::new(columns.variables()),
    };
    let mut stored_run = None;
    if let Some(destination) = options.destination()? {
        let folder = Folder::open(&destination, stored_run.insert(Run::new(case, spec)?), &mut simulation)?;
        if folder.continues_unasked && record.keep && !folder.is_empty() {
            let stored = Stored::open(&folder.path)?;
            record.frames = stored.frames()?;
            if !record.gauges.is_empty() {
                record.gauges = stored.gauges()?;
            }
            if simulation.is_tracking() {
                record.fronts = stored.front_history()?;
            }
        }
        record.folder = Some(folder);
    }
    let mut last_frame = None;
    if record.folder.as_ref().is_none_or(Folder::is_empty) {
        last_frame = record.add(&mut simulation, true)?.filter(|_| schedule.end == 0.0);
    }

    let (first_step, mut spent) = (simulation.counters().steps, Duration::ZERO);
    while simulation.time() < schedule.end {
        let frame = schedule.next_frame(simulation.time());
        while simulation.time() < frame {
            let share_done = simulation.time() / schedule.end;
            match options.step(&mut simulation, frame, share_done) {
                Ok(duration) => spent += duration,
                Err(error) => return Err(record.stop(&simulation, error)),
            }
            let is_frame = simulation.time() == frame;
            last_frame = record.add(&mut simulation, is_frame)?.filter(|_| frame == schedule.end);
            if let Some(folder) = record.folder.as_mut().filter(|_| simulation.time() < schedule.end) {
                folder.save_if_due(&simulation, is_frame)?;
            }
        }
    }

    let values = last_frame.map_or_else(|| simulation.values(columns), Ok)?;
    if let Some((folder, run)) = record.folder.as_mut().zip(stored_run) {
        folder.finish(&run, &simulation, &values)?;
    }
    let cell_steps = (simulation.counters().steps - first_step) as f64 * cells as f64;
    let ([x, y, z], line) =
        ([0, 1, 2].map(|axis| axes.get(axis).map_or(Vec::new(), centres)), simulation.line());
    let mut result = RunResult {
        variables: columns.names().into(),
        comparison: None,
        x,
        y,
        z,
        shape,
        values,
        area: simulation.area().map(Vec::from),
        bed: simulation.bed().map(Vec::from),
        time: simulation.time(),
        scheme: line.map_or(simulation.scheme(), |_| spec.scheme),
        order: simulation.order(),
        counters: simulation.counters(),
        balances: simulation.balances(),
        is_tracking: simulation.is_tracking(),
        fronts: line.map_or(Vec::new(), Simulation::fronts),
        materials: columns.materials().into(),
        masses: line.map_or(Vec::new(), Simulation::masses),
        piston_work: line.map_or(0.0, Simulation::piston_work),
        solve_seconds: spent.as_secs_f64(),
        cell_steps_per_second: if spent.is_zero() { 0.0 } else { cell_steps / spent.as_secs_f64() },
        instruction_set: simulation.instruction_set(),
        threads: simulation.threads(),
        frames: record.frames,
        gauges: if record.keep { record.gauges } else { Vec::new() },
        front_history: record.fronts,
    };
    drop(simulation);
    let truth = domain.mesh().map_or(Ok(truth), |mesh| Exact::mesh_truth(spec, &mesh, schedule.end))?;
    result.comparison = truth.map(|truth| Comparison::new(spec, &result.values, truth));
    Ok((result, record.folder))
}

/// Where frames, gauge readings and fronts go.
struct Record<'a> {
    columns: &'a Columns,
    folder: Option<Folder>,
    keep: bool,
    frames: Vec<Frame>,
    gauges: Vec<Gauge>,
    fronts: FrontHistory,
}

impl Record<'_> {
    /// Gives back the values of a frame that it has written and does not keep.
    fn add(
        &mut self,
        simulation: &mut AnySimulation,
        is_frame: bool,
    ) -> Result<Option<Vec<Vec<f64>>>, Error> {
        if !self.keep && self.folder.is_none() {
            return Ok(None);
        }
        let time = simulation.time();
        for gauge in &mut self.gauges {
            let state = simulation.sample(self.columns, gauge.point())?;
            let place = &gauge.point()[..simulation.axes().len()];
            self.folder.iter_mut().try_for_each(|folder| folder.add_reading(time, place, &state))?;
            if self.keep {
                gauge.add(time, &state)?;
            }
        }
        if let Some(line) = simulation.line() {
            for row in FrontRow::all_of(line) {
                self.folder.iter_mut().try_for_each(|folder| folder.add_front(&row))?;
                if self.keep {
                    self.fronts.add(&row)?;
                }
            }
        }
        if is_frame {
            let values = simulation.values(self.columns)?;
            self.folder.iter_mut().try_for_each(|folder| folder.add_frame(time, &values))?;
            if !self.keep {
                return Ok(Some(values));
            }
            self.frames.push(Frame { time, values });
        }
        Ok(None)
    }

    /// Saves what a run has reached when `cause` ends it, and gives the error to report.
    fn stop(&mut self, simulation: &AnySimulation, cause: Error) -> Error {
        let Some(folder) = &mut self.folder else { return cause };
        match folder.stop(simulation) {
            Ok(held) if cause.kind() == ErrorKind::Interrupted => {
                Error::new(cause.kind(), format!("{cause}; {held}"))
            }
            saved => saved.err().unwrap_or(cause),
        }
    }
}
