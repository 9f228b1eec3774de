//! What the kernels ask of the forcing. Each method combines the parts that a line has, and leaves
//! its argument as it is where it has none.

use super::Forcing;
use super::bed::{Bed, Hydrostatic};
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
    ($self:ident.$part:ident => $body:expr) => {
        if const { ON && S::FORCES.$part } {
            if let Some($part) = &$self.forcing.$part {
                $body;
            }
        }
    };
}

impl<S: System<N>, const N: usize, const ON: bool> Terms<'_, S, N, ON> {
    /// Whether there can be any part. Code behind this constant is not compiled otherwise.
    pub(crate) const POSSIBLE: bool = ON && S::FORCES.any();

    #[inline(always)]
    pub(crate) fn is_some(&self) -> bool {
        Self::POSSIBLE && !self.forcing.is_none()
    }

    /// The densities up to which cells are first order, if any can be.
    #[inline(always)]
    fn density_thresholds(&self) -> Option<&[f64]> {
        with!(self.duct => return Some(duct.density_thresholds()));
        with!(self.bed => return Some(bed.shore_depths()));
        None
    }

    /// Whether any cell can fail [`Self::is_resolved`].
    #[inline(always)]
    pub(crate) fn has_geometry(&self) -> bool {
        self.density_thresholds().is_some()
    }

    /// Whether these cells are fit for high order: no shore, and no step in the area.
    #[inline(always)]
    pub(crate) fn is_resolved<R: Lanes>(&self, cells: &Run<R>) -> R::Mask {
        let Some(thresholds) = self.density_thresholds() else { return cells.0.constant(1.0).positive() };
        self.vacuum.clears(self.system, cells.read(self.rows[S::DENSITY]), cells.read(thresholds))
    }

    /// What the GRP solvers need to know at these faces.
    #[inline(always)]
    pub(crate) fn face_site<R: Lanes, const K: usize>(&self, faces: &impl Indices<R>) -> Site<Series<R, K>> {
        let mut site = Site::PLAIN;
        with!(self.duct => site.area_slope = Some(duct.face_slope(faces)));
        with!(self.bed => site.bed_slope = Some(bed.about_faces(faces).slope()));
        with!(self.source => (site.x, site.length) = (Some(source.about_faces(faces)), source.grid().spacing()));
        site
    }

    /// The same at the centres of cells.
    #[inline(always)]
    pub(crate) fn cell_site<R: Lanes, const K: usize>(&self, cells: &Run<R>) -> Site<Series<R, K>> {
        let mut site = Site::PLAIN;
        with!(self.duct => site.area_slope = Some(duct.cell_slope(cells)));
        with!(self.bed => site.bed_slope = Some(bed.about_centres(cells).slope()));
        with!(self.source => (site.x, site.length) = (Some(source.about_centres(cells)), source.grid().spacing()));
        site
    }

    // Reconstruction.

    /// The plain average of cells that hold `u`.
    #[inline(always)]
    pub(crate) fn plain_average<R: Lanes>(&self, cells: Run<R>, u: [R; N]) -> [R; N] {
        with!(self.duct => return duct.plain_average(self.system, self.rows, cells, &u));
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

    /// The share by which the area, or this `density` over a bed, differs across the five cells from `start`.
    #[inline(always)]
    pub(crate) fn unevenness<R: Lanes>(&self, start: &Run<R>, density: R) -> R {
        with!(self.duct => return span(start, duct.mean_areas()) / start.offset(2).read(duct.mean_areas()));
        with!(self.bed => return span(start, bed.mean_heights()) / density);
        density.constant(0.0)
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

    /// The `flux` through these faces, less that of the state of rest in the cells on one `side`.
    #[inline(always)]
    pub(crate) fn balanced_flux<R: Lanes>(&self, faces: &Run<R>, side: Side, flux: &[R; N]) -> [R; N] {
        let cells = Run(faces.0, faces.1 + side as usize - 1);
        with!(self.duct => {
            let q = self.vacuum.primitives(self.system, self.rows, &cells);
            return duct.balanced_flux(self.system, faces, flux, &q);
        });
        with!(self.bed => {
            let level = cells.read(self.rows[S::DENSITY]) + cells.read(bed.mean_heights());
            return Bed::balanced_flux(self.system, flux, level - faces.read(bed.face_heights()));
        });
        *flux
    }

    /// The states that the first-order flux takes at a face between the `cells` at these `indices`.
    #[inline(always)]
    pub(crate) fn first_order_sides(
        &self,
        face: usize,
        indices: [usize; 2],
        cells: [[f64; N]; 2],
    ) -> Hydrostatic<N> {
        with!(self.bed => return bed.hydrostatic::<S, N>(face, indices, cells));
        Hydrostatic::level(cells)
    }

    /// [`Self::balanced_flux`] for such a flux, and the `cell` on one side.
    #[inline(always)]
    pub(crate) fn first_order_balanced(
        &self,
        face: usize,
        (cut, side): (&Hydrostatic<N>, Side),
        flux: &[f64; N],
        cell: &[f64; N],
    ) -> [f64; N] {
        let (q, fall) = (&cut.sides[side as usize], cut.falls[side as usize]);
        with!(self.duct => return duct.balanced_flux(self.system, &Run(0.0, face), flux, q));
        if const { ON && S::FORCES.bed } && self.forcing.bed.is_some() {
            let balanced = Bed::balanced_flux(self.system, flux, q[S::DENSITY]);
            // Water that runs down to a lower surface gains the speed of the fall.
            return self.system.bed_force(cell).map_or(balanced, |force| add_scaled(&balanced, fall, &force));
        }
        *flux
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

    /// The mean, over these cells and the step, of the force on the primitive solution `q` less that on the
    /// state of rest. It is in units of a flux.
    #[inline(always)]
    pub(crate) fn interior<R: Lanes, const K: usize>(
        &self,
        cells: &Run<R>,
        q: &[Jet<R, K, K>; N],
        rest: [R; K],
        ratio: R,
    ) -> [R; N] {
        let (system, mut sum) = (self.system, [ratio.constant(0.0); N]);
        with!(self.duct => {
            let average = self.vacuum.primitives(system, self.rows, cells);
            duct.add_force(system, cells, (q, &average), ratio, &mut sum)
        });
        with!(self.bed => bed.add_force(system, cells, (q, rest), ratio, &mut sum));
        with!(self.source => {
            let mut area = resized(&[ratio.constant(1.0)]);
            with!(self.duct => area = duct.cell_area(cells));
            source.add_force(system, cells, (q, area), ratio, &mut sum)
        });
        sum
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
