//! A quantity that varies in space or time: a number, a formula, a table, a raster, or what a program gives.

mod spatial;

use super::document::{Function, Node, Place, Value};
use super::fluid::Relation;
use super::formula::{Formula, Number, Taylor};
use super::identity::checksum;
use super::spline::{Join, Spline};
use super::table::{self, Tables};
use super::warnings::Warnings;
use super::{grid, terrain};
use crate::error::Error;
use crate::memory;
use crc32fast::Hasher;
use spatial::Spatial;
use std::path::Path;
use std::sync::Arc;
use wavefan_core::{Grid, Mesh};

/// How many points of a piece or a time span are checked, beside those that a run itself uses.
pub(super) const CHECKED_POINTS: usize = 4096;

#[derive(Clone)]
pub(crate) struct Field {
    shape: Shape,
    /// Whether the one variable of its formula, table or function is t, and not x.
    is_timed: bool,
    pub place: Place,
    /// How it follows from other keys, if it does.
    relation: Option<Relation>,
}

#[derive(Clone)]
enum Shape {
    Constant(f64),
    Formula(Formula),
    Table(Arc<Spline>),
    Function(Function),
    /// One value for each cell of a grid.
    Cells(Grid, Arc<Spline>),
    Derived(Relation, Arc<[Field; 2]>),
    Spatial(Spatial),
}

impl Shape {
    fn of(formula: Formula) -> Self {
        formula.constant().map_or(Self::Formula(formula), Self::Constant)
    }
}

/// What reading a field needs to know.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    /// Where the paths of tables start, if they may be read.
    pub folder: Option<&'a Path>,
    /// Along x.
    pub grid: Option<Grid>,
    /// In two or three dimensions, the mesh, or the side of it that is being read.
    pub mesh: Option<Mesh>,
    /// In one, the position of the boundary or piston that is being read.
    pub origin: f64,
    pub end: Option<f64>,
    pub is_si: bool,
    pub tables: &'a Tables,
    pub warnings: &'a Warnings,
}

impl Context<'_> {
    pub(super) fn length(&self) -> Option<f64> {
        self.grid.as_ref().map(grid::length)
    }
}

impl Field {
    fn new(shape: Shape, is_timed: bool, place: &Place) -> Self {
        Self { shape, is_timed, place: place.clone(), relation: None }
    }

    fn with_shape(&self, shape: Shape) -> Self {
        Self { relation: self.relation, ..Self::new(shape, self.is_timed, &self.place) }
    }

    pub(super) fn constant(value: f64, place: &Place) -> Self {
        Self::new(Shape::Constant(value), false, place)
    }

    /// `x` to this power.
    pub(super) fn power(exponent: i32, place: &Place) -> Self {
        Self::formula(
            Formula::parse(&format!("x^{exponent}"), &["x"], &[]).expect("this formula is well formed"),
            place,
        )
    }

    pub(super) fn formula(formula: Formula, place: &Place) -> Self {
        Self::new(Shape::Formula(formula), false, place)
    }

    pub(super) fn derived(relation: Relation, from: [Self; 2], place: &Place) -> Self {
        let shape = match from[0].as_constant().zip(from[1].as_constant()) {
            Some((a, b)) => Shape::Constant(relation.apply(a, b)),
            None => Shape::Derived(relation, Arc::new(from)),
        };
        Self { relation: Some(relation), ..Self::new(shape, false, place) }
    }

    /// Words that end a message on the field's value.
    pub(super) fn origin(&self) -> String {
        self.relation.map_or(String::new(), |relation| format!(" ({})", relation.name()))
    }

