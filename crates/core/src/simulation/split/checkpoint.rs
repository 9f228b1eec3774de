//! The state of a run on a mesh as numbers. Their layout is in docs/formats.md, and does not depend on the ranks.

use super::block::Block;
use super::entries::Entries;
use super::flow::Flow;
use super::frame::{Frame, Status};
use super::reading;
use super::space::{line_in, position_in};
use crate::simulation::report::{MESH_LAYOUT, Progress};

/// All that is saved of a mesh before its first step, since its problem gives that state.
pub const UNSTARTED_MESH: [f64; 8] = [MESH_LAYOUT, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];

/// The lists of shocks for each axis, and then those of memories.
type Lists = [Entries; 6];

impl Frame {
    /// The key of a memory along an axis with the `line` that its own stands for.
    fn rekeyed(&self, key: usize, line: impl FnOnce(usize) -> usize) -> usize {
        let own = self.physics.components().own;
        line(key / (2 * own)) * 2 * own + key % (2 * own)
    }

    /// The position in the mesh of the cell that has this key of a checkpoint's list.
    fn position_of(&self, list: usize, key: usize) -> [usize; 3] {
        let (mesh, own) = (&self.space.mesh, self.physics.components().own);
        let Some(axis) = list.checked_sub(3) else { return mesh.position(key) };
        position_in(mesh.shape(), axis, key / (2 * own), key / own % 2 * (mesh.shape()[axis] - 1))
    }

    /// How many numbers of a head come before its lists.
    fn fixed_numbers(&self) -> usize {
        UNSTARTED_MESH.len() + 2 * self.variables() + 4
    }

    /// The lists of each rank, if these `numbers` are those of this run.
    fn read_lists(&self, mut numbers: &[f64]) -> Option<Vec<Lists>> {
        let (space, own) = (&self.space, self.physics.components().own);
        let mut lists = vec![Lists::default(); space.ranks().count()];
        for list in 0_usize..6 {
            let keys = match list.checked_sub(3) {
                Some(axis) => 2 * own * (space.mesh.cells() / space.mesh.shape()[axis]),
                None => space.mesh.cells(),
            };
            let count = *numbers.split_off_first()? as usize;
            let entries = numbers.split_off(..count.checked_mul(2)?)?.as_chunks::<2>().0;
            let is_sound = |&[key, value]: &[f64; 2]| {
                (0.0..keys as f64).contains(&key)
                    && value.is_finite()
                    && (list > 2 || (0.0..=1.0).contains(&value))
            };
            if !(entries.iter().all(is_sound) && entries.is_sorted_by(|a, b| (a[0] as usize) < b[0] as usize))
            {
                return None;
            }
            for &[key, value] in entries {
                lists[space.part.partition.owner(self.position_of(list, key as usize))][list]
                    .push((key as usize, value));
            }
        }
        numbers.is_empty().then_some(lists)
    }

    /// The status that the first rank's `head` tells of, if it is one of this run.
    fn read_status(&self, head: &[f64]) -> Option<Status> {
        let (ranks, variables) = (self.space.ranks(), self.variables());
        let mut read = head
            .split_at_checked(self.fixed_numbers())
            .and_then(|(fixed, rest)| Some((fixed, self.read_lists(rest)?)));
        let fixed: Vec<f64> = ranks.told(Some(read.as_ref().map(|read| read.0.to_vec())))?;
        let [x, y, z, memories @ ..] = ranks
            .dealt(|rank| read.as_mut().map(|read| std::mem::take(&mut read.1[rank])).unwrap_or_default());
        let (layout, mut progress) = Progress::from_head(&fixed)?;
        let (balances, rest) = fixed[UNSTARTED_MESH.len()..].split_at(2 * variables);
        (progress.expected, progress.throughput) =
            (balances[..variables].into(), balances[variables..].into());
        let (lagging, speeds) = (rest[0], *rest.last_chunk::<3>()?);
        let mut status = Status { progress, lagging, speeds, shocks: [x, y, z], memories };
        for (axis, entries) in status.memories.iter_mut().enumerate() {
            for entry in entries {
                let position = self.space.part.local(self.position_of(3 + axis, entry.0))?;
                entry.0 = self.rekeyed(entry.0, |_| self.space.line_through(axis, position));
            }
        }
        let is_sound = layout == MESH_LAYOUT
            && fixed.iter().all(|value| value.is_finite())
            && (0.0..=status.progress.time).contains(&lagging)
            && speeds.iter().all(|&speed| speed >= 0.0);
        is_sound.then_some(status)
    }
}

impl Flow {
    /// The numbers before the averages, on the first rank.
    pub(super) fn head(&self, frame: &Frame) -> Option<Vec<f64>> {
        let (Status { progress, lagging, speeds, shocks, memories }, space) = (&self.status, &frame.space);
        let lists: Lists = std::array::from_fn(|list| {
            let Some(axis) = list.checked_sub(3) else { return shocks[list].clone() };
            let in_mesh = |line| line_in(space.mesh.shape(), axis, space.in_mesh(axis, line, 0));
            memories[axis].iter().map(|&(key, value)| (frame.rekeyed(key, in_mesh), value)).collect()
        });
        let lists = space.ranks().merged_on_first(lists, |own, other| {
            own.iter_mut().zip(other).for_each(|(own, other)| own.extend(other));
        })?;
        let speed = speeds.iter().copied().fold(0.0, f64::max);
        let first = Progress { speed, ..progress.clone() }.head(MESH_LAYOUT);
        let mut head = [&first[..], &progress.expected, &progress.throughput, &[*lagging], speeds].concat();
        for mut entries in lists {
            entries.sort_by_key(|entry| entry.0);
            head.push(entries.len() as f64);
            head.extend(entries.iter().flat_map(|&(key, value)| [key as f64, value]));
        }
        Some(head)
    }

    /// `None` unless the numbers are a state of this run. `averages` gives those of each variable in the box.
    pub(super) fn read<T: AsRef<[f64]>>(
        frame: &Frame,
        head: &[f64],
        mut averages: impl FnMut(usize) -> T,
    ) -> Option<Self> {
        let (space, status) = (&frame.space, frame.read_status(head)?);
        let (mut cells, mut is_finite) = (Block::new(space, frame.variables()), true);
        for variable in 0..frame.variables() {
            let averages = averages(variable);
            is_finite &= averages.as_ref().iter().all(|value| value.is_finite());
            for (line, averages) in averages.as_ref().chunks(space.part.own[0].len().max(1)).enumerate() {
                let row = cells.row_mut(variable, line);
                row.copy_from_slice(averages);
                reading::fill_solids(space, line, row, f64::NAN);
            }
        }
        let unfit = reading::each_state(frame, &cells, &frame.vacuum(&status), &mut |_, _, _| {});
        (!space.ranks().any(unfit.is_some() || !is_finite)).then_some(Self { cells, status })
    }
}
