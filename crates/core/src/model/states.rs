//! States as callers pass and receive them.

use crate::physics::Physics;
use crate::riemann::SolveError;
use crate::system::System;

pub(super) trait States<const N: usize>: System<N> {
    fn checked_slice(&self, q: &[f64]) -> Result<[f64; N], SolveError> {
        let wrong = |_| {
            SolveError::Invalid(format!(
                "a state has {N} values ({}), not {}",
                Self::VARIABLES.join(", "),
                q.len()
            ))
        };
        Ok(self.checked(&q.try_into().map_err(wrong)?)?)
    }

    fn primitive_or_vacuum(&self, u: &[f64; N]) -> [f64; N] {
        let q = self.primitive(u);
        self.vacuum().filter(|_| !self.admits(&q)).unwrap_or(q)
    }
}

impl<S: System<N>, const N: usize> States<N> for S {}
