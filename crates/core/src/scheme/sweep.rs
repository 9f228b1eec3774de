//! The sweep over the blocks of a grid.

use super::block::{BLOCK, Block, REACH, live_lanes, vectors, window};
use super::flags::Flags;
use super::step::{Step, Tally};
use super::{HALO, Method, acoustic, ends, exact, quiet, reconstruct, source};
use crate::grp::Workspace;
use crate::math::lanes::{Indices, InstructionSet, LaneJob, Lanes, Run};
use crate::math::real::{add_scaled, difference};
use crate::physics::vectorized;
use crate::riemann::Effort;
use crate::system::System;
use crate::wave::Side;
use std::marker::PhantomData;
use std::ops::Range;

/// Runs a pass over the block. A `$short` one has a second copy for problems without forcing,
/// since the tests for forcing would take much of its time.
macro_rules! pass {
    ($lanes:ident, $step:ident, $short:expr, $body:expr) => {
        if const { $short && R::LANES > 1 } && !$step.geometry.is_forced() {
            pass!(@copy $lanes, $step, true, $body)
        } else {
            pass!(@copy $lanes, $step, false, $body)
        }
    };
    (@copy $lanes:ident, $step:ident, $plain:expr, $body:expr) => {
        vectorized!($step.system, $lanes, {
            let system = $step.local_system();
            let $step = &$step.localised(&system, $plain);
            $body
        })
    };
}

/// What a cell gains in a step, for each unit of `dt/dx`.
#[derive(Clone, Copy)]
pub(crate) struct Budget<R, const N: usize> {
    /// The flux that it sees at its left and right face.
    pub faces: [[R; N]; 2],
    pub source: [R; N],
}

impl<R: Lanes, const N: usize> Budget<R, N> {
    /// The new conserved state of these cells, from the `old` one.
    #[inline(always)]
    pub(super) fn spent<S: System<N>>(&self, step: &Step<S, N>, cells: &Run<R>, old: &[R; N]) -> [R; N] {
        let (mut gain, mut ratio) =
            (difference(&self.faces[0], &self.faces[1]), cells.0.constant(step.ratio));
        if step.geometry.is_forced() {
            gain = add_scaled(&gain, ratio.constant(1.0), &self.source);
        }
        if let Some(duct) = &step.geometry.duct {
            ratio = ratio / cells.read(&duct.area.mean);
        }
        add_scaled(old, ratio, &gain)
    }
}

/// The kernels of one method on one instruction set, with their scratch memory.
pub(crate) trait Worker<S, const N: usize>: Send {
    /// Writes the new state of a block to the start of `out`.
    fn advance(&mut self, step: &Step<S, N>, block: usize, out: [&mut [f64]; N]) -> Tally<N>;
    /// Finds the fluxes of a block again, for [`Self::budget`].
    fn recall(&mut self, step: &Step<S, N>, block: usize);
    /// The high-order budget of a cell of the recalled block.
    fn budget(&self, step: &Step<S, N>, cell: usize) -> Budget<f64, N>;
}

pub(crate) fn worker<S: System<N>, const N: usize>(
    method: Method,
    set: InstructionSet,
) -> Box<dyn Worker<S, N>> {
    struct Build<S, const N: usize>(Method, PhantomData<S>);
    impl<S: System<N>, const N: usize> LaneJob for Build<S, N> {
        type Output = Box<dyn Worker<S, N>>;
        fn run<R: Lanes>(self, lanes: R) -> Self::Output {
            match self.0 {
                Method::Godunov => Box::new(Kernel::<R, N, 1, 1>::new(lanes)),
                Method::Grp2 => Box::new(Kernel::<R, N, 2, 2>::new(lanes)),
                Method::Grp3 => Box::new(Kernel::<R, N, 3, 3>::new(lanes)),
                Method::Grp5 => Box::new(Kernel::<R, N, 5, 3>::new(lanes)),
            }
        }
    }
    set.dispatch(Build(method, PhantomData))
}

/// `K` coefficients in each cell, of which the exact solver takes `Q`.
struct Kernel<R, const N: usize, const K: usize, const Q: usize> {
    lanes: R,
    block: Box<Block<N, K>>,
    workspace: Workspace<N>,
}

impl<R: Lanes, const N: usize, const K: usize, const Q: usize> Kernel<R, N, K, Q> {
    fn new(lanes: R) -> Self {
        Self { lanes, block: Block::new(), workspace: Workspace::new(Effort::Quick, Q - 1) }
    }

    /// Writes the new state of the cells at these array indices to the start of `out`.
    fn advance_cells<S: System<N>>(
        &mut self,
        step: &Step<S, N>,
        cells: Range<usize>,
        mut out: [&mut [f64]; N],
    ) -> Tally<N> {
        let (lanes, mut tally) = (self.lanes, self.find_fluxes(step, cells.clone()));
        pass!(lanes, step, true, update(lanes, step, &self.block, &mut out, &mut tally));
        for side in Side::BOTH {
            if step.end_at(side.pick(cells.start, cells.end)).is_some() {
                let cell = side.pick(0, cells.len() - 1);
                tally.end_fluxes[side as usize] =
                    Some(budget_at(step, &self.block, Run(0.0, cell)).faces[side as usize]);
            }
        }
        tally
    }

