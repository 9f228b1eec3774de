//! Checks a problem on a mesh, and turns it into a run.

use super::block::{Block, Halo, Layout};
use super::crew::Crew;
use super::flow::Flow;
use super::frame::{Axis, Frame, Status};
use super::initial::{Averaging, piece_at};
use super::lines::Lines;
use super::part::{Part, SURROUNDS};
use super::physics::MeshPhysics;
use super::problem::MeshProblem;
use super::sides::Sides;
use super::source::{self, LineSource, Means};
use super::space::{Space, Span};
use super::{reading, strips, surroundings};
use crate::line::End;
use crate::math::volume::Variation;
use crate::mesh::{Mesh, MeshSide};
use crate::ranks::Ranks;
use crate::scheme::Method;
use crate::simulation::initial::no_average;
use crate::simulation::input::{Input, SetupError};
use crate::simulation::time_step::FIRST_STEP_MARGIN;
use crate::simulation::{material, setup};
use crate::vacuum::Cavity;

/// The CFL numbers up to which a corrected step is taken, in two and in three dimensions. It is stable to 0.88 and 0.8.
const CORRECTED_CFL: [f64; 2] = [0.85, 0.75];

/// The rows of a bed's tables, for each axis.
const BED_TABLES: usize = 15;

/// The rows of scratch memory that a thread has for each axis, for each variable and besides.
const SCRATCH_ROWS: [usize; 2] = [10, 110];

impl MeshProblem<'_> {
    /// The part of one of these `ranks`.
    pub(crate) fn part_for(&self, physics: Option<&dyn MeshPhysics>, ranks: &Ranks) -> Part {
        // An atmosphere is found, and told from a flow, on whole lines.
        let is_layered = |axis: usize| {
            let is_plain =
                axis < self.dimensions() && self.bed.is_none() && !(self.is_cylindrical && axis == 0);
            physics.filter(|physics| is_plain && physics.roles().pressure.is_some()).is_some_and(|physics| {
                source::has_weight(&self.source, physics.components(), axis, physics.roles().velocity)
            })
        };
        Part::new(&self.mesh, ranks, [0, 1, 2].map(is_layered))
    }

    /// The most bytes that a `part` of a run of so many `variables` holds, with its
    /// [values](super::MeshSimulation::values). Not part of the stable API.
    #[doc(hidden)]
    pub fn bytes(&self, part: &Part, variables: usize) -> u64 {
        let threads = crate::simulation::Problem::threads_for(part.cells(), self.threads) as f64;
        let (cells, known, dimensions) = (part.cells() as f64, part.known_cells() as f64, self.dimensions());
        let (mut lines, mut places, mut halos) = (0.0, 0.0, 0.0);
        for axis in 0..dimensions {
            let (own, count) = (part.shape()[axis].max(1) as f64, part.known_shape()[axis] as f64);
            (lines, places) = (lines + cells / own, places + count);
            // What is sent and what is received.
            halos += 2.0 * cells / own
                * (count - own).min(if part.is_whole[axis] { count } else { SURROUNDS as f64 });
        }
        let tables =
            if self.bed.is_some() { known + BED_TABLES as f64 * (2.0 * known + 16.0 * lines) } else { 0.0 };
        let scratch = threads * places * (SCRATCH_ROWS[0] * variables + SCRATCH_ROWS[1]) as f64;
        let numbers = variables as f64 * (3.0 * Layout::new(part.shape(), dimensions).room as f64 + halos)
            + self.source.profiles.len() as f64 * known;
        (8.0 * (numbers + tables + scratch + 24.0 * lines) + known) as u64
    }

    /// Checks what needs no cell.
    fn check(&self, physics: &dyn MeshPhysics) -> Result<(), SetupError> {
        let (forces, dimensions) = (physics.forces(), self.mesh.axes().len());
        let refuse = |input, message: &str| Err(SetupError::new(input, message));
        self.mesh.check().map_err(|message| SetupError::new(Input::Grid, message))?;
        setup::check(self.scheme, self.instruction_set, self.threads)?;
        let open_ended = self.pieces.iter().position(|piece| piece.region.is_none());
        if let Some(&side) =
            MeshSide::ALL[2 * dimensions..].iter().find(|&&side| !self.patches[side as usize].is_empty())
        {
            return refuse(Input::Patch(side, 0), "a plane has no such side");
        }
        match () {
            () if self.scheme.is_tracking() => {
                refuse(Input::Scheme, "fronts are tracked in one dimension only")
            }
            () if forces.source => {
                refuse(Input::Source, "a system with a source of its own runs in one dimension only")
            }
            () if self.bed.is_some() && !forces.bed => refuse(Input::Bed, "this system has no bed"),
            () if !self.solids.is_empty()
                && (0..self.dimensions()).any(|axis| physics.mirror_signs(axis).is_none()) =>
            {
                refuse(Input::Solid, "a solid needs a system with mirror signs")
            }
            () if open_ended.is_none_or(|piece| piece + 1 < self.pieces.len()) => refuse(
                Input::Initial(open_ended.unwrap_or(self.pieces.len())),
                "the initial data must end with a piece that holds everywhere, and have no other such",
            ),
            () if !self.is_cylindrical => Ok(()),
            () if dimensions != 2 || !forces.duct || self.bed.is_some() => refuse(
                Input::Area,
                "a flow around an axis needs a plane, a system that has ducts, and no bed",
            ),
            () if self.mesh.axes()[0].face(0) < 0.0 => {
                refuse(Input::Grid, "x is a radius here, so the grid cannot start below 0")
            }
            () => Ok(()),
        }
    }
}

