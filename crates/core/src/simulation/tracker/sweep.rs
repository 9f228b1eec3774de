//! Lends the cells of wide segments to the schemes of their materials.

use super::state::{Fixed, State};
use crate::line::{End, GHOSTS, HALO};
use crate::math::lanes::Lanes;
use crate::math::real::{add_scaled, difference};
use crate::simulation::report::{Breakdown, Progress};
use crate::simulation::time_step::Attempt;
use crate::tracking::chain::{Chain, Form, Kind};
use crate::tracking::seam;
use crate::tracking::setting::{Books, Cause, Trouble};
use crate::tracking::survey::Rows;
use crate::wave::Side;
use std::ops::Range;

/// The parts of a run of cells that lie within one period, each with what to add to its cells to be back on the run.
pub(super) fn within_grid(run: Range<i64>, cells: usize) -> impl Iterator<Item = (Range<usize>, i64)> {
    let period = cells as i64;
    (run.start.div_euclid(period)..=(run.end - 1).div_euclid(period)).map(move |n| n * period).filter_map(
        move |shift| {
            let (start, end) = ((run.start - shift).max(0), (run.end - shift).min(period));
            (start < end).then_some((start as usize..end as usize, shift))
        },
    )
}

fn copy<const N: usize>(from: &Rows<N>, to: &mut Rows<N>, cells: &Range<usize>) {
    let range = HALO + cells.start..HALO + cells.end;
    (0..N).for_each(|v| to[v][range.clone()].copy_from_slice(&from[v][range.clone()]));
}

fn fill<const N: usize>(rows: &mut Rows<N>, cells: Range<usize>, u: &[f64; N]) {
    (0..N).for_each(|v| rows[v][HALO + cells.start..HALO + cells.end].fill(u[v]));
}

/// The segment that reaches each end of the line, if that has ends.
fn at_ends<const N: usize>(chain: &Chain<N>) -> [Option<usize>; 2] {
    Side::BOTH.map(|side| {
        let node = (0..chain.len()).find(|&i| chain.node(i).kind == Kind::End(side))?;
        Some(side.pick(node, chain.previous(node)))
    })
}

impl<const N: usize> Fixed<N> {
    /// Gives each material's scheme a whole line to look at: its own cells, and copies of them where it has none.
    /// Returns the longest step that they all allow, and brings up to date what the ends remember.
    pub(super) fn lend(
        &mut self,
        state: &mut State<N>,
        rows: &Rows<N>,
        until: f64,
    ) -> Result<f64, Breakdown> {
        let (chain, count, mut dt) = (&state.chain, self.channel.grid.cells(), f64::INFINITY);
        for (material, medium) in self.media.iter_mut().enumerate() {
            let (Some(medium), fluid) = (medium, &self.fluids[material]) else { continue };
            let own = chain
                .segments
                .iter()
                .filter(|segment| segment.material == material && segment.form != Form::Outside);
            let Some(first) = own.clone().next() else { continue };
            let mut runs: Vec<_> =
                own.flat_map(|segment| within_grid(segment.run(), count)).map(|part| part.0).collect();
            runs.sort_by_key(|run| run.start);
            let average = |cell: usize| 0.0.load_each(rows, HALO + cell);
            let (mut reached, mut last) = (
                0,
                runs.first().map_or_else(|| fluid.conserved(&first.cells[0].mean), |run| average(run.start)),
            );
            let [lent, _] = medium.rows();
            for run in runs {
                fill(lent, reached..run.start, &last);
                copy(rows, lent, &run);
                (reached, last) = (run.end, average(run.end - 1));
            }
            fill(lent, reached..count, &last);
            let ends = at_ends(chain)
                .map(|i| Some(&chain.segments[i?]).filter(|segment| segment.material == material));
            for side in Side::BOTH {
                if let Some(segment) = ends[side as usize].filter(|segment| !segment.is_bare(side)) {
                    let cells = side.pick(0..count.min(GHOSTS), count.saturating_sub(GHOSTS)..count);
                    fill(lent, cells, &fluid.conserved(&segment.last(side).mean));
                }
            }
            medium.enter(
                Progress { density: state.peaks[material], ..state.progress.clone() },
                ends.map(|end| end.is_some()),
            );
            dt = dt.min(medium.propose(until)?);
            for memory in (0..2).filter(|&end| ends[end].is_some()).map(|end| end * N..(end + 1) * N) {
                state.progress.outside[memory.clone()].copy_from_slice(&medium.progress().outside[memory]);
            }
        }
        Ok(dt)
    }

