//! The `[[initial]]` pieces.

use super::document::{Node, Place};
use super::field::{CHECKED_POINTS, Context, Field};
use super::material;
use super::piston::PistonSpec;
use super::section::Section;
use super::state::{self, StateReader};
use super::system::SystemSpec;
use crate::error::Error;
use wavefan_core::{Grid, Model, SolveError};

pub(crate) struct Piece {
    /// Infinite for the last piece.
    pub until: f64,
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
    let keys = [system.model.variables(), state::alternatives(system), &["until", "material"]].concat();
    let read = |node: &'a Node| {
        let section = node.section("[[initial]]", &keys)?;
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
        let fields = StateReader { system, material: law, section, axis: "x", bed, context }.whole()?;
        pieces.push(Piece { until, fields, material, place: section.place.clone() });
    }
    Ok(pieces)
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

pub(crate) fn state_at(fields: &[Field], x: f64) -> State {
    State {
        values: std::array::from_fn(|v| fields.get(v).map_or(0.0, |field| field.at(x))),
        len: fields.len(),
    }
}

/// Checks the state that `fields` give at `axis = at`, and blames the field at fault.
pub(super) fn check_state(
    model: &Model,
    fields: &[Field],
    state: &[f64],
    axis: &str,
    at: f64,
) -> Result<(), Error> {
    match model.check(state) {
        Err(SolveError::Inadmissible(fault)) => {
            let field = &fields[fault.variable];
            let place =
                if field.as_constant().is_some() { String::new() } else { format!(" at {axis} = {at:.6}") };
            Err(field.place.error(format!("{fault}{place}{}", field.origin())))
        }
        other => Ok(other?),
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
    evenly.chain(rows).try_for_each(|at| check_state(model, fields, state_at(fields, at).as_ref(), axis, at))
}
