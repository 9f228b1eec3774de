//! One sweep: a step of every line along one axis.

use super::block::{Block, Layout, Share, Sheet, odd_room};
use super::cuboid::{Cuboid, overlap, widen, widen_range};
use super::entries::{Entries, within};
use super::found::Found;
use super::frame::{Frame, Status};
use super::halos::Halos;
use super::stretch::{LineSolver, Outcome, Pass};
use super::strips::{Places, STRIP};
use crate::line::{End, GHOSTS, HALO};
use crate::math::lanes::MAX_LANES;
use std::ops::Range;

/// How far from a cell that is not quiet a step changes cells.
pub(super) const REACH: usize = GHOSTS - 2;

/// What a sweep needs besides the cells.
pub(super) struct Sweep {
    pub axis: usize,
    pub pass: Pass,
    /// The cells of the box that it looks at. See [`Stirred`](super::stirred::Stirred).
    pub stirred: Cuboid,
    pub halos: Halos,
    /// The cells that lie along a strong shock, by their line and then their place in it.
    pub shocks: Entries,
    /// See [`Status::memories`].
    pub memories: Entries,
    /// For each end, see [`Sides::shares`](super::sides::Sides::shares).
    pub shares: [Vec<f64>; 2],
}

/// The scratch memory of one thread for the lines along one axis.
pub(super) struct Liner {
    pub solver: Box<dyn LineSolver>,
    pub found: Found,
    pub outcome: Outcome,
    pub busy: Vec<Range<usize>>,
    pub shocks: Entries,
    /// The old values at the end of the last stretch, and of the one at hand.
    pub tails: [Vec<f64>; 2],
    /// The rows of a strip.
    scratch: Vec<f64>,
}

impl Liner {
    pub(super) fn new(solver: Box<dyn LineSolver>, quantities: usize) -> Self {
        let (found, outcome) = (Found::new(quantities), Outcome::default());
        Self {
            solver,
            found,
            outcome,
            busy: Vec::new(),
            shocks: Vec::new(),
            tails: Default::default(),
            scratch: Vec::new(),
        }
    }

    /// What it has found since it was last asked.
    pub(super) fn report(&mut self) -> Found {
        let none = Found::new(self.found.gains.len());
        std::mem::replace(&mut self.found, none)
    }

    /// Lends so many rows of scratch memory to a `job`. Each has room for so many `places`.
    pub(super) fn with_rows<T>(
        &mut self,
        count: usize,
        places: usize,
        job: impl FnOnce(&mut Self, &mut [&mut [f64]]) -> T,
    ) -> T {
        let (pitch, mut scratch) = (odd_room(places + 2 * MAX_LANES), std::mem::take(&mut self.scratch));
        scratch.resize(scratch.len().max(pitch * count + MAX_LANES), 0.0);
        let start = scratch.as_ptr().align_offset(MAX_LANES * size_of::<f64>()) % MAX_LANES;
        let outcome =
            job(self, &mut scratch[start..].chunks_exact_mut(pitch).take(count).collect::<Vec<_>>());
        self.scratch = scratch;
        outcome
    }
}

/// What belongs to each variable of the mesh, in the `order` of a line's rows.
fn in_order<T: Default>(mut parts: Vec<T>, order: &[usize]) -> Vec<T> {
    order.iter().map(|&variable| std::mem::take(&mut parts[variable])).collect()
}

impl Sweep {
    /// With the `halos` of these cells, along their axis.
    pub(super) fn new(
        frame: &Frame,
        (cells, status): (&Block, &Status),
        (axis, stirred): (usize, Cuboid),
        halos: Halos,
        pass: Pass,
    ) -> Self {
        let (space, span, marks) = (&frame.space, &frame.space.spans[axis], status.marks_across(axis));
        let own = space
            .marks_along(axis, &marks)
            .map(|(line, i, weight)| (line * span.len + span.own.start + i, weight));
        let mut shocks: Entries = own.chain(halos.marks.iter().copied()).collect();
        shocks.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        shocks.dedup_by_key(|shock| shock.0);
        let mut memories = [&status.memories[axis][..], &halos.memories].concat();
        memories.sort_by_key(|entry| entry.0);
        let middle = 0.5 * (pass.span[0] + pass.span[1]);
        let shares =
            [0, 1].map(|end| frame.sides.shares(space, (axis, end), middle, (cells, frame.density())));
        Self { axis, pass, stirred, halos, shocks, memories, shares }
    }

    /// Advances these `lines` along x, in a `share` of a block with this `layout`.
    pub(super) fn advance_rows(
        &self,
        frame: &Frame,
        (layout, lines): (&Layout, &Cuboid),
        liner: &mut Liner,
        share: Share,
    ) {
        let (mut rows, mut passed) = (in_order(share.values, &frame.axes[0].order), share.first);
        let (span, count) = (&frame.space.spans[0], layout.shape[0]);
        let window = widened(self.stirred[0].clone(), span.has_halos(), count);
        let is_wanted = |line: &usize| {
            lines[1].contains(&(line % layout.shape[1])) && lines[2].contains(&(line / layout.shape[1]))
        };
        liner.with_rows(rows.len(), span.len, |liner, copies| {
            for line in share.rows.filter(is_wanted) {
                let start = layout.row_start(line);
                rows.iter_mut().for_each(|row| _ = row.split_off_mut(..start - passed));
                passed = start;
                if span.len == count {
                    self.advance_line(frame, liner, line, [&window, &span.own], &mut rows);
                    continue;
                }
                // The block has no room for the halos.
                copies
                    .iter_mut()
                    .zip(&rows)
                    .for_each(|(copy, row)| copy[span.own.clone()].copy_from_slice(&row[..count]));
                let changed = self.advance_line(frame, liner, line, [&window, &span.own], copies);
                for (row, copy) in rows.iter_mut().zip(&*copies) {
                    row[changed.clone()].copy_from_slice(&copy[span.own.start..][changed.clone()]);
                }
            }
        });
    }

