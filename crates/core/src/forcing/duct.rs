//! A duct of area `A(x)`. Its wall adds `A' G`, and cells hold averages weighted by the area.

use super::profile::{Profile, Sampler, add_mean, subtract};
use super::relief::Relief;
use crate::line::{End, HALO};
use crate::math::jet::{Jet, Series};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::linear::{dot, solve};
use crate::math::quadrature::{CELL_MOMENTS, POWER_MEANS};
use crate::math::real::{resized, select_each};
use crate::math::sparse::FINE;
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;
use std::f64::consts::SQRT_2;

/// A cell is rough if its [roughness](Relief::roughness) exceeds this share of its area, or a step the next.
/// High order takes a step as a loss of about its size, and is unstable in rough ducts.
const ROUGH: f64 = 0.1;
const STEP: f64 = 1e-5;

/// Below that, the time step shortens by this many times the share, which keeps the schemes stable.
const CAUTION: f64 = 2.0;

/// A cell is gentle up to this slope and this curvature, over its area. First order in the slope then
/// errs by 1e-8 of a correction that is itself small.
const GENTLE_SLOPE: f64 = 1e-4;
const GENTLE_CURVATURE: f64 = 1e-8;

/// The cells on each side that have tables: those that the outermost faces reconstruct from.
const MARGIN: usize = 3;

pub(crate) struct Duct {
    area: Profile,
    /// The Taylor coefficients of `A'/A` at each face.
    log_slope: [Vec<f64>; 4],
    /// Weights of the differences to cells -2, -1, 1 and 2 that turn an area-weighted mean into a
    /// plain one.
    plain_weights: [Vec<f64>; 4],
    /// How much faster waves act on a cell than on a straight one.
    cfl_factors: Vec<f64>,
    pub(super) is_rough: Vec<bool>,
    /// See [`Relief::crests`].
    pub(super) throats: Vec<f64>,
}

impl Duct {
    /// `closed` marks the ends at which the area is zero.
    pub(crate) fn new<E>(
        area: impl Fn(f64) -> Result<f64, E>,
        closed: [bool; 2],
        sampler: Sampler,
    ) -> Result<Self, E> {
        let (cells, ends) = (sampler.grid.cells(), sampler.ends);
        Ok(Self::of(Profile::new(area, Some(f64::min), sampler)?, closed, (cells, ends), cells >= FINE))
    }

    /// The same from the mean and the quartic in each cell.
    pub(crate) fn of_cells(fits: &[(f64, [f64; 5])], closed: [bool; 2], ends: [End; 2]) -> Self {
        Self::of(Profile::of_cells(fits, f64::min, ends), closed, (fits.len(), ends), false)
    }

    fn of(mut area: Profile, closed: [bool; 2], (cells, ends): (usize, [End; 2]), is_fine: bool) -> Self {
        let Relief { roughness, steps, crests: throats, .. } =
            Relief::of(&area, (f64::min, f64::INFINITY), cells, ends);
        let len = area.mean.len();
        for side in Side::BOTH.into_iter().filter(|&side| closed[side as usize]) {
            area.face[0][side.pick(HALO, HALO + cells)] = 0.0;
        }
        let zeros = || std::array::from_fn(|_| vec![0.0; len]);
        let (mut log_slope, mut plain_weights): ([Vec<f64>; 4], [Vec<f64>; 4]) = (zeros(), zeros());
        let mut cfl_factors = vec![1.0; len];
        let rough: Vec<bool> =
            (0..len).map(|i| roughness[i] > ROUGH * area.mean[i] || steps[i] > STEP * area.mean[i]).collect();
        let gentle: Vec<bool> = (0..len).map(|i| is_fine && !rough[i] && is_gentle(&area, i)).collect();
        for i in HALO - MARGIN..HALO + cells + MARGIN {
            let face = Series::in_x(0.0.load_each(&area.face, i));
            if face.value() > 0.0 {
                f64::store_each(&resized(&(face.slope::<5>() / face).coefficients()), &mut log_slope, i);
            }
            if rough[i] {
                continue;
            }
            // The plain mean of the two faces is too little to keep the centre of a sphere stable.
            let faces = area.face[0][i].hypot(area.face[0][i + 1]) / SQRT_2;
            cfl_factors[i] = (faces.max(area.mean[i]) + CAUTION * roughness[i]) / area.mean[i];
            if gentle[i - 2..=i + 2] == [true; 5] {
                f64::store_each(&gentle_weights(&area, i), &mut plain_weights, i);
            } else if rough[i - 2..=i + 2] == [false; 5] {
                f64::store_each(&exact_weights(&area, i), &mut plain_weights, i);
            }
        }
        Self { area, log_slope, plain_weights, cfl_factors, is_rough: rough, throats }
    }

    /// The rows of numbers that a step reads.
    pub(super) fn tables(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let own = self.log_slope.iter_mut().chain(&mut self.plain_weights);
        self.area.tables().chain(own).chain([&mut self.cfl_factors, &mut self.throats])
    }

    #[inline(always)]
    pub(crate) fn mean_areas(&self) -> &[f64] {
        &self.area.mean
    }

    #[inline(always)]
    pub(super) fn cfl_factors(&self) -> &[f64] {
        &self.cfl_factors
    }

    #[inline(always)]
    pub(super) fn face_areas(&self) -> &[f64] {
        &self.area.face[0]
    }

    /// The mean of a quartic over a cell, weighted by the area.
    pub(super) fn weighted_mean(&self, cell: usize, quartic: &[f64; 5]) -> f64 {
        dot(quartic, &weighted_moments(&self.area, cell))
    }

