//! The right-hand side of `∂ₜ(A U) + ∂ₓ(A F) = A' G + A b' B + A S`: a duct, a bed and a source.
//!
//! Each has a file with its force and with any tables and state of rest. The rest
//! of the library reaches them through [`Forcing`], and the kernels through [`Terms`].
//!
//! The scheme is well balanced: each cell subtracts the flux and the force of the state of rest that
//! it holds. The two cancel in the update, and what remains of each is zero at rest.

mod bed;
mod cell_fit;
mod duct;
mod junction;
mod local;
mod profile;
mod relaxation;
mod relief;
mod source;
mod stream;
mod terms;
mod typed;

use crate::grp::site::Site;
use crate::line::HALO;
use crate::math::lanes::Run;
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::system::System;
pub(crate) use bed::{Bed, Surface};
pub(crate) use duct::Duct;
pub(crate) use junction::{Approach, Solver};
pub(crate) use profile::Sampler;
pub(crate) use source::Source;
pub(crate) use stream::Station;
pub(crate) use terms::Terms;
pub use typed::TypedSource;
pub(crate) use typed::{Signal, Tabulated};

/// The forcing along one line. Indices are those of its rows.
#[derive(Default)]
pub(crate) struct Forcing {
    pub duct: Option<Duct>,
    pub bed: Option<Bed>,
    pub source: Option<Source>,
    /// With a duct or a bed, the density up to which each cell is unfit for high order.
    thresholds: Vec<f64>,
    /// The cell next to each end that is open.
    pub open_cells: [Option<usize>; 2],
    /// Whether water runs on beyond each end at its depth, in this step.
    pub sheets: [bool; 2],
}

impl Forcing {
    pub(crate) fn new(
        duct: Option<Duct>,
        bed: Option<Bed>,
        source: Option<Source>,
        open_cells: [Option<usize>; 2],
    ) -> Self {
        let mut thresholds = bed.as_ref().map_or(Vec::new(), |bed| bed.thin_depths.clone());
        if let Some(duct) = &duct {
            thresholds.resize(duct.is_rough.len(), 0.0);
            thresholds
                .iter_mut()
                .zip(&duct.is_rough)
                .filter(|pair| *pair.1)
                .for_each(|pair| *pair.0 = f64::INFINITY);
        }
        Self { duct, bed, source, thresholds, open_cells, sheets: [false; 2] }
    }

    /// The tables of a bed or a smooth duct along so many `cells`, one after the other and without their padding.
    pub(crate) fn packed(mut self, cells: usize) -> Vec<f64> {
        let mut packed = Vec::new();
        self.each_table(|table| packed.extend(&table[..cells + 2 * HALO]));
        packed.shrink_to_fit();
        packed
    }

    /// Takes the tables of a `part` of so many `cells` from the [packed](Self::packed) ones of the same kind.
    pub(crate) fn unpack(&mut self, packed: &[f64], cells: usize, part: std::ops::Range<usize>) {
        let mut tables = packed.chunks_exact(cells + 2 * HALO);
        self.each_table(|table| {
            let own = &tables.next().unwrap_or_default()[part.start..part.end + 2 * HALO];
            table[..own.len()].copy_from_slice(own);
        });
    }

    fn each_table(&mut self, mut visit: impl FnMut(&mut Vec<f64>)) {
        self.duct.iter_mut().flat_map(Duct::tables).for_each(&mut visit);
        self.bed.iter_mut().flat_map(Bed::tables).for_each(&mut visit);
        visit(&mut self.thresholds);
    }

    #[inline(always)]
    pub(crate) fn is_none(&self) -> bool {
        !self.has_geometry() && self.source.is_none()
    }

    #[inline(always)]
    pub(crate) fn has_geometry(&self) -> bool {
        self.duct.is_some() || self.bed.is_some()
    }

    /// Lets only the first `count` terms of a typed source act, or all.
    pub(crate) fn use_terms(&mut self, count: Option<usize>) {
        self.source.iter_mut().flat_map(|source| &mut source.typed).for_each(|typed| typed.use_terms(count));
    }

    /// The volume of a cell over its width.
    #[inline(always)]
    pub(crate) fn mean_area(&self, cell: usize) -> f64 {
        self.duct.as_ref().map_or(1.0, |duct| duct.mean_areas()[cell])
    }

    /// What the speed of a cell's waves is multiplied by in the CFL condition.
    #[inline(always)]
    pub(crate) fn cfl_factor(&self, cell: usize) -> f64 {
        self.duct.as_ref().map_or(1.0, |duct| duct.cfl_factors()[cell])
    }

    /// Whether the density is a depth, which rest keeps level only when a datum is added to it.
    #[inline(always)]
    pub(crate) fn has_datum(&self) -> bool {
        self.bed.is_some()
    }

    #[inline(always)]
    pub(crate) fn cell_station(&self, cell: usize) -> Station {
        Station { area: self.mean_area(cell), datum: self.bed.as_ref().map_or(0.0, |bed| bed.floors()[cell]) }
    }

