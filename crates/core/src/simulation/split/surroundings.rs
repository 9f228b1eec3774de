//! What the initial data tell a line that has a bed or a source: what lies beyond its ends, and whether it is an atmosphere.

use super::block::Block;
use super::crew::Crew;
use super::cuboid::overlap;
use super::frame::{Frame, Status};
use super::halos::Overlap;
use super::initial::piece_at;
use super::problem::MeshProblem;
use super::space::Space;
use super::stretch::{AnyAtmosphere, Stretch};
use super::sweep::Liner;
use crate::axes::MOST_VARIABLES;
use crate::forcing::TypedSource;
use crate::grid::Grid;
use crate::line::End;
use crate::roles::Roles;
use crate::simulation::ends::Boundary;
use crate::simulation::problem::Problem;
use std::ops::Range;

/// A line is calm if its momentum is everywhere below this share of the geometric mean of its density and energy.
const CALM: f64 = 1e-6;

pub(super) fn note(
    frame: &mut Frame,
    crew: &mut Crew,
    problem: &MeshProblem,
    (cells, status): (&Block, &Status),
) {
    let vacuum = frame.vacuum(status);
    for axis in 0..frame.axes.len() {
        if !(frame.axes[axis].has_bed || frame.axes[axis].source.is_some()) {
            continue;
        }
        let halos = crew.fetch(frame, (cells, status), axis, Overlap::Wide);
        let span = frame.space.spans[axis].clone();
        let near = span.around(&span.own, Overlap::Wide.depth(&frame.space, axis));
        crew.liners[axis][0].with_rows(frame.variables(), span.len, |Liner { solver, .. }, rows| {
            // Lines with the same data share an atmosphere, and so its step.
            let mut last: Option<(Vec<f64>, AnyAtmosphere)> = None;
            for line in 0..frame.space.lines(axis) {
                let (space, along) = (&frame.space, &frame.axes[axis]);
                for (row, &variable) in rows.iter_mut().zip(&along.order) {
                    cells.read(variable, space.position_on(axis, line, 0), axis, &mut row[span.own.clone()]);
                }
                halos.fill(space, line, &along.order, rows);
                let mut segments = along.lines.segments(line).to_vec();
                for segment in &mut segments {
                    // An end beyond the widest halo is never stepped here.
                    let (places, tables) = (segment.places.clone(), segment.tables.clone());
                    let tables = tables.as_deref().map(|tables| (tables, places.clone()));
                    let stretch = Stretch { tables, ..Stretch::plain(overlap(&places, &near), segment.ends) };
                    if segment.at_sides != [false; 2] {
                        segment.beyond = solver.beyond(vacuum, &stretch, rows);
                    }
                    if !(space.part.is_whole[axis] && along.source.is_some()) {
                        continue;
                    }
                    let conditions = [0, 1].map(|end| match segment.ends[end] {
                        End::Periodic => Boundary::periodic(),
                        End::Wall => Boundary::wall(),
                        _ => frame.sides.condition(space, (axis, end), line, 0.0).1.clone(),
                    });
                    let first = span.index(places.start);
                    let place = Place { space, axis, line, cells: first..first + places.len() };
                    let components = frame.physics.components();
                    let own = place.problem(
                        problem,
                        &along.order[..components.own],
                        components.count(),
                        conditions,
                    );
                    let key = fingerprint(frame, (axis, line), &own, (rows, places));
                    if last.as_ref().is_none_or(|last| last.0 != key) {
                        let before = last.as_ref().map(|last| &last.1);
                        let Some(found) = solver.atmosphere(vacuum, &stretch, rows, (&own, before)) else {
                            continue;
                        };
                        last = Some((key, found));
                    }
                    segment.atmosphere = last.as_ref().map(|last| last.1.clone());
                }
                frame.axes[axis].lines.segments_mut(line).clone_from_slice(&segments);
            }
        });
    }
}

/// All that decides the atmosphere of some `places` of a line, whose data are those of this `problem`. Which line
/// stands for others depends on the ranks, so they must have found the same.
fn fingerprint(
    frame: &Frame,
    (axis, line): (usize, usize),
    problem: &Problem,
    (rows, places): (&[&mut [f64]], Range<usize>),
) -> Vec<f64> {
    let (Roles { density, velocity, .. }, at) = (frame.axes[axis].roles, frame.space.places(axis, line));
    let mut key: Vec<f64> = problem.boundaries.iter().flat_map(Boundary::fingerprint).collect();
    for index in 0..frame.profiles.len() {
        key.extend(places.clone().map(|place| frame.profile(index, at(place))));
    }
    // Calm data may be the atmosphere but for round-off, and then stand for it.
    let energy = frame.axes[axis].roles.pressure.unwrap_or(density);
    let is_calm =
        places.clone().all(|i| rows[velocity][i].powi(2) <= CALM * CALM * rows[density][i] * rows[energy][i]);
    for (_, row) in rows.iter().enumerate().filter(|row| is_calm || row.0 == density) {
        key.extend(&row[places.clone()]);
    }
    let (mut state, grid) = (vec![0.0; frame.physics.components().own], problem.grid);
    for x in (0..grid.cells()).flat_map(|cell| [0.01, 0.5, 0.99].map(|share| grid.at(cell as f64 + share))) {
        problem.pieces[0].1(x, &mut state);
        state[velocity] = 0.0;
        key.extend(&state);
    }
    key
}

/// Some cells of a line, which wrap round if it is periodic.
#[derive(Clone)]
struct Place<'a> {
    space: &'a Space,
    axis: usize,
    line: usize,
    cells: Range<usize>,
}

impl<'a> Place<'a> {
    /// The point at this distance from its start.
    fn point(&self, distance: f64) -> [f64; 3] {
        let grid = &self.space.mesh.axes()[self.axis];
        let mut point = self.space.mesh.centre_at(self.space.in_mesh(self.axis, self.line, 0));
        let (x, end) = (grid.at(self.cells.start as f64) + distance, grid.face(grid.cells()));
        point[self.axis] = if x > end && self.cells.end > grid.cells() { x - end + grid.face(0) } else { x };
        point
    }

    /// The data along its middle, in the variables of this `order` among so many, between these `conditions`.
    fn problem(
        &self,
        whole: &'a MeshProblem,
        order: &'a [usize],
        variables: usize,
        [left, right]: [Boundary; 2],
    ) -> Problem<'a> {
        let profile = |index: usize| {
            let place = self.clone();
            Box::new(move |x| whole.source.profiles.get(index).map_or(0.0, |own| own.0(place.point(x)))) as _
        };
        let functions = whole.source.profiles.len() + 2 * (variables - order.len());
        let source =
            TypedSource { profiles: (0..functions).map(profile).collect(), ..TypedSource::default() };
        let (place, length) = (self.clone(), self.space.spacing(self.axis) * self.cells.len() as f64);
        let mut problem =
            Problem::new(Grid::new(0.0, length, self.cells.len())).source(source).boundaries(left, right);
        let state = move |x: f64, out: &mut [f64]| {
            let (point, mut state) = (place.point(x), [0.0; MOST_VARIABLES]);
            (whole.pieces[piece_at(&whole.pieces, point)].state)(point, &mut state[..variables]);
            out.iter_mut().zip(order).for_each(|(value, &variable)| *value = state[variable]);
            order.len()
        };
        problem.pieces.push((f64::INFINITY, Box::new(state)));
        problem
    }
}
