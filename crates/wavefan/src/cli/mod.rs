//! The command line, which the Python package shares. Not part of the stable Rust API.

mod arguments;
mod cases;
mod converge;
mod grp;
mod paper;
mod progress;
mod report;
mod riemann;
mod run;

use crate::error::{Error, ErrorKind};
use clap::Parser;
use report::note;
use std::ffi::OsString;
use std::io::Write;

/// Flows with shocks, by the generalized Riemann problem (GRP). Try `wavefan run sod`.
#[derive(Parser)]
#[command(name = "wavefan", bin_name = "wavefan", version)]
enum Command {
    /// Run a case, and write its results and a plot.
    Run(run::Arguments),
    /// Solve the Riemann problem at a case's first break exactly.
    Riemann(riemann::Arguments),
    /// Solve the generalized Riemann problem at a case's first break.
    Grp(grp::Arguments),
    /// Measure the error, order and time of schemes on a series of grids.
    Converge(converge::Arguments),
    /// List the bundled cases, or print one as a file to start from.
    Cases(cases::Arguments),
    /// Regenerate the tables and figures of the paper by Qian, Li and Wang.
    Paper(paper::Arguments),
}

/// Runs the command in `arguments`, whose first item is the program's name. Returns the exit status.
pub fn main(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let command = match Command::try_parse_from(arguments) {
        Ok(command) => command,
        Err(error) => {
            // If the terminal is gone, the status is all that is left to give.
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    let output = match command {
        Command::Run(arguments) => run::execute(&arguments),
        Command::Riemann(arguments) => riemann::execute(&arguments),
        Command::Grp(arguments) => grp::execute(&arguments),
        Command::Converge(arguments) => converge::execute(&arguments),
        Command::Cases(arguments) => cases::execute(&arguments),
        Command::Paper(arguments) => paper::execute(&arguments),
    };
    let Err(error) = output.and_then(|text| print(&text)) else { return 0 };
    note(&format!("{}{error}", if error.kind() == ErrorKind::Interrupted { "" } else { "error: " }));
    match error.kind() {
        ErrorKind::Input => 2,
        ErrorKind::Interrupted => 130,
        _ => 1,
    }
}

fn print(text: &str) -> Result<(), Error> {
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::writing("standard output".as_ref(), &error))
        }
        _ => Ok(()),
    }
}
