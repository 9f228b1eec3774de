//! Tables: two columns of numbers, from a program or from delimited text as people really save it.

mod cells;
mod clock;
mod columns;
mod header;
mod names;
mod numbers;
mod request;
mod rows;
mod sheet;
mod units;

use super::document::{Node, Place};
use super::field::Context;
use super::spline::Spline;
use super::terrain::Rasters;
use super::text;
use crate::error::Error;
use crate::{memory, quantity};
use header::Header;
use names::Name;
use request::{Options, Request, Source};
use rows::Rows;
use sheet::Sheet;
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use units::Unit;

const MAX_BYTES: u64 = 256 << 20;

/// What instruments and GIS programs write where they have no value. So is anything beyond 1e30.
const NO_DATA: &[f64] = &[
    99.99, 999.0, 999.9, 999.25, 999.99, 6999.0, 7999.0, 8888.0, 9998.0, 9999.0, 9999.9, 9999.99, 32767.0,
    32768.0, 99999.0, 999_999.0,
];
/// These are markers only with a minus sign.
const NEGATIVE_NO_DATA: &[f64] = &[9.99, 9.999, 99.0, 99.9, 888.0, 901.0, 902.0];

/// A file, the key and the axis that it is read for, and the options.
type Use = (PathBuf, String, String, Options);

/// The tables of one case, each read once however many pieces share it.
#[derive(Default)]
pub(super) struct Tables {
    sheets: RefCell<HashMap<PathBuf, Rc<Sheet>>>,
    splines: RefCell<HashMap<Use, Arc<Spline>>>,
    pub rasters: Rasters,
}

/// The table that `node` asks for, as `key` against `axis`.
pub(super) fn read(node: &Node, key: &str, axis: &str, context: Context) -> Result<Arc<Spline>, Error> {
    let Request { source, place, options } = Request::read(node, key)?;
    let (reading, mut warnings) = (Reading { key, axis, options: &options, context }, Vec::new());
    let (spline, title) = match source {
        Source::Program(points) => {
            let rows = Rows { points: points.to_vec(), lines: (0..points.len()).collect(), is_timed: false };
            let spline = reading.join(rows, "entry", [(1.0, 0.0); 2], &mut warnings);
            (
                Arc::new(spline.map_err(|cause| place.error(format!("cannot use this table: {cause}")))?),
                format!("the table of `{key}`"),
            )
        }
        Source::File(name) => {
            let folder =
                context.folder.ok_or_else(|| place.error("this table is not stored with the run"))?;
            let path = locate(folder, name);
            let entry = (path.clone(), key.into(), axis.into(), options.clone());
            if let Some(spline) = context.tables.splines.borrow().get(&entry) {
                return Ok(spline.clone());
            }
            let sheet = context.tables.sheet(&path, place, name)?;
            let spline =
                reading.interpret(&sheet, &mut warnings).map_err(|cause| unreadable(place, &path, &cause))?;
            let spline = Arc::new(spline);
            context.tables.splines.borrow_mut().insert(entry, spline.clone());
            (spline, path.display().to_string())
        }
    };
    warnings.into_iter().take(10).for_each(|warning| context.warnings.tell(format!("{title}: {warning}")));
    Ok(spline)
}

/// A word processor may have changed the dashes in a name, or they may be the file's own.
pub(super) fn locate(folder: &Path, name: &str) -> PathBuf {
    let [written, plain] = [name, &text::plain(name)].map(|name| folder.join(name));
    if !written.exists() && plain.exists() { plain } else { written }
}

fn unreadable(place: &Place, path: &Path, cause: &str) -> Error {
    place.error(format!("cannot read the table {}: {cause}", path.display()))
}

impl Tables {
    fn sheet(&self, path: &Path, place: &Place, name: &str) -> Result<Rc<Sheet>, Error> {
        if let Some(sheet) = self.sheets.borrow().get(path) {
            return Ok(sheet.clone());
        }
        let what = format!("reading {}", path.display());
        // The bytes, and the text before and after it is tidied.
        memory::require(5 * path.metadata().map_or(0, |about| about.len()).min(MAX_BYTES), &what)?;
        let source = text::read(path, MAX_BYTES).map_err(|cause| {
            let is_windows = !path.exists() && name.contains(|c: char| c == '\\' || c.is_control());
            unreadable(place, path, &format!("{cause}{}", if is_windows { text::BACKSLASH_HINT } else { "" }))
        })?;
        let count = |marks: &[u8]| source.bytes().filter(|byte| marks.contains(byte)).count() as u64;
        let longest = source.split('\n').map(str::len).max().unwrap_or(0) as u64;
        memory::require(2 * source.len() as u64 + 240 * count(b"\n") + 400 * longest, &what)?;
        let sheet = Rc::new(new_sheet(&source));
        self.sheets.borrow_mut().insert(path.into(), sheet.clone());
        Ok(sheet)
    }
}

fn new_sheet(source: &str) -> Sheet {
    Sheet::new(text::plain(source), |cell| cell.starts_with(char::is_alphabetic) && Name::new(cell).is_axis())
}

