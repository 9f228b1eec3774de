//! One time step: reconstruction, face fluxes, sources and the update, a block of cells at a time.

mod acoustic;
mod block;
mod contact;
mod ends;
mod exact;
mod first_order;
mod flags;
pub(crate) mod geometry;
mod limiter;
mod options;
mod quiet;
mod reconstruct;
mod relief;
pub(crate) mod repair;
mod source;
mod steep;
pub(crate) mod step;
pub(crate) mod sweep;

pub use options::{Limiter, Method, Scheme, Solver};

/// Ghost cells at each end of the state's arrays.
pub(crate) const HALO: usize = 8;
/// The ghost cells that hold meaningful values.
pub(crate) const GHOSTS: usize = 5;

/// The length of an array over the cells, with ghosts and room for a last, partial block.
pub(crate) fn padded_len(cells: usize) -> usize {
    HALO + cells + block::ROW
}
