//! The line that fronts move along: its grid, its area and its bed.

use crate::forcing::Forcing;
use crate::grid::Grid;
use crate::grp::site::Site;
use crate::line::HALO;
use crate::math::array::Each;
use crate::math::jet::Series;
use crate::math::quadrature::GAUSS_4;
use crate::math::real::horner;

/// On a periodic line a position may lie any number of periods outside the grid.
pub(crate) struct Channel {
    pub grid: Grid,
    pub is_periodic: bool,
    pub forcing: Forcing,
}

/// The parts of `from..to` between the faces of the grid.
pub(super) fn pieces(mut from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    std::iter::from_fn(move || {
        let end = (from.floor() + 1.0).min(to);
        (from < to).then(|| (std::mem::replace(&mut from, end), end))
    })
}

impl Channel {
    pub(crate) fn length(&self) -> f64 {
        self.grid.cells() as f64
    }

    /// The same point within the grid.
    pub(crate) fn wrapped(&self, x: f64) -> f64 {
        if self.is_periodic { x.rem_euclid(self.length()) } else { x }
    }

    /// What to add to `x` to bring it next to `target`.
    pub(crate) fn periods(&self, x: f64, target: f64) -> f64 {
        if self.is_periodic { self.length() * ((target - x) / self.length()).round() } else { 0.0 }
    }

    /// The cell that holds `x`, or the nearest.
    pub(crate) fn cell(&self, x: f64) -> usize {
        (self.wrapped(x) as usize).min(self.grid.cells() - 1)
    }

    /// Its index in the rows, and the offset of `x` from its centre.
    fn locate(&self, x: f64) -> (usize, f64) {
        let cell = self.cell(x);
        (HALO + cell, self.wrapped(x) - (cell as f64 + 0.5))
    }

    pub(crate) fn index(&self, x: f64) -> usize {
        HALO + self.cell(x)
    }

    pub(super) fn area(&self, x: f64) -> f64 {
        if self.forcing.duct.is_none() {
            return 1.0;
        }
        let (index, offset) = self.locate(x);
        // Beyond an end, only ghosts ask.
        if offset.abs() > 0.5 {
            return self.forcing.mean_area(index);
        }
        horner(&self.forcing.area_in(index), offset).max(0.0)
    }

    pub(super) fn bed(&self, x: f64) -> f64 {
        let (index, offset) = self.locate(x);
        horner(&self.forcing.bed_in(index), offset.clamp(-0.5, 0.5))
    }

    /// The integrals of `A f` over `from..to`.
    fn integrals<const M: usize>(&self, from: f64, to: f64, f: impl Fn(f64) -> [f64; M]) -> [f64; M] {
        let mut sums = [0.0; M];
        for (a, b) in pieces(from, to) {
            for (node, weight) in GAUSS_4 {
                let x = a + node * (b - a);
                let (weight, values) = (weight * (b - a) * self.area(x), f(x));
                (0..M).for_each(|i| sums[i] += weight * values[i]);
            }
        }
        sums
    }

    /// Negative if `to` comes first.
    pub(crate) fn volume(&self, from: f64, to: f64) -> f64 {
        match self.forcing.duct {
            None => to - from,
            _ if to < from => -self.volume(to, from),
            _ => self.integrals(from, to, |_| [1.0])[0],
        }
    }

    /// The mean height of the bed.
    pub(super) fn floor(&self, from: f64, to: f64) -> f64 {
        if self.forcing.bed.is_none() {
            return 0.0;
        }
        let [volume, sum] = self.integrals(from, to, |x| [1.0, self.bed(x)]);
        if volume > 0.0 { sum / volume } else { self.bed(from) }
    }

    /// The means of the powers of `x - origin`, weighted by the area.
    pub(super) fn moments(&self, from: f64, to: f64, origin: f64) -> [f64; 5] {
        let powers = |x: f64| [1.0, x, x * x, x * x * x, x * x * x * x];
        if self.forcing.duct.is_some() {
            let sums = self.integrals(from, to, |x| powers(x - origin));
            if sums[0] > 0.0 {
                return sums.each(|sum| sum / sums[0]);
            }
        }
        let (a, b) = (from - origin, powers(to - origin));
        let (mut means, mut sum) = ([1.0; 5], 1.0);
        for power in 1..5 {
            sum = sum * a + b[power];
            means[power] = sum / (power + 1) as f64;
        }
        means
    }

    fn indices(&self, from: f64, to: f64) -> impl Iterator<Item = usize> {
        (from.floor() as i64..=to.floor() as i64).map(|cell| self.index(cell as f64 + 0.5))
    }

    /// Whether the area steps or is rough anywhere in `from..to`.
    pub(super) fn has_rough_area(&self, from: f64, to: f64) -> bool {
        self.forcing.duct.is_some() && self.indices(from, to).any(|index| self.forcing.has_rough_area(index))
    }

    /// Whether fluid of this `density` is fit for high order throughout `from..to`.
    pub(super) fn resolves(&self, from: f64, to: f64, density: f64) -> bool {
        let clears = |index: usize| {
            let threshold = self.forcing.density_threshold(index);
            threshold == 0.0 || threshold < density
        };
        !self.forcing.has_geometry() || self.indices(from, to).all(clears)
    }

    /// See [`Forcing::with_site`].
    pub(super) fn with_site<T, const K: usize>(
        &self,
        x: f64,
        time: f64,
        job: impl FnOnce(&Site<Series<f64, K>>) -> T,
    ) -> T {
        self.forcing.with_site(self.locate(x), time, job)
    }
}
