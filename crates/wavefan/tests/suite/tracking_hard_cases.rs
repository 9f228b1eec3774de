//! Fronts next to a vacuum, a wall, rough ground or an atmosphere, and in a mirror.

use crate::support::*;
use fastrand::Rng;
use wavefan::Method::{Godunov, Grp3, Grp5};
use wavefan::{Boundary, Case, Grid, Method, Problem, RunResult, Scheme};

/// The case on [0, 1] with these `lines`, untracked and tracked.
#[track_caller]
fn both_ways(lines: &[&str], method: Method, cells: usize, end: f64) -> [RunResult; 2] {
    let text = format!("grid = {{ x = [0, 1], cells = {cells} }}\ntime.end = {end}\n{}", lines.join("\n"));
    let case = Case::parse("case", &text).unwrap();
    ["false", "true"].map(|is_tracking| run(&case, method, &[("scheme.track", is_tracking)]))
}

const WALLS: &str = "boundary = { left = 'wall', right = 'wall' }";

#[test]
fn a_mirrored_problem_has_the_mirrored_answer() {
    let (air, mut rng) = (model(AIR), Rng::with_seed(1));
    for _ in 0..6 {
        let breaks = [uniform(&mut rng, 0.1, 0.4), uniform(&mut rng, 0.55, 0.85)];
        let mut state = || {
            [logarithmic(&mut rng, 0.3, 3.0), uniform(&mut rng, -0.5, 0.5), logarithmic(&mut rng, 0.1, 10.0)]
        };
        let states = [state(), state(), state()];
        let mirrored = [2, 1, 0].map(|i| [states[i][0], -states[i][1], states[i][2]]);
        let [own, mut other] =
            [(breaks, states), ([1.0 - breaks[1], 1.0 - breaks[0]], mirrored)].map(|(x, q)| {
                let problem = Problem::new(Grid::new(0.0, 1.0, 100))
                    .initial_until(x[0], move |_| q[0])
                    .initial_until(x[1], move |_| q[1])
                    .initial(move |_| q[2])
                    .boundaries(Boundary::wall(), Boundary::wall());
                let mut run = air.simulate(&problem.scheme(Scheme::default().with_tracking(true))).unwrap();
                run.advance_to(0.25).unwrap();
                run.values().swap_remove(0)
            });
        other.reverse();
        assert!(distance(&own, &other) < 1e-6, "{states:?}: {:e}", distance(&own, &other));
    }
}

#[test]
fn the_layers_of_an_atmosphere_stay_at_rest() {
    let layers =
        "initial = [{ until = 0.503, rho = 2, u = 0, p = '3 - 2*x' }, { rho = 1, u = 0, p = '2.497 - x' }]";
    for result in
        both_ways(&["system = { name = 'euler', acceleration = -1 }", layers, WALLS], Grp5, 100, 2.0)
    {
        assert!(largest(&result.values[1]) < 1e-12);
    }
}

#[test]
fn a_piston_may_come_back_to_the_wall_that_it_left() {
    let lines = [
        "system.name = 'euler'",
        "initial = [{ rho = 1, u = 0, p = 1 }]",
        "piston = [{ at = 1, u = '-0.3*sin(10*t)' }]",
        WALLS,
    ];
    for result in both_ways(&lines, Grp5, 100, 1.0) {
        let piston = result.fronts.iter().find(|front| front.id == 0).unwrap();
        assert_near(piston.x, 1.0 - 0.03 * (1.0 - 10_f64.cos()), 1e-8);
        assert_conserves(&result);
    }
}

#[test]
fn relativistic_gas_pushes_a_heavy_piston_with_its_pressure() {
    let data = "initial = [{ until = 0.3, rho = 1, u = 0, p = 2 }, { rho = 0, u = 0, p = 0 }]";
    let lines =
        ["system = { name = 'relativistic', gamma = 1.5 }", data, "piston = [{ at = 0.3, mass = 1e4 }]"];
    for result in both_ways(&lines, Grp5, 40, 0.2) {
        assert_near(result.fronts.iter().find(|front| front.id == 0).unwrap().speed / 4e-5, 1.0, 1e-3);
    }
}

#[test]
fn a_piston_leaves_no_fast_film_on_a_step() {
    let water = "system = { name = 'shallow-water', bed = '0.3*(abs(x - 0.5) < 0.15)' }";
    let driven = [
        "initial = [{ until = 0.842, h = 0.00885, u = 1.473 }, { h = 0, u = 0 }]",
        "piston = [{ at = 0.372, u = '0.736*sin(58.91*t)' }]",
    ];
    let free = [
        "initial = [{ until = 0.628, h = 0.0278, u = 0.308 }, { h = 0.18, u = 0 }]",
        "piston = [{ at = 0.628, mass = 0.0194 }]",
    ];
    for ([data, piston], method, end) in [(driven, Grp5, 0.1358), (free, Godunov, 0.3)] {
        for result in both_ways(&[water, data, piston, WALLS], method, 50, end) {
            // No water falls or is thrown faster than this.
            assert!(largest(&result.values[1]) < 6.0, "{}", largest(&result.values[1]));
            assert_conserves(&result);
        }
    }
}

#[test]
fn the_vacuum_of_a_liquid_does_not_pull_at_a_gas() {
    let lines = [
        "system.name = 'euler'",
        "materials = { air = { gamma = 1.4 }, water = { gamma = 4.4, p_inf = 5 } }",
        "initial = [{ until = 0.3, material = 'air', rho = 1, u = 0, p = 1 }, { material = 'water', rho = 0, u = 0, p = 0 }]",
    ];
    // The flow through a burst membrane is sonic. Next to a vacuum, an interface is of first order.
    let error = |result: RunResult| (mean(&result, "rho", 0.29, 0.31) - (5.0_f64 / 6.0).powi(5)).abs();
    let [coarse, fine] = [400, 1600].map(|cells| both_ways(&lines, Grp3, cells, 0.1).map(error));
    assert!((0..2).all(|i| fine[i] < 0.4 * coarse[i]), "{coarse:?}, then {fine:?}");
}

#[test]
fn waves_that_are_born_in_a_sliver_do_not_stop_a_run() {
    let lines = [
        "system.name = 'euler'",
        "materials = { a = { gamma = 1.4 }, b = { gamma = '5/3' }, c = { gamma = 4.4, p_inf = 6 } }",
        "initial = [{ until = 0.367043, material = 'b', rho = 0.1437, u = -0.1808, p = 5.498 },",
        "  { until = 0.36715, material = 'a', rho = 1.7295, u = 0.98, p = 0.1175 },",
        "  { material = 'c', rho = 0.4031, u = 0.8433, p = 6.799 }]",
        WALLS,
    ];
    for result in both_ways(&lines, Grp5, 100, 0.005) {
        assert!(result.masses.iter().all(|mass| mass.drift.unwrap() < 1e-12), "{:?}", result.masses);
    }
}
