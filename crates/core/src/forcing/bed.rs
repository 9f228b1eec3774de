//! A bed of height `b(x)`, which adds `b' B`. The density is then a depth `h`.
//!
//! A lake at rest has a level surface `h + b`. So that is what gets reconstructed, as in the surface
//! gradient method of Zhou, Causon, Mingham and Ingram (J. Comput. Phys. 168, 2001).

use super::profile::{Profile, Sampler, add_mean};
use crate::grp::Taylor;
use crate::line::{HALO, copy_ghosts};
use crate::math::jet::{Jet, Series};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::linear::{dot, largest};
use crate::math::quadrature::LOBATTO_5;
use crate::math::real::{add_scaled, difference, resized};
use crate::physics::Physics;
use crate::system::System;

/// A cell is a shore, and first order, until its water covers its highest point by this share of the
/// bed's range in it. A polynomial could otherwise give a face a negative depth.
const COVER: f64 = 0.25;

/// Sampled levels that differ by this share of the depths and heights are one but for round-off.
const LEVEL: f64 = 1e-13;

pub(crate) struct Bed {
    height: Profile,
    /// The depth up to which a cell is a shore.
    shore_depths: Vec<f64>,
}

/// The two sides of a face, cut to the water above the higher bed.
pub(crate) struct Hydrostatic<const N: usize> {
    pub sides: [[f64; N]; 2],
    /// How far each side's bed lies above the other's surface, if it does.
    pub falls: [f64; 2],
    /// The height from which the depths of `sides` are measured.
    pub datum: f64,
}

impl<const N: usize> Hydrostatic<N> {
    /// Without a step, the sides are the cells.
    pub(super) fn level(cells: [[f64; N]; 2]) -> Self {
        Self { sides: cells, falls: [0.0; 2], datum: 0.0 }
    }
}

impl Bed {
    pub(crate) fn new<E>(height: impl Fn(f64) -> Result<f64, E>, sampler: Sampler) -> Result<Self, E> {
        let (cells, ends) = (sampler.grid.cells(), sampler.ends);
        let height = Profile::new(height, f64::max, sampler)?;
        let mut shore_depths = vec![0.0; height.mean.len()];
        for i in HALO..HALO + cells {
            let heights = height.at_nodes(i);
            let lowest = heights.into_iter().fold(f64::INFINITY, f64::min);
            let highest = heights.into_iter().fold(height.face[0][i].max(height.face[0][i + 1]), f64::max);
            shore_depths[i] = (highest - height.mean[i] + COVER * (highest - lowest)).max(0.0);
        }
        copy_ghosts(&mut shore_depths, cells, ends, 1.0);
        Ok(Self { height, shore_depths })
    }

    #[inline(always)]
    pub(crate) fn mean_heights(&self) -> &[f64] {
        &self.height.mean
    }

    #[inline(always)]
    pub(super) fn face_heights(&self) -> &[f64] {
        &self.height.face[0]
    }

    #[inline(always)]
    pub(super) fn shore_depths(&self) -> &[f64] {
        &self.shore_depths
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
        [difference(level, &height), difference(&resized(&[depth + mean]), &height)]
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

    /// `flux` less that of water at rest with this depth.
    #[inline(always)]
    pub(super) fn balanced_flux<S: System<N>, R: Lanes, const N: usize>(
        system: &S,
        flux: &[R; N],
        depth: R,
    ) -> [R; N] {
        difference(flux, &system.flux_of(&S::density_alone(depth)))
    }

    /// Adds the mean of `b' (B(q) - B(rest))` over these cells and the step. `rest` is a depth.
    #[inline(always)]
    pub(super) fn add_force<S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &self,
        system: &S,
        cells: &Run<R>,
        (q, rest): (&[Jet<R, K, K>; N], [R; K]),
        ratio: R,
        sum: &mut [R; N],
    ) {
        if let Some(force) = system.bed_force(q)
            && let Some(at_rest) = system.bed_force(&S::density_alone(Jet::in_x(rest)))
        {
            add_mean(sum, &difference(&force, &at_rest), &self.about_centres(cells).slope(), ratio);
        }
    }

