//! From the amounts in the cells to their polynomials, and to each front's speed and sides.

use super::chain::{Cell, Chain, Form, Group, Kind, Node, Segment};
use super::fit::{Datum, QUARTIC, Sample, fit};
use super::flow::Flow;
use super::fluid::Fluid;
use super::meeting::{Crossing, Instant, Meeting, strength};
use super::setting::{Cause, Setting, Trouble};
use super::wall::impedance;
use crate::front::Drive;
use crate::math::array::tabulate;
use crate::math::lanes::Lanes;
use crate::math::linear::{combination, relative_size};
use crate::math::real::{add_scaled, all_finite, column, difference};
use crate::wave::Side;

/// Rates of change along a front are differences over this share of the time in which sound crosses its cells.
const INSTANT: f64 = 1e-3;

/// A field leaves a front if it does so at this share of the speed of sound.
const LEAVING: f64 = 0.05;

/// Flow is uniform if it changes by less than this share of the scales over a cell.
const UNIFORM: f64 = 1e-6;

/// Between fronts that reflect, fewer cells than these do not damp what [quartics](super::fit) amplify.
const ECHOING: f64 = 32.0;

const NO_SOLUTION: &str =
    "the Riemann problem at an interface, a piston or an end has no solution, or its values are not physical";

/// The conserved averages of the grid's cells.
pub(crate) type Rows<const N: usize> = [Vec<f64>; N];

/// Brings a chain up to date, and returns the nodes whose wave was not found. Without the `rows`, as in the middle
/// of a step, the caps keep the flow that they have.
pub(crate) fn survey<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    rows: Option<&Rows<N>>,
    memories: &[[f64; N]; 2],
) -> Result<Vec<usize>, Trouble> {
    // 1. The means, and polynomials at the ends of each segment from its cells alone.
    let mut samples = Vec::with_capacity(chain.len());
    let reflects =
        |i: usize| chain.node(i).kind.is_barrier() || matches!(chain.node(i).kind, Kind::Contact(_));
    let is_short = |i: usize| chain.segments[i].width() < ECHOING;
    let echoes: Vec<bool> =
        (0..chain.len()).map(|i| is_short(i) && reflects(i) && reflects(chain.next(i))).collect();
    for (segment, &echoes) in chain.segments.iter_mut().zip(&echoes) {
        samples.push(if segment.form == Form::Young {
            Default::default()
        } else {
            sample(segment, setting, rows)?
        });
        shape(segment, setting, &samples[samples.len() - 1], None, echoes);
    }
    // 2. The fronts between these. What runs into them is all that counts.
    let (mut data, mut lost) = (vec![[None; 2]; chain.len()], Vec::new());
    for group in chain.groups() {
        let found = survey_group(chain, setting, group, (rows.is_some(), memories), &mut lost)?;
        let [left, right] = chain.beyond(group);
        (data[left][1], data[right][0]) = (found[0], found[1]);
    }
    // 3. Every polynomial, with what leaves the fronts.
    for (i, segment) in chain.segments.iter_mut().enumerate() {
        if segment.form == Form::Young {
            // Only users see the polynomials of young cells.
            let samples = sample(segment, setting, rows)?;
            if rows.is_some() && samples[0].len() == segment.cells.len() {
                shape(segment, setting, &samples, None, false);
                shape(segment, setting, &samples, Some(&[None; 2]), false);
            }
            continue;
        }
        shape(segment, setting, &samples[i], Some(&data[i]), echoes[i]);
    }
    Ok(lost)
}

