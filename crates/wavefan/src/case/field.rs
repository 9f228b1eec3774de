//! A quantity that varies in x or t: a number, a formula, a table, or what a program gives.

use super::document::{Function, Node, Place, Value};
use super::formula::{Formula, Number, Taylor};
use super::spline::Spline;
use super::{table, text};
use crate::error::Error;
use std::path::Path;
use std::sync::Arc;
use wavefan_core::Grid;

const MAX_TABLE_BYTES: u64 = 256 << 20;

#[derive(Clone)]
pub(crate) struct Field {
    shape: Shape,
    pub place: Place,
}

#[derive(Clone)]
enum Shape {
    Constant(f64),
    Formula(Formula),
    Table(Arc<Spline>),
    Function(Function),
    /// One value for each cell of a grid.
    Cells(Grid, Arc<[f64]>),
}

/// What reading a field needs to know.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    /// Where the paths of tables start.
    pub folder: &'a Path,
    pub grid: Option<Grid>,
}

impl Field {
    pub(super) fn constant(value: f64, place: &Place) -> Self {
        Self { shape: Shape::Constant(value), place: place.clone() }
    }

    /// `x` to this power.
    pub(super) fn power(exponent: i32, place: &Place) -> Self {
        let formula = Formula::parse(&format!("x^{exponent}"), &["x"]).expect("this formula is well formed");
        Self { shape: Shape::Formula(formula), place: place.clone() }
    }

    /// Reads the value of `key` as a function of `variable`.
    pub(super) fn read(node: &Node, key: &str, variable: &str, context: Context) -> Result<Self, Error> {
        let shape = match &node.value {
            Value::Number(value) => Shape::Constant(*value),
            Value::Text(text) => {
                let formula = node.formula(text, &[variable])?;
                formula.constant().map_or(Shape::Formula(formula), Shape::Constant)
            }
            Value::Table(_) => Shape::Table(Arc::new(read_table(node, key, context.folder)?)),
            Value::Function(function) => Shape::Function(function.clone()),
            Value::Cells(values) => {
                match context.grid.filter(|grid| variable == "x" && grid.cells() == values.len()) {
                    Some(grid) if values.len() > 1 => Shape::Table(Arc::new(Spline::new(
                        (0..grid.cells()).map(|cell| (grid.centre(cell), values[cell])).collect(),
                    ))),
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
        Ok(Self { shape, place: node.place.clone() })
    }

    /// A table with a row at the centre of each cell holds that grid's cell values, as `final.csv` does.
    pub(super) fn on_cells(mut self, grid: Option<Grid>) -> Self {
        if let (Shape::Table(table), Some(grid)) = (&self.shape, grid) {
            let slack = 1e-3 * (grid.face(1) - grid.face(0));
            if table.rows.len() == grid.cells()
                && table.rows.iter().enumerate().all(|(cell, row)| (row.0 - grid.centre(cell)).abs() <= slack)
            {
                self.shape = Shape::Cells(grid, table.rows.iter().map(|row| row.1).collect());
            }
        }
        self
    }

    /// Refuses a table that does not span `from..to`. Half a row at each end may be missing if `in_x`,
    /// as in a table of cell centres.
    pub(super) fn check_covers(&self, from: f64, to: f64, in_x: bool) -> Result<(), Error> {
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

    pub(crate) fn at(&self, x: f64) -> f64 {
        match &self.shape {
            Shape::Constant(value) => *value,
            Shape::Formula(formula) => formula.evaluate(&[x]),
            Shape::Table(table) => table.evaluate(x),
            Shape::Function(function) => function(x),
            Shape::Cells(grid, values) => {
                let guess =
                    (((x - grid.face(0)) / (grid.face(1) - grid.face(0))) as usize).min(values.len() - 1);
                // The quotient can be off by round-off next to a face.
                let cell = if guess > 0 && x < grid.face(guess) {
                    guess - 1
                } else {
                    guess + usize::from(x >= grid.face(guess + 1))
                };
                values[cell.min(values.len() - 1)]
            }
        }
    }

    /// The end of the first part of `from..to` that holds no jump, kink or narrow peak, as far as is known.
    fn next_break(&self, from: f64, to: f64) -> f64 {
        match &self.shape {
            Shape::Formula(formula) => formula.next_break(from, to),
            Shape::Table(table) => table
                .rows
                .get(table.rows.partition_point(|row| row.0 <= from))
                .map_or(to, |row| row.0.min(to)),
            Shape::Constant(_) | Shape::Function(_) | Shape::Cells(..) => to,
        }
    }

    /// The positions of a table's rows, where its extremes lie.
    pub(super) fn rows(&self) -> impl Iterator<Item = f64> {
        let rows = if let Shape::Table(table) = &self.shape { &table.rows[..] } else { &[] };
        rows.iter().map(|row| row.0)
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

    /// The Taylor coefficients up to `order` at `x`, on its left (`side` -1) or right (1).
    pub(super) fn taylor(&self, x: f64, side: f64, order: usize) -> Result<Vec<f64>, Error> {
        let mut variable = Taylor::of(x);
        variable.0[0][1] = side;
        let series = match &self.shape {
            Shape::Constant(value) => Taylor::of(*value),
            Shape::Formula(formula) => formula.evaluate(&[variable]),
            Shape::Table(table) => table.evaluate(variable),
            Shape::Function(function) if order == 0 => Taylor::of(function(x)),
            Shape::Cells(grid, _) => Taylor::of(self.at(x + side * 1e-6 * (grid.face(1) - grid.face(0)))),
            Shape::Function(_) => {
                return Err(self.place.error("derivatives need a formula or a table, not a function"));
            }
        };
        let terms: Vec<f64> = (0..=order).map(|k| series.0[0][k] * side.powi(k as i32)).collect();
        if terms.iter().all(|term| term.is_finite()) {
            return Ok(terms);
        }
        Err(self.place.error(format!(
            "this has no finite {} at x = {x}",
            if terms[0].is_finite() { "derivatives" } else { "value" }
        )))
    }

    /// Feeds `digest` with what defines the field on `from..to`, whatever its spelling.
    pub(super) fn digest(&self, from: f64, to: f64, digest: &mut impl FnMut(&[u8])) {
        let mut number = |value: f64| digest(&(value + 0.0).to_le_bytes());
        match &self.shape {
            Shape::Constant(value) => number(*value),
            Shape::Table(table) => table.rows.iter().flat_map(|row| [row.0, row.1]).for_each(number),
            Shape::Cells(_, values) => values.iter().copied().for_each(number),
            Shape::Function(function) => {
                (0..4096).for_each(|i| number(function(from + (to - from) * (f64::from(i) + 0.5) / 4096.0)))
            }
            Shape::Formula(formula) => digest(formula.canonical.as_bytes()),
        }
    }
}

/// The first break that any of the `fields` has in `from..to`, or else `to`.
pub(crate) fn next_break<'a>(fields: impl IntoIterator<Item = &'a Field>, from: f64, to: f64) -> f64 {
    fields.into_iter().fold(to, |to, field| field.next_break(from, to))
}

fn read_table(node: &Node, key: &str, folder: &Path) -> Result<Spline, Error> {
    let section = node.section(&format!("`{key}`"), &["file"])?;
    let file = section.require("file")?;
    let Value::Text(name) = &file.value else {
        return Err(file.place.error("expected the file's name in quotes"));
    };
    let path = folder.join(name);
    let rows = text::read(&path, MAX_TABLE_BYTES).and_then(|source| table::parse(&source, key));
    rows.map(Spline::new)
        .map_err(|cause| file.place.error(format!("cannot read the table {}: {cause}", path.display())))
}
