//! A system without its type, so that fluids of different laws can meet and tracking is compiled once for each size.

use crate::forcing::Source;
use crate::grp::general::Expansion;
use crate::grp::site::Site;
use crate::grp::smooth::evolve_jets;
use crate::grp::{Data, Taylor, Workspace};
use crate::math::array::{Each, tabulate};
use crate::math::jet::{Jet, Series, constant_series, terms};
use crate::math::lanes::Run;
use crate::math::linear::relative_size;
use crate::math::real::{all_finite, difference};
use crate::physics::{Basis, Physics};
use crate::riemann::pattern::Pattern;
use crate::riemann::{self, Effort};
use crate::system::System;
use crate::vacuum::Vacuum;
use crate::wave::Side;

/// The speed of a wave and the primitive variables on its two sides, as series in t along its path.
pub(super) type Course<const N: usize> = (Series<f64, 3>, [[Series<f64, 3>; N]; 2]);

/// See [`System`] and [`Physics`].
pub(crate) trait Law<const N: usize>: Send + Sync {
    fn conserved(&self, q: &[f64; N]) -> [f64; N];
    fn primitive(&self, u: &[f64; N]) -> [f64; N];
    fn admits(&self, q: &[f64; N]) -> bool;
    fn speeds(&self, q: &[f64; N]) -> [f64; N];
    fn scales(&self, q: &[f64; N]) -> [f64; N];
    fn basis(&self, q: &[f64; N]) -> Basis<N>;
    fn moving_flux(&self, q: &[f64; N], speed: f64) -> [f64; N];
    fn rest_flux(&self, q: &[f64; N]) -> [f64; N];
    fn conserved_change(&self, q: &[f64; N], change: &[f64; N]) -> [f64; N];
    fn primitive_change(&self, q: &[f64; N], change: &[f64; N]) -> [f64; N];
    fn riemann(&self, left: &[f64; N], right: &[f64; N]) -> Option<Pattern<N>>;
    /// The same, if it is found quickly.
    fn quick_riemann(&self, left: &[f64; N], right: &[f64; N]) -> Option<Pattern<N>>;
    /// See [`riemann::piston`].
    fn piston(&self, q: &[f64; N], side: Side, speed: f64) -> Option<Pattern<N>>;
    fn sample(&self, pattern: &Pattern<N>, speed: f64) -> [f64; N];
    /// The state with this `speed` in a fan that holds the state `q`.
    fn in_fan(&self, q: &[f64; N], field: usize, speed: f64) -> [f64; N];
    /// The wave of `field` in a GRP, up to this `order`.
    fn grp(
        &self,
        data: &Data<f64, N, 3>,
        pattern: &Pattern<N>,
        field: usize,
        order: usize,
    ) -> Option<Course<N>>;
    /// The primitive variables in x and t, from a series of the conserved ones that starts at the state `q`.
    fn evolve(&self, u: &Taylor<f64, N, 5>, q: &[f64; N], site: &Site<Series<f64, 5>>)
    -> [Jet<f64, 5, 5>; N];
    /// What the duct and the bed add to `U_t + F_x` where the flux is `flux`.
    fn force(&self, q: &[f64; N], flux: &[f64; N], site: &Site<Series<f64, 1>>) -> [f64; N];
    fn source(&self, q: &[f64; N], site: &Site<Series<f64, 1>>) -> [f64; N];
    /// See [`Source::stiffness`].
    fn stiffness(&self, source: &Source, index: usize, q: &[f64; N], dt: f64) -> f64;
    /// The conserved state after a step of the source alone.
    fn relaxed(&self, source: &Source, vacuum: &Vacuum, at: (usize, f64), u: &[f64; N]) -> [f64; N];
    fn cutoffs(&self, peak: f64, has_datum: bool) -> Vacuum;
    /// Whether a fan is smooth up to this state. That of `h^1.5` is not at `h = 0`.
    fn has_smooth_fans(&self, q: &[f64; N]) -> bool;
}

struct Erased<S>(S);

