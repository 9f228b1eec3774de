//! Fields on a mesh: their values at points, and what is known of them in boxes.

use super::{CHECKED_POINTS, Context, Field, Shape};
use crate::case::document::{Node, Place, PointFunction, Value};
use crate::case::fluid::Relation;
use crate::case::formula::{self, Formula};
use crate::case::identity::checksum;
use crate::case::spline::{Join, Spline};
use crate::case::terrain::{self, Terrain};
use crate::case::{Portion, grid, table};
use crate::error::Error;
use crc32fast::Hasher;
use std::sync::Arc;
use wavefan_core::internal::Variation;
use wavefan_core::{Mesh, Point};

/// More rows of a table than this in a box may hide a peak from its samples.
const SAMPLED_ROWS: usize = 8;

/// A function of the position on a mesh, and at a boundary of the time too.
#[derive(Clone)]
pub(super) enum Spatial {
    Formula(Formula),
    /// From a program, with the mesh or the side on which it is used.
    Function(Box<Mesh>, PointFunction),
    /// One value for each cell; NaN where there is none.
    Cells(Box<Mesh>, Arc<Vec<f64>>),
    /// It has values once it is [laid](Field::laid_on) on a mesh.
    Raster(Arc<Terrain>),
    /// Those values, in the cells that a rank knows of. Any other has NaN.
    Laid(Box<Portion>, Arc<Vec<f64>>),
}

impl Spatial {
    /// The shape of `node` on a `mesh`, unless it is a function of one variable.
    pub(super) fn read(
        node: &Node,
        key: &str,
        is_timed: bool,
        mesh: Mesh,
        context: Context,
    ) -> Result<Option<Shape>, Error> {
        Ok(Some(Shape::Spatial(match &node.value {
            Value::Text(text) => {
                let formula = node.formula(text, &formula::coordinates(mesh.axes().len(), is_timed))?;
                return Ok(Some(Self::shape_of(formula)));
            }
            Value::Field(function) => Self::Function(Box::new(mesh), function.clone()),
            Value::Cells(values) if !is_timed => {
                if values.len() != mesh.cells() {
                    let (cells, found) = (grid::Domain::Mesh(mesh), values.len());
                    return Err(node.place.error(format!(
                        "an array needs one value for each of the {cells} cells, but has {found}"
                    )));
                }
                if let Some((cell, doubt)) = table::no_data(values.iter().copied()) {
                    context.warnings.tell(format!("the array of `{key}`: entry {cell}: {doubt}"));
                }
                Self::Cells(Box::new(mesh), values.clone())
            }
            _ if !is_timed && terrain::is_named_raster(node, context.folder) => {
                let terrain = context.tables.rasters.read(node, key, context.folder)?;
                terrain.check_covers(&mesh, &node.place)?;
                Self::Raster(terrain)
            }
            _ => return Ok(None),
        })))
    }

    fn shape_of(formula: Formula) -> Shape {
        if formula.uses_position() {
            Shape::Spatial(Self::Formula(formula))
        } else {
            Shape::of(formula.in_time([0.0; 3]))
        }
    }

    pub(super) fn at(&self, point: Point, time: f64) -> f64 {
        match self {
            Self::Formula(formula) => formula.at(point, time),
            Self::Function(_, function) => function(point, time),
            Self::Cells(mesh, values) => values[grid::cell_at(mesh, point)],
            Self::Raster(_) => f64::NAN,
            Self::Laid(portion, values) => {
                let (part, position) = (&portion.part, grid::position_at(&portion.mesh, point));
                let offsets = part.known_offset(0, position[0]).zip(part.known_offset(1, position[1]));
                offsets.map_or(f64::NAN, |(i, j)| values[i + part.known(0).len() * j])
            }
        }
    }

    /// Feeds `digest` with what defines it up to the time `end`.
    pub(super) fn digest(&self, end: f64, digest: &mut Hasher) {
        // NaN has many patterns of bits.
        let plain = |value: f64| if value.is_nan() { f64::INFINITY } else { value };
        match self {
            Self::Formula(formula) => digest.update(formula.canonical.as_bytes()),
            Self::Function(mesh, function) => {
                let samples = grid::scattered(**mesh, CHECKED_POINTS).zip(super::sample_points(0.0, end));
                digest.combine(&checksum(samples.map(|(point, time)| plain(function(point, time)))));
            }
            Self::Cells(_, values) | Self::Laid(_, values) => {
                digest.combine(&checksum(values.iter().copied().map(plain)))
            }
            Self::Raster(terrain) => {
                digest.combine(&checksum([terrain.raster.checksum().into(), terrain.scale]))
            }
        }
    }
}

impl Field {
    /// A formula in the coordinates of a mesh, without the time.
    pub(crate) fn in_space(formula: Formula, place: &Place) -> Self {
        Self::new(Spatial::shape_of(formula), false, place)
    }

    #[inline]
    pub(crate) fn at_point(&self, point: Point, time: f64) -> f64 {
        match &self.shape {
            Shape::Constant(value) => *value,
            Shape::Spatial(spatial) => spatial.at(point, time),
            Shape::Derived(relation, from) => {
                relation.apply(from[0].at_point(point, time), from[1].at_point(point, time))
            }
            _ => self.evaluate(if self.is_timed { time } else { point[0] }),
        }
    }

