//! The cells that a run owns: one whole line, with its grid and forcing.

use super::report::{Breakdown, Progress};
use crate::forcing::Forcing;
use crate::grid::Grid;
use crate::line::{ALL_KEPT, End, HALO, Line};
use crate::math::lanes::Lanes;
use crate::math::linear::largest;
use crate::physics::Physics;
use crate::system::System;
use crate::vacuum::Vacuum;

/// Cells count from 0 here, and from [`HALO`] in the rows.
pub(super) struct Domain<S, const N: usize> {
    pub system: S,
    pub grid: Grid,
    pub ends: [End; 2],
    pub forcing: Forcing,
    /// The cell averages of the conserved variables, with halos.
    pub rows: [Vec<f64>; N],
    /// Set by [`Self::note_density`].
    pub vacuum: Vacuum,
}

impl<S: System<N>, const N: usize> Domain<S, N> {
    pub(super) fn new(system: S, grid: Grid, ends: [End; 2], forcing: Forcing, rows: [Vec<f64>; N]) -> Self {
        Self { vacuum: Vacuum::new(&system, 0.0, false), system, grid, ends, forcing, rows }
    }

    /// Takes the highest density so far, to which the vacuum's cutoffs are relative.
    pub(super) fn note_density(&mut self, peak: f64) {
        self.vacuum = Vacuum::new(&self.system, peak, self.forcing.has_datum());
    }

    /// The line of these `rows`: its own, or those of a state that is being tried.
    pub(super) fn line<'a>(&self, rows: &'a [Vec<f64>; N]) -> Line<'a, N> {
        let mut slices: [&[f64]; N] = [&[]; N];
        for v in 0..N {
            slices[v] = &rows[v];
        }
        Line { rows: slices, first: HALO, len: self.grid.cells(), ends: self.ends, kept: ALL_KEPT }
    }

    pub(super) fn averages(&self, quantity: usize) -> &[f64] {
        &self.rows[quantity][HALO..HALO + self.grid.cells()]
    }

    /// The primitive state of a cell, as a user sees it.
    #[inline(always)]
    pub(super) fn cell(&self, cell: usize) -> [f64; N] {
        self.vacuum.reported(&self.system, &0.0.load_each(&self.rows, HALO + cell))
    }

    /// For each primitive variable, its value in each cell.
    pub(super) fn primitives(&self) -> Vec<Vec<f64>> {
        let mut rows = vec![Vec::new(); N];
        rows.fill_with(|| vec![0.0; self.grid.cells()]);
        self.each_cell(|cell| self.cell(cell), |cell, q| (0..N).for_each(|v| rows[v][cell] = q[v]));
        rows
    }

    pub(super) fn is_admissible(&self) -> bool {
        (0..self.grid.cells())
            .map(|cell| self.cell(cell))
            .all(|q| self.system.admits(&q) || self.system.is_vacuum(&q))
    }

    /// The speed of the fastest wave as the CFL condition counts it, and the last cell that has it.
    pub(super) fn fastest_wave(&self) -> (f64, usize) {
        let own_speed = |cell: usize| {
            let is_empty = self.vacuum.is_empty(&self.system, self.rows[S::DENSITY][HALO + cell]);
            if is_empty { 0.0 } else { self.system.fastest(&self.cell(cell)) }
        };
        let mut fastest = (0.0, 0);
        self.each_cell(own_speed, |cell, speed| {
            let speed = largest([speed * self.forcing.cfl_factor(HALO + cell)]);
            if speed >= fastest.0 {
                fastest = (speed, cell);
            }
        });
        fastest
    }

    #[cold]
    pub(super) fn breakdown(&self, progress: &Progress, cell: usize, cause: &'static str) -> Breakdown {
        Breakdown::new(
            progress.time,
            self.grid.centre(cell),
            cause,
            &self.system.names()[0],
            &self.cell(cell),
        )
    }

    /// Passes on what `find` gives for each cell, and asks only once for a stretch of equal states.
    #[inline(always)]
    fn each_cell<T: Copy>(&self, find: impl Fn(usize) -> T, mut take: impl FnMut(usize, T)) {
        let mut found = find(0);
        for cell in 0..self.grid.cells() {
            if self.rows.iter().any(|row| row[HALO + cell].to_bits() != row[HALO + cell - 1].to_bits()) {
                found = find(cell);
            }
            take(cell, found);
        }
    }
}
