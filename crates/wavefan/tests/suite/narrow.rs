//! Features narrower than a cell, in the data, the area and the bed.

use crate::support::*;
use fastrand::Rng;
use std::f64::consts::PI;
use wavefan::{Case, Method, RunOptions};

fn first_total(case: Case, quantity: usize) -> f64 {
    with(case, &[("grid.cells", "100")]).simulate(&RunOptions::new()).unwrap().balances()[quantity].total
}

/// Shapes in `s = (x - centre)/width`, with their integrals over s.
const SHAPES: [(&str, f64); 11] = [
    ("(abs(s) < 1)", 2.0),
    ("if(s > 0 and s < 1, 1, 0)", 1.0),
    ("(sign(s) - sign(s - 1))", 2.0),
    ("(floor(s) == 0)", 1.0),
    ("max(0, 1 - s^2)", 4.0 / 3.0),
    ("sqrt(max(0, 1 - s*s))", PI / 2.0),
    ("exp(-s^2)", 1.772_453_850_905_516),
    ("s^2*2^(-s^2/log(2))", 0.886_226_925_452_758),
    ("(tanh(s) - tanh(s - 1))", 2.0),
    ("1/cosh(min(abs(s), 300))^2", 2.0),
    ("1/(1 + s^2)^3", 3.0 * PI / 8.0),
];

#[test]
fn every_shape_is_integrated_in_the_data_the_area_and_the_bed() {
    let mut rng = Rng::with_seed(29);
    for (shape, integral) in SHAPES.into_iter().cycle().take(sweep_size(1100)) {
        let (centre, width) = (uniform(&mut rng, 0.2, 0.8), logarithmic(&mut rng, 1e-8, 1e-3));
        let place = format!("((x - {centre})/{width})");
        let words = shape.split_inclusive(|c: char| !c.is_alphabetic());
        let is_s = |word: &str| word.trim_end_matches(|c: char| !c.is_alphabetic()) == "s";
        let shape: String =
            words.map(|word| if is_s(word) { word.replace('s', &place) } else { word.into() }).collect();
        let (bump, gas) = (format!("1 + 3*{shape}"), || problem(AIR, &[&[1.0, 0.0, 1.0]], 1.0));
        let lake = problem(WATER, &[&[&*format!("9 - ({bump})"), "0"]], 1.0);
        println!("{shape}");
        for excess in [
            first_total(with(gas(), &[("initial.0.rho", &bump)]), 0) - 1.0,
            first_total(with(gas(), &[("system.area", &bump)]), 0) - 1.0,
            8.0 - first_total(with(lake, &[("system.bed", &bump)]), 0),
            first_total(
                with(
                    problem(WATER, &[&[&*format!("0.1*x + {bump}"), "0"]], 1.0),
                    &[("system.bed", "-0.1*x")],
                ),
                0,
            ) - 1.05,
        ] {
            assert_near(excess, 3.0 * integral * width, 1e-5);
        }
    }
}

#[test]
fn a_hot_core_and_a_spike_in_a_table() {
    let core = problem(AIR, &[&["1", "0", "if(x < 0.001, 1e9, 1e-5)"]], 1.0);
    assert_near(first_total(with(core, &[("system.geometry", "spherical")]), 2), (1.0 + 1e-5) / 1.2, 1e-9);
    let shell = Shell::new();
    shell.write("rho.csv", "x,rho\n0,1\n0.31231,1\n0.31232,1001\n0.31233,1\n1,1\n");
    let table = format!("{{ file = '{}' }}", shell.path("rho.csv").display());
    assert_near(
        first_total(with(problem(AIR, &[&[1.0, 0.0, 1.0]], 1.0), &[("initial.0.rho", &table)]), 0),
        1.01,
        1e-9,
    );
}

#[test]
fn formulas_with_no_plain_part_are_still_read_quickly() {
    for rho in [
        "1 + (x < x)",
        "1 + abs(x*x - x^2)",
        "1 + 1e-9*sign(sin(1e12*x))",
        "1 + 1e-9*sqrt(abs(x^2 - x + 0.25))",
    ] {
        assert_near(first_total(problem(AIR, &[&[rho, "0", "1"]], 1.0), 0), 1.0, 1e-8);
    }
}

#[test]
fn a_thin_levee_holds_a_lake_back() {
    for centre in [0.5, 0.5012, 0.505, 0.5083] {
        let bed = format!("2*(abs(x - {centre}) < 1e-4)");
        let lake = problem(WATER, &[&[&*format!("max(0, if(x < {centre}, 1, 0) - {bed})"), "0"]], 2.0);
        each_method(&with(lake, &[("system.bed", &bed), WALLS, ("grid.cells", "100")]), |_, result| {
            // No more than the levee's own cell held may spill.
            assert!(mean(result, "h", 0.0, 0.49) > 0.98 && mean(result, "h", 0.52, 1.0) < 0.011);
        });
    }
}

#[test]
fn a_thin_orifice_throttles_the_flow() {
    for centre in [0.5, 0.5012, 0.505, 0.5083] {
        let settings =
            [("system.area", &*format!("1 - 0.99*(abs(x - {centre}) < 1e-4)")), WALLS, ("grid.cells", "100")];
        each_method(
            &with(problem(AIR, &[&[1.0, 0.0, 1.0], &[0.01, 0.0, 0.01]], 2.0), &settings),
            |_, result| {
                // Choked flow through the throat would pass 0.0137.
                let passed = 0.48 * (mean(result, "rho", 0.52, 1.0) - 0.01);
                assert!((0.005..0.02).contains(&passed), "{passed}");
            },
        );
    }
}

#[test]
fn a_narrow_feature_is_no_riemann_problem() {
    let reference = |rho| run(&problem(AIR, &[&[rho, "0", "1"]], 0.1), Method::Grp2, &[]).comparison;
    assert!(reference("1 + (x < 0.3)").is_some());
    assert!(reference("1 + (x < 0.3) + (abs(x - 0.6) < 1e-7)").is_none());
}
