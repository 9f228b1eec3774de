//! Numbers and small numerical tools that know nothing of flows.

/// Evaluates `$body` in a function of its own, on the instruction set of the number `$like`.
///
/// The optimiser simplifies that function once and then inlines what is left. A body that is only
/// `#[inline(always)]` is simplified anew at every use, which takes most of a build's time. So wrap
/// what is used often and small, up to about a hundred operations. A larger body stays a call.
macro_rules! outlined {
    ($like:expr, $body:expr) => {
        $crate::math::real::Sealed::outline(
            $like,
            #[inline(always)]
            move || $body,
        )
    };
}

pub(crate) mod array;
pub(crate) mod chebyshev;
pub(crate) mod exact_sum;
pub(crate) mod instruction_set;
pub(crate) mod jet;
pub(crate) mod lanes;
pub(crate) mod linear;
pub(crate) mod mean;
pub(crate) mod quadrature;
pub(crate) mod real;
pub(crate) mod roots;
pub(crate) mod sparse;
mod vector;
pub(crate) mod volume;

pub(crate) use outlined;
