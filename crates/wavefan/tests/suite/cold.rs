//! Flow whose pressure is a tiny share of its energy.

use crate::support::*;
use std::f64::consts::TAU;

#[test]
fn cold_inflow_ahead_of_a_shock_stays_smooth() {
    // Problem 20 of Coggeshall (Phys. Fluids A 3, 1991).
    for p in ["1e-12", "1e-8", "1e-6", "1e-4"] {
        let inflow = format!(
            "{{ kind = 'inflow', rho = '1.8/(1 - 0.3*t)^3*(1 + 2.3*t)^2', u = '-2.6/(1 - 0.3*t)', p = {p} }}"
        );
        let settings = [("system.geometry", "spherical"), ("boundary", &ends("'wall'", &inflow, 1.0))];
        let case = with(problem(MONATOMIC, &[&["1.8", "-2.3 - 0.3*x", p]], 0.5), &settings);
        for (method, cells) in GRP.into_iter().flat_map(|method| [(method, "200"), (method, "800")]) {
            let result = run(&case, method, &[("grid.cells", cells)]);
            for (x, &rho) in result.x.iter().zip(&result.values[0]).filter(|(x, _)| **x > 0.42) {
                assert_near(rho, 1.8 / 0.85_f64.powi(3) * (1.0 + 1.15 / x).powi(2), 3e-3);
            }
        }
    }
}

#[test]
fn a_cold_wave_steepens_like_dust_and_converges() {
    for (drift, p) in [(1.0, "1e-12"), (-3.0, "1e-9"), (0.0, "1e-12"), (0.1, "1e-6")] {
        let case = problem(AIR, &[&["1", &format!("{drift} + 0.3*sin(2*pi*x)"), p]], 0.25);
        // Each particle keeps its velocity.
        let exact = |x: f64| {
            let start = (0..60).fold(x, |start: f64, _| x - 0.25 * (drift + 0.3 * (TAU * start).sin()));
            1.0 / (1.0 + 0.075 * TAU * (TAU * start).cos())
        };
        for method in GRP {
            let [coarse, fine] = ["400", "1600"].map(|cells| {
                let result = run(&case, method, &[PERIODIC, ("grid.cells", cells)]);
                let errors: Vec<f64> = result
                    .x
                    .iter()
                    .zip(&result.values[0])
                    .map(|(&x, rho)| (rho / exact(x) - 1.0).abs())
                    .collect();
                assert!(largest(&errors) < 0.01, "{drift}, {p}, {method:?}, {cells}: {}", largest(&errors));
                errors.iter().sum::<f64>() / errors.len() as f64
            });
            assert!(fine < 0.4 * coarse || fine < 1e-5, "{drift}, {p}, {method:?}: {coarse}, {fine}");
        }
    }
}

#[test]
fn an_alfven_wave_at_low_beta_keeps_its_density() {
    for (amplitude, p, cells, direction) in
        [(1.0, 1e-3, 64, 1.0), (1.0, 1e-5, 64, -1.0), (2.0, 1e-4, 128, 1.0), (0.3, 1e-8, 50, -1.0)]
    {
        let [sin, cos] = ["sin", "cos"].map(|wave| format!("{amplitude}*{wave}(2*pi*x)"));
        let [v, w] = [&sin, &cos].map(|field| format!("{}*{field}", -direction));
        let state = ["1", "0", &v, &w, &p.to_string(), &sin, &cos];
        let case = problem("{ name = 'mhd', gamma = '5/3', bx = 1 }", &[&state], 1.0);
        for method in GRP {
            let result = run(&case, method, &[PERIODIC, ("grid.cells", &cells.to_string())]);
            assert!(departure(&result.values[0], 1.0) < 1e-6);
            assert!(distance(&result.values[5], &result.frames[0].values[5]) < 0.01 * amplitude);
        }
    }
}

#[test]
fn a_magnetised_blast_keeps_its_symmetry_and_needs_no_exact_solver() {
    let state = ["1", "0", "0", "0", "if(abs(x - 0.5) < 0.1, 1000, 0.1)", "70.71", "0"];
    let case = problem("{ name = 'mhd', gamma = 1.4, bx = 70.71 }", &[&state], 0.01);
    for method in GRP {
        let result = run(&case, method, &[PERIODIC, ("grid.cells", "200")]);
        let mirrored: Vec<f64> = result.values[0].iter().rev().copied().collect();
        assert!(distance(&result.values[0], &mirrored) < 1e-7);
        assert_eq!(result.counters.exact_solves, 0);
    }
}
