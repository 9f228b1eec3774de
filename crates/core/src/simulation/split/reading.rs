//! Reads the cells of a block in the order of the mesh.

use super::block::{Block, Halo};
use super::frame::Frame;
use super::space::Space;
use crate::math::exact_sum::SizedSum;
use crate::vacuum::Vacuum;
use std::ops::Range;

/// A wave of more than nine cells stays below this share, and round-off below the next.
const JUMP: f64 = 0.25;
const ROUND_OFF: f64 = 1e-12;

/// Gives the solid cells of the `row` along x with this number a `value`.
pub(super) fn fill_solids(space: &Space, line: usize, row: &mut [f64], value: f64) {
    if let Some(solids) = &space.solids {
        row.iter_mut()
            .zip(space.own_row(solids, line))
            .filter(|pair| *pair.1)
            .for_each(|pair| *pair.0 = value);
    }
}

/// Passes on each row along x of one variable, with zeros for its solid cells.
pub(super) fn each_row(frame: &Frame, cells: &Block, variable: usize, take: &mut dyn FnMut(&mut [f64])) {
    each_row_of(frame, (cells, 0..cells.layout.rows()), variable, take);
}

/// The same for some of its `lines`.
pub(super) fn each_row_of(
    frame: &Frame,
    (cells, lines): (&Block, Range<usize>),
    variable: usize,
    take: &mut dyn FnMut(&mut [f64]),
) {
    let mut row = vec![0.0; cells.layout.shape[0]];
    for line in lines {
        row.copy_from_slice(cells.row(variable, line));
        fill_solids(&frame.space, line, &mut row, 0.0);
        take(&mut row);
    }
}

/// Passes on the index in the box of each cell that is not solid, its primitive state, and whether that differs from
/// the one before it. Returns the mesh's index of the first that is not admissible.
pub(super) fn each_state(
    frame: &Frame,
    cells: &Block,
    vacuum: &Vacuum,
    take: &mut impl FnMut(usize, &[f64], bool),
) -> Option<usize> {
    let (space, count, variables) = (&frame.space, cells.layout.shape[0], frame.variables());
    let mut unfit = None;
    let (mut conserved, mut state) = (vec![f64::NAN; variables], vec![0.0; variables]);
    for line in 0..cells.layout.rows() {
        let rows: Vec<&[f64]> = (0..variables).map(|variable| cells.row(variable, line)).collect();
        let solids = space.solids.as_ref().map(|solids| space.own_row(solids, line));
        for i in (0..count).filter(|&i| solids.is_none_or(|solids| !solids[i])) {
            let mut is_new = false;
            for (value, row) in conserved.iter_mut().zip(&rows) {
                is_new |= std::mem::replace(value, row[i]).to_bits() != value.to_bits();
            }
            if is_new {
                state.copy_from_slice(&conserved);
                if !frame.physics.report(vacuum, &mut state) {
                    unfit =
                        unfit.or(Some(space.mesh.cell_at(space.part.global(space.position_on(0, line, i)))));
                }
            }
            take(line * count + i, &state, is_new);
        }
    }
    unfit
}

/// The integral of a quantity over the mesh, and that of its magnitude.
pub(super) fn totals(frame: &Frame, cells: &Block, quantity: usize) -> (f64, f64) {
    let (space, mut sum) = (&frame.space, SizedSum::ZERO);
    each_row(frame, cells, quantity, &mut |row| {
        if space.is_cylindrical {
            let radii = space.part.own[0].clone().map(|i| space.mesh.axes()[0].centre(i));
            row.iter_mut().zip(radii).for_each(|(value, radius)| *value *= radius);
        }
        row.iter().for_each(|&value| sum.add(value));
    });
    let (total, size) = space.ranks().merged(sum, |own, other| own.merge(&other)).values();
    let volume = space.section(0, 0) * space.spacing(0);
    (volume * total, volume * size)
}

/// Whether some variable has a second difference of more than [`JUMP`] of its range.
pub(super) fn has_jump(frame: &Frame, cells: &mut Block) -> bool {
    let (space, layout) = (&frame.space, cells.layout);
    space.fill_margins(cells, &[[Halo::Unknown; 2]; 3][..space.dimensions()], &|_, _| 1.0);
    let extremes = |variable: usize| {
        let values = (0..layout.rows()).flat_map(|row| cells.row(variable, row));
        values.fold([f64::NEG_INFINITY; 2], |[low, high], &value| [low.max(-value), high.max(value)])
    };
    let extremes = space.ranks().maxima((0..frame.variables()).flat_map(extremes).collect());
    let has_own = extremes.chunks(2).enumerate().any(|(variable, bounds)| {
        let (most, values) =
            ((JUMP * (bounds[0] + bounds[1])).max(ROUND_OFF * bounds[1].abs()), cells.variable(variable));
        (0..layout.rows()).any(|row| {
            layout.strides[..space.dimensions()].iter().any(|stride| {
                let [before, own, after] = [0, 1, 2]
                    .map(|k| &values[layout.row_start(row) + k * stride - stride..][..layout.shape[0]]);
                before
                    .iter()
                    .zip(own)
                    .zip(after)
                    .any(|((before, own), after)| (before + after - 2.0 * own).abs() > most)
            })
        })
    });
    space.ranks().any(has_own)
}
