//! A function of x, such as an area or a height, tabulated for the kernels.
//!
//! Polynomials are in units of one cell, about the cell's centre or the face.

use super::cell_fit::CellFit;
use crate::grid::Grid;
use crate::line::{End, HALO, copy_ghosts, padded_len};
use crate::math::jet::{Jet, Series};
use crate::math::lanes::Lanes;
use crate::math::linear::dot;
use crate::math::mean::Averager;
use crate::math::quadrature::{CELL_MOMENTS, LOBATTO_5};
use crate::math::real::{Real, horner, shifted};
use crate::math::sparse::Sparse;
use crate::wave::Side;

/// Where and how a function is sampled.
pub(crate) struct Sampler<'a> {
    pub grid: Grid,
    pub ends: [End; 2],
    pub averager: Averager<'a>,
    /// For the five nodes of a cell.
    pub sparse: Sparse<'a>,
}

/// A quartic in each cell and at each face.
pub(super) struct Profile {
    pub cell: [Vec<f64>; 5],
    pub face: [Vec<f64>; 5],
    pub mean: Vec<f64>,
    /// The cells whose quartic stands in for a much rougher function.
    pub is_unresolved: Vec<bool>,
}

impl Profile {
    /// `obstacle` picks the value that hinders the flow more, which a face takes where the function
    /// jumps there or has a narrow feature next to it.
    pub(super) fn new<E>(
        f: impl Fn(f64) -> Result<f64, E>,
        obstacle: fn(f64, f64) -> f64,
        Sampler { grid, ends, mut averager, mut sparse }: Sampler,
    ) -> Result<Self, E> {
        let cells = grid.cells();
        let filled = |value: f64| vec![value; padded_len(cells)];
        let [mut cell, mut face] = [(); 2].map(|()| [1.0, 0.0, 0.0, 0.0, 0.0].map(filled));
        let mut mean = filled(1.0);
        let (mut sills, mut is_unresolved) = (Vec::new(), vec![false; padded_len(cells)]);
        for j in 0..cells {
            let fit = CellFit::of(&f, obstacle, (&mut averager, &mut sparse), &grid, j)?;
            f64::store_each(&fit.quartic, &mut cell, HALO + j);
            (mean[HALO + j], is_unresolved[HALO + j]) = (dot(&fit.quartic, &CELL_MOMENTS), fit.is_unresolved);
            if fit.sills[0].is_some() {
                sills.extend(fit.sills.into_iter().flatten());
            }
        }
        copy_ghosts(&mut mean, cells, ends, 1.0);
        for (power, terms) in cell.iter_mut().enumerate() {
            copy_ghosts(terms, cells, ends, if power % 2 == 0 { 1.0 } else { -1.0 });
        }
        for i in HALO..=HALO + cells {
            let mut pair =
                [shifted(0.0.load_each(&cell, i - 1), 0.5), shifted(0.0.load_each(&cell, i), -0.5)];
            for (side, end) in Side::BOTH.into_iter().zip(ends) {
                if end.is_open() && i == side.pick(HALO, HALO + cells) {
                    pair[side as usize] = pair[side.other() as usize];
                }
            }
            face[0][i] = obstacle(pair[0][0], pair[1][0]);
            for power in 1..5 {
                face[power][i] = 0.5 * (pair[0][power] + pair[1][power]);
            }
        }
        for (i, value) in sills {
            face[0][HALO + i] = obstacle(face[0][HALO + i], value);
        }
        if ends[0] == End::Periodic {
            let seam = obstacle(face[0][HALO], face[0][HALO + cells]);
            (face[0][HALO], face[0][HALO + cells]) = (seam, seam);
        }
        Ok(Self { cell, face, mean, is_unresolved })
    }

    #[inline]
    pub(super) fn at_nodes(&self, i: usize) -> [f64; 5] {
        let quartic = 0.0.load_each(&self.cell, i);
        LOBATTO_5.map(|(node, _)| horner(&quartic, node - 0.5))
    }
}

/// Adds the mean of `weight(x) jets(x, t)` over the cell and the time `0..duration`. Term by term, that
/// of `t^j x^n` is `duration^j/(j + 1)` times the cell's n-th moment, which is zero for odd n.
#[inline(always)]
pub(super) fn add_mean<R: Real, const N: usize, const K: usize>(
    sum: &mut [R; N],
    jets: &[Jet<R, K, K>; N],
    weight: &Series<R, K>,
    duration: R,
) {
    let mut powers = [duration.constant(1.0); K];
    for j in 1..K {
        powers[j] = powers[j - 1] * duration;
    }
    let means = Jet::from_terms(
        duration,
        #[inline(always)]
        |j, i| {
            let mut mean = duration.constant(0.0);
            for m in 0..K {
                if (i + m) % 2 == 0 && j + i + m < K {
                    mean = weight[m].mul_add(powers[j] * CELL_MOMENTS[i + m] / (j + 1) as f64, mean);
                }
            }
            mean
        },
    );
    for v in 0..N {
        sum[v] = jets[v].add_weighted(&means, sum[v]);
    }
}
