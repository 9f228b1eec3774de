//! Flows of water, relativistic gas and plasma that break shock-capturing codes.

use crate::support::*;
use wavefan::Method::Godunov;
use wavefan::{Case, ErrorKind, RunOptions};

const BUMP: &str = "max(0, 0.2 - 0.05*(x - 10)^2)";

fn lake(bed: &str, level: f64, end: f64) -> Case {
    let depth = format!("max(0, {level} - ({bed}))");
    with(
        problem(WATER, &[&[&*depth, "0"]], end),
        &[("system.bed", bed), ("grid", "{ x = [0, 25], cells = 200 }")],
    )
}

#[test]
fn dry_bed() {
    for (dry, bed) in [(0.0, &[][..]), (1e-33, &[]), (0.0, &[("system.bed", "3")])] {
        each_method(&with(problem(WATER, &[&[1.0, 0.0], &[dry, 0.0]], 0.05), bed), |method, result| {
            assert!(result.values[0].iter().all(|&h| h >= 0.0) && largest(&result.values[1]) < 7.0);
            assert!(error(result) < if method == Godunov { 5e-3 } else { 1.5e-3 });
            assert_near(result.balances[0].total, 0.5, 1e-13);
        });
    }
}

#[test]
fn a_lake_stays_at_rest_over_any_bed() {
    let rough = "0.3*sin(3*x) + 0.1*sin(17*x) + if(x < 5, 0.2, 0) + if(x > 20.03, 0.15, 0) + 0.01*x";
    for (bed, level) in [(BUMP, 0.5), (BUMP, 0.1), (rough, 1.0), (rough, 0.2), ("1000 + 0.1*x", 1001.3)] {
        for ends in [WALLS, PERIODIC, ("boundary", "{ left = 'outflow', right = 'outflow' }")]
            .into_iter()
            .filter(|ends| bed == BUMP || *ends != PERIODIC)
        {
            println!("{bed}, {level}, {ends:?}");
            each_method(&with(lake(bed, level, 20.0), &[ends]), |_, result| {
                let discharge: Vec<f64> =
                    result.values[0].iter().zip(&result.values[1]).map(|(h, u)| h * u).collect();
                let change = distance(&result.values[0], &result.frames[0].values[0]);
                assert!(
                    largest(&discharge).max(change) < 1e-12 * level.max(1.0),
                    "{}, {change}",
                    largest(&discharge)
                );
            });
        }
    }
}

#[test]
fn flow_over_a_bump() {
    for (discharge, depth) in [(4.42, 2.0), (1.53, 0.66), (0.18, 0.33)] {
        let ends = format!(
            "{{ left = {{ kind = 'discharge', q = {discharge} }}, right = {{ kind = 'depth', h = {depth} }} }}"
        );
        each_method(&with(lake(BUMP, depth, 300.0), &[("boundary", &ends)]), |method, result| {
            let tolerance = if method == Godunov { 0.03 } else { 3e-3 };
            assert_near(mean(result, "h", 1.0, 6.0) * mean(result, "u", 1.0, 6.0), discharge, tolerance);
            if depth == 2.0 {
                assert_near(mean(result, "h", 1.0, 6.0), 2.0, tolerance);
            } else if depth == 0.66 {
                assert_near(mean(result, "h", 1.0, 6.0), 1.014447, tolerance);
                assert_near(mean(result, "h", 15.0, 25.0), 0.405781, tolerance);
            } else {
                assert!((steepest(result, "h", 10.5) - 11.6656).abs() < 0.2);
            }
        });
    }
}

#[test]
fn moving_shoreline() {
    each_method(&bundled("thacker", &[]), |method, result| {
        assert!(error(result) < if method == Godunov { 1e-3 } else { 5e-4 }, "{}", error(result));
        assert!(
            error(&run(&bundled("thacker", &[]), method, &[("grid.cells", "1600")])) < 0.45 * error(result)
        );
        assert!(result.counters.steps < 500);
    });
}

#[test]
fn a_river_floods_a_dry_slope() {
    let settings = [
        ("system.bed", "-0.05*x"),
        ("boundary", "{ left = { kind = 'discharge', q = 0.1 }, right = 'wall' }"),
    ];
    each_method(&with(problem(WATER, &[&[0.0, 0.0]], 0.3), &settings), |_, result| {
        assert_near(result.balances[0].total, 0.03, 1e-6)
    });
}

#[test]
fn wall_on_one_side_only() {
    let flow = |u: f64| with(problem(WATER, &[&[1.0, u]], 0.05), &[WALLS]);
    each_method(&flow(1.0), |method, result| {
        assert_near(mean(result, "h", 0.9, 1.0), 1.341781, 1e-3);
        let mirrored: Vec<f64> = run(&flow(-1.0), method, &[]).values[0].iter().rev().copied().collect();
        assert!(distance(&result.values[0], &mirrored) < 1e-9);
    });
}

#[test]
fn nothing_is_faster_than_light() {
    each_method(
        &problem(RELATIVISTIC, &[&[1.0, 0.999, 0.0, 0.01], &[1.0, -0.999, 0.0, 0.01]], 0.4),
        |_, result| {
            assert_near(mean(result, "rho", 0.53, 0.61), 92.3405, 0.01);
            assert_near(mean(result, "p", 0.39, 0.61), 685.192, 0.01);
            assert!(largest(&result.values[1]) < 1.0);
        },
    );
    let refused = problem(RELATIVISTIC, &[&[1.0, 0.8, 0.6, 1.0]], 0.1).run(RunOptions::new()).unwrap_err();
    assert!(refused.kind() == ErrorKind::Input && refused.to_string().contains("light"));
}

#[test]
fn degenerate_mhd_converges_and_negating_the_field_negates_only_the_field() {
    for (bx, left, right) in [
        (0.0, [1.0, 0.3], [-0.5, 0.2]),
        (-0.75, [1.0, 0.3], [0.5, 0.6]),
        (0.75, [0.0; 2], [0.0; 2]),
        (0.0, [0.0; 2], [0.0; 2]),
        (0.75, [1.0, 0.0], [-1.0, 0.0]),
    ] {
        let case = |sign: f64| {
            let pieces: [&[f64]; 2] = [
                &[1.0, 0.0, 0.0, 0.0, 1.0, sign * left[0], sign * left[1]],
                &[0.125, 0.0, 0.0, 0.0, 0.1, sign * right[0], sign * right[1]],
            ];
            with(
                problem(&format!("{{ name = 'mhd', gamma = 2, bx = {} }}", sign * bx), &pieces, 0.1),
                &[("grid.cells", "200")],
            )
        };
        println!("{bx}, {left:?}, {right:?}");
        each_method(&case(1.0), |method, result| {
            for (v, negated) in run(&case(-1.0), method, &[]).values.iter().enumerate() {
                let restored: Vec<f64> =
                    negated.iter().map(|value| if v < 5 { *value } else { -value }).collect();
                assert!(distance(&result.values[v], &restored) < 1e-9);
            }
        });
        let study = case(1.0).converge(wavefan::Method::ALL, &[200, 800], RunOptions::new()).unwrap();
        assert!(
            study.rows.iter().filter_map(|row| row.orders.first()).all(|order| order.l1 > 0.45),
            "{study:?}"
        );
    }
}
