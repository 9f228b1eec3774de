//! The conservative update `U ← U + dt/(A dx) (F_left - F_right + forcing)`, and the check of its result.

use super::block::Fluxes;
use super::flags::Flags;
use super::row::{REACH, Row, vectors, window};
use super::step::{RUNAWAY_CFL, Step, Tally, pass};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::{add_scaled, difference, select_each};
use crate::physics::Physics;
use crate::system::System;

/// What enters a cell in a step, for each unit of `dt/dx`.
#[derive(Clone, Copy)]
pub(crate) struct FluxBalance<R, const N: usize> {
    /// The flux at its left and right face.
    pub faces: [[R; N]; 2],
    /// What the duct and the bed add inside it, and what the source adds. Meaningless without them.
    pub force: [R; N],
    pub added: [R; N],
}

impl<R: Lanes, const N: usize> FluxBalance<R, N> {
    /// That of these cells of a block, counted from its first.
    #[inline(always)]
    pub(super) fn of<S: System<N>, const FORCED: bool>(
        step: &Step<S, N, FORCED>,
        fluxes: &Fluxes<N>,
        at: Run<R>,
    ) -> Self {
        if const { FORCED } && step.terms().is_some() {
            let faces = [at.read_each(&fluxes.balanced[1]), at.offset(1).read_each(&fluxes.balanced[0])];
            Self { faces, force: at.read_each(&fluxes.force), added: at.read_each(&fluxes.added) }
        } else {
            Self {
                faces: [at.read_each(&fluxes.mean), at.offset(1).read_each(&fluxes.mean)],
                force: [at.0; N],
                added: [at.0; N],
            }
        }
    }

    /// What enters with forcing, but for the source.
    #[inline(always)]
    pub(super) fn without_source(&self) -> [R; N] {
        add_scaled(&difference(&self.faces[0], &self.faces[1]), self.force[0].constant(1.0), &self.force)
    }

    /// The new conserved state of these cells, from the `old` one.
    #[inline(always)]
    pub(super) fn apply<S: System<N>, const FORCED: bool>(
        &self,
        step: &Step<S, N, FORCED>,
        cells: &Run<R>,
        old: &[R; N],
    ) -> [R; N] {
        let (terms, mut gain) = (step.terms(), difference(&self.faces[0], &self.faces[1]));
        if terms.is_some() {
            gain = add_scaled(&self.without_source(), cells.0.constant(1.0), &self.added);
        }
        add_scaled(old, terms.per_volume(cells, step.ratio(cells.0)), &gain)
    }
}

/// The verdict on the new state of some cells.
pub(super) struct Check<R: Lanes> {
    pub is_admissible: R::Mask,
    /// Not admissible, or so fast that it must be an artefact of the high-order fluxes.
    pub is_troubled: R::Mask,
    /// The speed that limits the next step.
    pub speed: R,
}

impl<R: Lanes> Check<R> {
    /// The cells now have the primitive state `q`, and the conserved `density`.
    #[inline(always)]
    pub(super) fn of<S: System<N>, const N: usize, const FORCED: bool>(
        step: &Step<S, N, FORCED>,
        cells: &Run<R>,
        density: R,
        q: &[R; N],
    ) -> Self {
        let (system, before) = (step.system, (step.line.rows[S::DENSITY], cells));
        let verdict = (system.admits(q), step.terms().effective_speed(cells, system.fastest(q)));
        let (is_admissible, speed) = step.vacuum.exempt(system, before, density, verdict);
        let is_plausible =
            speed.le(speed.constant(RUNAWAY_CFL) / step.ratio(speed)) & step.cavity.excludes(density, speed);
        Self { is_admissible, is_troubled: !(is_admissible & is_plausible), speed }
    }
}

/// Writes the new state of a block to the start of `out`. `guesses` are its old primitive averages, from
/// [`REACH`] cells before its first. It flags the cells that are `troubled`.
#[inline(never)]
pub(super) fn update<S: System<N>, R: Lanes, const N: usize>(
    lanes: R,
    step: &Step<S, N>,
    fluxes: &Fluxes<N>,
    guesses: Option<&[Row; N]>,
    out: &mut [&mut [f64]; N],
    (tally, troubled): (&mut Tally<N>, &mut Flags),
) {
    *troubled = Flags::NONE;
    pass!(lanes, step, true, update_cells(lanes, step, fluxes, guesses, out, (&mut *tally, &mut *troubled)));
    tally.is_troubled |= troubled.any();
}

/// The new state of the cells from number `i` on, and the verdict on it. `old` starts at the block's first.
#[inline(always)]
pub(super) fn updated<S: System<N>, R: Lanes, const N: usize, const FORCED: bool>(
    lanes: R,
    step: &Step<S, N, FORCED>,
    (fluxes, guesses): (&Fluxes<N>, Option<&[Row; N]>),
    old: &[&[f64]; N],
    i: usize,
) -> ([R; N], Check<R>) {
    let cells = Run(lanes, step.line.first + i);
    let mut u = FluxBalance::of(step, fluxes, Run(lanes, i)).apply(step, &cells, &lanes.load_each(old, i));
    if const { FORCED } && fluxes.settled.has_any_lane::<R>(i) {
        u = select_each(fluxes.settled.mask(lanes, i), &lanes.load_each(&fluxes.states, i), &u);
    }
    let q = if let Some(guesses) = guesses {
        step.system.primitive_near(&u, &lanes.load_each(guesses, i + REACH))
    } else {
        step.system.primitive(&u)
    };
    (u, Check::of(step, &cells, u[S::DENSITY], &q))
}

#[inline(always)]
fn update_cells<S: System<N>, R: Lanes, const N: usize, const FORCED: bool>(
    lanes: R,
    step: &Step<S, N, FORCED>,
    fluxes: &Fluxes<N>,
    guesses: Option<&[Row; N]>,
    out: &mut [&mut [f64]; N],
    (tally, troubled): (&mut Tally<N>, &mut Flags),
) {
    let (zero, first, len) = (lanes.constant(0.0), step.line.first, step.line.len);
    let kept = step.line.kept_cells();
    let (mut fastest, mut densest, old) = (zero, zero, window(&step.line.rows, first));
    for i in vectors::<R>(len) {
        let cells = Run(lanes, first + i);
        let (u, Check { is_troubled, mut speed, .. }) = updated(lanes, step, (fluxes, guesses), &old, i);
        R::store_each(&u, out, i);
        let mut density = u[S::DENSITY];
        if R::any(is_troubled) || cells.1 + R::LANES > kept.end || cells.1 < kept.start {
            troubled.raise_lanes::<R>(i, len, is_troubled);
            let numbers = cells.numbers();
            let counts =
                !is_troubled & (zero + kept.start as f64).le(numbers) & numbers.lt(zero + kept.end as f64);
            (speed, density) = (R::select(counts, speed, zero), R::select(counts, density, zero));
        }
        (fastest, densest) = (fastest.max(speed), densest.max(density));
    }
    tally.speed = fastest.to_array().into_iter().fold(tally.speed, f64::max);
    tally.density = densest.to_array().into_iter().fold(0.0, f64::max);
}
