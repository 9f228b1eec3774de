//! A source that is too fast for a series in time, or that acts on a low-order cell.
//!
//! The cell's equation `dU/dt = gain + S(U)` is integrated with the gain from its faces held fixed. A steady
//! state thus stays exactly as it is, however stiff the source, and a stiff one ends at its equilibrium.
//! Substeps take the backward Euler method, which never overshoots, with Richardson's extrapolation.

use crate::math::array::tabulate;
use crate::math::linear::{Matrix, largest, solve_columns};
use crate::math::real::{Real, add_scaled, difference};

/// How far a whole and two half substeps may differ, relative to the quantity. Their extrapolation errs far less.
/// A sweep of a mesh takes the second, since splitting errs by more where a source is this fast.
pub(super) const TOLERANCES: [f64; 2] = [2e-3, 3e-2];

/// Newton's method stops after a change below this share, since the error left is its square. From a guess
/// that is 2ⁿ times too large, quadratic friction takes n iterations.
const LAST_CHANGE: f64 = 1e-4;
const ITERATIONS: usize = 80;

/// It turns to bisection where a change is followed by this share of it back.
const OVERSHOT: f64 = 0.5;

/// A quantity counts as no less than this share of what a step would add to it.
const NEGLIGIBLE: f64 = 1e-9;

/// A substep takes no more of the time in which the source grows by itself. Beyond 1 the method would make it decay.
const GROWTH: f64 = 0.5;

/// The shortest substep, which stands whatever its error, and the most that are tried.
const SHORTEST: f64 = 1e-9;
const SUBSTEPS: usize = 2000;

/// The source at a state, and the columns of `∂S/∂U` for the quantities that it changes, both times the step.
pub(crate) type Linearised<const N: usize> = ([f64; N], Matrix<N>);

/// One cell over one step. Times are shares of that step.
pub(crate) struct Relaxation<'a, const N: usize> {
    /// At a state and a time. `None` if the state is not admissible, or the source has no value.
    pub source: &'a dyn Fn(&[f64; N], f64) -> Option<Linearised<N>>,
    pub admits: &'a dyn Fn(&[f64; N]) -> bool,
    /// Which quantities the source changes.
    pub targets: [bool; N],
    /// The change over the whole step from all else.
    pub gain: [f64; N],
    /// One of the [`TOLERANCES`].
    pub tolerance: f64,
}

