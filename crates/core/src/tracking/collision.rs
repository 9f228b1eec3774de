//! Segments that close: fronts that meet one another, a wall or an open end.

use super::chain::{Cell, Chain, Form, Kind, Node, Segment};
use super::setting::{Books, Cause, Setting, Trouble};
use crate::math::array::Each;
use crate::math::real::add_scaled;
use crate::wave::Side;

/// The narrowest moving cells that are made, in cells of the grid. A young segment matures when its own are as wide.
/// A fan between uniform states is exact while it is young, so it waits until they are as wide as the grid's.
pub(super) const FINEST: f64 = 0.1;

/// The most cells that a fan keeps if it matures before that.
pub(super) const FAN_CELLS: usize = 8;

/// Two fronts are one within this share of a cell. Two barriers must touch, to the second share.
pub(super) const SLIVER: f64 = 0.015;
const TOUCH: f64 = 1e-7;

const CRUSHED: &str =
    "a layer of fluid has been crushed to nothing, as by a piston that is driven into a wall";
const IMPACT: &str = "a piston has hit a wall or another piston";

/// Which end of segment `i` is an open end that its other front can leave by.
fn exit<const N: usize>(chain: &Chain<N>, setting: &Setting<N>, i: usize) -> Option<Side> {
    match [chain.node(i).kind, chain.node(chain.next(i)).kind] {
        [Kind::End(_), Kind::End(_)] => None,
        [Kind::End(side), _] | [_, Kind::End(side)] => {
            Some(side).filter(|&side| !setting.is_wall[side as usize])
        }
        _ => None,
    }
}

fn is_layer<const N: usize>(chain: &Chain<N>, i: usize) -> bool {
    chain.node(i).kind.is_barrier() && chain.node(chain.next(i)).kind.is_barrier()
}

fn is_empty<const N: usize>(chain: &Chain<N>, setting: &Setting<N>, i: usize) -> bool {
    let (segment, fluid) = (&chain.segments[i], &setting.fluids[chain.segments[i].material]);
    let mass: f64 = segment.cells.iter().map(|cell| cell.amount[fluid.density]).sum();
    fluid.vacuum.is_some() && mass <= fluid.cutoffs.cutoff() * setting.channel.area(segment.end(Side::Left))
}

/// Whether segment `i` is a vacuum between two walls, one of them a piston. They may touch, but not pass.
pub(super) fn is_gap<const N: usize>(chain: &Chain<N>, setting: &Setting<N>, i: usize) -> bool {
    let is_solid = |i: usize| matches!(chain.node(i).kind, Kind::Piston(_) | Kind::End(_));
    is_solid(i) && is_solid(chain.next(i)) && exit(chain, setting, i).is_none() && is_empty(chain, setting, i)
}

/// Whether segment `i` may vanish. A layer between two barriers may not, unless it is empty or flows out.
pub(super) fn can_close<const N: usize>(chain: &Chain<N>, setting: &Setting<N>, i: usize) -> bool {
    chain.len() > 1
        && (!is_layer(chain, i) || exit(chain, setting, i).is_some() || is_empty(chain, setting, i))
}

fn is_closed<const N: usize>(chain: &Chain<N>, setting: &Setting<N>, i: usize) -> Result<bool, Trouble> {
    let (segment, width) = (&chain.segments[i], chain.segments[i].width());
    if segment.form != Form::Narrow || width >= 1.0 {
        return Ok(false);
    }
    let is_closing = chain.node(i).speed > chain.node(chain.next(i)).speed;
    if !can_close(chain, setting, i) {
        let is_crushed = is_closing && width > 0.0 && width < TOUCH;
        return if is_crushed { Err(Cause::Fatal(CRUSHED).at(chain.x(i))) } else { Ok(false) };
    }
    if is_gap(chain, setting, i) {
        return if width < -SLIVER { Err(Cause::Fatal(IMPACT).at(chain.x(i))) } else { Ok(false) };
    } else if is_layer(chain, i) && is_empty(chain, setting, i) {
        return Ok(width < 0.0 || (is_closing && width < TOUCH));
    }
    let fluid = &setting.fluids[segment.material];
    let is_spent = || segment.cells.iter().any(|cell| fluid.state(&cell.average(setting.channel)).is_none());
    Ok(if is_layer(chain, i) {
        is_closing && (width < SLIVER || is_spent())
    } else {
        width < SLIVER || is_spent()
    })
}

