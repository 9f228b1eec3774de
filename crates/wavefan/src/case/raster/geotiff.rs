//! GeoTIFF files of one band, placed as GDAL places them.

use super::blocks::CHANGED;
use super::source::Input;
use super::{Coordinates, Format, Image, band_rows, require_room};
use crate::case::text;
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use tiff::decoder::{ChunkType, Decoder, DecodingResult, Limits};
use tiff::tags::{ByteOrder, Tag};
use tiff::{TiffError, TiffUnsupportedError};

const GDAL_METADATA: Tag = Tag::Unknown(42112);

/// Keys of the GeoTIFF standard.
const MODEL_TYPE: u64 = 1024;
const RASTER_TYPE: u64 = 1025;
const GEOGRAPHIC_SYSTEM: u64 = 2048;
const PROJECTED_SYSTEM: u64 = 3072;
const VERTICAL_SYSTEM: u64 = 4096;
/// Values of the first two.
const PROJECTED: u64 = 1;
const GEOGRAPHIC: u64 = 2;
const PIXEL_IS_POINT: u64 = 2;

/// The photometric interpretation of plain numbers.
const BLACK_IS_ZERO: u64 = 1;
/// The compression and the predictor that leave the samples as they are.
const NONE: u64 = 1;
/// The bit of `NewSubfileType` that marks a mask.
const MASK: u64 = 4;
/// The overviews and masks of a file are among its first so many images.
const MOST_IMAGES: usize = 64;

const CUT_SHORT: &str = "it is cut short; copy or download it again";
const MASKED: &str = "it marks missing data by a mask or an alpha band, which is not read; \
    `gdalwarp -ot Float32 -dstnodata -9999` turns that into a value";

struct Tiff(Decoder<Box<dyn Input>>);

/// How the pixels are parted into blocks.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    shape: [usize; 2],
    /// The columns and rows of a tile or a strip.
    chunk: [usize; 2],
    /// The same, or a band of rows if the strips are high and can be read in parts.
    pub block: [usize; 2],
    /// A sparse file leaves out the chunks that hold only this.
    blank: f64,
}

/// An open file, with the offset and size of each of its chunks.
pub(super) struct Chunks {
    tiff: Tiff,
    layout: Layout,
    places: Vec<(u64, u64)>,
}

pub(super) fn read(file: Box<dyn Input>, length: u64) -> Result<Image, String> {
    let mut tiff = Tiff::open(file)?;
    tiff.require_heights()?;
    let (shape, directory) = (tiff.shape()?, tiff.integers(Tag::GeoKeyDirectoryTag)?);
    // After a header, each key has its number, a zero if its value is in place, a count and that value.
    let keys = directory.as_chunks::<4>().0;
    let key = |number| keys.iter().skip(1).find(|key| key[0] == number && key[1] == 0).map(|key| key[3]);
    let (origin, step) = tiff.transform(shape)?;
    let inset = if key(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.5 } else { 0.0 };
    let corner = [0, 1].map(|axis| {
        origin[axis] + step[axis] * (if step[axis] < 0.0 { shape[axis] as f64 } else { 0.0 } - inset)
    });
    let coordinates = match (key(MODEL_TYPE), key(PROJECTED_SYSTEM), key(GEOGRAPHIC_SYSTEM)) {
        (Some(GEOGRAPHIC), ..) | (None, None, Some(_)) => Coordinates::Degrees,
        (Some(PROJECTED), ..) | (_, Some(_), _) => Coordinates::Lengths,
        _ => Coordinates::Unknown,
    };
    let marker = tiff.text(Tag::GdalNodata)?;
    let (no_data, is_declared) = (text::number(&marker.trim().replace(',', ".")), !marker.is_empty());
    let vertical = [step[2], origin[2]];
    let scaling =
        tiff.scaling(if key(VERTICAL_SYSTEM).is_some() && step[2] != 0.0 { vertical } else { [1.0, 0.0] })?;
    let format = Format::Tiff(tiff.layout(length, if is_declared { f64::NAN } else { 0.0 })?);
    if !is_declared && tiff.has_mask() {
        return Err(MASKED.into());
    }
    Ok(Image { shape, corner, step: [step[0], step[1]], format, no_data, scaling, coordinates })
}

fn explain(error: TiffError) -> String {
    match error {
        TiffError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => CUT_SHORT.into(),
        TiffError::UnsupportedError(cause) => {
            let cause = match cause {
                TiffUnsupportedError::UnsupportedCompressionMethod(_) => {
                    "its compression is none of Deflate, LZW and PackBits".into()
                }
                other => format!("this kind of TIFF is not read ({other})"),
            };
            format!("{cause}; convert it with `gdal_translate -ot Float32 -co COMPRESS=DEFLATE`")
        }
        other => {
            format!("it is a damaged TIFF ({})", other.to_string().chars().take(200).collect::<String>())
        }
    }
}

impl Tiff {
    fn open(file: Box<dyn Input>) -> Result<Self, String> {
        // The pixels are checked against the memory instead.
        let mut limits = Limits::default();
        limits.intermediate_buffer_size = usize::MAX;
        Ok(Self(Decoder::new(file).map_err(explain)?.with_limits(limits)))
    }

