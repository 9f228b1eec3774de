//! Seeded problems whose fronts collide and reflect between walls.

use crate::front_solvers::mean_distance;
use crate::support::*;
use fastrand::Rng;
use wavefan::systems::{Euler, Polytropic};
use wavefan::{Boundary, Grid, Materials, Model, Problem, Scheme, Simulation};

const CELLS: usize = 100;
/// Each has γ and p∞.
const FLUIDS: [[f64; 2]; 4] = [[1.4, 0.0], [5.0 / 3.0, 0.0], [1.1, 0.0], [4.4, 6.0]];

#[derive(Debug)]
struct Piece {
    until: f64,
    material: usize,
    state: [f64; 3],
}

#[derive(Debug)]
struct Draw {
    pieces: Vec<Piece>,
    end: f64,
}

impl Draw {
    fn new(rng: &mut Rng, materials: &Materials, is_mixed: bool) -> Self {
        let mut places: Vec<f64> = (0..rng.usize(2..=5)).map(|_| rng.f64()).chain([f64::INFINITY]).collect();
        places.sort_by(f64::total_cmp);
        let first = rng.usize(..FLUIDS.len());
        let piece = |(index, until)| {
            // The first two differ, so that a mixed problem has an interface.
            let shift =
                if is_mixed && index > 0 { rng.usize(usize::from(index == 1)..FLUIDS.len()) } else { 0 };
            let state = [logarithmic(rng, 0.1, 10.0), uniform(rng, -1.0, 1.0), logarithmic(rng, 0.1, 10.0)];
            Piece { until, material: (first + shift) % FLUIDS.len(), state }
        };
        let pieces: Vec<Piece> = places.into_iter().enumerate().map(piece).collect();
        let speeds = pieces.windows(2).map(|pair| {
            let solution = materials
                .riemann([pair[0].material, pair[1].material], &pair[0].state, &pair[1].state)
                .unwrap();
            largest(solution.waves().iter().flat_map(|wave| &wave.speeds))
        });
        let end = uniform(rng, 0.3, 1.2) / speeds.fold(0.0, f64::max);
        Self { pieces, end }
    }

    fn run(&self, materials: &Materials, cells: usize, is_tracking: bool) -> Result<Simulation, String> {
        let empty = Problem::new(Grid::new(0.0, 1.0, cells))
            .boundaries(Boundary::wall(), Boundary::wall())
            .scheme(Scheme::default().with_tracking(is_tracking))
            .threads(1);
        let problem = self.pieces.iter().fold(empty, |problem, piece| {
            problem.initial_until(piece.until, |_| piece.state).material(piece.material)
        });
        let fault = |cause: String| format!("{cause}, on {cells} cells with track = {is_tracking}");
        let mut run = materials.simulate(&problem).map_err(|error| fault(error.to_string()))?;
        let totals = |run: &Simulation| [run.balances().split_off(2), run.masses()].concat();
        let before = totals(&run);
        while run.time() < self.end {
            run.step(self.end).map_err(|error| fault(error.to_string()))?;
            if run.counters().steps > 100 * cells as u64 {
                return Err(fault("the time step has collapsed".into()));
            }
        }
        // Walls let no mass or energy through, so these need not trust the run's own ledger.
        let is_kept =
            before.iter().zip(totals(&run)).all(|(a, b)| (a.total - b.total).abs() <= 1e-12 * a.total);
        let balances = [run.balances(), run.masses()].concat();
        if !is_kept || !balances.iter().all(|balance| balance.drift.is_some_and(|drift| drift < 1e-12)) {
            return Err(fault(format!("{before:?} became {balances:?}")));
        }
        Ok(run)
    }
}

#[test]
fn random_jumps_and_materials_between_walls() {
    let count = if sweep_size(2000) == 2000 { 2000 } else { 40 };
    let models =
        FLUIDS.map(|[gamma, p_inf]| Model::new(Euler::new(Polytropic::stiffened(gamma, p_inf).unwrap())));
    let (materials, mut rng) = (Materials::new(models).unwrap(), Rng::with_seed(1));
    let (mut gains, mut worst_ratio, mut released, mut failures) = (Vec::new(), 0.0_f64, 0, Vec::new());
    for index in 0..count {
        let is_mixed = index % 2 == 1;
        let draw = Draw::new(&mut rng, &materials, is_mixed);
        let mut judge = || {
            let (tracked, captured) =
                (draw.run(&materials, CELLS, true)?, draw.run(&materials, CELLS, false)?);
            let ratio = tracked.counters().steps as f64 / captured.counters().steps as f64;
            (worst_ratio, released) = (worst_ratio.max(ratio), released + tracked.counters().released);
            if !is_mixed {
                let truth = draw.run(&materials, 16 * CELLS, false)?.values().swap_remove(0);
                let error = |run: &Simulation| mean_distance(&run.values()[0], &truth);
                gains.push(error(&captured) / error(&tracked));
            }
            if ratio <= 2.5 { Ok(()) } else { Err(format!("{ratio:.2} times the steps")) }
        };
        // One failure must not hide the rest of a long sweep.
        failures.extend(judge().err().map(|cause| format!("{index}: {cause}: {draw:?}")));
    }
    gains.sort_by(f64::total_cmp);
    let median = gains.get(gains.len() / 2).copied().unwrap_or(0.0);
    println!(
        "{count} problems: median gain {median:.2}, at most {worst_ratio:.2} times the steps, {released} fronts released"
    );
    assert!(failures.is_empty(), "{} failed:\n{}", failures.len(), failures.join("\n"));
    assert!(median >= 4.0, "{gains:.1?}");
}
