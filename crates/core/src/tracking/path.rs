//! The paths of a group of fronts over a substep, and what passes through them.
//!
//! The flow on each side evolves as if the fronts were not there. Along the true path, the exact Riemann problem between
//! the two then has the states of the exact GRP, since only what runs into a front counts. So the path is found by
//! collocation: it has the speed of that problem at the nodes of a quadrature rule.

use super::chain::{Chain, Group, Kind};
use super::channel::Channel;
use super::flank::{flanks, free_piston, load};
use super::fluid::Fluid;
use super::meeting::{Crossing, Instant, Meeting};
use super::series;
use super::setting::Setting;
use super::wall::impedance;
use crate::math::array::{Each, tabulate};
use crate::math::linear::{combination, dot, largest, solve};
use crate::math::quadrature::{RADAU_NODES, RADAU_PARTIAL, RADAU_WEIGHTS};
use crate::math::real::{add_scaled, difference};

/// The iteration ends when a path moves by less than this share of a cell. Each round gains an order, but a free
/// piston's Newton steps may need more.
const SETTLED: f64 = 1e-8;
const ROUNDS: usize = 4;
const PISTON_ROUNDS: usize = 30;

/// A face over a substep. Arrays of three hold its values at the nodes in time.
#[derive(Clone, Copy)]
pub(super) struct Passage<const N: usize> {
    pub speeds: [f64; 3],
    /// How far it has come.
    pub moved: [f64; 3],
    /// Each node's weight, times the length of the substep and the area.
    pub weights: [f64; 3],
    /// What passes it, as the left and the right cell get it.
    pub amounts: [[f64; N]; 2],
}

fn displacements(speeds: &[f64; 3], dt: f64) -> [f64; 3] {
    RADAU_PARTIAL.each(|row| dt * dot(&row, speeds))
}

impl<const N: usize> Passage<N> {
    /// That of a face that starts at `x`, with these `fluxes` at each node.
    pub(super) fn new(
        channel: &Channel,
        x: f64,
        dt: f64,
        speeds: [f64; 3],
        fluxes: impl Fn(usize, f64) -> [[f64; N]; 2],
    ) -> Self {
        let moved = displacements(&speeds, dt);
        let end = x + moved[2];
        let mut areas = moved.each(|moved| channel.area(x + moved));
        if end != x && channel.has_rough_area(x.min(end), x.max(end)) {
            // No rule integrates a step, and the face must sweep the volume that its cells gain.
            areas = [channel.volume(x, end) / (end - x); 3];
        }
        let weights: [f64; 3] = tabulate(|j| RADAU_WEIGHTS[j] * dt * areas[j]);
        let fluxes: [_; 3] = tabulate(|j| fluxes(j, moved[j]));
        let amounts = [0, 1].each(|side| combination(&fluxes.each(|pair| pair[side]), &weights));
        Self { speeds, moved, weights, amounts }
    }
}

/// A group over a substep.
pub(super) struct Paths<const N: usize> {
    /// One for each of its nodes.
    pub passages: Vec<Passage<N>>,
    /// Its Riemann problem at each node in time, unless a series took its place.
    pub meetings: Vec<Meeting<N>>,
}

