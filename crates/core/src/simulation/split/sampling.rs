//! The state at a point, which needs only the cells around it to finish their step.

use super::MeshSimulation;
use super::crew::Crew;
use super::flow::Flow;
use super::halos::Overlap;
use super::sweep::Sweep;
use crate::mesh::Point;
use crate::simulation::report::Breakdown;
use crate::simulation::time_step::Attempt;

impl MeshSimulation {
    /// The primitive state at `point`, linear between the centres of the cells around it that are not solid. NaN if all are.
    pub fn sample(&mut self, point: Point) -> Result<Vec<f64>, Breakdown> {
        Ok(self.sample_with_bed(point)?.0)
    }

    /// The same with the height of any bed. Not part of the stable API.
    #[doc(hidden)]
    pub fn sample_with_bed(&mut self, point: Point) -> Result<(Vec<f64>, f64), Breakdown> {
        let (space, around) = (&self.frame.space, self.mesh().around(point).collect::<Vec<_>>());
        let ranks = space.ranks().clone();
        let own = |(corner, &(cell, _)): (usize, &(usize, f64))| {
            let position = space.mesh.position(cell);
            let (local, index) = (space.part.local(position)?, space.index_at(position));
            (!space.is_solid(index))
                .then(|| (corner, local, space.bed.as_ref().map_or(0.0, |bed| bed[index])))
        };
        let own: Vec<_> = around.iter().enumerate().filter_map(own).collect();
        let positions: Vec<_> = own.iter().map(|own| own.1).collect();
        let states = match self.closed_cells(&positions) {
            states if !ranks.any(states.is_none()) => states.unwrap_or_default(),
            _ => {
                let closed = self.closed()?;
                positions
                    .iter()
                    .map(|&position| closed.as_ref().unwrap_or(&self.flow).cells.cell(position))
                    .collect()
            }
        };
        let corners: Vec<_> = own.iter().zip(states).map(|(own, state)| (own.0, state, own.2)).collect();
        let mut corners = ranks.merged(corners, |own, other| own.extend(other));
        corners.sort_by_key(|corner| corner.0);

        let (mut mean, mut total) = (Vec::new(), 0.0);
        for (corner, mut state, height) in corners {
            self.frame.physics.report(&self.frame.vacuum(&self.flow.status), &mut state);
            state.push(height);
            if mean.is_empty() {
                mean.clone_from(&state);
            }
            let weight = around[corner].1;
            total += weight;
            mean.iter_mut().zip(state).for_each(|(mean, value)| *mean += weight / total * (value - *mean));
        }
        let height = mean.pop().unwrap_or(f64::NAN);
        mean.resize(self.frame.variables(), f64::NAN);
        Ok((mean, height))
    }

    /// The conserved states at these `positions` of the box once the first axis has caught up, if one sweep does it.
    fn closed_cells(&mut self, positions: &[[usize; 3]]) -> Option<Vec<Vec<f64>>> {
        let Self { frame, crew, flow: Flow { cells, status }, closing, .. } = self;
        let (axis, times) = (frame.swept[0], [status.lagging, status.progress.time]);
        let Some(attempt) = Attempt::new(f64::INFINITY, times, 0.0) else {
            return Some(positions.iter().map(|&position| cells.cell(position)).collect());
        };
        let sweep = closing.get_or_insert_with(|| {
            let halos = crew.fetch(frame, (cells, status), axis, Overlap::Wide);
            let pass = Crew::pass(frame, status, (axis, times), &attempt, times[1]);
            Sweep::new(frame, (cells, status), (axis, crew.stirred.cuboid(frame)), halos, pass)
        });
        let (space, order, span) = (&frame.space, &frame.axes[axis].order, &frame.space.spans[axis]);
        let closed = |&position: &[usize; 3]| {
            crew.liners[axis][0].with_rows(order.len(), span.len, |liner, rows| {
                let (line, place) = (space.line_through(axis, position), span.own.start + position[axis]);
                for (row, &variable) in rows.iter_mut().zip(order) {
                    cells.read(variable, space.position_on(axis, line, 0), axis, &mut row[span.own.clone()]);
                }
                sweep.advance_line(frame, liner, line, [&(0..span.own.len()), &(place..place + 1)], rows);
                let mut state = vec![0.0; order.len()];
                order.iter().zip(&*rows).for_each(|(&variable, row)| state[variable] = row[place]);
                liner.report().failure.is_none().then_some(state)
            })
        };
        positions.iter().map(closed).collect()
    }
}
