//! Running a case: the loop around [`Simulation::step`], with frames, gauges and checkpoints.

use crate::case::{Case, Identity, Spec};
use crate::error::{Error, ErrorKind};
use crate::exact::{self, Exact, Norms};
use crate::output::{Folder, Opening};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use wavefan_core::{Balance, Counters, InstructionSet, Scheme, Simulation};

/// Is told the share of the work that is done, and may stop it.
type Callback<'a> = dyn FnMut(f64) -> ControlFlow<()> + 'a;

/// How to carry out a run. None of this changes its result, beyond round-off between instruction sets.
#[derive(Default)]
pub struct RunOptions<'a> {
    pub(crate) threads: Option<usize>,
    pub(crate) instruction_set: Option<InstructionSet>,
    pub(crate) folder: Option<PathBuf>,
    resume: bool,
    overwrite: bool,
    keep_history: bool,
    progress: Option<Box<Callback<'a>>>,
    last_told: Option<Instant>,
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

    /// Writes `final.csv`, `solution.nc`, `gauges.csv` and `restart.bin` to this folder.
    #[must_use]
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Continues from the restart file in the folder.
    #[must_use]
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Allows the results of a different run in the folder to be replaced.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Keeps the frames and gauge readings in the result, at a cost in memory.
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

    pub(crate) fn opening(&self) -> Opening {
        match (self.resume, self.overwrite) {
            (true, _) => Opening::Resume,
            (_, true) => Opening::Overwrite,
            _ => Opening::New,
        }
    }

    /// Takes one step, and returns the time that it took.
    pub(crate) fn step(
        &mut self,
        simulation: &mut Simulation,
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
            self.last_told = Some(started);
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
    /// For each variable, its value in each cell.
    pub values: Vec<Vec<f64>>,
}

/// The state at one place, at the start and after each step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gauge {
    /// The place.
    pub x: f64,
    /// The time of each reading.
    pub times: Vec<f64>,
    /// For each variable, its value in each reading.
    pub values: Vec<Vec<f64>>,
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

/// What [`Case::run`] returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunResult {
    /// The names of the variables.
    pub variables: Vec<&'static str>,
    /// The centres of the cells.
    pub x: Vec<f64>,
    /// For each variable, its final value in each cell.
    pub values: Vec<Vec<f64>>,
    /// The end time.
    pub time: f64,
    /// The scheme used.
    pub scheme: Scheme,
    /// The work done, including that before a resume.
    pub counters: Counters,
    /// How well each quantity was conserved.
    pub balances: Vec<Balance>,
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
    /// With [`RunOptions::keep_history`], the frames of this call.
    pub frames: Vec<Frame>,
    /// With [`RunOptions::keep_history`], the gauge readings of this call.
    pub gauges: Vec<Gauge>,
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
        spec.simulate(spec.grid()?, spec.scheme, options.threads, options.instruction_set)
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
        run(self, &self.spec()?, options)
    }
}

pub(crate) fn run(case: &Case, spec: &Spec, mut options: RunOptions) -> Result<RunResult, Error> {
    let (grid, schedule, variables) = (spec.grid()?, spec.schedule()?, spec.system.model.variables());
    let mut simulation = spec.simulate(grid, spec.scheme, options.threads, options.instruction_set)?;
    // Found first, so that a fault in [exact] shows before the run and not after it.
    let truth = Exact::find(spec, &grid, schedule.end)
        .map(|exact| exact.on_cells(&grid).map(|values| (exact.description(), values)))
        .transpose()?;
    let folder = match &options.folder {
        Some(path) => {
            let (about, contents) =
                ((Identity::of(spec)?, &*case.text()), (variables, !schedule.gauges.is_empty()));
            Some(Folder::open(path, options.opening(), about, contents, &mut simulation, schedule.end)?)
        }
        None if options.resume => return Err(Error::input("resuming needs the folder of the earlier run")),
        None => None,
    };
    let gauge = |&x: &f64| Gauge { x, times: Vec::new(), values: vec![Vec::new(); variables.len()] };
    let mut record = Record {
        folder,
        keep: options.keep_history,
        frames: Vec::new(),
        gauges: schedule.gauges.iter().map(gauge).collect(),
    };
    if record.folder.as_ref().is_none_or(Folder::is_empty) {
        record.add(&simulation, true)?;
    }

    let (first_step, mut spent) = (simulation.counters().steps, Duration::ZERO);
    while simulation.time() < schedule.end {
        let frame = schedule.next_frame(simulation.time());
        while simulation.time() < frame {
            let share_done = simulation.time() / schedule.end;
            match options.step(&mut simulation, frame, share_done) {
                Ok(duration) => spent += duration,
                Err(error) => {
                    return record
                        .folder
                        .map_or(Ok(()), |mut folder| folder.save(&simulation))
                        .and(Err(error));
                }
            }
            record.add(&simulation, simulation.time() == frame)?;
        }
    }

    let (x, values): (Vec<f64>, _) =
        ((0..grid.cells()).map(|cell| grid.centre(cell)).collect(), simulation.values());
    if let Some(folder) = &mut record.folder {
        folder.save(&simulation)?;
        folder.write_final(&x, &values)?;
    }
    let cell_steps = (simulation.counters().steps - first_step) as f64 * grid.cells() as f64;
    Ok(RunResult {
        variables: variables.into(),
        comparison: truth.map(|(reference, truth)| Comparison {
            reference: reference.into(),
            errors: exact::errors(variables, &values, &truth),
            values: truth,
        }),
        x,
        values,
        time: simulation.time(),
        scheme: spec.scheme,
        counters: simulation.counters(),
        balances: simulation.balances(),
        solve_seconds: spent.as_secs_f64(),
        cell_steps_per_second: if spent.is_zero() { 0.0 } else { cell_steps / spent.as_secs_f64() },
        instruction_set: simulation.instruction_set(),
        threads: simulation.threads(),
        frames: record.frames,
        gauges: if record.keep { record.gauges } else { Vec::new() },
    })
}

/// Where frames and gauge readings go.
struct Record {
    folder: Option<Folder>,
    keep: bool,
    frames: Vec<Frame>,
    gauges: Vec<Gauge>,
}

impl Record {
    fn add(&mut self, simulation: &Simulation, is_frame: bool) -> Result<(), Error> {
        let time = simulation.time();
        for gauge in &mut self.gauges {
            let state = simulation.sample(gauge.x);
            self.folder.iter_mut().try_for_each(|folder| folder.add_reading(time, gauge.x, &state))?;
            if self.keep {
                gauge.times.push(time);
                gauge.values.iter_mut().zip(state).for_each(|(row, value)| row.push(value));
            }
        }
        if is_frame && (self.keep || self.folder.is_some()) {
            let values = simulation.values();
            self.folder.iter_mut().try_for_each(|folder| folder.add_frame(time, &values))?;
            self.frames.extend(self.keep.then_some(Frame { time, values }));
        }
        self.folder.iter_mut().try_for_each(|folder| folder.save_if_due(simulation, is_frame))
    }
}
