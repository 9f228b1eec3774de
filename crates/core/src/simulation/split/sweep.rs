//! One sweep: a step of every line along one axis.

use super::block::{Block, Cuboid, Layout, Share, Sheet, odd_room};
use super::frame::{Entries, Frame, Status};
use super::lines::Segment;
use super::solver::{Failure, LineSolver, Outcome, Pass, Stretch};
use super::stirred::widen;
use super::strips::{Places, STRIP, add_busy};
use crate::axes::MOST_VARIABLES;
use crate::line::{End, GHOSTS, HALO};
use crate::math::exact_sum::ExactSum;
use crate::math::lanes::MAX_LANES;
use crate::simulation::ends::Boundary;
use std::ops::Range;

/// How far from a cell that is not quiet a step changes cells.
const REACH: usize = GHOSTS - 2;

/// What a sweep needs besides the cells.
pub(super) struct Sweep {
    pub axis: usize,
    pub pass: Pass,
    /// The box of cells that it looks at. See [`Stirred`](super::stirred::Stirred).
    pub stirred: Cuboid,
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
    /// A box around the cells that have taken a step.
    pub changed: Cuboid,
}

impl Found {
    pub(super) fn new(quantities: usize) -> Self {
        let (gains, shocks, memories) = (vec![[ExactSum::ZERO; 2]; quantities], Vec::new(), Vec::new());
        Self {
            speed: 0.0,
            density: 0.0,
            fallbacks: 0,
            exact_solves: 0,
            gains,
            shocks,
            memories,
            changed: Cuboid::default(),
        }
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
        widen(&mut self.changed, &other.changed);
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
    /// The rows of a strip.
    scratch: Vec<f64>,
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
        Self {
            solver,
            found: Found::new(quantities),
            outcome,
            busy: Vec::new(),
            shocks: Vec::new(),
            scratch: Vec::new(),
        }
    }
}

/// The entries whose keys lie in a range.
fn within(entries: &[(usize, f64)], keys: Range<usize>) -> &[(usize, f64)] {
    let rest = &entries[entries.partition_point(|entry| entry.0 < keys.start)..];
    &rest[..rest.iter().take_while(|entry| entry.0 < keys.end).count()]
}

/// What belongs to each variable of the mesh, in the `order` of a line's rows.
fn in_order<T: Default>(mut parts: Vec<T>, order: &[usize]) -> Vec<T> {
    order.iter().map(|&variable| std::mem::take(&mut parts[variable])).collect()
}

impl Sweep {
    pub(super) fn new(
        frame: &Frame,
        status: &Status,
        cells: &Block,
        (axis, stirred): (usize, Cuboid),
        pass: Pass,
    ) -> Self {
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
        Self { axis, pass, stirred, shocks, memories: status.memories[axis].clone(), shares }
    }

    /// Advances the lines along x of a `share` of a block with this `layout`.
    pub(super) fn advance_rows(
        &self,
        frame: &Frame,
        layout: &Layout,
        liner: &mut Liner,
        share: Share,
    ) -> Result<(), Failure> {
        let (mut rows, mut passed) = (in_order(share.values, &frame.axes[0].order), share.first);
        let is_stirred = |line: &usize| {
            self.stirred[1].contains(&(line % layout.shape[1]))
                && self.stirred[2].contains(&(line / layout.shape[1]))
        };
        for line in share.rows.filter(is_stirred) {
            let start = layout.row_start(line);
            rows.iter_mut().for_each(|row| _ = row.split_off_mut(..start - passed));
            passed = start;
            self.advance_line(frame, liner, (line, self.stirred[0].clone()), &mut rows)?;
        }
        Ok(())
    }

    /// Advances the lines of a `sheet`. Each strip is turned into rows, as far as the step can change or read it.
    pub(super) fn advance_sheet(
        &self,
        frame: &Frame,
        liner: &mut Liner,
        sheet: Sheet,
    ) -> Result<(), Failure> {
        let (along, count) = (&frame.axes[self.axis], frame.space.mesh.shape()[self.axis]);
        let (mut places, first) =
            (in_order(sheet.values, &along.order), frame.space.line_through(self.axis, sheet.corner));
        let (pitch, mut scratch) = (odd_room(count + MAX_LANES), std::mem::take(&mut liner.scratch));
        scratch.resize(pitch * STRIP * places.len() + MAX_LANES, 0.0);
        let start = scratch.as_ptr().align_offset(MAX_LANES * size_of::<f64>()) % MAX_LANES;
        let mut rows: Vec<&mut [f64]> = scratch[start..].chunks_exact_mut(pitch).collect();
        let windows = frame.strips.find_windows(
            (&places, sheet.lines),
            self.stirred[self.axis].clone(),
            along.quiet_in_sheets(&self.pass.vacuum),
        );
        for (strip, window) in windows.into_iter().enumerate() {
            let lines = strip * STRIP..sheet.lines.min((strip + 1) * STRIP);
            let window = self.widened(frame, window, (&places, first), &lines);
            let read = window.start.saturating_sub(REACH + HALO) / MAX_LANES * MAX_LANES
                ..if window.is_empty() { 1 } else { count.min(window.end + REACH + HALO) };
            frame.strips.gather((&places, lines.clone()), read, &mut rows);
            let mut changed = [count, 0];
            for (line, rows) in lines.clone().zip(rows.chunks_mut(places.len())) {
                let own = self.advance_line(frame, liner, (first + line, window.clone()), rows)?;
                changed = [changed[0].min(own[0]), changed[1].max(own[1])];
            }
            frame.strips.scatter((&mut places, lines), changed[0] / MAX_LANES * MAX_LANES..changed[1], &rows);
        }
        liner.scratch = scratch;
        Ok(())
    }

