//! Heights on a regular grid of pixels, from an ESRI ASCII grid or a GeoTIFF.

mod ascii;
mod geotiff;
mod missing;
#[cfg(test)]
mod tests;

use crate::memory;
use std::fs::File;
use std::io::{BufRead, BufReader, Seek};
use std::path::Path;
use wavefan_core::Grid;

const UNKNOWN: &str = "it is neither a GeoTIFF nor an ESRI ASCII grid, whose first lines give ncols, nrows, \
    xllcorner, yllcorner and cellsize; `gdal_translate` converts other formats";
const REPROJECT: &str = "project it to metres, as with `gdalwarp -t_srs EPSG:32633` for UTM zone 33N";

/// A position this close to the edge of a pixel, in pixels, is on it. Headers round their numbers.
const ON_EDGE: f64 = 1e-6;
/// No terrain is this many times higher than it is wide, unless its width is in degrees.
const STEEPEST: f64 = 10.0;
/// The coarsest pixel of terrain that is published in degrees: two minutes of arc.
const COARSEST_DEGREES: f64 = 0.034;

/// What the coordinates of a file are said to be.
#[derive(Clone, Copy, PartialEq)]
enum Coordinates {
    Lengths,
    Degrees,
    Unknown,
}

/// A raster as its file has it.
struct Image {
    /// The columns and rows.
    shape: [usize; 2],
    /// The lower left corner.
    corner: [f64; 2],
    /// The step from one column to the next, and from one row to the next, with their signs.
    step: [f64; 2],
    values: Vec<f64>,
    no_data: Option<f64>,
    /// A height is the value times the first, plus the second.
    scaling: [f64; 2],
    coordinates: Coordinates,
}

pub(crate) struct Raster {
    shape: [usize; 2],
    corner: [f64; 2],
    pixel: [f64; 2],
    /// From the lower left, with x fastest. NaN where there is no data.
    heights: Vec<f64>,
}

/// The pixels that a cell takes its mean from, along one axis.
struct Window {
    /// The pixel under the cell's centre.
    centre: usize,
    /// In pixels from the raster's edge.
    ends: [f64; 2],
}

impl Window {
    /// Each pixel, and how much of it is covered.
    fn shares(&self) -> impl Iterator<Item = (usize, f64)> {
        let [start, end] = self.ends;
        (start as usize..end.ceil() as usize)
            .map(move |pixel| (pixel, end.min(pixel as f64 + 1.0) - start.max(pixel as f64)))
    }
}

impl Raster {
    /// The error completes "cannot read FILE: ".
    pub(crate) fn read(path: &Path) -> Result<Self, String> {
        let file = File::open(path).map_err(|error| error.to_string())?;
        let length = file.metadata().map_err(|error| error.to_string())?.len();
        Self::decode(BufReader::new(file), length, projection_beside(path))
    }

    /// `beside` counts where the file itself does not say what its coordinates are.
    fn decode(mut file: impl BufRead + Seek, length: u64, beside: Coordinates) -> Result<Self, String> {
        let mut image = match file.fill_buf().map_err(|error| error.to_string())? {
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => geotiff::read(file, length)?,
            [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] => return Err("it is an archive; unpack it".into()),
            _ => ascii::read(file, length)?,
        };
        if image.coordinates == Coordinates::Unknown {
            image.coordinates = beside;
        }
        Self::new(image)
    }

    fn new(image: Image) -> Result<Self, String> {
        let Image { shape, corner, step, mut values, no_data, scaling: [scale, offset], coordinates } = image;
        if coordinates == Coordinates::Degrees {
            return Err(format!("its coordinates are degrees of longitude and latitude; {REPROJECT}"));
        }
        missing::blank(&mut values, no_data);
        values.iter_mut().for_each(|value| *value = *value * scale + offset);
        let [lowest, highest] = range(values.iter().copied());
        if !(highest - lowest).is_finite() || scale == 0.0 {
            return Err("it has no heights: its pixels hold no data, or their scale is unusable".into());
        }
        if step[1] < 0.0 {
            values.reverse();
        }
        if (step[0] < 0.0) != (step[1] < 0.0) {
            values.chunks_mut(shape[0]).for_each(<[f64]>::reverse);
        }
        let raster = Self { shape, corner, pixel: step.map(f64::abs), heights: values };
        let (extent, [width, height]) = (raster.extent(), raster.pixel);
        if !(0..2).all(|axis| extent[axis][1].is_finite() && corner[axis] + raster.pixel[axis] > corner[axis])
        {
            let [x, y] = corner;
            return Err(format!("pixels of {width:?} by {height:?} from ({x:?}, {y:?}) make no grid"));
        }
        if coordinates == Coordinates::Unknown && raster.seems_in_degrees(highest - lowest) {
            return Err(format!(
                "its coordinates seem to be degrees of longitude and latitude, since it is far higher than \
                 it is wide; {REPROJECT}"
            ));
        }
        Ok(raster)
    }

