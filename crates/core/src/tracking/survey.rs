//! From the amounts in the cells to their polynomials, and to each front's speed and sides.

use super::chain::{Chain, Form, Kind, Segment};
use super::fit::{Datum, Sample, fit};
use super::instant;
use super::setting::{Cause, Setting, Trouble};
use crate::math::lanes::Lanes;

/// Between fronts that reflect, fewer cells than these do not damp what [quartics](super::fit) amplify.
const ECHOING: f64 = 32.0;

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
        let found = instant::update(chain, setting, group, (rows.is_some(), memories), &mut lost)?;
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
