//! A slice of a frame at the resolution of a plot. It is read a row at a time, so no column is ever held.

use super::scene::{FLOWING, Scene, film_depth};
use super::slice::Slice;
use crate::error::Error;
use crate::plot::Span;

/// Cells this far apart are read one by one.
const FAR: usize = 512;
/// The most cells that are read at once to pick some of them.
const STRETCH: usize = 1 << 16;
/// A difference of this share of a value is round-off, which a schlieren picture must not magnify.
const ROUND_OFF: f64 = 1e-11;

/// One quantity, in bins of whole cells.
#[derive(Clone)]
pub(super) struct Layer {
    /// NaN where most of a bin has no value.
    pub values: Vec<f64>,
    /// Of the cells, whose extremes the bins may lose.
    pub span: Span,
    counts: Vec<u32>,
    /// Whether a bin takes its largest value in place of the mean, so that no thin line fades.
    keeps_peaks: bool,
}

impl Layer {
    fn new(bins: usize, keeps_peaks: bool) -> Self {
        Self { values: vec![0.0; bins], span: Span::default(), counts: vec![0; bins], keeps_peaks }
    }

    /// `bins` has the bin of each of the values, counted from the `first`.
    fn add(&mut self, first: usize, bins: &[usize], values: &[f64]) {
        for (&bin, &value) in bins.iter().zip(values).filter(|pair| pair.1.is_finite()) {
            let total = &mut self.values[first + bin];
            *total = if self.keeps_peaks { total.max(value) } else { *total + value };
            self.counts[first + bin] += 1;
            self.span = self.span.with(value);
        }
    }

    fn finish(&mut self, cells: &[u32]) {
        for ((value, &count), &cells) in self.values.iter_mut().zip(&self.counts).zip(cells) {
            let divisor = if self.keeps_peaks { 1 } else { count };
            *value = if 2 * count >= cells { *value / f64::from(divisor) } else { f64::NAN };
        }
    }
}

pub(super) struct Picture {
    /// The bins across and up.
    pub bins: [usize; 2],
    /// For each quantity that is shown, and then any schlieren.
    pub layers: Vec<Layer>,
    /// The bed, or else zero; NaN in solids.
    pub ground: Layer,
}

/// A row of cells in a slice.
struct Row {
    /// Each column of the scene; empty if it is not needed.
    columns: Vec<Vec<f64>>,
    ground: Vec<f64>,
}

struct Reader<'a> {
    scene: &'a Scene<'a>,
    frame: usize,
    first: usize,
    /// The count of the cells and their stride, across and up.
    directions: [(usize, usize); 2],
}

impl Picture {
    /// It has at `most` so many bins.
    pub(super) fn read(scene: &Scene, frame: usize, slice: &Slice, most: [usize; 2]) -> Result<Self, Error> {
        let (first, directions) = slice.cells();
        let reader = Reader { scene, frame, first, directions };
        let [(columns, _), (rows, _)] = directions;
        let bins = [columns.min(most[0]), rows.min(most[1])];
        let bin_of =
            |cell: usize, direction: usize| (2 * cell + 1) * bins[direction] / (2 * directions[direction].0);
        let across: Vec<usize> = (0..columns).map(|cell| bin_of(cell, 0)).collect();
        let mut ground = Layer::new(bins[0] * bins[1], false);
        let (mut layers, mut cells) = (vec![ground.clone(); scene.shown.len()], ground.counts.clone());
        let mut schlieren = scene.has_schlieren.then(|| Layer::new(cells.len(), true));
        let width = |axis: usize| slice.grid(axis).face(1) - slice.grid(axis).face(0);
        let spacing = [0, 1].map(|direction| slice.axes().get(direction).map_or(1.0, |&axis| width(axis)));

        let flood = if scene.is_water { Some(reader.flood()?) } else { None };
        let mut beds = [Vec::new(), Vec::new(), reader.bed(0)?];
        let mut read_row = |index: usize| {
            beds.rotate_left(1);
            beds[2] = reader.bed(index + 1)?;
            reader.row(index, flood, beds.each_ref().map(Vec::as_slice))
        };
        let (mut below, mut next) = (Vec::new(), Some(read_row(0)?));
        for index in 0..rows {
            let Some(mut row) = next.take() else { break };
            next = (index + 1 < rows).then(|| read_row(index + 1)).transpose()?;
            let first = bins[0] * bin_of(index, 1);
            across.iter().for_each(|bin| cells[first + bin] += 1);
            ground.add(first, &across, &row.ground);
            for (layer, &column) in layers.iter_mut().zip(&scene.shown) {
                layer.add(first, &across, &row.columns[column]);
            }
            if let Some(schlieren) = &mut schlieren {
                let here = row.columns.swap_remove(scene.refracting());
                let above = next.as_ref().map_or(&[][..], |next| &next.columns[scene.refracting()]);
                schlieren.add(first, &across, &gradients([&below, &here, above], spacing));
                below = here;
            }
        }
        layers.extend(schlieren);
        layers.iter_mut().chain([&mut ground]).for_each(|layer| layer.finish(&cells));
        Ok(Self { bins, layers, ground })
    }
}

