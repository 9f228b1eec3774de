//! A rank's part of the mesh, with what stands in it: solids, a bed, or an axis.
//!
//! Positions and lines are those of its box, and cells those of the whole mesh. Along a line, places count from
//! the start of its [`Span`].

use super::part::{Part, SURROUNDS};
use crate::line::{DUCT_GHOSTS, GHOSTS};
use crate::mesh::{Mesh, Point};
use crate::ranks::Ranks;
use std::f64::consts::TAU;
use std::ops::Range;

/// Its rows have a value for each cell that the rank [knows](Part::known) of.
pub(super) struct Space {
    pub mesh: Mesh,
    pub part: Part,
    /// `None` if no rank has any.
    pub solids: Option<Vec<bool>>,
    /// The mean height of the bed.
    pub bed: Option<Vec<f64>>,
    pub is_cylindrical: bool,
    pub spans: [Span; 3],
}

/// The places of a line: its cells in the box, and those that the rank knows of on each side. A periodic line is
/// unrolled, so its ends are seams like those between ranks.
#[derive(Clone, Default)]
pub(super) struct Span {
    pub own: Range<usize>,
    pub len: usize,
    /// The mesh's index along the axis of the first place.
    first: usize,
    /// The mesh's cells along the axis.
    cells: usize,
    pub is_periodic: bool,
    /// Whether it starts, and whether it ends, at a side that is not periodic.
    pub at_sides: [bool; 2],
}

impl Span {
    /// That of the boxes with these `own` cells along an axis of the `space`.
    pub(super) fn new(space: &Space, axis: usize, own: &Range<usize>, is_periodic: bool) -> Self {
        let (cells, is_whole) = (space.mesh.shape()[axis], space.part.is_whole[axis]);
        let to_sides = [own.start, cells - own.end];
        let [before, after] = match (is_whole, is_periodic) {
            _ if own.is_empty() || axis >= space.dimensions() => [0; 2],
            // Between solids, a segment may run over the ends.
            (true, true) if space.solids.is_some() => [cells; 2],
            (true, _) => to_sides,
            (false, true) => [SURROUNDS; 2],
            (false, false) => to_sides.map(|distance| distance.min(SURROUNDS)),
        };
        Self {
            own: before..before + own.len(),
            len: before + own.len() + after,
            first: (own.start + cells - before % cells) % cells,
            cells,
            is_periodic,
            at_sides: [0, 1]
                .map(|end| !is_periodic && !own.is_empty() && [before, after][end] == to_sides[end]),
        }
    }

    /// The mesh's index along the axis of a place.
    #[inline]
    pub(super) fn index(&self, place: usize) -> usize {
        let index = self.first + place;
        if index < self.cells { index } else { index % self.cells }
    }

    /// Whether it has places beyond the box, at each end.
    pub(super) fn has_halos(&self) -> [bool; 2] {
        [self.own.start > 0, self.own.end < self.len]
    }

    /// The places that are up to `depth` from the `inner` ones.
    pub(super) fn around(&self, inner: &Range<usize>, depth: usize) -> Range<usize> {
        inner.start.saturating_sub(depth)..inner.end.saturating_add(depth).min(self.len)
    }
}

