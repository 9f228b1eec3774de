//! A source that is typed as formulas, with its functions of x tabulated and those of t fitted to a step.

use super::cell_fit::CellFit;
use super::profile::{Profile, Sampler};
use crate::expression::{Coefficients, Course, Expression, Formulas, Places, Term};
use crate::grid::Grid;
use crate::line::{End, HALO};
use crate::math::array::tabulate;
use crate::math::jet::Series;
use crate::math::lanes::{Indices, Lanes};
use crate::math::linear::{dot, largest};
use crate::math::mean::{Averager, Breaks};
use crate::math::quadrature::CELL_MOMENTS;
use crate::math::real::{horner, resized, shifted};
use std::sync::Arc;

/// A function of x is lumped where its second difference exceeds this share of its size. A loss there leaks
/// about a sixth of its stiffness, so that counts so many times more.
const LUMPED: f64 = 0.25;
const EMPHASIS: f64 = 25.0;

/// A function of t.
pub type Signal = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

/// The terms of a source, and the functions that their leaves stand for.
#[derive(Default)]
pub struct TypedSource<'a> {
    /// Terms for one quantity add up.
    pub terms: Vec<Term>,
    /// The index of the function of x that is `f/2D` of a pipe's friction. As a term, that would be slower.
    pub drag: Option<usize>,
    /// Whether a term can depend on a quantity that it changes, so that it may be stiff.
    pub feeds_back: bool,
    /// The functions of x.
    pub profiles: Vec<Box<dyn Fn(f64) -> f64 + 'a>>,
    /// The functions of t.
    pub signals: Vec<Signal>,
    /// For an interval of time, the end of its first part in which they have no jump, kink or narrow peak.
    pub breaks: Option<Arc<Breaks<'static>>>,
}

/// Which of the tables a site reads.
#[derive(Clone, Copy)]
pub(super) enum Table {
    Faces,
    Centres,
    Means,
}

pub(crate) struct Tabulated {
    /// Only the first `in_use` count.
    pub(super) terms: Vec<Term>,
    in_use: usize,
    pub(super) drag: Option<usize>,
    /// A bound on the share of its own time that a step takes.
    pub(super) most_stiffness: f64,
    /// What that share counts for in each cell, or nothing if it is 1 in all.
    pub(super) emphasis: Vec<f64>,
    /// For each [`Table`] and function of x, a row for each power.
    tables: [Vec<Vec<Vec<f64>>>; 3],
    signals: Vec<Signal>,
    breaks: Option<Arc<Breaks<'static>>>,
    courses: Vec<Course>,
    order: usize,
}

