//! Truncated Taylor series in one or two variables.

use super::array::Zero;
use super::real::{Real, Sealed, column, horner, resized};
use std::ops::{Add, Div, Index, IndexMut, Mul, Neg, Sub};

/// A series in x and t, without the terms of total degree `K` and above or of degree `T` and above in t.
#[derive(Clone, Copy, Debug)]
pub struct Jet<R, const K: usize, const T: usize>(
    /// Entry `[j][i]` multiplies `t^j x^i`.
    [[R; K]; T],
);

/// A series in one variable with `K` coefficients. `series[k]` multiplies its k-th power.
pub type Series<R, const K: usize> = Jet<R, K, 1>;
/// A value and its derivative in one direction.
pub(crate) type Dual<R> = Series<R, 2>;

/// Runs `$body` for each term `t^$j x^$i` that is kept. The optimiser would not unroll a triangular loop.
macro_rules! each_term {
    ($j:ident, $i:ident => $body:expr) => {
        each_term!(@ $j, $i, $body, 0: 0 1 2 3 4 5 6, 1: 0 1 2 3 4 5, 2: 0 1 2 3 4, 3: 0 1 2 3, 4: 0 1 2, 5: 0 1, 6: 0)
    };
    (@ $j:ident, $i:ident, $body:expr, $($row:literal: $($column:literal)*),*) => {
        $($(if const { $row < T && $row + $column < K } {
            let ($j, $i): (usize, usize) = ($row, $column);
            $body;
        })*)*
    };
}

// Indices past the end occur only in branches that constants rule out.
#[allow(unconditional_panic)]
impl<R: Real, const K: usize, const T: usize> Jet<R, K, T> {
    /// Large scalar products stay out of line: inlining them only slows the build.
    const INLINE: bool = R::LANES > 1 || K * T <= 4;

    /// The constant series.
    #[inline(always)]
    pub fn uniform(value: R) -> Self {
        outlined!(value, {
            let mut terms = [[value.constant(0.0); K]; T];
            terms[0][0] = value;
            Self(terms)
        })
    }

    /// A series in the first variable alone.
    #[inline(always)]
    pub fn in_x(coefficients: [R; K]) -> Self {
        let mut jet = Self::uniform(coefficients[0]);
        jet.0[0] = coefficients;
        jet
    }

    /// The series with the coefficient `term(t_power, x_power)`, which must be inlined.
    #[inline(always)]
    pub(crate) fn from_terms(like: R, term: impl Fn(usize, usize) -> R) -> Self {
        let mut jet = Self::uniform(like);
        each_term!(j, i => jet.0[j][i] = term(j, i));
        jet
    }

    /// Adds each coefficient times that of `weights`.
    #[inline(always)]
    pub(crate) fn add_weighted(&self, weights: &Self, start: R) -> R {
        outlined!(start, {
            let mut sum = start;
            each_term!(j, i => sum = self.0[j][i].mul_add(weights.0[j][i], sum));
            sum
        })
    }

    /// The value at the origin.
    #[inline(always)]
    pub(crate) fn value(&self) -> R {
        self.0[0][0]
    }

    /// The coefficient of `t^t_power x^x_power`.
    #[inline(always)]
    pub(crate) fn term(&self, t_power: usize, x_power: usize) -> R {
        self.0[t_power][x_power]
    }

    #[inline(always)]
    pub(crate) fn set_term(&mut self, t_power: usize, x_power: usize, value: R) {
        self.0[t_power][x_power] = value;
    }

    /// The coefficients in x of the factor of `t^t_power`.
    #[inline(always)]
    pub(crate) fn row(&self, t_power: usize) -> [R; K] {
        self.0[t_power]
    }

    #[inline(always)]
    pub(crate) fn set_row(&mut self, t_power: usize, coefficients: [R; K]) {
        self.0[t_power] = coefficients;
    }

    /// The coefficients in x at t = 0.
    #[inline(always)]
    pub fn coefficients(&self) -> [R; K] {
        self.0[0]
    }

    /// The coefficients in t at x = 0.
    #[inline(always)]
    pub(crate) fn on_axis(&self) -> [R; T] {
        column(&self.0, 0)
    }

    /// The same series with `M` powers of t.
    #[inline(always)]
    pub(crate) fn rows<const M: usize>(&self) -> Jet<R, K, M> {
        outlined!(*self, {
            let mut out = Jet([[self.value().constant(0.0); K]; M]);
            for j in 0..M.min(T) {
                out.0[j] = self.0[j];
            }
            out
        })
    }

    /// The terms of total degree below `M`, which is at most `K`.
    #[inline(always)]
    pub(crate) fn cut<const M: usize>(&self) -> Jet<R, M, T> {
        Jet::from_terms(
            self.value(),
            #[inline(always)]
            |j, i| self.0[j][i.min(K - 1)],
        )
    }

