//! What the kernels ask of the forcing. Each method combines the parts that a line has, and leaves
//! its argument as it is where it has none.

use super::Forcing;
use crate::grp::Taylor;
use crate::grp::site::Site;
use crate::math::jet::{Jet, Series};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{add_scaled, difference, resized};
use crate::physics::Physics;
use crate::system::System;
use crate::vacuum::Vacuum;
use crate::wave::Side;

/// The forcing of one line in one step. Unless `ON`, it is known to have no parts.
pub(crate) struct Terms<'a, S, const N: usize, const ON: bool> {
    pub system: &'a S,
    pub forcing: &'a Forcing,
    pub rows: &'a [&'a [f64]; N],
    pub vacuum: &'a Vacuum,
}

/// Runs `$body` with the part of this name, if the line has it. For a system that cannot have it, nothing
/// is compiled.
macro_rules! with {
    ($self:ident.source as $source:ident => $body:expr) => {
        if const { ON } {
            if let Some($source) = &$self.forcing.source {
                $body;
            }
        }
    };
    ($self:ident.$part:ident => $body:expr) => {
        if const { ON && S::FORCES.$part } {
            if let Some($part) = &$self.forcing.$part {
                $body;
            }
        }
    };
}

impl<'a, S: System<N>, const N: usize, const ON: bool> Terms<'a, S, N, ON> {
    /// Whether there can be a duct or a bed. Code behind this constant is not compiled otherwise.
    pub(crate) const MAY_HAVE_GEOMETRY: bool = ON && (S::FORCES.duct || S::FORCES.bed);

    #[inline(always)]
    pub(crate) fn is_some(&self) -> bool {
        ON && !self.forcing.is_none()
    }

    /// Whether any cell can fail [`Self::is_resolved`].
    #[inline(always)]
    pub(crate) fn has_geometry(&self) -> bool {
        Self::MAY_HAVE_GEOMETRY && self.forcing.has_geometry()
    }

    /// Whether these cells are fit for high order: no shore or thin sheet, and nothing rough.
    #[inline(always)]
    pub(crate) fn is_resolved<R: Lanes>(&self, cells: &Run<R>) -> R::Mask {
        if !self.has_geometry() {
            return cells.0.constant(1.0).positive();
        }
        self.vacuum.clears(
            self.system,
            cells.read(self.rows[S::DENSITY]),
            cells.read(&self.forcing.thresholds),
        )
    }