struct Reading<'a> {
    key: &'a str,
    axis: &'a str,
    options: &'a Options,
    context: Context<'a>,
}

impl Reading<'_> {
    fn interpret(&self, sheet: &Sheet, warnings: &mut Vec<String>) -> Result<Spline, String> {
        if sheet.body.is_empty() {
            return Err(why_empty(sheet));
        }
        let wanted = self.options.columns.each_ref();
        let header = Header::find(sheet, wanted)?;
        let columns = columns::choose((sheet, &header), [self.axis, self.key], wanted, warnings)?;
        let rows = rows::read((sheet, &header), columns, self.options.decimal, warnings)?;
        if rows.is_timed && self.axis != "t" {
            let (line, title) = (rows.lines[0], header.title(columns[0]));
            return Err(format!(
                "line {line}, {title}: this is a date or time, but `{}` is a function of x",
                self.key
            ));
        }
        let conversions = [0, 1].map(|side| {
            if side == 0 && rows.is_timed {
                (1.0, 0.0)
            } else {
                self.conversion((sheet, &header), columns[side], side, warnings)
            }
        });
        let joined = self.join(rows, "line", conversions, warnings);
        joined.map_err(|cause| format!("{cause} ({} is read from {})", self.axis, header.title(columns[0])))
    }

    /// The factor and the offset that the unit of a column calls for. `side` is 0 for x.
    fn conversion(
        &self,
        (sheet, header): (&Sheet, &Header),
        column: usize,
        side: usize,
        warnings: &mut Vec<String>,
    ) -> (f64, f64) {
        let (key, option) = [(self.axis, "x_scale"), (self.key, "scale")][side];
        let scale = self.options.scale(side);
        let (name, si) = (&header.names[column], quantity::si_unit(key));
        let (at, title) = (header.place(), header.title(column));
        if key == "p" && name.is_gauge_pressure() {
            warnings.push(format!(
                "{at}{title} seems to count from the atmosphere, but is used as an absolute pressure"
            ));
        }
        if name.has_factor() && scale.is_none() {
            warnings.push(format!("{at}the power of ten in {title} is ignored; apply it with `{option}`"));
        }
        let Some(written) = name.unit_as(key).filter(|unit| !units::is_none(unit)) else {
            if let Some((line, unit)) = header.unit_elsewhere(sheet, &si).filter(|_| scale.is_none()) {
                warnings.push(format!(
                    "line {line}: the unit `{unit}` is ignored, since the header does not give it to {title}; \
                     convert with `{option}`, or confirm with `{option} = 1`"
                ));
            }
            return (1.0, 0.0);
        };
        let mut warn = |text: String| warnings.push(format!("{at}the unit `{written}` of {title} {text}"));
        let by_hand = format!("convert it with `{option}`");
        match Unit::parse(written) {
            Some(unit) if name.has_subscript(key) => {
                if unit.si == si && !unit.is_si() && scale.is_none() {
                    warn(format!(
                        "may be a subscript, and is ignored; put it in brackets, or confirm with `{option} = 1`"
                    ));
                }
            }
            Some(unit) if unit.si == units::GAUGE_PRESSURE && key == "p" => {}
            Some(unit) if unit.si == si => match scale {
                _ if unit.is_si() => {}
                // The case converts by hand, and must not have it done twice.
                Some(scale) if unit.offset == 0.0 && (scale.abs() / unit.factor - 1.0).abs() < 0.01 => {}
                _ if self.context.is_si => {
                    scale
                        .into_iter()
                        .for_each(|_| warn(format!("is converted to {si}, and `{option}` applies as well")));
                    return (unit.factor, unit.offset);
                }
                Some(_) if unit.offset == 0.0 => {}
                _ => warn(format!("is ignored; to convert it to {si}, set `units = \"SI\"` in [output]")),
            },
            _ if scale.is_some() => {}
            Some(_) => warn(format!("is ignored, and is not a unit of `{key}` as {si} is; {by_hand}")),
            _ => warn(format!("is not known, and is ignored; if need be, {by_hand}")),
        }
        (1.0, 0.0)
    }

    /// Converts and checks the rows, and puts them in order. `item` is the word for one in its source.
    fn join(
        &self,
        Rows { mut points, mut lines, .. }: Rows,
        item: &str,
        conversions: [(f64, f64); 2],
        warnings: &mut Vec<String>,
    ) -> Result<Spline, String> {
        let (axis, mut kept) = (self.axis, 0);
        let values = points.iter().map(|point| point.1);
        warnings.extend(no_data(values).map(|(row, words)| format!("{item} {}: {words}", lines[row])));
        let convert = |side: usize, value: f64| {
            let (factor, offset) = conversions[side];
            times(times(value, factor) + offset, self.options.scale(side).unwrap_or(1.0))
        };
        let moves = || points.windows(2).filter(|pair| pair[0].0 != pair[1].0);
        let is_falling = 2 * moves().filter(|pair| pair[1].0 < pair[0].0).count() > moves().count();
        for row in 0..points.len() {
            let (point, at) = (points[row], |cause: String| format!("{item} {}: {cause}", lines[row]));
            if !(convert(0, point.0).is_finite() && convert(1, point.1).is_finite()) {
                return Err(at(format!("({}, {}) is not finite", convert(0, point.0), convert(1, point.1))));
            }
            match points[..kept] {
                [.., before] if before == point => continue,
                [.., (before, _)] if before != point.0 && (point.0 < before) != is_falling => {
                    let rule = format!("{axis} must keep rising or keep falling");
                    return Err(at(format!("{rule}, but {} follows {before}", point.0)));
                }
                [.., (before, _), _] if before == point.0 => {
                    return Err(at(format!("this is a third value at {axis} = {before}; two make a jump")));
                }
                _ => {}
            }
            (points[kept], lines[kept]) = (point, lines[row]);
            kept += 1;
        }
        points.truncate(kept);
        let is_paired = kept > 4 && points.chunks(2).all(|pair| pair.len() == 2 && pair[0].0 == pair[1].0);
        if is_paired && points[1..].chunks_exact(2).any(|pair| pair[0].1 != pair[1].1) {
            warnings.push(format!(
                "{item} {}: every {axis} has two values, which are read as a jump; does the table mix two series?",
                lines[1]
            ));
        }
        points.iter_mut().for_each(|point| *point = (convert(0, point.0), convert(1, point.1)));
        let (Some(&(first, _)), Some(&(last, _))) = (points.first(), points.last()) else {
            return Err("it has no rows".into());
        };
        if first == last {
            return Err(format!(
                "{item} {}: it needs at least two rows of numbers, at different {axis}",
                lines[0]
            ));
        }
        if first > last {
            points.reverse();
        }
        // Much less than that is used only when the table's unit is not the case's.
        let (span, least) =
            if axis == "x" { (self.context.length(), 0.02) } else { (self.context.end, 0.002) };
        if let Some(share) =
            span.map(|span| span / (last - first).abs()).filter(|&share| 0.0 < share && share < least)
        {
            warnings.push(format!(
                "only {}% of its range of {axis}, {} to {}, is used; is it in the case's unit?",
                crate::digits::digits(100.0 * share, 2),
                first.min(last),
                first.max(last)
            ));
        }
        Ok(Spline::new(points, self.options.join, self.context.grid.filter(|_| axis == "x")))
    }
}

