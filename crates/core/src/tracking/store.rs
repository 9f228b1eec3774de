//! A chain as numbers, for a checkpoint.
//!
//! Each segment has its node's id, kind, index and speed, then its material, form and number of cells, and then each
//! cell's two faces and amounts.

use super::chain::{Cell, Chain, Form, Kind, Node, Segment};
use super::channel::Channel;
use super::collision::SLIVER;
use crate::wave::Side;

const FORMS: [Form; 4] = [Form::Wide, Form::Narrow, Form::Young, Form::Outside];

/// The faces of two segments at a node differ by no more than this share of the line, from round-off in a period.
const GAP: f64 = 1e-12;

/// Every kind with this index, in the order of their codes.
fn kinds(index: usize) -> [Kind; 9] {
    let ([left, right], ends) = (Side::BOTH.map(|side| Kind::Edge(index, side)), Side::BOTH.map(Kind::End));
    [
        Kind::Shock(index),
        Kind::Contact(index),
        left,
        right,
        Kind::Released,
        Kind::Interface,
        Kind::Piston(index),
        ends[0],
        ends[1],
    ]
}

pub(crate) fn write<const N: usize>(chain: &Chain<N>, out: &mut Vec<f64>) {
    for Segment { node, material, form, cells } in &chain.segments {
        let index = if let Kind::Piston(index) = node.kind { index } else { node.kind.field().unwrap_or(0) };
        let (kind, form) = (
            kinds(index).iter().position(|&kind| kind == node.kind),
            FORMS.iter().position(|own| own == form),
        );
        out.extend([node.id as f64, kind.unwrap_or(0) as f64, index as f64, node.speed]);
        out.extend([*material, form.unwrap_or(0), cells.len()].map(|count| count as f64));
        out.extend(cells.iter().flat_map(|cell| [cell.from, cell.to].into_iter().chain(cell.amount)));
    }
}

/// The chain that finite `numbers` stand for, if it covers the line with these materials and so many pistons.
pub(crate) fn read<const N: usize>(
    mut numbers: &[f64],
    channel: &Channel,
    is_material: &dyn Fn(usize) -> bool,
    pistons: usize,
) -> Option<Chain<N>> {
    let mut chain = Chain { segments: Vec::new() };
    while let Some((&[id, kind, index, speed, material, form, count], rest)) = numbers.split_first_chunk() {
        let kind = *kinds(index as usize).get(kind as usize)?;
        let (own, rest) = rest.split_at_checked((count as usize).checked_mul(N + 2)?)?;
        let cells = own
            .chunks(N + 2)
            .map(|cell| Cell::new(cell[0], cell[1], std::array::from_fn(|v| cell[2 + v])))
            .collect();
        let is_known = kind.field().is_none_or(|field| field < N)
            && !matches!(kind, Kind::Piston(index) if index >= pistons);
        (is_known && is_material(material as usize) && !own.is_empty()).then_some(())?;
        let node = Node { speed, ..Node::new(id as u64, kind) };
        chain.segments.push(Segment {
            node,
            material: material as usize,
            form: *FORMS.get(form as usize)?,
            cells,
        });
        numbers = rest;
    }
    (numbers.is_empty() && chain.len() > 0 && covers(&chain, channel)).then_some(chain)
}

fn covers<const N: usize>(chain: &Chain<N>, channel: &Channel) -> bool {
    let (length, count) =
        (channel.length(), |form: Form| chain.segments.iter().filter(|own| own.form == form).count());
    let is_sound = |i: usize| {
        let (segment, kinds) = (&chain.segments[i], [chain.node(i).kind, chain.node(chain.next(i)).kind]);
        let (cells, end, next) = (&segment.cells, segment.end(Side::Right), chain.x(chain.next(i)));
        let is_joined = (next + channel.periods(next, end) - end).abs() <= GAP * length;
        let has_ends = [kinds[0] == Kind::End(Side::Right), kinds[1] == Kind::End(Side::Left)];
        let is_ordered =
            cells.iter().all(|cell| cell.width() >= -SLIVER && cell.from.abs() <= 3.0 * length + 3.0);
        is_ordered
            && has_ends == [segment.form == Form::Outside; 2]
            && match segment.form {
                Form::Outside => !channel.is_periodic && cells.len() == 1 && end == length && next == 0.0,
                Form::Wide => {
                    let is_whole =
                        cells.len() == 2 && cells[0].to.fract() == 0.0 && cells[1].from.fract() == 0.0;
                    let is_bare = |side: Side| {
                        matches!(kinds[side as usize], Kind::End(_))
                            || chain.len() == 1
                            || !segment.is_bare(side)
                    };
                    is_joined && is_whole && !segment.run().is_empty() && Side::BOTH.into_iter().all(is_bare)
                }
                Form::Narrow | Form::Young => {
                    is_joined && cells.windows(2).all(|pair| pair[0].to == pair[1].from)
                }
            }
    };
    (0..chain.len()).all(is_sound)
        && count(Form::Outside) == usize::from(!channel.is_periodic)
        && count(Form::Young) + count(Form::Outside) < chain.len()
        && (chain.segments.iter().map(Segment::width).sum::<f64>() - length).abs() < 0.5
}
