//! The heights of an ASCII grid, whose rows may be broken into lines in any way.

use super::lines::{Lines, Mark, is_separator};
use super::source::Input;
use super::{band_rows, require_room};
use crate::case::text;
use encoding_rs::Encoding;

/// What programs write for a height that they lack.
const GAPS: [&str; 6] = ["nan", "na", "null", "inf", "#n/a", "*"];

/// How the heights are written, and where each band of rows starts.
pub(super) struct Body {
    encoding: &'static Encoding,
    first_line: usize,
    at_commas: bool,
    /// For each band, its piece and the count of the cells before it in that piece.
    starts: Vec<(Mark, usize)>,
}

/// The lines that have cells.
#[derive(Default)]
struct Tally {
    cells: usize,
    lines: usize,
    /// Whether one is as long as a row.
    has_rows: bool,
    /// The number and length of the first that is not.
    odd: Option<(usize, usize)>,
}

impl Tally {
    fn add(&mut self, (number, length): (usize, usize), columns: usize) {
        self.lines += usize::from(length > 0);
        self.has_rows |= length == columns;
        self.odd = self.odd.or((length > 0 && length != columns).then_some((number, length)));
    }
}

impl Body {
    /// Fails unless there is a cell for each pixel.
    pub(super) fn find(lines: &mut Lines, first_line: usize, shape: [usize; 2]) -> Result<Self, String> {
        let mut body = Self { encoding: lines.encoding, first_line, at_commas: false, starts: Vec::new() };
        let ([columns, rows], mut tally) = (shape, body.count(lines, shape)?);
        let pixels = columns.saturating_mul(rows);
        // Commas are decimal marks unless only parting the cells at them gives enough.
        if tally.cells < pixels && (tally.cells == rows && tally.lines == rows || body.has_lists(lines)?) {
            body.at_commas = true;
            tally = body.count(lines, shape)?;
        }
        let found = tally.cells;
        if found == pixels {
            return require_room(shape, (columns * band_rows(shape)) as f64).map(|()| body);
        }
        body.parse(lines, &Default::default(), pixels, |_| {})?;
        let cause = match tally.odd.filter(|_| tally.has_rows) {
            Some((number, length)) => format!("; line {number} has {length}"),
            None if found < pixels => "; it may be cut short".into(),
            None => String::new(),
        };
        Err(format!("it has {found} heights, but its header says {rows} rows of {columns}{cause}"))
    }

    /// The first `count` values from the start of a band, or as many as there are.
    pub(super) fn band(&self, file: &mut dyn Input, band: usize, count: usize) -> Result<Vec<f64>, String> {
        let (mut lines, mut values) = (Lines { file, encoding: self.encoding }, Vec::with_capacity(count));
        self.parse(&mut lines, &self.starts[band], count, |value| values.push(value))?;
        Ok(values)
    }

    /// Notes the starts of the bands as well.
    fn count(&mut self, lines: &mut Lines, shape: [usize; 2]) -> Result<Tally, String> {
        let (mut tally, mut starts, band) = (Tally::default(), Vec::new(), shape[0] * band_rows(shape));
        // The number and length of the current line; the offset of the current piece and the cells before it.
        let (mut line, mut piece) = ((0, 0), (0, 0));
        lines.scan(Mark::default(), |mark, number, part| {
            if number != line.0 {
                tally.add(std::mem::replace(&mut line, (number, 0)), shape[0]);
            }
            if mark.offset != piece.0 {
                piece = (mark.offset, tally.cells);
            }
            let length = self.cells(number, part).count();
            (line.1, tally.cells) = (line.1 + length, tally.cells + length);
            while starts.len() * band < tally.cells {
                starts.push((mark.clone(), starts.len() * band - piece.1));
            }
            Ok(true)
        })?;
        tally.add(line, shape[0]);
        self.starts = starts;
        Ok(tally)
    }

    fn has_lists(&self, lines: &mut Lines) -> Result<bool, String> {
        let mut has_lists = false;
        lines.scan(Mark::default(), |_, number, part| {
            has_lists = self.cells(number, part).any(|cell| cell.contains(',') && height(cell).is_none());
            Ok(!has_lists)
        })?;
        Ok(has_lists)
    }

    /// Passes on at most `left` values.
    fn parse(
        &self,
        lines: &mut Lines,
        (mark, before): &(Mark, usize),
        mut left: usize,
        mut take: impl FnMut(f64),
    ) -> Result<(), String> {
        let mut before = *before;
        lines.scan(mark.clone(), |_, number, part| {
            let mut cells = self.cells(number, part);
            before -= cells.by_ref().take(before).count();
            for cell in cells.take(left) {
                take(
                    height(cell)
                        .ok_or_else(|| format!("line {number}: `{}` is not a number", excerpt(cell)))?,
                );
                left -= 1;
            }
            Ok(left > 0)
        })
    }

    fn cells<'a>(&self, line: usize, part: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        cells(if line < self.first_line { "" } else { part }, self.at_commas)
    }
}

pub(super) fn cells(line: &str, at_commas: bool) -> impl Iterator<Item = &str> {
    let parts = line.split(move |c| is_separator(c) || at_commas && c == ',');
    parts.map(|cell| cell.trim_end_matches(',')).filter(|cell| !cell.is_empty())
}

/// NaN for a word that stands for no data.
pub(super) fn height(cell: &str) -> Option<f64> {
    let is_gap = || GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell.trim_start_matches(['+', '-'])));
    text::number(cell)
        .or_else(|| text::number(&cell.replace(',', ".")))
        .or_else(|| is_gap().then_some(f64::NAN))
}

pub(super) fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}
