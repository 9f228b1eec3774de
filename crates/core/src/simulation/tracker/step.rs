//! A step of a run that tracks, and what is tried when it fails.

use super::state::{Fixed, State, Tracker};
use crate::line::HALO;
use crate::simulation::report::{Breakdown, Progress};
use crate::simulation::time_step::{ATTEMPTS, Attempt};
use crate::tracking::chain::Form;
use crate::tracking::setting::{Cause, Setting, Trouble};
use crate::tracking::survey::Rows;
use crate::tracking::{cluster, pace, prepare, promotion, seam};

/// The grid is searched for new shocks once in so many steps. No wave becomes a front for so many after trouble.
const SEARCH_INTERVAL: u64 = 4;
const PAUSE: u64 = 16;

/// A step that has been halved so often goes on without any tracked waves.
const PATIENCE: usize = 4;

/// Why an attempt was not accepted.
enum Failure {
    Trouble(Trouble),
    /// Waves of this speed outran it.
    Outrun(f64),
}

impl From<Trouble> for Failure {
    fn from(trouble: Trouble) -> Self {
        Self::Trouble(trouble)
    }
}

impl<const N: usize> Fixed<N> {
    fn is_searching(&self, state: &State<N>) -> bool {
        let steps = state.progress.counters.steps;
        self.scheme.is_tracking() && steps.is_multiple_of(SEARCH_INTERVAL) && steps >= state.calm_from
    }

    /// Makes a `state` ready for its next step. Its speed so far is that of the grid's cells.
    pub(super) fn settle(
        &mut self,
        state: &mut State<N>,
        rows: &mut Rows<N>,
        is_searching: bool,
    ) -> Result<(), Trouble> {
        state.stride = (self.scheme.cfl() / state.progress.speed).min(f64::MAX);
        self.face(state);
        self.with_setting(state, |state, setting| {
            let mut books = state.open_books();
            prepare::settle(&mut state.chain, setting, (rows, is_searching), &mut books)?;
            state.close_books(&books, setting.channel.grid.spacing(), setting.fluids[0].density);
            state.progress.speed = state.progress.speed.max(seam::fastest(&state.chain, setting));
            Ok(())
        })
    }
}

impl<const N: usize> Tracker<N> {
    pub(super) fn advance(&mut self, until: f64) -> Result<(), Breakdown> {
        let (span, spacing) = ([self.state.progress.time, until], self.fixed.channel.grid.spacing());
        let (mut next_attempt, mut troubles, mut halvings) = (None, Vec::new(), 0);
        let mut last = Cause::TooFast.at(self.state.chain.x(1 % self.state.chain.len()));
        for retries in 0..2 * ATTEMPTS {
            if let Some(material) = self.state.chain.plain_material() {
                return self.advance_plain(material, until, retries);
            }
            self.fixed.face(&self.state);
            let proposed = self.fixed.lend(&mut self.state, &self.rows, until)?;
            let layers = self
                .fixed
                .with_setting(&mut self.state, |state, setting| pace::longest_step(&state.chain, setting));
            let Some(attempt) =
                *next_attempt.get_or_insert(Attempt::new(proposed.min(spacing * layers), span, 0.0))
            else {
                break;
            };
            last = match self.attempt(&attempt, span, &troubles) {
                Ok(state) => {
                    std::mem::swap(&mut self.rows, &mut self.next);
                    self.state = state;
                    self.state.progress.counters.retries += retries;
                    return Ok(());
                }
                Err(Failure::Outrun(speed)) => {
                    next_attempt = Some(self.fixed.limits.shortened(&attempt, speed, span));
                    continue;
                }
                Err(Failure::Trouble(trouble)) => trouble,
            };
            // First be cautious there, then release the waves around it, and only then take a shorter step.
            let channel = &self.fixed.channel;
            let is_new = troubles
                .iter()
                .all(|&x| (x + channel.periods(x, last.x) - last.x).abs() >= 0.5 * cluster::NEAR);
            match last.cause {
                Cause::Inadmissible if is_new => troubles.push(last.x),
                Cause::Inadmissible if self.release(last.x, cluster::NEAR) => {}
                Cause::Fatal(_) if halvings >= PATIENCE && !self.release(last.x, f64::INFINITY) => break,
                _ => {
                    halvings += 1;
                    if halvings > PATIENCE {
                        self.release(last.x, f64::INFINITY);
                    }
                    next_attempt = Some(attempt.halved(span));
                }
            }
        }
        Err(self.breakdown(last))
    }

    fn breakdown(&self, Trouble { x, cause }: Trouble) -> Breakdown {
        let (channel, cell) = (&self.fixed.channel, self.fixed.channel.cell(x));
        Breakdown::new(
            self.state.progress.time,
            channel.grid.centre(cell),
            cause.words(),
            &self.fixed.names[0],
            &self.cell(cell),
        )
    }

