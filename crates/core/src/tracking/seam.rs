//! Where the cells of the grid meet a cap. The grid's scheme gives the flux there, from ghosts that continue the cap.

use super::chain::{Chain, Segment};
use super::mesh::{FEWEST, grid_cell};
use super::setting::{Books, Cause, Setting, Trouble};
use super::survey::Rows;
use crate::line::GHOSTS;
use crate::math::array::Each;
use crate::math::real::{add_scaled, difference};
use crate::wave::Side;

/// The averages beyond one end of a segment's cells of the grid, from the nearest on, as they were at the step's start.
pub(crate) fn ghosts<const N: usize>(
    segment: &Segment<N>,
    setting: &Setting<N>,
    side: Side,
) -> [[f64; N]; GHOSTS] {
    let (cap, fluid) = (segment.last(side), &setting.fluids[segment.material]);
    let (mut last, mut goes_on) = (fluid.conserved(&cap.mean), true);
    std::array::from_fn(|layer| {
        let centre = cap.face(side.other()) + side.sign() * (layer as f64 + 0.5);
        let average =
            cap.average_over(setting.channel, fluid, centre - 0.5, centre + 0.5).filter(|_| goes_on);
        (last, goes_on) = (average.unwrap_or(last), average.is_some());
        last
    })
}

/// Gives a cap the `flux` through its seam for `dt`. That is balanced for the cell of the grid, which had the `rows`.
pub(crate) fn pass<const N: usize>(
    (chain, i): (&mut Chain<N>, usize),
    setting: &Setting<N>,
    side: Side,
    (flux, dt): (&[f64; N], f64),
    rows: &Rows<N>,
) {
    let (front, segment) = (chain.node(side.pick(i, chain.next(i))).speed, &mut chain.segments[i]);
    let (channel, fluid, run, mut flux) =
        (setting.channel, &setting.fluids[segment.material], segment.run(), *flux);
    let inner = grid_cell(setting, segment.material, rows, side.pick(run.start, run.end - 1));
    let cap = segment.last_mut(side);
    if channel.forcing.has_geometry() {
        let x = inner.face(side);
        let rests = [&inner, &*cap].map(|cell| fluid.rest_flux(&cell.level(channel, fluid, x)));
        flux = add_scaled(&flux, channel.area(x), &difference(&rests[0], &rests[1]));
    }
    cap.amount = add_scaled(&cap.amount, side.sign() * dt, &flux);
    if channel.forcing.has_datum() && cap.shape.is_none() {
        // A film on uneven ground has mostly the errors of the forces for its momentum, and no wave makes it faster than this.
        let waves = [&inner.mean, &cap.mean].map(|q| fluid.fastest(q) + fluid.sound(q));
        let most = (waves[0].max(waves[1]).max(front.abs()) * cap.amount[fluid.density]).abs();
        cap.amount[fluid.velocity] = cap.amount[fluid.velocity].min(most).max(-most);
    }
}

/// Ends a step of `dt` whose seams have been passed: lets the source act where it has not, and checks every cell.
/// Returns the speed of the fastest wave in a cap, and raises each material's `peaks` in density.
pub(crate) fn finish<const N: usize>(
    chain: &mut Chain<N>,
    setting: &Setting<N>,
    dt: f64,
    (books, peaks): (&mut Books<N>, &mut [f64]),
) -> Result<f64, Trouble> {
    let (channel, mut fastest) = (setting.channel, 0.0_f64);
    for segment in &mut chain.segments {
        let (fluid, is_moving) = (&setting.fluids[segment.material], segment.is_moving());
        for cell in segment.cells.iter_mut().filter(|cell| cell.width() > 0.0) {
            if cell.is_cautious {
                cell.brake(channel, fluid);
            }
            let mut u = cell.average(channel);
            if let Some(source) = &channel.forcing.source
                && fluid.state(&u).is_some_and(|q| cell.is_cautious || fluid.is_empty(&q))
            {
                let next = fluid.relaxed(source, &fluid.cutoffs, (channel.index(cell.centre()), dt), &u);
                let added = difference(&next, &u).each(|change| change * channel.volume(cell.from, cell.to));
                (cell.amount, u) = (add_scaled(&cell.amount, 1.0, &added), next);
                books.gain(segment.material, 1.0, &added);
            }
            if !is_moving {
                fastest = fastest
                    .max(fluid.fastest(&fluid.state(&u).ok_or(Cause::Inadmissible.at(cell.centre()))?));
                peaks[segment.material] = peaks[segment.material].max(u[fluid.density]);
            }
        }
    }
    Ok(fastest)
}

/// The fastest front of a surveyed chain, or wave in a cap, as the CFL condition of the grid counts it. The waves
/// between fronts limit only their substeps.
pub(crate) fn fastest<const N: usize>(chain: &Chain<N>, setting: &Setting<N>) -> f64 {
    let (channel, mut fastest) = (setting.channel, 0.0_f64);
    for i in (0..chain.len()).filter(|&i| chain.is_active(i)) {
        let node = chain.node(i);
        fastest = fastest.max(node.speed.abs());
        for (side, segment) in Side::BOTH.into_iter().zip(chain.around(i)) {
            let (fluid, cell) = (&setting.fluids[segment.material], segment.last(side.other()));
            if segment.width() >= FEWEST {
                let factor = channel.forcing.cfl_factor(channel.index(cell.centre()));
                fastest = fastest
                    .max(factor * fluid.fastest(&cell.mean))
                    .max(fluid.fastest(&node.sides[side as usize]));
            }
        }
    }
    fastest
}
