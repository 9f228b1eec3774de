//! Carries the fronts and their cells through a step of the grid, one cluster at a time.

use super::balance::{self, update};
use super::chain::{Cell, Chain, Form, Kind, Node, Segment};
use super::collision::{self, FINEST, SLIVER};
use super::meeting::face_flux;
use super::path::{Passage, follow};
use super::prepare::prepare;
use super::setting::{Books, Cause, Setting, Trouble};
use crate::front::Drive;
use crate::math::array::Each;
use crate::math::quadrature::{LOBATTO_5, RADAU_NODES, RADAU_WEIGHTS};
use crate::math::real::{add_scaled, difference};
use crate::riemann::pattern::Pattern;
use crate::wave::Side;

/// A cell about to close may do so in a substep this many times as long as its waves allow.
const LANDING: f64 = 4.0;

/// A cap that is narrower than this share of a cell has been outrun.
const NARROWEST_CAP: f64 = 0.25;

/// The most substeps in a step, and the most that a thin layer may need before the step is shortened for it.
const MOST_SUBSTEPS: usize = 1000;
const PLANNED_SUBSTEPS: f64 = 64.0;

/// A substep is halved, up to so often, while two rules for a driven piston's path differ by this share of a cell.
const HALVINGS: usize = 24;
const PATH_ERROR: f64 = 1e-7;

/// A cluster is cautious within so many cells of a trouble.
pub(crate) const NEAR: f64 = 8.0;

/// Advances everything but the grid's cells by `dt`, and is cautious near the `troubles`. The caps still lack what
/// passes their [seams](super::seam).
pub(crate) fn advance<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    (dt, troubles): (f64, &[f64]),
    books: &mut Books<N>,
) -> Result<(), Trouble> {
    let Some(start) = chain.segments.iter().position(|segment| !segment.is_moving()) else {
        return advance_cluster(chain, setting, (dt, troubles), books);
    };
    chain.segments.rotate_left(start);
    let mut first = 0;
    while first < chain.len() {
        // The segments that bound a cluster go with it, less their far caps.
        let end = (first + 1..chain.len()).find(|&i| !chain.segments[i].is_moving()).unwrap_or(chain.len());
        if !chain.is_active(chain.next(first)) {
            first = end;
            continue;
        }
        let stub = |segment: &Segment<N>, far: Side| {
            let mut stub = segment.clone();
            if far == Side::Left {
                stub.node = Node::new(0, Kind::Released);
            }
            let cap = stub.last_mut(far);
            (cap.from, cap.to) = (cap.face(far.other()), cap.face(far.other()));
            stub
        };
        let (left, right) =
            (stub(&chain.segments[first], Side::Left), stub(&chain.segments[end % chain.len()], Side::Right));
        let mut cluster = Chain {
            segments: [left].into_iter().chain(chain.segments.drain(first + 1..end)).chain([right]).collect(),
        };
        advance_cluster(&mut cluster, setting, (dt, troubles), books)?;
        let (last, next) = (cluster.len() - 1, chain.next(first));
        *chain.segments[first].last_mut(Side::Right) = cluster.segments[0].last(Side::Right).clone();
        chain.segments[next].cells[0] = cluster.segments[last].cells[0].clone();
        chain.segments[next].node = cluster.segments[last].node;
        chain.segments.splice(first + 1..first + 1, cluster.segments.drain(1..last));
        first += last;
    }
    Ok(())
}

fn advance_cluster<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    (dt, troubles): (f64, &[f64]),
    books: &mut Books<N>,
) -> Result<(), Trouble> {
    let (channel, mut setting) = (setting.channel, *setting);
    setting.is_cautious = chain.cells().any(|(material, cell)| {
        let x = cell.centre();
        troubles.iter().any(|&other| (x + channel.periods(x, other) - other).abs() < NEAR)
            || setting.is_stiff(&setting.fluids[material], x, &cell.mean)
    });
    for segment in chain.segments.iter_mut().filter(|segment| segment.form == Form::Wide) {
        for side in Side::BOTH {
            let (fluid, x) = (&setting.fluids[segment.material], segment.end(side));
            let cap = segment.last_mut(side);
            if setting.is_cautious || cap.width() == 0.0 {
                cap.flatten();
            }
            cap.evolve(&setting, fluid, x);
        }
    }
    for count in 0..MOST_SUBSTEPS {
        if count > 0 || setting.is_cautious {
            prepare(chain, &setting, None, books)?;
        }
        let left = dt - setting.now;
        let length = longest(chain, &setting, left)?;
        substep(chain, &setting, length, books)?;
        books.substeps += 1;
        if length == left {
            setting.now = dt;
            collision::close(chain, &setting, books)?;
            for cell in chain.segments.iter_mut().flat_map(|segment| &mut segment.cells) {
                cell.is_cautious = setting.is_cautious;
            }
            return Ok(());
        }
        setting.now += length;
    }
    Err(Cause::TooFast.at(chain.x(1 % chain.len())))
}

