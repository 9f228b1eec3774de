//! A system whose physics is [`outlined`], which halves the time that its kernels take to compile.

use crate::axes::Axes;
use crate::derived::Derived;
use crate::math::outlined;
use crate::math::real::Real;
use crate::roles::{Forces, Roles};
use crate::system::{Constraint, System};
use crate::wave::Wave;

/// Whether a method on `R` would be too large to inline, in a kernel that needs it to be: on vectors of
/// long series, or on the plain numbers of a large system. A call loses what its neighbours share.
const fn is_too_large<R: Real>(variables: usize) -> bool {
    if R::LANES > 1 { R::DEGREE > 1 } else { R::DEGREE == 0 && variables > 4 }
}

#[derive(Clone)]
pub(super) struct Outlined<S>(pub S);

/// Methods that kernels call many times over.
macro_rules! outline {
    ($($name:ident($first:ident $(, $argument:ident: $kind:ty)*);)*) => {$(
        #[inline(always)]
        fn $name<R: Real>(&self, $first: &[R; N] $(, $argument: $kind)*) -> [R; N] {
            if const { S::IS_CUSTOM || is_too_large::<R>(N) } {
                self.0.$name($first $(, $argument)*)
            } else {
                outlined!($first[0], self.0.$name($first $(, $argument)*))
            }
        }
    )*};
}

macro_rules! forward {
    ($($name:ident$(<$real:ident>)?($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $name$(<$real: Real>)?(&self, $($argument: $kind),*) -> $result {
            self.0.$name($($argument),*)
        }
    )*};
}

// A method that was left out would silently fall back to the trait's own.
#[deny(clippy::missing_trait_methods)]
impl<S: System<N>, const N: usize> System<N> for Outlined<S> {
    const VARIABLES: [&'static str; N] = S::VARIABLES;
    const CONSERVED: [&'static str; N] = S::CONSERVED;
    const ROLES: Roles = S::ROLES;
    const AXES: Axes = S::AXES;
    const FORCES: Forces = S::FORCES;
    const MAY_HAVE_CLOSED_GRP: bool = S::MAY_HAVE_CLOSED_GRP;
    const IS_CUSTOM: bool = S::IS_CUSTOM;
    const IS_CONVEX: bool = S::IS_CONVEX;

    #[inline(always)]
    fn along(&self, axis: usize) -> Option<Self> {
        self.0.along(axis).map(Self)
    }

    outline! {
        conserved(q);
        primitive(u);
        primitive_near(u, near: &[R::Base; N]);
        flux(q, u: &[R; N]);
        speeds(q);
        scales(q);
        combine_waves(q, amplitudes: &[R; N]);
        split_waves(q, change: &[R; N]);
    }

    forward! {
        constraints<R>(q: &[R; N]) -> impl AsRef<[Constraint<R>]>;
        derived() -> Option<(&Derived, &[f64])>;
        is_contact(field: usize) -> bool;
        may_be_non_convex() -> bool;
        source<R>(q: &[R; N], x: R) -> Option<[R; N]>;
        wall_force<R>(q: &[R; N]) -> Option<[R; N]>;
        wall_drag<R>(q: &[R; N]) -> Option<R>;
        bed_force<R>(q: &[R; N]) -> Option<[R; N]>;
        mirror_signs() -> Option<[f64; N]>;
        vacuum() -> Option<[f64; N]>;
        drawn_from(rest: &[f64; N], speed: f64) -> Option<[f64; N]>;
        between(from: &[f64; N], to: &[f64; N], fraction: f64) -> [f64; N];
        is_ambiguous(left: &[f64; N], right: &[f64; N]) -> bool;
        closed_riemann(left: &[f64; N], right: &[f64; N]) -> Option<[Wave<N>; N]>;
        approximate_flux<R>(left: &[R; N], right: &[R; N]) -> Option<[R; N]>;
        closed_fan(q: &[f64; N], field: usize, speed: f64) -> Option<[f64; N]>;
    }

    #[inline(always)]
    fn closed_grp<R: Real, const K: usize>(
        &self,
        left: &[[R; K]; N],
        right: &[[R; K]; N],
        area_slope: &[R; K],
    ) -> Option<[[R; K]; N]> {
        self.0.closed_grp(left, right, area_slope)
    }
}
