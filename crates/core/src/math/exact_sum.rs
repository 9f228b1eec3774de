//! A sum that does not depend on the order of its terms.

use crate::ranks::Wire;

/// The exponents that share a bin. A bin then has room for 2⁴² terms.
const WIDTH: usize = 32;

/// Each term's mantissa is added, as an integer, to the bin of its exponent.
#[derive(Clone)]
pub struct ExactSum([i128; 2048 / WIDTH]);

impl ExactSum {
    /// The sum of no terms.
    pub const ZERO: Self = Self([0; 2048 / WIDTH]);

    /// Adds a term.
    #[inline]
    pub fn add(&mut self, term: f64) {
        let (exponent, fraction) = ((term.to_bits() >> 52 & 2047) as usize, term.to_bits() & ((1 << 52) - 1));
        let mantissa = if exponent == 0 { 2 * fraction } else { fraction | 1 << 52 };
        let size = i128::from(mantissa) << (exponent % WIDTH);
        self.0[exponent / WIDTH] += if term < 0.0 { -size } else { size };
    }

    /// Adds the terms of another.
    pub fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(bin, other)| *bin += other);
    }

    /// The sum, rounded.
    pub fn value(&self) -> f64 {
        // The unit of a bin is 2^(32 bin - 1075), in two factors that are each in range.
        let scaled = |(bin, &sum): (usize, &i128)| {
            let half = 2.0_f64.powi((WIDTH * bin / 2) as i32 - 537);
            sum as f64 * 0.5 * half * half
        };
        self.0
            .iter()
            .enumerate()
            .filter(|bin| *bin.1 != 0)
            .rev()
            .map(scaled)
            .fold(0.0, |sum, term| sum + term)
    }
}

/// Few bins are in use, so only they are sent.
impl Wire for ExactSum {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.into_iter().enumerate().filter(|bin| bin.1 != 0).collect::<Vec<_>>().put(out);
    }

    fn take(input: &mut &[u8]) -> Self {
        let mut sum = Self::ZERO;
        Vec::<(usize, i128)>::take(input).into_iter().for_each(|(bin, own)| sum.0[bin] = own);
        sum
    }
}

/// Such a sum, and that of the magnitudes of its terms.
#[derive(Clone)]
pub(crate) struct SizedSum([ExactSum; 2]);

impl SizedSum {
    pub(crate) const ZERO: Self = Self([ExactSum::ZERO; 2]);

    /// Terms of each sign are summed apart, which gives both for one addition.
    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        self.0[usize::from(term < 0.0)].add(term);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| own.merge(other));
    }

    pub(crate) fn values(&self) -> (f64, f64) {
        let mut sum = self.0[0].clone();
        sum.merge(&self.0[1]);
        (sum.value(), self.0[0].value() - self.0[1].value())
    }
}

impl Wire for SizedSum {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
    }

    fn take(input: &mut &[u8]) -> Self {
        Self(Wire::take(input))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_that_cancel_leave_a_small_one_whole() {
        for small in [0.1, -3e-200, 5e-324] {
            let mut sum = ExactSum::ZERO;
            [1e300, small, 7.25, -1e300, -7.25].into_iter().for_each(|term| sum.add(term));
            assert!((sum.value() / small - 1.0).abs() < 1e-14, "{small}");
        }
    }
}
