//! Joining the ranks, and the messages between them.

use crate::abi::{Mpi, Outcome, Request};
use crate::wait::Wait;
use crate::{Error, LIBRARY_VARIABLE, Launch, library};
use std::ffi::c_int;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

const MESSAGE_TAG: c_int = 1;
const EXCHANGE_TAG: c_int = 2;

/// A message travels in pieces, and ends with the first that is not full. The first is small, so that its
/// completion tells both ranks that the other has arrived, and that polling hard now pays.
pub(crate) const FIRST_PIECE: usize = 1 << 16;
/// The others fit MPI's `int` counts. Tests reach them with less memory.
pub(crate) const PIECE: usize = if cfg!(test) { 1 << 20 } else { 1 << 30 };

fn room(offset: usize) -> usize {
    if offset == 0 { FIRST_PIECE } else { PIECE }
}

/// The offset and length of each piece.
fn pieces(bytes: usize) -> impl Iterator<Item = (usize, usize)> {
    std::iter::successors(Some(0), |&offset| Some(offset + room(offset)))
        .take_while(move |&offset| offset <= bytes)
        .map(move |offset| (offset, room(offset).min(bytes - offset)))
}

/// A request that has not completed.
struct Pending {
    request: Request,
    bytes: usize,
    /// The sender, if this is a receive.
    from: Option<usize>,
}

struct State {
    mpi: Box<dyn Mpi>,
    /// The number of requests that have not completed, over all threads.
    pending: usize,
}

/// All ranks of the launch. A failure in any method ends the job with a message.
pub struct World {
    rank: usize,
    size: usize,
    /// Whether this crate initialised MPI.
    owner: bool,
    /// Released between polls, so that `abort` gets through during a wait.
    state: Mutex<State>,
    /// Keeps two threads from sharing out the pieces of one message.
    receiving: Mutex<()>,
    /// Makes a second `finish` wait for the first.
    finishing: Mutex<()>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

const WRONG_THREAD: &str = "MPI was started for its main thread only, and this is another; \
                            start it with MPI_THREAD_SERIALIZED or more (in Python, mpi4py.rc.thread_level)";

impl World {
    /// Starts MPI, or shares it if it is running. Every rank must call this; later calls give the same answer.
    /// `None` without a launcher of two or more ranks.
    pub fn join() -> Result<Option<&'static World>, Error> {
        static WORLD: OnceLock<Result<Option<World>, Error>> = OnceLock::new();
        let start =
            || Launch::find().map_or(Ok(None), |launch| library::keeping_signals(|| World::start(&launch)));
        WORLD.get_or_init(start).as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    fn start(launch: &Launch) -> Result<Option<World>, Error> {
        let (mpi, name) = library::load(launch)?;
        let cure = format!(
            "use the launcher that comes with the library, or set {LIBRARY_VARIABLE} to the launcher's own; \
             under srun, choose one of `srun --mpi=list`"
        );
        let failed = |why| Error(format!("{name} did not start: {why}; {cure}"));
        if mpi.finalized() {
            return Err(Error("MPI cannot start again once finalised: finalise it after the run".into()));
        }
        let owner = !mpi.initialized();
        if owner {
            // SAFETY: MPI has not started, and this runs once.
            unsafe { mpi.init() }.map_err(failed)?;
        }
        // SAFETY: MPI is running.
        if !unsafe { mpi.allows_this_thread() } {
            return Err(Error(WRONG_THREAD.into()));
        }
        // SAFETY: MPI is running, and this thread may call it.
        let (rank, size) = unsafe { mpi.rank_and_size() }.map_err(failed)?;
        // A library that does not understand the launcher makes each process a world of its own.
        if rank != launch.rank || (launch.size_known && size != launch.size) {
            let of = if launch.size_known { format!(" of {}", launch.size) } else { String::new() };
            return Err(Error(format!(
                "the launcher ({}) made this process rank {}{of}, but {name} makes it rank {rank} of {size}; {cure}",
                launch.variable, launch.rank
            )));
        }
        let state = Mutex::new(State { mpi, pending: 0 });
        let world = World { rank, size, owner, state, receiving: Mutex::new(()), finishing: Mutex::new(()) };
        // SAFETY: `call` checks the state and the thread.
        world.collective(|mpi| unsafe { mpi.duplicate() });
        // SAFETY: the duplicate is complete.
        world.call(|state| unsafe { state.mpi.return_errors() });
        // The launcher told only the rank, and there was no other.
        if size == 1 {
            world.finish();
            return Ok(None);
        }
        Ok(Some(world))
    }