    /// Reads the value of `key` as a function of `variable`. On a mesh it may use the whole position too.
    pub(super) fn read(node: &Node, key: &str, variable: &str, context: Context) -> Result<Self, Error> {
        let is_timed = variable == "t";
        if let Some(mesh) = context.mesh
            && let Some(shape) = Spatial::read(node, key, is_timed, mesh, context)?
        {
            return Ok(Self::new(shape, is_timed, &node.place));
        }
        let shape = match &node.value {
            Value::Number(value) => Shape::Constant(*value),
            Value::Text(text) => Shape::of(node.formula(text, &[variable])?),
            Value::Table(_) | Value::Rows(_) => {
                Shape::Table(table::read(node, key, variable, context).map_err(|error| {
                    match (terrain::is_raster(node, context.folder), is_timed) {
                        (true, false) => node
                            .place
                            .error("this is a raster, which needs a [grid] with `y`, or one without `x`"),
                        (true, true) => {
                            node.place.error("this is a raster, but the value needs a table in t")
                        }
                        (false, _) => error,
                    }
                })?)
            }
            Value::Function(function) => Shape::Function(function.clone()),
            Value::Field(function) => {
                let (function, origin) = (function.clone(), context.origin);
                Shape::Function(Arc::new(move |at| {
                    if is_timed { function([origin, 0.0, 0.0], at) } else { function([at, 0.0, 0.0], 0.0) }
                }))
            }
            Value::Cells(values) => {
                match context.grid.filter(|grid| variable == "x" && grid.cells() == values.len()) {
                    Some(grid) if values.len() > 1 => {
                        if let Some(cell) = values.iter().position(|value| !value.is_finite()) {
                            return Err(node
                                .place
                                .error(format!("entry {cell} of this array is not finite")));
                        }
                        if let Some((cell, doubt)) = table::no_data(values.iter().copied()) {
                            context.warnings.tell(format!("the array of `{key}`: entry {cell}: {doubt}"));
                        }
                        memory::require(40 * values.len() as u64, "an array")?;
                        let rows = (0..grid.cells()).map(|cell| (grid.centre(cell), values[cell])).collect();
                        Shape::Table(Arc::new(Spline::new(rows, Join::Cubic, Some(grid))))
                    }
                    _ => {
                        return Err(node.place.error(format!(
                            "an array needs one value for each cell of the grid, but has {}",
                            values.len()
                        )));
                    }
                }
            }
            _ => {
                return Err(node
                    .place
                    .error("expected a number, a formula in quotes, or { file = \"...\" }"));
            }
        };
        Ok(Self::new(shape, is_timed, &node.place))
    }

    /// A table with a row at the centre of each cell holds that grid's cell values, as `final.csv` does.
    pub(super) fn on_cells(mut self, grid: Option<Grid>) -> Self {
        if let (Shape::Table(table), Some(grid)) = (&self.shape, grid)
            && table.is_on_cells
        {
            self.shape = Shape::Cells(grid, table.clone());
        }
        self
    }

    /// Refuses a table that does not span `from..to`. Half a row at each end may be missing if `in_x`,
    /// as in a table of cell centres.
    pub(super) fn check_covers(&self, from: f64, to: f64, in_x: bool) -> Result<(), Error> {
        self.operands().iter().try_for_each(|operand| operand.check_covers(from, to, in_x))?;
        let Shape::Table(table) = &self.shape else { return Ok(()) };
        let (rows, last) = (&table.rows, table.rows.len() - 1);
        let is_centred = |gap: f64, row: f64| in_x && (gap / row - 0.5).abs() < 1e-3;
        let reaches = |gap: f64, row: f64| gap <= 1e-6 * row || is_centred(gap, row);
        if reaches(rows[0].0 - from, rows[1].0 - rows[0].0)
            && reaches(to - rows[last].0, rows[last].0 - rows[last - 1].0)
        {
            return Ok(());
        }
        let axis = if in_x { "x" } else { "t" };
        Err(self.place.error(format!(
            "the table runs from {axis} = {} to {}, but must cover {from} to {to}",
            rows[0].0, rows[last].0
        )))
    }

