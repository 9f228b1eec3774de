//! The `[[initial]]` pieces.

use super::document::{Node, Place};
use super::field::{CHECKED_POINTS, Context, Field};
use super::material;
use super::piston::PistonSpec;
use super::region::Region;
use super::section::Section;
use super::state::{self, StateReader};
use super::system::SystemSpec;
use crate::error::Error;
use wavefan_core::{Grid, Model, Point, SolveError};

#[derive(Clone)]
pub(crate) struct Piece {
    /// Infinite for the last piece, and on a mesh.
    pub until: f64,
    /// On a mesh, where it holds unless an earlier one does. The last piece has none.
    pub(super) region: Option<Region>,
    pub fields: Vec<Field>,
    /// Its index among the system's materials.
    pub material: usize,
    pub place: Place,
}

/// The keys of each piece, and the material that it names.
fn sections<'a>(node: &'a Node, system: &SystemSpec) -> Result<Vec<(Section<'a>, Option<usize>)>, Error> {
    let nodes = node.tables()?;
    if nodes.is_empty() {
        return Err(node.place.error("the initial data need at least one piece"));
    }
    let keys = [&system.variables, state::alternatives(system), &["until", "where", "material"]].concat();
    let read = |node: &'a Node| {
        let section = node.section("[[initial]]", &keys)?;
        if system.dimensions == 1 && section.get("where").is_some() {
            return Err(section
                .place_of_key("where")
                .error("`where` needs a [grid] with `y`; in one dimension a piece ends at `until`"));
        }
        let named =
            section.get("material").map(|name| material::find(&system.materials, name)).transpose()?;
        Ok((section, named))
    };
    nodes.iter().map(read).collect()
}

/// The materials on the two sides of the first break, found without reading any data.
pub(super) fn first_materials(node: Option<&Node>, system: &SystemSpec) -> Result<[usize; 2], Error> {
    let Some(node) = node.filter(|_| system.materials.len() > 1) else { return Ok([0; 2]) };
    let sections = sections(node, system)?;
    let [left, right] = [0, 1].map(|index| sections.get(index).and_then(|section| section.1));
    // A vacuum has no waves, so any material will do for it.
    Ok([left.or(right), right.or(left)].map(Option::unwrap_or_default))
}

pub(super) fn read(
    node: &Node,
    system: &SystemSpec,
    pistons: &[PistonSpec],
    context: Context,
) -> Result<Vec<Piece>, Error> {
    let sections = sections(node, system)?;
    if context.mesh.is_some() {
        let piece = |(index, (section, _)): (usize, &(Section, _))| {
            read_on_mesh(section, index + 1 == sections.len(), system, context)
        };
        return sections.iter().enumerate().map(piece).collect();
    }
    let mut pieces: Vec<Piece> = Vec::new();
    let mut later =
        sections.iter().enumerate().filter_map(|(index, section)| Some((index, section.1?))).peekable();
    for (index, (section, named)) in sections.iter().enumerate() {
        let until = match (section.get("until"), index + 1 == sections.len()) {
            (None, true) => f64::INFINITY,
            (Some(until), true) => {
                return Err(until
                    .place
                    .error("the last piece runs to the end of the grid, so it has no `until`"));
            }
            (_, false) => section.require("until")?.number()?,
        };
        let is_inside =
            |grid: Grid| until == f64::INFINITY || (grid.face(0) < until && until < grid.face(grid.cells()));
        if pieces.last().is_some_and(|previous| until <= previous.until) {
            return Err(section.place_of("until").error("the pieces must be in order from left to right"));
        }
        if !context.grid.is_none_or(is_inside) {
            return Err(section
                .place_of("until")
                .error("this break lies outside the grid, so a piece would have no effect"));
        }
        let is_vacuum = || section.get("rho").is_some_and(|rho| rho.number().is_ok_and(|rho| rho == 0.0));
        if named.is_none() && system.materials.len() > 1 && !is_vacuum() {
            let names = material::names(&system.materials).join(", ");
            return Err(section.place.error(format!("this piece needs its `material`, one of: {names}")));
        }
        later.next_if(|next| next.0 == index);
        // A vacuum takes the material of a neighbour, and of one that can flow into it if there is a choice.
        let (previous, next) = (pieces.last(), later.peek().map(|next| next.1));
        let open = previous.filter(|previous| pistons.iter().all(|piston| piston.at != previous.until));
        let [open, previous] = [open, previous].map(|piece| piece.map(|piece| piece.material));
        let material = named.or(open).or(next).or(previous).unwrap_or(0);
        let (law, bed) = (&system.materials[material], system.bed.clone());
        let fields =
            StateReader { system, material: law, section, axis: "x", normal: 0, bed, context }.whole()?;
        pieces.push(Piece { until, region: None, fields, material, place: section.place.clone() });
    }
    Ok(pieces)
}

