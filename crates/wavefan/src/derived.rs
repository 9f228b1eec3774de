//! What the command line and Python tell of a custom system.

use crate::case::{Case, Columns};
use crate::error::Error;
use wavefan_core::RiemannSolution;
use wavefan_core::internal::{CustomLaw, DerivedField};

/// Each field, with its speed in the left and the right state. In a vacuum that may be NaN.
pub(crate) fn fields(law: &CustomLaw, solution: &RiemannSolution) -> Vec<(DerivedField, [f64; 2])> {
    let states = solution.states();
    let [left, right] = [0, states.len() - 1].map(|index| law.speeds(&states[index]));
    let speeds = left.iter().zip(right).map(|(left, right)| [left + 0.0, right + 0.0]);
    law.fields().iter().cloned().zip(speeds).collect()
}

impl Case {
    /// The fields of a custom system, with their speeds at the two ends of a `solution`; none for a
    /// built-in one. Not part of the stable API.
    #[doc(hidden)]
    pub fn fields(&self, solution: &RiemannSolution) -> Result<Vec<(DerivedField, [f64; 2])>, Error> {
        let custom = if self.columns()?.is_custom() { self.spec()?.system.custom } else { None };
        Ok(custom.map_or(Vec::new(), |custom| fields(&custom.law, solution)))
    }
}

impl Columns {
    /// Whether the variables are a user's own, whose names tell nothing. Not part of the stable API.
    #[doc(hidden)]
    pub fn is_custom(&self) -> bool {
        self.quantity(self.names()[0]).long_name == self.names()[0]
    }
}
