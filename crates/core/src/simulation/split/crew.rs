//! Carries out the stages of a step, on the run's threads.

use super::block::{Block, Halo, Layout};
use super::correct::Tiler;
use super::frame::{Frame, Status};
use super::lines::{ground, rings};
use super::solver::{Failure, LineSetting, Pass};
use super::sweep::{Found, Liner, STRIP, Sweep};
use super::team::share_out;
use crate::forcing::Forcing;
use crate::line::End;
use crate::math::exact_sum::ExactSum;
use crate::simulation::convexity;
use crate::simulation::pool::Pool;
use crate::simulation::time_step::{Attempt, Limits};

/// A sweep is cut into about this many shares for each thread, since waves make some lines dearer than others.
const SHARES: usize = 16;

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
    /// The correction has left a cell inadmissible.
    Overcorrected,
}

pub(super) struct Crew {
    pool: Option<Pool>,
    /// For each axis and thread.
    pub liners: Vec<Vec<Liner>>,
    tilers: Vec<Tiler>,
    /// Blocks that hold nothing of use.
    pub spares: Vec<Block>,
}

impl Crew {
    pub(super) fn new(frame: &Frame, pool: Option<Pool>) -> Self {
        let threads = pool.as_ref().and_then(Pool::threads).map_or(1, |pool| pool.current_num_threads());
        let liners = |axis: usize| (0..threads).map(|_| liner(frame, axis)).collect();
        Self {
            liners: (0..frame.axes.len()).map(liners).collect(),
            tilers: (0..threads).filter(|_| frame.halos.is_some()).map(|_| Tiler::new(frame)).collect(),
            pool,
            spares: Vec::new(),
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
            reach: Limits::new(frame.scheme.cfl(), spacing).reach,
            speed: status.speeds[axis],
            vacuum: frame.vacuum(status),
            cavity: frame.cavity,
            hll_widening: attempt.hll_widening,
            is_watched: convexity::is_due(steps),
        }
    }

    /// Takes `cells` through the `stages` of an attempt, of which the first is a sweep. `status` follows them.
    pub(super) fn run(
        &mut self,
        (frame, status): (&Frame, &mut Status),
        cells: &Block,
        stages: &[Stage],
        (attempt, until): (&Attempt, f64),
    ) -> Result<Block, Setback> {
        let spare = |spares: &mut Vec<Block>| {
            spares.pop().unwrap_or_else(|| Block::new(&frame.space.mesh, frame.variables()))
        };
        let mut latest: Option<Block> = None;
        for &stage in stages {
            let mut out = spare(&mut self.spares);
            let outcome = match (stage, &mut latest) {
                (Stage::Sweep(axis, span), latest) => {
                    let (from, pass) = (
                        latest.as_ref().unwrap_or(cells),
                        Self::pass(frame, status, (axis, span), attempt, until),
                    );
                    self.sweep(frame, status, &Sweep::new(frame, status, from, axis, pass), (from, &mut out))
                }
                (Stage::Correction, latest) => {
                    let from = latest.as_mut().expect("the first stage is a sweep");
                    self.correct(frame, status, attempt.dt, (from, &mut out))
                }
            };
            self.spares.extend(latest.replace(out));
            if let Err(setback) = outcome {
                self.spares.extend(latest);
                return Err(setback);
            }
        }
        Ok(latest.expect("a step has a stage"))
    }

    fn sweep(
        &mut self,
        frame: &Frame,
        status: &mut Status,
        sweep: &Sweep,
        (from, to): (&Block, &mut Block),
    ) -> Result<(), Setback> {
        let (axis, threads) = (sweep.axis, self.threads());
        let layout = Layout::new(&frame.space.mesh, from.layout.order_after(axis));
        to.layout = layout;
        // Shares start at a whole strip of a plane.
        let (across, lines) = (layout.shape[layout.order[1]], layout.lines());
        let strips = across.div_ceil(STRIP);
        let (count, shares) = (lines / across * strips, if threads > 1 { SHARES * threads } else { 1 });
        let starts = (0..count)
            .step_by(count.div_ceil(shares))
            .map(|strip| strip / strips * across + strip % strips * STRIP);
        let outcomes =
            share_out(self.pool.as_ref(), &mut self.liners[axis], to.shares(starts), &|liner, share| {
                sweep.advance_share(frame, (from, &layout), liner, share)
            });
        let mut found = Found::new(frame.variables());
        for liner in &mut self.liners[axis] {
            found.merge(std::mem::replace(&mut liner.found, Found::new(frame.variables())));
        }
        // The first failure is the same however the lines are shared out.
        outcomes.into_iter().collect::<Result<(), _>>().map_err(Setback::Failure)?;
        let Pass { span, spacing, hll_widening, .. } = sweep.pass;
        let own = Attempt { dt: span[1] - span[0], time: span[1], hll_widening };
        if !Limits::new(frame.scheme.cfl(), spacing).allow(&own, found.speed) {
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

    fn correct(
        &mut self,
        frame: &Frame,
        status: &mut Status,
        dt: f64,
        (from, to): (&mut Block, &mut Block),
    ) -> Result<(), Setback> {
        let halos = frame.halos.as_deref().unwrap_or_default();
        let is_odd = |axis: usize, variable: usize| {
            frame.axes[axis].odd.iter().any(|&slot| frame.axes[axis].order[slot] == variable)
        };
        from.fill_halos(halos, &|axis, variable| if is_odd(axis, variable) { -1.0 } else { 1.0 });
        to.layout = from.layout;
        let is_pushed = |variable: &usize| {
            (0..halos.len()).any(|axis| halos[axis].contains(&Halo::Mirror) && is_odd(axis, *variable))
        };
        let pushed: Vec<_> =
            (0..frame.variables()).filter(is_pushed).map(|variable| (variable, ExactSum::ZERO)).collect();
        let lines = Tiler::lines_in_slab(frame, &from.layout);
        let slabs = from.layout.lines() / lines;
        let count =
            if self.threads() > 1 { (2 * self.threads()).min(slabs.div_ceil(LEAST_SLABS)) } else { 1 };
        let (from, starts) = (&*from, (0..count).map(|share| share * slabs / count * lines));
        let outcomes = share_out(self.pool.as_ref(), &mut self.tilers, to.shares(starts), &|tiler, share| {
            let mut pushed = pushed.clone();
            tiler.correct((frame, dt), from, share, &mut pushed).then_some(pushed)
        });
        let mut total = pushed;
        for own in outcomes {
            total
                .iter_mut()
                .zip(own.ok_or(Setback::Overcorrected)?)
                .for_each(|(total, own)| total.1.merge(&own.1));
        }
        let volume: f64 = (0..3).map(|axis| frame.space.spacing(axis)).product();
        total.iter().for_each(|(variable, sum)| status.progress.expected[*variable] += volume * sum.value());
        Ok(())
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
