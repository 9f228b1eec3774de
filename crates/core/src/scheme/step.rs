//! What every part of a time step reads, and the rules by which a cell is judged.

use super::block::BLOCK;
use super::flags::Flags;
use super::geometry::{End, Geometry};
use super::{HALO, Scheme};
use crate::grid::Grid;
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{Real, constants, select_each};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;
use std::mem::needs_drop;

/// A cell whose waves would cross this many cells in the step that made it is not trusted.
pub(crate) const RUNAWAY: f64 = 2.0;

/// How many cells on each side a scheme of this order reconstructs from.
pub(super) const fn stencil_radius(order: usize) -> usize {
    if order > 2 { 2 } else { 1 }
}

/// Cells thinner than `density` and faster than `speed` hold what is left in a cavity that closes.
///
/// That residue is an artefact of the grid. A stiff gas heats it without bound, until its sound
/// speed stalls the run; the first-order flux stops that by mixing it with its dense neighbours.
#[derive(Clone, Copy)]
pub(crate) struct Residue {
    pub density: f64,
    pub speed: f64,
}

impl Residue {
    pub(crate) const NONE: Self = Self { density: 0.0, speed: f64::INFINITY };
}

/// The mean flux through an open end over the step. It is given the state just inside as a function
/// of the step's fraction, the bed's height, and the order in time of that state.
pub(crate) type EndFlux<'a, const N: usize> =
    dyn Fn(Side, &dyn Fn(f64) -> [f64; N], f64, usize) -> [f64; N] + Sync + 'a;

pub(crate) struct Step<'a, S, const N: usize> {
    pub system: &'a S,
    pub geometry: &'a Geometry,
    pub scheme: Scheme,
    /// The cell averages of the conserved variables, with ghosts.
    pub state: &'a [Vec<f64>; N],
    pub end_flux: &'a EndFlux<'a, N>,
    /// `dt/dx`.
    pub ratio: f64,
    /// A cell no denser than this keeps what it holds, but acts as a vacuum.
    pub empty: f64,
    /// A cell no denser than this holds a trace of gas, to which even Godunov's method gives a slope.
    pub trace: f64,
    pub residue: Residue,
    /// See [`hll::flux`](crate::riemann::hll::flux).
    pub caution: f64,
}

/// What a step found, over some of the cells.
#[derive(Clone, Copy)]
pub(crate) struct Tally<const N: usize> {
    /// The fastest wave and the highest density among the sound cells.
    pub speed: f64,
    pub density: f64,
    pub is_troubled: bool,
    pub fallbacks: u64,
    pub exact_solves: u64,
    /// The flux through each end, times its area.
    pub end_fluxes: [Option<[f64; N]>; 2],
}

impl<const N: usize> Tally<N> {
    pub(crate) const NONE: Self = Self {
        speed: 0.0,
        density: 0.0,
        is_troubled: false,
        fallbacks: 0,
        exact_solves: 0,
        end_fluxes: [None; 2],
    };

    pub(crate) fn merged(self, other: Self) -> Self {
        Self {
            speed: self.speed.max(other.speed),
            density: self.density.max(other.density),
            is_troubled: self.is_troubled || other.is_troubled,
            fallbacks: self.fallbacks + other.fallbacks,
            exact_solves: self.exact_solves + other.exact_solves,
            end_fluxes: [0, 1].map(|end| other.end_fluxes[end].or(self.end_fluxes[end])),
        }
    }
}

