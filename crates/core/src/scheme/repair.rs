//! Mends the troubled cells that a step leaves, by giving their faces the first-order flux. This is the
//! a posteriori limiting of Clain, Diot and Loubère (J. Comput. Phys. 230, 2011).
//!
//! Both cells of a face take the new flux, so the step still conserves. That can trouble the neighbour,
//! so repair goes in rounds. Each reaches one cell further, and does not depend on the order of the cells.
//! Lines that [join](Repair::join) their ends between rounds get the bits that one long line would.

use super::kernel::Worker;
use super::low_order;
use super::row::BLOCK;
use super::step::{Step, Tally};
use super::sweep::{Detail, block_cells};
use super::update::{Check, FluxBalance};
use crate::line::{End, Line};
use crate::math::lanes::{Lanes, Run};
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;

/// Scratch memory. Its pages are not touched until a step needs them. Cells and faces count from the
/// line's first, as do the rows `next` of its new state.
pub(crate) struct Repair {
    /// Which faces are first order, as flags and as a list. The first `applied` of them are in `next`.
    is_lowered: Vec<bool>,
    is_applied: Vec<bool>,
    lowered: Vec<u32>,
    applied: usize,
    /// The cells of the current round.
    cells: Vec<u32>,
    suspects: Vec<u32>,
    /// Each change to what the source adds, with its cell and its quantity.
    changes: Vec<(u32, u32, f64)>,
    /// That of the line at hand.
    len: usize,
}

impl Repair {
    /// The most rounds in a step, and so the most cells that repair reaches from a troubled one. Harsh
    /// random problems need up to 6. A step that needs more than these is too long.
    pub(crate) const ROUNDS: usize = 16;

    /// For lines of up to this many cells.
    pub(crate) fn new(cells: usize) -> Self {
        Self {
            is_lowered: vec![false; cells + 1],
            is_applied: vec![false; cells + 1],
            lowered: Vec::with_capacity(cells + 2),
            applied: 0,
            cells: Vec::with_capacity(2 * cells + 4),
            suspects: Vec::with_capacity(cells),
            changes: Vec::new(),
            len: cells,
        }
    }

    /// Lists a cell for [`Self::start`].
    pub(crate) fn suspect(&mut self, cell: usize) {
        self.suspects.push(cell as u32);
    }

    /// Lists all those of the `blocks` that say that they have a troubled one, in a line of `len` cells.
    pub(crate) fn suspect_blocks<const N: usize>(&mut self, len: usize, blocks: &[Tally<N>]) {
        let troubled = (0..blocks.len()).filter(|&block| blocks[block].is_troubled);
        troubled.flat_map(|block| block_cells(0..len, block)).for_each(|cell| self.suspect(cell));
    }

    /// Lowers the faces of those listed cells that are troubled.
    pub(crate) fn start<S: System<N>, const N: usize>(
        &mut self,
        step: &Step<S, N>,
        next: &[&mut [f64]; N],
        tally: &mut Tally<N>,
    ) {
        self.clear();
        self.len = step.line.len;
        while let Some(cell) = self.suspects.pop() {
            self.review(step, next, cell as usize, tally);
        }
    }

    /// Whether it has come within a cell of any that the line does not keep. What lies beyond the line may then
    /// have needed repair too, and have passed that on.
    pub(crate) fn nears_others<const N: usize>(&self, line: &Line<N>) -> bool {
        let (all, kept) = (line.cells(), line.kept_cells());
        self.lowered.iter().map(|&face| line.first + face as usize).any(|face| {
            (all.start < kept.start && face <= kept.start + 1) || (kept.end < all.end && face + 1 >= kept.end)
        })
    }

    /// Whether the face at one end is first order.
    pub(crate) fn is_lowered(&self, side: Side) -> bool {
        self.is_lowered[self.end_face(side)]
    }

    /// Lowers the face at one end, if the line beyond it has.
    pub(crate) fn join(&mut self, side: Side, is_lowered: bool) {
        if is_lowered {
            self.lower(self.end_face(side));
        }
    }

    /// Cells that the next round would update. None when repair is done.
    pub(crate) fn pending(&self) -> impl Iterator<Item = usize> {
        self.lowered[self.applied..].iter().map(|&face| (face as usize).min(self.end_face(Side::Right) - 1))
    }

    /// Updates the cells of the newly lowered faces again, and lowers the faces of those that are troubled
    /// then. Fails with a kept cell that is inadmissible even at first order.
    pub(crate) fn round<S: System<N>, const N: usize>(
        &mut self,
        step: &Step<S, N>,
        worker: &mut dyn Worker<S, N>,
        next: &mut [&mut [f64]; N],
        tally: &mut Tally<N>,
    ) -> Result<(), usize> {
        let pending = self.applied..self.lowered.len();
        self.collect_cells();
        let mut found = None;
        for i in 0..self.cells.len() {
            let (cell, block) = (self.cells[i] as usize, self.cells[i] as usize / BLOCK);
            if found.replace(block) != Some(block) {
                worker.find_fluxes(&step.part(block_cells(step.line.cells(), block)));
            }
            self.update(step, worker, next, cell, tally);
            if step.line.keeps(cell) && self.is_first_order(cell) && !check(step, next, cell).is_admissible {
                return Err(cell);
            }
        }
        for &face in &self.lowered[pending] {
            self.is_applied[face as usize] = true;
        }
        for i in 0..self.cells.len() {
            self.review(step, next, self.cells[i] as usize, tally);
        }
        Ok(())
    }