    /// `A'/A` about these faces.
    #[inline(always)]
    pub(super) fn face_slope<R: Lanes, const K: usize>(&self, faces: &impl Indices<R>) -> Series<R, K> {
        Series::in_x(resized(&faces.read_each(&self.log_slope)))
    }

    /// `A'/A` about the centres of these cells.
    #[inline(always)]
    pub(super) fn cell_slope<R: Lanes, const K: usize>(&self, cells: &Run<R>) -> Series<R, K> {
        let area = cells.read_each(&self.area.cell);
        Series::in_x(area).slope() / Series::in_x(resized(&area))
    }

    /// `A` about the centres of these cells.
    #[inline(always)]
    pub(super) fn cell_area<R: Lanes, const K: usize>(&self, cells: &Run<R>) -> [R; K] {
        resized(&cells.read_each(&self.area.cell))
    }

    /// The plain averages of cells whose area-weighted ones are `u`, from the `rows` around them.
    /// The density is corrected as if it stood on any `floors`.
    #[inline(always)]
    pub(super) fn plain_average<S: System<N>, R: Lanes, const N: usize>(
        &self,
        system: &S,
        (rows, floors): (&[&[f64]; N], Option<&[f64]>),
        cells: Run<R>,
        u: &[R; N],
    ) -> [R; N] {
        let weights = cells.read_each(&self.plain_weights);
        let reach = (weights[0].abs() + weights[1].abs() + weights[2].abs() + weights[3].abs()) * 2.0;
        let mut plain = *u;
        for v in 0..N {
            let (mut d, mut correction) = (weights, cells.0.constant(0.0));
            for n in 0..4 {
                let other = Run(cells.0, cells.1 - 2 + [0, 1, 3, 4][n]);
                d[n] = other.read(rows[v]) - u[v];
                if v == S::DENSITY
                    && let Some(floors) = floors
                {
                    d[n] = d[n] + (other.read(floors) - cells.read(floors));
                }
                correction = d[n].mul_add(weights[n], correction);
            }
            // The calmer side bounds the correction, so a jump does not leak into flat data.
            let bound = (d[0].abs() + d[1].abs()).min(d[2].abs() + d[3].abs()) * reach;
            plain[v] = u[v] + correction.max(-bound).min(bound);
        }
        select_each(system.admits(&system.primitive(&plain)), &plain, u)
    }

    /// Adds the mean of `A' (G(q) - rest)` over these cells and the step.
    #[inline(always)]
    pub(super) fn add_force<S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &self,
        system: &S,
        cells: &Run<R>,
        (q, rest): (&[Jet<R, K, K>; N], &[Series<R, K>; N]),
        ratio: R,
        sum: &mut [R; N],
    ) {
        if let Some(mut force) = system.wall_force(q) {
            subtract(&mut force, rest);
            let slope = Series::in_x(cells.read_each(&self.area.cell)).slope();
            add_mean(sum, &force, &slope, ratio);
        }
    }
}

fn is_gentle(area: &Profile, i: usize) -> bool {
    let [_, slope, square, cubic, quartic] = 0.0.load_each(&area.cell, i);
    let curvature = square.abs() + cubic.abs() + quartic.abs();
    slope.abs() <= GENTLE_SLOPE * area.mean[i] && curvature <= GENTLE_CURVATURE * area.mean[i]
}

/// [`exact_weights`] to first order in the area's slope, which adds the covariance of x and the data.
fn gentle_weights(area: &Profile, i: usize) -> [f64; 4] {
    let slope = area.cell[1][i] / area.mean[i];
    let (near, far) = (slope * (41.0 / 720.0), slope * (11.0 / 1440.0));
    [-far, near, -near, far]
}

/// The area-weighted means of 1 to x⁴ in a cell.
fn weighted_moments(area: &Profile, cell: usize) -> [f64; 5] {
    let (quartic, scale) = (0.0.load_each(&area.cell, cell), area.mean[cell].recip());
    std::array::from_fn(|power| scale * dot(&quartic, &POWER_MEANS[power..]))
}

/// See [`Duct::plain_weights`]. Exact for quartics.
fn exact_weights(area: &Profile, i: usize) -> [f64; 4] {
    // The area-weighted means of x to x⁴ in the cell at this offset.
    let moments = |offset: isize| {
        let mut means = weighted_moments(area, i.wrapping_add_signed(offset));
        // Pascal's triangle moves their origin from that cell's centre to this one's.
        for first in 1..5 {
            for power in (first..5).rev() {
                means[power] += offset as f64 * means[power - 1];
            }
        }
        [means[1], means[2], means[3], means[4]]
    };
    let (own, others) = (moments(0), [-2, -1, 1, 2].map(moments));
    let rows = std::array::from_fn(|power| others.map(|other| other[power] - own[power]));
    solve(rows, std::array::from_fn(|power| CELL_MOMENTS[power + 1] - own[power]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_of_a_gentle_duct_are_the_exact_ones() {
        let slope = 3e-5;
        let mean: Vec<f64> = (0..5).map(|i| 1.0 + slope * f64::from(i)).collect();
        let cell = [mean.clone(), vec![slope; 5], vec![0.0; 5], vec![0.0; 5], vec![0.0; 5]];
        let area = Profile { face: cell.clone(), cell, mean, sills: Vec::new(), crests: Vec::new() };
        let mut pairs = gentle_weights(&area, 2).into_iter().zip(exact_weights(&area, 2));
        assert!(is_gentle(&area, 2) && pairs.all(|(quick, exact)| (quick / exact - 1.0).abs() < slope));
    }
}
