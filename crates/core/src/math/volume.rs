//! Means over boxes of functions that may jump or peak anywhere.

use super::quadrature::GAUSS_2;

/// What is known of a function in a box. The later variants ask for more care.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variation {
    /// It has one value.
    Constant,
    /// It has no jump, and no peak that a few samples would miss.
    Smooth,
    /// It may have either.
    Broken,
}

/// The lower and the upper corner of a box. A plane's has no depth.
pub(crate) type Corners = [[f64; 3]; 2];

/// Tells what is known of a function between two corners.
pub(crate) type Survey<'a> = dyn Fn([f64; 3], [f64; 3]) -> Variation + Sync + 'a;

/// A box is surveyed without this share at its faces, and a line through it is this thick. Round-off then decides
/// nothing about a surface that just touches it, so mirror images are cut up alike.
const MARGIN: f64 = 1e-9;

/// A cell is cut up until so many of its parts are broken, over the cells that a surface through the mesh cuts,
/// and within the bounds that follow. So the error in a volume, and the time, depend little on the mesh.
const PARTS: f64 = 2e5;
const PART_BOUNDS: [f64; 2] = [24.0, 1000.0];

/// A surface that spans a small part of its cell, by this measure, gets the most. It may be all of a point blast.
const SMALL: f64 = 0.003;

/// Enough halvings to find a plane to round-off, or a point that is 1e-12 cells wide.
const LEVELS: usize = 100;

/// Finds the points and weights that average a function over a box.
pub(crate) struct Cubature<'a> {
    pub dimensions: usize,
    /// Those of the whole mesh.
    pub cells: usize,
    /// The rule along each axis where it is smooth.
    pub rule: &'static [(f64, f64)],
    /// The round-off in a position along each axis.
    pub round_off: [f64; 3],
    pub survey: &'a Survey<'a>,
}

impl Cubature<'_> {
    pub(crate) fn variation(&self, corners: Corners) -> Variation {
        self.along(corners, [true; 3])
    }

    /// That on the line or in the box through the centre that spans the `axes`.
    fn along(&self, [mut low, mut high]: Corners, axes: [bool; 3]) -> Variation {
        for axis in 0..self.dimensions {
            let (width, middle) = (high[axis] - low[axis], 0.5 * (low[axis] + high[axis]));
            let margin = (MARGIN * width + self.round_off[axis]).min(0.25 * width);
            (low[axis], high[axis]) = if axes[axis] {
                (low[axis] + margin, high[axis] - margin)
            } else {
                (middle - margin, middle + margin)
            };
        }
        (self.survey)(low, high)
    }

    /// Visits each point with its share of a `cell` that has this `variation`.
    pub(crate) fn sample<E>(
        &self,
        cell: Corners,
        variation: Variation,
        visit: &mut dyn FnMut([f64; 3], f64) -> Result<(), E>,
    ) -> Result<(), E> {
        if variation != Variation::Broken {
            return self.apply(
                (cell, 1.0),
                if variation == Variation::Smooth { self.rule } else { &MIDPOINT },
                visit,
            );
        }
        // All parts are halved in turn, so that none is favoured.
        let mut broken = vec![(cell, 1.0)];
        let cut = (self.cells as f64).powf(1.0 - 1.0 / self.dimensions as f64);
        for _ in 0..LEVELS {
            let (count, share) = (broken.len(), broken.iter().map(|part| part.1).sum::<f64>());
            let is_small = share * (count as f64).powf(1.0 / (self.dimensions - 1) as f64) < SMALL;
            let most =
                if is_small { PART_BOUNDS[1] } else { (PARTS / cut).clamp(PART_BOUNDS[0], PART_BOUNDS[1]) };
            // A function that is broken everywhere gains little from more.
            let is_hopeless = share == 1.0 && count >= 1 << (2 * self.dimensions);
            if count == 0 || is_hopeless || count as f64 > most {
                break;
            }
            for (corners, share) in std::mem::take(&mut broken) {
                let axes = self.cuts(corners);
                let share = share / f64::from(1 << axes.count_ones());
                for half in (0..8).filter(|half| half & !axes == 0) {
                    let mut part = corners;
                    for axis in (0..3).filter(|axis| axes >> axis & 1 == 1) {
                        part[1 - (half >> axis & 1)][axis] = 0.5 * (corners[0][axis] + corners[1][axis]);
                    }
                    match self.variation(part) {
                        Variation::Broken if axes != 0 => broken.push((part, share)),
                        Variation::Constant => self.apply((part, share), &MIDPOINT, visit)?,
                        _ => self.apply((part, share), self.rule, visit)?,
                    }
                }
            }
        }
        broken.into_iter().try_for_each(|part| self.apply(part, &GAUSS_2, visit))
    }

    /// A bit for each axis to halve a broken box along: those on which its middle line is broken, or else all.
    fn cuts(&self, corners: Corners) -> usize {
        let bits = |holds: &dyn Fn(usize) -> bool| {
            (0..self.dimensions).filter(|&axis| holds(axis)).map(|axis| 1 << axis).sum()
        };
        let crossed: usize =
            bits(&|axis| self.along(corners, [0, 1, 2].map(|other| other == axis)) == Variation::Broken);
        let wide: usize = bits(&|axis| corners[1][axis] - corners[0][axis] > 8.0 * self.round_off[axis]);
        if crossed == 0 { wide } else { crossed & wide }
    }

    fn apply<E>(
        &self,
        ([low, high], share): (Corners, f64),
        rule: &[(f64, f64)],
        visit: &mut dyn FnMut([f64; 3], f64) -> Result<(), E>,
    ) -> Result<(), E> {
        let at = |axis: usize, node: f64| low[axis] + node * (high[axis] - low[axis]);
        for (z, depth) in if self.dimensions == 3 { rule } else { &MIDPOINT } {
            for (y, height) in rule {
                for (x, width) in rule {
                    visit([at(0, *x), at(1, *y), at(2, *z)], share * depth * height * width)?;
                }
            }
        }
        Ok(())
    }
}

const MIDPOINT: [(f64, f64); 1] = [(0.5, 1.0)];
