use super::*;
use proptest::prelude::*;
use std::io::Cursor;
use tiff::encoder::colortype::{ColorType, Gray8, Gray16, Gray32Float, Gray64Float, GrayI16, RGB8};
use tiff::encoder::{Compression, DeflateLevel, Predictor, TiffEncoder, TiffValue};
use tiff::tags::Tag;
use wavefan_core::Grid;

mod large;

const HEADER: &str = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\n";
const ROWS: &str = "1.5 2 3\n4 -9999 6\n";

fn decode(bytes: impl AsRef<[u8]>) -> Result<Raster, String> {
    Raster::new(Source::Kept(bytes.as_ref().into()), Coordinates::Unknown)
}

impl Raster {
    fn on_grid(&self, x: &Grid, y: &Grid) -> Vec<f64> {
        self.on_cells([x, y], [&Vec::from_iter(0..x.cells()), &Vec::from_iter(0..y.cells())]).unwrap()
    }

    /// On its own grid.
    fn heights(&self) -> Vec<f64> {
        let [x, y] = [0, 1]
            .map(|axis| Grid::new(self.extent()[axis][0], self.extent()[axis][1], self.image.shape[axis]));
        self.on_grid(&x, &y)
    }
}

/// Everything that a raster holds, with NaN made comparable.
fn contents(bytes: impl AsRef<[u8]>) -> String {
    decode(bytes).map(|raster| format!("{:?} {:?}", raster.extent(), raster.heights())).unwrap()
}

const CLEAN: &str = "[[100.0, 130.0], [200.0, 220.0]] [4.0, NaN, 6.0, 1.5, 2.0, 3.0]";

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let error = decode(bytes).err().expect(cause);
    assert!(error.contains(cause), "{error}");
}