    /// The `window` of some `lines` of a sheet, which starts at the line `first`, with each end that can stir them.
    fn widened(
        &self,
        frame: &Frame,
        window: Range<usize>,
        (places, first): (&Places, usize),
        lines: &Range<usize>,
    ) -> Range<usize> {
        let (along, own, count) = (&frame.axes[self.axis], frame.physics.components().own, places[0].len());
        let is_stirring = |end: usize| match along.sides[end] {
            Some(End::Wall) => along
                .odd
                .iter()
                .any(|&slot| places[slot][end * (count - 1)][lines.clone()].iter().any(|&odd| odd != 0.0)),
            Some(End::Open { is_passive: true }) => {
                let memories =
                    within(&self.memories, 2 * own * (first + lines.start)..2 * own * (first + lines.end));
                memories.iter().any(|entry| entry.0 / own % 2 == end)
            }
            Some(End::Periodic) => !window.is_empty(),
            _ => true,
        };
        match [is_stirring(0), is_stirring(1)] {
            [false, false] => window,
            [false, true] => {
                if window.is_empty() { count } else { window.start }.min(count.saturating_sub(HALO))..count
            }
            [true, is_both] => 0..if is_both { count } else { window.end.max(HALO).min(count) },
        }
    }

    /// Advances one line in its `rows`, which are in the order of its variables and a vector longer than it. Its
    /// cells outside the `window` are quiet. Returns the first cell that has changed, and the one after the last.
    pub(super) fn advance_line(
        &self,
        frame: &Frame,
        liner: &mut Liner,
        (line, window): (usize, Range<usize>),
        rows: &mut [&mut [f64]],
    ) -> Result<[usize; 2], Failure> {
        let (lines, count) = (&frame.axes[self.axis].lines, frame.space.mesh.shape()[self.axis]);
        let (turn, shocks) = (lines.turn(line), &mut liner.shocks);
        shocks.clear();
        let own = within(&self.shocks, line * count..(line + 1) * count);
        shocks.extend(own.iter().map(|shock| ((shock.0 + count - turn) % count, shock.1)));
        if turn > 0 {
            shocks.sort_unstable_by_key(|shock| shock.0);
            rows.iter_mut().for_each(|row| row[..count].rotate_left(turn));
        }
        let (cell, mut changed) =
            (|i: usize| frame.space.cell_on(self.axis, line, (i + turn) % count), [count, 0]);
        for segment in lines.segments(line) {
            self.advance_segment(frame, liner, (line, segment, &window), &cell, rows).map_err(|failure| {
                match failure {
                    Failure::Inadmissible(i, cause) => Failure::Inadmissible(cell(i), cause),
                    Failure::Unsupported(i, cause) => Failure::Unsupported(cell(i), cause),
                    Failure::TooLong(_) => failure,
                }
            })?;
            if let Some((first, last)) = liner.busy.first().zip(liner.busy.last()) {
                changed = [changed[0].min(first.start), last.end];
            }
        }
        if turn > 0 {
            rows.iter_mut().for_each(|row| row[..count].rotate_right(turn));
            changed = [0, count];
        }
        if changed[0] < changed[1] {
            let [first, last] =
                [changed[0], changed[1] - 1].map(|i| frame.space.position_on(self.axis, line, i));
            widen(&mut liner.found.changed, &[0, 1, 2].map(|axis| first[axis]..last[axis] + 1));
        }
        Ok(changed)
    }

    /// Advances the stretches of a segment that are not quiet. `cell` gives the mesh's index for one of the line.
    fn advance_segment(
        &self,
        frame: &Frame,
        Liner { solver, found, outcome, busy, shocks, .. }: &mut Liner,
        (line, segment, window): (usize, &Segment, &Range<usize>),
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
        let edges = [cells.start, cells.end - 1];
        let is_stirring = |end: usize| match ends[end] {
            _ if !window.contains(&edges[end]) => false,
            End::Wall => along.odd.iter().any(|&slot| rows[slot][edges[end]] != 0.0),
            End::Open { is_passive } => !is_passive || !memories[end].is_empty(),
            _ => rows.iter().any(|row| row[edges[0]] != row[edges[1]]),
        };
        busy.clear();
        if is_stirring(0) {
            busy.push(cells.start..cells.end.min(cells.start + HALO));
        }
        let rule = (along.quiet(tables.is_some(), &pass.vacuum), REACH);
        frame.strips.find_busy(rows, [cells.clone(), window.clone()], rule, busy);
        if is_stirring(1) {
            add_busy(busy, cells.end.saturating_sub(HALO).max(cells.start)..cells.end);
        }
        // A seam needs a whole halo.
        for stretch in busy.iter_mut() {
            stretch.start = if stretch.start < cells.start + HALO { cells.start } else { stretch.start };
            stretch.end = if stretch.end + HALO > cells.end { cells.end } else { stretch.end };
        }
        if ends[0] == End::Periodic
            && busy.iter().any(|stretch| edges.iter().any(|edge| stretch.contains(edge)))
        {
            busy.splice(.., [cells.clone()]);
        }

        // 3. Their steps. The quiet cells between them still limit the next one.
        if busy.first().is_none_or(|first| first.start > cells.start) {
            let quiet = busy.first().map_or(cells.start.max(window.start), |first| first.start - 1);
            found.speed = found.speed.max(solver.speed(&pass.vacuum, rows, quiet));
        }
        for stretch in busy.iter().cloned() {
            let reaches = [stretch.start == cells.start, stretch.end == cells.end];
            if !reaches[1] {
                found.speed = found.speed.max(solver.speed(&pass.vacuum, rows, stretch.end));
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
                atmosphere: segment.atmosphere.as_ref().filter(|_| ends == segment.ends),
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
        Ok(())
    }
}
