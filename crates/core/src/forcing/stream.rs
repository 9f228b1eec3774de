//! Steady flow without loss, from one cross-section to another.
//!
//! The fluid is taken to be polytropic near its state, with `c² ∝ ρⁿ`. That is exact for water and for an ideal
//! or stiffened gas, and otherwise errs by the cube of the change in density.

use crate::math::array::{Each, both, tabulate};
use crate::math::linear::unit;
use crate::math::real::{exp_cheaply, ln_ratio};
use crate::physics::Physics;
use crate::system::System;

/// An isothermal gas takes this exponent, since the formulas divide by it.
const LEAST_EXPONENT: f64 = 1e-5;

/// Water chokes at 0.54 of the flow that its section has at the speed of its waves, and no gas at less than 0.48.
const SAFE: f64 = 0.2;

/// Newton's method stops after a step below this share. Next to the sonic point it only halves the error.
const LAST_STEP: f64 = 1e-9;
const ITERATIONS: usize = 60;

/// A cross-section: its area, and the height of its bed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Station {
    pub area: f64,
    pub datum: f64,
}

impl Station {
    /// The state `q` of this station, at another with the same surface and velocity.
    pub(crate) fn levelled<S: System<N>, const N: usize>(
        self,
        system: &S,
        q: &[f64; N],
        to: Self,
    ) -> [f64; N] {
        if to.datum == self.datum || system.is_vacuum(q) {
            return *q;
        }
        let mut moved = *q;
        moved[S::DENSITY] -= to.datum - self.datum;
        if moved[S::DENSITY] > 0.0 { moved } else { [0.0; N] }
    }

    /// The state `q` of this station, carried to another by steady flow.
    pub(crate) fn carried<S: System<N>, const N: usize>(
        self,
        system: &S,
        q: &[f64; N],
        to: Self,
    ) -> [f64; N] {
        match Some(q)
            .filter(|q| to != self && !system.is_vacuum(q))
            .and_then(|q| Stream::of(system, q, self, 1.0))
        {
            Some(stream) => stream.state(system, &stream.passage(to, 0.0)),
            None => self.levelled(system, q, to),
        }
    }
}

/// The flow at a station. Speeds and flows count in its `direction`.
#[derive(Clone, Copy)]
pub(super) struct Stream<const N: usize> {
    pub station: Station,
    pub speed: f64,
    pub sound: f64,
    /// The index of the momentum.
    pub momentum: usize,
    q: [f64; N],
    density: f64,
    direction: f64,
    exponent: f64,
    /// How the variables change with the logarithm of the density, in a sound wave.
    compression: [f64; N],
    /// The pressure, if the density can differ under one.
    pressure: Option<f64>,
}

/// A state on the isentrope of a stream.
#[derive(Clone, Copy)]
pub(super) struct Passage {
    /// The density and the squared sound speed, over the stream's.
    density: f64,
    warmth: f64,
    speed: f64,
    /// Whether it carries less than the flow that was asked for.
    pub is_choked: bool,
}

impl<const N: usize> Stream<N> {
    /// `None` if the system's momentum is not its density times its velocity.
    #[inline]
    pub(super) fn of<S: System<N>>(
        system: &S,
        q: &[f64; N],
        station: Station,
        direction: f64,
    ) -> Option<Self> {
        let (density, speeds, wave) =
            (q[S::DENSITY], system.speeds(q), system.combine_waves(q, &unit(N - 1)));
        let (sound, momentum) = (0.5 * (speeds[N - 1] - speeds[0]), system.momentum_index(q)?);
        let per_strain = density / wave[S::DENSITY];
        // Over a bed the density is a depth, whose rest is level.
        let exponent = if system.bed_force(q).is_some() {
            1.0
        } else {
            (2.0 * (system.speed_change(q, N - 1, &wave) - wave[S::VELOCITY]) * per_strain / sound)
                .max(LEAST_EXPONENT)
        };
        (sound > 0.0).then(|| Self {
            station,
            speed: direction * q[S::VELOCITY],
            sound,
            momentum,
            q: *q,
            density,
            direction,
            exponent,
            compression: wave.each(|change| change * per_strain),
            pressure: S::ROLES.pressure.filter(|_| system.has_entropy_wave()).map(|index| q[index]),
        })
    }

