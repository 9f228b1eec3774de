//! What a tape is made of, and what each operation does.

use crate::math::lanes::{Expansion, TERMS};
use crate::math::real::Real;
use std::sync::Arc;

/// What a node does with its operands `a`, `b`, `c` and `d`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    Constant,
    Input,
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
    Negate,
    Abs,
    Sqrt,
    Exp,
    Ln,
    /// `a` without its higher terms, if it is a series.
    Freeze,
    /// `a b + c`, `a b - c` and `c - a b`.
    MultiplyAdd,
    MultiplySubtract,
    SubtractProduct,
    /// `c` where `a < b` or `a <= b`, and otherwise `d`.
    Below,
    AtMost,
    /// One of the [calls](Graph::calls), and one of its results.
    Call,
    Result,
    /// `a k`, `a + k` and `a k + b` for a constant `k`. Only tapes have these.
    Scale,
    Shift,
    ScaleAdd,
    /// `a k + b l`, `a b + c d`, `a b k`, `a + |b|` and `max(a, |b|)`. Only tapes for rows have these.
    Blend,
    Products,
    ScaleProduct,
    AddAbs,
    MaxAbs,
}

impl Op {
    pub(super) fn arity(self) -> usize {
        use Op::*;
        match self {
            Constant | Input | Call => 0,
            Negate | Abs | Sqrt | Exp | Ln | Freeze | Result | Scale | Shift => 1,
            Add | Subtract | Multiply | Divide | Min | Max | ScaleAdd | Blend | ScaleProduct | AddAbs
            | MaxAbs => 2,
            MultiplyAdd | MultiplySubtract | SubtractProduct => 3,
            Below | AtMost | Products => 4,
        }
    }
}

/// What each operation does. `k` is its constant.
#[inline(always)]
pub(super) fn operate<R: Real>(op: Op, [a, b, c, d]: [R; 4], k: f64) -> R {
    match op {
        Op::Add => a + b,
        Op::Subtract => a - b,
        Op::Multiply => a * b,
        Op::Divide => a / b,
        Op::Min => a.min(b),
        Op::Max => a.max(b),
        Op::Negate => -a,
        Op::Abs => a.abs(),
        Op::Sqrt => a.sqrt(),
        Op::Exp => a.exp(),
        Op::Ln => a.ln(),
        Op::Freeze => R::lift(a.base()),
        Op::MultiplyAdd => a.mul_add(b, c),
        Op::MultiplySubtract => a.mul_add(b, -c),
        Op::SubtractProduct => (-a).mul_add(b, c),
        Op::Below => R::select(a.lt(b), c, d),
        Op::AtMost => R::select(a.le(b), c, d),
        Op::Scale => a * k,
        Op::Shift => a + k,
        Op::ScaleAdd => a.scale_add(k, b),
        // A constant. No other comes here.
        _ => a.constant(k),
    }
}

/// Work that is no fixed chain of operations.
pub(crate) enum Routine {
    /// The Taylor coefficients of a function of one argument.
    Expand(Expansion),
    /// Runs `body` on its own first `state` results while its last one is positive, at most `most` times. Its other
    /// inputs stay as they are. The state is NaN if that is not enough.
    ///
    /// On series, the body then runs once more for each power. So it must be a step of Newton's kind.
    Iterate { body: Tape, state: usize, most: usize },
}

impl Routine {
    pub(super) fn results(&self) -> usize {
        match self {
            Self::Expand(_) => TERMS,
            Self::Iterate { state, .. } => *state,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub op: Op,
    /// The register of the result, or the index of a call.
    pub to: u32,
    pub from: [u32; 4],
    pub constants: [f64; 2],
}

pub(super) struct Call {
    pub routine: Arc<Routine>,
    /// The registers of its operands, and of those results that are used.
    pub from: Vec<u32>,
    pub to: Vec<Option<u32>>,
}

/// A function from some numbers to others. Its inputs are put in the first registers.
pub(crate) struct Tape {
    pub(super) instructions: Vec<Instruction>,
    /// Each stretch of instructions of one operation, with its length.
    pub(super) runs: Vec<(Op, u32)>,
    pub(super) calls: Vec<Call>,
    /// The number of each input that it uses.
    pub inputs: Vec<u64>,
    /// The register of each result.
    pub outputs: Vec<u32>,
    /// How many registers it has, and how many more its routines need.
    pub(super) registers: usize,
    pub(super) nested: usize,
}
