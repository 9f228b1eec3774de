mod eos;
mod fan;
mod grp;
mod hllc;
mod riemann;

use crate::axes::Axes;
use crate::math::real::{Real, add_scaled, sign};
use crate::roles::{Forces, Roles};
use crate::system::{Constraint, System};
use crate::wave::Wave;
pub use eos::{EquationOfState, Jwl, NobleAbel, Polytropic};

/// The Euler equations for density `ρ`, velocity `u` and pressure `p` in a duct of area `A(x)`:
///
/// `∂ₜ(A U) + ∂ₓ(A F) = (0, p A', 0)`, `U = (ρ, ρu, E)`, `F = (ρu, ρu² + p, (E + p) u)`,
///
/// where `E = ρe + ρu²/2` and the equation of state gives `ρe`.
#[derive(Clone, Debug)]
pub struct Euler<E> {
    eos: E,
}

impl<E: EquationOfState> Euler<E> {
    /// The equations of a fluid with this equation of state.
    pub fn new(eos: E) -> Self {
        Self { eos }
    }

    /// `c`, `ρc²` and `1/(ρ ρc²)`. The last is the only quotient that the eigenvectors need.
    #[inline(always)]
    fn acoustics<R: Real>(&self, &[rho, _, p]: &[R; 3]) -> (R, R, R) {
        let modulus = self.eos.bulk_modulus(rho, p);
        ((modulus / rho).sqrt(), modulus, (rho * modulus).recip())
    }
}

impl<E: EquationOfState> System<3> for Euler<E> {
    const VARIABLES: [&'static str; 3] = ["rho", "u", "p"];
    const CONSERVED: [&'static str; 3] = ["mass", "momentum", "energy"];
    const ROLES: Roles = Roles::new(0, 1).with_pressure(2);
    const AXES: Axes = Axes::carrying(Some(2));
    const FORCES: Forces = Forces { duct: true, drag: true, ..Forces::NONE };
    const MAY_HAVE_CLOSED_GRP: bool = E::MAY_BE_POLYTROPIC;
    const IS_CONVEX: bool = E::IS_CONVEX;

    #[inline(always)]
    fn conserved<R: Real>(&self, &[rho, u, p]: &[R; 3]) -> [R; 3] {
        let momentum = rho * u;
        [rho, momentum, (momentum * u).scale_add(0.5, self.eos.energy(rho, p))]
    }
    #[inline(always)]
    fn primitive<R: Real>(&self, &[rho, momentum, energy]: &[R; 3]) -> [R; 3] {
        let u = momentum / rho;
        [rho, u, self.eos.pressure(rho, (momentum * u).scale_add(-0.5, energy))]
    }
    #[inline(always)]
    fn flux<R: Real>(&self, &[_, u, p]: &[R; 3], &[_, momentum, energy]: &[R; 3]) -> [R; 3] {
        [momentum, momentum * u + p, (energy + p) * u]
    }
    #[inline(always)]
    fn speeds<R: Real>(&self, q: &[R; 3]) -> [R; 3] {
        let (u, c) = (q[1], self.acoustics(q).0);
        [u - c, u, u + c]
    }
    #[inline(always)]
    fn combine_waves<R: Real>(&self, q: &[R; 3], &[back, entropy, forth]: &[R; 3]) -> [R; 3] {
        let (c, modulus, _) = self.acoustics(q);
        let compression = forth + back;
        [q[0] * (compression + entropy), c * (forth - back), modulus * compression]
    }
    #[inline(always)]
    fn split_waves<R: Real>(&self, q: &[R; 3], &[drho, du, dp]: &[R; 3]) -> [R; 3] {
        let (c, modulus, inverse) = self.acoustics(q);
        let half_softness = q[0] * inverse * 0.5;
        let (even, odd) = (dp * half_softness, du * (c * q[0] * half_softness));
        [even - odd, drho.mul_add(modulus * inverse, even * -2.0), even + odd]
    }
    #[inline(always)]
    fn scales<R: Real>(&self, q: &[R; 3]) -> [R; 3] {
        let (c, modulus, _) = self.acoustics(q);
        [q[0], c, modulus]
    }
    #[inline(always)]
    fn constraints<R: Real>(&self, q: &[R; 3]) -> impl AsRef<[Constraint<R>]> {
        self.eos.constraints(q[0], q[2])
    }
    #[inline(always)]
    fn is_contact(&self, field: usize) -> bool {
        field == 1
    }
    #[inline(always)]
    fn wall_force<R: Real>(&self, &[_, _, p]: &[R; 3]) -> Option<[R; 3]> {
        Some([p.constant(0.0), p, p.constant(0.0)])
    }
    #[inline(always)]
    fn wall_drag<R: Real>(&self, &[rho, u, _]: &[R; 3]) -> Option<R> {
        Some((rho * u * u).scale(-sign(u.base())))
    }
    #[inline(always)]
    fn may_be_non_convex(&self) -> bool {
        !E::IS_CONVEX && self.eos.as_polytropic().is_none()
    }
    #[inline(always)]
    fn mirror_signs(&self) -> Option<[f64; 3]> {
        Some([1.0, -1.0, 1.0])
    }
    #[inline(always)]
    fn vacuum(&self) -> Option<[f64; 3]> {
        Some([0.0, 0.0, self.eos.least_pressure()])
    }

    fn drawn_from(&self, rest: &[f64; 3], speed: f64) -> Option<[f64; 3]> {
        let kinetic = 0.5 * speed * speed;
        if let Some(gas) = self.eos.as_polytropic() {
            let cooling = 1.0 - (gas.gamma - 1.0) * kinetic / self.acoustics(rest).0.powi(2);
            return (cooling > 0.0).then(|| riemann::expanded(gas, rest, 0.5 * cooling.ln(), speed));
        }
        // Bernoulli's dp = -ρ d(u²/2) along the isentrope, by the classical Runge-Kutta method.
        const STEPS: usize = 32;
        let h = kinetic / STEPS as f64;
        let slope = |q: [f64; 3]| [-q[0] * q[0] / self.eos.bulk_modulus(q[0], q[2]), 0.0, -q[0]];
        let mut q = [rest[0], speed, rest[2]];
        for _ in 0..STEPS {
            let (start, mut k) = (q, [0.0; 3]);
            for (node, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                k = slope(add_scaled(&start, node * h, &k));
                q = add_scaled(&q, weight * h / 6.0, &k);
            }
        }
        Some(q)
    }

    fn closed_riemann(&self, left: &[f64; 3], right: &[f64; 3]) -> Option<[Wave<3>; 3]> {
        Some(riemann::waves(self.eos.as_polytropic()?, left, right))
    }

    #[inline(always)]
    fn approximate_flux<R: Real>(&self, left: &[R; 3], right: &[R; 3]) -> Option<[R; 3]> {
        if self.eos.as_polytropic().is_some() { None } else { Some(hllc::flux(self, left, right)) }
    }

    fn closed_fan(&self, q: &[f64; 3], field: usize, speed: f64) -> Option<[f64; 3]> {
        Some(riemann::fan_state(self.eos.as_polytropic()?, q, field, speed))
    }

    #[inline(always)]
    fn closed_grp<R: Real, const K: usize>(
        &self,
        left: &[[R; K]; 3],
        right: &[[R; K]; 3],
        area_slope: &[R; K],
    ) -> Option<[[R; K]; 3]> {
        Some(grp::axis(self.eos.as_polytropic()?, left, right, area_slope))
    }
}
