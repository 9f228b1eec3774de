//! Writes `solution.nc` by the CF conventions, and keeps what other programs have added to it.
//!
//! The count of frames in the header is raised only once a frame is whole, so the file is valid at
//! every moment.

use super::frames::{CHECKSUM, DIMENSIONS, Frames, LINE_FORMAT, MESH_FORMAT};
use super::growing::GrowingFile;
use super::netcdf::{Attribute, COUNT_OFFSET, DOUBLE, Header, Variable, count_bytes};
use super::shared::{self, Task};
use super::xdmf::{Entries, XdmfFile};
use super::{FRAMES, Mark, Staged, XDMF};
use crate::case::{Case, Columns};
use crate::error::Error;
use crate::stepping::{AnySimulation, centres};
use crc32fast::Hasher;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use wavefan_core::Mesh;

/// The attributes that each run writes anew. Any other stays as it is found.
const RENEWED: [&str; 5] = ["header_bytes", "wavefan_format", "wavefan_version", "scheme", "case"];

pub(super) struct Layout<'a> {
    pub case: &'a Case,
    pub columns: &'a Columns,
    pub simulation: &'a AnySimulation,
}

impl Layout<'_> {
    fn is_mesh(&self) -> bool {
        self.simulation.line().is_none()
    }

    fn shapes(&self) -> impl Iterator<Item = (&'static str, &[f64])> {
        let shapes = [("area", self.simulation.area()), ("bed", self.simulation.bed())];
        shapes.into_iter().filter_map(|(name, values)| Some((name, values?)))
    }

    fn variable(&self, name: &str, dimensions: &[u32]) -> Variable {
        let quantity = self.columns.quantity(name);
        let mut attributes = vec![
            Attribute::text("long_name", &quantity.long_name),
            Attribute::text("units", &quantity.units),
        ];
        match name {
            // A custom variable may have the name of an axis that the grid lacks.
            "x" | "y" | "z" | "time" if dimensions.len() == 1 => {
                attributes.push(Attribute::text("axis", &name[..1].to_uppercase()))
            }
            // Unlike a large number, NaN also marks solid cells for readers of the bare bytes.
            _ if self.is_mesh() => attributes.push(Attribute::double("_FillValue", f64::NAN)),
            _ => {}
        }
        Variable { name: name.into(), dimensions: dimensions.into(), attributes, kind: DOUBLE, start: 0 }
    }

    /// The header of this run's file, with all that an `old` one holds besides.
    fn header(&self, records: u32, old: Option<&Frames>) -> Header {
        let notes = [
            ("wavefan_version", env!("CARGO_PKG_VERSION")),
            ("scheme", self.simulation.scheme().method().name()),
            ("case", &self.case.text()),
            ("Conventions", "CF-1.8"),
            ("title", self.case.name()),
            ("source", "wavefan"),
        ];
        let (grids, format) =
            (self.simulation.axes(), if self.is_mesh() { MESH_FORMAT } else { LINE_FORMAT });
        let mut attributes =
            vec![Attribute::integer("header_bytes", 0), Attribute::integer("wavefan_format", format)];
        attributes.extend(self.is_mesh().then(|| Attribute::integer(DIMENSIONS, grids.len() as u32)));
        attributes.extend(notes.map(|(name, text)| Attribute::text(name, text)));
        let axes = old.map_or_else(|| (0..=grids.len() as u32).collect(), |old| old.axes.clone());
        let coordinates = Mesh::AXES.iter().zip(axes[1..].iter().rev()).chain([(&"time", &axes[0])]);
        let mut variables: Vec<Variable> =
            coordinates.map(|(name, &axis)| self.variable(name, &[axis])).collect();
        variables.extend(self.columns.names().iter().map(|name| self.variable(name, &axes)));
        for (name, values) in self.shapes() {
            let mut variable = self.variable(name, &axes[1..]);
            // Numbers that the old file has are copied, and keep its word on them.
            if old.is_none_or(|old| old.header.variable(name).is_none()) {
                let mut summed = Summed { file: io::sink(), checksum: Hasher::new() };
                match self.simulation.shared() {
                    Some(mesh) => {
                        shared::write(mesh, (Task::Bed, &[]), None).map(|own| summed.checksum = own)
                    }
                    None => summed.numbers([values]),
                }
                .expect("a sink takes anything");
                variable.attributes.push(Attribute::integer(CHECKSUM, summed.checksum.finalize()));
            }
            variables.push(variable);
        }
        let lengths =
            grids.iter().zip(Mesh::AXES).rev().map(|(grid, name)| (name.into(), grid.cells() as u32));
        let dimensions = [("time".into(), 0)].into_iter().chain(lengths).collect();
        let is_cdf5 = old.is_some_and(|old| old.header.is_cdf5);
        let mut header = Header { is_cdf5, records, dimensions, attributes, variables };
        if let Some(Frames { header: old, .. }) = old {
            header.dimensions.clone_from(&old.dimensions);
            let kept = old.attributes.iter().filter(|attribute| !RENEWED.contains(&&*attribute.name));
            merge(&mut header.attributes, kept);
            for found in &old.variables {
                let Some(own) = header.variables.iter_mut().find(|own| own.name == found.name) else {
                    header.variables.push(found.clone());
                    continue;
                };
                (own.dimensions, own.kind) = (found.dimensions.clone(), found.kind);
                // A case may have gained its units since.
                let no_unit = Attribute::text("units", "1");
                merge(
                    &mut own.attributes,
                    found.attributes.iter().filter(|&attribute| *attribute != no_unit),
                );
            }
        }
        header.choose_format();
        header.attributes[0] = Attribute::integer("header_bytes", header.encode().len() as u32);
        header.lay_out();
        header
    }

    /// Whether writing the file afresh would lose nothing that was added to its header.
    pub(super) fn covers(&self, old: &Frames) -> bool {
        self.header(0, None) == self.header(0, Some(old))
    }

    /// To a file, which has this `path`.
    fn write(
        &self,
        header: &Header,
        old: Option<&Frames>,
        out: &mut Summed<impl Write + Seek>,
        path: &Path,
    ) -> io::Result<()> {
        out.file.write_all(&header.encode())?;
        let grids = self.simulation.axes();
        grids.iter().try_for_each(|grid| out.numbers([&centres(grid)[..]]))?;
        for variable @ Variable { name, start, .. } in
            header.variables[grids.len()..].iter().filter(|variable| !header.has_records(variable))
        {
            match (old.filter(|old| old.header.variable(name).is_some()), self.simulation.shared()) {
                (Some(old), _) => old.stream(name, 0, |bytes| out.file.write_all(bytes))?,
                (None, Some(mesh)) => {
                    out.file.flush()?;
                    shared::write(mesh, (Task::Bed, &[]), Some((path, *start)))?;
                    out.file.seek(SeekFrom::Start(start + header.bytes_of(variable)))?;
                }
                (None, None) => {
                    let shape = self.shapes().find(|shape| shape.0 == name);
                    super::in_blocks(shape.map(|shape| shape.1), f64::to_be_bytes, |bytes| {
                        out.file.write_all(bytes)
                    })?;
                }
            }
        }
        for (frame, old) in old.iter().flat_map(|old| (0..header.records).map(move |frame| (frame, old))) {
            for variable in header.variables.iter().filter(|variable| header.has_records(variable)) {
                old.stream(&variable.name, frame, |bytes| out.bytes(bytes))?;
            }
        }
        Ok(())
    }
}

