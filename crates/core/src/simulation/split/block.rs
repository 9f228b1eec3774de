//! A box of cells with its halos, and the ways in which threads share it.

use super::cuboid::Cuboid;
use super::space::{Space, position_in};
use crate::math::lanes::MAX_LANES;
use crate::scheme::CORRECTION_REACH;
use std::ops::Range;

/// The cells of the halo, on each side.
pub(super) const MARGIN: usize = CORRECTION_REACH;

/// The room for so many numbers: an odd count of cache lines, so that those of a column do not compete for the same ones.
pub(super) fn odd_room(numbers: usize) -> usize {
    (numbers.div_ceil(MAX_LANES) | 1).saturating_mul(MAX_LANES)
}

/// Where the cells of one variable lie. Rows along x are contiguous, and start on a cache line.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// For each axis: its cells, those of its halo on each side, and how far apart they lie.
    pub shape: [usize; 3],
    margins: [usize; 3],
    pub strides: [usize; 3],
    /// The room of a variable. Whole vectors may be read past its last cell.
    pub room: usize,
}

impl Layout {
    pub(super) fn new(shape: [usize; 3], dimensions: usize) -> Self {
        let margins = [0, 1, 2].map(|axis| if axis < dimensions { MARGIN } else { 0 });
        let span = |axis: usize| shape[axis].saturating_add(2 * margins[axis]);
        let pitch = odd_room(span(0));
        let plane = pitch.saturating_mul(span(1) | 1);
        let room = odd_room(plane.saturating_mul(span(2)).saturating_add(4 * MAX_LANES));
        Self { shape, margins, strides: [1, pitch, plane], room }
    }

    /// The index of a cell. Those of the halo have positions below 0, modulo the size of an index.
    #[inline]
    pub(super) fn index(&self, position: [usize; 3]) -> usize {
        let origin = MAX_LANES + self.margins[1] * self.strides[1] + self.margins[2] * self.strides[2];
        (0..3).fold(origin, |index, axis| index.wrapping_add(position[axis].wrapping_mul(self.strides[axis])))
    }

    /// The indices of each row along x of a `cuboid`, which may start in the halo.
    fn runs(self, cuboid: &Cuboid) -> impl Iterator<Item = Range<usize>> + use<> {
        let [x, y, z] = cuboid.each_ref().map(|cells| cells.end.wrapping_sub(cells.start));
        let first = self.index(cuboid.each_ref().map(|cells| cells.start));
        let starts =
            (0..z).flat_map(move |k| (0..y).map(move |j| first + j * self.strides[1] + k * self.strides[2]));
        starts.map(move |start| start..start + x)
    }

    /// How many rows along x there are.
    pub(super) fn rows(&self) -> usize {
        self.shape[1] * self.shape[2]
    }

    /// The index of the first cell of one of them.
    #[inline]
    pub(super) fn row_start(&self, row: usize) -> usize {
        self.index([0, row % self.shape[1], row / self.shape[1]])
    }
}

/// What a halo holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Halo {
    Periodic,
    Mirror,
    /// NaN, as solid cells do. No stencil that reaches it counts.
    Unknown,
}

/// The averages of the conserved variables.
pub(super) struct Block {
    pub layout: Layout,
    values: Vec<f64>,
    /// Where the first variable starts, on a cache line.
    start: usize,
    variables: usize,
}

/// Some whole rows of a block.
pub(super) struct Share<'a> {
    pub rows: Range<usize>,
    /// Each variable from the first cell of the first row on, and the index of that cell.
    pub values: Vec<&'a mut [f64]>,
    pub first: usize,
}

/// Some lines of a block along y or z, which lie side by side along x.
pub(super) struct Sheet<'a> {
    /// The position of the first cell, and the number of lines.
    pub corner: [usize; 3],
    pub lines: usize,
    /// For each variable and each place along the lines, their cells there, filled up to whole vectors.
    pub values: Vec<Vec<&'a mut [f64]>>,
}

impl Block {
    pub(super) fn new(space: &Space, variables: usize) -> Self {
        Self::laid_out(Layout::new(space.part.shape(), space.dimensions()), variables)
    }

