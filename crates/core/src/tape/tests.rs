use super::compile::Fusing;
use super::*;
use crate::math::instruction_set::InstructionSet;
use crate::math::jet::Series;
use crate::math::real::{Real, minmod, ramp};
use std::sync::Arc;

/// A random chain of operations, the same for each type.
fn chain<R: Real>(seed: u64, inputs: [R; 2]) -> R {
    let (mut random, mut values) = (fastrand::Rng::with_seed(seed), inputs.to_vec());
    values.extend([0.0, 1.0, -1.0, 0.7].map(|value| inputs[0].constant(value)));
    for _ in 0..40 {
        let [a, b, c] = [(); 3].map(|()| values[random.usize(..values.len())]);
        values.push(match random.u8(..10) {
            0 => a + b,
            1 => a - b,
            2 => a * b,
            3 => -a.abs().max(b.abs()),
            4 => a.mul_add(b, c),
            5 => a / (b * b + 1.0),
            6 => minmod(a, b),
            7 => R::select(a.lt(b + 0.0123) & !c.le(a + 0.0321), b, c),
            8 => (a * a + 0.5).sqrt().ln(),
            _ => ramp(a, 0.1, 0.9),
        });
    }
    values.into_iter().reduce(|sum, value| sum + value).unwrap()
}

#[test]
fn a_tape_gives_what_its_code_does_on_numbers_and_rows() {
    for seed in 0..200 {
        let recording = Recording::start();
        let result = [chain(seed, [recording.input(0), recording.input(1)])];
        let tape = recording.fused(&result, [Fusing::Exact, Fusing::All][seed as usize % 2]);
        let inputs = |cell: usize| [0.31 * cell as f64 - 1.13, 0.57];
        let mut machine = Machine::new(InstructionSet::best());
        let mut rows = machine.rows(&tape, 8);
        for (register, &number) in tape.inputs.iter().enumerate() {
            (0..8).for_each(|cell| rows.values[register * 8 + cell] = inputs(cell)[number as usize]);
        }
        rows.run();
        for cell in 0..8 {
            let (want, mut got) = (chain(seed, inputs(cell)), [0.0, 0.0]);
            recording.tape(&result).evaluate(&inputs(cell), &[], &mut got);
            got[1] = rows.values[tape.outputs[0] as usize * 8 + cell];
            assert!(
                got.iter().all(|got| (got - want).abs() <= 1e-11 * (1.0 + want.abs())),
                "{seed}: {got:?}"
            );
        }
    }
}

#[test]
fn an_iteration_gives_the_series_of_its_root() {
    let recording = Recording::start();
    let [root, square] = [0, 1].map(|number| recording.input(number));
    let step = (root * root - square) / (root.frozen() * 2.0);
    let body = recording.tape(&[root - step, step.abs() - 1e-9]);
    let routine = Arc::new(Routine::Iterate { body, state: 1, most: 50 });
    let tape = recording.tape(&Symbol::call(&routine, &[Symbol::of(1.0), root]));
    let (square, mut root) = (Series::<f64, 5>::linear(4.0, 1.0), [Series::uniform(0.0)]);
    tape.evaluate(&[square], &[], &mut root);
    assert!((0..5).all(|power| (root[0][power] - square.sqrt()[power]).abs() < 1e-15), "{root:?}");
    tape.evaluate(&[-square], &[], &mut root);
    assert!(root[0][0].is_nan());
}
