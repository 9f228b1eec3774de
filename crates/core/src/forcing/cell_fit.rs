//! The area or the bed inside one cell: a quartic, and what a quartic cannot show.

use crate::grid::Grid;
use crate::math::linear::dot;
use crate::math::mean::{Averager, Mean};
use crate::math::quadrature::{CELL_MOMENTS, LOBATTO_5, inner_nodes};
use crate::math::real::horner;
use crate::math::sparse::{Sparse, store};

/// A quartic is of no use if it misses a value by this share of the function's range in the cell.
const MISSED: f64 = 0.25;

/// A cell whose range is this share of its mean, and that has no quartic, is far from resolved.
const ROUGH: f64 = 0.25;

pub(super) struct CellFit {
    /// About the centre, in units of one cell. Its mean is the function's.
    pub quartic: [f64; 5],
    /// Faces, and values that they must hinder the flow at least as much as.
    pub sills: [Option<(usize, f64)>; 3],
    pub is_unresolved: bool,
}

impl CellFit {
    /// Where the function has a step, a thin levee or an orifice, the cell is level at its mean, and
    /// the crest or throat moves to the nearer face. `obstacle` picks the value that hinders the flow more.
    #[inline(always)]
    pub(super) fn of<E>(
        f: &impl Fn(f64) -> Result<f64, E>,
        obstacle: fn(f64, f64) -> f64,
        (averager, sparse): (&mut Averager, &mut Sparse),
        grid: &Grid,
        cell: usize,
    ) -> Result<Self, E> {
        let at_nodes = |cell: usize| {
            let mut values = inner_nodes(grid.face(cell), grid.face(cell + 1), grid.round_off());
            for value in &mut values {
                *value = f(*value)?;
            }
            Ok(values)
        };
        let resolved = |quartic| Ok(Self { quartic, sills: [None; 3], is_unresolved: false });
        if let Some(values) =
            sparse.at(cell, &mut |cell, out| store(at_nodes(cell), out)).and_then(<[f64]>::first_chunk)
        {
            return resolved(quartic_through(values));
        }
        let (start, end, values) = (grid.face(cell), grid.face(cell + 1), at_nodes(cell)?);
        let mut quartic = quartic_through(&values);
        if !averager.is_broken(start, end) {
            return resolved(quartic);
        }
        let (mut mean, mut miss, mut range) = (Mean::EMPTY, 0.0_f64, [values[0]; 2]);
        let mut crest = (obstacle(values[0], values[4]), None);
        averager.add(&mut mean, (start, end), &mut |x| {
            let (value, offset) = (f(x)?, (x - grid.centre(cell)) / grid.spacing());
            miss = miss.max((value - horner(&quartic, offset)).abs());
            range = [range[0].min(value), range[1].max(value)];
            if obstacle(crest.0, value) != crest.0 {
                crest = (value, Some(cell + usize::from(offset > 0.0)));
            }
            Ok(([value], 1.0))
        })?;
        let ([mean], range) = (mean.value, range[1] - range[0]);
        if miss <= MISSED * range {
            quartic[0] += mean - dot(&quartic, &CELL_MOMENTS);
            return resolved(quartic);
        }
        Ok(Self {
            quartic: [mean, 0.0, 0.0, 0.0, 0.0],
            sills: [
                Some((cell, values[0])),
                Some((cell + 1, values[4])),
                crest.1.map(|face| (face, crest.0)),
            ],
            is_unresolved: range > ROUGH * mean.abs(),
        })
    }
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
