//! Runs the [correction](crate::scheme::Corrector) over a block, one tile at a time.

use super::block::{Block, Halo, MARGIN, Share};
use super::crew::Crew;
use super::frame::{Frame, Status};
use super::team::share_out;
use crate::math::exact_sum::ExactSum;
use crate::scheme::{Corrector, Ring};
use std::ops::Range;

/// The most cells of a tile along the contiguous axis in two dimensions, and along the first two in three.
const TILES: [[usize; 2]; 2] = [[192, 1], [64, 24]];

/// A share has at least so many slabs, since it starts and ends with six that it does not keep.
const LEAST_SLABS: usize = 16;

impl Crew {
    /// Leaves the cells as they are, and counts a retry, if the correction would make one inadmissible.
    pub(super) fn correct(&mut self, frame: &Frame, status: &mut Status, dt: f64, cells: &mut Block) {
        let (space, halos) = (&frame.space, frame.halos.as_deref().unwrap_or_default());
        let is_odd = |axis: usize, variable: usize| {
            frame.axes[axis].odd.iter().any(|&slot| frame.axes[axis].order[slot] == variable)
        };
        space.fill_margins(cells, halos, &|axis, variable| if is_odd(axis, variable) { -1.0 } else { 1.0 });
        let is_pushed = |variable: &usize| {
            (0..halos.len()).any(|axis| halos[axis].contains(&Halo::Mirror) && is_odd(axis, *variable))
        };
        let none: Pushed =
            (0..frame.variables()).filter(is_pushed).map(|variable| (variable, ExactSum::ZERO)).collect();
        let rows = Tiler::rows_in_slab(frame);
        let count = if self.threads() > 1 {
            (2 * self.threads()).min((cells.layout.rows() / rows).div_ceil(LEAST_SLABS))
        } else {
            1
        };
        let corrected = self.spare.get_or_insert_with(|| Block::new(space, frame.variables()));
        let outcomes = share_out(
            self.pool.as_ref(),
            &mut self.tilers,
            corrected.shares(count, rows),
            &|tiler, share| {
                let mut pushed = none.clone();
                tiler.correct((frame, dt), cells, share, &mut pushed).then_some(pushed)
            },
        );
        let merge = |own: &mut Option<Pushed>, other: Option<Pushed>| match (own.as_mut(), other) {
            (Some(own), Some(other)) => {
                own.iter_mut().zip(&other).for_each(|(own, other)| own.1.merge(&other.1))
            }
            _ => *own = None,
        };
        let mut pushed = Some(none);
        outcomes.into_iter().for_each(|part| merge(&mut pushed, part));
        let Some(pushed) = space.ranks().merged(pushed, merge) else {
            status.progress.counters.retries += 1;
            return;
        };
        std::mem::swap(cells, corrected);
        let volume: f64 = (0..3).map(|axis| space.spacing(axis)).product();
        pushed.iter().for_each(|(variable, sum)| status.progress.expected[*variable] += volume * sum.value());
    }
}

/// Each quantity that walls act on, with the sum of its changes.
type Pushed = Vec<(usize, ExactSum)>;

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
    fn rows_in_slab(frame: &Frame) -> usize {
        if frame.space.dimensions() == 3 { frame.space.part.own[1].len().max(1) } else { 1 }
    }

    /// Writes the corrected `cells`, whose halos are filled, to a `share` of whole slabs, and adds to the `pushed`
    /// quantities. False if a cell is not admissible.
    fn correct(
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