/// Follows a group for `dt`. `None` if it loses one of its waves.
pub(super) fn follow<const N: usize>(
    chain: &Chain<N>,
    setting: &Setting<N>,
    group: Group,
    dt: f64,
    memories: &[[f64; N]; 2],
) -> Option<Paths<N>> {
    let (flanks, delays) = (flanks(chain, setting, group), RADAU_NODES.each(|node| node * dt));
    let members: Vec<usize> = chain.members(group).collect();
    let fluids = |i: usize| chain.around(i).map(|segment| &setting.fluids[segment.material]);
    let passage = |i: usize, crossings: &[Crossing<N>; 3]| {
        let fluxes = |j: usize, _| crossings[j].fluxes(setting, fluids(i), chain.node(i).kind);
        Passage::new(setting.channel, chain.x(i), dt, crossings.map(|crossing| crossing.speed), fluxes)
    };
    if let (1, Kind::Shock(field)) = (group.count, chain.node(group.first).kind)
        && let Some(crossings) = series::crossings(setting, &flanks, field, delays)
    {
        return Some(Paths { passages: vec![passage(group.first, &crossings)], meetings: Vec::new() });
    }

    let guess = |i: usize| delays.each(|delay| chain.node(i).speed + delay * chain.node(i).acceleration);
    let (outer, piston) = ([0, group.count - 1], free_piston(chain, setting, group));
    let mut moved = outer.each(|place| displacements(&guess(members[place]), dt));
    let mut velocities = piston.map_or([0.0; 3], |piston| guess(piston.1));
    let (mut meetings, mut crossings, mut forces) =
        (Vec::with_capacity(3), Vec::with_capacity(group.count), [0.0; 3]);
    for _ in 0..if piston.is_some() { PISTON_ROUNDS } else { ROUNDS } {
        meetings.clear();
        for j in 0..3 {
            let sides = [0, 1]
                .each(|i| flanks[i].state(flanks[i].cell.flow.as_ref(), setting, moved[i][j], delays[j]));
            let instant = Instant { delay: delays[j], velocity: velocities[j], memories };
            meetings.push(Meeting::of(setting, chain, group, &sides, instant)?);
        }
        crossings.clear();
        for (place, &i) in members.iter().enumerate() {
            let at = |j: usize| meetings[j].crossing(fluids(i)[1], place, chain.node(i).kind);
            crossings.push([at(0)?, at(1)?, at(2)?]);
        }
        let next = outer.each(|place| displacements(&crossings[place].map(|crossing| crossing.speed), dt));
        let mut change = largest((0..2).flat_map(|i| difference(&next[i], &moved[i])));
        moved = next;
        if let Some((place, i, mass)) = piston {
            let path = displacements(&velocities, dt);
            let loads: [_; 3] =
                tabulate(|j| load(setting, fluids(i), chain.x(i) + path[j], &crossings[place][j]));
            forces = loads.each(|load| load[0]);
            let impulses = displacements(&forces, dt);
            let lacks = tabulate(|j| impulses[j] - mass * (velocities[j] - chain.node(i).speed));
            let matrix = tabulate(|j| {
                tabulate(|k| dt * RADAU_PARTIAL[j][k] * loads[k][1] + if j == k { mass } else { 0.0 })
            });
            let step = solve(matrix, lacks);
            // The piston keeps its velocity from step to step, so an error in it would add up.
            change = change.max(largest(step) * dt / SETTLED.sqrt());
            velocities = add_scaled(&velocities, 1.0, &step);
        }
        if change <= SETTLED {
            break;
        }
    }
    let mut passages: Vec<_> =
        members.iter().zip(&crossings).map(|(&i, crossings)| passage(i, crossings)).collect();
    if let Some((place, i, mass)) = piston {
        let work = (0..3).map(|j| RADAU_WEIGHTS[j] * dt * forces[j] * crossings[place][j].speed).sum();
        let (before, after) = (chain.node(i).speed, crossings[place][2].speed);
        warm(
            &mut passages[place],
            fluids(i),
            &crossings[place],
            [work, 0.5 * mass * (after - before) * (after + before)],
        );
    }
    Some(Paths { passages, meetings })
}

/// Makes the fluids give up just the energy that a free piston has `gained`. What the rule damps of the `work` is heat.
fn warm<const N: usize>(
    passage: &mut Passage<N>,
    fluids: [&Fluid<N>; 2],
    crossings: &[Crossing<N>; 3],
    [work, gained]: [f64; 2],
) {
    let Some(energy) = fluids[0].pressure else { return };
    // The vacuum of a stiffened fluid holds an energy that does no work.
    let has_vacuum = crossings.iter().any(|at| (0..2).any(|side| fluids[side].is_empty(&at.sides[side])));
    let heat =
        if has_vacuum { work } else { passage.amounts[0][energy] - passage.amounts[1][energy] } - gained;
    let shares = [0, 1].each(|side| impedance(fluids[side], &crossings[2].sides[side]));
    if shares[0] + shares[1] > 0.0 {
        passage.amounts[0][energy] -= heat * shares[0] / (shares[0] + shares[1]);
        passage.amounts[1][energy] += heat * shares[1] / (shares[0] + shares[1]);
    }
}
