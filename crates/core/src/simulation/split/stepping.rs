//! The sweeps of a step, its length, and what to try when it fails.
//!
//! Steps follow Strang (SIAM J. Numer. Anal. 5, 1968), and the half steps along the first axis merge. So that axis
//! lags behind the run's time, until a step reaches the time that it was asked to.

use super::block::Block;
use super::crew::{Crew, Setback, Stage};
use super::flow::{Flow, History, Move};
use super::found::Failure;
use super::frame::{Frame, Status};
use super::space::Space;
use crate::simulation::driven;
use crate::simulation::report::Breakdown;
use crate::simulation::time_step::{ATTEMPTS, Attempt, TOO_FAST};

/// The merged sweep may be this much longer than its step. If the steps have shrunk more, the first axis catches up first.
const MERGED: f64 = 1.1;

const UNREPEATABLE: &str =
    "a boundary or a source gave other values when it was asked for the same time again";

impl Frame {
    /// The longest step that the waves along `axis` allow.
    fn longest(&self, status: &Status, axis: usize) -> f64 {
        self.limits(axis).reach / status.speeds[axis]
    }

    /// The stages of a step to `end`, and the time that the first axis reaches in them.
    fn stages(&self, status: &Status, end: f64) -> (Vec<Stage>, f64) {
        let (now, is_odd) = (status.progress.time, status.progress.counters.steps % 2 == 1);
        let (middle, whole) = (now + 0.5 * (end - now), |axis: usize| Stage::Sweep(axis, [now, end]));
        let opening = Stage::Sweep(self.swept[0], [status.lagging, middle]);
        // The correction would be of third order if it were always on one side of the innermost sweep.
        let core = |axis: usize| match (self.halos.is_some(), is_odd) {
            (false, _) => vec![whole(axis)],
            (true, false) => vec![Stage::Correction, whole(axis)],
            (true, true) => vec![whole(axis), Stage::Correction],
        };
        let (mut stages, lagging) = match self.swept[..] {
            [_, second] => ([vec![opening], core(second)].concat(), middle),
            [_, second, third] if self.halos.is_some() => {
                let halves = [[now, middle], [middle, end]].map(|span| Stage::Sweep(second, span));
                ([vec![opening, halves[0]], core(third), vec![halves[1]]].concat(), middle)
            }
            // Two steps in opposite orders are of second order too, with one sweep less in each.
            _ if is_odd => (self.swept.iter().rev().map(|&axis| whole(axis)).collect(), end),
            _ => (self.swept.iter().map(|&axis| whole(axis)).collect(), end),
        };
        // A step of one unit of round-off has no halves.
        if !(now < middle && middle < end) {
            stages = self.swept.iter().map(|&axis| whole(axis)).collect();
            stages[0] = Stage::Sweep(self.swept[0], [status.lagging, end]);
            return (stages, end);
        }
        (stages, lagging)
    }

    pub(super) fn breakdown(
        &self,
        cells: &Block,
        status: &Status,
        cell: usize,
        cause: &'static str,
    ) -> Breakdown {
        let (mesh, part) = (&self.space.mesh, &self.space.part);
        let own = part.local(mesh.position(cell)).map(|position| cells.cell(position));
        let mut state = part.ranks.first_of(own).unwrap_or_default();
        self.physics.report(&self.vacuum(status), &mut state);
        let (centre, names) = (mesh.centre(cell), &self.physics.names()[0]);
        Breakdown {
            across: centre[1..mesh.axes().len()].into(),
            ..Breakdown::new(status.progress.time, centre[0], cause, names, &state)
        }
    }

    /// The cell with the fastest wave along `axis`.
    fn fastest_cell(&self, cells: &Block, status: &Status, axis: usize) -> usize {
        let Space { mesh, part, .. } = &self.space;
        let speed = |cell: usize| {
            let mut state = cells.cell(part.local(mesh.position(cell))?);
            self.physics.report(&self.vacuum(status), &mut state).then(|| self.physics.fastest(axis, &state))
        };
        let faster = |own: &mut (f64, usize), other: (f64, usize)| {
            if other.0 > own.0 || (other.0 == own.0 && other.1 < own.1) {
                *own = other;
            }
        };
        let mut fastest = (-1.0, 0);
        part.indices().for_each(|cell| faster(&mut fastest, (speed(cell).unwrap_or(0.0), cell)));
        part.ranks.merged(fastest, faster).1
    }
}