    /// The state after an attempt, whose cells are in `next`.
    fn attempt(&mut self, attempt: &Attempt, span: [f64; 2], troubles: &[f64]) -> Result<State<N>, Failure> {
        let (mut state, spacing, fixed) =
            (self.state.clone(), self.fixed.channel.grid.spacing(), &mut self.fixed);
        let (mut books, dt, mut speed) = (state.open_books(), attempt.dt / spacing, 0.0_f64);
        fixed.channel.forcing.source.iter_mut().for_each(|source| source.fit([span[0], attempt.time]));
        fixed.with_setting(&mut state, |state, setting| {
            cluster::advance(&mut state.chain, setting, (dt, troubles), &mut books)
        })?;
        copy_rows(&self.rows, &mut self.next);
        for i in 0..state.chain.len() {
            if state.chain.segments[i].form == Form::Wide {
                speed = speed.max(fixed.sweep(
                    (&mut state, i),
                    (attempt, span),
                    (&self.rows, &mut self.next),
                    &mut books,
                )?);
            }
        }
        let caps = fixed.with_setting(&mut state, |state, setting| {
            seam::finish(&mut state.chain, setting, dt, (&mut books, &mut state.peaks))
        })?;
        speed = speed.max(caps);
        if !fixed.limits.allow(attempt, speed) {
            return Err(Failure::Outrun(speed));
        }
        state.close_books(&books, spacing, fixed.fluids[0].density);
        state.progress.counters.steps += 1;
        (state.progress.time, state.progress.speed) = (attempt.time, speed);
        let is_searching = fixed.is_searching(&state);
        fixed.settle(&mut state, &mut self.next, is_searching)?;
        Ok(state)
    }

    /// Releases the waves within `reach` of `x`, and lets none be born for a while. False if that changes nothing.
    fn release(&mut self, x: f64, reach: f64) -> bool {
        let (mut state, channel) = (self.state.clone(), &self.fixed.channel);
        for i in 0..state.chain.len() {
            let own = state.chain.x(i);
            if state.chain.node(i).kind.field().is_some()
                && (own + channel.periods(own, x) - x).abs() <= reach
            {
                state.chain.release(i);
                state.progress.counters.released += 1;
            }
        }
        // Waves that are born within the step may be the trouble, too.
        let is_new = state.calm_from <= state.progress.counters.steps
            || state.progress.counters.released > self.state.progress.counters.released;
        state.calm_from = state.progress.counters.steps + PAUSE;
        is_new && self.adopt(state, false)
    }

    /// Takes a `state` of the same cells with other fronts, if it settles.
    fn adopt(&mut self, mut state: State<N>, is_searching: bool) -> bool {
        copy_rows(&self.rows, &mut self.next);
        let is_settled = self.fixed.settle(&mut state, &mut self.next, is_searching).is_ok();
        if is_settled {
            std::mem::swap(&mut self.rows, &mut self.next);
            self.state = state;
        }
        is_settled
    }

    /// Without fronts, the material's scheme takes the step as it would alone.
    fn advance_plain(&mut self, material: usize, until: f64, retries: u64) -> Result<(), Breakdown> {
        let (state, density) = (&mut self.state, self.fixed.fluids[material].density);
        let Some(medium) = self.fixed.media[material].as_mut() else { return Ok(()) };
        medium.enter(Progress { density: state.peaks[material], ..state.progress.clone() }, [true; 2]);
        std::mem::swap(medium.rows()[0], &mut self.rows);
        let result = medium.step(until);
        std::mem::swap(medium.rows()[0], &mut self.rows);
        result?;
        let before = std::mem::replace(&mut state.progress, medium.progress().clone());
        state.progress.counters.retries += retries;
        state.peaks[material] = state.progress.density;
        state.masses[material] += state.progress.expected[density] - before.expected[density];
        state.turnovers[material] += state.progress.throughput[density] - before.throughput[density];
        state.stride = (self.fixed.scheme.cfl() / state.progress.speed).min(f64::MAX);
        self.fixed.face(&self.state);
        let has_shocks = |state: &mut State<N>, setting: &Setting<N>| {
            promotion::has_shocks(&state.chain, setting, &self.rows)
        };
        if self.fixed.is_searching(&self.state) && self.fixed.with_setting(&mut self.state, has_shocks) {
            self.adopt(self.state.clone(), true);
        }
        Ok(())
    }
}

fn copy_rows<const N: usize>(from: &Rows<N>, to: &mut Rows<N>) {
    (0..N).for_each(|v| to[v][HALO..].copy_from_slice(&from[v][HALO..]));
}
