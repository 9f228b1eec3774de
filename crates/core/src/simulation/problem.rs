//! What a run starts from.

use super::ends::Boundary;
use super::input::{StateFn, state_fn};
use crate::forcing::TypedSource;
use crate::front::Piston;
use crate::grid::Grid;
use crate::math::instruction_set::InstructionSet;
use crate::math::mean::{Averager, Breaks};
use crate::math::sparse::{IsSmooth, Sparse};
use crate::scheme::Scheme;

/// A grid with initial data, geometry, boundaries and a scheme. See [`Simulation`](super::Simulation).
pub struct Problem<'a> {
    pub(super) grid: Grid,
    pub(super) pieces: Vec<(f64, Box<StateFn<'a>>)>,
    /// That of each piece.
    pub(super) materials: Vec<usize>,
    pub(super) pistons: Vec<Piston>,
    pub(super) area: Option<Box<dyn Fn(f64) -> f64 + 'a>>,
    pub(super) bed: Option<Box<dyn Fn(f64) -> f64 + 'a>>,
    pub(super) source: TypedSource<'a>,
    pub(super) breaks: Option<Box<Breaks<'a>>>,
    is_smooth: Option<Box<IsSmooth<'a>>>,
    pub(super) boundaries: [Boundary; 2],
    pub(super) scheme: Scheme,
    pub(super) threads: Option<usize>,
    pub(super) instruction_set: InstructionSet,
}

impl<'a> Problem<'a> {
    pub(super) fn averager(&self) -> Averager<'_> {
        Averager::new(self.grid.cells(), self.grid.round_off(), self.breaks.as_deref())
    }

    /// Whether it has a piston or several materials.
    pub(super) fn has_barriers(&self) -> bool {
        !self.pistons.is_empty() || self.materials.windows(2).any(|pair| pair[0] != pair[1])
    }

    pub(super) fn sparse(&self, width: usize) -> Sparse<'_> {
        Sparse::new(self.grid, width, self.is_smooth.as_deref())
    }

    /// A straight, flat problem with outflow at both ends and the default scheme.
    pub fn new(grid: Grid) -> Self {
        Self {
            grid,
            pieces: Vec::new(),
            materials: Vec::new(),
            pistons: Vec::new(),
            area: None,
            bed: None,
            source: TypedSource::default(),
            breaks: None,
            is_smooth: None,
            boundaries: [Boundary::outflow(), Boundary::outflow()],
            scheme: Scheme::default(),
            threads: None,
            instruction_set: InstructionSet::best(),
        }
    }

    /// Adds a piece of initial data that ends at `until`. `state` gives the primitive variables at x.
    ///
    /// It is known only by its samples, so give a feature narrower than a fifth of a cell a piece of its own.
    #[must_use]
    pub fn initial_until<T: AsRef<[f64]> + 'a>(
        mut self,
        until: f64,
        state: impl Fn(f64) -> T + Send + Sync + 'a,
    ) -> Self {
        self.pieces.push((until, Box::new(state_fn(state))));
        self.materials.push(0);
        self
    }

    /// Adds the last or only piece of initial data.
    #[must_use]
    pub fn initial<T: AsRef<[f64]> + 'a>(self, state: impl Fn(f64) -> T + Send + Sync + 'a) -> Self {
        self.initial_until(f64::INFINITY, state)
    }

    /// Makes the piece that was added last one of the [material](crate::Materials) with this `index`, and not the first.
    #[must_use]
    pub fn material(mut self, index: usize) -> Self {
        self.materials.last_mut().into_iter().for_each(|last| *last = index);
        self
    }

    /// Adds a piston.
    #[must_use]
    pub fn piston(mut self, piston: Piston) -> Self {
        self.pistons.push(piston);
        self
    }

    /// Sets the duct's area, or the width of a channel. It must be positive, but may be zero at an end, as on an axis.
    #[must_use]
    pub fn area(self, area: impl Fn(f64) -> f64 + 'a) -> Self {
        Self { area: Some(Box::new(area)), ..self }
    }

    /// Sets the height of the bed.
    #[must_use]
    pub fn bed(self, bed: impl Fn(f64) -> f64 + 'a) -> Self {
        Self { bed: Some(Box::new(bed)), ..self }
    }

    /// Adds a source to that of the system. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn source(self, source: TypedSource<'a>) -> Self {
        Self { source, ..self }
    }

    /// Tells where the data, area, bed and source have jumps, kinks or narrow peaks: for an interval, the end
    /// of its first part that has none. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn breaks(self, breaks: impl Fn(f64, f64) -> f64 + Send + Sync + 'a) -> Self {
        Self { breaks: Some(Box::new(breaks)), ..self }
    }

    /// Tells between which positions the data, area and bed are known to be smooth, so that a very
    /// fine grid need not sample every cell. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn smooth_where(self, is_smooth: impl Fn(f64, f64) -> bool + Send + Sync + 'a) -> Self {
        Self { is_smooth: Some(Box::new(is_smooth)), ..self }
    }

    /// Sets the boundaries.
    #[must_use]
    pub fn boundaries(self, left: Boundary, right: Boundary) -> Self {
        Self { boundaries: [left, right], ..self }
    }

    /// Sets the scheme.
    #[must_use]
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Sets the most threads to use; by default, every core. Small grids use fewer.
    /// Results are the same bit for bit.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets the instructions to run on; by default, the fastest available.
    #[must_use]
    pub fn instruction_set(self, instruction_set: InstructionSet) -> Self {
        Self { instruction_set, ..self }
    }
}
