//! The layout of a file of delimited text: its delimiter, and which lines are its rows.

use super::cells::{self, Delimiter};
use super::clock::Stamp;
use super::numbers;
use std::ops::Range;

/// How many lines, at each end of the file, show its layout.
const SAMPLE: usize = 200;
/// A quoted cell may hold this many line breaks.
const MOST_BREAKS: usize = 20;

#[derive(Clone)]
pub(super) struct Line {
    pub number: usize,
    bytes: Range<usize>,
    pub is_comment: bool,
}

pub(super) struct Sheet {
    text: String,
    pub delimiter: Delimiter,
    /// The titles, headers and comments above the rows.
    pub preamble: Vec<Line>,
    /// From the first row to the end of the file, without comments.
    pub body: Vec<Line>,
    /// The columns that hold numbers or times. Empty if there are no rows.
    pub columns: Vec<usize>,
}

pub(super) fn is_value(cell: &str) -> bool {
    numbers::is_number(cell) || Stamp::parse(cell, false).is_some()
}

impl Sheet {
    /// `is_name` tells a header from a damaged first row.
    pub(super) fn new(text: String, is_name: impl Fn(&str) -> bool) -> Self {
        let (mut lines, mut start) = (Vec::new(), 0);
        for (number, line) in (1..).zip(text.split('\n')) {
            let (comment, end) = (cells::comment(line), start + line.len());
            let is_rule = line.contains("---") && line.chars().all(|c| "-+|: ".contains(c));
            if !is_rule && !line.chars().all(|c| c.is_whitespace() || ",;|\"".contains(c)) {
                let bytes = end - comment.unwrap_or(line).len()..end;
                lines.push(Line { number, bytes, is_comment: comment.is_some() });
            }
            start = end + 1;
        }
        let (preamble, columns) = (Vec::new(), Vec::new());
        let mut sheet = Self { text, delimiter: Delimiter::Blanks, preamble, body: lines, columns };
        sheet.find_delimiter();
        sheet.join_broken_cells();
        sheet.find_columns();
        let first = sheet.first_row(is_name);
        let is_labels = first == 0 && sheet.starts_with_labels() && sheet.cells(&sheet.body[0])[0].is_empty();
        let first = first + usize::from(is_labels);
        sheet.preamble = sheet.body.drain(..first).collect();
        sheet.body.retain(|line| !line.is_comment);
        sheet
    }

    pub(super) fn text(&self, line: &Line) -> &str {
        &self.text[line.bytes.clone()]
    }

    pub(super) fn cells(&self, line: &Line) -> Vec<&str> {
        let mut cells = Vec::new();
        self.cells_into(line, &mut cells);
        cells
    }

