//! Tables of numbers, in digits that read back exactly.

use super::Mark;
use crc32fast::Hasher;
use std::fmt::Arguments;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;

const BLOCK: usize = 1 << 16;

pub(super) fn header(axes: &[&str], columns: &[&str]) -> String {
    [axes, columns].concat().join(",") + "\n"
}

/// Writes rows, and keeps their length and checksum.
pub(super) struct Writer<W> {
    pub file: W,
    pending: Vec<u8>,
    written: Mark,
    /// The last value of each column, and where its digits are in `pending`, since values often repeat.
    last: Vec<(f64, Range<usize>)>,
}

impl<W: Write> Writer<W> {
    /// Continues after what is `written`, or starts with the `header` if that is nothing.
    pub(super) fn new(file: W, header: &str, written: Mark) -> Self {
        Self {
            file,
            pending: if written.length == 0 { header.into() } else { Vec::new() },
            written,
            last: Vec::new(),
        }
    }

    /// A row with the cells of a `label` after its `first` number.
    pub(super) fn labelled_row(&mut self, first: f64, label: Arguments, rest: &[f64]) -> io::Result<()> {
        write!(self.pending, "{},{label},", zmij::Buffer::new().format(first))?;
        self.row(rest)
    }

    pub(super) fn row(&mut self, values: &[f64]) -> io::Result<()> {
        self.last.resize(values.len(), (f64::NAN, 0..0));
        let mut digits = zmij::Buffer::new();
        for (&value, (last, place)) in values.iter().zip(&mut self.last) {
            let start = self.pending.len();
            if value.to_bits() == last.to_bits() && place.start < place.end {
                self.pending.extend_from_within(place.clone());
            } else {
                self.pending.extend_from_slice(digits.format(value).as_bytes());
                (*last, *place) = (value, start..self.pending.len());
            }
            self.pending.push(b',');
        }
        self.pending.pop();
        self.pending.push(b'\n');
        if self.pending.len() < BLOCK { Ok(()) } else { self.flush().map(drop) }
    }

    pub(super) fn flush(&mut self) -> io::Result<Mark> {
        self.file.write_all(&self.pending)?;
        let mut checksum = Hasher::new_with_initial(self.written.checksum);
        checksum.update(&self.pending);
        self.written =
            Mark { length: self.written.length + self.pending.len() as u64, checksum: checksum.finalize() };
        self.pending.clear();
        self.last.clear();
        Ok(self.written)
    }
}

/// What a stretch of a file holds.
pub(super) struct Survey {
    pub mark: Mark,
    /// The lines after the header, if the stretch is that header and then only what a [`Writer`] writes.
    pub rows: Option<u64>,
    pub ends_a_line: bool,
}

/// Looks at the next `bytes` of a file, or as many as it has. Its rows may have these `letters` beside numbers.
pub(super) fn survey(file: &File, header: &str, letters: &str, bytes: u64) -> io::Result<Survey> {
    let (mut input, mut start) = (BufReader::with_capacity(BLOCK, file.take(bytes)), Vec::new());
    input.by_ref().take(header.len() as u64).read_to_end(&mut start)?;
    let (mut checksum, mut length, mut last) = (Hasher::new(), start.len() as u64, start.last().copied());
    checksum.update(&start);
    let mut rows = header.as_bytes().starts_with(&start).then_some(0);
    // A crash of the machine can leave zeros where data were to be.
    let mut own = [false; 256];
    "0123456789+,-.e\n\0".bytes().chain(letters.bytes()).for_each(|byte| own[usize::from(byte)] = true);
    while let block @ [.., end] = input.fill_buf()? {
        let is_own = |&byte: &u8| own[usize::from(byte)];
        let lines = block.iter().filter(|&&byte| byte == b'\n').count() as u64;
        rows =
            rows.filter(|_| block.iter().fold(true, |all, byte| all & is_own(byte))).map(|rows| rows + lines);
        checksum.update(block);
        let count = block.len();
        (length, last) = (length + count as u64, Some(*end));
        input.consume(count);
    }
    Ok(Survey {
        mark: Mark { length, checksum: checksum.finalize() },
        rows,
        ends_a_line: last == Some(b'\n'),
    })
}
