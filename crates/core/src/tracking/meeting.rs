//! The Riemann problem of a group of fronts at one instant.

use super::chain::{Chain, Group, Kind};
use super::dominant;
use super::fluid::Fluid;
use super::setting::Setting;
use super::wall::{self, Half};
use crate::front::Drive;
use crate::math::array::tabulate;
use crate::math::linear::combination;
use crate::math::real::{add_scaled, difference, midpoint};
use crate::riemann::hll;
use crate::riemann::pattern::Pattern;
use crate::wave::{Side, WaveKind};

/// Across a jump below this share of the scales, linear waves serve a face that is no front.
const LINEAR: f64 = 0.03;

/// A front at one instant.
#[derive(Clone, Copy)]
pub(super) struct Crossing<const N: usize> {
    pub speed: f64,
    /// The primitive states on its two sides.
    pub sides: [[f64; N]; 2],
}

pub(super) struct Meeting<const N: usize> {
    /// The waves on the left and right of any barrier.
    pub patterns: [Option<Pattern<N>>; 2],
    /// The place of that barrier in the group, or of a released face.
    barrier: Option<(usize, Crossing<N>)>,
}

/// What a [`Meeting`] is found from, besides the states.
#[derive(Clone, Copy)]
pub(super) struct Instant<'a, const N: usize> {
    pub delay: f64,
    /// That of a free piston.
    pub velocity: f64,
    pub memories: &'a [[f64; N]; 2],
}

impl<const N: usize> Meeting<N> {
    /// That between the primitive states on the two `sides` of a group, if its barrier has a solution.
    pub(super) fn of(
        setting: &Setting<N>,
        chain: &Chain<N>,
        group: Group,
        sides: &[[f64; N]; 2],
        instant: Instant<N>,
    ) -> Option<Self> {
        let Some((place, i)) =
            chain.members(group).enumerate().find(|&(_, i)| chain.node(i).kind.is_barrier())
        else {
            let (fluid, node) =
                (&setting.fluids[chain.segments[group.first].material], chain.node(group.first));
            if node.kind == Kind::Released && !node.is_due {
                return Some(Self {
                    patterns: [None; 2],
                    barrier: Some((0, Crossing { speed: 0.0, sides: *sides })),
                });
            }
            let own = node.kind.field().filter(|_| group.count == 1 && !fluid.is_quick);
            let quick = own.and_then(|field| dominant::solve(fluid, sides, field));
            return Some(Self {
                patterns: [quick.or_else(|| fluid.riemann(&sides[0], &sides[1])); 2],
                barrier: None,
            });
        };
        let materials = chain.around(i).map(|segment| segment.material);
        let fluids = materials.map(|material| &setting.fluids[material]);
        // Only a barrier with waves of its own needs their pattern.
        let is_alone = group.count == 1 && !chain.node(i).is_due;
        let against = |side: Side, speed| {
            wall::against(fluids[side as usize], &sides[side as usize], side, speed, is_alone)
        };
        let (speed, halves) = match chain.node(i).kind {
            Kind::Piston(index) => {
                let speed = match &setting.pistons[index].drive {
                    Drive::Velocity(velocity) => {
                        Some(velocity(setting.clock(instant.delay))).filter(|u| u.is_finite())?
                    }
                    Drive::Mass(_) => instant.velocity,
                };
                (speed, Side::BOTH.map(|side| against(side, speed)))
            }
            Kind::End(end) if setting.is_wall[end as usize] => (0.0, [against(end.other(), 0.0); 2]),
            Kind::End(end) => {
                let (inside, memory) = (&sides[end.other() as usize], &instant.memories[end as usize]);
                let last = chain.segments[chain.beyond(group)[end.other() as usize]].last(end);
                let mut memory = *memory;
                if memory == [0.0; N] {
                    memory = last.mean;
                    memory[fluids[0].density] += last.floor;
                }
                let outside =
                    (setting.outside)(end, materials[0], inside, &memory, setting.clock(instant.delay))?;
                let [left, right] = end.arrange([outside, *inside]);
                let pattern = fluids[0].riemann(&left, &right);
                let state =
                    pattern.map_or(midpoint(&left, &right), |pattern| fluids[0].sample(&pattern, 0.0));
                (0.0, [Half { pattern, state }; 2])
            }
            _ => wall::interface(fluids, sides, is_alone)?,
        };
        let crossing = Crossing { speed, sides: [halves[0].state, halves[1].state] };
        Some(Self { patterns: [halves[0].pattern, halves[1].pattern], barrier: Some((place, crossing)) })
    }

    /// The waves around the node in this `place` of the group, and in the segment on its right.
    pub(super) fn pattern(&self, place: usize) -> Option<&Pattern<N>> {
        self.patterns[usize::from(self.barrier.is_some_and(|barrier| barrier.0 <= place))].as_ref()
    }

