//! A bed of height `b(x)`, which adds `b' B`. The density is then a depth `h`.
//!
//! A lake at rest has a level surface `h + b`. So that is what gets reconstructed, as in the surface
//! gradient method of Zhou, Causon, Mingham and Ingram (J. Comput. Phys. 168, 2001).

use super::duct::Duct;
use super::profile::{Profile, Sampler, add_mean, subtract};
use super::relief::Relief;
use crate::grp::Taylor;
use crate::line::{End, HALO, copy_ghosts};
use crate::math::jet::{Jet, Series};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::linear::largest;
use crate::math::real::{add_scaled, difference, resized};
use crate::physics::Physics;
use crate::system::System;

/// Water is fit for a polynomial of its level where it is this many times deeper than the bed's range in the
/// cell. Otherwise the limiter would not see the depth, and the slope would pass for a steep wave. A level that is constant in the cell needs the second.
const COVER: [f64; 2] = [4.0, 15.0];

/// The bed is rough where its [roughness](Relief::roughness) exceeds this share of the depth, or a step the next.
const ROUGH: f64 = 0.05;
const STEP: f64 = 1e-5;

/// It is smooth at any depth where the roughness is below this share of its range.
const SMOOTH: f64 = 0.1;

/// Sampled levels that differ by this share of the depths and heights are one but for round-off.
const LEVEL: f64 = 1e-13;

/// Initial water is a lake in a cell if its surface varies by less than this share of the bed's range.
const LAKE: f64 = 0.1;

pub(crate) struct Bed {
    height: Profile,
    /// The mean heights, weighted by any width as the cells' averages are. A depth plus its floor is a level.
    floors: Vec<f64>,
    /// The depth up to which a cell is too thin for high order, and that up to which it is rough.
    pub(super) thin_depths: Vec<f64>,
    pub(super) rough_depths: Vec<f64>,
    /// See [`Relief::crests`].
    pub(super) crests: Vec<f64>,
}

impl Bed {
    /// For a scheme of this `order`.
    pub(crate) fn new<E>(
        height: impl Fn(f64) -> Result<f64, E>,
        width: Option<&Duct>,
        order: usize,
        sampler: Sampler,
    ) -> Result<Self, E> {
        let (cells, ends) = (sampler.grid.cells(), sampler.ends);
        Ok(Self::of(Profile::new(height, Some(f64::max), sampler)?, width, order, cells, ends))
    }

    /// The same from the mean and the quartic in each cell.
    pub(crate) fn of_cells(fits: &[(f64, [f64; 5])], order: usize, ends: [End; 2]) -> Self {
        Self::of(Profile::of_cells(fits, f64::max, ends), None, order, fits.len(), ends)
    }

    fn of(height: Profile, width: Option<&Duct>, order: usize, cells: usize, ends: [End; 2]) -> Self {
        let Relief { ranges: mut thin_depths, roughness: mut rough_depths, steps, crests } =
            Relief::of(&height, (f64::max, f64::NEG_INFINITY), cells, ends);
        for i in 0..steps.len() {
            let (range, depth) = (thin_depths[i], rough_depths[i] / ROUGH);
            rough_depths[i] =
                (steps[i] / STEP).max(if rough_depths[i] > SMOOTH * range { depth } else { 0.0 });
            thin_depths[i] = rough_depths[i].max(depth).max(COVER[usize::from(order == 1)] * range);
        }
        let mut floors = height.mean.clone();
        if let Some(width) = width {
            for i in HALO..HALO + cells {
                floors[i] = width.weighted_mean(i, &0.0.load_each(&height.cell, i));
            }
            copy_ghosts(&mut floors, cells, ends, 1.0);
        }
        Self { height, floors, thin_depths, rough_depths, crests }
    }

    /// The rows that a step reads.
    pub(super) fn tables(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        self.height.tables().chain([&mut self.floors, &mut self.rough_depths, &mut self.crests])
    }

    #[inline(always)]
    pub(crate) fn floors(&self) -> &[f64] {
        &self.floors
    }

    #[inline(always)]
    pub(super) fn mean_heights(&self) -> &[f64] {
        &self.height.mean
    }

    #[inline(always)]
    pub(super) fn face_heights(&self) -> &[f64] {
        &self.height.face[0]
    }

    /// `b` about these faces.
    #[inline(always)]
    pub(super) fn about_faces<R: Lanes>(&self, faces: &impl Indices<R>) -> Series<R, 5> {
        Series::in_x(faces.read_each(&self.height.face))
    }

    /// `b` about the centres of these cells.
    #[inline(always)]
    pub(super) fn about_centres<R: Lanes>(&self, cells: &Run<R>) -> Series<R, 5> {
        Series::in_x(cells.read_each(&self.height.cell))
    }

    /// How much higher the next cell lies.
    #[inline(always)]
    pub(super) fn rise<R: Lanes>(&self, cells: &Run<R>) -> R {
        cells.offset(1).read(&self.height.mean) - cells.read(&self.height.mean)
    }

