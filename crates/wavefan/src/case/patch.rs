//! The sides of a mesh, each a list of patches.

use super::boundary::{self, BoundarySpec};
use super::document::{Node, Place, Value};
use super::field::{Context, Field};
use super::grid;
use super::region::Region;
use super::system::SystemSpec;
use crate::error::Error;
use wavefan_core::{Mesh, MeshSide, Patch};

const MAX_PATCHES: usize = 1000;

pub(crate) struct PatchSpec {
    pub side: MeshSide,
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
    let Some(table) = table else {
        let open = |&side| PatchSpec { side, region: None, boundary: BoundarySpec::outflow(case) };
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
            patches.push(PatchSpec { side, region, boundary });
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
    pub(super) fn uses_bed(&self) -> bool {
        self.boundary
            .values
            .iter()
            .flat_map(Field::parts)
            .any(|part| part.uses_position() && !part.is_timed())
    }

    /// `shore` is the bed under the cells next to the side.
    pub(super) fn build(&self, shore: Field) -> Patch {
        let boundary = self.boundary.clone();
        let on_face = move |point| boundary.on_face(point, shore.at_point(point, 0.0)).build();
        let patch = if self.varies() { Patch::varying(on_face) } else { Patch::new(on_face([0.0; 3])) };
        match self.region.clone() {
            Some(region) if region.0.uses_time() => {
                patch.within_at(move |point, time| region.holds(point, time))
            }
            Some(region) => patch.within(move |point| region.holds(point, 0.0)),
            None => patch,
        }
    }
}
