//! Fronts on faces that move, and the cells between them and the grid.
//!
//! The fronts cut the line into the segments of a [`chain`]. A wide segment keeps the grid's cells, but for a *cap* at
//! each end. The cells of a narrow one move with its fronts. Fronts with narrow segments between them form a [`cluster`],
//! which takes its own substeps within a step of the grid.
//!
//! Positions count cells from the left end, and times are divided by the width of a cell.

mod balance;
pub(crate) mod birth;
pub(crate) mod chain;
pub(crate) mod channel;
pub(crate) mod cluster;
mod collision;
mod dominant;
mod fit;
mod flank;
mod flow;
pub(crate) mod fluid;
mod instant;
mod meeting;
pub(crate) mod mesh;
mod node;
pub(crate) mod pace;
mod path;
pub(crate) mod prepare;
pub(crate) mod projection;
pub(crate) mod promotion;
pub(crate) mod release;
pub(crate) mod seam;
mod series;
pub(crate) mod setting;
pub(crate) mod store;
mod substep;
pub(crate) mod survey;
mod wall;