    fn shape(&mut self) -> Result<[usize; 2], String> {
        let (columns, rows) = self.0.dimensions().map_err(explain)?;
        Ok([columns as usize, rows as usize])
    }

    fn chunk(&mut self) -> Result<[usize; 2], String> {
        let (width, height) = self.0.chunk_dimensions();
        Ok([width as usize, self.shape()?[1].min(height as usize)])
    }

    /// This and the next two give nothing for a tag that is absent.
    fn integers(&mut self, tag: Tag) -> Result<Vec<u64>, String> {
        Ok(self.0.find_tag_unsigned_vec(tag).map_err(explain)?.unwrap_or_default())
    }

    fn numbers(&mut self, tag: Tag) -> Result<Vec<f64>, String> {
        let value = self.0.find_tag(tag).map_err(explain)?;
        value.map_or(Ok(Vec::new()), |value| value.into_f64_vec().map_err(explain))
    }

    fn text(&mut self, tag: Tag) -> Result<String, String> {
        let value = self.0.find_tag(tag).map_err(explain)?;
        value.map_or(Ok(String::new()), |value| value.into_string().map_err(explain))
    }

    fn require_heights(&mut self) -> Result<(), String> {
        let bands = self.integers(Tag::SamplesPerPixel)?.first().copied().unwrap_or(1);
        if bands == 2 && matches!(self.integers(Tag::ExtraSamples)?[..], [1 | 2]) {
            return Err(MASKED.into());
        }
        if bands != 1 {
            return Err(format!(
                "it has {bands} bands, as a picture in colour has, and heights need one; if a band holds \
                 them, take it with `gdal_translate -b 1`"
            ));
        }
        let is_shallow = self.integers(Tag::BitsPerSample)?.first().is_none_or(|&bits| bits < 8);
        if is_shallow || self.integers(Tag::PhotometricInterpretation)? != [BLACK_IS_ZERO] {
            return Err("it is a picture, whose pixels are colours and not heights".into());
        }
        Ok(())
    }

    /// The x, y and z of the first pixel's corner at the value zero, and their steps.
    fn transform(&mut self, [columns, rows]: [usize; 2]) -> Result<([f64; 3], [f64; 3]), String> {
        let (scale, tie) = (self.numbers(Tag::ModelPixelScaleTag)?, self.numbers(Tag::ModelTiepointTag)?);
        if let (&[dx, dy, ref dz @ ..], 6..) = (&scale[..], tie.len()) {
            let step = [dx, -dy, dz.first().copied().unwrap_or(0.0)];
            return Ok(([0, 1, 2].map(|axis| tie[3 + axis] - tie[axis] * step[axis]), step));
        }
        let matrix = self.numbers(Tag::ModelTransformationTag)?;
        match matrix.as_chunks::<4>().0 {
            [x, y, z, _] => {
                let is_slight = |shift: f64, step: f64| shift.abs() <= super::ON_EDGE * step.abs();
                if is_slight(x[1] * rows as f64, x[0]) && is_slight(y[0] * columns as f64, y[1]) {
                    Ok(([x[3], y[3], z[3]], [x[0], y[1], z[2]]))
                } else {
                    Err("it is rotated or sheared; `gdalwarp` puts its rows along x".into())
                }
            }
            _ if tie.len() > 6 => Err("it is placed by control points; `gdalwarp` puts it on a grid".into()),
            _ => Err("it has no georeferencing, so its place and the size of its pixels are unknown; \
                `gdal_translate` takes them from a world file, or from `-a_ullr`"
                .into()),
        }
    }

    /// GDAL writes the scale and offset of the values as XML, like `<Item role="scale">0.1</Item>`.
    fn scaling(&mut self, [scale, offset]: [f64; 2]) -> Result<[f64; 2], String> {
        let metadata = self.text(GDAL_METADATA)?;
        let item = |role: &str, default| {
            let Some((_, after)) = metadata.split_once(&format!("role=\"{role}\"")) else {
                return Ok(default);
            };
            let value = after.split(['>', '<']).nth(1).and_then(|value| text::number(value.trim()));
            value.ok_or(format!("the {role} of its values is not a number"))
        };
        Ok([item("scale", scale)?, item("offset", offset)?])
    }

    fn places(&mut self) -> Result<Vec<(u64, u64)>, String> {
        let [offsets, sizes] = match self.0.get_chunk_type() {
            ChunkType::Strip => [Tag::StripOffsets, Tag::StripByteCounts],
            ChunkType::Tile => [Tag::TileOffsets, Tag::TileByteCounts],
        };
        Ok(self.integers(offsets)?.into_iter().zip(self.integers(sizes)?).collect())
    }

