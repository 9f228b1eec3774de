//! Interval arithmetic, which tells from a formula's structure whether it may jump, kink or peak, however narrowly.
//!
//! Every subexpression is bounded while each variable runs over a span. The spans are plain if no switch that
//! matters can flip in them, and no steep function's argument ranges so far that samples would miss a peak.

use super::Node;
use super::functions::{Binary, Unary};
use Grade::{Broken, Kinked, Plain};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// In a plain span, an exponential or a power changes by at most `e` to this power.
const FOLDS: f64 = 4.0;

/// Beyond this exponent, a rise or decay is complete.
const SATURATED: f64 = 50.0;

/// Whole powers up to this are polynomials that samples resolve.
const LOW_POWER: f64 = 8.0;

/// A `min` or `max` that leaves less than this share of an operand's range may leave a narrow peak or ramp.
const TIP: f64 = 0.125;

/// How well samples resolve a function, from best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grade {
    Plain,
    /// It is continuous and has no narrow peak, but its slope may jump.
    Kinked,
    Broken,
}

impl Grade {
    fn unless(self, is_plain: bool) -> Self {
        if is_plain { Plain } else { self }
    }
}

/// The least and greatest value over a span, and whether samples resolve the values.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub low: f64,
    pub high: f64,
    pub grade: Grade,
}

impl Bounds {
    const ANY: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY, grade: Broken };

    pub(super) fn of(values: &[f64]) -> Self {
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        Self { low, high: values.iter().copied().fold(f64::NEG_INFINITY, f64::max), grade: Plain }
    }

    /// A constant is plain, however it came about.
    fn graded(self, grade: Grade) -> Self {
        Self { grade: grade.unless(self.is_constant()), ..self }
    }

    pub(super) fn is_plain(self) -> bool {
        self.grade == Plain
    }

    fn range(self) -> f64 {
        self.high - self.low
    }

    fn is_constant(self) -> bool {
        !(self.low < self.high)
    }

    /// The bounds of a monotone function.
    fn mapped(self, f: impl Fn(f64) -> f64) -> Self {
        Self::of(&[f(self.low), f(self.high)])
    }

    /// The bounds of a function that is monotone on each side of zero.
    fn folded(self, f: impl Fn(f64) -> f64) -> Self {
        Self::of(&[f(self.low), f(self.high), f(0_f64.max(self.low).min(self.high))])
    }

    /// Whether `start + k period` lies inside for some whole `k`.
    fn holds(self, start: f64, period: f64) -> bool {
        ((self.low - start) / period).ceil() <= ((self.high - start) / period).floor()
    }

    fn has_one_sign(self) -> bool {
        self.is_constant() || self.low > 0.0 || self.high < 0.0
    }

    /// The bounds of `self != 0`.
    pub(super) fn truth(self) -> Self {
        if self.has_one_sign() {
            Self::of(&[f64::from(self.low != 0.0)])
        } else {
            Self::of(&[0.0, 1.0]).graded(Broken)
        }
    }

    /// Whether these exponents give values that samples resolve.
    fn is_gentle_exponent(self) -> bool {
        self.is_constant() || self.high.min(SATURATED) - self.low.max(-SATURATED) <= FOLDS
    }

    /// The same for values that divide, or are raised to a power of this size.
    fn is_gentle_base(self, power: f64) -> bool {
        self.is_constant()
            || (self.has_one_sign() && (self.high / self.low).ln().abs() * power.max(2.0) <= FOLDS)
    }
}

impl Node {
    /// The bounds of the value for each variable within its `span`.
    pub(super) fn bounds(&self, span: &[Bounds]) -> Bounds {
        match self {
            Self::Constant(value) => Bounds::of(&[*value]),
            Self::Variable(index) => span[*index],
            Self::Apply(function, argument) => unary(*function, argument.bounds(span)),
            Self::Chain(first, rest) => rest.iter().fold(first.bounds(span), |left, (operation, right)| {
                binary(*operation, left, right.bounds(span))
            }),
            Self::If(parts) => match parts[0].bounds(span).truth() {
                truth if truth.is_plain() => parts[if truth.low == 0.0 { 2 } else { 1 }].bounds(span),
                _ => {
                    let (yes, no) = (parts[1].bounds(span), parts[2].bounds(span));
                    Bounds::of(&[yes.low, yes.high, no.low, no.high]).graded(Broken)
                }
            },
        }
    }
}

