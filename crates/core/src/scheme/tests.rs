//! Lines in memory of their own, joined only by their halos, step as one long line does.

use super::step::RUNAWAY_CFL;
use super::{Jumps, Method, Repair, Scheme, Step, Tally, block_count, sweep, worker};
use crate::forcing::Forcing;
use crate::line::{End, GHOSTS, HALO, Line, copy_ghosts, padded_len};
use crate::math::instruction_set::InstructionSet;
use crate::physics::Physics;
use crate::system::System;
use crate::systems::ShallowWater;
use crate::vacuum::{Cavity, Vacuum};
use crate::wave::Side;

const CELLS: usize = 300;

/// A rough, fast stream around a ring, and the speed of its waves where it is 1 deep.
fn stream(rng: &mut fastrand::Rng, water: &ShallowWater) -> ([Vec<f64>; 2], f64) {
    let mut rows = [0; 2].map(|_| vec![0.0; padded_len(CELLS)]);
    for cell in HALO..HALO + CELLS {
        [rows[0][cell], rows[1][cell]] = water.conserved(&[0.9 + 0.2 * rng.f64(), 9.5 + rng.f64()]);
    }
    rows.iter_mut().for_each(|row| copy_ghosts(row, CELLS, [End::Periodic; 2], 1.0));
    (rows, water.fastest(&[1.0, 10.0]))
}

/// One step of the lines between these `faces`. Also tells how many seams were repaired, and in how many rounds.
fn step_apart(whole: &Step<ShallowWater, 2>, faces: &[usize]) -> ([Vec<f64>; 2], Tally<2>, [usize; 2]) {
    let parts: Vec<_> =
        faces.windows(2).map(|ends| whole.line.part(HALO + ends[0]..HALO + ends[1])).collect();
    let copy = |part: &Line<2>| {
        part.rows.map(|row| {
            let mut own = vec![f64::NAN; padded_len(part.len)];
            let around = &row[part.first - GHOSTS..part.first + part.len + GHOSTS];
            own[HALO - GHOSTS..][..around.len()].copy_from_slice(around);
            own
        })
    };
    let (old, mut new): (Vec<_>, Vec<_>) = parts.iter().map(|part| (copy(part), copy(part))).unzip();
    let mut workers = [worker(whole.scheme.method(), InstructionSet::best())];
    let mut lines = Vec::new();
    for ((part, old), new) in parts.iter().zip(&old).zip(&mut new) {
        let step = Step { line: Line { rows: [&old[0][..], &old[1][..]], first: HALO, ..*part }, ..*whole };
        let (mut blocks, mut repair) = (vec![Tally::NONE; block_count(part.len)], Repair::new(part.len));
        let mut next = new.each_mut().map(|row| &mut row[..]);
        sweep(&step, &mut workers, next.each_mut().map(|row| &mut **row), &mut blocks);
        let mut tally = Tally::of_all(&blocks);
        repair.suspect_blocks(step.line.len, &blocks);
        repair.start(&step, &next, &mut tally);
        lines.push((step, next, tally, repair));
    }
    let mut rounds = 0;
    loop {
        for right in 0..lines.len() {
            let left = (right + lines.len() - 1) % lines.len();
            let is_lowered = lines[left].3.is_lowered(Side::Right) || lines[right].3.is_lowered(Side::Left);
            lines[left].3.join(Side::Right, is_lowered);
            lines[right].3.join(Side::Left, is_lowered);
        }
        if lines.iter().all(|line| line.3.pending().next().is_none()) {
            break;
        }
        for (step, next, tally, repair) in &mut lines {
            repair.round(step, workers[0].as_mut(), next, tally).unwrap();
        }
        rounds += 1;
    }
    let (mut rows, mut total) = ([Vec::new(), Vec::new()], Tally::NONE);
    for (step, next, tally, repair) in &mut lines {
        repair.finish(step, next, tally);
        total = total.merged(*tally);
        (0..2).for_each(|v| rows[v].extend(&next[v][..step.line.len]));
    }
    (rows, total, [lines[1..].iter().filter(|line| line.3.is_lowered(Side::Left)).count(), rounds])
}

#[test]
fn a_step_gives_the_same_bits_however_the_line_is_cut() {
    let (water, mut rng) = (ShallowWater::new(9.81).unwrap(), fastrand::Rng::with_seed(1));
    let (mut repaired_seams, mut most_rounds) = (0, 0);
    for &method in Method::ALL.iter().cycle().take(40) {
        let (rows, fastest) = stream(&mut rng, &water);
        let step = Step {
            system: &water,
            scheme: Scheme::new(method),
            jumps: Jumps::Series,
            line: Line {
                rows: [&rows[0][..], &rows[1][..]],
                first: HALO,
                len: CELLS,
                ends: [End::Periodic; 2],
                kept: crate::line::ALL_KEPT,
            },
            forcing: &Forcing::default(),
            end_flux: &|_, _, _, _| unreachable!("no end is open"),
            // So long that many cells count as runaways, and repair has work.
            ratio: 0.95 * RUNAWAY_CFL / fastest,
            vacuum: Vacuum::new(&water, 1.0, false),
            cavity: Cavity::NONE,
            hll_widening: 0.0,
            along_shocks: &[],
        };
        let faces: Vec<_> = (0..=CELLS).filter(|face| face % CELLS == 0 || rng.u8(..8) == 0).collect();
        let (whole, tally, [_, rounds]) = step_apart(&step, &[0, CELLS]);
        let (cut, merged, [seams, _]) = step_apart(&step, &faces);
        let counts = |tally: Tally<2>| (tally.speed, tally.fallbacks, tally.exact_solves, tally.end_fluxes);
        assert_eq!((&whole, counts(tally)), (&cut, counts(merged)), "{method:?}");
        let mass = |row: &[f64]| row.iter().sum::<f64>();
        assert!((mass(&whole[0]) / mass(&rows[0][HALO..HALO + CELLS]) - 1.0).abs() < 1e-14);
        (repaired_seams, most_rounds) = (repaired_seams + seams, most_rounds.max(rounds));
    }
    assert!(
        repaired_seams > 50 && (2..=Repair::ROUNDS).contains(&most_rounds),
        "{repaired_seams}, {most_rounds}"
    );
}
