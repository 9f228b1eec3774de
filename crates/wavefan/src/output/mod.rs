//! The files that a run writes.

mod csv;
mod folder;
mod netcdf;
#[cfg(feature = "cli")]
pub(crate) mod plot;
mod restart;

pub(crate) use folder::{Folder, Opening};
#[cfg(feature = "cli")]
pub(crate) use folder::{PLOT, is_free_for};

use crate::error::Error;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

/// Writes a file under another name and then renames it, so that a reader or a crash finds either
/// the old file or the new one, whole.
pub(crate) fn replace(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<(), Error> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let attempt = || {
        let mut file = BufWriter::with_capacity(1 << 16, File::create(&partial)?);
        write(&mut file)?;
        file.into_inner()?.sync_data()?;
        std::fs::rename(&partial, path)
    };
    attempt().map_err(|error| {
        // The first error is the one to report.
        let _ = std::fs::remove_file(&partial);
        Error::writing(path, &error)
    })
}
