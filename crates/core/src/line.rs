//! A line of cells, borrowed from whoever owns them.
//!
//! Every row of a line, and every table that goes with it, has the same indices. A face shares the
//! index of the cell on its right.

use crate::wave::Side;
use std::ops::Range;

/// The index of the first cell in the rows of a whole line.
pub(crate) const HALO: usize = 8;
/// The cells of the halo, on each side, that the owner fills before a step.
pub(crate) const GHOSTS: usize = 5;
/// Those of a duct on a mesh. The energies in its outermost ghosts lose that of polynomials across the line.
pub(crate) const DUCT_GHOSTS: usize = GHOSTS + 2;
/// How far past its last cell a row may be read, so that a last, partial block needs no range checks.
/// On a mesh, that block may start in the halo.
pub(crate) const PADDING: usize = 272 + 2 * HALO;

/// The length of a row for a whole line of this many cells.
pub(crate) fn padded_len(cells: usize) -> usize {
    HALO + cells + PADDING
}

/// What the halo beyond an end holds, and so where the flux through that end comes from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    /// The cells of another line, which carries this one on. The face is like any other.
    Neighbour,
    /// Values that carry the line on, as far as it knows. Its owner takes the flux, and needs no other line's.
    /// A robust one has the first-order flux, which keeps the cell beyond it admissible too.
    Seam { is_robust: bool },
    /// The cells at the line's own other end.
    Periodic,
    /// The mirror image of the line. Nothing but momentum passes.
    Wall,
    /// Values that only complete the stencils. The owner gives the flux, as at a boundary or a moving
    /// face. A passive end lets uniform flow pass as it is.
    Open { is_passive: bool },
}

impl End {
    pub(crate) fn is_open(self) -> bool {
        matches!(self, Self::Open { .. })
    }
}

/// A whole 1-D run, the share of a thread, or one block of it.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a, const N: usize> {
    /// The cell averages of the conserved variables.
    pub rows: [&'a [f64]; N],
    /// The index of the first cell, and the number of cells.
    pub first: usize,
    pub len: usize,
    pub ends: [End; 2],
    /// The first cell whose result is wanted, and the one after the last. Any others are stepped for their sake.
    pub kept: [usize; 2],
}

/// See [`Line::kept`].
pub(crate) const ALL_KEPT: [usize; 2] = [0, usize::MAX];

impl<const N: usize> Line<'_, N> {
    #[inline(always)]
    pub(crate) fn cells(&self) -> Range<usize> {
        self.first..self.first + self.len
    }

    /// Those of them that are kept.
    #[inline(always)]
    pub(crate) fn kept_cells(&self) -> Range<usize> {
        self.first.max(self.kept[0])..self.kept[1].min(self.first + self.len)
    }

    /// Whether the cell that is `offset` from its first is kept.
    #[inline(always)]
    pub(crate) fn keeps(&self, offset: usize) -> bool {
        (self.kept[0]..self.kept[1]).contains(&(self.first + offset))
    }

    /// Some of the cells as a line of their own. The others are its halo.
    #[inline(always)]
    pub(crate) fn part(&self, cells: Range<usize>) -> Self {
        let end = |side: Side, face| {
            if face == self.end_face(side) { self.ends[side as usize] } else { End::Neighbour }
        };
        let ends = [end(Side::Left, cells.start), end(Side::Right, cells.end)];
        Self { first: cells.start, len: cells.end - cells.start, ends, ..*self }
    }

    #[inline(always)]
    pub(crate) fn end_face(&self, side: Side) -> usize {
        side.pick(self.first, self.first + self.len)
    }

    /// Whether no other line carries this one on.
    #[inline(always)]
    pub(crate) fn stops_at(&self, side: Side) -> bool {
        self.ends[side as usize] != End::Neighbour
    }

    /// The end that this face is, if any.
    pub(crate) fn end_at(&self, face: usize) -> Option<(Side, End)> {
        let side = Side::BOTH.into_iter().find(|&side| face == self.end_face(side))?;
        Some((side, self.ends[side as usize]))
    }

    /// Whether the line counts the face that is `offset` from its left end. One between two lines is
    /// counted by the line on its right.
    #[inline(always)]
    pub(crate) fn owns(&self, offset: usize) -> bool {
        if offset < self.len {
            self.keeps(offset)
        } else {
            self.stops_at(Side::Right) && self.keeps(self.len - 1)
        }
    }
}

/// The index of ghost `k` (from 1) beyond an end of a whole line; 0 and below count into the line.
pub(crate) fn ghost(cells: usize, side: Side, k: isize) -> usize {
    let end = side.pick(HALO, HALO + cells - 1);
    end.wrapping_add_signed(side.pick(-k, k))
}

/// Fills the ghosts of one row of a whole line with copies of its cells. A wall multiplies them by `sign`.
pub(crate) fn copy_ghosts(row: &mut [f64], cells: usize, ends: [End; 2], sign: f64) {
    copy_so_many(GHOSTS, row, cells, ends, sign);
}

/// The same for so many `ghosts`.
pub(crate) fn copy_so_many(ghosts: usize, row: &mut [f64], cells: usize, ends: [End; 2], sign: f64) {
    for k in 1..=ghosts as isize {
        for side in Side::BOTH {
            row[ghost(cells, side, k)] = match ends[side as usize] {
                End::Neighbour | End::Seam { .. } => continue,
                End::Periodic => row[ghost(cells, side.other(), 1 - k)],
                End::Wall => row[ghost(cells, side, 1 - k)] * sign,
                End::Open { .. } => row[ghost(cells, side, 0)],
            };
        }
    }
}
