//! The ranks of a script that an MPI launcher has started.

use crate::calls::exception;
use pyo3::prelude::*;
use std::sync::OnceLock;
use wavefan::{Error, Job};

static JOB: OnceLock<Result<Job, Error>> = OnceLock::new();

/// The first call starts MPI, unless mpi4py has.
pub(crate) fn joined() -> Result<&'static Job, Error> {
    JOB.get_or_init(Job::join).as_ref().map_err(Error::clone)
}

/// Ends every rank if it is dropped in a panic, which Python would otherwise catch while the others wait.
pub(crate) struct Guard(pub &'static Job);

impl Drop for Guard {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.abort();
        }
    }
}

#[pyfunction]
pub(crate) fn launched_as() -> Option<usize> {
    Job::launched_as()
}

/// This rank, and how many there are.
#[pyfunction]
pub(crate) fn join(py: Python<'_>) -> PyResult<(usize, usize)> {
    py.detach(joined).map(Job::place).map_err(exception)
}

#[pyfunction]
pub(crate) fn give_up() {
    Job::give_up(1);
}

/// Whether every rank is still there, and has this very `text`.
#[pyfunction]
pub(crate) fn is_unanimous(py: Python<'_>, text: &str) -> PyResult<bool> {
    py.detach(|| joined().map(|job| job.meet().is_ok() && job.is_same(text))).map_err(exception)
}

/// The `bytes` of the first rank.
#[pyfunction]
pub(crate) fn told(py: Python<'_>, bytes: &[u8]) -> PyResult<Vec<u8>> {
    py.detach(|| joined().map(|job| job.told(bytes.into()))).map_err(exception)
}

#[pyfunction]
pub(crate) fn leave(py: Python<'_>) {
    py.detach(|| JOB.get().into_iter().flatten().for_each(Job::leave));
}
