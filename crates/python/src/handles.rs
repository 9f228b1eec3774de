//! Library objects that Python keeps and asks again.

use crate::calls::{Calls, exception};
use crate::convert::{self, Row, matrix};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use wavefan::{AnySimulation, Case, Columns, RiemannSolution};

#[pyclass(frozen, module = "wavefan._native")]
pub(crate) struct Riemann {
    pub solution: RiemannSolution,
    columns: Columns,
    /// The text of the case, from which a pickled solution is found again.
    case: String,
}

impl Riemann {
    pub(crate) fn of(solution: RiemannSolution, case: &Case) -> PyResult<Self> {
        Ok(Self { solution, columns: case.columns().map_err(exception)?, case: case.text() })
    }
}

/// A wave's kind and speeds, and the name and value of a shock's strength.
type Wave = (&'static str, (f64, f64), Option<(&'static str, f64)>);

#[pymethods]
impl Riemann {
    #[new]
    fn new(case: &str, left: Vec<f64>, right: Vec<f64>) -> PyResult<Self> {
        let case = Case::parse("case", case).map_err(exception)?;
        Self::of(case.riemann_between(&left, &right).map_err(exception)?, &case)
    }

    fn __getnewargs__(&self) -> (&str, Vec<f64>, Vec<f64>) {
        let states = self.solution.states();
        (&self.case, states[0].clone(), states[states.len() - 1].clone())
    }

    fn states<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        matrix(py, self.solution.states())
    }

    fn waves(&self) -> Vec<Wave> {
        let waves = self.solution.waves().iter().zip(self.columns.shock_strengths(&self.solution));
        waves.map(|(wave, strength)| (wave.kind.name(), wave.speeds.into(), strength)).collect()
    }

    /// The state at each speed in turn.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        speeds: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let mut states = convert::room(speeds.as_slice()?.len() * self.solution.states()[0].len())?;
        for chunk in speeds.as_slice()?.chunks(4096) {
            py.detach(|| states.extend(chunk.iter().flat_map(|&speed| self.solution.sample(speed))));
            py.check_signals()?;
        }
        Ok(states.into_pyarray(py))
    }
}

#[pyclass(module = "wavefan._native")]
pub(crate) struct Simulation {
    /// Python needs `Sync`; its own borrow rules already keep a second thread out during a step.
    simulation: Mutex<AnySimulation>,
    #[pyo3(get)]
    end: f64,
    columns: Columns,
    calls: Calls,
}

impl Simulation {
    pub(crate) fn new(simulation: AnySimulation, end: f64, columns: Columns, calls: Calls) -> Self {
        Self { simulation: Mutex::new(simulation), end, columns, calls }
    }

    fn get(&self) -> MutexGuard<'_, AnySimulation> {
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

    fn variables(&self) -> Vec<&'static str> {
        self.columns.names().into()
    }

    /// The centres of the cells along each axis.
    fn centres<'py>(&self, py: Python<'py>) -> PyResult<Vec<Row<'py>>> {
        let along = |grid: &wavefan::Grid| {
            let mut centres = convert::room(grid.cells())?;
            centres.extend((0..grid.cells()).map(|cell| grid.centre(cell)));
            Ok(centres.into_pyarray(py))
        };
        self.get().axes().iter().map(along).collect()
    }

    fn shape(&self) -> Vec<usize> {
        self.get().axes().iter().map(wavefan::Grid::cells).collect()
    }

    fn values<'py>(&mut self, py: Python<'py>) -> PyResult<Vec<Row<'py>>> {
        // A mesh may finish a sweep, whose threads call the boundaries' functions.
        Ok(convert::rows(py, self.calls.run(py, || self.get().values(&self.columns))?))
    }

    fn fronts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        convert::fronts(py, self.get().fronts(&self.columns).map_err(exception)?)
    }

    fn materials(&self) -> Vec<String> {
        self.columns.materials().into()
    }

    fn masses(&self) -> Vec<(String, f64, Option<f64>)> {
        convert::masses(self.columns.materials(), &self.get().line().map_or(Vec::new(), |line| line.masses()))
    }

    fn piston_work(&self) -> f64 {
        self.get().line().map_or(0.0, |line| line.piston_work())
    }

    /// The steps, retries, fallbacks, released fronts and substeps.
    fn counts(&self) -> (u64, u64, u64, u64, u64) {
        let counters = self.get().counters();
        (counters.steps, counters.retries, counters.fallbacks, counters.released, counters.substeps)
    }

    fn balances(&self) -> Vec<(&'static str, f64, Option<f64>)> {
        convert::balances(&self.get().balances())
    }
}
