//! The `[system]` table.

use super::document::{Node, Place};
use super::field::{Context, Field};
use super::fluid::{Fluid, Gas, Thermal};
use super::section::Section;
use super::source::SourceSpec;
use crate::error::Error;
use wavefan_core::Model;
use wavefan_core::systems::{
    Burgers, EquationOfState, Euler, Jwl, Mhd, NobleAbel, ParameterError, Polytropic, Relativistic,
    ShallowWater,
};

const EULER_KEYS: &[&str] = &[
    "name",
    "gamma",
    "p_inf",
    "covolume",
    "jwl",
    "gas_constant",
    "area",
    "geometry",
    "acceleration",
    "darcy",
    "diameter",
];
const WATER_KEYS: &[&str] = &["name", "gravity", "bed", "width", "manning", "darcy", "chezy"];
const JWL_KEYS: [&str; 6] = ["a", "b", "r1", "r2", "rho0", "omega"];

/// Each system's name, its keys, and the boundary kinds that it adds to those of all.
type Entry = (&'static str, &'static [&'static str], &'static [&'static str]);
const SYSTEMS: &[Entry] = &[
    ("euler", EULER_KEYS, &["reservoir", "pressure", "flow"]),
    ("shallow-water", WATER_KEYS, &["discharge", "depth", "level", "flow"]),
    ("burgers", &["name"], &[]),
    ("relativistic", &["name", "gamma", "gas_constant"], &["pressure"]),
    ("mhd", &["name", "gamma", "bx", "gas_constant", "acceleration"], &[]),
];

pub(crate) struct SystemSpec {
    pub name: &'static str,
    pub model: Model,
    /// Every constant by name, defaults included.
    pub constants: Vec<(&'static str, f64)>,
    /// That of a duct, or the width of a channel.
    pub area: Option<Field>,
    /// If x is a radius, the power of it that the area is. Otherwise 0.
    pub radial_power: i32,
    pub bed: Option<Field>,
    pub source: SourceSpec,
    pub(super) fluid: Fluid,
    pub(super) boundary_kinds: &'static [&'static str],
}

impl SystemSpec {
    /// Without a `context`, the area, the bed and the source are left out. `source` is the table of that name.
    pub(super) fn read(node: &Node, source: Option<&Node>, context: Option<Context>) -> Result<Self, Error> {
        let mut every_key: Vec<&str> = SYSTEMS.iter().flat_map(|system| system.1).copied().collect();
        every_key.sort_unstable();
        every_key.dedup();
        let (name, keys, boundary_kinds) =
            node.section("[system]", &every_key)?
                .require("name")?
                .choice("system", SYSTEMS, |system| system.0)?;
        let section = node.section(&format!("the {name} system"), keys)?;
        let mut constants = Constants { section: &section, found: Vec::new() };
        let law = match name {
            "euler" => euler(&mut constants)?,
            "shallow-water" => {
                let gravity = constants.read("gravity", Some(9.81))?;
                ShallowWater::new(gravity)
                    .map(|water| (wavefan_models::shallow_water(water), Fluid::Water { gravity }))
            }
            "relativistic" => {
                let gamma = constants.read("gamma", None)?;
                Relativistic::new(gamma).and_then(|system| {
                    let mut gas = Gas::new(Polytropic::ideal(gamma)?, 3);
                    gas.is_relativistic = true;
                    Ok((wavefan_models::relativistic(system), Fluid::Gas(gas)))
                })
            }
            "mhd" => {
                let gamma = constants.read("gamma", None)?;
                Mhd::new(gamma, constants.read("bx", None)?).and_then(|system| {
                    Ok((wavefan_models::mhd(system), Fluid::Gas(Gas::new(Polytropic::ideal(gamma)?, 4))))
                })
            }
            _ => Ok((wavefan_models::burgers(Burgers::new()), Fluid::Other)),
        };
        let (model, mut fluid) = law.map_err(|error| {
            section.place_of(if section.get("jwl").is_some() { "jwl" } else { error.name }).error(error)
        })?;
        if let (Fluid::Gas(gas), Some(node)) = (&mut fluid, section.get("gas_constant")) {
            let [p_inf, covolume] = ["p_inf", "covolume"].map(|key| section.number_or(key, 0.0));
            let gas_constant = constants.read("gas_constant", None)?;
            if gas_constant <= 0.0 {
                return Err(node
                    .place
                    .error(format!("`gas_constant` must be positive, but is {gas_constant}")));
            }
            gas.thermal = Some(Thermal { gas_constant, p_inf: p_inf?, covolume: covolume? });
        }

        section.exclusive("area", &["geometry"])?;
        let field = |key| {
            section
                .get(key)
                .zip(context)
                .map(|(node, context)| Field::read(node, key, "x", context))
                .transpose()
        };
        let shapes = [("planar", 0), ("cylindrical", 1), ("spherical", 2)];
        let power = section
            .get("geometry")
            .map_or(Ok(shapes[0]), |node| node.choice("geometry", &shapes, |shape| shape.0))?
            .1;
        let area = if power > 0 {
            Some(Field::power(power, section.place_of("geometry")))
        } else {
            field("area")?.or(field("width")?)
        };
        let system = Self {
            name,
            model,
            constants: constants.found,
            area,
            radial_power: power,
            fluid,
            bed: field("bed")?,
            boundary_kinds,
            source: SourceSpec::default(),
        };
        let source =
            context.map(|context| SourceSpec::read(&section, source, &system, context)).transpose()?;
        Ok(Self { source: source.unwrap_or_default(), ..system })
    }

    pub(crate) fn constant(&self, name: &str) -> Option<f64> {
        self.constants.iter().find(|constant| constant.0 == name).map(|constant| constant.1)
    }

    /// What the key for the area is called.
    pub(super) fn area_name(&self) -> &'static str {
        if let Fluid::Water { .. } = self.fluid { "width" } else { "area" }
    }

    /// The area at `x`; 1 without a duct.
    pub(crate) fn area_at(&self, x: f64) -> f64 {
        self.area.as_ref().map_or(1.0, |area| area.at(x))
    }

    /// The height of the bed at `x`; 0 without one.
    #[cfg(feature = "cli")]
    pub(crate) fn bed_at(&self, x: f64) -> f64 {
        self.bed.as_ref().map_or(0.0, |bed| bed.at(x))
    }

    /// The law for the temperature, which `place` asks for.
    pub(super) fn thermal(&self, place: &Place) -> Result<Thermal, Error> {
        let cause = if self.constant("omega").is_some() {
            "is not defined for a JWL gas"
        } else {
            "needs `gas_constant` in [system]"
        };
        self.fluid.thermal().ok_or_else(|| place.error(format!("the temperature `T` {cause}")))
    }
}

struct Constants<'a> {
    section: &'a Section<'a>,
    found: Vec<(&'static str, f64)>,
}

impl Constants<'_> {
    fn read(&mut self, key: &'static str, default: Option<f64>) -> Result<f64, Error> {
        let value = match default {
            Some(default) => self.section.number_or(key, default)?,
            None => self.section.require(key)?.number()?,
        };
        self.found.push((key, value));
        Ok(value)
    }
}

fn euler(constants: &mut Constants) -> Result<Result<(Model, Fluid), ParameterError>, Error> {
    fn with_fluid<L: EquationOfState>(law: L, model: fn(Euler<L>) -> Model) -> (Model, Fluid) {
        (model(Euler::new(law.clone())), Fluid::Gas(Gas::new(law, 2)))
    }
    constants.section.exclusive("jwl", &["gamma", "p_inf", "covolume", "gas_constant"])?;
    if let Some(node) = constants.section.get("jwl") {
        let (section, mut values) = (node.section("`jwl`", &JWL_KEYS)?, [0.0; 6]);
        for (key, value) in JWL_KEYS.into_iter().zip(&mut values) {
            *value = section.require(key)?.number()?;
            constants.found.push((key, *value));
        }
        let [a, b, r1, r2, rho0, omega] = values;
        return Ok(Jwl::new(a, b, r1, r2, rho0, omega).map(|law| with_fluid(law, wavefan_models::jwl)));
    }
    let gas = Polytropic::stiffened(constants.read("gamma", Some(1.4))?, constants.read("p_inf", Some(0.0))?);
    Ok(match constants.read("covolume", Some(0.0))? {
        0.0 => gas.map(|gas| with_fluid(gas, wavefan_models::polytropic)),
        covolume => gas
            .and_then(|gas| NobleAbel::new(gas, covolume))
            .map(|gas| with_fluid(gas, wavefan_models::noble_abel)),
    })
}
