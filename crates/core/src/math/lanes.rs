//! Vector registers as a [`Real`], and the choice of instruction set.

use super::real::{Real, Sealed};
use fearless_simd::{Level, prelude::*};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The widest vector, in numbers. Arrays are padded to a multiple of it.
pub(crate) const MAX_LANES: usize = 8;

/// A plain [`Real`] that moves to and from memory. Methods use `self` only for its instruction set.
pub(crate) trait Lanes: Real<Base = Self> {
    fn load(self, from: &[f64], at: usize) -> Self;
    fn store(self, to: &mut [f64], at: usize);
    /// Bit `i` is lane `i`.
    fn bits(mask: Self::Mask) -> u64;
    /// Runs `body`, which must be inlined, with this instruction set enabled.
    fn vectorize<T>(self, body: impl FnOnce() -> T) -> T;

    #[inline(always)]
    fn to_array(self) -> [f64; MAX_LANES] {
        let mut values = [0.0; MAX_LANES];
        self.store(&mut values, 0);
        values
    }
    #[inline(always)]
    fn load_each<Row: AsRef<[f64]>, const N: usize>(self, rows: &[Row; N], at: usize) -> [Self; N] {
        outlined!(self, {
            let mut out = [self; N];
            for i in 0..N {
                out[i] = self.load(rows[i].as_ref(), at);
            }
            out
        })
    }
    #[inline(always)]
    fn store_each<Row: AsMut<[f64]>, const N: usize>(values: &[Self; N], rows: &mut [Row; N], at: usize) {
        outlined!(values[0], {
            for i in 0..N {
                values[i].store(rows[i].as_mut(), at);
            }
        })
    }
}

/// One array index for each lane.
pub(crate) trait Indices<R: Lanes>: Copy {
    fn read(&self, from: &[f64]) -> R;
    /// The indices themselves.
    fn numbers(&self) -> R;
    fn offset(self, by: usize) -> Self;

    #[inline(always)]
    fn read_each<Row: AsRef<[f64]>, const N: usize>(&self, rows: &[Row; N]) -> [R; N] {
        let mut out = [self.read(rows[0].as_ref()); N];
        for i in 1..N {
            out[i] = self.read(rows[i].as_ref());
        }
        out
    }
}

/// Consecutive indices from the given one.
#[derive(Clone, Copy)]
pub(crate) struct Run<R>(pub R, pub usize);

impl<R: Lanes> Indices<R> for Run<R> {
    #[inline(always)]
    fn read(&self, from: &[f64]) -> R {
        self.0.load(from, self.1)
    }
    #[inline(always)]
    fn numbers(&self) -> R {
        self.0.load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], 0) + self.1 as f64
    }
    #[inline(always)]
    fn offset(self, by: usize) -> Self {
        Self(self.0, self.1 + by)
    }
}

/// Indices in any order.
#[derive(Clone, Copy)]
pub(crate) struct Scattered<R>(R, [usize; MAX_LANES]);

impl<R: Lanes> Scattered<R> {
    /// Lanes past the end of `indices` repeat the last one.
    #[inline(always)]
    pub(crate) fn new(lanes: R, indices: &[usize]) -> Self {
        Self(lanes, std::array::from_fn(|lane| indices[lane.min(indices.len() - 1)]))
    }
}

impl<R: Lanes> Indices<R> for Scattered<R> {
    #[inline(always)]
    fn read(&self, from: &[f64]) -> R {
        let mut values = [0.0; MAX_LANES];
        for lane in 0..R::LANES {
            values[lane] = from[self.1[lane]];
        }
        self.0.load(&values, 0)
    }
    #[inline(always)]
    fn numbers(&self) -> R {
        self.0.load(&self.1.map(|index| index as f64), 0)
    }
    #[inline(always)]
    fn offset(self, by: usize) -> Self {
        Self(self.0, self.1.map(|index| index + by))
    }
}

impl Lanes for f64 {
    #[inline(always)]
    fn load(self, from: &[f64], at: usize) -> f64 {
        from[at]
    }
    #[inline(always)]
    fn store(self, to: &mut [f64], at: usize) {
        to[at] = self;
    }
    #[inline(always)]
    fn bits(mask: bool) -> u64 {
        mask.into()
    }
    #[inline(always)]
    fn vectorize<T>(self, body: impl FnOnce() -> T) -> T {
        body()
    }
}

