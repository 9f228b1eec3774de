//! A cell that does not lie on the grid, and the flow in it.

use super::channel::{Channel, pieces};
use super::fluid::Fluid;
use super::setting::Setting;
use crate::grp::Taylor;
use crate::math::array::{Each, tabulate};
use crate::math::jet::Jet;
use crate::math::linear::{combination, dot, relative_size};
use crate::math::real::{add_scaled, column, difference, horner, resized, shifted};
use crate::wave::Side;
use std::cmp::Ordering;

/// A polynomial or a series is not believed where it leaves the cell's mean by this share of the scales.
const FARTHEST: f64 = 1.0;

/// Level water is at most this many times as deep as its mean. A film on uneven ground would else push like a lake.
const DEEPEST: f64 = 4.0;

/// The shares of its momentum that a cell may be left with, as a last resort.
const BRAKING: [f64; 5] = [0.9999, 0.999, 0.99, 0.9, 0.0];

#[derive(Clone)]
pub(crate) struct Cell<const N: usize> {
    pub from: f64,
    pub to: f64,
    /// The integral of `A U`. With the faces it is the state, from which a [survey](super::survey) finds the rest.
    pub amount: [f64; N],
    /// The primitive state of its mean, and the mean height of its bed.
    pub mean: [f64; N],
    pub floor: f64,
    /// The conserved variables about `origin`, unless the cell is level.
    pub(super) shape: Option<Taylor<f64, N, 5>>,
    pub(super) origin: f64,
    pub(super) flow: Option<Flow<N>>,
    /// Whether its last substep was [cautious](Setting::is_cautious), so that the source is yet to act on it.
    pub is_cautious: bool,
}

/// The primitive variables about a position and a time, as they would evolve if no front were near.
#[derive(Clone)]
pub(super) struct Flow<const N: usize> {
    origin: f64,
    start: f64,
    pub jets: [Jet<f64, 5, 5>; N],
    /// The cell's mean, and its scales.
    mean: [f64; N],
    scales: [f64; N],
}

fn is_believable<const N: usize>(fluid: &Fluid<N>, q: &[f64; N], mean: &[f64; N], scales: &[f64; N]) -> bool {
    // A scalar's scale may pass through zero.
    (N == 1 || relative_size(&difference(q, mean), scales) <= FARTHEST) && fluid.admits(q)
}

impl<const N: usize> Flow<N> {
    pub(super) fn at(&self, fluid: &Fluid<N>, x: f64, time: f64) -> [f64; N] {
        let q = tabulate(|v| horner(&self.in_space(v, time), x - self.origin));
        if is_believable(fluid, &q, &self.mean, &self.scales) { q } else { self.mean }
    }

    /// The Taylor coefficients in x about a point.
    pub(super) fn about(&self, x: f64, time: f64) -> Taylor<f64, N, 5> {
        tabulate(|v| shifted(self.in_space(v, time), x - self.origin))
    }

    fn in_space(&self, v: usize, time: f64) -> [f64; 5] {
        let (jet, t) = (&self.jets[v], time - self.start);
        let mut terms = resized(&[jet.term(4, 0)]);
        for j in [3, 2, 1, 0] {
            for i in 0..5 {
                terms[i] = if i + j < 5 { terms[i] * t + jet.term(j, i) } else { 0.0 };
            }
        }
        terms
    }
}

impl<const N: usize> Cell<N> {
    pub(crate) fn new(from: f64, to: f64, amount: [f64; N]) -> Self {
        Self {
            from,
            to,
            amount,
            mean: [0.0; N],
            floor: 0.0,
            shape: None,
            origin: from,
            flow: None,
            is_cautious: false,
        }
    }

    /// One of no width, in fluid of this `mean` state.
    pub(super) fn point(x: f64, mean: [f64; N]) -> Self {
        Self { mean, ..Self::new(x, x, [0.0; N]) }
    }

    pub(crate) fn width(&self) -> f64 {
        self.to - self.from
    }

    pub(crate) fn face(&self, side: Side) -> f64 {
        side.pick(self.from, self.to)
    }

