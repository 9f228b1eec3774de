//! Truncated Taylor series in one or two variables.

use super::real::{Real, Sealed, horner};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `self.0[j][i]` multiplies `t^j x^i`. Terms of total degree `K` and above are ignored.
#[derive(Clone, Copy, Debug)]
pub struct Jet<R, const K: usize, const T: usize>(pub [[R; K]; T]);

/// A series in one variable with `K` coefficients.
pub type Series<R, const K: usize> = Jet<R, K, 1>;
/// A value and its derivative in one direction.
pub(crate) type Dual<R> = Series<R, 2>;

/// Runs `$body` for each term `[$j][$i]` that is kept. Loops here would take minutes to compile.
macro_rules! each_term {
    ($j:ident, $i:ident => $body:expr) => {
        unrolled!($j < T => { unrolled!($i < K.saturating_sub($j) => { $body; }); })
    };
}

// Indices past the end occur only in branches that constants rule out.
#[allow(unconditional_panic, arithmetic_overflow)]
impl<R: Real, const K: usize, const T: usize> Jet<R, K, T> {
    /// Large scalar products stay out of line: inlining them only slows the build.
    const INLINE: bool = R::LANES > 1 || K * T <= 4;

    #[inline(always)]
    pub fn uniform(value: R) -> Self {
        let mut terms = [[value.constant(0.0); K]; T];
        terms[0][0] = value;
        Self(terms)
    }

    /// A series in the first variable alone.
    #[inline(always)]
    pub fn in_x(coefficients: [R; K]) -> Self {
        let mut jet = Self::uniform(coefficients[0]);
        jet.0[0] = coefficients;
        jet
    }

    /// The first `M` rows.
    #[inline(always)]
    pub(crate) fn rows<const M: usize>(&self) -> Jet<R, K, M> {
        let mut out = Jet::uniform(self.0[0][0]);
        unrolled!(j < M => {
            if const { j < T } {
                out.0[j] = self.0[j];
            }
        });
        out
    }

    /// The series in `t` along the path `x = path(t)`, which starts at zero.
    pub(crate) fn along(&self, path: Series<R, K>) -> Series<R, K> {
        let mut in_t = [path.constant(0.0); K];
        each_term!(j, i => in_t[i].0[0][j] = self.0[j][i]);
        horner(&in_t, path)
    }

    #[inline(always)]
    fn product(&self, other: &Self) -> Self {
        let mut out = *self;
        each_term!(j, i => out.0[j][i] = self.add_cross_terms::<j, i>(other, self.0[0][0] * other.0[j][i]));
        out
    }

    #[inline(always)]
    fn quotient(&self, other: &Self) -> Self {
        let (minus, inverse, mut out) = (-*other, other.0[0][0].recip(), *self);
        each_term!(j, i => out.0[j][i] = minus.add_cross_terms::<j, i>(&out, self.0[j][i]) * inverse);
        out
    }

    /// Adds term `[J][I]` of the product, but for the share of `self`'s leading value.
    #[inline(always)]
    fn add_cross_terms<const J: usize, const I: usize>(&self, other: &Self, mut sum: R) -> R {
        // The latest terms of `other` come last, since a quotient has only just found them.
        unrolled!(j < J + 1 => {
            unrolled!(i < I + 1 => {
                if const { j + i < J + I } {
                    sum = self.0[J - j][I - i].mul_add(other.0[j][i], sum);
                }
            });
        });
        sum
    }

    #[inline(never)]
    fn product_apart(&self, other: &Self) -> Self {
        self.product(other)
    }

    #[inline(never)]
    fn quotient_apart(&self, other: &Self) -> Self {
        self.quotient(other)
    }

    /// `f(self)`, given the Taylor coefficients of `f` about the leading value.
    #[inline(always)]
    pub fn compose(mut self, f: [R; K]) -> Self {
        self.0[0][0] = f[0].constant(0.0);
        let mut sum = self;
        each_term!(j, i => sum.0[j][i] = self.0[j][i] * f[K - 1]);
        for n in (1..K - 1).rev() {
            sum.0[0][0] = f[n];
            sum = sum * self;
        }
        sum.0[0][0] = f[0];
        sum
    }
}

impl<R: Real, const K: usize> Series<R, K> {
    /// The first `M` coefficients of the derivative.
    #[inline(always)]
    pub fn slope<const M: usize>(self) -> Series<R, M> {
        let mut out = Series::uniform(self.0[0][0].constant(0.0));
        for i in 0..M {
            if i + 1 < K {
                out.0[0][i] = self.0[0][i + 1] * (i + 1) as f64;
            }
        }
        out
    }

    /// The integral from zero.
    pub fn integral(self) -> Self {
        let mut out = self.constant(0.0);
        for i in 1..K {
            out.0[0][i] = self.0[0][i - 1] / i as f64;
        }
        out
    }
}

/// `values` moving in the direction `tangents`.
#[inline(always)]
pub(crate) fn duals<R: Real, const N: usize>(values: &[R; N], tangents: &[R; N]) -> [Dual<R>; N] {
    let mut out = [Jet([[values[0]; 2]]); N];
    for i in 0..N {
        out[i] = Jet([[values[i], tangents[i]]]);
    }
    out
}

