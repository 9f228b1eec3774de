//! A system's own source `S(q, x)`, and the limit that it puts on the time step.

use super::profile::add_mean;
use crate::grid::Grid;
use crate::line::{HALO, Line};
use crate::math::instruction_set::{InstructionSet, LaneJob};
use crate::math::jet::{Jet, Series, duals, terms};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::linear::unit;
use crate::math::real::constants;
use crate::physics::{Physics, vectorized};
use crate::system::System;
use crate::vacuum::Vacuum;

/// The most that a step may take of the source's own time. The rate after it may be this many times higher.
const SOURCE_CFL: f64 = 0.5;
const OVERSHOOT: f64 = 2.0;

/// A source is stiff if it acts this many times while the fastest wave crosses a cell. No step is
/// short enough then: a front that it drives moves at a speed set by the grid.
const STIFF: f64 = 2.0;

/// It may be so for this many of its own times, in which it can bring a still state up to speed.
const START: f64 = 50.0;

/// Without any wave, it is stiff if a run spans this many of its own times.
const LONGEST: f64 = 1e5;

/// While nothing moves, a run takes a step for each cell, and at least this many, since the source may
/// start something.
const STILL_STEPS: usize = 100;

pub(crate) struct Source {
    grid: Grid,
    is_periodic: bool,
}

/// The highest rate of the source, and the cell that has it, counted from 0.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rate {
    value: f64,
    pub cell: usize,
}

impl Rate {
    pub(crate) fn longest_step(&self) -> f64 {
        SOURCE_CFL / self.value
    }

    /// Whether a step of this length, which led to this rate, stands.
    pub(crate) fn allows(&self, dt: f64) -> bool {
        self.value * dt <= OVERSHOOT * SOURCE_CFL
    }
}

impl Source {
    pub(crate) fn new(grid: Grid, is_periodic: bool) -> Self {
        Self { grid, is_periodic }
    }

    #[inline(always)]
    pub(super) fn grid(&self) -> &Grid {
        &self.grid
    }

    /// `x` about these faces. The two ends of a periodic line are one face.
    #[inline(always)]
    pub(super) fn about_faces<R: Lanes, const K: usize>(&self, faces: &impl Indices<R>) -> Series<R, K> {
        let mut face = faces.numbers() - HALO as f64;
        if self.is_periodic {
            face = R::select(face.lt(face.constant(self.grid.cells() as f64)), face, face.constant(0.0));
        }
        self.position(face)
    }

    /// `x` about the centres of these cells.
    #[inline(always)]
    pub(super) fn about_centres<R: Lanes, const K: usize>(&self, cells: &Run<R>) -> Series<R, K> {
        self.position(cells.numbers() + (0.5 - HALO as f64))
    }

    #[inline(always)]
    fn position<R: Lanes, const K: usize>(&self, cells: R) -> Series<R, K> {
        let spacing = self.grid.spacing();
        Series::linear(cells * spacing + self.grid.face(0), cells.constant(spacing))
    }

    /// Adds the mean of `dx A S(q, x)` over these cells and the step.
    #[inline(always)]
    pub(super) fn add_force<S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &self,
        system: &S,
        cells: &Run<R>,
        (q, area): (&[Jet<R, K, K>; N], [R; K]),
        ratio: R,
        sum: &mut [R; N],
    ) {
        if let Some(source) = system.source(q, self.about_centres::<R, K>(cells).rows()) {
            add_mean(sum, &source, &(Series::in_x(area) * self.grid.spacing()), ratio);
        }
    }

    /// The [`Rate`] in a line. Empty cells have none.
    pub(crate) fn rate<S: System<N>, const N: usize>(
        &self,
        system: &S,
        line: &Line<N>,
        vacuum: &Vacuum,
        set: InstructionSet,
    ) -> Rate {
        if const { S::FORCES.source } {
            set.dispatch(FindRate { source: self, system, line, vacuum })
        } else {
            Rate::default()
        }
    }

    /// The step that the source allows at the time `now`, on the way to `until`. `None` if it is stiff.
    /// The fastest wave has this `speed`, and had `first_speed` at the start.
    pub(crate) fn longest_step(
        &self,
        rate: Rate,
        [speed, first_speed]: [f64; 2],
        [now, until]: [f64; 2],
    ) -> Option<f64> {
        // Flow that the source has brought to rest is judged by its first speed, and flow that never moves
        // by the number of steps.
        let is_stiff = match speed.max(first_speed) {
            0.0 => rate.value * until > LONGEST,
            speed => rate.value * self.grid.spacing() > STIFF * speed,
        };
        if is_stiff && rate.value * now > START {
            return None;
        }
        let steps = self.grid.cells().max(STILL_STEPS) as f64;
        Some(if speed == 0.0 { rate.longest_step().min(until.abs() / steps) } else { rate.longest_step() })
    }
}

struct FindRate<'a, S, const N: usize> {
    source: &'a Source,
    system: &'a S,
    line: &'a Line<'a, N>,
    vacuum: &'a Vacuum,
}

impl<S: System<N>, const N: usize> LaneJob for FindRate<'_, S, N> {
    type Output = Rate;

    fn run<R: Lanes>(self, lanes: R) -> Rate {
        let (Self { source, system, line, vacuum }, mut most) = (self, Rate::default());
        vectorized!(system, lanes, {
            for first in line.cells().step_by(R::LANES) {
                let cells = Run(lanes, first);
                let x = source.about_centres::<R, 1>(&cells).value();
                let rates = rate(system, &cells.read_each(&line.rows), x);
                if R::any(lanes.constant(most.value).lt(rates)) {
                    for (cell, value) in (first..line.cells().end).zip(rates.to_array()) {
                        if value > most.value && !vacuum.is_empty(system, line.rows[S::DENSITY][cell]) {
                            most = Rate { value, cell: cell - HALO };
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