    pub(crate) fn centre(&self) -> f64 {
        0.5 * (self.from + self.to)
    }

    pub(super) fn shift(&mut self, by: f64) {
        (self.from, self.to, self.origin) = (self.from + by, self.to + by, self.origin + by);
    }

    /// In a duct, whose walls take up any momentum, slows an inadmissible cell until its energy is enough.
    pub(super) fn brake(&mut self, channel: &Channel, fluid: &Fluid<N>) {
        let average = self.average(channel);
        let is_enough = |&share: &f64| {
            fluid.state(&tabulate(|v| average[v] * if v == fluid.velocity { share } else { 1.0 })).is_some()
        };
        if channel.forcing.duct.is_some() && !is_enough(&1.0) {
            self.amount[fluid.velocity] *= BRAKING.into_iter().find(is_enough).unwrap_or(1.0);
        }
    }

    /// Takes in the next cell on its right.
    pub(super) fn absorb(&mut self, next: &Self) {
        self.mean = if next.width() > self.width() { next.mean } else { self.mean };
        (self.to, self.amount) = (next.to, add_scaled(&self.amount, 1.0, &next.amount));
    }

    /// The conserved mean. Not a number if the cell has no volume.
    pub(crate) fn average(&self, channel: &Channel) -> [f64; N] {
        let volume = Some(channel.volume(self.from, self.to)).filter(|&volume| volume > 0.0);
        self.amount.each(|amount| amount / volume.unwrap_or(f64::NAN))
    }

    pub(super) fn flatten(&mut self) {
        (self.shape, self.flow) = (None, None);
    }

    /// The mean state, under a level surface if there is a bed.
    pub(super) fn level(&self, channel: &Channel, fluid: &Fluid<N>, x: f64) -> [f64; N] {
        if channel.forcing.has_datum() { self.over(fluid, channel.bed(x)) } else { self.mean }
    }

    /// That state over a `bed` of this height.
    fn over(&self, fluid: &Fluid<N>, bed: f64) -> [f64; N] {
        let (mut q, depth) = (self.mean, self.mean[fluid.density]);
        q[fluid.density] = (depth + (self.floor - bed)).min(DEEPEST * depth);
        fluid.vacuum.filter(|_| q[fluid.density] <= 0.0).unwrap_or(q)
    }

    /// The primitive state at a point of this `flow` of the cell.
    pub(super) fn state(
        &self,
        flow: Option<&Flow<N>>,
        (channel, fluid): (&Channel, &Fluid<N>),
        x: f64,
        time: f64,
    ) -> [f64; N] {
        flow.map_or_else(|| self.level(channel, fluid, x), |flow| flow.at(fluid, x, time))
    }

    /// Whether a `shape` about the origin can be believed at both faces.
    pub(super) fn bears(&self, fluid: &Fluid<N>, shape: &Taylor<f64, N, 5>) -> bool {
        let scales = fluid.scales(&self.mean);
        [self.from, self.to].into_iter().all(|x| {
            let q = fluid.primitive(&shape.each(|terms| horner(&terms, x - self.origin)));
            is_believable(fluid, &q, &self.mean, &scales)
        })
    }

    fn flow_with(&self, fluid: &Fluid<N>, origin: f64, start: f64, jets: [Jet<f64, 5, 5>; N]) -> Flow<N> {
        Flow { origin, start, jets, mean: self.mean, scales: fluid.scales(&self.mean) }
    }

    /// Finds its flow from now on, as a series about `x`.
    pub(super) fn evolve(&mut self, setting: &Setting<N>, fluid: &Fluid<N>, x: f64) {
        let is_uniform = |shape: &Taylor<f64, N, 5>| shape.iter().all(|terms| terms[1..] == [0.0; 4]);
        let shape = self.shape.filter(|shape| !(setting.channel.forcing.is_none() && is_uniform(shape)));
        self.flow = shape.map(|shape| {
            let u = shape.each(|terms| shifted(terms, x - self.origin));
            let q = fluid.primitive(&column(&u, 0));
            let jets = setting.channel.with_site(x, setting.now, |site| fluid.evolve(&u, &q, site));
            self.flow_with(fluid, x, setting.now, jets)
        });
    }