/// Lets young segments mature, and makes one node of the two around each that has closed. Its birth is then due.
pub(super) fn close<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    books: &mut Books<N>,
) -> Result<(), Trouble> {
    let mut i = 0;
    while i < chain.len() {
        let is_due = chain.node(i).is_due || chain.node(chain.next(i)).is_due;
        let segment = &mut chain.segments[i];
        let finest = if segment.node.is_similar && segment.cells.len() > 1 { 1.0 } else { FINEST };
        let span =
            0.0..finest * segment.cells.len().min(if finest < 1.0 { FAN_CELLS } else { usize::MAX }) as f64;
        if segment.form == Form::Young && (is_due || !span.contains(&segment.width())) {
            segment.form = Form::Narrow;
        }
        mend(&mut chain.segments[i], setting);
        if is_closed(chain, setting, i)? {
            collide(chain, setting, i, books)?;
            i = 0;
        } else {
            i += 1;
        }
    }
    Ok(())
}

/// Merges each inadmissible cell of a moving segment with its heavier neighbour. A young segment that has only such a
/// cell matures, and so closes.
fn mend<const N: usize>(segment: &mut Segment<N>, setting: &Setting<N>) {
    let fluid = &setting.fluids[segment.material];
    if setting.is_cautious && segment.form == Form::Narrow {
        segment.cells.iter_mut().for_each(|cell| cell.brake(setting.channel, fluid));
    }
    let is_unfit = |cell: &Cell<N>| fluid.state(&cell.average(setting.channel)).is_none();
    while segment.is_moving()
        && segment.width() > SLIVER
        && let Some(n) = segment.cells.iter().position(is_unfit)
    {
        let mass = |&other: &usize| segment.cells[other].amount[fluid.density];
        let others = [n.checked_sub(1), Some(n + 1).filter(|&next| next < segment.cells.len())];
        let Some(other) = others.into_iter().flatten().max_by(|a, b| mass(a).total_cmp(&mass(b))) else {
            segment.form = Form::Narrow;
            return;
        };
        let second = segment.cells.remove(n.max(other));
        segment.cells[n.min(other)].absorb(&second);
    }
}

