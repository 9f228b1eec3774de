//! The two binary interfaces. Their functions are alike, but handles are pointers in Open MPI and `int` in MPICH.

use std::ffi::{c_char, c_int, c_void};
use std::ptr::null_mut;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    OpenMpi,
    Mpich,
}

/// Finds the address of a symbol.
pub type Symbols<'a> = &'a dyn Fn(&str) -> Option<*mut c_void>;

/// `MPI_COMM_WORLD`, `MPI_BYTE` and `MPI_ERRORS_RETURN`.
pub const MPICH_HANDLES: [c_int; 3] = [0x4400_0000, 0x4c00_010d, 0x5400_0001];
/// The objects whose addresses are the same three handles.
pub const OPEN_MPI_HANDLES: [&str; 3] = ["ompi_mpi_comm_world", "ompi_mpi_byte", "ompi_mpi_errors_return"];
pub const THREAD_SERIALIZED: c_int = 2;
/// At least `MPI_MAX_ERROR_STRING`.
pub const ERROR_LENGTH: usize = 1024;

/// Room for either family's `MPI_Request`, which is only ever passed by address.
#[derive(Default)]
#[repr(C)]
pub struct Request(usize);

/// Room for either family's `MPI_Status`. Only the library reads it.
#[derive(Default)]
#[repr(C)]
pub struct Status([u64; 4]);

impl Family {
    pub fn name(self) -> &'static str {
        match self {
            Family::OpenMpi => "Open MPI",
            Family::Mpich => "the MPICH family",
        }
    }

    /// Goes by symbols that each family's `mpi.h` makes programs link to.
    ///
    /// # Safety
    /// Symbols with MPI's names must be MPI's.
    pub unsafe fn of(symbols: Symbols) -> Option<Family> {
        // Builds for the standard ABI of MPI 5 may keep their family's symbols, but have other handles.
        if let Some(address) = symbols("MPI_Abi_get_version") {
            let (mut major, mut minor) = (-1, -1);
            type Version = unsafe extern "C" fn(*mut c_int, *mut c_int) -> c_int;
            // SAFETY: the standard's prototype, callable at any time. Other ABIs answer -1.
            unsafe { std::mem::transmute::<*mut c_void, Version>(address)(&mut major, &mut minor) };
            if major > 0 {
                return None;
            }
        }
        let open_mpi = symbols(OPEN_MPI_HANDLES[0]).map(|_| Family::OpenMpi);
        open_mpi.or(symbols("MPIR_Dup_fn").map(|_| Family::Mpich))
    }

    /// Looks up the functions and the predefined objects. The error is the name of a missing one.
    ///
    /// # Safety
    /// The symbols must be those of a library of this family that is never unloaded.
    pub unsafe fn bind(self, functions: Symbols, objects: Symbols) -> Result<Box<dyn Mpi>, &'static str> {
        // SAFETY: each family gets its own type of handle.
        unsafe {
            Ok(match self {
                Family::Mpich => Box::new(Bound::new(functions, MPICH_HANDLES)?),
                Family::OpenMpi => {
                    let [world, byte, errors] = OPEN_MPI_HANDLES.map(|name| objects(name).ok_or(name));
                    Box::new(Bound::new(functions, [world?, byte?, errors?])?)
                }
            })
        }
    }
}

/// One list gives the table, its loading, and the prototypes that a test holds against the headers.
macro_rules! functions {
    ($($name:ident($($argument:ty),*);)*) => {
        #[allow(non_snake_case)]
        struct Functions<Comm, Datatype, Errhandler> {
            $($name: unsafe extern "C" fn($($argument),*) -> c_int,)*
        }

        impl<Comm, Datatype, Errhandler> Functions<Comm, Datatype, Errhandler> {
            unsafe fn new(symbols: Symbols) -> Result<Self, &'static str> {
                Ok(Functions {$($name: {
                    let address = symbols(stringify!($name)).ok_or(stringify!($name))?;
                    // SAFETY: the standard's prototype, with the handles that the caller vouches for.
                    unsafe {
                        std::mem::transmute::<*mut c_void, unsafe extern "C" fn($($argument),*) -> c_int>(address)
                    }
                },)*})
            }
        }

        #[cfg(test)]
        pub const PROTOTYPES: &[(&str, &[&str])] = &[$((stringify!($name), &[$(stringify!($argument)),*])),*];
    };
}

