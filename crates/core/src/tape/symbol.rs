//! A number that records what is done with it.
//!
//! Code that reads and writes rows of `f64` is recorded as it stands, on rows that hold symbols. There a symbol is a
//! signalling NaN with its node in the payload. Arithmetic on one would quieten it, which is caught.

use super::code::{Op, Routine, Tape};
use super::compile::Fusing;
use super::graph::{Graph, Id};
use crate::math::lanes::{Expansion, Lanes, MAX_LANES};
use crate::math::real::{Real, Sealed};
use std::cell::RefCell;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};
use std::sync::Arc;

/// The high bits of a stored symbol, and those that mark it as an input or as quiet.
const STORED: u64 = 0x7ff5_a000 << 32;
const INPUT: u64 = 1 << 43;
const QUIET: u64 = 1 << 51;

#[derive(Default)]
struct State {
    graph: Graph,
    /// Whether [`Real::any`] answers no, and the masks for which it has. Yes is always right, since no lane depends
    /// on another.
    refuses: bool,
    refused: Vec<Symbol>,
    flags: Vec<Symbol>,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

/// While it lives, the symbols of this thread belong to it.
pub(crate) struct Recording {
    outer: State,
}

impl Recording {
    pub(crate) fn start() -> Self {
        Self { outer: STATE.take() }
    }

    pub(crate) fn input(&self, number: usize) -> Symbol {
        Symbol(STATE.with_borrow_mut(|state| state.graph.input(number as u64)))
    }

    /// What stands for that input in a row, or as a parameter.
    pub(crate) fn stored_input(number: u64) -> f64 {
        f64::from_bits(STORED | INPUT | number)
    }

    /// Runs `body`. Returns the masks for which it was told no, and where any that it turned into bits holds.
    pub(crate) fn guarded(&self, refuses: bool, body: &mut dyn FnMut()) -> (Vec<Symbol>, Symbol) {
        STATE.with_borrow_mut(|state| state.refuses = refuses);
        body();
        let State { refused, flags, .. } = STATE.with_borrow_mut(|state| {
            let graph = std::mem::take(&mut state.graph);
            std::mem::replace(state, State { graph, ..State::default() })
        });
        (refused, Symbol::any_of(&flags))
    }

    /// The tape of these results, which runs on rows or on any one `Real`.
    pub(crate) fn tape(&self, outputs: &[Symbol]) -> Tape {
        self.fused(outputs, Fusing::None)
    }

    pub(super) fn fused(&self, outputs: &[Symbol], fusing: Fusing) -> Tape {
        let outputs: Vec<Id> = outputs.iter().map(|symbol| symbol.0).collect();
        STATE.with_borrow(|state| Tape::new(&state.graph, &outputs, fusing))
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        STATE.set(std::mem::take(&mut self.outer));
    }
}

/// It is also its own mask, as 1 or 0.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Symbol(Id);

impl Symbol {
    /// It stands for the type alone, outside any recording.
    pub(crate) const PLACEHOLDER: Self = Self(0);

    /// A constant, or the symbol that was stored as `value`.
    #[inline(never)]
    pub(crate) fn of(value: f64) -> Self {
        let bits = value.to_bits();
        let (high, payload) = (bits >> 44 << 44, bits % INPUT);
        assert!(high << 1 != (STORED | QUIET) << 1, "a stored symbol was used as a number");
        Self(STATE.with_borrow_mut(|state| match (high == STORED, bits & INPUT != 0) {
            (true, true) => state.graph.input(payload),
            (true, false) => payload as Id,
            (false, _) => state.graph.constant(value),
        }))
    }

    #[inline(never)]
    fn apply(op: Op, [a, b, c, d]: [Id; 4]) -> Self {
        Self(STATE.with_borrow_mut(|state| state.graph.apply(op, [a, b, c, d])))
    }

    pub(crate) fn call(routine: &Arc<Routine>, operands: &[Self]) -> Vec<Self> {
        let operands = operands.iter().map(|symbol| symbol.0).collect();
        STATE.with_borrow_mut(|state| state.graph.call(routine, operands)).into_iter().map(Self).collect()
    }

    /// The symbol that is this one's leading value, where the tape runs on series.
    pub(crate) fn frozen(self) -> Self {
        Self::apply(Op::Freeze, [self.0, 0, 0, 0])
    }