fn merge<'a>(own: &mut Vec<Attribute>, found: impl Iterator<Item = &'a Attribute>) {
    for attribute in found {
        match own.iter_mut().find(|own| own.name == attribute.name) {
            Some(own) => own.clone_from(attribute),
            None => own.push(attribute.clone()),
        }
    }
}

/// A file, and the checksum of what has been passed to it.
struct Summed<W> {
    file: W,
    checksum: Hasher,
}

impl<W: Write> Summed<W> {
    fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.checksum.update(bytes);
        self.file.write_all(bytes)
    }

    fn numbers<'a>(&mut self, rows: impl IntoIterator<Item = &'a [f64]>) -> io::Result<()> {
        super::in_blocks(rows, f64::to_be_bytes, |bytes| self.bytes(bytes))
    }
}

/// `solution.nc`, and on a mesh the `solution.xdmf` that points into it.
pub(super) struct SolutionFile {
    file: GrowingFile,
    checksum: Hasher,
    frames: u32,
    is_cdf5: bool,
    pub xdmf: Option<XdmfFile>,
}

impl SolutionFile {
    /// Starts the files in a `folder`, or continues an `old` one after the frames that are marked.
    pub(super) fn open(folder: &Path, layout: &Layout, old: Option<(Frames, Mark)>) -> Result<Self, Error> {
        let Mark { length, mut checksum } = old.as_ref().map_or(Mark::default(), |old| old.1);
        let (path, old, frames) = (&folder.join(FRAMES), old.map(|old| old.0), length as u32);
        let (header, failed) = (layout.header(frames, old.as_ref()), |error| Error::writing(path, &error));
        let times = old
            .as_ref()
            .filter(|_| layout.is_mesh())
            .map_or(Ok(Vec::new()), Frames::times)
            .map_err(failed)?;
        let lay_out = || {
            if old.as_ref().is_some_and(|old| Header { records: frames, ..old.header.clone() } == header) {
                return Ok(());
            }
            Staged::write(path, |file, partial| {
                let mut out = Summed { file, checksum: Hasher::new() };
                layout.write(&header, old.as_ref(), &mut out, partial)?;
                checksum = out.checksum.finalize();
                drop(old);
                Ok(())
            })?
            .commit()
        };
        let xdmf = if layout.is_mesh() {
            let names: Vec<&str> =
                layout.columns.names().iter().copied().chain(layout.shapes().map(|shape| shape.0)).collect();
            let entries = Entries::new(layout.case.name(), layout.simulation.axes(), &header, &names);
            Some(XdmfFile::open(&folder.join(XDMF), entries, &times[..frames as usize], lay_out)?)
        } else {
            lay_out()?;
            None
        };
        let mut file = GrowingFile::open(path, header.file_bytes(), header.encode().len()).map_err(failed)?;
        file.amend(COUNT_OFFSET, &count_bytes(frames.into(), header.is_cdf5)).map_err(failed)?;
        Ok(Self { file, checksum: Hasher::new_with_initial(checksum), frames, is_cdf5: header.is_cdf5, xdmf })
    }

