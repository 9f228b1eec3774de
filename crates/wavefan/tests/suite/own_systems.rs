//! A user's system gets the right answer, or an error that names the cause.

use crate::non_convex::assert_entropy_solution;
use crate::support::*;
use wavefan::{Breakdown, Constraint, Grid, Method, Model, Problem, Real, Scheme, System};

/// `uₜ + f(u)ₓ = S(u)`.
#[derive(Clone, Copy)]
struct Law {
    flux: Flux,
    /// The coefficients of `S`, lowest first.
    source: Option<[f64; 4]>,
}

#[derive(Clone, Copy)]
enum Flux {
    BuckleyLeverett,
    /// The coefficients of u, u² and u³.
    Cubic([f64; 3]),
}

impl System<1> for Law {
    const VARIABLES: [&str; 1] = ["u"];
    const CONSERVED: [&str; 1] = ["u"];

    fn conserved<R: Real>(&self, q: &[R; 1]) -> [R; 1] {
        *q
    }
    fn primitive<R: Real>(&self, u: &[R; 1]) -> [R; 1] {
        *u
    }
    fn flux<R: Real>(&self, &[u]: &[R; 1], _: &[R; 1]) -> [R; 1] {
        [match self.flux {
            Flux::BuckleyLeverett => u * u / (u * u + (u - 1.0) * (u - 1.0) * 0.5),
            Flux::Cubic([a, b, c]) => u * (u * (u * c + b) + a),
        }]
    }
    fn speeds<R: Real>(&self, &[u]: &[R; 1]) -> [R; 1] {
        let mobility = u * u + (u - 1.0) * (u - 1.0) * 0.5;
        [match self.flux {
            Flux::BuckleyLeverett => u * (-u + 1.0) / (mobility * mobility),
            Flux::Cubic([a, b, c]) => u * (u * (3.0 * c) + 2.0 * b) + a,
        }]
    }
    fn combine_waves<R: Real>(&self, _: &[R; 1], amplitudes: &[R; 1]) -> [R; 1] {
        *amplitudes
    }
    fn scales<R: Real>(&self, &[u]: &[R; 1]) -> [R; 1] {
        [u.constant(1.0)]
    }
    fn constraints<R: Real>(&self, _: &[R; 1]) -> impl AsRef<[Constraint<R>]> {
        []
    }
    fn source<R: Real>(&self, &[u]: &[R; 1], _: R) -> Option<[R; 1]> {
        self.source.map(|[a, b, c, d]| [u * (u * (u * d + c) + b) + a])
    }
}

const ADVECTION: Flux = Flux::Cubic([1.0, 0.0, 0.0]);
const GRID: Grid = Grid::new(0.0, 1.0, 200);

/// `uₜ + (u³)ₓ = 0`.
pub fn cubic() -> Model {
    Model::new(Law { flux: Flux::Cubic([0.0, 0.0, 1.0]), source: None })
}

fn solve(
    flux: Flux,
    source: Option<[f64; 4]>,
    problem: Problem,
    method: Method,
    end: f64,
) -> Result<Vec<f64>, Breakdown> {
    let mut run = Model::new(Law { flux, source }).simulate(&problem.scheme(Scheme::new(method))).unwrap();
    run.advance_to(end).map(|()| run.values().swap_remove(0))
}

fn step(left: f64, right: f64) -> Problem<'static> {
    Problem::new(GRID).initial_until(0.3, move |_| [left]).initial(move |_| [right])
}

#[test]
fn a_flux_that_is_not_convex_has_its_entropy_solution() {
    let (oil, flux) = (Model::new(Law { flux: Flux::BuckleyLeverett, source: None }), |u: f64| {
        u * u / (u * u + 0.5 * (1.0 - u).powi(2))
    });
    for sides in [[1.0, 0.0], [0.0, 1.0], [0.9, 0.05], [0.1, 0.7], [0.3, 0.0]] {
        assert_entropy_solution(&oil, &flux, sides, false);
    }
    assert_entropy_solution(&oil, &flux, [1.0, 0.0], true);
    for sides in [[1.0, -1.0], [-0.5, 1.0]] {
        assert_entropy_solution(&cubic(), &|u| u * u * u, sides, false);
    }
    // This shock crosses the inflection, but meets Oleinik's condition.
    assert_near(cubic().riemann(&[1.0], &[-0.3]).unwrap().waves()[0].speeds[0], 0.79, 1e-9);
}

#[test]
fn a_stiff_source_reaches_its_limit_but_a_front_that_it_drives_is_refused() {
    for &method in Method::ALL {
        let outcome = |source| solve(ADVECTION, Some(source), step(1.0, 0.0), method, 0.3);
        assert!(departure(&outcome([0.5e7, -1e7, 0.0, 0.0]).unwrap(), 0.5) < 1e-9);
        // The model of LeVeque and Yee (J. Comput. Phys. 86, 1990).
        assert!(outcome([0.0, -2500.0, 7500.0, -5000.0]).unwrap_err().cause.contains("stiff"));
    }
}

#[test]
fn a_source_limits_the_step_while_waves_are_slow_or_absent() {
    let burgers = Flux::Cubic([0.0, 0.5, 0.0]);
    for method in [Method::Grp3, Method::Grp5] {
        let uniform = |flux, source, start: f64, end| {
            solve(flux, Some(source), step(start, start), method, end).unwrap()[100]
        };
        assert_near(
            uniform(burgers, [0.0, 1.0, -1.0, 0.0], 1e-6, 14.0),
            1.0 / (1.0 + 999_999.0 * (-14_f64).exp()),
            0.02,
        );
        assert_near(uniform(burgers, [1.0, 0.0, -1.0, 0.0], 0.0, 2.0), 2_f64.tanh(), 1e-4);
        assert_near(uniform(Flux::Cubic([0.0; 3]), [1e3, -1e3, 0.0, 0.0], 0.0, 1.0), 1.0, 1e-9);
        assert_near(uniform(ADVECTION, [0.0, -300.0, 0.0, 0.0], 1.0, 0.01), (-3_f64).exp(), 0.03);
    }
}