/// Sets the means of a segment's cells. Returns the stencil for its left and its right cap, or else one for all cells.
fn sample<const N: usize>(
    segment: &mut Segment<N>,
    setting: &Setting<N>,
    rows: Option<&Rows<N>>,
) -> Result<[Vec<Sample<N>>; 2], Trouble> {
    let (channel, fluid, form) = (setting.channel, &setting.fluids[segment.material], segment.form);
    let mut stencils = [Vec::new(), Vec::new()];
    if form == Form::Outside || (form == Form::Wide && rows.is_none()) {
        return Ok(stencils);
    }
    for (i, cell) in segment.cells.iter_mut().enumerate() {
        cell.flatten();
        cell.floor = channel.floor(cell.from, cell.to);
        let average = cell.average(channel);
        cell.mean = match (fluid.state(&average), fluid.vacuum) {
            (Some(q), _) => q,
            _ if form == Form::Young => {
                cell.mean = segment.node.sides[1];
                continue;
            }
            _ if form == Form::Wide && cell.width() == 0.0 => continue,
            (_, Some(vacuum)) if cell.width() <= 0.0 && cell.amount[fluid.density] == 0.0 => vacuum,
            _ => return Err(Cause::Inadmissible.at(cell.centre())),
        };
        let own = Sample { from: cell.from, to: cell.to, average };
        match (form, rows) {
            (Form::Wide, Some(rows)) => {
                let start = if i == 0 { cell.to } else { cell.from - 4.0 };
                stencils[i].extend((0..4).map(|n| start + f64::from(n)).map(|from| Sample {
                    from,
                    to: from + 1.0,
                    average: 0.0.load_each(rows, channel.index(from + 0.5)),
                }));
                stencils[i].insert(4 * i, own);
            }
            _ => stencils[0].push(own),
        }
    }
    // Next to a vacuum, a shore or rough ground, cells stay level.
    let is_fit = |sample: &Sample<N>| {
        let density = sample.average[fluid.density];
        (fluid.vacuum.is_none() || density > fluid.cutoffs.cutoff())
            && channel.resolves(sample.from, sample.to, density)
    };
    for stencil in &mut stencils {
        if setting.is_cautious || !stencil.iter().all(is_fit) {
            stencil.clear();
        }
    }
    Ok(stencils)
}

/// Fits the cells of a segment. Without the `data` of its fronts, only those next to them.
fn shape<const N: usize>(
    segment: &mut Segment<N>,
    setting: &Setting<N>,
    stencils: &[Vec<Sample<N>>; 2],
    data: Option<&[Option<Datum<N>>; 2]>,
    echoes: bool,
) {
    let (medium, count) = ((setting.channel, &setting.fluids[segment.material]), segment.cells.len());
    let [left, right] = data.map_or([None; 2], |data| [data[0].as_ref(), data[1].as_ref()]);
    for (i, cell) in segment.cells.iter_mut().enumerate() {
        let (samples, own, ends) = match (segment.form, i) {
            (Form::Wide, 0) => (&stencils[0], 0, [left, None]),
            (Form::Wide, _) => (&stencils[1], 4, [None, right]),
            _ => (&stencils[0], i, [left, right]),
        };
        let is_last = i == 0 || i + 1 == count;
        let is_due =
            if data.is_some() { !is_last || (!echoes && ends.iter().any(Option::is_some)) } else { is_last };
        if is_due && !samples.is_empty() {
            fit(medium, cell, (samples, own), ends, echoes);
        }
    }
}

/// The cell on one side of a group.
pub(super) struct Flank<'a, const N: usize> {
    pub cell: &'a Cell<N>,
    pub fluid: &'a Fluid<N>,
    /// The position of its face at the group.
    pub x: f64,
    is_cap: bool,
    /// How many cells its segment has.
    count: usize,
}

/// Those on the left and right. Both are the one inside, at an end.
pub(super) fn flanks<'a, const N: usize>(
    chain: &'a Chain<N>,
    setting: &Setting<'a, N>,
    group: Group,
) -> [Flank<'a, N>; 2] {
    let segments = chain.beyond(group).map(|i| &chain.segments[i]);
    Side::BOTH.map(|side| {
        let side = if segments[side as usize].form == Form::Outside { side.other() } else { side };
        let segment = segments[side as usize];
        Flank {
            cell: segment.last(side.other()),
            fluid: &setting.fluids[segment.material],
            x: segment.end(side.other()),
            is_cap: segment.form == Form::Wide,
            count: segment.cells.len() + segment.run().count(),
        }
    })
}

/// The free piston of a group, if it has one: its place there, its node and its mass.
pub(super) fn free_piston<const N: usize>(
    chain: &Chain<N>,
    setting: &Setting<N>,
    group: Group,
) -> Option<(usize, usize, f64)> {
    chain.members(group).enumerate().find_map(|(place, i)| match chain.node(i).kind {
        Kind::Piston(index) => match setting.pistons[index].drive {
            Drive::Mass(mass) => Some((place, i, mass / setting.channel.grid.spacing())),
            Drive::Velocity(_) => None,
        },
        _ => None,
    })
}

