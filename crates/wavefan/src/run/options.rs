//! How to carry out a run, and the step that tells of its progress.

use crate::error::{Error, ErrorKind};
use crate::job::Job;
use crate::output::{Destination, Opening};
use crate::stepping::Steps;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use wavefan_core::InstructionSet;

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
    pub(super) keep_history: bool,
    pub(crate) job: Option<&'a Job>,
    pub(super) gathers: bool,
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

    /// Shares a run on a mesh among the ranks of a `job`. The result of each has its own cells, or if it `gathers`
    /// all of them. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn job(self, job: &'a Job, gathers: bool) -> Self {
        Self { job: Some(job), gathers, ..self }
    }

    /// What the ranks of a run must agree on, besides the case.
    pub(super) fn terms(&self) -> String {
        format!("{:?}", (&self.folder, self.resume, self.overwrite, self.keep_history, self.gathers))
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
        let mut is_stopped = false;
        if let Some(progress) = &mut self.progress
            && self.last_told.is_none_or(|last| last.elapsed() >= Duration::from_millis(50))
        {
            is_stopped = progress(share_done).is_break();
            self.last_told = Some(Instant::now()).filter(|_| !self.tells_every_step);
        }
        if self.job.map_or(is_stopped, |job| job.ranks.any(is_stopped)) {
            return Err(Error::new(ErrorKind::Interrupted, format!("stopped at t = {}", simulation.time())));
        }
        let started = Instant::now();
        simulation.step(until)?;
        Ok(started.elapsed())
    }
}