    pub(crate) fn as_constant(self) -> Option<f64> {
        STATE.with_borrow(|state| state.graph.value(self.0))
    }

    pub(crate) fn any_of(masks: &[Self]) -> Self {
        masks.iter().fold(Self::of(0.0), |any, &mask| any | mask)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $op:ident),*) => {$(
        impl $name for Symbol {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self::apply(Op::$op, [self.0, other.0, 0, 0])
            }
        }
        impl $name<f64> for Symbol {
            type Output = Self;
            #[inline(never)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::of(other))
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

impl Neg for Symbol {
    type Output = Self;
    fn neg(self) -> Self {
        Self::apply(Op::Negate, [self.0, 0, 0, 0])
    }
}

impl BitAnd for Symbol {
    type Output = Self;
    #[inline(never)]
    fn bitand(self, other: Self) -> Self {
        Self::select(other, self, Self::of(0.0))
    }
}

impl BitOr for Symbol {
    type Output = Self;
    #[inline(never)]
    fn bitor(self, other: Self) -> Self {
        Self::select(other, Self::of(1.0), self)
    }
}

impl Not for Symbol {
    type Output = Self;
    #[inline(never)]
    fn not(self) -> Self {
        Self::select(self, Self::of(0.0), Self::of(1.0))
    }
}

impl Sealed for Symbol {
    // Recording need not be fast, and calls compile soonest.
    #[inline(never)]
    fn outline<T>(_: Self, body: impl FnOnce() -> T) -> T {
        body()
    }
}

macro_rules! operations {
    ($($method:ident($($argument:ident)*) $op:ident),*) => {$(
        #[inline(never)]
        fn $method(self $(, $argument: Self)*) -> Self {
            let (given, mut operands) = ([self.0 $(, $argument.0)*], [0; 4]);
            operands[..given.len()].copy_from_slice(&given);
            Self::apply(Op::$op, operands)
        }
    )*};
}

impl Real for Symbol {
    type Mask = Self;
    type Base = Self;
    const DEGREE: usize = 0;
    // So a pass over one cell and its stencil is one vector, of which the first lane stands for all.
    const LANES: usize = MAX_LANES;

    operations!(mul_add(a b) MultiplyAdd, scale(a) Multiply, min(a) Min, max(a) Max);
    operations!(sqrt() Sqrt, exp() Exp, ln() Ln, abs() Abs);

    fn constant(self, value: f64) -> Self {
        Self::of(value)
    }
    fn base(self) -> Self {
        self
    }
    fn lift(base: Self) -> Self {
        base
    }
    #[inline(never)]
    fn lt(self, other: Self) -> Self {
        Self::apply(Op::Below, [self.0, other.0, Self::of(1.0).0, Self::of(0.0).0])
    }
    #[inline(never)]
    fn le(self, other: Self) -> Self {
        Self::apply(Op::AtMost, [self.0, other.0, Self::of(1.0).0, Self::of(0.0).0])
    }
    #[inline(never)]
    fn select(mask: Self, yes: Self, no: Self) -> Self {
        Self(STATE.with_borrow_mut(|state| state.graph.select(mask.0, yes.0, no.0)))
    }
    #[inline(never)]
    fn any(mask: Self) -> bool {
        if let Some(value) = mask.as_constant() {
            return value > 0.0;
        }
        STATE.with_borrow_mut(|state| {
            state.refused.extend(state.refuses.then_some(mask));
            !state.refuses
        })
    }
}

impl Lanes for Symbol {
    #[inline(never)]
    fn load(self, from: &[f64], at: usize) -> Self {
        Self::of(from[at])
    }
    #[inline(never)]
    fn store(self, to: &mut [f64], at: usize) {
        to[at] = f64::from_bits(STORED | u64::from(self.0));
    }
    fn bits(mask: Self) -> u64 {
        STATE.with_borrow_mut(|state| state.flags.push(mask));
        0
    }
    fn interleaved(self, _: Self) -> [Self; 2] {
        unreachable!("no recorded pass mixes lanes")
    }
    fn expanded<const K: usize>(self, function: &Expansion) -> [Self; K] {
        let terms = Self::call(&Arc::new(Routine::Expand(Arc::clone(function))), &[self]);
        std::array::from_fn(|order| terms[order])
    }
}
