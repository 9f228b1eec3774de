//! The exact solutions that can be told from a case.

mod nozzle;
mod shock_tube;

use crate::case::{Domain, Portion, Spec};
use crate::error::Error;
use crate::memory;
use nozzle::Nozzle;
use wavefan_core::internal::{ExactSum, GAUSS_4, Ranks, Sparse, store};
use wavefan_core::{Grid, RiemannSolution};

pub(crate) const FORMULAS: &str = "the exact solution in [exact]";

/// The solution of a case at one time.
pub(crate) struct Exact<'a> {
    spec: &'a Spec,
    time: f64,
    form: Form,
}

enum Form {
    Formulas,
    /// With the position of the jump, and the materials on its two sides.
    Riemann(RiemannSolution, f64, [usize; 2]),
    Nozzle(Nozzle),
}

/// For each variable, its value in each cell, where it is known.
pub(crate) type Known = Vec<Option<Vec<f64>>>;

impl<'a> Exact<'a> {
    pub(crate) fn find(spec: &'a Spec, grid: &Grid, time: f64) -> Option<Self> {
        if spec.mesh().is_some() {
            return None;
        }
        let form = if spec.exact.is_empty() {
            if !spec.pistons.is_empty() {
                return None;
            }
            let riemann = || {
                shock_tube::find(spec, grid, time)
                    .map(|(solution, x, sides)| Form::Riemann(solution, x, sides))
            };
            riemann().or_else(|| Nozzle::find(spec, grid, time).map(Form::Nozzle))?
        } else {
            Form::Formulas
        };
        Some(Self { spec, time, form })
    }

    pub(crate) fn description(&self) -> &'static str {
        match self.form {
            Form::Formulas => FORMULAS,
            Form::Riemann(..) => "the exact Riemann solution",
            Form::Nozzle(_) => "the exact steady nozzle flow",
        }
    }

    /// Its values on the cells of `grid`, for the variables that it gives.
    pub(crate) fn truth(spec: &Spec, grid: &Grid, time: f64) -> Result<Option<(&'static str, Known)>, Error> {
        Exact::find(spec, grid, time)
            .map(|exact| Ok((exact.description(), exact.on_cells(grid)?)))
            .transpose()
    }

    /// The same in a portion of a mesh, where only `[exact]` gives one. Solid cells hold NaN.
    pub(crate) fn mesh_truth(
        spec: &Spec,
        portion: &Portion,
        time: f64,
    ) -> Result<Option<(&'static str, Known)>, Error> {
        (!spec.exact.is_empty()).then(|| Ok((FORMULAS, spec.exact_on(portion, time)?))).transpose()
    }

    /// Either of these.
    pub(crate) fn truth_on(
        spec: &Spec,
        domain: Domain,
        time: f64,
    ) -> Result<Option<(&'static str, Known)>, Error> {
        match domain {
            Domain::Line(grid) => Self::truth(spec, &grid, time),
            Domain::Mesh(mesh) => Self::mesh_truth(spec, &spec.whole(mesh), time),
        }
    }

    /// The state at `x`, with NaN for a variable that is not known.
    pub(crate) fn at(&self, x: f64) -> Vec<f64> {
        match &self.form {
            Form::Formulas => {
                let value = |known: &Option<(_, _)>| {
                    known.as_ref().map_or(f64::NAN, |(formula, _)| {
                        crate::case::Formula::evaluate(formula, &[x, self.time])
                    })
                };
                self.spec.exact.iter().map(value).collect()
            }
            Form::Riemann(solution, jump, _) => solution.sample((x - jump) / self.time),
            Form::Nozzle(nozzle) => nozzle.at(x).to_vec(),
        }
    }

    /// The index of the material at `x`, if that is known.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) fn material_at(&self, x: f64) -> Option<usize> {
        match &self.form {
            Form::Riemann(solution, jump, sides) => {
                Some(crate::case::material_at(solution, *sides, (x - jump) / self.time))
            }
            _ => self.spec.only_material(),
        }
    }

    /// What the cells of `grid` would hold.
    pub(crate) fn on_cells(&self, grid: &Grid) -> Result<Known, Error> {
        let is_known = |variable: usize| self.spec.exact.get(variable).is_none_or(Option::is_some);
        memory::require(
            8 * self.spec.system.model.variables().len() as u64 * grid.cells() as u64,
            "the exact solution",
        )?;
        let mut known: Known = (0..self.spec.system.model.variables().len())
            .map(|variable| is_known(variable).then(|| Vec::with_capacity(grid.cells())))
            .collect();
        let (is_smooth, average) =
            (|a, b| self.is_smooth(a, b), |cell| self.average(grid.face(cell), grid.face(cell + 1)));
        // What is not known must not keep the rest from being interpolated.
        let finite = |values: Vec<f64>| -> Vec<f64> {
            values
                .into_iter()
                .enumerate()
                .map(|(variable, value)| if is_known(variable) { value } else { 0.0 })
                .collect()
        };
        let mut sparse = Sparse::new(*grid, known.len(), Some(&is_smooth));
        for cell in 0..grid.cells() {
            let computed;
            let values = match sparse.at(cell, &mut |cell, out| store(average(cell).map(finite), out)) {
                Some(values) => values,
                None => {
                    computed = average(cell)?;
                    &computed
                }
            };
            for variable in 0..known.len() {
                if let Some(row) = &mut known[variable] {
                    row.push(values[variable]);
                }
            }
        }
        Ok(known)
    }

    fn is_smooth(&self, a: f64, b: f64) -> bool {
        let is_outside = |x: f64| !(a..=b).contains(&x);
        self.spec.system.area.iter().all(|area| area.is_smooth(a, b))
            && match &self.form {
                Form::Formulas => {
                    self.spec.exact.iter().flatten().all(|known| known.0.is_plain(a, b, self.time))
                }
                Form::Riemann(solution, jump, _) => solution
                    .waves()
                    .iter()
                    .flat_map(|wave| wave.speeds)
                    .all(|speed| is_outside(jump + speed * self.time)),
                Form::Nozzle(nozzle) => nozzle.shock().is_none_or(is_outside),
            }
    }

    fn average(&self, a: f64, b: f64) -> Result<Vec<f64>, Error> {
        let middle = match &self.form {
            Form::Riemann(solution, jump, _) => {
                return Ok(solution.average((a - jump) / self.time, (b - jump) / self.time));
            }
            Form::Nozzle(nozzle) => nozzle.shock().filter(|&shock| a < shock && shock < b),
            Form::Formulas => None,
        };
        let middle = middle.unwrap_or(0.5 * (a + b));
        let nodes =
            weighted_nodes(self.spec, a, middle).into_iter().chain(weighted_nodes(self.spec, middle, b));
        let samples: Vec<(f64, Vec<f64>)> = nodes.map(|(x, weight)| (weight, self.at(x))).collect();
        let mut formulas = self
            .spec
            .exact
            .iter()
            .enumerate()
            .filter_map(|(variable, known)| Some((variable, &known.as_ref()?.1)));
        let near = |fault: &dyn std::fmt::Display| format!("{fault} near x = {middle:.6}, t = {}", self.time);
        if let Some((_, place)) =
            formulas.find(|(variable, _)| samples.iter().any(|sample| !sample.1[*variable].is_finite()))
        {
            return Err(place.error(near(&"this is not finite")));
        }
        // Without a whole state and its material there are no conserved quantities, so the variables are averaged.
        let Some(material) =
            self.spec.only_material().filter(|_| self.spec.exact.iter().all(Option::is_some))
        else {
            return Ok(mean_of_variables(&samples));
        };
        let states: Vec<(f64, &[f64])> =
            samples.iter().map(|(weight, state)| (*weight, &state[..])).collect();
        self.spec.system.materials[material].model.mean(&states).map_err(|error| match (&error, &self.form) {
            (wavefan_core::SolveError::Inadmissible(fault), Form::Formulas) => self.spec.exact
                [fault.variable]
                .as_ref()
                .map_or(error.clone().into(), |known| known.1.error(near(fault))),
            _ => error.into(),
        })
    }
}

