//! The uniform grid.

/// Equal cells on an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    start: f64,
    end: f64,
    cells: usize,
}

impl Grid {
    /// The most cells that a run accepts.
    pub const MAX_CELLS: usize = 100_000_000;

    /// `cells` cells from `start` to `end`. It is checked when a run starts.
    pub const fn new(start: f64, end: f64, cells: usize) -> Self {
        Self { start, end, cells }
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The position of the left face of `cell`. Face `cells()` is the right end.
    pub fn face(&self, cell: usize) -> f64 {
        if cell == self.cells { self.end } else { self.at(cell as f64) }
    }

    /// The position of the centre of `cell`.
    #[inline]
    pub fn centre(&self, cell: usize) -> f64 {
        self.at(cell as f64 + 0.5)
    }

    /// The two cells whose centres lie around `x`, and how far it is from the first to the second.
    pub(crate) fn straddle(&self, x: f64) -> ([usize; 2], f64) {
        let last = self.cells - 1;
        let place = ((x - self.centre(0)) / self.spacing()).clamp(0.0, last as f64);
        ([place as usize, last.min(place as usize + 1)], place.fract())
    }

    /// The value at `x` of numbers at the centres. Not part of the stable API.
    #[doc(hidden)]
    pub fn interpolate(&self, values: &[f64], x: f64) -> f64 {
        let ([left, right], share) = self.straddle(x);
        values[left] + share * (values[right] - values[left])
    }

    /// The position that lies this many cells from the start.
    #[inline]
    pub(crate) fn at(&self, index: f64) -> f64 {
        self.start + (self.end - self.start) * index / self.cells as f64
    }

    /// The inverse of [`Self::at`]. A position on a face but for round-off gives a whole number.
    pub(crate) fn index_of(&self, x: f64) -> f64 {
        let index = (x - self.start) / self.spacing();
        if (self.at(index.round()) - x).abs() <= self.round_off() { index.round() } else { index }
    }

    pub(crate) fn spacing(&self) -> f64 {
        (self.end - self.start) / self.cells as f64
    }

    /// A bound on the round-off in a position.
    pub(crate) fn round_off(&self) -> f64 {
        8.0 * f64::EPSILON * self.start.abs().max(self.end.abs())
    }

    pub(crate) fn check(&self, axis: &str) -> Result<(), String> {
        if !(1..=Self::MAX_CELLS).contains(&self.cells) {
            return Err(format!("the number of cells must be from 1 to {}", Self::MAX_CELLS));
        }
        if !(self.start < self.end && (self.end - self.start).is_finite()) {
            return Err(format!("the grid must run from a smaller to a larger {axis}"));
        }
        if self.spacing() < 1000.0 * self.round_off() {
            return Err(format!(
                "the cells are too narrow to be told apart at this distance from {axis} = 0"
            ));
        }
        Ok(())
    }
}
