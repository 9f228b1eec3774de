//! Library objects that Python keeps and asks again.

use crate::calls::Calls;
use crate::convert::{self, matrix};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

#[pyclass(frozen, module = "wavefan._native")]
pub(crate) struct Riemann(pub wavefan::RiemannSolution);

#[pymethods]
impl Riemann {
    fn states<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        matrix(py, self.0.states())
    }

    fn waves(&self) -> Vec<(&'static str, (f64, f64))> {
        self.0.waves().iter().map(|wave| (wave.kind.name(), wave.speeds.into())).collect()
    }

    /// The state at each speed in turn.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        speeds: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let mut states = Vec::new();
        for chunk in speeds.as_slice()?.chunks(4096) {
            py.detach(|| states.extend(chunk.iter().flat_map(|&speed| self.0.sample(speed))));
            py.check_signals()?;
        }
        Ok(states.into_pyarray(py))
    }
}

#[pyclass(module = "wavefan._native")]
pub(crate) struct Simulation {
    /// Python needs `Sync`; its own borrow rules already keep a second thread out during a step.
    simulation: Mutex<wavefan::Simulation>,
    #[pyo3(get)]
    end: f64,
    calls: Calls,
}

impl Simulation {
    pub(crate) fn new(simulation: wavefan::Simulation, end: f64, calls: Calls) -> Self {
        Self { simulation: Mutex::new(simulation), end, calls }
    }

    fn get(&self) -> MutexGuard<'_, wavefan::Simulation> {
        self.simulation.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Simulation {
    /// Takes at most `steps` steps towards `until`.
    fn advance(&mut self, py: Python<'_>, until: f64, steps: u64) -> PyResult<()> {
        self.calls.run(py, || {
            let (mut simulation, mut polled) = (self.get(), Instant::now());
            for _ in 0..steps {
                if self.calls.is_stopped(&mut polled) {
                    break;
                }
                simulation.step(until)?;
                if !(simulation.time() < until) {
                    break;
                }
            }
            Ok(())
        })
    }

    fn time(&self) -> f64 {
        self.get().time()
    }

    fn x<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        let grid = *self.get().grid();
        PyArray1::from_iter(py, (0..grid.cells()).map(|cell| grid.centre(cell)))
    }

    fn values<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        matrix(py, &self.get().values())
    }

    /// The steps, retries and fallbacks.
    fn counts(&self) -> (u64, u64, u64) {
        let counters = self.get().counters();
        (counters.steps, counters.retries, counters.fallbacks)
    }

    fn balances(&self) -> Vec<(&'static str, f64, Option<f64>)> {
        convert::balances(&self.get().balances())
    }
}
