//! A function inside one cell: a quartic, and what a quartic cannot show.

use crate::grid::Grid;
use crate::math::linear::dot;
use crate::math::mean::{Averager, Mean};
use crate::math::quadrature::{CELL_MOMENTS, LOBATTO_5, inner_nodes};
use crate::math::real::horner;
use crate::math::sparse::{Sparse, store};

/// A quartic is of no use if it misses a value by this share of the function's range in the cell.
const MISSED: f64 = 0.25;

/// High terms below this share of the value are its round-off.
const ROUND_OFF: f64 = 1e-12;

/// Picks the value that hinders the flow more, if the function is an area or a bed.
pub(super) type Obstacle = Option<fn(f64, f64) -> f64>;

pub(super) struct CellFit {
    /// About the centre, in units of one cell. Its mean is the function's.
    pub quartic: [f64; 5],
    /// If the cell is taken as level, the values at its two faces. They must hinder the flow at least as much.
    pub sills: Option<[f64; 2]>,
    /// The offset and the value of a crest or throat inside it, which the quartic may cut off.
    pub crest: Option<(f64, f64)>,
}

impl CellFit {
    /// The quartic through five values, unless the cell has a break or they suggest one.
    #[inline(always)]
    pub(super) fn of<E>(
        f: &impl Fn(f64) -> Result<f64, E>,
        obstacle: Obstacle,
        (averager, sparse): (&mut Averager, &mut Sparse),
        grid: &Grid,
        cell: usize,
    ) -> Result<Self, E> {
        let smooth = |values| Self { quartic: quartic_through(values), sills: None, crest: None };
        if let Some(values) = sparse
            .at(cell, &mut |cell, out| store(at_nodes(f, grid, cell), out))
            .and_then(<[f64]>::first_chunk)
        {
            return Ok(smooth(values));
        }
        let values = at_nodes(f, grid, cell)?;
        let fit = smooth(&values);
        // A step between two nodes gives high terms that are larger than itself.
        let range = values.iter().fold(0.0, |range: f64, value| range.max((value - values[2]).abs()));
        let is_wild = fit.quartic[3].abs() + fit.quartic[4].abs() > 2.0 * range + ROUND_OFF * values[2].abs();
        if is_wild || averager.is_broken(grid.face(cell), grid.face(cell + 1)) {
            return Self::examined(f, obstacle, averager, grid, cell);
        }
        Ok(fit)
    }

    /// Where the function has a step, a thin levee or an orifice, the cell is level at its mean, and
    /// the crest or throat moves to the nearer face.
    pub(super) fn examined<E>(
        f: &dyn Fn(f64) -> Result<f64, E>,
        obstacle: Obstacle,
        averager: &mut Averager,
        grid: &Grid,
        cell: usize,
    ) -> Result<Self, E> {
        let (values, obstacle) = (at_nodes(&f, grid, cell)?, obstacle.unwrap_or(|first, _| first));
        let mut quartic = quartic_through(&values);
        let (mut mean, mut miss, mut range) = (Mean::EMPTY, 0.0_f64, [values[0]; 2]);
        let mut crest = (obstacle(values[0], values[4]), None);
        averager.add(&mut mean, (grid.face(cell), grid.face(cell + 1)), &mut |x| {
            let (value, offset) = (f(x)?, (x - grid.centre(cell)) / grid.spacing());
            miss = miss.max((value - horner(&quartic, offset)).abs());
            range = [range[0].min(value), range[1].max(value)];
            if obstacle(crest.0, value) != crest.0 {
                crest = (value, Some(offset));
            }
            Ok(([value], 1.0))
        })?;
        let ([mean], range) = (mean.value, range[1] - range[0]);
        let crest = crest.1.map(|offset| (offset, crest.0));
        if miss <= MISSED * range {
            quartic[0] += mean - dot(&quartic, &CELL_MOMENTS);
            return Ok(Self { quartic, sills: None, crest });
        }
        Ok(Self { quartic: [mean, 0.0, 0.0, 0.0, 0.0], sills: Some([values[0], values[4]]), crest })
    }
}

#[inline(always)]
fn at_nodes<E>(f: &impl Fn(f64) -> Result<f64, E>, grid: &Grid, cell: usize) -> Result<[f64; 5], E> {
    let mut values = inner_nodes(grid.face(cell), grid.face(cell + 1), grid.round_off());
    for value in &mut values {
        *value = f(*value)?;
    }
    Ok(values)
}

/// The quartic on [-1/2, 1/2] through values at the nodes of [`LOBATTO_5`].
fn quartic_through(&[far_left, left, middle, right, far_right]: &[f64; 5]) -> [f64; 5] {
    let inner = LOBATTO_5[3].0 - 0.5;
    let fit = |at_inner: f64, at_end: f64| {
        let higher = (at_end - at_inner) / (0.25 - inner * inner);
        [at_inner - higher * inner * inner, higher]
    };
    let odd = fit((right - left) / (2.0 * inner), far_right - far_left);
    let even = fit(
        ((right - middle) + (left - middle)) / (2.0 * inner * inner),
        2.0 * ((far_right - middle) + (far_left - middle)),
    );
    [middle, odd[0], even[0], odd[1], even[1]]
}
