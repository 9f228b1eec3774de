//! The cells that a sweep takes from beyond its box: from other ranks, or from the other end of a periodic line.
//!
//! A step of a cell depends only on the cells near it. So a rank steps its own with a few more, and gets the bits
//! that one process would.

use super::block::Block;
use super::entries::Entries;
use super::frame::Frame;
use super::partition::Partition;
use super::space::{Space, Span};
use crate::scheme::Repair;
use std::ops::Range;

/// How many cells a line steps beyond those that it keeps.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Overlap {
    /// One, since a shock is marked by the new state on both sides. That holds while no repair comes near a seam.
    Narrow,
    /// As far as a repair can reach, too.
    Wide,
}

impl Overlap {
    pub(super) fn cells(self, space: &Space, axis: usize) -> usize {
        match self {
            _ if space.part.is_whole[axis] => space.mesh.shape()[axis],
            Self::Narrow => 1,
            Self::Wide => Repair::ROUNDS + 2,
        }
    }

    /// The cells of a halo. Near the end of a segment, more of them decide whether a cell takes a step than that reads.
    pub(super) fn depth(self, space: &Space, axis: usize) -> usize {
        let (Partition { shape, counts }, ghosts) = (&space.part.partition, space.ghosts(axis));
        let are_ends_far =
            space.solids.is_none() && shape[axis] / counts[axis] > 2 * ghosts && self == Self::Narrow;
        self.cells(space, axis) + if are_ends_far { ghosts } else { 2 * ghosts - 1 }
    }
}

/// Some layers of one box that are in the halo of another.
struct Layers {
    /// The other rank.
    rank: usize,
    /// In the box that has them.
    cells: Range<usize>,
    /// The first one's place in the span of the box that takes them.
    place: usize,
}

/// The halos along one axis.
pub(super) struct Halos {
    axis: usize,
    pub overlap: Overlap,
    /// Those that the box takes from itself.
    wrapped: Vec<Layers>,
    /// Those that it gives to others and takes from them. Each has the values of each variable of each line,
    /// and then the numbers of its marks and of its memories.
    given: Vec<(Layers, Vec<f64>)>,
    taken: Vec<(Layers, Vec<f64>)>,
    /// What has come with them: the marks of shocks by their line and then their place, and the memories of ends.
    pub marks: Entries,
    pub memories: Entries,
}

impl Halos {
    pub(super) fn new(space: &Space, axis: usize, overlap: Overlap) -> Self {
        let (mut wrapped, mut given, mut taken) = (Vec::new(), Vec::new(), Vec::new());
        let (partition, me) = (&space.part.partition, space.ranks().rank());
        for mut place in partition
            .place_of(me)
            .into_iter()
            .flat_map(|own| (0..partition.counts[axis]).map(move |other| (own, other)))
        {
            place.0[axis] = place.1;
            let (rank, own) = (partition.rank_at(place.0), partition.cells(axis, place.1));
            let span = Span::new(space, axis, &own, space.spans[axis].is_periodic);
            let near = span.around(&span.own, overlap.depth(space, axis));
            for mut left in [near.start..span.own.start, span.own.end..near.end] {
                while !left.is_empty() {
                    let (index, mut there) = (span.index(left.start), place.0);
                    there[axis] = partition.place_with(axis, index);
                    let (owner, cells) = (partition.rank_at(there), partition.cells(axis, there[axis]));
                    let (first, count) = (index - cells.start, left.len().min(cells.end - index));
                    let layers = |rank| Layers { rank, cells: first..first + count, place: left.start };
                    match (rank == me, owner == me) {
                        (true, true) => wrapped.push(layers(me)),
                        (true, false) => taken.push((layers(owner), Vec::new())),
                        (false, true) => given.push((layers(rank), Vec::new())),
                        (false, false) => {}
                    }
                    left.start += count;
                }
            }
        }
        Self { axis, overlap, wrapped, given, taken, marks: Vec::new(), memories: Vec::new() }
    }

    /// Whether any come from other ranks.
    pub(super) fn is_shared(&self) -> bool {
        !self.taken.is_empty()
    }

    /// The cells along the axis that no other rank takes, in a box of so many.
    pub(super) fn interior(&self, cells: usize) -> Range<usize> {
        self.given.iter().fold(0..cells, |interior, (Layers { cells: own, .. }, _)| match own.start {
            0 => interior.start.max(own.end)..interior.end,
            _ => interior.start..interior.end.min(own.start),
        })
    }

