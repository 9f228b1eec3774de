//! Smooth regions: the PDE turns a series in x into one in x and t (Cauchy-Kovalevskaya).

use super::Taylor;
use super::site::Site;
use crate::expression::{Axes, Formulas};
use crate::math::array::{Each, tabulate};
use crate::math::jet::{Jet, Series};
use crate::math::lanes::Lanes;
use crate::math::real::{Real, column, resized};
use crate::physics::vectorized;
use crate::system::System;

struct Evolved<R, const N: usize, const K: usize> {
    conserved: [Jet<R, K, K>; N],
    /// The flux at x = 0, as series in t.
    flux: Taylor<R, N, K>,
}

/// Evolves the series `u` of the conserved variables, whose leading primitive state is `q`.
/// Returns the flux at x = 0 as series in t, and writes the whole solution to `jets`.
#[inline(always)]
fn evolve<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    u: &Taylor<R, N, K>,
    q: &[R; N],
    site: &Site<Series<R, K>>,
    jets: Option<&mut Option<[Jet<R, K, K>; N]>>,
) -> Taylor<R, N, K> {
    macro_rules! instance {
        ($typed:literal) => {
            vectorized!(system, q[0], {
                let evolved = all_rows::<S, R, N, K, $typed>(system, u, q, site);
                if let Some(jets) = jets {
                    *jets = Some(evolved.conserved);
                }
                evolved.flux
            })
        };
    }
    // The calls to formulas would slow vectors even where they are not made.
    if const { R::LANES > 1 } && site.formulas.is_none() { instance!(false) } else { instance!(true) }
}

/// The flux of [`evolve`] alone. Unless `FORCED`, the site is plain.
#[inline(always)]
pub(crate) fn evolve_flux<S: System<N>, R: Lanes, const N: usize, const K: usize, const FORCED: bool>(
    system: &S,
    u: &Taylor<R, N, K>,
    q: &[R; N],
    site: &Site<Series<R, K>>,
) -> Taylor<R, N, K> {
    // For a small system, a call would cost a good part of what the series do.
    if const { R::LANES > 1 && N <= 3 && !FORCED } {
        all_rows::<S, R, N, K, false>(system, u, q, &Site::PLAIN).flux
    } else {
        evolve(system, u, q, site, None)
    }
}

/// The primitive variables in x and t; see [`evolve`].
#[inline(always)]
pub(crate) fn evolve_jets<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    u: &Taylor<R, N, K>,
    q: &[R; N],
    site: &Site<Series<R, K>>,
) -> [Jet<R, K, K>; N] {
    let mut jets = None;
    evolve(system, u, q, site, Some(&mut jets));
    system.primitive_near(jets.as_ref().expect("`evolve` fills what it is given"), q)
}

/// The conserved variables in x and t, in line with the caller.
#[inline(always)]
pub(crate) fn evolve_conserved<S: System<N>, R: Lanes, const N: usize, const K: usize>(
    system: &S,
    u: &Taylor<R, N, K>,
    q: &[R; N],
    site: &Site<Series<R, K>>,
) -> [Jet<R, K, K>; N] {
    all_rows::<S, R, N, K, true>(system, u, q, site).conserved
}

/// Unless `TYPED`, the site has no formulas.
#[inline(always)]
fn all_rows<S: System<N>, R: Lanes, const N: usize, const K: usize, const TYPED: bool>(
    system: &S,
    u: &Taylor<R, N, K>,
    q: &[R; N],
    site: &Site<Series<R, K>>,
) -> Evolved<R, N, K> {
    let mut out = Evolved { conserved: [Jet::in_x(u[0]); N], flux: *u };
    for v in 1..N {
        out.conserved[v] = Jet::in_x(u[v]);
    }
    if const { R::LANES == 1 } {
        // One loop compiles soonest. For quartics it is worth sparing the first stage the powers of t.
        if const { K == 5 } {
            next_row::<S, R, N, K, 1, TYPED>(system, &mut out, q, site, 0);
        }
        for row in usize::from(K == 5)..K {
            next_row::<S, R, N, K, K, TYPED>(system, &mut out, q, site, row);
        }
        return out;
    }
    // Each stage repeats the one before in straight-line code, which the compiler then shares.
    macro_rules! stages {
        ($($rows:literal)*) => {$(
            if const { $rows <= K } {
                next_row::<S, R, N, K, $rows, TYPED>(system, &mut out, q, site, $rows - 1);
            }
        )*};
    }
    const { assert!(R::LANES == 1 || K <= 5) };
    stages!(1 2 3 4 5);
    out
}

