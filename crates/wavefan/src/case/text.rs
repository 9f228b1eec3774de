//! Text files, in the encodings and typography that editors and spreadsheets save.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

pub(super) const BACKSLASH_HINT: &str = "; write a path with forward slashes, or on Windows put it in 'single quotes', \
    since a backslash in \"double quotes\" starts an escape";

pub(super) const NOT_PLAIN: &str = "it is not plain text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8";

/// Reads a file of at most `limit` bytes. The error completes "cannot read FILE: ".
pub(super) fn read(path: &Path, limit: u64) -> Result<String, String> {
    let too_large = || format!("it is larger than the limit of {} MiB", limit >> 20);
    let file = std::fs::File::open(path).map_err(|error| error.to_string())?;
    if file.metadata().is_ok_and(|about| about.len() > limit) {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { decode(&bytes) }
}

pub(super) fn decode(bytes: &[u8]) -> Result<String, String> {
    let mut decoded = encodings(bytes).into_iter().map(|encoding| encoding.decode_with_bom_removal(bytes));
    match decoded.find(|(_, is_damaged)| !is_damaged) {
        Some((text, _)) if !text.contains('\0') && !bytes.starts_with(b"PK\x03\x04") => {
            Ok(with_line_feeds(unpadded(&text)).into())
        }
        _ => Err(NOT_PLAIN.into()),
    }
}

/// Those that a file with this start may be in. The first that fits all of it holds.
pub(super) fn encodings(start: &[u8]) -> Vec<&'static Encoding> {
    // In UTF-16, most of the characters that matter here have one zero byte.
    let zeros =
        |offset: usize| start.iter().take(400).skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    match Encoding::for_bom(start) {
        Some((encoding, _)) => vec![encoding],
        None if zeros(1) > zeros(0) => vec![UTF_16LE],
        None if zeros(0) > zeros(1) => vec![UTF_16BE],
        None => vec![UTF_8, WINDOWS_1252],
    }
}

/// 0x1A ends files from old DOS programs.
pub(super) fn unpadded(text: &str) -> &str {
    text.trim_end_matches('\x1a')
}

pub(super) fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') {
        return text.into();
    }
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into()
}

/// Undoes what word processors and input methods do to spaces, minus signs, quotes and digits.
pub(super) fn plain(text: &str) -> String {
    if text.is_ascii() { text.into() } else { text.chars().filter_map(plain_char).collect() }
}

pub(super) fn plain_char(c: char) -> Option<char> {
    match c {
        '\u{a0}' | '\u{2009}' | '\u{202f}' => Some(' '),
        '\u{2212}' | '\u{2013}' => Some('-'),
        '\u{201c}' | '\u{201d}' | '\u{201e}' => Some('"'),
        '\u{feff}' | '\u{200b}' => None,
        '\u{ff0b}'..='\u{ff19}' => char::from_u32(c as u32 - 0xfee0),
        c => Some(c),
    }
}

/// A finite decimal number, also with Fortran's `D` exponent.
pub(super) fn number(text: &str) -> Option<f64> {
    let value = text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse()).ok();
    value.filter(|value: &f64| value.is_finite())
}

/// Tells which of `known` was probably meant, or else lists them.
pub(super) fn suggestion(word: &str, known: &[&str]) -> String {
    let distance = |name: &&&str| strsim::damerau_levenshtein(word, name);
    match known.iter().min_by_key(distance) {
        Some(name)
            if 2 * distance(&name) <= word.len().max(name.len())
                || name.starts_with(word)
                || word.starts_with(*name) =>
        {
            format!("did you mean `{name}`?")
        }
        _ => format!("expected one of: {}", known.join(", ")),
    }
}