    fn laid_out(layout: Layout, variables: usize) -> Self {
        let values = vec![0.0; variables * layout.room + MAX_LANES];
        let start = values.as_ptr().align_offset(MAX_LANES * size_of::<f64>()) % MAX_LANES;
        Self { layout, values, start, variables }
    }

    pub(super) fn variable(&self, variable: usize) -> &[f64] {
        &self.values[self.start + variable * self.layout.room..][..self.layout.room]
    }

    fn variables_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.values[self.start..].chunks_exact_mut(self.layout.room).take(self.variables)
    }

    /// One row along x of a variable.
    pub(super) fn row(&self, variable: usize, row: usize) -> &[f64] {
        &self.variable(variable)[self.layout.row_start(row)..][..self.layout.shape[0]]
    }

    pub(super) fn row_mut(&mut self, variable: usize, row: usize) -> &mut [f64] {
        let first = self.start + variable * self.layout.room + self.layout.row_start(row);
        &mut self.values[first..][..self.layout.shape[0]]
    }

    /// Replaces `out` by each variable in the cells of a `cuboid`.
    pub(super) fn pack(&self, cuboid: &Cuboid, out: &mut Vec<f64>) {
        out.clear();
        for values in (0..self.variables).map(|variable| self.variable(variable)) {
            self.layout.runs(cuboid).for_each(|run| out.extend_from_slice(&values[run]));
        }
    }

    /// Replaces `out` by these `cells` of each variable of each line along an axis.
    pub(super) fn pack_lines(&self, axis: usize, cells: &Range<usize>, out: &mut Vec<f64>) {
        let (shape, pitch) = (self.layout.shape, self.variables * cells.len());
        out.resize(pitch * self.layout.rows() * shape[0] / shape[axis], 0.0);
        // Lines that lie side by side along x are read together, a cache line at a time.
        let (width, side_by_side) = if axis == 0 { (1, 1) } else { (shape[0], MAX_LANES) };
        for (row, out) in out.chunks_mut(width * pitch).enumerate() {
            let start = self.layout.index(position_in(shape, axis, row * width, cells.start));
            for (variable, values) in (0..self.variables).map(|variable| (variable, self.variable(variable)))
            {
                for (group, out) in out.chunks_mut(side_by_side * pitch).enumerate() {
                    for layer in 0..cells.len() {
                        let own = &values[start + layer * self.layout.strides[axis] + group * side_by_side..];
                        let places = out[variable * cells.len() + layer..].iter_mut().step_by(pitch);
                        places.zip(own).for_each(|(out, value)| *out = *value);
                    }
                }
            }
        }
    }

    /// The reverse of [`Self::pack`].
    pub(super) fn unpack(&mut self, cuboid: &Cuboid, mut packed: &[f64]) {
        let layout = self.layout;
        for values in self.variables_mut() {
            for run in layout.runs(cuboid) {
                values[run.clone()].copy_from_slice(packed.split_off(..run.len()).unwrap_or_default());
            }
        }
    }

    /// Copies one variable along `axis`, from the cell at `position` on.
    pub(super) fn read(&self, variable: usize, position: [usize; 3], axis: usize, out: &mut [f64]) {
        let values =
            self.variable(variable)[self.layout.index(position)..].iter().step_by(self.layout.strides[axis]);
        out.iter_mut().zip(values).for_each(|(out, value)| *out = *value);
    }

    /// The conserved state of a cell.
    pub(super) fn cell(&self, position: [usize; 3]) -> Vec<f64> {
        (0..self.variables).map(|variable| self.variable(variable)[self.layout.index(position)]).collect()
    }

    /// Cuts the block into at most `count` shares, each of a multiple of `unit` rows.
    pub(super) fn shares(&mut self, count: usize, unit: usize) -> Vec<Share<'_>> {
        self.shares_of(0..self.layout.rows(), count, unit)
    }

    /// The same for some of its `rows`.
    pub(super) fn shares_of(&mut self, rows: Range<usize>, count: usize, unit: usize) -> Vec<Share<'_>> {
        let (layout, mut shares) = (self.layout, Vec::new());
        let (mut rest, mut end): (Vec<_>, _) = (self.variables_mut().collect(), rows.end);
        let (units, count) = (rows.len() / unit, count.min(rows.len() / unit));
        for start in (0..count).rev().map(|share| rows.start + share * units / count * unit) {
            let first = layout.row_start(start);
            let values =
                rest.iter_mut().map(|values| values.split_off_mut(first..).unwrap_or_default()).collect();
            shares.push(Share { rows: start..std::mem::replace(&mut end, start), values, first });
        }
        shares.reverse();
        shares
    }

    /// The lines along `axis`, y or z, that pass through a `cuboid`, in sheets that are up to `width` wide. That is a
    /// multiple of a vector.
    pub(super) fn sheets(&mut self, axis: usize, cuboid: &Cuboid, width: usize) -> Vec<Sheet<'_>> {
        let (layout @ Layout { shape, .. }, variables, other) = (self.layout, self.variables, 3 - axis);
        let columns = cuboid[0].start / MAX_LANES * MAX_LANES..cuboid[0].end;
        let across = columns.len().div_ceil(width);
        let sheet = |index: usize| {
            let mut corner = [columns.start + index % across * width, 0, 0];
            corner[other] = cuboid[other].start + index / across;
            let values = (0..variables).map(|_| Vec::with_capacity(shape[axis])).collect();
            Sheet { corner, lines: width.min(columns.end - corner[0]), values }
        };
        let mut sheets: Vec<_> = (0..across * cuboid[other].len()).map(sheet).collect();
        for (variable, values) in self.variables_mut().enumerate() {
            let planes = values[layout.row_start(0)..].chunks_mut(layout.strides[2]).take(shape[2]);
            for (k, plane) in planes.enumerate() {
                let rows = plane.chunks_mut(layout.strides[1]).take(shape[1]).enumerate();
                for (j, row) in rows.filter(|(j, _)| cuboid[other].contains(&[0, *j, k][other])) {
                    let parts = row[columns.start..columns.end.next_multiple_of(MAX_LANES)].chunks_mut(width);
                    let own = &mut sheets[([0, j, k][other] - cuboid[other].start) * across..];
                    own.iter_mut().zip(parts).for_each(|(sheet, part)| sheet.values[variable].push(part));
                }
            }
        }
        sheets
    }

    /// Fills any of the two `halos` along an axis, with the corners of the axes before it. In a mirror across an axis,
    /// each variable takes its `sign`.
    pub(super) fn fill_halos(
        &mut self,
        axis: usize,
        halos: [Option<Halo>; 2],
        sign: &dyn Fn(usize, usize) -> f64,
    ) {
        let layout @ Layout { shape, margins, strides, .. } = self.layout;
        for (variable, values) in self.variables_mut().enumerate() {
            // A layer spans the halos of the axes before it, and is contiguous but for the axes after it.
            let length = 1
                + (0..axis)
                    .map(|inner| (shape[inner] + 2 * margins[inner] - 1) * strides[inner])
                    .sum::<usize>();
            let before: usize = (0..axis).map(|inner| margins[inner] * strides[inner]).sum();
            let (cells, stride, sign) = (shape[axis], strides[axis], sign(axis, variable));
            for row in (0..layout.rows()).step_by([1, shape[1], layout.rows()][axis]) {
                let first = layout.row_start(row) - before;
                let (low, high) =
                    (|k: usize| first + k * stride - stride, |k: usize| first + cells * stride - k * stride);
                for k in 1..=MARGIN {
                    let layers = [
                        (first - k * stride, [high(k), low(k)]),
                        (high(0) + (k - 1) * stride, [low(k), high(k)]),
                    ];
                    for ((to, [wrapped, mirrored]), halo) in layers.into_iter().zip(halos) {
                        let (from, factor) = match halo {
                            None => continue,
                            Some(Halo::Periodic) => (wrapped, 1.0),
                            Some(Halo::Mirror) => (mirrored, sign),
                            Some(Halo::Unknown) => (to, f64::NAN),
                        };
                        (0..length).for_each(|i| values[to + i] = values[from + i] * factor);
                    }
                }
            }
        }
    }
}

impl Clone for Block {
    fn clone(&self) -> Self {
        let mut copy = Self::laid_out(self.layout, self.variables);
        copy.clone_from(self);
        copy
    }

    /// For a block of the same mesh.
    fn clone_from(&mut self, other: &Self) {
        self.variables_mut()
            .enumerate()
            .for_each(|(variable, values)| values.copy_from_slice(other.variable(variable)));
    }
}
