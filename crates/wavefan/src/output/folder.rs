//! The folder of one run, kept so that the run can be resumed whenever it stops.
//!
//! The restart file is the authority: it is replaced only after the frames and gauge readings that
//! it counts are on disk, and whatever the other files hold beyond that is written again.

use super::netcdf::{self, Layout};
use super::restart::{self, Header};
use super::{csv, replace};
use crate::case::Identity;
use crate::error::Error;
use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use wavefan_core::Simulation;

const FINAL: &str = "final.csv";
const FRAMES: &str = "solution.nc";
const GAUGES: &str = "gauges.csv";
const RESTART: &str = "restart.bin";
pub(crate) const PLOT: &str = "plot.png";

/// The longest that a run goes without a checkpoint, unless writing one is slow.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(5);

/// How to treat what a folder already holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Opening {
    /// Start afresh, unless that would replace the results of a different run.
    New,
    Overwrite,
    Resume,
}

pub(crate) struct Folder {
    path: PathBuf,
    variables: Vec<&'static str>,
    header: Header,
    frames: File,
    gauges: Option<BufWriter<File>>,
    /// When the last checkpoint was done, and how long it took.
    saved: (Instant, Duration),
    _lock: Option<File>,
}

/// Whether a run with this identity can use the folder. Otherwise tells what stands in the way.
pub(crate) fn is_free_for(path: &Path, identity: &Identity, opening: Opening) -> Result<(), String> {
    let found = File::open(path.join(RESTART)).ok().and_then(|mut file| restart::read_header(&mut file).ok());
    match found.map(|(header, _)| identity.difference(&header.identity, opening == Opening::Resume)) {
        Some(Some(part)) => Err(format!("the results of a run that differs in its {part}")),
        None if [FINAL, FRAMES, GAUGES, RESTART].iter().any(|name| path.join(name).exists()) => {
            Err("the results of another run".into())
        }
        _ => Ok(()),
    }
}

