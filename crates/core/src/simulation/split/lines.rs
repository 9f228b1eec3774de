//! The lines along one axis: where solids cut them into segments, and the duct or the bed that each follows.

use super::sides::Sides;
use super::space::Space;
use crate::forcing::{Bed, Duct, Forcing, Sampler};
use crate::grid::Grid;
use crate::line::End;
use crate::math::real::minmod;
use crate::scheme::quartic_of_means;
use crate::simulation::ends::Beyond;
use std::collections::HashMap;
use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;

/// A stretch of a line between solids or sides.
#[derive(Clone)]
pub(super) struct Segment {
    /// On a periodic line, cells count from its [`Lines::turn`].
    pub cells: Range<usize>,
    /// Its ends at the start of the run, and whether each is a side of the mesh that is not periodic.
    pub ends: [End; 2],
    pub at_sides: [bool; 2],
    /// The [packed](Forcing::packed) tables for those ends, unless it is straight and level.
    pub tables: Option<Arc<[f64]>>,
    pub beyond: [Beyond; 2],
}

pub(super) struct Lines {
    segments: Vec<Segment>,
    /// For each line, its segments and its turn. Empty if all have the same one.
    lines: Vec<(Range<usize>, usize)>,
}

impl Lines {
    /// For a scheme of this `order`. With `are_distinct`, each line gets segments of its own.
    pub(super) fn new(space: &Space, sides: &Sides, axis: usize, order: usize, are_distinct: bool) -> Self {
        let (cells, is_periodic) = (space.mesh.shape()[axis], sides.is_periodic(axis));
        let is_shared =
            !are_distinct && space.solids.is_none() && space.bed.is_none() && !space.is_radial(axis);
        let (mut segments, mut lines, mut ducts) = (Vec::new(), Vec::new(), HashMap::new());
        for line in 0..if is_shared { 1 } else { space.lines(axis) } {
            let turn = (0..cells)
                .find(|&i| is_periodic && space.is_solid(space.cell_on(axis, line, i)))
                .unwrap_or(0);
            let is_solid = |i: usize| space.is_solid(space.cell_on(axis, line, (i + turn) % cells));
            let (first, mut end) = (segments.len(), 0);
            while let Some(start) = (end..cells).find(|&i| !is_solid(i)) {
                end = (start..cells).find(|&i| is_solid(i)).unwrap_or(cells);
                let at_sides = [start == 0, end == cells].map(|is_at_side| is_at_side && !is_periodic);
                let ends = [0, 1].map(|end_index| match at_sides[end_index] {
                    true => sides.condition(space, (axis, end_index), line, 0.0).1.end(),
                    false if end - start == cells => End::Periodic,
                    false => End::Wall,
                });
                let mut segment =
                    Segment { cells: start..end, ends, at_sides, tables: None, beyond: [Beyond::Dry; 2] };
                let tabulate = || segment.tabulate(space, (axis, line, turn), order, ends);
                segment.tables = if space.is_radial(axis) {
                    ducts.entry((start, end, ends.map(End::is_open))).or_insert_with(tabulate).clone()
                } else {
                    tabulate()
                };
                segments.push(segment);
            }
            lines.push((first..segments.len(), turn));
        }
        Self { segments, lines: if is_shared { Vec::new() } else { lines } }
    }

    pub(super) fn segments(&self, line: usize) -> &[Segment] {
        self.lines.get(line).map_or(&self.segments, |own| &self.segments[own.0.clone()])
    }

    pub(super) fn segments_mut(&mut self, line: usize) -> &mut [Segment] {
        let own = self.lines.get(line).map_or(0..self.segments.len(), |own| own.0.clone());
        &mut self.segments[own]
    }

    /// The cell from which a line is counted: on a periodic one its first solid, so that no segment wraps round.
    pub(super) fn turn(&self, line: usize) -> usize {
        self.lines.get(line).map_or(0, |own| own.1)
    }
}

impl Segment {
    /// Its tables with these `ends`, on a line along an axis that has this turn.
    pub(super) fn tabulate(
        &self,
        space: &Space,
        (axis, line, turn): (usize, usize, usize),
        order: usize,
        ends: [End; 2],
    ) -> Option<Arc<[f64]>> {
        let (grid, cells) = (&space.mesh.axes()[axis], &self.cells);
        let forcing = if space.is_radial(axis) {
            rings(Grid::new(grid.face(cells.start), grid.face(cells.end), cells.len()), ends)
        } else {
            let bed = space.bed.as_ref()?;
            let means: Vec<f64> =
                cells.clone().map(|i| bed[space.cell_on(axis, line, (i + turn) % grid.cells())]).collect();
            if means.iter().all(|&mean| mean == means[0]) {
                return None;
            }
            ground(&means, order, ends)
        };
        Some(forcing.packed(cells.len()).into())
    }
}

/// The duct of a radial line, whose area is the radius.
pub(super) fn rings(grid: Grid, ends: [End; 2]) -> Forcing {
    let Ok(duct) = Duct::new(Ok::<_, Infallible>, [grid.face(0) == 0.0, false], Sampler::plain(grid, ends));
    Forcing::new(Some(duct), None, None, [None; 2])
}

/// The bed of a line with these `means`. Since the lines along each axis share them, a lake is level along all.
pub(super) fn ground(means: &[f64], order: usize, ends: [End; 2]) -> Forcing {
    let count = means.len();
    let beyond = |inward: &dyn Fn(usize) -> usize, distance: f64| {
        // The bed goes on as a limited parabola.
        let [a, b, c] =
            [0, 1, 2].map(|k| if count > 3 { means[inward(k)] - means[inward(k + 1)] } else { 0.0 });
        let curvature = minmod(a - b, b - c);
        means[inward(0)] + distance * (minmod(a, b + curvature) + 0.5 * (distance + 1.0) * curvature)
    };
    let at = |i: isize| match usize::try_from(i) {
        _ if ends[0] == End::Periodic => means[i.rem_euclid(count as isize) as usize],
        Ok(i) if i < count => means[i],
        Ok(i) => beyond(&|k| count - 1 - k, (i + 1 - count) as f64),
        Err(_) => beyond(&|k| k, -i as f64),
    };
    let fit = |i: isize| (at(i), quartic_of_means(&[-2, -1, 0, 1, 2].map(|offset| at(i + offset))));
    let fits: Vec<_> = (0..count as isize).map(fit).collect();
    Forcing::new(None, Some(Bed::of_cells(&fits, order, ends)), None, [None; 2])
}
