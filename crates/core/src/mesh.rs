//! The uniform grid in two and three dimensions.

use crate::grid::Grid;

/// A position `[x, y, z]`. In two dimensions, z is 0.
pub type Point = [f64; 3];

/// A side of a [`Mesh`]: the lower and the upper end of x, of y and of z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum MeshSide {
    Left,
    Right,
    Bottom,
    Top,
    Back,
    Front,
}

impl MeshSide {
    /// Every side. A plane has the first four.
    pub const ALL: &[Self] = &[Self::Left, Self::Right, Self::Bottom, Self::Top, Self::Back, Self::Front];

    /// The name in case files.
    pub fn name(self) -> &'static str {
        ["left", "right", "bottom", "top", "back", "front"][self as usize]
    }

    /// The index of the axis that ends here.
    pub fn axis(self) -> usize {
        self as usize / 2
    }
}

/// A [`Grid`] along each of two or three axes. Its cells are counted with x fastest, then y, then z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mesh {
    axes: [Grid; 3],
    dimensions: usize,
}

impl Mesh {
    /// The most cells that one process of a run accepts.
    pub const MAX_CELLS: usize = 1 << 31;

    /// The most that all its processes accept together. Not part of the stable API.
    #[doc(hidden)]
    pub const MAX_SHARED_CELLS: u64 = 1 << 48;

    /// The names of the axes. Not part of the stable API.
    #[doc(hidden)]
    pub const AXES: [&str; 3] = ["x", "y", "z"];

    /// A mesh in two dimensions. It is checked when a run starts.
    pub const fn plane(x: Grid, y: Grid) -> Self {
        Self { axes: [x, y, Grid::new(-0.5, 0.5, 1)], dimensions: 2 }
    }

    /// A mesh in three dimensions.
    pub const fn space(x: Grid, y: Grid, z: Grid) -> Self {
        Self { axes: [x, y, z], dimensions: 3 }
    }

    /// The grid along each axis.
    pub fn axes(&self) -> &[Grid] {
        &self.axes[..self.dimensions]
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.axes.iter().fold(1, |cells, axis| cells.saturating_mul(axis.cells()))
    }

    /// The centre of a cell.
    pub fn centre(&self, cell: usize) -> Point {
        self.centre_at(self.position(cell))
    }

    /// The cells along x, y and z, of which a plane has one.
    pub(crate) fn shape(&self) -> [usize; 3] {
        self.axes.map(|axis| axis.cells())
    }

    /// The index of a cell along each axis.
    pub(crate) fn position(&self, cell: usize) -> [usize; 3] {
        let [nx, ny, _] = self.shape();
        [cell % nx, cell / nx % ny, cell / nx / ny]
    }

    pub(crate) fn cell_at(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.axes[0].cells() * (j + self.axes[1].cells() * k)
    }

    pub(crate) fn centre_at(&self, position: [usize; 3]) -> Point {
        [0, 1, 2].map(|axis| self.axes[axis].centre(position[axis]))
    }

    /// The cells whose centres lie around `point`, each with its weight in a linear interpolation. Not part
    /// of the stable API.
    #[doc(hidden)]
    pub fn around(&self, point: Point) -> impl Iterator<Item = (usize, f64)> {
        let pairs = [0, 1, 2].map(|axis| self.axes[axis].straddle(point[axis]));
        let corners = (0..1 << self.dimensions).map(move |corner: usize| {
            let sides = [0, 1, 2].map(|axis| corner >> axis & 1);
            let weight = (0..self.dimensions).map(|axis| [1.0 - pairs[axis].1, pairs[axis].1][sides[axis]]);
            (self.cell_at([0, 1, 2].map(|axis| pairs[axis].0[sides[axis]])), weight.product::<f64>())
        });
        corners.filter(|corner| corner.1 > 0.0)
    }

    /// `point` in words, like `x = 0.5, y = 1`.
    pub(crate) fn place(&self, point: Point) -> String {
        let parts = (0..self.dimensions).map(|axis| format!("{} = {:.6}", Self::AXES[axis], point[axis]));
        parts.collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        for (axis, name) in self.axes().iter().zip(Self::AXES) {
            axis.check(name)?;
        }
        if self.cells() as u64 > Self::MAX_SHARED_CELLS {
            return Err(format!("the grid may have at most {} cells for each rank", Self::MAX_CELLS));
        }
        Ok(())
    }
}
