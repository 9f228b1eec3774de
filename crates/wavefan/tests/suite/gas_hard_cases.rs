//! Gas flows that break shock-capturing codes.

use crate::support::*;
use wavefan::Method::Godunov;
use wavefan::{Case, RunResult};

const DUCT: [(&str, &str); 2] = [("system.area", "1 + 2.2*(x - 1.5)^2"), ("grid.x", "[0, 3]")];

fn sphere(system: &str, state: &[&str], end: f64) -> Case {
    with(
        problem(system, &[state], end),
        &[("system.geometry", "spherical"), ("boundary", "{ left = 'wall', right = 'outflow' }")],
    )
}

fn assert_physical(result: &RunResult) {
    assert!(
        result.values[0]
            .iter()
            .zip(&result.values[2])
            .all(|(&rho, &p)| (rho > 0.0 && p > 0.0) || (rho == 0.0 && p == 0.0))
    );
}

#[test]
fn cold_collision() {
    each_method(&problem(MONATOMIC, &[&[1.0, 1.0, 1e-6], &[1.0, -1.0, 1e-6]], 0.6), |_, result| {
        assert_near(mean(result, "rho", 0.55, 0.68), 3.99999, 5e-3);
        assert_near(mean(result, "p", 0.32, 0.68), 1.333336, 5e-3);
        assert_near(steepest(result, "p", 0.5), 0.5 + 0.6 * 0.333335, 5e-3);
    });
}

#[test]
fn supersonic_flow_on_a_wall() {
    let ends = ("boundary", "{ left = { kind = 'inflow', rho = 1, u = 10, p = 1 }, right = 'wall' }");
    each_method(&with(problem(AIR, &[&[1.0, 10.0, 1.0]], 0.1), &[ends]), |_, result| {
        assert_near(mean(result, "p", 0.81, 1.0), 122.1555, 5e-3);
        assert_near(mean(result, "rho", 0.81, 0.95), 5.72689, 5e-3);
        assert_near(steepest(result, "p", 0.0), 1.0 - 0.211555, 5e-3);
    });
}

#[test]
fn near_vacuum_opening_vacuum_and_given_vacuum() {
    let parting = |u: f64| problem(AIR, &[&[1.0, -u, 1.0], &[1.0, u, 1.0]], 0.04);
    let given = |system| problem(system, &[&[1.0, 0.0, 1.0], &[0.0; 3]], 0.05);
    for case in [parting(5.9), parting(10.0), given(AIR), given(DENSE_GAS), given(JWL)] {
        each_method(&case, |method, result| {
            assert_physical(result);
            assert!(error(result) < if method == Godunov { 0.02 } else { 4e-3 }, "{}", error(result));
            let exact = result.comparison.as_ref().unwrap().values[0].as_ref().unwrap();
            let stray: f64 =
                result.values[0].iter().zip(exact).filter(|pair| *pair.1 == 0.0).map(|pair| pair.0).sum();
            assert!(stray < 2e-3 * exact.iter().sum::<f64>(), "{stray}");
            // No runaway speeds in the thin gas, which would also show as many more steps.
            assert!(
                largest(&result.values[1]) < 11.0 && result.counters.steps < 260,
                "{:?}",
                result.counters
            );
        });
    }
}

#[test]
fn leblanc_converges() {
    let case = problem(MONATOMIC, &[&["1", "0", "0.1/1.5"], &["1e-3", "0", "1e-10/1.5"]], 6.0);
    let case = with(case, &[("grid.x", "[0, 9]"), ("initial.0.until", "3")]);
    each_method(&case, |method, coarse| {
        let fine = run(&case, method, &[("grid.cells", "3200")]);
        assert!(error(&fine) < 0.3 * error(coarse));
        assert!((steepest(&fine, "u", 5.0) - 7.9747).abs() < 0.15);
    });
}

#[test]
fn liquid_in_tension() {
    each_method(&problem(LIQUID, &[&[1000.0, -100.0, 1e5], &[1000.0, 100.0, 1e5]], 2e-4), |_, result| {
        assert_near(mean(result, "p", 0.35, 0.65), -1.491743e8, 1e-3);
    });
}

#[test]
fn gas_at_rest_stays_so_in_any_duct() {
    let rest = with(problem(AIR, &[&[1.0, 0.0, 1.0]], 10.0), &[WALLS, ("grid.cells", "100")]);
    let steps = [("system.area", "if(x < 0.5, 1, 5) + if(x < 0.2345, 30, abs(x - 0.777))")];
    for shape in [&[("system.geometry", "spherical")][..], &DUCT, &steps] {
        each_method(&with(rest.clone(), shape), |_, result| {
            assert!(largest(&result.values[1]) < 1e-13 && distance(&result.values[2], &[1.0; 100]) < 1e-13);
        });
    }
}

