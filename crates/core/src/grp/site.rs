//! The geometry and position that source terms depend on.

use crate::expression::{Axes, Formulas};
use crate::math::jet::{Series, constant_series, terms};
use crate::math::lanes::Lanes;
use crate::math::real::{Real, add_scaled};
use crate::physics::Physics;
use crate::system::System;

/// Each part is `None` where it has no effect. Slopes are per unit of `length`, and so are x and t
/// in every series that goes with the site.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a, R> {
    /// `A'/A`.
    pub area_slope: Option<R>,
    pub bed_slope: Option<R>,
    /// `f/2D` of a pipe's friction.
    pub drag: Option<R>,
    /// The position, for a system with a source of its own.
    pub x: Option<R>,
    pub formulas: Option<Formulas<'a>>,
    pub length: f64,
}

impl<'a, R: Copy> Site<'a, R> {
    pub(crate) const PLAIN: Self =
        Self { area_slope: None, bed_slope: None, drag: None, x: None, formulas: None, length: 1.0 };

    #[inline(always)]
    pub(crate) fn is_forced(&self) -> bool {
        self.area_slope.is_some() || self.bed_slope.is_some() || self.has_source()
    }

    #[inline(always)]
    pub(crate) fn has_source(&self) -> bool {
        self.drag.is_some() || self.x.is_some() || self.formulas.is_some()
    }

    // `Option::map` would not be compiled for the caller's instruction set.
    #[allow(clippy::manual_map)]
    #[inline(always)]
    pub(crate) fn map<Z>(&self, f: impl Fn(R) -> Z) -> Site<'a, Z> {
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
            drag: mapped!(self.drag),
            x: mapped!(self.x),
            formulas: self.formulas,
            length: self.length,
        }
    }
}

impl<R: Real> Site<'_, R> {
    /// The right-hand side of `U_t + F_x` at the state `q` with this `flux`, but for the formulas.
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
        if const { S::FORCES.drag }
            && let Some(drag) = self.drag
            && let Some(force) = system.wall_drag(q)
        {
            rate[S::VELOCITY] = rate[S::VELOCITY] + drag * part(force) * self.length;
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

impl<R: Lanes, const K: usize> Site<'_, Series<R, K>> {
    /// The sources at the origin, this `share` of the step past its middle. The series are in neither x nor t.
    #[inline(always)]
    pub(crate) fn source<S: System<N>, const N: usize, const M: usize>(
        &self,
        system: &S,
        q: &[Series<R, M>; N],
        share: f64,
    ) -> [Series<R, M>; N] {
        let mut sum = [q[0].constant(0.0); N];
        if const { S::FORCES.source }
            && let Some(x) = &self.x
            && let Some(own) = system.source(q, Series::uniform(x.value()))
        {
            sum = own;
        }
        if const { S::FORCES.drag }
            && let Some(drag) = &self.drag
            && let Some(force) = system.wall_drag(q)
        {
            sum[S::VELOCITY] = sum[S::VELOCITY] + force.scale(drag.value());
        }
        if let Some(formulas) = &self.formulas {
            let typed = formulas.values(q, Axes::Frozen(share));
            for v in 0..N {
                sum[v] = sum[v] + typed[v];
            }
        }
        sum
    }

    /// The rate at which the forcing alone changes the primitive state `q`.
    #[inline(always)]
    fn primitive_rate<S: System<N>, const N: usize>(&self, system: &S, q: &[R; N]) -> [R; N] {
        let u = system.conserved(q);
        let here = self.map(
            #[inline(always)]
            |series| series.value(),
        );
        let mut rate = Site { drag: None, x: None, ..here }.rate(system, q, &system.flux(q, &u));
        if self.has_source() {
            let source = terms(&self.source(system, &constant_series(q), 0.0), 0);
            rate = add_scaled(&rate, q[0].constant(self.length), &source);
        }
        system.primitive_change(q, &u, &rate)
    }

    /// That state after half a step of it. `ratio` is `dt` in the site's units.
    #[inline(always)]
    pub(crate) fn half_step<S: System<N>, const N: usize>(&self, system: &S, q: &[R; N], ratio: R) -> [R; N] {
        add_scaled(q, ratio * 0.5, &self.primitive_rate(system, q))
    }

    /// The rate at which the forcing changes the primitive state `q` under a level surface.
    #[inline(always)]
    pub(crate) fn level_rate<S: System<N>, const N: usize>(&self, system: &S, q: &[R; N]) -> [R; N] {
        let rate = self.primitive_rate(system, q);
        match self.bed_slope {
            Some(slope) => {
                add_scaled(&rate, slope.value(), &system.carried(q, &S::density_alone(q[0].constant(1.0))))
            }
            None => rate,
        }
    }

    /// [`Self::half_step`] for data with these `slopes`: `q + dt/2 (H - J slopes/dx)`.
    #[inline(always)]
    pub(crate) fn hancock_step<S: System<N>, const N: usize>(
        &self,
        system: &S,
        q: &[R; N],
        slopes: &[R; N],
        ratio: R,
    ) -> [R; N] {
        add_scaled(&self.half_step(system, q, ratio), ratio * -0.5, &system.carried(q, slopes))
    }
}
