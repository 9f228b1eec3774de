//! The columns of results: the variables, and the extras and units that `[output]` asks for.

use super::document::Node;
use super::fluid::{Extra, Fluid};
use super::section::Section;
use super::system::SystemSpec;
use crate::error::Error;
use crate::memory;
use crate::quantity::{Quantity, RADIAL_AREA};
use wavefan_core::{RiemannSolution, Simulation, WaveKind};

/// What the results of a case hold, from [`Case::columns`](crate::Case::columns): its variables, and then
/// the extras of `[output]`.
#[derive(Clone)]
pub struct Columns {
    names: Vec<&'static str>,
    extras: Vec<Extra>,
    fluid: Fluid,
    is_si: bool,
    /// The power of x that a radial geometry has for an area.
    radial_power: i32,
}

pub(super) fn is_si(output: Option<&Section>) -> Result<bool, Error> {
    let units = output.and_then(|output| output.get("units"));
    Ok(units.map(|node| node.choice("system of units", &["SI"], |name| name)).transpose()?.is_some())
}

impl Columns {
    pub(super) fn read(output: Option<&Section>, system: &SystemSpec) -> Result<Self, Error> {
        let (fluid, is_si, mut extras) = (system.fluid.clone(), is_si(output)?, Vec::new());
        if let (Fluid::Gas(gas), Some(output)) = (&fluid, output.filter(|_| is_si))
            && gas.is_relativistic
        {
            return Err(output
                .place_of("units")
                .error("a relativistic gas has the speed of light 1, and so no SI units"));
        }
        for node in output.and_then(|output| output.get("extra")).map_or(Ok(&[][..]), Node::list)? {
            if fluid.extras().is_empty() {
                return Err(node.place.error(format!("the {} system has no extra columns", system.name)));
            }
            let extra = node.choice("column", fluid.extras(), Extra::name)?;
            if extra == Extra::Temperature {
                system.thermal(&node.place)?;
            }
            if extras.contains(&extra) {
                return Err(node.place.error("this column is given twice"));
            }
            extras.push(extra);
        }
        let names = system.model.variables().iter().copied().chain(extras.iter().map(|extra| extra.name()));
        Ok(Self { names: names.collect(), extras, fluid, is_si, radial_power: system.radial_power })
    }

    /// The name of each column.
    pub fn names(&self) -> &[&'static str] {
        &self.names
    }

    pub(crate) fn extra_names(&self) -> &[&'static str] {
        &self.names[self.names.len() - self.extras.len()..]
    }

    /// The meaning and unit of a column, or of `x`, `time`, `area` or `bed`.
    pub fn quantity(&self, name: &str) -> Quantity {
        match (name, self.radial_power) {
            ("area", power @ 1..) => Quantity {
                long_name: RADIAL_AREA.into(),
                name: name.into(),
                ..Quantity::new(if power == 1 { "x" } else { "area" }, self.is_si)
            },
            ("area", _) if matches!(self.fluid, Fluid::Water { .. }) => {
                Quantity { name: name.into(), ..Quantity::new("width", self.is_si) }
            }
            _ => Quantity::new(name, self.is_si),
        }
    }

    /// For each column, its present value in each cell.
    pub fn values(&self, simulation: &Simulation) -> Result<Vec<Vec<f64>>, Error> {
        let cells = simulation.grid().cells();
        memory::require(8 * self.names.len() as u64 * cells as u64, "a frame")?;
        let mut values = simulation.values();
        values.extend(self.extras_of(&values, |cell| simulation.bed().map_or(0.0, |bed| bed[cell])));
        Ok(values)
    }

    /// The rows of the extras, from `values` that start with those of the variables. NaN gives NaN.
    pub(crate) fn extras_of(&self, values: &[Vec<f64>], bed: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
        let mut state = vec![0.0; self.names.len() - self.extras.len()];
        let mut at = |extra, point: usize| {
            state.iter_mut().zip(values).for_each(|(value, row)| *value = row[point]);
            if state.iter().any(|value| value.is_nan()) {
                f64::NAN
            } else {
                self.fluid.extra(extra, &state, bed(point))
            }
        };
        self.extras
            .iter()
            .map(|&extra| (0..values[0].len()).map(|point| at(extra, point)).collect())
            .collect()
    }

    /// For each extra that the system can give, the variables with that one alone.
    #[cfg(feature = "cli")]
    pub(crate) fn each_extra(&self) -> Vec<Self> {
        let variables = &self.names[..self.names.len() - self.extras.len()];
        let is_known = |extra: &&Extra| **extra != Extra::Temperature || self.fluid.thermal().is_some();
        let alone = |&extra: &Extra| Self {
            names: [variables, &[extra.name()]].concat(),
            extras: vec![extra],
            ..self.clone()
        };
        self.fluid.extras().iter().filter(is_known).map(alone).collect()
    }

    /// A state with its extras after it.
    pub(crate) fn extended(&self, mut state: Vec<f64>, bed: f64) -> Vec<f64> {
        for &extra in &self.extras {
            state.push(self.fluid.extra(extra, &state, bed));
        }
        state
    }

    /// What a gauge at `x` reads.
    pub(crate) fn sample(&self, simulation: &Simulation, x: f64) -> Vec<f64> {
        let bed = simulation.bed().map_or(0.0, |bed| simulation.grid().interpolate(bed, x));
        self.extended(simulation.sample(x), bed)
    }

    /// For each wave that is a shock, the name `mach` or `froude` and that number of the fluid that enters it.
    pub fn shock_strengths(&self, solution: &RiemannSolution) -> Vec<Option<(&'static str, f64)>> {
        let waves = solution.waves().iter().zip(solution.states().windows(2));
        waves
            .map(|(wave, sides)| {
                let strength = || self.fluid.shock_strength([&sides[0], &sides[1]], wave.speeds[0]);
                (wave.kind == WaveKind::Shock).then(strength).flatten()
            })
            .collect()
    }
}

impl std::fmt::Debug for Columns {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Columns").field(&self.names).finish()
    }
}
