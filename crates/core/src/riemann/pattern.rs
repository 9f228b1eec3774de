//! An exact Riemann solution as data.

use super::{Effort, curve, scalar};
use crate::math::linear::relative_size;
use crate::math::real::difference;
use crate::physics::Physics;
use crate::system::System;
use crate::wave::{Side, Wave, WaveKind};

/// A fan's head is near an inflection if waves steepen less there than this share of those at its tail.
const FLAT: f64 = 0.25;

/// Jumps smaller than this, relative to the scales, are round-off.
pub(crate) const NEGLIGIBLE: f64 = 1e-13;

/// Wave `k` lies between regions `k` and `k + 1`. Of contacts that travel together, one holds the
/// whole jump.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pattern<const N: usize> {
    pub left: [f64; N],
    pub waves: [Wave<N>; N],
}

/// Where a ray from the origin lies.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Region(usize),
    Fan(usize),
}

impl<const N: usize> Pattern<N> {
    pub(crate) fn state(&self, region: usize) -> &[f64; N] {
        if region == 0 { &self.left } else { &self.waves[region - 1].right }
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.waves.iter().all(|wave| wave.speeds.iter().chain(&wave.right).all(|x| x.is_finite()))
    }

    /// The jump between two regions, relative to the scales.
    pub(crate) fn jump<S: System<N>>(&self, system: &S, from: usize, to: usize) -> f64 {
        let (a, b) = (self.state(from), self.state(to));
        relative_size(&difference(a, b), &system.joint_scales(a, b))
    }

    /// The side from which the fluid enters wave `k`, and from which its curve is followed.
    pub(crate) fn outer_side(k: usize) -> Side {
        if 2 * k < N { Side::Left } else { Side::Right }
    }

    pub(crate) fn locate(&self, speed: f64) -> Place {
        for (k, wave) in self.waves.iter().enumerate() {
            if speed <= wave.speeds[0] {
                return Place::Region(k);
            }
            if speed < wave.speeds[1] && matches!(wave.kind, WaveKind::Rarefaction | WaveKind::Compound) {
                return Place::Fan(k);
            }
        }
        Place::Region(N)
    }

    /// The side from which a fan is followed. No search by speed can start at an inflection.
    pub(crate) fn start_of_fan<S: System<N>>(&self, system: &S, field: usize) -> Side {
        let outer = Self::outer_side(field);
        if const { S::IS_CONVEX } || !system.may_be_non_convex() {
            return outer;
        }
        let [head, tail] = [outer, outer.other()].map(|side| self.state(side.pick(field, field + 1)));
        let is_flat = || system.steepening(head, field) < FLAT * system.steepening(tail, field);
        if system.admits(tail) && is_flat() { outer.other() } else { outer }
    }

    /// The state at `x/t = speed`.
    pub(crate) fn sample<S: System<N>>(&self, system: &S, speed: f64, effort: Effort) -> [f64; N] {
        match self.locate(speed) {
            Place::Region(region) => *self.state(region),
            Place::Fan(k)
                if const { N == 1 && !S::IS_CONVEX }
                    && scalar::serves(system)
                    && system.closed_fan(&self.left, k, speed).is_none() =>
            {
                scalar::sample(system, &self.left, &self.waves[k], speed, effort)
            }
            Place::Fan(k) => {
                let head = self.state(self.start_of_fan(system, k).pick(k, k + 1));
                curve::in_fan(system, head, k, speed, effort)
            }
        }
    }

    pub(crate) fn mirrored<S: System<N>>(&self, system: &S) -> Self {
        let waves = std::array::from_fn(|k| {
            let Wave { kind, speeds: [a, b], .. } = self.waves[N - 1 - k];
            Wave::new(kind, [-b, -a], system.mirrored(self.state(N - 1 - k)))
        });
        Self { left: system.mirrored(self.state(N)), waves }
    }

    /// Whether waves `k - 1` and `k` are contacts that always travel together.
    pub(crate) fn repeats<S: System<N>>(&self, system: &S, k: usize) -> bool {
        k > 0
            && system.is_contact(k - 1)
            && system.is_contact(k)
            && self.waves[k - 1].speeds == self.waves[k].speeds
    }
}
