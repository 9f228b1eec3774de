//! A plane or a line through a mesh.

use crate::digits::digits;
use crate::error::Error;
use wavefan_core::{Grid, Mesh};

#[derive(Clone, Copy)]
pub(super) struct Slice {
    mesh: Mesh,
    /// The cell at which each axis is cut, if it is.
    cuts: [Option<usize>; 3],
}

impl Slice {
    /// Those that `--slice` asks for, or else the whole of a plane or the middle planes of a box.
    pub(super) fn chosen(mesh: Mesh, asked: &[String]) -> Result<Vec<Self>, Error> {
        let whole = Self { mesh, cuts: [None; 3] };
        if !asked.is_empty() {
            return asked.iter().map(|text| whole.cut_as(text)).collect();
        }
        Ok(if whole.axes().len() == 3 {
            [2, 1, 0].map(|axis| whole.halved(axis)).into()
        } else {
            vec![whole]
        })
    }

    /// `text` is like `z=0.3` or `y=0,z=0`. An axis alone is cut in the middle.
    fn cut_as(mut self, text: &str) -> Result<Self, Error> {
        let names = &Mesh::AXES[..self.mesh.axes().len()];
        let refuse = |rule: String| Error::input(format!("--slice {rule}, not `{text}`"));
        let form = || refuse(format!("takes one of {} and a place on it, like y=0.3", names.join(", ")));
        for part in text.split(',') {
            let (name, place) =
                part.split_once('=').map_or((part, None), |(name, place)| (name, Some(place)));
            let axis =
                names.iter().position(|known| known.eq_ignore_ascii_case(name.trim())).ok_or_else(form)?;
            if self.cuts[axis].is_some() || self.cuts.iter().flatten().count() + 1 == names.len() {
                return Err(refuse("must name each axis at most once, and leave one to draw along".into()));
            }
            let Some(place) = place else {
                self = self.halved(axis);
                continue;
            };
            let (place, [start, end]) = (place.trim().parse::<f64>().map_err(|_| form())?, self.ends(axis));
            // An end may be typed as this message shows it.
            let shown = [start, end].map(|end| digits(end, 12));
            if !((start..=end).contains(&place) || shown.contains(&digits(place, 12))) {
                return Err(refuse(format!("needs {} from {} to {}", names[axis], shown[0], shown[1])));
            }
            let cells = self.grid(axis).cells();
            self.cuts[axis] =
                Some((((place - start) / (end - start) * cells as f64) as usize).min(cells - 1));
        }
        Ok(self)
    }

    fn halved(mut self, axis: usize) -> Self {
        self.cuts[axis] = Some(self.grid(axis).cells() / 2);
        self
    }

    /// The line through its middle, along its first axis.
    pub(super) fn line(self) -> Self {
        self.axes().into_iter().skip(1).fold(self, Self::halved)
    }

    /// The axes that it runs along. An axis of one cell does not count, unless there is no other.
    pub(super) fn axes(&self) -> Vec<usize> {
        let uncut = (0..self.mesh.axes().len()).filter(|&axis| self.cuts[axis].is_none());
        let long: Vec<usize> = uncut.clone().filter(|&axis| self.grid(axis).cells() > 1).collect();
        if long.is_empty() { uncut.take(1).collect() } else { long }
    }

    pub(super) fn grid(&self, axis: usize) -> Grid {
        self.mesh.axes()[axis]
    }

    pub(super) fn ends(&self, axis: usize) -> [f64; 2] {
        [0, self.grid(axis).cells()].map(|face| self.grid(axis).face(face))
    }

    /// Each axis that is cut, with the centre of the cells there.
    pub(super) fn places(&self) -> impl Iterator<Item = (usize, f64)> {
        (0..3).filter_map(|axis| Some((axis, self.cuts[axis].map(|cell| self.grid(axis).centre(cell))?)))
    }

    /// The index of its first cell, and for each of two directions the count of its cells and their stride.
    pub(super) fn cells(&self) -> (usize, [(usize, usize); 2]) {
        let stride = |axis: usize| self.mesh.axes()[..axis].iter().map(Grid::cells).product::<usize>();
        let first = (0..3).filter_map(|axis| Some(self.cuts[axis]? * stride(axis))).sum();
        let along = |&axis: &usize| (self.grid(axis).cells(), stride(axis));
        (first, [0, 1].map(|direction| self.axes().get(direction).map_or((1, 0), along)))
    }
}
