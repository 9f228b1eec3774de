//! Equations of state.

use crate::math::jet::Dual;
use crate::math::real::Real;
use crate::system::Constraint;
use crate::systems::{DENSITY_RULE, PRESSURE_RULE, ParameterError, require, require_gamma, require_positive};

/// An equation of state for [`Euler`](super::Euler). Energies are internal and per unit volume.
///
/// Its isentropes must be convex, so that compressions steepen into shocks.
///
/// ```
/// use wavefan_core::systems::{EquationOfState, Euler};
/// use wavefan_core::{Model, Real};
///
/// /// An ideal gas whose molecules attract one another.
/// #[derive(Clone)]
/// struct Attracting;
///
/// impl EquationOfState for Attracting {
///     #[inline(always)]
///     fn pressure<R: Real>(&self, rho: R, energy: R) -> R {
///         energy * 0.4 - rho * rho * 0.03
///     }
///     #[inline(always)]
///     fn energy<R: Real>(&self, rho: R, p: R) -> R {
///         (p + rho * rho * 0.03) * 2.5
///     }
/// }
///
/// let solution = Model::new(Euler::new(Attracting)).riemann(&[1.0, 0.0, 1.0], &[0.125, 0.0, 0.1])?;
/// assert_eq!(solution.states().len(), 4);
/// # Ok::<(), wavefan_core::SolveError>(())
/// ```
pub trait EquationOfState: Clone + Send + Sync + 'static {
    /// False if [`as_polytropic`](Self::as_polytropic) never answers. Not part of the stable API.
    #[doc(hidden)]
    const MAY_BE_POLYTROPIC: bool = true;
    /// True if the isentropes are known to be convex in every state. Not part of the stable API.
    #[doc(hidden)]
    const IS_CONVEX: bool = false;

    /// `p(ρ, ρe)`.
    fn pressure<R: Real>(&self, rho: R, energy: R) -> R;

    /// `ρe(ρ, p)`.
    fn energy<R: Real>(&self, rho: R, p: R) -> R;

    /// `ρc²`. Override it for speed.
    #[inline(always)]
    fn bulk_modulus<R: Real>(&self, rho: R, p: R) -> R {
        // Along an isentrope, ρ d(ρe) = (ρe + p) dρ.
        let energy = self.energy(rho, p);
        self.pressure(Dual::linear(rho, rho), Dual::linear(energy, energy + p)).tangent()
    }

    /// What an admissible state must satisfy, as an array. The density is variable 0 and the
    /// pressure variable 2.
    #[inline(always)]
    fn constraints<R: Real>(&self, rho: R, p: R) -> impl AsRef<[Constraint<R>]> {
        [
            Constraint::new(rho, 0, DENSITY_RULE),
            Constraint::new(self.bulk_modulus(rho, p), 2, "the pressure must be high enough to carry sound"),
        ]
    }

    /// The pressure as the density falls to zero along an isentrope.
    #[inline(always)]
    fn least_pressure(&self) -> f64 {
        0.0
    }

    /// The same law as a [`Polytropic`] one, if it is, which brings the closed-form solvers.
    #[inline(always)]
    fn as_polytropic(&self) -> Option<&Polytropic> {
        None
    }
}

/// An ideal or stiffened gas: `p = (γ - 1) ρe - γ p∞`.
#[derive(Clone, Debug)]
pub struct Polytropic {
    pub(super) gamma: f64,
    pub(super) p_inf: f64,
    heat_capacity: f64,
}

impl Polytropic {
    /// An ideal gas. Fails unless `gamma > 1`.
    pub fn ideal(gamma: f64) -> Result<Self, ParameterError> {
        Self::stiffened(gamma, 0.0)
    }

    /// A stiffened gas, which bears tension down to `p = -p_inf`.
    pub fn stiffened(gamma: f64, p_inf: f64) -> Result<Self, ParameterError> {
        let (gamma, p_inf) =
            (require_gamma(gamma)?, require("p_inf", p_inf, p_inf >= 0.0, "zero or positive")?);
        Ok(Self { gamma, p_inf, heat_capacity: 1.0 / (gamma - 1.0) })
    }

    #[inline(always)]
    fn pressure_constraint<R: Real>(&self, p: R) -> Constraint<R> {
        let rule = if self.p_inf == 0.0 { PRESSURE_RULE } else { "the pressure must be above -p_inf" };
        Constraint::new(p + self.p_inf, 2, rule)
    }
}

