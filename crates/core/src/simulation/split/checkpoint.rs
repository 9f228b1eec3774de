//! The state of a run on a mesh as numbers. Their layout is in docs/formats.md.

use super::block::Block;
use super::flow::Flow;
use super::frame::{Entries, Frame, Status};
use super::reading;
use crate::simulation::report::{MESH_LAYOUT, Progress};

impl Flow {
    /// The numbers before the averages.
    pub(super) fn head(&self) -> Vec<f64> {
        let Status { progress, lagging, speeds, shocks, memories } = &self.status;
        let speed = speeds.iter().copied().fold(0.0, f64::max);
        let first = Progress { speed, ..progress.clone() }.head(MESH_LAYOUT);
        let mut head = [&first[..], &progress.expected, &progress.throughput, &[*lagging], speeds].concat();
        for entries in shocks.iter().chain(memories) {
            head.push(entries.len() as f64);
            head.extend(entries.iter().flat_map(|&(key, value)| [key as f64, value]));
        }
        head
    }

    /// `None` unless the numbers are a state of this run.
    pub(super) fn read(frame: &Frame, checkpoint: &[f64]) -> Option<Self> {
        let (space, variables, mut rest) = (&frame.space, frame.variables(), checkpoint);
        let mut take =
            |count: usize| rest.split_off(..count).filter(|part| part.iter().all(|value| value.is_finite()));
        let (layout, mut progress) = Progress::from_head(take(8)?)?;
        (progress.expected, progress.throughput) = (take(variables)?.into(), take(variables)?.into());
        let (lagging, speeds) = (take(1)?[0], *take(3)?.first_chunk::<3>()?);
        let mut entries = |keys: usize| {
            let count = take(1)?[0] as usize;
            let entries: Entries =
                take(count.checked_mul(2)?)?.chunks(2).map(|pair| (pair[0] as usize, pair[1])).collect();
            let is_sound =
                entries.is_sorted_by(|a, b| a.0 < b.0) && entries.last().is_none_or(|last| last.0 < keys);
            is_sound.then_some(entries)
        };
        let (cells, own) = (space.mesh.cells(), frame.physics.components().own);
        let shocks = [entries(cells)?, entries(cells)?, entries(cells)?];
        let memories = [entries(2 * own * cells)?, entries(2 * own * cells)?, entries(2 * own * cells)?];
        let averages = take(variables * cells)?;
        let is_sound = layout == MESH_LAYOUT
            && rest.is_empty()
            && (0.0..=progress.time).contains(&lagging)
            && speeds.iter().all(|&speed| speed >= 0.0)
            && shocks.iter().flatten().all(|shock| (0.0..=1.0).contains(&shock.1));
        if !is_sound {
            return None;
        }

        let (mut block, count) = (Block::new(&space.mesh, variables), space.mesh.shape()[0]);
        let layout = block.layout;
        for share in block.shares(1, 1) {
            for (row, averages) in share.values.into_iter().zip(averages.chunks(cells)) {
                for (line, averages) in averages.chunks(count).enumerate() {
                    let row = &mut row[layout.row_start(line) - share.first..];
                    for (i, average) in averages.iter().enumerate() {
                        row[i] = if space.is_solid(line * count + i) { f64::NAN } else { *average };
                    }
                }
            }
        }
        let status = Status { progress, lagging, speeds, shocks, memories };
        let unfit = reading::each_state(frame, &block, &frame.vacuum(&status), &mut |_, _, _| {});
        unfit.is_none().then_some(Self { cells: block, status })
    }
}
