//! Systems that are given as formulas. All that a [`System`](crate::System) needs is derived from `U(q)` and `F(q)`.
//!
//! The formulas become [sums](algebra). What their form does not show is tried on [samples] of states. Each result
//! is [recorded](emit) as a tape.

mod admissible;
mod algebra;
mod derive;
mod emit;
mod inverse;
mod kinds;
mod law;
mod roots;
mod samples;
mod scales;
mod speeds;
mod system;
mod waves;
mod words;
mod workbench;

pub use derive::Definition;
pub use law::{CustomLaw, DerivedField};
pub use system::Custom;
pub use workbench::{Flaw, Subject};
