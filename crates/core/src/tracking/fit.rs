//! A limited quartic in a cell whose neighbours differ in width, or that has a front for a neighbour.
//!
//! Each characteristic field has its own stencil, and none crosses a front. A field that leaves a front takes its
//! value and slope there as two of its data. From cells alone it would be weakly unstable.
//!
//! A quartic also amplifies short waves as they reflect, by more than a few cells damp them. So in a short segment
//! between two fronts that reflect, sound takes parabolas, and a line in the cell where it meets a front.

use super::channel::Channel;
use super::flow::Cell;
use super::fluid::Fluid;
use crate::grp::Taylor;
use crate::math::array::{Each, tabulate};
use crate::math::linear::{combination, dot, relative_size, solve, unit};
use crate::math::real::{add_scaled, difference, minmod, ramp, shifted};
use crate::wave::Side;

/// The quartic fades to a limited line as its third and fourth differences grow between these shares of the first
/// and second. A sine with seven cells to a wave has 0.8, and a jump 1.8 or more.
const ROUGH: [f64; 2] = [0.8, 1.6];

/// Differences count as smooth below this share of the largest of any field, and this share of the scales.
const COUPLING: f64 = 0.5;
const NOISE: f64 = 1e-3;

/// Differences below this share of the scales are round-off.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;

/// How often a polynomial that cannot be believed is halved before the cell is left level.
const HALVINGS: usize = 3;

/// The cells that fix a quartic.
pub(super) const QUARTIC: usize = 5;

/// The conserved mean of a cell.
#[derive(Clone, Copy)]
pub(super) struct Sample<const N: usize> {
    pub from: f64,
    pub to: f64,
    pub average: [f64; N],
}

/// What a front tells the cells on one side, in conserved variables.
#[derive(Clone, Copy)]
pub(super) struct Datum<const N: usize> {
    pub value: [f64; N],
    pub slope: Option<[f64; N]>,
    /// For each field, whether it takes nothing, the value, or the slope too.
    pub counts: [usize; N],
}

/// A condition on the polynomial less the cell's mean, with its right-hand side for each field.
#[derive(Clone, Copy)]
struct Condition<const N: usize> {
    /// What each power from the first contributes.
    row: [f64; 4],
    amplitudes: [f64; N],
    /// The interval that it is about.
    span: [f64; 2],
    is_slope: bool,
}

/// The conditions from four places before a cell to four after it. Beyond a segment's end come a front's value and slope.
type Stencil<const N: usize> = [Option<Condition<N>>; 9];
const OWN: usize = 4;

