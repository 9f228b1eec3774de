//! The mesh with what stands in it: solids, a bed, or an axis.

use crate::mesh::{Mesh, Point};
use std::f64::consts::TAU;

/// Its rows have a value for each cell of the mesh.
pub(super) struct Space {
    pub mesh: Mesh,
    pub solids: Option<Vec<bool>>,
    /// The mean height of the bed.
    pub bed: Option<Vec<f64>>,
    pub is_cylindrical: bool,
}

/// The two axes across `axis`. Lines along it are counted with the first of them fastest.
fn across(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

impl Space {
    pub(super) fn dimensions(&self) -> usize {
        self.mesh.axes().len()
    }

    pub(super) fn is_solid(&self, cell: usize) -> bool {
        self.solids.as_ref().is_some_and(|solids| solids[cell])
    }

    /// Whether `axis` is the radius.
    pub(super) fn is_radial(&self, axis: usize) -> bool {
        self.is_cylindrical && axis == 0
    }

    pub(super) fn spacing(&self, axis: usize) -> f64 {
        self.mesh.axes().get(axis).map_or(1.0, |grid| grid.spacing())
    }

    /// How many lines run along `axis`.
    pub(super) fn lines(&self, axis: usize) -> usize {
        self.mesh.cells() / self.mesh.shape()[axis]
    }

    /// The line along `axis` through a position.
    pub(super) fn line_through(&self, axis: usize, position: [usize; 3]) -> usize {
        let [first, second] = across(axis);
        position[first] + self.mesh.shape()[first] * position[second]
    }

    /// The position of cell `i` of a line.
    pub(super) fn position_on(&self, axis: usize, line: usize, i: usize) -> [usize; 3] {
        let ([first, second], mut position) = (across(axis), [i; 3]);
        (position[first], position[second]) =
            (line % self.mesh.shape()[first], line / self.mesh.shape()[first]);
        position
    }

    pub(super) fn cell_on(&self, axis: usize, line: usize, i: usize) -> usize {
        self.mesh.cell_at(self.position_on(axis, line, i))
    }

    /// The cell at the lower (0) or upper (1) `end` of a line, and the centre of its face there.
    pub(super) fn end_of(&self, (axis, end): (usize, usize), line: usize) -> (usize, Point) {
        let grid = &self.mesh.axes()[axis];
        let position = self.position_on(axis, line, end * (grid.cells() - 1));
        let mut point = self.mesh.centre_at(position);
        point[axis] = grid.face(end * grid.cells());
        (self.mesh.cell_at(position), point)
    }

    /// The area across a line. A radial one has the radius as a further factor.
    pub(super) fn section(&self, axis: usize, line: usize) -> f64 {
        let area: f64 = across(axis).into_iter().map(|other| self.spacing(other)).product();
        match (self.is_cylindrical, axis) {
            (false, _) => area,
            (true, 0) => TAU * area,
            (true, _) => TAU * area * self.mesh.axes()[0].centre(line),
        }
    }
}