    /// The series in `t` along the path `x = path(t)`, which starts at zero.
    pub(crate) fn along(&self, path: Series<R, K>) -> Series<R, K> {
        let mut in_t = [path.constant(0.0); K];
        each_term!(j, i => in_t[i][j] = self.0[j][i]);
        horner(&in_t, path)
    }

    #[inline(always)]
    fn product(&self, other: &Self) -> Self {
        outlined!(*self, {
            let mut out = *self;
            each_term!(j, i => out.0[j][i] = self.add_cross_terms(other, j, i, self.0[0][0] * other.0[j][i]));
            out
        })
    }

    #[inline(always)]
    fn quotient(&self, other: &Self) -> Self {
        outlined!(*self, {
            let (minus, inverse, mut out) = (-*other, other.0[0][0].recip(), *self);
            each_term!(j, i => out.0[j][i] = minus.add_cross_terms(&out, j, i, self.0[j][i]) * inverse);
            out
        })
    }

    /// Adds the product's term `t^row x^column`, but for the share of `self`'s leading value.
    #[inline(always)]
    fn add_cross_terms(&self, other: &Self, row: usize, column: usize, mut sum: R) -> R {
        // The latest terms of `other` come last, since a quotient has only just found them.
        for n in 0..(row + 1) * (column + 1) - 1 {
            let (j, i) = (n / (column + 1), n % (column + 1));
            sum = self.0[row - j][column - i].mul_add(other.0[j][i], sum);
        }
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
        let mut sum = self.times(f[K - 1]);
        for n in (1..K - 1).rev() {
            sum.0[0][0] = f[n];
            sum = sum * self;
        }
        sum.0[0][0] = f[0];
        sum
    }

    #[inline(always)]
    fn times(&self, factor: R) -> Self {
        outlined!(*self, {
            let mut out = *self;
            each_term!(j, i => out.0[j][i] = self.0[j][i] * factor);
            out
        })
    }
}

impl<R: Zero, const K: usize, const T: usize> Zero for Jet<R, K, T> {
    const ZERO: Self = Self(Zero::ZERO);
}

impl<R, const K: usize> Index<usize> for Series<R, K> {
    type Output = R;
    #[inline(always)]
    fn index(&self, power: usize) -> &R {
        &self.0[0][power]
    }
}

impl<R, const K: usize> IndexMut<usize> for Series<R, K> {
    #[inline(always)]
    fn index_mut(&mut self, power: usize) -> &mut R {
        &mut self.0[0][power]
    }
}

impl<R: Real> Dual<R> {
    /// The derivative.
    #[inline(always)]
    pub(crate) fn tangent(&self) -> R {
        self[1]
    }
}

impl<R: Real, const K: usize> Series<R, K> {
    /// `value + slope x`.
    #[inline(always)]
    pub fn linear(value: R, slope: R) -> Self {
        Self([resized(&[value, slope])])
    }

    /// The first `M` coefficients of the derivative.
    #[inline(always)]
    pub fn slope<const M: usize>(self) -> Series<R, M> {
        outlined!(self[0], {
            let mut out = Series::uniform(self[0].constant(0.0));
            for i in 0..M {
                if i + 1 < K {
                    out[i] = self[i + 1] * (i + 1) as f64;
                }
            }
            out
        })
    }

    /// The integral from zero.
    pub fn integral(self) -> Self {
        let mut out = self.constant(0.0);
        for i in 1..K {
            out[i] = self[i - 1] / i as f64;
        }
        out
    }
}

/// `values` moving in the direction `tangents`.
#[inline(always)]
pub(crate) fn duals<R: Real, const N: usize>(values: &[R; N], tangents: &[R; N]) -> [Dual<R>; N] {
    outlined!(values[0], {
        let mut out = [Jet([[values[0]; 2]]); N];
        for i in 0..N {
            out[i] = Jet([[values[i], tangents[i]]]);
        }
        out
    })
}

/// Each value as a series of one term.
#[inline(always)]
pub(crate) fn constant_series<R: Real, const N: usize>(values: &[R; N]) -> [Series<R, 1>; N] {
    let mut out = [Jet([[values[0]]]); N];
    for i in 1..N {
        out[i] = Jet([[values[i]]]);
    }
    out
}

/// Coefficient `k` of each series: of duals, 0 is the value and 1 the tangent.
#[inline(always)]
pub(crate) fn terms<R: Real, const N: usize, const K: usize>(series: &[Series<R, K>; N], k: usize) -> [R; N] {
    outlined!(series[0][0], {
        let mut out = [series[0][0]; N];
        for i in 0..N {
            out[i] = series[i][k];
        }
        out
    })
}