/// The force on a piston at `x`, and how much that falls for each unit of its velocity.
pub(super) fn load<const N: usize>(
    setting: &Setting<N>,
    fluids: [&Fluid<N>; 2],
    x: f64,
    crossing: &Crossing<N>,
) -> [f64; 2] {
    let ([left, right], area) = (&crossing.sides, setting.channel.area(x));
    [
        area * (fluids[0].thrust(left) - fluids[1].thrust(right)),
        area * (impedance(fluids[0], left) + impedance(fluids[1], right)),
    ]
}

/// The Riemann problem of a group now, as its cells were last surveyed.
pub(super) fn meeting_now<const N: usize>(
    chain: &Chain<N>,
    setting: &Setting<N>,
    group: Group,
    (is_start, memories): (bool, &[[f64; N]; 2]),
) -> Result<Meeting<N>, Trouble> {
    let flanks = flanks(chain, setting, group);
    let flows = flanks.each_ref().map(|flank| flank.local_flow(setting, is_start));
    let sides = [0, 1].map(|i| flanks[i].state(flows[i].as_ref(), setting, 0.0, 0.0));
    let velocity = free_piston(chain, setting, group).map_or(0.0, |piston| chain.node(piston.1).speed);
    Meeting::of(setting, chain, group, &sides, Instant { delay: 0.0, velocity, memories })
        .ok_or(Cause::Fatal(NO_SOLUTION).at(chain.x(group.first)))
}

impl<const N: usize> Flank<'_, N> {
    fn local_flow(&self, setting: &Setting<N>, is_start: bool) -> Option<Flow<N>> {
        if self.is_cap && !is_start {
            self.cell.flow.clone()
        } else {
            self.cell.tangent(setting, self.fluid, self.x)
        }
    }

    /// The state in a `flow` of the cell, where its face has `moved` to after a `delay`.
    pub(super) fn state(
        &self,
        flow: Option<&Flow<N>>,
        setting: &Setting<N>,
        moved: f64,
        delay: f64,
    ) -> [f64; N] {
        self.cell.state(flow, (setting.channel, self.fluid), self.x + moved, setting.now + delay)
    }
}

