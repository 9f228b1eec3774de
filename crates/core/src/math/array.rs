//! Small arrays of numbers.
//!
//! The standard `map` and `from_fn` serve types that need dropping, and each use compiles a dozen functions.
//! The solvers have hundreds of uses, for each system and order.

/// A type with a value to fill an array with.
pub(crate) trait Zero: Copy {
    const ZERO: Self;
}

impl Zero for f64 {
    const ZERO: Self = 0.0;
}

impl Zero for usize {
    const ZERO: Self = 0;
}

impl<T: Zero, const N: usize> Zero for [T; N] {
    const ZERO: Self = [T::ZERO; N];
}

/// Like [`std::array::from_fn`].
#[inline(always)]
pub(crate) fn tabulate<T: Zero, const N: usize>(mut element: impl FnMut(usize) -> T) -> [T; N] {
    let mut out = [T::ZERO; N];
    for i in 0..N {
        out[i] = element(i);
    }
    out
}

/// The values for the left (0) and the right (1), of any type.
#[inline(always)]
pub(crate) fn both<T>(mut element: impl FnMut(usize) -> T) -> [T; 2] {
    [element(0), element(1)]
}

pub(crate) trait Each<T, const N: usize> {
    /// Like [`array::map`].
    fn each<U: Zero>(&self, f: impl FnMut(T) -> U) -> [U; N];
}

impl<T: Copy, const N: usize> Each<T, N> for [T; N] {
    #[inline(always)]
    fn each<U: Zero>(&self, mut f: impl FnMut(T) -> U) -> [U; N] {
        let mut out = [U::ZERO; N];
        for i in 0..N {
            out[i] = f(self[i]);
        }
        out
    }
}
