//! The duct or the bed that a line of a mesh follows.

use super::space::Space;
use crate::forcing::{Bed, Duct, Forcing};
use crate::grid::Grid;
use crate::line::{End, HALO};
use crate::math::real::minmod;
use crate::scheme::quartic_of_means;

/// The cells from an end that decide how the bed goes on beyond it.
const APPROACH: usize = 4;

/// The duct of these `cells` of a radial grid, whose area is the radius.
pub(super) fn rings(grid: &Grid, cells: &[usize], ends: [End; 2]) -> Forcing {
    let fit = |&cell: &usize| (grid.centre(cell), [grid.centre(cell), grid.spacing(), 0.0, 0.0, 0.0]);
    let is_closed = cells[0] == 0 && grid.face(0) == 0.0;
    let duct = Duct::of_cells(&cells.iter().map(fit).collect::<Vec<_>>(), [is_closed, false], ends);
    Forcing::new(Some(duct), None, None, [None; 2])
}

/// The bed of a line with these `means`. Since the lines along each axis share them, a lake is level along all.
pub(super) fn ground(means: &[f64], order: usize, ends: [End; 2]) -> Forcing {
    let count = means.len();
    let beyond = |inward: &dyn Fn(usize) -> usize, distance: f64| {
        // The bed goes on as a limited parabola.
        let [a, b, c] =
            [0, 1, 2].map(|k| if count >= APPROACH { means[inward(k)] - means[inward(k + 1)] } else { 0.0 });
        let curvature = minmod(a - b, b - c);
        means[inward(0)] + distance * (minmod(a, b + curvature) + 0.5 * (distance + 1.0) * curvature)
    };
    let at = |i: isize| match usize::try_from(i) {
        _ if ends[0] == End::Periodic => means[i.rem_euclid(count as isize) as usize],
        Ok(i) if i < count => means[i],
        Ok(i) => beyond(&|k| count - 1 - k, (i + 1 - count) as f64),
        Err(_) => beyond(&|k| k, -i as f64),
    };
    let fit = |i: isize| (at(i), quartic_of_means(&[-2, -1, 0, 1, 2].map(|offset| at(i + offset))));
    let fits: Vec<_> = (0..count as isize).map(fit).collect();
    Forcing::new(None, Some(Bed::of_cells(&fits, order, ends)), None, [None; 2])
}

/// The height of that bed at the lower (0) or upper (1) end of a line, or 0 without a bed.
pub(super) fn height_at_end(space: &Space, (axis, end): (usize, usize), line: usize) -> f64 {
    let (Some(bed), count) = (&space.bed, space.mesh.shape()[axis]) else { return 0.0 };
    let inward =
        (0..count.min(APPROACH)).map(|i| space.index_at(space.in_mesh(axis, line, [i, count - 1 - i][end])));
    let mut means: Vec<f64> =
        inward.take_while(|&cell| !space.is_solid(cell)).map(|cell| bed[cell]).collect();
    if end == 1 {
        means.reverse();
    }
    ground(&means, 2, [End::Open { is_passive: false }; 2]).face_station(HALO + end * means.len()).datum
}
