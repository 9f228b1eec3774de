//! What shows where a map has no fluid: solids, and dry land lit from the north-west.

use super::picture::{Picture, difference};
use crate::plot::{Colour, SAND};

/// Bluish, so that it stands out in a schlieren picture too.
pub(super) const SOLID: Colour = [140, 147, 160];
/// The colour of the highest land. The lowest is sand.
const UPLAND: Colour = [160, 124, 84];
/// The most that a slope lightens or darkens its colour.
const RELIEF: f64 = 0.22;

pub(super) fn backdrop(picture: &Picture) -> Vec<Colour> {
    let (heights, span, [columns, rows]) = (&picture.ground.values, picture.ground.span, picture.bins);
    let at = |column: usize, row: usize| {
        if column < columns && row < rows { heights[column + columns * row] } else { f64::NAN }
    };
    let facing = |bin: usize| {
        let (column, row) = (bin % columns, bin / columns);
        difference([at(column.wrapping_sub(1), row), heights[bin], at(column + 1, row)])
            - difference([at(column, row.wrapping_sub(1)), heights[bin], at(column, row + 1)])
    };
    // Relative to the usual slope, so that a plain shows its shape as well as mountains do.
    let slopes = (0..heights.len()).map(|bin| facing(bin).abs()).filter(|&slope| slope > 0.0);
    let (sum, count) = slopes.fold((0.0, 0.0), |(sum, count), slope| (sum + slope, count + 1.0));
    let colour = |bin: usize| {
        if heights[bin].is_nan() {
            return SOLID;
        }
        if !(sum > 0.0) {
            return SAND;
        }
        let (share, light) =
            ((heights[bin] - span.0) / span.width(), (0.4 * facing(bin) * count / sum).tanh());
        [0, 1, 2].map(|part| {
            let tint = (1.0 - share) * f64::from(SAND[part]) + share * f64::from(UPLAND[part]);
            (tint * (1.0 + RELIEF * light)) as u8
        })
    };
    (0..heights.len()).map(colour).collect()
}
