//! One bit for each cell or face of a block.

use super::row::{ROW, live_lanes};
use crate::line::Line;
use crate::math::array::tabulate;
use crate::math::lanes::{Lanes, MAX_LANES};
use crate::wave::Side;

const WORDS: usize = ROW.div_ceil(64);

#[derive(Clone, Copy)]
pub(super) struct Flags([u64; WORDS]);

impl Flags {
    pub(super) const NONE: Self = Self([0; WORDS]);

    /// Raises those of the vector at `at` where `mask` holds, as far as they lie below `count`.
    #[inline(always)]
    pub(super) fn raise_lanes<R: Lanes>(&mut self, at: usize, count: usize, mask: R::Mask) {
        self.0[at / 64] |= (R::bits(mask) & live_lanes::<R>(at, count)) << (at % 64);
    }

    /// The first so many.
    pub(super) fn first(count: usize) -> Self {
        Self(std::array::from_fn(|word| !u64::MAX.unbounded_shl(count.saturating_sub(64 * word) as u32)))
    }

    /// Raises those from `at` on whose `bits` are set, within one vector.
    pub(super) fn raise_bits(&mut self, at: usize, bits: u64) {
        self.0[at / 64] |= bits << (at % 64);
    }

    /// The first index of each group of this `size` that has one raised.
    pub(super) fn groups(self, size: usize) -> impl Iterator<Item = usize> {
        (0..ROW).step_by(size).filter(move |at| (self.0[at / 64] >> (at % 64)) & ((1 << size) - 1) != 0)
    }

    /// The cells of these faces, counted from the one before a block's first.
    pub(super) fn cells(self) -> Self {
        self.with(Self(std::array::from_fn(|word| {
            self.0[word] << 1 | word.checked_sub(1).map_or(0, |last| self.0[last] >> 63)
        })))
    }

    pub(super) fn among(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }

    /// Whether all those of the vector at `at` are raised.
    #[inline(always)]
    pub(super) fn has_lanes<R: Lanes>(&self, at: usize) -> bool {
        !(self.0[at / 64] >> (at % 64)) & ((1 << R::LANES) - 1) == 0
    }

    /// Whether any of them is.
    #[inline(always)]
    pub(super) fn has_any_lane<R: Lanes>(&self, at: usize) -> bool {
        (self.0[at / 64] >> (at % 64)) & ((1 << R::LANES) - 1) != 0
    }

    /// Those from `at` on, one in each lane.
    #[inline(always)]
    pub(super) fn mask<R: Lanes>(&self, lanes: R, at: usize) -> R::Mask {
        let flags: [f64; MAX_LANES] =
            tabulate(|lane| f64::from(u8::from(lane < R::LANES && self.has(at + lane))));
        lanes.load(&flags, 0).positive()
    }

    /// These cells, counted from the one before a block's first, as counted from its first.
    pub(super) fn without_first(self) -> Self {
        Self(std::array::from_fn(|word| {
            self.0[word] >> 1 | self.0.get(word + 1).map_or(0, |next| next << 63)
        }))
    }

    /// The faces of such cells, in a block of `len` cells.
    pub(super) fn faces(self, len: usize) -> Self {
        let mut faces = self.with(self.without_first());
        faces.lower(len + 1);
        faces
    }

    pub(super) fn raise(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    /// These faces of a line, less any that is an open end.
    #[inline]
    pub(super) fn without_open_ends<const N: usize>(mut self, line: &Line<N>) -> Self {
        for side in Side::BOTH {
            if line.ends[side as usize].is_open() {
                self.lower(side.pick(0, line.len));
            }
        }
        self
    }

    #[inline]
    pub(super) fn any(&self) -> bool {
        self.0 != [0; WORDS]
    }

    pub(super) fn has(&self, index: usize) -> bool {
        self.has_lanes::<f64>(index)
    }

    pub(super) fn with(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub(super) fn without(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }

    /// The raised indices, in ascending order.
    pub(super) fn iter(self) -> impl Iterator<Item = usize> {
        let (mut words, mut word) = (self.0, 0);
        std::iter::from_fn(move || {
            while *words.get(word)? == 0 {
                word += 1;
            }
            let bit = words[word].trailing_zeros() as usize;
            words[word] &= words[word] - 1;
            Some(64 * word + bit)
        })
    }

    /// Lowers the first `most` raised indices, and returns them unless there are none.
    pub(super) fn take(&mut self, most: usize) -> Option<Gathered> {
        let mut gathered = Gathered { indices: [0; MAX_LANES], count: 0 };
        for index in self.iter().take(most) {
            self.lower(index);
            gathered.indices[gathered.count] = index;
            gathered.count += 1;
        }
        (gathered.count > 0).then_some(gathered)
    }

    #[inline]
    pub(super) fn lower(&mut self, index: usize) {
        self.0[index / 64] &= !(1 << (index % 64));
    }
}

/// Indices for the lanes of one vector.
pub(super) struct Gathered {
    indices: [usize; MAX_LANES],
    count: usize,
}

impl Gathered {
    #[inline(always)]
    pub(super) fn indices(&self) -> &[usize] {
        &self.indices[..self.count]
    }
}