impl<S: System<N>, const N: usize> Law<N> for Erased<S> {
    fn conserved(&self, q: &[f64; N]) -> [f64; N] {
        self.0.conserved(q)
    }
    fn primitive(&self, u: &[f64; N]) -> [f64; N] {
        self.0.primitive(u)
    }
    fn admits(&self, q: &[f64; N]) -> bool {
        self.0.admits(q)
    }
    fn speeds(&self, q: &[f64; N]) -> [f64; N] {
        self.0.speeds(q)
    }
    fn scales(&self, q: &[f64; N]) -> [f64; N] {
        self.0.scales(q)
    }
    fn basis(&self, q: &[f64; N]) -> Basis<N> {
        self.0.basis(q)
    }
    fn moving_flux(&self, q: &[f64; N], speed: f64) -> [f64; N] {
        self.0.moving_flux(q, speed)
    }
    fn rest_flux(&self, q: &[f64; N]) -> [f64; N] {
        self.0.rest_flux(q)
    }
    fn conserved_change(&self, q: &[f64; N], change: &[f64; N]) -> [f64; N] {
        self.0.conserved_change(q, change)
    }
    fn primitive_change(&self, q: &[f64; N], change: &[f64; N]) -> [f64; N] {
        self.0.primitive_change(q, &self.0.conserved(q), change)
    }
    fn riemann(&self, left: &[f64; N], right: &[f64; N]) -> Option<Pattern<N>> {
        riemann::solve_in_run(&self.0, left, right)
    }
    fn quick_riemann(&self, left: &[f64; N], right: &[f64; N]) -> Option<Pattern<N>> {
        riemann::solve(&self.0, left, right, Effort::Quick).ok()
    }
    fn piston(&self, q: &[f64; N], side: Side, speed: f64) -> Option<Pattern<N>> {
        riemann::piston::solve(&self.0, q, side, speed)
    }
    fn in_fan(&self, q: &[f64; N], field: usize, speed: f64) -> [f64; N] {
        riemann::curve::in_fan(&self.0, q, field, speed, Effort::Quick)
    }
    fn sample(&self, pattern: &Pattern<N>, speed: f64) -> [f64; N] {
        let quick = pattern.sample(&self.0, speed, Effort::Quick);
        if all_finite(&quick) { quick } else { pattern.sample(&self.0, speed, Effort::Thorough) }
    }
    fn grp(
        &self,
        data: &Data<f64, N, 3>,
        pattern: &Pattern<N>,
        field: usize,
        order: usize,
    ) -> Option<Course<N>> {
        let mut workspace = Workspace::new(Effort::Quick, order);
        let expansion = Expansion::solve(&self.0, data, pattern, order, None, &mut workspace).ok()?;
        let speed = expansion.edges(field)?[0];
        Some((
            speed,
            [field, field + 1].each(|r| expansion.region(r).each(|jet| jet.along(speed.integral()))),
        ))
    }
    fn evolve(
        &self,
        u: &Taylor<f64, N, 5>,
        q: &[f64; N],
        site: &Site<Series<f64, 5>>,
    ) -> [Jet<f64, 5, 5>; N] {
        evolve_jets(&self.0, u, q, site)
    }
    fn force(&self, q: &[f64; N], flux: &[f64; N], site: &Site<Series<f64, 1>>) -> [f64; N] {
        Site { drag: None, x: None, ..site.map(|series| series.value()) }.rate(&self.0, q, flux)
    }
    fn source(&self, q: &[f64; N], site: &Site<Series<f64, 1>>) -> [f64; N] {
        terms(&site.source(&self.0, &constant_series(q), 0.0), 0).each(|rate| rate * site.length)
    }
    fn stiffness(&self, source: &Source, index: usize, q: &[f64; N], dt: f64) -> f64 {
        source.stiffness(&self.0, &Run(0.0, index), (&self.0.conserved(q), q), None, dt)
    }
    fn relaxed(&self, source: &Source, vacuum: &Vacuum, at: (usize, f64), u: &[f64; N]) -> [f64; N] {
        source.step((&self.0, vacuum), at, u, [0.0; N])
    }
    fn cutoffs(&self, peak: f64, has_datum: bool) -> Vacuum {
        Vacuum::new(&self.0, peak, has_datum)
    }
    fn has_smooth_fans(&self, q: &[f64; N]) -> bool {
        !S::IS_CUSTOM || (0..N).all(|k| self.0.is_contact(k) || self.0.steepening(q, k).is_normal())
    }
}