    /// The rank of this process, from 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Sends bytes of any length. It may not return before rank `to` calls [`receive`](World::receive).
    pub fn send(&self, to: usize, bytes: &[u8]) {
        let mut pending = Vec::new();
        // SAFETY: the borrow lasts until the requests complete.
        self.call(|state| unsafe {
            self.post_send(state, &mut pending, to, MESSAGE_TAG, bytes.as_ptr(), bytes.len())
        });
        self.complete(pending, 0);
    }

    /// Waits for the next [`send`](World::send) of rank `from` to this one.
    pub fn receive(&self, from: usize) -> Vec<u8> {
        let _turn = lock(&self.receiving);
        let mut message = Vec::<u8>::new();
        let mut wait = Wait::new(0);
        loop {
            // SAFETY: `call` checks the state and the thread, and the status comes from the probe.
            let probed = self.call(|State { mpi, .. }| unsafe {
                mpi.probe(self.peer(from)?, MESSAGE_TAG)?.map(|status| mpi.count(&status)).transpose()
            });
            let Some(bytes) = probed else {
                wait.pause();
                continue;
            };
            let offset = message.len();
            let request = self.call(|state| {
                message
                    .try_reserve_exact(bytes)
                    .map_err(|_| format!("no memory for a message from rank {from}"))?;
                let data = message.spare_capacity_mut().as_mut_ptr().cast();
                state.pending += 1;
                // SAFETY: the room is reserved, and untouched until the request completes.
                unsafe { state.mpi.receive(data, bytes as c_int, self.peer(from)?, MESSAGE_TAG) }
            });
            self.complete(vec![Pending { request, bytes, from: Some(from) }], bytes);
            // SAFETY: `complete` has checked that this many bytes arrived.
            unsafe { message.set_len(offset + bytes) };
            if bytes < room(offset) {
                return message;
            }
            wait = Wait::new(0);
        }
    }

    /// Posts all receives and sends, calls `meanwhile` until it returns false, then waits for them.
    ///
    /// Messages between two ranks match in order, and never those of [`send`](World::send). The job ends if a
    /// message has another length than its buffer, or if `meanwhile` panics.
    pub fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut() -> bool,
    ) {
        let mut pending = Vec::new();
        self.call(|state| {
            for (from, values) in receives.iter_mut() {
                let (length, data) = (size_of_val(*values), values.as_mut_ptr().cast::<u8>());
                for (offset, bytes) in pieces(length) {
                    let peer = self.peer(*from)?;
                    // SAFETY: the piece lies in a buffer that stays borrowed until the requests complete, and
                    // any bytes make an `f64`.
                    let request =
                        unsafe { state.mpi.receive(data.add(offset), bytes as c_int, peer, EXCHANGE_TAG) }?;
                    pending.push(Pending { request, bytes, from: Some(*from) });
                    state.pending += 1;
                }
            }
            sends.iter().try_for_each(|&(to, values)| {
                // SAFETY: the borrow lasts until the requests complete.
                unsafe {
                    self.post_send(
                        state,
                        &mut pending,
                        to,
                        EXCHANGE_TAG,
                        values.as_ptr().cast(),
                        size_of_val(values),
                    )
                }
            })
        });
        let mut arrived = false;
        // Unwinding would free buffers that MPI still uses.
        while catch_unwind(AssertUnwindSafe(&mut *meanwhile))
            .unwrap_or_else(|_| self.fail("panic during an exchange"))
        {
            arrived |= self.poll(&mut pending);
        }
        let moving = if arrived { pending.iter().map(|piece| piece.bytes).sum() } else { 0 };
        self.complete(pending, moving);
    }

    /// Whether MPI has been finalised, here or by the program that started it.
    pub fn is_finished(&self) -> bool {
        lock(&self.state).mpi.finalized()
    }