impl<S: System<N>, const N: usize> Step<'_, S, N> {
    /// A copy of the system, if that is free. The compiler cannot tell that stores spare the original,
    /// and would work out everything that depends on its constants again after each.
    #[inline(always)]
    pub(super) fn local_system(&self) -> Option<S> {
        if const { !needs_drop::<S>() && size_of::<S>() <= 128 } { Some(self.system.clone()) } else { None }
    }

    /// The same step with the `local` system. If `plain`, with a geometry that the compiler knows to
    /// have no forcing, and no grid.
    #[inline(always)]
    pub(super) fn localised<'b>(&'b self, local: &'b Option<S>, plain: bool) -> Step<'b, S, N> {
        const PLAIN: &Geometry = &Geometry::plain(Grid::new(0.0, 0.0, 0), [End::Periodic; 2], false);
        Step {
            system: local.as_ref().unwrap_or(self.system),
            geometry: if plain { PLAIN } else { self.geometry },
            ..*self
        }
    }

    /// `state`, with the vacuum where `density` is too low. `conserved` tells which set it is in.
    #[inline(always)]
    pub(crate) fn or_vacuum<R: Real>(&self, density: R, state: [R; N], conserved: bool) -> [R; N] {
        let Some(vacuum) = self.system.vacuum() else { return state };
        let empty = density.le(density.constant(self.empty));
        if !R::any(empty) {
            return state;
        }
        let vacuum = if conserved { self.system.conserved(&vacuum) } else { vacuum };
        select_each(empty, &constants(density, &vacuum), &state)
    }

    /// The primitive state of the cells at these array indices.
    #[inline(always)]
    pub(crate) fn cells<R: Lanes>(&self, at: &impl Indices<R>) -> [R; N] {
        let u = at.read_each(self.state);
        self.or_vacuum(u[0], self.system.primitive(&u), false)
    }

    #[inline(never)]
    pub(crate) fn cell(&self, index: usize) -> [f64; N] {
        self.cells(&Run(0.0, index))
    }

    /// Whether a state is that of the vacuum.
    #[inline(always)]
    pub(crate) fn is_void<R: Real>(&self, state: &[R; N]) -> R::Mask {
        let zero = state[0].constant(0.0);
        if self.system.vacuum().is_some() { state[0].abs().le(zero) } else { zero.lt(zero) }
    }

    /// With a duct or bed: whether these cells are fit for high order.
    #[inline(always)]
    pub(crate) fn is_regular<R: Lanes>(&self, at: &impl Indices<R>) -> R::Mask {
        let density = at.read(&self.state[0]);
        let least = at.read(&self.geometry.least);
        if self.system.vacuum().is_some() {
            (least + self.empty).lt(density)
        } else {
            least.lt(least.constant(f64::INFINITY))
        }
    }

    #[inline(always)]
    pub(super) fn is_trace<R: Real>(&self, density: R) -> R::Mask {
        density.lt(density.constant(self.trace))
    }

    /// How much higher the bed of the next cell is.
    #[inline(always)]
    pub(super) fn bed_rise<R: Lanes>(&self, at: &Run<R>) -> R {
        match &self.geometry.bed {
            Some(bed) => at.offset(1).read(&bed.mean) - at.read(&bed.mean),
            None => at.0.constant(-0.0),
        }
    }

    /// The share by which the area, or the `depth` over a bed, differs across the five cells from `start`.
    #[inline(always)]
    pub(super) fn unevenness<R: Lanes>(&self, start: &Run<R>, depth: R) -> R {
        let (means, size) = match (&self.geometry.duct, &self.geometry.bed) {
            (Some(duct), _) => (&duct.area.mean, start.offset(2).read(&duct.area.mean)),
            (_, Some(bed)) => (&bed.mean, depth),
            _ => return depth.constant(0.0),
        };
        (start.offset(4).read(means) - start.read(means)).abs() / size
    }

    /// Whether cells with the average `mean` get no slope in a scheme of this `order`. Their
    /// five-cell stencils start at `start`.
    #[inline(always)]
    pub(super) fn is_flat<R: Lanes>(&self, start: &Run<R>, mean: &[R; N], order: usize) -> R::Mask {
        let (mut flat, radius) = (self.is_void(mean), stencil_radius(order));
        if self.geometry.is_shaped() {
            for n in 2 - radius..3 + radius {
                flat = flat | !self.is_regular(&start.offset(n));
            }
        }
        flat
    }

    /// Whether the new state `q` of these cells is admissible, and the speed that limits the next
    /// step. `density` is the new conserved variable 0.
    #[inline(always)]
    pub(crate) fn judge<R: Lanes>(&self, at: &impl Indices<R>, density: R, q: &[R; N]) -> (R::Mask, R) {
        let (mut admitted, mut speed) = (self.system.admits(q), self.system.fastest(q));
        if let Some(duct) = &self.geometry.duct {
            speed = speed * at.read(&duct.haste);
        }
        let (zero, limit) = (density.constant(0.0), density.constant(self.empty));
        if self.system.vacuum().is_some() && R::any(density.le(limit)) {
            // What trickles into an empty cell comes from admissible first-order fluxes.
            admitted = admitted | (zero.le(density) & density.le(limit) & at.read(&self.state[0]).le(limit));
            speed = R::select(density.le(limit), zero, speed);
        }
        (admitted, speed)
    }

    /// Whether admissible cells with this new density and speed may keep their high-order fluxes.
    #[inline(always)]
    pub(crate) fn trusts<R: Real>(&self, density: R, speed: R) -> R::Mask {
        let (most, residue) = (RUNAWAY / self.ratio, self.residue);
        let is_dense = density.constant(residue.density).le(density);
        speed.le(speed.constant(most)) & (is_dense | speed.le(speed.constant(residue.speed)))
    }

    /// The end that the face at this array index is, if any.
    pub(crate) fn end_at(&self, face: usize) -> Option<(Side, End)> {
        let side =
            Side::BOTH.into_iter().find(|side| face == side.pick(HALO, HALO + self.geometry.grid.cells()))?;
        Some((side, self.geometry.ends[side as usize]))
    }

    /// These faces of cells that start at the array index `first`, less any that is an open end.
    pub(super) fn inner_faces(&self, mut faces: Flags, first: usize) -> Flags {
        for (end, face) in self.geometry.ends.into_iter().zip([HALO, HALO + self.geometry.grid.cells()]) {
            if end.is_open() && (first..=first + BLOCK).contains(&face) {
                faces.lower(face - first);
            }
        }
        faces
    }

    /// Whether the `len` cells from the array index `first` count this face of theirs. One between two
    /// blocks is counted by the block on its right.
    pub(super) fn owns(&self, first: usize, len: usize, face: usize) -> bool {
        face < len || self.end_at(first + face).is_some()
    }

    /// Zeroes the flux of whatever a wall does not let through.
    pub(crate) fn through_wall(&self, flux: [f64; N]) -> [f64; N] {
        let signs = self.system.mirror_signs().unwrap_or([1.0; N]);
        std::array::from_fn(|v| if signs[v] > 0.0 { 0.0 } else { flux[v] })
    }
}