impl Reader<'_> {
    fn values(&self, column: usize, row: usize) -> Result<Vec<f64>, Error> {
        self.read(self.scene.name(column), row)
    }

    fn read(&self, name: &str, row: usize) -> Result<Vec<f64>, Error> {
        let [(count, stride), (_, pitch)] = self.directions;
        let (mut values, at_once) =
            (Vec::with_capacity(count), if stride < FAR { STRETCH / stride } else { 1 });
        for cell in (0..count).step_by(at_once) {
            let start = self.first + row * pitch + cell * stride;
            let end = start + (at_once.min(count - cell) - 1) * stride + 1;
            values.extend(self.scene.stored.part(self.frame, name, start..end)?.into_iter().step_by(stride));
        }
        Ok(values)
    }

    /// Empty beyond the slice, and zero if there is no bed.
    fn bed(&self, row: usize) -> Result<Vec<f64>, Error> {
        match self.directions {
            [_, (rows, _)] if row >= rows => Ok(Vec::new()),
            _ if self.scene.stored.has_bed() => self.read("bed", row),
            [(count, _), _] => Ok(vec![0.0; count]),
        }
    }

    /// The greatest depth and discharge in the slice, by which its shores are judged.
    fn flood(&self) -> Result<[f64; 2], Error> {
        let mut most = [0.0_f64; 2];
        for row in 0..self.directions[1].0 {
            let state = [self.values(0, row)?, self.values(1, row)?, self.values(2, row)?];
            for cell in 0..state[0].len() {
                most = [most[0].max(state[0][cell]), most[1].max(discharge(&state, cell))];
            }
        }
        Ok(most)
    }

    /// `beds` has the bed of the row below, of this one and of the one above.
    fn row(&self, row: usize, flood: Option<[f64; 2]>, beds: [&[f64]; 3]) -> Result<Row, Error> {
        let Self { scene, .. } = self;
        let read = |column| if scene.needs(column) { self.values(column, row) } else { Ok(Vec::new()) };
        let mut columns: Vec<_> = (0..scene.stored.variables().len()).map(read).collect::<Result<_, _>>()?;
        let ground = |(&bed, first): (&f64, &f64)| if first.is_nan() { f64::NAN } else { bed };
        let ground: Vec<f64> = beds[1].iter().zip(&columns[0]).map(ground).collect();
        scene.derive(&mut columns, |cell| ground[cell]);
        for index in 0..ground.len() {
            let is_empty = match flood {
                Some([deepest, largest]) => {
                    let flows = discharge(&columns, index) > FLOWING * largest;
                    columns[0][index] <= film_depth(if flows { 0.0 } else { rise(beds, index) }, deepest)
                }
                None => scene.role(0) == "rho" && columns[0][index] == 0.0,
            };
            for (column, values) in columns.iter_mut().enumerate().filter(|_| is_empty) {
                if scene.is_water || column > 0 && scene.name(column) != "p" {
                    values.get_mut(index).into_iter().for_each(|value| *value = f64::NAN);
                }
            }
        }
        Ok(Row { columns, ground })
    }
}

/// How far the bed rises within a cell of the middle row.
fn rise(beds: [&[f64]; 3], cell: usize) -> f64 {
    let [across, up] = differences(beds, cell);
    across.abs() + up.abs()
}

/// `state` starts with the depth and the two velocities.
fn discharge(state: &[Vec<f64>], cell: usize) -> f64 {
    state[0][cell] * (state[1][cell].powi(2) + state[2][cell].powi(2)).sqrt()
}

/// The change over the middle one of three cells: central, or to one side where the other has no value.
pub(super) fn difference([before, here, after]: [f64; 3]) -> f64 {
    let change = match (before.is_nan(), after.is_nan()) {
        (false, false) => 0.5 * (after - before),
        (true, false) => after - here,
        (false, true) => here - before,
        (true, true) => 0.0,
    };
    if change.abs() <= ROUND_OFF * here.abs() { 0.0 } else { change }
}

/// Those across and up in a cell of the middle row. The rows below and above are empty at the slice's edges.
fn differences([below, row, above]: [&[f64]; 3], cell: usize) -> [f64; 2] {
    let at = |row: &[f64], cell: usize| row.get(cell).copied().unwrap_or(f64::NAN);
    [
        difference([at(row, cell.wrapping_sub(1)), row[cell], at(row, cell + 1)]),
        difference([at(below, cell), row[cell], at(above, cell)]),
    ]
}

/// The size of the gradient in each cell of the middle row.
fn gradients(rows: [&[f64]; 3], [width, height]: [f64; 2]) -> Vec<f64> {
    let size = |(cell, &here): (usize, &f64)| {
        let [across, up] = differences(rows, cell);
        if here.is_nan() { here } else { (across / width).hypot(up / height) }
    };
    rows[1].iter().enumerate().map(size).collect()
}