/// How long a substep may be for the cells of narrow segment `i`.
fn stable<const N: usize>(chain: &Chain<N>, setting: &Setting<N>, i: usize) -> f64 {
    let (segment, nodes) = (&chain.segments[i], [chain.node(i), chain.node(chain.next(i))]);
    if segment.cells.len() == 1 && collision::is_gap(chain, setting, i) {
        return (segment.width() + 2.0 * SLIVER) / (nodes[0].speed - nodes[1].speed).max(0.0);
    }
    let (fluid, channel, mut longest) = (&setting.fluids[segment.material], setting.channel, f64::INFINITY);
    let speed = |x: f64| {
        nodes[0].speed + (nodes[1].speed - nodes[0].speed) * (x - segment.end(Side::Left)) / segment.width()
    };
    for (n, cell) in segment.cells.iter().enumerate() {
        let ends = [
            (n == 0).then_some(&nodes[0].sides[1]),
            (n + 1 == segment.cells.len()).then_some(&nodes[1].sides[0]),
        ];
        let states = ends.into_iter().flatten().chain([&cell.mean]).filter_map(|q| fluid.extremes(q));
        let [left, right] = [speed(cell.from), speed(cell.to)];
        let lead = states.fold(left - right, |lead, [slow, fast]| lead.max(fast - left).max(right - slow));
        if lead > 0.0 {
            let depth =
                channel.volume(cell.from, cell.to) / channel.area(cell.from).max(channel.area(cell.to));
            longest = longest.min(setting.scheme.cfl() * depth.min(cell.width()) / lead);
        }
    }
    longest
}

/// The longest step of the grid that the narrow segments of a surveyed chain can follow.
pub(crate) fn longest_step<const N: usize>(chain: &Chain<N>, setting: &Setting<N>) -> f64 {
    let narrow = (0..chain.len()).filter(|&i| chain.segments[i].form == Form::Narrow);
    // A sliver between two waves is soon gone, or wider.
    let widened = |i: usize| {
        if collision::can_close(chain, setting, i) {
            (FINEST / chain.segments[i].width().max(SLIVER)).max(1.0)
        } else {
            1.0
        }
    };
    narrow.map(|i| PLANNED_SUBSTEPS * widened(i) * stable(chain, setting, i)).fold(f64::INFINITY, f64::min)
}

/// The length of the next substep, when so much of the step is `left`.
fn longest<const N: usize>(chain: &Chain<N>, setting: &Setting<N>, left: f64) -> Result<f64, Trouble> {
    let (mut length, mut landing) = (f64::INFINITY, f64::INFINITY);
    for (i, segment) in chain.segments.iter().enumerate().filter(|pair| pair.1.form == Form::Narrow) {
        let (own, closing) =
            (stable(chain, setting, i), chain.node(i).speed - chain.node(chain.next(i)).speed);
        let meeting = segment.width() / closing;
        if closing > 0.0
            && segment.cells.len() == 1
            && meeting <= LANDING * own
            && collision::can_close(chain, setting, i)
            && !collision::is_gap(chain, setting, i)
        {
            landing = landing.min(meeting);
        } else {
            length = length.min(own);
        }
    }
    length = (left / (left / length).ceil().max(1.0)).min(landing);
    for i in (0..chain.len()).filter(|&i| chain.is_active(i)) {
        let Kind::Piston(index) = chain.node(i).kind else { continue };
        let Drive::Velocity(velocity) = &setting.pistons[index].drive else { continue };
        for _ in 0..HALVINGS {
            let part = |(node, weight): (f64, f64)| weight * length * velocity(setting.clock(node * length));
            let error = RADAU_NODES.into_iter().zip(RADAU_WEIGHTS).map(part).sum::<f64>()
                - LOBATTO_5.into_iter().map(part).sum::<f64>();
            if !error.is_finite() {
                return Err(Cause::Fatal("a piston's velocity is not a finite number").at(chain.x(i)));
            } else if error.abs() <= PATH_ERROR {
                break;
            }
            length *= 0.5;
        }
    }
    Ok(length)
}