impl Tabulated {
    /// For a scheme of this `order`. Fails with a position at which a function is not finite.
    pub(crate) fn new<'a>(
        typed: &TypedSource,
        order: usize,
        sampler: &dyn Fn() -> Sampler<'a>,
    ) -> Result<Self, f64> {
        let mut tables: [Vec<Vec<Vec<f64>>>; 3] = Default::default();
        let Sampler { grid, ends, .. } = sampler();
        let mut emphasis = Vec::new();
        for function in &typed.profiles {
            let checked = |x| Some(function(x)).filter(|value| value.is_finite()).ok_or(x);
            let Profile { mut cell, mut face, mean, .. } = Profile::new(checked, None, sampler())?;
            if ends[0] == End::Periodic {
                // A part of a periodic formula, such as x, need not be periodic itself.
                let start = shifted(0.0.load_each(&cell, HALO), -0.5);
                [HALO, HALO + grid.cells()].into_iter().for_each(|i| f64::store_each(&start, &mut face, i));
            }
            for i in HALO - 1..=HALO + grid.cells() {
                let around = [mean[i - 1], mean[i], mean[i + 1]];
                if ((around[0] + around[2]) - 2.0 * around[1]).abs() > LUMPED * largest(around) {
                    emphasis.resize(mean.len(), 1.0);
                    emphasis[i] = EMPHASIS;
                }
            }
            for i in 0..mean.len() {
                f64::store_each(&truncated(0.0.load_each(&cell, i), order), &mut cell, i);
            }
            tables[Table::Faces as usize].push(face.into_iter().take(order).collect());
            tables[Table::Centres as usize].push(cell.into_iter().take(order).collect());
            tables[Table::Means as usize].push(vec![mean]);
        }
        // Friction has the rate 2 |u| f/2D, and no step lets the flow cross two cells.
        let drags = typed
            .drag
            .map_or(&[][..], |drag| &tables[Table::Means as usize][drag][0][HALO..HALO + grid.cells()]);
        let most_stiffness = if typed.feeds_back {
            f64::INFINITY
        } else {
            4.0 * grid.spacing()
                * largest(drags.iter().copied())
                * if emphasis.is_empty() { 1.0 } else { EMPHASIS }
        };
        Ok(Self {
            most_stiffness,
            emphasis,
            terms: typed.terms.clone(),
            in_use: typed.terms.len(),
            drag: typed.drag,
            tables,
            signals: typed.signals.clone(),
            breaks: typed.breaks.clone(),
            courses: vec![Course::default(); typed.signals.len()],
            order,
        })
    }

    /// See [`Source::standing_in`](super::Source::standing_in).
    pub(super) fn standing_in(
        &self,
        table: &dyn Fn(usize) -> Vec<f64>,
        number: &mut dyn FnMut(f64) -> f64,
    ) -> Self {
        let rows = |kind: usize, function: usize| {
            let powers = 0..self.tables[kind][function].len();
            powers
                .map(|power| table(1 + (function * self.tables.len() + kind) * self.order + power))
                .collect()
        };
        let course = |course: &Course| Course {
            series: course.series.map(&mut *number),
            mean: number(course.mean),
            rise: number(course.rise),
        };
        Self {
            terms: self.terms.clone(),
            emphasis: if self.emphasis.is_empty() { Vec::new() } else { table(0) },
            tables: std::array::from_fn(|kind| {
                (0..self.tables[kind].len()).map(|function| rows(kind, function)).collect()
            }),
            signals: Vec::new(),
            breaks: None,
            courses: self.courses.iter().map(course).collect(),
            ..*self
        }
    }

    pub(super) fn table(&self, index: usize) -> &[f64] {
        let Some(index) = index.checked_sub(1) else { return &self.emphasis };
        let (rows, kinds) = (index / self.order, self.tables.len());
        &self.tables[rows % kinds][rows / kinds][index % self.order]
    }

    pub(super) fn courses(&self) -> &[Course] {
        &self.courses
    }

    /// Replaces the function of x with this index by one that is constant in each of these cells, at its `mean`.
    pub(crate) fn set_means(
        &mut self,
        index: usize,
        cells: std::ops::Range<usize>,
        mean: &dyn Fn(usize) -> f64,
    ) {
        let [faces, centres, means] = self.tables.each_mut().map(|table| &mut table[index][0]);
        for cell in cells {
            means[cell] = mean(cell);
            (centres[cell], faces[cell]) = (means[cell], 0.5 * (means[cell - 1] + means[cell]));
        }
    }

    #[inline(always)]
    pub(super) fn formulas<R: Lanes>(&self, table: Table, at: &impl Indices<R>) -> Option<Formulas<'_>> {
        if self.terms.is_empty() {
            return None;
        }
        let places = Places::Tables(&self.tables[table as usize], at.each_index());
        Some(Formulas { terms: &self.terms[..self.in_use], places, courses: &self.courses })
    }

    #[inline(always)]
    pub(super) fn drag<R: Lanes, const K: usize>(
        &self,
        table: Table,
        at: &impl Indices<R>,
    ) -> Option<Series<R, K>> {
        let rows = &self.tables[table as usize][self.drag?];
        let mut series = Series::uniform(at.read(&rows[0]));
        for power in 1..K {
            if let Some(row) = rows.get(power) {
                series[power] = at.read(row);
            }
        }
        Some(series)
    }

    /// The functions of x about an `offset` from the centre of a cell, and those of t after a `delay`.
    pub(super) fn about(&self, cell: usize, offset: f64, delay: f64) -> (Vec<Coefficients>, Vec<Course>) {
        let place = |rows: &Vec<Vec<f64>>| {
            shifted(tabulate(|power| rows.get(power).map_or(0.0, |row| row[cell])), offset)
        };
        let course = |course: &Course| {
            let series = shifted(course.series, delay);
            Course { series, mean: series[0], rise: 0.0 }
        };
        (
            self.tables[Table::Centres as usize].iter().map(place).collect(),
            self.courses.iter().map(course).collect(),
        )
    }

    /// Puts first the terms that can hold a fluid at rest, or that leave it alone, and returns them.
    pub(crate) fn steady_terms(&mut self, momentum: usize, velocity: usize) -> &[Term] {
        let is_steady =
            |term: &Term| !term.1.has_time() && (term.0 == momentum || term.1.vanishes_with(velocity));
        self.terms.sort_by_key(|term| !is_steady(term));
        &self.terms[..self.terms.partition_point(is_steady)]
    }

    /// Lets only the first `count` terms act, or all.
    pub(crate) fn use_terms(&mut self, count: Option<usize>) {
        self.in_use = count.unwrap_or(self.terms.len());
    }

    /// Fits the functions of t to the step from `now` to `end`, on cells that are this `spacing` wide.
    pub(super) fn fit(&mut self, [now, end]: [f64; 2], spacing: f64) {
        let step = Grid::new(now, end, 1);
        for (course, signal) in self.courses.iter_mut().zip(&self.signals) {
            let mut averager = Averager::new(1, step.round_off(), self.breaks.as_deref());
            let Ok(fit) = CellFit::examined::<std::convert::Infallible>(
                &|t| Ok(signal(t)),
                None,
                &mut averager,
                &step,
                0,
            );
            let (series, unit) = (shifted(truncated(fit.quartic, self.order), -0.5), spacing / (end - now));
            *course = Course {
                series: tabulate(|power| {
                    series.get(power).map_or(0.0, |term| term * unit.powi(power as i32))
                }),
                mean: dot(&fit.quartic, &CELL_MOMENTS),
                rise: horner(&fit.quartic, 0.5) - horner(&fit.quartic, -0.5),
            };
        }
    }

    /// Sets the functions of t to their values at one time.
    pub(super) fn freeze(&mut self, time: f64) {
        for (course, signal) in self.courses.iter_mut().zip(&self.signals) {
            let mean = signal(time);
            *course = Course { series: resized(&[mean]), mean, rise: 0.0 };
        }
    }

    /// Whether t occurs inside a function together with x or the state, where no fit follows it.
    pub(super) fn has_hidden_time(&self) -> bool {
        let hides = |part: &Expression| matches!(part, Expression::Apply(..)) && part.has_time();
        self.terms.iter().any(|term| term.1.any(&hides))
    }
}

/// The first `order` terms of a quartic, with its mean.
fn truncated(quartic: [f64; 5], order: usize) -> [f64; 5] {
    let mut terms: [f64; 5] = tabulate(|power| if power < order { quartic[power] } else { 0.0 });
    terms[0] += dot(&quartic[order..], &CELL_MOMENTS[order..]);
    terms
}
