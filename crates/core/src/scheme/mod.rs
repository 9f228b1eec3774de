//! One time step of one [`Line`](crate::line::Line), as passes that only read it.
//!
//! [`sweep()`] cuts the line into blocks, and [`kernel`] lists the passes over a block in their order.
//! [`repair`] mends what they leave inadmissible. None of this knows a grid, a kind of boundary or a
//! system by name.

mod acoustic;
mod block;
mod centred;
mod contact;
mod edges;
mod ends;
mod exact;
mod film;
mod flags;
mod flattening;
mod kernel;
mod limiter;
mod low_order;
mod options;
mod reconstruct;
mod repair;
mod row;
mod sources;
mod steep;
mod step;
mod sweep;
#[cfg(test)]
mod tests;
mod uniform;
mod update;

pub(crate) use kernel::{Worker, worker};
pub use options::{Limiter, Method, Scheme, Solver};
pub(crate) use repair::Repair;
pub(crate) use step::{Jumps, Step, Tally};
pub(crate) use sweep::{block_count, sweep};
