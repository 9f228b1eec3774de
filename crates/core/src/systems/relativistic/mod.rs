mod curve;

use super::{DENSITY_RULE, PRESSURE_RULE, ParameterError, require};
use crate::math::real::Real;
use crate::riemann::paired;
use crate::roles::{Forces, Roles};
use crate::system::{Constraint, System};
use crate::wave::Wave;

/// Newton's method stops after a step below this share of the pressure, since the error left is its
/// square, or below the round-off in the energy. The count only ends a search that has no root.
const LAST_STEP: f64 = 1e-8;
const ENERGY_ROUND_OFF: f64 = 1e-15;
const ITERATIONS: usize = 50;

/// A special-relativistic polytropic gas, with the speed of light 1.
///
/// The variables are the rest-frame density `ρ`, the normal and tangential velocities `u` and `v`,
/// and the pressure `p`. With the Lorentz factor `W` and `w = ρ + γ p/(γ - 1)`, the conserved
/// quantities are `D = ρ W`, `(m, n) = w W² (u, v)` and `τ = w W² - p - D`, and the flux is
/// `(D u, m u + p, n u, (τ + p) u)`.
#[derive(Clone, Debug)]
pub struct Relativistic {
    gamma: f64,
    /// `γ/(γ - 1)`.
    enthalpy_factor: f64,
}

/// What the sound waves of one state share.
struct Sound<R> {
    /// `λ - u` of the backward and forward wave.
    lead: [R; 2],
    /// The velocity change `(δu, δv)` of each, for `δρ = ρ`.
    velocity_change: [[R; 2]; 2],
}

impl Relativistic {
    /// Fails unless `1 < gamma <= 2`; above that, sound could outrun light.
    pub fn new(gamma: f64) -> Result<Self, ParameterError> {
        require("gamma", gamma, gamma > 1.0 && gamma <= 2.0, "greater than 1 and at most 2")?;
        Ok(Self { gamma, enthalpy_factor: gamma / (gamma - 1.0) })
    }

    #[inline(always)]
    fn sound_squared<R: Real>(&self, rho: R, p: R) -> R {
        p * self.gamma / (rho + p * self.enthalpy_factor)
    }

    #[inline(always)]
    fn sound<R: Real>(&self, &[rho, u, v, p]: &[R; 4]) -> Sound<R> {
        let (c2, squared) = (self.sound_squared(rho, p), u * u + v * v);
        let per_lorentz2 = -squared + 1.0;
        let root = (c2 * per_lorentz2 * (-(u * u + v * v * c2) + 1.0)).sqrt();
        let (drift, inverse) = (-(u * c2 * per_lorentz2), (-(squared * c2) + 1.0).recip());
        let lead = [(drift - root) * inverse, (drift + root) * inverse];
        let shared = c2 * per_lorentz2 / (lead[0] * lead[1]);
        let mut velocity_change = [lead; 2];
        for i in 0..2 {
            let (speed, factor) = (u + lead[i], shared * lead[1 - i]);
            velocity_change[i] = [factor * (-(speed * u) + 1.0), -(factor * speed * v)];
        }
        Sound { lead, velocity_change }
    }

    /// For a trial pressure: its excess over the one that it implies, that excess's derivative,
    /// and the primitive state.
    #[inline(always)]
    fn trial<R: Real>(&self, &[mass, m, n, tau]: &[R; 4], p: R) -> (R, R, [R; 4]) {
        let total = tau + mass + p;
        let inverse = total.recip();
        let (u, v) = (m * inverse, n * inverse);
        let squared = u * u + v * v;
        let root = (-squared + 1.0).sqrt();
        let shared = (root * (root + 1.0)).recip();
        let internal = tau - squared * (total - mass * root * shared);
        let slope = squared * (mass * inverse * (root + 1.0) * shared - 1.0) * (self.gamma - 1.0) + 1.0;
        (p - internal * (self.gamma - 1.0), slope, [mass * root, u, v, p])
    }

    /// Newton's method, with each lane left alone once it has converged. NaN where none does.
    #[inline(always)]
    fn pressure<R: Real>(&self, u: &[R; 4], mut p: R) -> R {
        let mut open = p.le(p);
        for _ in 0..ITERATIONS {
            let (excess, slope, _) = self.trial(u, p);
            let step = excess / slope;
            let next = (p - step).max(p.constant(0.0));
            let moving = (next * LAST_STEP).max(u[3].abs() * ENERGY_ROUND_OFF).lt((next - p).abs());
            p = R::select(open, next, p);
            open = open & moving;
            if !R::any(open) {
                return p;
            }
        }
        R::select(open, p.constant(f64::NAN), p)
    }

    #[inline(always)]
    fn first_guess<R: Real>(&self, &[mass, m, n, tau]: &[R; 4]) -> R {
        // Exact at rest and for cold gas.
        let (energy, momentum) = (tau + mass, m * m + n * n);
        let invariant = (energy * energy - momentum).sqrt();
        let heat = (tau * (energy + mass) - momentum) / (invariant + mass);
        (heat * invariant / energy * (self.gamma - 1.0)).max(tau.constant(0.0))
    }
}

