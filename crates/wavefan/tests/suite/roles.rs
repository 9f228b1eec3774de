//! A system may hold its variables in any order, if it names their roles.

use crate::support::*;
use wavefan::systems::{Euler, Polytropic, ShallowWater};
use wavefan::{
    Boundary, Constraint, Grid, GrpProblem, Materials, Method, Model, Problem, Real, Roles, Scheme, System,
    Wave,
};

/// A system with its variables in reverse, and the model of the original.
#[derive(Clone)]
struct Reversed<S>(S, Model);

#[inline(always)]
fn reversed<T: Copy, const N: usize>(values: &[T; N]) -> [T; N] {
    let mut out = *values;
    for v in 0..N {
        out[v] = values[N - 1 - v];
    }
    out
}

macro_rules! reverse {
    ($system:ty, $n:literal, $names:expr, $roles:expr, $force:ident, [$($positive:literal),*]) => {
        impl System<$n> for Reversed<$system> {
            const VARIABLES: [&str; $n] = $names;
            const CONSERVED: [&str; $n] = $names;
            const ROLES: Roles = $roles;

            #[inline(always)]
            fn conserved<R: Real>(&self, q: &[R; $n]) -> [R; $n] {
                reversed(&self.0.conserved(&reversed(q)))
            }
            #[inline(always)]
            fn primitive<R: Real>(&self, u: &[R; $n]) -> [R; $n] {
                reversed(&self.0.primitive(&reversed(u)))
            }
            #[inline(always)]
            fn flux<R: Real>(&self, q: &[R; $n], u: &[R; $n]) -> [R; $n] {
                reversed(&self.0.flux(&reversed(q), &reversed(u)))
            }
            #[inline(always)]
            fn speeds<R: Real>(&self, q: &[R; $n]) -> [R; $n] {
                self.0.speeds(&reversed(q))
            }
            #[inline(always)]
            fn combine_waves<R: Real>(&self, q: &[R; $n], amplitudes: &[R; $n]) -> [R; $n] {
                reversed(&self.0.combine_waves(&reversed(q), amplitudes))
            }
            #[inline(always)]
            fn split_waves<R: Real>(&self, q: &[R; $n], change: &[R; $n]) -> [R; $n] {
                self.0.split_waves(&reversed(q), &reversed(change))
            }
            #[inline(always)]
            fn scales<R: Real>(&self, q: &[R; $n]) -> [R; $n] {
                reversed(&self.0.scales(&reversed(q)))
            }
            #[inline(always)]
            fn constraints<R: Real>(&self, q: &[R; $n]) -> impl AsRef<[Constraint<R>]> {
                [$(Constraint::new(q[$positive], $positive, "must be positive")),*]
            }
            #[inline(always)]
            fn $force<R: Real>(&self, q: &[R; $n]) -> Option<[R; $n]> {
                Some(reversed(&self.0.$force(&reversed(q))?))
            }
            #[inline(always)]
            fn approximate_flux<R: Real>(&self, left: &[R; $n], right: &[R; $n]) -> Option<[R; $n]> {
                Some(reversed(&self.0.approximate_flux(&reversed(left), &reversed(right))?))
            }
            fn may_be_non_convex(&self) -> bool {
                self.0.may_be_non_convex()
            }
            fn is_contact(&self, field: usize) -> bool {
                self.0.is_contact(field)
            }
            fn mirror_signs(&self) -> Option<[f64; $n]> {
                Some(reversed(&self.0.mirror_signs()?))
            }
            fn vacuum(&self) -> Option<[f64; $n]> {
                Some([0.0; $n])
            }
            fn drawn_from(&self, rest: &[f64; $n], speed: f64) -> Option<[f64; $n]> {
                Some(reversed(&self.0.drawn_from(&reversed(rest), speed)?))
            }
            fn closed_riemann(&self, left: &[f64; $n], right: &[f64; $n]) -> Option<[Wave<$n>; $n]> {
                let solution = self.1.riemann(&reversed(left), &reversed(right)).ok()?;
                Some(std::array::from_fn(|k| {
                    let (wave, right) = (solution.waves()[k], solution.states()[k + 1][..].try_into().unwrap());
                    Wave::new(wave.kind, wave.speeds, reversed(right))
                }))
            }
            fn closed_fan(&self, q: &[f64; $n], field: usize, speed: f64) -> Option<[f64; $n]> {
                Some(reversed(&self.0.closed_fan(&reversed(q), field, speed)?))
            }
            #[inline(always)]
            fn closed_grp<R: Real, const K: usize>(
                &self,
                left: &[[R; K]; $n],
                right: &[[R; K]; $n],
                area_slope: &[R; K],
            ) -> Option<[[R; K]; $n]> {
                Some(reversed(&self.0.closed_grp(&reversed(left), &reversed(right), area_slope)?))
            }
        }
    };
}

reverse!(Euler<Polytropic>, 3, ["p", "u", "rho"], Roles::new(2, 1).with_pressure(0), wall_force, [0, 2]);
reverse!(ShallowWater, 2, ["u", "h"], Roles::new(1, 0), bed_force, [1]);

