//! The passes over one block, in their order.

use super::block::Block;
use super::flags::Flags;
use super::options::{Method, Solver};
use super::step::{Step, Tally, pass};
use super::update::{self, FluxBalance};
use super::{acoustic, carbuncle, centred, ends, exact, low_order, reconstruct, sources};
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
    troubled: Flags,
}

impl<R: Lanes, const N: usize, const K: usize, const Q: usize> Kernel<R, N, K, Q> {
    /// Whether reconstruction and the acoustic solver are short passes. Only a bed slows the first.
    const IS_SHORT: bool = K <= 2 || N <= 3;

    fn new(lanes: R) -> Self {
        Self {
            lanes,
            block: Block::new(),
            workspace: Workspace::new(Effort::Quick, Q - 1),
            troubled: Flags::NONE,
        }
    }
}

impl<S: System<N>, R: Lanes, const N: usize, const K: usize, const Q: usize> Worker<S, N>
    for Kernel<R, N, K, Q>
{
    #[inline(never)]
    fn find_fluxes(&mut self, step: &Step<S, N>) -> Tally<N> {
        let (lanes, block, workspace, mut tally) =
            (self.lanes, &mut *self.block, &mut self.workspace, Tally::NONE);
        // 1. From averages to a limited polynomial in each cell. Cells too steep for one are marked.
        pass!(lanes, step, true, reconstruct::load_means(lanes, step, block));
        pass!(lanes, step, Self::IS_SHORT && S::FORCES.bed, reconstruct::reconstruct(lanes, step, block));
        let is_forced = !step.forcing.is_none();
        block.low_order = if is_forced { sources::find_low_order(lanes, step) } else { Flags::NONE };
        block.fluxes.settled = Flags::NONE;
        block.steep.cells = block.steep.cells.without(block.low_order);
        block.steep.faces = block.steep.cells.faces(step.line.len);
        // 2. The mean flux through each face. Each solver leaves to the next what it cannot serve.
        let mut is_centred = false;
        if const { centred::is_compiled::<N, K>() }
            && is_forced
            && !step.forcing.has_geometry()
            && step.scheme.solver() == Solver::Auto
        {
            pass!(@copy lanes, step, true, centred::solve(lanes, step, block));
            is_centred = true;
        } else {
            pass!(lanes, step, Self::IS_SHORT, acoustic::solve(lanes, step, block));
        }
        exact::solve::<S, R, N, K, Q>(lanes, step, block, workspace, &mut tally);
        if block.steep.faces.any() {
            let (steep, primitives, flux) = block.steep_rows();
            steep.solve((lanes, step), primitives, flux, workspace, &mut tally);
        }
        ends::set_fluxes::<S, N, K, Q>(step, block);
        // 3. The forcing, on the faces and inside the cells.
        if is_forced {
            sources::balance_fluxes(lanes, step, &mut block.fluxes);
            if !is_centred {
                pass!(@copy lanes, step, true, sources::integrate(lanes, step, block));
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
            sources::settle(lanes, step, block.low_order, &mut block.fluxes, &mut tally);
        }
        tally
    }

    fn advance(&mut self, step: &Step<S, N>, mut out: [&mut [f64]; N]) -> Tally<N> {
        let (lanes, mut tally) = (self.lanes, self.find_fluxes(step));
        // 4. The update, and a check of each new state.
        let guesses = (K <= 2).then_some(&self.block.means);
        update::update(lanes, step, &self.block.fluxes, guesses, &mut out, (&mut tally, &mut self.troubled));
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
