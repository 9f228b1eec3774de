//! The stretches of one segment that a step can change.
//!
//! Whether a cell lies in one depends only on the cells near it, so the ranks that share a line agree on them.

use super::cuboid::{overlap, widen_range};
use super::entries::within;
use super::frame::Frame;
use super::lines::Segment;
use super::stretch::Stretch;
use super::strips::add_busy;
use super::sweep::{Liner, REACH, Sweep};
use crate::line::{End, GHOSTS};
use crate::simulation::ends::Boundary;
use std::ops::Range;

/// These `places` of a `segment`, and those up to an end that is too near for a seam's `ghosts`.
fn completed(places: Range<usize>, segment: &Range<usize>, ghosts: usize) -> Range<usize> {
    let start = if places.start < segment.start + ghosts { segment.start } else { places.start };
    start..if places.end + ghosts > segment.end { segment.end } else { places.end }
}

/// Swaps these `places` of each of the `rows` with the `values`.
fn exchange(rows: &mut [&mut [f64]], places: &Range<usize>, values: &mut [f64]) {
    for (row, values) in rows.iter_mut().zip(values.chunks_mut(places.len().max(1))) {
        row[places.clone()].swap_with_slice(values);
    }
}

impl Sweep {
    /// Advances the `kept` places of a segment, and returns those from the first that has changed to the last. The
    /// `rows` hold the places that are `near`, which are quiet outside the `window`.
    pub(super) fn advance_segment(
        &self,
        frame: &Frame,
        Liner { solver, found, outcome, busy, shocks, tails, .. }: &mut Liner,
        (line, segment): (usize, &Segment),
        [window, near, kept]: [&Range<usize>; 3],
        rows: &mut [&mut [f64]],
    ) -> Range<usize> {
        let (Self { axis, pass, .. }, space, places) = (self, &frame.space, &segment.places);
        let (along, own, at) =
            (&frame.axes[*axis], frame.physics.components().own, space.places(*axis, line));
        let (near, kept, ghosts) = (overlap(near, places), overlap(kept, places), space.ghosts(*axis));

        // 1. Its ends now, and the tables that go with them.
        let middle = 0.5 * (pass.span[0] + pass.span[1]);
        let condition = |end: usize| {
            segment.at_sides[end].then(|| frame.sides.condition(space, (*axis, end), line, middle).1)
        };
        let conditions = [condition(0), condition(1)];
        let ends = [0, 1].map(|end| conditions[end].map_or(segment.ends[end], Boundary::end));
        let has_changed =
            segment.tables.is_some() && ends.map(End::is_open) != segment.ends.map(End::is_open);
        let rebuilt =
            has_changed.then(|| segment.tabulate(space, (*axis, line), frame.scheme.method().order(), ends));
        let tables = rebuilt.as_deref().or(segment.tables.as_deref());
        let key = |end: usize| (2 * line + end) * own;
        let memories = [0, 1].map(|end| {
            if ends[end].is_open() { within(&self.memories, key(end)..key(end) + own) } else { &[] }
        });

        // 2. The stretches that the step can change.
        let edges = [places.start, places.end - 1];
        let is_stirring = |end: usize| match ends[end] {
            _ if !(window.contains(&edges[end]) && near.contains(&edges[end])) => false,
            End::Open { is_passive } => !is_passive || !memories[end].is_empty(),
            _ => along.odd.iter().any(|&slot| rows[slot][edges[end]] != 0.0),
        };
        busy.clear();
        if is_stirring(0) {
            busy.push(places.start..places.end.min(places.start + GHOSTS));
        }
        let rule = (along.quiet(space.is_radial(*axis), &pass.vacuum), REACH);
        frame.strips.find_busy(rows, [near.clone(), window.clone()], rule, busy);
        if is_stirring(1) {
            add_busy(busy, places.end.saturating_sub(GHOSTS).max(places.start)..places.end);
        }
        busy.iter_mut().for_each(|stretch| *stretch = completed(stretch.clone(), places, ghosts));
        busy.dedup_by(|next, last| {
            let is_one = next.start <= last.end;
            last.end = if is_one { next.end } else { last.end };
            is_one
        });
        busy.retain(|stretch| !overlap(stretch, &kept).is_empty());

        // 3. Their steps. The quiet cells between them still limit the next one.
        if busy.first().is_none_or(|first| first.start > kept.start) {
            let quiet =
                busy.first().map_or(window.start.clamp(kept.start, kept.end - 1), |first| first.start - 1);
            found.speed = found.speed.max(solver.speed(&pass.vacuum, rows, quiet));
        }
        let (stepped, mut changed) =
            (space.spans[*axis].around(&kept, self.halos.overlap.cells(space, *axis)), 0..0);
        let mut tail = 0..0;
        for (index, stretch) in busy.iter().enumerate() {
            if stretch.end < kept.end {
                found.speed = found.speed.max(solver.speed(&pass.vacuum, rows, stretch.end));
            }
            let (cells, kept) =
                (completed(overlap(stretch, &stepped), places, ghosts), overlap(stretch, &kept));
            let reaches = [cells.start == places.start, cells.end == places.end];
            let boundary = |end: usize| match conditions[end].filter(|_| reaches[end]) {
                Some(boundary) if boundary.is_flow() => boundary.with_share(self.shares[end][line]),
                Some(boundary) => boundary.clone(),
                None => Boundary::outflow(),
            };
            for end in 0..2 {
                outcome.memories[end][..own].fill(0.0);
                memories[end].iter().for_each(|entry| outcome.memories[end][entry.0 - key(end)] = entry.1);
            }
            let profile = |index: usize, place: usize| frame.profile(index, at(place));
            let stretch = Stretch {
                cells,
                kept: kept.clone(),
                ends: [0, 1].map(|end| if reaches[end] { ends[end] } else { End::Seam { is_robust: false } }),
                boundaries: [boundary(0), boundary(1)],
                beyond: segment.beyond,
                atmosphere: segment.atmosphere.as_ref().filter(|_| ends == segment.ends),
                tables: tables.map(|tables| (tables, places.clone())),
                profiles: (&along.functions, frame.profiles.len(), &profile),
                shocks,
                volume: space.section(*axis, line) * pass.spacing,
            };
            let cell = |place: usize| space.mesh.cell_at(at(place));
            // The halo of the next stretch may reach into this one, and needs its old cells.
            let is_read = busy.get(index + 1).is_some_and(|next| next.start < kept.end + ghosts);
            let before = std::mem::replace(
                &mut tail,
                if is_read { kept.start.max(kept.end.saturating_sub(ghosts))..kept.end } else { 0..0 },
            );
            tails.swap(0, 1);
            tails[1].clear();
            rows.iter().take_while(|_| is_read).for_each(|row| tails[1].extend(&row[tail.clone()]));
            exchange(rows, &before, &mut tails[0]);
            let stepped = solver.advance(pass, stretch, rows, (outcome, found));
            exchange(rows, &before, &mut tails[0]);
            if let Err(failure) = stepped {
                found.fail(failure.at(cell));
                continue;
            }
            widen_range(&mut changed, &kept);
            found.shocks.extend(outcome.shocks.iter().map(|shock| (cell(shock.0), shock.1)));
            for end in (0..2).filter(|&end| kept.contains(&edges[end]) && ends[end].is_open()) {
                let entries = (key(end)..).zip(outcome.memories[end][..own].iter().copied());
                found.memories.extend(entries.filter(|entry| entry.1 != 0.0));
            }
        }
        changed
    }
}
