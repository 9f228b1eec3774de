//! Messages between the ranks of a run, through the MPI library that goes with the launcher.
//!
//! The library is loaded at run time, so one binary runs alone, under Open MPI, and under the libraries that
//! share MPICH's ABI (MPICH, Intel MPI, MVAPICH, Cray). `WAVEFAN_MPI_LIBRARY` names it where the search fails.
//!
//! This is an internal part of the `wavefan` crate, without a stable API.

#![allow(unsafe_code)]
#![cfg_attr(not(unix), allow(dead_code))]

mod abi;
mod launch;
#[cfg(unix)]
mod library;
#[cfg(all(test, unix))]
mod tests;
mod wait;
mod world;

pub use launch::Launch;
pub use world::World;

/// Why the ranks could not be joined, and what to do about it.
#[derive(Clone, Debug)]
pub struct Error(String);

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// The variable by which the user chooses the library.
const LIBRARY_VARIABLE: &str = "WAVEFAN_MPI_LIBRARY";

#[cfg(not(unix))]
mod library {
    use crate::{Error, Launch, abi::Mpi};

    pub fn load(_: &Launch) -> Result<(Box<dyn Mpi>, String), Error> {
        Err(Error(
            "MPI runs need Linux or macOS: start wavefan without mpiexec to use the threads of one machine"
                .into(),
        ))
    }

    pub fn keeping_signals<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}
