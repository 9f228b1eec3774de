//! Heights on a regular grid of pixels, from an ESRI ASCII grid or a GeoTIFF.
//!
//! A raster may be larger than the memory, so only its description is kept, and its pixels are read when needed.

mod ascii;
mod blocks;
mod body;
mod cells;
mod geotiff;
mod lines;
mod missing;
mod source;
#[cfg(test)]
mod tests;

use crate::memory;
use blocks::{Blocks, Survey};
use missing::Missing;
use source::{Source, Stamp};
pub(super) use source::{has_word, is_tiff, preamble};
use std::io::Seek;
use std::path::Path;

const REPROJECT: &str = "project it to metres, as with `gdalwarp -t_srs EPSG:32633` for UTM zone 33N";

/// A position this close to the edge of a pixel, in pixels, is on it. Headers round their numbers.
const ON_EDGE: f64 = 1e-6;
/// No terrain is this many times higher than it is wide, unless its width is in degrees.
const STEEPEST: f64 = 10.0;
/// The coarsest pixel of terrain that is published in degrees: two minutes of arc.
const COARSEST_DEGREES: f64 = 0.034;
/// About this many pixels are read at once where the file leaves the choice.
const BAND: usize = 1 << 15;

/// What the coordinates of a file are said to be.
#[derive(Clone, Copy, PartialEq)]
enum Coordinates {
    Lengths,
    Degrees,
    Unknown,
}

/// How the pixels are stored.
enum Format {
    Ascii(body::Body),
    Tiff(geotiff::Layout),
}

/// A raster as its file describes it.
struct Image {
    /// The columns and rows.
    shape: [usize; 2],
    /// The lower left corner.
    corner: [f64; 2],
    /// The step from one column to the next, and from one row to the next, with their signs.
    step: [f64; 2],
    format: Format,
    no_data: Option<f64>,
    /// A height is the value times the first, plus the second.
    scaling: [f64; 2],
    coordinates: Coordinates,
}

impl Image {
    fn read(source: &Source) -> Result<(Self, Stamp), String> {
        let (mut file, stamp) = source.open().map_err(|error| error.to_string())?;
        let start = preamble(&mut file).and_then(|start| file.rewind().map(|()| start));
        let image = match &start.map_err(|error| error.to_string())?[..] {
            start if is_tiff(start) => geotiff::read(file, stamp.length)?,
            [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] => return Err("it is an archive; unpack it".into()),
            start if has_word(start, &source::SHAPE_KEYS) => ascii::read(&mut file, start)?,
            _ => return Err(source::UNKNOWN.into()),
        };
        Ok((image, stamp))
    }

    fn height(&self, value: f64) -> f64 {
        value * self.scaling[0] + self.scaling[1]
    }

    fn pixel(&self) -> [f64; 2] {
        self.step.map(f64::abs)
    }

    /// Reads all pixels, and again if only all of them show a value to be a marker.
    fn survey(&self, source: &Source) -> Result<(Survey, Missing), String> {
        let mut blocks = Blocks::open(self, source.open().map_err(|error| error.to_string())?.0)?;
        let missing = Missing::new(self.no_data);
        let survey = blocks.survey(missing)?;
        Ok(match missing.revised(&survey.evidence) {
            Some(revised) => (blocks.survey(revised)?, revised),
            None => (survey, missing),
        })
    }

    fn checksum(&self, survey: &Survey) -> u32 {
        let place = [self.shape.map(|count| count as f64), self.corner, self.pixel()];
        blocks::joined([&blocks::checksum(place.as_flattened()), &survey.checksum]).finalize()
    }
}

pub(crate) struct Raster {
    source: Source,
    stamp: Stamp,
    image: Image,
    missing: Missing,
    checksum: u32,
    seals: Vec<u32>,
}

impl Raster {
    /// The error completes "cannot read FILE: ".
    pub(crate) fn read(path: &Path) -> Result<Self, String> {
        Self::new(Source::new(path).map_err(|error| error.to_string())?, projection_beside(path))
    }

    /// `beside` counts where the file itself does not say what its coordinates are.
    fn new(source: Source, beside: Coordinates) -> Result<Self, String> {
        let (image, stamp) = Image::read(&source)?;
        let coordinates = if image.coordinates == Coordinates::Unknown { beside } else { image.coordinates };
        if coordinates == Coordinates::Degrees {
            return Err(format!("its coordinates are degrees of longitude and latitude; {REPROJECT}"));
        }
        let (survey, missing) = image.survey(&source)?;
        let [lowest, highest] = survey.evidence.all.map(|value| image.height(value));
        let relief = (highest - lowest).abs();
        if !relief.is_finite() || image.scaling[0] == 0.0 {
            return Err("it has no heights: its pixels hold no data, or their scale is unusable".into());
        }
        let (corner, checksum) = (image.corner, image.checksum(&survey));
        let raster = Self { source, stamp, image, missing, checksum, seals: survey.seals };
        let (extent, [width, height]) = (raster.extent(), raster.pixel());
        if !(0..2)
            .all(|axis| extent[axis][1].is_finite() && corner[axis] + raster.pixel()[axis] > corner[axis])
        {
            let [x, y] = corner;
            return Err(format!("pixels of {width:?} by {height:?} from ({x:?}, {y:?}) make no grid"));
        }
        if coordinates == Coordinates::Unknown && raster.seems_in_degrees(relief) {
            return Err(format!(
                "its coordinates seem to be degrees of longitude and latitude, since it is far higher than \
                 it is wide; {REPROJECT}"
            ));
        }
        Ok(raster)
    }

    /// A model in a laboratory has small pixels too, but it is flat, or has its origin in it.
    fn seems_in_degrees(&self, relief: f64) -> bool {
        self.extent().into_iter().zip([360.0, 90.0]).zip(self.pixel()).all(
            |(([start, end], limit), pixel)| {
                let is_off_origin = start > pixel || end < -pixel;
                let is_on_earth = start.abs().max(end.abs()) <= limit;
                is_off_origin && is_on_earth && pixel < COARSEST_DEGREES && relief > STEEPEST * (end - start)
            },
        )
    }

    /// The ranges of x and y that the pixels cover.
    pub(crate) fn extent(&self) -> [[f64; 2]; 2] {
        let (Image { corner, shape, .. }, pixel) = (&self.image, self.pixel());
        [0, 1].map(|axis| [corner[axis], corner[axis] + pixel[axis] * shape[axis] as f64])
    }

    pub(crate) fn pixel(&self) -> [f64; 2] {
        self.image.pixel()
    }

    /// Of the heights and their places, whatever the format that held them.
    pub(crate) fn checksum(&self) -> u32 {
        self.checksum
    }

    /// Reads all of the file again.
    fn is_unchanged(&self) -> Result<bool, String> {
        let image = Image::read(&self.source)?.0;
        Ok(image.checksum(&image.survey(&self.source)?.0) == self.checksum)
    }
}

/// The rows of a band, where the file leaves the choice.
fn band_rows([columns, rows]: [usize; 2]) -> usize {
    BAND.div_ceil(columns).min(rows)
}

/// Fails unless there is room for so many `numbers` while a raster is read.
fn require_room([columns, rows]: [usize; 2], numbers: f64) -> Result<(), String> {
    let bytes = (8.0 * numbers).min(1e18) as u64;
    memory::require(bytes, &format!("a raster of {columns} by {rows} pixels")).map_err(|error| {
        format!(
            "{error}; crop or coarsen it, as with `gdalwarp -te` or `-tr`, or tile it with `-co TILED=YES`"
        )
    })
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
