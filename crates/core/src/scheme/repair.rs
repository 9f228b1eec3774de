//! Mends the cells that a step left inadmissible, by giving their faces the first-order flux.
//! Both cells of a face take the new flux, so the step still conserves.

use super::block::BLOCK;
use super::geometry::End;
use super::source::first_order_source;
use super::step::{Step, Tally};
use super::sweep::Worker;
use super::{HALO, first_order};
use crate::math::lanes::{Lanes, Run};
use crate::system::System;
use crate::wave::Side;

/// Scratch memory. Its pages are not touched until a step needs them.
pub(crate) struct Repair {
    /// Which faces are first order, as flags and as a list.
    is_lowered: Vec<bool>,
    lowered: Vec<u32>,
    pending: Vec<u32>,
}

impl Repair {
    pub(crate) fn new(cells: usize) -> Self {
        Self {
            is_lowered: vec![false; cells + 1],
            lowered: Vec::with_capacity(cells + 2),
            pending: Vec::with_capacity(2 * cells + 4),
        }
    }

    /// Mends `next` in the `troubled` blocks. Fails with a cell that is inadmissible even so.
    pub(crate) fn run<S: System<N>, const N: usize>(
        &mut self,
        step: &Step<S, N>,
        worker: &mut dyn Worker<S, N>,
        next: &mut [Vec<f64>; N],
        troubled: &[bool],
        tally: &mut Tally<N>,
    ) -> Result<(), usize> {
        for face in self.lowered.drain(..) {
            self.is_lowered[face as usize] = false;
        }
        let cells = step.geometry.grid.cells();
        let is_periodic = step.geometry.ends[0] == End::Periodic;
        for block in (0..troubled.len()).filter(|&block| troubled[block]) {
            for cell in block * BLOCK..cells.min((block + 1) * BLOCK) {
                self.review(step, next, cell, tally);
            }
        }
        // In rounds, so that the result does not depend on the order of the cells.
        let (mut done, mut recalled) = (0, None);
        while done < self.lowered.len() {
            self.pending.clear();
            for &face in &self.lowered[done..] {
                let around = [face.checked_sub(1), Some(face).filter(|&face| (face as usize) < cells)];
                self.pending.extend(around.into_iter().flatten());
            }
            done = self.lowered.len();
            self.pending.sort_unstable();
            self.pending.dedup();
            for &cell in &self.pending {
                let cell = cell as usize;
                if recalled.replace(cell / BLOCK) != Some(cell / BLOCK) {
                    worker.recall(step, cell / BLOCK);
                }
                self.rebuild(step, worker, next, cell, tally);
            }
            let pending = std::mem::take(&mut self.pending);
            let is_last_resort =
                |cell: &&u32| self.is_lowered[**cell as usize] && self.is_lowered[**cell as usize + 1];
            let failed = pending
                .iter()
                .filter(is_last_resort)
                .find(|&&cell| !verdict(step, next, cell as usize).0)
                .copied();
            for &cell in &pending {
                self.review(step, next, cell as usize, tally);
            }
            self.pending = pending;
            if let Some(cell) = failed {
                return Err(cell as usize);
            }
        }
        tally.fallbacks += (self.lowered.len() - usize::from(is_periodic && self.is_lowered[0])) as u64;
        // A cell that is still fast at first order is truly so.
        for &face in &self.lowered {
            for cell in (face as usize).saturating_sub(1)..cells.min(face as usize + 1) {
                tally.speed = tally.speed.max(verdict(step, next, cell).1);
                tally.density = tally.density.max(next[0][HALO + cell]);
            }
        }
        Ok(())
    }

    /// Lowers the faces of `cell` if it is not sound.
    fn review<S: System<N>, const N: usize>(
        &mut self,
        step: &Step<S, N>,
        next: &[Vec<f64>; N],
        cell: usize,
        tally: &mut Tally<N>,
    ) {
        let (admitted, speed) = verdict(step, next, cell);
        if admitted && step.trusts(next[0][HALO + cell], speed) {
            // The vector kernel may have doubted it by round-off, and left it out.
            tally.speed = tally.speed.max(speed);
            return;
        }
        let cells = step.geometry.grid.cells();
        let wraps = step.geometry.ends[0] == End::Periodic && (cell == 0 || cell + 1 == cells);
        for face in [cell, cell + 1].into_iter().chain([0, cells].into_iter().filter(|_| wraps)) {
            if !std::mem::replace(&mut self.is_lowered[face], true) {
                self.lowered.push(face as u32);
            }
        }
    }

    fn rebuild<S: System<N>, const N: usize>(
        &self,
        step: &Step<S, N>,
        worker: &dyn Worker<S, N>,
        next: &mut [Vec<f64>; N],
        cell: usize,
        tally: &mut Tally<N>,
    ) {
        let at = Run(0.0, HALO + cell);
        let mut budget = worker.budget(step, cell);
        for side in Side::BOTH {
            let face = cell + side as usize;
            if self.is_lowered[face] {
                budget.faces[side as usize] = first_order::face(step, HALO + face)[side.other() as usize];
                if step.end_at(HALO + face).is_some() {
                    tally.end_fluxes[side as usize] = Some(budget.faces[side as usize]);
                }
            }
        }
        if self.is_lowered[cell] && self.is_lowered[cell + 1] {
            budget.source = first_order_source(step, &at);
        }
        f64::store_each(&budget.spent(step, &at, &0.0.load_each(step.state, at.1)), next, at.1);
    }
}

/// Whether the new state of a cell is admissible, and its speed.
#[inline(never)]
pub(crate) fn verdict<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    next: &[Vec<f64>; N],
    cell: usize,
) -> (bool, f64) {
    let u = 0.0.load_each(next, HALO + cell);
    step.judge(&Run(0.0, HALO + cell), u[0], &step.system.primitive(&u))
}