impl System<4> for Relativistic {
    const VARIABLES: [&'static str; 4] = ["rho", "u", "v", "p"];
    const CONSERVED: [&'static str; 4] = ["mass", "momentum", "momentum_y", "energy"];
    const ROLES: Roles = Roles::new(0, 1).with_pressure(3);
    const FORCES: Forces = Forces::NONE;
    const IS_CONVEX: bool = true;
    const MAY_HAVE_CLOSED_GRP: bool = false;

    #[inline(always)]
    fn conserved<R: Real>(&self, &[rho, u, v, p]: &[R; 4]) -> [R; 4] {
        let squared = u * u + v * v;
        let root = (-squared + 1.0).sqrt();
        let shared = (root * (root + 1.0)).recip();
        let lorentz = (root + 1.0) * shared;
        let (mass, heat) = (rho * lorentz, p * lorentz * lorentz * self.enthalpy_factor);
        let inertia = mass * lorentz + heat;
        [mass, inertia * u, inertia * v, mass * squared * shared + heat - p]
    }
    #[inline(always)]
    fn primitive<R: Real>(&self, u: &[R; 4]) -> [R; 4] {
        let base = [u[0].base(), u[1].base(), u[2].base(), u[3].base()];
        let near = self.trial(&base, self.pressure(&base, self.first_guess(&base))).2;
        if R::DEGREE == 0 {
            return [R::lift(near[0]), R::lift(near[1]), R::lift(near[2]), R::lift(near[3])];
        }
        self.primitive_near(u, &near)
    }
    #[inline(always)]
    fn primitive_near<R: Real>(&self, u: &[R; 4], near: &[R::Base; 4]) -> [R; 4] {
        let mut p = R::lift(near[3]);
        if const { R::DEGREE == 0 } {
            return self.trial(u, self.pressure(u, p)).2;
        }
        // Each pass with the leading slope gains one degree.
        let base = [u[0].base(), u[1].base(), u[2].base(), u[3].base()];
        let inverse_slope = self.trial(&base, near[3]).1.recip();
        let mut q = *u;
        for _ in 0..R::DEGREE + 1 {
            let excess;
            (excess, _, q) = self.trial(u, p);
            p = p - (excess - R::lift(excess.base())).scale(inverse_slope);
        }
        q
    }
    #[inline(always)]
    fn flux<R: Real>(&self, &[_, u, _, p]: &[R; 4], &[mass, m, n, tau]: &[R; 4]) -> [R; 4] {
        [mass * u, m.mul_add(u, p), n * u, (tau + p) * u]
    }
    #[inline(always)]
    fn speeds<R: Real>(&self, q: &[R; 4]) -> [R; 4] {
        let (u, lead) = (q[1], self.sound(q).lead);
        [u + lead[0], u, u, u + lead[1]]
    }
    #[inline(always)]
    fn combine_waves<R: Real>(&self, q: &[R; 4], &[back, entropy, shear, forth]: &[R; 4]) -> [R; 4] {
        let velocity_change = self.sound(q).velocity_change;
        [
            q[0] * (back + forth + entropy),
            velocity_change[0][0] * back + velocity_change[1][0] * forth,
            velocity_change[0][1] * back + velocity_change[1][1] * forth + shear,
            q[3] * self.gamma * (back + forth),
        ]
    }
    #[inline(always)]
    fn split_waves<R: Real>(&self, q: &[R; 4], &[drho, du, dv, dp]: &[R; 4]) -> [R; 4] {
        let velocity_change = self.sound(q).velocity_change;
        let (compression, inverse) =
            (dp * (q[3] * self.gamma).recip(), (velocity_change[1][0] - velocity_change[0][0]).recip());
        let back = (velocity_change[1][0] * compression - du) * inverse;
        let forth = (du - velocity_change[0][0] * compression) * inverse;
        [
            back,
            drho * q[0].recip() - compression,
            dv - (velocity_change[0][1] * back + velocity_change[1][1] * forth),
            forth,
        ]
    }
    #[inline(always)]
    fn scales<R: Real>(&self, &[rho, u, v, p]: &[R; 4]) -> [R; 4] {
        let speed = self.sound_squared(rho, p).sqrt() * (-(u * u + v * v) + 1.0);
        [rho, speed, speed, p * self.gamma]
    }
    #[inline(always)]
    fn constraints<R: Real>(&self, &[rho, u, v, p]: &[R; 4]) -> impl AsRef<[Constraint<R>]> {
        const LIGHT: &str = "the speed must be below that of light (u² + v² < 1)";
        [
            Constraint::new(rho, 0, DENSITY_RULE),
            Constraint::new(-(u * u) + 1.0, 1, LIGHT),
            Constraint::new(-(u * u + v * v) + 1.0, 2, LIGHT),
            Constraint::new(p, 3, PRESSURE_RULE),
        ]
    }
    #[inline(always)]
    fn is_contact(&self, field: usize) -> bool {
        field == 1 || field == 2
    }
    #[inline(always)]
    fn mirror_signs(&self) -> Option<[f64; 4]> {
        Some([1.0, -1.0, 1.0, 1.0])
    }
    #[inline(always)]
    fn vacuum(&self) -> Option<[f64; 4]> {
        Some([0.0; 4])
    }

    fn closed_riemann(&self, left: &[f64; 4], right: &[f64; 4]) -> Option<[Wave<4>; 4]> {
        paired::waves(self, left, right, |ahead, p| self.cross(ahead, p))
    }
}
