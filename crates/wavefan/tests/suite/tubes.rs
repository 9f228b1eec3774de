//! Seeded random Riemann problems of every system, judged against their exact solutions.

use crate::support::*;
use fastrand::Rng;
use wavefan::{Grid, Method, Model, Problem, RiemannSolution, Scheme};

struct Tube {
    model: Model,
    exact: RiemannSolution,
    /// When the fastest wave has run 0.4 from the middle of [0, 1].
    end: f64,
}

impl Tube {
    /// `None` if the problem has no exact solution, or comes near a vacuum.
    fn new(system: &str, [left, right]: &[Vec<f64>; 2]) -> Option<Self> {
        let model = model(system);
        let exact = model.riemann(left, right).ok()?;
        let is_filled = left.len() == 1 || exact.states().iter().all(|q| q[0] > 1e-3 * left[0].min(right[0]));
        let end = 0.4 / largest(exact.waves().iter().flat_map(|wave| &wave.speeds));
        is_filled.then_some(Self { model, exact, end })
    }

    /// The mean error in variable 0, and the total variation of the pressure beyond the exact one.
    /// Each is over its largest exact value.
    fn judge(&self, method: Method, cells: usize) -> (f64, f64) {
        let (grid, states) = (Grid::new(0.0, 1.0, cells), self.exact.states());
        let problem =
            Problem::new(grid).initial_until(0.5, |_| &states[0]).initial(|_| &states[states.len() - 1]);
        let mut run = self.model.simulate(&problem.scheme(Scheme::new(method))).unwrap();
        run.advance_to(self.end).unwrap();
        let (values, ray) = (run.values(), |face| (grid.face(face) - 0.5) / self.end);
        let error: f64 =
            (0..cells).map(|i| (values[0][i] - self.exact.average(ray(i), ray(i + 1))[0]).abs()).sum();
        let found: Vec<f64> =
            (0..cells).map(|i| self.pressure(&values.iter().map(|row| row[i]).collect::<Vec<_>>())).collect();
        let (exact, densities): (Vec<f64>, Vec<f64>) =
            states.iter().map(|q| (self.pressure(q), q[0])).unzip();
        let variation = |values: &[f64]| values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>();
        (
            error / cells as f64 / largest(&densities),
            (variation(&found) - variation(&exact)) / largest(&exact),
        )
    }

    /// The pressure with that of the field, which a smeared Alfvén wave keeps; or else variable 0.
    fn pressure(&self, q: &[f64]) -> f64 {
        let value = |name| self.model.variables().iter().position(|&variable| variable == name).map(|v| q[v]);
        let field = value("by").zip(value("bz")).map_or(0.0, |(by, bz)| 0.5 * (by * by + bz * bz));
        value("p").unwrap_or(q[0]) + field
    }
}

/// `noise` bounds the share of the tubes whose pressure varies by 0.1 more than it should.
fn sweep(name: &str, full: usize, noise: f64, draw: impl Fn(&mut Rng) -> (String, [Vec<f64>; 2])) {
    let (mut rng, count) = (Rng::with_seed(7), sweep_size(full));
    let drawn = std::iter::repeat_with(|| draw(&mut rng));
    let tubes: Vec<_> =
        drawn.filter_map(|data| Some((Tube::new(&data.0, &data.1)?, data))).take(count).collect();
    for method in GRP {
        let (mut errors, mut gains, mut excesses) = (Vec::new(), Vec::new(), Vec::new());
        for (tube, data) in &tubes {
            let [(coarse, _), (error, excess), (fine, _)] =
                [100, 400, 1600].map(|cells| tube.judge(method, cells));
            // A jump that ends on a face, or a shell thinner than a cell, can have less error on a coarse grid.
            assert!(
                error < 0.015 && fine < (0.75 * coarse.max(error)).max(2.0 / 1600.0) && excess < 0.5,
                "{method:?} {data:?}: {coarse}, {error}, {fine}, {excess}"
            );
            errors.push(error);
            gains.push((coarse / fine).log2() / 4.0);
            excesses.push(excess);
        }
        let median = |values: &mut Vec<f64>| *values.select_nth_unstable_by(count / 2, f64::total_cmp).1;
        let (error, order) = (median(&mut errors), median(&mut gains));
        let noisy = excesses.iter().filter(|&&excess| excess > 0.1).count() as f64 / count as f64;
        println!(
            "{name}, {}: {count} tubes, error {error:.1e} (at most {:.1e}), order {order:.2}, excess above 0.1 in {:.1}% (at most {:.2})",
            method.name(),
            largest(&errors),
            100.0 * noisy,
            excesses.iter().copied().fold(0.0, f64::max)
        );
        assert!(order > 0.7 && noisy <= noise.max(1.0 / count as f64));
    }
}

