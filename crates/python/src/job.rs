//! The ranks of a script that an MPI launcher has started.

use crate::calls::exception;
use pyo3::prelude::*;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use wavefan::{Error, Job};

static JOB: OnceLock<Result<Job, Error>> = OnceLock::new();

/// Whether the others wait for a call of this rank, which Ctrl-C can make it skip.
static IS_AWAITED: AtomicBool = AtomicBool::new(false);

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

/// Whether every rank is still there, and has this very `text`. If so, each must next be [`told`].
#[pyfunction]
pub(crate) fn is_unanimous(py: Python<'_>, text: &str) -> PyResult<bool> {
    let holds = py.detach(|| joined().map(|job| job.meet(text).unwrap_or(false))).map_err(exception)?;
    IS_AWAITED.store(holds, Ordering::Relaxed);
    Ok(holds)
}

/// The `bytes` of the first rank.
#[pyfunction]
pub(crate) fn told(py: Python<'_>, bytes: &[u8]) -> PyResult<Vec<u8>> {
    IS_AWAITED.store(false, Ordering::Relaxed);
    py.detach(|| joined().map(|job| job.told(bytes.into()))).map_err(exception)
}

#[pyfunction]
pub(crate) fn leave(py: Python<'_>) {
    let end = if IS_AWAITED.load(Ordering::Relaxed) { Job::abort } else { Job::leave };
    py.detach(|| JOB.get().into_iter().flatten().for_each(end));
}
