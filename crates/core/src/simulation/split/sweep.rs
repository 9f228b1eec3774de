//! One sweep: a step of every line along one axis.

use super::block::{Block, Layout, Share};
use super::frame::{Entries, Frame, Status};
use super::lines::Segment;
use super::solver::{Failure, LineSolver, Outcome, Pass, Stretch};
use super::strips::add_busy;
use crate::axes::MOST_VARIABLES;
use crate::line::{End, GHOSTS, HALO};
use crate::math::exact_sum::ExactSum;
use crate::math::lanes::MAX_LANES;
use crate::simulation::ends::Boundary;
use std::ops::Range;

/// The lines that are gathered together. They fill two cache lines of each row of the block that they come from.
pub(super) const STRIP: usize = 2 * MAX_LANES;

/// How far from a cell that is not quiet a step changes cells.
const REACH: usize = GHOSTS - 2;

/// What a sweep needs besides the cells.
pub(super) struct Sweep {
    pub axis: usize,
    pub pass: Pass,
    /// The cells that lie along a strong shock, by their line and then their place in it.
    shocks: Entries,
    /// See [`Status::memories`].
    memories: Entries,
    /// For each end, see [`Sides::shares`](super::sides::Sides::shares).
    shares: [Vec<f64>; 2],
}

/// What the lines of a sweep have found. It does not depend on their order.
pub(super) struct Found {
    pub speed: f64,
    pub density: f64,
    pub fallbacks: u64,
    pub exact_solves: u64,
    /// For each quantity of the mesh, what has entered and the size of its parts.
    pub gains: Vec<[ExactSum; 2]>,
    pub shocks: Entries,
    pub memories: Entries,
}

impl Found {
    pub(super) fn new(quantities: usize) -> Self {
        let (gains, shocks, memories) = (vec![[ExactSum::ZERO; 2]; quantities], Vec::new(), Vec::new());
        Self { speed: 0.0, density: 0.0, fallbacks: 0, exact_solves: 0, gains, shocks, memories }
    }

    pub(super) fn merge(&mut self, other: Self) {
        (self.speed, self.density) = (self.speed.max(other.speed), self.density.max(other.density));
        self.fallbacks += other.fallbacks;
        self.exact_solves += other.exact_solves;
        self.gains
            .as_flattened_mut()
            .iter_mut()
            .zip(other.gains.as_flattened())
            .for_each(|(own, other)| own.merge(other));
        self.shocks.extend(other.shocks);
        self.memories.extend(other.memories);
    }
}

/// The scratch memory of one thread for the lines along one axis.
pub(super) struct Liner {
    pub solver: Box<dyn LineSolver>,
    pub found: Found,
    outcome: Outcome,
    busy: Vec<Range<usize>>,
    shocks: Entries,
}

impl Liner {
    pub(super) fn new(solver: Box<dyn LineSolver>, quantities: usize) -> Self {
        let outcome = Outcome {
            speed: 0.0,
            density: 0.0,
            fallbacks: 0,
            exact_solves: 0,
            gains: [[0.0; 2]; MOST_VARIABLES],
            memories: [[0.0; MOST_VARIABLES]; 2],
            shocks: Vec::new(),
        };
        Self { solver, found: Found::new(quantities), outcome, busy: Vec::new(), shocks: Vec::new() }
    }
}

/// The entries whose keys lie in a range.
fn within(entries: &[(usize, f64)], keys: Range<usize>) -> &[(usize, f64)] {
    let rest = &entries[entries.partition_point(|entry| entry.0 < keys.start)..];
    &rest[..rest.iter().take_while(|entry| entry.0 < keys.end).count()]
}

impl Sweep {
    pub(super) fn new(frame: &Frame, status: &Status, cells: &Block, axis: usize, pass: Pass) -> Self {
        let (space, count) = (&frame.space, frame.space.mesh.shape()[axis]);
        let others = (0..3).filter(|&other| other != axis).flat_map(|other| &status.shocks[other]);
        let key = |position: [usize; 3]| space.line_through(axis, position) * count + position[axis];
        let mut shocks: Entries =
            others.map(|&(cell, weight)| (key(space.mesh.position(cell)), weight)).collect();
        shocks.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        shocks.dedup_by_key(|shock| shock.0);
        let middle = 0.5 * (pass.span[0] + pass.span[1]);
        let shares =
            [0, 1].map(|end| frame.sides.shares(space, (axis, end), middle, (cells, frame.density())));
        Self { axis, pass, shocks, memories: status.memories[axis].clone(), shares }
    }