pub(super) fn start(
    physics: Box<dyn MeshPhysics>,
    problem: &MeshProblem,
) -> Result<(Frame, Crew, Flow), SetupError> {
    let ranks = &problem.part.as_ref().map(|part| part.ranks.clone()).unwrap_or_default();
    SetupError::agreed(ranks, problem.check(&*physics))?;
    let part = problem.part.clone().unwrap_or_else(|| problem.part_for(Some(&*physics), ranks));
    if part.most_cells() > Mesh::MAX_CELLS {
        let message = format!("the grid may have at most {} cells for each rank", Mesh::MAX_CELLS);
        return Err(SetupError::new(Input::Grid, message));
    }
    // An atmosphere must be told from the error of the rule, in any scheme.
    let is_fine = problem.scheme.method() == Method::Grp5 || !problem.source.terms.is_empty();
    let pool = SetupError::agreed(ranks, material::pool(part.cells(), problem.threads))?;

    // 1. What stands in the mesh, and its sides.
    let (solids, is_cylindrical) = (solids(problem, &part)?, problem.is_cylindrical);
    let mut space =
        Space { mesh: problem.mesh, part, solids, bed: None, is_cylindrical, spans: Default::default() };
    if let Some(bed) = &problem.bed {
        let survey =
            |low, high| problem.bed_variation.as_ref().map_or(Variation::Smooth, |own| own(low, high));
        let refuse = |value, place| {
            SetupError::new(Input::Bed, format!("the bed must be finite, but is {value} at {place}"))
        };
        space.bed =
            Some(Averaging { space: &space, is_fine, pool: pool.as_ref() }.means((bed, &survey), &refuse)?);
    }
    let sides = Sides::new(problem, &space, &*physics)?;
    space.spans =
        [0, 1, 2].map(|axis| Span::new(&space, axis, &space.part.own[axis], sides.is_periodic(axis)));

    // 2. The averages.
    let averaging = Averaging { space: &space, is_fine, pool: pool.as_ref() };
    let mut cells = averaging.cells(problem, &*physics)?;
    let profiles = profiles(problem, &averaging)?;

    // 3. The lines, and the run's first status.
    let mut frame = frame(problem, physics, (space, sides), profiles);
    let (status, least) = survey(&frame, problem, &mut cells)?;
    let is_closed = frame.axes.iter().all(|axis| axis.spares_rest) && !frame.sides.has_imposed_values();
    if is_closed {
        frame.cavity = frame.physics.cavity(&frame.vacuum(&status), least, status.progress.speed);
    }
    let mut crew = Crew::new(&frame, pool);
    surroundings::note(&mut frame, &mut crew, problem, (&cells, &status));
    Ok((frame, crew, Flow { cells, status }))
}

/// Whether each cell that the rank knows of is solid, unless no rank has any.
fn solids(problem: &MeshProblem, part: &Part) -> Result<Option<Vec<bool>>, SetupError> {
    if problem.solids.is_empty() {
        return Ok(None);
    }
    let mut solids = Vec::with_capacity(part.known_cells());
    for (row, run) in part.known_runs() {
        let centres = run.map(|i| problem.mesh.centre_at([i, row[1], row[2]]));
        solids.extend(centres.map(|centre| problem.solids.iter().any(|solid| solid(centre))));
    }
    match [false, true].map(|kind| part.ranks.any(solids.contains(&kind))) {
        [false, _] => Err(SetupError::new(Input::Solid, "every cell is solid")),
        [_, has_solids] => Ok(has_solids.then_some(solids)),
    }
}

fn profiles(problem: &MeshProblem, averaging: &Averaging) -> Result<Vec<Means>, SetupError> {
    let refuse = |_, place| SetupError::new(Input::Source, format!("the source is not finite at {place}"));
    let means =
        problem.source.profiles.iter().map(|(function, survey)| match function(problem.mesh.centre(0)) {
            value if !averaging.space.ranks().any(!(value.is_finite() && averaging.is_constant(survey))) => {
                Ok(vec![value])
            }
            _ => averaging.means((function, survey), &refuse),
        });
    means.collect()
}

