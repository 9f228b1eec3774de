//! The `[boundary]` table.

use super::document::{Node, Place, Value};
use super::field::{Context, Field, next_break};
use super::fluid::{Fluid, Relation, Thermal};
use super::grid;
use super::initial::{check_span, state_at};
use super::material::Material;
use super::state::{self, StateReader};
use super::system::SystemSpec;
use crate::error::Error;
use std::sync::Arc;
use wavefan_core::{Boundary, MeshSide, Point};

#[derive(Clone)]
pub(crate) struct BoundarySpec {
    pub kind: &'static str,
    /// A whole state for `inflow` and `reservoir`; otherwise the one value, if any. A `flow` of gas may
    /// have the density or the temperature of what enters after its rate.
    pub values: Vec<Field>,
    /// The variable that a `pressure`, `depth` or `level` boundary holds.
    held: Option<usize>,
    /// The law for that temperature, and the direction in which a flow enters.
    thermal: Option<Thermal>,
    inward: f64,
    pub place: Place,
}

fn keys_of<'a>(kind: &str, system: &'a SystemSpec) -> &'a [&'static str] {
    match kind {
        "inflow" => &system.variables,
        "reservoir" => &["rho", "p"],
        "pressure" => &["p"],
        "discharge" => &["q"],
        "flow" => &["rate"],
        "depth" => &["h"],
        "level" => &["level"],
        _ => &[],
    }
}

/// What the `[boundary]` table gives for each side in so many `dimensions`.
pub(super) fn sides(table: &Node, dimensions: usize) -> Result<Vec<&Node>, Error> {
    let names: Vec<&str> = MeshSide::ALL.iter().map(|side| side.name()).collect();
    let section = table.section("[boundary]", &[&names[..], &["all"]].concat())?;
    if let Some(side) = MeshSide::ALL[2 * dimensions..].iter().find(|side| section.get(side.name()).is_some())
    {
        let (name, axis) = (side.name(), wavefan_core::Mesh::AXES[side.axis()]);
        return Err(section
            .place_of_key(name)
            .error(format!("`{name}` is an end of {axis}, but the [grid] has no `{axis}`")));
    }
    let given = |name: &&str| {
        let missing = || {
            section.place.error(format!("[boundary] needs `{name}`, or `all` for each side that is left out"))
        };
        section.get(name).or(section.get("all")).ok_or_else(missing)
    };
    names[..2 * dimensions].iter().map(given).collect()
}

impl BoundarySpec {
    pub(super) fn outflow(place: &Place) -> Self {
        Self {
            kind: "outflow",
            values: Vec::new(),
            held: None,
            thermal: None,
            inward: 0.0,
            place: place.clone(),
        }
    }

    /// `material` is that next to the `side`.
    pub(super) fn read(
        node: &Node,
        side: MeshSide,
        system: &SystemSpec,
        material: &Material,
        context: Context,
    ) -> Result<Self, Error> {
        let kinds = [&["outflow", "wall", "periodic", "inflow"], system.boundary_kinds].concat();
        let what = format!("{} boundary", system.name);
        if !matches!(node.value, Value::Table(_)) {
            let kind = node.choice(&what, &kinds, |kind| kind)?;
            let keys: Vec<String> = keys_of(kind, system).iter().map(|key| format!("{key} = ...")).collect();
            if !keys.is_empty() {
                return Err(node.place.error(format!(
                    "this boundary needs values: {{ kind = \"{kind}\", {} }}",
                    keys.join(", ")
                )));
            }
            return Ok(Self { kind, ..Self::outflow(&node.place) });
        }
        let common = &["kind", "where"][..system.dimensions.min(2)];
        let any_key = [common, &["rho", "p", "T", "q", "h", "level", "rate"], &system.variables].concat();
        let kind =
            node.section("a boundary", &any_key)?.require("kind")?.choice(&what, &kinds, |kind| kind)?;
        let keys = keys_of(kind, system);
        let others = match (kind, system.fluid()) {
            ("inflow" | "reservoir", _) => state::alternatives(system),
            ("flow", Fluid::Gas(_)) => &["rho", "T"],
            _ => &[],
        };
        let section = node.section(&format!("the {kind} boundary"), &[keys, others, common].concat())?;
        let end = side as usize % 2;
        let context = Context { origin: context.grid.map_or(0.0, |grid| grid::ends(&grid)[end]), ..context };
        let bed = system.bed.as_ref().zip(context.grid).map(|(bed, grid)| match context.mesh {
            Some(_) => bed.clone(),
            None => Field::constant(bed.at(grid::just_inside(&grid, side)), &bed.place),
        });
        let reader =
            StateReader { system, material, section: &section, axis: "t", normal: side.axis(), bed, context };
        let values = match kind {
            "inflow" => reader.whole()?,
            "reservoir" => {
                let at_rest = |name: &&str| match *name {
                    "rho" | "p" => reader.variable(name),
                    _ => Ok(Field::constant(0.0, &node.place)),
                };
                system.variables.iter().map(at_rest).collect::<Result<_, _>>()?
            }
            "level" => vec![reader.depth_under_level()?],
            "flow" => {
                section.exclusive("rho", &["T"])?;
                let name = if others.is_empty() { "rate" } else { "mass_rate" };
                let entering =
                    others.iter().filter(|key| section.get(key).is_some()).map(|key| reader.field(key));
                // It is that through the whole patch, and so has no position.
                [Field::read(section.require("rate")?, name, "t", Context { mesh: None, ..context })]
                    .into_iter()
                    .chain(entering)
                    .collect::<Result<_, _>>()?
            }
            _ => keys.iter().map(|key| reader.field(key)).collect::<Result<_, _>>()?,
        };
        let thermal = section
            .get("T")
            .filter(|_| system.custom.is_none())
            .map(|_| material.thermal(section.place_of_key("T")))
            .transpose()?;
        let held = match kind {
            "pressure" => Some("p"),
            "depth" | "level" => Some("h"),
            _ => None,
        };
        let held = system.variables.iter().position(|&variable| Some(variable) == held);
        Ok(Self { kind, values, held, thermal, inward: [1.0, -1.0][end], place: node.place.clone() })
    }

