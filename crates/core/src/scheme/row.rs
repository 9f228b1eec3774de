//! Scratch rows for one block of cells, short enough to stay in cache.

use crate::line::PADDING;
use crate::math::lanes::{Lanes, MAX_LANES};
use std::ops::Range;

/// Cells in a block. With the cells around it, this fills whole vectors.
pub(super) const BLOCK: usize = 248;
/// How many cells on each side a block's update depends on, in a straight duct.
pub(super) const REACH: usize = 3;
/// The length of a scratch row.
pub(super) const ROW: usize = BLOCK + 3 * MAX_LANES;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Row([f64; ROW]);

impl Row {
    pub(super) const ZERO: Self = Self([0.0; ROW]);
}

impl AsRef<[f64]> for Row {
    #[inline(always)]
    fn as_ref(&self) -> &[f64] {
        &self.0
    }
}

impl AsMut<[f64]> for Row {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

/// How many cells on each side a scheme of this order reconstructs from.
pub(super) const fn stencil_radius(order: usize) -> usize {
    if order > 2 { 2 } else { 1 }
}

/// Parts of a line's rows from `start` on, whose length is known, so that they need no range checks.
#[inline(always)]
pub(super) fn window<'a, const N: usize>(rows: &[&'a [f64]; N], start: usize) -> [&'a [f64]; N] {
    const { assert!(ROW <= PADDING) };
    let mut out = *rows;
    for v in 0..N {
        out[v] = &rows[v][start..][..ROW];
    }
    out
}

/// The first index and the length of each block of these cells.
#[inline(always)]
pub(super) fn blocks(cells: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
    (0..cells.len().div_ceil(BLOCK))
        .map(move |block| (cells.start + block * BLOCK, BLOCK.min(cells.len() - block * BLOCK)))
}

/// The first index of each vector that covers `0..count`.
#[inline(always)]
pub(super) fn vectors<R: Lanes>(count: usize) -> impl Iterator<Item = usize> {
    // The mask changes nothing, but lets the compiler drop the rows' range checks.
    const { assert!(BLOCK + 2 * REACH <= 256 && ROW >= 256 + MAX_LANES) };
    (0..count.div_ceil(R::LANES)).map(|vector| (vector * R::LANES) & 255)
}

/// The bits of the lanes that lie below `count` in the vector that starts at `at`.
#[inline(always)]
pub(super) fn live_lanes<R: Lanes>(at: usize, count: usize) -> u64 {
    (1 << (count - at).min(R::LANES)) - 1
}
