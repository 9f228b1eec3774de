//! Exact solves a second in batches, on the vector path and on the scalar one.

use std::time::Instant;
use wavefan::systems::{Euler, Polytropic};
use wavefan::{Batch, InstructionSet, Model};

const PROBLEMS: usize = 100_000;

/// Random quadratic data of a gas, with jumps of up to ten in density and pressure.
fn side(rng: &mut fastrand::Rng, order: usize) -> Vec<f64> {
    let mut data = Vec::new();
    for _ in 0..PROBLEMS {
        data.extend([10_f64.powf(rng.f64()), 2.0 * rng.f64() - 1.0, 10_f64.powf(rng.f64())]);
        data.extend((0..3 * order).map(|_| rng.f64() - 0.5));
    }
    data
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (air, best) = (Model::new(Euler::new(Polytropic::ideal(1.4)?)), InstructionSet::best());
    println!("### Million exact solves a second\n");
    println!("| Problem | {} | scalar | Ratio |\n| :-- | --: | --: | --: |", best.name());
    for (order, name) in ["Riemann", "LGRP", "QGRP"].into_iter().enumerate() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (left, right) = (side(&mut rng, order), side(&mut rng, order));
        let (mut out, mut rates) = (vec![0.0; left.len()], [0.0_f64; 2]);
        for _ in 0..9 {
            for (rate, set) in rates.iter_mut().zip([best, InstructionSet::Scalar]) {
                let started = Instant::now();
                air.solve_batch(&Batch::new(&left, &right).order(order).instruction_set(set), &mut out)?;
                *rate = rate.max(PROBLEMS as f64 / started.elapsed().as_secs_f64() / 1e6);
            }
        }
        println!("| {name} | {:.2} | {:.2} | {:.1} |", rates[0], rates[1], rates[0] / rates[1]);
    }
    Ok(())
}
