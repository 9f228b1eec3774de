//! Arguments that several commands share.

use super::report::note;
use crate::case::Case;
use crate::error::Error;
use crate::plot::{self, Panel};
use crate::run::RunOptions;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;
use wavefan_core::InstructionSet;

/// Parses the name of one of `choices`.
pub(super) fn named<T: Copy + Send + Sync + 'static>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(choices.iter().map(|&choice| name(choice)));
    names.try_map(move |word| {
        choices.iter().copied().find(|&choice| name(choice).eq_ignore_ascii_case(&word)).ok_or("unknown name")
    })
}

#[derive(clap::Args)]
pub(super) struct Common {
    /// Change a key of the case, like time.end=1 or initial.0.rho=2 [repeatable]
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The folder for files [default: NAME-out]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Write no plot
    #[arg(long)]
    pub no_plot: bool,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

impl Common {
    /// `case` with the changes of `--set`, and then those of the flags that were given.
    pub(super) fn apply(&self, mut case: Case, flags: &[(&str, Option<String>)]) -> Result<Case, Error> {
        for setting in &self.set {
            let (key, value) = setting.split_once('=').ok_or_else(|| {
                Error::input(format!("--set takes KEY=VALUE, like time.end=1, not `{setting}`"))
            })?;
            if flags.iter().any(|flag| flag.0 == key.trim() && flag.1.is_some()) {
                return Err(Error::input(format!("`{}` is given both by --set and by a flag", key.trim())));
            }
            case.set(key.trim(), value.trim())?;
        }
        for (key, value) in flags {
            match value {
                Some(cells) if *key == "grid.cells" => case.set_cells(cells)?,
                Some(value) => case.set(key, value)?,
                None => {}
            }
        }
        Ok(case)
    }

    pub(super) fn folder(&self, case: &Case) -> PathBuf {
        self.out.clone().unwrap_or_else(|| format!("{}-out", case.name()).into())
    }

    /// Saves a plot, unless none is wanted.
    pub(super) fn plot(
        &self,
        path: PathBuf,
        title: &str,
        panels: impl FnOnce() -> Result<Vec<Panel>, Error>,
    ) -> Result<(), Error> {
        if !self.no_plot {
            plot::save(&path, title, &panels()?)?;
            note(&format!("plot: {}", path.display()));
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub(super) struct Machine {
    /// The most threads to use [default: all cores; small grids use one]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The instruction set [default: the fastest available]
    #[arg(long, value_name = "SET", ignore_case = true, value_parser = named(InstructionSet::ALL, InstructionSet::name))]
    simd: Option<InstructionSet>,
}

impl Machine {
    pub(super) fn options<'a>(&self) -> RunOptions<'a> {
        let mut options = RunOptions::new().progress(super::progress::reporter());
        (options.threads, options.instruction_set) = (self.threads, self.simd);
        options
    }
}
