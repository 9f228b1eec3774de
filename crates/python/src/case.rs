//! A case, and everything that can be computed from one.

use crate::calls::{Calls, exception};
use crate::convert::{self, named};
use crate::field::Field;
use crate::handles::{Riemann, Simulation};
use crate::job;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;
use std::time::Instant;
use wavefan::{Batch, Grid, InstructionSet, Method, RunOptions, SolveError, Solver};

/// The most threads, the instruction set, and who is told of progress.
type Machine = (Option<usize>, Option<String>, Option<Py<PyAny>>);
/// A field's kind, its speeds on the left and on the right, and their formula.
type WaveField = (&'static str, (f64, f64), Option<String>);
type Numbers<'py> = PyReadonlyArray1<'py, f64>;

#[pyclass(module = "wavefan._native")]
pub(crate) struct Case {
    case: wavefan::Case,
    calls: Calls,
}

impl Case {
    fn new(case: Result<wavefan::Case, wavefan::Error>) -> PyResult<Self> {
        let calls = Calls::default();
        Ok(Self { case: case.map_err(exception)?.on_warning(calls.warnings()), calls })
    }

    fn with_options<T: Send>(
        &self,
        py: Python<'_>,
        (threads, simd, observer): Machine,
        work: impl FnOnce(RunOptions) -> Result<T, wavefan::Error> + Send,
    ) -> PyResult<T> {
        let simd = simd
            .map(|simd| named("instruction set", &simd, InstructionSet::ALL, InstructionSet::name))
            .transpose()?;
        self.calls.run(py, || {
            let options =
                RunOptions::new().progress(|share_done| self.calls.poll(observer.as_ref(), share_done));
            work(
                simd.into_iter().fold(
                    threads.into_iter().fold(options, RunOptions::threads),
                    RunOptions::instruction_set,
                ),
            )
        })
    }
}

#[pymethods]
impl Case {
    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        Self::new(wavefan::Case::load(path))
    }

    #[staticmethod]
    fn parse(name: &str, text: &str) -> PyResult<Self> {
        Self::new(wavefan::Case::parse(name, text))
    }

    fn text(&self) -> String {
        self.case.text()
    }

    fn variables(&self) -> PyResult<Vec<&'static str>> {
        Ok(self.case.columns().map_err(exception)?.variables().into())
    }

    /// The ends of the grid along each axis, and its cells.
    fn axes(&self) -> PyResult<Vec<(f64, f64, usize)>> {
        let axes = match self.case.mesh().map_err(exception)? {
            Some(mesh) => mesh.axes().into(),
            None => vec![self.case.grid().map_err(exception)?],
        };
        Ok(axes.iter().map(|grid: &Grid| (grid.face(0), grid.face(grid.cells()), grid.cells())).collect())
    }

    fn set_cells(&mut self, text: &str) -> PyResult<()> {
        self.case.set_cells(text).map_err(exception)
    }

    fn set_field(&mut self, key: &str, function: Py<PyAny>, takes: [bool; 4], axis: usize) -> PyResult<()> {
        let field = Field::new(function, takes, axis, self.calls.clone());
        self.case.set_field(key, move |point, time| field.at(point, time)).map_err(exception)
    }

    fn set(&mut self, key: &str, value: &str) -> PyResult<()> {
        self.case.set(key, value).map_err(exception)
    }

    fn set_function(&mut self, key: &str, callable: Py<PyAny>) -> PyResult<()> {
        self.case.set_function(key, self.calls.function(callable)).map_err(exception)
    }

    fn set_cell_values(&mut self, key: &str, values: Numbers<'_>) -> PyResult<()> {
        self.case.set_cell_values(key, values.as_slice()?).map_err(exception)
    }

    fn set_table(&mut self, key: &str, x: Numbers<'_>, values: Numbers<'_>) -> PyResult<()> {
        self.case.set_table(key, x.as_slice()?, values.as_slice()?).map_err(exception)
    }

    fn dimensions(&self) -> PyResult<usize> {
        self.case.dimensions().map_err(exception)
    }

    /// With `gather`, the ranks share the run. It tells whether each result holds the whole mesh.
    fn run<'py>(
        &self,
        py: Python<'py>,
        machine: Machine,
        out: Option<PathBuf>,
        resume: bool,
        overwrite: bool,
        gather: Option<bool>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let run = |options: RunOptions| {
            let options = out.into_iter().fold(options, RunOptions::folder);
            let options = options.resume(resume).overwrite(overwrite).keep_history(true);
            let Some(gather) = gather else { return self.case.run(options) };
            let job = job::Guard(job::joined()?);
            let quiet = (job.0.place().0 > 0).then(|| self.case.clone().on_warning(|_| {}));
            quiet.as_ref().unwrap_or(&self.case).run(options.job(job.0, gather))
        };
        convert::run(py, self.with_options(py, machine, run)?, &self.case)
    }

    fn simulate(&self, py: Python<'_>, machine: Machine) -> PyResult<Simulation> {
        let (simulation, end) = self.with_options(py, machine, |options| {
            Ok((self.case.simulate_any(&options)?, self.case.end_time()?))
        })?;
        Ok(Simulation::new(simulation, end, self.case.columns().map_err(exception)?, self.calls.clone()))
    }

    fn converge<'py>(
        &self,
        py: Python<'py>,
        machine: Machine,
        schemes: Vec<String>,
        cells: Vec<usize>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let methods = schemes
            .iter()
            .map(|scheme| named("scheme", scheme, Method::ALL, Method::name))
            .collect::<PyResult<Vec<_>>>()?;
        convert::study(
            py,
            &self.with_options(py, machine, |options| self.case.converge(&methods, &cells, options))?,
        )
    }

    fn riemann(&self, py: Python<'_>) -> PyResult<Riemann> {
        Riemann::of(self.calls.run(py, || self.case.riemann())?, &self.case)
    }

    fn fields(&self, py: Python<'_>, riemann: &Riemann) -> PyResult<Vec<WaveField>> {
        let fields = self.calls.run(py, || self.case.fields(&riemann.solution))?;
        Ok(fields.into_iter().map(|(field, speeds)| (field.kind, speeds.into(), field.formula)).collect())
    }

    fn grp<'py>(&self, py: Python<'py>, order: usize, solver: &str) -> PyResult<Bound<'py, PyDict>> {
        let solver = named("solver", solver, Solver::ALL, Solver::name)?;
        let solution = self.calls.run(py, || self.case.grp(order, solver))?;
        convert::grp(py, &solution, Riemann::of(solution.riemann().clone(), &self.case)?)
    }

    /// `arrays` holds the left and right data, the area and the bed, flattened; the last two may be empty.
    fn batch<'py>(
        &self,
        py: Python<'py>,
        order: usize,
        arrays: [Numbers<'py>; 4],
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        // Problems between two looks for Ctrl-C.
        const CHUNK: usize = 128;
        let model = self.case.model().map_err(exception)?;
        let [left, right, area, bed] =
            [arrays[0].as_slice()?, arrays[1].as_slice()?, arrays[2].as_slice()?, arrays[3].as_slice()?];
        let (mut out, width) = (convert::room(left.len())?, model.variables().len());
        out.resize(left.len(), 0.0);
        let failed = self.calls.run(py, || {
            let mut polled = Instant::now();
            for (index, out) in out.chunks_mut(CHUNK * (order + 1) * width).enumerate() {
                let (start, len) = (index * CHUNK * (order + 1), out.len() / width);
                let mut batch =
                    Batch::new(&left[start * width..][..out.len()], &right[start * width..][..out.len()])
                        .order(order);
                batch = area.get(start..start + len).into_iter().fold(batch, Batch::area);
                batch = bed.get(start..start + len).into_iter().fold(batch, Batch::bed);
                if let Err(mut error) = model.solve_batch(&batch, out) {
                    error.problem = error.problem.map(|problem| problem + index * CHUNK);
                    return Ok(Some(error));
                }
                if self.calls.is_stopped(&mut polled) {
                    break;
                }
            }
            Ok(None)
        })?;
        match failed {
            None => Ok(out.into_pyarray(py)),
            Some(error) if matches!(error.cause, SolveError::Inadmissible(_) | SolveError::Invalid(_)) => {
                Err(PyValueError::new_err(error.to_string()))
            }
            Some(error) => Err(PyRuntimeError::new_err(error.to_string())),
        }
    }
}
