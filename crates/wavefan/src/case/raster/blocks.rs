//! The pixels of a raster in blocks that are read one at a time: tiles, strips, or bands of rows.

use super::geotiff::Chunks;
use super::missing::{Evidence, Missing};
use super::source::Input;
use super::{Format, Image, band_rows, body::Body};
use crc32fast::Hasher;
use std::ops::Range;

pub(super) const CHANGED: &str = "it has changed since the case was read";

enum Reader<'a> {
    Ascii(&'a Body, Box<dyn Input>),
    Tiff(Box<Chunks>),
}

/// Blocks are counted as the file has them, and pixels from the lower left.
pub(super) struct Blocks<'a> {
    image: &'a Image,
    reader: Reader<'a>,
    /// The columns and rows of a whole block.
    pub size: [usize; 2],
}

/// What only all the pixels tell.
pub(super) struct Survey {
    pub evidence: Evidence,
    /// Of the heights from the lower left, with x fastest.
    pub checksum: Hasher,
    /// The checksum of each block, by which a later read knows it to be the same.
    pub seals: Vec<u32>,
}

impl<'a> Blocks<'a> {
    pub(super) fn open(image: &'a Image, file: Box<dyn Input>) -> Result<Self, String> {
        let (size, reader) = match &image.format {
            Format::Ascii(body) => ([image.shape[0], band_rows(image.shape)], Reader::Ascii(body, file)),
            Format::Tiff(layout) => (layout.block, Reader::Tiff(Box::new(Chunks::open(file, layout)?))),
        };
        Ok(Self { image, reader, size })
    }

    pub(super) fn count(&self, axis: usize) -> usize {
        self.image.shape[axis].div_ceil(self.size[axis])
    }

    /// The place along an axis of the blocks that have this pixel.
    pub(super) fn holding(&self, axis: usize, pixel: usize) -> usize {
        self.mirrored(axis, pixel..pixel + 1).start / self.size[axis]
    }

    /// The pixels along an axis that the blocks at this place have.
    pub(super) fn pixels(&self, axis: usize, place: usize) -> Range<usize> {
        self.mirrored(
            axis,
            place * self.size[axis]..self.image.shape[axis].min((place + 1) * self.size[axis]),
        )
    }

    fn is_mirrored(&self, axis: usize) -> bool {
        self.image.step[axis] < 0.0
    }

    fn mirrored(&self, axis: usize, pixels: Range<usize>) -> Range<usize> {
        let count = self.image.shape[axis];
        if self.is_mirrored(axis) { count - pixels.end..count - pixels.start } else { pixels }
    }

    fn index(&self, [across, band]: [usize; 2]) -> usize {
        across + self.count(0) * band
    }

    /// The values of a block from its lower left, with NaN for no data.
    fn values(&mut self, place: [usize; 2], missing: Missing) -> Result<Vec<f64>, String> {
        let ([width, height], index) =
            ([0, 1].map(|axis| self.pixels(axis, place[axis]).len()), self.index(place));
        let mut values = match &mut self.reader {
            Reader::Ascii(body, file) => body.band(file, index, width * height)?,
            Reader::Tiff(chunks) => chunks.block(index, [width, height])?,
        };
        if values.len() != width * height {
            return Err(CHANGED.into());
        }
        missing.blank(&mut values);
        if self.is_mirrored(1) {
            values.reverse();
        }
        if self.is_mirrored(0) != self.is_mirrored(1) {
            values.chunks_mut(width).for_each(<[f64]>::reverse);
        }
        Ok(values)
    }

    fn scale(&self, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value = self.image.height(*value));
    }

    /// The heights of a block, unless they differ from those that the survey with these `seals` met.
    pub(super) fn heights(
        &mut self,
        place: [usize; 2],
        missing: Missing,
        seals: &[u32],
    ) -> Result<Vec<f64>, String> {
        let mut values = self.values(place, missing).map_err(changed)?;
        self.scale(&mut values);
        (seals[self.index(place)] == checksum(&values).finalize()).then_some(values).ok_or(CHANGED.into())
    }

    /// Goes through the bands in the order of the file, so that its first fault is the one reported.
    pub(super) fn survey(&mut self, missing: Missing) -> Result<Survey, String> {
        let (mut evidence, mut whole) = (Evidence::NONE, Hasher::new());
        let (count, mut seals) = (self.count(0), vec![0; self.count(0) * self.count(1)]);
        for band in 0..self.count(1) {
            let mut rows = vec![Hasher::new(); if count > 1 { self.pixels(1, band).len() } else { 1 }];
            for across in 0..count {
                let place = [if self.is_mirrored(0) { count - 1 - across } else { across }, band];
                let mut values = self.values(place, missing)?;
                evidence.add(&values);
                self.scale(&mut values);
                // A block as wide as the raster counts as one long row.
                let (mut seal, length) = (Hasher::new(), values.len() / rows.len());
                for (row, part) in rows.iter_mut().zip(values.chunks(length).map(checksum)) {
                    row.combine(&part);
                    seal.combine(&part);
                }
                seals[self.index(place)] = seal.finalize();
            }
            whole = if self.is_mirrored(1) {
                joined(rows.iter().chain([&whole]))
            } else {
                joined([&whole].into_iter().chain(&rows))
            };
        }
        Ok(Survey { evidence, checksum: whole, seals })
    }
}

/// For a fault in a file that once was sound.
pub(super) fn changed(cause: String) -> String {
    if cause == CHANGED { cause } else { format!("{CHANGED} ({cause})") }
}

pub(super) fn checksum(values: &[f64]) -> Hasher {
    let mut hasher = Hasher::new();
    for values in values.chunks(1024) {
        // Neither NaN nor zero has just one pattern of bits.
        let bytes = |value: &f64| if value.is_nan() { [0xff; 8] } else { (value + 0.0).to_le_bytes() };
        hasher.update(values.iter().map(bytes).collect::<Vec<_>>().as_flattened());
    }
    hasher
}

pub(super) fn joined<'a>(parts: impl IntoIterator<Item = &'a Hasher>) -> Hasher {
    let mut whole = Hasher::new();
    parts.into_iter().for_each(|part| whole.combine(part));
    whole
}
