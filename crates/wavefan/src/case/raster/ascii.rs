//! ESRI ASCII grids: lines of keys and values, and then the heights row by row from the north.

use super::{Coordinates, Image, UNKNOWN, require_room};
use crate::case::text;
use crate::memory;
use std::io::Read;

const KEYS: &[&str] = &[
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];
const ALIASES: [(&str, &str); 4] = [
    ("xllcentre", "xllcenter"),
    ("yllcentre", "yllcenter"),
    ("nodata", "nodata_value"),
    ("no_data", "nodata_value"),
];
/// What programs write for a height that they lack.
const GAPS: [&str; 6] = ["nan", "na", "null", "inf", "#n/a", "*"];
/// The header starts within this many bytes.
const PREAMBLE: u64 = 1 << 16;
/// Decoding holds this many copies of the text at once.
const COPIES: u64 = 4;

/// Each key with its line and value.
struct Header(Vec<(&'static str, usize, f64)>);

pub(super) fn read(mut file: impl Read, length: u64) -> Result<Image, String> {
    let mut bytes = Vec::new();
    file.by_ref().take(PREAMBLE).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    // Without zeros, UTF-16 reads as ASCII.
    let start: Vec<u8> = bytes.iter().filter(|&&byte| byte != 0).map(u8::to_ascii_lowercase).collect();
    if !start.windows(5).any(|word| word == b"ncols" || word == b"nrows") {
        return Err(UNKNOWN.into());
    }
    memory::require(length.saturating_mul(COPIES), "its text").map_err(|error| error.to_string())?;
    bytes.reserve_exact((length as usize).saturating_sub(bytes.len()));
    file.read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    let source = text::decode(&bytes)?;
    drop(bytes);
    parse(&if source.is_ascii() { source } else { text::plain(&source) })
}

fn parse(source: &str) -> Result<Image, String> {
    let uncommented = source.lines().map(|line| match line.split_once('#') {
        Some((before, after)) if !after.starts_with("N/A") => before,
        _ => line,
    });
    let mut lines = (1..).zip(uncommented).filter(|line| cells(line.1, true).next().is_some()).peekable();
    let mut header = Header(Vec::new());
    while let Some(&(number, line)) = lines.peek() {
        if !header.take(number, line)? {
            break;
        }
        lines.next();
    }
    if header.0.is_empty() {
        return Err(UNKNOWN.into());
    }
    let shape = [header.count("ncols")?, header.count("nrows")?];
    let pixel = [header.size("dx")?, header.size("dy")?];
    let edge = |corner, centre, size: f64| {
        header
            .either(corner, centre)
            .map(|(key, _, value)| value - if key == centre { 0.5 * size } else { 0.0 })
    };
    let corner = [edge("xllcorner", "xllcenter", pixel[0])?, edge("yllcorner", "yllcenter", pixel[1])?];
    Ok(Image {
        shape,
        corner,
        step: [pixel[0], -pixel[1]],
        values: heights(lines, shape)?,
        no_data: header.get("nodata_value").map(|entry| entry.2),
        scaling: [1.0, 0.0],
        coordinates: Coordinates::Unknown,
    })
}

impl Header {
    /// Whether a line belongs to the header, or to a title above it.
    fn take(&mut self, number: usize, line: &str) -> Result<bool, String> {
        let is_gap = |c: char| is_separator(c) || ",=:".contains(c);
        let line = line.trim_matches(is_gap);
        let (word, rest) = line.split_once(is_gap).unwrap_or((line, ""));
        let (lower, rest) = (word.to_lowercase(), rest.trim_matches(is_gap));
        let name = ALIASES.iter().find(|alias| alias.0 == lower).map_or(&*lower, |alias| alias.1);
        let Some(&key) = KEYS.iter().find(|&&key| key == name) else {
            if self.0.is_empty() || name == "byteorder" {
                return Ok(true);
            }
            if word.starts_with(char::is_alphabetic) && height(word).is_none() {
                let hint = text::suggestion(&excerpt(name), KEYS);
                return Err(format!("line {number}: unknown key `{}`; {hint}", excerpt(word)));
            }
            return Ok(false);
        };
        let value = height(rest).filter(|value| key == "nodata_value" || !value.is_nan());
        let value =
            value.ok_or_else(|| format!("line {number}: {key} must be a number, not `{}`", excerpt(rest)))?;
        if let Some((_, earlier, _)) = self.get(key) {
            return Err(format!("line {number}: {key} is already given on line {earlier}"));
        }
        self.0.push((key, number, value));
        Ok(true)
    }

    fn get(&self, key: &str) -> Option<(&'static str, usize, f64)> {
        self.0.iter().copied().find(|entry| entry.0 == key)
    }

    fn either(&self, usual: &str, other: &str) -> Result<(&'static str, usize, f64), String> {
        match (self.get(usual), self.get(other)) {
            (Some(_), Some((_, line, _))) => Err(format!("line {line}: give {usual} or {other}, not both")),
            (usual_entry, other_entry) => {
                usual_entry.or(other_entry).ok_or(format!("its header lacks {usual}"))
            }
        }
    }

    fn count(&self, key: &str) -> Result<usize, String> {
        let (_, line, value) = self.get(key).ok_or(format!("its header lacks {key}"))?;
        let is_count = (1.0..=f64::from(u32::MAX)).contains(&value) && value.fract() == 0.0;
        is_count.then_some(value as usize).ok_or(format!("line {line}: {key} must be a count, not {value:?}"))
    }

    fn size(&self, own_key: &str) -> Result<f64, String> {
        let (key, line, value) = self.either("cellsize", own_key)?;
        (value > 0.0).then_some(value).ok_or(format!("line {line}: {key} must be positive, not {value:?}"))
    }
}

/// The rows may be broken into lines in any way.
fn heights<'a>(
    lines: impl Iterator<Item = (usize, &'a str)> + Clone,
    [columns, rows]: [usize; 2],
) -> Result<Vec<f64>, String> {
    let count = |at_commas| lines.clone().map(|line| cells(line.1, at_commas).count()).sum::<usize>();
    // Commas are decimal marks unless only parting the cells at them gives enough.
    let (pixels, whole) = (columns.saturating_mul(rows), count(false));
    let are_lists = || {
        let is_list = |cell: &str| cell.contains(',') && height(cell).is_none();
        lines.clone().any(|line| cells(line.1, false).any(is_list))
            || whole == rows && lines.clone().count() == rows
    };
    let at_commas = whole < pixels && are_lists();
    let found = if at_commas { count(true) } else { whole };
    require_room([columns, rows.min(found.div_ceil(columns))], 0)?;
    let mut values = Vec::with_capacity(found.min(pixels));
    for (number, line) in lines.clone() {
        for cell in cells(line, at_commas).take(pixels - values.len()) {
            values.push(
                height(cell).ok_or_else(|| format!("line {number}: `{}` is not a number", excerpt(cell)))?,
            );
        }
    }
    if found == pixels {
        return Ok(values);
    }
    let lengths = lines.map(|(number, line)| (number, cells(line, at_commas).count()));
    let has_rows = lengths.clone().any(|line| line.1 == columns);
    let cause = match lengths.clone().find(|line| has_rows && line.1 != columns) {
        Some((number, length)) => format!("; line {number} has {length}"),
        None if found < pixels => "; it may be cut short".into(),
        None => String::new(),
    };
    Err(format!("it has {found} heights, but its header says {rows} rows of {columns}{cause}"))
}

fn is_separator(c: char) -> bool {
    c.is_ascii_whitespace() || c == ';' || c == '"'
}

fn cells(line: &str, at_commas: bool) -> impl Iterator<Item = &str> {
    let parts = line.split(move |c| is_separator(c) || at_commas && c == ',');
    parts.map(|cell| cell.trim_end_matches(',')).filter(|cell| !cell.is_empty())
}

/// NaN for a word that stands for no data.
fn height(cell: &str) -> Option<f64> {
    let is_gap = || GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell.trim_start_matches(['+', '-'])));
    text::number(cell)
        .or_else(|| text::number(&cell.replace(',', ".")))
        .or_else(|| is_gap().then_some(f64::NAN))
}

fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}