/// The two axes across `axis`. Lines along it are counted with the first of them fastest.
pub(super) fn across(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

/// The line along `axis` through a position, in a box of this `shape`.
#[inline]
pub(super) fn line_in(shape: [usize; 3], axis: usize, position: [usize; 3]) -> usize {
    let [first, second] = across(axis);
    position[first] + shape[first] * position[second]
}

/// The position of cell `i` of such a line.
#[inline]
pub(super) fn position_in(shape: [usize; 3], axis: usize, line: usize, i: usize) -> [usize; 3] {
    let ([first, second], mut position) = (across(axis), [i; 3]);
    (position[first], position[second]) = (line % shape[first], line / shape[first]);
    position
}

impl Space {
    pub(super) fn ranks(&self) -> &Ranks {
        &self.part.ranks
    }

    pub(super) fn dimensions(&self) -> usize {
        self.mesh.axes().len()
    }

    /// The index in its rows of the cell at this position of the mesh.
    #[inline]
    pub(super) fn index_at(&self, position: [usize; 3]) -> usize {
        self.part.known_index(position)
    }

    #[inline]
    pub(super) fn is_solid(&self, index: usize) -> bool {
        self.solids.as_ref().is_some_and(|solids| solids[index])
    }

    /// What one of its rows has for the box's row along x with this number.
    pub(super) fn own_row<'a, T>(&self, values: &'a [T], row: usize) -> &'a [T] {
        &values[self.index_at(self.part.global(self.position_on(0, row, 0)))..][..self.part.own[0].len()]
    }

    /// The same for the whole box, unless that is all of the row.
    pub(super) fn own_of<T: Copy>(&self, values: &Option<Vec<T>>) -> Option<Vec<T>> {
        let values = values.as_ref().filter(|values| values.len() > self.part.cells())?;
        Some((0..self.lines(0)).flat_map(|row| self.own_row(values, row)).copied().collect())
    }

    /// Whether `axis` is the radius.
    pub(super) fn is_radial(&self, axis: usize) -> bool {
        self.is_cylindrical && axis == 0
    }

    /// How many cells on each side a step along an axis reads.
    pub(super) fn ghosts(&self, axis: usize) -> usize {
        if self.is_radial(axis) { DUCT_GHOSTS } else { GHOSTS }
    }

    pub(super) fn spacing(&self, axis: usize) -> f64 {
        self.mesh.axes().get(axis).map_or(1.0, |grid| grid.spacing())
    }

    /// How many lines run along `axis`.
    pub(super) fn lines(&self, axis: usize) -> usize {
        across(axis).map(|other| self.part.own[other].len()).iter().product()
    }

    /// The line along `axis` through a position.
    pub(super) fn line_through(&self, axis: usize, position: [usize; 3]) -> usize {
        line_in(self.part.shape(), axis, position)
    }

    /// The position of a line's cell `i` in the box.
    pub(super) fn position_on(&self, axis: usize, line: usize, i: usize) -> [usize; 3] {
        position_in(self.part.shape(), axis, line, i)
    }

    /// The position in the mesh of the cell of a line that has this `index` along the axis.
    #[inline]
    pub(super) fn in_mesh(&self, axis: usize, line: usize, index: usize) -> [usize; 3] {
        let mut position = self.part.global(self.position_on(axis, line, 0));
        position[axis] = index;
        position
    }

    /// The position in the mesh of each place of a line.
    #[inline]
    pub(super) fn places(&self, axis: usize, line: usize) -> impl Fn(usize) -> [usize; 3] {
        let (start, span) = (self.in_mesh(axis, line, 0), &self.spans[axis]);
        move |place| {
            let mut position = start;
            position[axis] = span.index(place);
            position
        }
    }

    /// The position in the mesh of the cell at the lower (0) or upper (1) `end` of a line, and the centre of its
    /// face there.
    pub(super) fn end_of(&self, (axis, end): (usize, usize), line: usize) -> ([usize; 3], Point) {
        let grid = &self.mesh.axes()[axis];
        let position = self.in_mesh(axis, line, end * (grid.cells() - 1));
        let mut point = self.mesh.centre_at(position);
        point[axis] = grid.face(end * grid.cells());
        (position, point)
    }

    /// The area across a line. A radial one has the radius as a further factor.
    pub(super) fn section(&self, axis: usize, line: usize) -> f64 {
        let area: f64 = across(axis).into_iter().map(|other| self.spacing(other)).product();
        match (self.is_cylindrical, axis) {
            (false, _) => area,
            (true, 0) => TAU * area,
            (true, _) => TAU * area * self.mesh.axes()[0].centre(self.part.own[0].start + line),
        }
    }
}
