//! The processes that an MPI launcher has started together.

use crate::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use wavefan_core::internal::{Link, Ranks};
use wavefan_mpi::{Launch, World};

/// With this variable set to `off`, each process of a launcher works by itself.
const SWITCH: &str = "WAVEFAN_MPI";

pub(crate) const UNLIKE: &str = "the ranks were given different cases or folders, but share one run; with WAVEFAN_MPI=off each has its own";

/// This process, and any others that work with it. Each must make the same calls. Not part of the stable API.
#[doc(hidden)]
#[derive(Default)]
pub struct Job {
    pub(crate) ranks: Ranks,
    world: Option<&'static World>,
    /// How many others run on this machine, and how many of those on the same cores.
    others: [usize; 2],
    has_left: AtomicBool,
}

struct Mpi(&'static World);

impl Link for Mpi {
    fn place(&self) -> (usize, usize) {
        (self.0.rank(), self.0.size())
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        self.0.send(to, bytes);
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        self.0.receive(from)
    }

    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut() -> bool,
    ) {
        self.0.exchange(sends, receives, meanwhile);
    }
}

/// Checksums of the machine's name, and of the cores that this process may use. Only Linux tells them.
fn whereabouts() -> [u32; 2] {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let status = read("/proc/self/status");
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
    [&read("/proc/sys/kernel/hostname"), cores].map(|text| crc32fast::hash(text.as_bytes()))
}

impl Job {
    /// The rank that a launcher has given this process, if it has started several. This needs no MPI.
    pub fn launched_as() -> Option<usize> {
        let is_off = std::env::var(SWITCH).is_ok_and(|value| value.eq_ignore_ascii_case("off"));
        Launch::find().filter(|_| !is_off).map(|launch| launch.rank)
    }

    /// Joins those processes, if there are any.
    pub fn join() -> Result<Self, Error> {
        if let Some(value) =
            std::env::var_os(SWITCH).filter(|value| !value.is_empty() && !value.eq_ignore_ascii_case("off"))
        {
            return Err(Error::input(format!("{SWITCH} can only be `off`, not `{}`", value.display())));
        }
        let world = Self::launched_as().map(|_| World::join()).transpose().map_err(|error| {
            Error::input(format!(
                "{error}\nWith {SWITCH}=off, each process works by itself and needs no MPI."
            ))
        })?;
        let Some(world) = world.flatten() else { return Ok(Self::default()) };
        let mut job = Self::linked(Arc::new(Mpi(world)));
        job.world = Some(world);
        Ok(job)
    }

    /// Ends the others after this process has failed to join them, and has said why.
    pub fn give_up(status: u8) {
        Self::launched_as().and(Launch::find()).inspect(|launch| launch.give_up(status));
    }

    /// The ranks of any `link`.
    pub fn linked(link: Arc<dyn Link>) -> Self {
        let (ranks, own) = (Ranks::new(link), whereabouts());
        let all = ranks.merged(vec![own], |own, other| own.extend(other));
        let others =
            [1, 2].map(|parts| all.iter().filter(|other| other[..parts] == own[..parts]).count() - 1);
        Self { ranks, world: None, others, has_left: AtomicBool::default() }
    }

    /// The index of this process, and how many there are.
    pub fn place(&self) -> (usize, usize) {
        (self.ranks.rank(), self.ranks.count())
    }

    /// How many share the memory of this machine.
    pub(crate) fn on_machine(&self) -> usize {
        self.others[0] + 1
    }

    /// The most threads for each, if that is not every core that it may use.
    pub(crate) fn threads(&self) -> Option<usize> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        (self.others[1] > 0).then(|| (cores() / (self.others[1] + 1)).max(1))
    }

    /// The first rank that is leaving, and whether any is not.
    fn roll_call(&self, is_leaving: bool) -> (Option<usize>, bool) {
        let own = (is_leaving.then_some(self.ranks.rank()), !is_leaving);
        self.ranks.merged(own, |own, other| *own = (own.0.or(other.0), own.1 || other.1))
    }

    /// Starts any work that the ranks do together, and tells whether all have come for this `purpose`. Fails if one
    /// has ended, and so would be waited for in vain.
    pub fn meet(&self, purpose: &str) -> Result<bool, Error> {
        let absent = |rank| {
            Err(Error::input(format!("rank {rank} has ended, but every rank must take part in a run")))
        };
        if self.has_left.load(Ordering::Relaxed) || self.world.is_some_and(World::is_finished) {
            return Err(Error::input("MPI has been finalised, so the ranks cannot share a run"));
        }
        self.roll_call(false).0.map_or_else(|| Ok(self.is_same(purpose)), absent)
    }

    /// Whether all have the same `text`.
    pub(crate) fn is_same(&self, text: &str) -> bool {
        let own = crc32fast::hash(text.as_bytes());
        !self.ranks.any(self.ranks.told(Some(own)) != own)
    }

    /// The `bytes` of the first rank, on all.
    pub fn told(&self, bytes: Vec<u8>) -> Vec<u8> {
        self.ranks.told(Some(bytes))
    }

    /// Waits until all have ended their work together.
    pub fn leave(&self) {
        if !self.has_left.swap(true, Ordering::Relaxed) && !self.world.is_some_and(World::is_finished) {
            while self.roll_call(true).1 {}
            self.world.iter().for_each(|world| world.finish());
        }
    }

    /// Ends all at once, since this one cannot keep in step with them.
    pub fn abort(&self) {
        if let Some(world) = self.world {
            world.abort(1);
        }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if std::thread::panicking() { self.abort() } else { self.leave() }
    }
}
