//! The `[system]` table.

use super::document::Node;
use super::field::{Context, Field};
use super::section::Section;
use crate::error::Error;
use wavefan_core::Model;
use wavefan_core::systems::{
    Burgers, Euler, Jwl, Mhd, NobleAbel, ParameterError, Polytropic, Relativistic, ShallowWater,
};

const EULER_KEYS: &[&str] = &["name", "gamma", "p_inf", "covolume", "jwl", "area", "geometry"];
const JWL_KEYS: [&str; 6] = ["a", "b", "r1", "r2", "rho0", "omega"];

/// Each system's name, its keys, and the boundary kinds that it adds to those of all.
type Entry = (&'static str, &'static [&'static str], &'static [&'static str]);
const SYSTEMS: &[Entry] = &[
    ("euler", EULER_KEYS, &["reservoir", "pressure"]),
    ("shallow-water", &["name", "gravity", "bed"], &["discharge", "depth"]),
    ("burgers", &["name"], &[]),
    ("relativistic", &["name", "gamma"], &["pressure"]),
    ("mhd", &["name", "gamma", "bx"], &[]),
];

pub(crate) struct SystemSpec {
    pub name: &'static str,
    pub model: Model,
    /// Every constant by name, defaults included.
    pub constants: Vec<(&'static str, f64)>,
    pub area: Option<Field>,
    /// Whether x is a radius.
    pub is_radial: bool,
    pub bed: Option<Field>,
    pub(super) boundary_kinds: &'static [&'static str],
}

impl SystemSpec {
    pub(super) fn read(node: &Node, context: Context) -> Result<Self, Error> {
        let mut every_key: Vec<&str> = SYSTEMS.iter().flat_map(|system| system.1).copied().collect();
        every_key.sort_unstable();
        every_key.dedup();
        let (name, keys, boundary_kinds) =
            node.section("[system]", &every_key)?
                .require("name")?
                .choice("system", SYSTEMS, |system| system.0)?;
        let section = node.section(&format!("the {name} system"), keys)?;
        let mut constants = Constants { section: &section, found: Vec::new() };
        let model =
            match name {
                "euler" => euler(&mut constants)?,
                "shallow-water" => ShallowWater::new(constants.read("gravity", Some(9.81))?)
                    .map(wavefan_models::shallow_water),
                "relativistic" => {
                    Relativistic::new(constants.read("gamma", None)?).map(wavefan_models::relativistic)
                }
                "mhd" => Mhd::new(constants.read("gamma", None)?, constants.read("bx", None)?)
                    .map(wavefan_models::mhd),
                _ => Ok(wavefan_models::burgers(Burgers::new())),
            };
        let model = model.map_err(|error| {
            section.place_of(if section.get("jwl").is_some() { "jwl" } else { error.name }).error(error)
        })?;

        section.exclusive("area", &["geometry"])?;
        let field = |key| section.get(key).map(|node| Field::read(node, key, "x", context)).transpose();
        let shapes = [("planar", 0), ("cylindrical", 1), ("spherical", 2)];
        let power = section
            .get("geometry")
            .map_or(Ok(shapes[0]), |node| node.choice("geometry", &shapes, |shape| shape.0))?
            .1;
        let area =
            if power > 0 { Some(Field::power(power, section.place_of("geometry"))) } else { field("area")? };
        Ok(Self {
            name,
            model,
            constants: constants.found,
            area,
            is_radial: power > 0,
            bed: field("bed")?,
            boundary_kinds,
        })
    }

    pub(crate) fn constant(&self, name: &str) -> Option<f64> {
        self.constants.iter().find(|constant| constant.0 == name).map(|constant| constant.1)
    }

    /// The area at `x`; 1 without a duct.
    pub(crate) fn area_at(&self, x: f64) -> f64 {
        self.area.as_ref().map_or(1.0, |area| area.at(x))
    }

    /// Reads a whole state. The relativistic tangential velocity may be left out.
    pub(super) fn state(
        &self,
        section: &Section,
        variable: &str,
        context: Context,
    ) -> Result<Vec<Field>, Error> {
        let read = |key: &&str| match section.get(key) {
            None if self.name == "relativistic" && *key == "v" => Ok(Field::constant(0.0, section.place)),
            _ => Field::read(section.require(key)?, key, variable, context),
        };
        self.model.variables().iter().map(read).collect()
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

fn euler(constants: &mut Constants) -> Result<Result<Model, ParameterError>, Error> {
    constants.section.exclusive("jwl", &["gamma", "p_inf", "covolume"])?;
    if let Some(node) = constants.section.get("jwl") {
        let (section, mut values) = (node.section("`jwl`", &JWL_KEYS)?, [0.0; 6]);
        for (key, value) in JWL_KEYS.into_iter().zip(&mut values) {
            *value = section.require(key)?.number()?;
            constants.found.push((key, *value));
        }
        let [a, b, r1, r2, rho0, omega] = values;
        return Ok(Jwl::new(a, b, r1, r2, rho0, omega).map(|law| wavefan_models::jwl(Euler::new(law))));
    }
    let gas = Polytropic::stiffened(constants.read("gamma", Some(1.4))?, constants.read("p_inf", Some(0.0))?);
    Ok(match constants.read("covolume", Some(0.0))? {
        0.0 => gas.map(|gas| wavefan_models::polytropic(Euler::new(gas))),
        covolume => gas
            .and_then(|gas| NobleAbel::new(gas, covolume))
            .map(|gas| wavefan_models::noble_abel(Euler::new(gas))),
    })
}