    /// The node in this `place` of the group, if the solution has its wave.
    pub(super) fn crossing(&self, fluid: &Fluid<N>, place: usize, kind: Kind) -> Option<Crossing<N>> {
        let Some(field) = kind.field() else {
            return self.barrier.map(|barrier| barrier.1);
        };
        let pattern = self.pattern(place)?;
        let (wave, sides) = (&pattern.waves[field], [*pattern.state(field), *pattern.state(field + 1)]);
        if sides.iter().any(|q| fluid.is_empty(q)) {
            return None;
        }
        Some(match (wave.kind, kind) {
            (WaveKind::Rarefaction, Kind::Edge(_, edge)) => {
                Crossing { speed: wave.speeds[edge as usize], sides: [sides[edge as usize]; 2] }
            }
            (WaveKind::Rarefaction, _) => {
                let speed = 0.5 * (wave.speeds[0] + wave.speeds[1]);
                Crossing { speed, sides: [fluid.sample(pattern, speed); 2] }
            }
            _ => Crossing { speed: wave.speeds[0], sides },
        })
    }
}

/// The jump in the wave of a `field` relative to the scales, which is negative for a fan.
pub(super) fn strength<const N: usize>(fluid: &Fluid<N>, pattern: &Pattern<N>, field: usize) -> f64 {
    let jump = fluid.jump(pattern.state(field), pattern.state(field + 1));
    if pattern.waves[field].kind == WaveKind::Rarefaction { -jump } else { jump }
}

impl<const N: usize> Crossing<N> {
    /// `F - speed U` as the left and the right cell get it. Only a piston or a liquid's vacuum makes them differ.
    pub(super) fn fluxes(&self, setting: &Setting<N>, fluids: [&Fluid<N>; 2], kind: Kind) -> [[f64; N]; 2] {
        let of = |side: usize| fluids[side].moving_flux(&self.sides[side], self.speed);
        let sealed = |mut flux: [f64; N]| {
            flux[fluids[0].density] = 0.0;
            flux
        };
        // The thinner side would be lost in the round-off of the other.
        let thinner = usize::from(self.sides[1][fluids[1].density] < self.sides[0][fluids[0].density]);
        let is_under_tension =
            |side: usize| fluids[side].is_empty(&self.sides[side]) && self.sides[side] != [0.0; N];
        match kind {
            Kind::Piston(_) => [sealed(of(0)), sealed(of(1))],
            Kind::Interface if (0..2).any(is_under_tension) => [sealed(of(0)), sealed(of(1))],
            Kind::Interface => [sealed(of(thinner)); 2],
            Kind::End(end) if setting.is_wall[end as usize] => {
                let (flux, signs) = (of(0), fluids[0].mirror_signs.unwrap_or([1.0; N]));
                [tabulate(|v| if signs[v] > 0.0 { 0.0 } else { flux[v] }); 2]
            }
            Kind::Released => [face_flux(setting, fluids[0], &self.sides, 0.0); 2],
            _ => [of(thinner); 2],
        }
    }
}

/// `F - speed U` on a face that is no front, between two primitive states.
pub(super) fn face_flux<const N: usize>(
    setting: &Setting<N>,
    fluid: &Fluid<N>,
    sides: &[[f64; N]; 2],
    speed: f64,
) -> [f64; N] {
    let [left, right] = sides;
    if left == right {
        return fluid.moving_flux(left, speed);
    }
    if !fluid.is_empty(left) && !fluid.is_empty(right) && fluid.jump(left, right) <= LINEAR {
        let basis = fluid.basis(&midpoint(left, right));
        let waves = combination(&basis.split, &difference(right, left));
        let passed: [f64; N] = tabulate(|k| if basis.speeds[k] < speed { waves[k] } else { 0.0 });
        return fluid.moving_flux(&add_scaled(left, 1.0, &combination(&basis.combine, &passed)), speed);
    }
    let exact = (!setting.is_cautious).then(|| fluid.quick_riemann(left, right)).flatten();
    match exact.map(|pattern| fluid.sample(&pattern, speed)).filter(|q| fluid.admits(q) || fluid.is_empty(q))
    {
        Some(q) => fluid.moving_flux(&q, speed),
        None => {
            let extremes = sides.iter().filter_map(|q| fluid.extremes(q));
            let bounds = extremes
                .fold([0.0_f64; 2], |[slow, fast], own| [slow.min(own[0] - speed), fast.max(own[1] - speed)]);
            hll::between(
                bounds,
                &sides.map(|q| fluid.conserved(&q)),
                &sides.map(|q| fluid.moving_flux(&q, speed)),
            )
        }
    }
}
