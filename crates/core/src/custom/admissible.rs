//! Which variables must be positive, though the user did not say so.

use super::samples::Sample;
use super::workbench::{Flaw, MOST, Matrix, Subject, Workbench, solved};
use crate::math::linear::largest;
use crate::tape::Tape;

/// Takes for positive each variable at whose zero the conserved quantities do not tell the state, or a term is infinite.
pub(super) fn infer_from_singularities(bench: &mut Workbench, slopes: &Matrix) {
    for v in 0..bench.count() {
        let is_regular = |mut sample: Sample| {
            let rows: Vec<Vec<f64>> = slopes
                .iter()
                .map(|row| row.iter().map(|sum| sample.value(&bench.algebra, sum)).collect())
                .collect();
            let terms = bench.finite.iter().map(|sum| sample.value(&bench.algebra, sum));
            largest(terms.chain(solved(&rows, &vec![1.0; rows.len()]))).is_finite()
        };
        let samples = || bench.samples.plain.iter().take(24);
        if samples().any(|sample| sample.state[v] > 0.0 && is_regular(sample.clone()))
            && !samples().any(|sample| is_regular(sample.with(v, 0.0)))
        {
            bench.positive |= 1 << v;
        }
    }
    bench.draw(&|_| true);
}

/// Keeps the samples that have real `speeds` along each axis, and takes for positive each variable that is so in all of them.
pub(super) fn keep_hyperbolic(bench: &mut Workbench, speeds: &[Tape]) -> Result<(), Flaw> {
    let slots = bench.slots;
    let is_real = |axes: &[Tape], state: &[f64]| {
        let (mut padded, mut found) = ([0.0; MOST], [0.0; MOST]);
        padded[..state.len()].copy_from_slice(state);
        axes.iter().all(|tape| {
            tape.evaluate(&padded[..slots], &[1.0; MOST], &mut found);
            largest(found).is_finite()
        })
    };
    for axis in 0..speeds.len() {
        if !bench.draw(&|state| is_real(&speeds[..=axis], state)) {
            let state = bench.words(&bench.samples.plain[0].state);
            return Subject::Flux(axis).flaw(format!(
                "the system is not hyperbolic: its wave speeds are not real at {state}, nor at any other state that was tried"
            ));
        }
    }
    for v in 0..bench.count() {
        // A root of the variable itself has a limit at zero, which is then a state like any other.
        let is_needed = |sample: &Sample| {
            let mut image = sample.with(v, -sample.state[v]);
            sample.state[v] > 0.0 && (bench.admits(&mut image) && !is_real(speeds, &image.state))
        };
        if bench.samples.plain.iter().all(is_needed) {
            bench.positive |= 1 << v;
        }
    }
    Ok(())
}
