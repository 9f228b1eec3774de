//! The operations of a recording. Equal ones are shared, and those on constants are done at once.

use super::code::{Op, Routine, operate};
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::Arc;

/// The index of a node. Those of its operands are lower.
pub(super) type Id = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub op: Op,
    pub operands: [Id; 4],
    /// The bits of a constant, or the number of an input, a call or a result.
    pub tag: u64,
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
