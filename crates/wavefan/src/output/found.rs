//! Proves that the files in a folder are those of a run, before they are continued or replaced.

use super::frames::Frames;
use super::restart::{Header, Reader, State};
use super::{FINAL, FRAMES, FRONTS, GAUGES, Mark, RESTART, XDMF, csv, fronts, open_regular};
use crate::case::{Case, Domain, Identity, Past, Spec};
use crate::error::{Error, ErrorKind};
use crate::stepping::centres;
use std::io;
use std::path::{Path, PathBuf};
use wavefan_core::{FrontKind, Mesh};

/// The run that asks for a folder.
pub(crate) struct Run<'a> {
    pub case: &'a Case,
    pub spec: &'a Spec,
    pub identity: Identity,
    pub domain: Domain,
    pub end: f64,
    /// Whether several ranks share it, so that none can hold its whole state.
    pub is_shared: bool,
}

impl<'a> Run<'a> {
    pub(crate) fn new(case: &'a Case, spec: &'a Spec) -> Result<Self, Error> {
        let (identity, domain) = (Identity::of(spec)?, spec.domain()?);
        Ok(Self { case, spec, identity, domain, end: spec.schedule()?.end, is_shared: false })
    }

    pub(crate) fn cells(&self) -> usize {
        self.domain.cells()
    }

    pub(super) fn is_mesh(&self) -> bool {
        self.domain.mesh().is_some()
    }

    pub(super) fn gauges(&self) -> usize {
        self.spec.schedule().map_or(0, |schedule| schedule.gauges.len() + schedule.points.len())
    }

    /// The first line of the CSV file with this name.
    pub(super) fn heading(&self, name: &str) -> String {
        let columns = &self.spec.columns;
        match name {
            FINAL => csv::header(&["x"], columns.names()),
            GAUGES => {
                csv::header(&[&["t"], &Mesh::AXES[..self.domain.axes().len()]].concat(), columns.names())
            }
            _ => fronts::columns(columns.variables()).join(",") + "\n",
        }
    }
}

/// A stored run that the one at hand can continue.
pub(super) struct Found {
    /// With a checksum in each mark, whatever its format.
    pub header: Header,
    pub state: State,
    pub time: f64,
    pub frames: Option<Frames>,
    /// The first file that the run needs and that is gone.
    pub missing: Option<Obstacle>,
    pub warning: Option<String>,
}

/// A file, and why it cannot be continued.
pub(super) struct Obstacle(pub PathBuf, pub io::Error);

impl From<Obstacle> for Error {
    fn from(Obstacle(path, cause): Obstacle) -> Self {
        let kind =
            if cause.kind() == io::ErrorKind::OutOfMemory { ErrorKind::Memory } else { ErrorKind::Input };
        Self::new(kind, format!("cannot resume from {}: {cause}", path.display()))
    }
}

fn ensure(holds: bool, otherwise: &str) -> io::Result<()> {
    if holds { Ok(()) } else { Err(io::Error::other(otherwise)) }
}

fn ensure_replaceable(is_own: bool) -> io::Result<()> {
    ensure(is_own, &format!("{CHANGED}. The run would replace it, so move it away first"))
}

const CHANGED: &str = "it is not as the run left it: it has been changed or damaged, or is from another run";
const SURPLUS: &str = "it holds more than the restart file knows of, and that would be lost";

impl Found {
    /// Checks everything that continuing needs, and changes nothing.
    pub(super) fn in_folder(folder: &Path, run: &Run) -> Result<Self, Obstacle> {
        let at = |name| move |cause| Obstacle(folder.join(name), cause);
        let reader = Reader::open(&folder.join(RESTART)).map_err(at(RESTART))?;
        let (header, time, steps) = (reader.header, reader.time, reader.counters.steps);
        let (was_mesh, state) = (reader.is_mesh, reader.state(!run.is_shared).map_err(at(RESTART))?);
        if was_mesh != run.is_mesh() {
            let was = if was_mesh { "two or three dimensions" } else { "one dimension" };
            let cause = format!("it is from a run in {was}, and the case has {}", run.domain.axes().len());
            return Err(at(RESTART)(io::Error::other(cause)));
        }
        let mut found = Self { header, state, time, frames: None, missing: None, warning: None };
        found.check_case(run).map_err(at(RESTART))?;
        for name in [FRAMES, GAUGES, FRONTS, if was_mesh { XDMF } else { FINAL }] {
            let path = &folder.join(name);
            let (outcome, is_needed) = match name {
                FRAMES => (found.check_frames(path, run), header.frames.length > 0),
                GAUGES => (found.check_gauges(path, run, steps), header.logs[0].length > 0),
                FRONTS => (found.check_fronts(path, run), header.logs[1].length > 0),
                XDMF => (found.check_xdmf(path), false),
                _ => (found.check_final(path, run), false),
            };
            match outcome {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {
                    let missing = is_needed.then(|| at(name)(io::Error::other("it is missing")));
                    found.missing = found.missing.or(missing);
                }
                outcome => outcome.map_err(at(name))?,
            }
        }
        Ok(found)
    }