fn unary(function: Unary, x: Bounds) -> Bounds {
    use Unary::*;
    let value = |x| function.value(x);
    let ends = || x.mapped(value);
    let wave = |crest: f64| {
        let ends = ends();
        Bounds::of(&[
            if x.holds(crest + PI, TAU) { -1.0 } else { ends.low },
            if x.holds(crest, TAU) { 1.0 } else { ends.high },
        ])
    };
    let (bounds, grade) = match function {
        Negate => (ends(), Plain),
        Sin => (wave(FRAC_PI_2), Plain),
        Cos => (wave(0.0), Plain),
        Tan if !x.is_constant() && x.holds(FRAC_PI_2, PI) => (Bounds::ANY, Broken),
        Tan => (ends(), Plain),
        // Bounds are too wide, so they may reach beyond a function's domain where no value does.
        Asin | Acos | Atanh => (x.mapped(|x| value(x.clamp(-1.0, 1.0))), Plain),
        Acosh => (x.mapped(|x| value(x.max(1.0))), Plain),
        Sqrt => (x.mapped(|x| value(x.max(0.0))), Kinked.unless(x.has_one_sign())),
        Log | Log2 | Log10 => (x.mapped(|x| value(x.max(0.0))), Broken.unless(x.has_one_sign())),
        Abs | Cbrt => (x.folded(value), Kinked.unless(x.has_one_sign())),
        Sign | Floor | Ceil => (ends(), Broken),
        Exp | Sinh | Cosh | Tanh => (x.folded(value), Broken.unless(x.is_gentle_exponent())),
        Atan | Asinh => (ends(), Broken.unless(x.mapped(f64::asinh).is_gentle_exponent())),
    };
    bounds.graded(grade.max(x.grade))
}

fn binary(operation: Binary, a: Bounds, b: Bounds) -> Bounds {
    use Binary::*;
    let corners = |a: Bounds, b: Bounds| {
        Bounds::of(
            &[(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)]
                .map(|(a, b)| operation.apply(a, b)),
        )
    };
    let (bounds, grade) = match operation {
        Add => (Bounds::of(&[a.low + b.low, a.high + b.high]), Plain),
        Subtract => (Bounds::of(&[a.low - b.high, a.high - b.low]), Plain),
        Multiply => (corners(a, b), Plain),
        Power if (b.low, b.high) == (2.0, 2.0) => (a.folded(|base| base * base), Plain),
        Divide if b.has_one_sign() => (corners(a, b), Broken.unless(b.is_gentle_base(1.0))),
        Divide => (Bounds::ANY, Broken),
        Min | Max if a.high <= b.low => return if operation == Min { a } else { b },
        Min | Max if b.high <= a.low => return if operation == Min { b } else { a },
        Min | Max => {
            let left = corners(a, b);
            (left, if left.range() >= TIP * a.range().max(b.range()) { Kinked } else { Broken })
        }
        Compare(_) => match binary(Subtract, a, b) {
            gap if gap.has_one_sign() => (Bounds::of(&[operation.apply(gap.low, 0.0)]), Plain),
            _ => (Bounds::of(&[0.0, 1.0]), Broken),
        },
        And | Or => (corners(a.truth(), b.truth()), Broken),
        // The angle jumps at the origin, and across the negative axis.
        Angle if b.low > 0.0 || a.has_one_sign() && (a.low != 0.0 || b.has_one_sign()) => {
            (corners(a, b), Plain)
        }
        Angle => (Bounds::of(&[-PI, PI]), Broken),
        Modulo => match unary(Unary::Floor, binary(Divide, a, b)) {
            turns if turns.is_plain() => return binary(Subtract, a, binary(Multiply, b, turns)),
            _ => (Bounds::of(&[0.0, b.low, b.high]), Broken),
        },
        Power if b.is_constant() => {
            let n = b.low;
            let grade = if n.fract() == 0.0 && (0.0..=LOW_POWER).contains(&n) {
                Plain
            } else if n.abs() > LOW_POWER {
                Broken.unless(
                    a.is_gentle_base(n.abs()) || a.folded(|base| n * base.abs().ln()).is_gentle_exponent(),
                )
            } else if n > 0.0 {
                Kinked.unless(a.has_one_sign())
            } else {
                Broken.unless(a.has_one_sign() && a.is_gentle_base(-n))
            };
            let has_pole = n < 0.0 && !a.has_one_sign();
            (if has_pole { Bounds::ANY } else { a.folded(|base| operation.apply(base, n)) }, grade)
        }
        Power => return unary(Unary::Exp, binary(Multiply, b, unary(Unary::Log, a))),
    };
    bounds.graded(grade.max(a.grade).max(b.grade))
}