/// One material of a run.
pub(crate) struct Fluid<const N: usize> {
    law: Box<dyn Law<N>>,
    /// The indices of the [roles](crate::Roles).
    pub density: usize,
    pub velocity: usize,
    pub pressure: Option<usize>,
    pub is_contact: [bool; N],
    pub mirror_signs: Option<[f64; N]>,
    pub vacuum: Option<[f64; N]>,
    /// Whether it has a Riemann solver of its own, and whether that is quicker than any approximation.
    pub has_closed_riemann: bool,
    pub is_quick: bool,
    pub cutoffs: Vacuum,
}

impl<const N: usize> std::ops::Deref for Fluid<N> {
    type Target = dyn Law<N>;
    fn deref(&self) -> &Self::Target {
        self.law.as_ref()
    }
}

impl<const N: usize> Fluid<N> {
    pub(crate) fn new<S: System<N>>(system: &S) -> Self {
        Self {
            law: Box::new(Erased(system.clone())),
            density: S::DENSITY,
            velocity: S::VELOCITY,
            pressure: S::ROLES.pressure,
            is_contact: std::array::from_fn(|field| system.is_contact(field)),
            mirror_signs: system.mirror_signs(),
            vacuum: system.vacuum(),
            // Only whether it answers matters, not what.
            has_closed_riemann: system.closed_riemann(&[0.5; N], &[0.5; N]).is_some(),
            is_quick: N == 1 || system.closed_grp(&[[0.5]; N], &[[0.5]; N], &[0.0]).is_some(),
            cutoffs: Vacuum::new(system, 0.0, false),
        }
    }

    /// The primitive state of the conserved one, if that is admissible or empty.
    pub(crate) fn state(&self, u: &[f64; N]) -> Option<[f64; N]> {
        if self.vacuum.is_some() && u[self.density].abs() <= self.cutoffs.cutoff() {
            return self.vacuum;
        }
        Some(self.primitive(u)).filter(|q| self.admits(q))
    }

    /// The primitive state of a conserved one that is known to be admissible or empty.
    pub(crate) fn reported(&self, u: &[f64; N]) -> [f64; N] {
        self.state(u).or(self.vacuum).unwrap_or_else(|| self.primitive(u))
    }

    pub(crate) fn is_empty(&self, q: &[f64; N]) -> bool {
        self.vacuum.is_some() && q[self.density] == 0.0
    }

    /// The slowest and the fastest wave. A vacuum has none.
    pub(super) fn extremes(&self, q: &[f64; N]) -> Option<[f64; 2]> {
        (!self.is_empty(q)).then(|| self.speeds(q)).map(|speeds| [speeds[0], speeds[N - 1]])
    }

    pub(super) fn fastest(&self, q: &[f64; N]) -> f64 {
        self.extremes(q).map_or(0.0, |[slow, fast]| fast.max(-slow))
    }

    /// The speed of sound, or for a scalar that of its waves.
    pub(super) fn sound(&self, q: &[f64; N]) -> f64 {
        self.extremes(q).map_or(0.0, |[slow, fast]| if N > 1 { 0.5 * (fast - slow) } else { fast.abs() })
    }

    /// The jump between two states, relative to the scales.
    pub(super) fn jump(&self, a: &[f64; N], b: &[f64; N]) -> f64 {
        let scales = [self.scales(a), self.scales(b)];
        relative_size(&difference(a, b), &tabulate(|v| scales[0][v].max(scales[1][v])))
    }

    /// What a state pushes a wall with, for each unit of area. A vacuum does not, whatever its law.
    pub(super) fn thrust(&self, q: &[f64; N]) -> f64 {
        let still = tabulate(|v| if v == self.velocity { 0.0 } else { q[v] });
        if self.is_empty(q) { 0.0 } else { self.moving_flux(&still, 0.0)[self.velocity] }
    }
}
