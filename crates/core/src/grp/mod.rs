//! The generalized Riemann problem: the time derivatives at a jump between smooth data.

mod discontinuity;
mod fan;
pub(crate) mod general;
pub(crate) mod site;
pub(crate) mod smooth;
mod weak_shock;

use crate::math::array::Each;
use crate::math::jet::Series;
use crate::math::lanes::{Lanes, MAX_LANES};
use crate::math::real::{Real, resized};
use crate::physics::vectorized;
use crate::system::System;
pub(crate) use fan::{MAX_TERMS, Workspace};
use site::Site;

/// The Taylor coefficients of each variable, lowest first.
pub(crate) type Taylor<R, const N: usize, const K: usize> = [[R; K]; N];

/// The data of one problem in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a, R, const N: usize, const K: usize> {
    /// The primitive variables on the left and right, as series in x.
    pub sides: [Taylor<R, N, K>; 2],
    pub site: Site<'a, Series<R, K>>,
}

impl<'a, R: Real, const N: usize, const K: usize> Data<'a, R, N, K> {
    /// The acoustic problem: the jump is replaced by `state`, so every wave has zero strength.
    #[inline(always)]
    pub(crate) fn linearised(mut self, state: &[R; N]) -> Self {
        for side in 0..2 {
            for v in 0..N {
                self.sides[side][v][0] = state[v];
            }
        }
        self
    }

    #[inline(always)]
    pub(crate) fn resized<const M: usize>(&self) -> Data<'a, R, N, M> {
        let mut sides = [[[self.sides[0][0][0]; M]; N]; 2];
        for side in 0..2 {
            for v in 0..N {
                sides[side][v] = resized(&self.sides[side][v]);
            }
        }
        Data {
            sides,
            site: self.site.map(
                #[inline(always)]
                |series| Series::in_x(resized(&series.coefficients())),
            ),
        }
    }

    #[inline(always)]
    fn closed_form<S: System<N>>(&self, system: &S) -> Option<Taylor<R, N, K>> {
        if self.site.bed_slope.is_some() || self.site.has_source() {
            return None;
        }
        let area_slope = match self.site.area_slope {
            Some(slope) => slope.coefficients(),
            None => [self.sides[0][0][0].constant(0.0); K],
        };
        system.closed_grp(&self.sides[0], &self.sides[1], &area_slope)
    }
}

/// The answer of the system's own solver, if it has one for this problem. `K <= 3`.
pub(crate) fn solve_closed<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    data: &Data<R, N, K>,
) -> Option<Taylor<R, N, K>> {
    if const { S::MAY_HAVE_CLOSED_GRP } {
        vectorized!(system, data.sides[0][0][0], data.closed_form(system))
    } else {
        None
    }
}

/// The series in t on the axis for the lanes marked in `wanted`, for `K <= 3`. NaN where there is none.
#[inline(never)]
pub(crate) fn solve_lanes<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    data: &Data<R, N, K>,
    wanted: u64,
    workspace: &mut Workspace<N>,
) -> Taylor<R, N, K> {
    let lanes = data.sides[0][0][0];
    if let Some(axis) = solve_closed(system, data) {
        return axis;
    }
    let mut answers = [[[f64::NAN; MAX_LANES]; K]; N];
    for lane in (0..R::LANES).filter(|lane| wanted >> lane & 1 == 1) {
        let pick = |series: [R; K]| series.each(|term| term.to_array()[lane]);
        let one = Data {
            sides: data.sides.each(|side| side.each(pick)),
            site: Site {
                formulas: data.site.formulas.map(|formulas| formulas.in_lane(lane)),
                ..data.site.map(|series| Series::in_x(pick(series.coefficients())))
            },
        };
        if let Ok(axis) = general::axis(system, &one, workspace) {
            for v in 0..N {
                for k in 0..K {
                    answers[v][k][lane] = axis[v][k];
                }
            }
        }
    }
    let mut axis = data.sides[0];
    for v in 0..N {
        axis[v] = lanes.load_each(&answers[v], 0);
    }
    axis
}