    #[inline(always)]
    pub(crate) fn face_station(&self, face: usize) -> Station {
        Station {
            area: self.duct.as_ref().map_or(1.0, |duct| duct.face_areas()[face]),
            datum: self.bed.as_ref().map_or(0.0, |bed| bed.face_heights()[face]),
        }
    }

    /// The density up to which a cell is unfit for high order.
    #[inline(always)]
    pub(crate) fn density_threshold(&self, cell: usize) -> f64 {
        self.thresholds.get(cell).copied().unwrap_or(0.0)
    }

    /// Whether the area steps or is rough in a cell. It then has its mean area throughout.
    #[inline(always)]
    pub(crate) fn has_rough_area(&self, cell: usize) -> bool {
        self.duct.as_ref().is_some_and(|duct| duct.is_rough[cell])
    }

    /// Whether the area or the bed does so, for a cell with this `density`.
    #[inline(always)]
    pub(crate) fn is_rough(&self, cell: usize, density: f64) -> bool {
        self.has_rough_area(cell) || self.bed.as_ref().is_some_and(|bed| density < bed.rough_depths[cell])
    }

    /// Whether the bed has no slope in a cell, as where it steps.
    #[inline]
    pub(crate) fn is_level(&self, cell: usize) -> bool {
        self.bed.as_ref().is_none_or(|bed| bed.about_centres(&Run(0.0, cell))[1] == 0.0)
    }

    /// The tightest cross-section between the stations on the two `sides` of a face.
    #[inline]
    pub(crate) fn throat(&self, face: usize, [left, right]: [Station; 2]) -> Station {
        let (area, datum) = (left.area.min(right.area), left.datum.max(right.datum));
        Station {
            area: self.duct.as_ref().map_or(area, |duct| area.min(duct.throats[face])),
            datum: self.bed.as_ref().map_or(datum, |bed| datum.max(bed.crests[face])),
        }
    }

    /// For each side of a face, its area times the flux less that of its state at rest. If `is_last_resort`,
    /// the flux is the one that keeps states admissible.
    pub(crate) fn junction<S: System<N>, const N: usize>(
        system: &S,
        sides: [Approach<N>; 2],
        throat: Station,
        (solver, is_last_resort): (Solver<N>, bool),
    ) -> [[f64; N]; 2] {
        if const { !(S::FORCES.duct || S::FORCES.bed) } {
            return [solver(sides[0].0, sides[1].0); 2];
        }
        let is_step = sides.iter().any(|side| side.1 != throat) && throat.area > 0.0 && !is_last_resort;
        let exact = is_step.then(|| junction::loss_free(system, sides, throat, solver)).flatten();
        exact.unwrap_or_else(|| junction::hydrostatic(system, sides, throat, solver))
    }

    /// What a [junction](Self::junction) lacks of the balanced flux: the pressure and the bed's force between
    /// a face, which has the state `edge`, and the centre of its cell. That has the state `middle` half way through
    /// the step, and `start` at first.
    pub(crate) fn half_cell_force<S: System<N>, const N: usize>(
        &self,
        system: &S,
        cell: usize,
        (edge, station): Approach<N>,
        [start, middle]: [&[f64; N]; 2],
    ) -> [f64; N] {
        let own = self.cell_station(cell);
        if edge == start && station.datum == own.datum {
            return [0.0; N];
        }
        let mut force = difference(&system.rest_flux(edge), &system.rest_flux(start));
        if let (Some(at_edge), Some(inside)) = (system.bed_force(edge), system.bed_force(middle)) {
            force =
                add_scaled(&force, 0.5 * (own.datum - station.datum), &add_scaled(&at_edge, 1.0, &inside));
        }
        add_scaled(&[0.0; N], own.area, &force)
    }

    /// The same for a cell of high order, which integrates its forces itself. They count from its state at rest.
    pub(crate) fn beyond_rest<S: System<N>, const N: usize>(
        &self,
        system: &S,
        cell: usize,
        (edge, station): Approach<N>,
        start: &[f64; N],
    ) -> [f64; N] {
        let rest = self.cell_station(cell).levelled(system, start, station);
        add_scaled(&[0.0; N], station.area, &difference(&system.rest_flux(edge), &system.rest_flux(&rest)))
    }

    /// Whether the duct or the bed acts on each conserved quantity in a cell of state `q`.
    #[inline(always)]
    pub(crate) fn acts_on<S: System<N>, const N: usize>(&self, system: &S, q: &[f64; N]) -> [bool; N] {
        let acts =
            |area_slope, bed_slope| Site { area_slope, bed_slope, ..Site::PLAIN }.rate(system, q, &[0.0; N]);
        let (duct, bed) =
            (acts(self.duct.as_ref().map(|_| 1.0), None), acts(None, self.bed.as_ref().map(|_| 1.0)));
        std::array::from_fn(|v| duct[v] != 0.0 || bed[v] != 0.0)
    }
}
