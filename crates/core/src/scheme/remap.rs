//! A velocity across a line, which is constant along the paths of the fluid.
//!
//! So the GRP gives it exactly: at a face it is `V(-∫ρu dt)`, where `V` is the upwind side's velocity as a function
//! of the mass coordinate. A cell's polynomial is one of that coordinate, over the cell's own mass. These passes
//! know no system.

use super::limiter;
use super::options::Limiter;
use super::row::{ROW, blocks, vectors};
use crate::line::padded_len;
use crate::math::lanes::Lanes;
use crate::math::quadrature::CELL_MOMENTS;
use crate::math::real::{Real, ramp, resized, select_each, shifted};
use std::ops::Range;

/// Slopes fade between these ratios of the least to the greatest mass in a cell and its neighbours. More than a thin
/// cell's own mass can pass through it, and only a constant follows that.
const THIN: [f64; 2] = [0.02, 0.06];

/// The least width of a cell in the mass coordinate, which keeps quotients finite next to a vacuum.
const NARROWEST: f64 = 1e-40;

/// Runs `$body` with the windows of rows for each block of `$cells`, and in it for the start `$i` of each vector.
macro_rules! each_vector {
    ($lanes:ident, $cells:expr, |$start:ident| { $($windows:tt)* }, |$i:ident| $body:block) => {
        R::outline(
            $lanes,
            #[inline(always)]
            || {
                for ($start, count) in blocks($cells) {
                    $($windows)*
                    for $i in vectors::<R>(count) $body
                }
            },
        )
    };
}

#[inline(always)]
pub(super) fn window(row: &[f64], start: usize) -> &[f64] {
    &row[start..][..ROW]
}

#[inline(always)]
pub(super) fn window_mut(row: &mut [f64], start: usize) -> &mut [f64] {
    &mut row[start..][..ROW]
}

/// The windows of the first `K - 1` rows.
#[inline(always)]
fn term_windows<const K: usize>(terms: &[Vec<f64>; 4], start: usize) -> [&[f64]; 4] {
    let mut windows = [&[][..]; 4];
    for power in 1..K {
        windows[power - 1] = window(&terms[power - 1], start);
    }
    windows
}

/// What the velocities of a line share. All rows have the line's indices.
pub(super) struct Masses {
    /// The inverse of each density, or zero in an empty cell.
    pub inverses: Vec<f64>,
    /// The mass of each cell, in units of `unit`.
    widths: Vec<f64>,
    unit: f64,
    /// The share of its slopes that each cell keeps.
    pub kept: Vec<f64>,
    /// The variance of the velocities inside each cell, summed over them.
    pub variances: Vec<f64>,
    /// The flux of mass through each face, times its area.
    pub fluxes: Vec<f64>,
    /// What passes each face in the step of one momentum, and of the kinetic energy of all.
    pub passed: Vec<f64>,
    pub kinetic: Vec<f64>,
    /// Divided differences of the second, third and fourth order.
    divided: [Vec<f64>; 3],
}

/// One velocity.
pub(super) struct Velocity {
    /// Its mean in each cell, weighted by mass.
    pub means: Vec<f64>,
    /// The terms of its polynomial, from the linear one.
    pub terms: [Vec<f64>; 4],
}

impl Velocity {
    pub(super) fn new(cells: usize) -> Self {
        let row = || vec![0.0; padded_len(cells)];
        Self { means: row(), terms: [(); 4].map(|()| row()) }
    }

    /// Sets the means of these cells.
    #[inline(never)]
    pub(super) fn load<R: Lanes>(&mut self, lanes: R, cells: Range<usize>, momenta: &[f64], masses: &Masses) {
        each_vector!(
            lanes,
            cells,
            |start| {
                let (momenta, inverses) = (window(momenta, start), window(&masses.inverses, start));
                let means = window_mut(&mut self.means, start);
            },
            |i| {
                (lanes.load(momenta, i) * lanes.load(inverses, i)).store(means, i);
            }
        );
    }

