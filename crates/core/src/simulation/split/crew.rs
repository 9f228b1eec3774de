//! Carries out the stages of a step, on the run's threads.

use super::block::{Block, Halo};
use super::correct::Tiler;
use super::frame::{Frame, Status};
use super::shapes::{ground, rings};
use super::solver::{Failure, LineSetting, Pass};
use super::stirred::{Stirred, speed_outside};
use super::sweep::{Found, Liner, Sweep};
use super::team::{share_out, thread_count};
use crate::forcing::Forcing;
use crate::line::End;
use crate::math::exact_sum::ExactSum;
use crate::math::lanes::MAX_LANES;
use crate::simulation::convexity;
use crate::simulation::pool::Pool;
use crate::simulation::time_step::Attempt;

/// A sweep is cut into about this many shares for each thread, since waves make some lines dearer than others.
const SHARES: usize = 8;

/// The most lines of a sheet. Its rows are then long enough for the processor to read ahead.
const WIDEST: usize = 256;

/// A share of the correction has at least so many slabs, since it starts and ends with six that it does not keep.
const LEAST_SLABS: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// Along an axis, from one time to another.
    Sweep(usize, [f64; 2]),
    Correction,
}

/// Why a step cannot stand.
pub(super) enum Setback {
    Failure(Failure),
    /// The waves along an axis, which have this speed, outran it.
    Outrun(usize, f64),
    /// Earlier steps came out differently when they were taken again.
    Unrepeatable,
}

pub(super) struct Crew {
    pool: Option<Pool>,
    /// For each axis and thread.
    pub liners: Vec<Vec<Liner>>,
    tilers: Vec<Tiler>,
    /// The block that the correction writes to.
    pub spare: Option<Block>,
    pub stirred: Stirred,
}

impl Crew {
    pub(super) fn new(frame: &Frame, pool: Option<Pool>) -> Self {
        let threads = thread_count(pool.as_ref());
        let liners = |axis: usize| (0..threads).map(|_| liner(frame, axis)).collect();
        Self {
            liners: (0..frame.axes.len()).map(liners).collect(),
            tilers: (0..threads).filter(|_| frame.halos.is_some()).map(|_| Tiler::new(frame)).collect(),
            pool,
            spare: None,
            stirred: Stirred::default(),
        }
    }

    pub(super) fn threads(&self) -> usize {
        self.liners[0].len()
    }

    /// What the lines share in a sweep over `span`, which is part of a step from `now` on the way to `until`.
    pub(super) fn pass(
        frame: &Frame,
        status: &Status,
        (axis, span): (usize, [f64; 2]),
        attempt: &Attempt,
        until: f64,
    ) -> Pass {
        let (spacing, steps) = (frame.space.spacing(axis), status.progress.counters.steps);
        Pass {
            span,
            step: [attempt.time - attempt.dt, attempt.time],
            until,
            steps,
            spacing,
            reach: frame.limits(axis).reach,
            speed: status.speeds[axis],
            vacuum: frame.vacuum(status),
            cavity: frame.cavity,
            hll_widening: attempt.hll_widening,
            is_watched: convexity::is_due(steps),
        }
    }

    /// Takes `cells` and their `status` through one `stage` of an attempt. After a setback they are of no use.
    pub(super) fn run(
        &mut self,
        frame: &Frame,
        (cells, status): (&mut Block, &mut Status),
        stage: Stage,
        (attempt, until): (&Attempt, f64),
    ) -> Result<(), Setback> {
        let Stage::Sweep(axis, span) = stage else {
            self.correct(frame, status, attempt.dt, cells);
            return Ok(());
        };
        let pass = Self::pass(frame, status, (axis, span), attempt, until);
        self.sweep(
            frame,
            status,
            &Sweep::new(frame, status, cells, (axis, self.stirred.cuboid(frame)), pass),
            cells,
        )
    }

