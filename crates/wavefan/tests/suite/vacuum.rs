//! Traces of gas at a vacuum front must not set the time step.

use crate::support::*;
use fastrand::Rng;

#[test]
fn steps_and_speeds_are_those_of_the_exact_front() {
    let (mut rng, mut worst) = (Rng::with_seed(11), 0.0_f64);
    for index in 0..sweep_size(1000) {
        let gamma = if index % 2 == 0 { 3.0 } else { uniform(&mut rng, 1.1, 3.0) };
        let u = if index % 3 == 0 { 0.0 } else { uniform(&mut rng, -6.0, 3.0) };
        // A thin gas, which users type in place of a vacuum, has a shock that is a little faster.
        let (ambient, lead) =
            if index % 5 == 4 { ([1e-20, 0.0, 1e-21], 0.5 * (gamma + 1.0)) } else { ([0.0; 3], 1.0) };
        let fastest = ((u + 2.0 / (gamma - 1.0)).abs() * lead).max((u - 1.0).abs());
        let case = jump(
            &ideal(gamma),
            [&[1.0, u, 1.0 / gamma], &ambient],
            0.5,
            either_sign(&mut rng),
            0.4 / fastest,
        );
        let cells = rng.usize(200..1200);
        each_method(&with(case.clone(), &[("grid.cells", &cells.to_string())]), |method, result| {
            let ratio = result.counters.steps as f64 / (0.4 * cells as f64 / 0.9);
            worst = worst.max(ratio);
            assert!(
                ratio < 2.5 && largest(&result.values[1]) < 2.0 * fastest,
                "{ratio}, {method:?}, {cells}: {}",
                case.text()
            );
        });
    }
    println!("at most {worst:.2} times the exact speeds' steps");
}
