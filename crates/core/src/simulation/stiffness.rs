//! How fast a system's own source acts, which limits the time step.

use crate::grid::Grid;
use crate::math::jet::{Jet, duals, terms};
use crate::math::lanes::{Indices, LaneJob, Lanes, Run};
use crate::math::linear::unit;
use crate::math::real::constants;
use crate::physics::vectorized;
use crate::scheme::HALO;
use crate::system::System;

/// The most that a step may take of the source's own time.
pub(super) const SOURCE_CFL: f64 = 0.5;

/// A source is stiff if it acts this many times while the fastest wave crosses a cell. No step is
/// short enough then: a front that it drives moves at a speed set by the grid.
pub(super) const STIFF: f64 = 2.0;

/// It may be so for this many of its own times, in which it can bring a still state up to speed.
pub(super) const START: f64 = 50.0;

/// Without any wave, it is stiff if a run spans this many of its own times.
pub(super) const LONGEST: f64 = 1e5;

/// The highest rate of the source, and the cell that has it.
#[derive(Clone, Copy, Default)]
pub(super) struct Rate {
    pub value: f64,
    pub cell: usize,
}

/// Finds the [`Rate`] of a state. Cells no denser than `empty` have none.
pub(super) struct FindRate<'a, S, const N: usize> {
    pub system: &'a S,
    pub grid: Grid,
    pub state: &'a [Vec<f64>; N],
    pub empty: f64,
}

impl<S: System<N>, const N: usize> LaneJob for FindRate<'_, S, N> {
    type Output = Rate;

    fn run<R: Lanes>(self, lanes: R) -> Rate {
        let (system, grid, mut most) = (self.system, self.grid, Rate::default());
        vectorized!(system, lanes, {
            for first in (0..grid.cells()).step_by(R::LANES) {
                let u = lanes.load_each(self.state, HALO + first);
                let x = (Run(lanes, first).numbers() + 0.5) * grid.spacing() + grid.face(0);
                let rates = rate(system, &u, x);
                if R::any(lanes.constant(most.value).lt(rates)) {
                    for (cell, value) in (first..grid.cells()).zip(rates.to_array()) {
                        let is_empty = system.vacuum().is_some() && self.state[0][HALO + cell] <= self.empty;
                        if value > most.value && !is_empty {
                            most = Rate { value, cell };
                        }
                    }
                }
            }
        });
        most
    }
}

/// About the largest eigenvalue of `J = ∂S/∂U`. The traces of `J` and `J²` give it whatever the units,
/// and are zero for a force such as gravity, which does not feed on itself.
#[inline(always)]
fn rate<S: System<N>, R: Lanes, const N: usize>(system: &S, u: &[R; N], x: R) -> R {
    let (q, zero) = (system.primitive(u), x.constant(0.0));
    let mut columns = [[zero; N]; N];
    for v in 0..N {
        let moved = system.primitive_near(&duals(u, &constants(x, &unit(v))), &q);
        if let Some(source) = system.source(&moved, Jet::uniform(x)) {
            columns[v] = terms(&source, 1);
        }
    }
    let (mut trace, mut of_square) = (zero, zero);
    for i in 0..N {
        trace = trace + columns[i][i];
        for j in 0..N {
            of_square = columns[i][j].mul_add(columns[j][i], of_square);
        }
    }
    trace.abs().max(of_square.abs().sqrt())
}
