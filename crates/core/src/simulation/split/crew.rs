//! Carries out the stages of a step, on the run's threads and in step with the other ranks.

use super::block::{Block, Halo};
use super::correct::Tiler;
use super::cuboid::{Cuboid, overlap};
use super::found::{Failure, Found};
use super::frame::{Frame, Status};
use super::halos::{Halos, Overlap};
use super::shapes::{ground, rings};
use super::stirred::{Stirred, speed_outside};
use super::stretch::{LineSetting, Pass};
use super::sweep::{Liner, Sweep};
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

/// While halos travel, the interior is stepped in so many rounds. MPI moves messages on between them.
const ROUNDS: usize = 3;

/// Overlaps stay wide for so many sweeps after a repair has come near a seam.
const WIDE_SWEEPS: usize = 64;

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
    /// It needs a wide overlap, which it will get.
    Cramped,
}

pub(super) struct Crew {
    pub pool: Option<Pool>,
    /// For each axis and thread.
    pub liners: Vec<Vec<Liner>>,
    pub tilers: Vec<Tiler>,
    /// The block that the correction writes to.
    pub spare: Option<Block>,
    pub stirred: Stirred,
    /// The last halos along each axis, for their memory.
    pub halos: [Option<Halos>; 3],
    /// For how many more sweeps the overlap along each axis is wide. That changes no result.
    wide: [usize; 3],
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
            halos: [None, None, None],
            wide: [0; 3],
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

    /// Takes `cells` and their `status` through the `stages` of an attempt. After a setback they are of no use. It
    /// is never cramped if it `is_wary`.
    pub(super) fn run(
        &mut self,
        frame: &Frame,
        (cells, status): (&mut Block, &mut Status),
        (stages, is_wary): (&[Stage], bool),
        (attempt, until): (&Attempt, f64),
    ) -> Result<(), Setback> {
        let overlaps =
            self.wide.map(|left| if left > 0 || is_wary { Overlap::Wide } else { Overlap::Narrow });
        let mut ahead = None;
        for (index, &stage) in stages.iter().enumerate() {
            let Stage::Sweep(axis, span) = stage else {
                self.correct(frame, status, attempt.dt, cells);
                continue;
            };
            let halos =
                ahead.take().unwrap_or_else(|| self.fetch(frame, (cells, status), axis, overlaps[axis]));
            let pass = Self::pass(frame, status, (axis, span), attempt, until);
            let sweep = Sweep::new(frame, (cells, status), (axis, self.stirred.cuboid(frame)), halos, pass);
            let found = match stages.get(index + 1) {
                Some(&Stage::Sweep(next, _)) if next != axis && frame.space.part.boxes()[next] > 1 => {
                    let halos = ahead.insert(self.room(frame, next, overlaps[next]));
                    self.advance_and_fetch(frame, (cells, status), &sweep, (next, halos))
                }
                _ => self.advance(frame, &sweep, cells, &sweep.stirred),
            };
            let outcome = self.conclude(frame, (cells, status), &sweep, found);
            self.halos[axis] = Some(sweep.halos);
            outcome?;
        }
        Ok(())
    }

    fn room(&mut self, frame: &Frame, axis: usize, overlap: Overlap) -> Halos {
        let last = self.halos[axis].take().filter(|last| last.overlap == overlap);
        last.unwrap_or_else(|| Halos::new(&frame.space, axis, overlap))
    }

    /// The halos of the cells along an axis.
    pub(super) fn fetch(
        &mut self,
        frame: &Frame,
        (cells, status): (&Block, &Status),
        axis: usize,
        overlap: Overlap,
    ) -> Halos {
        let mut halos = self.room(frame, axis, overlap);
        let entries = halos.pack(frame, cells, &status.marks_across(axis), &status.memories[axis]);
        halos.exchange(frame, &entries, &mut || false);
        halos
    }

