//! What the solver at a tracked shock buys in a whole run of `grp5`: a table of mean errors in density.
//!
//! It reads its references from `tests/data`, so run it in a checkout.

use std::error::Error;
use wavefan::systems::{Euler, Polytropic};
use wavefan::{Boundary, Grid, Method, Model, Problem, Scheme, Solver};

/// A shock of Mach 3 that starts at x = -4, and runs into gas at rest whose density varies.
pub struct Flow {
    name: &'static str,
    behind: [f64; 3],
    ahead: fn(f64) -> f64,
    end: f64,
}

/// Smooth on both sides of the shock, so it shows the order.
pub const RAMP: Flow = Flow {
    name: "ramp",
    behind: [27.0 / 7.0, 20.0 / 9.0 * 1.183_215_956_619_923_2, 31.0 / 3.0],
    ahead: |x| 0.75 - 0.25 * (x + 0.2 * x.powi(3)).tanh(),
    end: 2.0,
};

const SHU_OSHER: Flow = Flow {
    name: "shu-osher",
    behind: [3.857143, 2.629369, 10.33333],
    ahead: |x| 1.0 + 0.2 * (5.0 * x).sin(),
    end: 1.8,
};

impl Flow {
    /// The final averages of a tracked run.
    pub fn density(&self, scheme: Scheme, cells: usize) -> Result<Vec<f64>, Box<dyn Error>> {
        let behind = self.behind;
        let problem = Problem::new(Grid::new(-5.0, 5.0, cells))
            .initial_until(-4.0, |_| behind)
            .initial(|x| [(self.ahead)(x), 0.0, 1.0])
            .boundaries(Boundary::inflow(move |_| behind), Boundary::outflow())
            .scheme(scheme.with_tracking(true))
            .threads(1);
        let mut run = Model::new(Euler::new(Polytropic::ideal(1.4)?)).simulate(&problem)?;
        run.advance_to(self.end)?;
        Ok(run.values().swap_remove(0))
    }

    /// Their mean error. The `cells` must divide 1600.
    pub fn error(&self, scheme: Scheme, cells: usize) -> Result<f64, Box<dyn Error>> {
        Ok(mean_distance(&self.density(scheme, cells)?, &reference(self.name)?))
    }
}

/// The density of a separate tracking code, on 1600 cells.
pub fn reference(name: &str) -> Result<Vec<f64>, Box<dyn Error>> {
    let path = format!("{}/tests/data/{name}-tracked.csv", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(&path).map_err(|error| format!("{path}: {error}"))?;
    text.lines().skip(1).filter_map(|line| line.split_once(',')).map(|(_, rho)| Ok(rho.parse()?)).collect()
}

/// The mean distance of averages from those on a grid that is a whole number of times finer.
pub fn mean_distance(coarse: &[f64], fine: &[f64]) -> f64 {
    assert!(fine.len().is_multiple_of(coarse.len()));
    let means =
        fine.chunks(fine.len() / coarse.len()).map(|part| part.iter().sum::<f64>() / part.len() as f64);
    means.zip(coarse).map(|(mean, value)| (mean - value).abs()).sum::<f64>() / coarse.len() as f64
}

/// The rows of the table.
pub fn solvers() -> [(&'static str, Scheme); 6] {
    let with = |solver, order| Scheme::new(Method::Grp5).with_solver(solver).with_front_order(order);
    [
        ("The Riemann problem alone", with(Solver::Exact, 0)),
        ("LGRP, acoustic", with(Solver::Acoustic, 1)),
        ("LGRP, exact", with(Solver::Exact, 1)),
        ("QGRP, acoustic", with(Solver::Acoustic, 2)),
        ("QGRP, exact", with(Solver::Exact, 2)),
        ("Riemann problems at three times (the default)", Scheme::new(Method::Grp5)),
    ]
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("| The front's solver | Ramp at 800 | Order from 400 | Order to 1600 | Shu-osher at 800 |");
    println!("|---|--:|--:|--:|--:|");
    for (name, scheme) in solvers() {
        let ramp = |cells| RAMP.error(scheme, cells);
        let (coarse, middle, fine) = (ramp(400)?, ramp(800)?, ramp(1600)?);
        let [from, to] = [coarse / middle, middle / fine].map(f64::log2);
        println!("| {name} | {middle:.1e} | {from:.1} | {to:.1} | {:.1e} |", SHU_OSHER.error(scheme, 800)?);
    }
    Ok(())
}
