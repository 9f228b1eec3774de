//! The vector passes of a [custom](crate::custom) system.
//!
//! Each is recorded once, by running the very code that other systems compile on a line of one cell whose rows hold
//! symbols. What several of the system's functions share is then found once, and the spare variables drop out.

use super::block::{Block, KINDS};
use super::flags::Flags;
use super::options::Limiter;
use super::passes::Passes;
use super::row::{REACH, ROW, Row};
use super::step::{Jumps, Step, Tally};
use super::{acoustic, reconstruct, sources, update};
use crate::forcing::Forcing;
use crate::grp::Workspace;
use crate::line::Line;
use crate::math::instruction_set::InstructionSet;
use crate::math::lanes::{Lanes, MAX_LANES, Scattered};
use crate::math::real::Real;
use crate::physics::Physics;
use crate::system::System;
use crate::tape::{GROUP, Machine, Memory, Plan, Port, Symbol};
use std::sync::{Arc, OnceLock};

/// A recorded pass reaches no further than this into a row.
const RECORDED: usize = 2 * MAX_LANES;

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Means,
    Reconstruct,
    /// Where fronts take the jumps.
    ReconstructTracked,
    LowOrder,
    Acoustic,
    Trace,
    SteepFluxes,
    Integrate,
    Unfit,
    Update,
}

/// What a pass reads and writes. Each kind of row has one for each variable: those of the block, then the new state,
/// its speed and the line. The source's tables follow.
struct Rows<'a, 'b, const N: usize, const K: usize> {
    block: &'a mut Block<N, K>,
    out: &'a mut [&'b mut [f64]; N],
    speeds: &'a mut Row,
    line: &'a Line<'a, N>,
    forcing: &'a Forcing,
}

impl<const N: usize, const K: usize> Rows<'_, '_, N, K> {
    const OUT: usize = KINDS + K;
    const SPEEDS: usize = Self::OUT + 1;
    const LINE: usize = Self::OUT + 2;
    const TABLES: usize = N * (Self::LINE + 1);
}

impl<const N: usize, const K: usize> Memory for Rows<'_, '_, N, K> {
    fn read(&self, Port { row, offset }: Port, at: usize) -> &[f64] {
        let (kind, v, on_line) = (row / N, row % N, self.line.first - REACH + offset + at);
        match &self.forcing.source {
            Some(source) if row >= Self::TABLES => &source.table(row - Self::TABLES)[on_line..],
            _ if kind == Self::LINE => &self.line.rows[v][on_line..],
            _ => &self.block.row(kind, v).as_ref()[offset + at..],
        }
    }

    fn write(&mut self, Port { row, offset }: Port, at: usize) -> &mut [f64] {
        match row / N {
            kind if kind == Self::OUT => &mut self.out[row % N][offset + at..],
            kind if kind == Self::SPEEDS => &mut self.speeds.as_mut()[offset + at..],
            kind => &mut self.block.row_mut(kind, row % N).as_mut()[offset + at..],
        }
    }
}

pub(super) struct Taped<const N: usize> {
    /// The tiers of each pass, which all threads share.
    plans: Arc<[OnceLock<Vec<Plan>>; Pass::Update as usize + 1]>,
    machine: Machine,
    set: InstructionSet,
    parameters: Vec<f64>,
    /// The first cell of each group that a tier takes, and that it leaves to the next.
    starts: [Vec<usize>; 2],
    speeds: Row,
    fluxes: Box<[Row; N]>,
}

/// The step with `number` applied to each of its numbers that can change, but for those of the source.
fn with_numbers<'a, S, const N: usize>(
    step: &Step<'a, S, N>,
    number: &mut dyn FnMut(f64) -> f64,
) -> Step<'a, S, N> {
    Step {
        ratio: number(step.ratio),
        vacuum: step.vacuum.map(number),
        cavity: step.cavity.map(number),
        ..*step
    }
}

