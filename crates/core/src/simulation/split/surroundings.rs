//! What the initial data tell a line that has a bed or a source: what lies beyond its ends, and whether it is an atmosphere.

use super::block::Block;
use super::crew::Crew;
use super::frame::{Frame, Status};
use super::initial::piece_at;
use super::problem::MeshProblem;
use super::solver::{AnyAtmosphere, Stretch};
use super::space::Space;
use crate::axes::MOST_VARIABLES;
use crate::forcing::TypedSource;
use crate::grid::Grid;
use crate::line::End;
use crate::simulation::ends::Boundary;
use crate::simulation::problem::Problem;
use std::ops::Range;

pub(super) fn note(
    frame: &mut Frame,
    crew: &mut Crew,
    problem: &MeshProblem,
    (cells, status): (&Block, &Status),
) {
    let (vacuum, components) = (frame.vacuum(status), *frame.physics.components());
    let Frame { axes, space, sides, profiles, .. } = frame;
    for (axis, along) in axes.iter_mut().enumerate().filter(|pair| pair.1.has_bed || pair.1.source.is_some())
    {
        let (count, solver) = (space.mesh.shape()[axis], &mut crew.liners[axis][0].solver);
        let may_be_layered =
            !(along.spares_rest || along.has_bed || space.is_radial(axis)) && along.roles.pressure.is_some();
        let mut values = vec![0.0; count * along.order.len()];
        let mut rows: Vec<&mut [f64]> = values.chunks_mut(count).collect();
        // Lines with the same densities, forces and ends share an atmosphere, and so its step.
        let mut last: Option<(Vec<f64>, AnyAtmosphere)> = None;
        for line in 0..space.lines(axis) {
            let turn = along.lines.turn(line);
            for (row, &variable) in rows.iter_mut().zip(&along.order) {
                cells.read(variable, space.position_on(axis, line, 0), axis, row);
                row.rotate_left(turn);
            }
            for segment in along.lines.segments_mut(line) {
                let stretch = Stretch {
                    cells: segment.cells.clone(),
                    ends: segment.ends,
                    boundaries: [Boundary::outflow(), Boundary::outflow()],
                    beyond: segment.beyond,
                    atmosphere: None,
                    tables: segment.tables.as_deref().map(|tables| (tables, segment.cells.clone())),
                    profiles: (&[], 0, &|_, _| 0.0),
                    shocks: &[],
                };
                let beyond = if segment.at_sides == [false; 2] {
                    segment.beyond
                } else {
                    solver.beyond(vacuum, &stretch, &rows)
                };
                if may_be_layered {
                    let conditions = [0, 1].map(|end| match segment.ends[end] {
                        End::Periodic => Boundary::periodic(),
                        End::Wall => Boundary::wall(),
                        _ => sides.condition(space, (axis, end), line, 0.0).1.clone(),
                    });
                    let on_line = |means: &[f64], i: usize| {
                        means[space.cell_on(axis, line, (i + turn) % count) % means.len()]
                    };
                    let forces =
                        profiles.iter().flat_map(|means| segment.cells.clone().map(|i| on_line(means, i)));
                    let mut key: Vec<f64> = forces
                        .chain(rows[along.roles.density][segment.cells.clone()].iter().copied())
                        .collect();
                    key.extend(conditions.iter().flat_map(Boundary::fingerprint));
                    segment.atmosphere = match last.as_ref().filter(|last| last.0 == key) {
                        Some(last) => Some(last.1.clone()),
                        None => {
                            let place = Place {
                                space,
                                axis,
                                line,
                                cells: segment.cells.start + turn..segment.cells.end + turn,
                            };
                            let own = place.problem(
                                problem,
                                &along.order[..components.own],
                                components.count(),
                                conditions,
                            );
                            let found = solver.atmosphere(vacuum, &stretch, &rows, &own);
                            last = found.clone().map(|found| (key, found)).or(last);
                            found
                        }
                    };
                }
                segment.beyond = beyond;
            }
        }
    }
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
        let mut point = self.space.mesh.centre_at(self.space.position_on(self.axis, self.line, 0));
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
