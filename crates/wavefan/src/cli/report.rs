//! Numbers, tables and JSON, as the commands print them.

pub(super) use crate::digits::digits;
use crate::digits::in_units;
use crate::exact::Norms;
use serde_json::{Value, json};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

/// Set on a rank for which the first one speaks.
static IS_QUIET: AtomicBool = AtomicBool::new(false);

pub(super) fn set_quiet(is_quiet: bool) {
    IS_QUIET.store(is_quiet, Ordering::Relaxed);
}

pub(super) fn is_quiet() -> bool {
    IS_QUIET.load(Ordering::Relaxed)
}

/// A message on standard error.
pub(super) fn note(message: &str) {
    if !is_quiet() {
        // A closed terminal is no reason to lose a result. One write keeps a launcher from breaking the line.
        let _ = std::io::stderr().write_all(format!("{message}\n").as_bytes());
    }
}

pub(super) fn duration(seconds: f64) -> String {
    let day = 86_400.0;
    in_units(seconds, &[(1.0, "s"), (60.0, "min"), (3600.0, "h"), (day, "days"), (365.25 * day, "years")])
}

pub(super) fn row(label: impl ToString, cells: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    [label.to_string()].into_iter().chain(cells.into_iter().map(|cell| cell.to_string())).collect()
}

/// Aligned columns: the first to the left, the others to the right.
pub(super) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cell = |(column, cell): (usize, &String)| {
            if column == 0 { format!("{cell:0$}", width(0)) } else { format!("  {cell:>0$}", width(column)) }
        };
        row.iter().enumerate().map(cell).collect::<String>().trim_end().to_string() + "\n"
    };
    rows.iter().map(line).collect()
}

pub(super) fn norms_json(norms: &[Norms]) -> Value {
    norms
        .iter()
        .map(|norms| (norms.variable, json!({ "l1": norms.l1, "l2": norms.l2, "max": norms.max })))
        .collect()
}
