//! Runs the scheme over a line, on the run's threads.

use super::pool::Pool;
use crate::line::End;
use crate::math::instruction_set::InstructionSet;
use crate::scheme::{self, Detail, Method, Repair, Step, Tally, Worker};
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
        let mut workers = vec![scheme::worker(method, set)];
        (1..shares).for_each(|_| workers.push(workers[0].sibling()));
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
        self.repair.suspect_blocks(step.line.len, blocks);
        let tally = Tally::of_all(blocks);
        self.mend(step, next, tally)
    }

    /// The same on one thread, for a line of a mesh. It also tells whether repair [neared](Repair::nears_others)
    /// the cells that are not kept.
    pub(super) fn advance_carrying(
        &mut self,
        step: &Step<S, N>,
        mut next: [&mut [f64]; N],
        mut detail: Detail,
    ) -> (Result<Tally<N>, usize>, bool) {
        let out = next.each_mut().map(|row| &mut **row);
        let tally = scheme::sweep_carrying(step, self.workers[0].as_mut(), (out, &mut detail), &mut |cell| {
            self.repair.suspect(cell)
        });
        if !tally.is_troubled {
            return (Ok(tally), false);
        }
        let outcome = self.mend(step, next, tally);
        self.repair.amend(step, &mut detail);
        (outcome, self.repair.nears_others(&step.line))
    }

    /// Repairs what a sweep with this `tally` has left in `next`.
    fn mend(
        &mut self,
        step: &Step<S, N>,
        mut next: [&mut [f64]; N],
        mut tally: Tally<N>,
    ) -> Result<Tally<N>, usize> {
        let Self { workers, repair, .. } = self;
        let are_robust = step.line.ends.map(|end| end == End::Seam { is_robust: true });
        if !tally.is_troubled && are_robust == [false; 2] {
            return Ok(tally);
        }
        repair.start(step, &next, &mut tally);
        Side::BOTH.into_iter().for_each(|side| repair.join(side, are_robust[side as usize]));
        for round in 0.. {
            if step.line.ends[0] == End::Periodic {
                for side in Side::BOTH {
                    repair.join(side, repair.is_lowered(side.other()));
                }
            }
            if round == Repair::ROUNDS || repair.pending().next().is_none() {
                break;
            }
            repair.round(step, workers[0].as_mut(), &mut next, &mut tally)?;
        }
        if let Some(cell) = repair.pending().filter(|&cell| step.line.keeps(cell)).min() {
            return Err(cell);
        }
        repair.finish(step, &next, &mut tally);
        Ok(tally)
    }
}
