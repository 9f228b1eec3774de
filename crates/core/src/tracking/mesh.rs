//! Which cells a segment has. Cells merge by their sums, and split by their polynomials.

use super::chain::{Cell, Chain, Form, Kind, Node, Segment};
use super::collision::{FAN_CELLS, FINEST};
use super::fit::QUARTIC;
use super::setting::Setting;
use super::survey::Rows;
use crate::math::array::Each;
use crate::math::lanes::Lanes;
use crate::math::real::add_scaled;
use crate::wave::Side;
use std::ops::Range;

/// A segment stays wide with so many cells of the grid, which fill every stencil. It takes one more to become so.
pub(super) const FEWEST: f64 = 5.0;

/// A cap is at least one cell wide, so that no wave from its front reaches the grid in a step, and this wide after it.
const LEFT_OVER: f64 = 0.5;

/// A narrow segment gets enough cells for a quartic, as far as each is then this share of a cell of the grid.
const REFINED: f64 = 0.25;

/// Its cells are made anew when one leaves these shares of the width that they should have. Neither is a ratio of
/// small counts, which round-off would decide.
const WIDTHS: Range<f64> = 0.65..1.47;

/// The number of cells for a narrow segment of this `width`.
fn cell_count(width: f64) -> usize {
    ((width / REFINED) as usize).clamp(1, QUARTIC).max(width as usize)
}

/// The faces between so many equal cells.
fn equal_faces(from: f64, to: f64, count: usize) -> Vec<f64> {
    (0..=count).map(|n| if n == count { to } else { from + (to - from) * n as f64 / count as f64 }).collect()
}

/// The caps of a segment between two `nodes`, if it has room for cells of the grid. A `crowded` node may collide, and
/// so change its speed.
fn caps<const N: usize>(
    setting: &Setting<N>,
    [from, to]: [f64; 2],
    nodes: [(&Node<N>, bool); 2],
    was_wide: bool,
) -> Option<Vec<Cell<N>>> {
    let [left, right] = Side::BOTH.map(|side| match nodes[side as usize] {
        (Node { kind: Kind::End(_), is_due: false, .. }, _) => 0.0,
        (node, is_crowded) if is_crowded || node.is_due => LEFT_OVER + 1.0,
        (node, _) => (LEFT_OVER + (-side.sign() * node.speed * setting.stride).min(1.0)).max(1.0),
    });
    let (first, last) = ((from + left).ceil(), (to - right).floor());
    let is_whole = left == 0.0 && right == 0.0;
    (is_whole || last - first >= FEWEST + if was_wide { 0.0 } else { 1.0 })
        .then(|| vec![Cell::new(from, first, [0.0; N]), Cell::new(last, to, [0.0; N])])
}

/// A segment with cells that are yet to be filled.
pub(crate) fn lay_out<const N: usize>(
    setting: &Setting<N>,
    span: [f64; 2],
    nodes: [&Node<N>; 2],
    material: usize,
) -> Segment<N> {
    let (form, cells) = match caps(setting, span, nodes.map(|node| (node, true)), false) {
        Some(caps) => (Form::Wide, caps),
        None => {
            let faces = equal_faces(span[0], span[1], cell_count(span[1] - span[0]));
            (Form::Narrow, faces.windows(2).map(|pair| Cell::new(pair[0], pair[1], [0.0; N])).collect())
        }
    };
    Segment { node: *nodes[0], material, form, cells }
}

/// Gives equal cells to the narrow segments of a surveyed chain that need them.
pub(super) fn remesh<const N: usize>(chain: &mut Chain<N>, setting: &Setting<N>) -> bool {
    let mut has_changed = false;
    for segment in
        chain.segments.iter_mut().filter(|segment| segment.form == Form::Narrow && segment.width() > 0.0)
    {
        let (count, fluid) = (cell_count(segment.width()), &setting.fluids[segment.material]);
        // It keeps more cells than it would be given while they are not too narrow.
        let kept = segment.cells.len().min((segment.width() / (WIDTHS.start * FINEST)) as usize).max(count);
        let is_fit = |cell: &Cell<N>| WIDTHS.contains(&(cell.width() * kept as f64 / segment.width()));
        if segment.cells.len() >= count.min(QUARTIC)
            && segment.cells.len() <= kept
            && segment.cells.iter().all(is_fit)
        {
            continue;
        }
        let count = if segment.cells.len() > FAN_CELLS { kept.min(FAN_CELLS).max(count) } else { count };
        let faces = equal_faces(segment.end(Side::Left), segment.end(Side::Right), count);
        let mut cells: Vec<_> = faces.windows(2).map(|pair| Cell::new(pair[0], pair[1], [0.0; N])).collect();
        for old in &segment.cells {
            for part in old.split(
                setting.channel,
                fluid,
                faces.iter().copied().filter(|&x| old.from < x && x < old.to),
            ) {
                let cell = &mut cells[faces[1..count].partition_point(|&x| x <= part.from)];
                (cell.amount, cell.mean) = (add_scaled(&cell.amount, 1.0, &part.amount), old.mean);
            }
        }
        (segment.cells, has_changed) = (cells, true);
    }
    has_changed
}

