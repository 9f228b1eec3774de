//! The box outside which no wave has been, so that sweeps need not even read the cells there.

use super::block::{Block, MARGIN};
use super::cuboid::{Cuboid, overlap, widen};
use super::frame::Frame;
use super::stretch::LineSolver;
use crate::vacuum::Vacuum;

/// It follows from the cells and changes no result, so a checkpoint leaves it out.
#[derive(Default)]
pub(super) struct Stirred {
    changed: Cuboid,
    /// Whether a sweep along each axis has looked at every cell.
    is_known: [bool; 3],
}

impl Stirred {
    /// Takes the box that a sweep along `axis` has `changed`.
    pub(super) fn note(&mut self, axis: usize, changed: &Cuboid) {
        widen(&mut self.changed, changed);
        self.is_known[axis] = true;
    }

    /// The cells of the rank's box that the next sweep must look at. On each side of them, the cells are all equal or all empty.
    pub(super) fn cuboid(&self, frame: &Frame) -> Cuboid {
        let shape = frame.space.mesh.shape();
        let is_known = |&axis: &usize| {
            let along = &frame.axes[axis];
            self.is_known[axis] && along.spares_rest && along.sides.iter().all(Option::is_some)
        };
        // Between two sweeps along an axis, two corrections may reach further.
        let margin = if frame.halos.is_some() { 2 + 2 * MARGIN } else { 2 };
        let is_bounded = frame.swept.iter().all(is_known) && !self.changed[0].is_empty();
        [0, 1, 2].map(|axis| {
            let own = self.changed[axis].start.saturating_sub(margin)
                ..shape[axis].min(self.changed[axis].end + margin);
            let wraps = frame.space.spans[axis].is_periodic && (own.start == 0 || own.end == shape[axis]);
            let part = &frame.space.part.own[axis];
            let own = Some(overlap(&own, part)).filter(|_| is_bounded && !wraps).unwrap_or(part.clone());
            if own.is_empty() { 0..0 } else { own.start - part.start..own.end - part.start }
        })
    }
}

/// The fastest wave along `axis` in the cells outside such a box.
pub(super) fn speed_outside(
    (frame, vacuum): (&Frame, &Vacuum),
    cells: &Block,
    (axis, cuboid): (usize, &Cuboid),
    solver: &mut dyn LineSolver,
) -> f64 {
    let (shape, mut speed) = (cells.layout.shape, 0.0_f64);
    for (side, end) in (0..3)
        .filter(|_| cells.layout.rows() > 0)
        .flat_map(|side| [(side, 0), (side, shape[side] - 1)])
        .filter(|(side, end)| !cuboid[*side].contains(end))
    {
        let state = cells.cell([0, 1, 2].map(|other| if other == side { end } else { 0 }));
        let mut state: Vec<f64> = frame.axes[axis].order.iter().map(|&variable| state[variable]).collect();
        speed = speed.max(solver.speed(vacuum, &state.chunks_mut(1).collect::<Vec<_>>(), 0));
    }
    speed
}
