//! Rasters of many blocks, judged by the pixels that they were written from.

use super::*;
use std::time::{Duration, SystemTime};

const SHAPE: [usize; 2] = [330, 450];

/// From the lower left. It has holes, and a marker that only the whole raster shows to be one.
fn stored(column: usize, row: usize) -> f32 {
    match (column * 7919 + row * row * 31) % 1009 {
        0 => -9999.0,
        1 if row > 400 => 32767.0,
        other => other as f32 / 8.0,
    }
}

fn truth(column: usize, row: usize) -> f64 {
    Some(stored(column, row).into()).filter(|value: &f64| value.abs() < 9999.0).unwrap_or(f64::NAN)
}

fn ascii([columns, rows]: [usize; 2], between: &str, row_end: &str) -> String {
    let row = |row| Vec::from_iter((0..columns).map(|column| stored(column, row).to_string())).join(between);
    let body = Vec::from_iter((0..rows).rev().map(row)).join(row_end);
    format!("ncols {columns}\nnrows {rows}\nxllcorner 0\nyllcorner 0\ncellsize 1\n{body}")
}

/// An uncompressed big-endian file, in tiles or else in strips of this size.
fn chunked(shape: [usize; 2], [width, height]: [usize; 2], is_mirrored: [bool; 2]) -> Vec<u8> {
    let (mut file, mut offsets, mut sizes) = (b"MM\0*\0\0\0\0".to_vec(), Vec::new(), Vec::new());
    let place = |axis: usize, pixel: usize| {
        let pixel = pixel.min(shape[axis] - 1);
        if is_mirrored[axis] { shape[axis] - 1 - pixel } else { pixel }
    };
    for top in (0..shape[1]).step_by(height) {
        for left in (0..shape[0]).step_by(width) {
            offsets.push(file.len());
            sizes.push(4 * width * height);
            for row in top..top + height {
                file.extend(
                    (left..left + width)
                        .flat_map(|column| stored(place(0, column), place(1, row)).to_be_bytes()),
                );
            }
        }
    }
    let mut tags = vec![(256, vec![shape[0]]), (257, vec![shape[1]]), (258, vec![32]), (262, vec![1])];
    if width == shape[0] {
        tags.extend([(273, offsets), (278, vec![height]), (279, sizes)]);
    } else {
        tags.extend([(322, vec![width]), (323, vec![height]), (324, offsets), (325, sizes)]);
    }
    tags.push((339, vec![3]));
    let long = |value: usize| (value as u32).to_be_bytes();
    let [x, y] = [0, 1].map(|axis| if is_mirrored[axis] { [-1.0, shape[axis] as f64] } else { [1.0, 0.0] });
    let transform = matrix([x[0], 0.0, x[1]], [0.0, y[0], y[1]]).into_iter().flat_map(f64::to_be_bytes);
    let entries = tags
        .into_iter()
        .map(|(tag, values)| (tag, 4, values.len(), values.into_iter().flat_map(long).collect()));
    let entries: Vec<(u16, u16, usize, Vec<u8>)> =
        entries.chain([(34264, 12, 16, transform.collect())]).collect();
    let mut directory = (entries.len() as u16).to_be_bytes().to_vec();
    for (tag, kind, count, bytes) in entries {
        let value = if count == 1 { &bytes[..] } else { &long(file.len()) };
        directory.extend([&tag.to_be_bytes()[..], &kind.to_be_bytes(), &long(count), value].concat());
        file.extend(bytes);
    }
    let start = long(file.len());
    file[4..8].copy_from_slice(&start);
    [file, directory, vec![0; 4]].concat()
}

fn files() -> Vec<Vec<u8>> {
    let plain = ascii(SHAPE, " ", "\n");
    let remarks = format!(" # {} 1 2\r\n", "\u{1f30a}é ".repeat(20));
    let mut files: Vec<Vec<u8>> = vec![
        plain.replace('.', ",").replace('\n', "\r").into(),
        ascii(SHAPE, ",", ",").into(),
        ascii(SHAPE, "\u{a0}", &remarks).into(),
        ascii(SHAPE, ";", &remarks).encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [plain.as_bytes(), b" # Windows-1252 only at the end: \xe9\n\x1a"].concat(),
    ];
    for is_mirrored in [[false, false], [false, true], [true, false], [true, true]] {
        files.extend(
            [[64, 48], [SHAPE[0], 7], [SHAPE[0], 250]].map(|chunk| chunked(SHAPE, chunk, is_mirrored)),
        );
    }
    files
}

