//! The lines along one axis: where solids cut them into segments, and the duct or the bed that each follows.

use super::shapes::{ground, rings};
use super::sides::Sides;
use super::space::Space;
use super::stretch::AnyAtmosphere;
use crate::line::End;
use crate::simulation::ends::Beyond;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// A stretch of a line between solids or sides, which has cells of the box.
#[derive(Clone)]
pub(super) struct Segment {
    pub places: Range<usize>,
    /// Its ends at the start of the run, and whether each is a side of the mesh that is not periodic. Where it goes
    /// on beyond its span, it has a wall that no step comes near.
    pub ends: [End; 2],
    pub at_sides: [bool; 2],
    /// The [packed](crate::forcing::Forcing::packed) tables for those ends, unless it is straight and level.
    pub tables: Option<Arc<[f64]>>,
    pub beyond: [Beyond; 2],
    pub atmosphere: Option<AnyAtmosphere>,
}

pub(super) struct Lines {
    segments: Vec<Segment>,
    /// The segments of each line. Empty if all have the same one.
    lines: Vec<Range<usize>>,
}

impl Lines {
    /// For a scheme of this `order`. With `are_distinct`, each line gets segments of its own.
    pub(super) fn new(space: &Space, sides: &Sides, axis: usize, order: usize, are_distinct: bool) -> Self {
        let (span, cells) = (&space.spans[axis], space.mesh.shape()[axis]);
        let is_shared =
            !are_distinct && space.solids.is_none() && space.bed.is_none() && !space.is_radial(axis);
        let (mut segments, mut lines, mut ducts) = (Vec::new(), Vec::new(), HashMap::new());
        let are_level = level_lines(space, axis);
        for line in 0..space.lines(axis).min(if is_shared { 1 } else { usize::MAX }) {
            let at = space.places(axis, line);
            let is_solid = |place: usize| space.solids.is_some() && space.is_solid(space.index_at(at(place)));
            let (first, mut end) = (segments.len(), 0);
            while let Some(start) = (end..span.own.end).find(|&place| !is_solid(place)) {
                end = (start..span.len).find(|&place| is_solid(place)).unwrap_or(span.len);
                if end <= span.own.start {
                    continue;
                }
                let at_sides = [start == 0 && span.at_sides[0], end == span.len && span.at_sides[1]];
                let is_ring = span.is_periodic && space.part.is_whole[axis] && end - start == span.len;
                let ends = [0, 1].map(|end| match at_sides[end] {
                    true => sides.condition(space, (axis, end), line, 0.0).1.end(),
                    false if is_ring => End::Periodic,
                    false => End::Wall,
                });
                let turn = span.own.start - space.part.own[axis].start.min(span.own.start);
                let mut segment = Segment {
                    places: if is_ring { turn..turn + cells } else { start..end },
                    ends,
                    at_sides,
                    tables: None,
                    beyond: [Beyond::Dry; 2],
                    atmosphere: None,
                };
                let tabulate = || segment.tabulate(space, (axis, line), order, ends);
                segment.tables = if space.is_radial(axis) {
                    Some(ducts.entry((start, end, ends.map(End::is_open))).or_insert_with(tabulate).clone())
                } else {
                    (are_level.get(line) == Some(&false)).then(tabulate)
                };
                segments.push(segment);
            }
            lines.push(first..segments.len());
        }
        Self { segments, lines: if is_shared { Vec::new() } else { lines } }
    }

    pub(super) fn segments(&self, line: usize) -> &[Segment] {
        self.lines.get(line).map_or(&self.segments, |own| &self.segments[own.clone()])
    }

    pub(super) fn segments_mut(&mut self, line: usize) -> &mut [Segment] {
        let own = self.lines.get(line).cloned().unwrap_or(0..self.segments.len());
        &mut self.segments[own]
    }
}

/// Whether the bed under each line has one height, over all ranks. Empty without a bed.
fn level_lines(space: &Space, axis: usize) -> Vec<bool> {
    let Some(bed) = &space.bed else { return Vec::new() };
    let (shape, mut bounds) =
        (space.mesh.shape(), vec![f64::NEG_INFINITY; 2 * space.mesh.cells() / space.mesh.shape()[axis]]);
    let slot = |line: usize| 2 * super::space::line_in(shape, axis, space.in_mesh(axis, line, 0));
    for line in 0..space.lines(axis) {
        let (at, own) = (space.places(axis, line), &mut bounds[slot(line)..][..2]);
        for height in space.spans[axis].own.clone().map(|place| bed[space.index_at(at(place))]) {
            (own[0], own[1]) = (own[0].max(-height), own[1].max(height));
        }
    }
    let bounds = space.ranks().maxima(bounds);
    (0..space.lines(axis)).map(|line| -bounds[slot(line)] >= bounds[slot(line) + 1]).collect()
}

impl Segment {
    /// Its tables with these `ends`, on a line along an axis.
    pub(super) fn tabulate(
        &self,
        space: &Space,
        (axis, line): (usize, usize),
        order: usize,
        ends: [End; 2],
    ) -> Arc<[f64]> {
        let (at, places) = (space.places(axis, line), self.places.clone());
        let forcing = match &space.bed {
            Some(bed) => {
                ground(&places.map(|place| bed[space.index_at(at(place))]).collect::<Vec<_>>(), order, ends)
            }
            None => rings(
                &space.mesh.axes()[axis],
                &places.map(|place| at(place)[axis]).collect::<Vec<_>>(),
                ends,
            ),
        };
        forcing.packed(self.places.len()).into()
    }
}
