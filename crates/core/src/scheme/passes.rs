//! The passes that run on vectors. They are compiled for a system that is known then, and [taped](super::taped) for
//! one that is not.

use super::block::Block;
use super::flags::Flags;
use super::options::Solver;
use super::step::{Step, Tally, pass};
use super::{acoustic, centred, reconstruct, sources, update};
use crate::grp::Workspace;
use crate::math::lanes::Lanes;
use crate::system::System;

/// For `K` coefficients in a cell. Each method is the function of its name in the file of its pass.
pub(super) trait Passes<const N: usize, const K: usize>: Send + 'static {
    /// What all other passes run on.
    type Lanes: Lanes;

    fn lanes(&self) -> Self::Lanes;
    /// The same for another thread.
    fn sibling(&self) -> Self;
    fn reconstruct<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>);
    fn mark_low_order<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) -> Flags;
    /// True if that has integrated the source too.
    fn solve_small_jumps<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) -> bool;
    fn solve_steep<S: System<N>>(
        &mut self,
        step: &Step<S, N>,
        block: &mut Block<N, K>,
        scratch: (&mut Workspace<N>, &mut Tally<N>),
    );
    fn integrate<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>);
    fn mark_unfit<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>);
    fn update<S: System<N>>(
        &mut self,
        step: &Step<S, N>,
        block: &mut Block<N, K>,
        out: &mut [&mut [f64]; N],
        found: (&mut Tally<N>, &mut Flags),
    );
}

pub(super) struct Compiled<R>(pub R);

/// Whether reconstruction and the acoustic solver are short passes. Only a bed slows the first.
const fn is_short<const N: usize, const K: usize>() -> bool {
    K <= 2 || N <= 3
}

impl<R: Lanes, const N: usize, const K: usize> Passes<N, K> for Compiled<R> {
    type Lanes = R;

    #[inline(always)]
    fn lanes(&self) -> R {
        self.0
    }

    fn sibling(&self) -> Self {
        Self(self.0)
    }

    #[inline(always)]
    fn reconstruct<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) {
        let lanes = self.0;
        pass!(lanes, step, true, reconstruct::load_means(lanes, step, block));
        pass!(lanes, step, is_short::<N, K>() && S::FORCES.bed, reconstruct::reconstruct(lanes, step, block));
    }

    #[inline(always)]
    fn mark_low_order<S: System<N>>(&mut self, step: &Step<S, N>, _: &mut Block<N, K>) -> Flags {
        sources::mark_low_order(self.0, step)
    }

    #[inline(always)]
    fn solve_small_jumps<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) -> bool {
        let lanes = self.0;
        if const { centred::is_compiled::<N, K>() }
            && !step.forcing.is_none()
            && !step.forcing.has_geometry()
            && step.scheme.solver() == Solver::Auto
        {
            pass!(@copy lanes, step, true, centred::solve(lanes, step, block));
            return true;
        }
        pass!(lanes, step, is_short::<N, K>(), acoustic::solve(lanes, step, block));
        false
    }

    #[inline(always)]
    fn solve_steep<S: System<N>>(
        &mut self,
        step: &Step<S, N>,
        block: &mut Block<N, K>,
        scratch: (&mut Workspace<N>, &mut Tally<N>),
    ) {
        let (steep, primitives, flux) = block.steep_rows();
        steep.trace(self.0, step, primitives, steep.faces);
        steep.solve((self.0, step), primitives, flux, scratch);
    }

    #[inline(always)]
    fn integrate<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) {
        let lanes = self.0;
        pass!(@copy lanes, step, true, sources::integrate(lanes, step, block));
    }

    #[inline(always)]
    fn mark_unfit<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) {
        sources::mark_unfit(self.0, step, block.low_order.without_first(), &mut block.fluxes);
    }

    #[inline(always)]
    fn update<S: System<N>>(
        &mut self,
        step: &Step<S, N>,
        block: &mut Block<N, K>,
        out: &mut [&mut [f64]; N],
        found: (&mut Tally<N>, &mut Flags),
    ) {
        update::update(self.0, step, &block.fluxes, block.guesses(), out, found);
    }
}