    pub(super) fn append(&mut self, simulation: &AnySimulation, values: &[Vec<f64>]) -> io::Result<()> {
        let (file, mut checksum) = (&mut self.file, self.checksum.clone());
        file.check()?;
        let (end, time, mesh) = (file.length(), [simulation.time()], simulation.shared());
        let rows = [&time[..]].into_iter().chain(values.iter().filter(|_| mesh.is_none()).map(Vec::as_slice));
        let written = super::in_blocks(rows, f64::to_be_bytes, |bytes| {
            checksum.update(bytes);
            file.append(bytes)
        });
        let written = written.and_then(|()| {
            let (Some(mesh), at) = (mesh, file.length()) else { return Ok(()) };
            file.cut(at + 8 * (values.len() * mesh.mesh().cells()) as u64)?;
            checksum.combine(&shared::write(mesh, (Task::Frame, values), Some((file.path(), at)))?);
            Ok(())
        });
        if let Err(error) = written {
            // Giving the space back leaves room for whatever the user does next.
            return file.cut(end).and(Err(error));
        }
        (self.checksum, self.frames) = (checksum, self.frames + 1);
        file.amend(COUNT_OFFSET, &count_bytes(self.frames.into(), self.is_cdf5))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.frames == 0
    }

    /// Puts the frames on disk.
    pub(super) fn sync(&mut self) -> io::Result<Mark> {
        self.file.sync()?;
        Ok(Mark { length: self.frames.into(), checksum: self.checksum.clone().finalize() })
    }
}
