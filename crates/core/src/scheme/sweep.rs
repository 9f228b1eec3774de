//! Advances a line of any length, one block at a time.

use super::kernel::Worker;
use super::row::BLOCK;
use super::step::{Step, Tally};
use super::uniform;
use crate::system::System;
use std::ops::Range;

pub(crate) fn block_count(cells: usize) -> usize {
    cells.div_ceil(BLOCK)
}

/// The cells of block number `block` among these.
pub(super) fn block_cells(cells: Range<usize>, block: usize) -> Range<usize> {
    cells.start + block * BLOCK..cells.end.min(cells.start + (block + 1) * BLOCK)
}

/// Writes the line's new state to the start of `out`, and the tally of each block to `blocks`.
///
/// Several `workers` share the line among the threads of the caller's pool. They get whole blocks, so
/// their number changes no bit.
pub(crate) fn sweep<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    workers: &mut [Box<dyn Worker<S, N>>],
    mut out: [&mut [f64]; N],
    blocks: &mut [Tally<N>],
) {
    let cells = step.line.cells();
    if let [worker] = workers {
        for (block, tally) in blocks.iter_mut().enumerate() {
            *tally = advance_block(step, worker.as_mut(), block_cells(cells.clone(), block), &mut out);
        }
        return;
    }
    let half = workers.len() / 2;
    let count = blocks.len() * half / workers.len();
    let (workers, blocks) = (workers.split_at_mut(half), blocks.split_at_mut(count));
    let head = out.each_mut().map(|row| row.split_off_mut(..count * BLOCK).unwrap_or_default());
    let seam = cells.start + count * BLOCK;
    rayon_core::join(
        || sweep(&step.part(cells.start..seam), workers.0, head, blocks.0),
        || sweep(&step.part(seam..cells.end), workers.1, out, blocks.1),
    );
}

/// Advances these cells of the line, and copies the stretches among them that no wave has reached.
fn advance_block<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    worker: &mut dyn Worker<S, N>,
    mut cells: Range<usize>,
    out: &mut [&mut [f64]; N],
) -> Tally<N> {
    let (first, mut tally) = (step.line.first, Tally::NONE);
    while !cells.is_empty() {
        let gap = uniform::first_gap(step, cells.clone(), &mut tally);
        let rest = out.each_mut().map(|row| &mut row[cells.start - first..]);
        tally = tally.merged(worker.advance(&step.part(cells.start..gap.start), rest));
        for v in (0..N).filter(|_| !gap.is_empty()) {
            out[v][gap.start - first..gap.end - first].copy_from_slice(&step.line.rows[v][gap.clone()]);
        }
        cells.start = gap.end;
    }
    tally
}

/// What the step of a line of a mesh tells of each face and cell, from the first on.
pub(crate) struct Detail<'a> {
    /// The flux of mass.
    pub masses: &'a mut [f64],
    /// What a source adds of each quantity, in units of a flux. It has no rows without one.
    pub added: &'a mut [Vec<f64>],
}

/// The same as [`sweep`] by one worker, for a line of a mesh. No bit depends on where its blocks start, so `suspect`
/// is told of the very cells that are troubled.
pub(crate) fn sweep_carrying<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    worker: &mut dyn Worker<S, N>,
    (mut out, detail): ([&mut [f64]; N], &mut Detail),
    suspect: &mut dyn FnMut(usize),
) -> Tally<N> {
    let mut total = Tally::NONE;
    for block in 0..block_count(step.line.len) {
        let (part, first) = (step.part(block_cells(step.line.cells(), block)), block * BLOCK);
        let tally = worker.advance(&part, out.each_mut().map(|row| &mut row[first..]));
        detail.masses[first..][..=part.line.len].copy_from_slice(worker.mass_fluxes(&part));
        for (quantity, row) in detail.added.iter_mut().take(N).enumerate() {
            row[first..][..part.line.len].copy_from_slice(worker.added(&part, quantity));
        }
        if tally.is_troubled {
            worker.each_troubled(&mut |cell| suspect(first + cell));
        }
        total = total.merged(tally);
    }
    total
}