    /// Attempts the step of the grid's cells in segment `i`, from `rows` into `next`, and passes their fluxes on to the
    /// caps. Returns the speed of their fastest wave.
    pub(super) fn sweep(
        &mut self,
        (state, i): (&mut State<N>, usize),
        (attempt, span): (&Attempt, [f64; 2]),
        (rows, next): (&Rows<N>, &mut Rows<N>),
        books: &mut Books<N>,
    ) -> Result<f64, Trouble> {
        let (segment, dt) = (&state.chain.segments[i], attempt.dt / self.channel.grid.spacing());
        let (material, run, is_bare) =
            (segment.material, segment.run(), Side::BOTH.map(|side| segment.is_bare(side)));
        let ghosts = self.with_setting(state, |state, setting| {
            Side::BOTH.map(|side| {
                (!is_bare[side as usize]).then(|| seam::ghosts(&state.chain.segments[i], setting, side))
            })
        });
        let (channel, fluid) = (&self.channel, &self.fluids[material]);
        let Some(medium) = self.media[material].as_mut() else { return Ok(0.0) };
        let value = |cell: i64| match cell {
            _ if cell < run.start => ghosts[0].map(|ghosts| ghosts[(run.start - 1 - cell) as usize]),
            _ if cell >= run.end => ghosts[1].map(|ghosts| ghosts[(cell - run.end) as usize]),
            _ => Some(0.0.load_each(rows, channel.index(cell as f64 + 0.5))),
        };
        let (mut fluxes, mut speed) = ([None; 2], 0.0_f64);
        for (cells, shift) in within_grid(run.clone(), channel.grid.cells()) {
            // The ghosts of another segment may have taken the place of the outermost cells.
            for face in [cells.start, cells.end] {
                for index in HALO + face - GHOSTS..HALO + face + GHOSTS {
                    if let Some(u) = value(index as i64 - HALO as i64 + shift) {
                        f64::store_each(&u, medium.rows()[0], index);
                    }
                }
            }
            let is_last = [cells.start as i64 + shift == run.start, cells.end as i64 + shift == run.end];
            let seams = Side::BOTH.map(|side| {
                let is_robust = is_last[side as usize] && state.chain.segments[i].last(side).is_cautious;
                (!is_bare[side as usize]).then_some(End::Seam { is_robust })
            });
            let tally = medium.attempt_part(attempt, span, (cells.clone(), seams));
            let tally = tally.map_err(|cell| Cause::Inadmissible.at(cell as f64 + 0.5))?;
            copy(medium.rows()[1], next, &cells);
            let [entering, leaving] = tally.end_fluxes.map(|flux| flux.unwrap_or([0.0; N]));
            if let Some(before) = fluxes[1] {
                // Where a period ends, repair may have changed the flux on one side alone.
                let (mut lack, index) = (difference(&before, &entering), HALO + cells.start);
                if channel.forcing.has_geometry() {
                    lack[fluid.velocity] = 0.0;
                }
                let u = add_scaled(&0.0.load_each(next, index), dt / channel.forcing.mean_area(index), &lack);
                fluid.state(&u).ok_or(Cause::Inadmissible.at(0.5))?;
                f64::store_each(&u, next, index);
            }
            fluxes = [fluxes[0].or(Some(entering)), Some(leaving)];
            books.gained[material] = add_scaled(&books.gained[material], dt, &tally.added[0]);
            books.turnover[material] = add_scaled(&books.turnover[material], dt, &tally.added[1]);
            state.progress.counters.fallbacks += tally.fallbacks;
            state.progress.counters.exact_solves += tally.exact_solves;
            (speed, state.peaks[material]) =
                (speed.max(tally.speed), state.peaks[material].max(tally.density));
        }
        for side in Side::BOTH {
            let flux = fluxes[side as usize].unwrap_or([0.0; N]);
            if is_bare[side as usize] {
                books.gain(material, -side.sign() * dt, &flux);
            } else {
                self.with_setting(state, |state, setting| {
                    seam::pass((&mut state.chain, i), setting, side, (&flux, dt), rows)
                });
            }
        }
        Ok(speed)
    }
}