    /// What the GRP solvers need to know at these faces.
    #[inline(always)]
    pub(crate) fn face_site<R: Lanes, const K: usize>(
        &self,
        faces: &impl Indices<R>,
    ) -> Site<'a, Series<R, K>> {
        let mut site = Site::PLAIN;
        with!(self.duct => site.area_slope = Some(duct.face_slope(faces)));
        with!(self.bed => site.bed_slope = Some(bed.about_faces(faces).slope()));
        with!(self.source as source => source.at_faces::<S, R, N, K>(faces, &mut site));
        site
    }

    /// The same at the centres of cells.
    #[inline(always)]
    pub(crate) fn cell_site<R: Lanes, const K: usize>(&self, cells: &Run<R>) -> Site<'a, Series<R, K>> {
        let mut site = Site::PLAIN;
        with!(self.duct => site.area_slope = Some(duct.cell_slope(cells)));
        with!(self.bed => site.bed_slope = Some(bed.about_centres(cells).slope()));
        with!(self.source as source => source.at_centres::<S, R, N, K>(cells, &mut site));
        site
    }

    // Reconstruction.

    /// The plain average of cells that hold `u`, for a scheme with `K` coefficients.
    #[inline(always)]
    pub(crate) fn plain_average<R: Lanes, const K: usize>(&self, cells: Run<R>, mut u: [R; N]) -> [R; N] {
        with!(self.duct => {
            let mut floors = None;
            with!(self.bed => floors = Some(bed.floors()));
            if const { K > 1 } {
                u = duct.plain_average(self.system, (self.rows, floors), cells, &u);
            }
            with!(self.bed => u[S::DENSITY] = u[S::DENSITY] + (cells.read(bed.floors()) - cells.read(bed.mean_heights())));
        });
        u
    }

    /// The primitive difference `rise` from these cells to the next, less that of a state of rest.
    #[inline(always)]
    pub(crate) fn departure<R: Lanes>(&self, cells: &Run<R>, mut rise: [R; N]) -> [R; N] {
        with!(self.bed => rise[S::DENSITY] = rise[S::DENSITY] + bed.rise(cells));
        rise
    }

    /// Takes the state of rest out of the differences `d` across the stencils from `start`, so that limiters
    /// spare it. `mean` is conserved for `K > 2`. The result goes to [`Self::restore_rest`].
    #[inline(always)]
    pub(crate) fn remove_rest<R: Lanes, const K: usize>(
        &self,
        start: &Run<R>,
        radius: usize,
        mean: &[R; N],
        d: &mut [[R; 4]; N],
    ) -> [R; N] {
        let mut velocities = [start.0.constant(0.0); N];
        with!(self.bed => {
            for v in 0..N {
                if K > 2 && v != S::DENSITY {
                    let is_wet = self.is_resolved(&start.offset(2));
                    velocities[v] = R::select(is_wet, mean[v] / mean[S::DENSITY], velocities[v]);
                }
            }
            bed.level_differences::<S, R, N>(start, radius, &velocities, d)
        });
        velocities
    }

    /// Puts it back into the `polynomials` of these cells and their `mean`. The density then stands on its datum.
    #[inline(always)]
    pub(crate) fn restore_rest<R: Lanes, const K: usize>(
        &self,
        cells: &Run<R>,
        removed: &[R; N],
        mean: &mut [R; N],
        polynomials: &mut Taylor<R, N, K>,
    ) {
        with!(self.bed => {
            if const { K > 2 } {
                bed.restore_discharges::<S, R, N, K>(cells, removed, polynomials);
            }
            mean[S::DENSITY] = mean[S::DENSITY] + cells.read(bed.mean_heights())
        });
    }

    /// Takes the datum off the `series` about these faces.
    #[inline(always)]
    pub(crate) fn remove_datum<R: Lanes, const K: usize>(
        &self,
        faces: &impl Indices<R>,
        series: &mut Taylor<R, N, K>,
    ) {
        with!(self.bed => {
            series[S::DENSITY] = difference(&series[S::DENSITY], &resized(&bed.about_faces(faces).coefficients()))
        });
    }

    // Steep cells.

    /// The share by which the area, and this `density` over a bed, differ across the five cells from `start`.
    #[inline(always)]
    pub(crate) fn unevenness<R: Lanes>(&self, start: &Run<R>, density: R) -> R {
        let mut share = density.constant(0.0);
        with!(self.duct => share = span(start, duct.mean_areas()) / start.offset(2).read(duct.mean_areas()));
        with!(self.bed => share = share + span(start, bed.mean_heights()) / density);
        share
    }

    /// What half a step adds to the state at one face of these cells, whose average is `q`.
    #[inline(always)]
    pub(crate) fn traced_change<R: Lanes>(&self, cells: &Run<R>, side: Side, q: &[R; N], ratio: R) -> [R; N] {
        let faces = cells.offset(side as usize);
        let mut change = difference(&self.face_site::<R, 2>(&faces).half_step(self.system, q, ratio), q);
        with!(self.bed => bed.add_to_traced(self.system, (cells, &faces), q, ratio, &mut change));
        change
    }

    // The balance.

    /// The `flux` through these faces, less that of the state of rest in the cells on one `side`, times the area.
    #[inline(always)]
    pub(crate) fn balanced_flux<R: Lanes>(&self, faces: &Run<R>, side: Side, flux: &[R; N]) -> [R; N] {
        let (cells, mut flux) = (Run(faces.0, faces.1 + side as usize - 1), *flux);
        with!(self.bed => {
            let depth = cells.read(self.rows[S::DENSITY]) + cells.read(bed.floors()) - faces.read(bed.face_heights());
            flux = difference(&flux, &self.system.flux_of(&S::density_alone(depth)))
        });
        with!(self.duct => {
            if !self.has_bed()
                && let Some(force) = self.system.wall_force(&self.vacuum.primitives(self.system, self.rows, &cells))
            {
                flux = difference(&flux, &force);
            }
            flux = add_scaled(&[flux[0].constant(0.0); N], faces.read(duct.face_areas()), &flux)
        });
        flux
    }

    #[inline(always)]
    fn has_bed(&self) -> bool {
        S::FORCES.bed && self.forcing.bed.is_some()
    }

    /// Takes the datum off the `polynomials` of these cells. Returns the density of their state of rest,
    /// for [`Self::interior`].
    #[inline(always)]
    pub(crate) fn split_rest<R: Lanes, const K: usize>(
        &self,
        cells: &Run<R>,
        polynomials: &mut Taylor<R, N, K>,
    ) -> [R; K] {
        let mut rest = [cells.0.constant(0.0); K];
        with!(self.bed => {
            let depth = cells.read(self.rows[S::DENSITY]);
            [polynomials[S::DENSITY], rest] = bed.depths(cells, &polynomials[S::DENSITY], depth)
        });
        rest
    }

    /// The mean, over these cells and the step, of the force of the duct and the bed on the primitive
    /// solution `q`, less that on the state of rest. It is in units of a flux.
    #[inline(always)]
    pub(crate) fn interior<R: Lanes, const K: usize>(
        &self,
        cells: &Run<R>,
        q: &[Jet<R, K, K>; N],
        rest: [R; K],
        ratio: R,
    ) -> [R; N] {
        let (system, mut sum) = (self.system, [ratio.constant(0.0); N]);
        let mut width = None;
        with!(self.duct => {
            let mut at_rest = S::density_alone(Series::in_x(rest));
            if !self.has_bed() {
                let average = self.vacuum.primitives(system, self.rows, cells);
                for v in 0..N {
                    at_rest[v] = Series::uniform(average[v]);
                }
            }
            if let Some(at_rest) = system.wall_force(&at_rest) {
                duct.add_force(system, cells, (q, &at_rest), ratio, &mut sum);
            }
            width = Some(duct.cell_area(cells))
        });
        with!(self.bed => bed.add_force(system, cells, (q, rest), width, ratio, &mut sum));
        sum
    }

    /// The same for the source, if there is one.
    #[inline(always)]
    pub(crate) fn source<R: Lanes, const K: usize>(
        &self,
        cells: &Run<R>,
        q: &[Jet<R, K, K>; N],
        ratio: R,
    ) -> Option<[R; N]> {
        with!(self.source as source => {
            let mut area = resized(&[ratio.constant(1.0)]);
            with!(self.duct => area = if K > 1 { duct.cell_area(cells) } else { [cells.read(duct.mean_areas()); K] });
            return Some(source.mean(self.system, cells, (q, area), ratio));
        });
        None
    }

    // The update.

    /// `dt/dx` over the area of these cells.
    #[inline(always)]
    pub(crate) fn per_volume<R: Lanes>(&self, cells: &Run<R>, ratio: R) -> R {
        with!(self.duct => return ratio / cells.read(duct.mean_areas()));
        ratio
    }

    /// The `speed` of the waves in these cells, as the CFL condition counts it.
    #[inline(always)]
    pub(crate) fn effective_speed<R: Lanes>(&self, cells: &Run<R>, speed: R) -> R {
        with!(self.duct => return speed * cells.read(duct.cfl_factors()));
        speed
    }
}

/// How much `values` differ across the five cells from `start`.
#[inline(always)]
fn span<R: Lanes>(start: &Run<R>, values: &[f64]) -> R {
    (start.offset(4).read(values) - start.read(values)).abs()
}
