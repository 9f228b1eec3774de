//! The number type that all physics is written over.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

pub trait Sealed {
    /// See [`outlined`].
    #[doc(hidden)]
    fn outline<T>(like: Self, body: impl FnOnce() -> T) -> T;
}

/// A real number: an `f64`, a vector of them, or a truncated Taylor series of either.
///
/// Code written over `Real` is vectorised and differentiated for free. Put `f64` constants on the
/// right (`x * 0.5`), branch with [`Real::select`], and mark functions `#[inline(always)]` so that
/// they are compiled for the caller's instruction set. Series compare by their leading value.
///
/// ```
/// use wavefan_core::Real;
///
/// #[inline(always)]
/// fn sound_speed<R: Real>(rho: R, p: R) -> R {
///     (p * 1.4 / rho).sqrt()
/// }
/// assert_eq!(sound_speed(1.4, 4.0), 2.0);
/// ```
pub trait Real:
    Sealed
    + Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// The result of a comparison, one truth value a lane.
    type Mask: Copy + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask> + Not<Output = Self::Mask>;
    /// The type of a series' leading value; `Self` for plain numbers.
    type Base: Real<Base = Self::Base, Mask = Self::Mask>;
    /// The degree of a series; 0 for plain numbers.
    const DEGREE: usize;
    /// How many numbers are computed at once.
    const LANES: usize;

    /// `value` as a number of the same type as `self`.
    fn constant(self, value: f64) -> Self;
    /// The leading value.
    fn base(self) -> Self::Base;
    /// The constant series with this leading value.
    fn lift(base: Self::Base) -> Self;
    /// `self * factor`, more cheaply than by lifting the factor.
    fn scale(self, factor: Self::Base) -> Self;
    /// `self * a + b`, fused where that is fast.
    fn mul_add(self, a: Self, b: Self) -> Self;
    /// `self * factor + b`, fused where that is fast.
    #[inline(always)]
    fn scale_add(self, factor: f64, b: Self) -> Self {
        self.mul_add(self.constant(factor), b)
    }
    /// The square root.
    fn sqrt(self) -> Self;
    /// The exponential.
    fn exp(self) -> Self;
    /// The natural logarithm.
    fn ln(self) -> Self;
    /// `self < other`; false for NaN.
    fn lt(self, other: Self) -> Self::Mask;
    /// `self <= other`; false for NaN.
    fn le(self, other: Self) -> Self::Mask;
    /// `yes` where `mask` holds, otherwise `no`.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// Whether `mask` holds in any lane.
    fn any(mask: Self::Mask) -> bool;

    /// `self > 0`; false for NaN.
    #[inline(always)]
    fn positive(self) -> Self::Mask {
        self.constant(0.0).lt(self)
    }
    /// The absolute value.
    #[inline(always)]
    fn abs(self) -> Self {
        Self::select(self.lt(self.constant(0.0)), -self, self)
    }
    /// The smaller of the two; unspecified for NaN.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(self.lt(other), self, other)
    }
    /// The larger of the two; unspecified for NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(other.lt(self), self, other)
    }
    /// `1 / self`.
    #[inline(always)]
    fn recip(self) -> Self {
        self.constant(1.0) / self
    }
    /// `self` to a real power, for positive `self`.
    #[inline(always)]
    fn powf(self, exponent: f64) -> Self {
        (self.ln() * exponent).exp()
    }
}

impl Sealed for f64 {
    #[inline]
    fn outline<T>(_: f64, body: impl FnOnce() -> T) -> T {
        body()
    }
}

impl Real for f64 {
    type Mask = bool;
    type Base = f64;
    const DEGREE: usize = 0;
    const LANES: usize = 1;

