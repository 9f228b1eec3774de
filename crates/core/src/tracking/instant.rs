//! A group of fronts now: their speeds and sides, and what they tell the cells next to them.

use super::chain::{Chain, Group, Kind, Node};
use super::fit::{Datum, QUARTIC};
use super::flank::{Flank, flanks, free_piston, load};
use super::flow::Flow;
use super::fluid::Fluid;
use super::meeting::{Crossing, Instant, Meeting, strength};
use super::setting::{Cause, Setting, Trouble};
use crate::front::Drive;
use crate::math::array::tabulate;
use crate::math::linear::{combination, relative_size};
use crate::math::real::{add_scaled, all_finite, column, difference};
use crate::wave::Side;

/// Rates of change along a front are differences over this share of the time in which sound crosses its cells.
const INSTANT: f64 = 1e-3;

/// A field leaves a front if it does so at this share of the speed of sound.
const LEAVING: f64 = 0.05;

/// Flow is uniform if it changes by less than this share of the scales over a cell.
const UNIFORM: f64 = 1e-6;

const NO_SOLUTION: &str =
    "the Riemann problem at an interface, a piston or an end has no solution, or its values are not physical";

/// A group with the flow on its two sides.
pub(super) struct Now<'a, const N: usize> {
    chain: &'a Chain<N>,
    setting: &'a Setting<'a, N>,
    group: Group,
    flanks: [Flank<'a, N>; 2],
    flows: [Option<Flow<N>>; 2],
    instant: Instant<'a, N>,
}

