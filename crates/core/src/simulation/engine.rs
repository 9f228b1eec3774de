//! The stages of a time step, for one system on one line.

use super::atmosphere::Atmosphere;
use super::convexity::{self, NOT_CONVEX};
use super::domain::Domain;
use super::driven::{self, STIFF_FRONT};
use super::ends::Ends;
use super::ledger;
use super::pool::Pool;
use super::problem::Problem;
use super::report::{Balance, Breakdown, Progress};
use super::sweeper::Sweeper;
use super::time_step::{ATTEMPTS, Attempt, FIRST_STEP_MARGIN, Limits, TOO_FAST, inadmissible_for};
use crate::forcing::Forcing;
use crate::front::Front;
use crate::line::{End, HALO, Line};
use crate::physics::Physics;
use crate::scheme::{Jumps, Scheme, Step, Tally};
use crate::system::System;
use crate::tracking::survey::Rows;
use crate::vacuum::Cavity;
use crate::wave::Side;
use std::ops::Range;

/// An [`Engine`] of any system.
pub(super) trait AnyEngine: Send {
    fn step(&mut self, until: f64) -> Result<(), Breakdown>;
    fn progress(&self) -> &Progress;
    fn conserved(&self, quantity: usize) -> &[f64];
    fn primitive(&self, cell: usize, out: &mut [f64]);
    fn primitives(&self) -> Vec<Vec<f64>>;
    fn balances(&self) -> Vec<Balance>;
    fn forcing(&self) -> &Forcing;
    /// `averages` holds each quantity in turn. False if they are not admissible.
    fn restore(&mut self, progress: Progress, averages: &[f64]) -> bool;
    fn tracker(&self) -> Option<&dyn AnyTracker> {
        None
    }
    /// The same as `restore` for a run that tracks, with what its [`AnyTracker::write`] wrote.
    fn restore_fronts(&mut self, _: Progress, _: &[f64], _: &[f64]) -> bool {
        false
    }
}

/// What a run that tracks fronts has besides.
pub(super) trait AnyTracker {
    fn fronts(&self) -> Vec<Front>;
    fn materials(&self) -> Vec<usize>;
    fn material_at(&self, x: f64) -> usize;
    /// The primitive state at `x`, if the cells around it do not show that.
    fn sample(&self, x: f64) -> Option<Vec<f64>>;
    fn masses(&self) -> Vec<Balance>;
    fn piston_work(&self) -> f64;
    fn write(&self, out: &mut Vec<f64>);
}

/// An [`Engine`] as the scheme of one material in a run that tracks, whose owner sets its state for each step.
pub(super) trait Medium<const N: usize>: AnyEngine {
    /// The state, and that after the step being tried.
    fn rows(&mut self) -> [&mut Rows<N>; 2];
    /// Takes the run's progress, and the ends that this material reaches.
    fn enter(&mut self, progress: Progress, reaches: [bool; 2]);
    fn propose(&mut self, until: f64) -> Result<f64, Breakdown>;
    /// Attempts a step of some cells, beyond which lie seams or the line's own ends.
    fn attempt_part(
        &mut self,
        attempt: &Attempt,
        span: [f64; 2],
        part: (Range<usize>, [Option<End>; 2]),
    ) -> Result<Tally<N>, usize>;
    /// See [`Ends::outside`].
    fn outside(&self, side: Side, inside: &[f64; N], memory: &[f64; N], time: f64) -> Option<[f64; N]>;
}

pub(super) struct Engine<S, const N: usize> {
    domain: Domain<S, N>,
    ends: Ends<N>,
    limits: Limits,
    sweeper: Sweeper<S, N>,
    /// The rows after the step being tried.
    next: [Vec<f64>; N],
    progress: Progress,
    scheme: Scheme,
    jumps: Jumps,
    cavity: Cavity,
    /// With the rows for its own step.
    atmosphere: Option<(Atmosphere<N>, Rows<N>)>,
}