/// The tries at one step.
struct Tries {
    /// From when, and towards when.
    span: [f64; 2],
    next: Option<Attempt>,
    count: u64,
    /// The axis whose waves outran the last one, or the cell that it left inadmissible.
    blamed: Result<usize, (usize, &'static str)>,
}

impl Tries {
    fn new(frame: &Frame, dt: f64, span: [f64; 2]) -> Self {
        Self { span, next: Attempt::new(dt, span, 0.0), count: 0, blamed: Ok(frame.swept[0]) }
    }

    /// The next try, or else why the run ends.
    fn next(&self, frame: &Frame, cells: &Block, status: &Status) -> Result<Attempt, Breakdown> {
        self.next.filter(|_| self.count < ATTEMPTS).ok_or_else(|| {
            let (cell, cause) = self
                .blamed
                .map_or_else(|found| found, |axis| (frame.fastest_cell(cells, status, axis), TOO_FAST));
            frame.breakdown(cells, status, cell, cause)
        })
    }

    fn note(&mut self, frame: &Frame, attempt: &Attempt, setback: Setback) {
        self.count += 1;
        self.next = match setback {
            Setback::Unrepeatable | Setback::Cramped => {
                self.blamed = Err((0, UNREPEATABLE));
                None
            }
            Setback::Outrun(axis, speed) => {
                self.blamed = self.blamed.map(|_| axis);
                frame.limits(axis).shortened(attempt, speed, self.span)
            }
            Setback::Failure(Failure::TooLong(dt)) => Attempt::new(dt, self.span, attempt.hll_widening),
            Setback::Failure(Failure::Inadmissible(cell, cause)) => {
                self.blamed = Err((cell, cause));
                attempt.halved(self.span)
            }
            Setback::Failure(Failure::Unsupported(cell, cause)) => {
                self.blamed = Err((cell, cause));
                None
            }
        };
    }
}

impl Flow {
    /// Takes one step, which ends at `until` at the latest.
    pub(super) fn step(
        &mut self,
        frame: &Frame,
        crew: &mut Crew,
        history: &mut History,
        until: f64,
    ) -> Result<(), Breakdown> {
        let now = self.status.progress.time;
        let mut dt =
            frame.swept.iter().map(|&axis| frame.longest(&self.status, axis)).fold(f64::INFINITY, f64::min);
        if dt == f64::INFINITY && frame.axes.iter().any(|axis| axis.source.is_some()) {
            dt = driven::still_step(until, frame.space.mesh.shape().into_iter().max().unwrap_or(1));
        }
        let paced = crew.paced(frame, (&self.cells, &self.status), dt.min(until - now));
        dt = if paced < until - now { paced } else { dt };
        // Steps that undo each other's errors come in pairs of one length.
        let starts_pair = (frame.swept.len() == 3 || frame.halos.is_some())
            && self.status.progress.counters.steps.is_multiple_of(2);
        if starts_pair && now < now + 0.5 * (until - now) {
            dt = dt.min(0.5 * (until - now));
        }
        let mut tries = Tries::new(frame, dt, [now, until]);
        loop {
            let attempt = tries.next(frame, &self.cells, &self.status)?;
            let allowed = if tries.count == 0 {
                dt.max(frame.longest(&self.status, frame.swept[0]))
            } else {
                attempt.dt
            };
            if now - self.status.lagging + 0.5 * attempt.dt > MERGED * allowed {
                self.catch_up(frame, crew, history)?;
            }
            let (stages, lagging) = frame.stages(&self.status, attempt.time);
            let own = Move { stages, attempt, until, lagging, retries: tries.count, is_step: true };
            match history.attempt((frame, crew), self, own) {
                Ok(()) if attempt.time == until => return self.catch_up(frame, crew, history),
                Ok(()) => return Ok(()),
                Err(setback) => tries.note(frame, &attempt, setback),
            }
        }
    }

    /// Brings the first axis up to the run's time.
    pub(super) fn catch_up(
        &mut self,
        frame: &Frame,
        crew: &mut Crew,
        history: &mut History,
    ) -> Result<(), Breakdown> {
        let (axis, now) = (frame.swept[0], self.status.progress.time);
        while self.status.lagging < now {
            let from = self.status.lagging;
            let mut tries = Tries::new(frame, frame.longest(&self.status, axis), [from, now]);
            loop {
                let attempt = tries.next(frame, &self.cells, &self.status)?;
                let (stages, lagging) = (vec![Stage::Sweep(axis, [from, attempt.time])], attempt.time);
                let own = Move { stages, attempt, until: now, lagging, retries: tries.count, is_step: false };
                match history.attempt((frame, crew), self, own) {
                    Ok(()) => break,
                    Err(setback) => tries.note(frame, &attempt, setback),
                }
            }
        }
        Ok(())
    }
}
