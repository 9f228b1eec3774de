//! The geometry and position that source terms depend on.

use crate::math::jet::Series;
use crate::math::real::{Real, add_scaled};
use crate::physics::Physics;
use crate::system::System;

/// Each part is `None` where it has no effect. Slopes are per unit of `length`, and so are x and t
/// in every series that goes with the site.
#[derive(Clone, Copy)]
pub(crate) struct Site<R> {
    /// `A'/A`.
    pub area_slope: Option<R>,
    pub bed_slope: Option<R>,
    /// The position, for a system with a source of its own.
    pub x: Option<R>,
    pub length: f64,
}

impl<R: Copy> Site<R> {
    pub(crate) const PLAIN: Self = Self { area_slope: None, bed_slope: None, x: None, length: 1.0 };

    #[inline(always)]
    pub(crate) fn is_forced(&self) -> bool {
        self.area_slope.is_some() || self.bed_slope.is_some() || self.x.is_some()
    }

    // `Option::map` would not be compiled for the caller's instruction set.
    #[allow(clippy::manual_map)]
    #[inline(always)]
    pub(crate) fn map<Z>(&self, f: impl Fn(R) -> Z) -> Site<Z> {
        macro_rules! mapped {
            ($part:expr) => {
                match $part {
                    Some(value) => Some(f(value)),
                    None => None,
                }
            };
        }
        Site {
            area_slope: mapped!(self.area_slope),
            bed_slope: mapped!(self.bed_slope),
            x: mapped!(self.x),
            length: self.length,
        }
    }
}

impl<R: Real> Site<R> {
    /// The right-hand side of `U_t + F_x` at the state `q` with this `flux`.
    #[inline(always)]
    pub(crate) fn rate<S: System<N>, const N: usize>(&self, system: &S, q: &[R; N], flux: &[R; N]) -> [R; N] {
        self.part_of_rate(
            system,
            q,
            flux,
            #[inline(always)]
            |x| x,
            #[inline(always)]
            |whole| whole,
        )
    }

    /// The same for a state of a richer type, into which `lift` takes the position. `part` picks
    /// from that type in a way that commutes with products by the slopes.
    #[inline(always)]
    pub(crate) fn part_of_rate<S: System<N>, Z: Real, const N: usize>(
        &self,
        system: &S,
        q: &[Z; N],
        flux: &[Z; N],
        lift: impl Fn(R) -> Z,
        part: impl Fn(Z) -> R,
    ) -> [R; N] {
        let mut rate = [part(q[0]).constant(0.0); N];
        if const { S::FORCES.duct }
            && let Some(force) = system.wall_force(q)
            && let Some(slope) = self.area_slope
        {
            for v in 0..N {
                rate[v] = slope * (part(force[v]) - part(flux[v]));
            }
        }
        if const { S::FORCES.bed }
            && let Some(force) = system.bed_force(q)
            && let Some(slope) = self.bed_slope
        {
            for v in 0..N {
                rate[v] = rate[v] + slope * part(force[v]);
            }
        }
        if const { S::FORCES.source }
            && let Some(x) = self.x
            && let Some(source) = system.source(q, lift(x))
        {
            for v in 0..N {
                rate[v] = rate[v] + part(source[v]) * self.length;
            }
        }
        rate
    }
}

impl<R: Real, const K: usize> Site<Series<R, K>> {
    /// The primitive state `q` after half a step of the forcing alone. `ratio` is `dt` in the site's units.
    #[inline(always)]
    pub(crate) fn half_step<S: System<N>, const N: usize>(&self, system: &S, q: &[R; N], ratio: R) -> [R; N] {
        let u = system.conserved(q);
        let here = self.map(
            #[inline(always)]
            |series| series.value(),
        );
        add_scaled(
            q,
            ratio * 0.5,
            &system.primitive_change(q, &u, &here.rate(system, q, &system.flux(q, &u))),
        )
    }
}
