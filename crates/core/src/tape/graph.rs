//! The operations of a recording. Equal ones are shared, and those on constants are done at once.

use super::compile::Tape;
use crate::math::lanes::{Expansion, TERMS};
use crate::math::real::Real;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::Arc;

/// The index of a node. Those of its operands are lower.
pub(super) type Id = u32;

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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub op: Op,
    pub operands: [Id; 4],
    /// The bits of a constant, or the number of an input, a call or a result.
    pub tag: u64,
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

/// The standard hasher would take most of a recording's time. No key comes from outside.
#[derive(Default)]
pub(super) struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let word = chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
            self.0 = (self.0.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
    }

    fn finish(&self) -> u64 {
        self.0 ^ self.0 >> 29
    }
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    /// Each routine with its operands.
    pub calls: Vec<(Arc<Routine>, Vec<Id>)>,
    known: HashMap<Node, Id, BuildHasherDefault<Mixer>>,
}

impl Graph {
    fn add(&mut self, op: Op, operands: [Id; 4], tag: u64) -> Id {
        let node = Node { op, operands, tag };
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            (self.nodes.len() - 1) as Id
        })
    }

    pub(super) fn constant(&mut self, value: f64) -> Id {
        self.add(Op::Constant, [0; 4], (value + 0.0).to_bits())
    }

    pub(super) fn input(&mut self, number: u64) -> Id {
        self.add(Op::Input, [0; 4], number)
    }

    pub(super) fn value(&self, id: Id) -> Option<f64> {
        let node = &self.nodes[id as usize];
        (node.op == Op::Constant).then(|| f64::from_bits(node.tag))
    }

    /// The results of a routine.
    pub(super) fn call(&mut self, routine: &Arc<Routine>, operands: Vec<Id>) -> Vec<Id> {
        if let Some(values) = operands.iter().map(|&id| self.value(id)).collect::<Option<Vec<f64>>>() {
            return routine.evaluate(&values).into_iter().map(|value| self.constant(value)).collect();
        }
        let is_same = |other: &Arc<Routine>| match (&**other, &**routine) {
            (Routine::Expand(a), Routine::Expand(b)) => Arc::ptr_eq(a, b),
            _ => Arc::ptr_eq(other, routine),
        };
        let known = self.calls.iter().position(|call| call.1 == operands && is_same(&call.0));
        let index = known.unwrap_or_else(|| {
            self.calls.push((Arc::clone(routine), operands));
            self.calls.len() - 1
        });
        let call = self.add(Op::Call, [0; 4], index as u64);
        (0..routine.results()).map(|result| self.add(Op::Result, [call, 0, 0, 0], result as u64)).collect()
    }

    /// The operand of a negation.
    fn negated(&self, id: Id) -> Option<Id> {
        let node = &self.nodes[id as usize];
        (node.op == Op::Negate).then_some(node.operands[0])
    }

    fn unary(&mut self, op: Op, a: Id) -> Id {
        self.apply(op, [a, 0, 0, 0])
    }

    fn binary(&mut self, op: Op, a: Id, b: Id) -> Id {
        self.apply(op, [a, b, 0, 0])
    }

    /// The node of an operation. No rule here changes how a finite result is rounded, so tapes that differ only
    /// in what they leave out give the same bits.
    pub(super) fn apply(&mut self, op: Op, operands: [Id; 4]) -> Id {
        use Op::*;
        let [a, b, c, d] = operands;
        let [ka, kb, kc, _] = [0, 1, 2, 3].map(|i| self.value(operands[i]).filter(|_| i < op.arity()));
        if let (Below | AtMost, Some(a), Some(b)) = (op, ka, kb) {
            return if a < b || (op == AtMost && a == b) { c } else { d };
        }
        if op.arity() < 4 && [ka, kb, kc][..op.arity()].iter().all(Option::is_some) {
            let values = [ka, kb, kc, None].map(|value| value.unwrap_or(0.0));
            return self.constant(operate(op, values, 0.0));
        }
        let is_fused = matches!(op, MultiplyAdd | MultiplySubtract | SubtractProduct);
        // Constants go to the right, where the rules look for them.
        if (is_fused || matches!(op, Add | Multiply)) && kb.is_none() && (ka.is_some() || b < a) {
            return self.apply(op, [b, a, c, d]);
        }
        let (na, nb) = (self.negated(a), self.negated(b).filter(|_| op.arity() > 1));
        match (op, na, nb) {
            (Negate, Some(a), _) => a,
            (Abs, Some(a), _) => self.unary(Abs, a),
            (Abs | Freeze, ..) if self.nodes[a as usize].op == op => a,
            (Add | Subtract, ..) if kb == Some(0.0) => a,
            (Subtract, ..) if ka == Some(0.0) => self.unary(Negate, b),
            (Add, _, Some(b)) => self.binary(Subtract, a, b),
            (Add, Some(a), _) => self.binary(Subtract, b, a),
            (Subtract, _, Some(b)) => self.binary(Add, a, b),
            (Multiply, ..) if kb == Some(0.0) => b,
            (Divide, ..) if ka == Some(0.0) => a,
            (Multiply | Divide, ..) if kb == Some(1.0) => a,
            (Multiply, ..) if kb == Some(-1.0) => self.unary(Negate, a),
            (Multiply, Some(a), _) if kb.is_some() => {
                let opposite = self.unary(Negate, b);
                self.binary(Multiply, a, opposite)
            }
            (Multiply | Divide, Some(_), _) | (Multiply | Divide, _, Some(_)) => {
                let result = self.binary(op, na.unwrap_or(a), nb.unwrap_or(b));
                if na.is_some() == nb.is_some() { result } else { self.unary(Negate, result) }
            }
            (Min | Max, ..) if a == b => a,
            (Below | AtMost, ..) if c == d => c,
            (Below, ..) if kb == Some(0.0) && self.nodes[a as usize].op == Abs => d,
            (MultiplyAdd, ..) if kc == Some(0.0) || kb.is_some_and(|k| k == 0.0 || k.abs() == 1.0) => {
                let product = self.binary(Multiply, a, b);
                self.binary(Add, product, c)
            }
            (MultiplyAdd, Some(a), Some(b)) => self.apply(op, [a, b, c, 0]),
            (MultiplyAdd, ..) => match (na.is_some() || nb.is_some(), self.negated(c)) {
                (false, None) => self.add(op, operands, 0),
                (false, Some(c)) => self.add(MultiplySubtract, [a, b, c, 0], 0),
                (true, None) => self.add(SubtractProduct, [na.unwrap_or(a), nb.unwrap_or(b), c, 0], 0),
                (true, Some(c)) => {
                    let sum = self.apply(op, [na.unwrap_or(a), nb.unwrap_or(b), c, 0]);
                    self.unary(Negate, sum)
                }
            },
            _ => self.add(op, operands, 0),
        }
    }

    /// `yes` where `mask`, which is 1 or 0, is 1. Otherwise `no`.
    pub(super) fn select(&mut self, mask: Id, yes: Id, no: Id) -> Id {
        let Node { op, operands: [a, b, c, d], .. } = self.nodes[mask as usize];
        match (op, self.value(c), self.value(d), self.value(yes), self.value(no)) {
            (.., Some(1.0), Some(0.0)) => mask,
            (Op::Below | Op::AtMost, Some(1.0), Some(0.0), ..) => self.apply(op, [a, b, yes, no]),
            (Op::Below | Op::AtMost, Some(0.0), Some(1.0), ..) => self.apply(op, [a, b, no, yes]),
            _ => {
                let zero = self.constant(0.0);
                self.apply(Op::Below, [zero, mask, yes, no])
            }
        }
    }
}
