//! The rows of `fronts.csv`.

use super::{csv, rows};
use crate::error::Error;
use crate::fronts::{FrontHistory, FrontRow};
use std::io::{self, Write};
use std::path::Path;
use wavefan_core::FrontKind;

pub(super) const KINDS: [FrontKind; 5] =
    [FrontKind::Shock, FrontKind::Contact, FrontKind::Interface, FrontKind::Piston, FrontKind::FanEdge];

pub(super) fn columns(variables: &[impl AsRef<str>]) -> Vec<String> {
    let sides =
        variables.iter().flat_map(|name| ["left", "right"].map(|side| format!("{}_{side}", name.as_ref())));
    ["t", "id", "kind", "x", "speed"].map(String::from).into_iter().chain(sides).collect()
}

pub(super) fn write(out: &mut csv::Writer<impl Write>, row: &FrontRow) -> io::Result<()> {
    out.labelled_row(row.time, format_args!("{},{}", row.id, row.kind.name()), &row.numbers)
}

pub(super) fn read(path: &Path, variables: &[String]) -> Result<FrontHistory, Error> {
    let (mut history, columns) = (FrontHistory::new(variables), columns(variables));
    rows::read(path, &columns.iter().map(String::as_str).collect::<Vec<_>>(), |row| {
        let (time, id, kind) = (row.number(0)?, row.cells[1], row.cells[2]);
        if history.times.last().is_some_and(|&last| last > time) {
            return Err(row.error(rows::DISORDER));
        }
        let known = KINDS.into_iter().find(|known| known.name() == kind);
        history.add(&FrontRow {
            time,
            id: id.parse().map_err(|_| row.error(format!("`{id}` is not the number of a front")))?,
            kind: known.ok_or_else(|| row.error(format!("`{kind}` is not a kind of front")))?,
            numbers: row.numbers(3)?,
        })
    })?;
    Ok(history)
}
