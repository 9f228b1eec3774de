//! The right-hand side of `∂ₜ(A U) + ∂ₓ(A F) = A' G + A b' B + A S`: a duct, a bed and a source.
//!
//! Each has a file with its force and with any tables, state of rest and limit on the time step. The rest
//! of the library reaches them through [`Forcing`], and the kernels through [`Terms`].
//!
//! The scheme is well balanced: each cell subtracts the flux and the force of the state of rest that
//! it holds. The two cancel in the update, and what remains of each is zero at rest.

mod bed;
mod cell_fit;
mod duct;
mod profile;
mod source;
mod terms;

use crate::grp::site::Site;
use crate::line::HALO;
use crate::system::System;
pub(crate) use bed::{Bed, Surface};
pub(crate) use duct::Duct;
pub(crate) use profile::Sampler;
pub(crate) use source::{Rate, Source};
pub(crate) use terms::Terms;

/// The forcing along one line. Indices are those of its rows.
#[derive(Default)]
pub(crate) struct Forcing {
    pub duct: Option<Duct>,
    pub bed: Option<Bed>,
    pub source: Option<Source>,
}

impl Forcing {
    #[inline(always)]
    pub(crate) fn is_none(&self) -> bool {
        self.duct.is_none() && self.bed.is_none() && self.source.is_none()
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
    pub(crate) fn cell_datum(&self, cell: usize) -> f64 {
        self.bed.as_ref().map_or(0.0, |bed| bed.mean_heights()[cell])
    }

    #[inline(always)]
    pub(crate) fn face_datum(&self, face: usize) -> f64 {
        self.bed.as_ref().map_or(0.0, |bed| bed.face_heights()[face])
    }

    /// The density up to which a cell is first order.
    #[inline(always)]
    pub(crate) fn density_threshold(&self, cell: usize) -> f64 {
        match (&self.duct, &self.bed) {
            (Some(duct), _) => duct.density_thresholds()[cell],
            (_, Some(bed)) => bed.shore_depths()[cell],
            _ => 0.0,
        }
    }

    /// Whether some force acts on each conserved quantity in a cell of state `q`.
    #[inline(always)]
    pub(crate) fn acts_on<S: System<N>, const N: usize>(
        &self,
        system: &S,
        cell: usize,
        q: &[f64; N],
    ) -> [bool; N] {
        let site = Site {
            area_slope: self.duct.as_ref().map(|_| 1.0),
            bed_slope: self.bed.as_ref().map(|_| 1.0),
            x: self.source.as_ref().map(|source| source.grid().centre(cell - HALO)),
            length: 1.0,
        };
        site.rate(system, q, &[0.0; N]).map(|rate| rate != 0.0)
    }
}