impl<S: System<N>, const N: usize> Engine<S, N> {
    pub(super) fn new(mut domain: Domain<S, N>, problem: &Problem, pool: Option<Pool>) -> Self {
        let &Problem { grid, scheme, instruction_set, .. } = problem;
        let density = domain.averages(S::DENSITY).iter().copied().fold(0.0, f64::max);
        domain.note_density(density);
        let (mut ends, speed) = (Ends::new(problem.boundaries.clone(), &domain), domain.fastest_wave().0);
        ends.has_fronts = scheme.is_tracking() || problem.has_barriers();
        let mut progress = Progress {
            speed: FIRST_STEP_MARGIN * speed,
            density,
            outside: vec![0.0; 2 * N],
            ..Progress::default()
        };
        ledger::open(&domain, &mut progress);
        let cavity = if domain.forcing.source.as_ref().is_some_and(|source| !source.spares_rest)
            || ends.impose_values()
            || problem.has_barriers()
        {
            Cavity::NONE
        } else {
            Cavity::of(&domain.system, &domain.vacuum, domain.averages(S::DENSITY), speed)
        };
        let atmosphere = if problem.has_barriers() { None } else { Atmosphere::find(problem, &mut domain) };
        Self {
            limits: Limits::new(scheme.cfl(), grid.spacing()),
            jumps: Jumps::of(&domain.system, scheme, &domain.forcing),
            atmosphere: atmosphere.map(|atmosphere| (atmosphere, domain.rows.clone())),
            sweeper: Sweeper::new(grid.cells(), scheme.method(), instruction_set, pool),
            next: domain.rows.clone(),
            domain,
            ends,
            progress,
            scheme,
            cavity,
        }
    }

    /// Fills `next` for the whole line or a `part` with its ends. Fails with a cell that repair does not mend.
    fn attempt(
        &mut self,
        attempt: &Attempt,
        span: [f64; 2],
        part: Option<(Range<usize>, [End; 2])>,
    ) -> Result<Tally<N>, usize> {
        let is_whole = part.is_none();
        let (cells, own_ends) = part.unwrap_or((0..self.domain.grid.cells(), self.domain.ends));
        let Self { domain, ends, sweeper, next, atmosphere, .. } = self;
        let jumps = self.jumps.after(&domain.system, self.progress.counters.steps);
        // A whole line has no fronts, and so captures every jump.
        let (scheme, cavity) =
            (self.scheme.with_tracking(self.scheme.is_tracking() && !is_whole), self.cavity);
        let mut advance =
            |domain: &Domain<S, N>, rows: &[Vec<f64>; N], ends: &Ends<N>, next: &mut [Vec<f64>; N]| {
                let step = Step {
                    system: &domain.system,
                    scheme,
                    jumps,
                    line: Line {
                        first: HALO + cells.start,
                        len: cells.len(),
                        ends: own_ends,
                        ..domain.line(rows)
                    },
                    forcing: &domain.forcing,
                    end_flux: &|side, inside, station, order| {
                        ends.open(&domain.system, side, span).mean_flux(attempt.dt, inside, station, order)
                    },
                    ratio: attempt.dt / domain.grid.spacing(),
                    vacuum: domain.vacuum,
                    cavity,
                    hll_widening: attempt.hll_widening,
                    along_shocks: &[],
                };
                sweeper
                    .advance(&step, next.each_mut().map(|row| &mut row[HALO + cells.start..]))
                    .map_err(|cell| cells.start + cell)
            };
        domain.forcing.source.iter_mut().for_each(|source| source.fit([span[0], attempt.time]));
        let mut tally = advance(domain, &domain.rows, ends, next)?;
        if let Some((atmosphere, own_next)) =
            atmosphere.as_mut().filter(|own| is_whole && own.0.is_near(&domain.rows))
        {
            domain.forcing.use_terms(Some(atmosphere.terms));
            let own = advance(domain, &atmosphere.rows, &atmosphere.ends, own_next);
            domain.forcing.use_terms(None);
            atmosphere.correct((own_next, &own?), next, &mut tally);
        }
        Ok(tally)
    }

    fn accept(&mut self, attempt: &Attempt, tally: &Tally<N>, retries: u64) {
        std::mem::swap(&mut self.domain.rows, &mut self.next);
        let progress = &mut self.progress;
        progress.counters.steps += 1;
        progress.counters.retries += retries;
        progress.counters.fallbacks += tally.fallbacks;
        progress.counters.exact_solves += tally.exact_solves;
        ledger::book(progress, tally, attempt.dt);
        (progress.time, progress.speed) = (attempt.time, tally.speed);
        progress.density = progress.density.max(tally.density);
        self.domain.note_density(progress.density);
    }

    /// Exchanges the state with the one in `next`, which goes with this `progress`.
    fn exchange(&mut self, progress: &mut Progress) {
        std::mem::swap(&mut self.domain.rows, &mut self.next);
        std::mem::swap(&mut self.progress, progress);
        self.domain.note_density(self.progress.density);
    }
}