/// Puts a state, or the index of a variable, in the order of one of the two systems.
#[derive(Clone, Copy)]
struct Order<const N: usize>(bool);

impl<const N: usize> Order<N> {
    fn state(self, q: [f64; N]) -> [f64; N] {
        if self.0 { reversed(&q) } else { q }
    }

    fn fixed(self, variable: usize, value: f64) -> Boundary {
        Boundary::fixed(if self.0 { N - 1 - variable } else { variable }, move |_| value)
    }

    fn jump(self, left: [f64; N], right: [f64; N]) -> Problem<'static> {
        let grid = Grid::new(0.0, 1.0, 100);
        Problem::new(grid).initial_until(0.4, move |_| self.state(left)).initial(move |_| self.state(right))
    }
}

/// Each of the `problems` has the same density with both models, but for round-off, in the same steps.
fn assert_same<const N: usize>(
    models: [Model; 2],
    problems: impl Fn(Order<N>) -> Vec<(Problem<'static>, f64)>,
) {
    for &method in Method::ALL {
        for (index, pair) in problems(Order(false)).into_iter().zip(problems(Order(true))).enumerate() {
            let [plain, turned] =
                [(&models[0], pair.0), (&models[1], pair.1)].map(|(model, (problem, end))| {
                    let mut run = model.simulate(&problem.scheme(Scheme::new(method))).unwrap();
                    run.advance_to(end).unwrap();
                    run
                });
            let gap = distance(&plain.values()[0], &turned.values()[N - 1]);
            assert!(gap < 1e-9, "problem {index}, {method:?}: {gap}");
            assert_eq!(plain.counters().steps, turned.counters().steps, "problem {index}, {method:?}");
        }
    }
}

#[test]
fn a_gas_with_the_density_last_flows_alike() {
    let gas = Reversed(Euler::new(Polytropic::ideal(1.4).unwrap()), model(AIR));
    assert_same([model(AIR), Model::new(gas)], |order| {
        let (rest, thin) = ([1.0, 0.0, 1.0], [0.125, 0.0, 0.1]);
        let (shocked, speed) = behind_shock(1.4, 5.0);
        let slow = [shocked, rest].map(|[rho, u, p]| [rho, u - 0.97 * speed, p]);
        let reservoir = Boundary::reservoir(move |_| order.state(rest));
        vec![
            (order.jump(rest, thin), 0.5),
            (order.jump(rest, [0.0; 3]), 0.08),
            (order.jump(slow[0], slow[1]), 0.3),
            (
                order
                    .jump([1.0, 1.0, 1e-6], [1.0, -1.0, 1e-6])
                    .boundaries(Boundary::wall(), Boundary::wall()),
                0.2,
            ),
            (
                order
                    .jump(rest, rest)
                    .area(|x| 1.0 + (x - 0.5).powi(2))
                    .boundaries(reservoir, order.fixed(2, 0.8)),
                1.0,
            ),
            (order.jump(thin, thin).boundaries(order.fixed(2, 0.2), Boundary::outflow()), 0.4),
        ]
    });
}

#[test]
fn water_with_the_depth_last_flows_alike() {
    let water = Reversed(ShallowWater::new(9.81).unwrap(), model(WATER));
    assert_same([model(WATER), Model::new(water)], |order| {
        let hump = |x: f64| 0.3 * (-80.0 * (x - 0.6).powi(2)).exp();
        let lake = |level: f64| {
            let state = move |x| order.state([(level - hump(x)).max(0.0), 0.1]);
            Problem::new(Grid::new(0.0, 1.0, 100)).initial(state).bed(hump)
        };
        vec![
            (order.jump([1.0, 0.0], [0.0; 2]).bed(hump), 0.15),
            (lake(0.2).boundaries(Boundary::wall(), Boundary::outflow()), 0.5),
            (lake(0.5).boundaries(Boundary::discharge(|_| 0.2), order.fixed(0, 0.5)), 0.5),
        ]
    });
}

#[test]
fn materials_with_the_density_last_meet_alike() {
    let gammas = [1.4, 3.0];
    let models = gammas.map(|gamma| model(&ideal(gamma)));
    let own = [0, 1]
        .map(|m| Model::new(Reversed(Euler::new(Polytropic::ideal(gammas[m]).unwrap()), models[m].clone())));
    assert!(Materials::new([models[0].clone(), own[1].clone()]).is_err());
    let (left, right) = ([[1.0, 0.2], [0.1, -0.3], [2.0, 0.5]], [[0.3, 0.1], [0.0, 0.4], [0.5, -0.2]]);
    let expected = Materials::new(models).unwrap().grp([0, 1], &GrpProblem::new(&left, &right)).unwrap();
    let problem = GrpProblem::new(&reversed(&left), &reversed(&right));
    let found = Materials::new(own).unwrap().grp([0, 1], &problem).unwrap();
    for (found, expected) in found.time_derivatives().iter().zip(expected.time_derivatives()) {
        (0..3).for_each(|v| assert_near(found[2 - v], expected[v], 1e-11));
    }
}
