//! The folder of one run, kept so that the run can be resumed whenever it stops.
//!
//! The restart file is the authority: it is replaced only after the frames, gauge readings and
//! fronts that it counts are on disk, and whatever a killed run wrote beyond that is written again.

use super::claim::{Claim, Destination, Opening, identity_in};
use super::found::{Found, Obstacle, Run};
use super::growing::GrowingFile;
use super::restart::{self, Header, Seal};
use super::solution::{Layout, SolutionFile};
use super::{
    FINAL, FRAMES, FRONTS, GAUGES, LOGS, Mark, PARTIAL, PLOTS, RESTART, Staged, XDMF, csv, fronts, shared,
};
use crate::case::Past;
use crate::error::Error;
use crate::fronts::FrontRow;
use crate::stepping::AnySimulation;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tempfile::TempDir;
use wavefan_core::internal::UNSTARTED_MESH;

/// The longest that a run goes without a checkpoint, unless writing one is slow.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(5);

const DRAFT: &str = "repeat";

pub(crate) struct Folder {
    pub path: PathBuf,
    /// Whether a stored run goes on although no one asked to resume it.
    pub continues_unasked: bool,
    checkpoints: Checkpoints,
    frames: SolutionFile,
    /// Those of [`LOGS`] that the run writes.
    logs: [Option<csv::Writer<GrowingFile>>; 2],
    /// The files of a run that is being extended, which stay until it has saved something newer.
    outdated: Vec<&'static str>,
    /// Where a finished run is repeated, so that it stays whole until the repeat is.
    draft: Option<TempDir>,
    _lock: Option<File>,
}

struct Checkpoints {
    path: PathBuf,
    header: Header,
    past: Past,
    /// When the last one was done, and how long it took.
    saved: (Instant, Duration),
}

impl Checkpoints {
    fn save(
        &mut self,
        simulation: &AnySimulation,
        started: Instant,
        last: Option<u32>,
        is_closed: bool,
    ) -> Result<(), Error> {
        self.header.seal =
            Some(Seal { last, is_closed, span: self.past.span, past: self.past.before(simulation.time()) });
        Staged::write(&self.path, |out, path| restart::write((out, path), &self.header, simulation))?
            .commit()?;
        self.saved = (Instant::now(), started.elapsed());
        Ok(())
    }
}

impl Folder {
    /// Prepares the folder. If it holds this run to continue, also restores `simulation`.
    pub(crate) fn open(
        destination: &Destination,
        run: &Run,
        simulation: &mut AnySimulation,
    ) -> Result<Self, Error> {
        let Claim { path, mut found, lock } = destination.claim(run, true)?;
        simulation.shared().map_or(Ok(()), |mesh| shared::check_sight(mesh, &path))?;
        let (is_unasked, mut is_repeat) = (destination.opening == Opening::New, false);
        if let Some(stored) = found.as_mut().filter(|_| is_unasked) {
            let layout = Layout { case: run.case, columns: &run.spec.columns, simulation };
            if can_be_repeated(stored, &path, run, &layout) {
                is_repeat = stored.time == run.end;
                found = None;
            } else if let Some(missing) = stored.missing.take() {
                return Err(missing.into());
            }
        }
        if let Some(found) = &mut found {
            restore(simulation, found, &path)?;
            found.warning.take().into_iter().for_each(|warning| run.case.warnings.tell(warning));
            if is_unasked {
                let how = if found.time < run.end { "is continued from" } else { "is kept, and has reached" };
                let (shown, time) = (path.display(), found.time);
                run.case.warnings.tell(format!("the run in {shown} {how} t = {time}; --force starts afresh"));
            }
        }

        // What an earlier run left must not pass for this one's if this one stops early.
        let is_complete = found.as_ref().is_some_and(|found| found.time == run.end);
        let last = found.as_ref().and_then(|found| found.header.seal?.last).filter(|_| !run.is_mesh());
        let is_other = identity_in(&path).map_or(!is_unasked, |stored| stored != run.identity);
        let is_forced = destination.opening == Opening::Overwrite;
        // The pointers into the frames go before the frames do.
        let stale = [
            (&[FINAL][..], if run.is_mesh() { is_forced } else { last.is_none() || !is_complete }),
            (&[XDMF], if run.is_mesh() { found.is_none() } else { is_forced }),
            (&[FRAMES, GAUGES, FRONTS], found.is_none()),
            (&PLOTS, is_other),
        ];
        let stale =
            stale.iter().filter(|stale| stale.1 && !is_repeat).flat_map(|stale| stale.0.iter().copied());
        let (outdated, stale) = if last.is_some() || run.is_mesh() && found.is_some() {
            (stale.collect(), Vec::new())
        } else {
            (Vec::new(), stale.collect())
        };
        clear(&path, partial_files(&path).iter().map(String::as_str).chain(stale))?;
        let draft = is_repeat
            .then(|| tempfile::Builder::new().prefix(&format!("{DRAFT}.")).suffix(PARTIAL).tempdir_in(&path));
        let draft = draft.transpose().map_err(|error| Error::writing(&path, &error))?;
        let inside = draft.as_ref().map_or(&*path, TempDir::path);

        let marks = found.as_ref().map(|found| (found.header.frames, found.header.logs)).unwrap_or_default();
        let mut checkpoints = Checkpoints {
            path: inside.join(RESTART),
            header: Header { identity: run.identity, frames: marks.0, logs: marks.1, seal: None },
            past: Past::new(run.spec, run.end),
            saved: (Instant::now(), Duration::ZERO),
        };
        checkpoints.save(simulation, Instant::now(), last, false)?;
        let continues_unasked = is_unasked && found.is_some();
        let layout = Layout { case: run.case, columns: &run.spec.columns, simulation };
        let old = found.and_then(|found| found.frames).map(|frames| (frames, marks.0));
        let frames = SolutionFile::open(inside, &layout, old)?;
        let mut logs = [None, None];
        let is_written = [run.gauges() > 0, simulation.is_tracking()];
        for index in (0..LOGS.len()).filter(|&index| is_written[index]) {
            let (name, mark) = (LOGS[index], marks.1[index]);
            let file = GrowingFile::open(&inside.join(name), mark.length, 0).map_err(failed(&path, name))?;
            logs[index] = Some(csv::Writer::new(file, &run.heading(name), mark));
        }
        Ok(Self { path, continues_unasked, checkpoints, frames, logs, outdated, draft, _lock: lock })
    }

