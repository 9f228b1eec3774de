//! Finds and locks the folder of a run.

use super::found::{Found, Obstacle, Run};
use super::restart::Reader;
use super::{FINAL, FRAMES, FRONTS, GAUGES, PLOTS, RESTART, XDMF};
use crate::case::Identity;
use crate::error::{Error, ErrorKind};
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

/// How to treat what a folder already holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Opening {
    /// Continue the same run if it has stopped, and leave a different one alone.
    New,
    Overwrite,
    Resume,
}

pub(crate) struct Destination {
    pub path: PathBuf,
    pub opening: Opening,
    /// Whether `PATH-2` and so on will do as well.
    pub is_default: bool,
}

/// A folder that no other run can take.
pub(super) struct Claim {
    pub path: PathBuf,
    /// What it holds of this run.
    pub found: Option<Found>,
    pub lock: Option<File>,
}

pub(super) fn identity_in(folder: &Path) -> Option<Identity> {
    Some(Reader::open(&folder.join(RESTART)).ok()?.header.identity)
}

impl Destination {
    /// The folder that a run would use, and the time from which it could go on. Writes nothing.
    #[cfg(feature = "cli")]
    pub(crate) fn foresee(&self, run: &Run) -> Result<(PathBuf, f64), Error> {
        let Claim { path, found, .. } = self.claim(run, false)?;
        let goes_on = |time: &f64| *time < run.end || self.opening == Opening::Resume;
        Ok((path, found.map(|found| found.time).filter(goes_on).unwrap_or(0.0)))
    }

    pub(super) fn claim(&self, run: &Run, creates: bool) -> Result<Claim, Error> {
        let try_folder = |path: PathBuf| self.try_folder(path, run, creates);
        if !self.is_default {
            return try_folder(self.path.clone())?;
        }
        let stored: Vec<(PathBuf, Identity)> = self
            .existing()
            .into_iter()
            .filter_map(|path| identity_in(&path).map(|identity| (path, identity)))
            .collect();
        let matching = |resuming: bool| {
            let fits = move |(_, identity): &&(PathBuf, Identity)| {
                run.identity.difference(identity, resuming).is_none()
            };
            stored.iter().filter(fits).map(|(path, _)| path.clone())
        };
        let mut candidates: Box<dyn Iterator<Item = PathBuf>> = match self.opening {
            Opening::New => Box::new(matching(false).chain((1..).map(|number| self.numbered(number)))),
            Opening::Resume if matching(false).next().is_none() => Box::new(matching(true)),
            _ => Box::new(matching(false)),
        };
        let mut first_refusal = None;
        let claimed = candidates.find_map(|path| match try_folder(path.clone()) {
            Ok(Err(refusal)) => {
                if self.opening == Opening::New && matching(false).any(|same| same == path) {
                    run.case.warnings.tell(format!("taking another folder: {refusal}"));
                }
                first_refusal.get_or_insert(refusal);
                None
            }
            outcome => Some(outcome),
        });
        claimed.unwrap_or_else(|| first_refusal.map_or_else(|| try_folder(self.path.clone()), Err))?
    }

    fn numbered(&self, number: u64) -> PathBuf {
        let mut name = self.path.clone().into_os_string();
        if number > 1 {
            name.push(format!("-{number}"));
        }
        name.into()
    }

    /// The numbered folders that there are, in order, even if some between them are gone.
    fn existing(&self) -> Vec<PathBuf> {
        let parent = Path::new(".").join(self.path.parent().unwrap_or(Path::new("")));
        let names = std::fs::read_dir(parent).into_iter().flatten().flatten().map(|entry| entry.file_name());
        let stem = format!("{}-", self.path.file_name().unwrap_or_default().display());
        let mut numbers: Vec<u64> =
            names.filter_map(|name| name.to_str()?.strip_prefix(&stem)?.parse().ok()).chain([1]).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers.into_iter().map(|number| self.numbered(number)).collect()
    }

    /// The inner error is one that another folder may not have.
    fn try_folder(&self, path: PathBuf, run: &Run, creates: bool) -> Result<Result<Claim, Error>, Error> {
        let shown = path.display();
        if path.symlink_metadata().is_ok() && !path.is_dir() {
            return Ok(Err(Error::input(format!("cannot make the folder {shown}: a file has that name"))));
        }
        if creates && self.opening != Opening::Resume {
            std::fs::create_dir_all(&path).map_err(|error| {
                let is_full = matches!(
                    error.kind(),
                    std::io::ErrorKind::StorageFull | std::io::ErrorKind::QuotaExceeded
                );
                Error::new(
                    if is_full { ErrorKind::Output } else { ErrorKind::Input },
                    format!("cannot make the folder {shown}: {error}"),
                )
            })?;
        }
        let lock = File::open(&path).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Ok(Err(Error::input(format!("another run is writing to {shown}"))));
        }
        match self.inspect(&path, run) {
            Err(lack) if lack.kind() == ErrorKind::Memory => Err(lack),
            found => Ok(found.map(|found| Claim { path, found, lock })),
        }
    }

    fn inspect(&self, path: &Path, run: &Run) -> Result<Option<Found>, Error> {
        let is_held = || {
            let names = [FINAL, FRAMES, GAUGES, FRONTS, RESTART, PLOTS[0]].into_iter();
            names.chain(run.is_mesh().then_some(XDMF)).any(|name| path.join(name).exists())
        };
        let with_advice = |error: Error| {
            Error::new(
                error.kind(),
                format!("{error}; choose another folder, or pass --force to start afresh in this one"),
            )
        };
        let refuse = |held: &str| Err(with_advice(Error::input(format!("{} holds {held}", path.display()))));
        let whole = |mut found: Found| found.missing.take().map_or(Ok(Some(found)), Err::<_, Obstacle>);
        match self.opening {
            Opening::Overwrite => Ok(None),
            Opening::Resume => Ok(Found::in_folder(path, run).and_then(whole)?),
            Opening::New => match identity_in(path).map(|stored| run.identity.difference(&stored, false)) {
                None if is_held() => refuse("the results of another run"),
                None => Ok(None),
                Some(Some(part)) => refuse(&format!("the results of a run that differs in its {part}")),
                Some(None) => {
                    // A finished run can be repeated to bring back a file that is gone.
                    let usable =
                        |found: Found| if found.time == run.end { Ok(Some(found)) } else { whole(found) };
                    Found::in_folder(path, run)
                        .and_then(usable)
                        .map_err(|obstacle| with_advice(obstacle.into()))
                }
            },
        }
    }
}