/// The weighted mean of each variable, from (weight, state).
pub(crate) fn mean_of_variables(samples: &[(f64, Vec<f64>)]) -> Vec<f64> {
    let total: f64 = samples.iter().map(|sample| sample.0).sum();
    (0..samples[0].1.len())
        .map(|variable| samples.iter().map(|(weight, state)| weight * state[variable]).sum::<f64>() / total)
        .collect()
}

/// Quadrature nodes on `a..b`, each with the volume that it stands for.
pub(crate) fn weighted_nodes(spec: &Spec, a: f64, b: f64) -> [(f64, f64); 4] {
    GAUSS_4.map(|(node, weight)| {
        let x = a + node * (b - a);
        (x, weight * (b - a) * spec.system.area_at(x))
    })
}

/// The error of one variable over the cells.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Norms {
    /// The variable's name.
    pub variable: &'static str,
    /// The mean absolute error.
    pub l1: f64,
    /// The root mean square error.
    pub l2: f64,
    /// The largest error.
    pub max: f64,
}

/// The norms of each variable that is known, over the cells that are not solid.
pub(crate) fn errors(variables: &[&'static str], values: &[Vec<f64>], truth: &Known) -> Vec<Norms> {
    shared_errors(variables, values, truth, &Ranks::default())
}

/// The same over the cells of all `ranks`, however they are shared out.
pub(crate) fn shared_errors(
    variables: &[&'static str],
    values: &[Vec<f64>],
    truth: &Known,
    ranks: &Ranks,
) -> Vec<Norms> {
    let norms = |variable: usize| {
        let (values, truth) = (&values[variable], truth[variable].as_ref()?);
        let errors = || {
            values
                .iter()
                .zip(truth)
                .map(|(value, truth)| (value - truth).abs())
                .filter(|error| !error.is_nan())
        };
        let (max, mut sums) = (ranks.maxima(vec![errors().fold(0.0, f64::max)])[0], [ExactSum::ZERO; 3]);
        for error in errors() {
            let square = if error > 0.0 { (error / max).powi(2) } else { 0.0 };
            sums.iter_mut().zip([1.0, error, square]).for_each(|(sum, term)| sum.add(term));
        }
        let sums = ranks
            .merged(sums, |own, other| own.iter_mut().zip(&other).for_each(|(own, other)| own.merge(other)));
        let [count, sum, squares] = sums.each_ref().map(ExactSum::value);
        Some(Norms {
            variable: variables[variable],
            l1: sum / count,
            l2: max * (squares / count).sqrt(),
            max,
        })
    };
    (0..variables.len()).filter_map(norms).collect()
}
