//! Stretches of equal cells, which no wave has reached and a step leaves as they are.

use super::block::REACH;
use super::step::Step;
use crate::math::lanes::MAX_LANES;
use crate::system::System;
use std::ops::Range;

/// The fewest cells that are worth breaking a sweep for.
const SHORTEST: usize = 3 * MAX_LANES;

/// The first stretch of these cells that a step can leave out, or an empty one at their end.
///
/// It starts and stops at a whole vector from their start, or at their end. The cell before it has
/// the same stencil, and so stands for its wave speeds. A cell at an end of the grid is never in it.
pub(super) fn first_gap<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    cells: Range<usize>,
) -> Range<usize> {
    let none = cells.end..cells.end;
    if step.geometry.is_forced() {
        return none;
    }
    let last = if step.end_at(cells.end).is_some() { cells.end - 1 } else { cells.end };
    let mut start = cells.start + MAX_LANES;
    while start + SHORTEST <= last {
        let from = start - 1 - REACH;
        if is_same(step.state[0][start + SHORTEST + REACH - 1], step.state[0][from]) {
            let equal =
                step.state.iter().fold(last + REACH - from, |most, row| equal_run(&row[from..][..most]));
            let stop = from + equal - REACH;
            if stop >= start + SHORTEST {
                return start..if stop == cells.end { stop } else { stop - (stop - start) % MAX_LANES };
            }
        }
        start += 2 * MAX_LANES;
    }
    none
}

/// Equal but for round-off, which an inflow or a wave's precursor keeps stirring in uniform flow.
fn is_same(value: f64, other: f64) -> bool {
    (value - other).abs() <= 32.0 * f64::EPSILON * other.abs()
}

/// How many values from the first on are equal.
fn equal_run(values: &[f64]) -> usize {
    let is_equal = |chunk: &&[f64; 8]| chunk.iter().fold(true, |all, &value| all & is_same(value, values[0]));
    let whole = 8 * values.as_chunks().0.iter().take_while(is_equal).count();
    whole + values[whole..].iter().take_while(|&&value| is_same(value, values[0])).count()
}