    /// Finds the polynomials of these cells, with `K` coefficients, and adds their variances to those of the
    /// velocities before it unless it `is_first`.
    #[inline(never)]
    pub(super) fn fit<R: Lanes, const K: usize>(
        &mut self,
        (lanes, cells): (R, Range<usize>),
        limiter: Limiter,
        masses: &mut Masses,
        is_first: bool,
    ) {
        if const { K == 5 } {
            masses.divide(lanes, cells.clone(), &self.means);
        }
        let zero = lanes.constant(0.0);
        each_vector!(
            lanes,
            cells,
            |start| {
                let (means, kept) = (window(&self.means, start - 2), window(&masses.kept, start));
                let widths = window(&masses.widths, start - 2);
                let [second, third, fourth] = &masses.divided;
                let divided =
                    [window(second, start - 2), window(third, start - 2), window(fourth, start - 2)];
                let [a, b, c, d] = &mut self.terms;
                let terms =
                    [window_mut(a, start), window_mut(b, start), window_mut(c, start), window_mut(d, start)];
                let variances = window_mut(&mut masses.variances, start);
            },
            |i| {
                let mut d = [zero; 4];
                for n in 0..4 {
                    d[n] = lanes.load(means, i + n + 1) - lanes.load(means, i + n);
                }
                let mut polynomial: [R; K] = if const { K == 2 } {
                    resized(&[zero, limiter::slope(limiter, d[1], d[2])])
                } else {
                    let (free, high) = if const { K == 5 } {
                        quartic(lanes, widths, divided, i)
                    } else {
                        (limiter::free_rises(&d), [zero; 2])
                    };
                    let (smooth, is_smooth) =
                        (limiter::polynomial(free, high), limiter::is_smooth(&d, lanes.load(means, i + 2)));
                    if R::any(!is_smooth) {
                        let limited = limiter::overruled(&d, limiter::monotone(&d, free), free, high);
                        select_each(is_smooth, &smooth, &limited)
                    } else {
                        smooth
                    }
                };
                let kept = lanes.load(kept, i);
                for power in 1..K {
                    polynomial[power] = polynomial[power] * kept;
                    polynomial[power].store(terms[power - 1], i);
                }
                (variance(&polynomial) + if is_first { zero } else { lanes.load(variances, i) })
                    .store(variances, i);
            }
        );
    }

    /// Finds what passes these faces in a step of this `ratio`, and adds its kinetic energy unless it `is_first`.
    #[inline(never)]
    pub(super) fn pass<R: Lanes, const K: usize>(
        &self,
        (lanes, faces): (R, Range<usize>),
        ratio: f64,
        masses: &mut Masses,
        is_first: bool,
    ) {
        let (zero, one, unit) = (lanes.constant(0.0), lanes.constant(1.0), masses.unit);
        each_vector!(
            lanes,
            faces,
            |start| {
                let (means, terms) =
                    (window(&self.means, start - 2), term_windows::<K>(&self.terms, start - 1));
                let (fluxes, widths) = (window(&masses.fluxes, start), window(&masses.widths, start - 1));
                let passed = window_mut(&mut masses.passed, start);
                let kinetic = window_mut(&mut masses.kinetic, start);
            },
            |i| {
                let mass = lanes.load(fluxes, i) * ratio;
                let is_forward = mass.positive();
                let own = R::select(is_forward, lanes.load(means, i + 1), lanes.load(means, i + 2));
                let width = R::select(is_forward, lanes.load(widths, i), lanes.load(widths, i + 1));
                let share = mass.abs() / (width * unit);
                // The polynomial of the part that leaves, about its own centre and over its own mass.
                let (part, mut polynomial) = (share.min(one), [own; K]);
                for power in 1..K {
                    let row = terms[power - 1];
                    polynomial[power] = R::select(is_forward, lanes.load(row, i), lanes.load(row, i + 1));
                }
                polynomial[0] = own + limiter::centring(&polynomial);
                let centre = part.scale_add(-0.5, zero + 0.5);
                polynomial = shifted(polynomial, R::select(is_forward, centre, -centre));
                let mut scale = part;
                for power in 1..K {
                    (polynomial[power], scale) = (polynomial[power] * scale, scale * part);
                }
                let mut mean = polynomial[0] - limiter::centring(&polynomial);
                let mut square = mean.mul_add(mean, variance(&polynomial));
                let is_flushed = one.lt(share);
                if R::any(is_flushed) {
                    // What exceeds the cell's mass comes from the cell behind it.
                    let behind = R::select(is_forward, lanes.load(means, i), lanes.load(means, i + 3));
                    let excess = R::select(is_flushed, -share.recip() + 1.0, zero);
                    mean = (behind - mean).mul_add(excess, mean);
                    square = behind.mul_add(behind, -square).mul_add(excess, square);
                }
                (mass * mean).store(passed, i);
                (mass * 0.5)
                    .mul_add(square, if is_first { zero } else { lanes.load(kinetic, i) })
                    .store(kinetic, i);
            }
        );
    }
}

