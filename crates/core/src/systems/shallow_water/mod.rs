mod godunov;

use super::{ParameterError, require_positive};
use crate::axes::Axes;
use crate::math::real::Real;
use crate::riemann::paired;
use crate::roles::Forces;
use crate::system::{Constraint, System};
use crate::wave::Wave;

/// Shallow water of depth `h` and velocity `u` over a bed `b(x)`, under gravity `g`:
///
/// `h_t + (h u)_x = 0`, `(h u)_t + (h u² + g h²/2)_x = -g h b'`
///
/// A duct's area is the width of a rectangular channel.
#[derive(Clone, Debug)]
pub struct ShallowWater {
    gravity: f64,
}

impl ShallowWater {
    /// Fails unless `gravity` is positive.
    pub fn new(gravity: f64) -> Result<Self, ParameterError> {
        Ok(Self { gravity: require_positive("gravity", gravity)? })
    }

    #[inline(always)]
    fn celerity<R: Real>(&self, h: R) -> R {
        (h * self.gravity).sqrt()
    }

    /// The pressure, integrated over the depth and divided by the density.
    #[inline(always)]
    fn thrust<R: Real>(&self, h: R) -> R {
        h * h * (0.5 * self.gravity)
    }
}

impl System<2> for ShallowWater {
    const VARIABLES: [&'static str; 2] = ["h", "u"];
    const CONSERVED: [&'static str; 2] = ["mass", "momentum"];
    const AXES: Axes = Axes::carrying(None).in_a_plane();
    const FORCES: Forces = Forces { duct: true, bed: true, ..Forces::NONE };
    const IS_CONVEX: bool = true;
    const MAY_HAVE_CLOSED_GRP: bool = false;

    #[inline(always)]
    fn conserved<R: Real>(&self, &[h, u]: &[R; 2]) -> [R; 2] {
        [h, h * u]
    }
    #[inline(always)]
    fn primitive<R: Real>(&self, &[h, discharge]: &[R; 2]) -> [R; 2] {
        [h, discharge / h]
    }
    #[inline(always)]
    fn flux<R: Real>(&self, &[h, u]: &[R; 2], &[_, discharge]: &[R; 2]) -> [R; 2] {
        [discharge, discharge.mul_add(u, self.thrust(h))]
    }
    #[inline(always)]
    fn speeds<R: Real>(&self, &[h, u]: &[R; 2]) -> [R; 2] {
        let c = self.celerity(h);
        [u - c, u + c]
    }
    #[inline(always)]
    fn combine_waves<R: Real>(&self, &[h, _]: &[R; 2], &[back, forth]: &[R; 2]) -> [R; 2] {
        [h * (forth + back), self.celerity(h) * (forth - back)]
    }
    #[inline(always)]
    fn split_waves<R: Real>(&self, &[h, _]: &[R; 2], &[dh, du]: &[R; 2]) -> [R; 2] {
        let half_inverse = h.constant(0.5) / h;
        let (even, odd) = (dh * half_inverse, du * (self.celerity(h) * half_inverse * self.gravity.recip()));
        [even - odd, even + odd]
    }
    #[inline(always)]
    fn scales<R: Real>(&self, &[h, _]: &[R; 2]) -> [R; 2] {
        [h, self.celerity(h)]
    }
    #[inline(always)]
    fn constraints<R: Real>(&self, &[h, _]: &[R; 2]) -> impl AsRef<[Constraint<R>]> {
        [Constraint::new(h, 0, "the depth must not be negative")]
    }
    #[inline(always)]
    fn wall_force<R: Real>(&self, &[h, _]: &[R; 2]) -> Option<[R; 2]> {
        Some([h.constant(0.0), self.thrust(h)])
    }
    #[inline(always)]
    fn bed_force<R: Real>(&self, &[h, _]: &[R; 2]) -> Option<[R; 2]> {
        Some([h.constant(0.0), h * -self.gravity])
    }
    #[inline(always)]
    fn mirror_signs(&self) -> Option<[f64; 2]> {
        Some([1.0, -1.0])
    }
    #[inline(always)]
    fn vacuum(&self) -> Option<[f64; 2]> {
        Some([0.0; 2])
    }

    fn closed_riemann(&self, left: &[f64; 2], right: &[f64; 2]) -> Option<[Wave<2>; 2]> {
        paired::waves(self, left, right, |&[h, u], depth| {
            if depth <= h {
                return ([depth, u + 2.0 * (self.celerity(h) - self.celerity(depth))], None);
            }
            let lead = self.celerity(0.5 * (depth + h) * (depth / h));
            ([depth, u - lead * (depth - h) / depth], Some(u - lead))
        })
    }

    #[inline(always)]
    fn approximate_flux<R: Real>(&self, &[hl, ul]: &[R; 2], &[hr, ur]: &[R; 2]) -> Option<[R; 2]> {
        let [celerity, u] = godunov::axis([[self.celerity(hl), ul], [self.celerity(hr), ur]]);
        let q = [celerity * celerity * self.gravity.recip(), u];
        Some(self.flux(&q, &self.conserved(&q)))
    }

    fn closed_fan(&self, &[h, u]: &[f64; 2], field: usize, speed: f64) -> Option<[f64; 2]> {
        let lead = (u - speed + if field == 0 { 2.0 } else { -2.0 } * self.celerity(h)) / 3.0;
        Some([lead * lead / self.gravity, speed + lead])
    }
}
