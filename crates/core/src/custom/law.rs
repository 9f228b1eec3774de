//! What a derivation leaves: the tapes of a system, and the sizes of its variables.

use super::scales;
use super::workbench::MOST;
use crate::derived::Derived;
use crate::math::linear::largest;
use crate::tape::Tape;
use std::sync::Arc;

/// The most formulas that a user may require to be positive, and the most constraints with one for each variable.
pub(super) const MOST_POSITIVE: usize = 8;
pub(super) const MOST_CONSTRAINTS: usize = MOST_POSITIVE + MOST;

/// What was found of one field.
#[derive(Clone, Debug)]
pub struct DerivedField {
    /// `contact`, `nonlinear` or `non-convex`.
    pub kind: &'static str,
    /// Its speed, if that has a short formula.
    pub formula: Option<String>,
}

/// The functions of a system along one axis, on states that are padded.
pub(super) struct Axis {
    pub flux: Tape,
    pub speeds: Tape,
    pub scales: Tape,
    pub combine: Tape,
    pub split: Tape,
    /// For each of the padded fields.
    pub is_contact: Vec<bool>,
    pub may_be_non_convex: bool,
    pub mirror_signs: Option<Vec<f64>>,
    /// The vectors that a contact turns.
    pub turning: Vec<[usize; 2]>,
    pub derived: Derived,
    pub fields: Vec<DerivedField>,
}

pub(super) struct Law {
    pub slots: usize,
    pub conserved: Tape,
    /// From a cold start, and from a state that is near.
    pub primitive: [Tape; 2],
    /// The margins, and the variable and the rule of each.
    pub margins: Tape,
    pub rules: Vec<(usize, &'static str)>,
    pub has_vacuum: bool,
    pub axes: Vec<Axis>,
}

/// All that follows from a [`Definition`], with the size of each variable in the data.
#[derive(Clone)]
pub struct CustomLaw {
    pub(super) law: Arc<Law>,
    pub(super) sizes: [f64; MOST],
}

impl CustomLaw {
    /// The length of its padded states.
    pub fn slots(&self) -> usize {
        self.law.slots
    }

    /// Its fields along x, from the slowest.
    pub fn fields(&self) -> &[DerivedField] {
        &self.law.axes[0].fields
    }

    /// Their speeds in an admissible state.
    pub fn speeds(&self, state: &[f64]) -> Vec<f64> {
        let axis = &self.law.axes[0];
        let mut speeds = self.run(&axis.speeds, &[state])[..self.slots()].to_vec();
        speeds.drain(axis.derived.spare_fields.clone());
        speeds
    }

    /// Whether a state is its own image in a wall across x.
    pub fn is_at_rest(&self, state: &[f64]) -> bool {
        self.law.axes[0]
            .mirror_signs
            .iter()
            .flatten()
            .zip(state)
            .all(|(sign, value)| *sign > 0.0 || *value == 0.0)
    }

    fn run(&self, tape: &Tape, states: &[&[f64]]) -> [f64; MOST] {
        let (mut inputs, mut out) = (vec![0.0; states.len() * self.slots()], [0.0; MOST]);
        for (to, from) in inputs.chunks_mut(self.slots()).zip(states) {
            to.iter_mut().zip(*from).for_each(|(to, from)| *to = *from);
        }
        tape.evaluate(&inputs, &self.sizes, &mut out);
        out
    }

    /// The same with the sizes of the variables in these states of some data.
    #[must_use]
    pub fn fitted(&self, states: &[&[f64]]) -> Self {
        let (law, count) = (&self.law, self.law.axes[0].derived.names[0].len());
        let fastest =
            |state: &[f64]| largest(law.axes.iter().flat_map(|axis| self.run(&axis.speeds, &[state])));
        let mut states: Vec<&[f64]> = states
            .iter()
            .copied()
            .filter(|state| state.len() == count && largest(state.iter().copied()).is_finite())
            .collect();
        states.sort_by_key(|state| !fastest(state).is_normal());
        let terms = |state: &[f64]| {
            let u = self.run(&law.conserved, &[state]);
            let fluxes: Vec<_> = law.axes.iter().map(|axis| self.run(&axis.flux, &[state, &u])).collect();
            [u, std::array::from_fn(|i| fluxes.iter().map(|flux| flux[i]).sum())]
        };
        let sizes = states.first().map_or(self.sizes, |first| scales::sizes(&states, fastest(first), &terms));
        Self { law: Arc::clone(law), sizes }
    }
}
