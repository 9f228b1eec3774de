//! An append-only writer of NetCDF-3 with 64-bit offsets.
//!
//! The record count in the header is raised only once a frame is whole, so the file is valid at
//! every moment.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use wavefan_core::Grid;

const FORMAT_VERSION: u32 = 1;
const MAGIC: &[u8; 4] = b"CDF\x02";
/// The bytes before the value of the first attribute, which holds the header's length.
const LENGTH_OFFSET: u64 = 72;

const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;
const CHAR: u32 = 2;
const INT: u32 = 4;
const DOUBLE: u32 = 6;

pub(super) struct Layout<'a> {
    pub grid: Grid,
    pub variables: &'a [&'a str],
    /// Global text attributes.
    pub notes: &'a [(&'a str, &'a str)],
}

#[derive(Default)]
struct Header(Vec<u8>);

impl Header {
    fn words(&mut self, words: &[u32]) {
        self.0.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    }

    fn text(&mut self, text: &str) {
        self.words(&[text.len() as u32]);
        self.0.extend(text.bytes());
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn variable(&mut self, name: &str, dimensions: &[u32], values: usize, start: &mut u64) {
        self.text(name);
        self.words(&[dimensions.len() as u32]);
        self.words(dimensions);
        self.words(&[0, 0, DOUBLE, 8 * values as u32]);
        self.0.extend(start.to_be_bytes());
        *start += 8 * values as u64;
    }
}

impl Layout<'_> {
    fn header(&self, frames: u32, length: u32) -> Vec<u8> {
        let (mut header, cells) = (Header(MAGIC.to_vec()), self.grid.cells());
        header.words(&[frames, DIMENSIONS, 2]);
        for (name, size) in [("time", 0), ("x", cells as u32)] {
            header.text(name);
            header.words(&[size]);
        }
        header.words(&[ATTRIBUTES, 2 + self.notes.len() as u32]);
        for (name, value) in [("header_bytes", length), ("wavefan_format", FORMAT_VERSION)] {
            header.text(name);
            header.words(&[INT, 1, value]);
        }
        for (name, text) in self.notes {
            header.text(name);
            header.words(&[CHAR]);
            header.text(text);
        }
        header.words(&[VARIABLES, 2 + self.variables.len() as u32]);
        let mut start = length.into();
        header.variable("x", &[1], cells, &mut start);
        header.variable("time", &[0], 1, &mut start);
        for name in self.variables {
            header.variable(name, &[0, 1], cells, &mut start);
        }
        header.0
    }

    fn whole_header(&self, frames: u32) -> Vec<u8> {
        self.header(frames, self.header(0, 0).len() as u32)
    }

    /// The bytes after the header, with this many frames.
    fn body_bytes(&self, frames: u32) -> u64 {
        let row = 8 * self.grid.cells() as u64;
        row + u64::from(frames) * (8 + row * self.variables.len() as u64)
    }

    /// Writes a file without frames.
    pub(super) fn write_empty(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&self.whole_header(0))?;
        (0..self.grid.cells()).try_for_each(|cell| out.write_all(&self.grid.centre(cell).to_be_bytes()))
    }

    /// Checks that `file` holds at least `frames` frames, and moves to the end of its header.
    pub(super) fn find_body(&self, file: &mut File, frames: u32) -> io::Result<u64> {
        let mut start = [0; LENGTH_OFFSET as usize + 4];
        file.read_exact(&mut start)?;
        let word = |at: usize| u32::from_be_bytes([start[at], start[at + 1], start[at + 2], start[at + 3]]);
        let (length, expected) = (word(LENGTH_OFFSET as usize), self.header(0, 0));
        let is_whole = file.metadata()?.len() >= u64::from(length) + self.body_bytes(frames);
        if !(start.starts_with(MAGIC)
            && start[8..LENGTH_OFFSET as usize] == expected[8..LENGTH_OFFSET as usize]
            && is_whole)
        {
            return Err(io::Error::other("it is damaged, cut short or from another run"));
        }
        file.seek(SeekFrom::Start(length.into()))
    }

    /// Copies the first `frames` frames of `old` under this layout's header.
    pub(super) fn write_continued(
        &self,
        old: &mut File,
        frames: u32,
        out: &mut impl Write,
    ) -> io::Result<()> {
        self.find_body(old, frames)?;
        out.write_all(&self.whole_header(frames))?;
        io::copy(&mut old.take(self.body_bytes(frames)), out).map(drop)
    }

    /// Cuts `file` back to `frames` frames if it has this layout's header. Tells whether it has.
    pub(super) fn trim(&self, file: &mut File, frames: u32) -> io::Result<bool> {
        let header = self.whole_header(frames);
        let mut found = Vec::new();
        file.take(header.len() as u64).read_to_end(&mut found)?;
        if found.get(8..) != header.get(8..) {
            return Ok(false);
        }
        set_count(file, frames)?;
        file.set_len(header.len() as u64 + self.body_bytes(frames)).map(|()| true)
    }
}

fn set_count(file: &mut File, frames: u32) -> io::Result<()> {
    file.seek(SeekFrom::Start(MAGIC.len() as u64))?;
    file.write_all(&frames.to_be_bytes())
}

/// Adds a frame to a file that holds `frames` of them and nothing more.
pub(super) fn append(file: &mut File, frames: u32, time: f64, values: &[Vec<f64>]) -> io::Result<()> {
    let end = file.seek(SeekFrom::End(0))?;
    let mut out = BufWriter::with_capacity(1 << 16, &*file);
    let written = [time]
        .iter()
        .chain(values.iter().flatten())
        .try_for_each(|value| out.write_all(&value.to_be_bytes()));
    let written = written.and_then(|()| out.flush());
    drop(out.into_parts());
    match written {
        Ok(()) => set_count(file, frames + 1),
        // Giving the space back leaves room for whatever the user does next.
        Err(error) => file.set_len(end).and(Err(error)),
    }
}
