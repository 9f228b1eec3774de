//! The tracked fronts of a run, over time.

use crate::error::{Error, ErrorKind};
use crate::memory;
use wavefan_core::{FrontKind, Simulation};

/// The tracked fronts at the start and after each step, as the columns of `fronts.csv`. The rows of one time run
/// from left to right.
///
/// ```
/// use wavefan::{Case, FrontKind, RunOptions};
///
/// let mut case = Case::load("sod")?;
/// case.set("scheme.track", "true")?;
/// let history = case.run(RunOptions::new().keep_history(true))?.front_history;
/// let shock = history.kinds.iter().rposition(|&kind| kind == FrontKind::Shock).unwrap();
/// assert!((history.speeds[shock] - 1.75216).abs() < 1e-4);
/// # Ok::<(), wavefan::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrontHistory {
    /// The names of the variables.
    pub variables: Vec<String>,
    /// The time of each row.
    pub times: Vec<f64>,
    /// The [number](crate::Front::id) of its front.
    pub ids: Vec<u64>,
    /// What that front is then.
    pub kinds: Vec<FrontKind>,
    /// Its position.
    pub x: Vec<f64>,
    /// Its velocity.
    pub speeds: Vec<f64>,
    /// For each variable, its value on the left of the front in each row.
    pub left: Vec<Vec<f64>>,
    /// The same on the right.
    pub right: Vec<Vec<f64>>,
}

/// One front at one time.
pub(crate) struct FrontRow {
    pub time: f64,
    pub id: u64,
    pub kind: FrontKind,
    /// The position and the speed, and then each variable on the left and on the right.
    pub numbers: Vec<f64>,
}

impl FrontRow {
    pub(crate) fn all_of(simulation: &Simulation) -> impl Iterator<Item = Self> {
        simulation.fronts().into_iter().map(|front| {
            let sides = front.left.iter().zip(&front.right).flat_map(|(&left, &right)| [left, right]);
            let numbers = [front.x, front.speed].into_iter().chain(sides).collect();
            Self { time: simulation.time(), id: front.id, kind: front.kind, numbers }
        })
    }
}

impl FrontHistory {
    pub(crate) fn new(variables: &[impl ToString]) -> Self {
        Self {
            variables: variables.iter().map(ToString::to_string).collect(),
            times: Vec::new(),
            ids: Vec::new(),
            kinds: Vec::new(),
            x: Vec::new(),
            speeds: Vec::new(),
            left: vec![Vec::new(); variables.len()],
            right: vec![Vec::new(); variables.len()],
        }
    }

    /// The rows of the present time alone. Not part of the stable API.
    #[doc(hidden)]
    pub fn now(simulation: &Simulation, variables: &[&str]) -> Result<Self, Error> {
        let mut history = Self::new(variables);
        FrontRow::all_of(simulation).try_for_each(|row| history.add(&row))?;
        Ok(history)
    }

    pub(crate) fn add(&mut self, row: &FrontRow) -> Result<(), Error> {
        if self.times.len() == self.times.capacity() {
            memory::require(16 * (self.times.len() * (3 + row.numbers.len())) as u64, "keeping the fronts")?;
        }
        push(&mut self.times, row.time)?;
        push(&mut self.ids, row.id)?;
        push(&mut self.kinds, row.kind)?;
        let sides = self.left.iter_mut().zip(&mut self.right).flat_map(|(left, right)| [left, right]);
        let columns = [&mut self.x, &mut self.speeds].into_iter().chain(sides);
        columns.zip(&row.numbers).try_for_each(|(column, &number)| push(column, number))
    }
}

fn push<T>(column: &mut Vec<T>, value: T) -> Result<(), Error> {
    column
        .try_reserve(1)
        .map_err(|_| Error::new(ErrorKind::Memory, "not enough memory to keep the fronts"))?;
    column.push(value);
    Ok(())
}
