//! The one error type of case files and runs.

use std::path::Path;
use wavefan_core::internal::{Ranks, Wire};

/// Why something failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is wrong. The command line exits with 2.
    Input,
    /// A solver found no answer, or a run broke down. The command line exits with 1.
    Solver,
    /// A result could not be written. The command line exits with 1.
    Output,
    /// The progress callback asked to stop.
    Interrupted,
    /// There is not enough memory. The command line exits with 1.
    Memory,
}

/// An error whose message names the cause and the place.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl std::error::Error for Error {}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl Error {
    /// Why it failed.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl ToString) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub(crate) fn input(message: impl ToString) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// The error of the first rank that has one, on all of them.
    pub(crate) fn agreed<T>(ranks: &Ranks, outcome: Result<T, Self>) -> Result<T, Self> {
        let named = |error: &Self| match ranks.rank() {
            0 => error.clone(),
            rank => Self::new(error.kind, format!("on rank {rank}: {error}")),
        };
        ranks.first_of(outcome.as_ref().err().map(named)).map_or(outcome, Err)
    }

    pub(crate) fn writing(path: &Path, error: &std::io::Error) -> Self {
        Self::new(ErrorKind::Output, format!("cannot write {}: {error}", path.display()))
    }
}

#[doc(hidden)]
impl Wire for Error {
    fn put(&self, out: &mut Vec<u8>) {
        (self.kind as usize, self.message.clone()).put(out);
    }

    fn take(input: &mut &[u8]) -> Self {
        use ErrorKind::*;
        let (kind, message): (usize, _) = Wire::take(input);
        Self { kind: [Input, Solver, Output, Interrupted, Memory][kind], message }
    }
}

impl From<wavefan_core::SolveError> for Error {
    fn from(error: wavefan_core::SolveError) -> Self {
        use wavefan_core::SolveError::{Inadmissible, Invalid};
        Self::new(
            if matches!(error, Inadmissible(_) | Invalid(_)) { ErrorKind::Input } else { ErrorKind::Solver },
            error,
        )
    }
}

impl From<wavefan_core::Breakdown> for Error {
    fn from(error: wavefan_core::Breakdown) -> Self {
        Self::new(ErrorKind::Solver, error)
    }
}
