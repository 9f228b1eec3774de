//! The length of the next step, and the kinds of flow for which no step is right.

use super::Engine;
use crate::scheme::geometry::End;
use crate::simulation::Breakdown;
use crate::simulation::convexity::{self, Convexity};
use crate::simulation::open_end::OpenEnd;
use crate::simulation::stiffness::{self, FindRate, Rate, SOURCE_CFL};
use crate::system::System;
use crate::wave::Side;

const STIFF: &str = "the source is stiff, which is not supported: it acts faster than a wave crosses half a cell. \
    Use more cells, or a slower source";
const NOT_CONVEX: &str = "the flux is not convex, which is not supported: a wave steepens in some states here and \
    spreads in others, so the solution has compound waves";

impl<S: System<N>, const N: usize> Engine<S, N> {
    /// The step that the waves, the source and the boundaries allow.
    pub(super) fn propose(&self, memories: &[Option<[f64; N]>; 2], until: f64) -> Result<f64, Breakdown> {
        self.check_convexity()?;
        let (system, grid, now) = (&self.system, self.geometry.grid, self.progress.time);
        let reach = self.scheme.cfl() * grid.spacing();
        let mut dt = (reach / self.progress.speed).min(self.source_step(until)?).min(until - now);
        for side in Side::BOTH.into_iter().filter(|&side| self.geometry.ends[side as usize] == End::Imposed) {
            let (boundary, memory) = (&self.boundaries[side as usize], memories[side as usize]);
            let (last, mut convexity) = (self.last_cell(side), Convexity::UNKNOWN);
            let end = OpenEnd { system, boundary, side, memory, now, until };
            dt = end.longest_step(&last, dt, reach, &mut |outside| {
                if system.may_be_non_convex() {
                    convexity.follow(system, outside, &last);
                    convexity.follow(system, &last, outside);
                }
            });
            if convexity.is_broken {
                return Err(self.breakdown(Some(side.pick(0, grid.cells() - 1)), NOT_CONVEX));
            }
        }
        Ok(dt)
    }

    pub(super) fn find_rate(&self, state: &[Vec<f64>; N]) -> Rate {
        let job = FindRate { system: &self.system, grid: self.geometry.grid, state, empty: self.empty() };
        if self.geometry.has_source { self.instruction_set.dispatch(job) } else { Rate::default() }
    }

    /// The step that the system's source allows. Fails if it is stiff.
    fn source_step(&self, until: f64) -> Result<f64, Breakdown> {
        let (grid, speed, rate) = (self.geometry.grid, self.progress.speed, self.rate.value);
        // Flow that the source has brought to rest is judged by its first speed, and flow that never moves
        // by the number of steps.
        let is_stiff = match speed.max(self.first_speed) {
            0.0 => rate * until > stiffness::LONGEST,
            speed => rate * grid.spacing() > stiffness::STIFF * speed,
        };
        if is_stiff && rate * self.progress.time > stiffness::START {
            return Err(self.breakdown(Some(self.rate.cell), STIFF));
        }
        if speed == 0.0 && self.geometry.has_source {
            // Nothing moves yet, but the source may start something.
            return Ok((SOURCE_CFL / rate).min(until.abs() / grid.cells().max(100) as f64));
        }
        Ok(SOURCE_CFL / rate)
    }

    fn check_convexity(&self) -> Result<(), Breakdown> {
        if !(self.system.may_be_non_convex() && convexity::is_due(self.progress.counters.steps)) {
            return Ok(());
        }
        let (mut convexity, mut before) = (Convexity::UNKNOWN, self.cell(0));
        let seam = (self.geometry.ends[0] == End::Periodic).then_some(0);
        for cell in (1..self.geometry.grid.cells()).chain(seam) {
            let q = self.cell(cell);
            convexity.follow(&self.system, &std::mem::replace(&mut before, q), &q);
            if convexity.is_broken {
                return Err(self.breakdown(Some(cell), NOT_CONVEX));
            }
        }
        Ok(())
    }
}
