//! The lines of an ASCII grid without their comments, decoded a piece at a time.

use super::source::Input;
use crate::case::text;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::io::{Read, SeekFrom};

/// In bytes.
pub(super) const PIECE: usize = 1 << 14;
/// No number has more characters, so a longer word may be parted at a comma.
const LONGEST: usize = 1 << 10;

/// What the first `#` of a line has begun.
#[derive(Clone, Copy, Default, PartialEq)]
enum Hash {
    #[default]
    Absent,
    Comment,
    /// A spreadsheet's `#N/A`.
    Gap,
}

/// The start of a piece, from which reading can go on.
#[derive(Clone, Default)]
pub(super) struct Mark {
    pub offset: u64,
    /// The word that the piece before left unfinished.
    rest: String,
    lines_before: usize,
    hash: Hash,
}

pub(super) struct Lines<'a> {
    pub file: &'a mut dyn Input,
    pub encoding: &'static Encoding,
}

impl Lines<'_> {
    /// Passes on each line with its piece and number, while `visit` asks for more. A line may come in parts.
    pub(super) fn scan(
        &mut self,
        mut mark: Mark,
        mut visit: impl FnMut(&Mark, usize, &str) -> Result<bool, String>,
    ) -> Result<(), String> {
        loop {
            let (mut piece, next) = self.decode(mark.offset)?;
            piece.insert_str(0, &mark.rest);
            let end = if next.is_some() { whole_words(&piece) } else { text::unpadded(&piece).len() };
            let (mut lines_before, mut hash) = (mark.lines_before, mark.hash);
            for (index, part) in text::with_line_feeds(&piece[..end]).split('\n').enumerate() {
                if index > 0 {
                    (lines_before, hash) = (lines_before + 1, Hash::Absent);
                }
                if !visit(&mark, lines_before + 1, uncommented(part, &mut hash))? {
                    return Ok(());
                }
            }
            let Some(offset) = next else { return Ok(()) };
            mark = Mark { offset, rest: piece[end..].into(), lines_before, hash };
        }
    }

    /// Fails unless all of the file is text in this encoding.
    pub(super) fn check(&mut self) -> Result<(), String> {
        self.scan(Mark::default(), |_, _, _| Ok(true))
    }

    /// The piece at `offset`, and the offset of any next one.
    fn decode(&mut self, offset: u64) -> Result<(String, Option<u64>), String> {
        let mut bytes = Vec::with_capacity(PIECE);
        let read = self.file.seek(SeekFrom::Start(offset));
        read.and_then(|_| (&mut *self.file).take(PIECE as u64).read_to_end(&mut bytes))
            .map_err(|error| error.to_string())?;
        let is_last = bytes.len() < PIECE;
        let bytes = if is_last { &bytes[..] } else { whole_characters(&bytes, self.encoding) };
        let piece = if self.encoding.is_ascii_compatible() && bytes.is_ascii() {
            str::from_utf8(bytes).ok().map(String::from)
        } else {
            let decoded = self.encoding.decode_without_bom_handling_and_without_replacement(bytes);
            decoded.map(|piece| text::plain(&piece))
        };
        let piece = piece.filter(|piece| !piece.contains('\0')).ok_or(text::NOT_PLAIN)?;
        Ok((piece, (!is_last).then_some(offset + bytes.len() as u64)))
    }
}

pub(super) fn is_separator(c: char) -> bool {
    c.is_ascii_whitespace() || c == ';' || c == '"'
}

/// Leaves out a last character that may go on in the next piece.
fn whole_characters<'a>(bytes: &'a [u8], encoding: &'static Encoding) -> &'a [u8] {
    let open = match bytes {
        [.., 0xd8..=0xdb] if encoding == UTF_16LE => 2,
        [.., 0xd8..=0xdb, _] if encoding == UTF_16BE => 2,
        [.., 0xc0..=0xff] if encoding == UTF_8 => 1,
        [.., 0xe0..=0xff, _] if encoding == UTF_8 => 2,
        [.., 0xf0..=0xff, _, _] if encoding == UTF_8 => 3,
        _ => 0,
    };
    &bytes[..bytes.len() - open]
}

/// The length of a piece without a last word or line end that may go on in the next.
fn whole_words(piece: &str) -> usize {
    let mut end = piece.trim_end_matches('\r').rfind(is_separator).map_or(0, |place| place + 1);
    if piece.len() - end > LONGEST {
        end += piece[end..].rfind(',').map_or(0, |place| place + 1);
    }
    if piece.len() - end > PIECE { piece.len() } else { end }
}

fn uncommented<'a>(part: &'a str, hash: &mut Hash) -> &'a str {
    match (*hash, part.split_once('#')) {
        (Hash::Comment, _) => "",
        (Hash::Absent, Some((_, after))) if after.starts_with("N/A") => {
            *hash = Hash::Gap;
            part
        }
        (Hash::Absent, Some((before, _))) => {
            *hash = Hash::Comment;
            before
        }
        _ => part,
    }
}
