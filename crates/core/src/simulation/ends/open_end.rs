//! An open end over one step: how long that step may be, and the mean flux through the end.

use super::boundary::Boundary;
use super::imposed::Setting;
use super::signal::{Signal, Span, round_off};
use super::{imposed, outflow};
use crate::forcing::Station;
use crate::math::quadrature::{GAUSS_3, gauss_for_order};
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::riemann::solve_in_run;
use crate::system::System;
use crate::wave::Side;
use std::ops::ControlFlow;

/// Until a boundary's values change by this share, the cell next to it shows the speed of its waves.
const NOTICED: f64 = 0.05;

pub(crate) struct OpenEnd<'a, S, const N: usize> {
    pub system: &'a S,
    pub boundary: &'a Boundary,
    pub side: Side,
    /// Where the boundary's values hold.
    pub station: Station,
    /// What the end remembers of the fluid beyond it.
    pub memory: Option<[f64; N]>,
    pub is_overfall: bool,
    /// The start of the step, and the time that it is asked to reach.
    pub now: f64,
    pub until: f64,
}

impl<S: System<N>, const N: usize> OpenEnd<'_, S, N> {
    fn each_span(&self, dt: f64, visit: &mut dyn FnMut(Span) -> ControlFlow<()>) {
        let (from, to) = (self.now, self.now + dt);
        if !self.boundary.is_imposed() {
            let _ = visit(Span { from, to, varies: false });
            return;
        }
        let values = |time| self.boundary.values::<N>(time);
        Signal { values: &values, breaks: self.boundary.breaks(), until: self.until }
            .each_span(from, to, visit);
    }

    /// The state outside at a time and at the `station` of the one inside, if the boundary's values are physical.
    pub(super) fn outside(&self, inside: &[f64; N], station: Station, time: f64) -> Option<[f64; N]> {
        let setting = Setting { time, stations: [self.station, station] };
        imposed::outside(self.system, self.boundary.kind(), self.side, inside, self.memory.as_ref(), setting)
    }

    /// The longest step, up to `dt`, in which no wave that the boundary sends travels further than
    /// `reach`. `inside` is the state next to it. Each state outside that is looked at goes to `seen`.
    pub(super) fn longest_step(
        &self,
        inside: &[f64; N],
        dt: f64,
        reach: f64,
        seen: &mut dyn FnMut(&[f64; N]),
    ) -> f64 {
        if !dt.is_finite() {
            return dt;
        }
        let has_acted = self.now > 0.0 && !self.system.is_vacuum(inside);
        let mut known = has_acted.then(|| self.boundary.values::<N>(self.now - 2.0 * round_off(self.now)));
        let (mut speed, mut longest) = (0.0_f64, dt);
        self.each_span(dt, &mut |span| {
            for time in span.nodes().into_iter().take(if span.varies { 5 } else { 1 }) {
                let values = self.boundary.values::<N>(time);
                let is_near = |known: [f64; N]| {
                    (0..N).all(|v| (values[v] - known[v]).abs() <= NOTICED * known[v].abs())
                };
                if !known.is_some_and(is_near)
                    && let Some(outside) = self.outside(inside, self.station, time)
                {
                    seen(&outside);
                    (known, speed) = (Some(values), speed.max(self.entering_speed(inside, &outside)));
                }
            }
            if speed * (span.to - self.now) <= reach {
                return ControlFlow::Continue(());
            }
            longest = (span.from - self.now).max(reach / speed);
            ControlFlow::Break(())
        });
        longest.min(dt)
    }

    /// The speed of the fastest wave that runs in from the end.
    fn entering_speed(&self, inside: &[f64; N], outside: &[f64; N]) -> f64 {
        let [left, right] = self.side.arrange([*outside, *inside]);
        match solve_in_run(self.system, &left, &right) {
            Some(pattern) => self.side.pick(pattern.waves[N - 1].speeds[1], -pattern.waves[0].speeds[0]),
            None => self.system.fastest(outside),
        }
    }

    /// The mean flux over the step `dt`, as a [`Step`](crate::scheme::Step) asks for it. NaN if the
    /// boundary's values are not physical.
    pub(crate) fn mean_flux(
        &self,
        dt: f64,
        inside: &dyn Fn(f64) -> [f64; N],
        station: Station,
        order: usize,
    ) -> [f64; N] {
        let (mut first, mut sum, length) = (None, [0.0; N], (self.now + dt) - self.now);
        self.each_span(dt, &mut |Span { from, to, varies }| {
            for &(node, weight) in if varies { &GAUSS_3 } else { gauss_for_order(order) } {
                let time = from + node * (to - from);
                let flux = self.flux(&inside((time - self.now) / length), station, time);
                // Summing differences keeps a steady flux exact.
                sum = add_scaled(
                    &sum,
                    weight * (to - from) / length,
                    &difference(&flux, first.get_or_insert(flux)),
                );
            }
            ControlFlow::Continue(())
        });
        add_scaled(&first.unwrap_or([f64::NAN; N]), 1.0, &sum)
    }

    fn flux(&self, inside: &[f64; N], station: Station, time: f64) -> [f64; N] {
        let (system, side) = (self.system, self.side);
        if let Some(dry) = system.vacuum().filter(|_| self.is_overfall) {
            return imposed::flux(system, side.arrange([dry, *inside]));
        }
        match (self.boundary.is_imposed(), self.memory) {
            (true, _) => match self.outside(inside, station, time) {
                Some(outside) => imposed::flux(system, side.arrange([outside, *inside])),
                None => [f64::NAN; N],
            },
            (_, Some(outside)) => {
                system.flux_of(&outflow::meet(system, side, inside, outside, station.datum))
            }
            (_, None) => system.flux_of(inside),
        }
    }
}