impl Folder {
    /// Prepares the folder. When resuming, also restores `simulation`. `case` is the case's text.
    pub(crate) fn open(
        path: &Path,
        opening: Opening,
        (identity, case): (Identity, &str),
        (variables, has_gauges): (&[&'static str], bool),
        simulation: &mut Simulation,
        end: f64,
    ) -> Result<Self, Error> {
        if opening != Opening::Resume {
            std::fs::create_dir_all(path).map_err(|error| {
                Error::input(format!("cannot make the folder {}: {error}", path.display()))
            })?;
        }
        let lock = File::open(path).ok();
        if let Some(Err(std::fs::TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Err(Error::input(format!("another run is writing to {}", path.display())));
        }
        let scheme = simulation.scheme().method().name();
        let notes = [("wavefan_version", env!("CARGO_PKG_VERSION")), ("scheme", scheme), ("case", case)];
        let layout = Layout { grid: *simulation.grid(), variables, notes: &notes };
        let mut header = Header { identity, frames: 0, gauge_bytes: 0 };
        let is_free = is_free_for(path, &identity, Opening::New);
        match (opening, &is_free) {
            (Opening::Resume, _) => {
                header = Header { identity, ..restore(path, &identity, &layout, simulation, end)? }
            }
            (Opening::New, Err(found)) => {
                return Err(Error::input(format!(
                    "{} holds {found}; choose another folder, or pass --force to replace them",
                    path.display()
                )));
            }
            _ => {}
        }
        // What a different run left must not pass for this one's if this one stops early.
        if is_free.is_err() {
            for name in [FINAL, PLOT]
                .iter()
                .chain([&FRAMES, &GAUGES].into_iter().filter(|_| opening != Opening::Resume))
            {
                let removed = std::fs::remove_file(path.join(name));
                removed.or_else(|error| {
                    if error.kind() == io::ErrorKind::NotFound {
                        Ok(())
                    } else {
                        Err(Error::writing(&path.join(name), &error))
                    }
                })?;
            }
        }
        let started = Instant::now();
        replace(&path.join(RESTART), |out| restart::write(out, &header, simulation.checkpoint()))?;
        let saved = (Instant::now(), started.elapsed());
        let frames = open_frames(&path.join(FRAMES), &layout, header.frames)?;
        let gauges = has_gauges.then(|| open_gauges(&path.join(GAUGES), variables, header.gauge_bytes));
        let gauges = gauges.transpose().map_err(|error| Error::writing(&path.join(GAUGES), &error))?;
        Ok(Self {
            path: path.into(),
            variables: variables.into(),
            header,
            frames,
            gauges,
            saved,
            _lock: lock,
        })
    }

    /// Whether the initial state has yet to be written.
    pub(crate) fn is_empty(&self) -> bool {
        self.header.frames == 0
    }

    fn failed(&self, name: &str) -> impl Fn(io::Error) -> Error + use<> {
        let path = self.path.join(name);
        move |error| Error::writing(&path, &error)
    }

    pub(crate) fn add_frame(&mut self, time: f64, values: &[Vec<f64>]) -> Result<(), Error> {
        netcdf::append(&mut self.frames, self.header.frames, time, values).map_err(self.failed(FRAMES))?;
        self.header.frames += 1;
        Ok(())
    }

    pub(crate) fn add_reading(&mut self, time: f64, x: f64, state: &[f64]) -> Result<(), Error> {
        let Some(out) = &mut self.gauges else { return Ok(()) };
        csv::row(out, [time, x].iter().chain(state).copied()).map_err(|error| self.failed(GAUGES)(error))
    }

    /// Saves a checkpoint if one is due: at a frame, or after a while, but never for more than a
    /// small share of the run's time.
    pub(crate) fn save_if_due(&mut self, simulation: &Simulation, at_frame: bool) -> Result<(), Error> {
        let (last, cost) = self.saved;
        let wait = if at_frame { 4 * cost } else { CHECKPOINT_INTERVAL.max(20 * cost) };
        if last.elapsed() >= wait { self.save(simulation) } else { Ok(()) }
    }

    pub(crate) fn save(&mut self, simulation: &Simulation) -> Result<(), Error> {
        let (started, failed) = (Instant::now(), self.failed(GAUGES));
        if let Some(out) = &mut self.gauges {
            self.header.gauge_bytes = out
                .stream_position()
                .and_then(|bytes| out.get_ref().sync_data().map(|()| bytes))
                .map_err(failed)?;
        }
        self.frames.sync_data().map_err(self.failed(FRAMES))?;
        replace(&self.path.join(RESTART), |out| restart::write(out, &self.header, simulation.checkpoint()))?;
        self.saved = (Instant::now(), started.elapsed());
        Ok(())
    }

    pub(crate) fn write_final(&self, x: &[f64], values: &[Vec<f64>]) -> Result<(), Error> {
        replace(&self.path.join(FINAL), |out| {
            csv::header(out, &["x"], &self.variables)?;
            (0..x.len()).try_for_each(|cell| {
                csv::row(out, [x[cell]].into_iter().chain(values.iter().map(|row| row[cell])))
            })
        })
    }
}

/// Checks everything that resuming needs, and changes nothing on disk.
fn restore(
    path: &Path,
    identity: &Identity,
    layout: &Layout,
    simulation: &mut Simulation,
    end: f64,
) -> Result<Header, Error> {
    let refuse = |name: &str, cause: &dyn std::fmt::Display| {
        Error::input(format!("cannot resume from {}: {cause}", path.join(name).display()))
    };
    let mut file = File::open(path.join(RESTART)).map_err(|error| refuse(RESTART, &error))?;
    let most = 8 * (wavefan_core::Grid::MAX_CELLS + 16);
    let (header, state) = restart::read(&mut file, most).map_err(|cause| refuse(RESTART, &cause))?;
    if let Some(part) = identity.difference(&header.identity, true) {
        return Err(refuse(RESTART, &format!("the case has changed in its {part}")));
    }
    simulation.restore(&state).map_err(|error| refuse(RESTART, &error))?;
    if simulation.time() > end {
        return Err(refuse(
            RESTART,
            &format!("that run has reached t = {}, past the end time {end}", simulation.time()),
        ));
    }
    if header.frames > 0 {
        File::open(path.join(FRAMES))
            .and_then(|mut file| layout.find_body(&mut file, header.frames))
            .map_err(|error| refuse(FRAMES, &error))?;
    }
    if header.gauge_bytes > 0
        && path.join(GAUGES).metadata().map_or(0, |about| about.len()) < header.gauge_bytes
    {
        return Err(refuse(GAUGES, &"it is missing or cut short"));
    }
    Ok(header)
}

/// Opens the frames' file with its first `frames` frames.
fn open_frames(path: &Path, layout: &Layout, frames: u32) -> Result<File, Error> {
    let failed = |error| Error::writing(path, &error);
    let open = || OpenOptions::new().read(true).write(true).open(path).map_err(failed);
    if frames == 0 {
        replace(path, |out| layout.write_empty(out))?;
    } else if !layout.trim(&mut open()?, frames).map_err(failed)? {
        // The case's text in the header has changed, as it does with the end time.
        let mut old = open()?;
        replace(path, move |out| layout.write_continued(&mut old, frames, out))?;
    }
    open()
}

fn open_gauges(path: &Path, variables: &[&str], bytes: u64) -> io::Result<BufWriter<File>> {
    let mut file = OpenOptions::new().create(true).truncate(false).write(true).open(path)?;
    file.set_len(bytes)?;
    file.seek(SeekFrom::End(0))?;
    let mut out = BufWriter::new(file);
    if bytes == 0 {
        csv::header(&mut out, &["t", "x"], variables)?;
        out.flush()?;
    }
    Ok(out)
}
