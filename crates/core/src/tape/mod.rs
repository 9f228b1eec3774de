//! Arithmetic as data: code that is written over [`Real`](crate::Real) is recorded once, and then interpreted.
//!
//! A [`Symbol`] records into a graph, which becomes a [`Tape`]. That runs on [rows](Machine) of numbers with
//! vector instructions, or on [any one `Real`](Tape::evaluate).

mod code;
mod compile;
mod graph;
mod plan;
mod rows;
mod series;
mod symbol;

pub(crate) use code::{Routine, Tape};
pub(crate) use plan::{GROUP, Memory, Plan, Port};
pub(crate) use rows::Machine;
pub(crate) use symbol::{Recording, Symbol};

#[cfg(test)]
mod tests;
