//! What the passes over one block hand to one another.

use super::flags::Flags;
use super::row::Row;
use super::steep::{Primitives, Steep};
use super::step::Step;
use crate::grp::Taylor;
use crate::math::lanes::{Indices, Lanes};
use crate::math::real::shifted;
use crate::system::System;
use crate::wave::Side;

/// What the update takes from a block. Faces count from the first cell's left one.
pub(super) struct Fluxes<const N: usize> {
    /// The mean flux over the step.
    pub mean: [Row; N],
    /// With forcing: the balanced flux for the cell on the left and on the right of a face.
    pub balanced: [[Row; N]; 2],
    /// What the duct and the bed add inside a cell, and what a source adds.
    pub force: [Row; N],
    pub added: [Row; N],
    /// The cells whose new state is found apart, and those states.
    pub settled: Flags,
    pub states: [Row; N],
}

/// `K` is the number of coefficients in a cell. The variables are primitive for `K <= 2`, and
/// conserved above, where averages of primitives would lose the order.
pub(super) struct Block<const N: usize, const K: usize> {
    /// Plain cell averages, from `REACH` cells before the first.
    pub means: [Row; N],
    /// Their primitive states, if they are conserved; see [`Self::primitives`].
    pub converted: [Row; N],
    /// Polynomials about the centres, from one cell before the first. The density stands on its datum.
    pub polynomials: [[Row; K]; N],
    pub fluxes: Fluxes<N>,
    /// The faces whose jump is too large for the acoustic solver.
    pub nonlinear: Flags,
    pub steep: Steep<N>,
    /// The [low-order](super::low_order) cells, from the one before the first.
    pub low_order: Flags,
}

/// The kinds of row in a block, besides those of the polynomials. The last has one row, and the others one for each variable.
pub(super) const KINDS: usize = 11;

macro_rules! row {
    ($block:ident, $kind:ident, $v:ident, $($borrow:tt)*) => {
        match $kind {
            0 => $($borrow)* $block.means[$v],
            1 => $($borrow)* $block.converted[$v],
            2 => $($borrow)* $block.fluxes.mean[$v],
            3 | 4 => $($borrow)* $block.fluxes.balanced[$kind - 3][$v],
            5 => $($borrow)* $block.fluxes.force[$v],
            6 => $($borrow)* $block.fluxes.added[$v],
            7 => $($borrow)* $block.fluxes.states[$v],
            8 | 9 => $($borrow)* $block.steep.edges[$kind - 8][$v],
            10 => $($borrow)* $block.steep.flattening,
            _ => $($borrow)* $block.polynomials[$v][$kind - KINDS],
        }
    };
}

impl<const N: usize, const K: usize> Block<N, K> {
    /// The row of a variable of one of the [`KINDS`].
    pub(super) fn row(&self, kind: usize, v: usize) -> &Row {
        row!(self, kind, v, &)
    }

    pub(super) fn row_mut(&mut self, kind: usize, v: usize) -> &mut Row {
        row!(self, kind, v, &mut)
    }

    pub(super) fn is_single(kind: usize) -> bool {
        kind == KINDS - 1
    }

    /// The old primitive averages, where they are at hand as first guesses of the new.
    #[inline(always)]
    pub(super) fn guesses(&self) -> Option<&[Row; N]> {
        (K <= 2).then_some(&self.means)
    }

    pub(super) fn new() -> Box<Self> {
        let rows = [Row::ZERO; N];
        Box::new(Self {
            means: rows,
            converted: rows,
            polynomials: [[Row::ZERO; K]; N],
            fluxes: Fluxes {
                mean: rows,
                balanced: [rows; 2],
                force: rows,
                added: rows,
                settled: Flags::NONE,
                states: rows,
            },
            low_order: Flags::NONE,
            nonlinear: Flags::NONE,
            steep: Steep::NONE,
        })
    }

    #[inline(always)]
    pub(super) fn primitives(&self) -> Primitives<'_, N> {
        Primitives(if K > 2 { &self.converted } else { &self.means })
    }

    /// The rows that the faces of steep cells read and write.
    #[inline(always)]
    pub(super) fn steep_rows(&mut self) -> (&mut Steep<N>, Primitives<'_, N>, &mut [Row; N]) {
        (
            &mut self.steep,
            Primitives(if K > 2 { &self.converted } else { &self.means }),
            &mut self.fluxes.mean,
        )
    }

    #[inline(always)]
    pub(super) fn polynomials_at<R: Lanes>(&self, at: &impl Indices<R>) -> Taylor<R, N, K> {
        let mut out = [at.read_each(&self.polynomials[0]); N];
        for v in 1..N {
            out[v] = at.read_each(&self.polynomials[v]);
        }
        out
    }

    /// The series about these faces of the polynomials on one side.
    #[inline(always)]
    pub(super) fn face_series<S: System<N>, R: Lanes, const FORCED: bool>(
        &self,
        step: &Step<S, N, FORCED>,
        faces: &impl Indices<R>,
        side: Side,
    ) -> Taylor<R, N, K> {
        let mut series = self.polynomials_at(&faces.offset(side as usize));
        for v in 0..N {
            series[v] = shifted(series[v], series[v][0].constant(-0.5 * side.sign()));
        }
        step.terms().remove_datum(&faces.offset(step.line.first), &mut series);
        series
    }
}
