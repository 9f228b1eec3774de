//! One time step of one [`Line`](crate::line::Line), as passes that only read it.
//!
//! [`sweep()`] cuts the line into blocks, and [`kernel`] lists the passes over a block in their order.
//! [`repair`] mends what they leave inadmissible. None of this knows a grid, a kind of boundary or a
//! system by name.

mod acoustic;
mod block;
mod carbuncle;
mod carried;
mod centred;
mod contact;
mod correction;
mod edges;
mod ends;
mod exact;
mod film;
mod flags;
mod flattening;
mod inflection;
mod kernel;
mod limiter;
mod low_order;
mod options;
mod passes;
mod reconstruct;
mod remap;
mod repair;
mod row;
mod sources;
mod steep;
mod step;
mod sweep;
mod taped;
#[cfg(test)]
mod tests;
mod uniform;
mod update;

pub(crate) use carried::{Carried, Carrier, carrier};
pub(crate) use correction::{CORRECTION_REACH, Corrector, Ring, corrector};
pub(crate) use kernel::{Worker, worker};
pub(crate) use limiter::quartic_of_means;
pub use options::{Limiter, Method, Scheme, Solver};
pub(crate) use repair::Repair;
pub(crate) use step::{EndFlux, Jumps, Step, Tally};
pub(crate) use sweep::{Detail, block_count, sweep, sweep_carrying};