#[test]
fn implosion() {
    each_method(&sphere(MONATOMIC, &["1", "-1", "1e-6"], 0.6), |method, result| {
        assert!((steepest(result, "p", 0.05) - 0.2).abs() < 0.008);
        assert_near(mean(result, "rho", 0.1, 0.18), 64.0, if method == Godunov { 0.1 } else { 0.03 });
        assert_near(mean(result, "rho", 0.295, 0.305), 9.0, 0.02);
    });
}

#[test]
fn point_blast() {
    let case = bundled("sedov", &[("grid.cells", "200"), ("time.end", "0.8")]);
    each_method(&case, |method, late| {
        let early = run(&case, method, &[("time.end", "0.2")]);
        assert_near(steepest(late, "p", 0.0), 0.8_f64.powf(0.4), 0.03);
        assert_near((steepest(late, "p", 0.0) / steepest(&early, "p", 0.0)).ln() / 4_f64.ln(), 0.4, 0.04);
        assert_near(late.balances[2].total, early.balances[2].total, 1e-12);
    });
}

#[test]
fn the_source_keeps_the_order() {
    let case = with(sphere(AIR, &["1", "x", "1"], 1.0), &[("grid.x", "[0, 4]")]);
    each_method(&case, |method, fine| {
        let miss = |result: &RunResult| (mean(result, "rho", 0.0, 1.6) / 0.125 - 1.0).abs();
        let order = (miss(&run(&case, method, &[("grid.cells", "200")])) / miss(fine)).log2();
        assert!(order > method.order().min(3) as f64 - 0.25 || miss(fine) < 1e-9, "{order}, {}", miss(fine));
        assert_near(mean(fine, "u", 0.9, 1.1), 0.5, 0.01);
        assert_near(mean(fine, "p", 0.0, 1.6), 2_f64.powf(-4.2), if method == Godunov { 0.05 } else { 1e-3 });
    });
}

#[test]
fn subsonic_inlet_and_outlet() {
    for back in [0.6784, 0.01] {
        let ends = format!(
            "{{ left = {{ kind = 'reservoir', rho = 1, p = 1 }}, right = {{ kind = 'pressure', p = {back} }} }}"
        );
        let case = with(
            with(problem(AIR, &[&[1.0, 0.0, 1.0]], 60.0), &DUCT),
            &[("boundary", &ends), ("grid.cells", "150")],
        );
        each_method(&case, |method, result| {
            let (tolerance, [rho, u, p]) =
                (if method == Godunov { 0.06 } else { 5e-3 }, [0, 1, 2].map(|v| &result.values[v]));
            assert_near(rho[20] * u[20] * (1.0 + 2.2 * (result.x[20] - 1.5).powi(2)), 0.684731, tolerance);
            if back > 0.5 {
                assert!((steepest(result, "p", 0.0) - 2.0993).abs() < 0.03);
            } else {
                assert_near(u[149] / (1.4 * p[149] / rho[149]).sqrt(), 3.35897, tolerance);
            }
            assert!(error(result) < 0.5 * tolerance);
        });
    }
}

#[test]
fn a_reservoir_fills_a_vacuum_at_the_choked_rate() {
    let ends = ("boundary", "{ left = 'wall', right = { kind = 'reservoir', rho = 1, p = 1 } }");
    each_method(&with(problem(AIR, &[&[0.0; 3]], 0.1), &[ends]), |_, result| {
        assert_physical(result);
        assert_near(result.balances[0].total, 0.1 * 0.684731, 1e-2);
    });
}

#[test]
fn an_expansion_shock_does_not_stand() {
    // A weak standing shock, run backwards.
    let mach: f64 = 1.005;
    let compression = 2.4 * mach * mach / (0.4 * mach * mach + 2.0);
    let (fast, slow) =
        ([1.4, mach, 1.0], [1.4 * compression, mach / compression, 1.0 + 2.8 / 2.4 * (mach * mach - 1.0)]);
    each_method(&problem(AIR, &[&slow, &fast], 10.0), |_, result| {
        assert!(
            largest(&result.values[1].windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>())
                < 0.2 * (fast[1] - slow[1])
        );
    });
}

#[test]
fn a_cavity_that_closes_in_a_stiff_gas_does_not_stall_the_run() {
    // The right half leaves its wall at Mach 14, and is thrown back by the denser left half.
    let stiff = "{ name = 'euler', gamma = 4.4 }";
    let sides: [&[f64]; 2] = [&[56.5, 5020.0, 1.118e8], &[0.2767, -299_515.0, 2.823e7]];
    each_method(&with(problem(stiff, &sides, 1.2e-6), &[WALLS, ("grid.cells", "300")]), |_, result| {
        assert_physical(result);
        // The first wave speeds alone would take 130 steps.
        assert!(result.counters.steps < 20 * 130, "{:?}", result.counters);
    });
}
