//! What each stage of a derivation works with, and how one fails.

use super::algebra::{Algebra, Sum};
use super::emit::Emitter;
use super::samples::{Sample, Samples};
use crate::math::linear::{solve, unit};
use crate::math::real::{Real, constants};
use crate::tape::{Recording, Symbol, Tape};

/// The most variables of a system.
pub(super) const MOST: usize = 8;

/// So many states are drawn, until so many are admitted.
const DRAWS: usize = 6000;
const SAMPLES: usize = 240;

/// The most operations of one function of a system.
const MOST_OPERATIONS: usize = 20_000;

pub(super) type Matrix = Vec<Vec<Sum>>;

/// The part of a [`Definition`](super::Definition) that a [`Flaw`] lies in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Subject {
    Conserved,
    /// That along this axis.
    Flux(usize),
    Positive,
    Odd,
    Speed(usize),
    Eigenvector(usize),
    Scale(usize),
}

/// Why formulas make no system.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Flaw {
    pub subject: Subject,
    pub message: String,
}

impl Subject {
    pub(super) fn flaw<T>(self, message: impl Into<String>) -> Result<T, Flaw> {
        Err(Flaw { subject: self, message: message.into() })
    }
}

/// The leaves of its sums are the variables, their sizes, and half the spread of the speeds.
pub(super) struct Workbench<'a> {
    pub names: &'a [&'static str],
    /// The length of a state in the tapes. It ends in zeros.
    pub slots: usize,
    pub algebra: Algebra,
    pub samples: Samples,
    /// A bit for each leaf that is positive.
    pub positive: u64,
    /// What an admissible state makes positive, and what it makes finite.
    pub margins: Vec<Sum>,
    pub finite: Vec<Sum>,
}

impl Workbench<'_> {
    pub(super) fn count(&self) -> usize {
        self.names.len()
    }

    pub(super) fn is_positive(&self, variable: usize) -> bool {
        self.positive >> variable & 1 == 1
    }

    pub(super) fn admits(&self, sample: &mut Sample) -> bool {
        self.margins.iter().all(|margin| sample.value(&self.algebra, margin) > 0.0)
            && self.finite.iter().all(|sum| sample.value(&self.algebra, sum).is_finite())
    }

    /// Draws new samples for which `holds`. False, and the old ones stay, if there are none.
    pub(super) fn draw(&mut self, holds: &dyn Fn(&[f64]) -> bool) -> bool {
        let drawn = (0..DRAWS).map(|number| Sample::new(self.count(), number, self.positive));
        let admitted = drawn
            .filter_map(|mut sample| (self.admits(&mut sample) && holds(&sample.state)).then_some(sample));
        let found: Vec<Sample> = admitted.take(SAMPLES).collect();
        let is_found = !found.is_empty();
        if is_found {
            self.samples = Samples::new(found);
        }
        is_found
    }

    pub(super) fn vanishes(&mut self, sum: &Sum) -> bool {
        self.samples.vanishes(&self.algebra, sum)
    }

    pub(super) fn pruned(&mut self, sum: Sum) -> Sum {
        self.samples.pruned(&self.algebra, sum)
    }

    /// The sign of a sum, if its form shows one.
    pub(super) fn proven_sign(&self, sum: &Sum) -> Option<f64> {
        self.algebra.sign(sum, self.positive)
    }

    /// The same, or else if it has one at every sample.
    pub(super) fn sign(&mut self, sum: &Sum) -> Option<f64> {
        self.proven_sign(sum).or_else(|| self.samples.sign(&self.algebra, sum))
    }

    /// The lower, the better a sum serves to divide by. `None` if it is zero.
    pub(super) fn risk(&mut self, sum: &Sum) -> Option<(usize, usize)> {
        let doubt = match self.proven_sign(sum) {
            Some(_) => usize::from(sum.as_constant().is_none()),
            None if self.vanishes(sum) => return None,
            None => 2 + usize::from(self.sign(sum).is_none()),
        };
        Some((doubt, sum.0.len()))
    }

    pub(super) fn jacobian(&mut self, sums: &[Sum]) -> Matrix {
        let (count, mut matrix) = (self.count(), Matrix::new());
        for sum in sums {
            let slopes: Vec<Sum> = (0..count).map(|v| self.algebra.slope(sum, v)).collect();
            matrix.push(slopes.into_iter().map(|slope| self.pruned(slope)).collect());
        }
        matrix
    }

    /// `a (b - shift)`.
    pub(super) fn shifted_product(&mut self, a: &Matrix, b: &Matrix, shift: &Sum) -> Matrix {
        let mut product = a.clone();
        for (i, j) in (0..a.len()).flat_map(|i| (0..a.len()).map(move |j| (i, j))) {
            let mut sum = Sum::default();
            for k in 0..a.len() {
                let factor = if k == j { b[k][j].plus(-1.0, shift) } else { b[k][j].clone() };
                sum = self.algebra.add_product(&sum, 1.0, [&a[i][k], &factor]);
            }
            product[i][j] = self.pruned(sum);
        }
        product
    }

    /// A state in words.
    pub(super) fn words(&self, state: &[f64]) -> String {
        let values: Vec<_> =
            self.names.iter().zip(state).map(|(name, value)| format!("{name} = {value:.4}")).collect();
        values.join(", ")
    }

    /// The tape of a function of so many states, and then of the variables' sizes. Its results are padded to a state.
    /// `body` gets an emitter at the first state, and the second.
    pub(super) fn record(
        &self,
        states: usize,
        body: &mut dyn FnMut(&mut Emitter, &[Symbol]) -> Vec<Symbol>,
    ) -> Result<Tape, Flaw> {
        let recording = Recording::start();
        let state = |index: usize, count: usize| {
            (0..count).map(|v| recording.input(index * self.slots + v)).collect::<Vec<_>>()
        };
        let leaves = [state(0, self.count()), state(states, self.count())].concat();
        let mut outputs = body(&mut Emitter::new(&self.algebra, leaves), &state(1, self.slots));
        outputs.resize(outputs.len().max(self.slots), Symbol::of(0.0));
        let tape = recording.tape(&outputs);
        if self.algebra.is_spent() || tape.len() > MOST_OPERATIONS {
            return Subject::Flux(0).flaw(format!(
                "these formulas are too large: what follows from them may take at most {MOST_OPERATIONS} operations"
            ));
        }
        Ok(tape)
    }

    /// The results of a tape of one state, with every size 1.
    pub(super) fn run(&self, tape: &Tape, state: &[f64]) -> Vec<f64> {
        let (mut inputs, mut out) = (state.to_vec(), vec![0.0; tape.outputs.len()]);
        inputs.resize(self.slots, 0.0);
        tape.evaluate(&inputs, &[1.0; MOST], &mut out);
        out
    }
}

pub(super) fn identity(count: usize) -> Matrix {
    (0..count).map(|i| (0..count).map(|j| Sum::constant(f64::from(u8::from(i == j)))).collect()).collect()
}

/// Solves a system with these `rows`.
#[inline(never)]
pub(super) fn solved<R: Real>(rows: &[Vec<R>], right: &[R]) -> Vec<R> {
    let (mut matrix, mut padded) = ([[right[0]; MOST]; MOST], [right[0].constant(0.0); MOST]);
    for i in 0..MOST {
        matrix[i] = constants(right[0], &unit(i));
        if let Some(row) = rows.get(i) {
            matrix[i][..row.len()].copy_from_slice(row);
            padded[i] = right[i];
        }
    }
    solve(matrix, padded)[..right.len()].to_vec()
}