    /// The boundary of one face of a mesh, whose values are functions of t alone.
    pub(super) fn on_face(&self, centre: Point, bed: f64) -> Self {
        let values = self.values.iter().map(|value| value.on_face(centre, bed)).collect();
        Self { values, place: self.place.clone(), ..*self }
    }

    /// Checks the values up to the time `end`. `inside` is the initial state of the `material` next to it.
    pub(super) fn check(&self, material: &Material, mut inside: Vec<f64>, end: f64) -> Result<(), Error> {
        let fields = match &self.values[..] {
            [] => return Ok(()),
            [rate, entering @ ..] if self.kind == "flow" => {
                return self.check_flow(rate, entering.first(), material, end);
            }
            [value] if self.kind != "inflow" => {
                // Any state will do to try the value in, as long as it is not empty.
                inside[0] = if inside[0] > 0.0 { inside[0] } else { f64::MIN_POSITIVE.sqrt() };
                let mut fields: Vec<Field> =
                    inside.iter().map(|&value| Field::constant(value, &self.place)).collect();
                fields[self.held.unwrap_or(1)] = value.clone();
                fields
            }
            values => values.to_vec(),
        };
        check_span(&material.model, &fields, "t", 0.0, end)
    }

    fn check_flow(
        &self,
        rate: &Field,
        entering: Option<&Field>,
        material: &Material,
        end: f64,
    ) -> Result<(), Error> {
        let span = ("t", 0.0, end);
        self.values.iter().try_for_each(|field| field.check_covers(0.0, end, false))?;
        rate.check_values(span, &|_| true, "the rate must be finite")?;
        match entering {
            Some(field) if self.thermal.is_some() => {
                field.check_values(span, &|value| value > 0.0, "`T` must be positive")
            }
            Some(field) => {
                let covolume = material.constant("covolume").unwrap_or(0.0);
                field.check_values(
                    span,
                    &|rho| rho > 0.0 && rho * covolume < 1.0,
                    "`rho` must be positive, and below 1/covolume",
                )
            }
            None if matches!(material.fluid, Fluid::Gas(_)) => {
                rate.check_values(span, &|rate| rate * self.inward <= 0.0, "").map_err(|_| {
                    self.place.error("gas enters here, so this boundary needs its `rho` or its `T`")
                })
            }
            None => Ok(()),
        }
    }

    pub(super) fn build(&self) -> Boundary {
        // A mesh has one for each face, so the values are shared.
        let values: Arc<[Field]> = self.values.clone().into();
        let fields = values.clone();
        let boundary = match (self.kind, self.held) {
            (_, Some(variable)) => Boundary::fixed(variable, move |t| values[0].at(t)),
            ("discharge", _) => Boundary::discharge(move |t| values[0].at(t)),
            ("flow", _) => match (values.get(1).cloned(), self.thermal) {
                (Some(given), thermal) => Boundary::flow_of(
                    move |t| values[0].at(t),
                    move |t, p| {
                        thermal.map_or(given.at(t), |gas| Relation::Density(gas).apply(p, given.at(t)))
                    },
                ),
                (None, _) => Boundary::flow(move |t| values[0].at(t)),
            },
            ("inflow", _) => Boundary::inflow(move |t| state_at(&values, t)),
            ("reservoir", _) => Boundary::reservoir(move |t| state_at(&values, t)),
            ("wall", _) => Boundary::wall(),
            ("periodic", _) => Boundary::periodic(),
            _ => Boundary::outflow(),
        };
        boundary.with_breaks(move |from, to| next_break(fields.iter(), from, to))
    }
}
