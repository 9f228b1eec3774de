//! Sets up the scheme of one material: its ends, its forcing, its cells and its threads.

use super::domain::Domain;
use super::engine::{Engine, Medium};
use super::initial::{self, Data};
use super::input::{Input, SetupError};
use super::pool::Pool;
use super::problem::Problem;
use crate::forcing::{Bed, Duct, Forcing, Sampler, Source, Tabulated};
use crate::line::{End, ghost};
use crate::physics::Physics;
use crate::roles::Forces;
use crate::system::System;
use crate::tracking::fluid::Fluid;
use crate::wave::Side;
use std::rc::Rc;

/// An area at an end is zero, but for round-off, below this share of that in the cell next to it.
const CLOSED: f64 = 1e-12;

const END_INPUTS: [Input; 2] = [Input::LeftBoundary, Input::RightBoundary];

/// Fewer cells than this for each thread, and waking it costs more than it saves.
const CELLS_PER_THREAD: usize = 8192;

impl Problem<'_> {
    /// How many threads a run takes, given the `most` that it may. Not part of the stable API.
    #[doc(hidden)]
    pub fn threads_for(cells: usize, most: Option<usize>) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let useful = cells / CELLS_PER_THREAD;
        if useful > 1 { most.unwrap_or_else(cores).min(useful).max(1) } else { 1 }
    }
}

/// A system without its type, which can set up its part in a run.
pub(crate) trait Material<const N: usize> {
    fn fluid(&self) -> Fluid<N>;
    /// The names of the primitive and of the conserved variables.
    fn all_names(&self) -> [Vec<&'static str>; 2];
    fn start<'a>(
        &'a self,
        problem: &'a Problem<'a>,
        index: usize,
        reaches: [bool; 2],
    ) -> Result<Started<'a, N>, SetupError>;
}

type Made<T> = Result<T, SetupError>;

/// The scheme of a material, and its initial data.
pub(crate) struct Started<'a, const N: usize> {
    pub(super) medium: Box<dyn Medium<N>>,
    pub(super) forcing: Box<dyn Fn() -> Made<Forcing> + 'a>,
    /// See [`Data::state`] and [`Data::mean`].
    pub(super) state: Box<dyn Fn(usize, f64) -> Made<[f64; N]> + 'a>,
    pub(super) mean: Box<dyn Fn(f64, f64) -> Made<[f64; N]> + 'a>,
    pub(super) ends: [End; 2],
}

impl<S: System<N>, const N: usize> Material<N> for S {
    fn fluid(&self) -> Fluid<N> {
        Fluid::new(self)
    }

    fn all_names(&self) -> [Vec<&'static str>; 2] {
        self.names()
    }

    fn start<'a>(
        &'a self,
        problem: &'a Problem<'a>,
        index: usize,
        reaches: [bool; 2],
    ) -> Result<Started<'a, N>, SetupError> {
        let check_end = |end: usize| {
            if reaches[end] { problem.boundaries[end].check(self, END_INPUTS[end]) } else { Ok(()) }
        };
        let (ends, closed) = ends(problem, &check_end, self.mirror_signs().is_some())?;
        let forces = (self.forces(problem.grid.centre(0)), S::VELOCITY);
        let (forcing, own) =
            (move || forcing(problem, forces, ends, closed), forcing(problem, forces, ends, closed)?);
        let data = Rc::new(Data::new(self, problem, index)?);
        let rows = initial::averages(&data, &own)?;
        let engine = Engine::new(
            Domain::new(self.clone(), problem.grid, ends, own, rows),
            problem,
            pool(problem.grid.cells(), problem.threads)?,
        );
        let shared = Rc::clone(&data);
        Ok(Started {
            medium: Box::new(engine),
            forcing: Box::new(forcing),
            state: Box::new(move |piece, x| shared.state(piece, x)),
            mean: Box::new(move |from, to| Ok(data.mean(&mut problem.averager(), from, to)?.0)),
            ends,
        })
    }
}

/// The threads for so many `cells`, if they take more than one.
pub(super) fn pool(cells: usize, most: Option<usize>) -> Result<Option<Pool>, SetupError> {
    let threads = Problem::threads_for(cells, most);
    (threads > 1)
        .then(|| Pool::new(threads))
        .transpose()
        .map_err(|error| SetupError::new(Input::Machine, format!("cannot start threads: {error}")))
}

/// The kind of each end, and whether the area is zero there.
fn ends(
    problem: &Problem,
    check: &dyn Fn(usize) -> Result<(), SetupError>,
    has_walls: bool,
) -> Result<([End; 2], [bool; 2]), SetupError> {
    let (grid, mut closed) = (problem.grid, [false; 2]);
    let mut ends = problem.boundaries.each_ref().map(|boundary| boundary.end());
    for (i, x) in [grid.face(0), grid.face(grid.cells())].into_iter().enumerate() {
        check(i)?;
        if ends[i] == End::Periodic && ends[1 - i] != End::Periodic {
            return Err(SetupError::new(END_INPUTS[i], "if one boundary is periodic, the other must be too"));
        }
        let inner = grid.centre(i * (grid.cells() - 1));
        closed[i] = problem.area.as_ref().is_some_and(|area| area(x).abs() <= CLOSED * area(inner));
        if closed[i] {
            if !matches!(ends[i], End::Wall | End::Open { is_passive: true }) || !has_walls {
                return Err(SetupError::new(
                    END_INPUTS[i],
                    format!("the area is zero at x = {x}, so this end must be a wall"),
                ));
            }
            ends[i] = End::Wall;
        }
    }
    Ok((ends, closed))
}

fn forcing(
    problem: &Problem,
    (forces, velocity): (Forces, usize),
    ends: [End; 2],
    closed: [bool; 2],
) -> Result<Forcing, SetupError> {
    let (grid, order) = (problem.grid, problem.scheme.method().order());
    let sampler = || Sampler { grid, ends, averager: problem.averager(), sparse: problem.sparse(5) };
    if problem.area.is_some() && !forces.duct {
        return Err(SetupError::new(Input::Area, "this system has no ducts"));
    }
    if problem.bed.is_some() && !forces.bed {
        return Err(SetupError::new(Input::Bed, "this system has no bed"));
    }
    let duct = problem.area.as_ref().map(|area| {
        let checked = |x| match area(x) {
            value if value > 0.0 && value.is_finite() => Ok(value),
            value => Err(SetupError::new(
                Input::Area,
                format!("the area must be positive, but is {value:?} at x = {x:.6}"),
            )),
        };
        Duct::new(checked, closed, sampler())
    });
    let duct = duct.transpose()?;
    let bed = problem.bed.as_ref().map(|bed| {
        let checked = |x| match bed(x) {
            value if value.is_finite() => Ok(value),
            value => Err(SetupError::new(
                Input::Bed,
                format!("the bed must be finite, but is {value} at x = {x:.6}"),
            )),
        };
        Bed::new(checked, duct.as_ref(), order, sampler())
    });
    let bed = bed.transpose()?;
    let typed = (!problem.source.terms.is_empty() || problem.source.drag.is_some())
        .then(|| Tabulated::new(&problem.source, order, &sampler))
        .transpose()
        .map_err(|x| SetupError::new(Input::Source, format!("the source is not finite at x = {x:.6}")))?;
    let source = (forces.source || typed.is_some())
        .then(|| Source::new(grid, ends[0] == End::Periodic, forces.source, typed, velocity));
    let open_cells =
        Side::BOTH.map(|side| ends[side as usize].is_open().then(|| ghost(grid.cells(), side, 0)));
    Ok(Forcing::new(duct, bed, source, open_cells))
}