    /// Refuses, with this `rule`, a value on `from..to` that is not finite or for which `holds` fails.
    pub(super) fn check_values(
        &self,
        (axis, from, to): (&str, f64, f64),
        holds: &dyn Fn(f64) -> bool,
        rule: &str,
    ) -> Result<(), Error> {
        let count = if self.as_constant().is_some() { 1 } else { CHECKED_POINTS };
        let evenly = (0..count).map(|i| from + (to - from) * (i as f64 + 0.5) / count as f64);
        let mut samples = evenly.chain(self.rows(from, to)).map(|at| (at, self.at(at)));
        match samples.find(|&(_, value)| !(value.is_finite() && holds(value))) {
            Some((_, value)) if count == 1 => Err(self.place.error(format!("{rule}, but is {value}"))),
            Some((at, value)) => Err(self.place.error(format!("{rule}, but is {value} at {axis} = {at:.6}"))),
            None => Ok(()),
        }
    }

    fn operands(&self) -> &[Self] {
        if let Shape::Derived(_, operands) = &self.shape { &operands[..] } else { &[] }
    }

    #[inline]
    pub(crate) fn at(&self, x: f64) -> f64 {
        self.as_constant().unwrap_or_else(|| self.evaluate(x))
    }

    fn evaluate(&self, x: f64) -> f64 {
        match &self.shape {
            Shape::Constant(value) => *value,
            Shape::Derived(relation, from) => relation.apply(from[0].at(x), from[1].at(x)),
            Shape::Formula(formula) => formula.evaluate(&[x]),
            Shape::Table(table) => table.evaluate(x),
            Shape::Function(function) => function(x),
            Shape::Spatial(spatial) => spatial.at([x, 0.0, 0.0], 0.0),
            Shape::Cells(grid, table) => {
                let values = &table.rows;
                let guess =
                    (((x - grid.face(0)) / (grid.face(1) - grid.face(0))) as usize).min(values.len() - 1);
                // The quotient can be off by round-off next to a face.
                let cell = if guess > 0 && x < grid.face(guess) {
                    guess - 1
                } else {
                    guess + usize::from(x >= grid.face(guess + 1))
                };
                values[cell.min(values.len() - 1)].1
            }
        }
    }

    /// The end of the first part of `from..to` that holds no jump, kink or narrow peak, as far as is known.
    fn next_break(&self, from: f64, to: f64) -> f64 {
        match &self.shape {
            Shape::Formula(formula) => formula.next_break(from, to),
            Shape::Table(table) => table.between(from, to).first().map_or(to, |row| row.0),
            _ => next_break(self.operands(), from, to),
        }
    }

    /// Whether the field is known to have no jump, kink or narrow peak in `from..to`.
    pub(crate) fn is_smooth(&self, from: f64, to: f64) -> bool {
        match &self.shape {
            Shape::Constant(_) => true,
            Shape::Formula(formula) => formula.is_plain(from, to, 0.0),
            Shape::Table(table) => table.between(from, to).is_empty(),
            Shape::Function(_) | Shape::Cells(..) | Shape::Spatial(_) => false,
            Shape::Derived(relation, operands) => {
                let is_far_from_shore = || {
                    let depths = [0.0, 0.3, 0.6, 1.0].map(|share| from + share * (to - from));
                    let depths = depths.map(|x| operands[0].at(x) - operands[1].at(x));
                    depths.iter().all(|depth| (depth - depths[0]).abs() < 0.25 * depths[0].abs())
                };
                operands.iter().all(|operand| operand.is_smooth(from, to))
                    && (!matches!(relation, Relation::Depth) || is_far_from_shore())
            }
        }
    }

