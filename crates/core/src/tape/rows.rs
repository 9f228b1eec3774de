//! Runs a tape on rows of numbers, with vector instructions. A row is long enough to hide the cost of decoding an
//! instruction, and short enough for a tape's registers to stay in cache.

use super::code::{Call, Instruction, Op, Routine, Tape, operate};
use crate::math::instruction_set::{InstructionSet, LaneJob};
use crate::math::lanes::{Lanes, MAX_LANES};

/// The lengths of a row.
const WIDTHS: [usize; 5] = [MAX_LANES, 16, 32, 48, WIDEST];
const WIDEST: usize = 64;

/// The registers, each a row.
pub(crate) struct Machine {
    memory: Vec<f64>,
    set: InstructionSet,
}

/// The registers of a machine, laid out for one tape.
pub(crate) struct Rows<'a> {
    pub values: &'a mut [f64],
    pub width: usize,
    tape: &'a Tape,
    set: InstructionSet,
}

impl Machine {
    pub(crate) fn new(set: InstructionSet) -> Self {
        Self { memory: Vec::new(), set }
    }

    /// Rows for the next of so many cells.
    #[inline]
    pub(crate) fn rows<'a>(&'a mut self, tape: &'a Tape, cells: usize) -> Rows<'a> {
        let count = tape.registers + tape.nested;
        let width = WIDTHS.into_iter().find(|&width| width >= cells).unwrap_or(WIDEST);
        if self.memory.len() < count * WIDEST + MAX_LANES {
            self.memory.resize(count * WIDEST + MAX_LANES, 0.0);
        }
        // A vector that straddles two cache lines loads at half the rate.
        let start = self.memory.as_ptr().align_offset(MAX_LANES * size_of::<f64>()) % MAX_LANES;
        Rows { values: &mut self.memory[start..][..count * width], width, tape, set: self.set }
    }
}

impl Rows<'_> {
    /// Runs the tape, whose inputs are in the first rows.
    pub(crate) fn run(&mut self) {
        self.set.dispatch(self);
    }
}

impl LaneJob for &mut Rows<'_> {
    type Output = ();

    fn run<R: Lanes>(self, lanes: R) {
        match WIDTHS.iter().position(|&width| width == self.width) {
            Some(0) => interpret::<R, { WIDTHS[0] }>(lanes, self.tape, self.values.as_chunks_mut().0),
            Some(1) => interpret::<R, { WIDTHS[1] }>(lanes, self.tape, self.values.as_chunks_mut().0),
            Some(2) => interpret::<R, { WIDTHS[2] }>(lanes, self.tape, self.values.as_chunks_mut().0),
            Some(3) => interpret::<R, { WIDTHS[3] }>(lanes, self.tape, self.values.as_chunks_mut().0),
            _ => interpret::<R, WIDEST>(lanes, self.tape, self.values.as_chunks_mut().0),
        }
    }
}

/// What each operation does, with those that stand for two.
#[inline(always)]
fn operate_on_rows<R: Lanes>(op: Op, [a, b, c, d]: [R; 4], [k, other]: [f64; 2]) -> R {
    match op {
        Op::Blend => a.scale_add(k, b * other),
        Op::Products => a.mul_add(b, c * d),
        Op::ScaleProduct => a * b * k,
        Op::AddAbs => a + b.abs(),
        Op::MaxAbs => a.max(b.abs()),
        _ => operate(op, [a, b, c, d], k),
    }
}

#[inline(never)]
pub(super) fn interpret<R: Lanes, const W: usize>(lanes: R, tape: &Tape, rows: &mut [[f64; W]]) {
    R::outline(
        lanes,
        #[inline(always)]
        || {
            let mut instructions = &tape.instructions[..];
            for &(op, count) in &tape.runs {
                let run = instructions.split_off(..count as usize).unwrap_or_default();
                macro_rules! each_vector {
                    ($($op:ident)*) => {
                        match op {
                            $(Op::$op => for &Instruction { from, to, constants, .. } in run {
                                for at in (0..W / R::LANES).map(|vector| vector * R::LANES) {
                                    let mut operands = [lanes; 4];
                                    for i in 0..Op::$op.arity() {
                                        operands[i] = lanes.load(&rows[from[i] as usize], at);
                                    }
                                    operate_on_rows(Op::$op, operands, constants).store(&mut rows[to as usize], at);
                                }
                            },)*
                            Op::Input | Op::Call | Op::Result => for instruction in run {
                                call(lanes, &tape.calls[instruction.to as usize], rows, tape.registers);
                            },
                        }
                    };
                }
                each_vector!(
                    Constant Add Subtract Multiply Divide Min Max Negate Abs Sqrt Exp Ln Freeze MultiplyAdd
                    MultiplySubtract SubtractProduct Below AtMost Scale Shift ScaleAdd Blend Products ScaleProduct AddAbs MaxAbs
                );
            }
        },
    );
}

/// Runs a routine of a tape that has so many `registers`. It works in the rows after them.
#[inline(never)]
fn call<R: Lanes, const W: usize>(lanes: R, call: &Call, rows: &mut [[f64; W]], registers: usize) {
    let (own, rest) = rows.split_at_mut(registers);
    let (body, state, most) = match &*call.routine {
        Routine::Iterate { body, state, most } => (body, state, most),
        Routine::Expand(function) => {
            for i in 0..W {
                let terms = function(own[call.from[0] as usize][i]).into_iter().zip(&call.to);
                terms.for_each(|(term, to)| to.iter().for_each(|&to| own[to as usize][i] = term));
            }
            return;
        }
    };
    let (values, rest) = rest.split_at_mut(call.from.len());
    values.iter_mut().zip(&call.from).for_each(|(row, &from)| *row = own[from as usize]);
    // A lane that is done keeps its state, so that it does not depend on the others.
    let mut goes_on = [true; W];
    for _ in 0..*most {
        rest.iter_mut().zip(&body.inputs).for_each(|(row, &number)| *row = values[number as usize]);
        interpret(lanes, body, rest);
        for (row, &from) in values.iter_mut().zip(&body.outputs[..*state]) {
            (0..W).for_each(|i| row[i] = if goes_on[i] { rest[from as usize][i] } else { row[i] });
        }
        (0..W).for_each(|i| goes_on[i] &= rest[body.outputs[*state] as usize][i] > 0.0);
        if !goes_on.contains(&true) {
            break;
        }
    }
    for (row, to) in values.iter().zip(&call.to) {
        let Some(to) = *to else { continue };
        (0..W).for_each(|i| own[to as usize][i] = if goes_on[i] { f64::NAN } else { row[i] });
    }
}
