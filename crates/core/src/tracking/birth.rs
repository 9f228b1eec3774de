//! A jump becomes the fronts of its Riemann problem, with young segments of no width between them.

use super::chain::{Cell, Chain, Form, Group, Kind, Node, Segment};
use super::collision::FAN_CELLS;
use super::fit::QUARTIC;
use super::fluid::Fluid;
use super::instant::Now;
use super::meeting::strength;
use super::release::can_track;
use super::setting::{Books, Setting, Trouble};
use crate::riemann::pattern::Pattern;
use crate::wave::{Side, WaveKind};

/// A fan must be so many times as strong as a jump. The grid smears it less, and a weak one stays young for long.
const FAN_FACTOR: f64 = 3.0;

/// A young fan has a cell for each such share of the scales in its jump. Between uniform states it has up to so many,
/// and the more the thinner it gets: the cold gas at its tail is the hardest to resolve.
const FAN_STEP: f64 = 0.08;
const MOST_CELLS: usize = 192;

/// A wave from an open end is tracked if it enters at this share of the speed of sound.
const ENTERING: f64 = 0.05;

/// The cells of the young segment that follows a wave of this `kind`.
fn cell_count<const N: usize>(fluid: &Fluid<N>, pattern: &Pattern<N>, kind: Kind, is_similar: bool) -> usize {
    let Kind::Edge(field, Side::Left) = kind else { return 1 };
    let count = ((strength(fluid, pattern, field).abs() / FAN_STEP) as usize).clamp(1, FAN_CELLS);
    let thinning = (pattern.state(field)[fluid.density] / pattern.state(field + 1)[fluid.density]).ln().abs();
    if is_similar {
        count.max(QUARTIC).saturating_add((thinning * (1.0 + thinning) / FAN_STEP) as usize).min(MOST_CELLS)
    } else {
        count
    }
}

/// The waves of a solution at `x` that are worth tracking, from the left. With a `barrier` they are those on one side
/// of it, and that may be an open end.
pub(crate) fn waves<const N: usize>(
    (setting, fluid): (&Setting<N>, &Fluid<N>),
    x: f64,
    pattern: &Pattern<N>,
    barrier: Option<(Side, bool)>,
) -> Vec<Kind> {
    let mut kinds = Vec::new();
    if !(0..=N).all(|region| can_track(setting, fluid, x, pattern.state(region))) {
        return kinds;
    }
    for (k, wave) in pattern.waves.iter().enumerate() {
        let is_own = match barrier {
            Some((side, true)) => {
                wave.speeds.iter().all(|speed| speed * side.sign() > ENTERING * fluid.sound(pattern.state(k)))
            }
            Some((side, false)) => side.pick(k < N / 2, k >= N - N / 2),
            None => true,
        };
        match wave.kind {
            _ if !is_own
                || strength(fluid, pattern, k).abs()
                    < setting.weakest * if wave.kind == WaveKind::Rarefaction { FAN_FACTOR } else { 1.0 } => {
            }
            WaveKind::Shock => kinds.push(Kind::Shock(k)),
            WaveKind::Contact => kinds.push(Kind::Contact(k)),
            WaveKind::Rarefaction => kinds.extend(Side::BOTH.map(|side| Kind::Edge(k, side))),
            WaveKind::None | WaveKind::Compound | WaveKind::Vacuum => {}
        }
    }
    kinds
}

/// Bursts the diaphragms of a surveyed chain that are overloaded. Their births are then due.
pub(super) fn burst<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    books: &mut Books<N>,
) -> bool {
    let mut has_burst = false;
    for i in 0..chain.len() {
        let (node, materials) = (*chain.node(i), chain.around(i).map(|segment| segment.material));
        let Kind::Piston(index) = node.kind else { continue };
        let thrusts = [0, 1].map(|side| setting.fluids[materials[side]].thrust(&node.sides[side]));
        if chain.is_active(i)
            && setting.pistons[index].burst.is_some_and(|most| (thrusts[0] - thrusts[1]).abs() >= most)
        {
            let kind = if materials[0] == materials[1] { Kind::Released } else { Kind::Interface };
            let id = if kind == Kind::Interface { books.new_id(kind) } else { node.id };
            chain.segments[i].node = Node { id, kind, is_due: true, ..node };
            has_burst = true;
        }
    }
    has_burst
}

/// Gives birth at each node of a surveyed chain where that is due. `is_start` of a step, the caps have no flow yet.
pub(super) fn deliver<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    is_start: bool,
    books: &mut Books<N>,
) -> Result<bool, Trouble> {
    let mut has_changed = false;
    for i in (0..chain.len()).rev() {
        let (parent, x) = (*chain.node(i), chain.x(i));
        if !parent.is_due {
            continue;
        }
        has_changed = true;
        let meeting =
            Now::new(chain, setting, Group { first: i, count: 1 }, (is_start, &books.memories)).meeting()?;
        let materials = chain.around(i).map(|segment| segment.material);
        // Each node comes with the material and the number of cells on its right.
        let mut born = |side: Side, barrier: Option<(Side, bool)>| -> Vec<(Node<N>, usize, usize)> {
            let (material, fluid) = (materials[side as usize], &setting.fluids[materials[side as usize]]);
            let Some(pattern) = &meeting.patterns[side as usize] else { return Vec::new() };
            let node = |kind| {
                let node = Node { is_similar: parent.is_similar, ..Node::new(books.new_id(kind), kind) };
                (node, material, cell_count(fluid, pattern, kind, parent.is_similar))
            };
            waves((setting, fluid), x, pattern, barrier).into_iter().map(node).collect()
        };
        let own = vec![(Node { is_due: false, ..parent }, materials[1], 1)];
        let mut nodes = match parent.kind {
            Kind::End(end) => {
                let inside = born(end.other(), Some((end.other(), !setting.is_wall[end as usize])));
                end.pick([own.clone(), inside.clone()], [inside, own]).concat()
            }
            Kind::Interface | Kind::Piston(_) => [
                born(Side::Left, Some((Side::Left, false))),
                own,
                born(Side::Right, Some((Side::Right, false))),
            ]
            .concat(),
            _ => Some(born(Side::Left, None)).filter(|nodes| !nodes.is_empty()).unwrap_or(own),
        };
        chain.segments[i].node = nodes.pop().map_or(parent, |last| last.0);
        let young = nodes.into_iter().map(|(node, material, count)| Segment {
            node,
            material,
            form: Form::Young,
            cells: vec![Cell::point(x, parent.sides[1]); count],
        });
        chain.segments.splice(i..i, young);
    }
    Ok(has_changed)
}
