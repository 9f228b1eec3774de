//! The built-in systems.

mod burgers;
mod euler;
mod mhd;
mod relativistic;
mod shallow_water;

pub use burgers::Burgers;
pub use euler::{EquationOfState, Euler, Jwl, NobleAbel, Polytropic};
pub use mhd::Mhd;
pub use relativistic::Relativistic;
pub use shallow_water::ShallowWater;

/// A physical constant outside its range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ParameterError {
    /// The constant's name.
    pub name: &'static str,
    /// The range that it must lie in.
    pub range: &'static str,
    /// Its value.
    pub value: f64,
}

impl std::error::Error for ParameterError {}

impl std::fmt::Display for ParameterError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} must be {}, but is {:?}", self.name, self.range, self.value)
    }
}

fn require(name: &'static str, value: f64, holds: bool, range: &'static str) -> Result<f64, ParameterError> {
    if holds && value.is_finite() { Ok(value) } else { Err(ParameterError { name, range, value }) }
}

fn require_gamma(gamma: f64) -> Result<f64, ParameterError> {
    require("gamma", gamma, gamma > 1.0, "greater than 1")
}

fn require_positive(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    require(name, value, value > 0.0, "positive")
}

const DENSITY_RULE: &str = "the density must not be negative";
const PRESSURE_RULE: &str = "the pressure must be positive";
