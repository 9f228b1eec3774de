//! Convergence studies.

use crate::case::{Case, Spec};
use crate::error::Error;
use crate::exact::{self, Exact, Known, Norms, mean_of_variables, weighted_nodes};
use crate::run::RunOptions;
use std::collections::BTreeMap;
use wavefan_core::{FrontKind, Grid, Method, Scheme, Simulation};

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
    /// case's. Of `options`, the threads, instruction set and progress apply.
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
        let (grid, end) = (spec.grid()?, spec.schedule()?.end);
        let mut cells = if cells.is_empty() {
            [1, 2, 4, 8].map(|halves| (halves * grid.cells()).div_ceil(2)).into()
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
        let exact = Exact::find(&spec, &grid, end);
        let finest = cells[cells.len() - 1];
        let most = if exact.is_some() { Grid::MAX_CELLS } else { Grid::MAX_CELLS / (2 * REFINEMENT) };
        if cells[0] == 0 || finest > most {
            return Err(Error::input(format!("each grid of this study must have from 1 to {most} cells")));
        }
        // Each grid's reference is a whole number of times finer.
        let finer = |count: usize| count * (REFINEMENT * finest).div_ceil(count);
        let mut references: BTreeMap<usize, (Vec<Vec<f64>>, Layers)> = cells
            .iter()
            .filter(|_| exact.is_none())
            .map(|&count| (finer(count), Default::default()))
            .collect();
        let work = |count: &usize| (*count as f64).powi(2);
        let total = references.keys().map(work).sum::<f64>()
            + schemes.len() as f64 * cells.iter().map(work).sum::<f64>();
        let mut runner = Runner { spec: &spec, grid, end, options, done: 0.0, total };
        for &scheme in &schemes {
            runner.start(cells[0], scheme)?;
        }
        for (&count, reference) in &mut references {
            let fine =
                runner.run(count, Scheme::new(Method::Grp5).with_tracking(spec.scheme.is_tracking()))?.0;
            *reference = (fine.values(), Layers::of(&fine));
        }
        let truth = |&count: &usize| match &exact {
            Some(exact) => exact.on_cells(&runner.resized(count)),
            None => {
                let (values, layers) = &references[&finer(count)];
                layers.coarsened(&spec, &runner.resized(finer(count)), values, count)
            }
        };
        let truths = cells.iter().map(truth).collect::<Result<Vec<_>, _>>()?;

        let mut rows: Vec<StudyRow> = Vec::new();
        for scheme in schemes {
            for (&count, truth) in cells.iter().zip(&truths) {
                let (simulation, solve_seconds) = runner.run(count, scheme)?;
                let errors = exact::errors(spec.system.model.variables(), &simulation.values(), truth);
                let orders = rows
                    .last()
                    .filter(|_| count > cells[0])
                    .map_or(Vec::new(), |coarse| orders(coarse, &errors, count));
                rows.push(StudyRow {
                    method: scheme.method(),
                    cells: count,
                    steps: simulation.counters().steps,
                    solve_seconds,
                    errors,
                    orders,
                });
            }
        }
        let run = || {
            format!(
                "a finer run: grp5 on {}{} cells",
                if references.len() > 1 { "at least " } else { "" },
                REFINEMENT * finest
            )
        };
        Ok(Study {
            reference: exact.as_ref().map_or_else(run, |exact| exact.description().into()),
            is_exact: exact.is_some(),
            rows,
        })
    }
}

struct Runner<'a> {
    spec: &'a Spec,
    grid: Grid,
    end: f64,
    options: RunOptions<'a>,
    /// The work done and the work in all, in cells squared.
    done: f64,
    total: f64,
}

impl Runner<'_> {
    fn resized(&self, cells: usize) -> Grid {
        Grid::new(self.grid.face(0), self.grid.face(self.grid.cells()), cells)
    }

    fn start(&self, cells: usize, scheme: Scheme) -> Result<Simulation, Error> {
        self.spec.simulate(self.resized(cells), scheme, self.options.threads, self.options.instruction_set)
    }

    fn run(&mut self, cells: usize, scheme: Scheme) -> Result<(Simulation, f64), Error> {
        let (mut simulation, work, mut seconds) = (self.start(cells, scheme)?, (cells as f64).powi(2), 0.0);
        while simulation.time() < self.end {
            let share_done = (self.done + work * simulation.time() / self.end) / self.total;
            seconds += self.options.step(&mut simulation, self.end, share_done)?.as_secs_f64();
        }
        self.done += work;
        Ok((simulation, seconds))
    }
}

/// What `count` cells would hold of the `values` of one material on the `fine` grid.
#[cfg(feature = "cli")]
pub(crate) fn coarsened(spec: &Spec, fine: &Grid, values: &[Vec<f64>], count: usize) -> Result<Known, Error> {
    Layers::default().coarsened(spec, fine, values, count)
}

/// The parts into which interfaces and pistons divide a run.
#[derive(Default)]
struct Layers {
    /// Where these are, from left to right.
    walls: Vec<f64>,
    /// That of each cell; may be empty if there is one material.
    materials: Vec<usize>,
}

impl Layers {
    fn of(simulation: &Simulation) -> Self {
        let fronts = simulation.fronts().into_iter();
        let walls = fronts.filter(|front| matches!(front.kind, FrontKind::Interface | FrontKind::Piston));
        Self { walls: walls.map(|front| front.x).collect(), materials: simulation.materials() }
    }

    /// What `count` cells would hold of the `values` on the `fine` grid: the mean conserved quantities within a
    /// layer, and the mean variables over several.
    fn coarsened(&self, spec: &Spec, fine: &Grid, values: &[Vec<f64>], count: usize) -> Result<Known, Error> {
        let (ratio, mut coarse) = (fine.cells() / count, vec![Vec::new(); values.len()]);
        let walls_before = |face: usize| self.walls.partition_point(|&wall| wall < fine.face(face));
        let volume = |cell: usize| -> f64 {
            weighted_nodes(spec, fine.face(cell), fine.face(cell + 1)).iter().map(|node| node.1).sum()
        };
        let state = |cell: usize| values.iter().map(|row| row[cell]).collect::<Vec<f64>>();
        let mean = |cells: &[usize]| {
            let states: Vec<(f64, Vec<f64>)> =
                cells.iter().map(|&cell| (volume(cell), state(cell))).collect();
            // A fine cell that a wall cuts is a mixture already.
            if walls_before(cells[0]) != walls_before(cells[0] + 1) {
                return Ok(states[0].clone());
            }
            let weighted: Vec<(f64, &[f64])> =
                states.iter().map(|(size, state)| (*size, &state[..])).collect();
            let model = &spec.system.materials[self.materials.get(cells[0]).copied().unwrap_or(0)].model;
            Ok::<_, Error>((states.iter().map(|state| state.0).sum(), model.mean(&weighted)?))
        };
        for first in (0..count).map(|cell| cell * ratio) {
            let cells: Vec<usize> = (first..first + ratio).collect();
            let layers = cells.chunk_by(|&left, &right| walls_before(left) == walls_before(right + 1));
            let state = match &layers.map(mean).collect::<Result<Vec<_>, _>>()?[..] {
                [(_, whole)] => whole.clone(),
                parts => mean_of_variables(parts),
            };
            coarse.iter_mut().zip(state).for_each(|(row, value)| row.push(value));
        }
        Ok(coarse.into_iter().map(Some).collect())
    }
}

fn orders(coarse: &StudyRow, errors: &[Norms], cells: usize) -> Vec<Norms> {
    let refinement = (cells as f64 / coarse.cells as f64).ln();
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
