//! Runs the [correction](crate::scheme::Corrector) over a block, one tile at a time.

use super::block::{Block, MARGIN, Share};
use super::frame::Frame;
use crate::math::exact_sum::ExactSum;
use crate::scheme::{Corrector, Ring};
use std::ops::Range;

/// The most cells of a tile along the contiguous axis in two dimensions, and along the first two in three.
const TILES: [[usize; 2]; 2] = [[192, 1], [64, 24]];

/// The scratch memory of one thread.
pub(super) struct Tiler {
    corrector: Box<dyn Corrector>,
    ring: Ring,
}

/// Cuts so many `cells` evenly into parts of at most `most`.
fn parts(cells: usize, most: usize) -> impl Iterator<Item = Range<usize>> {
    let count = cells.div_ceil(most);
    (0..count).map(move |part| part * cells / count..(part + 1) * cells / count)
}

impl Tiler {
    pub(super) fn new(frame: &Frame) -> Self {
        let dimensions = frame.space.dimensions();
        let cells = TILES[dimensions - 2][..dimensions - 1].iter().map(|most| most + 2 * MARGIN).product();
        let orders = frame.axes.iter().map(|axis| axis.order.clone()).collect();
        Self { corrector: frame.physics.corrector(frame.instruction_set), ring: Ring::new(cells, orders) }
    }

    /// How many rows a slab has.
    pub(super) fn rows_in_slab(frame: &Frame) -> usize {
        if frame.space.dimensions() == 3 { frame.space.part.own[1].len().max(1) } else { 1 }
    }

    /// Writes the corrected `cells`, whose halos are filled, to a `share` of whole slabs, and adds to the `pushed`
    /// quantities. False if a cell is not admissible.
    pub(super) fn correct(
        &mut self,
        (frame, dt): (&Frame, f64),
        cells: &Block,
        mut share: Share,
        pushed: &mut [(usize, ExactSum)],
    ) -> bool {
        let (Self { corrector, ring }, layout, dimensions) = (self, &cells.layout, frame.space.dimensions());
        let (lines, margin) = (Self::rows_in_slab(frame), if dimensions == 3 { MARGIN } else { 0 });
        let (slabs, [widest, highest]) =
            (share.rows.start / lines..share.rows.end / lines, TILES[dimensions - 2]);
        ring.ratios = [0, 1, 2].map(|axis| dt / frame.space.spacing(axis));
        let tiles = parts(lines, highest)
            .flat_map(|rows| parts(layout.shape[0], widest).map(move |columns| (rows.clone(), columns)));
        for (rows, columns) in tiles {
            let (pitch, height) = (columns.len() + 2 * MARGIN, rows.len() + 2 * margin);
            ring.strides = [1, if dimensions == 3 { pitch } else { 0 }, 0];
            // At each end of a flat slab, this many cells lack a neighbour.
            let edge = ring.strides[0] + ring.strides[1];
            let inner = |layers: usize| layers * edge..pitch * height - layers * edge;
            // Rows and slabs count from the first one of the halo.
            let index = |column: usize, row: usize, slab: usize| {
                let mut position = [column, (rows.start + row).wrapping_sub(margin), 0];
                position[dimensions - 1] = (slabs.start + slab).wrapping_sub(MARGIN);
                layout.index(position)
            };
            for slab in 0..slabs.len() + 2 * MARGIN {
                for variable in 0..share.values.len() {
                    for (row, to) in
                        ring.averages(slab, variable).chunks_exact_mut(pitch).take(height).enumerate()
                    {
                        to.copy_from_slice(
                            &cells.variable(variable)[index(columns.start, row, slab) - MARGIN..][..pitch],
                        );
                    }
                }
                corrector.fluxes(ring, slab, inner(0));
                if slab >= 2 {
                    corrector.rates(ring, slab - 1, inner(1));
                }
                if slab >= 4 {
                    corrector.corrections(ring, slab - 2, inner(2));
                }
                let Some(done) = slab.checked_sub(MARGIN).filter(|&done| done >= MARGIN) else { continue };
                for row in margin..margin + rows.len() {
                    let (own, at) =
                        (row * pitch + MARGIN..(row + 1) * pitch - MARGIN, index(columns.start, row, done));
                    if !corrector.apply(ring, done, own.clone()) {
                        return false;
                    }
                    for (variable, to) in share.values.iter_mut().enumerate() {
                        to[at - share.first..][..own.len()]
                            .copy_from_slice(&ring.corrected(done, variable)[own.clone()]);
                    }
                    for (variable, sum) in pushed.iter_mut() {
                        let new = &share.values[*variable][at - share.first..];
                        let changes = ring.averages(done, *variable)[own.clone()]
                            .iter()
                            .zip(new)
                            .map(|(old, new)| new - old);
                        // A solid cell holds NaN, and does not change.
                        changes.filter(|change| change.abs() > 0.0).for_each(|change| sum.add(change));
                    }
                }
            }
        }
        true
    }
}