    /// The hydrostatic reconstruction of Audusse and others (SIAM J. Sci. Comput. 25, 2004), at a face
    /// between the cells at `indices`. Each cell's water stands on a flat floor, at its true level.
    pub(super) fn hydrostatic<S: System<N>, const N: usize>(
        &self,
        face: usize,
        indices: [usize; 2],
        cells: [[f64; N]; 2],
    ) -> Hydrostatic<N> {
        let (mut cut, depths) = (Hydrostatic::level(cells), [cells[0][S::DENSITY], cells[1][S::DENSITY]]);
        if !(depths[0] > 0.0 || depths[1] > 0.0) {
            return cut;
        }
        let floors = [self.floor(indices[0], depths[0]), self.floor(indices[1], depths[1])];
        cut.datum = self.face_heights()[face].max(floors[0]).max(floors[1]);
        for i in 0..2 {
            cut.sides[i][S::DENSITY] = depths[i] - (cut.datum - floors[i]);
            if cut.sides[i][S::DENSITY] > 0.0 {
                cut.falls[i] = (floors[i] - floors[1 - i] - depths[1 - i]).max(0.0);
            } else {
                cut.sides[i] = [0.0; N];
            }
        }
        cut
    }

    /// The level of a cell's surface less its mean `depth`. The water fills the lowest of the nodes
    /// on which initial depths are averaged, so a lake's level is found exactly.
    #[inline]
    fn floor(&self, cell: usize, depth: f64) -> f64 {
        let heights = self.height.at_nodes(cell);
        let mut level = depth + self.height.mean[cell];
        if heights.iter().all(|&height| height <= level) {
            return self.height.mean[cell];
        }
        let lowest = heights.into_iter().fold(f64::INFINITY, f64::min);
        for _ in 0..LOBATTO_5.len() {
            let wet = || heights.iter().zip(LOBATTO_5).filter(|&(&height, _)| height <= level.max(lowest));
            let share: f64 = wet().map(|(_, (_, weight))| weight).sum();
            let filled: f64 = wet().map(|(height, (_, weight))| weight * (height - lowest)).sum();
            level = lowest + (depth + filled) / share;
        }
        level - depth
    }

    /// The mean depth in a cell below this `level`. It comes from the nodes that define the bed, so that
    /// the scheme finds this very level.
    pub(crate) fn depth_below(&self, cell: usize, level: f64) -> f64 {
        let depths = self.height.at_nodes(cell).map(|height| (level - height).max(0.0));
        dot(&depths, &LOBATTO_5.map(|(_, weight)| weight))
    }
}

/// The surface of the initial water in one cell, from samples.
pub(crate) struct Surface {
    /// The lowest of the surface and the dry bed, and the highest of the surface.
    lowest: f64,
    highest: f64,
    /// The largest depth or height, whose round-off the levels have.
    size: f64,
}

impl Surface {
    pub(crate) const NONE: Self = Self { lowest: f64::INFINITY, highest: f64::NEG_INFINITY, size: 0.0 };

    #[inline]
    pub(crate) fn note(&mut self, depth: f64, height: f64) {
        self.lowest = self.lowest.min(depth + height);
        self.size = largest([self.size, depth, height]);
        if depth > 0.0 {
            self.highest = self.highest.max(depth + height);
        }
    }

    /// The level, if there is water and it has only one. `round_off` is that of a position, in cells.
    #[inline]
    pub(crate) fn level(&self, round_off: f64) -> Option<f64> {
        let is_level = self.highest <= self.lowest + (LEVEL + round_off) * self.size;
        (is_level && self.highest.is_finite()).then_some(self.lowest)
    }
}