    /// A model in a laboratory has small pixels too, but it is flat, or has its origin in it.
    fn seems_in_degrees(&self, relief: f64) -> bool {
        self.extent().into_iter().zip([360.0, 90.0]).zip(self.pixel).all(|(([start, end], limit), pixel)| {
            let is_off_origin = start > pixel || end < -pixel;
            let is_on_earth = start.abs().max(end.abs()) <= limit;
            is_off_origin && is_on_earth && pixel < COARSEST_DEGREES && relief > STEEPEST * (end - start)
        })
    }

    /// The ranges of x and y that the pixels cover.
    pub(crate) fn extent(&self) -> [[f64; 2]; 2] {
        [0, 1].map(|axis| [self.corner[axis], self.corner[axis] + self.pixel[axis] * self.shape[axis] as f64])
    }

    pub(crate) fn pixel(&self) -> [f64; 2] {
        self.pixel
    }

    /// Of the heights and their places, whatever the format that held them.
    pub(crate) fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        let place = [self.shape.map(|count| count as f64), self.corner, self.pixel];
        for values in [place.as_flattened()].into_iter().chain(self.heights.chunks(1024)) {
            // Neither NaN nor zero has just one pattern of bits.
            let bytes = |value: &f64| if value.is_nan() { [0xff; 8] } else { (value + 0.0).to_le_bytes() };
            hasher.update(values.iter().map(bytes).collect::<Vec<_>>().as_flattened());
        }
        hasher.finalize()
    }

    /// The height of each cell, with x fastest; NaN where the pixel under its centre has no data.
    ///
    /// It is the mean of the pixels with data over a window as wide as a cell or a pixel, whichever is wider.
    /// That is the pixel itself on the raster's own grid, and bilinear interpolation on a finer one.
    pub(crate) fn on_cells(&self, x: &Grid, y: &Grid) -> Vec<f64> {
        let (across, mut heights) = (self.windows(0, x), Vec::with_capacity(x.cells() * y.cells()));
        for up in self.windows(1, y) {
            let mean = |across: &Option<Window>| Some(self.mean(across.as_ref()?, up.as_ref()?));
            heights.extend(across.iter().map(|across| mean(across).unwrap_or(f64::NAN)));
        }
        heights
    }

    /// None for a cell whose centre is off the raster.
    fn windows(&self, axis: usize, grid: &Grid) -> Vec<Option<Window>> {
        let (pixels, in_pixels) = (self.shape[axis] as f64, |length: f64| length / self.pixel[axis]);
        let half = 0.5 * in_pixels((grid.face(grid.cells()) - grid.face(0)) / grid.cells() as f64).max(1.0);
        let snapped =
            |place: f64| if (place - place.round()).abs() < ON_EDGE { place.round() } else { place };
        let window = |cell| {
            let centre = in_pixels(grid.centre(cell) - self.corner[axis]);
            (0.0..=pixels).contains(&snapped(centre)).then(|| Window {
                centre: (snapped(centre) as usize).min(self.shape[axis] - 1),
                ends: [centre - half, centre + half].map(|end| snapped(end).clamp(0.0, pixels)),
            })
        };
        (0..grid.cells()).map(window).collect()
    }

    fn mean(&self, across: &Window, up: &Window) -> f64 {
        let height = |column: usize, row: usize| self.heights[column + self.shape[0] * row];
        // Summing differences keeps flat ground exactly flat.
        let (base, mut rise, mut area) = (height(across.centre, up.centre), 0.0, 0.0);
        for (row, length) in up.shares() {
            for (column, width) in across.shares().filter(|&(column, _)| !height(column, row).is_nan()) {
                rise += width * length * (height(column, row) - base);
                area += width * length;
            }
        }
        base + rise / area
    }
}

/// The lowest and the highest of the values that are not NaN.
fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

/// Fails unless there is room for the heights of a raster, and `more` bytes.
fn require_room([columns, rows]: [usize; 2], more: u64) -> Result<(), String> {
    let bytes = (8.0 * columns as f64 * rows as f64 + more as f64).min(1e18) as u64;
    memory::require(bytes, &format!("a raster of {columns} by {rows} pixels"))
        .map_err(|error| format!("{error}; crop or coarsen it, as with `gdalwarp -te` or `-tr`"))
}

/// What the `.prj` file of a raster says, in well-known text or in ArcInfo's older form.
fn projection_beside(path: &Path) -> Coordinates {
    let read = |extension| super::text::read(&path.with_extension(extension), 1 << 20).ok();
    let text = ["prj", "PRJ"].into_iter().find_map(read).unwrap_or_default().to_uppercase();
    let has = |words: &[&str]| words.iter().any(|word| text.contains(word));
    // A projected system names the geographic one that it is based on.
    if has(&["PROJCS", "PROJCRS", "LOCAL_CS", "ENGCRS"]) {
        Coordinates::Lengths
    } else if has(&["GEOGCS", "GEOGCRS", "GEODCRS", "GEOGRAPHIC"]) {
        Coordinates::Degrees
    } else {
        Coordinates::Unknown
    }
}
