//! A function of x, such as an area or a height, tabulated for the kernels.
//!
//! Polynomials are in units of one cell, about the cell's centre or the face.

use super::cell_fit::{CellFit, Obstacle};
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

impl Sampler<'_> {
    /// For a function that is smooth throughout.
    pub(crate) fn plain(grid: Grid, ends: [End; 2]) -> Self {
        Self {
            grid,
            ends,
            averager: Averager::new(grid.cells(), grid.round_off(), None),
            sparse: Sparse::new(grid, 5, None),
        }
    }
}

/// A quartic in each cell and at each face.
pub(super) struct Profile {
    pub cell: [Vec<f64>; 5],
    pub face: [Vec<f64>; 5],
    pub mean: Vec<f64>,
    /// The faces next to a feature that no quartic shows, and its value there.
    pub sills: Vec<(usize, f64)>,
    /// In the order of their cells.
    pub crests: Vec<Crest>,
}

/// The true crest or throat of a cell whose quartic may miss it.
#[derive(Clone, Copy)]
pub(super) struct Crest {
    cell: usize,
    pub offset: f64,
    pub value: f64,
}

fn crest_in(crests: &[Crest], cell: usize) -> Option<Crest> {
    crests.binary_search_by_key(&cell, |crest| crest.cell).ok().map(|index| crests[index])
}

impl Profile {
    /// Where the function jumps at a face or has a narrow feature next to it, the face takes the value
    /// that is the `obstacle`. Without one it takes the mean of its two sides.
    pub(super) fn new<E>(
        f: impl Fn(f64) -> Result<f64, E>,
        obstacle: Obstacle,
        Sampler { grid, ends, mut averager, mut sparse }: Sampler,
    ) -> Result<Self, E> {
        let cells = grid.cells();
        let mut profile = Self::blank(cells);
        let Self { cell, mean, sills, crests, .. } = &mut profile;
        for j in 0..cells {
            let fit = CellFit::of(&f, obstacle, (&mut averager, &mut sparse), &grid, j)?;
            f64::store_each(&fit.quartic, cell, HALO + j);
            mean[HALO + j] = dot(&fit.quartic, &CELL_MOMENTS);
            if obstacle.is_none() {
                continue;
            }
            sills.extend(fit.sills.into_iter().flat_map(|values| (HALO + j..).zip(values)));
            match (fit.crest, fit.sills) {
                (Some((offset, value)), Some(_)) => sills.push((HALO + j + usize::from(offset > 0.0), value)),
                (Some((offset, value)), None) => crests.push(Crest { cell: HALO + j, offset, value }),
                (None, _) => {}
            }
        }
        profile.join(obstacle, cells, ends);
        // A boundary's values hold at the true area and bed.
        for side in Side::BOTH.into_iter().filter(|&side| ends[side as usize].is_open()) {
            profile.face[0][side.pick(HALO, HALO + cells)] =
                f(grid.face(side.pick(0, cells)) - side.sign() * grid.round_off())?;
        }
        Ok(profile)
    }

    /// That of a function with this mean and this quartic in each cell.
    pub(super) fn of_cells(fits: &[(f64, [f64; 5])], obstacle: fn(f64, f64) -> f64, ends: [End; 2]) -> Self {
        let mut profile = Self::blank(fits.len());
        for (i, (mean, quartic)) in (HALO..).zip(fits) {
            profile.mean[i] = *mean;
            f64::store_each(quartic, &mut profile.cell, i);
        }
        profile.join(Some(obstacle), fits.len(), ends);
        profile
    }

    fn blank(cells: usize) -> Self {
        let filled = |value: f64| vec![value; padded_len(cells)];
        let [cell, face] = [(); 2].map(|()| [1.0, 0.0, 0.0, 0.0, 0.0].map(filled));
        Self { cell, face, mean: filled(1.0), sills: Vec::new(), crests: Vec::new() }
    }

    /// Its rows.
    pub(super) fn tables(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        self.cell.iter_mut().chain(&mut self.face).chain([&mut self.mean])
    }

    /// Fills in the ghosts and the faces from the cells.
    fn join(&mut self, obstacle: Obstacle, cells: usize, ends: [End; 2]) {
        let Self { cell, face, mean, sills, crests } = self;
        copy_ghosts(mean, cells, ends, 1.0);
        for (power, terms) in cell.iter_mut().enumerate() {
            copy_ghosts(terms, cells, ends, if power % 2 == 0 { 1.0 } else { -1.0 });
        }
        let obstacle = obstacle.unwrap_or(f64::midpoint);
        for i in HALO..=HALO + cells {
            let mut pair = [shifted(0.0.load_each(cell, i - 1), 0.5), shifted(0.0.load_each(cell, i), -0.5)];
            for (side, end) in Side::BOTH.into_iter().zip(ends) {
                let own = &mut pair[side as usize][0];
                if let Some(crest) = crest_in(crests, i - 1 + side as usize)
                    .filter(|crest| obstacle(*own, crest.value) == *own)
                {
                    *own = crest.value;
                }
                if end.is_open() && i == side.pick(HALO, HALO + cells) {
                    pair[side as usize] = pair[side.other() as usize];
                }
            }
            face[0][i] = obstacle(pair[0][0], pair[1][0]);
            for power in 1..5 {
                face[power][i] = 0.5 * (pair[0][power] + pair[1][power]);
            }
        }
        for &(i, value) in &*sills {
            face[0][i] = obstacle(face[0][i], value);
        }
        if ends[0] == End::Periodic {
            let seam = obstacle(face[0][HALO], face[0][HALO + cells]);
            (face[0][HALO], face[0][HALO + cells]) = (seam, seam);
            (face[0][HALO - 1], face[0][HALO + cells + 1]) = (face[0][HALO + cells - 1], face[0][HALO + 1]);
        }
    }

    pub(super) fn crest(&self, cell: usize) -> Option<Crest> {
        crest_in(&self.crests, cell)
    }

    #[inline]
    pub(super) fn at_nodes(&self, i: usize) -> [f64; 5] {
        let quartic = 0.0.load_each(&self.cell, i);
        LOBATTO_5.map(|(node, _)| horner(&quartic, node - 0.5))
    }
}

/// Takes series that are constant in time off the `jets`.
#[inline(always)]
pub(super) fn subtract<R: Real, const N: usize, const K: usize>(
    jets: &mut [Jet<R, K, K>; N],
    steady: &[Series<R, K>; N],
) {
    for v in 0..N {
        for i in 0..K {
            jets[v].set_term(0, i, jets[v].term(0, i) - steady[v][i]);
        }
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
