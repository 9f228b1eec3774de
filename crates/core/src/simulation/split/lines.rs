//! The lines along one axis: where solids cut them into segments, and the duct or the bed that each follows.

use super::shapes::{ground, rings};
use super::sides::Sides;
use super::solver::AnyAtmosphere;
use super::space::Space;
use crate::grid::Grid;
use crate::line::End;
use crate::simulation::ends::Beyond;
use std::collections::HashMap;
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
    /// The [packed](crate::forcing::Forcing::packed) tables for those ends, unless it is straight and level.
    pub tables: Option<Arc<[f64]>>,
    pub beyond: [Beyond; 2],
    pub atmosphere: Option<AnyAtmosphere>,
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
                let mut segment = Segment {
                    cells: start..end,
                    ends,
                    at_sides,
                    tables: None,
                    beyond: [Beyond::Dry; 2],
                    atmosphere: None,
                };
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
