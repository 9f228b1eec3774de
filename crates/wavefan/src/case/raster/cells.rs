//! The heights of a raster on chosen cells of a grid, from the blocks that lie under them.

use super::blocks::{Blocks, CHANGED, changed};
use super::{ON_EDGE, Raster, require_room};
use crate::memory;
use std::ops::Range;
use wavefan_core::Grid;

/// The bands that are held, since a window may straddle two.
const HELD: usize = 2;

/// The pixels that a cell takes its mean from, along one axis.
struct Window {
    /// The pixel under the cell's centre.
    centre: usize,
    /// In pixels from the raster's edge.
    ends: [f64; 2],
}

impl Window {
    fn pixels(&self) -> Range<usize> {
        self.ends[0] as usize..self.ends[1].ceil() as usize
    }

    /// Each pixel, and how much of it is covered.
    fn shares(&self) -> impl Iterator<Item = (usize, f64)> {
        let [start, end] = self.ends;
        self.pixels().map(move |pixel| (pixel, end.min(pixel as f64 + 1.0) - start.max(pixel as f64)))
    }
}

/// The rows of pixels, in any order.
struct Rows<'a> {
    raster: &'a Raster,
    blocks: Blocks<'a>,
    /// The places across of the blocks that are read.
    needed: Vec<usize>,
    /// The place and the blocks of each band, with the one last used at the end.
    held: Vec<(usize, Vec<Vec<f64>>)>,
    row: Vec<f64>,
}

impl<'a> Rows<'a> {
    fn open(raster: &'a Raster, across: &[(usize, Window)]) -> Result<Self, String> {
        let (file, stamp) = raster.source.open().map_err(|error| changed(error.to_string()))?;
        if stamp.length != raster.stamp.length {
            return Err(CHANGED.into());
        }
        let blocks = Blocks::open(&raster.image, file).map_err(changed)?;
        // A file that has only been touched still serves.
        if stamp != raster.stamp && !raster.is_unchanged().map_err(changed)? {
            return Err(CHANGED.into());
        }
        let mut is_needed = vec![false; blocks.count(0)];
        for pixel in across.iter().flat_map(|(_, window)| window.pixels().chain([window.centre])) {
            is_needed[blocks.holding(0, pixel)] = true;
        }
        let needed: Vec<usize> = (0..is_needed.len()).filter(|&place| is_needed[place]).collect();
        let (shape, held) = (raster.image.shape, HELD.min(blocks.count(1)) * needed.len());
        require_room(shape, held as f64 * blocks.size[0] as f64 * blocks.size[1] as f64)?;
        Ok(Self { raster, blocks, needed, held: Vec::new(), row: vec![f64::NAN; shape[0]] })
    }

    /// Only the columns under the windows are filled.
    fn row(&mut self, row: usize) -> Result<&[f64], String> {
        let (band, Raster { missing, seals, .. }) = (self.blocks.holding(1, row), self.raster);
        let parts = match self.held.iter().position(|held| held.0 == band) {
            Some(index) => self.held.remove(index).1,
            None => {
                self.held.drain(..self.held.len().saturating_sub(HELD - 1));
                let read = |&across: &usize| self.blocks.heights([across, band], *missing, seals);
                self.needed.iter().map(read).collect::<Result<_, _>>()?
            }
        };
        let below = row - self.blocks.pixels(1, band).start;
        for (&across, part) in self.needed.iter().zip(&parts) {
            let target = &mut self.row[self.blocks.pixels(0, across)];
            target.copy_from_slice(&part[below * target.len()..][..target.len()]);
        }
        self.held.push((band, parts));
        Ok(&self.row)
    }
}

impl Raster {
    /// The height of the cells at the `chosen` places along x and y, in that order with x fastest; NaN where the
    /// pixel under the centre has no data. The error completes "cannot read FILE: ".
    ///
    /// It is the mean of the pixels with data over a window as wide as a cell or a pixel, whichever is wider.
    /// That is the pixel itself on the raster's own grid, and bilinear interpolation on a finer one.
    pub(crate) fn on_cells(&self, grids: [&Grid; 2], chosen: [&[usize]; 2]) -> Result<Vec<f64>, String> {
        let [across, mut ups] = [0, 1].map(|axis| self.windows(axis, grids[axis], chosen[axis]));
        let (width, count) = (chosen[0].len(), chosen[0].len().saturating_mul(chosen[1].len()));
        memory::require((count as u64).saturating_mul(8), "laying it on the grid")
            .map_err(|error| error.to_string())?;
        let (mut rows, mut heights) = (Rows::open(self, &across)?, vec![f64::NAN; count]);
        // Then no band is come back to.
        ups.sort_by_key(|(place, _)| chosen[1][*place]);
        for (place, up) in ups {
            for ((column, _), mean) in across.iter().zip(means(&mut rows, &across, &up)?) {
                heights[column + width * place] = mean;
            }
        }
        Ok(heights)
    }

    /// Each with its place among the `cells`. A cell whose centre is off the raster has none.
    fn windows(&self, axis: usize, grid: &Grid, cells: &[usize]) -> Vec<(usize, Window)> {
        let (count, in_pixels) = (self.image.shape[axis], |length: f64| length / self.pixel()[axis]);
        let half = 0.5 * in_pixels((grid.face(grid.cells()) - grid.face(0)) / grid.cells() as f64).max(1.0);
        let snapped =
            |place: f64| if (place - place.round()).abs() < ON_EDGE { place.round() } else { place };
        let window = |cell| {
            let centre = in_pixels(grid.centre(cell) - self.image.corner[axis]);
            (0.0..=count as f64).contains(&snapped(centre)).then(|| Window {
                centre: (snapped(centre) as usize).min(count - 1),
                ends: [centre - half, centre + half].map(|end| snapped(end).clamp(0.0, count as f64)),
            })
        };
        cells.iter().enumerate().filter_map(|(place, &cell)| Some((place, window(cell)?))).collect()
    }
}

/// The sums run from the south-west whatever the order of the file, so that every format gives the same bits.
fn means(rows: &mut Rows, across: &[(usize, Window)], up: &Window) -> Result<Vec<f64>, String> {
    // Summing differences keeps flat ground exactly flat.
    let middle = rows.row(up.centre)?;
    let mut sums: Vec<[f64; 3]> =
        across.iter().map(|(_, window)| [middle[window.centre], 0.0, 0.0]).collect();
    for (row, length) in up.shares() {
        let heights = rows.row(row)?;
        for ((_, window), [base, rise, area]) in across.iter().zip(&mut sums) {
            for (column, width) in window.shares().filter(|&(column, _)| !heights[column].is_nan()) {
                *rise += width * length * (heights[column] - *base);
                *area += width * length;
            }
        }
    }
    Ok(sums.into_iter().map(|[base, rise, area]| base + rise / area).collect())
}
