//! What a cell with moving faces gains in a substep.
//!
//! As on the grid, it subtracts the flux and the force of the state of rest that it holds.

use super::chain::{Cell, Chain, Kind};
use super::path::Passage;
use super::setting::{Books, Setting};
use crate::math::array::Each;
use crate::math::quadrature::{GAUSS_3, RADAU_NODES, RADAU_WEIGHTS};
use crate::math::real::{add_scaled, difference};
use crate::wave::Side;

/// Adds what passes the `faces` of a cell, and what the forcing gives. A face that is left out is a seam.
pub(super) fn update<const N: usize>(
    cell: &mut Cell<N>,
    (setting, material): (&Setting<N>, usize),
    faces: [Option<&Passage<N>>; 2],
    dt: f64,
    books: &mut Books<N>,
) {
    let (channel, fluid, mut gain) = (setting.channel, &setting.fluids[material], [0.0; N]);
    let position =
        |side: Side, j: usize| cell.face(side) + faces[side as usize].map_or(0.0, |face| face.moved[j]);
    for side in Side::BOTH {
        let Some(face) = faces[side as usize] else { continue };
        let mut passed = face.amounts[side.other() as usize];
        for j in (0..3).filter(|_| channel.forcing.has_geometry()) {
            passed = add_scaled(
                &passed,
                -face.weights[j],
                &fluid.rest_flux(&cell.level(channel, fluid, position(side, j))),
            );
        }
        gain = add_scaled(&gain, -side.sign(), &passed);
    }
    let has_force = channel.forcing.has_geometry() && cell.flow.is_some();
    let has_source = channel.forcing.source.is_some() && !setting.is_cautious && !fluid.is_empty(&cell.mean);
    let mut added = [0.0; N];
    for j in (0..3).filter(|_| has_force || has_source) {
        let (from, to, time) =
            (position(Side::Left, j), position(Side::Right, j), setting.now + RADAU_NODES[j] * dt);
        for (node, weight) in GAUSS_3 {
            let x = from + node * (to - from);
            let q = cell.state(cell.flow.as_ref(), (channel, fluid), x, time);
            let weight = weight * (to - from) * channel.area(x) * RADAU_WEIGHTS[j] * dt;
            channel.with_site(x, time, |site| {
                if has_force {
                    let [own, rest] =
                        [q, cell.level(channel, fluid, x)].each(|q| fluid.force(&q, &[0.0; N], site));
                    gain = add_scaled(&gain, weight, &difference(&own, &rest));
                }
                if has_source && !fluid.is_empty(&q) {
                    added = add_scaled(&added, weight, &fluid.source(&q, site));
                }
            });
        }
    }
    cell.amount = add_scaled(&cell.amount, 1.0, &add_scaled(&gain, 1.0, &added));
    if has_source {
        books.gain(material, 1.0, &added);
    }
}

/// Books what node `i` brings into the fluid, if it is a barrier.
pub(super) fn book<const N: usize>(
    chain: &Chain<N>,
    setting: &Setting<N>,
    i: usize,
    passage: &Passage<N>,
    books: &mut Books<N>,
) {
    let materials = chain.around(i).map(|segment| segment.material);
    match chain.node(i).kind {
        Kind::End(end) => books.gain(materials[0], -end.sign(), &passage.amounts[0]),
        Kind::Piston(_) => {
            for side in Side::BOTH {
                books.gain(materials[side as usize], side.sign(), &passage.amounts[side as usize]);
            }
            let energy = setting.fluids[materials[0]].pressure;
            books.work +=
                energy.map_or(0.0, |energy| passage.amounts[1][energy] - passage.amounts[0][energy]);
        }
        // The vacuum of a stiffened fluid holds an energy of its own.
        Kind::Interface => {
            books.gain(materials[1], 1.0, &difference(&passage.amounts[1], &passage.amounts[0]))
        }
        _ => {}
    }
}