    fn sweep(
        &mut self,
        frame: &Frame,
        status: &mut Status,
        sweep: &Sweep,
        cells: &mut Block,
    ) -> Result<(), Setback> {
        let (axis, layout) = (sweep.axis, cells.layout);
        let shares = if self.threads() > 1 { SHARES * self.threads() } else { 1 };
        let (pool, liners) = (self.pool.as_ref(), &mut self.liners[axis]);
        let outcomes = if axis == 0 {
            share_out(pool, liners, cells.shares(shares, 1), &|liner, share| {
                sweep.advance_rows(frame, &layout, liner, share)
            })
        } else {
            let lines = sweep.stirred[0].len() * sweep.stirred[3 - axis].len();
            let width = (lines / shares).clamp(1, WIDEST).next_multiple_of(MAX_LANES);
            share_out(pool, liners, cells.sheets(axis, &sweep.stirred, width), &|liner, sheet| {
                sweep.advance_sheet(frame, liner, sheet)
            })
        };
        let mut found = Found::new(frame.variables());
        for liner in &mut self.liners[axis] {
            found.merge(std::mem::replace(&mut liner.found, Found::new(frame.variables())));
        }
        // The first failure is the same however the lines are shared out.
        outcomes.into_iter().collect::<Result<(), _>>().map_err(Setback::Failure)?;
        let Pass { span, hll_widening, vacuum, .. } = sweep.pass;
        let solver = self.liners[axis][0].solver.as_mut();
        found.speed = found.speed.max(speed_outside((frame, &vacuum), cells, (axis, &sweep.stirred), solver));
        self.stirred.note(axis, &found.changed);
        let own = Attempt { dt: span[1] - span[0], time: span[1], hll_widening };
        if !frame.limits(axis).allow(&own, found.speed) {
            return Err(Setback::Outrun(axis, found.speed));
        }

        let progress = &mut status.progress;
        progress.density = progress.density.max(found.density);
        progress.counters.fallbacks += found.fallbacks;
        progress.counters.exact_solves += found.exact_solves;
        for (quantity, [gain, size]) in found.gains.iter().enumerate() {
            progress.expected[quantity] += gain.value();
            progress.throughput[quantity] += size.value();
        }
        [&mut found.shocks, &mut found.memories]
            .into_iter()
            .for_each(|entries| entries.sort_unstable_by_key(|entry| entry.0));
        (status.speeds[axis], status.shocks[axis], status.memories[axis]) =
            (found.speed, found.shocks, found.memories);
        Ok(())
    }

    /// Leaves the cells as they are, and counts a retry, if the correction would make one inadmissible.
    fn correct(&mut self, frame: &Frame, status: &mut Status, dt: f64, cells: &mut Block) {
        let halos = frame.halos.as_deref().unwrap_or_default();
        let is_odd = |axis: usize, variable: usize| {
            frame.axes[axis].odd.iter().any(|&slot| frame.axes[axis].order[slot] == variable)
        };
        cells.fill_halos(halos, &|axis, variable| if is_odd(axis, variable) { -1.0 } else { 1.0 });
        let is_pushed = |variable: &usize| {
            (0..halos.len()).any(|axis| halos[axis].contains(&Halo::Mirror) && is_odd(axis, *variable))
        };
        let pushed: Vec<_> =
            (0..frame.variables()).filter(is_pushed).map(|variable| (variable, ExactSum::ZERO)).collect();
        let rows = Tiler::rows_in_slab(frame);
        let count = if self.threads() > 1 {
            (2 * self.threads()).min((cells.layout.rows() / rows).div_ceil(LEAST_SLABS))
        } else {
            1
        };
        let corrected = self.spare.get_or_insert_with(|| Block::new(&frame.space.mesh, frame.variables()));
        let outcomes = share_out(
            self.pool.as_ref(),
            &mut self.tilers,
            corrected.shares(count, rows),
            &|tiler, share| {
                let mut pushed = pushed.clone();
                tiler.correct((frame, dt), cells, share, &mut pushed).then_some(pushed)
            },
        );
        let Some(parts) = outcomes.into_iter().collect::<Option<Vec<_>>>() else {
            status.progress.counters.retries += 1;
            return;
        };
        std::mem::swap(cells, corrected);
        let volume: f64 = (0..3).map(|axis| frame.space.spacing(axis)).product();
        for (index, (variable, mut sum)) in pushed.into_iter().enumerate() {
            parts.iter().for_each(|part| sum.merge(&part[index].1));
            status.progress.expected[variable] += volume * sum.value();
        }
    }
}

fn liner(frame: &Frame, axis: usize) -> Liner {
    let (grid, order, along) =
        (frame.space.mesh.axes()[axis], frame.scheme.method().order(), &frame.axes[axis]);
    let mut forcings = [Forcing::default(), Forcing::default()];
    if frame.space.is_radial(axis) {
        forcings[1] = rings(grid, [End::Wall; 2]);
    } else if along.has_bed {
        forcings[1] = ground(&vec![0.0; grid.cells()], order, [End::Wall; 2]);
    }
    for forcing in &mut forcings {
        forcing.source =
            along.source.as_ref().and_then(|source| source.build(grid, order, along.roles.velocity));
    }
    let setting = LineSetting {
        grid,
        scheme: frame.scheme,
        instruction_set: frame.instruction_set,
        carried: frame.physics.components().carried,
        forcings,
        has_bed: along.has_bed,
    };
    Liner::new(frame.physics.solver(setting), frame.variables())
}
