//! A duct of area `A(x)`. Its wall adds `A' G`, and cells hold averages weighted by the area.

use super::profile::{Profile, Sampler, add_mean};
use crate::line::HALO;
use crate::math::jet::{Jet, Series};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::linear::solve;
use crate::math::quadrature::{CELL_MOMENTS, POWER_MEANS};
use crate::math::real::{add_scaled, difference, resized, select_each};
use crate::math::sparse::FINE;
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;
use std::f64::consts::SQRT_2;

/// A cell is rough if its cubic and quartic terms exceed this share of its area. A series about its
/// faces would not converge.
const ROUGH: f64 = 0.25;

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
    /// Infinite in a rough cell, and otherwise zero.
    density_thresholds: Vec<f64>,
}

impl Duct {
    /// `closed` marks the ends at which the area is zero.
    pub(crate) fn new<E>(
        area: impl Fn(f64) -> Result<f64, E>,
        closed: [bool; 2],
        sampler: Sampler,
    ) -> Result<Self, E> {
        let cells = sampler.grid.cells();
        let mut area = Profile::new(area, f64::min, sampler)?;
        let len = area.mean.len();
        for side in Side::BOTH.into_iter().filter(|&side| closed[side as usize]) {
            area.face[0][side.pick(HALO, HALO + cells)] = 0.0;
        }
        let zeros = || std::array::from_fn(|_| vec![0.0; len]);
        let (mut log_slope, mut plain_weights): ([Vec<f64>; 4], [Vec<f64>; 4]) = (zeros(), zeros());
        let (mut cfl_factors, mut density_thresholds) = (vec![1.0; len], vec![0.0; len]);
        let rough: Vec<bool> = (0..len).map(|i| is_rough(&area, i)).collect();
        let gentle: Vec<bool> = (0..len).map(|i| cells >= FINE && is_gentle(&area, i)).collect();
        for i in HALO - MARGIN..HALO + cells + MARGIN {
            let face = Series::in_x(0.0.load_each(&area.face, i));
            if face.value() > 0.0 {
                f64::store_each(&resized(&(face.slope::<5>() / face).coefficients()), &mut log_slope, i);
            }
            // The plain mean of the two faces is too little to keep the centre of a sphere stable.
            cfl_factors[i] = (area.face[0][i].hypot(area.face[0][i + 1]) / (SQRT_2 * area.mean[i])).max(1.0);
            if rough[i] {
                density_thresholds[i] = f64::INFINITY;
            } else if gentle[i - 2..=i + 2] == [true; 5] {
                f64::store_each(&gentle_weights(&area, i), &mut plain_weights, i);
            } else if rough[i - 2..=i + 2] == [false; 5] {
                f64::store_each(&exact_weights(&area, i), &mut plain_weights, i);
            }
        }
        Ok(Self { area, log_slope, plain_weights, cfl_factors, density_thresholds })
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
    pub(super) fn density_thresholds(&self) -> &[f64] {
        &self.density_thresholds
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
    #[inline(always)]
    pub(super) fn plain_average<S: System<N>, R: Lanes, const N: usize>(
        &self,
        system: &S,
        rows: &[&[f64]; N],
        cells: Run<R>,
        u: &[R; N],
    ) -> [R; N] {
        let weights = cells.read_each(&self.plain_weights);
        let reach = (weights[0].abs() + weights[1].abs() + weights[2].abs() + weights[3].abs()) * 2.0;
        let mut plain = *u;
        for v in 0..N {
            let (mut d, mut correction) = (weights, cells.0.constant(0.0));
            for n in 0..4 {
                d[n] = cells.0.load(rows[v], cells.1 - 2 + [0, 1, 3, 4][n]) - u[v];
                correction = d[n].mul_add(weights[n], correction);
            }
            // The calmer side bounds the correction, so a jump does not leak into flat data.
            let bound = (d[0].abs() + d[1].abs()).min(d[2].abs() + d[3].abs()) * reach;
            plain[v] = u[v] + correction.max(-bound).min(bound);
        }
        select_each(system.admits(&system.primitive(&plain)), &plain, u)
    }

    /// `A (F - G(q))` at these faces, for cells of state `q`.
    #[inline(always)]
    pub(super) fn balanced_flux<S: System<N>, R: Lanes, const N: usize>(
        &self,
        system: &S,
        faces: &Run<R>,
        flux: &[R; N],
        q: &[R; N],
    ) -> [R; N] {
        let Some(force) = system.wall_force(q) else { return *flux };
        add_scaled(&[q[0].constant(0.0); N], faces.read(&self.area.face[0]), &difference(flux, &force))
    }

    /// Adds the mean of `A' (G(q) - G(average))` over these cells and the step.
    #[inline(always)]
    pub(super) fn add_force<S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &self,
        system: &S,
        cells: &Run<R>,
        (q, average): (&[Jet<R, K, K>; N], &[R; N]),
        ratio: R,
        sum: &mut [R; N],
    ) {
        if let Some(mut force) = system.wall_force(q)
            && let Some(at_rest) = system.wall_force(average)
        {
            for v in 0..N {
                force[v].set_term(0, 0, force[v].value() - at_rest[v]);
            }
            add_mean(sum, &force, &Series::in_x(cells.read_each(&self.area.cell)).slope(), ratio);
        }
    }
}

/// Whether the area steps or bends too sharply in cell `i` for a series about its faces.
fn is_rough(area: &Profile, i: usize) -> bool {
    let [_, _, _, cubic, quartic] = 0.0.load_each(&area.cell, i);
    area.is_unresolved[i] || cubic.abs() + quartic.abs() > ROUGH * area.mean[i]
}

fn is_gentle(area: &Profile, i: usize) -> bool {
    let [_, slope, square, cubic, quartic] = 0.0.load_each(&area.cell, i);
    let curvature = square.abs() + cubic.abs() + quartic.abs();
    !area.is_unresolved[i]
        && slope.abs() <= GENTLE_SLOPE * area.mean[i]
        && curvature <= GENTLE_CURVATURE * area.mean[i]
}

/// [`exact_weights`] to first order in the area's slope, which adds the covariance of x and the data.
fn gentle_weights(area: &Profile, i: usize) -> [f64; 4] {
    let slope = area.cell[1][i] / area.mean[i];
    let (near, far) = (slope * (41.0 / 720.0), slope * (11.0 / 1440.0));
    [-far, near, -near, far]
}

/// See [`Duct::plain_weights`]. Exact for quartics.
fn exact_weights(area: &Profile, i: usize) -> [f64; 4] {
    // The area-weighted means of x to x⁴ in the cell at this offset.
    let moments = |offset: isize| {
        let near = i.wrapping_add_signed(offset);
        let (quartic, scale) = (0.0.load_each(&area.cell, near), area.mean[near].recip());
        let local = |power: usize| scale * (0..5).map(|k| quartic[k] * POWER_MEANS[power + k]).sum::<f64>();
        let mut means: [f64; 5] = std::array::from_fn(local);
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
        let area = Profile { face: cell.clone(), cell, mean, is_unresolved: vec![false; 5] };
        let mut pairs = gentle_weights(&area, 2).into_iter().zip(exact_weights(&area, 2));
        assert!(is_gentle(&area, 2) && pairs.all(|(quick, exact)| (quick / exact - 1.0).abs() < slope));
    }
}
