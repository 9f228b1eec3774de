//! The forcing at any point, for cells that do not lie on the grid. Offsets count cells from a centre.

use super::Forcing;
use crate::grp::site::Site;
use crate::math::jet::Series;
use crate::math::lanes::Run;
use crate::math::real::{resized, shifted};

/// An area below this share of its cell's is that on an axis, where `A'/A` has no series.
const AXIS: f64 = 1e-9;

impl Forcing {
    /// The area about the centre of a cell.
    pub(crate) fn area_in(&self, cell: usize) -> [f64; 5] {
        match &self.duct {
            Some(duct) if !duct.is_rough[cell] => duct.cell_area(&Run(0.0, cell)),
            _ => resized(&[self.mean_area(cell)]),
        }
    }

    /// The bed about the centre of a cell.
    pub(crate) fn bed_in(&self, cell: usize) -> [f64; 5] {
        self.bed.as_ref().map_or([0.0; 5], |bed| bed.about_centres(&Run(0.0, cell)).coefficients())
    }

    /// Passes on the site at an `offset` in a cell, and this long after the time that the source is ready for.
    pub(crate) fn with_site<T, const K: usize>(
        &self,
        (cell, offset): (usize, f64),
        delay: f64,
        job: impl FnOnce(&Site<Series<f64, K>>) -> T,
    ) -> T {
        let mut site = Site::PLAIN;
        if self.duct.is_some() {
            let area = shifted(self.area_in(cell), offset);
            let slope = || Series::in_x(area).slope() / Series::in_x(resized(&area));
            site.area_slope = (area[0] > AXIS * self.mean_area(cell)).then(slope);
        }
        site.bed_slope = self.bed.as_ref().map(|_| Series::in_x(shifted(self.bed_in(cell), offset)).slope());
        match &self.source {
            Some(source) => source.with_site(site, (cell, offset), delay, job),
            None => job(&site),
        }
    }
}
