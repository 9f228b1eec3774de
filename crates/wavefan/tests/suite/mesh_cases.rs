//! The bundled cases in two and three dimensions, each against an exact result or a run along one line.
//!
//! The slow ones run on coarser grids, unless `WAVEFAN_SWEEP=full`.

use crate::support::{assert_near, bundled, error, largest, sweep_size};
use std::f64::consts::PI;
use wavefan::{Case, RunOptions, RunResult};

fn run(name: &str, settings: &[(&str, &str)]) -> RunResult {
    let result = bundled(name, settings).run(RunOptions::new().keep_history(true)).unwrap();
    assert!(result.balances.iter().all(|balance| balance.drift.is_none_or(|drift| drift < 1e-12)));
    result
}

fn run_quickly(name: &str, cells: &str, settings: &[(&str, &str)]) -> RunResult {
    let coarse = [("grid.cells", cells)];
    run(name, &[settings, &coarse[sweep_size(1)..]].concat())
}

fn spacing(result: &RunResult) -> f64 {
    result.x[1] - result.x[0]
}

/// The first variable along one row.
fn row(result: &RunResult, index: usize) -> &[f64] {
    &result.values[0][index * result.x.len()..][..result.x.len()]
}

/// The last position at which `values` pass `level`.
fn crossing(x: &[f64], values: &[f64], level: f64) -> f64 {
    let i = (1..values.len()).rfind(|&i| (values[i - 1] > level) != (values[i] > level)).unwrap();
    x[i - 1] + (x[i] - x[i - 1]) * (level - values[i - 1]) / (values[i] - values[i - 1])
}

/// The mean error of the first variable on a square, against a `radial` case on 2000 cells from 0 to `reach`.
fn radial_error(result: &RunResult, radial: &str, reach: f64) -> f64 {
    let text = format!("{radial}\ngrid = {{ x = [0, {reach}], cells = 2000 }}\ntime.end = {:?}", result.time);
    let profile = Case::parse("radial", &text).unwrap().run(RunOptions::new()).unwrap().values.remove(0);
    let (count, width) = (result.x.len(), spacing(result));
    let error = |(cell, value): (usize, &f64)| {
        let at = |centre: f64, part: usize| centre + width * (part as f64 - 3.5) / 8.0;
        let radius =
            |part: usize| at(result.x[cell % count], part % 8).hypot(at(result.y[cell / count], part / 8));
        (value - (0..64).map(|part| profile[(2000.0 * radius(part) / reach) as usize]).sum::<f64>() / 64.0)
            .abs()
    };
    result.values[0].iter().enumerate().map(error).sum::<f64>() / result.values[0].len() as f64
}

#[test]
fn vortex() {
    let found = error(&run("vortex", &[]));
    println!("vortex: error {found:.2e}");
    assert!(found < 3e-6);
}

#[test]
fn explosion() {
    let radial = "system = { name = 'euler', geometry = 'cylindrical' }\n\
        initial = [{ until = 0.4, rho = 1, u = 0, p = 1 }, { rho = 0.125, u = 0, p = 0.1 }]";
    let found = radial_error(&run("explosion", &[]), radial, 1.5);
    println!("explosion: error {found:.2e}");
    assert!(found < 1.6e-3);
}

#[test]
fn circular_dam_break() {
    let radial = "system = { name = 'shallow-water', width = 'x' }\n\
        initial = [{ until = 2.5, h = 2.5, u = 0 }, { h = 0.5, u = 0 }]";
    let [coarse, fine] = ["100", "200"]
        .map(|cells| radial_error(&run("circular-dam-break", &[("grid.cells", cells)]), radial, 30.0));
    println!("circular-dam-break: errors {coarse:.2e}, {fine:.2e}");
    assert!(fine < 0.6 * coarse && fine < 2e-3);
}

#[test]
fn the_shocks_between_quadrants_keep_their_speeds() {
    let result = run_quickly("quadrants", "100", &[("time.end", "0.3")]);
    let (high, middle, low, u) = (1.5, 33.0 / 62.0, 77.0 / 558.0, 4.0 / 11_f64.sqrt());
    for (index, ahead, behind) in [(result.y.len() - 1, middle, high), (0, low, middle)] {
        let found = crossing(&result.x, row(&result, index), 0.5 * (ahead + behind));
        let exact = 0.8 + 0.3 * ahead * u / (ahead - behind);
        println!("quadrants: shock at {found:.4}, exactly {exact:.4}");
        assert!((found - exact).abs() < 0.5 * spacing(&result));
    }
}

