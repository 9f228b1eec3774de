//! What the solver of a line is given and gives, without the type of its system.

use super::found::{Failure, Found};
use crate::axes::MOST_VARIABLES;
use crate::forcing::Forcing;
use crate::grid::Grid;
use crate::line::End;
use crate::math::instruction_set::InstructionSet;
use crate::scheme::Scheme;
use crate::simulation::ends::{Beyond, Boundary};
use crate::simulation::problem::Problem;
use crate::vacuum::{Cavity, Vacuum};
use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

/// An [atmosphere](crate::simulation::atmosphere) of any system, without its padding.
pub(crate) type AnyAtmosphere = Arc<dyn Any + Send + Sync>;

/// What the lines along one axis share.
pub(crate) struct LineSetting {
    pub(super) grid: Grid,
    /// The most cells of a stretch, and an area that is typical of any duct.
    pub(super) places: usize,
    pub(super) area: f64,
    pub(super) scheme: Scheme,
    pub(super) instruction_set: InstructionSet,
    /// How many velocities the fluid carries.
    pub(super) carried: usize,
    /// The forcing of a line that is straight and level, and room for that of one that is not.
    pub(super) forcings: [Forcing; 2],
    pub(super) has_bed: bool,
}

/// What the lines of one sweep share.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    /// When it starts and ends.
    pub(super) span: [f64; 2],
    /// When the run's step starts and ends, and the time that this is asked to reach.
    pub(super) step: [f64; 2],
    pub(super) until: f64,
    /// The steps before it.
    pub(super) steps: u64,
    pub(super) spacing: f64,
    /// How far the fastest wave may travel in a step, and its speed so far.
    pub(super) reach: f64,
    pub(super) speed: f64,
    pub(super) vacuum: Vacuum,
    pub(super) cavity: Cavity,
    pub(super) hll_widening: f64,
    /// Whether to look for a problem that the schemes would answer wrongly.
    pub(super) is_watched: bool,
}

/// The cells of a line that take a step together.
pub(crate) struct Stretch<'a> {
    pub(super) cells: Range<usize>,
    /// Those that take their new state. The others are another rank's, or copies from the line's other end.
    pub(super) kept: Range<usize>,
    /// An end that is a seam has a halo of cells that the step leaves as they are.
    pub(super) ends: [End; 2],
    pub(super) boundaries: [Boundary; 2],
    pub(super) beyond: [Beyond; 2],
    pub(super) atmosphere: Option<&'a AnyAtmosphere>,
    /// The tables of its segment, if that is not straight and level, and the segment's cells.
    pub(super) tables: Option<(&'a [f64], Range<usize>)>,
    /// The functions of the position that the source reads, by their index and for a cell of the line.
    pub(super) profiles: (&'a [usize], usize, &'a dyn Fn(usize, usize) -> f64),
    /// The cells of the whole line that lie along a strong shock, each with its weight.
    pub(super) shocks: &'a [(usize, f64)],
    /// That of a cell, but for any radius.
    pub(super) volume: f64,
}

impl Stretch<'_> {
    /// One that is all kept, with nothing in it or beyond its `ends`.
    pub(super) fn plain(cells: Range<usize>, ends: [End; 2]) -> Self {
        Self {
            kept: cells.clone(),
            cells,
            ends,
            boundaries: [Boundary::outflow(), Boundary::outflow()],
            beyond: [Beyond::Dry; 2],
            atmosphere: None,
            tables: None,
            profiles: (&[], 0, &|_, _| 0.0),
            shocks: &[],
            volume: 0.0,
        }
    }
}

/// What a stretch's step leaves for later sweeps.
#[derive(Default)]
pub(crate) struct Outcome {
    /// What each open end remembers, before the step and after it. See `Solver::recall`.
    pub(super) memories: [[f64; MOST_VARIABLES]; 2],
    /// The kept cells that a strong shock crosses, each with its weight.
    pub(super) shocks: Vec<(usize, f64)>,
}

/// A [solver](super::solver) of any system. `rows` hold a whole line: the system's own quantities, and then the carried momenta.
pub(crate) trait LineSolver: Send {
    /// Advances a stretch where it lies.
    fn advance(
        &mut self,
        pass: &Pass,
        stretch: Stretch,
        rows: &mut [&mut [f64]],
        results: (&mut Outcome, &mut Found),
    ) -> Result<(), Failure>;
    /// Whether the source can change within a step in a way that only its values show.
    fn has_hidden_time(&self) -> bool;
    /// The source in a stretch of one cell, for each quantity at these `times`.
    fn source_at(
        &mut self,
        vacuum: Vacuum,
        stretch: &Stretch,
        rows: &[&mut [f64]],
        times: [f64; 3],
    ) -> Vec<[f64; 3]>;
    /// What lies beyond the ends of a stretch of the initial data.
    fn beyond(&mut self, vacuum: Vacuum, stretch: &Stretch, rows: &[&mut [f64]]) -> [Beyond; 2];
    /// The atmosphere of a whole segment of the initial data, which are those of this `problem` along it. If it is the
    /// `last` one again, they share that.
    fn atmosphere(
        &mut self,
        vacuum: Vacuum,
        stretch: &Stretch,
        rows: &[&mut [f64]],
        problem: (&Problem, Option<&AnyAtmosphere>),
    ) -> Option<AnyAtmosphere>;
    /// The fastest wave in a cell among equal ones.
    fn speed(&mut self, vacuum: &Vacuum, rows: &[&mut [f64]], cell: usize) -> f64;
}
