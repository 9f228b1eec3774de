//! The cells of a run with their status, and the way back from an attempt that fails.
//!
//! Sweeps work in place, which halves their traffic to memory. Few attempts fail, so the flow is copied only now
//! and then. After a failure the attempts since are made again from that copy, with the same bits.

use super::block::Block;
use super::crew::{Crew, Setback, Stage};
use super::frame::{Frame, Status};
use crate::simulation::time_step::Attempt;

/// The most attempts between two copies. A copy costs about a fifth of the quickest step.
const MOST_MOVES: usize = 32;

/// After a failure, there are at most the attempts since then over this.
const WARINESS: usize = 4;

#[derive(Clone)]
pub(super) struct Flow {
    pub cells: Block,
    pub status: Status,
}

/// An attempt with all that it takes to make it again.
pub(super) struct Move {
    pub stages: Vec<Stage>,
    pub attempt: Attempt,
    /// The time that it is asked to reach.
    pub until: f64,
    /// The time that the first axis reaches.
    pub lagging: f64,
    /// How many attempts have failed before it, and whether it is a step or only lets the first axis catch up.
    pub retries: u64,
    pub is_step: bool,
}

impl Flow {
    fn make(&mut self, frame: &Frame, crew: &mut Crew, own: &Move, is_wary: bool) -> Result<(), Setback> {
        let Self { cells, status } = self;
        crew.run(frame, (cells, status), (&own.stages, is_wary), (&own.attempt, own.until))?;
        status.lagging = own.lagging;
        status.progress.counters.retries += own.retries;
        if own.is_step {
            status.progress.time = own.attempt.time;
            status.progress.counters.steps += 1;
        }
        Ok(())
    }

    fn copy_from(&mut self, other: &Self) {
        self.cells.clone_from(&other.cells);
        self.status.clone_from(&other.status);
    }
}

/// A copy of one flow, and its moves since.
#[derive(Default)]
pub(super) struct History {
    copy: Option<Flow>,
    moves: Vec<Move>,
    /// How many have stood since the last that failed, if one has.
    calm: Option<usize>,
}

impl History {
    /// Makes a move, or else leaves the `flow` as it was.
    pub(super) fn attempt(
        &mut self,
        (frame, crew): (&Frame, &mut Crew),
        flow: &mut Flow,
        own: Move,
    ) -> Result<(), Setback> {
        let copy = self.copy.get_or_insert_with(|| flow.clone());
        if self.moves.len() > self.calm.map_or(MOST_MOVES, |calm| MOST_MOVES.min(calm / WARINESS)) {
            copy.copy_from(flow);
            self.moves.clear();
        }
        let mut is_wary = false;
        while let Err(setback) = flow.make(frame, crew, &own, is_wary) {
            flow.copy_from(copy);
            // One fails now only if a user's function has changed its mind. The flow is then that of the copy.
            if self.moves.iter().try_for_each(|earlier| flow.make(frame, crew, earlier, true)).is_err() {
                flow.copy_from(copy);
                self.moves.clear();
                return Err(Setback::Unrepeatable);
            }
            self.calm = Some(0);
            is_wary = matches!(setback, Setback::Cramped);
            if !is_wary {
                return Err(setback);
            }
        }
        self.moves.push(own);
        self.calm = self.calm.map(|calm| calm + 1);
        Ok(())
    }
}
