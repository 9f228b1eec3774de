//! Errors on the standard problems.

use crate::support::*;
use wavefan::Method::{Grp2, Grp3, Grp5};
use wavefan::{Case, Method};

pub fn error_against_reference(name: &str, method: Method, system: &str) -> f64 {
    let result = run(
        &Case::load(format!("{}/../../bench/cases/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap(),
        method,
        &[("system", system)],
    );
    let fine: Vec<f64> = data(&format!("{name}.csv"))
        .lines()
        .skip(1)
        .map(|line| line.split_once(',').unwrap().1.parse().unwrap())
        .collect();
    fine.chunks(16)
        .zip(&result.values[0])
        .map(|(fine, rho)| (fine.iter().sum::<f64>() / 16.0 - rho).abs())
        .sum::<f64>()
        / 400.0
}

#[test]
fn density_errors_on_400_cells() {
    for (method, [sod, blast, shu_osher]) in
        [(Grp2, [1e-3, 0.1, 0.035]), (Grp3, [7.8e-4, 0.053, 0.014]), (Grp5, [7.8e-4, 0.053, 0.014])]
    {
        assert!(error(&run(&bundled("sod", &[]), method, &[("grid.cells", "400")])) <= sod);
        assert!(error_against_reference("blast", method, AIR) <= blast);
        assert!(error_against_reference("shu-osher", method, AIR) <= shu_osher);
    }
    assert!(error(&run(&bundled("smooth", &[]), Grp5, &[])) <= 3e-8);
}

#[test]
fn the_papers_cases_run_with_every_limiter_and_solver_and_auto_is_as_good_as_exact() {
    for name in ["sod", "123", "blast", "shu-osher", "nozzle-smooth", "nozzle-shock"] {
        for (method, limiter) in [Grp2, Grp3, Grp5]
            .into_iter()
            .flat_map(|method| method.limiters().iter().map(move |limiter| (method, limiter)))
        {
            let [exact, auto, _] = ["exact", "auto", "acoustic"].map(|solver| {
                let result = run(
                    &bundled(name, &[]),
                    method,
                    &[("scheme.solver", solver), ("scheme.limiter", limiter.name())],
                );
                assert_conserves(&result);
                assert!(result.values[0].iter().chain(&result.values[2]).all(|&value| value > 0.0));
                result
            });
            assert!(auto.counters.exact_solves < exact.counters.exact_solves);
            let gap: f64 = exact.values[0].iter().zip(&auto.values[0]).map(|(a, b)| (a - b).abs()).sum();
            assert!(gap < 5e-3 * exact.values[0].iter().sum::<f64>(), "{name} {method:?} {limiter:?}: {gap}");
        }
    }
}

#[test]
fn nozzles_settle_early_and_grp3_comes_closer_than_grp2() {
    for name in ["nozzle-smooth", "nozzle-shock"] {
        for (limiters, cfl) in [(["mc", "mp"], "0.9"), (["van-leer", "weno"], "0.5")] {
            let case = bundled(name, &[("scheme.cfl", cfl), ("output.times", "[2.5]")]);
            let results = [
                run(&case, Grp2, &[("scheme.limiter", limiters[0])]),
                run(&case, Grp3, &[("scheme.limiter", limiters[1])]),
            ];
            assert!(
                error(&results[1]) < error(&results[0]) && error(&results[0]) < 6e-3,
                "{name}: {}, {}",
                error(&results[0]),
                error(&results[1])
            );
            for result in results {
                let change: f64 = result.frames[1].values[0]
                    .iter()
                    .zip(&result.values[0])
                    .map(|(a, b)| (a - b).abs())
                    .sum();
                assert!(change / 22.0 < 0.02, "{name}: {change}");
            }
        }
    }
    let fine = run(&bundled("nozzle-shock", &[("grid.cells", "200")]), Grp3, &[]);
    assert!((steepest(&fine, "p", 0.0) - 0.76986).abs() < 0.005 && error(&fine) < 5e-4);
}

#[test]
fn every_system_converges_to_its_exact_riemann_solution() {
    // The shock ends inside a cell: on a face, a coarse grid can have no error at all.
    let burgers = [problem(BURGERS, &[&[-0.5], &[1.0]], 0.3), problem(BURGERS, &[&[1.0], &[-0.4]], 0.31)];
    let names = [
        "liquid",
        "gun",
        "jwl",
        "dam-break",
        "dam-break-dry",
        "marti-muller-1",
        "marti-muller-2",
        "ryu-jones-2a",
    ];
    for case in names.map(|name| bundled(name, &[])).into_iter().chain(burgers) {
        for method in [Grp2, Grp3, Grp5] {
            let [coarse, fine] =
                ["200", "1600"].map(|cells| error(&run(&case, method, &[("grid.cells", cells)])));
            assert!(fine < 0.4 * coarse, "{} {method:?}: {coarse}, {fine}", case.name());
        }
    }
}
