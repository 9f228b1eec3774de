//! The scratch rows of one block of cells, small enough to stay in cache.

use super::HALO;
use super::step::Step;
use crate::grp::Taylor;
use crate::math::lanes::{Indices, Lanes, MAX_LANES};
use crate::math::real::{add_scaled, resized, shifted};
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
    /// Polynomials about the centres, from one cell before the first. Over a bed, variable 0 is
    /// the level of the surface.
    pub polynomials: [[Row; K]; N],
    /// The mean flux over the step, from the first cell's left face.
    pub flux: [Row; N],
    /// With forcing: the flux as the cell on the left and on the right of a face sees it, and
    /// what the cell's interior adds.
    pub seen: [[Row; N]; 2],
    pub source: [Row; N],
    /// One bit for each face that needs the exact solver.
    pub hard: [u64; ROW.div_ceil(64)],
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
            hard: Default::default(),
        })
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
        self.less_bed(step, faces, series)
    }

    /// The same with each cell's average in place of its polynomial.
    #[inline(always)]
    pub(super) fn flat_series<S: System<N>, R: Lanes>(
        &self,
        step: &Step<S, N>,
        faces: &impl Indices<R>,
        side: Side,
    ) -> Taylor<R, N, K> {
        let mut means = faces.offset(REACH - 1 + side as usize).read_each(&self.means);
        let depth = means[0];
        if let Some(bed) = &step.geometry.bed {
            means[0] = means[0] + faces.offset(self.first - 1 + side as usize).read(&bed.mean);
        }
        let mut series = [[means[0]; K]; N];
        for v in 0..N {
            series[v] = resized(&[means[v]]);
        }
        series = self.less_bed(step, faces, series);
        if K > 2 && step.geometry.bed.is_some() {
            // The velocity is constant, so the momentum follows the depth.
            for v in 1..N {
                series[v] = add_scaled(&[depth.constant(0.0); K], means[v] / depth, &series[0]);
            }
        }
        series
    }

    #[inline(always)]
    fn less_bed<S: System<N>, R: Lanes>(
        &self,
        step: &Step<S, N>,
        faces: &impl Indices<R>,
        mut series: Taylor<R, N, K>,
    ) -> Taylor<R, N, K> {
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