#[derive(Clone, Copy)]
enum Entry<'a> {
    Numbers(Tag, &'a [f64]),
    Keys(&'a [u16]),
    Text(Tag, &'a str),
}

const PLACE: [Entry; 2] = [
    Entry::Numbers(Tag::ModelPixelScaleTag, &[10.0, 10.0, 0.0]),
    Entry::Numbers(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 100.0, 220.0, 0.0]),
];
const HEIGHTS: [f32; 6] = [1.5, 2.0, 3.0, 4.0, f32::NAN, 6.0];

/// Three columns and two rows, a strip each.
fn tiff<C: ColorType>(values: &[C::Inner], entries: &[Entry], compression: Compression) -> Vec<u8>
where
    [C::Inner]: TiffValue,
{
    let mut file = Cursor::new(Vec::new());
    let predictor = if size_of::<C::Inner>() == 2 { Predictor::Horizontal } else { Predictor::None };
    let mut encoder =
        TiffEncoder::new(&mut file).unwrap().with_compression(compression).with_predictor(predictor);
    let mut image = encoder.new_image::<C>(3, 2).unwrap();
    image.rows_per_strip(1).unwrap();
    for entry in entries {
        match *entry {
            Entry::Numbers(tag, numbers) => image.encoder().write_tag::<&[f64]>(tag, numbers),
            Entry::Keys(keys) => image.encoder().write_tag::<&[u16]>(Tag::GeoKeyDirectoryTag, keys),
            Entry::Text(tag, text) => image.encoder().write_tag(tag, text),
        }
        .unwrap();
    }
    image.write_data(values).unwrap();
    file.into_inner()
}

fn floats(entries: &[Entry]) -> Vec<u8> {
    tiff::<Gray32Float>(&HEIGHTS, entries, Compression::Uncompressed)
}

fn matrix(x: [f64; 3], y: [f64; 3]) -> Vec<f64> {
    [[x[0], x[1], 0.0, x[2]], [y[0], y[1], 0.0, y[2]], [0.0; 4], [0.0, 0.0, 0.0, 1.0]].concat()
}

fn sound_files() -> Vec<Vec<u8>> {
    let scaling = r#"<GDALMetadata><Item name="OFFSET" sample="0" role="offset">1</Item>
        <Item name="SCALE" sample="0" role="scale">0.5</Item></GDALMetadata>"#;
    let scaled = [PLACE[0], PLACE[1], Entry::Text(Tag::Unknown(42112), scaling)];
    let centre = Entry::Numbers(Tag::ModelTiepointTag, &[1.0, 1.0, 0.0, 115.0, 205.0, 0.0]);
    let transformed = |values: [f64; 6], x, y| {
        tiff::<Gray64Float>(
            &values,
            &[Entry::Numbers(Tag::ModelTransformationTag, &matrix(x, y))],
            Compression::Lzw,
        )
    };
    vec![
        format!("{HEADER}{ROWS}").into(),
        floats(&PLACE),
        floats(&[PLACE[0], centre, Entry::Keys(&[1, 1, 0, 2, 1024, 0, 1, 1, 1025, 0, 1, 2])]),
        tiff::<GrayI16>(&[1, 2, 4, 6, -32768, 10], &scaled, Compression::Deflate(DeflateLevel::Fast)),
        tiff::<Gray16>(&[1, 2, 4, 6, 65535, 10], &scaled, Compression::Lzw),
        tiff::<Gray8>(
            &[1, 2, 4, 6, 0, 10],
            &[&scaled[..], &[Entry::Text(Tag::GdalNodata, "0")]].concat(),
            Compression::Packbits,
        ),
        transformed([4.0, -3.4e38, 6.0, 1.5, 2.0, 3.0], [10.0, 0.0, 100.0], [0.0, 10.0, 200.0]),
        transformed([3.0, 2.0, 1.5, 6.0, -9999.0, 4.0], [-10.0, 0.0, 130.0], [0.0, -10.0, 220.0]),
    ]
}

#[test]
fn every_format_gives_the_same_heights_and_checksum() {
    let checksum = decode(format!("{HEADER}{ROWS}")).unwrap().checksum();
    for (index, file) in sound_files().iter().enumerate() {
        assert_eq!((contents(file), decode(file).unwrap().checksum()), (CLEAN.into(), checksum), "{index}");
    }
    for (old, new) in [("1.5", "1.6"), ("200", "210"), ("-9999", "0")] {
        assert_ne!(decode(format!("{HEADER}{ROWS}").replace(old, new)).unwrap().checksum(), checksum);
    }
}

#[test]
fn ascii_grids_as_people_save_them_give_the_clean_heights() {
    let clean = format!("{HEADER}{ROWS}");
    for source in [
        format!("\u{feff}{}", clean.replace('\n', "\r\n").to_uppercase()),
        format!("Survey of 2024\n# by boat\n\n{HEADER}\n{ROWS}\n\n"),
        format!("{HEADER}1.5 2\n3 4\n-9999\n6"),
        format!("{HEADER}NODATA_value -1,0\n1,5 2,0 3\n4 -1 6,000\n"),
        format!("{HEADER}nodata_value nan\n1.5 2 0.3D1\n4 NaN 6\n"),
        format!("{HEADER}NODATA_value -1.1\n1.5, 2, 3\n4, -1.10000002384, 6\n"),
        format!("{HEADER}1.5 2 3\n4 \u{2212}999 6\n"),
        clean.replace(' ', "\t"),
        clean.replace(' ', ";").replace('.', ","),
        clean.replace(' ', ",").replace("0\n", "0,\n"),
        clean.replace("xllcorner 100", "xllcenter = 105").replace("yllcorner 200", "YLLCENTRE: 205"),
        clean.replace("cellsize 10", "dy 10\ndx 1e1"),
    ] {
        assert_eq!(contents(&source), CLEAN, "{source}");
    }
    assert_eq!(contents(clean.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()), CLEAN);
}

#[test]
fn a_depth_that_resembles_a_marker_is_kept_among_its_like() {
    assert_eq!(decode(format!("{HEADER}-700 -999 -800 5 0 1")).unwrap().heights()[4], -999.0);
}

#[test]
fn bad_files_are_refused_with_the_cause() {
    let clean = format!("{HEADER}{ROWS}");
    for (old, new, cause) in [
        ("4 -9999 6\n", "", "it has 3 heights, but its header says 2 rows of 3; it may be cut short"),
        (" 6", " 6 7", "line 7 has 4"),
        (" 2 3", " two 3", "line 6: `two` is not a number"),
        ("cellsize 10", "cellsize 0", "line 5: cellsize must be positive"),
        ("cellsize", "celsize", "did you mean `cellsize`?"),
        ("yllcorner 200\n", "", "lacks yllcorner"),
        ("nrows 2", "nrows 2.5", "line 2: nrows must be a count"),
        ("nrows 2", "nrows 4000000000", "cut short"),
        ("nrows 2", "nrows 2\nNROWS 2", "already given on line 2"),
        ("100", "1e300", "make no grid"),
        (ROWS, "nan nan nan -9999 -9999 -9999", "no heights"),
        ("200\ncellsize 10", "47\ncellsize 0.000277777778", "seem to be degrees"),
        (HEADER, "x,y,z\n", "neither a GeoTIFF nor an ESRI ASCII grid"),
    ] {
        assert_refused(clean.replace(old, new), cause);
    }
    assert_refused(floats(&[]), "no georeferencing");
    assert_refused(floats(&[PLACE[0], PLACE[1], Entry::Keys(&[1, 1, 0, 1, 1024, 0, 1, 2])]), "are degrees");
    let rotated = matrix([8.0, 6.0, 100.0], [6.0, -8.0, 220.0]);
    assert_refused(floats(&[Entry::Numbers(Tag::ModelTransformationTag, &rotated)]), "rotated");
    assert_refused(tiff::<RGB8>(&[7; 18], &PLACE, Compression::Uncompressed), "3 bands");
    let whole = floats(&PLACE);
    assert_refused(&whole[..whole.len() - 40], "cut short");
}

#[test]
fn the_size_is_checked_before_the_pixels_are_allocated() {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<Gray8>(1, 1).unwrap();
    for tag in [Tag::ImageWidth, Tag::ImageLength, Tag::RowsPerStrip] {
        image.encoder().write_tag(tag, u32::MAX).unwrap();
    }
    image
        .encoder()
        .write_tag(Tag::ModelTransformationTag, &matrix([1.0, 0.0, 0.0], [0.0, 1.0, 0.0])[..])
        .unwrap();
    image.encoder().write_tag(Tag::Compression, 5_u16).unwrap();
    image.write_data(&[0]).unwrap();
    assert_refused(file.into_inner(), "not enough memory: a raster of 4294967295 by 4294967295 pixels");
}

#[test]
fn a_projection_file_tells_degrees_from_lengths() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("steep.asc");
    std::fs::write(&path, format!("{HEADER}{ROWS}").replace("200\ncellsize 10", "47\ncellsize 0.01"))
        .unwrap();
    let with = |projection: &str| {
        std::fs::write(path.with_extension("prj"), projection).unwrap();
        Raster::read(&path).err()
    };
    assert!(with(r#"GEOGCS["GCS_WGS_1984"]"#).unwrap().contains("are degrees"));
    assert_eq!(with(r#"PROJCS["UTM 33N",GEOGCS["GCS_WGS_1984"]]"#), None);
}

#[test]
fn cells_take_their_pixel_an_interpolation_or_a_mean() {
    let square =
        |rows: &str| decode(format!("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n{rows}"));
    let on = |rows, cells| {
        let grid = Grid::new(0.0, 20.0, cells);
        square(rows).unwrap().on_grid(&grid, &grid)
    };
    // The first row is the northern one, so the bed at (5, 15) is 1.
    assert_eq!(on("1 2\n3 4", 2), [3.0, 4.0, 1.0, 2.0]);
    assert_eq!(on("1 2\n3 4", 1), [2.5]);
    assert_eq!(on("1 2\n3 4", 4)[..8], [3.0, 3.25, 3.75, 4.0, 2.5, 2.75, 3.25, 3.5]);
    assert_eq!(on("1 2\n-9999 6", 1), [3.0]);
    for (cell, height) in on("0.1 0.1\n-9999 0.1", 6).into_iter().enumerate() {
        assert!(if cell % 6 < 3 && cell / 6 < 3 { height.is_nan() } else { height == 0.1 }, "{cell}");
    }
}

#[test]
fn the_rasters_own_grid_is_exact_far_from_the_origin() {
    let raster =
        decode(format!("ncols 3\nnrows 2\nxllcorner 512345.1\nyllcorner 5412345.7\ncellsize 0.1\n{ROWS}"));
    let [x, y] = [Grid::new(512345.1, 512345.4, 3), Grid::new(5412345.7, 5412345.9, 2)];
    assert!(CLEAN.ends_with(&format!("{:?}", raster.unwrap().on_grid(&x, &y))));
}

proptest! {
    #![proptest_config(crate::fuzz_config())]

    #[test]
    fn damaged_files_give_an_error_or_a_usable_raster(
        mut file in prop::sample::select(sound_files()),
        edits in prop::collection::vec(any::<(prop::sample::Index, u8, bool)>(), 1..5),
        cut in prop::option::weighted(0.1, any::<prop::sample::Index>()),
    ) {
        for (place, byte, is_small) in edits {
            *place.get_mut(&mut file) = if is_small { byte % 18 } else { byte };
        }
        file.truncate(cut.map_or(file.len(), |cut| cut.index(file.len())));
        if let Ok(raster) = decode(&file) {
            let [x, y] = raster.extent().map(|[start, end]| Grid::new(start, end, 5));
            prop_assert!(raster.on_grid(&x, &y).iter().all(|height| !height.is_infinite()));
        }
    }
}