fn read_on_mesh(
    section: &Section,
    is_last: bool,
    system: &SystemSpec,
    context: Context,
) -> Result<Piece, Error> {
    section.exclusive("where", &["until"])?;
    let region = match (section.get("where"), section.get("until")) {
        (Some(node), _) | (_, Some(node)) if is_last => {
            return Err(node
                .place
                .error("the last piece fills the rest of the grid, so it has no `where` or `until`"));
        }
        (Some(node), _) => Some(Region::read(node, "x", context)?),
        (_, Some(node)) => Some(Region::before(node.number()?, &node.place)),
        _ if is_last => None,
        _ => return Err(section.place.error("each piece but the last needs `where`")),
    };
    let (material, bed) = (&system.materials[0], system.bed.clone());
    let fields = StateReader { system, material, section, axis: "x", normal: 0, bed, context }.whole()?;
    Ok(Piece { until: f64::INFINITY, region, fields, material: 0, place: section.place.clone() })
}

/// The part of the grid that each piece covers.
pub(crate) fn spans<'a>(pieces: &'a [Piece], grid: &Grid) -> impl Iterator<Item = (&'a Piece, f64, f64)> {
    let (start, end) = (grid.face(0), grid.face(grid.cells()));
    pieces.iter().scan(start, move |from, piece| {
        Some((piece, std::mem::replace(from, piece.until), piece.until.min(end)))
    })
}

/// A state that needs no allocation, since boundaries make one in every step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct State {
    values: [f64; 8],
    len: usize,
}

impl AsRef<[f64]> for State {
    fn as_ref(&self) -> &[f64] {
        &self.values[..self.len]
    }
}

impl State {
    fn of(fields: &[Field], value: impl Fn(&Field) -> f64) -> Self {
        Self { values: std::array::from_fn(|v| fields.get(v).map_or(0.0, &value)), len: fields.len() }
    }
}

pub(crate) fn state_at(fields: &[Field], x: f64) -> State {
    State::of(fields, |field| field.at(x))
}

pub(super) fn state_at_point(fields: &[Field], point: Point) -> State {
    State::of(fields, |field| field.at_point(point, 0.0))
}

/// Checks the state that `fields` give at a `place` like `x = 0.5`, and blames the field at fault.
pub(super) fn check_state(
    model: &Model,
    fields: &[Field],
    state: &[f64],
    place: &dyn Fn() -> String,
) -> Result<(), Error> {
    let blame = |variable: usize, fault: &dyn std::fmt::Display| {
        let field = &fields[variable];
        let place = if field.as_constant().is_some() { String::new() } else { format!(" at {}", place()) };
        Err(field.place.error(format!("{fault}{place}{}", field.origin())))
    };
    // On a mesh, the velocities that a fluid carries follow its own.
    let carried = 2..2 + state.len() - model.variables().len();
    let own = |variable: usize| if variable < carried.start { variable } else { variable + carried.len() };
    let line: [f64; 8] = std::array::from_fn(|variable| state.get(own(variable)).copied().unwrap_or(0.0));
    match model.check(&line[..model.variables().len()]) {
        Err(SolveError::Inadmissible(fault)) => blame(own(fault.variable), &fault),
        Err(other) => Err(other.into()),
        Ok(()) => match carried.clone().find(|&variable| !state[variable].is_finite()) {
            Some(variable) => {
                blame(variable, &format!("a velocity must be finite, but is {}", state[variable]))
            }
            None => Ok(()),
        },
    }
}

/// Checks a state that varies over `from..to`.
pub(super) fn check_span(
    model: &Model,
    fields: &[Field],
    axis: &str,
    from: f64,
    to: f64,
) -> Result<(), Error> {
    fields.iter().try_for_each(|field| field.check_covers(from, to, axis == "x"))?;
    let count = if fields.iter().all(|field| field.as_constant().is_some()) { 1 } else { CHECKED_POINTS };
    let evenly = (0..count).map(|i| from + (to - from) * (i as f64 + 0.5) / count as f64);
    let rows = fields.iter().flat_map(|field| field.rows(from, to));
    evenly.chain(rows).try_for_each(|at| {
        check_state(model, fields, state_at(fields, at).as_ref(), &|| format!("{axis} = {at:.6}"))
    })
}
