//! Checks a problem and turns it into a run.

use super::domain::Domain;
use super::engine::Engine;
use super::input::{Input, SetupError};
use super::pool::Pool;
use super::problem::Problem;
use super::{Simulation, initial};
use crate::forcing::{Bed, Duct, Forcing, Sampler, Source, Tabulated};
use crate::line::{End, ghost};
use crate::physics::Physics;
use crate::roles::Forces;
use crate::system::System;
use crate::wave::Side;

/// An area at an end is zero, but for round-off, below this share of that in the cell next to it.
const CLOSED: f64 = 1e-12;

/// Below this CFL number a run would all but stand still, and no machine has more threads than this.
const LEAST_CFL: f64 = 1e-3;
const MOST_THREADS: usize = 1024;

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

impl Simulation {
    pub(crate) fn new<S: System<N>, const N: usize>(
        system: &S,
        problem: &Problem,
    ) -> Result<Self, SetupError> {
        let &Problem { grid, scheme, instruction_set, .. } = problem;
        let (threads, pool) = start(problem)?;
        let check_end = |end: usize| problem.boundaries[end].check(system, END_INPUTS[end]);
        let (ends, closed) = ends(problem, &check_end, system.mirror_signs().is_some())?;
        let forcing = forcing(problem, (system.forces(grid.centre(0)), S::VELOCITY), ends, closed)?;
        let rows = initial::averages(system, problem, &forcing)?;
        let domain = Domain::new(system.clone(), grid, ends, forcing, rows);
        Ok(Self {
            engine: Box::new(Engine::new(domain, problem, pool)),
            grid,
            scheme,
            instruction_set,
            threads,
        })
    }
}

/// Checks what does not depend on the system, and starts the threads.
fn start(problem: &Problem) -> Result<(usize, Option<Pool>), SetupError> {
    let &Problem { grid, scheme, instruction_set, .. } = problem;
    grid.check().map_err(|message| SetupError::new(Input::Grid, message))?;
    if !(LEAST_CFL..=1.0).contains(&scheme.cfl()) {
        let message = format!(
            "the CFL number must be from {LEAST_CFL} to 1, above which the scheme is unstable, but is {}",
            scheme.cfl()
        );
        return Err(SetupError::new(Input::Cfl, message));
    }
    let (method, limiters) = (scheme.method(), scheme.method().limiters());
    if let Some(limiter) = scheme.limiter().filter(|limiter| !limiters.contains(limiter)) {
        let names: Vec<_> = limiters.iter().map(|limiter| limiter.name()).collect();
        let takes = if names.is_empty() { "none".into() } else { names.join(", ") };
        let message =
            format!("{} cannot use the limiter {}; it takes {takes}", method.name(), limiter.name());
        return Err(SetupError::new(Input::Limiter, message));
    }
    if !instruction_set.is_available() {
        return Err(SetupError::new(
            Input::Machine,
            format!("this processor lacks {}", instruction_set.name()),
        ));
    }
    if problem.threads.is_some_and(|most| !(1..=MOST_THREADS).contains(&most)) {
        return Err(SetupError::new(
            Input::Machine,
            format!("the number of threads must be from 1 to {MOST_THREADS}"),
        ));
    }
    let threads = Problem::threads_for(grid.cells(), problem.threads);
    let pool = (threads > 1)
        .then(|| Pool::new(threads))
        .transpose()
        .map_err(|error| SetupError::new(Input::Machine, format!("cannot start threads: {error}")))?;
    Ok((threads, pool))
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