    /// The mass for each unit of length.
    #[inline]
    pub(super) fn section(&self) -> f64 {
        self.station.area * self.density
    }

    #[inline]
    pub(super) fn flow(&self) -> f64 {
        self.section() * self.speed
    }

    #[inline]
    pub(super) fn flow_in(&self, passage: &Passage, station: Station) -> f64 {
        station.area * self.density * passage.density * passage.speed
    }

    /// The share of the section that is left at `throat`, at rest.
    #[inline]
    pub(super) fn narrowing(&self, throat: Station) -> f64 {
        throat.area * (self.density - (throat.datum - self.station.datum)).max(0.0) / self.section()
    }

    /// The head that a sound wave takes for each unit of flow that it adds.
    #[inline]
    fn resistance(&self) -> f64 {
        self.sound / self.section()
    }

    #[inline]
    fn gravity(&self) -> f64 {
        self.sound * self.sound / self.density
    }

    /// The head above the bed at `station`, with the enthalpy counted from the stream's.
    #[inline]
    fn head(&self, station: Station) -> f64 {
        0.5 * self.speed * self.speed - self.gravity() * (station.datum - self.station.datum)
    }

    #[inline]
    fn enthalpy(&self, warmth: f64) -> f64 {
        self.sound * self.sound * (warmth - 1.0) / self.exponent
    }

    #[inline]
    fn density_at(&self, warmth: f64) -> f64 {
        if self.exponent == 1.0 { warmth } else { power(warmth, self.exponent.recip()) }
    }

    /// The warmth at which all of this `head` is enthalpy.
    #[inline]
    fn stagnant(&self, head: f64) -> f64 {
        (1.0 + self.exponent * head / (self.sound * self.sound)).max(0.0)
    }

    /// The sonic state with this `head`, which carries the most.
    fn sonic(&self, head: f64) -> Passage {
        let warmth = self.stagnant(head) / (1.0 + 0.5 * self.exponent);
        Passage {
            density: self.density_at(warmth),
            warmth,
            speed: self.sound * warmth.sqrt(),
            is_choked: true,
        }
    }

    /// False if the flow stays well below what `throat` can take, when a sound wave adds this `change`.
    #[inline]
    pub(super) fn may_choke(&self, throat: Station, change: f64) -> bool {
        let share = self.narrowing(throat);
        self.flow().abs() + change.abs() > SAFE * share * share.sqrt() * self.section() * self.sound
    }

    /// How much a sound wave can add to the flow before it chokes at `throat`.
    pub(super) fn spare_capacity(&self, throat: Station) -> f64 {
        let sonic = self.sonic(self.head(throat));
        let most = self.flow_in(&sonic, throat);
        // The wave also takes head, and with it capacity.
        (most - self.flow())
            / (1.0 + if most > 0.0 { self.resistance() * most / sonic.speed.powi(2) } else { 0.0 })
    }

    /// The state at `station`, once a sound wave has added `change` to the flow.
    #[inline]
    pub(super) fn passage(&self, station: Station, change: f64) -> Passage {
        let head = self.head(station) - self.resistance() * change;
        self.solve(self.flow() + change, head, station, self.speed.abs() > self.sound)
    }

    /// The state that carries this `flow` with this `head`, or else as much as can be.
    fn solve(&self, flow: f64, head: f64, station: Station, is_supersonic: bool) -> Passage {
        let (stagnant, unit_speed) = (self.stagnant(head), flow / (station.area * self.density));
        let mut warmth = stagnant;
        if is_supersonic {
            warmth = power(
                unit_speed.abs() / (self.sound * (2.0 * stagnant / self.exponent).sqrt()),
                self.exponent,
            );
        }
        // The head is convex in the warmth, so Newton's method closes in from outside the two roots. Without
        // any, it passes the sonic point.
        let (sonic, mut is_close) = (stagnant / (1.0 + 0.5 * self.exponent), flow == 0.0);
        for _ in 0..ITERATIONS {
            if !(if is_supersonic { warmth < sonic } else { warmth > sonic }) {
                let sonic = self.sonic(head);
                return Passage { speed: sonic.speed.copysign(flow), ..sonic };
            } else if is_close {
                break;
            }
            let squared = (unit_speed / self.density_at(warmth)).powi(2);
            let slope = (self.sound * self.sound - squared / warmth) / self.exponent;
            let step = (0.5 * squared + self.enthalpy(warmth) - head) / slope;
            // A slope of the wrong sign means that the lowest head has been passed.
            warmth = if (slope < 0.0) == is_supersonic { warmth - step } else { sonic };
            is_close = step.abs() <= LAST_STEP * warmth * self.exponent.min(1.0);
        }
        let density = self.density_at(warmth);
        Passage {
            density,
            warmth,
            speed: if flow == 0.0 { 0.0 } else { unit_speed / density },
            is_choked: false,
        }
    }

