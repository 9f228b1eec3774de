//! A whole state, from its variables or from the quantities that may stand for them.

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

    /// One variable, however it is given. The relativistic tangential velocity may be left out.
    pub(super) fn variable(&self, name: &str) -> Result<Field, Error> {
        let (section, has) = (self.section, |key| self.section.get(key).is_some());
        match name {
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
            "u" if has("q") => {
                section.exclusive("u", &["q"])?;
                Ok(Field::derived(
                    Relation::Velocity,
                    [self.field("q")?, self.variable("h")?],
                    section.place_of("q"),
                ))
            }
            "v" if self.system.name == "relativistic" && !has("v") => Ok(Field::constant(0.0, section.place)),
            _ => self.field(name),
        }
    }

    pub(super) fn whole(&self) -> Result<Vec<Field>, Error> {
        self.system.model.variables().iter().map(|name| self.variable(name)).collect()
    }
}
