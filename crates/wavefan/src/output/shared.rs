//! The files of a run that several ranks share.
//!
//! The first rank keeps the folder, and writes all but the cells. For those it gives an order to the others, and
//! each then writes or reads one contiguous run of every row. So the bytes do not depend on the ranks.

use super::{PARTIAL, RESTART};
use crate::error::Error;
use crate::stepping::AnySimulation;
use crc32fast::Hasher;
use std::fs::{File, OpenOptions};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use wavefan_core::MeshSimulation;
use wavefan_core::internal::{Ranks, Wire};

/// What the ranks do together. Rows of the first two are big-endian, as in NetCDF.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task {
    Frame,
    Bed,
    /// The two parts of a checkpoint, and the way back from them.
    Head,
    Averages,
    Restore,
}

const TASKS: [Task; 5] = [Task::Frame, Task::Bed, Task::Head, Task::Averages, Task::Restore];

/// A file, and where the first row starts in it.
pub(super) type Target<'a> = Option<(&'a Path, u64)>;

struct Order(Task, Option<(PathBuf, u64)>);

impl Wire for Order {
    fn put(&self, out: &mut Vec<u8>) {
        let target = self.1.as_ref().map(|(path, at)| (path.as_os_str().as_encoded_bytes().to_vec(), *at));
        (self.0 as usize, target).put(out);
    }

    fn take(input: &mut &[u8]) -> Self {
        let (task, target): (usize, Option<(Vec<u8>, u64)>) = Wire::take(input);
        #[cfg(unix)]
        let path = <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec;
        #[cfg(not(unix))]
        let path = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        Self(TASKS[task], target.map(|(bytes, at)| (path(bytes).into(), at)))
    }
}

fn give(mesh: &MeshSimulation, task: Task, target: Target) {
    // The others may have another working directory.
    let target = target.map(|(path, at)| (std::path::absolute(path).unwrap_or_else(|_| path.into()), at));
    mesh.part().ranks().told(Some(Some(Order(task, target))));
}

/// Does the `work` on the first rank, while the others follow its orders. All get its outcome. `frame` has the
/// values that the work may write.
pub(crate) fn led<T: Wire>(
    simulation: &mut AnySimulation,
    frame: &[Vec<f64>],
    work: impl FnOnce(&mut AnySimulation) -> Result<T, Error>,
) -> Result<T, Error> {
    let ranks = simulation.ranks();
    let outcome = match simulation {
        AnySimulation::Mesh(mesh) if !ranks.is_first() => {
            // The first rank hears of any failure, and decides what follows.
            while let Some(Order(task, target)) = ranks.told(None) {
                let target = target.as_ref().map(|(path, at)| (&**path, *at));
                match task {
                    Task::Head => drop(mesh.checkpoint_head()),
                    Task::Restore => drop(read_state(mesh, &[], target)),
                    _ => drop(write_rows(mesh, (task, frame), target)),
                }
            }
            None
        }
        _ => {
            let outcome = work(simulation);
            ranks.told(Some(None::<Order>));
            Some(outcome)
        }
    };
    ranks.told(outcome)
}

/// Lets all ranks write the rows of a `task` to any `target`, and gives their checksum.
pub(super) fn write(
    mesh: &MeshSimulation,
    (task, frame): (Task, &[Vec<f64>]),
    target: Target,
) -> io::Result<Hasher> {
    give(mesh, task, target);
    write_rows(mesh, (task, frame), target)
}

/// Fails unless every rank sees this very `folder`. One of the same name on its own disk may hold another run.
pub(super) fn check_sight(mesh: &MeshSimulation, folder: &Path) -> Result<(), Error> {
    let probe = tempfile::Builder::new().prefix(&format!("{RESTART}.")).suffix(PARTIAL).tempfile_in(folder);
    let seen = probe.and_then(|probe| write(mesh, (Task::Frame, &[]), Some((probe.path(), 0))));
    seen.map(drop).map_err(|error| Error::writing(folder, &error))
}

/// The numbers of a checkpoint before its averages.
pub(super) fn head(mesh: &MeshSimulation) -> Vec<f64> {
    give(mesh, Task::Head, None);
    mesh.checkpoint_head()
}

/// Restores the checkpoint of so many `numbers` that starts `at` a place in a file.
pub(super) fn restore(mesh: &mut MeshSimulation, path: &Path, at: u64, numbers: u64) -> io::Result<()> {
    let averages = (mesh.quantities() * mesh.mesh().cells()) as u64;
    let count = numbers.saturating_sub(averages);
    let head = read(&File::open(path)?, at, count as usize)?;
    let target = Some((path, at + 8 * count));
    give(mesh, Task::Restore, target);
    read_state(mesh, &head, target)
}

