//! Calls back into Python while the GIL is released, and the exceptions that they raise.

use pyo3::exceptions::{
    PyKeyboardInterrupt, PyMemoryError, PyOSError, PyRuntimeError, PyUserWarning, PyValueError,
};
use pyo3::prelude::*;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use wavefan::ErrorKind;

/// Holds the first exception of a callback until the library call has returned.
#[derive(Clone, Default)]
pub(crate) struct Calls(Arc<Mutex<Option<PyErr>>>);

impl Calls {
    fn raised(&self) -> MutexGuard<'_, Option<PyErr>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if this call or an earlier one has raised.
    pub(crate) fn call<T>(&self, body: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.raised().is_some() {
            return None;
        }
        Python::attach(body).map_err(|error| *self.raised() = Some(error)).ok()
    }

    /// After an exception the function gives NaN, which ends the library call.
    pub(crate) fn function(&self, callable: Py<PyAny>) -> impl Fn(f64) -> f64 + Send + Sync + use<> {
        let calls = self.clone();
        move |x| calls.call(|py| callable.call1(py, (x,))?.extract(py)).unwrap_or(f64::NAN)
    }

    /// Passes the library's warnings to Python's, as coming from the caller of the package.
    pub(crate) fn warnings(&self) -> impl Fn(&str) + Send + Sync + use<> {
        let calls = self.clone();
        move |text| {
            calls.call(|py| {
                py.import("warnings")?
                    .call_method1("warn", (text, py.get_type::<PyUserWarning>(), 2))
                    .map(drop)
            });
        }
    }

    /// Looks for Ctrl-C, and tells `observer` the share of the work that is done.
    pub(crate) fn poll(&self, observer: Option<&Py<PyAny>>, share_done: f64) -> ControlFlow<()> {
        let told = self.call(|py| {
            py.check_signals()
                .and_then(|()| observer.map(|observer| observer.call1(py, (share_done,))).transpose())
        });
        if told.is_some() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// Looks for Ctrl-C if the `last` look was a while ago.
    pub(crate) fn is_stopped(&self, last: &mut Instant) -> bool {
        if last.elapsed() < Duration::from_millis(50) {
            return false;
        }
        *last = Instant::now();
        self.poll(None, 0.0).is_break()
    }

    /// Runs `work` without the GIL, and raises what it or a callback ran into.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, wavefan::Error> + Send,
    ) -> PyResult<T> {
        let result = py.detach(work);
        let raised = self.raised().take();
        raised.map_or_else(|| result.map_err(exception), Err)
    }
}

pub(crate) fn exception(error: wavefan::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => PyValueError::new_err(error.to_string()),
        ErrorKind::Output => PyOSError::new_err(error.to_string()),
        ErrorKind::Memory => PyMemoryError::new_err(error.to_string()),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(error.to_string()),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}
