//! The sides of a mesh, each a list of patches.

use super::boundary::{self, BoundarySpec};
use super::document::{Node, Place, Value};
use super::field::{Context, Field};
use super::grid;
use super::region::Region;
use super::system::SystemSpec;
use crate::error::Error;
use wavefan_core::{Mesh, MeshSide, Patch, Point};

const MAX_PATCHES: usize = 1000;

#[derive(Clone)]
pub(crate) struct PatchSpec {
    pub side: MeshSide,
    /// Where the bed is taken, along the axis that ends there.
    inset: f64,
    /// The last patch of a side has none.
    pub(super) region: Option<Region>,
    pub(super) boundary: BoundarySpec,
}

/// The patches of each side in turn. Without a `[boundary]` table, whose place is then the `case`, all are outflows.
pub(super) fn read(
    table: Option<&Node>,
    case: &Place,
    system: &SystemSpec,
    mesh: Mesh,
    context: Context,
) -> Result<Vec<PatchSpec>, Error> {
    let sides = &MeshSide::ALL[..2 * mesh.axes().len()];
    let inset = |side: MeshSide| grid::just_inside(&mesh.axes()[side.axis()], side);
    let Some(table) = table else {
        let open = |&side| PatchSpec {
            side,
            inset: inset(side),
            region: None,
            boundary: BoundarySpec::outflow(case),
        };
        return Ok(sides.iter().map(open).collect());
    };
    let mut patches = Vec::new();
    for (&side, node) in sides.iter().zip(boundary::sides(table, mesh.axes().len())?) {
        let context = Context { mesh: Some(grid::faces(&mesh, side)), ..context };
        let entries =
            if let Value::List(entries) = &node.value { entries } else { std::slice::from_ref(node) };
        if !(1..=MAX_PATCHES).contains(&entries.len()) {
            return Err(node.place.error(format!("a side has from 1 to {MAX_PATCHES} boundaries")));
        }
        for (index, entry) in entries.iter().enumerate() {
            let boundary = BoundarySpec::read(entry, side, system, &system.materials[0], context)?;
            let region = match (entry.entry("where"), index + 1 == entries.len()) {
                (Some(region), false) => Some(Region::read(region, "t", context)?),
                (None, true) => None,
                (Some(region), true) => {
                    return Err(region.place.error(
                        "the last boundary of a side covers the rest of it, so it has no `where`; \
                         add one, as in [{ where = ..., kind = ... }, \"wall\"]",
                    ));
                }
                (None, false) => {
                    return Err(entry.place.error("each boundary but the last of its list needs `where`"));
                }
            };
            patches.push(PatchSpec { side, inset: inset(side), region, boundary });
        }
    }
    Ok(patches)
}

impl PatchSpec {
    /// Whether its values differ from face to face.
    pub(super) fn varies(&self) -> bool {
        self.boundary.values.iter().any(Field::uses_position)
    }

    /// Whether a level stands on a bed that is not flat.
    fn uses_bed(&self) -> bool {
        self.boundary
            .values
            .iter()
            .flat_map(Field::parts)
            .any(|part| part.uses_position() && !part.is_timed())
    }

    /// The boundary of the face with this centre. `bed` is laid on the mesh.
    pub(super) fn on_face(&self, centre: Point, bed: Option<&Field>) -> BoundarySpec {
        let mut inside = centre;
        inside[self.side.axis()] = self.inset;
        self.boundary.on_face(centre, bed.map_or(0.0, |bed| bed.at_point(inside, 0.0)))
    }

    pub(super) fn build(&self, bed: Option<Field>) -> Patch {
        let (mut own, has_level) = (self.clone(), self.uses_bed());
        // Only the engine knows the height that it gives the bed at a face, so it takes the level for the depth.
        if has_level {
            own.boundary.values[0] = self.boundary.values[0].parts()[0].clone();
        }
        let on_face = move |centre| own.on_face(centre, bed.as_ref()).build();
        let patch = if self.varies() { Patch::varying(on_face) } else { Patch::new(on_face([0.0; 3])) };
        let patch = if has_level { patch.with_levels() } else { patch };
        match self.region.clone() {
            Some(region) if region.0.uses_time() => {
                patch.within_at(move |point, time| region.holds(point, time))
            }
            Some(region) => patch.within(move |point| region.holds(point, 0.0)),
            None => patch,
        }
    }
}
