//! The results of sections 7 and 8 of the paper.

mod flows;
mod reference;
mod solvers;

use crate::error::Error;
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The folder for the figures and for tables.md
    #[arg(long, value_name = "DIR", default_value = "paper-out")]
    out: PathBuf,
    /// Use coarse reference runs, which take seconds
    #[arg(long)]
    quick: bool,
}

pub(super) fn execute(arguments: &Arguments) -> Result<String, Error> {
    let tables = solvers::report(&arguments.out, if arguments.quick { 2048 } else { 16_384 })?
        + &flows::report(&arguments.out, arguments.quick)?;
    crate::output::replace(&arguments.out.join("tables.md"), |out| out.write_all(tables.as_bytes()))?;
    super::report::note(&format!("tables and figures: {}", arguments.out.display()));
    Ok(tables)
}

/// A Markdown table under a heading. The first row names the columns.
fn markdown(heading: &str, rows: &[Vec<String>]) -> String {
    let line = |row: &Vec<String>| format!("| {} |\n", row.join(" | "));
    format!(
        "### {heading}\n\n{}|:--|{}\n{}\n",
        line(&rows[0]),
        "--:|".repeat(rows[0].len() - 1),
        rows[1..].iter().map(line).collect::<String>()
    )
}