fn substep<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    dt: f64,
    books: &mut Books<N>,
) -> Result<(), Trouble> {
    for segment in chain.segments.iter_mut().filter(|segment| segment.form == Form::Narrow) {
        for cell in &mut segment.cells {
            cell.evolve(setting, &setting.fluids[segment.material], cell.centre());
        }
    }
    // 1. The fronts.
    let (mut groups, mut places) = (Vec::new(), vec![None; chain.len()]);
    for group in chain.groups() {
        chain.members(group).enumerate().for_each(|(place, i)| places[i] = Some((groups.len(), place)));
        groups.push(
            follow(chain, setting, group, dt, &books.memories)
                .ok_or(Cause::Inadmissible.at(chain.x(group.first)))?,
        );
    }
    let passage = |i: usize| places[i].map(|(group, place)| groups[group].passages[place]);
    let mut widths: Vec<Vec<f64>> =
        chain.segments.iter().map(|own| own.cells.iter().map(Cell::width).collect()).collect();
    // 2. The faces between them, and the cells.
    for i in 0..chain.len() {
        let ends = [passage(i), passage(chain.next(i))];
        let segment = &mut chain.segments[i];
        let material = segment.material;
        if let (true, [Some(left), Some(right)], Some((group, place))) =
            (segment.is_moving(), ends, places[i])
        {
            let patterns =
                [0, 1, 2].map(|j| groups[group].meetings.get(j).and_then(|meeting| meeting.pattern(place)));
            let faces = faces(segment, setting, dt, [left, right], patterns);
            let count = segment.cells.len();
            for (n, cell) in segment.cells.iter_mut().enumerate() {
                update(cell, (setting, material), [Some(&faces[n]), Some(&faces[n + 1])], dt, books);
                widths[i][n] += faces[n + 1].moved[2] - faces[n].moved[2];
                // The nodes move the outer faces.
                cell.from += if n > 0 { faces[n].moved[2] } else { 0.0 };
                cell.to += if n + 1 < count { faces[n + 1].moved[2] } else { 0.0 };
            }
        } else if segment.form == Form::Wide {
            for side in Side::BOTH.into_iter().filter(|&side| ends[side as usize].is_some()) {
                widths[i][side as usize] += side.sign() * ends[side as usize].map_or(0.0, |end| end.moved[2]);
                update(
                    segment.last_mut(side),
                    (setting, material),
                    side.arrange([ends[side as usize].as_ref(), None]),
                    dt,
                    books,
                );
            }
        }
    }
    // 3. Their new places, and the accounts of what passes the ends and pushes the pistons.
    for i in 0..chain.len() {
        let Some(passage) = passage(i) else { continue };
        balance::book(chain, setting, i, &passage, books);
        chain.advance_node(setting.channel, i, passage.moved[2]);
        chain.segments[i].node.speed = passage.speeds[2];
    }
    // Far from the origin, the round-off in a position would compress a liquid enough to show in its pressure.
    for (cell, &width) in
        chain.segments.iter_mut().flat_map(|own| &mut own.cells).zip(widths.iter().flatten())
    {
        if width > SLIVER {
            cell.amount =
                cell.amount.each(|amount| amount + amount * ((cell.to - cell.from - width) / width));
        }
    }
    for (i, segment) in chain.segments.iter().enumerate() {
        let is_outrun = |side: Side| {
            let node = side.pick(i, chain.next(i));
            segment.form == Form::Wide
                && places[node].is_some()
                && !(segment.last(side).width() >= NARROWEST_CAP)
        };
        if let Some(side) = Side::BOTH.into_iter().find(|&side| is_outrun(side)) {
            return Err(Cause::TooFast.at(segment.end(side)));
        }
        if segment.is_moving() && !(segment.width() > -FINEST) {
            return Err(Cause::TooFast.at(segment.end(Side::Left)));
        }
    }
    Ok(())
}

/// The faces of a segment whose `ends` take them along. Those of a young fan have the states of the `patterns`, which
/// are its group's at each node in time.
fn faces<const N: usize>(
    segment: &Segment<N>,
    setting: &Setting<N>,
    dt: f64,
    ends: [Passage<N>; 2],
    patterns: [Option<&Pattern<N>>; 3],
) -> Vec<Passage<N>> {
    let (fluid, cells, spread) =
        (&setting.fluids[segment.material], &segment.cells, difference(&ends[1].speeds, &ends[0].speeds));
    let field = segment.node.kind.field().filter(|_| segment.form == Form::Young);
    // Each state in a fan is found from the one before, which is near.
    let mut fan = patterns.map(|pattern| Some(*pattern?.state(field?)));
    let mut faces = vec![ends[0]];
    for n in 1..cells.len() {
        let x = cells[n].from;
        let share = if segment.width() > 0.0 {
            (x - cells[0].from) / segment.width()
        } else {
            n as f64 / cells.len() as f64
        };
        let speeds = add_scaled(&ends[0].speeds, share, &spread);
        for j in (0..3).filter(|&j| spread[j] > 0.0) {
            fan[j] = fan[j].zip(field).map(|(q, field)| fluid.in_fan(&q, field, speeds[j]));
        }
        faces.push(Passage::new(setting.channel, x, dt, speeds, |j, moved| {
            let time = setting.now + RADAU_NODES[j] * dt;
            let side =
                |cell: &Cell<N>| cell.state(cell.flow.as_ref(), (setting.channel, fluid), x + moved, time);
            let sides = fan[j].map_or_else(|| [side(&cells[n - 1]), side(&cells[n])], |q| [q; 2]);
            [face_flux(setting, fluid, &sides, speeds[j]); 2]
        }));
    }
    faces.push(ends[1]);
    faces
}