fn bits(values: impl IntoIterator<Item = f64>) -> Vec<Option<u64>> {
    values.into_iter().map(|value| (!value.is_nan()).then_some(value.to_bits())).collect()
}

fn grids(shape: [usize; 2], cells: [usize; 2]) -> [Grid; 2] {
    [0, 1].map(|axis| Grid::new(0.0, shape[axis] as f64, cells[axis]))
}

#[test]
fn every_layout_gives_its_pixels_and_their_checksum() {
    let pixels = bits((0..SHAPE[0] * SHAPE[1]).map(|pixel| truth(pixel % SHAPE[0], pixel / SHAPE[0])));
    let place = bits([SHAPE[0] as f64, SHAPE[1] as f64, 0.0, 0.0, 1.0, 1.0]);
    let bytes = place.iter().chain(&pixels).flat_map(|bits| bits.unwrap_or(u64::MAX).to_le_bytes());
    let checksum = crc32fast::hash(&Vec::from_iter(bytes));
    for (index, file) in files().iter().enumerate() {
        let raster = decode(file).unwrap();
        assert!(bits(raster.heights()) == pixels && raster.checksum() == checksum, "{index}");
    }
}

#[test]
fn chosen_cells_have_the_bits_of_the_whole_in_every_layout() {
    let rasters: Vec<Raster> = files().iter().map(|file| decode(file).unwrap()).collect();
    for cells in [[7, 5], [101, 97], [400, 613]] {
        let [x, y] = grids(SHAPE, cells);
        let whole = rasters[0].on_grid(&x, &y);
        let [across, up] = cells.map(|count| Vec::from_iter((count - count / 5..count).chain(0..count / 2)));
        let wanted =
            bits(up.iter().flat_map(|row| across.iter().map(|column| whole[column + cells[0] * *row])));
        for (index, raster) in rasters.iter().enumerate() {
            assert!(
                bits(raster.on_cells([&x, &y], [&across, &up]).unwrap()) == wanted,
                "{index} on {cells:?}"
            );
        }
    }
}

#[test]
fn a_fault_far_into_a_file_is_told_with_its_line() {
    let file = ascii(SHAPE, " ", "\r\n");
    assert_refused(format!("{file}x"), "line 455: `");
    assert_refused(format!("{file} 1"), "line 455 has 331");
    assert_refused(format!("{file}\0"), "not plain text");
}

#[test]
fn the_memory_is_that_of_a_few_rows() {
    // At 8 bytes each, the pixels take 12 MB.
    let (shape, folder) = ([500, 3000], tempfile::tempdir().unwrap());
    let path = folder.path().join("tall");
    let [one_strip, tiles] = [shape, [64, 64]].map(|chunk| chunked(shape, chunk, [false, true]));
    for file in [ascii(shape, ",", ",").into(), one_strip, tiles] {
        std::fs::write(&path, file).unwrap();
        let made = allocation_counter::measure(|| {
            let (raster, [x, y]) = (Raster::read(&path).unwrap(), grids(shape, [2, 1]));
            assert!(raster.on_grid(&x, &y).iter().all(|mean| (mean - 63.0).abs() < 1.0));
        });
        assert!(made.bytes_max < 3 << 19, "{}", made.bytes_max);
    }
}

#[test]
fn a_file_that_has_changed_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let (path, [x, y]) = (folder.path().join("bed"), grids(SHAPE, SHAPE));
    let write = |bytes: &[u8], seconds| {
        std::fs::write(&path, bytes).unwrap();
        let file = std::fs::File::options().write(true).open(&path).unwrap();
        file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
    };
    for file in [ascii(SHAPE, " ", "\n").into(), chunked(SHAPE, [SHAPE[0], 7], [false, true])] {
        write(&file, 1000);
        let raster = Raster::read(&path).unwrap();
        let rows = |rows: std::ops::Range<usize>| raster.on_cells([&x, &y], [&[3], &Vec::from_iter(rows)]);
        let assert_changed = |range| assert!(rows(range).unwrap_err().contains("has changed"));
        write(&file, 2000);
        assert_eq!(rows(0..1), Ok(vec![truth(3, 0)]));
        let mut edited = file.clone();
        *edited[1000..].iter_mut().find(|byte| byte.is_ascii_digit()).unwrap() ^= 1;
        // The time tells of a change elsewhere, and the pixels tell of one that kept the time.
        write(&edited, 2000);
        assert_changed(0..1);
        write(&edited, 1000);
        assert_changed(0..SHAPE[1]);
        write(&file[..file.len() / 2], 1000);
        assert_changed(0..1);
        std::fs::remove_file(&path).unwrap();
        assert_changed(0..1);
    }
}