/// One vector register of `f64`.
#[derive(Clone, Copy)]
pub(crate) struct Vector<S: Simd>(S::f64s);

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd> $name for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
        impl<S: Simd> $name<f64> for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self(self.0.$method(other))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> Neg for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        // Unlike a flip of the sign bit, the compiler folds this into a fused product.
        self.constant(-0.0) - self
    }
}

impl<S: Simd> Sealed for Vector<S> {
    #[inline(always)]
    fn outline<T>(like: Self, body: impl FnOnce() -> T) -> T {
        like.vectorize(body)
    }
}

impl<S: Simd> Real for Vector<S> {
    type Mask = S::mask64s;
    type Base = Self;
    const DEGREE: usize = 0;
    const LANES: usize = S::f64s::LEN;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self(S::f64s::splat(self.0.token(), value))
    }
    #[inline(always)]
    fn base(self) -> Self {
        self
    }
    #[inline(always)]
    fn lift(base: Self) -> Self {
        base
    }
    #[inline(always)]
    fn scale(self, factor: Self) -> Self {
        self * factor
    }
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        Self(self.0.mul_add(a.0, b.0))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }
    #[inline(never)]
    fn exp(self) -> Self {
        self.vectorize(
            #[inline(always)]
            || Self(elem_simd_math::f64x::u10::exp(self.0.token(), self.0)),
        )
    }
    #[inline(never)]
    fn ln(self) -> Self {
        self.vectorize(
            #[inline(always)]
            || Self(elem_simd_math::f64x::u35::log(self.0.token(), self.0)),
        )
    }
    #[inline(always)]
    fn lt(self, other: Self) -> Self::Mask {
        self.0.simd_lt(other.0)
    }
    #[inline(always)]
    fn le(self, other: Self) -> Self::Mask {
        self.0.simd_le(other.0)
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(mask.select(yes.0, no.0))
    }
    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        mask.any_true()
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

impl<S: Simd> Lanes for Vector<S> {
    #[inline(always)]
    fn load(self, from: &[f64], at: usize) -> Self {
        Self(S::f64s::from_slice(self.0.token(), &from[at..at + Self::LANES]))
    }
    #[inline(always)]
    fn store(self, to: &mut [f64], at: usize) {
        self.0.store_slice(&mut to[at..at + Self::LANES]);
    }
    #[inline(always)]
    fn bits(mask: Self::Mask) -> u64 {
        mask.to_bitmask()
    }
    #[inline(always)]
    fn vectorize<T>(self, body: impl FnOnce() -> T) -> T {
        self.0.token().vectorize(body)
    }
}

/// Work that is compiled once for each instruction set.
pub(crate) trait LaneJob {
    type Output;
    fn run<R: Lanes>(self, lanes: R) -> Self::Output;
}

/// The instructions that the kernels run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// One number at a time; available everywhere.
    Scalar,
    /// x86 AVX2 with FMA.
    Avx2,
    /// x86 AVX-512, as on Ice Lake, Zen 4 and later.
    Avx512,
    /// 64-bit ARM NEON.
    Neon,
}

impl InstructionSet {
    /// Every set, slowest first.
    pub const ALL: &[Self] = &[Self::Scalar, Self::Neon, Self::Avx2, Self::Avx512];

    /// The fastest set that this processor has.
    pub fn best() -> Self {
        let fastest = Self::ALL.iter().rfind(|set| set.is_available());
        fastest.copied().unwrap_or(Self::Scalar)
    }

    /// Whether this processor has the set.
    pub fn is_available(self) -> bool {
        struct Width;
        impl LaneJob for Width {
            type Output = usize;
            fn run<R: Lanes>(self, _: R) -> usize {
                R::LANES
            }
        }
        self == Self::Scalar || self.dispatch(Width) > 1
    }

    /// `scalar`, `avx2`, `avx512` or `neon`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }

    /// Runs `job` on this set, or on scalars if the processor lacks it.
    pub(crate) fn dispatch<J: LaneJob>(self, job: J) -> J::Output {
        fn vector<S: Simd>(simd: S) -> Vector<S> {
            Vector(S::f64s::splat(simd, 0.0))
        }
        let level = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        match (self, level.as_avx2(), level.as_avx512()) {
            (Self::Avx2, Some(simd), _) => return job.run(vector(simd)),
            (Self::Avx512, _, Some(simd)) => return job.run(vector(simd)),
            _ => {}
        }
        #[cfg(target_arch = "aarch64")]
        if let (Self::Neon, Some(simd)) = (self, level.as_neon()) {
            return job.run(vector(simd));
        }
        job.run(0.0)
    }
}
