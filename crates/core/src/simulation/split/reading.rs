//! Reads the cells of a block in the order of the mesh.

use super::block::Block;
use super::frame::Frame;
use crate::math::exact_sum::ExactSum;
use crate::math::linear::sums;
use crate::vacuum::Vacuum;

/// A wave of more than nine cells stays below this share, and round-off below the next.
const JUMP: f64 = 0.25;
const ROUND_OFF: f64 = 1e-12;

/// Passes on each row along x of one variable, with zeros for its solid cells.
pub(super) fn each_row(frame: &Frame, cells: &Block, variable: usize, take: &mut dyn FnMut(&mut [f64])) {
    let (space, mut row) = (&frame.space, vec![0.0; frame.space.mesh.shape()[0]]);
    for line in 0..space.lines(0) {
        row.copy_from_slice(cells.row(variable, line));
        if let Some(solids) = &space.solids {
            let first = line * row.len();
            row.iter_mut().zip(&solids[first..]).filter(|pair| *pair.1).for_each(|pair| *pair.0 = 0.0);
        }
        take(&mut row);
    }
}

/// Passes on each cell that is not solid, its primitive state, and whether that differs from the one before it.
/// Returns the first that is not admissible.
pub(super) fn each_state(
    frame: &Frame,
    cells: &Block,
    vacuum: &Vacuum,
    take: &mut impl FnMut(usize, &[f64], bool),
) -> Option<usize> {
    let (space, count, variables) = (&frame.space, frame.space.mesh.shape()[0], frame.variables());
    let mut unfit = None;
    let (mut conserved, mut state) = (vec![f64::NAN; variables], vec![0.0; variables]);
    for line in 0..space.lines(0) {
        let rows: Vec<&[f64]> = (0..variables).map(|variable| cells.row(variable, line)).collect();
        for i in (0..count).filter(|i| !space.is_solid(line * count + i)) {
            let mut is_new = false;
            for (value, row) in conserved.iter_mut().zip(&rows) {
                is_new |= std::mem::replace(value, row[i]) != *value;
            }
            if is_new {
                state.copy_from_slice(&conserved);
                if !frame.physics.report(vacuum, &mut state) {
                    unfit = unfit.or(Some(line * count + i));
                }
            }
            take(line * count + i, &state, is_new);
        }
    }
    unfit
}

/// The integral of a quantity, and that of its magnitude.
pub(super) fn totals(frame: &Frame, cells: &Block, quantity: usize) -> (f64, f64) {
    let (space, mut totals) = (&frame.space, [ExactSum::ZERO; 2]);
    each_row(frame, cells, quantity, &mut |row| {
        if space.is_cylindrical {
            row.iter_mut().enumerate().for_each(|(i, value)| *value *= space.mesh.axes()[0].centre(i));
        }
        // Round-off over a long row would pass for drift.
        for part in row.chunks(256) {
            totals.iter_mut().zip(sums(part)).for_each(|(total, sum)| total.add(sum));
        }
    });
    let volume = space.section(0, 0) * space.spacing(0);
    (volume * totals[0].value(), volume * totals[1].value())
}

/// Whether some variable has a second difference of more than [`JUMP`] of its range.
pub(super) fn has_jump(frame: &Frame, cells: &Block) -> bool {
    let (shape, rows) = (cells.layout.shape, 0..cells.layout.rows());
    (0..frame.variables()).any(|variable| {
        let row = |index: usize| cells.row(variable, index);
        let bounds = |[low, high]: [f64; 2], &value: &f64| [value.min(low), value.max(high)];
        let [low, high] = rows.clone().flat_map(row).fold([f64::INFINITY, f64::NEG_INFINITY], bounds);
        let most = (JUMP * (high - low)).max(ROUND_OFF * high.abs());
        let bends = |[before, own, after]: [&[f64]; 3]| {
            before
                .iter()
                .zip(own)
                .zip(after)
                .any(|((before, own), after)| (before + after - 2.0 * own).abs() > most)
        };
        rows.clone().any(|index| {
            let across = [(1, index % shape[1], shape[1]), (shape[1], index / shape[1], shape[2])];
            let mut inner = across.into_iter().filter(|&(_, place, count)| place > 0 && place + 1 < count);
            bends([0, 1, 2].map(|skipped| row(index).get(skipped..).unwrap_or_default()))
                || inner.any(|(stride, ..)| bends([index - stride, index, index + stride].map(row)))
        })
    })
}