impl Masses {
    pub(super) fn new(cells: usize) -> Self {
        let row = || vec![0.0; padded_len(cells)];
        Self {
            inverses: row(),
            widths: row(),
            unit: 1.0,
            kept: row(),
            variances: row(),
            fluxes: row(),
            passed: row(),
            kinetic: row(),
            divided: [(); 3].map(|()| row()),
        }
    }

    /// Takes the `densities` of these cells, and any mean `areas`, of which `area` is typical. All but the outermost get
    /// their share of slopes. `peak` is the highest density so far, and cells up to the `cutoff` are empty.
    #[inline(never)]
    pub(super) fn load<R: Lanes>(
        &mut self,
        (lanes, cells): (R, Range<usize>),
        (densities, areas): (&[f64], Option<&[f64]>),
        area: f64,
        [peak, cutoff]: [f64; 2],
    ) {
        let zero = lanes.constant(0.0);
        self.unit = if peak > 0.0 { peak * area } else { 1.0 };
        let scale = self.unit.recip();
        each_vector!(
            lanes,
            cells,
            |start| {
                let densities = window(densities, start - 1);
                let areas = areas.map(|areas| window(areas, start));
                let (inverses, kept) =
                    (window_mut(&mut self.inverses, start), window_mut(&mut self.kept, start));
                let widths = window_mut(&mut self.widths, start);
            },
            |i| {
                let (left, own, right) =
                    (lanes.load(densities, i), lanes.load(densities, i + 1), lanes.load(densities, i + 2));
                R::select((zero + cutoff).lt(own), own.recip(), zero).store(inverses, i);
                let mass = if let Some(areas) = areas { own * lanes.load(areas, i) } else { own };
                (mass * scale).max(zero + NARROWEST).store(widths, i);
                let (least, most) = (left.min(right).min(own), left.max(right).max(own));
                let is_even = (most * THIN[1] + cutoff).lt(least);
                let mut share = zero + 1.0;
                if R::any(!is_even) {
                    share = R::select(is_even, share, ramp((least - cutoff) / most, THIN[0], THIN[1]));
                }
                share.store(kept, i);
            }
        );
    }

    /// Adds what has `passed` the faces of these cells to their `amounts`, for each unit of any mean `areas`.
    #[inline(never)]
    pub(super) fn book<R: Lanes>(
        (lanes, cells): (R, Range<usize>),
        passed: &[f64],
        areas: Option<&[f64]>,
        amounts: &mut [f64],
    ) {
        each_vector!(
            lanes,
            cells,
            |start| {
                let (passed, amounts) = (window(passed, start), window_mut(amounts, start));
                let areas = areas.map(|areas| window(areas, start));
            },
            |i| {
                let mut gain = lanes.load(passed, i) - lanes.load(passed, i + 1);
                if let Some(areas) = areas {
                    gain = gain / lanes.load(areas, i);
                }
                (lanes.load(amounts, i) + gain).store(amounts, i);
            }
        );
    }