impl<const N: usize> Relaxation<'_, N> {
    /// The state at the end of the step, from that at its `start`.
    pub(crate) fn integrate(&self, start: &[f64; N]) -> Option<[f64; N]> {
        let (mut u, mut now, mut length) = (*start, 0.0, 1.0_f64);
        let added = (self.source)(start, 0.0).map_or([0.0; N], |found| found.0);
        let least: [f64; N] =
            tabulate(|v| largest([start[v], NEGLIGIBLE * added[v], NEGLIGIBLE * self.gain[v]]));
        for _ in 0..SUBSTEPS {
            let end = (now + length).min(1.0);
            let middle = 0.5 * (now + end);
            let tried = self.backward(&u, [now, end], &u).and_then(|whole| {
                let half = self.backward(&u, [now, middle], &whole)?;
                Some((whole, self.backward(&half, [middle, end], &whole)?))
            });
            let error = tried.map_or(f64::INFINITY, |(whole, halves)| {
                self.size_of(&difference(&halves, &whole), |v| largest([least[v], u[v], halves[v]]))
                    / self.tolerance
            });
            match tried {
                Some((whole, halves)) if error <= 1.0 || length == SHORTEST => {
                    (u, length, now) = (self.extrapolated(&whole, &halves), end - now, end);
                }
                None if length == SHORTEST => return None,
                _ => length = end - now,
            }
            if now == 1.0 {
                // The other quantities are spared the round-off of the substeps.
                return Some(tabulate(|v| if self.targets[v] { u[v] } else { start[v] + self.gain[v] }));
            }
            length = (length * (0.8 / error.sqrt()).clamp(0.2, 4.0)).max(SHORTEST);
        }
        None
    }

    /// One step of the backward Euler method from `u`. Newton's method starts from the targets of `guess`.
    pub(crate) fn backward(&self, u: &[f64; N], [from, to]: [f64; 2], guess: &[f64; N]) -> Option<[f64; N]> {
        let (length, time) = (to - from, 0.5 * (from + to));
        let carried = add_scaled(u, length, &self.gain);
        let mut next: [f64; N] = tabulate(|v| if self.targets[v] { guess[v] } else { carried[v] });
        let found = (self.source)(&next, time).or_else(|| {
            next = carried;
            (self.source)(&next, time)
        })?;
        if growth(&found.1) * length > GROWTH {
            return None;
        }
        let newton = |at: &[f64; N], (source, columns): Linearised<N>| -> [f64; N] {
            let matrix = tabulate(|j| tabulate(|i| f64::from(u8::from(i == j)) - length * columns[j][i]));
            let change = solve_columns(&matrix, difference(&add_scaled(&carried, length, &source), at));
            tabulate(|v| if self.targets[v] { change[v] } else { 0.0 })
        };
        let mut change = newton(&next, found);
        for _ in 0..ITERATIONS {
            let whole = add_scaled(&next, 1.0, &change);
            let size = |v: usize| whole[v].abs().max(1e4 * f64::EPSILON * carried[v].abs());
            if self.size_of(&change, size) <= LAST_CHANGE && (self.admits)(&whole) {
                return Some(whole);
            }
            let change_at = |share: f64| {
                let tried = add_scaled(&next, share, &change);
                Some(newton(&tried, (self.source)(&tried, time)?))
            };
            // The change is halved until it leads to an admissible state.
            let (mut share, mut after) =
                (0..20).map(|n| 0.5_f64.powi(n)).find_map(|share| Some((share, change_at(share)?)))?;
            if let Some(v) =
                (0..N).find(|&v| after[v] / change[v] < -OVERSHOT && change[v].abs() > LAST_CHANGE * size(v))
            {
                // It passed a switch. If no state on either side balances, the cell stays at that.
                let (mut short, mut long, mut before) = (0.0, share, change);
                for _ in 0..f64::MANTISSA_DIGITS {
                    let middle = 0.5 * (short + long);
                    match change_at(middle) {
                        Some(there) if there[v] / change[v] > 0.0 => (short, before) = (middle, there),
                        there => (long, after) = (middle, there.unwrap_or(after)),
                    }
                }
                if (after[v] - before[v]).abs() > LAST_CHANGE * change[v].abs() {
                    return Some(add_scaled(&next, short, &change));
                }
                (share, after) = (short, before);
            }
            (next, change) = (add_scaled(&next, share, &change), after);
        }
        None
    }

    /// The largest share of its `size` by which `change` moves a target.
    fn size_of(&self, change: &[f64; N], size: impl Fn(usize) -> f64) -> f64 {
        largest((0..N).filter(|&v| self.targets[v] && change[v] != 0.0).map(|v| change[v] / size(v)))
    }

    /// `2 halves - whole`, or as much of the way there as changes no sign: friction never reverses a flow.
    fn extrapolated(&self, whole: &[f64; N], halves: &[f64; N]) -> [f64; N] {
        let change: [f64; N] = tabulate(|v| if self.targets[v] { halves[v] - whole[v] } else { 0.0 });
        let shrinking = (0..N).filter(|&v| change[v] * halves[v] < 0.0);
        let share = shrinking.fold(1.0, |share: f64, v| share.min(0.5 * (halves[v] / change[v]).abs()));
        let next = add_scaled(halves, share, &change);
        if (self.admits)(&next) { next } else { *halves }
    }
}

/// The traces of a matrix and of its square. They give its eigenvalues whatever the units, if it has two at most.
#[inline(always)]
pub(super) fn traces<R: Real, const N: usize>(columns: &[[R; N]; N]) -> [R; 2] {
    let [mut trace, mut of_square] = [columns[0][0].constant(0.0); 2];
    for i in 0..N {
        trace = trace + columns[i][i];
        for j in 0..N {
            of_square = columns[i][j].mul_add(columns[j][i], of_square);
        }
    }
    [trace, of_square]
}

/// About the largest real part of an eigenvalue, if that is positive.
pub(super) fn growth<const N: usize>(columns: &Matrix<N>) -> f64 {
    let [trace, of_square] = traces(columns);
    0.5 * (trace + (2.0 * of_square - trace * trace).max(0.0).sqrt())
}
