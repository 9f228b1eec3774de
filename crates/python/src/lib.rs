//! The bindings beneath the `wavefan` Python package, which gives them their public form.

mod calls;
mod case;
mod convert;
mod field;
mod handles;
mod job;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::case::Case;
    #[pymodule_export]
    use crate::handles::{Riemann, Simulation};
    #[pymodule_export]
    use crate::job::{give_up, is_unanimous, join, launched_as, leave, told};

    #[pyfunction]
    fn version() -> &'static str {
        env!("CARGO_PKG_VERSION")
    }

    #[pyfunction]
    fn cases() -> Vec<(&'static str, &'static str)> {
        wavefan::Case::bundled().collect()
    }

    #[pyfunction]
    fn load(py: Python<'_>, path: std::path::PathBuf) -> PyResult<Bound<'_, pyo3::types::PyDict>> {
        crate::convert::stored(py, &wavefan::Stored::open(path).map_err(crate::calls::exception)?)
    }

    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| wavefan::cli::main(arguments))
    }
}
