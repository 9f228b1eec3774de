//! The cell averages of the initial data.

use super::problem::{Input, Problem, SetupError};
use crate::math::lanes::Lanes;
use crate::math::linear::{dot, largest};
use crate::math::quadrature::{LOBATTO_5, Mean};
use crate::physics::Physics;
use crate::scheme::geometry::Geometry;
use crate::scheme::{HALO, padded_len};
use crate::system::System;

pub(super) fn averages<S: System<N>, const N: usize>(
    system: &S,
    problem: &Problem,
    geometry: &Geometry,
) -> Result<[Vec<f64>; N], SetupError> {
    let grid = &problem.grid;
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
    // Rough data get less refinement on finer grids, which bounds the time that they can take.
    let splits = (20_000_000 / grid.cells()).clamp(40, 200);
    let mut state = std::array::from_fn(|_| vec![0.0; padded_len(grid.cells())]);
    for cell in 0..grid.cells() {
        let (start, end) = (grid.face(cell), grid.face(cell + 1));
        let mut mean = Mean::new(splits, grid.blur());
        let pieces = piece_at(start + grid.blur())..=piece_at(end - grid.blur());
        for piece in pieces.clone() {
            let a = if piece == *pieces.start() { start } else { breaks[piece - 1] };
            let b = if piece == *pieces.end() { end } else { breaks[piece] };
            mean.add(a, b, &mut |x| {
                Ok((sample(piece, x)?, problem.area.as_ref().map_or(1.0, |area| area(x))))
            })?;
        }
        let mut average = mean.value();
        if let Some(bed) = &geometry.bed {
            let mut depths = geometry.nodes(cell);
            for depth in &mut depths {
                *depth = sample(piece_at(*depth), *depth)?[0];
            }
            average = on_level(average, &depths, &bed.at_nodes(HALO + cell), grid.blur() / grid.spacing());
        }
        let q = system.primitive(&average);
        if !(system.admits(&q) || (average[0] == 0.0 && system.vacuum().is_some())) {
            let message = format!(
                "the cell at x = {:.6} has no admissible average: its heat is lost in round-off, or a value is too large",
                grid.centre(cell)
            );
            return Err(SetupError::new(Input::Initial(*pieces.start()), message));
        }
        f64::store_each(&average, &mut state, HALO + cell);
    }
    Ok(state)
}

/// Where the surface is level, takes the depth from the nodes that also define the bed, so that
/// the scheme finds that very level again.
fn on_level<const N: usize>(average: [f64; N], depths: &[f64; 5], heights: &[f64; 5], blur: f64) -> [f64; N] {
    let levels: [f64; 5] = std::array::from_fn(|i| depths[i] + heights[i]);
    let level = levels.into_iter().fold(f64::INFINITY, f64::min);
    let slack = (1e-13 + blur) * largest(depths.iter().chain(heights).copied());
    if (0..5).any(|i| depths[i] > 0.0 && levels[i] > level + slack) || average[0] == 0.0 {
        return average;
    }
    let depth = dot(depths, &LOBATTO_5.map(|(_, weight)| weight));
    std::array::from_fn(|v| if v == 0 { depth } else { average[v] * (depth / average[0]) })
}