/// Velocities up to twice the slower sound speed, for sides given as (ρ, p, ρc²).
fn moving(rng: &mut Rng, sides: [[f64; 3]; 2]) -> [Vec<f64>; 2] {
    let sound = sides.map(|[rho, _, modulus]| (modulus / rho).sqrt());
    sides.map(|[rho, p, _]| vec![rho, uniform(rng, -2.0, 2.0) * sound[0].min(sound[1]), p])
}

fn sweep_ideal_gas(name: &str, system: fn(f64) -> String) {
    sweep(name, 1000, 0.03, |rng| {
        let (gamma, rho, p) =
            (uniform(rng, 1.1, 3.0), logarithmic(rng, 1e-3, 1e3), logarithmic(rng, 1e-3, 1e3));
        (system(gamma), moving(rng, [[1.0, 1.0, gamma], [rho, p, gamma * p]]))
    });
}

#[test]
fn ideal_gas() {
    sweep_ideal_gas("Ideal gas", ideal);
}

#[test]
fn ideal_gas_as_formulas() {
    sweep_ideal_gas("Ideal gas as formulas", crate::typed::ideal_gas);
}

#[test]
fn stiffened_gas() {
    sweep("Stiffened gas", 500, 0.03, |rng| {
        let sides = [(); 2].map(|()| {
            let p = logarithmic(rng, 1e8, 1e11);
            [logarithmic(rng, 10.0, 2e3), p, 4.4 * (p + 6e8)]
        });
        // Not so fast that the liquid comes under tension, which has no largest pressure to judge by.
        (LIQUID.into(), moving(rng, sides).map(|q| vec![q[0], 0.02 * q[1], q[2]]))
    });
}

#[test]
fn noble_abel_gas() {
    sweep("Noble-Abel gas", 250, 0.03, |rng| {
        let sides = [(); 2].map(|()| {
            let (rho, p) = (logarithmic(rng, 0.01, 8.0), logarithmic(rng, 1.0, 1e3));
            [rho, p, 1.3 * p / (1.0 - 0.1 * rho)]
        });
        (DENSE_GAS.into(), moving(rng, sides))
    });
}

#[test]
fn jwl_gas() {
    sweep("JWL gas", 250, 0.03, |rng| {
        let sides = [(); 2].map(|()| {
            let p = logarithmic(rng, 0.5, 100.0);
            [logarithmic(rng, 0.01, 2.5), p, 1.25 * p]
        });
        (JWL.into(), moving(rng, sides))
    });
}

#[test]
fn shallow_water() {
    sweep("Shallow water", 500, 0.05, |rng| {
        let sides = [1.0, logarithmic(rng, 1e-3, 1e3)].map(|h| [h, 0.0, 9.81 * h * h]);
        (WATER.into(), moving(rng, sides).map(|q| q[..2].to_vec()))
    });
}

#[test]
fn burgers() {
    sweep("Burgers", 500, 0.03, |rng| (BURGERS.into(), [(); 2].map(|()| vec![uniform(rng, -1.0, 1.0)])));
}

#[test]
fn relativistic_gas() {
    sweep("Relativistic gas", 500, 0.25, |rng| {
        let sides = [(); 2].map(|()| {
            let (u, v) = (uniform(rng, -0.8, 0.8), uniform(rng, -0.5, 0.5) * f64::from(u8::from(rng.bool())));
            vec![logarithmic(rng, 0.1, 10.0), u, v, logarithmic(rng, 0.01, 10.0)]
        });
        (RELATIVISTIC.into(), sides)
    });
}

#[test]
fn mhd() {
    sweep("MHD", 250, 0.03, |rng| {
        let sides = [(); 2].map(|()| {
            // The field turns by less than 115°. Near 180° every scheme converges slowly.
            let (field, (sin, cos)) = (uniform(rng, 0.3, 1.5), uniform(rng, -1.0, 1.0).sin_cos());
            let [u, v, w] = [(); 3].map(|()| uniform(rng, -0.7, 0.7));
            vec![logarithmic(rng, 0.1, 10.0), u, v, w, logarithmic(rng, 0.03, 3.0), field * cos, field * sin]
        });
        (MHD.into(), sides)
    });
}

#[test]
fn a_dense_driver() {
    for direction in [1.0, -1.0] {
        let case = jump(AIR, [&[1000.0, 0.0, 10.0], &[1.0, 0.0, 1.0]], 0.4, direction, 0.3);
        for method in GRP {
            let (result, span) = (run(&case, method, &[]), [0.46, 0.7].map(|x| 0.5 + direction * (x - 0.5)));
            assert!(departure(&between(&result, "p", span[0], span[1]), 1.1980) < 0.006);
            assert!(departure(&between(&result, "u", span[0], span[1]), 0.1547 * direction) < 0.004);
        }
    }
}
