//! The trait that holds a system's pointwise physics.

use crate::axes::Axes;
use crate::derived::Derived;
use crate::math::array::tabulate;
use crate::math::linear::{solve, unit};
use crate::math::real::{Real, constants};
use crate::roles::{Forces, Roles};
use crate::wave::Wave;

/// A hyperbolic system of `N` balance laws in a duct of area `A(x)` and over a bed of height `b(x)`:
///
/// `∂ₜ(A U) + ∂ₓ(A F) = A' G + A b' B + A S`
///
/// `q` always means the primitive variables, `u` the conserved ones. Implement the required
/// methods, marked `#[inline(always)]`, and pass the system to [`Model::new`](crate::Model::new).
/// The provided methods add features or speed. Each lane's result must not depend on other lanes.
#[allow(unused_variables)]
pub trait System<const N: usize>: Clone + Send + Sync + 'static {
    /// The names of the primitive variables.
    const VARIABLES: [&'static str; N];
    /// The names of the conserved quantities.
    const CONSERVED: [&'static str; N];
    /// Which variables are the density, the velocity and the pressure. By default the density comes
    /// first and the velocity second.
    const ROLES: Roles = Roles::new(0, 1 % N);
    /// How the system acts along y and z. By default it has one dimension only.
    const AXES: Axes = Axes::LINE;
    /// The kinds of forcing to compile kernels for. Not part of the stable API.
    #[doc(hidden)]
    const FORCES: Forces = Forces::ALL;
    /// False if [`closed_grp`](Self::closed_grp) never answers, which saves compiling its callers. Not part
    /// of the stable API.
    #[doc(hidden)]
    const MAY_HAVE_CLOSED_GRP: bool = true;
    /// Whether it is [`Custom`](crate::internal::Custom), whose passes are taped. Not part of the stable API.
    #[doc(hidden)]
    const IS_CUSTOM: bool = false;
    /// True if it is never [non-convex](Self::may_be_non_convex), which saves compiling for that. Not part of the
    /// stable API.
    #[doc(hidden)]
    const IS_CONVEX: bool = false;

    /// What a custom system has besides, and the sizes of its variables. Not part of the stable API.
    #[doc(hidden)]
    #[inline(always)]
    fn derived(&self) -> Option<(&Derived, &[f64])> {
        None
    }

    /// A custom system along an axis for which it has a flux. Not part of the stable API.
    #[doc(hidden)]
    #[inline(always)]
    fn along(&self, axis: usize) -> Option<Self> {
        None
    }

    /// `U(q)`.
    fn conserved<R: Real>(&self, q: &[R; N]) -> [R; N];

    /// The inverse of [`conserved`](Self::conserved). Where `u` has no admissible state, the result
    /// must break a constraint or hold a NaN.
    fn primitive<R: Real>(&self, u: &[R; N]) -> [R; N];

    /// `F`, given the same state in both sets of variables.
    fn flux<R: Real>(&self, q: &[R; N], u: &[R; N]) -> [R; N];

    /// The wave speeds `λₖ`, in ascending order.
    fn speeds<R: Real>(&self, q: &[R; N]) -> [R; N];

    /// `Σ amplitudes[k] rₖ`, where `rₖ` are the right eigenvectors in primitive variables.
    ///
    /// They must vary smoothly with `q`. Strong waves are solved best when an amplitude is a
    /// relative change, as with `r = (ρ, c, ρc²)` for a gas.
    fn combine_waves<R: Real>(&self, q: &[R; N], amplitudes: &[R; N]) -> [R; N];

    /// The size of a large change in each variable, such as the sound speed for a velocity.
    /// Tolerances are relative to these, so results do not depend on units.
    fn scales<R: Real>(&self, q: &[R; N]) -> [R; N];

    /// What an admissible state must satisfy, as an array.
    fn constraints<R: Real>(&self, q: &[R; N]) -> impl AsRef<[Constraint<R>]>;

    /// Whether `field` is linearly degenerate, so that its waves are contacts.
    #[inline(always)]
    fn is_contact(&self, field: usize) -> bool {
        false
    }

    /// Whether a field that is no contact might steepen in some states and spread in others. Runs and
    /// the exact solver then look out for compound waves. Override it for speed.
    #[inline(always)]
    fn may_be_non_convex(&self) -> bool {
        !Self::IS_CONVEX
    }

    /// `S` at position `x`, or always `None`.
    #[inline(always)]
    fn source<R: Real>(&self, q: &[R; N], x: R) -> Option<[R; N]> {
        None
    }

    /// `G`, which equals the flux of a fluid at rest; always `None` if the system has no ducts.
    #[inline(always)]
    fn wall_force<R: Real>(&self, q: &[R; N]) -> Option<[R; N]> {
        None
    }

    /// The friction of a pipe's wall, for each unit of `f/2D`. It acts on the conserved quantity with the
    /// velocity's index alone. Not part of the stable API.
    #[doc(hidden)]
    #[inline(always)]
    fn wall_drag<R: Real>(&self, q: &[R; N]) -> Option<R> {
        None
    }

    /// `B`; always `None` if the system has no bed. With a bed, the [density](Self::ROLES) is the
    /// depth, and a state with a level surface and every other variable zero is steady.
    #[inline(always)]
    fn bed_force<R: Real>(&self, q: &[R; N]) -> Option<[R; N]> {
        None
    }

    /// The sign that each variable of both sets takes in a mirror. Walls need it.
    #[inline(always)]
    fn mirror_signs(&self) -> Option<[f64; N]> {
        None
    }

    /// The primitive state of empty space, if there is one. The [density](Self::ROLES) is zero
    /// in it, and `conserved` and `flux` must accept the state.
    #[inline(always)]
    fn vacuum(&self) -> Option<[f64; N]> {
        None
    }

    /// The state of steady flow at `speed` out of a reservoir at `rest`. Reservoir boundaries
    /// need it.
    fn drawn_from(&self, rest: &[f64; N], speed: f64) -> Option<[f64; N]> {
        None
    }

    /// The inverse of [`combine_waves`](Self::combine_waves). Override it for speed.
    #[inline(always)]
    fn split_waves<R: Real>(&self, q: &[R; N], change: &[R; N]) -> [R; N] {
        let mut matrix = [*q; N];
        for k in 0..N {
            let eigenvector = self.combine_waves(q, &constants(q[0], &unit(k)));
            for i in 0..N {
                matrix[i][k] = eigenvector[i];
            }
        }
        solve(matrix, *change)
    }

    /// [`primitive`](Self::primitive) with a head start, for systems that iterate. `near` is a
    /// first guess for plain numbers, and the exact leading value for series.
    #[inline(always)]
    fn primitive_near<R: Real>(&self, u: &[R; N], near: &[R::Base; N]) -> [R; N] {
        self.primitive(u)
    }

    /// A point on a path of admissible states from `from` (0) to `to` (1), which the general
    /// Riemann solver follows when a problem is too hard to solve at once.
    fn between(&self, from: &[f64; N], to: &[f64; N], fraction: f64) -> [f64; N] {
        interpolate(from, to, fraction)
    }

    /// Whether the Riemann problem is known to have several admissible solutions.
    fn is_ambiguous(&self, left: &[f64; N], right: &[f64; N]) -> bool {
        false
    }

    /// A faster Riemann solver than the general one: the wave of each field, from the left.
    fn closed_riemann(&self, left: &[f64; N], right: &[f64; N]) -> Option<[Wave<N>; N]> {
        None
    }

    /// The flux of an approximate Riemann solver that keeps contacts sharp, or always `None`. With
    /// [`Solver::Auto`](crate::Solver::Auto), runs take it at jumps. Without it they take
    /// [`closed_grp`](Self::closed_grp), or else the HLLEM flux.
    #[inline(always)]
    fn approximate_flux<R: Real>(&self, left: &[R; N], right: &[R; N]) -> Option<[R; N]> {
        None
    }

    /// A faster way to the state at `x/t = speed` inside a fan of `field` that holds the state `q`.
    fn closed_fan(&self, q: &[f64; N], field: usize, speed: f64) -> Option<[f64; N]> {
        None
    }

    /// A faster GRP solver than the general one, for `K <= 3`, no bed and no `S`.
    ///
    /// `left` and `right` hold the Taylor coefficients in `x` of each variable, and `area_slope`
    /// those of `A'/A`. The result holds the Taylor coefficients in `t` at `x = 0`.
    #[inline(always)]
    fn closed_grp<R: Real, const K: usize>(
        &self,
        left: &[[R; K]; N],
        right: &[[R; K]; N],
        area_slope: &[R; K],
    ) -> Option<[[R; K]; N]> {
        None
    }
}

/// Geometric between positive values, otherwise linear.
pub(crate) fn interpolate<const N: usize>(from: &[f64; N], to: &[f64; N], fraction: f64) -> [f64; N] {
    tabulate(|i| {
        if from[i] > 0.0 && to[i] > 0.0 {
            from[i] * (to[i] / from[i]).powf(fraction)
        } else {
            from[i] + fraction * (to[i] - from[i])
        }
    })
}

/// Makes the two variables of a `vector` in `q` turn the short way round, so that it does not pass through zero.
pub(crate) fn turn<const N: usize>(
    q: &mut [f64; N],
    [from, to]: [&[f64; N]; 2],
    [y, z]: [usize; 2],
    fraction: f64,
) {
    let [a, b] = [from, to].map(|q| [q[y].hypot(q[z])]);
    if a[0] > 0.0 && b[0] > 0.0 {
        let angle = (from[y] * to[z] - from[z] * to[y]).atan2(from[y] * to[y] + from[z] * to[z]);
        let (sin, cos) = (from[z].atan2(from[y]) + fraction * angle).sin_cos();
        let [length] = interpolate(&a, &b, fraction);
        (q[y], q[z]) = (length * cos, length * sin);
    }
}

/// Whether two vectors lie along one line, but for round-off.
pub(crate) fn are_parallel([ay, az]: [f64; 2], [by, bz]: [f64; 2]) -> bool {
    const SINE: f64 = 1e-12;
    (ay * bz - az * by).abs() <= SINE * ay.hypot(az) * by.hypot(bz)
}

/// A quantity that is positive in every admissible state.
#[derive(Clone, Copy, Debug)]
pub struct Constraint<R> {
    pub(crate) margin: R,
    pub(crate) variable: usize,
    pub(crate) rule: &'static str,
}

impl<R> Constraint<R> {
    /// Requires `margin > 0`. A breach is reported against `variable`, with `rule` as the message.
    #[inline(always)]
    pub fn new(margin: R, variable: usize, rule: &'static str) -> Self {
        Self { margin, variable, rule }
    }
}
