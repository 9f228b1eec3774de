//! How a run treats cells that are empty or nearly so: dry land, and gas next to a vacuum.
//!
//! No floor is put on the density. A cell below a cutoff keeps what it holds, and only acts as empty.

pub(crate) mod thinning;

use crate::math::lanes::{Indices, Lanes};
use crate::math::real::{Real, constants, select_each};
use crate::physics::Physics;
use crate::system::System;

/// A cell acts as empty up to this share of the highest density so far. Far below it, the squares of
/// its values would underflow.
const EMPTY: f64 = 1e-30;

/// The same where the state carries the round-off of a bed's height, or of the vacuum's own energy.
const EMPTY_WITH_OFFSET: f64 = 1e-13;

/// Gas this much thinner than the densest so far is a trace, to which even Godunov's method gives a
/// slope. Without one it would outrun the true front.
const TRACE: f64 = 1e-4;

/// Gas is that of a [`Cavity`] below this share of the least density in the initial data, and above
/// this multiple of their fastest wave. No true flow from those data gets so thin and so fast.
const CAVITY_DENSITY: f64 = 0.1;
const CAVITY_SPEED: f64 = 16.0;

/// Cells thinner than `density` and faster than `speed` hold what the grid leaves in a cavity that closes.
///
/// A stiff gas heats that without bound, until its sound speed stalls the run. The first-order flux
/// stops it by mixing the cell with its dense neighbours.
#[derive(Clone, Copy)]
pub(crate) struct Cavity {
    density: f64,
    speed: f64,
}

impl Cavity {
    pub(crate) const NONE: Self = Self { density: 0.0, speed: f64::INFINITY };

    /// For initial data with these `densities` and this fastest wave, if nothing else brings gas in.
    pub(crate) fn of<S: System<N>, const N: usize>(
        system: &S,
        vacuum: &Vacuum,
        densities: &[f64],
        speed: f64,
    ) -> Self {
        if system.vacuum().is_none() || !(0..N).any(|k| system.is_contact(k) && !system.is_spare(k)) {
            return Self::NONE;
        }
        let filled = densities.iter().copied().filter(|&density| density > vacuum.empty);
        Self { density: CAVITY_DENSITY * filled.fold(f64::INFINITY, f64::min), speed: CAVITY_SPEED * speed }
    }

    pub(crate) fn map(self, number: &mut dyn FnMut(f64) -> f64) -> Self {
        Self { density: number(self.density), speed: number(self.speed) }
    }

    #[inline(always)]
    pub(crate) fn excludes<R: Real>(&self, density: R, speed: R) -> R::Mask {
        density.constant(self.density).le(density) | speed.le(speed.constant(self.speed))
    }
}

/// The cutoffs in density for one step.
#[derive(Clone, Copy)]
pub(crate) struct Vacuum {
    peak: f64,
    empty: f64,
    trace: f64,
}

impl Vacuum {
    /// `peak` is the highest density so far. With `has_datum`, densities are depths over a bed.
    pub(crate) fn new<S: System<N>, const N: usize>(system: &S, peak: f64, has_datum: bool) -> Self {
        let has_offset = has_datum || system.vacuum().is_some_and(|vacuum| vacuum != [0.0; N]);
        let has_traces = system.vacuum().is_some() && system.has_entropy_wave();
        Self {
            peak,
            empty: peak * if has_offset { EMPTY_WITH_OFFSET } else { EMPTY },
            trace: if has_traces { TRACE * peak } else { f64::NEG_INFINITY },
        }
    }

    /// The same with `number` applied to each cutoff that there is.
    pub(crate) fn map(self, number: &mut dyn FnMut(f64) -> f64) -> Self {
        let trace = if self.trace == f64::NEG_INFINITY { self.trace } else { number(self.trace) };
        Self { peak: self.peak, empty: number(self.empty), trace }
    }

    /// The highest density so far.
    #[inline(always)]
    pub(crate) fn peak(&self) -> f64 {
        self.peak
    }