    /// The linear terms of that flow.
    pub(super) fn tangent(&self, setting: &Setting<N>, fluid: &Fluid<N>, x: f64) -> Option<Flow<N>> {
        let u = self.shape?.each(|terms| shifted(terms, x - self.origin));
        let q = fluid.primitive(&column(&u, 0));
        let (basis, slope) = (fluid.basis(&q), fluid.primitive_change(&q, &column(&u, 1)));
        let waves = combination(&basis.split, &slope);
        let mut rate = combination(&basis.combine, &tabulate::<f64, N>(|k| -basis.speeds[k] * waves[k]));
        if !setting.channel.forcing.is_none() {
            let forced = setting.channel.with_site(x, setting.now, |site| {
                add_scaled(&fluid.force(&q, &fluid.moving_flux(&q, 0.0), site), 1.0, &fluid.source(&q, site))
            });
            rate = add_scaled(&rate, 1.0, &fluid.primitive_change(&q, &forced));
        }
        let jets = tabulate(|v| {
            let mut jet = Jet::in_x(resized(&[q[v], slope[v]]));
            jet.set_term(1, 0, rate[v]);
            jet
        });
        Some(self.flow_with(fluid, x, setting.now, jets))
    }

    /// The conserved mean over `from..to`, which may lie outside the cell, if that is admissible.
    pub(super) fn average_over(
        &self,
        channel: &Channel,
        fluid: &Fluid<N>,
        from: f64,
        to: f64,
    ) -> Option<[f64; N]> {
        let u = match self.shape {
            Some(shape) => {
                let moments = channel.moments(from, to, self.origin);
                shape.each(|terms| dot(&terms, &moments))
            }
            None if channel.forcing.has_datum() => {
                fluid.conserved(&self.over(fluid, channel.floor(from, to)))
            }
            None => return None,
        };
        fluid.state(&u).map(|_| u)
    }

    /// Cuts it into admissible parts at these positions, which lie inside it and in order.
    pub(super) fn split(
        &self,
        channel: &Channel,
        fluid: &Fluid<N>,
        cuts: impl Iterator<Item = f64>,
    ) -> Vec<Self> {
        let faces: Vec<f64> = [self.from].into_iter().chain(cuts).chain([self.to]).collect();
        if faces.len() == 2 {
            return vec![Self::new(self.from, self.to, self.amount)];
        }
        let averages: Option<Vec<_>> =
            faces.windows(2).map(|pair| self.average_over(channel, fluid, pair[0], pair[1])).collect();
        let parts = |average: &dyn Fn(usize) -> [f64; N]| {
            let part = |(i, pair): (usize, &[f64])| {
                Self::new(pair[0], pair[1], average(i).each(|value| value * channel.volume(pair[0], pair[1])))
            };
            let mut parts: Vec<Self> = faces.windows(2).enumerate().map(part).collect();
            // The heaviest part takes what is left over, so that the sum is kept.
            let lack = parts.iter().fold(self.amount, |lack, part| difference(&lack, &part.amount));
            let mass = |i: &usize| (parts[*i].amount[fluid.density].abs(), parts[*i].width());
            let heaviest = (0..parts.len())
                .max_by(|a, b| mass(a).partial_cmp(&mass(b)).unwrap_or(Ordering::Equal))
                .unwrap_or(0);
            parts[heaviest].amount = add_scaled(&parts[heaviest].amount, 1.0, &lack);
            (fluid.state(&parts[heaviest].average(channel)).is_some(), parts)
        };
        let shaped = averages.map(|averages| parts(&|i| averages[i])).filter(|found| found.0);
        shaped.unwrap_or_else(|| parts(&|_| self.average(channel))).1
    }

    /// The same at the faces of the grid.
    pub(super) fn split_on_grid(&self, channel: &Channel, fluid: &Fluid<N>) -> Vec<Self> {
        self.split(channel, fluid, pieces(self.from, self.to).skip(1).map(|piece| piece.0))
    }
}
