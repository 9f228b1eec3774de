//! A box of cells with its halos.
//!
//! A sweep wants the lines along its axis to be contiguous. So it reads one block across its lines, and writes
//! another whose axes are in a new order. Threads then write to separate stretches of memory.

use crate::math::lanes::MAX_LANES;
use crate::mesh::Mesh;
use crate::scheme::CORRECTION_REACH;
use std::ops::Range;

/// The cells of the halo, on each side.
pub(super) const MARGIN: usize = CORRECTION_REACH;

/// Where the cells of one variable lie.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The axes, from the contiguous one on.
    pub order: [usize; 3],
    /// For each axis: its cells, those of its halo on each side, and how far apart they lie.
    pub shape: [usize; 3],
    margins: [usize; 3],
    pub strides: [usize; 3],
}

impl Layout {
    pub(super) fn new(mesh: &Mesh, order: [usize; 3]) -> Self {
        let (shape, margins) =
            (mesh.shape(), [0, 1, 2].map(|axis| if axis < mesh.axes().len() { MARGIN } else { 0 }));
        let mut strides = [1_usize; 3];
        for place in 1..3 {
            let inner = order[place - 1];
            // An odd number of cache lines, so that the cells of a column do not compete for the same ones.
            let span = strides[inner].saturating_mul(shape[inner] + 2 * margins[inner]);
            strides[order[place]] = (span.div_ceil(MAX_LANES) | 1).saturating_mul(MAX_LANES);
        }
        Self { order, shape, margins, strides }
    }

    /// The order after a sweep along `axis`. The lines that it gathers together then follow one another.
    pub(super) fn order_after(&self, axis: usize) -> [usize; 3] {
        let mut order = self.order;
        let place = order.iter().position(|&own| own == axis).unwrap_or(0);
        order[..=place].rotate_right(1);
        order
    }

    /// The index of a cell. Those of the halo have positions below 0, modulo the size of an index.
    #[inline]
    pub(super) fn index(&self, position: [usize; 3]) -> usize {
        let [_, second, third] = self.order;
        let origin = MAX_LANES
            + self.margins[second] * self.strides[second]
            + self.margins[third] * self.strides[third];
        (0..3).fold(origin, |index, axis| index.wrapping_add(position[axis].wrapping_mul(self.strides[axis])))
    }

    /// How many contiguous lines there are.
    pub(super) fn lines(&self) -> usize {
        self.shape[self.order[1]] * self.shape[self.order[2]]
    }

    /// The position of the first cell of one of them.
    #[inline]
    pub(super) fn line_start(&self, line: usize) -> [usize; 3] {
        let ([_, second, third], mut position) = (self.order, [0; 3]);
        (position[second], position[third]) = (line % self.shape[second], line / self.shape[second]);
        position
    }

    /// The room that a variable takes in any order. Whole vectors may be read past its last cell.
    pub(super) fn room(mesh: &Mesh) -> usize {
        let orders = [[0, 1, 2], [1, 0, 2], [2, 0, 1], [2, 1, 0], [0, 2, 1], [1, 2, 0]];
        let room = |&order: &[usize; 3]| {
            let Self { shape, margins, strides, .. } = Self::new(mesh, order);
            strides[order[2]].saturating_mul(shape[order[2]] + 2 * margins[order[2]])
        };
        let most = orders[..if mesh.axes().len() == 2 { 2 } else { 6 }].iter().map(room).max().unwrap_or(0);
        ((most / MAX_LANES).saturating_add(4) | 1).saturating_mul(MAX_LANES)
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
    /// Where the first variable starts, on a cache line, and the room of each.
    start: usize,
    room: usize,
    variables: usize,
}

/// Some whole lines of a block, to be written.
pub(super) struct Share<'a> {
    pub lines: Range<usize>,
    /// Each variable from the first cell of the first line on, and the index of that cell.
    pub rows: Vec<&'a mut [f64]>,
    pub first: usize,
}

