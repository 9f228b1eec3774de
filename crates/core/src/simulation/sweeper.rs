//! Runs the scheme over a line, on the run's threads.

use super::pool::Pool;
use crate::line::End;
use crate::math::instruction_set::InstructionSet;
use crate::scheme::{self, Method, Repair, Step, Tally, Worker};
use crate::system::System;
use crate::wave::Side;

/// A line is cut into this many shares for each thread, since waves make some parts dearer than others.
const SHARES: usize = 4;

/// The kernels and scratch memory for lines of up to one length.
pub(super) struct Sweeper<S, const N: usize> {
    workers: Vec<Box<dyn Worker<S, N>>>,
    pool: Option<Pool>,
    blocks: Vec<Tally<N>>,
    repair: Repair,
}

impl<S: System<N>, const N: usize> Sweeper<S, N> {
    pub(super) fn new(cells: usize, method: Method, set: InstructionSet, pool: Option<Pool>) -> Self {
        let shares =
            pool.as_ref().and_then(Pool::threads).map_or(1, |pool| SHARES * pool.current_num_threads());
        let mut workers = Vec::new();
        workers.resize_with(shares, || scheme::worker(method, set));
        Self {
            workers,
            pool,
            blocks: vec![Tally::NONE; scheme::block_count(cells)],
            repair: Repair::new(cells),
        }
    }

    /// Writes the line's new state to `next`, from its first cell on. Fails with a cell that repair does not
    /// make admissible, or that it has reached when its rounds are used up.
    pub(super) fn advance(
        &mut self,
        step: &Step<S, N>,
        mut next: [&mut [f64]; N],
    ) -> Result<Tally<N>, usize> {
        let Self { workers, pool, blocks, .. } = self;
        let blocks = &mut blocks[..scheme::block_count(step.line.len)];
        let out = next.each_mut().map(|row| &mut **row);
        match pool.as_ref().and_then(Pool::threads) {
            Some(pool) => pool.install(|| scheme::sweep(step, workers, out, blocks)),
            None => scheme::sweep(step, &mut workers[..1], out, blocks),
        }
        self.mend(step, next, None)
    }

    /// The same on one thread, for a line of a mesh. It also writes the flux of mass through each face.
    pub(super) fn advance_carrying(
        &mut self,
        step: &Step<S, N>,
        mut next: [&mut [f64]; N],
        masses: &mut [f64],
    ) -> Result<Tally<N>, usize> {
        let (out, blocks) =
            (next.each_mut().map(|row| &mut **row), &mut self.blocks[..scheme::block_count(step.line.len)]);
        scheme::sweep_carrying(step, self.workers[0].as_mut(), (out, masses), blocks);
        self.mend(step, next, Some(masses))
    }

    /// Repairs what a sweep has left in `next`, and in any fluxes of mass.
    fn mend(
        &mut self,
        step: &Step<S, N>,
        mut next: [&mut [f64]; N],
        masses: Option<&mut [f64]>,
    ) -> Result<Tally<N>, usize> {
        let Self { workers, blocks, repair, .. } = self;
        let blocks = &blocks[..scheme::block_count(step.line.len)];
        let mut tally = Tally::of_all(blocks);
        let are_robust = step.line.ends.map(|end| end == End::Seam { is_robust: true });
        if !tally.is_troubled && are_robust == [false; 2] {
            return Ok(tally);
        }
        repair.start(step, &next, blocks, &mut tally);
        Side::BOTH.into_iter().for_each(|side| repair.join(side, are_robust[side as usize]));
        let mut rounds = 0;
        loop {
            if step.line.ends[0] == End::Periodic {
                for side in Side::BOTH {
                    repair.join(side, repair.is_lowered(side.other()));
                }
            }
            match repair.pending() {
                None => break,
                Some(cell) if rounds == Repair::ROUNDS => return Err(cell),
                Some(_) => repair.round(step, workers[0].as_mut(), &mut next, &mut tally)?,
            }
            rounds += 1;
        }
        repair.finish(step, &next, &mut tally);
        masses.into_iter().for_each(|masses| repair.amend(step, masses));
        Ok(tally)
    }
}
