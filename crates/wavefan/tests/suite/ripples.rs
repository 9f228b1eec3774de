//! The gas behind a single shock is uniform.

use crate::support::*;
use fastrand::Rng;

#[test]
fn ripples_stay_below_two_percent_at_any_strength_and_speed() {
    let (mut rng, mut worst) = (Rng::with_seed(5), 0.0_f64);
    for index in 0..sweep_size(2000) {
        let gamma = [1.4, 5.0 / 3.0, uniform(&mut rng, 1.1, 3.0)][index % 3];
        let (mach, direction) = (logarithmic(&mut rng, 1.5, 20.0), either_sign(&mut rng));
        let ([rho, u, p], speed) = behind_shock(gamma, mach);
        // The speed over the grid, from all but standing to faster than sound.
        let drift = either_sign(&mut rng) * logarithmic(&mut rng, 0.005, 2.5) * (gamma * p / rho).sqrt();
        let end = (0.3 / drift.abs()).min(1.0 / (speed - u));
        let sides: [&[f64]; 2] = [&[rho, u - speed + drift, p], &[1.0, drift - speed, 1.0]];
        let case = jump(&ideal(gamma), sides, 0.65 - 0.5 * drift * end, direction, end);
        // From five cells behind the shock to halfway to the gas in which it started.
        let shock = 0.65 + 0.5 * drift * end;
        let span = [shock - 0.0125, shock - (0.5 * (speed - u) * end).max(0.02)]
            .map(|x| 0.5 + direction * (x - 0.5));
        for method in GRP {
            let behind = between(&run(&case, method, &[]), "rho", span[0], span[1]);
            worst = worst.max(peak_to_peak(&behind) / rho);
            assert!(
                worst < 0.02 && departure(&behind, rho) < 0.02 * rho,
                "{worst}, {method:?}: {}",
                case.text()
            );
        }
    }
    println!("ripples of at most {:.1}%", 100.0 * worst);
}

#[test]
fn a_slow_mach_3_shock() {
    let case = problem(AIR, &[&[3.857143, -0.810631, 31.0 / 3.0], &[1.0, -3.44, 1.0]], 1.0);
    for (method, cells) in GRP.into_iter().flat_map(|method| [(method, "200"), (method, "800")]) {
        let result = run(&case, method, &[("grid.cells", cells)]);
        assert!(departure(&between(&result, "rho", 0.0, 0.58), 3.857143) < 0.01 * 3.857143);
    }
}