    /// Gathers the lines of a `share` of a block with this `layout` from `cells`, and advances them there.
    pub(super) fn advance_share(
        &self,
        frame: &Frame,
        (cells, layout): (&Block, &Layout),
        liner: &mut Liner,
        share: Share,
    ) -> Result<(), Failure> {
        let (axis, second, order) = (self.axis, layout.order[1], &frame.axes[self.axis].order);
        let (count, pitch, mut first) = (layout.shape[axis], layout.strides[second], share.lines.start);
        let mut variables: Vec<_> = share.rows.into_iter().map(Some).collect();
        let mut rows: Vec<&mut [f64]> =
            order.iter().filter_map(|&variable| variables[variable].take()).collect();
        let mut passed = share.first;
        while first < share.lines.end {
            let mut position = layout.line_start(first);
            let lines = STRIP.min(layout.shape[second] - position[second]).min(share.lines.end - first);
            for _ in 0..lines {
                let index = layout.index(position);
                let skipped = index - std::mem::replace(&mut passed, index);
                rows.iter_mut().for_each(|row| _ = row.split_off_mut(..skipped));
                for (row, &variable) in rows.iter_mut().zip(order) {
                    if cells.layout.order[0] == axis {
                        cells.read(variable, position, axis, &mut row[..count]);
                    } else if position == layout.line_start(first) {
                        let from = &cells.variable(variable)[cells.layout.index(position)..];
                        frame.strips.transpose(
                            (from, cells.layout.strides[axis]),
                            (row, pitch),
                            lines,
                            count,
                        );
                    }
                }
                self.advance_line(frame, liner, frame.space.line_through(axis, position), &mut rows)?;
                position[second] += 1;
            }
            first += lines;
        }
        Ok(())
    }

    /// Advances one line in its `rows`, which are in the order of its variables and a vector longer than it.
    pub(super) fn advance_line(
        &self,
        frame: &Frame,
        liner: &mut Liner,
        line: usize,
        rows: &mut [&mut [f64]],
    ) -> Result<(), Failure> {
        let (lines, count) = (&frame.axes[self.axis].lines, frame.space.mesh.shape()[self.axis]);
        let (turn, shocks) = (lines.turn(line), &mut liner.shocks);
        shocks.clear();
        let own = within(&self.shocks, line * count..(line + 1) * count);
        shocks.extend(own.iter().map(|shock| ((shock.0 + count - turn) % count, shock.1)));
        if turn > 0 {
            shocks.sort_unstable_by_key(|shock| shock.0);
            rows.iter_mut().for_each(|row| row[..count].rotate_left(turn));
        }
        let cell = |i: usize| frame.space.cell_on(self.axis, line, (i + turn) % count);
        for segment in lines.segments(line) {
            self.advance_segment(frame, liner, (line, segment), &cell, rows).map_err(
                |failure| match failure {
                    Failure::Inadmissible(i, cause) => Failure::Inadmissible(cell(i), cause),
                    Failure::Unsupported(i, cause) => Failure::Unsupported(cell(i), cause),
                    Failure::TooLong(_) => failure,
                },
            )?;
        }
        if turn > 0 {
            rows.iter_mut().for_each(|row| row[..count].rotate_right(turn));
        }
        Ok(())
    }

