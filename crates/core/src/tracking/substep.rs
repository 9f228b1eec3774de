//! One substep of a cluster: its fronts, the faces between them, and its cells.

use super::balance::{self, update};
use super::chain::{Cell, Chain, Form, Segment};
use super::collision::{FINEST, SLIVER};
use super::meeting::face_flux;
use super::path::{Passage, follow};
use super::setting::{Books, Cause, Setting, Trouble};
use crate::math::array::Each;
use crate::math::quadrature::RADAU_NODES;
use crate::math::real::{add_scaled, difference};
use crate::riemann::pattern::Pattern;
use crate::wave::Side;

/// A cap that is narrower than this share of a cell has been outrun.
const NARROWEST_CAP: f64 = 0.25;

/// The round-off in a position would compress a liquid enough to show in its pressure. So a cap, or a moving cell, whose
/// bulk modulus is so many times its pressure keeps its density instead, at the cost of round-off in its mass.
const STIFF: [f64; 2] = [30.0, 1e3];

pub(super) fn substep<const N: usize>(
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
    for (segment, widths) in chain.segments.iter_mut().zip(&widths) {
        let (fluid, stiff) = (&setting.fluids[segment.material], STIFF[usize::from(segment.is_moving())]);
        for (cell, &width) in segment.cells.iter_mut().zip(widths).filter(|pair| *pair.1 > SLIVER) {
            if fluid.pressure.is_some_and(|p| fluid.scales(&cell.mean)[p] > stiff * cell.mean[p].abs()) {
                cell.amount =
                    cell.amount.each(|amount| amount + amount * ((cell.to - cell.from - width) / width));
            }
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
