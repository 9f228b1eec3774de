//! States as callers pass and receive them.

use crate::math::array::tabulate;
use crate::physics::Physics;
use crate::riemann::SolveError;
use crate::system::System;

pub(super) trait States<const N: usize>: System<N> {
    /// A user's state with any spare variables, if it has the right length.
    fn padded(&self, q: &[f64]) -> Option<[f64; N]> {
        (q.len() == self.count()).then(|| tabulate(|v| q.get(v).copied().unwrap_or(0.0)))
    }

    /// A state without them. Adding zero turns -0 into 0.
    fn shown(&self, q: &[f64; N]) -> Vec<f64> {
        q[..self.count()].iter().map(|value| value + 0.0).collect()
    }

    fn checked_slice(&self, q: &[f64]) -> Result<[f64; N], SolveError> {
        let wrong = || {
            let names = self.names()[0].join(", ");
            SolveError::Invalid(format!("a state has {} values ({names}), not {}", self.count(), q.len()))
        };
        Ok(self.checked(&self.padded(q).ok_or_else(wrong)?)?)
    }

    fn primitive_or_vacuum(&self, u: &[f64; N]) -> [f64; N] {
        let q = self.primitive(u);
        self.vacuum().filter(|_| !self.admits(&q)).unwrap_or(q)
    }
}

impl<S: System<N>, const N: usize> States<N> for S {}
