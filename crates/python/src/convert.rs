//! The library's results as dictionaries and arrays.

use crate::calls::exception;
use numpy::{IntoPyArray, PyArray1, PyArray2};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ops::Range;
use wavefan::{
    Balance, Case, Comparison, Frame, FrontHistory, Gauge, GrpSolution, Mesh, Norms, Quantity, RunResult,
    Stored, Study,
};

type Dict<'py> = Bound<'py, PyDict>;
pub(crate) type Row<'py> = Bound<'py, PyArray1<f64>>;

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

/// Hands the rows over as they are. NumPy joins them, since it can say when memory runs out.
pub(crate) fn rows(py: Python<'_>, rows: Vec<Vec<f64>>) -> Vec<Row<'_>> {
    rows.into_iter().map(|row| row.into_pyarray(py)).collect()
}

/// An empty vector that can take this many numbers.
pub(crate) fn room(count: usize) -> PyResult<Vec<f64>> {
    let mut numbers = Vec::new();
    numbers
        .try_reserve_exact(count)
        .map_err(|_| PyMemoryError::new_err(format!("no room for {count} numbers")))?;
    Ok(numbers)
}

fn norms(norms: &[Norms]) -> Vec<(&'static str, f64, f64, f64)> {
    norms.iter().map(|norms| (norms.variable, norms.l1, norms.l2, norms.max)).collect()
}

pub(crate) fn balances(balances: &[Balance]) -> Vec<(&'static str, f64, Option<f64>)> {
    balances.iter().map(|balance| (balance.name, balance.total, balance.drift)).collect()
}

/// The balance of each material, by its name.
pub(crate) fn masses(names: &[String], masses: &[Balance]) -> Vec<(String, f64, Option<f64>)> {
    names.iter().zip(masses).map(|(name, mass)| (name.clone(), mass.total, mass.drift)).collect()
}

/// The columns of `fronts.csv`. `kind` is a list of names, with an index into it for each row.
pub(crate) fn fronts(py: Python<'_>, history: FrontHistory) -> PyResult<Dict<'_>> {
    let mut names = Vec::new();
    let mut index = |name| {
        names.iter().position(|&known| known == name).unwrap_or_else(|| {
            names.push(name);
            names.len() - 1
        }) as u8
    };
    let kinds: Vec<u8> = history.kinds.into_iter().map(|kind| index(kind.name())).collect();
    let dict = dict!(py,
        t: history.times.into_pyarray(py),
        id: history.ids.into_iter().map(|id| id as i64).collect::<Vec<_>>().into_pyarray(py),
        kind: (names, kinds.into_pyarray(py)),
        x: history.x.into_pyarray(py),
        speed: history.speeds.into_pyarray(py),
    );
    for (name, (left, right)) in history.variables.iter().zip(history.left.into_iter().zip(history.right)) {
        dict.set_item(format!("{name}_left"), left.into_pyarray(py))?;
        dict.set_item(format!("{name}_right"), right.into_pyarray(py))?;
    }
    Ok(dict)
}

/// What a run and a stored one have in common.
struct Flow<'a> {
    variables: Vec<&'a str>,
    /// Along x, y and z.
    centres: [Vec<f64>; 3],
    mesh: Option<Mesh>,
    /// The cells along each axis that it has of that.
    part: Vec<Range<usize>>,
    shapes: [Option<Vec<f64>>; 2],
    frames: Vec<Frame>,
    gauges: Vec<Gauge>,
    fronts: FrontHistory,
    comparison: Option<Comparison>,
}

impl Flow<'_> {
    fn into_dict(self, py: Python<'_>, quantity: impl Fn(&str) -> Quantity) -> PyResult<Dict<'_>> {
        let centres: Vec<_> = self.centres.into_iter().take(self.part.len()).collect();
        let names = self.variables.iter().chain(&Mesh::AXES[..centres.len()]).chain(&["time", "area", "bed"]);
        let described = names.map(|name| quantity(name));
        let ends = |(grid, own): (&wavefan::Grid, &Range<usize>)| (grid.face(own.start), grid.face(own.end));
        let frames = self.frames.into_iter().map(|frame| (frame.time, rows(py, frame.values)));
        let gauges = self
            .gauges
            .into_iter()
            .map(|gauge| ((gauge.x, gauge.y, gauge.z), gauge.times.into_pyarray(py), rows(py, gauge.values)));
        let comparison = self.comparison.map(|comparison| {
            let values: Vec<_> =
                comparison.values.into_iter().map(|row| row.map(|row| row.into_pyarray(py))).collect();
            (comparison.reference, values, norms(&comparison.errors))
        });
        let [area, bed] = self.shapes.map(|shape| shape.map(|values| values.into_pyarray(py)));
        Ok(dict!(py,
            quantities: described.map(|one| (one.label(), one.name, one.long_name, one.units)).collect::<Vec<_>>(),
            variables: self.variables,
            centres: rows(py, centres),
            extent: self.mesh.map(|mesh| mesh.axes().iter().zip(&self.part).map(ends).collect::<Vec<_>>()),
            part: self.part.iter().map(|own| (own.start, own.end)).collect::<Vec<_>>(),
            area: area,
            bed: bed,
            frames: frames.collect::<Vec<_>>(),
            gauges: gauges.collect::<Vec<_>>(),
            fronts: fronts(py, self.fronts)?,
            comparison: comparison,
        ))
    }
}

pub(crate) fn run<'py>(py: Python<'py>, result: RunResult, case: &Case) -> PyResult<Dict<'py>> {
    let RunResult { variables, x, y, z, area, bed, frames, gauges, comparison, counters, .. } = result;
    let (mesh, columns) = (case.mesh().map_err(exception)?, case.columns().map_err(exception)?);
    let (centres, shapes, fronts) = ([x, y, z], [area, bed], result.front_history);
    let flow =
        Flow { variables, centres, mesh, part: result.part, shapes, frames, gauges, fronts, comparison };
    let dict = dict!(py,
        name: case.name(),
        case: case.text(),
        values: rows(py, result.values),
        time: result.time,
        scheme: result.scheme.method().name(),
        order: result.order,
        steps: counters.steps,
        retries: counters.retries,
        fallbacks: counters.fallbacks,
        released: counters.released,
        substeps: counters.substeps,
        balances: balances(&result.balances),
        masses: masses(&result.materials, &result.masses),
        materials: result.materials,
        piston_work: result.piston_work,
        solve_seconds: result.solve_seconds,
        simd: result.instruction_set.name(),
        threads: result.threads,
        ranks: result.ranks,
        _is_custom: columns.is_custom(),
    );
    dict.update(flow.into_dict(py, |name| columns.quantity(name))?.as_mapping())?;
    Ok(dict)
}