    /// Advances the stretches of a segment that are not quiet. `cell` gives the mesh's index for one of the line.
    fn advance_segment(
        &self,
        frame: &Frame,
        Liner { solver, found, outcome, busy, shocks }: &mut Liner,
        (line, segment): (usize, &Segment),
        cell: &dyn Fn(usize) -> usize,
        rows: &mut [&mut [f64]],
    ) -> Result<(), Failure> {
        let (Self { axis, pass, .. }, space, cells) = (self, &frame.space, &segment.cells);
        let (along, own) = (&frame.axes[*axis], frame.physics.components().own);

        // 1. Its ends now, and the tables that go with them.
        let middle = 0.5 * (pass.span[0] + pass.span[1]);
        let condition = |end: usize| {
            segment.at_sides[end].then(|| frame.sides.condition(space, (*axis, end), line, middle).1)
        };
        let conditions = [condition(0), condition(1)];
        let ends = [0, 1].map(|end| conditions[end].map_or(segment.ends[end], Boundary::end));
        let has_changed =
            segment.tables.is_some() && ends.map(End::is_open) != segment.ends.map(End::is_open);
        let rebuilt = has_changed
            .then(|| segment.tabulate(space, (*axis, line, 0), frame.scheme.method().order(), ends))
            .flatten();
        let tables = rebuilt.as_deref().or(segment.tables.as_deref());
        let key = |end: usize| (2 * line + end) * own;
        let memories = [0, 1].map(|end| {
            if ends[end].is_open() { within(&self.memories, key(end)..key(end) + own) } else { &[] }
        });

        // 2. The stretches that the step can change.
        let is_stirring = |end: usize| match ends[end] {
            End::Wall => along.odd.iter().any(|&slot| rows[slot][[cells.start, cells.end - 1][end]] != 0.0),
            End::Open { is_passive } => !is_passive || !memories[end].is_empty(),
            _ => false,
        };
        busy.clear();
        if is_stirring(0) {
            busy.push(cells.start..cells.end.min(cells.start + HALO));
        }
        frame.strips.find_busy(
            rows,
            cells.clone(),
            (along.quiet(tables.is_some(), &pass.vacuum), REACH),
            busy,
        );
        if is_stirring(1) {
            add_busy(busy, cells.end.saturating_sub(HALO).max(cells.start)..cells.end);
        }
        if ends[0] == End::Periodic && !busy.is_empty() {
            busy.splice(.., [cells.clone()]);
        }

        // 3. Their steps. The quiet cells before each still limit the next one.
        let mut quiet = cells.start;
        for stretch in busy.iter() {
            let reaches = [stretch.start < cells.start + HALO, stretch.end + HALO > cells.end];
            let stretch = if reaches[0] { cells.start } else { stretch.start }..if reaches[1] {
                cells.end
            } else {
                stretch.end
            };
            if std::mem::replace(&mut quiet, stretch.end) < stretch.start {
                found.speed = found.speed.max(solver.speed(&pass.vacuum, rows, stretch.start - 1));
            }
            let boundary = |end: usize| match conditions[end].filter(|_| reaches[end]) {
                Some(boundary) if boundary.is_flow() => boundary.with_share(self.shares[end][line]),
                Some(boundary) => boundary.clone(),
                None => Boundary::outflow(),
            };
            for end in 0..2 {
                outcome.memories[end][..own].fill(0.0);
                memories[end].iter().for_each(|entry| outcome.memories[end][entry.0 - key(end)] = entry.1);
            }
            let profile = |index: usize, i: usize| match &frame.profiles[index][..] {
                [mean] => *mean,
                means => means[cell(i)],
            };
            let stretch = Stretch {
                cells: stretch,
                ends: [0, 1].map(|end| if reaches[end] { ends[end] } else { End::Seam { is_robust: false } }),
                boundaries: [boundary(0), boundary(1)],
                beyond: segment.beyond,
                tables: tables.map(|tables| (tables, cells.clone())),
                profiles: (&along.functions, frame.profiles.len(), &profile),
                shocks,
            };
            solver.advance(pass, stretch, rows, outcome)?;

            (found.speed, found.density) =
                (found.speed.max(outcome.speed), found.density.max(outcome.density));
            found.fallbacks += outcome.fallbacks;
            found.exact_solves += outcome.exact_solves;
            let volume = space.section(*axis, line) * pass.spacing;
            for (gain, &variable) in outcome.gains.iter().zip(&along.order) {
                (0..2).for_each(|part| found.gains[variable][part].add(volume * gain[part]));
            }
            found.shocks.extend(outcome.shocks.iter().map(|shock| (cell(shock.0), shock.1)));
            for end in (0..2).filter(|&end| reaches[end] && ends[end].is_open()) {
                let entries = (key(end)..).zip(outcome.memories[end][..own].iter().copied());
                found.memories.extend(entries.filter(|entry| entry.1 != 0.0));
            }
        }
        if quiet < cells.end {
            found.speed = found.speed.max(solver.speed(&pass.vacuum, rows, cells.end - 1));
        }
        Ok(())
    }
}
