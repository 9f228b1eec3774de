//! Numbers that are computed several at a time, and the indices at which they lie in memory.

use super::array::{Each, tabulate};
use super::real::Real;
use std::sync::Arc;

/// The widest vector, in numbers. Arrays are padded to a multiple of it.
pub(crate) const MAX_LANES: usize = 8;

/// The Taylor coefficients of a function, as many as any solver takes, about any value.
pub(crate) const TERMS: usize = 7;
pub type Expansion = Arc<dyn Fn(f64) -> [f64; TERMS] + Send + Sync>;

/// A plain [`Real`] that moves to and from memory. Methods use `self` only for its instruction set.
pub(crate) trait Lanes: Real<Base = Self> {
    fn load(self, from: &[f64], at: usize) -> Self;
    fn store(self, to: &mut [f64], at: usize);
    /// Bit `i` is lane `i`.
    fn bits(mask: Self::Mask) -> u64;
    /// The lanes of the two in turn: those from their lower halves, and those from their upper ones.
    fn interleaved(self, other: Self) -> [Self; 2];

    #[inline(always)]
    fn to_array(self) -> [f64; MAX_LANES] {
        let mut values = [0.0; MAX_LANES];
        self.store(&mut values, 0);
        values
    }
    /// The first coefficients of a function about each lane.
    #[inline(always)]
    fn expanded<const K: usize>(self, function: &Expansion) -> [Self; K] {
        let (starts, mut rows) = (self.to_array(), [[0.0; MAX_LANES]; K]);
        for lane in 0..Self::LANES {
            let terms = function(starts[lane]);
            (0..K).for_each(|n| rows[n][lane] = terms[n]);
        }
        self.load_each(&rows, 0)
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
    fn each_index(&self) -> [usize; MAX_LANES];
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
    fn each_index(&self) -> [usize; MAX_LANES] {
        tabulate(|lane| self.1 + lane)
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
        Self(lanes, tabulate(|lane| indices[lane.min(indices.len() - 1)]))
    }
}

impl<R: Lanes> Indices<R> for Scattered<R> {
    #[inline(always)]
    fn read(&self, from: &[f64]) -> R {
        outlined!(self.0, {
            let mut values = [0.0; MAX_LANES];
            for lane in 0..R::LANES {
                values[lane] = from[self.1[lane]];
            }
            self.0.load(&values, 0)
        })
    }
    #[inline(always)]
    fn numbers(&self) -> R {
        self.0.load(&self.1.each(|index| index as f64), 0)
    }
    #[inline(always)]
    fn each_index(&self) -> [usize; MAX_LANES] {
        self.1
    }
    #[inline(always)]
    fn offset(self, by: usize) -> Self {
        Self(self.0, self.1.each(|index| index + by))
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
    fn interleaved(self, other: f64) -> [f64; 2] {
        [self, other]
    }
}