functions! {
    MPI_Initialized(*mut c_int);
    MPI_Finalized(*mut c_int);
    MPI_Init_thread(*mut c_int, *mut *mut *mut c_char, c_int, *mut c_int);
    MPI_Query_thread(*mut c_int);
    MPI_Is_thread_main(*mut c_int);
    MPI_Finalize();
    MPI_Abort(Comm, c_int);
    MPI_Error_string(c_int, *mut c_char, *mut c_int);
    MPI_Comm_rank(Comm, *mut c_int);
    MPI_Comm_size(Comm, *mut c_int);
    MPI_Comm_idup(Comm, *mut Comm, *mut Request);
    MPI_Comm_set_errhandler(Comm, Errhandler);
    MPI_Ibarrier(Comm, *mut Request);
    MPI_Isend(*const c_void, c_int, Datatype, c_int, c_int, Comm, *mut Request);
    MPI_Issend(*const c_void, c_int, Datatype, c_int, c_int, Comm, *mut Request);
    MPI_Irecv(*mut c_void, c_int, Datatype, c_int, c_int, Comm, *mut Request);
    MPI_Iprobe(c_int, c_int, Comm, *mut c_int, *mut Status);
    MPI_Test(*mut Request, *mut c_int, *mut Status);
    MPI_Get_count(*const Status, Datatype, *mut c_int);
}

/// The error is the library's description of its code.
pub type Outcome<T> = Result<T, String>;

/// The calls that [`World`](crate::World) needs, free of the family.
///
/// # Safety
/// The unsafe methods need MPI to be running (`init`: not yet started), and a thread that may call it, alone.
/// Messages need the request of `duplicate` to have completed, and their buffers left alone until theirs have.
pub trait Mpi: Send {
    fn initialized(&self) -> bool;
    fn finalized(&self) -> bool;
    unsafe fn init(&self) -> Outcome<()>;
    /// Whether the level of thread support lets this thread call MPI. Any thread may ask.
    unsafe fn allows_this_thread(&self) -> bool;
    unsafe fn rank_and_size(&self) -> Outcome<(usize, usize)>;
    /// Starts to make the communicator that messages use.
    unsafe fn duplicate(&self) -> Outcome<Request>;
    unsafe fn return_errors(&self) -> Outcome<()>;
    unsafe fn barrier(&self) -> Outcome<Request>;
    /// A synchronous send completes only once its receive is posted.
    unsafe fn send(
        &self,
        data: *const u8,
        count: c_int,
        to: c_int,
        tag: c_int,
        synchronous: bool,
    ) -> Outcome<Request>;
    unsafe fn receive(&self, data: *mut u8, count: c_int, from: c_int, tag: c_int) -> Outcome<Request>;
    unsafe fn probe(&self, from: c_int, tag: c_int) -> Outcome<Option<Status>>;
    unsafe fn test(&self, request: &mut Request) -> Outcome<Option<Status>>;
    /// The bytes of a probed or received message.
    unsafe fn count(&self, status: &Status) -> Outcome<usize>;
    unsafe fn finalize(&self) -> Outcome<()>;
    unsafe fn abort(&self, status: c_int);
}

struct Bound<H> {
    f: Functions<H, H, H>,
    world: H,
    byte: H,
    errors_return: H,
    /// Never freed: the library may write it at any time until the duplication completes.
    comm: *mut H,
}

// SAFETY: handles belong to the process, and the callers of `Mpi` see to the rules on threads.
unsafe impl<H> Send for Bound<H> {}

impl<H: Copy> Bound<H> {
    unsafe fn new(symbols: Symbols, [world, byte, errors_return]: [H; 3]) -> Result<Self, &'static str> {
        // SAFETY: `H` is the handle of this library.
        let f = unsafe { Functions::new(symbols) }?;
        Ok(Bound { f, world, byte, errors_return, comm: Box::into_raw(Box::new(world)) })
    }

    /// Makes a call that has one output.
    fn get<T: Default>(&self, call: impl FnOnce(&mut T) -> c_int) -> Outcome<T> {
        let mut output = T::default();
        let code = call(&mut output);
        if code == 0 {
            return Ok(output);
        }
        let (mut text, mut length) = ([0u8; ERROR_LENGTH], 0);
        // SAFETY: the code is the library's own, and the buffer holds its longest text.
        unsafe { (self.f.MPI_Error_string)(code, text.as_mut_ptr().cast(), &mut length) };
        let text = String::from_utf8_lossy(&text[..(length as usize).min(ERROR_LENGTH)]);
        Err(format!("{text} (MPI error {code})"))
    }
}

impl<H: Copy> Mpi for Bound<H> {
    fn initialized(&self) -> bool {
        // SAFETY: callable at any time, from any thread.
        self.get(|flag| unsafe { (self.f.MPI_Initialized)(flag) }) != Ok(0)
    }