macro_rules! operator {
    ($name:ident<$other:ty>, fn $method:ident($a:ident, $b:ident) $body:block) => {
        impl<R: Real, const K: usize, const T: usize> $name<$other> for Jet<R, K, T> {
            type Output = Self;
            #[inline(always)]
            #[allow(unused_mut)]
            fn $method(self, $b: $other) -> Self {
                let mut $a = self;
                $body
            }
        }
    };
}

/// `$jet` with each term replaced by `$term`.
macro_rules! termwise {
    ($jet:ident, $j:ident, $i:ident => $term:expr) => {
        outlined!($jet, {
            let mut out = $jet;
            each_term!($j, $i => out.0[$j][$i] = $term);
            out
        })
    };
}

operator!(Add<Self>, fn add(a, b) { termwise!(a, j, i => a.0[j][i] + b.0[j][i]) });
operator!(Sub<Self>, fn sub(a, b) { termwise!(a, j, i => a.0[j][i] - b.0[j][i]) });
operator!(Mul<Self>, fn mul(a, b) { if Self::INLINE { a.product(&b) } else { a.product_apart(&b) } });
operator!(Div<Self>, fn div(a, b) { if Self::INLINE { a.quotient(&b) } else { a.quotient_apart(&b) } });
operator!(Add<f64>, fn add(a, b) { a.0[0][0] = a.0[0][0] + b; a });
operator!(Sub<f64>, fn sub(a, b) { a.0[0][0] = a.0[0][0] - b; a });
operator!(Mul<f64>, fn mul(a, b) { termwise!(a, j, i => a.0[j][i] * b) });
operator!(Div<f64>, fn div(a, b) { a.mul(b.recip()) });

impl<R: Real, const K: usize, const T: usize> Neg for Jet<R, K, T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        termwise!(self, j, i => -self.0[j][i])
    }
}

impl<R: Real, const K: usize, const T: usize> Sealed for Jet<R, K, T> {
    #[inline(always)]
    fn outline<Z>(like: Self, body: impl FnOnce() -> Z) -> Z {
        #[inline(never)]
        fn call<Z>(body: impl FnOnce() -> Z) -> Z {
            body()
        }
        // A long scalar series would stay a call either way. That slows a scheme, but none has one beyond five terms.
        if const { R::LANES > 1 || K < 5 } {
            R::outline(like.value(), body)
        } else if const { K == 5 } {
            body()
        } else {
            call(body)
        }
    }
}

impl<R: Real, const K: usize, const T: usize> Real for Jet<R, K, T> {
    type Mask = R::Mask;
    type Base = R::Base;
    const DEGREE: usize = R::DEGREE + K - 1;
    const LANES: usize = R::LANES;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::uniform(self.value().constant(value))
    }
    #[inline(always)]
    fn base(self) -> R::Base {
        self.value().base()
    }
    #[inline(always)]
    fn lift(base: R::Base) -> Self {
        Self::uniform(R::lift(base))
    }
    #[inline(always)]
    fn scale(self, factor: R::Base) -> Self {
        termwise!(self, j, i => self.0[j][i].scale(factor))
    }
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
    #[inline(always)]
    fn scale_add(self, factor: f64, b: Self) -> Self {
        termwise!(b, j, i => self.0[j][i].scale_add(factor, b.0[j][i]))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        let inverse = self.value().recip();
        let mut f = [self.value().sqrt(); K];
        for n in 1..K {
            f[n] = f[n - 1] * inverse * (1.5 / n as f64 - 1.0);
        }
        self.compose(f)
    }
    #[inline(always)]
    fn exp(self) -> Self {
        let mut f = [self.value().exp(); K];
        for n in 1..K {
            f[n] = f[n - 1] * (1.0 / n as f64);
        }
        self.compose(f)
    }
    #[inline(always)]
    fn ln(self) -> Self {
        let inverse = self.value().recip();
        let (mut f, mut power) = ([self.value().ln(); K], inverse);
        for n in 1..K {
            f[n] = power * (1.0 / n as f64);
            power = -power * inverse;
        }
        self.compose(f)
    }
    #[inline(always)]
    fn lt(self, other: Self) -> R::Mask {
        self.value().lt(other.value())
    }
    #[inline(always)]
    fn le(self, other: Self) -> R::Mask {
        self.value().le(other.value())
    }
    #[inline(always)]
    fn select(mask: R::Mask, yes: Self, no: Self) -> Self {
        termwise!(no, j, i => R::select(mask, yes.0[j][i], no.0[j][i]))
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
        x.set_term(0, 1, 1.0);
        t.set_term(1, 0, 1.0);
        let path = Series::in_x([0.0, -0.7, 2.0, 0.0, 0.0, 0.0, 0.0]);
        let series = f(x, t).along(path).coefficients();
        let error = |h: f64| horner(&series, h) - f(0.8 + horner(&path.coefficients(), h), 0.5 + h);
        let order = (error(0.02) / error(0.01)).log2();
        assert!((order - 7.0).abs() < 0.2, "{order}");
    }
}