    fn check_case(&mut self, run: &Run) -> io::Result<()> {
        let (stored, time) = (self.header.identity, self.time);
        if let Some(part) = run.identity.difference(&stored, true) {
            return Err(io::Error::other(format!("the case has changed in its {part}")));
        }
        ensure(time <= run.end, &format!("that run has reached t = {time}, past the end time {}", run.end))?;
        let [old, new] = [stored, run.identity].map(|identity| identity.0[Identity::BOUNDARIES]);
        let is_same = match self.header.seal {
            None => old == new || old == Identity::boundaries_until(run.spec, time),
            Some(seal) => {
                let [definition, values] = Past::new(run.spec, seal.span).before(time);
                if definition == seal.past[0] && values != seal.past[1] {
                    self.warning = Some(format!(
                        "a boundary's later rows bend its curve a little before t = {time}, where the run continues; \
                         with join = \"linear\" they would not"
                    ));
                }
                definition == seal.past[0] || values == seal.past[1]
            }
        };
        let part = if run.spec.pistons.is_empty() { "boundaries" } else { "boundaries or pistons" };
        ensure(
            is_same,
            &format!("the case has changed in its {part} before t = {time}, which that run has reached"),
        )
    }

    fn is_closed(&self) -> bool {
        self.header.seal.is_some_and(|seal| seal.is_closed)
    }

    fn check_frames(&mut self, path: &Path, run: &Run) -> io::Result<()> {
        let (frames, columns) = (Frames::open(path)?, run.spec.columns.names());
        let count = self.header.frames.length as u32;
        let is_there = |name: &&str| frames.on_cells(true).any(|variable| variable.name == *name);
        ensure(
            frames.shape == run.domain.shape() && columns.iter().all(is_there) && frames.has_own_shape()?,
            CHANGED,
        )?;
        ensure(frames.count >= count, "it is cut short, or is from another run")?;
        let checksum = frames.checksum(columns, count)?;
        let times = frames.times()?;
        let (kept, surplus) = times.split_at(count as usize);
        if self.header.seal.is_some() && count > 0 {
            ensure(checksum == self.header.frames.checksum, CHANGED)?;
        } else {
            // Without a checksum, the file must at least tell of this case.
            let coordinates = frames.axis_names().iter().map(|name| frames.numbers(name, 0));
            let coordinates = coordinates.collect::<io::Result<Vec<_>>>()?;
            let told = frames.attribute("case").and_then(|text| Case::recall(text, Some(run.case)));
            let told = told.and_then(|spec| Identity::of(&spec).ok());
            let fits = told.is_none_or(|told| told.difference(&run.identity, true).is_none())
                && run.domain.axes().iter().map(centres).eq(coordinates)
                && kept.is_sorted()
                && kept.iter().all(|time| (0.0..=self.time).contains(time));
            ensure(fits, CHANGED)?;
        }
        ensure(surplus.is_empty() || !self.is_closed(), SURPLUS)?;
        let is_added = |name: &str| name != "time" && !columns.contains(&name);
        let variables = frames.header.variables.iter();
        if let Some(added) = variables
            .filter(|variable| frames.header.has_records(variable))
            .find(|variable| is_added(&variable.name))
        {
            return Err(io::Error::other(format!(
                "another program has added `{}` to each frame, and the run cannot continue that variable",
                added.name
            )));
        }
        (self.header.frames.checksum, self.frames) = (checksum, Some(frames));
        Ok(())
    }

    fn check_gauges(&mut self, path: &Path, run: &Run, steps: u64) -> io::Result<()> {
        let gauges = run.gauges() as u64;
        if gauges == 0 {
            return Ok(());
        }
        let rows = gauges.saturating_mul(steps.saturating_add(1));
        self.header.logs[0] =
            self.check_log(path, [&run.heading(GAUGES), ""], self.header.logs[0], Some(rows))?;
        Ok(())
    }

    fn check_fronts(&self, path: &Path, run: &Run) -> io::Result<()> {
        if !run.spec.is_tracking() {
            return Ok(());
        }
        let letters = fronts::KINDS.map(FrontKind::name).concat();
        self.check_log(path, [&run.heading(FRONTS), &letters], self.header.logs[1], None).map(drop)
    }

    /// Checks a file that gains rows, and gives its mark with the checksum. Format 1 knows it by its `rows`.
    fn check_log(
        &self,
        path: &Path,
        [heading, letters]: [&str; 2],
        Mark { length, checksum }: Mark,
        rows: Option<u64>,
    ) -> io::Result<Mark> {
        let file = open_regular(path)?;
        let kept = csv::survey(&file, heading, letters, length)?;
        let is_own = match self.header.seal {
            Some(_) => kept.mark.checksum == checksum,
            None => kept.ends_a_line && kept.rows == rows,
        };
        ensure(length == 0 || kept.mark.length == length && is_own, CHANGED)?;
        let surplus = csv::survey(&file, if length == 0 { heading } else { "" }, letters, u64::MAX)?;
        ensure(surplus.mark.length == 0 || surplus.rows.is_some() && !self.is_closed(), SURPLUS)?;
        Ok(kept.mark)
    }

    fn check_final(&self, path: &Path, run: &Run) -> io::Result<()> {
        let found = csv::survey(&open_regular(path)?, &run.heading(FINAL), "", u64::MAX)?;
        let is_own = match self.header.seal {
            Some(seal) => seal.last == Some(found.mark.checksum),
            None => found.rows == Some(run.cells() as u64),
        };
        ensure_replaceable(is_own)
    }

    /// That of a killed run has no checksum, and is written anew.
    fn check_xdmf(&self, path: &Path) -> io::Result<()> {
        let found = csv::survey(&open_regular(path)?, "", "", u64::MAX)?.mark.checksum;
        ensure_replaceable(self.header.seal.and_then(|seal| seal.last).is_none_or(|own| own == found))
    }
}
