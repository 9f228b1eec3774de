//! The relations between a system's variables and the other quantities that people give or look at.

use super::formula::Number;
use std::sync::Arc;
use wavefan_core::systems::EquationOfState;

/// The thermal equation of state `(p + p∞)(1 - bρ) = ρRT`.
#[derive(Clone, Copy)]
pub(super) struct Thermal {
    pub gas_constant: f64,
    pub p_inf: f64,
    pub covolume: f64,
}

/// How a variable follows from two other quantities.
#[derive(Clone, Copy)]
pub(super) enum Relation {
    /// From the pressure and the temperature.
    Density(Thermal),
    /// From the density and the temperature.
    Pressure(Thermal),
    /// From the level and the bed.
    Depth,
    /// From the discharge and the depth.
    Velocity,
    /// `f/2D` from Darcy's friction factor, and a pipe's diameter or its area.
    Drag {
        from_area: bool,
    },
    /// Parts of a law of friction.
    Product,
    Quotient,
}

impl Relation {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Density(_) => "rho from p and T",
            Self::Pressure(_) => "p from rho and T",
            Self::Depth => "h from level and bed",
            Self::Velocity => "u from q and h",
            Self::Drag { .. } => "the friction from darcy and the diameter",
            Self::Product | Self::Quotient => "a factor of the friction",
        }
    }

    pub(super) fn apply<T: Number>(self, a: T, b: T) -> T {
        match self {
            Self::Density(gas) => (a + gas.p_inf) / (b * gas.gas_constant + (a + gas.p_inf) * gas.covolume),
            Self::Pressure(gas) => a * b * gas.gas_constant / (a * -gas.covolume + 1.0) - gas.p_inf,
            Self::Depth if (a - b).sign() <= 0.0 => T::of(0.0),
            Self::Depth => a - b,
            Self::Velocity if b.sign() == 0.0 => T::of(0.0),
            Self::Velocity => a / b,
            Self::Drag { from_area: true } => a / (b * (16.0 / std::f64::consts::PI)).sqrt(),
            Self::Drag { from_area: false } => a / b * 0.5,
            Self::Product => a * b,
            Self::Quotient => a / b,
        }
    }
}

/// `ρe` and `ρc²` for a density and a pressure.
type Caloric = Arc<dyn Fn(f64, f64) -> [f64; 2] + Send + Sync>;

#[derive(Clone)]
pub(super) struct Gas {
    caloric: Caloric,
    pub thermal: Option<Thermal>,
    /// The velocity's components are the variables between the density and this one.
    pressure: usize,
    pub is_relativistic: bool,
}

#[derive(Clone)]
pub(super) enum Fluid {
    Gas(Gas),
    Water { gravity: f64 },
    Other,
}

/// A quantity that follows from a state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Extra {
    Sound,
    Mach,
    Energy,
    Temperature,
    Level,
    Discharge,
    Froude,
}

impl Extra {
    pub(super) fn name(self) -> &'static str {
        ["c", "mach", "e", "T", "level", "q", "froude"][self as usize]
    }
}

fn magnitude(components: &[f64]) -> f64 {
    components[1..].iter().fold(components[0].abs(), |size, &component| size.hypot(component))
}

impl Gas {
    pub(super) fn new(law: impl EquationOfState, pressure: usize) -> Self {
        let caloric = Arc::new(move |rho, p| [law.energy(rho, p), law.bulk_modulus(rho, p)]);
        Self { caloric, thermal: None, pressure, is_relativistic: false }
    }

    fn sound(&self, state: &[f64]) -> f64 {
        let (rho, p) = (state[0], state[self.pressure]);
        let [energy, modulus] = (self.caloric)(rho, p);
        (modulus.max(0.0) / if self.is_relativistic { rho + energy + p } else { rho }).sqrt()
    }

    /// The Lorentz factor of a speed; 1 unless the gas is relativistic.
    fn lorentz(&self, speed: f64) -> f64 {
        if self.is_relativistic { ((1.0 - speed) * (1.0 + speed)).sqrt().recip() } else { 1.0 }
    }

    fn speed(&self, state: &[f64]) -> f64 {
        magnitude(&state[1..self.pressure])
    }

    /// The Mach number of a velocity; in relativity, the ratio of the four-velocities.
    fn mach(&self, state: &[f64], velocity: f64) -> f64 {
        let sound = self.sound(state);
        self.lorentz(self.speed(state)) * velocity / (self.lorentz(sound) * sound)
    }
}

impl Fluid {
    pub(super) fn extras(&self) -> &'static [Extra] {
        match self {
            Self::Gas(_) => &[Extra::Sound, Extra::Mach, Extra::Energy, Extra::Temperature],
            Self::Water { .. } => &[Extra::Level, Extra::Discharge, Extra::Froude],
            Self::Other => &[],
        }
    }

    /// The same with so many more components of the velocity in its states.
    pub(super) fn carrying(&self, carried: usize) -> Self {
        match self {
            Self::Gas(gas) => Self::Gas(Gas { pressure: gas.pressure + carried, ..gas.clone() }),
            other => other.clone(),
        }
    }

    pub(super) fn thermal(&self) -> Option<Thermal> {
        if let Self::Gas(gas) = self { gas.thermal } else { None }
    }

    /// Zero in a vacuum or on a dry bed, but for the level.
    pub(super) fn extra(&self, extra: Extra, state: &[f64], bed: f64) -> f64 {
        let value = match (self, extra) {
            (_, Extra::Level) => state[0] + bed,
            _ if state[0] == 0.0 => 0.0,
            (Self::Gas(gas), Extra::Sound) => gas.sound(state),
            (Self::Gas(gas), Extra::Mach) => gas.mach(state, gas.speed(state)),
            (Self::Gas(gas), Extra::Energy) => (gas.caloric)(state[0], state[gas.pressure])[0] / state[0],
            (Self::Gas(Gas { thermal: Some(law), pressure, .. }), Extra::Temperature) => {
                (state[*pressure] + law.p_inf) * (1.0 - law.covolume * state[0])
                    / (state[0] * law.gas_constant)
            }
            (Self::Water { gravity }, Extra::Froude) => magnitude(&state[1..]) / (gravity * state[0]).sqrt(),
            // The discharge has a sign on a line alone.
            _ if state.len() == 2 => state[0] * state[1],
            _ => state[0] * magnitude(&state[1..]),
        };
        // A quotient of traces can leave the range of numbers.
        if value.is_nan() { 0.0 } else { value.clamp(f64::MIN, f64::MAX) }
    }

    /// The Mach or Froude number, with its name, at which the thinner of two states enters a shock between them.
    pub(super) fn shock_strength(
        &self,
        [left, right]: [&[f64]; 2],
        speed: f64,
    ) -> Option<(&'static str, f64)> {
        let ahead = if left[0] < right[0] { left } else { right };
        match self {
            Self::Gas(gas) => Some(("mach", gas.lorentz(speed) * gas.mach(ahead, (ahead[1] - speed).abs()))),
            Self::Water { .. } => {
                Some(("froude", self.extra(Extra::Froude, &[ahead[0], ahead[1] - speed], 0.0)))
            }
            Self::Other => None,
        }
    }
}