/// The tiers of a pass.
#[inline(never)]
fn record<S: System<N>, const N: usize, const K: usize>(pass: Pass, real: &Step<S, N>) -> Vec<Plan> {
    let (count, mut parameters) = (real.system.count(), 0..);
    let mut parameter = |_| Port::parameter(parameters.next().unwrap_or(0));
    let stand_ins = |row: usize| {
        let is_spare = row < Rows::<N, K>::TABLES && row % N >= count;
        let mut values = Row::ZERO;
        (0..if is_spare { 0 } else { RECORDED })
            .for_each(|offset| values.as_mut()[offset] = Port { row, offset }.stand_in());
        values
    };
    let of_kind = |kind: usize| -> [Row; N] { std::array::from_fn(|v| stand_ins(kind * N + v)) };
    let (step, line, mut forcing) =
        (with_numbers(real, &mut parameter), of_kind(Rows::<N, K>::LINE), Forcing::default());
    let table = |table: usize| stand_ins(Rows::<N, K>::TABLES + table).as_ref().to_vec();
    forcing.source = real.forcing.source.as_ref().map(|source| source.standing_in(&table, &mut parameter));
    let line = Line { rows: line.each_ref().map(Row::as_ref), first: REACH, len: 1, ..real.line };
    let step = &Step { line, forcing: &forcing, ..step };
    // Smooth data need no limiter, unless it is one of those that act everywhere.
    let is_limited = K == 2 || real.scheme.limiter() == Some(Limiter::Weno);
    let has_shortcut = matches!(pass, Pass::Reconstruct | Pass::ReconstructTracked) && !is_limited;
    Plan::record(has_shortcut, &mut || {
        let (mut block, mut out) = (Block::<N, K>::new(), of_kind(Rows::<N, K>::OUT));
        let (mut speeds, lanes) = (stand_ins(Rows::<N, K>::SPEEDS * N), Symbol::of(0.0));
        // Rows of a kind that has only one are all that one, so the first variable comes last.
        (0..Rows::<N, K>::OUT * N).rev().for_each(|row| *block.row_mut(row / N, row % N) = stand_ins(row));
        match pass {
            Pass::Means => reconstruct::load_means(lanes, step, &mut block),
            Pass::Reconstruct | Pass::ReconstructTracked => reconstruct::reconstruct(lanes, step, &mut block),
            Pass::LowOrder => _ = sources::mark_low_order(lanes, step),
            Pass::Acoustic => acoustic::solve(lanes, step, &mut block),
            Pass::Trace => {
                let (steep, primitives, _) = block.steep_rows();
                steep.trace(lanes, step, primitives, Flags::first(1));
            }
            Pass::SteepFluxes => {
                let (steep, primitives, _) = block.steep_rows();
                Symbol::store_each(
                    &steep.fluxes(step, primitives, &Scattered::new(lanes, &[0]), &None).0,
                    &mut out,
                    0,
                );
            }
            Pass::Integrate => sources::integrate(lanes, step, &mut block),
            Pass::Unfit => sources::mark_unfit(lanes, step, Flags::NONE, &mut block.fluxes),
            Pass::Update => {
                let (u, check) = update::updated(
                    lanes,
                    step,
                    (&block.fluxes, block.guesses()),
                    &step.line.rows.map(|row| &row[REACH..]),
                    0,
                );
                Symbol::store_each(&u, &mut out, 0);
                Symbol::select(check.is_troubled, lanes, check.speed).store(speeds.as_mut(), 0);
                Symbol::bits(check.is_troubled);
            }
        }
        let value = |row: usize| match row / N {
            kind if kind == Rows::<N, K>::OUT => out[row % N].as_ref()[0],
            kind if kind == Rows::<N, K>::SPEEDS => speeds.as_ref()[0],
            kind => block.row(kind, row % N).as_ref()[0],
        };
        let is_own = |row: &usize| row % N < if Block::<N, K>::is_single(row / N) { 1 } else { count };
        let rows = (0..=Rows::<N, K>::SPEEDS * N).filter(is_own);
        rows.filter_map(|row| Port { row, offset: 0 }.written(value(row))).collect()
    })
}

impl<const N: usize> Taped<N> {
    pub(super) fn new(set: InstructionSet) -> Self {
        Self {
            plans: Arc::default(),
            machine: Machine::new(set),
            set,
            parameters: Vec::new(),
            starts: [(); 2].map(|()| Vec::with_capacity(ROW / GROUP)),
            speeds: Row::ZERO,
            fluxes: Box::new([Row::ZERO; N]),
        }
    }

    /// Runs a pass for these `cells` and any others of their groups, and returns those of them that it flags. Without
    /// rows for what it puts `out`, that goes to the fluxes of its own.
    #[inline(never)]
    fn run<S: System<N>, const K: usize>(
        &mut self,
        (pass, cells): (Pass, Flags),
        step: &Step<S, N>,
        block: &mut Block<N, K>,
        out: Option<&mut [&mut [f64]; N]>,
    ) -> Flags {
        let Self { plans, machine, parameters, starts: [starts, left], speeds, fluxes, .. } = self;
        let plans = plans[pass as usize].get_or_init(|| record::<S, N, K>(pass, step));
        parameters.clear();
        with_numbers(step, &mut |number| {
            parameters.push(number);
            number
        });
        step.forcing.source.iter().for_each(|source| source.list_numbers(parameters));
        let mut out = match out {
            Some(out) => out.each_mut().map(|row| &mut **row),
            None => fluxes.each_mut().map(Row::as_mut),
        };
        let mut rows = Rows { block, out: &mut out, speeds, line: &step.line, forcing: step.forcing };
        starts.clear();
        starts.extend(cells.groups(GROUP));
        let mut flagged = Flags::NONE;
        for plan in plans {
            left.clear();
            plan.run(
                machine,
                (&mut rows, parameters),
                starts,
                &mut |start, [flags, escapes]| match escapes {
                    0 => flagged.raise_bits(start, flags),
                    _ => left.push(start),
                },
            );
            std::mem::swap(starts, left);
        }
        flagged.among(cells)
    }
}

