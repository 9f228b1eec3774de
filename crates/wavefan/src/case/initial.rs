//! The `[[initial]]` pieces.

use super::document::{Node, Place, Value};
use super::field::{CHECKED_POINTS, Context, Field};
use super::state::{self, StateReader};
use super::system::SystemSpec;
use crate::error::Error;
use wavefan_core::{Grid, Model, SolveError};

pub(crate) struct Piece {
    /// Infinite for the last piece.
    pub until: f64,
    pub fields: Vec<Field>,
    pub place: Place,
}

pub(super) fn read(node: &Node, system: &SystemSpec, context: Context) -> Result<Vec<Piece>, Error> {
    let nodes = if let Value::Table(_) = node.value { std::slice::from_ref(node) } else { node.list()? };
    if nodes.is_empty() {
        return Err(node.place.error("the initial data need at least one piece"));
    }
    let keys = [system.model.variables(), state::alternatives(system), &["until"]].concat();
    let mut pieces: Vec<Piece> = Vec::new();
    for (index, node) in nodes.iter().enumerate() {
        let section = node.section("[[initial]]", &keys)?;
        let until = match (section.get("until"), index + 1 == nodes.len()) {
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
        let fields =
            StateReader { system, section: &section, axis: "x", bed: system.bed.clone(), context }.whole()?;
        pieces.push(Piece { until, fields, place: node.place.clone() });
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
