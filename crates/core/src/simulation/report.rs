//! What a run tells of itself.

use crate::physics::in_words;

/// A run that cannot go on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Breakdown {
    /// The time of the last admissible state.
    pub time: f64,
    /// The centre of the cell at fault.
    pub x: f64,
    /// Its y and any z, on a mesh.
    pub across: Vec<f64>,
    /// What went wrong.
    pub cause: &'static str,
    /// The cell's last admissible state, in words.
    pub state: String,
}

impl Breakdown {
    pub(super) fn new(time: f64, x: f64, cause: &'static str, names: &[&str], state: &[f64]) -> Self {
        Self { time, x, across: Vec::new(), cause, state: in_words(names, state) }
    }
}

impl std::error::Error for Breakdown {}

impl std::fmt::Display for Breakdown {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { time, x, across, cause, state } = self;
        write!(f, "the run broke down at t = {time:?}, x = {x:?}")?;
        ["y", "z"].iter().zip(across).try_for_each(|(axis, value)| write!(f, ", {axis} = {value:?}"))?;
        write!(f, ": {cause}. The last sound state there is {state}")
    }
}

/// Counts of the work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Accepted time steps.
    pub steps: u64,
    /// Steps that were taken again with a shorter length.
    pub retries: u64,
    /// Faces that took the robust HLL flux, to stay admissible or for want of an exact solution.
    pub fallbacks: u64,
    /// Faces whose jump went to the exact Riemann solver.
    pub exact_solves: u64,
    /// Tracked fronts that were left to the capturing scheme, since they gave trouble or cost too much.
    pub released: u64,
    /// The steps that fronts, and the narrow cells between them, took within those of the grid.
    pub substeps: u64,
}

/// How well a conserved quantity was kept.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Balance {
    /// The quantity's name.
    pub name: &'static str,
    /// Its integral over the grid now.
    pub total: f64,
    /// The change that the fluxes through the ends and the source do not explain, relative to the
    /// quantity's size. `None` if a duct or bed also changes it.
    pub drift: Option<f64>,
}

/// Everything of a run besides its cell averages.
#[derive(Clone, Debug, Default)]
pub(super) struct Progress {
    pub time: f64,
    pub counters: Counters,
    /// The fastest wave now, and the highest density so far.
    pub speed: f64,
    pub density: f64,
    /// For each quantity: its first total plus what has come in, and the size of these terms.
    pub expected: Vec<f64>,
    pub throughput: Vec<f64>,
    /// What each end remembers of the fluid beyond it.
    pub outside: Vec<f64>,
}

/// The layouts of a checkpoint: of a run on a line, of one that tracks, and of one on a mesh.
pub(super) const CAPTURED_LAYOUT: f64 = 1.0;
pub(super) const TRACKED_LAYOUT: f64 = 2.0;
pub(super) const MESH_LAYOUT: f64 = 3.0;

impl Progress {
    /// The numbers that a checkpoint of any `layout` starts with.
    pub(super) fn head(&self, layout: f64) -> [f64; 8] {
        let Counters { steps, retries, fallbacks, exact_solves, .. } = self.counters;
        let [steps, retries, fallbacks, exact_solves] =
            [steps, retries, fallbacks, exact_solves].map(|count| count as f64);
        [layout, self.time, self.speed, self.density, steps, retries, fallbacks, exact_solves]
    }

    /// The layout and the progress that such numbers tell of, if they are sound.
    pub(super) fn from_head(numbers: &[f64]) -> Option<(f64, Self)> {
        let head = numbers
            .first_chunk::<8>()
            .filter(|head| head.iter().all(|value| (0.0..f64::INFINITY).contains(value)))?;
        let &[layout, time, speed, density, steps, retries, fallbacks, exact_solves] = head;
        let [steps, retries, fallbacks, exact_solves] =
            [steps, retries, fallbacks, exact_solves].map(|count| (count as u64).min(1 << 53));
        let counters = Counters { steps, retries, fallbacks, exact_solves, ..Counters::default() };
        Some((layout, Self { time, counters, speed, density, ..Self::default() }))
    }
}

/// The time and the counters that the `start` of a checkpoint of so many `quantities` tells of, and whether it is
/// that of a mesh. Those of fronts follow the balances of a run that tracks, and are read if `start` has them.
pub fn checkpoint_progress(start: &[f64], quantities: usize) -> Option<(f64, Counters, bool)> {
    let (layout, Progress { time, mut counters, .. }) = Progress::from_head(start)?;
    if let Some(&[released, substeps, ..]) =
        start.get(8 + 4 * quantities..).filter(|_| layout == TRACKED_LAYOUT)
    {
        (counters.released, counters.substeps) = (released as u64, substeps as u64);
    }
    Some((time, counters, layout == MESH_LAYOUT))
}
