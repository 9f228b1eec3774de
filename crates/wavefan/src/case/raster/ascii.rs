//! ESRI ASCII grids: lines of keys and values, and then the heights row by row from the north.

use super::body::{Body, cells, excerpt, height};
use super::lines::{Lines, Mark, PIECE, is_separator};
use super::source::{Input, UNKNOWN};
use super::{Coordinates, Format, Image};
use crate::case::text;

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

/// Each key with its line and value.
struct Header(Vec<(&'static str, usize, f64)>);

pub(super) fn read(file: &mut dyn Input, start: &[u8]) -> Result<Image, String> {
    for encoding in text::encodings(start) {
        let mut lines = Lines { file, encoding };
        // A fault may come of the wrong encoding, which only the end of the file need show.
        match parse(&mut lines).or_else(|fault| lines.check().and(Err(fault))) {
            Err(fault) if fault == text::NOT_PLAIN => {}
            outcome => return outcome,
        }
    }
    Err(text::NOT_PLAIN.into())
}

fn parse(lines: &mut Lines) -> Result<Image, String> {
    let (header, first_line) = Header::read(lines)?;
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
        format: Format::Ascii(Body::find(lines, first_line, shape)?),
        no_data: header.get("nodata_value").map(|entry| entry.2),
        scaling: [1.0, 0.0],
        coordinates: Coordinates::Unknown,
    })
}

impl Header {
    /// With the number of the first line after it.
    fn read(lines: &mut Lines) -> Result<(Self, usize), String> {
        let (mut header, mut number, mut line, mut goes_on) = (Self(Vec::new()), 1, String::new(), true);
        lines.scan(Mark::default(), |_, next, part| {
            if next > number {
                goes_on = header.take(number, &std::mem::take(&mut line))?;
                number += usize::from(goes_on);
            }
            // The start of a line tells what it is.
            if line.len() < PIECE {
                line.push_str(if line.is_empty() { part.trim_start_matches(is_separator) } else { part });
            }
            Ok(goes_on)
        })?;
        let after = number + usize::from(goes_on && header.take(number, &line)?);
        Ok((header, after))
    }

    /// Whether a line belongs to the header, or to a title above it.
    fn take(&mut self, number: usize, line: &str) -> Result<bool, String> {
        if cells(line, true).next().is_none() {
            return Ok(true);
        }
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
