//! The files that a run writes.

mod claim;
mod csv;
mod folder;
mod found;
mod frames;
mod fronts;
mod gauges;
mod growing;
mod netcdf;
mod restart;
mod rows;
mod shared;
mod solution;
mod stored;
mod xdmf;

pub(crate) use claim::{Destination, Opening};
pub(crate) use folder::Folder;
pub(crate) use found::Run;
pub(crate) use shared::led;
pub use stored::Stored;

use crate::error::Error;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

const FINAL: &str = "final.csv";
const FRAMES: &str = "solution.nc";
const XDMF: &str = "solution.xdmf";
pub(crate) const GAUGES: &str = "gauges.csv";
const FRONTS: &str = "fronts.csv";
/// The files that gain rows in every step.
const LOGS: [&str; 2] = [GAUGES, FRONTS];
const RESTART: &str = "restart.bin";
pub(crate) const PLOTS: [&str; 4] = ["plot.png", "xt.png", "gauges.png", "animation.png"];
const PARTIAL: &str = ".partial";

/// How much of a file a run has written, in frames or bytes, and the CRC-32 of that.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Mark {
    length: u64,
    checksum: u32,
}

/// A file that is whole and on disk, but still under another name.
struct Staged {
    partial: TempPath,
    path: PathBuf,
}

impl Staged {
    /// `write` is given the file and its present path.
    fn write(
        path: &Path,
        write: impl FnOnce(&mut BufWriter<File>, &Path) -> io::Result<()>,
    ) -> Result<Self, Error> {
        let attempt = || {
            let prefix = format!("{}.", path.file_name().unwrap_or_default().display());
            // Opened in the usual way, since a temporary file would be private to its owner.
            let (file, partial) = tempfile::Builder::new()
                .prefix(&prefix)
                .suffix(PARTIAL)
                .make_in(path.parent().unwrap_or(Path::new("")), |path| File::create_new(path))?
                .into_parts();
            // Not every file system has permissions to keep. Other ranks must be able to open it until it is whole.
            let permissions = path.metadata().map(|old| old.permissions()).ok();
            permissions
                .iter()
                .filter(|old| !old.readonly())
                .for_each(|old| _ = file.set_permissions(old.clone()));
            let mut file = BufWriter::with_capacity(1 << 16, file);
            write(&mut file, &partial)?;
            let file = file.into_inner()?;
            permissions.into_iter().for_each(|old| _ = file.set_permissions(old));
            file.sync_data()?;
            Ok(Self { partial, path: path.into() })
        };
        attempt().map_err(|error| Error::writing(path, &error))
    }

    fn commit(self) -> Result<(), Error> {
        self.partial.persist(&self.path).map_err(|error| Error::writing(&self.path, &error.error))
    }
}

/// Writes a file so that a reader or a crash finds either the old one or the new one, whole.
#[cfg(feature = "cli")]
pub(crate) fn replace(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<(), Error> {
    Staged::write(path, |file, _| write(file))?.commit()
}

/// Refuses a pipe or a device, which could keep a reader waiting for ever.
fn open_regular(path: &Path) -> io::Result<File> {
    if path.metadata()?.is_file() { File::open(path) } else { Err(io::Error::other("it is not a file")) }
}

/// Passes on numbers in blocks, since checksums and files are slow to take them one by one.
fn in_blocks<'a>(
    rows: impl IntoIterator<Item = &'a [f64]>,
    encode: impl Fn(f64) -> [u8; 8],
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    const BLOCK: usize = 8192;
    let mut block = Vec::new();
    for part in rows.into_iter().flat_map(|row| row.chunks(BLOCK)) {
        block.extend(part.iter().map(|&number| encode(number)));
        if block.len() >= BLOCK {
            take(block.as_flattened())?;
            block.clear();
        }
    }
    take(block.as_flattened())
}
