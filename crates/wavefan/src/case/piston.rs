//! The `[[piston]]` tables.

use super::document::{Node, Place};
use super::field::{Context, Field};
use crate::error::Error;
use wavefan_core::Piston;

const MAX_PISTONS: usize = 1000;

pub(crate) struct PistonSpec {
    pub at: f64,
    pub(super) drive: Drive,
    pub(super) burst: Option<f64>,
    pub place: Place,
}

pub(super) enum Drive {
    Velocity(Field),
    Mass(f64),
}

pub(super) fn read(node: &Node, context: Context) -> Result<Vec<PistonSpec>, Error> {
    let nodes = node.tables()?;
    if let Some(surplus) = nodes.get(MAX_PISTONS) {
        return Err(surplus.place.error(format!("a case may have at most {MAX_PISTONS} pistons")));
    }
    nodes.iter().map(|node| PistonSpec::read(node, context)).collect()
}

impl PistonSpec {
    fn read(node: &Node, context: Context) -> Result<Self, Error> {
        let section = node.section("[[piston]]", &["at", "u", "mass", "burst"])?;
        section.exclusive("u", &["mass"])?;
        let positive = |key: &str| match section.get(key).map(Node::number).transpose()? {
            Some(value) if value <= 0.0 => {
                Err(section.place_of(key).error(format!("`{key}` must be positive, but is {value}")))
            }
            value => Ok(value),
        };
        let (at, burst) = (section.require("at")?.number()?, positive("burst")?);
        let drive = match (section.get("u"), positive("mass")?) {
            (Some(velocity), _) => {
                Drive::Velocity(Field::read(velocity, "u", "t", Context { origin: at, ..context })?)
            }
            (None, Some(mass)) => Drive::Mass(mass),
            (None, None) if burst.is_some() => Drive::Velocity(Field::constant(0.0, &node.place)),
            (None, None) => {
                return Err(node
                    .place
                    .error("[[piston]] needs its velocity `u`, its `mass`, or for a diaphragm `burst`"));
            }
        };
        Ok(Self { at, drive, burst, place: node.place.clone() })
    }

    /// Its velocity as a function of t, if that is given.
    pub(super) fn velocity(&self) -> Option<&Field> {
        if let Drive::Velocity(velocity) = &self.drive { Some(velocity) } else { None }
    }

    /// Checks a given velocity up to the time `end`.
    pub(super) fn check(&self, end: f64) -> Result<(), Error> {
        let Some(velocity) = self.velocity() else { return Ok(()) };
        velocity.check_covers(0.0, end, false)?;
        velocity.check_values(("t", 0.0, end), &|_| true, "a piston's velocity must be finite")
    }

    pub(super) fn build(&self) -> Piston {
        let piston = match &self.drive {
            Drive::Velocity(velocity) => {
                let velocity = velocity.clone();
                Piston::driven(self.at, move |t| velocity.at(t))
            }
            Drive::Mass(mass) => Piston::free(self.at, *mass),
        };
        self.burst.into_iter().fold(piston, Piston::bursting)
    }
}