    #[inline(always)]
    fn constant(self, value: f64) -> f64 {
        value
    }
    #[inline(always)]
    fn base(self) -> f64 {
        self
    }
    #[inline(always)]
    fn lift(base: f64) -> f64 {
        base
    }
    #[inline(always)]
    fn scale(self, factor: f64) -> f64 {
        self * factor
    }
    // Not fused: without the instruction that would be a slow library call.
    #[inline(always)]
    fn mul_add(self, a: f64, b: f64) -> f64 {
        self * a + b
    }
    #[inline(always)]
    fn sqrt(self) -> f64 {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn exp(self) -> f64 {
        f64::exp(self)
    }
    #[inline(always)]
    fn ln(self) -> f64 {
        f64::ln(self)
    }
    #[inline(always)]
    fn lt(self, other: f64) -> bool {
        self < other
    }
    #[inline(always)]
    fn le(self, other: f64) -> bool {
        self <= other
    }
    #[inline(always)]
    fn select(mask: bool, yes: f64, no: f64) -> f64 {
        if mask { yes } else { no }
    }
    #[inline(always)]
    fn any(mask: bool) -> bool {
        mask
    }
    #[inline(always)]
    fn abs(self) -> f64 {
        f64::abs(self)
    }
}

/// The polynomial with these coefficients, lowest first, at `x`.
#[inline(always)]
pub(crate) fn horner<R: Real, const K: usize>(coefficients: &[R; K], x: R) -> R {
    outlined!(x, {
        let mut sum = coefficients[K - 1];
        for i in (0..K - 1).rev() {
            sum = sum.mul_add(x, coefficients[i]);
        }
        sum
    })
}

/// The coefficients of the same polynomial about the point `x`.
#[inline(always)]
pub(crate) fn shifted<R: Real, const K: usize>(mut c: [R; K], x: R) -> [R; K] {
    outlined!(x, {
        for done in 0..K - 1 {
            for i in (0..K - 1).rev() {
                if i >= done {
                    c[i] = c[i + 1].mul_add(x, c[i]);
                }
            }
        }
        c
    })
}

/// The first `M` coefficients, padded with zeros.
#[inline(always)]
pub(crate) fn resized<R: Real, const K: usize, const M: usize>(c: &[R; K]) -> [R; M] {
    outlined!(c[0], {
        let mut out = [c[0].constant(0.0); M];
        for i in 0..M {
            if i < K {
                out[i] = c[i];
            }
        }
        out
    })
}

/// Up to these arguments, the short series for `exp` and `ln` are exact to round-off.
const EXP_SERIES_REACH: f64 = 0.125;
const LN_SERIES_REACH: f64 = 0.08;

/// `exp(x) - less`, for `less` of 0 or 1. Small `x` takes a short series.
#[inline(always)]
fn exp_less<R: Real>(x: R, less: f64) -> R {
    outlined!(x, {
        let mut sum = x.constant(1.0 / 3628800.0);
        for factorial in [362880.0, 40320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0] {
            sum = sum.mul_add(x, x.constant(1.0 / factorial));
        }
        let series = sum.mul_add(x, x.constant(1.0 - less));
        let large = x.constant(EXP_SERIES_REACH).lt(x.abs());
        if R::any(large) { R::select(large, x.exp() - less, series) } else { series }
    })
}

/// `exp(x) - 1`, accurate and cheap for small `x`.
#[inline(always)]
pub(crate) fn exp_m1<R: Real>(x: R) -> R {
    exp_less(x, 1.0)
}

/// `exp(x)`, cheap for small `x`.
#[inline(always)]
pub(crate) fn exp_cheaply<R: Real>(x: R) -> R {
    exp_less(x, 0.0)
}

/// `ln(value / base)`, accurate and cheap when `excess = value - base` is small.
#[inline(always)]
pub(crate) fn ln_ratio<R: Real>(value: R, base: R, excess: R) -> R {
    outlined!(value, {
        let s = excess / (value + base);
        let mut sum = s.constant(2.0 / 13.0);
        for n in [11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
            sum = sum.mul_add(s * s, s.constant(2.0 / n));
        }
        let large = s.constant(LN_SERIES_REACH).lt(s.abs());
        if R::any(large) { R::select(large, (value / base).ln(), sum * s) } else { sum * s }
    })
}

/// The one nearer zero if `a` and `b` have the same sign, otherwise zero.
#[inline(always)]
pub(crate) fn minmod<R: Real>(a: R, b: R) -> R {
    outlined!(a, a.min(b).max(a.max(b).min(a.constant(0.0))))
}

/// -1, 0 or 1. A series that is scaled by it has no slope where it starts from zero, which favours neither direction.
#[inline(always)]
pub(crate) fn sign<R: Real>(value: R) -> R {
    let zero = value.constant(0.0);
    R::select(value.positive(), zero + 1.0, R::select(value.lt(zero), zero - 1.0, zero))
}

/// 0 up to `from`, 1 beyond `to`, and linear between. 0 for NaN.
#[inline(always)]
pub(crate) fn ramp<R: Real>(value: R, from: f64, to: f64) -> R {
    outlined!(value, {
        let share = (value - from) * (to - from).recip();
        R::select(share.positive(), share.min(value.constant(1.0)), value.constant(0.0))
    })
}

/// Whether no element is infinite or NaN.
#[inline(always)]
pub(crate) fn all_finite<R: Real, const N: usize>(values: &[R; N]) -> R::Mask {
    outlined!(values[0], {
        let mut total = values[0];
        for i in 1..N {
            total = total + values[i];
        }
        total.abs().lt(total.constant(f64::INFINITY))
    })
}

/// The mean of `a` and `b` for each element.
#[inline(always)]
pub(crate) fn midpoint<R: Real, const N: usize>(a: &[R; N], b: &[R; N]) -> [R; N] {
    outlined!(a[0], {
        let mut out = *a;
        for i in 0..N {
            out[i] = (a[i] + b[i]) * 0.5;
        }
        out
    })
}

/// [`Real::select`] for each element.
#[inline(always)]
pub(crate) fn select_each<R: Real, const N: usize>(mask: R::Mask, yes: &[R; N], no: &[R; N]) -> [R; N] {
    outlined!(no[0], {
        let mut out = *no;
        for i in 0..N {
            out[i] = R::select(mask, yes[i], no[i]);
        }
        out
    })
}

/// `a + factor * b` for each element.
#[inline(always)]
pub(crate) fn add_scaled<R: Real, const N: usize>(a: &[R; N], factor: R, b: &[R; N]) -> [R; N] {
    outlined!(factor, {
        let mut out = *a;
        for i in 0..N {
            out[i] = b[i].mul_add(factor, a[i]);
        }
        out
    })
}

/// `a - b` for each element.
#[inline(always)]
pub(crate) fn difference<R: Real, const N: usize>(a: &[R; N], b: &[R; N]) -> [R; N] {
    outlined!(a[0], {
        let mut out = *a;
        for i in 0..N {
            out[i] = a[i] - b[i];
        }
        out
    })
}

/// Coefficient `k` of each polynomial.
#[inline(always)]
pub(crate) fn column<R: Real, const N: usize, const K: usize>(rows: &[[R; K]; N], k: usize) -> [R; N] {
    outlined!(rows[0][0], {
        let mut out = [rows[0][0]; N];
        for i in 0..N {
            out[i] = rows[i][k];
        }
        out
    })
}

/// Each value as a number of the same type as `like`.
#[inline(always)]
pub(crate) fn constants<R: Real, const N: usize>(like: R, values: &[f64; N]) -> [R; N] {
    outlined!(like, {
        let mut out = [like; N];
        for i in 0..N {
            out[i] = like.constant(values[i]);
        }
        out
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_series_match_the_standard_library_on_both_sides_of_their_switch() {
        for i in -400..400 {
            let x = f64::from(i).powi(3) * 1e-8 + 1e-13;
            assert!((exp_m1(x) / x.exp_m1() - 1.0).abs() < 2e-15, "{x}");
            assert!((ln_ratio(1.0 + x, 1.0, x) / x.ln_1p() - 1.0).abs() < 2e-15, "{x}");
        }
    }

    #[test]
    fn shifting_a_cubic_gives_its_taylor_coefficients() {
        assert_eq!(shifted([1.0, 0.0, 0.0, 1.0], 2.0), [9.0, 12.0, 6.0, 1.0]);
    }
}