    /// Steps the lines that other ranks need for the `next` sweep first, and the rest while those travel.
    fn advance_and_fetch(
        &mut self,
        frame: &Frame,
        (cells, status): (&mut Block, &Status),
        sweep: &Sweep,
        (next, halos): (usize, &mut Halos),
    ) -> Found {
        let (count, unit) = (cells.layout.shape[next], if next == 0 { MAX_LANES } else { 1 });
        let interior = halos.interior(count);
        let start = interior.start.next_multiple_of(unit).min(count);
        let units = interior.end.saturating_sub(start) / unit;
        let cut = |round: usize| start + round * units / ROUNDS * unit;
        let lines = |part: std::ops::Range<usize>| {
            let mut lines = sweep.stirred.clone();
            lines[next] = overlap(&lines[next], &part);
            lines
        };
        let mut found = self.advance(frame, sweep, cells, &lines(0..start));
        found.merge(self.advance(frame, sweep, cells, &lines(cut(ROUNDS)..count)));
        let marks = [&found.shocks[..], &status.shocks[3 - sweep.axis - next]].concat();
        let (entries, mut rounds) = (halos.pack(frame, cells, &marks, &status.memories[next]), 0..ROUNDS);
        halos.exchange(frame, &entries, &mut || {
            let part = rounds.next().map(|round| lines(cut(round)..cut(round + 1)));
            part.map(|part| found.merge(self.advance(frame, sweep, cells, &part))).is_some()
        });
        found
    }

    /// Steps the lines through a box of cells.
    fn advance(&mut self, frame: &Frame, sweep: &Sweep, cells: &mut Block, lines: &Cuboid) -> Found {
        let (axis, layout, mut found) = (sweep.axis, cells.layout, Found::new(frame.variables()));
        let count: usize = super::space::across(axis).iter().map(|&other| lines[other].len()).product();
        if count == 0 {
            return found;
        }
        let shares = if self.threads() > 1 { SHARES * self.threads() } else { 1 };
        let (pool, liners) = (self.pool.as_ref(), &mut self.liners[axis]);
        if axis == 0 {
            let rows = lines[2].start * layout.shape[1] + lines[1].start
                ..(lines[2].end - 1) * layout.shape[1] + lines[1].end;
            share_out(pool, liners, cells.shares_of(rows, shares, 1), &|liner, share| {
                sweep.advance_rows(frame, (&layout, lines), liner, share)
            });
        } else {
            let width = (count / shares).clamp(1, WIDEST).next_multiple_of(MAX_LANES);
            share_out(pool, liners, cells.sheets(axis, lines, width), &|liner, sheet| {
                sweep.advance_sheet(frame, liner, sheet)
            });
        }
        liners.iter_mut().for_each(|liner| found.merge(liner.report()));
        found
    }

    /// Judges a sweep by what all ranks have found, and books it if it stands.
    fn conclude(
        &mut self,
        frame: &Frame,
        (cells, status): (&Block, &mut Status),
        sweep: &Sweep,
        mut own: Found,
    ) -> Result<(), Setback> {
        let (axis, Pass { span, hll_widening, vacuum, .. }) = (sweep.axis, sweep.pass);
        let solver = self.liners[axis][0].solver.as_mut();
        own.speed = own.speed.max(speed_outside((frame, &vacuum), cells, (axis, &sweep.stirred), solver));
        let mut entries = [std::mem::take(&mut own.shocks), std::mem::take(&mut own.memories)];
        let found = frame.space.ranks().merged(own, Found::merge);
        let is_cramped = found.is_cramped && !frame.space.part.is_whole[axis];
        self.wide[axis] = if is_cramped { WIDE_SWEEPS } else { self.wide[axis].saturating_sub(1) };
        if is_cramped && sweep.halos.overlap == Overlap::Narrow {
            return Err(Setback::Cramped);
        }
        found.failure.map_or(Ok(()), |failure| Err(Setback::Failure(failure)))?;
        self.stirred.note(axis, &found.changed);
        let own = Attempt { dt: span[1] - span[0], time: span[1], hll_widening };
        if !frame.limits(axis).allow(&own, found.speed) {
            return Err(Setback::Outrun(axis, found.speed));
        }

        let progress = &mut status.progress;
        progress.density = progress.density.max(found.density);
        progress.counters.fallbacks += found.fallbacks;
        progress.counters.exact_solves += found.exact_solves;
        for (&quantity, gain) in frame.axes[axis].order.iter().zip(&found.gains) {
            let (gain, size) = gain.values();
            progress.expected[quantity] += gain;
            progress.throughput[quantity] += size;
        }
        entries.iter_mut().for_each(|entries| entries.sort_unstable_by_key(|entry| entry.0));
        let [shocks, memories] = entries;
        (status.speeds[axis], status.shocks[axis], status.memories[axis]) = (found.speed, shocks, memories);
        Ok(())
    }
}