    /// The fields that it is derived from in the end, or else itself.
    pub(in crate::case) fn parts(&self) -> Vec<&Self> {
        if self.operands().is_empty() {
            vec![self]
        } else {
            self.operands().iter().flat_map(Self::parts).collect()
        }
    }

    fn any_part(&self, holds: fn(&Self) -> bool) -> bool {
        self.parts().into_iter().any(holds)
    }

    /// Whether a program gives it, so that only samples tell of it.
    pub(in crate::case) fn is_opaque(&self) -> bool {
        self.any_part(|part| matches!(part.shape, Shape::Function(_) | Shape::Spatial(Spatial::Function(..))))
    }

    /// Whether a raster or an array gives it.
    pub(in crate::case) fn has_cells(&self) -> bool {
        self.any_part(|part| {
            matches!(part.shape, Shape::Spatial(Spatial::Cells(..) | Spatial::Raster(_) | Spatial::Laid(..)))
        })
    }

    /// Whether it was read as a function of t, as the bed under a boundary is not.
    pub(in crate::case) fn is_timed(&self) -> bool {
        self.is_timed
    }

    pub(in crate::case) fn uses_position(&self) -> bool {
        self.any_part(|part| match part.shape {
            Shape::Constant(_) => false,
            Shape::Spatial(_) => true,
            _ => !part.is_timed,
        })
    }

    pub(in crate::case) fn uses_time(&self) -> bool {
        self.any_part(|part| match &part.shape {
            Shape::Constant(_) => false,
            Shape::Spatial(Spatial::Formula(formula)) => formula.uses_time(),
            _ => part.is_timed,
        })
    }

    /// How a field without the time varies in the box between two corners.
    pub(in crate::case) fn variation(&self, low: Point, high: Point) -> Variation {
        match &self.shape {
            Shape::Constant(_) => Variation::Constant,
            Shape::Spatial(Spatial::Formula(formula)) => formula.variation(low, high, 0.0),
            Shape::Table(table) => table_variation(table, low[0], high[0]),
            Shape::Derived(_, from) => from[0].variation(low, high).max(from[1].variation(low, high)),
            // These jump only between cells.
            Shape::Cells(..)
            | Shape::Spatial(Spatial::Cells(..) | Spatial::Raster(_) | Spatial::Laid(..)) => {
                Variation::Smooth
            }
            _ => Variation::Broken,
        }
    }

    /// Whether it is other than zero in all of such a box, or in none of it. `None` if that is not known.
    pub(in crate::case) fn holds_in(&self, low: Point, high: Point) -> Option<bool> {
        match &self.shape {
            Shape::Constant(value) => Some(*value != 0.0),
            Shape::Spatial(Spatial::Formula(formula)) => formula.holds_in(low, high),
            Shape::Spatial(Spatial::Cells(mesh, values)) => {
                let cell = grid::cell_at(mesh, low);
                (cell == grid::cell_at(mesh, high)).then(|| values[cell].abs() > 0.0)
            }
            _ => None,
        }
    }

    /// The field with each raster replaced by its values on the cells that a rank knows of.
    pub(in crate::case) fn laid_on(&self, portion: &Portion) -> Result<Self, Error> {
        Ok(self.with_shape(match &self.shape {
            Shape::Spatial(Spatial::Raster(terrain)) => {
                let [x, y] = [0, 1].map(|axis| Vec::from_iter(portion.part.known(axis)));
                let values =
                    terrain.on_cells(&portion.mesh, [&x, &y]).map_err(|cause| self.place.error(cause))?;
                Shape::Spatial(Spatial::Laid(Box::new(portion.clone()), values))
            }
            Shape::Derived(relation, from) => {
                Shape::Derived(*relation, Arc::new([from[0].laid_on(portion)?, from[1].laid_on(portion)?]))
            }
            shape => shape.clone(),
        }))
    }

    /// A boundary's value at the `point` of one face, as a function of t. A level there stands on this `bed`.
    pub(in crate::case) fn on_face(&self, point: Point, bed: f64) -> Self {
        self.with_shape(match &self.shape {
            Shape::Derived(relation, from) => {
                let second = match relation {
                    Relation::Depth => Self::constant(bed, &self.place),
                    _ => from[1].on_face(point, bed),
                };
                return Self::derived(*relation, [from[0].on_face(point, bed), second], &self.place);
            }
            Shape::Spatial(Spatial::Formula(formula)) => Shape::of(formula.in_time(point)),
            Shape::Spatial(Spatial::Function(_, function)) => {
                let function = function.clone();
                Shape::Function(Arc::new(move |time| function(point, time)))
            }
            shape => shape.clone(),
        })
    }
}

fn table_variation(table: &Spline, from: f64, to: f64) -> Variation {
    match table.between(from, to) {
        // The curve is monotone between two rows.
        [] if table.evaluate(from) == table.evaluate(to) => Variation::Constant,
        [] => Variation::Smooth,
        rows if table.join == Join::Step || rows.len() > SAMPLED_ROWS => Variation::Broken,
        rows if rows.windows(2).any(|pair| pair[0].0 == pair[1].0) => Variation::Broken,
        _ => Variation::Smooth,
    }
}