    /// Copies what other ranks take of the `cells`. It returns the entries that go with each message, from the
    /// box's `marks` by their cell and its `memories`.
    pub(super) fn pack(
        &mut self,
        frame: &Frame,
        cells: &Block,
        marks: &[(usize, f64)],
        memories: &Entries,
    ) -> Vec<Vec<f64>> {
        let (axis, space, own) = (self.axis, &frame.space, frame.physics.components().own);
        let marks: Vec<_> = space.marks_along(axis, marks).collect();
        let at_places = |layers: &Layers| {
            let (cells, place) = (layers.cells.clone(), layers.place);
            let inside = marks.iter().filter(move |mark| cells.contains(&mark.1));
            let first = layers.cells.start;
            inside.map(move |&(line, i, weight)| (line, place + i - first, weight))
        };
        let key = |(line, place, weight)| (line * space.spans[axis].len + place, weight);
        self.marks = self.wrapped.iter().flat_map(at_places).map(key).collect();
        self.memories.clear();
        let pack = |(layers, values): &mut (Layers, Vec<f64>)| {
            cells.pack_lines(axis, &layers.cells, values);
            let has_end = |end: usize| layers.cells.contains(&(end * (cells.layout.shape[axis] - 1)));
            let mut entries: Vec<f64> = at_places(layers)
                .flat_map(|(line, place, weight)| [line as f64, place as f64, weight])
                .collect();
            let count = entries.len();
            let remembered = memories.iter().filter(|entry| has_end(entry.0 / own % 2));
            entries.extend(remembered.flat_map(|&(key, value)| [key as f64, value]));
            values.extend([count as f64, (entries.len() - count) as f64]);
            entries
        };
        self.given.iter_mut().map(pack).collect()
    }

    /// Sends what is [packed](Self::pack), and receives the halos. The `entries` follow, since few messages have any.
    pub(super) fn exchange(
        &mut self,
        frame: &Frame,
        entries: &[Vec<f64>],
        meanwhile: &mut dyn FnMut() -> bool,
    ) {
        let (space, layer) = (&frame.space, frame.variables() * frame.space.lines(self.axis));
        self.taken.iter_mut().for_each(|(layers, values)| values.resize(layer * layers.cells.len() + 2, 0.0));
        let sends: Vec<_> = self.given.iter().map(|(layers, values)| (layers.rank, &values[..])).collect();
        let mut receives: Vec<_> =
            self.taken.iter_mut().map(|(layers, values)| (layers.rank, &mut values[..])).collect();
        space.ranks().exchange(&sends, &mut receives, meanwhile);

        let counts = |values: &[f64]| {
            values.last_chunk().map_or([0; 2], |counts: &[f64; 2]| counts.map(|count| count as usize))
        };
        let mut rooms: Vec<_> =
            self.taken.iter().map(|taken| vec![0.0; counts(&taken.1).iter().sum()]).collect();
        let sends = self.given.iter().zip(entries).map(|(given, entries)| (given.0.rank, &entries[..]));
        let receives = self.taken.iter().zip(&mut rooms).map(|(taken, room)| (taken.0.rank, &mut room[..]));
        space.ranks().exchange(
            &sends.filter(|send| !send.1.is_empty()).collect::<Vec<_>>(),
            &mut receives.filter(|receive| !receive.1.is_empty()).collect::<Vec<_>>(),
            &mut || false,
        );
        for (taken, room) in self.taken.iter().zip(rooms) {
            let (marks, memories) = room.split_at(counts(&taken.1)[0]);
            let key = |mark: &[f64]| mark[0] as usize * space.spans[self.axis].len + mark[1] as usize;
            self.marks.extend(marks.chunks(3).map(|mark| (key(mark), mark[2])));
            self.memories.extend(memories.chunks(2).map(|entry| (entry[0] as usize, entry[1])));
        }
    }

    /// Fills the halos of a line in its `rows`, which have the places of its span and the variables of this `order`.
    pub(super) fn fill(&self, space: &Space, line: usize, order: &[usize], rows: &mut [&mut [f64]]) {
        let first = space.spans[self.axis].own.start;
        for Layers { cells, place, .. } in &self.wrapped {
            rows.iter_mut().for_each(|row| row.copy_within(first + cells.start..first + cells.end, *place));
        }
        for (Layers { cells, place, .. }, values) in &self.taken {
            let own = &values[line * order.len() * cells.len()..];
            for (row, variable) in rows.iter_mut().zip(order) {
                row[*place..][..cells.len()].copy_from_slice(&own[variable * cells.len()..][..cells.len()]);
            }
        }
    }
}

impl Space {
    /// The line, the cell of the box along it, and the weight of each of these `marks` by their cell.
    pub(super) fn marks_along(
        &self,
        axis: usize,
        marks: &[(usize, f64)],
    ) -> impl Iterator<Item = (usize, usize, f64)> {
        marks.iter().filter_map(move |&(cell, weight)| {
            let position = self.part.local(self.mesh.position(cell))?;
            Some((self.line_through(axis, position), position[axis], weight))
        })
    }
}