    /// The positions of a table's rows between `from` and `to`, where its extremes lie.
    pub(super) fn rows(&self, from: f64, to: f64) -> Box<dyn Iterator<Item = f64> + '_> {
        match &self.shape {
            Shape::Table(table) => Box::new(table.between(from, to).iter().map(|row| row.0)),
            _ => Box::new(self.operands().iter().flat_map(move |operand| operand.rows(from, to))),
        }
    }

    /// Where the field is lowest, if it has one minimum between `a` and `b`.
    pub(crate) fn lowest_between(&self, mut a: f64, mut b: f64) -> f64 {
        for _ in 0..80 {
            let third = (b - a) / 3.0;
            if self.at(a + third) < self.at(b - third) { b -= third } else { a += third }
        }
        0.5 * (a + b)
    }

    pub(crate) fn as_constant(&self) -> Option<f64> {
        if let Shape::Constant(value) = self.shape { Some(value) } else { None }
    }

    fn series(&self, x: f64, side: f64, order: usize) -> Result<Taylor, Error> {
        let mut variable = Taylor::of(x);
        variable[1] = side;
        Ok(match &self.shape {
            Shape::Constant(value) => Taylor::of(*value),
            Shape::Formula(formula) => formula.evaluate(&[variable]),
            Shape::Table(table) => table.evaluate(variable),
            Shape::Function(function) if order == 0 => Taylor::of(function(x)),
            Shape::Cells(grid, _) => Taylor::of(self.at(x + side * 1e-6 * (grid.face(1) - grid.face(0)))),
            Shape::Derived(relation, from) => {
                relation.apply(from[0].series(x, side, order)?, from[1].series(x, side, order)?)
            }
            Shape::Function(_) | Shape::Spatial(_) => {
                return Err(self.place.error("derivatives need a formula or a table, not a function"));
            }
        })
    }

    /// The Taylor coefficients up to `order` at `x`, on its left (`side` -1) or right (1).
    pub(super) fn taylor(&self, x: f64, side: f64, order: usize) -> Result<Vec<f64>, Error> {
        let series = self.series(x, side, order)?;
        let terms: Vec<f64> = (0..=order).map(|k| series[k] * side.powi(k as i32)).collect();
        if terms.iter().all(|term| term.is_finite()) {
            return Ok(terms);
        }
        Err(self.place.error(format!(
            "this has no finite {} at x = {x}",
            if terms[0].is_finite() { "derivatives" } else { "value" }
        )))
    }

    /// Feeds `digest` with what defines the field on `from..to`, whatever its spelling. Of a table,
    /// only the rows that matter before `until` count.
    pub(super) fn digest(&self, (from, to): (f64, f64), until: f64, digest: &mut Hasher) {
        match &self.shape {
            Shape::Constant(value) => digest.combine(&checksum([*value])),
            Shape::Table(table) => digest.combine(&table.checksum(until)),
            Shape::Cells(_, table) => digest.combine(table.checksum_of_values()),
            Shape::Function(function) => digest.combine(&checksum(sample_points(from, to).map(&**function))),
            Shape::Spatial(spatial) => spatial.digest(if self.is_timed { to } else { 0.0 }, digest),
            Shape::Formula(formula) => digest.update(formula.canonical.as_bytes()),
            Shape::Derived(relation, operands) => {
                digest.update(relation.name().as_bytes());
                operands.iter().for_each(|operand| operand.digest((from, to), until, digest));
            }
        }
    }

    /// The field with each function replaced by its values at these ascending points.
    pub(super) fn sampled(&self, points: &[f64]) -> Self {
        let shape = match &self.shape {
            Shape::Function(function) => {
                let rows = points.iter().map(|&at| (at, function(at))).collect();
                Shape::Table(Arc::new(Spline::new(rows, Join::Step, None)))
            }
            Shape::Derived(relation, from) => {
                Shape::Derived(*relation, Arc::new(from.each_ref().map(|operand| operand.sampled(points))))
            }
            shape => shape.clone(),
        };
        self.with_shape(shape)
    }
}

/// The points by which a function is known.
pub(super) fn sample_points(from: f64, to: f64) -> impl Iterator<Item = f64> {
    (0..4096).map(move |i| from + (to - from) * (f64::from(i) + 0.5) / 4096.0)
}

/// The first break that any of the `fields` has in `from..to`, or else `to`.
pub(crate) fn next_break<'a>(fields: impl IntoIterator<Item = &'a Field>, from: f64, to: f64) -> f64 {
    fields.into_iter().fold(to, |to, field| field.next_break(from, to))
}
