//! The bytes of a raster, which are read more than once, and the format that they start as.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

pub(super) const UNKNOWN: &str = "it is neither a GeoTIFF nor an ESRI ASCII grid, whose first lines give ncols, \
    nrows, xllcorner, yllcorner and cellsize; `gdal_translate` converts other formats";

/// The header of an ASCII grid starts within this many bytes.
const PREAMBLE: u64 = 1 << 16;

pub(super) trait Input: Read + Seek {}

impl<T: Read + Seek> Input for T {}

pub(super) enum Source {
    File(PathBuf),
    /// What came through a pipe.
    Kept(Arc<[u8]>),
}

/// What the file system tells of the contents.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Stamp {
    pub length: u64,
    modified: Option<SystemTime>,
}

impl Source {
    pub(super) fn new(path: &Path) -> io::Result<Self> {
        if path.is_file() {
            // The working directory may change before the next read.
            return std::path::absolute(path).map(Self::File);
        }
        let mut file = File::open(path)?;
        let mut bytes = preamble(&mut file)?;
        // A device may never end.
        if is_tiff(&bytes) || has_word(&bytes, &SHAPE_KEYS) {
            file.read_to_end(&mut bytes)?;
        }
        Ok(Self::Kept(bytes.into()))
    }

    pub(super) fn open(&self) -> io::Result<(Box<dyn Input>, Stamp)> {
        Ok(match self {
            Self::File(path) => {
                // Opening a pipe that has taken its place would wait for ever.
                if !path.metadata()?.is_file() {
                    return Err(io::Error::other("it is no longer a file"));
                }
                let file = File::open(path)?;
                let about = file.metadata()?;
                (
                    Box::new(BufReader::new(file)),
                    Stamp { length: about.len(), modified: about.modified().ok() },
                )
            }
            Self::Kept(bytes) => {
                (Box::new(Cursor::new(bytes.clone())), Stamp { length: bytes.len() as u64, modified: None })
            }
        })
    }
}

/// An ASCII grid has one of these in its preamble.
pub(super) const SHAPE_KEYS: [&str; 2] = ["ncols", "nrows"];

/// As much of the start of a file as tells its format.
pub(in crate::case) fn preamble(file: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    file.take(PREAMBLE).read_to_end(&mut start)?;
    Ok(start)
}

pub(in crate::case) fn is_tiff(start: &[u8]) -> bool {
    matches!(start, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

pub(in crate::case) fn has_word(start: &[u8], words: &[&str]) -> bool {
    // Without zeros, UTF-16 reads as ASCII.
    let start: Vec<u8> = start.iter().copied().filter(|&byte| byte != 0).collect();
    words.iter().any(|word| start.windows(word.len()).any(|own| own.eq_ignore_ascii_case(word.as_bytes())))
}