    /// Whether the initial state has yet to be written.
    pub(crate) fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    pub(crate) fn add_frame(&mut self, simulation: &AnySimulation, values: &[Vec<f64>]) -> Result<(), Error> {
        let (started, time) = (Instant::now(), simulation.time());
        self.frames.append(simulation, values).map_err(failed(&self.path, FRAMES))?;
        let Some(xdmf) = &mut self.frames.xdmf else { return Ok(()) };
        // A checkpoint costs a frame at least, which the first of a mesh is too short to show.
        self.checkpoints.saved.1 = self.checkpoints.saved.1.max(started.elapsed());
        xdmf.append(time).map_err(failed(&self.path, XDMF))
    }

    pub(crate) fn add_reading(&mut self, time: f64, place: &[f64], state: &[f64]) -> Result<(), Error> {
        let Some(out) = &mut self.logs[0] else { return Ok(()) };
        out.row(&[&[time], place, state].concat()).map_err(failed(&self.path, GAUGES))
    }

    pub(crate) fn add_front(&mut self, row: &FrontRow) -> Result<(), Error> {
        let Some(out) = &mut self.logs[1] else { return Ok(()) };
        fronts::write(out, row).map_err(failed(&self.path, FRONTS))
    }

    /// Saves a checkpoint if one is due: at a frame, or after a while, but never for more than a
    /// small share of the run's time.
    pub(crate) fn save_if_due(&mut self, simulation: &AnySimulation, at_frame: bool) -> Result<(), Error> {
        let (last, cost) = self.checkpoints.saved;
        let pause = if simulation.line().is_some() { 4 } else { 20 };
        let wait = if at_frame { pause * cost } else { CHECKPOINT_INTERVAL.max(20 * cost) };
        if last.elapsed() >= wait && self.draft.is_none() {
            self.save(simulation, None, false)
        } else {
            Ok(())
        }
    }

    fn save(
        &mut self,
        simulation: &AnySimulation,
        mut last: Option<u32>,
        is_closed: bool,
    ) -> Result<(), Error> {
        let started = Instant::now();
        for (index, out) in self.logs.iter_mut().enumerate() {
            let Some(out) = out else { continue };
            let mark = out.flush().and_then(|mark| out.file.sync().map(|()| mark));
            self.checkpoints.header.logs[index] = mark.map_err(failed(&self.path, LOGS[index]))?;
        }
        self.checkpoints.header.frames = self.frames.sync().map_err(failed(&self.path, FRAMES))?;
        if let Some(xdmf) = self.frames.xdmf.as_mut().filter(|_| is_closed) {
            last = Some(xdmf.sync().map_err(failed(&self.path, XDMF))?);
        }
        clear(&self.path, self.outdated.drain(..))?;
        self.checkpoints.save(simulation, started, last, is_closed)
    }

    /// Ends a run that has not reached its end time, and says what the folder now holds.
    pub(crate) fn stop(&mut self, simulation: &AnySimulation) -> Result<String, Error> {
        if self.draft.is_some() {
            return Ok(format!("the finished run in {} is kept", self.path.display()));
        }
        self.save(simulation, None, true)?;
        Ok(format!("the same command, or --resume, continues the run in {}", self.path.display()))
    }