/// Fails with a cell and a cause if the cells show a problem that the schemes would answer wrongly.
pub(super) fn watch<S: System<N>, const N: usize>(
    domain: &mut Domain<S, N>,
    progress: &Progress,
    has_fronts: bool,
) -> Result<(), (usize, &'static str)> {
    domain.forcing.source.iter_mut().for_each(|source| source.freeze(progress.time));
    let found = (has_fronts.then(|| convexity::find_breach(domain)).flatten())
        .map(|cell| (cell, NOT_CONVEX))
        .or_else(|| Some((driven::find_front(domain, progress)?, STIFF_FRONT)));
    found.map_or(Ok(()), Err)
}

impl<S: System<N>, const N: usize> Medium<N> for Engine<S, N> {
    fn rows(&mut self) -> [&mut Rows<N>; 2] {
        [&mut self.domain.rows, &mut self.next]
    }

    fn enter(&mut self, progress: Progress, reaches: [bool; 2]) {
        self.domain.note_density(progress.density);
        (self.progress, self.ends.are_reached) = (progress, reaches);
    }

    fn propose(&mut self, until: f64) -> Result<f64, Breakdown> {
        // 1. Fill the halos. This comes first, since what lies outside also limits the step.
        self.ends.fill_halos(&mut self.domain, &mut self.progress);
        // 2. Propose a length.
        if convexity::is_due(self.progress.counters.steps) {
            watch(&mut self.domain, &self.progress, self.ends.has_fronts)
                .map_err(|(cell, cause)| self.domain.breakdown(&self.progress, cell, cause))?;
        }
        self.limits.propose(&mut self.domain, &self.ends, &self.progress, until)
    }

    fn attempt_part(
        &mut self,
        attempt: &Attempt,
        span: [f64; 2],
        (cells, seams): (Range<usize>, [Option<End>; 2]),
    ) -> Result<Tally<N>, usize> {
        let ends = [0, 1].map(|end| seams[end].unwrap_or(self.domain.ends[end]));
        self.attempt(attempt, span, Some((cells, ends)))
    }

    fn outside(&self, side: Side, inside: &[f64; N], memory: &[f64; N], time: f64) -> Option<[f64; N]> {
        self.ends.outside(&self.domain.system, side, inside, memory, time)
    }
}

impl<S: System<N>, const N: usize> AnyEngine for Engine<S, N> {
    fn step(&mut self, until: f64) -> Result<(), Breakdown> {
        let (dt, span) = (self.propose(until)?, [self.progress.time, until]);
        let (mut next_attempt, mut inadmissible) = (Attempt::new(dt, span, 0.0), None);
        for retries in 0..ATTEMPTS {
            let Some(attempt) = next_attempt else { break };
            // 3. Attempt it. The state stays as it is.
            next_attempt = match self.attempt(&attempt, span, None) {
                Ok(tally) => {
                    // 4. Reduce the new state to its fastest wave.
                    if self.limits.allow(&attempt, tally.speed) {
                        // 5. Accept it.
                        self.accept(&attempt, &tally, retries);
                        return Ok(());
                    }
                    self.limits.shortened(&attempt, tally.speed, span)
                }
                Err(cell) => {
                    inadmissible = Some(cell);
                    attempt.halved(span)
                }
            };
        }
        let (cell, cause) = match inadmissible {
            Some(cell) => {
                (cell, driven::cause(&self.domain, cell).unwrap_or(inadmissible_for(&self.domain.system)))
            }
            None => (self.domain.fastest_wave().1, TOO_FAST),
        };
        Err(self.domain.breakdown(&self.progress, cell, cause))
    }

    fn progress(&self) -> &Progress {
        &self.progress
    }

    fn conserved(&self, quantity: usize) -> &[f64] {
        self.domain.averages(quantity)
    }

    fn primitive(&self, cell: usize, out: &mut [f64]) {
        out.copy_from_slice(&self.domain.cell(cell));
    }

    fn primitives(&self) -> Vec<Vec<f64>> {
        self.domain.primitives()
    }

    fn forcing(&self) -> &Forcing {
        &self.domain.forcing
    }

    fn balances(&self) -> Vec<Balance> {
        ledger::balances(&self.domain, &self.progress)
    }

    fn restore(&mut self, mut progress: Progress, averages: &[f64]) -> bool {
        let cells = self.domain.grid.cells();
        for (row, values) in self.next.iter_mut().zip(averages.chunks(cells)) {
            row[HALO..HALO + cells].copy_from_slice(values);
        }
        self.exchange(&mut progress);
        let is_admissible = self.domain.is_admissible();
        if !is_admissible {
            self.exchange(&mut progress);
        }
        is_admissible
    }
}