/// Whether `word` is one of those that spaces part in `list`.
fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}

/// Dividing by 1000 turns 1100 mm into the very 1.1 that a clean file has, as multiplying by 0.001 does not.
fn times(value: f64, factor: f64) -> f64 {
    let divisor = factor.recip().round();
    if divisor.abs() > 1.0 && (divisor * factor - 1.0).abs() < 1e-14 {
        value / divisor
    } else {
        value * factor
    }
}

/// The first value that looks like a no-data marker among the others, and words for it.
pub(super) fn no_data(values: impl Iterator<Item = f64> + Clone) -> Option<(usize, String)> {
    let is_marker = |value: f64| {
        NO_DATA.contains(&value.abs()) || NEGATIVE_NO_DATA.contains(&-value) || value.abs() >= 1e30
    };
    let others = values.clone().filter(|&value| !is_marker(value));
    let (low, high) = others
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    let stands_out = |value: f64| {
        if low > high { value < 0.0 } else { value > 2.0 * high.max(0.0) || value < 2.0 * low.min(0.0) }
    };
    let (row, value) = values.enumerate().find(|&(_, value)| is_marker(value) && stands_out(value))?;
    let shown = crate::digits::digits(value, 7);
    Some((row, format!("{shown} looks like a marker for no data, but is used as a value")))
}

/// Names the first line that starts like a row, if there is one.
fn why_empty(sheet: &Sheet) -> String {
    let mut lines = sheet.preamble.iter().filter(|line| !line.is_comment).take(1000);
    let Some(line) = lines.find(|line| {
        sheet.text(line).contains(|c: char| c.is_ascii_digit()) && {
            let start = sheet.text(line).trim_start_matches([' ', '"', '-', '.']);
            start.starts_with(|c: char| c.is_ascii_digit())
                || sheet.cells(line).into_iter().any(sheet::is_value)
        }
    }) else {
        return "it has no rows of numbers".into();
    };
    let delimiter =
        cells::Delimiter::ALL.into_iter().find(|delimiter| delimiter.split(sheet.text(line)).len() > 1);
    let cells = delimiter.map_or(Vec::new(), |delimiter| delimiter.split(sheet.text(line)));
    let cause = match cells.iter().enumerate().find(|(_, cell)| !sheet::is_value(cell)) {
        Some((column, &"")) => format!(", column {}: a value is missing", column + 1),
        Some((column, cell)) => {
            format!(
                ", column {}: `{}` is not a number, a date or a time",
                column + 1,
                cell.chars().take(40).collect::<String>()
            )
        }
        None => ": a row needs two columns".into(),
    };
    format!("line {}{cause}, and no other row has two numbers", line.number)
}

#[cfg(test)]
mod tests;
