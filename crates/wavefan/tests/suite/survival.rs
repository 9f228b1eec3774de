//! Seeded Riemann problems too extreme to resolve, which every scheme must still get through.

use crate::support::*;
use fastrand::Rng;
use wavefan::{Boundary, Counters, Grid, Method, Problem, Scheme};

/// Between 1/`ratio` and 1, evenly in the logarithm.
fn fraction(rng: &mut Rng, ratio: f64) -> f64 {
    ratio.powf(-rng.f64())
}

/// Up to `most` either way, with as many small values as large.
fn signed(rng: &mut Rng, most: f64) -> f64 {
    most * fraction(rng, 1e3) * if rng.bool() { 1.0 } else { -1.0 }
}

/// `state` draws one side, and gives it with a bound on its wave speeds.
fn sweep(system: impl Fn(&mut Rng) -> String, full: usize, state: impl Fn(&mut Rng) -> (Vec<f64>, f64)) {
    let count = sweep_size(full);
    let (mut rng, mut total, mut worst, mut most_steps) =
        (Rng::with_seed(1), Counters::default(), 0.0_f64, 0);
    for index in 0..count {
        let (system, (left, a), (right, b)) = (system(&mut rng), state(&mut rng), state(&mut rng));
        let model = model(&system);
        let ends = [Boundary::outflow, Boundary::periodic, Boundary::wall][index % 3];
        for &method in Method::ALL {
            let name = format!("{index}: {system}, {left:?}, {right:?}, {method:?}");
            let problem =
                Problem::new(Grid::new(0.0, 1.0, 64)).initial_until(0.5, |_| &left).initial(|_| &right);
            let mut run =
                model.simulate(&problem.boundaries(ends(), ends()).scheme(Scheme::new(method))).expect(&name);
            let (before, end) = (run.balances(), 0.4 / a.max(b));
            while run.time() < end {
                run.step(end).expect(&name);
                assert!(run.counters().steps < 3000, "{name}: the time step has collapsed");
            }
            let values = run.values();
            (0..64).for_each(|cell| {
                model.check(&values.iter().map(|row| row[cell]).collect::<Vec<_>>()).expect(&name)
            });
            let drift = run.balances().iter().map(|balance| balance.drift.unwrap()).fold(0.0, f64::max);
            assert!(drift <= 1e-12, "{name}: {:?}", run.balances());
            if index % 3 == 1 && model.variables().len() > 1 {
                assert_near(run.balances()[0].total, before[0].total, 1e-12);
            }
            let counters = run.counters();
            (worst, most_steps) = (worst.max(drift), most_steps.max(counters.steps));
            total.steps += counters.steps;
            total.retries += counters.retries;
            total.fallbacks += counters.fallbacks;
        }
    }
    println!(
        "{}: {count} problems, drift at most {worst:.0e}, at most {most_steps} steps, {total:?}",
        system(&mut rng)
    );
}

fn gas(rng: &mut Rng, rho: f64, p: f64, stiffness: f64, mach: f64) -> (Vec<f64>, f64) {
    let sound = (stiffness / rho).sqrt();
    let u = signed(rng, mach) * sound;
    (vec![rho, u, p], u.abs() + 1.5 * sound)
}

#[test]
fn ideal_gas() {
    let system = |rng: &mut Rng| {
        format!("{{ name = 'euler', gamma = {} }}", [1.4, 5.0 / 3.0, 1.1, 3.0][rng.usize(..4)])
    };
    sweep(system, 10_000, |rng| {
        let (rho, p) = (fraction(rng, 1e12), fraction(rng, 1e12));
        gas(rng, rho, p, 1.4 * p, 100.0)
    });
}

#[test]
fn ideal_gas_as_formulas() {
    sweep(
        |rng| crate::typed::ideal_gas([1.4, 5.0 / 3.0, 1.1, 3.0][rng.usize(..4)]),
        1000,
        |rng| {
            let (rho, p) = (fraction(rng, 1e12), fraction(rng, 1e12));
            gas(rng, rho, p, 1.4 * p, 100.0)
        },
    );
}

#[test]
fn stiffened_gas() {
    sweep(
        |_| LIQUID.into(),
        1000,
        |rng| {
            let (rho, p) = (2e3 * fraction(rng, 1e4), 6e12 * fraction(rng, 1e6));
            gas(rng, rho, p - 6e8, 4.4 * p, 100.0)
        },
    );
}

#[test]
fn noble_abel_gas() {
    sweep(
        |_| DENSE_GAS.into(),
        1000,
        |rng| {
            let (rho, p) = (9.0 * fraction(rng, 1e8), fraction(rng, 1e8));
            gas(rng, rho, p, 1.3 * p / (1.0 - 0.1 * rho), 100.0)
        },
    );
}

#[test]
fn jwl_gas() {
    sweep(
        |_| JWL.into(),
        1000,
        |rng| {
            let (rho, p) = (2.5 * fraction(rng, 1e4), 1e4 * fraction(rng, 1e4));
            gas(rng, rho, p, 1.25 * p + 1.0, 100.0)
        },
    );
}

#[test]
fn shallow_water() {
    sweep(
        |_| WATER.into(),
        1000,
        |rng| {
            let h = fraction(rng, 1e12);
            let (state, speed) = gas(rng, 1.0, 0.0, 9.81 * h, 100.0);
            (vec![h, state[1]], speed)
        },
    );
}

#[test]
fn burgers() {
    sweep(
        |_| BURGERS.into(),
        1000,
        |rng| {
            let u = signed(rng, 100.0);
            (vec![u], u.abs())
        },
    );
}

#[test]
fn relativistic_gas() {
    let system = |rng: &mut Rng| {
        format!("{{ name = 'relativistic', gamma = {} }}", [4.0 / 3.0, 5.0 / 3.0, 2.0][rng.usize(..3)])
    };
    sweep(system, 1000, |rng| {
        // Lorentz factors up to 100.
        let (speed, (v, u)) =
            ((5.3 * rng.f64()).tanh(), (if rng.bool() { 0.0 } else { 3.2 * rng.f64() }).sin_cos());
        (
            vec![
                fraction(rng, 1e6),
                u * speed * signed(rng, 1.0).signum(),
                v * speed,
                1e2 * fraction(rng, 1e8),
            ],
            1.0,
        )
    });
}

#[test]
fn mhd() {
    let system = |rng: &mut Rng| {
        format!(
            "{{ name = 'mhd', gamma = '5/3', bx = {} }}",
            signed(rng, 1.0) * f64::from(rng.u8(..4).min(1))
        )
    };
    sweep(system, 1000, |rng| {
        let (rho, p, by, bz) = (fraction(rng, 1e6), fraction(rng, 1e6), signed(rng, 1.0), signed(rng, 1.0));
        let (state, speed) = gas(rng, rho, p, 2.0 * p + by * by + bz * bz, 30.0);
        let sound = (p / rho).sqrt();
        (
            vec![rho, state[1], signed(rng, 10.0) * sound, signed(rng, 10.0) * sound, p, by, bz],
            speed + rho.sqrt().recip(),
        )
    });
}
