//! Reads a CSV file that a run appends to.

use crate::error::Error;
use std::fmt::Display;
use std::io::{BufRead, BufReader};
use std::path::Path;

pub(super) const DISORDER: &str = "the rows are not in the order in which the run wrote them";

/// The cells of one line, in the order of the columns that were asked for.
pub(super) struct Row<'a> {
    pub cells: &'a [&'a str],
    path: &'a Path,
    line: u64,
}

impl Row<'_> {
    pub(super) fn error(&self, cause: impl Display) -> Error {
        unreadable(self.path, format!("line {}: {cause}", self.line))
    }

    pub(super) fn number(&self, column: usize) -> Result<f64, Error> {
        let value = self.cells[column].parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| self.error(format!("`{}` is not a number", self.cells[column])))
    }

    /// Those from this column on.
    pub(super) fn numbers(&self, first: usize) -> Result<Vec<f64>, Error> {
        (first..self.cells.len()).map(|column| self.number(column)).collect()
    }
}

pub(super) fn unreadable(path: &Path, cause: impl Display) -> Error {
    Error::input(format!("cannot read {}: {cause}", path.display()))
}

/// Passes on each row of these `columns`. A last line that a running or killed run has not ended is left out.
pub(super) fn read(
    path: &Path,
    columns: &[&str],
    mut take: impl FnMut(&Row) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut input = BufReader::new(super::open_regular(path).map_err(|error| unreadable(path, error))?);
    let (mut text, mut places) = (String::new(), Vec::new());
    for line in 1_u64.. {
        text.clear();
        input.read_line(&mut text).map_err(|error| Row { cells: &[], path, line }.error(error))?;
        if !text.ends_with('\n') {
            break;
        }
        let cells: Vec<&str> =
            text.split(',').map(|cell| cell.trim().trim_matches(['"', '\u{feff}'])).collect();
        if line == 1 {
            let place = |name: &&str| {
                let place = cells.iter().position(|cell| cell == name);
                place.ok_or_else(|| unreadable(path, format!("it has no column `{name}`")))
            };
            places = columns.iter().map(place).collect::<Result<_, _>>()?;
        } else if cells != [""] {
            let cells: Vec<&str> =
                places.iter().map(|&place| cells.get(place).copied().unwrap_or("")).collect();
            take(&Row { cells: &cells, path, line })?;
        }
    }
    Ok(())
}
