//! A whole state, from its variables or from the quantities that may stand for them.

use super::document::Value;
use super::field::{Context, Field};
use super::fluid::{Fluid, Relation};
use super::material::Material;
use super::section::Section;
use super::system::SystemSpec;
use crate::error::Error;

/// The keys that may stand for variables.
pub(super) fn alternatives(system: &SystemSpec) -> &'static [&'static str] {
    match system.fluid() {
        Fluid::Gas(_) => &["T"],
        Fluid::Water { .. } => &["level", "q"],
        Fluid::Other => &[],
    }
}

/// Reads the keys of one piece or boundary as functions of `axis`.
pub(super) struct StateReader<'a> {
    pub system: &'a SystemSpec,
    pub material: &'a Material,
    pub section: &'a Section<'a>,
    pub axis: &'a str,
    /// The axis whose velocity must be given, and along which a single `q` points.
    pub normal: usize,
    /// The bed under that piece or boundary.
    pub bed: Option<Field>,
    pub context: Context<'a>,
}

impl StateReader<'_> {
    pub(super) fn field(&self, key: &str) -> Result<Field, Error> {
        Ok(Field::read(self.section.require(key)?, key, self.axis, self.context)?.on_cells(self.context.grid))
    }

    /// The depth that the key `level` gives.
    pub(super) fn depth_under_level(&self) -> Result<Field, Error> {
        let bed = self.bed.clone().unwrap_or_else(|| Field::constant(0.0, self.section.place));
        Ok(Field::derived(Relation::Depth, [self.field("level")?, bed], self.section.place_of("level")))
    }

    /// The discharge along an axis, if `q` gives it.
    fn discharge(&self, axis: usize) -> Result<Option<Field>, Error> {
        let (Some(node), dimensions) = (self.section.get("q"), self.system.dimensions) else {
            return Ok(None);
        };
        match &node.value {
            Value::List(_) if dimensions > 1 => {
                Field::read(&node.components("q", dimensions)?[axis], "q", self.axis, self.context).map(Some)
            }
            _ => (axis == self.normal).then(|| self.field("q")).transpose(),
        }
    }

    /// The velocity along an axis.
    fn velocity(&self, name: &str, axis: usize) -> Result<Field, Error> {
        match self.discharge(axis)? {
            Some(discharge) => {
                self.section.exclusive(name, &["q"])?;
                Ok(Field::derived(
                    Relation::Velocity,
                    [discharge, self.variable("h")?],
                    self.section.place_of("q"),
                ))
            }
            None if axis != self.normal && self.section.get(name).is_none() => {
                Ok(Field::constant(0.0, self.section.place))
            }
            None => self.field(name),
        }
    }

    /// One variable, however it is given. A tangential velocity may be left out, except with a magnetic field.
    pub(super) fn variable(&self, name: &str) -> Result<Field, Error> {
        let (section, has) = (self.section, |key| self.section.get(key).is_some());
        match name {
            _ if self.system.custom.is_some() => self.field(name),
            "rho" | "p" if has("T") => {
                let (place, other) = (section.place_of_key("T"), if name == "p" { "rho" } else { "p" });
                let gas = self.material.thermal(place)?;
                if has("rho") == has("p") {
                    return Err(
                        place.error("give `T` in place of either `rho` or `p`, and the other as well")
                    );
                }
                if has(name) {
                    return self.field(name);
                }
                let relation = if name == "p" { Relation::Pressure(gas) } else { Relation::Density(gas) };
                Ok(Field::derived(relation, [self.field(other)?, self.field("T")?], section.place_of("T")))
            }
            "h" if has("level") => section.exclusive("h", &["level"]).and_then(|()| self.depth_under_level()),
            "u" | "v" | "w" if !["mhd", "burgers"].contains(&self.system.name) => {
                self.velocity(name, usize::from(name != "u") + usize::from(name == "w"))
            }
            _ => self.field(name),
        }
    }

    pub(super) fn whole(&self) -> Result<Vec<Field>, Error> {
        self.system.variables.iter().map(|name| self.variable(name)).collect()
    }
}