    /// Waits for all ranks and finalises MPI, if this crate started it and it is still running. Call it from the
    /// thread that joined. A message after that ends the process.
    pub fn finish(&self) {
        let _turn = lock(&self.finishing);
        if !self.owner || lock(&self.state).mpi.finalized() {
            return;
        }
        // Early ranks sleep here, where `MPI_Finalize` might spin.
        // SAFETY: `call` checks the state and the thread.
        self.collective(|mpi| unsafe { mpi.barrier() });
        self.call(|state| match state.pending {
            // SAFETY: no request is left, and `call` refuses whatever comes later.
            0 => unsafe { state.mpi.finalize() },
            _ => Err("MPI cannot finish while messages are under way".into()),
        });
    }

    /// Ends all ranks, with this exit status where the launcher passes it on.
    pub fn abort(&self, status: i32) -> ! {
        // Launchers drop the output that they have not read when the abort reaches them.
        std::thread::sleep(Duration::from_millis(50));
        let state = lock(&self.state);
        // SAFETY: MPI is running, and this thread may call it and holds the lock.
        unsafe {
            if !state.mpi.finalized() && state.mpi.allows_this_thread() {
                state.mpi.abort(status);
            }
        }
        // A launcher also ends the job when a rank leaves without finalising.
        std::process::exit(status)
    }

    fn fail(&self, why: &str) -> ! {
        // One write, so that the ranks' lines do not mix.
        let _ = std::io::stderr().write_all(format!("error: rank {}: {why}\n", self.rank).as_bytes());
        self.abort(1)
    }

    /// Runs `work` alone, while MPI is running and on a thread that may call it, or else ends the job.
    fn call<T>(&self, work: impl FnOnce(&mut State) -> Outcome<T>) -> T {
        let mut state = lock(&self.state);
        let outcome = if state.mpi.finalized() {
            Err("MPI was used after it was finalised".into())
        // SAFETY: MPI is running.
        } else if unsafe { state.mpi.allows_this_thread() } {
            work(&mut state)
        } else {
            Err(WRONG_THREAD.into())
        };
        drop(state);
        outcome.unwrap_or_else(|why| self.fail(&why))
    }

    fn peer(&self, rank: usize) -> Outcome<c_int> {
        if rank < self.size {
            Ok(rank as c_int)
        } else {
            Err(format!("there is no rank {rank} among {}", self.size))
        }
    }

    /// # Safety
    /// `state` must come from `call`, and `length` bytes must stay readable until the requests complete.
    unsafe fn post_send(
        &self,
        state: &mut State,
        pending: &mut Vec<Pending>,
        to: usize,
        tag: c_int,
        data: *const u8,
        length: usize,
    ) -> Outcome<()> {
        for (offset, bytes) in pieces(length) {
            let full = bytes == room(offset);
            // SAFETY: the piece lies in the caller's buffer.
            let request =
                unsafe { state.mpi.send(data.add(offset), bytes as c_int, self.peer(to)?, tag, full) }?;
            pending.push(Pending { request, bytes, from: None });
            state.pending += 1;
        }
        Ok(())
    }

    fn collective(&self, post: impl FnOnce(&dyn Mpi) -> Outcome<Request>) {
        let request = self.call(|state| {
            state.pending += 1;
            post(&*state.mpi)
        });
        self.complete(vec![Pending { request, bytes: 0, from: None }], 0);
    }

    /// Waits for the requests, of which `moving` bytes are known to be under way.
    fn complete(&self, mut pending: Vec<Pending>, moving: usize) {
        let mut wait = Wait::new(moving);
        while !pending.is_empty() {
            if self.poll(&mut pending) {
                wait = Wait::new(pending.iter().map(|piece| piece.bytes).sum());
            } else {
                wait.pause();
            }
        }
    }

    /// Tests each request and removes those that have completed. Returns whether there were any.
    fn poll(&self, pending: &mut Vec<Pending>) -> bool {
        let before = pending.len();
        pending.retain_mut(|Pending { request, bytes, from }| {
            self.call(|state| {
                // SAFETY: the request is active, since it is dropped once complete.
                let tested = unsafe { state.mpi.test(request) }.map_err(|why| match from {
                    Some(from) => format!("a message from rank {from} failed or has the wrong length: {why}"),
                    None => why,
                });
                let Some(status) = tested? else { return Ok(true) };
                state.pending -= 1;
                match from {
                    // SAFETY: the status is that of a receive.
                    Some(from) if unsafe { state.mpi.count(&status) }? != *bytes => Err(format!(
                        "a message from rank {from} has the wrong length: it is shorter than its buffer"
                    )),
                    _ => Ok(false),
                }
            })
        });
        pending.len() < before
    }
}
