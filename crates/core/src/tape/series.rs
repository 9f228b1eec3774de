//! Runs a tape on one number or series at a time.

use super::code::{Op, Routine, Tape, operate};
use super::rows::interpret;
use super::symbol::Symbol;
use crate::math::real::Real;
use std::any::Any;
use std::sync::Arc;

/// Tapes with up to so many registers keep them on the stack. Filling more than a tape needs would take most of its time.
const FEW: usize = 12;
const MANY: usize = 160;

impl Tape {
    /// Writes its first results to `out`. `inputs` has the input of each number, and `constants` those that follow.
    #[inline(never)]
    pub(crate) fn evaluate<R: Real>(&self, inputs: &[R], constants: &[f64], out: &mut [R]) {
        if const { R::DEGREE == 0 && R::LANES == 1 } {
            return match self.registers + self.nested {
                ..=FEW => self.evaluate_plainly(&mut [[0.0]; FEW], (inputs, constants), out),
                count if count <= MANY => self.evaluate_plainly(&mut [[0.0]; MANY], (inputs, constants), out),
                count => self.evaluate_plainly(&mut vec![[0.0]; count], (inputs, constants), out),
            };
        }
        match self.registers {
            ..=FEW => self.evaluate_in(&mut [inputs[0]; FEW], (inputs, constants), out),
            count => self.evaluate_in(&mut vec![inputs[0]; count], (inputs, constants), out),
        }
    }

    /// Plain numbers are rows of one.
    #[inline(never)]
    fn evaluate_plainly<R: Real>(
        &self,
        registers: &mut [[f64; 1]],
        (inputs, constants): (&[R], &[f64]),
        out: &mut [R],
    ) {
        for (register, &number) in registers.iter_mut().zip(&self.inputs) {
            let plain = |input: &R| (&input.base() as &dyn Any).downcast_ref().copied();
            let input = inputs.get(number as usize).and_then(plain);
            *register = [input.unwrap_or_else(|| constants[number as usize - inputs.len()])];
        }
        interpret(0.0, self, registers);
        out.iter_mut()
            .zip(&self.outputs)
            .for_each(|(out, &register)| *out = out.constant(registers[register as usize][0]));
    }

    #[inline(never)]
    fn evaluate_in<R: Real>(&self, registers: &mut [R], (inputs, constants): (&[R], &[f64]), out: &mut [R]) {
        for (register, &number) in registers.iter_mut().zip(&self.inputs) {
            *register = match inputs.get(number as usize) {
                Some(input) => *input,
                None => inputs[0].constant(constants[number as usize - inputs.len()]),
            };
        }
        for instruction in &self.instructions {
            let ([a, b, c, d], to) = (instruction.from, instruction.to as usize);
            if instruction.op == Op::Call {
                self.call(to, registers);
                continue;
            }
            let at = |register: u32| registers[register as usize];
            registers[to] = operate(instruction.op, [at(a), at(b), at(c), at(d)], instruction.constants[0]);
        }
        out.iter_mut().zip(&self.outputs).for_each(|(out, &register)| *out = registers[register as usize]);
    }

    #[inline(never)]
    fn call<R: Real>(&self, index: usize, registers: &mut [R]) {
        let call = &self.calls[index];
        let mut values: Vec<R> = call.from.iter().map(|&register| registers[register as usize]).collect();
        let bases: Vec<R::Base> = values.iter().map(|value| value.base()).collect();
        let leading = call_plainly(&call.routine, &bases);
        match &*call.routine {
            // Terms beyond those that the function knows reach none that a solver keeps.
            Routine::Expand(_) => {
                let step = values[0] - R::lift(bases[0]);
                values.resize(leading.len(), step);
                for order in (0..leading.len()).filter(|&order| call.to[order].is_some()) {
                    let last = (order + R::DEGREE).min(leading.len() - 1);
                    values[order] = R::lift(leading[last]);
                    for term in (order..last).rev() {
                        let ratio = (term + 1) as f64 / (term + 1 - order) as f64;
                        values[order] = values[order] * step * ratio + R::lift(leading[term]);
                    }
                }
            }
            Routine::Iterate { body, state, .. } => {
                values.iter_mut().zip(leading).for_each(|(value, leading)| *value = R::lift(leading));
                for _ in 0..R::DEGREE {
                    body.evaluate(&values.clone(), &[], &mut values[..*state]);
                }
            }
        }
        for (register, value) in call.to.iter().zip(values) {
            register.iter().for_each(|&register| registers[register as usize] = value);
        }
    }
}

/// The results of a routine for the leading values of series, which are numbers or symbols.
fn call_plainly<B: Real>(routine: &Arc<Routine>, operands: &[B]) -> Vec<B> {
    fn cast<From: 'static, To: Copy + 'static>(values: &[From]) -> Option<Vec<To>> {
        values.iter().map(|value| (value as &dyn Any).downcast_ref().copied()).collect()
    }
    let results = match (cast::<B, f64>(operands), cast::<B, Symbol>(operands)) {
        (Some(numbers), _) => cast(&routine.evaluate(&numbers)),
        (_, symbols) => symbols.and_then(|symbols| cast(&Symbol::call(routine, &symbols))),
    };
    results.expect("vectors run tapes by rows")
}

impl Routine {
    pub(super) fn evaluate(&self, operands: &[f64]) -> Vec<f64> {
        match self {
            Self::Expand(function) => function(operands[0]).to_vec(),
            Self::Iterate { body, state, most } => {
                let (mut values, mut next) = (operands.to_vec(), vec![0.0; state + 1]);
                for _ in 0..*most {
                    body.evaluate(&values, &[], &mut next);
                    values[..*state].copy_from_slice(&next[..*state]);
                    if !next[*state].positive() {
                        values.truncate(*state);
                        return values;
                    }
                }
                vec![f64::NAN; *state]
            }
        }
    }
}
