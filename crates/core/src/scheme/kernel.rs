//! The passes over one block, in their order.

use super::block::Block;
use super::flags::Flags;
use super::options::Method;
use super::passes::{Compiled, Passes};
use super::step::{Step, Tally};
use super::taped::Taped;
use super::update::FluxBalance;
use super::{carbuncle, ends, exact, inflection, low_order, sources};
use crate::grp::Workspace;
use crate::math::instruction_set::{InstructionSet, LaneJob};
use crate::math::lanes::{Lanes, Run};
use crate::physics::Physics;
use crate::riemann::Effort;
use crate::system::System;
use crate::wave::Side;
use std::marker::PhantomData;

/// The passes of one method on one instruction set, with their scratch memory. A step's line is at
/// most one block long.
pub(crate) trait Worker<S, const N: usize>: Send {
    /// Another for the same line, which shares what this one prepares.
    fn sibling(&self) -> Box<dyn Worker<S, N>>;
    /// Writes the line's new state to the start of `out`, in whole vectors.
    fn advance(&mut self, step: &Step<S, N>, out: [&mut [f64]; N]) -> Tally<N>;
    /// Finds the line's fluxes and sources alone.
    fn find_fluxes(&mut self, step: &Step<S, N>) -> Tally<N>;
    /// The balance of a cell of the line whose fluxes were found last, counted from its first.
    fn balance(&self, step: &Step<S, N>, cell: usize) -> FluxBalance<f64, N>;
    /// The flux of mass through each face of that line, times its area.
    fn mass_fluxes(&self, step: &Step<S, N>) -> &[f64];
    /// What the source has added of a quantity to each of its cells, in units of a flux.
    fn added(&self, step: &Step<S, N>, quantity: usize) -> &[f64];
    /// Passes on the cells that the last [`advance`](Self::advance) left troubled, counted from its first.
    fn each_troubled(&self, take: &mut dyn FnMut(usize));
}

pub(crate) fn worker<S: System<N>, const N: usize>(
    method: Method,
    set: InstructionSet,
) -> Box<dyn Worker<S, N>> {
    macro_rules! kernel {
        ($method:expr, $passes:expr) => {
            match $method {
                Method::Godunov => Box::new(Kernel::<_, N, 1, 1>::new($passes)) as Box<dyn Worker<S, N>>,
                Method::Grp2 => Box::new(Kernel::<_, N, 2, 2>::new($passes)),
                Method::Grp3 => Box::new(Kernel::<_, N, 3, 3>::new($passes)),
                Method::Grp5 => Box::new(Kernel::<_, N, 5, 3>::new($passes)),
            }
        };
    }
    struct Build<S, const N: usize>(Method, PhantomData<S>);
    impl<S: System<N>, const N: usize> LaneJob for Build<S, N> {
        type Output = Box<dyn Worker<S, N>>;
        fn run<R: Lanes>(self, lanes: R) -> Self::Output {
            kernel!(self.0, Compiled(lanes))
        }
    }
    if const { S::IS_CUSTOM } {
        kernel!(method, Taped::new(set))
    } else {
        set.dispatch(Build(method, PhantomData))
    }
}

/// `K` coefficients in each cell, of which the exact solver takes `Q`.
struct Kernel<P, const N: usize, const K: usize, const Q: usize> {
    passes: P,
    block: Box<Block<N, K>>,
    workspace: Workspace<N>,
    troubled: Flags,
}

impl<P, const N: usize, const K: usize, const Q: usize> Kernel<P, N, K, Q> {
    fn new(passes: P) -> Self {
        Self {
            passes,
            block: Block::new(),
            workspace: Workspace::new(Effort::Quick, Q - 1),
            troubled: Flags::NONE,
        }
    }
}

impl<S: System<N>, P: Passes<N, K>, const N: usize, const K: usize, const Q: usize> Worker<S, N>
    for Kernel<P, N, K, Q>
{
    fn sibling(&self) -> Box<dyn Worker<S, N>> {
        Box::new(Self::new(self.passes.sibling()))
    }

    #[inline(never)]
    fn find_fluxes(&mut self, step: &Step<S, N>) -> Tally<N> {
        let (passes, block, workspace) = (&mut self.passes, &mut *self.block, &mut self.workspace);
        let (lanes, is_forced, mut tally) = (passes.lanes(), !step.forcing.is_none(), Tally::NONE);
        // 1. From averages to a limited polynomial in each cell. Cells too steep for one are marked.
        passes.reconstruct(step, block);
        block.low_order = Flags::NONE;
        if is_forced && sources::may_be_low_order(step) {
            block.low_order = sources::low_order_cells(step, passes.mark_low_order(step, block));
        }
        block.fluxes.settled = Flags::NONE;
        block.steep.cells = block.steep.cells.without(block.low_order);
        block.steep.faces = block.steep.cells.faces(step.line.len);
        // 2. The mean flux through each face. Each solver leaves to the next what it cannot serve.
        let is_integrated = passes.solve_small_jumps(step, block);
        if const { !S::IS_CONVEX } && step.system.may_be_non_convex() {
            inflection::tally_speeds(
                step,
                block.primitives().0,
                block.nonlinear.with(block.steep.faces),
                &mut tally,
            );
        }
        exact::solve::<S, P::Lanes, N, K, Q>(lanes, step, block, workspace, &mut tally);
        if block.steep.faces.any() {
            passes.solve_steep(step, block, (workspace, &mut tally));
        }
        ends::set_fluxes::<S, N, K, Q>(step, block);
        // 3. The forcing, on the faces and inside the cells.
        if is_forced {
            sources::balance_fluxes(lanes, step, &mut block.fluxes);
            if !is_integrated {
                passes.integrate(step, block);
            }
            if block.steep.cells.any() {
                sources::integrate_steep_cells(lanes, step, &block.steep, &mut block.fluxes);
            }
            low_order::solve(step, block.low_order, &mut block.fluxes.balanced);
        }
        if !step.along_shocks.is_empty() {
            carbuncle::blend(step, &mut block.fluxes);
        }
        if is_forced {
            if sources::may_be_unfit(step) {
                passes.mark_unfit(step, block);
            }
            sources::settle(step, block.low_order, &mut block.fluxes, &mut tally);
        }
        tally
    }

    fn advance(&mut self, step: &Step<S, N>, mut out: [&mut [f64]; N]) -> Tally<N> {
        let mut tally = self.find_fluxes(step);
        // 4. The update, and a check of each new state.
        self.passes.update(step, &mut self.block, &mut out, (&mut tally, &mut self.troubled));
        for side in Side::BOTH {
            if step.line.stops_at(side) {
                let cell = side.pick(0, step.line.len - 1);
                tally.end_fluxes[side as usize] = Some(self.balance(step, cell).faces[side as usize]);
            }
        }
        tally
    }

    fn balance(&self, step: &Step<S, N>, cell: usize) -> FluxBalance<f64, N> {
        FluxBalance::of(step, &self.block.fluxes, Run(0.0, cell))
    }

    fn mass_fluxes(&self, step: &Step<S, N>) -> &[f64] {
        let fluxes = &self.block.fluxes;
        let rows = if step.forcing.is_none() { &fluxes.mean } else { &fluxes.balanced[1] };
        &rows[S::DENSITY].as_ref()[..=step.line.len]
    }

    fn added(&self, step: &Step<S, N>, quantity: usize) -> &[f64] {
        &self.block.fluxes.added[quantity].as_ref()[..step.line.len]
    }

    fn each_troubled(&self, take: &mut dyn FnMut(usize)) {
        self.troubled.iter().for_each(take);
    }
}