impl<const N: usize, const K: usize> Passes<N, K> for Taped<N> {
    type Lanes = f64;

    fn lanes(&self) -> f64 {
        0.0
    }

    fn sibling(&self) -> Self {
        Self { plans: Arc::clone(&self.plans), ..Self::new(self.set) }
    }

    fn reconstruct<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) {
        let pass = if step.scheme.is_tracking() { Pass::ReconstructTracked } else { Pass::Reconstruct };
        self.run((Pass::Means, Flags::first(step.line.len + 2 * REACH)), step, block, None);
        block.steep.cells = self.run((pass, Flags::first(step.line.len + 2)), step, block, None);
    }

    fn mark_low_order<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) -> Flags {
        self.run((Pass::LowOrder, Flags::first(step.line.len + 2)), step, block, None)
    }

    fn solve_small_jumps<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) -> bool {
        let (faces, low_order) = (Flags::first(step.line.len + 1), block.low_order.faces(step.line.len));
        // Godunov's method with a source reads what this leaves at every face.
        let others = if K == 1 { Flags::NONE } else { block.steep.faces.with(low_order) };
        block.nonlinear =
            self.run((Pass::Acoustic, faces.without(others)), step, block, None).without(low_order);
        block.fluxes.mean[step.system.count()..]
            .iter_mut()
            .for_each(|row| row.as_mut()[..=step.line.len].fill(0.0));
        false
    }

    fn solve_steep<S: System<N>>(
        &mut self,
        step: &Step<S, N>,
        block: &mut Block<N, K>,
        (workspace, tally): (&mut Workspace<N>, &mut Tally<N>),
    ) {
        self.run((Pass::Trace, block.steep.faces.cells()), step, block, None);
        if step.jumps != Jumps::Approximate {
            let (steep, primitives, flux) = block.steep_rows();
            return steep.solve((0.0, step), primitives, flux, (workspace, tally));
        }
        let faces = block.steep.faces.without_open_ends(&step.line);
        let solved = self.run((Pass::SteepFluxes, faces), step, block, None);
        for face in faces.iter() {
            let flux = solved.has(face).then(|| 0.0.load_each(&self.fluxes, face));
            block.steep.set_flux(step, (face, flux), &mut block.fluxes.mean, tally);
        }
    }

    fn integrate<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) {
        let others = block.low_order.with(block.steep.cells).without_first();
        block.fluxes.settled =
            self.run((Pass::Integrate, Flags::first(step.line.len).without(others)), step, block, None);
    }

    fn mark_unfit<S: System<N>>(&mut self, step: &Step<S, N>, block: &mut Block<N, K>) {
        let cells = Flags::first(step.line.len).without(block.low_order.without_first());
        block.fluxes.settled = block.fluxes.settled.with(self.run((Pass::Unfit, cells), step, block, None));
    }

    fn update<S: System<N>>(
        &mut self,
        step: &Step<S, N>,
        block: &mut Block<N, K>,
        out: &mut [&mut [f64]; N],
        (tally, troubled): (&mut Tally<N>, &mut Flags),
    ) {
        let (line, cells) = (&step.line, Flags::first(step.line.len));
        *troubled = self.run((Pass::Update, cells), step, block, Some(out));
        out[step.system.count()..].iter_mut().for_each(|row| row[..line.len].fill(0.0));
        for cell in block.fluxes.settled.among(cells).iter() {
            let (u, check) = update::updated(
                0.0,
                step,
                (&block.fluxes, block.guesses()),
                &line.rows.map(|row| &row[line.first..]),
                cell,
            );
            f64::store_each(&u, out, cell);
            self.speeds.as_mut()[cell] = if check.is_troubled { 0.0 } else { check.speed };
            troubled.lower(cell);
            troubled.raise_bits(cell, check.is_troubled.into());
        }
        let kept = line.kept_cells();
        let kept = kept.start - line.first..kept.end.max(kept.start) - line.first;
        let densities = &out[S::DENSITY];
        tally.speed = tally
            .speed
            .max(super::uniform::extremes(self.speeds.as_ref().get(kept.clone()).unwrap_or_default()).1);
        tally.density = tally.density.max(match troubled.any() {
            true => {
                kept.filter(|&cell| !troubled.has(cell)).fold(0.0, |most, cell| densities[cell].max(most))
            }
            false => super::uniform::extremes(densities.get(kept).unwrap_or_default()).1,
        });
        tally.is_troubled |= troubled.any();
    }
}