/// Joins the segments around released faces, and fits each to the grid for the next step. The chain is surveyed.
pub(super) fn regrid<const N: usize>(chain: &mut Chain<N>, setting: &Setting<N>, rows: &mut Rows<N>) -> bool {
    let channel = setting.channel;
    if chain.plain_material().is_some() {
        return false;
    }
    let Some(start) = chain.segments.iter().position(|segment| segment.node.kind != Kind::Released) else {
        let (material, unbounded) = (chain.segments[0].material, [f64::NEG_INFINITY, f64::INFINITY]);
        distribute(&chain.segments, setting, &mut unbounded.map(|x| Cell::new(x, x, [0.0; N])), rows);
        *chain = Chain::plain(channel, material);
        return true;
    };
    chain.segments.rotate_left(start);
    // Whether each neighbour moved before any was changed, so that the order does not matter.
    let (first_moved, mut last_moved) =
        (chain.segments[0].is_moving(), chain.segments[chain.len() - 1].is_moving());
    let (mut has_changed, mut i) = (false, 0);
    while i < chain.len() {
        let end = (i + 1..chain.len()).find(|&n| chain.node(n).kind != Kind::Released).unwrap_or(chain.len());
        let is_alone = end == i + 1;
        let before = std::mem::replace(&mut last_moved, chain.segments[end - 1].is_moving());
        let after = chain.segments.get(end).map_or(first_moved, Segment::is_moving);
        if is_alone && matches!(chain.segments[i].form, Form::Young | Form::Outside) {
            i += 1;
            continue;
        }
        let mut reached = channel.wrapped(chain.x(i));
        for segment in &mut chain.segments[i..end] {
            let periods = channel.periods(segment.end(Side::Left), reached);
            segment.cells.iter_mut().for_each(|cell| cell.shift(periods));
            (reached, has_changed) = (segment.end(Side::Right), has_changed || periods != 0.0);
        }
        let (parts, next) = (&chain.segments[i..end], &chain.segments[end % chain.len()]);
        let nodes = [(&parts[0].node, before), (&next.node, after)];
        let was_wide = parts.iter().any(|part| part.form == Form::Wide);
        let replacement = match caps(setting, [chain.x(i), reached], nodes, was_wide) {
            Some(caps)
                if is_alone && was_wide && parts[0].run() == (caps[0].to as i64..caps[1].from as i64) =>
            {
                None
            }
            Some(mut caps) => {
                distribute(parts, setting, &mut caps, rows);
                Some((Form::Wide, caps))
            }
            None if is_alone && !was_wide => None,
            None => Some((Form::Narrow, every_cell(parts, setting, rows))),
        };
        if let Some((form, cells)) = replacement {
            let joined = Segment { node: parts[0].node, material: parts[0].material, form, cells };
            chain.segments.splice(i..end, [joined]);
            has_changed = true;
        }
        i += 1;
    }
    has_changed
}

/// A cell of the grid as one that could move.
pub(super) fn grid_cell<const N: usize>(
    setting: &Setting<N>,
    material: usize,
    rows: &Rows<N>,
    cell: i64,
) -> Cell<N> {
    let (from, index) = (cell as f64, setting.channel.index(cell as f64 + 0.5));
    let (u, station) = (0.0.load_each(rows, index), setting.channel.forcing.cell_station(index));
    let mut cell = Cell::new(from, from + 1.0, u.each(|value| value * station.area));
    (cell.mean, cell.floor) = (setting.fluids[material].reported(&u), station.datum);
    cell
}

fn is_void<const N: usize>(cell: &Cell<N>) -> bool {
    cell.width() == 0.0 && cell.amount == [0.0; N]
}

/// The cells of these segments in order, with those of the grid.
fn every_cell<const N: usize>(parts: &[Segment<N>], setting: &Setting<N>, rows: &Rows<N>) -> Vec<Cell<N>> {
    let mut cells = Vec::new();
    for part in parts {
        let run = part.run().map(|cell| grid_cell(setting, part.material, rows, cell));
        let own = part.cells[..1].iter().cloned().chain(run).chain(part.cells[1..].iter().cloned());
        cells.extend(own.filter(|cell| !is_void(cell)));
    }
    if cells.is_empty() { parts[0].cells[..1].to_vec() } else { cells }
}

/// Shares what these segments hold among two `caps` and the cells of the grid between them.
fn distribute<const N: usize>(
    parts: &[Segment<N>],
    setting: &Setting<N>,
    caps: &mut [Cell<N>],
    rows: &mut Rows<N>,
) {
    let (channel, first, last, mut landed) = (setting.channel, caps[0].to, caps[1].from, Vec::new());
    let mut take = |cell: &Cell<N>, mean: &[f64; N]| {
        if cell.from >= first && cell.to <= last {
            landed.push((channel.index(cell.centre()), cell.amount));
        } else {
            let cap = &mut caps[usize::from(cell.from >= first)];
            (cap.amount, cap.mean) = (add_scaled(&cap.amount, 1.0, &cell.amount), *mean);
        }
    };
    for part in parts {
        for cell in part.cells.iter().filter(|cell| !is_void(cell)) {
            if cell.to <= first || cell.from >= last {
                take(cell, &cell.mean);
            } else {
                cell.split_on_grid(channel, &setting.fluids[part.material])
                    .iter()
                    .for_each(|piece| take(piece, &cell.mean));
            }
        }
        let run = part.run();
        for cell in (run.start..run.end.min(first as i64)).chain(run.start.max(last as i64)..run.end) {
            let cell = grid_cell(setting, part.material, rows, cell);
            take(&cell, &cell.mean);
        }
    }
    landed.iter().for_each(|&(index, _)| f64::store_each(&[0.0; N], rows, index));
    for (index, amount) in landed {
        (0..N).for_each(|v| rows[v][index] += amount[v] / channel.forcing.mean_area(index));
    }
}