impl Crew {
    /// Leaves the cells as they are, and counts a retry, if the correction would make one inadmissible.
    fn correct(&mut self, frame: &Frame, status: &mut Status, dt: f64, cells: &mut Block) {
        let (space, halos) = (&frame.space, frame.halos.as_deref().unwrap_or_default());
        let is_odd = |axis: usize, variable: usize| {
            frame.axes[axis].odd.iter().any(|&slot| frame.axes[axis].order[slot] == variable)
        };
        space.fill_margins(cells, halos, &|axis, variable| if is_odd(axis, variable) { -1.0 } else { 1.0 });
        let is_pushed = |variable: &usize| {
            (0..halos.len()).any(|axis| halos[axis].contains(&Halo::Mirror) && is_odd(axis, *variable))
        };
        let none: Pushed =
            (0..frame.variables()).filter(is_pushed).map(|variable| (variable, ExactSum::ZERO)).collect();
        let rows = Tiler::rows_in_slab(frame);
        let count = if self.threads() > 1 {
            (2 * self.threads()).min((cells.layout.rows() / rows).div_ceil(LEAST_SLABS))
        } else {
            1
        };
        let corrected = self.spare.get_or_insert_with(|| Block::new(space, frame.variables()));
        let outcomes = share_out(
            self.pool.as_ref(),
            &mut self.tilers,
            corrected.shares(count, rows),
            &|tiler, share| {
                let mut pushed = none.clone();
                tiler.correct((frame, dt), cells, share, &mut pushed).then_some(pushed)
            },
        );
        let merge = |own: &mut Option<Pushed>, other: Option<Pushed>| match (own.as_mut(), other) {
            (Some(own), Some(other)) => {
                own.iter_mut().zip(&other).for_each(|(own, other)| own.1.merge(&other.1))
            }
            _ => *own = None,
        };
        let mut pushed = Some(none);
        outcomes.into_iter().for_each(|part| merge(&mut pushed, part));
        let Some(pushed) = space.ranks().merged(pushed, merge) else {
            status.progress.counters.retries += 1;
            return;
        };
        std::mem::swap(cells, corrected);
        let volume: f64 = (0..3).map(|axis| space.spacing(axis)).product();
        pushed.iter().for_each(|(variable, sum)| status.progress.expected[*variable] += volume * sum.value());
    }
}

/// Each quantity that walls act on, with the sum of its changes.
type Pushed = Vec<(usize, ExactSum)>;

fn liner(frame: &Frame, axis: usize) -> Liner {
    let (grid, order, along) =
        (frame.space.mesh.axes()[axis], frame.scheme.method().order(), &frame.axes[axis]);
    let (places, is_radial) = (frame.space.spans[axis].len.max(1), frame.space.is_radial(axis));
    let mut forcings = [Forcing::default(), Forcing::default()];
    if is_radial {
        forcings[1] = rings(&grid, &(0..places).collect::<Vec<_>>(), [End::Wall; 2]);
    } else if along.has_bed {
        forcings[1] = ground(&vec![0.0; places], order, [End::Wall; 2]);
    }
    for forcing in &mut forcings {
        forcing.source = along
            .source
            .as_ref()
            .and_then(|source| source.build((grid, places), order, along.roles.velocity));
    }
    let setting = LineSetting {
        grid,
        places,
        area: if is_radial { grid.centre(grid.cells() / 2) } else { 1.0 },
        scheme: frame.scheme,
        instruction_set: frame.instruction_set,
        carried: frame.physics.components().carried,
        forcings,
        has_bed: along.has_bed,
    };
    Liner::new(frame.physics.solver(axis, setting), frame.variables())
}