/// Updates the nodes of a group, and returns what it tells the segments on its left and right.
fn survey_group<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    group: Group,
    (is_start, memories): (bool, &[[f64; N]; 2]),
    lost: &mut Vec<usize>,
) -> Result<[Option<Datum<N>>; 2], Trouble> {
    let flanks = flanks(chain, setting, group);
    let flows = flanks.each_ref().map(|flank| flank.local_flow(setting, is_start));
    let states = |speeds: [f64; 2], delay: f64| {
        [0, 1].map(|i| flanks[i].state(flows[i].as_ref(), setting, speeds[i] * delay, delay))
    };
    let piston = free_piston(chain, setting, group);
    let mut instant =
        Instant { delay: 0.0, velocity: piston.map_or(0.0, |piston| chain.node(piston.1).speed), memories };
    let sides = states([0.0; 2], 0.0);
    let meeting = Meeting::of(setting, chain, group, &sides, instant)
        .ok_or(Cause::Fatal(NO_SOLUTION).at(flanks[1].x))?;
    let fluid_of = |i: usize| &setting.fluids[chain.around(i)[1].material];
    let mut nodes = Vec::with_capacity(group.count);
    for (place, i) in chain.members(group).enumerate() {
        let mut node = *chain.node(i);
        let crossing = meeting.crossing(fluid_of(i), place, node.kind);
        if crossing.is_none() && !node.is_due {
            lost.push(i);
        }
        let Crossing { speed, sides } = crossing.unwrap_or(Crossing { speed: 0.0, sides });
        let own = node.kind.field().zip(meeting.pattern(place));
        node.strength = own.map_or(0.0, |(field, pattern)| strength(fluid_of(i), pattern, field));
        (node.speed, node.acceleration, node.sides) = (speed, 0.0, sides);
        nodes.push(node);
    }

    let (outer, mut data) = ([0, group.count - 1], [None; 2]);
    let is_fitted = |flank: &Flank<N>| flank.cell.shape.is_some() && (is_start || !flank.is_cap);
    let is_settled = |node: &Node<N>| !node.is_due && node.kind != Kind::Released;
    if flanks.iter().any(is_fitted) && lost.is_empty() && nodes.iter().all(is_settled) {
        // The GRP's first derivatives along the outer fronts, from the Riemann problems a moment later.
        let speeds = outer.map(|place| nodes[place].speed);
        let crossing_time =
            |flank: &Flank<N>| flank.cell.width() / (flank.fluid.sound(&flank.cell.mean) + speeds[0].abs());
        let moment = INSTANT * crossing_time(&flanks[0]).min(crossing_time(&flanks[1]));
        let push = piston.map(|(place, i, mass)| {
            let crossing = Crossing { speed: nodes[place].speed, sides: nodes[place].sides };
            let [force, resistance] =
                load(setting, [flanks[0].fluid, flanks[1].fluid], chain.x(i), &crossing);
            // A piston that settles within a step has no acceleration to speak of.
            (resistance * setting.stride < mass).then_some(force / mass)
        });
        let velocity = instant.velocity;
        let mut later = |delay: f64| {
            (instant.delay, instant.velocity) = (delay, velocity + delay * push.unwrap_or(Some(0.0))?);
            let sides = states(speeds, delay);
            let meeting = Meeting::of(setting, chain, group, &sides, instant)?;
            let crossing =
                |end: usize| meeting.crossing(flanks[end].fluid, outer[end], nodes[outer[end]].kind);
            Some([(crossing(0)?, sides[0]), (crossing(1)?, sides[1])])
        };
        let later = moment.is_finite().then(|| later(moment).zip(later(2.0 * moment))).flatten();
        let rate =
            |values: [f64; 3]| (4.0 * (values[1] - values[0]) - (values[2] - values[0])) / (2.0 * moment);
        for side in Side::BOTH {
            let (end, node) = (side as usize, &mut nodes[outer[side as usize]]);
            let (flank, q) = (&flanks[end], node.sides[end]);
            // How much faster the state changes than the cells alone would have it.
            let surprise = later.map(|(first, second)| {
                node.acceleration = rate([node.speed, first[end].0.speed, second[end].0.speed]);
                let gaps = [
                    (q, sides[end]),
                    (first[end].0.sides[end], first[end].1),
                    (second[end].0.sides[end], second[end].1),
                ];
                tabulate(|v| rate(gaps.map(|(front, cells)| front[v] - cells[v])))
            });
            let is_open = matches!(node.kind, Kind::End(end) if !setting.is_wall[end as usize]);
            if is_fitted(flank) && flank.fluid.admits(&q) {
                let slope = flows[end].as_ref().map(|flow| column(&flow.about(flank.x, setting.now), 1));
                data[end] = Some(datum(
                    flank.fluid,
                    side,
                    (&q, node.speed),
                    slope.zip(surprise).filter(|_| !is_open),
                ));
                if let (Kind::Edge(field, edge), Some(datum)) = (node.kind, &mut data[end])
                    && edge != side
                    && flank.count < QUARTIC
                {
                    // A fan is continuous at its edges, which gives a slope to one that has few cells.
                    (datum.value, datum.counts[field]) =
                        (flank.fluid.conserved(&node.sides[edge as usize]), 1);
                }
            }
        }
    }
    let is_uniform = |end: usize| {
        let (flank, scales) = (&flanks[end], flanks[end].fluid.scales(&sides[end]));
        let rise = |flow: &Flow<N>| relative_size(&column(&flow.about(flank.x, setting.now), 1), &scales);
        flows[end].as_ref().map_or(flank.cell.shape.is_some(), |flow| rise(flow) <= UNIFORM)
    };
    let is_steady = |node: &Node<N>| match node.kind {
        Kind::Piston(index) => {
            matches!(&setting.pistons[index].drive, Drive::Velocity(u) if u(setting.clock(setting.stride)) == node.speed)
        }
        Kind::End(end) => setting.is_wall[end as usize],
        _ => true,
    };
    let is_similar =
        setting.channel.forcing.is_none() && is_uniform(0) && is_uniform(1) && nodes.iter().all(is_steady);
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