    /// Turns the differences `d` across the stencils from `start` into departures from a level surface
    /// that moves at these `velocities`.
    #[inline(always)]
    pub(super) fn level_differences<S: System<N>, R: Lanes, const N: usize>(
        &self,
        start: &Run<R>,
        radius: usize,
        velocities: &[R; N],
        d: &mut [[R; 4]; N],
    ) {
        for n in 2 - radius..2 + radius {
            let rise = self.rise(&start.offset(n));
            for v in 0..N {
                d[v][n] = if v == S::DENSITY { d[v][n] + rise } else { velocities[v].mul_add(rise, d[v][n]) };
            }
        }
    }

    /// Turns polynomials of such departures back into ones of the conserved variables. That of the
    /// depth stays one of the level.
    #[inline(always)]
    pub(super) fn restore_discharges<S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &self,
        cells: &Run<R>,
        velocities: &[R; N],
        polynomials: &mut Taylor<R, N, K>,
    ) {
        let mut relief: [R; K] = resized(&self.about_centres(cells).coefficients());
        relief[0] = relief[0] - cells.read(&self.height.mean);
        for v in 0..N {
            if v != S::DENSITY {
                polynomials[v] = add_scaled(&polynomials[v], -velocities[v], &relief);
            }
        }
    }

    /// The polynomials of the depth in these cells, from that of their `level`; and that of a lake at
    /// rest with their mean `depth`.
    #[inline(always)]
    pub(super) fn depths<R: Lanes, const K: usize>(
        &self,
        cells: &Run<R>,
        level: &[R; K],
        depth: R,
    ) -> [[R; K]; 2] {
        let mean = cells.read(&self.height.mean);
        let mut height: [R; K] = resized(&self.about_centres(cells).coefficients());
        height[0] = if K <= 2 { mean } else { height[0] };
        [difference(level, &height), difference(&resized(&[depth + cells.read(&self.floors)]), &height)]
    }

    /// What the bed adds to the state at these faces of `cells`, whose average is `q`, besides its force.
    /// What was traced there is the level, and the depth has the bed's slope and height less.
    #[inline(always)]
    pub(super) fn add_to_traced<S: System<N>, R: Lanes, const N: usize>(
        &self,
        system: &S,
        (cells, faces): (&Run<R>, &Run<R>),
        q: &[R; N],
        ratio: R,
        change: &mut [R; N],
    ) {
        let height = self.about_faces(faces);
        *change = add_scaled(change, ratio * 0.5, &system.carried(q, &S::density_alone(height[1])));
        change[S::DENSITY] = change[S::DENSITY] + (cells.read(&self.height.mean) - height.value());
    }

    /// Adds the mean of `A b' (B(q) - B(rest))` over these cells and the step. `rest` is a depth.
    #[inline(always)]
    pub(super) fn add_force<S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &self,
        system: &S,
        cells: &Run<R>,
        (q, rest): (&[Jet<R, K, K>; N], [R; K]),
        width: Option<[R; K]>,
        ratio: R,
        sum: &mut [R; N],
    ) {
        if let Some(mut force) = system.bed_force(q)
            && let Some(at_rest) = system.bed_force(&S::density_alone(Series::in_x(rest)))
        {
            let mut slope = self.about_centres(cells).slope();
            if let Some(width) = width {
                slope = slope * Series::in_x(width);
            }
            subtract(&mut force, &at_rest);
            add_mean(sum, &force, &slope, ratio);
        }
    }
}

/// The surface of the initial water in one cell, from samples.
pub(crate) struct Surface {
    /// The lowest of the surface and the dry bed, and the highest of the surface.
    levels: [f64; 2],
    /// The lowest and the highest of the bed.
    heights: [f64; 2],
    /// The largest depth or height, whose round-off the levels have.
    size: f64,
}

impl Surface {
    const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];
    pub(crate) const NONE: Self = Self { levels: Self::EMPTY, heights: Self::EMPTY, size: 0.0 };

    #[inline]
    pub(crate) fn note(&mut self, depth: f64, height: f64) {
        self.levels[0] = self.levels[0].min(depth + height);
        self.heights = [self.heights[0].min(height), self.heights[1].max(height)];
        self.size = largest([self.size, depth, height]);
        if depth > 0.0 {
            self.levels[1] = self.levels[1].max(depth + height);
        }
    }

    /// Gives the conserved `average` of a wet cell the [levelled](Self::levelled) depth, which has this index.
    #[inline]
    pub(crate) fn level(&self, average: &mut [f64], index: usize, floor: f64, round_off: f64) {
        let depth = self.levelled(average[index], floor, round_off);
        let share = depth / average[index];
        average.iter_mut().for_each(|amount| *amount *= share);
        average[index] = depth;
    }

    /// The mean `depth` over this `floor`, changed if need be so that the scheme finds a lake's level in the
    /// cell, even at its shore. `round_off` is that of a position, in cells.
    #[inline]
    fn levelled(&self, depth: f64, floor: f64, round_off: f64) -> f64 {
        let ([lowest, highest], noise) = (self.levels, (LEVEL + round_off) * self.size);
        if !highest.is_finite() || highest - lowest > noise + LAKE * (self.heights[1] - self.heights[0]) {
            return depth;
        }
        let highest = if highest <= lowest + noise { lowest } else { highest };
        depth.min(highest - floor).max(lowest - floor).max(0.0)
    }
}