#[test]
fn double_mach_reflection_is_self_similar_behind_its_exact_shock() {
    let result = run_quickly("double-mach", "156", &[("output.times", "[0.1]")]);
    let index = result.y.len() * 3 / 4;
    let incident = crossing(&result.x, row(&result, index), 4.7);
    let exact = 1.0 / 6.0 + (result.y[index] + 4.0) / 3_f64.sqrt();
    let stem = |density: &[f64]| crossing(&result.x, &density[..result.x.len()], 4.7) - 1.0 / 6.0;
    let (early, late) = (stem(&result.frames[1].values[0]), stem(&result.values[0]));
    println!(
        "double-mach: shock at {incident:.4}, exactly {exact:.4}; stem {early:.4}, {late:.4} from the tip"
    );
    assert!((incident - exact).abs() < spacing(&result));
    assert_near(late, 2.0 * early, 0.01);
}

#[test]
fn the_foot_of_a_step_has_the_pitot_pressure() {
    let pitot = (1.2 * 9.0_f64).powf(3.5) / ((2.8 * 9.0 - 0.4) / 2.4_f64).powf(2.5);
    let found = *run_quickly("forward-step", "90", &[]).gauges[0].values[3].last().unwrap();
    println!("forward-step: pressure {found:.3}, exactly {pitot:.3}");
    assert_near(found, pitot, 0.02);
}

#[test]
fn a_small_ripple_grows_as_linear_theory_says() {
    let (push, end, k) = (0.001, 3.0, 4.0 * PI);
    let result = run_quickly("rayleigh-taylor", "32", &[("constants.push", "0.001"), ("time.end", "3")]);
    // A column holds as much more mass as the interface has sunk in it.
    let mode = |index: usize| {
        row(&result, index).iter().zip(&result.x).map(|(rho, x)| rho * (k * x).cos()).sum::<f64>()
    };
    let found = (0..result.y.len()).map(mode).sum::<f64>() * 2.0 / result.x.len() as f64 * spacing(&result);
    let rate = (0.1 * k / 3.0).sqrt();
    let linear = push / rate * (rate * end).sinh();
    println!("rayleigh-taylor: ripple {found:.3e}, in theory {linear:.3e}");
    assert_near(found, linear, 0.1);
}

#[test]
fn a_point_blast_is_round_and_has_sedovs_radius() {
    let result = run_quickly("sedov-3d", "24", &[]);
    let n = result.x.len();
    for (stride, axes) in [(1, 1.0), (n, 1.0), (n * n, 1.0), (1 + n, 2.0), (1 + n + n * n, 3.0)] {
        let line: Vec<f64> = (0..n).map(|index| result.values[0][index * stride]).collect();
        // The top of a parabola through the densest cell and its neighbours.
        let i = line.iter().position(|&rho| rho == largest(&line)).unwrap();
        let shift = 0.5 * (line[i + 1] - line[i - 1]) / (2.0 * line[i] - line[i - 1] - line[i + 1]);
        let along = result.x[i] + shift * spacing(&result);
        let radius = (axes * along.powi(2) + (3.0 - axes) * result.x[0].powi(2)).sqrt();
        println!("sedov-3d: radius {radius:.4}");
        assert!((radius - 1.0).abs() < spacing(&result));
    }
}

#[test]
fn thackers_lake_comes_round() {
    let [coarse, fine] = ["50", "100"].map(|cells| error(&run("thacker-bowl", &[("grid.cells", cells)])));
    println!("thacker-bowl: errors {coarse:.2e}, {fine:.2e}");
    assert!(fine < 0.5 * coarse && fine < 2.5e-4);
}

#[test]
fn a_flood_settles_at_the_normal_level_of_its_valley() {
    let level = *run_quickly("flood", "60", &[]).gauges[0].values[3].last().unwrap();
    let depth = |y: f64| level - 1.6 - 2.0 * (1.0 - (-(y / 20.0).powi(2)).exp()) - 1.5 * (y / 100.0).powi(2);
    let strips = (-1000..1000).map(|strip| 0.1 * depth(0.1 * f64::from(strip)).max(0.0).powf(5.0 / 3.0));
    let carried = strips.sum::<f64>() * 0.004_f64.sqrt() / 0.035;
    println!("flood: the level {level:.3} carries {carried:.1}");
    assert_near(carried, 400.0, 0.05);
}