    fn layout(&mut self, length: u64, blank: f64) -> Result<Layout, String> {
        let (shape, chunk, places) = (self.shape()?, self.chunk()?, self.places()?);
        if places.iter().any(|&(offset, size)| offset.saturating_add(size) > length) {
            return Err(CUT_SHORT.into());
        }
        // The library decodes only whole chunks.
        let is_plain = self.0.get_chunk_type() == ChunkType::Strip
            && matches!(self.integers(Tag::Compression)?[..], [] | [NONE])
            && matches!(self.integers(Tag::Predictor)?[..], [] | [NONE])
            && matches!(self.integers(Tag::BitsPerSample)?[..], [8 | 16 | 32 | 64])
            && places.iter().all(|place| place.1 > 0);
        let block = if is_plain { [shape[0], chunk[1].min(band_rows(shape))] } else { chunk };
        let blocks = (0..2).map(|axis| shape[axis].div_ceil(block[axis]) as f64).product::<f64>();
        // A block as it is stored and as numbers, and the checksums of all.
        require_room(shape, 2.0 * block[0] as f64 * block[1] as f64 + blocks)?;
        Ok(Layout { shape, chunk, block, blank })
    }

    /// Leaves the first image.
    fn has_mask(&mut self) -> bool {
        for _ in 0..MOST_IMAGES {
            if !self.0.more_images() || self.0.next_image().is_err() {
                break;
            }
            if self.integers(Tag::NewSubfileType).is_ok_and(|kinds| kinds.iter().any(|kind| kind & MASK != 0))
            {
                return true;
            }
        }
        false
    }
}

impl Chunks {
    pub(super) fn open(file: Box<dyn Input>, &layout: &Layout) -> Result<Self, String> {
        let mut tiff = Tiff::open(file)?;
        tiff.require_heights()?;
        if [tiff.shape()?, tiff.chunk()?] != [layout.shape, layout.chunk] {
            return Err(CHANGED.into());
        }
        Ok(Self { places: tiff.places()?, tiff, layout })
    }

    /// The values of a block with this many columns and rows in the raster, in the order of the file.
    pub(super) fn block(&mut self, index: usize, [width, height]: [usize; 2]) -> Result<Vec<f64>, String> {
        let Layout { chunk, block, blank, .. } = self.layout;
        let samples = if block != chunk {
            self.rows(index * block[1], height)
        } else if self.places.get(index).is_some_and(|place| place.1 == 0) {
            return Ok(vec![blank; width * height]);
        } else {
            self.whole(index as u32)
        };
        let samples = samples.map_err(explain)?;
        Ok((0..width * height).map_while(|index| sample(&samples, index)).collect())
    }

    fn whole(&mut self, index: u32) -> Result<DecodingResult, TiffError> {
        let mut samples = DecodingResult::U8(Vec::new());
        samples.resize_to(&self.tiff.0.image_chunk_buffer_layout(index)?, &Limits::unlimited())?;
        self.tiff.0.read_chunk_bytes(index, samples.as_buffer(0).as_bytes_mut())?;
        Ok(samples)
    }

    /// `count` rows of strips that are not compressed.
    fn rows(&mut self, first: usize, count: usize) -> Result<DecodingResult, TiffError> {
        let ([width, height], decoder) = (self.layout.chunk, &mut self.tiff.0);
        let (mut samples, mut buffer) =
            (DecodingResult::U8(Vec::new()), decoder.image_chunk_buffer_layout(0)?);
        let stride = buffer.row_stride.map_or(width, usize::from);
        buffer.complete_len = count * stride;
        samples.resize_to(&buffer, &Limits::unlimited())?;
        let mut buffer = samples.as_buffer(0);
        let (mut row, mut rest) = (first, buffer.as_bytes_mut());
        while let (Some(&(offset, _)), false) = (self.places.get(row / height), rest.is_empty()) {
            let (part, after) = rest.split_at_mut(rest.len().min((height - row % height) * stride));
            decoder.inner().seek(SeekFrom::Start(offset.saturating_add((row % height * stride) as u64)))?;
            decoder.inner().read_exact(part)?;
            if (decoder.byte_order() == ByteOrder::BigEndian) != cfg!(target_endian = "big") {
                part.chunks_mut((stride / width).max(1)).for_each(<[u8]>::reverse);
            }
            (row, rest) = (row + part.len() / stride, after);
        }
        Ok(samples)
    }
}

fn sample(chunk: &DecodingResult, index: usize) -> Option<f64> {
    Some(match chunk {
        DecodingResult::U8(values) => (*values.get(index)?).into(),
        DecodingResult::U16(values) => (*values.get(index)?).into(),
        DecodingResult::U32(values) => (*values.get(index)?).into(),
        DecodingResult::U64(values) => *values.get(index)? as f64,
        DecodingResult::I8(values) => (*values.get(index)?).into(),
        DecodingResult::I16(values) => (*values.get(index)?).into(),
        DecodingResult::I32(values) => (*values.get(index)?).into(),
        DecodingResult::I64(values) => *values.get(index)? as f64,
        DecodingResult::F16(values) => (*values.get(index)?).into(),
        DecodingResult::F32(values) => (*values.get(index)?).into(),
        DecodingResult::F64(values) => *values.get(index)?,
    })
}
