//! The command line, which the Python package shares. Not part of the stable Rust API.

mod arguments;
mod cases;
mod converge;
mod dry_run;
mod grp;
mod paper;
mod plot;
mod progress;
mod report;
mod riemann;
mod run;
mod signals;

use crate::error::{Error, ErrorKind};
use crate::job::Job;
use clap::{CommandFactory, Parser};
use report::{is_quiet, note, set_quiet};
use std::ffi::OsString;
use std::io::Write;
use std::time::Duration;

/// How long a rank waits for the first one to report that MPI cannot be used.
const PATIENCE: Duration = Duration::from_secs(3);

/// Flows with shocks, by the generalized Riemann problem (GRP). Try `wavefan run sod`.
#[derive(Parser)]
#[command(name = "wavefan", bin_name = "wavefan", version)]
enum Command {
    /// Run a case, and write its results and a plot.
    Run(run::Arguments),
    /// Draw a stored run: a frame, x-t diagrams, its gauges or an animation.
    Plot(plot::Arguments),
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
    /// Print a script with which a shell completes wavefan's commands and flags.
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

/// Runs the command in `arguments`, whose first item is the program's name. Returns the exit status.
pub fn main(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let (parsed, is_other) =
        (Command::try_parse_from(&arguments), Job::launched_as().is_some_and(|rank| rank > 0));
    let refuse = |error: clap::Error| {
        // If the terminal is gone, the status is all that is left to give.
        let _ = (!is_quiet()).then(|| error.print());
        error.exit_code() as u8
    };
    set_quiet(is_other);
    let parsed = match parsed {
        Err(help) if !help.use_stderr() => return refuse(help),
        parsed => parsed,
    };
    let job = match Job::join() {
        Ok(job) => job,
        Err(error) => {
            // The first rank most likely has the same error, and the launcher then ends the others before they speak.
            std::thread::sleep(if is_other { PATIENCE } else { Duration::ZERO });
            set_quiet(false);
            let status = fail(&error);
            Job::give_up(status);
            return status;
        }
    };
    // Ranks that were given different commands each carry out their own.
    let is_same = job.is_same(&format!("{arguments:?} {:?}", std::env::current_dir().ok()));
    set_quiet(is_same && job.place().0 > 0);
    signals::survive_size_limit();
    match parsed {
        Ok(command) => execute(command, &job, is_same)
            .and_then(|text| print(&text))
            .map_or_else(|error| fail(&error), |()| 0),
        Err(error) => refuse(error),
    }
}

/// Ends the work of a `job` together, and tells whether this rank goes on alone.
fn go_alone(job: &Job, is_same: bool, what: &str) -> bool {
    job.leave();
    let (rank, ranks) = job.place();
    if is_same && ranks > 1 {
        note(&format!("note: {what} runs once, on the first of the {ranks} ranks"));
    }
    rank == 0 || !is_same
}

fn execute(command: Command, job: &Job, is_same: bool) -> Result<String, Error> {
    match command {
        Command::Run(arguments) => run::execute(&arguments, job, is_same),
        _ if !go_alone(job, is_same, "this command") => Ok(String::new()),
        Command::Plot(arguments) => plot::execute(&arguments),
        Command::Riemann(arguments) => riemann::execute(&arguments),
        Command::Grp(arguments) => grp::execute(&arguments),
        Command::Converge(arguments) => converge::execute(&arguments),
        Command::Cases(arguments) => cases::execute(&arguments),
        Command::Paper(arguments) => paper::execute(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "wavefan", &mut script);
            Ok(String::from_utf8_lossy(&script).into())
        }
    }
}

/// Reports an error, and returns the exit status.
fn fail(error: &Error) -> u8 {
    note(&format!("{}{error}", if error.kind() == ErrorKind::Interrupted { "" } else { "error: " }));
    match error.kind() {
        ErrorKind::Input => 2,
        ErrorKind::Interrupted => 130,
        _ => 1,
    }
}

fn print(text: &str) -> Result<(), Error> {
    if is_quiet() {
        return Ok(());
    }
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::writing("standard output".as_ref(), &error))
        }
        _ => Ok(()),
    }
}
