//! A run that tracks fronts. It owns the cells, and lends those of each material to that material's scheme.

mod start;
mod state;
mod step;
mod sweep;
mod view;

pub(super) use state::Tracker;
