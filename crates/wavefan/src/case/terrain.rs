//! The rasters that a case names, and their values on the cells of a mesh.

use super::document::{Node, Place, Value};
use super::grid;
use super::raster::{self, Raster};
use super::table::locate;
use crate::error::Error;
use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use wavefan_core::Mesh;

/// A grid may pass the edge of its raster by this share of a pixel or a cell, since headers round their numbers.
const OVERHANG: f64 = 0.01;

pub(super) struct Terrain {
    pub raster: Raster,
    pub scale: f64,
    path: PathBuf,
    laid: Mutex<Option<Laid>>,
}

/// The values on the cells last asked for, for as long as a field holds them.
struct Laid {
    mesh: Mesh,
    chosen: [Vec<usize>; 2],
    values: Weak<Vec<f64>>,
}

/// The rasters of one case, each read once however many keys share it.
#[derive(Default)]
pub(super) struct Rasters(RefCell<Vec<Arc<Terrain>>>);

fn path_of(node: &Node, folder: Option<&Path>) -> Option<PathBuf> {
    let Value::Text(name) = &node.entry("file")?.value else { return None };
    Some(locate(folder.unwrap_or(Path::new("")), name))
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

/// Whether a file starts as a raster does. `None` if it cannot be looked at.
fn starts_as_raster(path: &Path) -> Option<bool> {
    // A pipe can be read only once.
    let start = raster::preamble(path.is_file().then(|| std::fs::File::open(path).ok())??).ok()?;
    Some(raster::is_tiff(&start) || raster::has_word(&start, &["ncols"]))
}

fn unreadable(path: &Path, cause: &str) -> String {
    format!("cannot read the raster {}: {cause}", path.display())
}

/// Whether `{ file }` names a raster, and not a table, for certain.
pub(super) fn is_raster(node: &Node, folder: Option<&Path>) -> bool {
    path_of(node, folder).is_some_and(|path| folder.is_some() && starts_as_raster(&path) == Some(true))
}

/// Whether it is to be read as one on a mesh, where a damaged raster should be reported as such.
pub(super) fn is_named_raster(node: &Node, folder: Option<&Path>) -> bool {
    is_raster(node, folder)
        || path_of(node, folder).is_some_and(|path| has_extension(&path, &["asc", "tif", "tiff"]))
}

/// Whether it can be one. A run's stored case has no files beside it.
pub(super) fn may_be_raster(node: &Node, folder: Option<&Path>) -> bool {
    path_of(node, folder).is_some_and(|path| match folder.and_then(|_| starts_as_raster(&path)) {
        Some(is_raster) => is_raster || has_extension(&path, &["tif", "tiff"]),
        None => !has_extension(&path, &["csv", "tsv"]),
    })
}

impl Rasters {
    /// The raster that `node` names as the value of `key`.
    pub(super) fn read(&self, node: &Node, key: &str, folder: Option<&Path>) -> Result<Arc<Terrain>, Error> {
        let section = node.section(&format!("the raster of `{key}`"), &["file", "scale"])?;
        let (place, scale) = (section.place_of("file"), section.number_or("scale", 1.0)?);
        let path = folder.and_then(|_| path_of(node, folder));
        let path = path.ok_or_else(|| place.error("this raster is not stored with the run"))?;
        if let Some(known) = self.0.borrow().iter().find(|known| known.path == path && known.scale == scale) {
            return Ok(known.clone());
        }
        let raster = Raster::read(&path).map_err(|cause| place.error(unreadable(&path, &cause)))?;
        let terrain = Arc::new(Terrain { raster, scale, path, laid: Mutex::default() });
        self.0.borrow_mut().push(terrain.clone());
        Ok(terrain)
    }

    pub(super) fn count(&self) -> usize {
        self.0.borrow().len()
    }
}

impl Terrain {
    /// Refuses a mesh that is not a plane within the raster.
    pub(super) fn check_covers(&self, mesh: &Mesh, place: &Place) -> Result<(), Error> {
        if mesh.axes().len() != 2 {
            return Err(place.error("a raster needs a grid in two dimensions"));
        }
        for (axis, (grid, [start, end])) in mesh.axes().iter().zip(self.raster.extent()).enumerate() {
            let slack = OVERHANG * self.raster.pixel()[axis].min(grid::length(grid) / grid.cells() as f64);
            let ([from, to], name) = (grid::ends(grid), Mesh::AXES[axis]);
            if from < start - slack || to > end + slack {
                return Err(place.error(format!(
                    "the raster runs from {name} = {start} to {end}, but must cover {from} to {to}"
                )));
            }
        }
        Ok(())
    }

    /// Its value in the cells of a plane at the `chosen` places along x and y, in that order with x fastest;
    /// NaN where it has no data. This reads the file again, and fails if that has changed.
    pub(super) fn on_cells(&self, mesh: &Mesh, chosen: [&[usize]; 2]) -> Result<Arc<Vec<f64>>, String> {
        let mut laid = self.laid.lock().unwrap_or_else(PoisonError::into_inner);
        let known = laid.as_ref().filter(|laid| laid.mesh == *mesh && laid.chosen == chosen);
        if let Some(values) = known.and_then(|laid| laid.values.upgrade()) {
            return Ok(values);
        }
        let values = self.raster.on_cells([&mesh.axes()[0], &mesh.axes()[1]], chosen);
        let mut values = values.map_err(|cause| unreadable(&self.path, &cause))?;
        values.iter_mut().for_each(|value| *value *= self.scale);
        let values = Arc::new(values);
        *laid = Some(Laid { mesh: *mesh, chosen: chosen.map(Vec::from), values: Arc::downgrade(&values) });
        Ok(values)
    }
}