/// The first rank's failure, on all of them.
fn agreed(ranks: &Ranks, outcome: io::Result<()>) -> io::Result<()> {
    let told = |error: &io::Error| match (ranks.rank(), error.kind()) {
        (0, _) => error.to_string(),
        (rank, io::ErrorKind::NotFound) => {
            format!("rank {rank} does not see it; the ranks must share a file system")
        }
        (rank, _) => format!("{error}, on rank {rank}"),
    };
    ranks.first_of(outcome.as_ref().err().map(told)).map_or(Ok(()), |cause| Err(io::Error::other(cause)))
}

/// Where a `cell` of a `row` lies in a file of so many `cells`, if the first row starts `at` a place.
fn place(at: u64, cells: usize, row: usize, cell: usize) -> u64 {
    at + 8 * (row as u64 * cells as u64 + cell as u64)
}

fn write_rows(
    mesh: &MeshSimulation,
    (task, frame): (Task, &[Vec<f64>]),
    target: Target,
) -> io::Result<Hasher> {
    let rows: Vec<Option<&[f64]>> = match task {
        Task::Frame => frame.iter().map(|row| Some(&row[..])).collect(),
        Task::Bed => vec![mesh.bed()],
        _ => vec![None; mesh.quantities()],
    };
    let encode = if task == Task::Averages { f64::to_le_bytes } else { f64::to_be_bytes };
    let mut file = target.map(|(path, at)| Ok((OpenOptions::new().write(true).open(path)?, at))).transpose();
    let (part, mut sums) = (mesh.part(), Vec::new());
    // A rank that has failed still passes its cells on, or the others would wait for it.
    for (index, row) in rows.into_iter().enumerate() {
        let values = |cells: Range<usize>| {
            row.map_or_else(|| mesh.averages(index, cells.clone()), |row| row[cells.clone()].into())
        };
        let (mut checksum, mut length) = (Hasher::new(), 0);
        for piece in 0..part.pieces() {
            let numbers = part.to_piece(piece, &values);
            length += 8 * numbers.len() as u64;
            file = file.and_then(|mut file: Option<(File, u64)>| {
                if let Some((file, at)) = &mut file {
                    file.seek(SeekFrom::Start(place(
                        *at,
                        mesh.mesh().cells(),
                        index,
                        part.piece(piece).start,
                    )))?;
                }
                super::in_blocks([&numbers[..]], encode, |bytes| {
                    checksum.update(bytes);
                    file.iter_mut().try_for_each(|file| file.0.write_all(bytes))
                })?;
                Ok(file)
            });
        }
        sums.push((checksum.finalize(), length));
    }
    // No other machine can put what this one has written on disk.
    agreed(part.ranks(), file.and_then(|file| file.map_or(Ok(()), |file| file.0.sync_data())))?;
    let hasher = |(checksum, length): (u32, u64)| Hasher::new_with_initial_len(checksum, length);
    let sums = part.ranks().merged_on_first(sums, |own, other| {
        for (own, other) in own.iter_mut().zip(other) {
            let mut joined = hasher(*own);
            joined.combine(&hasher(other));
            *own = (joined.finalize(), own.1 + other.1);
        }
    });
    let mut checksum = Hasher::new();
    sums.into_iter().flatten().for_each(|sum| checksum.combine(&hasher(sum)));
    Ok(checksum)
}

fn read(mut file: &File, at: u64, count: usize) -> io::Result<Vec<f64>> {
    file.seek(SeekFrom::Start(at))?;
    let (mut input, mut bytes) = (BufReader::with_capacity(1 << 16, file), [0; 8]);
    (0..count).map(|_| input.read_exact(&mut bytes).map(|()| f64::from_le_bytes(bytes))).collect()
}

fn read_state(mesh: &mut MeshSimulation, head: &[f64], target: Target) -> io::Result<()> {
    let (path, at) = target.unwrap_or((Path::new(""), 0));
    let (part, all, mut outcome) = (mesh.part().clone(), mesh.mesh().cells(), Ok(()));
    let restored = mesh.restore_parts(head, |row| {
        part.to_box(&mut |cells| {
            let piece =
                File::open(path).and_then(|file| read(&file, place(at, all, row, cells.start), cells.len()));
            piece.unwrap_or_else(|error| {
                outcome = Err(error);
                vec![f64::NAN; cells.len()]
            })
        })
    });
    agreed(part.ranks(), outcome)?;
    restored.map_err(io::Error::other)
}