    /// The divided differences of the momentum to the left of each face, as a function of the mass there. The
    /// first are the `means`. Each has the index of the first cell that it spans.
    #[inline(always)]
    fn divide<R: Lanes>(&mut self, lanes: R, cells: Range<usize>, means: &[f64]) {
        let [second, third, fourth] = &mut self.divided;
        let span = |order: usize| cells.start - 2..cells.end + 3 - order;
        divide::<R, 2>(lanes, span(2), &self.widths, means, second);
        divide::<R, 3>(lanes, span(3), &self.widths, second, third);
        divide::<R, 4>(lanes, span(4), &self.widths, third, fourth);
    }
}

#[inline(always)]
fn divide<R: Lanes, const ORDER: usize>(
    lanes: R,
    cells: Range<usize>,
    widths: &[f64],
    lower: &[f64],
    out: &mut [f64],
) {
    each_vector!(
        lanes,
        cells,
        |start| {
            let (widths, lower, out) = (window(widths, start), window(lower, start), window_mut(out, start));
        },
        |i| {
            let mut span = lanes.load(widths, i);
            for n in 1..ORDER {
                span = span + lanes.load(widths, i + n);
            }
            ((lanes.load(lower, i + 1) - lanes.load(lower, i)) / span).store(out, i);
        }
    );
}

/// The rises and the two high terms of the quartic with the means of the five cells from `i`.
///
/// Its integral less that of the mean is `(s² - 1/4) Q(s)`, and Newton's form gives the cubic `Q`.
#[inline(always)]
fn quartic<R: Lanes>(lanes: R, widths: &[f64], divided: [&[f64]; 3], i: usize) -> ([R; 2], [R; 2]) {
    let mut w = [lanes; 5];
    for n in 0..5 {
        w[n] = lanes.load(widths, i + n);
    }
    let (own, fourth) = (w[2], lanes.load(divided[2], i + 1));
    let fifth = (fourth - lanes.load(divided[2], i)) / ((w[0] + w[4]) + (w[1] + w[3]) + own);
    // The faces beyond the cell's own, in the order that they are taken in, from its centre.
    let (right, left) = (own.scale_add(0.5, w[3]), own.scale_add(-0.5, -w[1]));
    let (nodes, lower) =
        ([right + w[4], left, right], [fourth, lanes.load(divided[1], i + 1), lanes.load(divided[0], i + 2)]);
    let mut q = [fifth; 4];
    for step in 0..3 {
        for power in (1..=step + 1).rev() {
            q[power] =
                if power > step { q[power - 1] } else { (-nodes[step]).mul_add(q[power], q[power - 1]) };
        }
        q[0] = (-nodes[step]).mul_add(q[0], lower[step]);
    }
    let square = own * own;
    let q = [q[0] * own, q[1] * square, q[2] * (square * own), q[3] * (square * square)];
    let (even, odd) = (q[2].scale_add(0.25, q[0]), q[3].scale_add(0.125, q[1] * 0.5));
    ([even - odd, even + odd], [q[2] * 4.0, q[3] * 5.0])
}

/// That of a polynomial over its cell.
#[inline(always)]
fn variance<R: Real, const K: usize>(polynomial: &[R; K]) -> R {
    let c: [R; 5] = resized(polynomial);
    match K {
        1 => c[1],
        2 => c[1] * c[1] * CELL_MOMENTS[2],
        3 => (c[1] * c[1]).scale_add(CELL_MOMENTS[2], c[2] * c[2] * (1.0 / 180.0)),
        _ => {
            let odd =
                c[1].mul_add(c[1].scale_add(1.0 / 12.0, c[3] * (1.0 / 40.0)), c[3] * c[3] * (1.0 / 448.0));
            let even =
                c[2].mul_add(c[2].scale_add(1.0 / 180.0, c[4] * (1.0 / 420.0)), c[4] * c[4] * (1.0 / 3600.0));
            odd + even
        }
    }
}
