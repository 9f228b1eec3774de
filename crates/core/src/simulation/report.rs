//! What a run tells of itself.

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
        let values: Vec<_> =
            names.iter().zip(state).map(|(name, value)| format!("{name} = {value:?}")).collect();
        Self { time, x, across: Vec::new(), cause, state: values.join(", ") }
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