pub(crate) fn stored<'py>(py: Python<'py>, stored: &Stored) -> PyResult<Dict<'py>> {
    let read = || {
        let frames = stored.frames()?;
        Ok(Flow {
            variables: stored.variables().iter().map(String::as_str).collect(),
            comparison: stored.comparison(&frames[frames.len() - 1])?,
            centres: [stored.x(), stored.y(), stored.z()].map(Vec::from),
            mesh: stored.mesh(),
            part: stored.shape().iter().map(|&cells| 0..cells).collect(),
            shapes: [stored.area(), stored.bed()].map(|shape| shape.map(Vec::from)),
            frames,
            gauges: stored.gauges()?,
            fronts: stored.front_history()?,
        })
    };
    let (flow, counters) = (py.detach(read).map_err(exception)?, stored.counters().unwrap_or_default());
    let dict = dict!(py,
        name: stored.name(),
        case: stored.case_text(),
        time: stored.times().last(),
        scheme: stored.scheme(),
        materials: stored.materials(),
        _is_custom: stored.is_custom(),
        steps: counters.steps,
        retries: counters.retries,
        fallbacks: counters.fallbacks,
        released: counters.released,
        substeps: counters.substeps,
    );
    dict.update(flow.into_dict(py, |name| stored.quantity(name))?.as_mapping())?;
    Ok(dict)
}

pub(crate) fn grp<'py>(
    py: Python<'py>,
    solution: &GrpSolution,
    riemann: impl IntoPyObject<'py>,
) -> PyResult<Dict<'py>> {
    let regions =
        solution.regions().iter().map(|region| Ok((matrix(py, &region.space)?, matrix(py, &region.time)?)));
    Ok(dict!(py,
        riemann: riemann,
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
                row.shape.clone(),
                row.steps,
                row.solve_seconds,
                norms(&row.errors),
                norms(&row.orders),
            )
        })
        .collect();
    Ok(dict!(py, reference: &study.reference, is_exact: study.is_exact, rows: rows))
}
