//! The parts of a mesh that a `where` picks.

use super::document::{Node, Place, Value};
use super::field::{Context, Field};
use super::formula::{self, Formula};
use super::grid;
use crate::error::Error;
use std::ops::Range;
use wavefan_core::{Mesh, Point};

const MAX_SOLIDS: usize = 10_000;

/// Where a field is not zero.
#[derive(Clone)]
pub(crate) struct Region(pub Field);

/// The `[[solid]]` tables.
pub(super) fn read_solids(node: &Node, context: Context) -> Result<Vec<Region>, Error> {
    if context.mesh.is_none() {
        return Err(node
            .place
            .error("[[solid]] needs a [grid] with `y`; in one dimension a wall is a [[piston]]"));
    }
    let nodes = node.tables()?;
    if let Some(surplus) = nodes.get(MAX_SOLIDS) {
        return Err(surplus.place.error(format!("a case may have at most {MAX_SOLIDS} solids")));
    }
    let read =
        |node: &Node| Region::read(node.section("[[solid]]", &["where"])?.require("where")?, "x", context);
    nodes.iter().map(read).collect()
}

impl Region {
    /// With the `variable` t, it may move.
    pub(super) fn read(node: &Node, variable: &str, context: Context) -> Result<Self, Error> {
        match node.value {
            Value::Text(_) | Value::Function(_) | Value::Field(_) | Value::Cells(_) => {
                Field::read(node, "where", variable, context).map(Self)
            }
            _ => Err(node.place.error("expected a condition in quotes, like \"x < 0.5 and y > 0\"")),
        }
    }

    /// Where x is below `until`.
    pub(super) fn before(until: f64, place: &Place) -> Self {
        let formula = Formula::parse(&format!("x < {until:?}"), &formula::coordinates(2, false), &[]);
        Self(Field::in_space(formula.expect("this formula is well formed"), place))
    }

    #[inline]
    pub(super) fn holds(&self, point: Point, time: f64) -> bool {
        self.0.at_point(point, time).abs() > 0.0
    }

    /// Refuses a formula that is no condition at one of the `points`: a distance would hold nearly everywhere.
    pub(super) fn check(&self, mesh: &Mesh, mut points: impl Iterator<Item = Point>) -> Result<(), Error> {
        let is_given = self.0.is_opaque() || self.0.has_cells();
        let is_unfit = |value: f64| if is_given { value.is_nan() } else { value.fract() != 0.0 };
        match points.find(|&point| is_unfit(self.0.at_point(point, 0.0))) {
            Some(point) => Err(self.0.place.error(format!(
                "`where` must be true or false, as a comparison is, but is {} at {}",
                self.0.at_point(point, 0.0),
                grid::describe(mesh, point)
            ))),
            None => Ok(()),
        }
    }

    /// Whether it holds at the centre of a cell. With `in_part`, any part of a cell may count.
    pub(super) fn meets(&self, mesh: &Mesh, in_part: bool) -> bool {
        let cells = [0, 1, 2].map(|axis| 0..mesh.axes().get(axis).map_or(1, |grid| grid.cells()));
        self.meets_among(mesh, cells, in_part)
    }

    /// The same among some of its `cells`.
    pub(super) fn meets_among(&self, mesh: &Mesh, cells: [Range<usize>; 3], in_part: bool) -> bool {
        let face = |axis: usize, index: usize| mesh.axes().get(axis).map_or(0.0, |grid| grid.face(index));
        let low: Point = std::array::from_fn(|axis| face(axis, cells[axis].start));
        let high: Point = std::array::from_fn(|axis| face(axis, cells[axis].end));
        let longest = (0..3).max_by_key(|&axis| cells[axis].len()).unwrap_or(0);
        let Range { start, end } = cells[longest];
        self.0.holds_in(low, high).unwrap_or_else(|| {
            if end - start == 1 {
                return in_part
                    || self.holds(std::array::from_fn(|axis| 0.5 * (low[axis] + high[axis])), 0.0);
            }
            [start..start.midpoint(end), start.midpoint(end)..end].into_iter().any(|half| {
                let mut cells = cells.clone();
                cells[longest] = half;
                self.meets_among(mesh, cells, in_part)
            })
        })
    }
}
