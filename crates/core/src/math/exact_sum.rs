//! A sum that does not depend on the order of its terms.

/// The exponents that share a bin. A bin then has room for 2⁴² terms.
const WIDTH: usize = 32;

/// Each term's mantissa is added, as an integer, to the bin of its exponent.
#[derive(Clone)]
pub(crate) struct ExactSum([i128; 2048 / WIDTH]);

impl ExactSum {
    pub(crate) const ZERO: Self = Self([0; 2048 / WIDTH]);

    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        let (exponent, fraction) = ((term.to_bits() >> 52 & 2047) as usize, term.to_bits() & ((1 << 52) - 1));
        let mantissa = if exponent == 0 { 2 * fraction } else { fraction | 1 << 52 };
        let size = i128::from(mantissa) << (exponent % WIDTH);
        self.0[exponent / WIDTH] += if term < 0.0 { -size } else { size };
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(bin, other)| *bin += other);
    }

    pub(crate) fn value(&self) -> f64 {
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
