//! Convergence studies.

mod coarse;

use crate::case::{Case, Domain, Spec};
use crate::error::Error;
use crate::exact::{self, Exact, Known, Norms};
use crate::run::RunOptions;
use crate::stepping::AnySimulation;
#[cfg(feature = "cli")]
pub(crate) use coarse::coarsened;
use wavefan_core::{Grid, Mesh, Method, Scheme};

/// How much finer than the finest grid a reference run is, at least.
const REFINEMENT: usize = 4;

/// What [`Case::converge`] returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Study {
    /// What the errors are measured against, in words.
    pub reference: String,
    /// Whether that is an exact solution, and not a finer run.
    pub is_exact: bool,
    /// Each method on each grid, from coarse to fine.
    pub rows: Vec<StudyRow>,
}

/// One run of a [`Study`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StudyRow {
    /// The method.
    pub method: Method,
    /// The number of cells.
    pub cells: usize,
    /// The number along each axis.
    pub shape: Vec<usize>,
    /// The number of time steps.
    pub steps: u64,
    /// The seconds spent in them.
    pub solve_seconds: f64,
    /// The error of each variable.
    pub errors: Vec<Norms>,
    /// The order in each norm, observed from the previous grid. Empty on the first; NaN where an
    /// error is zero.
    pub orders: Vec<Norms>,
}

impl Case {
    /// Runs the case with each method on each grid, and measures the errors and orders.
    ///
    /// Without `methods` it takes the case's own. Without `cells` it takes 1/2, 1, 2 and 4 times the
    /// case's. On a mesh `cells` count along x, and the other axes follow; the default is then from 1/4 to 2 times
    /// the case's with an exact solution, and from 1/8 to 1/2 without. Of `options`, the threads, instruction set and progress apply.
    ///
    /// ```
    /// use wavefan::{Case, Method, RunOptions};
    ///
    /// let study = Case::load("smooth")?.converge(&[Method::Grp5], &[40, 80], RunOptions::new())?;
    /// assert!(study.rows[1].orders[0].l1 > 4.9);
    /// # Ok::<(), wavefan::Error>(())
    /// ```
    pub fn converge(&self, methods: &[Method], cells: &[usize], options: RunOptions) -> Result<Study, Error> {
        let spec = self.spec()?;
        let (own, end) = (spec.domain()?, spec.schedule()?.end);
        let exact = match own {
            Domain::Line(grid) => Exact::find(&spec, &grid, end).map(|exact| exact.description()),
            Domain::Mesh(_) => (!spec.exact.is_empty()).then_some(exact::FORMULAS),
        };
        // Twice the cells along each axis take 8 or 16 times as long on a mesh.
        let eighths: &[usize] = match own {
            Domain::Line(_) => &[4, 8, 16, 32],
            Domain::Mesh(_) if exact.is_some() => &[2, 4, 8, 16],
            Domain::Mesh(_) => &[1, 2, 4],
        };
        let mut cells = if cells.is_empty() {
            eighths.iter().map(|eighths| (eighths * own.shape()[0]).div_ceil(8)).collect()
        } else {
            cells.to_vec()
        };
        cells.sort_unstable();
        cells.dedup();
        let methods = if methods.is_empty() { &[spec.scheme.method()] } else { methods };
        let mut schemes = Vec::new();
        for (index, method) in
            methods.iter().enumerate().filter(|(index, method)| !methods[..*index].contains(method))
        {
            let mut case = self.clone();
            case.set("scheme.name", method.name())?;
            schemes.push(if index == 0 && *method == spec.scheme.method() {
                spec.scheme
            } else {
                case.spec()?.scheme
            });
        }
        let finest = cells[cells.len() - 1];
        let most = if exact.is_some() { Grid::MAX_CELLS } else { Grid::MAX_CELLS / (2 * REFINEMENT) };
        if cells[0] == 0 || finest > most {
            return Err(Error::input(format!("each grid of this study must have from 1 to {most} cells")));
        }
        let domains: Vec<Domain> = cells.iter().map(|&count| own.scaled(0, count)).collect();
        // Each grid's reference is a whole number of times finer.
        let finer = |domain: &Domain| {
            let factor = (REFINEMENT * finest).div_ceil(domain.shape()[0]);
            domain.reshaped(
                &domain.shape().iter().map(|count| count.saturating_mul(factor)).collect::<Vec<_>>(),
            )
        };
        let mut references: Vec<Domain> = domains.iter().filter(|_| exact.is_none()).map(finer).collect();
        references.sort_by_key(Domain::shape);
        references.dedup();
        if let Some(large) = domains.iter().chain(&references).find(|domain| !domain.is_within_limits()) {
            let most = Mesh::MAX_CELLS;
            return Err(Error::input(format!(
                "this study needs a run on {large} cells, but a grid may have at most {most}"
            )));
        }
        for mesh in domains.iter().chain(&references).filter_map(|domain| domain.mesh()) {
            let truths = domains.iter().map(Domain::cells).sum::<usize>() * spec.system.variables.len();
            spec.require_mesh_memory(&spec.whole(mesh), 8 * truths as u64, options.threads)?;
        }
        let total = references.iter().map(work).sum::<f64>()
            + schemes.len() as f64 * domains.iter().map(work).sum::<f64>();
        let mut runner = Runner { spec: &spec, end, options, done: 0.0, total };
        for &scheme in &schemes {
            spec.simulate_on(domains[0], scheme, &runner.options)?;
        }
        let mut truths: Vec<(Domain, Known)> = Vec::new();
        for &reference in &references {
            let fine =
                runner.run(reference, Scheme::new(Method::Grp5).with_tracking(spec.scheme.is_tracking()))?.0;
            let served: Vec<Domain> =
                domains.iter().copied().filter(|domain| finer(domain) == reference).collect();
            truths.extend(served.iter().copied().zip(coarse::truths(&spec, fine, &served)?));
        }
        for &domain in domains.iter().filter(|_| exact.is_some()) {
            truths.push((domain, exact_on(&spec, domain, end)?));
        }
        truths.sort_by_key(|truth| truth.0.shape());

        let mut rows: Vec<StudyRow> = Vec::new();
        for scheme in schemes {
            for (domain, truth) in &truths {
                let (mut simulation, solve_seconds) = runner.run(*domain, scheme)?;
                let (values, shape) = (simulation.values(&spec.columns)?, domain.shape());
                let errors = exact::errors(&spec.system.variables, &values, truth);
                let coarser = rows.last().filter(|_| shape[0] > cells[0]);
                rows.push(StudyRow {
                    method: scheme.method(),
                    cells: domain.cells(),
                    orders: coarser.map_or(Vec::new(), |coarse| orders(coarse, &errors, shape[0])),
                    shape,
                    steps: simulation.counters().steps,
                    solve_seconds,
                    errors,
                });
            }
        }
        let run = || {
            let bound = if references.len() > 1 { "at least " } else { "" };
            format!("a finer run: grp5 on {bound}{} cells", finer(&domains[domains.len() - 1]))
        };
        Ok(Study { reference: exact.map_or_else(run, String::from), is_exact: exact.is_some(), rows })
    }
}

