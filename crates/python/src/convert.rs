//! The library's results as dictionaries and arrays.

use numpy::{IntoPyArray, PyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use wavefan::{Balance, GrpSolution, Norms, RunResult, Study};

type Dict<'py> = Bound<'py, PyDict>;

macro_rules! dict {
    ($py:expr, $($key:ident: $value:expr),* $(,)?) => {{
        let dict = PyDict::new($py);
        $(dict.set_item(stringify!($key), $value)?;)*
        dict
    }};
}

/// The one of `choices` with this name.
pub(crate) fn named<T: Copy>(
    what: &str,
    word: &str,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> PyResult<T> {
    choices.iter().copied().find(|&choice| name(choice).eq_ignore_ascii_case(word)).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|&choice| name(choice)).collect();
        PyValueError::new_err(format!("unknown {what} `{word}`; expected one of: {}", names.join(", ")))
    })
}

pub(crate) fn matrix<'py>(py: Python<'py>, rows: &[Vec<f64>]) -> PyResult<Bound<'py, PyArray2<f64>>> {
    Ok(PyArray2::from_vec2(py, rows)?)
}

fn norms(norms: &[Norms]) -> Vec<(&'static str, f64, f64, f64)> {
    norms.iter().map(|norms| (norms.variable, norms.l1, norms.l2, norms.max)).collect()
}

pub(crate) fn balances(balances: &[Balance]) -> Vec<(&'static str, f64, Option<f64>)> {
    balances.iter().map(|balance| (balance.name, balance.total, balance.drift)).collect()
}

pub(crate) fn run(py: Python<'_>, result: RunResult) -> PyResult<Dict<'_>> {
    let frames = result.frames.into_iter().map(|frame| Ok((frame.time, matrix(py, &frame.values)?)));
    let gauges = result
        .gauges
        .into_iter()
        .map(|gauge| Ok((gauge.x, gauge.times.into_pyarray(py), matrix(py, &gauge.values)?)));
    let comparison = result.comparison.map(|comparison| {
        let values: Vec<_> =
            comparison.values.into_iter().map(|row| row.map(|row| row.into_pyarray(py))).collect();
        (comparison.reference, values, norms(&comparison.errors))
    });
    Ok(dict!(py,
        variables: result.variables,
        x: result.x.into_pyarray(py),
        values: matrix(py, &result.values)?,
        time: result.time,
        scheme: result.scheme.method().name(),
        steps: result.counters.steps,
        retries: result.counters.retries,
        fallbacks: result.counters.fallbacks,
        balances: balances(&result.balances),
        solve_seconds: result.solve_seconds,
        simd: result.instruction_set.name(),
        threads: result.threads,
        frames: frames.collect::<PyResult<Vec<_>>>()?,
        gauges: gauges.collect::<PyResult<Vec<_>>>()?,
        comparison: comparison,
    ))
}

pub(crate) fn grp<'py>(py: Python<'py>, solution: &GrpSolution) -> PyResult<Dict<'py>> {
    let regions =
        solution.regions().iter().map(|region| Ok((matrix(py, &region.space)?, matrix(py, &region.time)?)));
    Ok(dict!(py,
        riemann: crate::handles::Riemann(solution.riemann().clone()),
        time_derivatives: matrix(py, solution.time_derivatives())?,
        regions: regions.collect::<PyResult<Vec<_>>>()?,
        accelerations: solution.accelerations().to_vec(),
    ))
}

pub(crate) fn study<'py>(py: Python<'py>, study: &Study) -> PyResult<Dict<'py>> {
    let rows: Vec<_> = study
        .rows
        .iter()
        .map(|row| {
            (
                row.method.name(),
                row.cells,
                row.steps,
                row.solve_seconds,
                norms(&row.errors),
                norms(&row.orders),
            )
        })
        .collect();
    Ok(dict!(py, reference: &study.reference, is_exact: study.is_exact, rows: rows))
}