impl<'a, const N: usize> Now<'a, N> {
    /// As its cells were last fitted. `is_start` of a step, the caps have no flow yet.
    pub(super) fn new(
        chain: &'a Chain<N>,
        setting: &'a Setting<'a, N>,
        group: Group,
        (is_start, memories): (bool, &'a [[f64; N]; 2]),
    ) -> Self {
        let flanks = flanks(chain, setting, group);
        let flows = flanks.each_ref().map(|flank| flank.local_flow(setting, is_start));
        let velocity = free_piston(chain, setting, group).map_or(0.0, |piston| chain.node(piston.1).speed);
        Self { chain, setting, group, flanks, flows, instant: Instant { delay: 0.0, velocity, memories } }
    }

    /// The states that the cells have after a `delay`, at faces with these `speeds`.
    fn sides(&self, speeds: [f64; 2], delay: f64) -> [[f64; N]; 2] {
        [0, 1].map(|i| self.flanks[i].state(self.flows[i].as_ref(), self.setting, speeds[i] * delay, delay))
    }

    fn slope(&self, end: usize) -> Option<[f64; N]> {
        Some(column(&self.flows[end].as_ref()?.about(self.flanks[end].x, self.setting.now), 1))
    }

    pub(super) fn meeting(&self) -> Result<Meeting<N>, Trouble> {
        Meeting::of(self.setting, self.chain, self.group, &self.sides([0.0; 2], 0.0), self.instant)
            .ok_or(Cause::Fatal(NO_SOLUTION).at(self.chain.x(self.group.first)))
    }

    /// See [`Node::is_similar`].
    fn is_similar(&self, nodes: &[Node<N>]) -> bool {
        let (setting, is_uniform) = (self.setting, |end: usize| {
            let Flank { fluid, cell, .. } = self.flanks[end];
            self.slope(end).map_or(cell.shape.is_some(), |slope| {
                relative_size(&slope, &fluid.scales(&cell.mean)) <= UNIFORM
            })
        });
        let is_steady = |node: &Node<N>| match node.kind {
            Kind::Piston(index) => {
                matches!(&setting.pistons[index].drive, Drive::Velocity(u) if u(setting.clock(setting.stride)) == node.speed)
            }
            Kind::End(end) => setting.is_wall[end as usize],
            _ => true,
        };
        setting.channel.forcing.is_none() && is_uniform(0) && is_uniform(1) && nodes.iter().all(is_steady)
    }

    /// The GRP's first derivatives along the outer `nodes`, from the Riemann problems a moment later: each one's
    /// acceleration, and how much faster its outer state changes than the cells alone would have it.
    fn rates(&self, nodes: &[Node<N>]) -> Option<[(f64, [f64; N]); 2]> {
        let (outer, fluids) = ([0, nodes.len() - 1], [self.flanks[0].fluid, self.flanks[1].fluid]);
        let speeds = outer.map(|place| nodes[place].speed);
        let crossing_time = |i: usize| {
            self.flanks[i].cell.width() / (fluids[i].sound(&self.flanks[i].cell.mean) + speeds[i].abs())
        };
        let moment =
            Some(INSTANT * crossing_time(0).min(crossing_time(1))).filter(|moment| moment.is_finite())?;
        let mut push = 0.0;
        if let Some((place, i, mass)) = free_piston(self.chain, self.setting, self.group) {
            let crossing = Crossing { speed: nodes[place].speed, sides: nodes[place].sides };
            let [force, resistance] = load(self.setting, fluids, self.chain.x(i), &crossing);
            // A piston that settles within a step has no acceleration to speak of.
            push = (resistance * self.setting.stride < mass).then_some(force / mass)?;
        }
        let later = |delay: f64| {
            let instant = Instant { delay, velocity: self.instant.velocity + delay * push, ..self.instant };
            let sides = self.sides(speeds, delay);
            let meeting = Meeting::of(self.setting, self.chain, self.group, &sides, instant)?;
            let crossing = |end: usize| meeting.crossing(fluids[end], outer[end], nodes[outer[end]].kind);
            Some(([crossing(0)?, crossing(1)?], sides))
        };
        let now = outer.map(|place| Crossing { speed: nodes[place].speed, sides: nodes[place].sides });
        let all = [(now, self.sides(speeds, 0.0)), later(moment)?, later(2.0 * moment)?];
        let rate =
            |values: [f64; 3]| (4.0 * (values[1] - values[0]) - (values[2] - values[0])) / (2.0 * moment);
        Some([0, 1].map(|end| {
            let surprise = tabulate(|v| {
                rate(all.each_ref().map(|(fronts, cells)| fronts[end].sides[end][v] - cells[end][v]))
            });
            (rate(all.each_ref().map(|at| at.0[end].speed)), surprise)
        }))
    }

    /// What an outer `node` tells the cells on its `side`. See [`Self::rates`] for the `surprise`.
    fn datum(&self, side: Side, node: &Node<N>, surprise: Option<[f64; N]>) -> Option<Datum<N>> {
        let Flank { fluid, count, .. } = self.flanks[side as usize];
        let q = Some(&node.sides[side as usize]).filter(|q| fluid.admits(q))?;
        let is_open = matches!(node.kind, Kind::End(end) if !self.setting.is_wall[end as usize]);
        let mut datum =
            datum(fluid, side, (q, node.speed), self.slope(side as usize).zip(surprise).filter(|_| !is_open));
        if let Kind::Edge(field, edge) = node.kind
            && edge != side
            && count < QUARTIC
        {
            // A fan is continuous at its edges, which gives a slope to one that has few cells.
            (datum.value, datum.counts[field]) = (fluid.conserved(&node.sides[edge as usize]), 1);
        }
        Some(datum)
    }
}

/// Updates the nodes of a group, and adds to the `lost` ones. Returns what it tells the segments on its left and right.
pub(super) fn update<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    group: Group,
    (is_start, memories): (bool, &[[f64; N]; 2]),
    lost: &mut Vec<usize>,
) -> Result<[Option<Datum<N>>; 2], Trouble> {
    let now = Now::new(chain, setting, group, (is_start, memories));
    let (meeting, mut nodes, mut data) = (now.meeting()?, Vec::with_capacity(group.count), [None; 2]);
    for (place, i) in chain.members(group).enumerate() {
        let (node, fluid) = (*chain.node(i), &setting.fluids[chain.around(i)[1].material]);
        let crossing = meeting.crossing(fluid, place, node.kind);
        if crossing.is_none() && !node.is_due {
            lost.push(i);
        }
        let Crossing { speed, sides } =
            crossing.unwrap_or_else(|| Crossing { speed: 0.0, sides: now.sides([0.0; 2], 0.0) });
        let own = node.kind.field().zip(meeting.pattern(place));
        let strength = own.map_or(0.0, |(field, pattern)| strength(fluid, pattern, field));
        nodes.push(Node { speed, acceleration: 0.0, sides, strength, ..node });
    }
    let are_fitted =
        now.flanks.each_ref().map(|flank| flank.cell.shape.is_some() && (is_start || !flank.is_cap));
    let is_settled = |node: &Node<N>| !node.is_due && node.kind != Kind::Released;
    if are_fitted.contains(&true) && lost.is_empty() && nodes.iter().all(is_settled) {
        let rates = now.rates(&nodes);
        for side in Side::BOTH {
            let (node, rates) =
                (&mut nodes[side.pick(0, group.count - 1)], rates.map(|rates| rates[side as usize]));
            node.acceleration = rates.map_or(0.0, |rates| rates.0);
            data[side as usize] =
                now.datum(side, node, rates.map(|rates| rates.1)).filter(|_| are_fitted[side as usize]);
        }
    }
    let is_similar = now.is_similar(&nodes);
    for (i, node) in chain.members(group).zip(nodes) {
        chain.segments[i].node = Node { is_similar, ..node };
    }
    Ok(data)
}

/// What a front with this `speed` tells the cells on one `side`, where its state is `q`. `slopes` are those that the
/// cells have there, and how much faster the state changes along the front than they would have it.
fn datum<const N: usize>(
    fluid: &Fluid<N>,
    side: Side,
    (q, speed): (&[f64; N], f64),
    slopes: Option<([f64; N], [f64; N])>,
) -> Datum<N> {
    let (basis, least) = (fluid.basis(q), LEAVING * fluid.sound(q));
    let leads = difference(&basis.speeds, &[speed; N]);
    let leaves = leads.map(|lead| N > 1 && lead * side.sign() > least);
    let slope = slopes.map(|(slope, surprise)| {
        let waves = combination(&basis.split, &surprise);
        let steeper: [f64; N] = tabulate(|k| if leaves[k] { -waves[k] / leads[k] } else { 0.0 });
        fluid.conserved_change(q, &add_scaled(&slope, 1.0, &combination(&basis.combine, &steeper)))
    });
    let slope = slope.filter(all_finite);
    let counts = leaves.map(|leaves| if leaves { 1 + usize::from(slope.is_some()) } else { 0 });
    Datum { value: fluid.conserved(q), slope, counts }
}
