//! The stages of a time step, for one system on one line.

use super::convexity::{self, NOT_CONVEX};
use super::domain::Domain;
use super::ends::Ends;
use super::ledger;
use super::pool::Pool;
use super::problem::Problem;
use super::report::{Balance, Breakdown, Progress};
use super::sweeper::Sweeper;
use super::time_step::{ATTEMPTS, Attempt, FIRST_STEP_MARGIN, Limits};
use crate::forcing::{Forcing, Rate};
use crate::line::HALO;
use crate::math::instruction_set::InstructionSet;
use crate::physics::Physics;
use crate::scheme::{Scheme, Step, Tally};
use crate::system::System;
use crate::vacuum::Cavity;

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
    cavity: Cavity,
    instruction_set: InstructionSet,
}

impl<S: System<N>, const N: usize> Engine<S, N> {
    pub(super) fn new(mut domain: Domain<S, N>, problem: &Problem, pool: Option<Pool>) -> Self {
        let &Problem { grid, scheme, instruction_set, .. } = problem;
        let density = domain.averages(S::DENSITY).iter().copied().fold(0.0, f64::max);
        domain.note_density(density);
        let (ends, speed) = (Ends::new(problem.boundaries.clone()), domain.fastest_wave().0);
        let mut progress = Progress {
            speed: FIRST_STEP_MARGIN * speed,
            density,
            outside: vec![0.0; 2 * N],
            ..Progress::default()
        };
        ledger::open(&domain, &mut progress);
        let cavity = if domain.forcing.source.is_some() || ends.impose_values() {
            Cavity::NONE
        } else {
            Cavity::of(&domain.system, &domain.vacuum, domain.averages(S::DENSITY), speed)
        };
        Self {
            limits: Limits::new(
                scheme.cfl(),
                grid.spacing(),
                speed,
                source_rate(&domain, &domain.rows, instruction_set),
            ),
            sweeper: Sweeper::new(grid.cells(), scheme.method(), instruction_set, pool),
            next: domain.rows.clone(),
            domain,
            ends,
            progress,
            scheme,
            cavity,
            instruction_set,
        }
    }

    /// Fills `next`. Fails with a cell that repair does not mend.
    fn attempt(&mut self, attempt: &Attempt, span: [f64; 2]) -> Result<Tally<N>, usize> {
        let (domain, ends) = (&self.domain, &self.ends);
        let step = Step {
            system: &domain.system,
            scheme: self.scheme,
            line: domain.line(&domain.rows),
            forcing: &domain.forcing,
            end_flux: &|side, inside, datum, order| {
                ends.open(&domain.system, side, span).mean_flux(attempt.dt, inside, datum, order)
            },
            ratio: attempt.dt / domain.grid.spacing(),
            vacuum: domain.vacuum,
            cavity: self.cavity,
            hll_widening: attempt.hll_widening,
        };
        self.sweeper.advance(&step, self.next.each_mut().map(|row| &mut row[HALO..]))
    }

    fn accept(&mut self, attempt: &Attempt, tally: &Tally<N>, rate: Rate, retries: u64) {
        std::mem::swap(&mut self.domain.rows, &mut self.next);
        let progress = &mut self.progress;
        progress.counters.steps += 1;
        progress.counters.retries += retries;
        progress.counters.fallbacks += tally.fallbacks;
        progress.counters.exact_solves += tally.exact_solves;
        ledger::book(progress, &tally.end_fluxes, attempt.dt);
        (progress.time, progress.speed) = (attempt.time, tally.speed);
        progress.density = progress.density.max(tally.density);
        self.domain.note_density(progress.density);
        self.limits.rate = rate;
    }

    /// Exchanges the state with the one in `next`, which goes with this `progress`.
    fn exchange(&mut self, progress: &mut Progress) {
        std::mem::swap(&mut self.domain.rows, &mut self.next);
        std::mem::swap(&mut self.progress, progress);
        self.domain.note_density(self.progress.density);
    }
}

fn source_rate<S: System<N>, const N: usize>(
    domain: &Domain<S, N>,
    rows: &[Vec<f64>; N],
    set: InstructionSet,
) -> Rate {
    let Some(source) = &domain.forcing.source else { return Rate::default() };
    source.rate(&domain.system, &domain.line(rows), &domain.vacuum, set)
}

impl<S: System<N>, const N: usize> AnyEngine for Engine<S, N> {
    fn step(&mut self, until: f64) -> Result<(), Breakdown> {
        // 1. Fill the halos. This comes first, since what lies outside also limits the step.
        self.ends.fill_halos(&mut self.domain, &mut self.progress);
        // 2. Propose a length.
        if let Some(cell) = convexity::find_breach(&self.domain, self.progress.counters.steps) {
            return Err(self.domain.breakdown(&self.progress, cell, NOT_CONVEX));
        }
        let span = [self.progress.time, until];
        let dt = self.limits.propose(&self.domain, &self.ends, &self.progress, until)?;
        let (mut next_attempt, mut inadmissible) = (Attempt::new(dt, span, 0.0), None);
        for retries in 0..ATTEMPTS {
            let Some(attempt) = next_attempt else { break };
            // 3. Attempt it. The state stays as it is.
            next_attempt = match self.attempt(&attempt, span) {
                Ok(tally) => {
                    // 4. Reduce the new state to its fastest wave and source.
                    let rate = source_rate(&self.domain, &self.next, self.instruction_set);
                    if self.limits.allow(&attempt, tally.speed, rate) {
                        // 5. Accept it.
                        self.accept(&attempt, &tally, rate, retries);
                        return Ok(());
                    }
                    self.limits.shortened(&attempt, tally.speed, rate, span)
                }
                Err(cell) => {
                    inadmissible = Some(cell);
                    attempt.halved(span)
                }
            };
        }
        let (cell, cause) = match inadmissible {
            Some(cell) => (cell, "no step keeps the state admissible"),
            None => (self.domain.fastest_wave().1, "the waves are too fast for any time step"),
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
        self.limits.rate = source_rate(&self.domain, &self.domain.rows, self.instruction_set);
        is_admissible
    }
}
