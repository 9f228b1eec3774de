//! What formulas compute, on numbers and on Taylor series.

use std::f64::consts::{FRAC_PI_2, LN_2, LN_10, PI};
use wavefan_core::internal::{Coefficients, Series};
use wavefan_core::{GrpProblem, Real};

/// A series in the distance from a point, valid on one side of it.
pub(crate) type Taylor = Series<f64, { GrpProblem::MAX_ORDER + 1 }>;

macro_rules! unary {
    ($($variant:ident $method:ident $($name:literal)*,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum Unary {
            $($variant,)*
        }

        impl Unary {
            pub(super) const NAMED: &[(&str, Self)] = &[$($(($name, Self::$variant),)*)*];

            pub(super) fn value(self, x: f64) -> f64 {
                use std::ops::Neg;
                match self {
                    $(Self::$variant => x.$method(),)*
                }
            }
        }
    };
}

unary! {
    Negate neg,
    Abs abs "abs",
    Sign sign "sign",
    Floor floor "floor",
    Ceil ceil "ceil",
    Sqrt sqrt "sqrt",
    Cbrt cbrt "cbrt",
    Exp exp "exp",
    Log ln "log" "ln",
    Log2 log2 "log2",
    Log10 log10 "log10",
    Sin sin "sin",
    Cos cos "cos",
    Tan tan "tan",
    Asin asin "asin" "arcsin",
    Acos acos "acos" "arccos",
    Atan atan "atan" "arctan",
    Sinh sinh "sinh",
    Cosh cosh "cosh",
    Tanh tanh "tanh",
    Asinh asinh "asinh",
    Acosh acosh "acosh",
    Atanh atanh "atanh",
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Modulo,
    /// `atan2`: that of the point whose y is on the left, and whose x is on the right.
    Angle,
    And,
    Or,
    /// True for these signs of the difference: negative, zero, positive.
    Compare([bool; 3]),
}

impl Binary {
    pub(super) fn apply<T: Number>(self, a: T, b: T) -> T {
        let truth =
            |holds: bool| T::of(if (a + b).sign().is_nan() { f64::NAN } else { f64::from(u8::from(holds)) });
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.power(b),
            Self::Modulo => a - b * (a / b).apply(Unary::Floor),
            Self::Angle => match (a.sign(), b.sign()) {
                (0.0, 0.0) => T::of(0.0),
                (side, _) if (a * a - b * b).sign() > 0.0 => -(b / a).apply(Unary::Atan) + side * FRAC_PI_2,
                (_, 1.0) => (a / b).apply(Unary::Atan),
                (side, _) => (a / b).apply(Unary::Atan) + if side < 0.0 { -PI } else { PI },
            },
            // A NaN is passed on, so that it is reported.
            Self::Min | Self::Max => match (a - b).sign() {
                sign if sign.is_nan() => a + b,
                sign if (sign < 0.0) == (self == Self::Min) => a,
                _ => b,
            },
            Self::And => truth(a.sign() != 0.0 && b.sign() != 0.0),
            Self::Or => truth(a.sign() != 0.0 || b.sign() != 0.0),
            Self::Compare(holds) => truth(holds[((a - b).sign() + 1.0) as usize]),
        }
    }
}

pub(crate) trait Number: Real {
    fn of(value: f64) -> Self;
    /// -1, 0, 1 or NaN. For a series, the sign just beside its point.
    fn sign(self) -> f64;
    fn apply(self, function: Unary) -> Self;
    fn power(self, exponent: Self) -> Self;
}

impl Number for f64 {
    fn of(value: f64) -> f64 {
        value
    }
    fn sign(self) -> f64 {
        if self == 0.0 { 0.0 } else { self.signum() }
    }
    fn apply(self, function: Unary) -> f64 {
        function.value(self)
    }
    fn power(self, exponent: f64) -> f64 {
        if exponent == 2.0 { self * self } else { self.powf(exponent) }
    }
}

/// The series of `sin` about `start`, with one or no quarter turn added.
pub(super) fn wave(start: f64, turns: usize) -> Coefficients {
    let (sin, cos) = start.sin_cos();
    let (even, odd) = if turns == 0 { (sin, cos) } else { (cos, -sin) };
    [
        even,
        odd,
        even * -0.5,
        odd * (-1.0 / 6.0),
        even * (1.0 / 24.0),
        odd * (1.0 / 120.0),
        even * (-1.0 / 720.0),
    ]
}

impl Number for Taylor {
    fn of(value: f64) -> Self {
        Self::uniform(value)
    }

    fn sign(self) -> f64 {
        self.coefficients().into_iter().find(|&term| term != 0.0).map_or(0.0, f64::sign)
    }

    fn apply(self, function: Unary) -> Self {
        let (start, square) = (self.base(), self * self);
        let value = function.value(start);
        if self.coefficients()[1..].iter().all(|&term| term == 0.0) {
            return Self::of(value);
        }
        let wave = |turns: usize| self.compose(wave(start, turns));
        let with_slope = |slope: Self| (slope * self.slope()).integral() + value;
        match function {
            Unary::Negate => -self,
            Unary::Abs => self * self.sign(),
            Unary::Sign => Self::of(self.sign()),
            Unary::Floor => Self::of(value - f64::from(u8::from((self - value).sign() < 0.0))),
            Unary::Ceil => -(-self).apply(Unary::Floor),
            Unary::Sqrt => self.sqrt(),
            Unary::Cbrt => (self / start).powf(1.0 / 3.0) * value,
            Unary::Exp => self.exp(),
            Unary::Log => self.ln(),
            Unary::Log2 => self.ln() / LN_2,
            Unary::Log10 => self.ln() / LN_10,
            Unary::Sin => wave(0),
            Unary::Cos => wave(1),
            Unary::Tan => wave(0) / wave(1),
            Unary::Asin => with_slope((-square + 1.0).sqrt().recip()),
            Unary::Acos => -self.apply(Unary::Asin) + FRAC_PI_2,
            Unary::Atan => with_slope((square + 1.0).recip()),
            Unary::Sinh => with_slope(self.apply(Unary::Cosh)),
            Unary::Cosh => (self.exp() + (-self).exp()) * 0.5,
            Unary::Tanh => {
                let decay = (self * (-2.0 * start.signum())).exp();
                with_slope(decay * 4.0 / ((decay + 1.0) * (decay + 1.0)))
            }
            Unary::Asinh => with_slope((square + 1.0).sqrt().recip()),
            Unary::Acosh => with_slope((square - 1.0).sqrt().recip()),
            Unary::Atanh => with_slope((-square + 1.0).recip()),
        }
    }

    fn power(self, exponent: Self) -> Self {
        let n = exponent.base();
        if (exponent - n).sign() != 0.0 {
            return (self.ln() * exponent).exp();
        }
        // The binomial series, which also holds for a whole power of zero or of a negative number.
        let mut binomial = 1.0;
        self.compose(std::array::from_fn(|k| {
            let term = if binomial == 0.0 { 0.0 } else { binomial * self.base().powf(n - k as f64) };
            binomial *= (n - k as f64) / (k + 1) as f64;
            term
        }))
    }
}