/// Removes segment `i`.
fn collide<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    i: usize,
    books: &mut Books<N>,
) -> Result<(), Trouble> {
    let (channel, around) = (setting.channel, [chain.previous(i), chain.next(i)]);
    let (nodes, material) = ([*chain.node(i), *chain.node(around[1])], chain.segments[i].material);
    let faces = Side::BOTH.map(|side| chain.segments[i].end(side));
    let mut rest =
        chain.segments[i].cells.iter().fold([0.0; N], |sum, cell| add_scaled(&sum, 1.0, &cell.amount));
    let (exit, is_layer) = (exit(chain, setting, i), is_layer(chain, i));
    let rank = |node: &Node<N>| match node.kind {
        Kind::End(_) => 3,
        Kind::Piston(_) => 2,
        kind => u8::from(kind.is_barrier()),
    };
    let ranks = nodes.each_ref().map(rank);
    let keeper = usize::from(ranks[1] > ranks[0]);
    let x = if ranks[keeper] > 0 { faces[keeper] } else { 0.5 * (faces[0] + faces[1]) };
    let is_joined = ranks[keeper] == 0
        || (ranks[keeper] == 1 && chain.segments[around[0]].material == chain.segments[around[1]].material);
    let kind = if is_joined { Kind::Released } else { nodes[keeper].kind };

    // Each neighbour grows with its own state. What is then left over goes to the one that it changes least.
    let mut takers = Vec::new();
    for side in Side::BOTH.into_iter().filter(|&side| ranks[keeper] == 0 || side as usize != keeper) {
        let segment = &mut chain.segments[around[side as usize]];
        let (own, fluid) = (segment.material, &setting.fluids[segment.material]);
        let cell = segment.last_mut(side.other());
        let (face, u) = (faces[side as usize], fluid.conserved(&cell.mean));
        let grown = u.each(|value| value * -side.sign() * channel.volume(face, x));
        let moved = x + channel.periods(face, cell.face(side.other()));
        *side.pick(&mut cell.to, &mut cell.from) = moved;
        cell.amount = add_scaled(&cell.amount, 1.0, &grown);
        if is_layer {
            books.gain(own, 1.0, &grown);
        } else {
            rest = add_scaled(&rest, -1.0, &grown);
        }
        takers.push((side, u, channel.volume(cell.from, cell.to), cell.mean));
    }
    let fluid = &setting.fluids[material];
    let harm = |&(_, u, volume, mean): &(Side, [f64; N], f64, [f64; N])| {
        let state = fluid.state(&add_scaled(&u, volume.recip(), &rest)).filter(|_| volume > 0.0);
        state.map_or(f64::INFINITY, |q| fluid.jump(&q, &mean))
    };
    match takers.iter().filter(|_| !is_layer).min_by(|a, b| harm(a).total_cmp(&harm(b))) {
        Some(&(side, ..)) => {
            let cell = chain.segments[around[side as usize]].last_mut(side.other());
            cell.amount = add_scaled(&cell.amount, 1.0, &rest);
        }
        None => books.gain(material, -1.0, &rest),
    }
    if let Some(side) = exit {
        books.memories[side as usize] = [0.0; N];
    }
    // The groups on each side are no longer one Riemann problem each.
    chain.mature_around(i);
    chain.mature_around(around[1]);
    match (passing(&nodes, exit.is_some()), nodes.iter().position(is_kink)) {
        (Some([left, right]), _) => {
            let beyond = around[usize::from(left.kind.is_barrier())];
            let cells = vec![Cell::point(x, nodes[0].sides[1])];
            chain.segments[i] =
                Segment { node: left, material: chain.segments[beyond].material, form: Form::Young, cells };
            chain.segments[around[1]].node = right;
            return Ok(());
        }
        // A kink changes no jump, so the other front goes on as it is.
        (_, Some(kink)) if !is_kink(&nodes[1 - kink]) => chain.segments[around[1]].node = nodes[1 - kink],
        (_, Some(_)) => chain.segments[around[1]].node = Node::new(0, Kind::Released),
        (_, None) => {
            books.orphans.extend(
                nodes.iter().filter(|node| node.kind.field().is_some()).map(|node| (node.kind, node.id)),
            );
            chain.segments[around[1]].node = Node { kind, is_due: true, ..nodes[keeper] };
        }
    }
    chain.segments.remove(i);
    Ok(())
}

fn is_kink<const N: usize>(node: &Node<N>) -> bool {
    matches!(node.kind, Kind::Edge(..) | Kind::Released) && !node.is_due
}

/// Two nodes after they have met, if one is the edge of a fan that goes on: through a wave of another field or an
/// interface, or back from a wall or a piston.
fn passing<const N: usize>(&[left, right]: &[Node<N>; 2], is_exit: bool) -> Option<[Node<N>; 2]> {
    let reflected = |node: Node<N>, field: usize, side: Side| Node {
        kind: Kind::Edge(N - 1 - field, side.other()),
        speed: -node.speed,
        ..node
    };
    let field = |kind: Kind| if kind == Kind::Interface { Some(N / 2) } else { kind.field() };
    match [left.kind, right.kind] {
        _ if left.is_due || right.is_due || is_exit => None,
        [Kind::Edge(field, side), Kind::End(_) | Kind::Piston(_)] => {
            (2 * field >= N).then(|| [reflected(left, field, side), right])
        }
        [Kind::End(_) | Kind::Piston(_), Kind::Edge(field, side)] => {
            (2 * field + 1 < N).then(|| [left, reflected(right, field, side)])
        }
        [Kind::Edge(..), _] | [_, Kind::Edge(..)] => {
            (field(left.kind)? > field(right.kind)?).then_some([right, left])
        }
        _ => None,
    }
}
