//! Writes `solution.xdmf`, which tells ParaView and VTK where in `solution.nc` each frame's cells lie.
//!
//! A frame's entry takes the place of the closing tags and brings them along, so the file is whole after
//! each frame, and is never written again from its start.

use super::growing::GrowingFile;
use super::netcdf::Header;
use super::{FRAMES, Staged};
use crate::error::Error;
use crc32fast::Hasher;
use std::io::{self, Write};
use std::path::Path;
use wavefan_core::Grid;

const CLOSING: &str = "</Grid>\n</Domain>\n</Xdmf>\n";
const DOUBLES: &str = r#"NumberType="Float" Precision="8""#;

/// What the entries of all frames have in common.
pub(super) struct Entries {
    title: String,
    grid: String,
    /// The cells along z, y and x.
    shape: String,
    /// Each variable's name, its place in the first frame, and the bytes from there to the next.
    variables: Vec<(String, u64, u64)>,
}

impl Entries {
    /// For those of `names` that the `header` has.
    pub(super) fn new(title: &str, axes: &[Grid], header: &Header, names: &[&str]) -> Self {
        let mut spans: Vec<(usize, f64, f64)> = axes
            .iter()
            .map(|axis| (axis.cells(), axis.face(0), axis.face(axis.cells()) - axis.face(0)))
            .map(|(cells, start, length)| (cells, start, length / cells as f64))
            .collect();
        // VTK would turn a flat grid into the plane of y and z, so a plane is one cell thick.
        if let [x, y] = spans[..] {
            spans.push((1, -0.5 * x.2.min(y.2), x.2.min(y.2)));
        }
        let list = |item: fn(&(usize, f64, f64)) -> String| {
            spans.iter().rev().map(item).collect::<Vec<_>>().join(" ")
        };
        let triple =
            |numbers| format!(r#"<DataItem Format="XML" {DOUBLES} Dimensions="3">{numbers}</DataItem>"#);
        let grid = format!(
            "  <Topology TopologyType=\"3DCoRectMesh\" Dimensions=\"{}\"/>\n  \
             <Geometry GeometryType=\"ORIGIN_DXDYDZ\">\n    {}\n    {}\n  </Geometry>\n",
            list(|span| (span.0 + 1).to_string()),
            triple(list(|span| format!("{:?}", span.1))),
            triple(list(|span| format!("{:?}", span.2))),
        );
        let variables = names.iter().filter_map(|name| header.variable(name)).map(|variable| {
            let stride = if header.has_records(variable) { header.record_bytes() } else { 0 };
            (escaped(&variable.name), variable.start, stride)
        });
        Self {
            title: escaped(title),
            grid,
            shape: list(|span| span.0.to_string()),
            variables: variables.collect(),
        }
    }

    fn opening(&self) -> String {
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"2.0\">\n<Domain>\n\
             <Grid Name=\"{}\" GridType=\"Collection\" CollectionType=\"Temporal\">\n",
            self.title
        )
    }

    fn entry(&self, frame: u64, time: f64) -> String {
        let Self { title, grid, shape, .. } = self;
        let mut text =
            format!("<Grid Name=\"{title}\" GridType=\"Uniform\">\n  <Time Value=\"{time:?}\"/>\n{grid}");
        for (name, start, stride) in &self.variables {
            text += &format!(
                "  <Attribute Name=\"{name}\" Center=\"Cell\"><DataItem Format=\"Binary\" Endian=\"Big\" {DOUBLES} \
                 Dimensions=\"{shape}\" Seek=\"{}\">{FRAMES}</DataItem></Attribute>\n",
                start + frame * stride
            );
        }
        text + "</Grid>\n"
    }
}

/// Text for an attribute. What XML cannot hold at all becomes U+FFFD.
fn escaped(text: &str) -> String {
    let each = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\t' | '\n' | '\r' => format!("&#{};", u32::from(letter)),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.into(),
        _ => letter.into(),
    };
    text.chars().map(each).collect()
}

pub(super) struct XdmfFile {
    file: GrowingFile,
    entries: Entries,
    frames: u64,
    /// Of all before the closing tags.
    checksum: Hasher,
}

impl XdmfFile {
    /// Starts the file with frames at these `times`. It replaces an old one only once `prepare` has made
    /// `solution.nc` fit it.
    pub(super) fn open(
        path: &Path,
        entries: Entries,
        times: &[f64],
        prepare: impl FnOnce() -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let (mut checksum, mut length) = (Hasher::new(), CLOSING.len());
        let staged = Staged::write(path, |out, _| {
            let frames = (0..).zip(times).map(|(frame, &time)| entries.entry(frame, time));
            for text in [entries.opening()].into_iter().chain(frames) {
                checksum.update(text.as_bytes());
                length += text.len();
                out.write_all(text.as_bytes())?;
            }
            out.write_all(CLOSING.as_bytes())
        })?;
        prepare()?;
        staged.commit()?;
        let file = GrowingFile::open(path, length as u64, 0).map_err(|error| Error::writing(path, &error))?;
        Ok(Self { file, entries, frames: times.len() as u64, checksum })
    }

    pub(super) fn append(&mut self, time: f64) -> io::Result<()> {
        let (entry, end) = (self.entries.entry(self.frames, time), self.file.length());
        // Blanks claim the room first, so that a full disk leaves the file whole.
        self.file.check()?;
        if let Err(error) = self.file.append(&vec![b' '; entry.len()]) {
            return self.file.cut(end).and(Err(error));
        }
        self.file.overwrite(end - CLOSING.len() as u64, [&entry, CLOSING].concat().as_bytes())?;
        self.checksum.update(entry.as_bytes());
        self.frames += 1;
        Ok(())
    }

    /// Puts the file on disk, and gives its checksum.
    pub(super) fn sync(&mut self) -> io::Result<u32> {
        let mut checksum = self.checksum.clone();
        checksum.update(CLOSING.as_bytes());
        self.file.sync().map(|()| checksum.finalize())
    }
}