fn frame(
    problem: &MeshProblem,
    physics: Box<dyn MeshPhysics>,
    (space, sides): (Space, Sides),
    profiles: Vec<Means>,
) -> Frame {
    let (components, roles, dimensions) = (physics.components(), physics.roles(), space.dimensions());
    // Nothing happens along an axis of one cell that nothing bounds or pushes.
    let is_idle = |axis: usize| {
        let is_passive = |kind| matches!(kind, End::Periodic | End::Open { is_passive: true });
        space.mesh.shape()[axis] == 1
            && !space.is_radial(axis)
            && (0..2).all(|end| sides.is_all((axis, end), is_passive))
            && problem.source.terms.iter().all(|term| source::axis_of(term, components) != Some(axis))
    };
    let mut swept: Vec<usize> = (0..dimensions).filter(|&axis| !is_idle(axis)).collect();
    swept.resize(swept.len().max(1), 0);
    let axis = |axis: usize| {
        let source = LineSource::new(&problem.source, (components, roles.density), axis, swept.len());
        let functions = 0..profiles.len() + 2 * components.carried;
        let signs = physics.mirror_signs(axis).unwrap_or_default();
        Axis {
            lines: Lines::new(&space, &sides, axis, problem.scheme.method().order(), source.is_some()),
            order: components.along(axis),
            odd: (0..signs.len()).filter(|&slot| signs[slot] < 0.0).collect(),
            functions: functions
                .filter(|&index| source.as_ref().is_some_and(|source| source.uses(index)))
                .collect(),
            roles,
            spares_rest: source.as_ref().is_none_or(|source| source.spares_rest(roles.velocity)),
            has_bed: space.bed.is_some(),
            sides: [0, 1].map(|end| {
                let mut kinds = [End::Periodic, End::Wall, End::Open { is_passive: true }].into_iter();
                kinds.find(|&own| space.solids.is_none() && sides.is_all((axis, end), |kind| kind == own))
            }),
            source,
        }
    };
    let axes = (0..dimensions).map(axis).collect();
    // The correction is not well balanced.
    let is_plain = space.bed.is_none() && !space.is_cylindrical && problem.source.terms.is_empty();
    let (mut scheme, mut halos) = (problem.scheme, None);
    if scheme.method() == Method::Grp5 && is_plain && swept.len() > 1 {
        scheme = scheme.with_cfl(scheme.cfl().min(CORRECTED_CFL[swept.len() - 2]));
        let halo = |axis: usize, end: usize| {
            if is_idle(axis) { Halo::Periodic } else { sides.halo((axis, end)) }
        };
        halos = Some((0..dimensions).map(|axis| [halo(axis, 0), halo(axis, 1)]).collect());
    }
    let (instruction_set, strips) = (problem.instruction_set, strips::strips(problem.instruction_set));
    Frame {
        physics,
        space,
        sides,
        axes,
        swept,
        profiles,
        scheme,
        instruction_set,
        strips,
        halos,
        cavity: Cavity::NONE,
    }
}

/// The status of the initial data, and their least density that is no vacuum.
fn survey(frame: &Frame, problem: &MeshProblem, cells: &mut Block) -> Result<(Status, f64), SetupError> {
    let (mut status, mut least, density) = (Status::default(), f64::INFINITY, frame.density());
    reading::each_row(frame, cells, density, &mut |row| {
        status.progress.density = row.iter().copied().fold(status.progress.density, f64::max);
    });
    let ranks = frame.space.ranks();
    status.progress.density = ranks.maxima(vec![status.progress.density])[0];
    let vacuum = frame.vacuum(&status);
    let unfit = reading::each_state(frame, cells, &vacuum, &mut |_, state, is_new| {
        if is_new && !(frame.physics.has_vacuum() && state[density] <= vacuum.cutoff()) {
            least = least.min(state[density]);
            for (axis, speed) in status.speeds[..frame.axes.len()].iter_mut().enumerate() {
                *speed = speed.max(frame.physics.fastest(axis, state));
            }
        }
    });
    if let Some(centre) = ranks.first_of(unfit).map(|cell| frame.space.mesh.centre(cell)) {
        let input = Input::Initial(piece_at(&problem.pieces, centre));
        return Err(SetupError::new(input, no_average(&frame.space.mesh.place(centre))));
    }
    let maxima = ranks.maxima([&status.speeds[..], &[-least]].concat());
    (status.speeds, least) = ([maxima[0], maxima[1], maxima[2]], -maxima[3]);
    status.progress.speed = status.speeds.into_iter().fold(0.0, f64::max);
    // Smooth data take a whole first step, since a short one would spoil its pair.
    if frame.swept.len() == 1 || reading::has_jump(frame, cells) {
        status.speeds = status.speeds.map(|speed| FIRST_STEP_MARGIN * speed);
    }
    (status.progress.expected, status.progress.throughput) =
        (0..frame.variables()).map(|quantity| reading::totals(frame, cells, quantity)).unzip();
    Ok((status, least))
}