/// From the terms up to `t^row`, finds that term of the flux and the next of the state, by
/// `(j + 1) U[j + 1][i] = -(i + 1) F[j][i + 1] + S[j][i]` for the coefficients of `t^j x^i`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn next_row<S: System<N>, R: Lanes, const N: usize, const K: usize, const T: usize, const TYPED: bool>(
    system: &S,
    out: &mut Evolved<R, N, K>,
    leading: &[R; N],
    site: &Site<Series<R, K>>,
    row: usize,
) {
    let mut u = [out.conserved[0].rows::<T>(); N];
    for v in 1..N {
        u[v] = out.conserved[v].rows();
    }
    let q = system.primitive_near(&u, leading);
    let flux = system.flux(&q, &u);
    let mut next = [[leading[0].constant(0.0); K]; N];
    let share = 1.0 / (row + 1) as f64;
    for v in 0..N {
        out.flux[v][row] = flux[v].term(row, 0);
        for i in 1..K - row {
            next[v][i - 1] = flux[v].term(row, i) * (-(i as f64) * share);
        }
    }
    if row + 1 == K {
        return;
    }
    if const { TYPED || S::FORCES.any() } && site.is_forced() {
        let mut rate = site.part_of_rate(
            system,
            &q,
            &flux,
            #[inline(always)]
            |x| x.rows(),
            #[inline(always)]
            |jet| Series::in_x(jet.row(row)),
        );
        if const { TYPED && (T < K || R::LANES == 1) }
            && let Some(formulas) = &site.formulas
        {
            // The highest degree reaches no term of the state.
            let sources = if const { K == 5 && T < K } {
                row_of_formulas::<R, N, K, 4, T>(formulas, &q, row)
            } else if const { K == 3 && T < K } {
                row_of_formulas::<R, N, K, 2, T>(formulas, &q, row)
            } else {
                row_of_formulas::<R, N, K, K, T>(formulas, &q, row)
            };
            for v in 0..N {
                rate[v] = sources[v].scale_add(site.length, rate[v]);
            }
        }
        for v in 0..N {
            for i in 0..K - row - 1 {
                next[v][i] = rate[v][i].scale_add(share, next[v][i]);
            }
        }
    }
    for v in 0..N {
        out.conserved[v].set_row(row + 1, next[v]);
    }
}

/// The factor of `t^row` in the formulas, up to the degree below `M`.
#[inline(always)]
fn row_of_formulas<R: Lanes, const N: usize, const K: usize, const M: usize, const T: usize>(
    formulas: &Formulas,
    q: &[Jet<R, K, T>; N],
    row: usize,
) -> [Series<R, K>; N] {
    let (sums, mut rows) =
        (formulas.values::<R, N, K, M, T>(q, Axes::SpaceAndTime), [Series::uniform(q[0].value()); N]);
    for v in 0..N {
        rows[v] = Series::in_x(resized(&sums[v].row(row)));
    }
    rows
}

/// The primitive variables in x and t, from their series in x.
#[inline(never)]
pub(crate) fn evolve_primitive<S: System<N>, const N: usize, const K: usize>(
    system: &S,
    q: &Taylor<f64, N, K>,
    site: &Site<Series<f64, K>>,
) -> [Jet<f64, K, K>; N] {
    let leading = column(q, 0);
    let u = system.conserved(&q.each(Series::in_x)).each(|series| series.coefficients());
    let mut jets = evolve_jets(system, &u, &leading, site);
    for v in 0..N {
        jets[v].set_row(0, q[v]);
    }
    jets
}

/// The series in t at x = 0.
#[inline(always)]
pub(crate) fn on_axis<R: Real, const N: usize, const K: usize>(jets: &[Jet<R, K, K>; N]) -> Taylor<R, N, K> {
    let mut axis = [jets[0].coefficients(); N];
    for v in 0..N {
        axis[v] = jets[v].on_axis();
    }
    axis
}

/// A region between two waves.
#[derive(Clone, Copy)]
pub(super) struct Region<const N: usize, const K: usize> {
    pub state: [f64; N],
    pub basis: crate::physics::Basis<N>,
    /// The primitive variables. Orders not yet solved for lack their highest x-derivative.
    pub jets: [Jet<f64, K, K>; N],
}

impl<const N: usize, const K: usize> Region<N, K> {
    /// The variables along a path with this speed, as series in t.
    pub(super) fn along(&self, speed: Series<f64, K>) -> [Series<f64, K>; N] {
        let path = speed.integral();
        self.jets.each(|jet| jet.along(path))
    }

    /// A term `x^n` of wave `i` adds this multiple of itself to the term `t^n` along a path.
    pub(super) fn gain(&self, i: usize, speed: f64, n: usize) -> f64 {
        (speed - self.basis.speeds[i]).powi(n as i32)
    }

    /// The amplitudes along a path of the term `x^n` with these `amplitudes`.
    pub(super) fn carried(&self, amplitudes: &[f64; N], speed: f64, n: usize) -> [f64; N] {
        tabulate(|i| amplitudes[i] * self.gain(i, speed, n))
    }
}

/// The speed of `field` along a series of states.
#[inline(never)]
pub(super) fn speed_series<S: System<N>, const N: usize, const K: usize>(
    system: &S,
    q: &[Series<f64, K>; N],
    field: usize,
) -> Series<f64, K> {
    system.speeds(q)[field]
}
