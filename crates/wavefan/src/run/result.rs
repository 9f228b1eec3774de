//! What a run returns.

use crate::case::{Portion, Spec};
use crate::error::{Error, ErrorKind};
use crate::exact::{self, Known, Norms};
use crate::fronts::FrontHistory;
use crate::memory;
use std::ops::Range;
use wavefan_core::internal::Ranks;
use wavefan_core::{Balance, Counters, Front, InstructionSet, Point, Scheme};
#[cfg(doc)]
use {
    crate::{Case, RunOptions},
    wavefan_core::{MeshSimulation, Simulation},
};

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
    pub(crate) fn new(
        spec: &Spec,
        values: &[Vec<f64>],
        (reference, mut truth): (&str, Known),
        ranks: &Ranks,
    ) -> Self {
        let errors = exact::shared_errors(spec.columns.variables(), values, &truth, ranks);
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
    /// How many processes shared the run.
    pub ranks: usize,
    /// The cells along each axis that the centres and the values stand for. Not part of the stable API.
    #[doc(hidden)]
    pub part: Vec<Range<usize>>,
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

    /// Replaces each row of a rank's `portion` by that of the whole mesh.
    pub(super) fn gather(&mut self, Portion { part, on_machine, .. }: &Portion) -> Result<(), Error> {
        let truths = self.comparison.iter_mut().flat_map(|comparison| comparison.values.iter_mut().flatten());
        let frames = self.frames.iter_mut().flat_map(|frame| &mut frame.values);
        let rows: Vec<_> = self.values.iter_mut().chain(&mut self.bed).chain(truths).chain(frames).collect();
        let bytes = (8 * (rows.len() as u64 + 2)).saturating_mul(self.shape.iter().product::<usize>() as u64);
        Error::agreed(
            part.ranks(),
            memory::require_on_machine(bytes, [0, *on_machine], "gathering the result"),
        )?;
        rows.into_iter().for_each(|row| *row = part.gathered(row));
        Ok(())
    }
}
