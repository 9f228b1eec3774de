//! The `[grid]` table, and the geometry of meshes that reading a case needs.

use super::document::{Node, Value};
use super::section::Section;
use super::terrain::{self, Terrain};
use crate::error::Error;
use std::path::Path;
use wavefan_core::{Grid, Mesh, MeshSide, Point};

/// The cells of a case.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Domain {
    Line(Grid),
    Mesh(Mesh),
}

impl Domain {
    fn of(axes: &[Grid]) -> Self {
        match *axes {
            [x, y, z] => Self::Mesh(Mesh::space(x, y, z)),
            [x, y] => Self::Mesh(Mesh::plane(x, y)),
            _ => Self::Line(axes[0]),
        }
    }

    pub(crate) fn axes(&self) -> &[Grid] {
        match self {
            Self::Line(grid) => std::slice::from_ref(grid),
            Self::Mesh(mesh) => mesh.axes(),
        }
    }

    pub(crate) fn mesh(self) -> Option<Mesh> {
        if let Self::Mesh(mesh) = self { Some(mesh) } else { None }
    }

    pub(crate) fn line(self) -> Result<Grid, Error> {
        let Self::Line(grid) = self else {
            return Err(Error::input(format!(
                "this needs a case in one dimension, but the grid has {self} cells"
            )));
        };
        Ok(grid)
    }

    /// The cells along each axis.
    pub(crate) fn shape(&self) -> Vec<usize> {
        self.axes().iter().map(Grid::cells).collect()
    }

    pub(crate) fn cells(&self) -> usize {
        self.shape().into_iter().fold(1, usize::saturating_mul)
    }

    /// The same extent with this many cells along each axis.
    pub(crate) fn reshaped(&self, shape: &[usize]) -> Self {
        let axis = |(axis, &cells): (&Grid, &usize)| Grid::new(ends(axis)[0], ends(axis)[1], cells);
        Self::of(&self.axes().iter().zip(shape).map(axis).collect::<Vec<_>>())
    }

    /// The same with so many `cells` along an `axis`, and along the others in proportion.
    pub(crate) fn scaled(&self, axis: usize, cells: usize) -> Self {
        let shape = self.shape();
        let scaled =
            |&own: &usize| (own as f64 * cells as f64 / shape[axis] as f64).round().max(1.0) as usize;
        let mut shape: Vec<usize> = shape.iter().map(scaled).collect();
        shape[axis] = cells;
        self.reshaped(&shape)
    }

    /// Whether a run of one process accepts this many cells.
    pub(crate) fn is_within_limits(&self) -> bool {
        self.shape().iter().all(|cells| (1..=Grid::MAX_CELLS).contains(cells))
            && self.cells() <= Mesh::MAX_CELLS
    }

    /// The fault of one that is too large.
    pub(super) fn excess(&self) -> String {
        format!("the grid may have at most {} cells for each rank, but has {self}", Mesh::MAX_CELLS)
    }
}

impl std::fmt::Display for Domain {
    /// Like `400x200`.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.shape().iter().map(usize::to_string).collect::<Vec<_>>().join("x"))
    }
}

pub(crate) fn ends(axis: &Grid) -> [f64; 2] {
    [axis.face(0), axis.face(axis.cells())]
}

pub(super) fn length(axis: &Grid) -> f64 {
    ends(axis)[1] - ends(axis)[0]
}

fn section<'a>(top: &Section<'a>) -> Result<Option<Section<'a>>, Error> {
    top.get("grid").map(|node| node.section("[grid]", &["x", "y", "z", "cells"])).transpose()
}

/// The numbers in a text like `400x200`.
pub(crate) fn counts_in(text: &str) -> Option<Vec<f64>> {
    let counts: Vec<f64> =
        text.split(['x', 'X', '×']).map(|count| count.trim().parse().ok()).collect::<Option<_>>()?;
    (counts.len() > 1).then_some(counts)
}

fn counts(node: &Node) -> Result<Vec<f64>, Error> {
    match &node.value {
        Value::List(items) => items.iter().map(Node::number).collect(),
        Value::Text(text) => counts_in(text).map_or_else(|| Ok(vec![node.number()?]), Ok),
        _ => Ok(vec![node.number()?]),
    }
}

/// The bed of a case, if it is a raster and the grid leaves something to it.
fn guiding_bed<'a>(top: &Section<'a>, folder: Option<&Path>) -> Result<Option<&'a Node>, Error> {
    let grid = section(top)?;
    let get = |key: &str| grid.as_ref()?.get(key);
    let shape = get("cells").map(counts).transpose()?;
    let is_whole = get("x").is_some() && shape.is_some_and(|shape| get("y").is_some() || shape.len() != 2);
    let bed = top.get("system").and_then(|system| system.entry("bed"));
    Ok(bed.filter(|bed| !is_whole && terrain::may_be_raster(bed, folder)))
}

/// How many axes a case has. This reads no raster.
pub(super) fn dimensions(top: &Section, folder: Option<&Path>) -> Result<usize, Error> {
    let grid = section(top)?;
    let has = |key: &str| grid.as_ref().is_some_and(|grid| grid.get(key).is_some());
    Ok(if has("z") { 3 } else { 1 + usize::from(has("y") || guiding_bed(top, folder)?.is_some()) })
}

