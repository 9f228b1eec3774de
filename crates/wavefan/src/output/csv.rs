//! Tables of numbers, in digits that read back exactly.

use std::io::{self, Write};

pub(super) fn header(out: &mut impl Write, axes: &[&str], variables: &[&str]) -> io::Result<()> {
    writeln!(out, "{}", [axes, variables].concat().join(","))
}

pub(super) fn row(out: &mut impl Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    for (column, value) in values.into_iter().enumerate() {
        write!(out, "{}{value:?}", if column == 0 { "" } else { "," })?;
    }
    writeln!(out)
}