/// Gives its shape to the `cell`, which is sample `own` of a segment with these `data` at its ends. In one that
/// `echoes`, sound has a lower order.
pub(super) fn fit<const N: usize>(
    (channel, fluid): (&Channel, &Fluid<N>),
    cell: &mut Cell<N>,
    (samples, own): (&[Sample<N>], usize),
    data: [Option<&Datum<N>>; 2],
    echoes: bool,
) {
    let (q, average, origin, width) = (cell.mean, samples[own].average, cell.centre(), cell.width());
    let (basis, scales) = (fluid.basis(&q), fluid.scales(&q));
    let split: [[f64; N]; N] = tabulate(|v| combination(&basis.split, &fluid.primitive_change(&q, &unit(v))));
    // The amplitude of a wave as large as the state.
    let units = basis.combine.each(|vector| relative_size(&vector, &scales).recip());

    // 1. The conditions, in units of the cell's width.
    let scaled = |moments: [f64; 5]| tabulate::<f64, 4>(|p| moments[p + 1] / width.powi(p as i32 + 1));
    let centre = scaled(channel.moments(cell.from, cell.to, origin));
    let mean_over = |from: f64, to: f64, u: &[f64; N]| Condition {
        row: difference(&scaled(channel.moments(from, to, origin)), &centre),
        amplitudes: combination(&split, &difference(u, &average)),
        span: [from, to].each(|x| (x - origin) / width),
        is_slope: false,
    };
    let mut stencil: Stencil<N> = [None; 9];
    let reach = if own < 2 || own + 2 >= samples.len() { 4 } else { 2 };
    for i in own.saturating_sub(reach)..samples.len().min(own + reach + 1) {
        stencil[OWN + i - own] = Some(mean_over(samples[i].from, samples[i].to, &samples[i].average));
    }
    let cells = [OWN.saturating_sub(own.min(reach)), OWN + (samples.len() - 1 - own).min(reach)];
    let mut bounds = [cells; N];
    for side in Side::BOTH {
        let (end, apart) = (side as usize, side.pick(own, samples.len() - 1 - own));
        let Some(datum) = data[end].filter(|_| apart < 2 && !echoes) else { continue };
        let x = side.pick(samples[0].from, samples[samples.len() - 1].to);
        let (value, place) =
            (mean_over(x, x, &datum.value), |n: usize| side.pick(cells[0] - n, cells[1] + n));
        stencil[place(1)] = Some(value);
        stencil[place(2)] = datum.slope.map(|slope| Condition {
            row: tabulate(|p| (p + 1) as f64 * value.span[0].powi(p as i32)),
            amplitudes: combination(&split, &slope).each(|amplitude| amplitude * width),
            is_slope: true,
            ..value
        });
        for k in 0..N {
            bounds[k][end] = place(datum.counts[k]);
        }
    }

    // 2. A polynomial for each field, limited.
    let is_still = |k: usize| stencil.iter().flatten().all(|c| c.amplitudes[k].abs() <= ROUND_OFF * units[k]);
    let free: [_; N] =
        std::array::from_fn(|k| (!is_still(k)).then(|| interpolate(&stencil, bounds[k], k, QUARTIC)));
    let strongest =
        (0..N).filter(|_| N > 1).filter_map(|k| Some(free[k]?.1[0] / units[k])).fold(0.0, f64::max);
    let mut shape: Taylor<f64, N, 5> = [[0.0; 5]; N];
    for k in 0..N {
        let Some((mut terms, [low, high])) = free[k] else { continue };
        if echoes && high.is_finite() && (2 * k + 1 != N || !fluid.is_contact[k]) {
            let is_last = own == if 2 * k < N { 0 } else { samples.len() - 1 };
            terms = interpolate(&stencil, bounds[k], k, if is_last { 2 } else { 3 }).0;
        }
        let smooth = low + units[k] * (NOISE + COUPLING * strongest);
        let share = if high.is_finite() { ramp(high / smooth, ROUGH[0], ROUGH[1]) } else { 1.0 };
        if share > 0.0 {
            let line = [limited_slope(&stencil, bounds[k], k), 0.0, 0.0, 0.0];
            terms = if share < 1.0 { add_scaled(&terms, share, &difference(&line, &terms)) } else { line };
        }
        let vector = fluid.conserved_change(&q, &basis.combine[k]);
        for v in 0..N {
            shape[v][0] -= vector[v] * dot(&terms, &centre);
            (0..4).for_each(|p| shape[v][p + 1] += vector[v] * terms[p] / width.powi(p as i32 + 1));
        }
    }

    // 3. As much of it as can be believed.
    cell.origin = origin;
    cell.shape = (0..HALVINGS).find_map(|halvings| {
        let mut scaled = shape.each(|terms| terms.each(|term| term * 0.5_f64.powi(halvings as i32)));
        (0..N).for_each(|v| scaled[v][0] += average[v]);
        cell.bears(fluid, &scaled).then_some(scaled)
    });
}

/// The terms that meet the most central `count` conditions within `bounds`, and the size of their low and their high
/// differences. Fewer than four conditions cannot show that they are smooth.
fn interpolate<const N: usize>(
    stencil: &Stencil<N>,
    [low, high]: [usize; 2],
    field: usize,
    count: usize,
) -> ([f64; 4], [f64; 2]) {
    let first = (OWN - count / 2).min((high + 1).saturating_sub(count)).max(low);
    let window = first..=high.min(first + count - 1);
    if window.end() - first < count.min(4) - 1 {
        return ([0.0; 4], [0.0, f64::INFINITY]);
    }
    let (mut rows, mut sides) = (tabulate::<_, 4>(unit), [0.0; 4]);
    let (mut span, mut cells) = ([-0.5_f64, 0.5_f64], 1.0);
    for (i, condition) in window.filter(|&i| i != OWN).filter_map(|i| stencil[i]).enumerate() {
        (rows[i], sides[i]) = (condition.row, condition.amplitudes[field]);
        span = [span[0].min(condition.span[0]), span[1].max(condition.span[1])];
        cells += f64::from(u8::from(condition.span[0] < condition.span[1]));
    }
    let terms = solve(rows, sides);
    let (central, width) = (
        shifted([0.0, terms[0], terms[1], terms[2], terms[3]], 0.5 * (span[0] + span[1])),
        (span[1] - span[0]) / cells,
    );
    let size = |power: i32, factorial: f64| (central[power as usize] * factorial * width.powi(power)).abs();
    (terms, [size(1, 1.0) + size(2, 2.0), size(3, 6.0) + size(4, 24.0)])
}

/// The lesser of the two slopes nearest to the cell.
fn limited_slope<const N: usize>(stencil: &Stencil<N>, [low, high]: [usize; 2], field: usize) -> f64 {
    let slope = |i: usize| {
        let (a, b) = (stencil[i]?, stencil[i + 1]?);
        Some(match [a, b].into_iter().find(|condition| condition.is_slope) {
            Some(given) => given.amplitudes[field],
            None => (b.amplitudes[field] - a.amplitudes[field]) / (b.row[0] - a.row[0]),
        })
    };
    let first = (OWN - 1).min(high.saturating_sub(2)).max(low);
    match (slope(first), slope(first + 1)) {
        (Some(a), Some(b)) if first + 2 <= high => minmod(a, b),
        _ => 0.0,
    }
}