/// Coefficient `k` of each series: of duals, 0 is the value and 1 the tangent.
#[inline(always)]
pub(crate) fn terms<R: Real, const N: usize, const K: usize>(series: &[Series<R, K>; N], k: usize) -> [R; N] {
    let mut out = [series[0].0[0][0]; N];
    for i in 0..N {
        out[i] = series[i].0[0][k];
    }
    out
}

macro_rules! operator {
    ($name:ident<$other:ty>, fn $method:ident($a:ident, $b:ident) $body:block) => {
        impl<R: Real, const K: usize, const T: usize> $name<$other> for Jet<R, K, T> {
            type Output = Self;
            // Forced inlining in an unoptimised build would overflow the stack.
            #[cfg_attr(not(debug_assertions), inline(always))]
            #[cfg_attr(debug_assertions, inline)]
            #[allow(unused_mut)]
            fn $method(self, $b: $other) -> Self {
                let mut $a = self;
                $body
            }
        }
    };
}
operator!(Add<Self>, fn add(a, b) { each_term!(j, i => a.0[j][i] = a.0[j][i] + b.0[j][i]); a });
operator!(Sub<Self>, fn sub(a, b) { each_term!(j, i => a.0[j][i] = a.0[j][i] - b.0[j][i]); a });
operator!(Mul<Self>, fn mul(a, b) { if Self::INLINE { a.product(&b) } else { a.product_apart(&b) } });
operator!(Div<Self>, fn div(a, b) { if Self::INLINE { a.quotient(&b) } else { a.quotient_apart(&b) } });
operator!(Add<f64>, fn add(a, b) { a.0[0][0] = a.0[0][0] + b; a });
operator!(Sub<f64>, fn sub(a, b) { a.0[0][0] = a.0[0][0] - b; a });
operator!(Mul<f64>, fn mul(a, b) { each_term!(j, i => a.0[j][i] = a.0[j][i] * b); a });
operator!(Div<f64>, fn div(a, b) { a.mul(b.recip()) });

impl<R: Real, const K: usize, const T: usize> Neg for Jet<R, K, T> {
    type Output = Self;
    #[inline(always)]
    fn neg(mut self) -> Self {
        each_term!(j, i => self.0[j][i] = -self.0[j][i]);
        self
    }
}

impl<R: Real, const K: usize, const T: usize> Sealed for Jet<R, K, T> {}

impl<R: Real, const K: usize, const T: usize> Real for Jet<R, K, T> {
    type Mask = R::Mask;
    type Base = R::Base;
    const DEGREE: usize = R::DEGREE + K - 1;
    const LANES: usize = R::LANES;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::uniform(self.0[0][0].constant(value))
    }
    #[inline(always)]
    fn base(self) -> R::Base {
        self.0[0][0].base()
    }
    #[inline(always)]
    fn lift(base: R::Base) -> Self {
        Self::uniform(R::lift(base))
    }
    #[inline(always)]
    fn scale(mut self, factor: R::Base) -> Self {
        each_term!(j, i => self.0[j][i] = self.0[j][i].scale(factor));
        self
    }
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
    #[inline(always)]
    fn scale_add(self, factor: f64, mut b: Self) -> Self {
        each_term!(j, i => b.0[j][i] = self.0[j][i].scale_add(factor, b.0[j][i]));
        b
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        let inverse = self.0[0][0].recip();
        let mut f = [self.0[0][0].sqrt(); K];
        for n in 1..K {
            f[n] = f[n - 1] * inverse * (1.5 / n as f64 - 1.0);
        }
        self.compose(f)
    }
    #[inline(always)]
    fn exp(self) -> Self {
        let mut f = [self.0[0][0].exp(); K];
        for n in 1..K {
            f[n] = f[n - 1] * (1.0 / n as f64);
        }
        self.compose(f)
    }
    #[inline(always)]
    fn ln(self) -> Self {
        let inverse = self.0[0][0].recip();
        let (mut f, mut power) = ([self.0[0][0].ln(); K], inverse);
        for n in 1..K {
            f[n] = power * (1.0 / n as f64);
            power = -power * inverse;
        }
        self.compose(f)
    }
    #[inline(always)]
    fn lt(self, other: Self) -> R::Mask {
        self.0[0][0].lt(other.0[0][0])
    }
    #[inline(always)]
    fn le(self, other: Self) -> R::Mask {
        self.0[0][0].le(other.0[0][0])
    }
    #[inline(always)]
    fn select(mask: R::Mask, yes: Self, mut no: Self) -> Self {
        each_term!(j, i => no.0[j][i] = R::select(mask, yes.0[j][i], no.0[j][i]));
        no
    }
    #[inline(always)]
    fn any(mask: R::Mask) -> bool {
        R::any(mask)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jet_is_the_taylor_polynomial_of_the_function() {
        fn f<R: Real>(x: R, t: R) -> R {
            ((x * t + 1.0).sqrt() / (x + t * t)).exp() - (x * 3.0 + t).ln()
        }
        let (mut x, mut t) = (Jet::<f64, 7, 7>::uniform(0.8), Jet::uniform(0.5));
        (x.0[0][1], t.0[1][0]) = (1.0, 1.0);
        let path = Series::in_x([0.0, -0.7, 2.0, 0.0, 0.0, 0.0, 0.0]);
        let series = f(x, t).along(path).0[0];
        let error = |h: f64| horner(&series, h) - f(0.8 + horner(&path.0[0], h), 0.5 + h);
        let order = (error(0.02) / error(0.01)).log2();
        assert!((order - 7.0).abs() < 0.2, "{order}");
    }
}
