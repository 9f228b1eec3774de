//! The two ends of a run: their boundary conditions, their halos and the flux through them.

mod beyond;
mod boundary;
mod ghosts;
mod imposed;
mod open_end;
mod outflow;
mod signal;

use super::convexity::Convexity;
use super::domain::Domain;
use super::report::Progress;
use crate::forcing::Station;
use crate::line::{End, HALO};
use crate::math::lanes::Run;
use crate::physics::Physics;
use crate::system::System;
use crate::wave::Side;
pub(super) use beyond::Beyond;
use beyond::Continuation;
pub use boundary::Boundary;
use open_end::OpenEnd;

pub(super) struct Ends<const N: usize> {
    boundaries: [Boundary; 2],
    /// The cross-sections at which their values are given.
    stations: [Station; 2],
    /// What each end remembers of the fluid beyond it, if that holds in this step.
    memories: [Option<[f64; N]>; 2],
    beyond: [Beyond; 2],
    overfalls: [bool; 2],
    /// False for an end at which another material lies.
    pub are_reached: [bool; 2],
    /// Whether the run tracks fronts, for which the flux must be convex.
    pub has_fronts: bool,
}

impl<const N: usize> Ends<N> {
    /// For a `domain` with its initial data.
    pub(super) fn new<S: System<N>>(boundaries: [Boundary; 2], domain: &Domain<S, N>) -> Self {
        Self::facing(boundaries, Side::BOTH.map(|side| Beyond::of(domain, side)), domain)
    }

    /// The same with what lay `beyond` them then, for a `domain` at any time.
    pub(super) fn facing<S>(boundaries: [Boundary; 2], beyond: [Beyond; 2], domain: &Domain<S, N>) -> Self {
        let stations = [HALO, HALO + domain.grid.cells()].map(|face| domain.forcing.face_station(face));
        Self {
            boundaries,
            stations,
            memories: [None; 2],
            beyond,
            overfalls: [false; 2],
            are_reached: [true; 2],
            has_fronts: false,
        }
    }

    /// Whether either end is given values, and so can bring in any state.
    pub(super) fn impose_values(&self) -> bool {
        self.boundaries.iter().any(Boundary::is_imposed)
    }

    /// Fills the ghosts, and brings up to date what the ends remember in `progress`.
    pub(super) fn fill_halos<S: System<N>>(&mut self, domain: &mut Domain<S, N>, progress: &mut Progress) {
        ghosts::copy(domain);
        for side in Side::BOTH.into_iter().filter(|&side| self.are_reached[side as usize]) {
            let end = side as usize;
            let edge = ghosts::extrapolate(domain, (side, self.beyond[end]), progress.time);
            let continuation = edge.as_ref().map(|edge| edge.continuation);
            domain.forcing.sheets[end] = continuation == Some(Continuation::Sheet);
            self.overfalls[end] = continuation == Some(Continuation::Overfall);
            let memory = &mut progress.outside.as_chunks_mut().0[end];
            self.memories[end] = match domain.ends[end] {
                End::Open { is_passive: true } => {
                    outflow::remember(&domain.system, side, edge.as_ref(), memory)
                }
                End::Open { is_passive: false } => {
                    let (kind, last) = (self.boundaries[end].kind(), last_cell(domain, side));
                    imposed::remember(&domain.system, kind, side, &last, progress.time, memory)
                }
                _ => None,
            };
        }
    }

    /// The longest step, up to `dt`, in which no wave from an end travels further than `reach`. Fails with
    /// the cell next to an end whose states show that the flux is not convex.
    pub(super) fn longest_step<S: System<N>>(
        &self,
        domain: &Domain<S, N>,
        span: [f64; 2],
        mut dt: f64,
        reach: f64,
    ) -> Result<f64, usize> {
        let system = &domain.system;
        for side in Side::BOTH {
            if !(self.boundaries[side as usize].is_imposed() && self.are_reached[side as usize]) {
                continue;
            }
            let (last, mut convexity) = (last_cell(domain, side), Convexity::UNKNOWN);
            dt = self.open(system, side, span).longest_step(&last, dt, reach, &mut |outside| {
                if self.has_fronts && system.may_be_non_convex() {
                    convexity.follow(system, outside, &last);
                    convexity.follow(system, &last, outside);
                }
            });
            if convexity.is_broken {
                return Err(side.pick(0, domain.grid.cells() - 1));
            }
        }
        Ok(dt)
    }

    /// The state beyond an end that has the state `inside` and this `memory`, if its values are physical.
    pub(super) fn outside<S: System<N>>(
        &self,
        system: &S,
        side: Side,
        inside: &[f64; N],
        memory: &[f64; N],
        time: f64,
    ) -> Option<[f64; N]> {
        let end = OpenEnd {
            memory: Some(*memory).filter(|q| system.admits(q)),
            ..self.open(system, side, [time; 2])
        };
        match end.boundary.end() {
            End::Wall => Some(system.mirrored(inside)),
            End::Open { is_passive: false } => end.outside(inside, end.station, time),
            _ => Some(outflow::meet(system, side, inside, *memory, end.station.datum)),
        }
    }

    /// One end in the step from `now` towards `until`.
    pub(super) fn open<'a, S>(
        &'a self,
        system: &'a S,
        side: Side,
        [now, until]: [f64; 2],
    ) -> OpenEnd<'a, S, N> {
        let (boundary, memory) = (&self.boundaries[side as usize], self.memories[side as usize]);
        let (station, is_overfall) = (self.stations[side as usize], self.overfalls[side as usize]);
        OpenEnd { system, boundary, side, station, memory, is_overfall, now, until }
    }
}

/// The primitive state of the cell next to an end, as a step sees it.
fn last_cell<S: System<N>, const N: usize>(domain: &Domain<S, N>, side: Side) -> [f64; N] {
    let cell = HALO + side.pick(0, domain.grid.cells() - 1);
    domain.vacuum.primitives(&domain.system, &domain.rows, &Run(0.0, cell))
}