/// The solution that is known on the case's own grid, on the cells of `domain`.
fn exact_on(spec: &Spec, domain: Domain, time: f64) -> Result<Known, Error> {
    match domain {
        Domain::Mesh(mesh) => spec.exact_on(&spec.whole(mesh), time),
        Domain::Line(grid) => {
            Exact::find(spec, &spec.grid()?, time).map_or(Ok(Vec::new()), |exact| exact.on_cells(&grid))
        }
    }
}

/// The cells, times a number that the steps go with.
fn work(domain: &Domain) -> f64 {
    domain.cells() as f64 * domain.shape()[0] as f64
}

struct Runner<'a> {
    spec: &'a Spec,
    end: f64,
    options: RunOptions<'a>,
    /// The [`work`] done, and that in all.
    done: f64,
    total: f64,
}

impl Runner<'_> {
    fn run(&mut self, domain: Domain, scheme: Scheme) -> Result<(AnySimulation, f64), Error> {
        let mut simulation = self.spec.simulate_on(domain, scheme, &self.options)?;
        let (work, mut seconds) = (work(&domain), 0.0);
        while simulation.time() < self.end {
            let share_done = (self.done + work * simulation.time() / self.end) / self.total;
            seconds += self.options.step(&mut simulation, self.end, share_done)?.as_secs_f64();
        }
        self.done += work;
        Ok((simulation, seconds))
    }
}

/// `cells` count along x.
fn orders(coarse: &StudyRow, errors: &[Norms], cells: usize) -> Vec<Norms> {
    let refinement = (cells as f64 / coarse.shape[0] as f64).ln();
    let order = |before: f64, after: f64| {
        Some((before / after).ln() / refinement).filter(|order| order.is_finite()).unwrap_or(f64::NAN)
    };
    let each = |(a, b): (&Norms, &Norms)| Norms {
        variable: b.variable,
        l1: order(a.l1, b.l1),
        l2: order(a.l2, b.l2),
        max: order(a.max, b.max),
    };
    coarse.errors.iter().zip(errors).map(each).collect()
}
