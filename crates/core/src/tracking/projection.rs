//! What users see of a surveyed chain: the cells of the grid that it covers, and its fronts.

use super::chain::{Chain, Form, Kind, Segment};
use super::channel::Channel;
use super::fluid::Fluid;
use crate::front::{Front, FrontKind};
use crate::math::array::Each;
use crate::math::real::add_scaled;
use crate::wave::Side;
use std::collections::BTreeMap;

/// What lies in one cell of the grid between two barriers.
struct Part<const N: usize> {
    body: usize,
    material: usize,
    volume: f64,
    amount: [f64; N],
    /// The state of a cell that it comes from, should it be too small to have its own.
    near: [f64; N],
}

/// For each cell of the grid that has no average of its own, its primitive state and the material that fills most of it.
pub(crate) fn cut_cells<const N: usize>(
    chain: &Chain<N>,
    channel: &Channel,
    fluids: &[Fluid<N>],
) -> BTreeMap<usize, ([f64; N], usize)> {
    let (mut parts, mut body) = (BTreeMap::<usize, Vec<Part<N>>>::new(), 0);
    let start = chain.segments.iter().position(|segment| segment.node.kind.is_barrier()).unwrap_or(0);
    for segment in chain.segments[start..].iter().chain(&chain.segments[..start]) {
        body += usize::from(segment.node.kind.is_barrier());
        for cell in segment.cells.iter().filter(|cell| cell.width() > 0.0) {
            for piece in cell.split_on_grid(channel, &fluids[segment.material]) {
                let (own, volume) = (
                    parts.entry(channel.cell(piece.centre())).or_default(),
                    channel.volume(piece.from, piece.to),
                );
                match own.iter_mut().find(|part| part.body == body) {
                    Some(part) => {
                        (part.volume, part.amount) =
                            (part.volume + volume, add_scaled(&part.amount, 1.0, &piece.amount))
                    }
                    None => own.push(Part {
                        body,
                        material: segment.material,
                        volume,
                        amount: piece.amount,
                        near: cell.mean,
                    }),
                }
            }
        }
    }
    let blend = |parts: Vec<Part<N>>| {
        let share = |material: usize| {
            parts.iter().filter(|part| part.material == material).map(|part| part.volume).sum::<f64>()
        };
        let most =
            parts.iter().map(|part| part.material).rev().max_by(|&a, &b| share(a).total_cmp(&share(b)));
        let (volume, mut q) = (parts.iter().map(|part| part.volume).sum::<f64>(), [0.0; N]);
        for part in &parts {
            let own = fluids[part.material]
                .state(&part.amount.each(|amount| amount / part.volume))
                .unwrap_or(part.near);
            q = add_scaled(&q, if volume > 0.0 { part.volume / volume } else { 1.0 }, &own);
        }
        (q, most.unwrap_or(0))
    };
    parts.into_iter().map(|(cell, parts)| (cell, blend(parts))).collect()
}

/// The segment at the user's position `x`, and that position in its own terms.
pub(crate) fn locate<'a, const N: usize>(
    chain: &'a Chain<N>,
    channel: &Channel,
    x: f64,
) -> (&'a Segment<N>, f64) {
    let x = channel.grid.index_of(x).clamp(0.0, channel.length());
    let place = |segment: &'a Segment<N>| {
        let [from, to] = Side::BOTH.map(|side| segment.end(side));
        let x = x + channel.periods(x, 0.5 * (from + to));
        (
            segment,
            x,
            if segment.form == Form::Outside || from == to { f64::INFINITY } else { (from - x).max(x - to) },
        )
    };
    let nearest = chain.segments.iter().map(place).min_by(|a, b| a.2.total_cmp(&b.2));
    nearest.map_or((&chain.segments[0], x), |nearest| (nearest.0, nearest.1))
}

/// The primitive state at the user's position `x`, unless that lies between the centres of whole cells of the grid.
pub(crate) fn near_front<const N: usize>(
    chain: &Chain<N>,
    channel: &Channel,
    fluids: &[Fluid<N>],
    x: f64,
) -> Option<[f64; N]> {
    let (segment, x) = locate(chain, channel, x);
    let cell = segment.cells.iter().filter(|cell| cell.width() > 0.0).find(|cell| {
        let margin = if segment.form == Form::Wide { 0.5 } else { 0.0 };
        (cell.from - margin..=cell.to + margin).contains(&x)
    })?;
    let fluid = &fluids[segment.material];
    Some(cell.average_over(channel, fluid, x, x).map_or(cell.mean, |u| fluid.reported(&u)))
}

/// The fronts from left to right. Without `waves`, only the interfaces and the pistons.
pub(crate) fn fronts<const N: usize>(chain: &Chain<N>, channel: &Channel, waves: bool) -> Vec<Front> {
    let front = |i: usize| {
        let node = chain.node(i);
        let kind = match node.kind {
            Kind::Interface => FrontKind::Interface,
            Kind::Piston(_) => FrontKind::Piston,
            Kind::Shock(_) if waves => FrontKind::Shock,
            Kind::Contact(_) if waves => FrontKind::Contact,
            Kind::Edge(..) if waves => FrontKind::FanEdge,
            _ => return None,
        };
        // Adding zero turns -0 into 0.
        let [left, right] = node.sides.map(|q| q.each(|value| value + 0.0).to_vec());
        let (x, materials) =
            (channel.grid.at(channel.wrapped(chain.x(i))), chain.around(i).map(|segment| segment.material));
        Some(Front { id: node.id, kind, x, speed: node.speed + 0.0, left, right, materials })
    };
    let mut fronts: Vec<Front> = (0..chain.len()).filter_map(front).collect();
    fronts.sort_by(|a, b| a.x.total_cmp(&b.x));
    fronts
}
