//! The scratch rows of one block of cells, small enough to stay in cache.

use super::HALO;
use super::flags::Flags;
use super::steep::{Primitives, Steep};
use super::step::{Step, Tally};
use crate::grp::{Taylor, Workspace};
use crate::math::lanes::{Indices, Lanes, MAX_LANES};
use crate::math::real::shifted;
use crate::system::System;
use crate::wave::Side;

/// Cells in a block. With the cells around it, this fills whole vectors.
pub(crate) const BLOCK: usize = 248;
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

/// `K` is the number of coefficients in a cell. The variables are primitive for `K <= 2`, and
/// conserved above, where averages of primitives would lose the order.
pub(super) struct Block<const N: usize, const K: usize> {
    /// The array index of the first cell, and the number of cells.
    pub first: usize,
    pub len: usize,
    /// Plain cell averages, from `REACH` cells before the first.
    pub means: [Row; N],
    /// Their primitive states, if they are conserved; see [`Self::primitives`].
    pub converted: [Row; N],
    /// Polynomials about the centres, from one cell before the first. Over a bed, variable 0 is
    /// the level of the surface.
    pub polynomials: [[Row; K]; N],
    /// The mean flux over the step, from the first cell's left face.
    pub flux: [Row; N],
    /// With forcing: the flux as the cell on the left and on the right of a face sees it, and
    /// what the cell's interior adds.
    pub seen: [[Row; N]; 2],
    pub source: [Row; N],
    /// The faces whose jump is too large for the acoustic solver.
    pub hard: Flags,
    pub steep: Steep<N>,
}

impl<const N: usize, const K: usize> Block<N, K> {
    pub(super) fn new() -> Box<Self> {
        let rows = [Row::ZERO; N];
        Box::new(Self {
            first: HALO,
            len: 0,
            means: rows,
            polynomials: [[Row::ZERO; K]; N],
            flux: rows,
            seen: [rows; 2],
            source: rows,
            converted: rows,
            hard: Flags::NONE,
            steep: Steep::NONE,
        })
    }

    #[inline(always)]
    pub(super) fn primitives(&self) -> Primitives<'_, N> {
        Primitives { rows: if K > 2 { &self.converted } else { &self.means }, first: self.first }
    }

    /// Sets the flux of the faces that are marked as steep.
    pub(super) fn solve_steep<S: System<N>, R: Lanes>(
        &mut self,
        lanes: R,
        step: &Step<S, N>,
        workspace: &mut Workspace<N>,
        tally: &mut Tally<N>,
    ) {
        let primitives =
            Primitives { rows: if K > 2 { &self.converted } else { &self.means }, first: self.first };
        self.steep.solve((lanes, step), (primitives, self.len), &mut self.flux, workspace, tally);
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
    pub(super) fn face_series<S: System<N>, R: Lanes>(
        &self,
        step: &Step<S, N>,
        faces: &impl Indices<R>,
        side: Side,
    ) -> Taylor<R, N, K> {
        let mut series = self.polynomials_at(&faces.offset(side as usize));
        for v in 0..N {
            series[v] = shifted(series[v], series[v][0].constant(-0.5 * side.sign()));
        }
        if let Some(bed) = &step.geometry.bed {
            for k in 0..K {
                series[0][k] = series[0][k] - faces.offset(self.first).read(&bed.face[k]);
            }
        }
        series
    }
}

/// Rows of a known length from `start` on, which need no range checks.
#[inline(always)]
pub(super) fn window<const N: usize>(rows: &[Vec<f64>; N], start: usize) -> [&[f64]; N] {
    let mut out = [&rows[0][start..][..ROW]; N];
    for v in 1..N {
        out[v] = &rows[v][start..][..ROW];
    }
    out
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
