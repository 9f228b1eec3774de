//! Smooth waves over many periods.

use crate::support::*;
use fastrand::Rng;

/// Runs a wave on 48 cells a wavelength for 30 periods. `draw` gives the system, the state as
/// formulas, the variable to judge and the wave's speed.
fn sweep(draw: impl Fn(&mut Rng, &str) -> (String, Vec<String>, usize, f64)) {
    let mut rng = Rng::with_seed(13);
    for _ in 0..sweep_size(150) {
        let wave = format!("sin(2*pi*x + {})", uniform(&mut rng, 0.0, 6.0));
        let (system, state, v, speed) = draw(&mut rng, &wave);
        let case = with(problem(&system, &[&state], 30.0 / speed.abs()), &[PERIODIC, ("grid.cells", "48")]);
        for (method, most) in GRP.into_iter().zip([0.5, 0.01, 1e-3]) {
            let result = run(&case, method, &[]);
            let (first, last) = (&result.frames[0].values[v], &result.values[v]);
            let error = distance(first, last) / peak_to_peak(first);
            assert!(
                error < most && peak_to_peak(last) < 1.003 * peak_to_peak(first),
                "{error}, {method:?}: {}",
                case.text()
            );
        }
    }
}

#[test]
fn entropy_waves_of_any_height() {
    sweep(|rng, wave| {
        let (height, u) = (logarithmic(rng, 1e-3, 0.8), either_sign(rng) * logarithmic(rng, 0.3, 10.0));
        (ideal(uniform(rng, 1.1, 3.0)), vec![format!("1 + {height}*{wave}"), u.to_string(), "1".into()], 0, u)
    });
}

#[test]
fn sound_in_a_moving_gas() {
    sweep(|rng, wave| {
        let (gamma, u, way) = (uniform(rng, 1.1, 3.0), uniform(rng, -0.6, 0.6), either_sign(rng));
        let state = vec![
            format!("1 + 1e-7*{wave}"),
            format!("{u} + {way}*1e-7*{wave}"),
            format!("1/{gamma} + 1e-7*{wave}"),
        ];
        (ideal(gamma), state, 2, u + way)
    });
}

#[test]
fn ripples_on_a_stream() {
    sweep(|rng, wave| {
        let (u, way) = (uniform(rng, -0.6, 0.6), either_sign(rng));
        let state = vec![format!("1 + 1e-7*{wave}"), format!("{u} + {way}*1e-7*{wave}")];
        ("{ name = 'shallow-water', gravity = 1 }".into(), state, 0, u + way)
    });
}

#[test]
fn alfven_waves() {
    sweep(|rng, wave| {
        // Low enough that the wave's parametric decay does not show.
        let (height, way) = (logarithmic(rng, 1e-3, 0.1), either_sign(rng));
        let [by, bz] = [wave, &wave.replace("sin", "cos")].map(|wave| format!("{height}*{wave}"));
        let [v, w] = [&by, &bz].map(|field| format!("{}*{field}", -way));
        let state = vec!["1".into(), "0".into(), v, w, logarithmic(rng, 0.1, 3.0).to_string(), by, bz];
        ("{ name = 'mhd', gamma = '5/3', bx = 1 }".into(), state, 5, way)
    });
}

#[test]
fn waves_too_short_to_resolve_do_not_grow() {
    // Steepening can make a square wave of such a sine, which has a little more height.
    let mut rng = Rng::with_seed(31);
    for _ in 0..sweep_size(1000) {
        let (cells, height, u) =
            (rng.usize(15..40), logarithmic(&mut rng, 0.03, 0.6), logarithmic(&mut rng, 0.2, 5.0));
        let state = [format!("1 + {height}*sin(6*pi*x + 0.3)"), u.to_string(), "1".into()];
        let case = problem(AIR, &[&state], 900.0 / cells as f64 / (u + 1.4));
        for method in GRP {
            let result = run(&case, method, &[PERIODIC, ("grid.cells", &cells.to_string())]);
            assert!(peak_to_peak(&result.values[0]) < 3.0 * height, "{method:?}, {cells}: {}", case.text());
        }
    }
    // The problem of Titarev and Toro, whose waves lie between 1.33 and 1.7 on a fine grid.
    let pieces: [&[&str]; 2] = [&["1.515695", "0.523346", "1.805"], &["1 + 0.1*sin(20*pi*x)", "0", "1"]];
    let settings = [("grid", "{ x = [-5, 5], cells = 1000 }"), ("initial.0.until", "-4.5")];
    each_method(&with(problem(AIR, &pieces, 5.0), &settings), |_, result| {
        assert!(between(result, "rho", -5.0, 3.0).iter().all(|rho| (1.33..1.7).contains(rho)));
    });
}