    /// Advances the lines of a `sheet`. Each strip is turned into rows, as far as the step can change or read it.
    pub(super) fn advance_sheet(&self, frame: &Frame, liner: &mut Liner, sheet: Sheet) {
        let (along, span) = (&frame.axes[self.axis], &frame.space.spans[self.axis]);
        let (mut places, first) =
            (in_order(sheet.values, &along.order), frame.space.line_through(self.axis, sheet.corner));
        let (count, variables) = (span.own.len(), places.len());
        let windows = frame.strips.find_windows(
            (&places, sheet.lines),
            self.stirred[self.axis].clone(),
            along.quiet_in_sheets(&self.pass.vacuum),
        );
        liner.with_rows(STRIP * variables, span.len, |liner, rows| {
            for (strip, window) in windows.into_iter().enumerate() {
                let lines = strip * STRIP..sheet.lines.min((strip + 1) * STRIP);
                let stirring = self.stirring(frame, &window, (&places, first), &lines);
                let window = widened(window, stirring, count);
                let read = window.start.saturating_sub(REACH + HALO) / MAX_LANES * MAX_LANES
                    ..if window.is_empty() { 1 } else { count.min(window.end + REACH + HALO) };
                frame.strips.gather((&places, lines.clone()), read, (rows, span.own.start));
                let mut changed = [count, 0];
                for (line, rows) in lines.clone().zip(rows.chunks_mut(variables)) {
                    let own = self.advance_line(frame, liner, first + line, [&window, &span.own], rows);
                    if !own.is_empty() {
                        changed = [changed[0].min(own.start), changed[1].max(own.end)];
                    }
                }
                let changed = changed[0] / MAX_LANES * MAX_LANES..changed[1];
                frame.strips.scatter((&mut places, lines), changed, (rows, span.own.start));
            }
        });
    }

    /// Whether each end of the box can stir some `lines` of a sheet, which starts at the line `first`. They are
    /// quiet outside the `window`.
    fn stirring(
        &self,
        frame: &Frame,
        window: &Range<usize>,
        (places, first): (&Places, usize),
        lines: &Range<usize>,
    ) -> [bool; 2] {
        let (along, own, count) = (&frame.axes[self.axis], frame.physics.components().own, places[0].len());
        let has_halos = frame.space.spans[self.axis].has_halos();
        [0, 1].map(|end| match along.sides[end] {
            Some(End::Periodic) if !self.halos.is_shared() => !window.is_empty(),
            _ if has_halos[end] => true,
            Some(End::Wall) => along
                .odd
                .iter()
                .any(|&slot| places[slot][end * (count - 1)][lines.clone()].iter().any(|&odd| odd != 0.0)),
            Some(End::Open { is_passive: true }) => {
                let memories =
                    within(&self.memories, 2 * own * (first + lines.start)..2 * own * (first + lines.end));
                memories.iter().any(|entry| entry.0 / own % 2 == end)
            }
            _ => true,
        })
    }

    /// Advances the `kept` places of one line, whose `rows` hold its cells of the box at their places. Those outside
    /// the `window` are quiet. Returns the cells of the box from the first that has changed to the last.
    pub(super) fn advance_line(
        &self,
        frame: &Frame,
        liner: &mut Liner,
        line: usize,
        [window, kept]: [&Range<usize>; 2],
        rows: &mut [&mut [f64]],
    ) -> Range<usize> {
        let (space, along) = (&frame.space, &frame.axes[self.axis]);
        let span = &space.spans[self.axis];
        let near = span.around(kept, self.halos.overlap.depth(space, self.axis));
        let mut window = span.own.start + window.start..span.own.start + window.end;
        if !window.is_empty() && span.len > span.own.len() {
            self.halos.fill(space, line, &along.order, rows);
            window.start = if window.start == span.own.start { 0 } else { window.start };
            window.end = if window.end == span.own.end { span.len } else { window.end };
        }
        liner.shocks.clear();
        let marks = within(&self.shocks, line * span.len..(line + 1) * span.len);
        liner.shocks.extend(marks.iter().map(|shock| (shock.0 - line * span.len, shock.1)));
        let mut changed = 0..0;
        for segment in along.lines.segments(line).iter().filter(|own| !overlap(&own.places, kept).is_empty())
        {
            let own = self.advance_segment(frame, liner, (line, segment), [&window, &near, kept], rows);
            widen_range(&mut changed, &own);
        }
        if changed.is_empty() {
            return 0..0;
        }
        let changed = changed.start - span.own.start..changed.end - span.own.start;
        let [first, last] = [changed.start, changed.end - 1]
            .map(|i| space.part.global(space.position_on(self.axis, line, i)));
        widen(&mut liner.found.changed, &[0, 1, 2].map(|axis| first[axis]..last[axis] + 1));
        changed
    }
}

/// A `window` on a line of so many cells, with each end that `is_stirring`.
fn widened(window: Range<usize>, is_stirring: [bool; 2], count: usize) -> Range<usize> {
    match is_stirring {
        [false, false] => window,
        [false, true] => {
            if window.is_empty() { count } else { window.start }.min(count.saturating_sub(HALO))..count
        }
        [true, is_both] => 0..if is_both { count } else { window.end.max(HALO).min(count) },
    }
}