    /// The density up to which a cell acts as empty.
    pub(crate) fn cutoff(&self) -> f64 {
        self.empty
    }

    #[inline(always)]
    pub(crate) fn is_empty<S: System<N>, const N: usize>(&self, system: &S, density: f64) -> bool {
        system.vacuum().is_some() && density <= self.empty
    }

    #[inline(always)]
    pub(crate) fn is_trace<R: Real>(&self, density: R) -> R::Mask {
        density.lt(density.constant(self.trace))
    }

    /// Whether `density` clears `threshold` by more than the cutoff. For a system without a vacuum, whether
    /// `threshold` is finite.
    #[inline(always)]
    pub(crate) fn clears<S: System<N>, R: Real, const N: usize>(
        &self,
        system: &S,
        density: R,
        threshold: R,
    ) -> R::Mask {
        if system.vacuum().is_some() {
            (threshold + self.empty).lt(density)
        } else {
            threshold.lt(threshold.constant(f64::INFINITY))
        }
    }

    /// The primitive state `q`, or the vacuum in cells whose average `density` is too low.
    #[inline(always)]
    pub(crate) fn mask_primitive<S: System<N>, R: Real, const N: usize>(
        &self,
        system: &S,
        density: R,
        q: [R; N],
    ) -> [R; N] {
        let Some(vacuum) = system.vacuum() else { return q };
        self.mask(density, &vacuum, q)
    }

    /// The same for a conserved state.
    #[inline(always)]
    pub(crate) fn mask_conserved<S: System<N>, R: Real, const N: usize>(
        &self,
        system: &S,
        density: R,
        u: [R; N],
    ) -> [R; N] {
        let Some(vacuum) = system.vacuum().filter(|_| R::any(density.le(density.constant(self.empty))))
        else {
            return u;
        };
        self.mask(density, &system.conserved(&vacuum), u)
    }

    #[inline(always)]
    fn mask<R: Real, const N: usize>(&self, density: R, vacuum: &[f64; N], state: [R; N]) -> [R; N] {
        let is_empty = density.le(density.constant(self.empty));
        if R::any(is_empty) { select_each(is_empty, &constants(density, vacuum), &state) } else { state }
    }

    /// The primitive state that these cells have for a step.
    #[inline(always)]
    pub(crate) fn primitives<S: System<N>, R: Lanes, const N: usize>(
        &self,
        system: &S,
        rows: &[impl AsRef<[f64]>; N],
        cells: &impl Indices<R>,
    ) -> [R; N] {
        let u = cells.read_each(rows);
        self.mask_primitive(system, u[S::DENSITY], system.primitive(&u))
    }

    /// The primitive state that a cell is reported with: its own if that is admissible.
    #[inline(always)]
    pub(crate) fn reported<S: System<N>, const N: usize>(&self, system: &S, u: &[f64; N]) -> [f64; N] {
        let q = system.primitive(u);
        match system.vacuum() {
            Some(vacuum) if !system.admits(&q) && (0.0..=self.empty).contains(&u[S::DENSITY]) => vacuum,
            _ => q,
        }
    }

    /// Amends the verdict on cells that a step leaves with this `density`. They had the one in `before`.
    ///
    /// A cell that stays empty is admissible, since what trickles into it comes from admissible
    /// first-order fluxes. No empty cell limits the time step.
    #[inline(always)]
    pub(crate) fn exempt<S: System<N>, R: Lanes, const N: usize>(
        &self,
        system: &S,
        (before, cells): (&[f64], &impl Indices<R>),
        density: R,
        (is_admissible, speed): (R::Mask, R),
    ) -> (R::Mask, R) {
        let (zero, cutoff) = (density.constant(0.0), density.constant(self.empty));
        let is_empty = density.le(cutoff);
        if system.vacuum().is_none() || !R::any(is_empty) {
            return (is_admissible, speed);
        }
        let stays_empty = zero.le(density) & is_empty & cells.read(before).le(cutoff);
        (is_admissible | stays_empty, R::select(is_empty, zero, speed))
    }
}