    fn finalized(&self) -> bool {
        // SAFETY: callable at any time, from any thread.
        self.get(|flag| unsafe { (self.f.MPI_Finalized)(flag) }) != Ok(0)
    }

    unsafe fn init(&self) -> Outcome<()> {
        // SAFETY: the standard allows null for `argc` and `argv`.
        self.get(|level| unsafe {
            (self.f.MPI_Init_thread)(null_mut(), null_mut(), THREAD_SERIALIZED, level)
        })
        .map(|_: c_int| ())
    }

    unsafe fn allows_this_thread(&self) -> bool {
        // SAFETY: callable from any thread, whatever the level.
        let level = self.get(|level| unsafe { (self.f.MPI_Query_thread)(level) });
        // SAFETY: likewise.
        let main = || self.get(|flag| unsafe { (self.f.MPI_Is_thread_main)(flag) });
        level.is_ok_and(|level: c_int| level >= THREAD_SERIALIZED)
            || main().is_ok_and(|flag: c_int| flag != 0)
    }

    unsafe fn rank_and_size(&self) -> Outcome<(usize, usize)> {
        // SAFETY: a predefined communicator, and room for an `int`.
        let rank: c_int = self.get(|rank| unsafe { (self.f.MPI_Comm_rank)(self.world, rank) })?;
        // SAFETY: likewise.
        let size: c_int = self.get(|size| unsafe { (self.f.MPI_Comm_size)(self.world, size) })?;
        Ok((rank as usize, size as usize))
    }

    unsafe fn duplicate(&self) -> Outcome<Request> {
        // SAFETY: `comm` stays valid for good.
        self.get(|request| unsafe { (self.f.MPI_Comm_idup)(self.world, self.comm, request) })
    }

    unsafe fn return_errors(&self) -> Outcome<()> {
        // SAFETY: a finished communicator, and a predefined handler.
        self.get(|_| unsafe { (self.f.MPI_Comm_set_errhandler)(*self.comm, self.errors_return) })
    }

    unsafe fn barrier(&self) -> Outcome<Request> {
        // SAFETY: a finished communicator, and room for a request.
        self.get(|request| unsafe { (self.f.MPI_Ibarrier)(*self.comm, request) })
    }

    unsafe fn send(
        &self,
        data: *const u8,
        count: c_int,
        to: c_int,
        tag: c_int,
        synchronous: bool,
    ) -> Outcome<Request> {
        let send = if synchronous { self.f.MPI_Issend } else { self.f.MPI_Isend };
        // SAFETY: the caller keeps `count` bytes readable.
        self.get(|request| unsafe { send(data.cast(), count, self.byte, to, tag, *self.comm, request) })
    }

    unsafe fn receive(&self, data: *mut u8, count: c_int, from: c_int, tag: c_int) -> Outcome<Request> {
        let receive = self.f.MPI_Irecv;
        // SAFETY: the caller keeps `count` bytes writable. A longer message is an error, not an overrun.
        self.get(|request| unsafe { receive(data.cast(), count, self.byte, from, tag, *self.comm, request) })
    }

    unsafe fn probe(&self, from: c_int, tag: c_int) -> Outcome<Option<Status>> {
        let mut flag = 0;
        // SAFETY: a finished communicator, and room for a flag and a status.
        let status =
            self.get(|status| unsafe { (self.f.MPI_Iprobe)(from, tag, *self.comm, &mut flag, status) })?;
        Ok((flag != 0).then_some(status))
    }

    unsafe fn test(&self, request: &mut Request) -> Outcome<Option<Status>> {
        let mut flag = 0;
        // SAFETY: the request is this library's. A handle may be moved.
        let status = self.get(|status| unsafe { (self.f.MPI_Test)(request, &mut flag, status) })?;
        Ok((flag != 0).then_some(status))
    }

    unsafe fn count(&self, status: &Status) -> Outcome<usize> {
        // SAFETY: the library filled the status, for a message of bytes.
        let count: c_int = self.get(|count| unsafe { (self.f.MPI_Get_count)(status, self.byte, count) })?;
        usize::try_from(count).map_err(|_| "a message has no valid length".into())
    }

    unsafe fn finalize(&self) -> Outcome<()> {
        // SAFETY: MPI is running.
        self.get(|_| unsafe { (self.f.MPI_Finalize)() })
    }

    unsafe fn abort(&self, status: c_int) {
        // SAFETY: a predefined communicator.
        unsafe { (self.f.MPI_Abort)(self.world, status) };
    }
}
