//! Runs the [correction](crate::scheme::Corrector) over a block, one tile at a time.

use super::block::{Block, Layout, MARGIN, Share};
use super::frame::Frame;
use crate::math::exact_sum::ExactSum;
use crate::math::linear::sums;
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

    /// How many lines a slab of a block has, along its last axis.
    pub(super) fn lines_in_slab(frame: &Frame, layout: &Layout) -> usize {
        if frame.space.dimensions() == 3 { layout.shape[layout.order[1]] } else { 1 }
    }

    /// Writes the corrected `cells`, whose halos are filled, to a `share` of whole slabs in the same layout. The
    /// change in each of the `pushed` quantities, which walls act on, is added to its sum. False if a cell is
    /// not admissible.
    pub(super) fn correct(
        &mut self,
        (frame, dt): (&Frame, f64),
        cells: &Block,
        mut share: Share,
        pushed: &mut [(usize, ExactSum)],
    ) -> bool {
        let (Self { corrector, ring }, layout, dimensions) = (self, &cells.layout, frame.space.dimensions());
        let ([first, second, third], lines) = (layout.order, Self::lines_in_slab(frame, layout));
        let (last, margin) = if dimensions == 3 { (third, MARGIN) } else { (second, 0) };
        let (slabs, [widest, highest]) =
            (share.lines.start / lines..share.lines.end / lines, TILES[dimensions - 2]);
        ring.ratios = [0, 1, 2].map(|axis| dt / frame.space.spacing(axis));
        for (rows, columns) in parts(lines, highest)
            .flat_map(|rows| parts(layout.shape[first], widest).map(move |columns| (rows.clone(), columns)))
        {
            let (pitch, height) = (columns.len() + 2 * MARGIN, rows.len() + 2 * margin);
            ring.strides = [0; 3];
            ring.strides[first] = 1;
            ring.strides[second] = if dimensions == 3 { pitch } else { 0 };
            let inner = |layers: usize| {
                layers * ring_edge(pitch, dimensions)..pitch * height - layers * ring_edge(pitch, dimensions)
            };
            // Slabs count from the first one of the halo.
            let index = |column: usize, row: usize, slab: usize| {
                let mut position = [0; 3];
                (position[first], position[second]) = (column, (rows.start + row).wrapping_sub(margin));
                position[last] = (slabs.start + slab).wrapping_sub(MARGIN);
                layout.index(position)
            };
            for slab in 0..slabs.len() + 2 * MARGIN {
                for variable in 0..share.rows.len() {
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
                    for (variable, to) in share.rows.iter_mut().enumerate() {
                        to[at - share.first..][..own.len()]
                            .copy_from_slice(&ring.corrected(done, variable)[own.clone()]);
                    }
                    for (variable, sum) in pushed.iter_mut() {
                        let new = &share.rows[*variable][at - share.first..];
                        let changes = &mut ring.averages(done, *variable)[own.clone()];
                        // A solid cell holds NaN, and does not change.
                        changes
                            .iter_mut()
                            .zip(new)
                            .for_each(|(old, new)| *old = if new.is_nan() { 0.0 } else { new - *old });
                        sum.add(sums(changes)[0]);
                    }
                }
            }
        }
        true
    }
}

/// How many cells at each end of a flat slab lack a neighbour.
fn ring_edge(pitch: usize, dimensions: usize) -> usize {
    if dimensions == 3 { pitch + 1 } else { 1 }
}
