//! A contact is only carried along.

use crate::support::*;
use fastrand::Rng;

/// Carries a slab round a periodic tube for about 600 steps. `state` gives the fluid of a density and
/// velocity, and `sound` its sound speed at a density. Returns the largest changes of `p` and `u`, over
/// `p_scale` and the light side's sound speed.
fn carry(
    system: &str,
    densest: f64,
    p_scale: f64,
    sound: impl Fn(f64) -> f64,
    state: impl Fn(f64, f64) -> Vec<f64>,
) -> f64 {
    let (mut rng, mut worst) = (Rng::with_seed(3), 0.0_f64);
    for index in 0..sweep_size(200) {
        let light = densest / if index % 4 == 0 { 1e6 } else { logarithmic(&mut rng, 1.1, 1e6) };
        // Faster, and the dense side's pressure would be lost in the round-off of its energy.
        let u = logarithmic(&mut rng, 0.01, 2.0) * sound(light).min(15.0 * sound(densest));
        let (sides, direction) = ([state(densest, u), state(light, u)], either_sign(&mut rng));
        let case = jump(
            system,
            [&sides[0], &sides[1]],
            uniform(&mut rng, 0.3, 0.7),
            direction,
            5.4 / (u + sound(light)),
        );
        for method in GRP {
            let result = run(&case, method, &[PERIODIC, ("grid.cells", "100")]);
            let p = result.variables.iter().position(|&name| name == "p").unwrap();
            worst = worst.max(departure(&result.values[p], sides[0][p]) / p_scale);
            worst = worst.max(departure(&result.values[1], direction * sides[0][1]) / sound(light));
            let is_bounded = |&rho: &f64| (0.9 * light..1.02 * densest).contains(&rho);
            assert!(result.values[0].iter().all(is_bounded), "{method:?}: {}", case.text());
        }
    }
    println!("{system}: {worst:.0e}");
    worst
}

#[test]
fn pressure_and_velocity_stay_constant_to_round_off() {
    let gas = |p: f64| move |rho, u| vec![rho, u, p];
    for gamma in [1.1, 1.4, 3.0] {
        assert!(carry(&ideal(gamma), 100.0, 1.0, |rho| (gamma / rho).sqrt(), gas(1.0)) < 1e-10);
    }
    assert!(carry(LIQUID, 1000.0, 6e8, |rho| (4.4 * 6e8 / rho).sqrt(), gas(1e5)) < 1e-10);
    let magnetised = |rho, u| vec![rho, u, 0.0, 0.0, 1.0, 0.6, 0.3];
    assert!(carry(MHD, 1.0, 1.0, |rho| (2.3 / rho).sqrt(), magnetised) < 1e-10);
    assert!(
        carry(
            RELATIVISTIC,
            1.0,
            1e-3,
            |rho| (4e-3 / (3.0 * rho + 12e-3)).sqrt(),
            |rho, u| vec![rho, u.min(0.9), 0.0, 1e-3]
        ) < 1e-10
    );
}

#[test]
fn other_gases_keep_a_stable_contact() {
    let gas = |rho, u| vec![rho, u, 1.0];
    // The general Riemann solver is good to 1e-7 at each face.
    assert!(carry(DENSE_GAS, 5.0, 1.0, |rho| (1.3 / (rho - 0.1 * rho * rho)).sqrt(), gas) < 1e-5);
    // Mixing two densities of this gas changes its pressure, so no conservative scheme is exact.
    assert!(carry(JWL, 2.0, 1.0, |rho| (1.25 / rho).sqrt(), gas) < 0.06);
}

#[test]
fn a_dense_slab_crosses_the_tube() {
    each_method(&jump(AIR, [&[100.0, 0.1, 1.0], &[1.0, 0.1, 1.0]], 0.3, 1.0, 3.0), |_, result| {
        assert!(departure(&result.values[2], 1.0).max(departure(&result.values[1], 0.1)) < 1e-10);
    });
}

#[test]
fn the_plateau_of_lees_jwl_tube_is_flat() {
    // The values are those of LANL's ExactPack.
    let jwl = "{ name = 'euler', jwl = { a = 632.1, b = -0.04472, r1 = 11.3, r2 = 1.13, rho0 = 1.905, omega = 0.8938 } }";
    for direction in [1.0, -1.0] {
        for method in GRP {
            let result =
                run(&jump(jwl, [&[0.9525, 0.0, 1.0], &[3.81, 0.0, 2.0]], 0.5, direction, 0.2), method, &[]);
            let plateau = between(&result, "p", 0.5 - 0.28 * direction, 0.5 + 0.25 * direction);
            assert!(
                peak_to_peak(&plateau) < 0.02 * 1.191164 && departure(&plateau, 1.191164) < 0.02 * 1.191164
            );
            assert_near(mean(&result, "u", 0.3, 0.7), -0.132996 * direction, 0.01);
        }
    }
}