impl EquationOfState for Polytropic {
    #[inline(always)]
    fn pressure<R: Real>(&self, _: R, energy: R) -> R {
        energy * (self.gamma - 1.0) - self.gamma * self.p_inf
    }
    #[inline(always)]
    fn energy<R: Real>(&self, _: R, p: R) -> R {
        (p + self.gamma * self.p_inf) * self.heat_capacity
    }
    #[inline(always)]
    fn bulk_modulus<R: Real>(&self, _: R, p: R) -> R {
        (p + self.p_inf) * self.gamma
    }
    #[inline(always)]
    fn constraints<R: Real>(&self, rho: R, p: R) -> impl AsRef<[Constraint<R>]> {
        [Constraint::new(rho, 0, DENSITY_RULE), self.pressure_constraint(p)]
    }
    #[inline(always)]
    fn least_pressure(&self) -> f64 {
        0.0 - self.p_inf
    }
    #[inline(always)]
    fn as_polytropic(&self) -> Option<&Polytropic> {
        Some(self)
    }
}

/// A Noble-Abel gas with covolume `b`, stiffened or not: `p = (γ - 1) (ρe/(1 - bρ)) - γ p∞`.
#[derive(Clone, Debug)]
pub struct NobleAbel {
    gas: Polytropic,
    covolume: f64,
}

impl NobleAbel {
    /// `gas` is the law in the free volume. Fails if `covolume` is negative.
    pub fn new(gas: Polytropic, covolume: f64) -> Result<Self, ParameterError> {
        Ok(Self { gas, covolume: require("covolume", covolume, covolume >= 0.0, "zero or positive")? })
    }

    #[inline(always)]
    fn free_share<R: Real>(&self, rho: R) -> R {
        rho * -self.covolume + 1.0
    }
}

impl EquationOfState for NobleAbel {
    const MAY_BE_POLYTROPIC: bool = false;
    const IS_CONVEX: bool = true;

    #[inline(always)]
    fn pressure<R: Real>(&self, rho: R, energy: R) -> R {
        self.gas.pressure(rho, energy / self.free_share(rho))
    }
    #[inline(always)]
    fn energy<R: Real>(&self, rho: R, p: R) -> R {
        self.gas.energy(rho, p) * self.free_share(rho)
    }
    #[inline(always)]
    fn bulk_modulus<R: Real>(&self, rho: R, p: R) -> R {
        self.gas.bulk_modulus(rho, p) / self.free_share(rho)
    }
    #[inline(always)]
    fn constraints<R: Real>(&self, rho: R, p: R) -> impl AsRef<[Constraint<R>]> {
        [
            Constraint::new(rho, 0, DENSITY_RULE),
            Constraint::new(self.free_share(rho), 0, "the density must be below 1/covolume"),
            self.gas.pressure_constraint(p),
        ]
    }
    #[inline(always)]
    fn least_pressure(&self) -> f64 {
        self.gas.least_pressure()
    }
}

/// The Jones-Wilkins-Lee law for detonation products. With `V = ρ₀/ρ`,
///
/// `p = a (1 - ω/(r₁V)) exp(-r₁V) + b (1 - ω/(r₂V)) exp(-r₂V) + ω ρe`.
#[derive(Clone, Debug)]
pub struct Jwl {
    /// Each exponential's amplitude, and its rate `r ρ₀`.
    terms: [(f64, f64); 2],
    omega: f64,
}

impl Jwl {
    /// Fails unless `a` and `b` are finite and the rest positive.
    pub fn new(a: f64, b: f64, r1: f64, r2: f64, rho0: f64, omega: f64) -> Result<Self, ParameterError> {
        let rho0 = require_positive("rho0", rho0)?;
        let first = (require("a", a, true, "finite")?, require_positive("r1", r1)? * rho0);
        let second = (require("b", b, true, "finite")?, require_positive("r2", r2)? * rho0);
        Ok(Self { terms: [first, second], omega: require_positive("omega", omega)? })
    }

    /// The pressure at zero energy.
    #[inline(always)]
    fn cold_pressure<R: Real>(&self, rho: R) -> R {
        let (volume, mut sum) = (rho.recip(), rho.constant(0.0));
        for (amplitude, rate) in self.terms {
            sum = sum + (rho * (-amplitude * self.omega / rate) + amplitude) * (volume * -rate).exp();
        }
        sum
    }
}

impl EquationOfState for Jwl {
    const MAY_BE_POLYTROPIC: bool = false;

    #[inline(always)]
    fn pressure<R: Real>(&self, rho: R, energy: R) -> R {
        self.cold_pressure(rho) + energy * self.omega
    }
    #[inline(always)]
    fn energy<R: Real>(&self, rho: R, p: R) -> R {
        (p - self.cold_pressure(rho)) * self.omega.recip()
    }
}