    pub(super) fn cells_into<'a>(&'a self, line: &Line, cells: &mut Vec<&'a str>) {
        self.delimiter.split_into(self.text(line), cells);
        cells::drop_remark(cells, self.columns.last().copied().unwrap_or(1));
    }

    /// Whether the rows start with what pandas calls columns that have no names: `0,1` or `,0,1`.
    pub(super) fn starts_with_labels(&self) -> bool {
        self.body.first().filter(|line| line.number == 1 && !line.is_comment).is_some_and(|line| {
            let labels = self.text(line).strip_prefix(',').unwrap_or(self.text(line));
            labels.split(',').enumerate().all(|(index, label)| label == index.to_string())
        })
    }

    /// Lines from both ends, so that a long preamble does not outvote the rows.
    fn sample(&self) -> impl Iterator<Item = &Line> + Clone {
        let lines = self.body.iter().filter(|line| !line.is_comment);
        let rest = lines.clone().count().saturating_sub(SAMPLE);
        lines.clone().take(SAMPLE).chain(lines.rev().take(SAMPLE.min(rest)))
    }

    /// Which cells of a line hold values, if at least two do.
    fn values_in(&self, line: &Line) -> Option<Vec<bool>> {
        // Beside commas, `5 100` is the end of one number and the start of the next.
        let is_whole =
            |cell: &str| self.delimiter != Delimiter::One(',') || !cell.contains(' ') || cell.contains(':');
        let values: Vec<bool> = self
            .cells(line)
            .into_iter()
            .map(|cell| is_value(cell) && (is_whole(cell) || !numbers::is_number(cell)))
            .collect();
        (values.iter().filter(|&&is_value| is_value).count() > 1).then_some(values)
    }

    /// Takes the delimiter under which the largest share of the cells are values.
    fn find_delimiter(&mut self) {
        let filled =
            |sheet: &Self, line: &Line| sheet.cells(line).iter().filter(|cell| !cell.is_empty()).count();
        let mut best = (0.0, Delimiter::One(','));
        for delimiter in Delimiter::ALL {
            self.delimiter = delimiter;
            let share = |line| {
                let values = self.values_in(line)?.into_iter().filter(|&is_value| is_value).count();
                // A mark between two values is seldom chance, as a space is.
                Some(
                    values as f64 / filled(self, line) as f64
                        + f64::from(";\t|".contains(self.mark().unwrap_or(' '))),
                )
            };
            let score: f64 = self.sample().filter_map(share).sum();
            best = if score > best.0 { (score, delimiter) } else { best };
        }
        self.delimiter = best.1;
        if self.delimiter == Delimiter::One('\t') {
            let rows: Vec<&Line> = self.sample().filter(|line| self.values_in(line).is_some()).collect();
            let most = self.sample().map(|line| filled(self, line)).max();
            if rows.iter().any(|line| self.text(line).trim().contains("\t\t"))
                && rows.iter().all(|line| Some(filled(self, line)) == most)
            {
                self.delimiter = Delimiter::Tabs;
            }
        }
    }

    pub(super) fn mark(&self) -> Option<char> {
        if let Delimiter::One(mark) = self.delimiter { Some(mark) } else { None }
    }

    /// Joins the lines of a quoted cell. A stray quote never swallows a row.
    fn join_broken_cells(&mut self) {
        let (lines, mut cells) = (std::mem::take(&mut self.body), Vec::new());
        let (mut joined, mut next) = (Vec::with_capacity(lines.len()), 0);
        while let Some(line) = lines.get(next) {
            let (mut line, limit) = (line.clone(), next + 1 + MOST_BREAKS);
            next += 1;
            while !line.is_comment
                && self.text(&line).contains('"')
                && self.delimiter.split_into(self.text(&line), &mut cells)
            {
                let mut after =
                    lines[next..].iter().take(limit - next).take_while(|line| self.values_in(line).is_none());
                let Some(last) = after.position(|line| self.text(line).contains('"')) else { break };
                line.bytes.end = lines[next + last].bytes.end;
                next += last + 1;
            }
            joined.push(line);
        }
        self.body = joined;
    }

    fn find_columns(&mut self) {
        let rows: Vec<Vec<bool>> = self.sample().filter_map(|line| self.values_in(line)).collect();
        let mut counts = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
        for row in &rows {
            counts.iter_mut().zip(row).for_each(|(count, &is_value)| *count += usize::from(is_value));
        }
        self.columns = (0..counts.len()).filter(|&column| 2 * counts[column] > rows.len()).collect();
    }

    /// The first line with values in two columns, or a line above it that can only be a damaged row.
    fn first_row(&self, is_name: impl Fn(&str) -> bool) -> usize {
        let in_columns = |line: &Line, test: &dyn Fn(&str) -> bool| {
            let cells = self.cells(line);
            self.columns.iter().filter(|&&column| cells.get(column).is_some_and(|cell| test(cell))).count()
        };
        let is_row = |line: &Line| {
            !line.is_comment && in_columns(line, &is_value) > 1 && in_columns(line, &is_name) == 0
        };
        // A title may hold numbers too, but it starts with a word and has the header under it.
        let is_full = |line: &Line| !line.is_comment && in_columns(line, &is_value) == self.columns.len();
        let top = &self.body
            [..self.body.windows(2).take(SAMPLE).position(|pair| pair.iter().all(is_full)).unwrap_or(0)];
        let header =
            top.iter().rposition(|line| in_columns(line, &is_name) > 0 && in_columns(line, &is_value) == 0);
        let is_title = |line: &Line| {
            in_columns(line, &cells::is_gap) == 0
                && self.text(line).trim_start_matches([' ', '"']).starts_with(char::is_alphabetic)
        };
        let may_start =
            |(index, line): (usize, &Line)| is_row(line) && !(Some(index) < header && is_title(line));
        let Some(regular) = self.body.iter().enumerate().position(may_start) else { return self.body.len() };
        let (mut first, width) = (regular, self.cells(&self.body[regular]).len());
        for (index, line) in
            self.body[..regular].iter().enumerate().rev().filter(|(_, line)| !line.is_comment)
        {
            let (values, count) = (in_columns(line, &is_value), self.cells(line).len());
            // A lone number at the very top counts the rows.
            let fits = count <= width && (count > 1 || index > 0);
            let is_damaged =
                in_columns(line, &cells::is_gap) > 0 || (values > 0 && in_columns(line, &is_name) == 0);
            if !(fits && is_damaged) {
                break;
            }
            first = index;
        }
        first
    }
}