/// `None` if there is neither a `[grid]` nor a raster to take it from.
pub(super) fn read(
    top: &Section,
    folder: Option<&Path>,
    rasters: &terrain::Rasters,
) -> Result<Option<Domain>, Error> {
    let (grid, dimensions) = (section(top)?, dimensions(top, folder)?);
    let bed = guiding_bed(top, folder)?.filter(|_| dimensions == 2);
    let terrain = bed.map(|bed| rasters.read(bed, "bed", folder)).transpose()?;
    let Some(place) = top.get("grid").or(bed).map(|node| &node.place) else { return Ok(None) };
    let get = |key: &str| grid.as_ref()?.get(key);
    let missing = |key: &str| place.error(format!("[grid] needs `{key}`"));
    let mut axes = Vec::new();
    for (axis, name) in Mesh::AXES.into_iter().enumerate().take(dimensions) {
        let [start, end] = match (get(name), &terrain) {
            (Some(node), _) => read_ends(node, name)?,
            (None, Some(terrain)) => terrain.raster.extent()[axis],
            (None, None) => return Err(missing(name)),
        };
        axes.push(Grid::new(start, end, 1));
    }
    let given = get("cells").map(counts).transpose()?;
    let place = get("cells").map_or(place, |cells| &cells.place);
    let shape = match given {
        Some(shape) if shape.len() == dimensions => shape,
        Some(shape) if shape.len() != 1 => {
            let axes = ["`x` alone", "`x` and `y`", "`x`, `y` and `z`"][dimensions - 1];
            return Err(place.error(format!("`cells` has {} counts, but the grid has {axes}", shape.len())));
        }
        None if terrain.is_none() => return Err(missing("cells")),
        along_x => filled(&axes, along_x.map(|shape| shape[0]), terrain.as_deref()),
    };
    if shape.iter().any(|count| count.fract() != 0.0 || !(1.0..=Grid::MAX_CELLS as f64).contains(count)) {
        let each = if dimensions > 1 { " along each axis" } else { "" };
        return Err(
            place.error(format!("`cells` must be a whole number from 1 to {}{each}", Grid::MAX_CELLS))
        );
    }
    let domain = Domain::of(&axes).reshaped(&shape.iter().map(|&count| count as usize).collect::<Vec<_>>());
    if domain.cells() as u64 > Mesh::MAX_SHARED_CELLS {
        return Err(place.error(domain.excess()));
    }
    Ok(Some(domain))
}

fn read_ends(node: &Node, axis: &str) -> Result<[f64; 2], Error> {
    let [start, end] = node.list()? else {
        return Err(node.place.error("expected the two ends of the grid, like [0, 1]"));
    };
    let (start, end) = (start.number()?, end.number()?);
    if !(start < end && (end - start).is_finite()) {
        return Err(node.place.error(format!("the grid must run from a smaller to a larger {axis}")));
    }
    Ok([start, end])
}

/// The counts that fill the `axes` with squares, or with the pixels of a raster, scaled to any count `along_x`.
fn filled(axes: &[Grid], along_x: Option<f64>, terrain: Option<&Terrain>) -> Vec<f64> {
    let count =
        |axis: usize| length(&axes[axis]) / terrain.map_or(1.0, |terrain| terrain.raster.pixel()[axis]);
    let scale = along_x.map_or(1.0, |cells| cells / count(0));
    let scaled = |axis: usize| (scale * count(axis)).round().max(1.0);
    (0..axes.len()).map(|axis| along_x.filter(|_| axis == 0).unwrap_or_else(|| scaled(axis))).collect()
}

/// `point` in words, like `x = 0.5, y = 1`.
pub(super) fn describe(mesh: &Mesh, point: Point) -> String {
    let parts = (0..mesh.axes().len()).map(|axis| format!("{} = {:.6}", Mesh::AXES[axis], point[axis]));
    parts.collect::<Vec<_>>().join(", ")
}

/// The position of the cell that holds `point`, or else of the nearest.
pub(super) fn position_at(mesh: &Mesh, point: Point) -> [usize; 3] {
    let along = |axis: usize, grid: &Grid| {
        let index = (point[axis] - grid.face(0)) / length(grid) * grid.cells() as f64;
        (index as usize).min(grid.cells() - 1)
    };
    [0, 1, 2].map(|axis| mesh.axes().get(axis).map_or(0, |grid| along(axis, grid)))
}

/// The index of that cell.
pub(super) fn cell_at(mesh: &Mesh, point: Point) -> usize {
    mesh.axes()
        .iter()
        .zip(position_at(mesh, point))
        .rev()
        .fold(0, |cell, (grid, index)| cell * grid.cells() + index)
}

/// Points spread evenly over a mesh, and off its lines of symmetry: Roberts's sequence.
pub(super) fn scattered(mesh: Mesh, count: usize) -> impl Iterator<Item = Point> {
    const STRIDES: [f64; 3] = [0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_2];
    (1..=count).map(move |index| {
        let along =
            |axis: usize, grid: &Grid| grid.face(0) + length(grid) * (index as f64 * STRIDES[axis]).fract();
        std::array::from_fn(|axis| mesh.axes().get(axis).map_or(0.0, |grid| along(axis, grid)))
    })
}

/// The end of an `axis` at a side, but just inside, where the scheme looks in case the bed jumps at the very end.
pub(super) fn just_inside(axis: &Grid, side: MeshSide) -> f64 {
    let [start, end] = ends(axis);
    let margin = 8.0 * f64::EPSILON * start.abs().max(end.abs());
    [start + margin, end - margin][side as usize % 2]
}

/// A flat mesh whose centres are those of the faces of a side.
pub(super) fn faces(mesh: &Mesh, side: MeshSide) -> Mesh {
    let mut axes = mesh.axes().to_vec();
    let end = ends(&axes[side.axis()])[side as usize % 2];
    axes[side.axis()] = Grid::new(end, end, 1);
    Domain::of(&axes).mesh().unwrap_or(*mesh)
}