    /// The jet of this `flow` at the first of two stations, where the stream has this `passage`, and at the second.
    pub(super) fn jet(&self, passage: &Passage, flow: f64, [from, to]: [Station; 2]) -> [Passage; 2] {
        let mut start = *passage;
        if passage.speed <= self.sound * passage.warmth.sqrt() {
            let sonic_flow = from.area * self.density * self.sound;
            let warmth = power(flow / sonic_flow, (0.5 + self.exponent.recip()).recip());
            start = self.sonic(self.enthalpy(warmth * (1.0 + 0.5 * self.exponent)));
        }
        let head = 0.5 * start.speed.powi(2) + self.enthalpy(start.warmth)
            - self.gravity() * (to.datum - from.datum);
        [start, self.solve(self.flow_in(&start, from), head, to, true)]
    }

    /// The primitive state of a passage.
    #[inline]
    pub(super) fn state<S: System<N>>(&self, system: &S, passage: &Passage) -> [f64; N] {
        let strain = (passage.density * passage.warmth - 1.0) / (self.exponent + 1.0);
        let mut q: [f64; N] = tabulate(|v| self.q[v] + strain * self.compression[v]);
        (q[S::DENSITY], q[S::VELOCITY]) = (self.density * passage.density, self.direction * passage.speed);
        if system.admits(&q) { q } else { system.vacuum().unwrap_or(self.q) }
    }

    /// What the sound waves from a junction add to the flows of two streams that face it, so that they
    /// have one flow and one head. Also gives the mass that passes for a unit of each one's own.
    pub(super) fn meeting(streams: [&Self; 2]) -> ([f64; 2], [f64; 2]) {
        // Beyond a contact, a side counts as filled with the fluid that passes, at its own pressure.
        let drive = |stream: &Self| match stream.pressure {
            Some(pressure) => pressure + stream.density * stream.sound * stream.speed,
            None => stream.density,
        };
        let fluid = streams[usize::from(drive(streams[1]) > drive(streams[0]))];
        let sides = both(|i| {
            let stream = streams[i];
            let warmth = match stream.pressure.zip(fluid.pressure) {
                Some((own, other)) => {
                    let gamma = fluid.exponent + 1.0;
                    let ratio = 1.0 + gamma * (own - other) / (fluid.density * fluid.sound.powi(2));
                    power(ratio.max(f64::EPSILON), fluid.exponent / gamma)
                }
                None => power(stream.density / fluid.density, fluid.exponent),
            };
            let weight = fluid.density * fluid.density_at(warmth) / stream.density;
            let fall = stream.station.datum - fluid.station.datum;
            let head = 0.5 * stream.speed.powi(2) + fluid.enthalpy(warmth) + fluid.gravity() * fall;
            (head, weight * stream.flow(), stream.resistance() / (weight * weight), weight)
        });
        let (closing, total) = (sides[0].1 + sides[1].1, sides[0].2 + sides[1].2);
        let changes =
            both(|i| (sides[i].0 - sides[1 - i].0 - sides[1 - i].2 * closing) / (total * sides[i].3));
        (changes, both(|i| sides[i].3))
    }
}

/// Cheap for water, and for a base near 1.
#[inline]
fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 1.0 || base == 1.0 {
        base
    } else {
        exp_cheaply(exponent * ln_ratio(base, 1.0, base - 1.0))
    }
}