    pub(crate) fn finish(
        &mut self,
        run: &Run,
        simulation: &AnySimulation,
        values: &[Vec<f64>],
    ) -> Result<(), Error> {
        if run.is_mesh() {
            self.save(simulation, None, true)?;
        } else {
            self.save_with_final(run, simulation, values)?;
        }
        let Some(draft) = self.draft.take() else { return Ok(()) };
        let mut names = [FRAMES, XDMF, GAUGES, FRONTS, RESTART, FINAL]
            .into_iter()
            .filter(|name| draft.path().join(name).exists());
        names.try_for_each(|name| {
            std::fs::rename(draft.path().join(name), self.path.join(name)).map_err(failed(&self.path, name))
        })
    }

    fn save_with_final(
        &mut self,
        run: &Run,
        simulation: &AnySimulation,
        values: &[Vec<f64>],
    ) -> Result<(), Error> {
        let (mut mark, grid) = (Mark::default(), run.domain.line()?);
        let staged = Staged::write(&self.checkpoints.path.with_file_name(FINAL), |file, _| {
            let mut out = csv::Writer::new(file, &run.heading(FINAL), mark);
            let mut row = vec![0.0; 1 + values.len()];
            for cell in 0..grid.cells() {
                row[0] = grid.centre(cell);
                for column in 0..values.len() {
                    row[1 + column] = values[column][cell];
                }
                out.row(&row)?;
            }
            out.flush().map(|written| mark = written)
        });
        // The checkpoint comes first, so that it never lacks the checksum of a file that is there.
        let kept = self
            .checkpoints
            .header
            .seal
            .and_then(|seal| seal.last)
            .filter(|_| !self.outdated.contains(&FINAL));
        self.save(simulation, if staged.is_ok() { Some(mark.checksum) } else { kept }, true)?;
        staged?.commit()
    }
}

fn failed<'a>(folder: &'a Path, name: &'a str) -> impl Fn(io::Error) -> Error + 'a {
    move |error| Error::writing(&folder.join(name), &error)
}

/// Whether starting afresh would give all that the folder holds, and waste no unfinished work.
fn can_be_repeated(found: &Found, folder: &Path, run: &Run, layout: &Layout) -> bool {
    let is_done =
        found.time == run.end && (run.is_mesh() || folder.join(FINAL).exists() || found.missing.is_some());
    let is_as_written = |frames: &super::frames::Frames| {
        let is_on_schedule = || {
            let times = frames.times().ok().zip(run.spec.schedule().ok());
            times.is_some_and(|(times, schedule)| schedule.frames().eq(times))
        };
        layout.covers(frames) && (found.time == 0.0 || is_on_schedule())
    };
    (is_done || found.time == 0.0) && found.frames.as_ref().is_none_or(is_as_written)
}

fn restore(simulation: &mut AnySimulation, found: &mut Found, folder: &Path) -> Result<(), Obstacle> {
    let (path, restart::State { numbers, at, count }) =
        (folder.join(RESTART), std::mem::take(&mut found.state));
    let restored = match simulation {
        _ if numbers == UNSTARTED_MESH && count == numbers.len() as u64 => return Ok(()),
        AnySimulation::Mesh(mesh) if !mesh.part().ranks().is_alone() => {
            shared::restore(mesh, &path, at, count)
        }
        _ => simulation.restore(&numbers).map_err(io::Error::other),
    };
    restored.map_err(|cause| Obstacle(path, cause))?;
    drop(numbers);
    // Format 1 has no checksum of the frames, but one that was taken with the checkpoint must show its state.
    let unsealed = found.frames.as_ref().filter(|_| found.header.seal.is_none());
    let Some((frames, simulation)) = unsealed.zip(simulation.line()) else { return Ok(()) };
    let compare = |last: u32| {
        if frames.numbers("time", last)? != [found.time] {
            return Ok(());
        }
        let name = frames.on_cells(true).next().map_or("", |variable| &variable.name);
        let (stored, present) = (frames.numbers(name, last)?, simulation.values().swap_remove(0));
        let size = present.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        let agrees =
            stored.iter().zip(present).all(|(stored, present)| (stored - present).abs() <= 1e-9 * size);
        if agrees {
            Ok(())
        } else {
            Err(io::Error::other("its last frame is damaged, or is from another run"))
        }
    };
    let last = (found.header.frames.length as u32).checked_sub(1);
    last.map_or(Ok(()), compare).map_err(|cause| Obstacle(folder.join(FRAMES), cause))
}

/// What a killed run left half written.
fn partial_files(folder: &Path) -> Vec<String> {
    let is_partial = |name: &String| {
        name.ends_with(PARTIAL)
            && [FINAL, FRAMES, XDMF, RESTART, DRAFT].iter().any(|own| name.starts_with(&format!("{own}.")))
    };
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(is_partial).collect()
}

fn clear<'a>(folder: &Path, mut names: impl Iterator<Item = &'a str>) -> Result<(), Error> {
    names.try_for_each(|name| {
        let remove = if name.starts_with(DRAFT) { std::fs::remove_dir_all } else { std::fs::remove_file };
        match remove(folder.join(name)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(failed(folder, name)(error)),
            _ => Ok(()),
        }
    })
}
