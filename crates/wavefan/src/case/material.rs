//! A fluid's law: that of `[system]`, or one of those in `[materials]`.

use super::document::{Node, Place, Value};
use super::fluid::{Fluid, Gas, Thermal};
use super::section::Section;
use super::text;
use crate::error::Error;
use wavefan_core::Model;
use wavefan_core::systems::{
    Burgers, EquationOfState, Euler, Jwl, Mhd, NobleAbel, ParameterError, Polytropic, Relativistic,
    ShallowWater,
};

/// The keys of an equation of state.
const KEYS: [&str; 5] = ["gamma", "p_inf", "covolume", "jwl", "gas_constant"];
const JWL_KEYS: [&str; 6] = ["a", "b", "r1", "r2", "rho0", "omega"];
const MAX_MATERIALS: usize = 100;

pub(crate) struct Material {
    /// As written in `[materials]`. The one fluid of a case without that table has none.
    pub name: Option<String>,
    pub model: Model,
    /// Every constant by name, defaults included.
    pub constants: Vec<(&'static str, f64)>,
    pub(super) fluid: Fluid,
    pub(super) place: Place,
}

/// The `[materials]` table, beside the `keys` of the `system` with this name.
pub(super) fn read_table(node: &Node, system: &str, keys: &Section) -> Result<Vec<Material>, Error> {
    if system != "euler" {
        return Err(node.place.error(format!("[materials] is for the euler system, not for {system}")));
    }
    if let Some(key) = KEYS.iter().find(|key| keys.get(key).is_some()) {
        return Err(keys
            .place_of_key(key)
            .error(format!("with [materials], `{key}` belongs to each material, and not in [system]")));
    }
    let entries = match &node.value {
        Value::Table(entries) if !entries.is_empty() => entries,
        _ => {
            return Err(node.place.error("[materials] must be a table of names, like air = { gamma = 1.4 }"));
        }
    };
    let read = |(index, (key, place, node)): (usize, &(String, Place, Node))| {
        let name = place.spelling(key);
        if index == MAX_MATERIALS {
            return Err(place.error(format!("a case may have at most {MAX_MATERIALS} materials")));
        }
        if name.trim().is_empty() || name.contains(char::is_control) {
            return Err(place.error("a material's name must not be blank, or have control characters"));
        }
        let law = Material::read(system, &node.section(&format!("the material `{name}`"), &KEYS)?)?;
        Ok(Material { name: Some(name.into()), place: place.clone(), ..law })
    };
    entries.iter().enumerate().map(read).collect()
}

/// The index of the material that `node` names, in any letter case.
pub(super) fn find(materials: &[Material], node: &Node) -> Result<usize, Error> {
    let names = names(materials);
    if names.is_empty() {
        return Err(node.place.error("`material` needs a [materials] table that defines it"));
    }
    let Value::Text(word) = &node.value else {
        return Err(node.place.error(format!("expected a material's name in quotes: {}", names.join(", "))));
    };
    names.iter().position(|name| name.to_lowercase() == word.to_lowercase()).ok_or_else(|| {
        node.place.error(format!("unknown material `{word}`; {}", text::suggestion(word, &names)))
    })
}

/// Empty without `[materials]`.
pub(super) fn names(materials: &[Material]) -> Vec<&str> {
    materials.iter().filter_map(|material| material.name.as_deref()).collect()
}

impl Material {
    /// The law that `section` gives to the `system` with this name.
    pub(super) fn read(system: &str, section: &Section) -> Result<Self, Error> {
        let mut constants = Constants { section, found: Vec::new() };
        let law = match system {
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
        Ok(Self { name: None, model, constants: constants.found, fluid, place: section.place.clone() })
    }

    /// That of a system which has no fluid that a case knows of.
    pub(super) fn other(model: Model, place: &Place) -> Self {
        Self { name: None, model, constants: Vec::new(), fluid: Fluid::Other, place: place.clone() }
    }

    pub(crate) fn constant(&self, name: &str) -> Option<f64> {
        self.constants.iter().find(|constant| constant.0 == name).map(|constant| constant.1)
    }

    /// The law for the temperature, which `place` asks for.
    pub(super) fn thermal(&self, place: &Place) -> Result<Thermal, Error> {
        self.fluid.thermal().ok_or_else(|| {
            let cause = match (&self.name, self.constant("omega").is_some()) {
                (None, true) => "is not defined for a JWL gas".into(),
                (None, false) => "needs `gas_constant` in [system]".into(),
                (Some(name), true) => format!("is not defined for `{name}`, which is a JWL gas"),
                (Some(name), false) => format!("needs `gas_constant` in the material `{name}`"),
            };
            place.error(format!("the temperature `T` {cause}"))
        })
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