    fn find_fluxes<S: System<N>>(&mut self, step: &Step<S, N>, cells: Range<usize>) -> Tally<N> {
        (self.block.first, self.block.len) = (cells.start, cells.len());
        let (lanes, block, mut tally) = (self.lanes, &mut *self.block, Tally::NONE);
        pass!(lanes, step, true, reconstruct::load_means(lanes, step, block));
        pass!(lanes, step, K == 2 || (K > 2 && N <= 3), reconstruct::reconstruct(lanes, step, block));
        block.steep.mark_faces(block.len);
        pass!(lanes, step, K == 2 || (K > 2 && N <= 3), acoustic::solve(lanes, step, block));
        exact::solve::<S, R, N, K, Q>(lanes, step, block, &mut self.workspace, &mut tally);
        if block.steep.faces != Flags::NONE {
            block.solve_steep(lanes, step, &mut self.workspace, &mut tally);
        }
        ends::set_fluxes::<S, N, K, Q>(step, block);
        if step.geometry.is_forced() {
            pass!(lanes, step, false, source::balance_faces(lanes, step, block));
            pass!(lanes, step, false, source::integrate_cells(lanes, step, block));
            source::integrate_steep_cells(
                step,
                &block.steep,
                block.first..block.first + block.len,
                &mut block.source,
            );
        }
        if step.geometry.is_shaped() {
            source::mend_irregular_faces(step, block);
        }
        tally
    }
}

impl<S: System<N>, R: Lanes, const N: usize, const K: usize, const Q: usize> Worker<S, N>
    for Kernel<R, N, K, Q>
{
    fn advance(&mut self, step: &Step<S, N>, block: usize, mut out: [&mut [f64]; N]) -> Tally<N> {
        let (Range { start: first, end }, mut tally) = (cells_of(step, block), Tally::NONE);
        let mut start = first;
        while start < end {
            let gap = quiet::first_gap(step, start..end, &mut tally);
            let rest = out.each_mut().map(|row| &mut row[start - first..]);
            tally = tally.merged(self.advance_cells(step, start..gap.start, rest));
            for (row, old) in out.iter_mut().zip(step.state).filter(|_| !gap.is_empty()) {
                row[gap.start - first..gap.end - first].copy_from_slice(&old[gap.clone()]);
            }
            start = gap.end;
        }
        tally
    }

    fn recall(&mut self, step: &Step<S, N>, block: usize) {
        self.find_fluxes(step, cells_of(step, block));
    }

    fn budget(&self, step: &Step<S, N>, cell: usize) -> Budget<f64, N> {
        budget_at(step, &self.block, Run(0.0, cell % BLOCK))
    }
}

/// The array indices of a block's cells.
fn cells_of<S, const N: usize>(step: &Step<S, N>, block: usize) -> Range<usize> {
    HALO + block * BLOCK..HALO + step.geometry.grid.cells().min((block + 1) * BLOCK)
}

#[inline(always)]
fn budget_at<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    step: &Step<S, N>,
    block: &Block<N, K>,
    at: Run<R>,
) -> Budget<R, N> {
    if step.geometry.is_forced() {
        Budget {
            faces: [at.read_each(&block.seen[1]), at.offset(1).read_each(&block.seen[0])],
            source: at.read_each(&block.source),
        }
    } else {
        Budget { faces: [at.read_each(&block.flux), at.offset(1).read_each(&block.flux)], source: [at.0; N] }
    }
}

#[inline(always)]
fn update<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &Block<N, K>,
    out: &mut [&mut [f64]; N],
    tally: &mut Tally<N>,
) {
    let zero = lanes.constant(0.0);
    let (mut fastest, mut densest, old) = (zero, zero, window(step.state, block.first));
    for i in vectors::<R>(block.len) {
        let cells = Run(lanes, block.first + i);
        let u = budget_at(step, block, Run(lanes, i)).spent(step, &cells, &lanes.load_each(&old, i));
        R::store_each(&u, out, i);
        let q = if K <= 2 {
            step.system.primitive_near(&u, &lanes.load_each(&block.means, i + REACH))
        } else {
            step.system.primitive(&u)
        };
        let (admitted, mut speed) = step.judge(&cells, u[0], &q);
        let (mut density, sound) = (u[0], admitted & step.trusts(u[0], speed));
        if R::any(!sound) || i + R::LANES > block.len {
            tally.is_troubled |= R::bits(!sound) & live_lanes::<R>(i, block.len) != 0;
            let counts = sound & Run(lanes, i).numbers().lt(zero + block.len as f64);
            (speed, density) = (R::select(counts, speed, zero), R::select(counts, density, zero));
        }
        (fastest, densest) = (fastest.max(speed), densest.max(density));
    }
    tally.speed = fastest.to_array().into_iter().fold(0.0, f64::max);
    tally.density = densest.to_array().into_iter().fold(0.0, f64::max);
}

/// Advances the blocks from `first_block` on, shared among `workers`. `out` starts at that block,
/// and `troubled` has a flag for each.
pub(crate) fn sweep<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    workers: &mut [Box<dyn Worker<S, N>>],
    first_block: usize,
    mut out: [&mut [f64]; N],
    troubled: &mut [bool],
) -> Tally<N> {
    if let [worker] = workers {
        let mut total = Tally::NONE;
        for (i, flag) in troubled.iter_mut().enumerate() {
            let tally =
                worker.advance(step, first_block + i, out.each_mut().map(|row| &mut row[i * BLOCK..]));
            (*flag, total) = (tally.is_troubled, total.merged(tally));
        }
        return total;
    }
    let half = workers.len() / 2;
    let blocks = troubled.len() * half / workers.len();
    let (workers, flags) = (workers.split_at_mut(half), troubled.split_at_mut(blocks));
    let head = out.each_mut().map(|row| row.split_off_mut(..blocks * BLOCK).unwrap_or_default());
    let (a, b) = rayon::join(
        || sweep(step, workers.0, first_block, head, flags.0),
        || sweep(step, workers.1, first_block + blocks, out, flags.1),
    );
    a.merged(b)
}

pub(crate) fn block_count(cells: usize) -> usize {
    cells.div_ceil(BLOCK)
}