    /// Counts the lowered faces, and their cells' speeds: one that is still fast at first order is truly so.
    pub(crate) fn finish<S: System<N>, const N: usize>(
        &self,
        step: &Step<S, N>,
        next: &[&mut [f64]; N],
        tally: &mut Tally<N>,
    ) {
        let line = &step.line;
        for face in self.lowered.iter().map(|&face| face as usize) {
            tally.fallbacks +=
                u64::from(line.owns(face) && (face, line.ends[1]) != (line.len, End::Periodic));
            for cell in (face.saturating_sub(1)..line.len.min(face + 1)).filter(|&cell| line.keeps(cell)) {
                tally.speed = tally.speed.max(check(step, next, cell).speed);
                tally.density = tally.density.max(next[S::DENSITY][cell]);
            }
        }
    }

    /// Gives the lowered faces their first-order flux of mass, and their cells what the source then adds.
    pub(crate) fn amend<S: System<N>, const N: usize>(&self, step: &Step<S, N>, detail: &mut Detail) {
        for &face in &self.lowered {
            detail.masses[face as usize] =
                low_order::last_resort(step, step.line.first + face as usize)[1][S::DENSITY];
        }
        for &(cell, quantity, change) in &self.changes {
            detail.added[quantity as usize][cell as usize] += change;
        }
    }

    fn clear(&mut self) {
        for face in self.lowered.drain(..) {
            (self.is_lowered[face as usize], self.is_applied[face as usize]) = (false, false);
        }
        self.applied = 0;
        self.changes.clear();
    }

    fn end_face(&self, side: Side) -> usize {
        side.pick(0, self.len)
    }

    fn is_first_order(&self, cell: usize) -> bool {
        self.is_lowered[cell] && self.is_lowered[cell + 1]
    }

    fn lower(&mut self, face: usize) {
        if !std::mem::replace(&mut self.is_lowered[face], true) {
            self.lowered.push(face as u32);
        }
    }

    /// Lists the cells of the faces that are not yet applied, in order.
    fn collect_cells(&mut self) {
        let count = self.end_face(Side::Right) as u32;
        self.cells.clear();
        for &face in &self.lowered[self.applied..] {
            self.cells.extend(face.saturating_sub(1)..count.min(face + 1));
        }
        self.applied = self.lowered.len();
        self.cells.sort_unstable();
        self.cells.dedup();
    }

    /// Lowers the faces of `cell` if it is troubled.
    fn review<S: System<N>, const N: usize>(
        &mut self,
        step: &Step<S, N>,
        next: &[&mut [f64]; N],
        cell: usize,
        tally: &mut Tally<N>,
    ) {
        let Check { is_troubled, speed, .. } = check(step, next, cell);
        if is_troubled {
            self.lower(cell);
            self.lower(cell + 1);
        } else if step.line.keeps(cell) {
            // The vector kernel may have doubted it by round-off, and left it out.
            tally.speed = tally.speed.max(speed);
        }
    }

    /// Updates a cell of the block whose fluxes `worker` holds.
    fn update<S: System<N>, const N: usize>(
        &mut self,
        step: &Step<S, N>,
        worker: &dyn Worker<S, N>,
        next: &mut [&mut [f64]; N],
        cell: usize,
        tally: &mut Tally<N>,
    ) {
        let (line, swept) = (&step.line, worker.balance(step, cell % BLOCK));
        let (balance, state) = lowered(step, swept, cell, &self.is_lowered);
        f64::store_each(&state, next, cell);
        for side in Side::BOTH {
            if line.first + cell + side as usize == line.end_face(side) && line.stops_at(side) {
                tally.end_fluxes[side as usize] = Some(balance.faces[side as usize]);
            }
        }
        if step.forcing.source.is_some() {
            let was_updated = self.is_applied[cell] || self.is_applied[cell + 1];
            let before = if was_updated { lowered(step, swept, cell, &self.is_applied).0 } else { swept };
            let change = difference(&balance.added, &before.added);
            tally.added[0] = add_scaled(&tally.added[0], 1.0, &change);
            self.changes.extend((0..N).map(|v| (cell as u32, v as u32, change[v])));
        }
    }
}

/// The balance and the new state of a cell, once the faces that are flagged have the first-order flux.
fn lowered<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    mut balance: FluxBalance<f64, N>,
    cell: usize,
    faces: &[bool],
) -> (FluxBalance<f64, N>, [f64; N]) {
    let at = step.line.first + cell;
    for side in Side::BOTH.into_iter().filter(|&side| faces[cell + side as usize]) {
        balance.faces[side as usize] =
            low_order::last_resort(step, at + side as usize)[side.other() as usize];
    }
    if step.forcing.is_none() {
        return (balance, balance.apply(step, &Run(0.0, at), &0.0.load_each(&step.line.rows, at)));
    }
    if faces[cell] && faces[cell + 1] {
        balance.force = [0.0; N];
    }
    let [state, added] = low_order::settle(step, at, &balance.without_source());
    (FluxBalance { added, ..balance }, state)
}

#[inline(never)]
fn check<S: System<N>, const N: usize>(step: &Step<S, N>, next: &[&mut [f64]; N], cell: usize) -> Check<f64> {
    let u = 0.0.load_each(next, cell);
    Check::of(step, &Run(0.0, step.line.first + cell), u[S::DENSITY], &step.system.primitive(&u))
}
