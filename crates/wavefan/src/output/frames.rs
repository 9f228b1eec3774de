//! Reads `solution.nc`, wherever in the file its variables lie.

use super::netcdf::{self, DOUBLE, Header, Variable};
use crc32fast::Hasher;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use wavefan_core::Mesh;

/// The versions of the format on a line and on a mesh.
pub(super) const LINE_FORMAT: u32 = 2;
pub(super) const MESH_FORMAT: u32 = 3;

/// The attribute that counts the axes of a mesh.
pub(super) const DIMENSIONS: &str = "wavefan_dimensions";

/// The attribute of `area` and `bed` that holds the CRC-32 of their numbers.
pub(super) const CHECKSUM: &str = "wavefan_crc32";

pub(super) struct Frames {
    file: File,
    pub header: Header,
    /// The cells along x, and along any y and z.
    pub shape: Vec<usize>,
    /// The indices of a frame's dimensions: `time`, any `z` and `y`, and `x`.
    pub axes: Vec<u32>,
    /// How many frames are whole.
    pub count: u32,
}

impl Frames {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = super::open_regular(path)?;
        let header = Header::read(BufReader::new(&file))?;
        let foreign = || io::Error::other("it does not hold the results of a run, or is damaged");
        let integer = |name| netcdf::integer_of(&header.attributes, name).ok_or_else(foreign);
        let names = match integer("wavefan_format")? {
            ..=LINE_FORMAT => &Mesh::AXES[..1],
            MESH_FORMAT => &Mesh::AXES[..integer(DIMENSIONS)?.clamp(2, 3) as usize],
            _ => return Err(io::Error::other("it is damaged, or has a format from a later wavefan")),
        };
        let axis = |name, has_records| {
            let variable = header.variable(name).filter(|variable| variable.kind == DOUBLE)?;
            let &[dimension] = &variable.dimensions[..] else { return None };
            (header.has_records(variable) == has_records).then_some(dimension)
        };
        if axis("time", false).is_some() {
            return Err(io::Error::other(
                "it has been saved again with a fixed number of frames; make `time` unlimited",
            ));
        }
        let axes = [axis("time", true)].into_iter().chain(names.iter().rev().map(|name| axis(name, false)));
        let axes: Vec<u32> = axes.collect::<Option<_>>().ok_or_else(foreign)?;
        let (length, mut count) = (file.metadata()?.len(), u64::from(header.records));
        for variable in &header.variables {
            match length.checked_sub(variable.start.saturating_add(header.bytes_of(variable))) {
                None if !header.has_records(variable) => return Err(io::Error::other("it is cut short")),
                None => count = 0,
                Some(rest) if header.has_records(variable) => {
                    count = count.min(1 + rest / header.record_bytes())
                }
                Some(_) => {}
            }
        }
        let shape = axes[1..].iter().rev().map(|&axis| header.dimensions[axis as usize].1 as usize).collect();
        Ok(Self { file, shape, axes, count: count as u32, header })
    }

    /// The names of the axes, from x on.
    pub(super) fn axis_names(&self) -> &'static [&'static str] {
        &Mesh::AXES[..self.shape.len()]
    }

    /// The variables that have a number for each cell: in each frame, or once.
    pub(super) fn on_cells(&self, in_each_frame: bool) -> impl Iterator<Item = &Variable> {
        let dimensions = &self.axes[usize::from(!in_each_frame)..];
        self.header
            .variables
            .iter()
            .filter(move |variable| variable.kind == DOUBLE && variable.dimensions == dimensions)
    }

    /// Passes on the bytes of a variable in parts. `frame` counts only if the variable has frames.
    pub(super) fn stream(
        &self,
        name: &str,
        frame: u32,
        take: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        self.stream_part(name, frame, 0..u64::MAX, take)
    }

    /// The same for those of these `bytes` that it has.
    fn stream_part(
        &self,
        name: &str,
        frame: u32,
        bytes: Range<u64>,
        mut take: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let variable = self
            .header
            .variable(name)
            .ok_or_else(|| io::Error::other(format!("it has no variable `{name}`")))?;
        let skipped =
            if self.header.has_records(variable) { u64::from(frame) * self.header.record_bytes() } else { 0 };
        (&self.file).seek(SeekFrom::Start(variable.start + skipped + bytes.start))?;
        let mut left = self.header.bytes_of(variable).min(bytes.end).saturating_sub(bytes.start);
        let mut buffer = vec![0; left.min(1 << 16) as usize];
        while left > 0 {
            let part = &mut buffer[..left.min(1 << 16) as usize];
            (&self.file).read_exact(part)?;
            take(part)?;
            left -= part.len() as u64;
        }
        Ok(())
    }

    pub(super) fn numbers(&self, name: &str, frame: u32) -> io::Result<Vec<f64>> {
        let bytes = self.header.variable(name).map_or(0, |variable| self.header.bytes_of(variable));
        self.part(name, frame, 0..bytes as usize / 8)
    }

    pub(super) fn part(&self, name: &str, frame: u32, cells: Range<usize>) -> io::Result<Vec<f64>> {
        let mut numbers = Vec::with_capacity(cells.len());
        self.stream_part(name, frame, 8 * cells.start as u64..8 * cells.end as u64, |bytes| {
            numbers.extend(bytes.as_chunks().0.iter().map(|&number| f64::from_be_bytes(number)));
            Ok(())
        })?;
        Ok(numbers)
    }

    pub(super) fn times(&self) -> io::Result<Vec<f64>> {
        (0..self.count).map(|frame| Ok(self.numbers("time", frame)?[0])).collect()
    }

    /// The checksum of the axes, and of `time` and these columns in the first `count` frames.
    pub(super) fn checksum(&self, columns: &[&str], count: u32) -> io::Result<u32> {
        let frames =
            (0..count).flat_map(|frame| ["time"].iter().chain(columns).map(move |&name| (name, frame)));
        self.checksum_of(self.axis_names().iter().map(|&name| (name, 0)).chain(frames))
    }

    /// Whether the area or bed has the numbers that it was written with.
    pub(super) fn has_own_shape(&self) -> io::Result<bool> {
        for variable in ["area", "bed"].iter().filter_map(|name| self.header.variable(name)) {
            if let Some(told) = netcdf::integer_of(&variable.attributes, CHECKSUM)
                && self.checksum_of([(&*variable.name, 0)].into_iter())? != told
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn checksum_of<'a>(&self, parts: impl Iterator<Item = (&'a str, u32)>) -> io::Result<u32> {
        let mut checksum = Hasher::new();
        for (name, frame) in parts {
            self.stream(name, frame, |bytes| {
                checksum.update(bytes);
                Ok(())
            })?;
        }
        Ok(checksum.finalize())
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&str> {
        netcdf::text_of(&self.header.attributes, name)
    }
}
