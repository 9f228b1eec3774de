//! The cell averages of the initial data.

use super::input::{Input, SetupError};
use super::problem::Problem;
use crate::forcing::{Forcing, Surface};
use crate::line::{HALO, padded_len};
use crate::math::lanes::Lanes;
use crate::math::mean::Mean;
use crate::math::sparse::store;
use crate::physics::Physics;
use crate::system::System;

pub(super) fn averages<S: System<N>, const N: usize>(
    system: &S,
    problem: &Problem,
    forcing: &Forcing,
) -> Result<[Vec<f64>; N], SetupError> {
    let (grid, breaks) = (&problem.grid, piece_ends(problem)?);
    let sample = |piece: usize, x: f64| {
        let mut q = [0.0; N];
        let count = problem.pieces[piece].1(x, &mut q);
        if count != N {
            return Err(SetupError::new(
                Input::Initial(piece),
                format!("a state has {N} values, not {count}"),
            ));
        }
        let q = system.checked(&q).map_err(|fault| {
            SetupError::inadmissible(Input::Initial(piece), &fault, &format!("x = {x:.6}"))
        })?;
        Ok(system.conserved(&q))
    };
    let piece_at = |x: f64| breaks.partition_point(|&until| until <= x);
    let mut averager = problem.averager();
    let mut state = std::array::from_fn(|_| vec![0.0; padded_len(grid.cells())]);
    let mut integrate = |cell: usize| {
        let (start, end) = (grid.face(cell), grid.face(cell + 1));
        let (mut mean, mut surface) = (Mean::EMPTY, Surface::NONE);
        let pieces = piece_at(start + grid.round_off())..=piece_at(end - grid.round_off());
        for piece in pieces.clone() {
            let a = if piece == *pieces.start() { start } else { breaks[piece - 1] };
            let b = if piece == *pieces.end() { end } else { breaks[piece] };
            averager.add(&mut mean, (a, b), &mut |x| {
                let u = sample(piece, x)?;
                if let Some(bed) = &problem.bed {
                    surface.note(u[S::DENSITY], bed(x));
                }
                Ok((u, problem.area.as_ref().map_or(1.0, |area| area(x))))
            })?;
        }
        let mut average = mean.value;
        if let Some(bed) = forcing.bed.as_ref().filter(|_| average[S::DENSITY] > 0.0) {
            let floor = bed.floors()[HALO + cell];
            let depth = surface.levelled(average[S::DENSITY], floor, grid.round_off() / grid.spacing());
            let share = depth / average[S::DENSITY];
            for v in 0..N {
                average[v] = if v == S::DENSITY { depth } else { average[v] * share };
            }
        }
        Ok::<_, SetupError>(average)
    };
    let (mut sparse, mut admitted) = (problem.sparse(N), [f64::NAN; N]);
    for cell in 0..grid.cells() {
        let mut average = [0.0; N];
        match sparse.at(cell, &mut |cell, out| store(integrate(cell), out)) {
            Some(values) => average.copy_from_slice(values),
            None => average = integrate(cell)?,
        }
        if !(average == admitted || system.is_vacuum(&average) || system.admits(&system.primitive(&average)))
        {
            let message = format!(
                "the cell at x = {:.6} has no admissible average: its heat is lost in round-off, or a value is too large",
                grid.centre(cell)
            );
            return Err(SetupError::new(
                Input::Initial(piece_at(grid.face(cell) + grid.round_off())),
                message,
            ));
        }
        f64::store_each(&average, &mut state, HALO + cell);
        admitted = average;
    }
    Ok(state)
}

/// Where each piece of the initial data ends.
fn piece_ends(problem: &Problem) -> Result<Vec<f64>, SetupError> {
    let breaks: Vec<f64> = problem.pieces.iter().map(|piece| piece.0).collect();
    if breaks.last() != Some(&f64::INFINITY) {
        return Err(SetupError::new(
            Input::Initial(breaks.len()),
            "the initial data must end with a piece that has no end",
        ));
    }
    if let Some(piece) = (1..breaks.len()).find(|&piece| !(breaks[piece - 1] < breaks[piece])) {
        return Err(SetupError::new(
            Input::Initial(piece),
            "the pieces of initial data must be in order from left to right",
        ));
    }
    Ok(breaks)
}