impl Block {
    pub(super) fn new(mesh: &Mesh, variables: usize) -> Self {
        let room = Layout::room(mesh);
        let values = vec![0.0; variables * room + MAX_LANES];
        let start = values.as_ptr().align_offset(MAX_LANES * size_of::<f64>()) % MAX_LANES;
        Self { layout: Layout::new(mesh, [0, 1, 2]), values, start, room, variables }
    }

    pub(super) fn variable(&self, variable: usize) -> &[f64] {
        &self.values[self.start + variable * self.room..][..self.room]
    }

    fn variables_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.values[self.start..].chunks_exact_mut(self.room).take(self.variables)
    }

    /// Copies one variable along `axis`, from the cell at `position` on.
    pub(super) fn read(&self, variable: usize, position: [usize; 3], axis: usize, out: &mut [f64]) {
        let (values, stride) =
            (&self.variable(variable)[self.layout.index(position)..], self.layout.strides[axis]);
        if stride == 1 {
            out.copy_from_slice(&values[..out.len()]);
        } else {
            out.iter_mut().zip(values.iter().step_by(stride)).for_each(|(out, value)| *out = *value);
        }
    }

    /// The conserved state of a cell.
    pub(super) fn cell(&self, position: [usize; 3]) -> Vec<f64> {
        (0..self.variables).map(|variable| self.variable(variable)[self.layout.index(position)]).collect()
    }

    /// Cuts the block into shares, which start at these ascending lines. The first is 0.
    pub(super) fn shares(&mut self, starts: impl DoubleEndedIterator<Item = usize>) -> Vec<Share<'_>> {
        let (layout, mut shares) = (self.layout, Vec::new());
        let (mut rest, mut end): (Vec<_>, _) = (self.variables_mut().collect(), layout.lines());
        for start in starts.rev() {
            let first = layout.index(layout.line_start(start));
            let rows = rest.iter_mut().map(|row| row.split_off_mut(first..).unwrap_or_default()).collect();
            shares.push(Share { lines: start..std::mem::replace(&mut end, start), rows, first });
        }
        shares.reverse();
        shares
    }

    /// Fills the halos of each side, corners too. In a mirror across an axis, each variable takes its `sign`.
    pub(super) fn fill_halos(&mut self, halos: &[[Halo; 2]], sign: &dyn Fn(usize, usize) -> f64) {
        let layout = self.layout;
        for (variable, values) in self.variables_mut().enumerate() {
            for (place, &axis) in layout.order.iter().enumerate().filter(|pair| *pair.1 < halos.len()) {
                // A layer spans the halos of the axes before it, and is contiguous but for those after it.
                let (inner, outer) = (&layout.order[..place], &layout.order[place + 1..]);
                let (mut corner, mut length) = ([0; 3], 1);
                for &other in inner {
                    corner[other] = layout.margins[other].wrapping_neg();
                    length += (layout.shape[other] + 2 * layout.margins[other] - 1) * layout.strides[other];
                }
                let (cells, stride, sign) = (layout.shape[axis], layout.strides[axis], sign(axis, variable));
                for row in 0..outer.iter().map(|&other| layout.shape[other]).product() {
                    outer.iter().fold(row, |rest, &other| {
                        corner[other] = rest % layout.shape[other];
                        rest / layout.shape[other]
                    });
                    let first = layout.index(corner);
                    let (low, high) = (
                        |k: usize| first + k * stride - stride,
                        |k: usize| first + cells * stride - k * stride,
                    );
                    for k in 1..=MARGIN {
                        let layers = [
                            (first - k * stride, [high(k), low(k)]),
                            (high(0) + (k - 1) * stride, [low(k), high(k)]),
                        ];
                        for ((to, [wrapped, mirrored]), halo) in layers.into_iter().zip(halos[axis]) {
                            let (from, factor) = match halo {
                                Halo::Periodic => (wrapped, 1.0),
                                Halo::Mirror => (mirrored, sign),
                                Halo::Unknown => (to, f64::NAN),
                            };
                            (0..length).for_each(|i| values[to + i] = values[from + i] * factor);
                        }
                    }
                }
            }
        }
    }
}
