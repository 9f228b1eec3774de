use crate::axes::Axes;
use crate::math::real::Real;
use crate::roles::Forces;
use crate::system::{Constraint, System};
use crate::wave::{Wave, WaveKind};

/// Burgers' equation, `u_t + (u²/2)_x = 0`. On a mesh, it has that flux along each axis.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Burgers;

impl Burgers {
    /// The equation has no parameters.
    pub fn new() -> Self {
        Self
    }
}

impl System<1> for Burgers {
    const VARIABLES: [&'static str; 1] = ["u"];
    const CONSERVED: [&'static str; 1] = ["u"];
    const AXES: Axes = Axes::swapping(3, &[]);
    const FORCES: Forces = Forces::NONE;
    const IS_CONVEX: bool = true;
    const MAY_HAVE_CLOSED_GRP: bool = false;

    #[inline(always)]
    fn conserved<R: Real>(&self, q: &[R; 1]) -> [R; 1] {
        *q
    }
    #[inline(always)]
    fn primitive<R: Real>(&self, u: &[R; 1]) -> [R; 1] {
        *u
    }
    #[inline(always)]
    fn flux<R: Real>(&self, &[u]: &[R; 1], _: &[R; 1]) -> [R; 1] {
        [u * u * 0.5]
    }
    #[inline(always)]
    fn speeds<R: Real>(&self, q: &[R; 1]) -> [R; 1] {
        *q
    }
    #[inline(always)]
    fn combine_waves<R: Real>(&self, _: &[R; 1], amplitudes: &[R; 1]) -> [R; 1] {
        *amplitudes
    }
    #[inline(always)]
    fn split_waves<R: Real>(&self, _: &[R; 1], change: &[R; 1]) -> [R; 1] {
        *change
    }
    #[inline(always)]
    fn scales<R: Real>(&self, &[u]: &[R; 1]) -> [R; 1] {
        [u.abs()]
    }
    #[inline(always)]
    fn constraints<R: Real>(&self, _: &[R; 1]) -> impl AsRef<[Constraint<R>]> {
        []
    }
    #[inline(always)]
    fn mirror_signs(&self) -> Option<[f64; 1]> {
        Some([-1.0])
    }

    fn closed_riemann(&self, &[left]: &[f64; 1], &[right]: &[f64; 1]) -> Option<[Wave<1>; 1]> {
        let (kind, speeds) = if left < right {
            (WaveKind::Rarefaction, [left, right])
        } else {
            (if left == right { WaveKind::None } else { WaveKind::Shock }, [0.5 * (left + right); 2])
        };
        Some([Wave::new(kind, speeds, [right])])
    }

    fn closed_fan(&self, _: &[f64; 1], _: usize, speed: f64) -> Option<[f64; 1]> {
        Some([speed])
    }
}
