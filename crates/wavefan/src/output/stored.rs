//! The results that a run has left in its folder.

use super::frames::Frames;
use super::restart::Reader;
use super::rows::unreadable;
use super::{FRAMES, FRONTS, GAUGES, RESTART, fronts, gauges, netcdf};
use crate::case::{Case, Columns, Spec};
use crate::error::Error;
use crate::exact::Exact;
use crate::fronts::FrontHistory;
use crate::memory;
use crate::quantity::Quantity;
use crate::run::{Comparison, Frame, Gauge};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};
use wavefan_core::internal::{Part, Ranks};
use wavefan_core::{Counters, Grid, Mesh};

/// The variables that have a value for each cell, but no frames.
const SHAPES: [&str; 2] = ["area", "bed"];
const AREA: usize = 0;
const BED: usize = 1;

/// A stored run, finished or not. Its frames are read when they are asked for.
///
/// ```
/// use wavefan::{Case, RunOptions, Stored};
///
/// # let temporary = tempfile::tempdir().unwrap();
/// # let folder = temporary.path();
/// let result = Case::load("sod")?.run(RunOptions::new().folder(folder))?;
/// let stored = Stored::open(folder)?;
/// assert_eq!(stored.frame(stored.times().len() - 1)?.values, result.values);
/// # Ok::<(), wavefan::Error>(())
/// ```
pub struct Stored {
    path: PathBuf,
    /// Locked, since its reads share one position.
    frames: Mutex<Frames>,
    name: String,
    case: String,
    scheme: String,
    quantities: Vec<Quantity>,
    variables: Vec<String>,
    columns: OnceLock<Option<Columns>>,
    shape: Vec<usize>,
    /// Along x, y and z.
    centres: [Vec<f64>; 3],
    times: Vec<f64>,
    /// Those of [`SHAPES`] that the run has. On a mesh they are read when they are asked for.
    shapes: [Option<OnceLock<Vec<f64>>>; 2],
}

impl Stored {
    /// Opens the folder of a run, or its `solution.nc`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let given = path.as_ref();
        let path = if given.is_file() { given.into() } else { given.join(FRAMES) };
        if !path.exists() {
            let cause = if given.exists() { "it has no solution.nc" } else { "there is no such folder" };
            return Err(Error::input(format!("{} holds no run: {cause}", given.display())));
        }
        let refuse = |cause: std::io::Error| unreadable(&path, cause);
        let frames = Frames::open(&path).map_err(refuse)?;
        if frames.count < frames.header.records.max(1) {
            return Err(unreadable(&path, "it is cut short, or has no frame yet"));
        }
        // A line has its area and bed beside its centres.
        let rows = if frames.shape.len() > 1 { 1 } else { 1 + SHAPES.len() as u64 };
        memory::require(8 * rows * frames.shape.iter().sum::<usize>() as u64, "the grid")?;
        let (mut centres, times) = (<[Vec<f64>; 3]>::default(), frames.times().map_err(refuse)?);
        for (row, name) in centres.iter_mut().zip(frames.axis_names()) {
            *row = frames.numbers(name, 0).map_err(refuse)?;
        }
        let variables: Vec<String> = frames.on_cells(true).map(|variable| variable.name.clone()).collect();
        let ascends = |values: &[f64]| values.is_sorted() && values.iter().all(|value| value.is_finite());
        if variables.is_empty() || !centres.iter().all(|row| ascends(row)) || !ascends(&times) {
            return Err(unreadable(&path, "it is damaged"));
        }
        let text = |name| frames.attribute(name).unwrap_or("").to_string();
        let (case, scheme) = (text("case"), text("scheme"));
        let folder_name = || Some(path.canonicalize().ok()?.parent()?.file_name()?.to_string_lossy().into());
        let name = frames.attribute("title").map(String::from).or_else(folder_name).unwrap_or_default();
        let quantity = |variable: &netcdf::Variable| {
            let mut quantity = Quantity::new(&variable.name, false);
            for (name, text) in [("long_name", &mut quantity.long_name), ("units", &mut quantity.units)] {
                netcdf::text_of(&variable.attributes, name)
                    .into_iter()
                    .for_each(|found| *text = found.into());
            }
            quantity
        };
        let shape = |name: &str| {
            let is_stored = frames.on_cells(false).any(|variable| variable.name == name);
            if frames.shape.len() > 1 {
                return Ok(is_stored.then(OnceLock::new));
            }
            if is_stored {
                return frames.numbers(name, 0).map(|values| Some(values.into())).map_err(refuse);
            }
            // Format 1 has them only in the text of its case.
            let system = Case::recall(&case, None).map(|spec| spec.system);
            let field = system.and_then(|system| if name == "area" { system.area } else { system.bed });
            Ok(field.map(|field| Vec::from_iter(centres[0].iter().map(|&x| field.at(x))).into()))
        };
        let (shapes, quantities) = (
            [shape(SHAPES[AREA])?, shape(SHAPES[BED])?],
            frames.header.variables.iter().map(quantity).collect(),
        );
        Ok(Self {
            path,
            shape: frames.shape.clone(),
            frames: Mutex::new(frames),
            name,
            case,
            scheme,
            quantities,
            variables,
            columns: OnceLock::new(),
            centres,
            times,
            shapes,
        })
    }

    /// The name of the case.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text of the case.
    pub fn case_text(&self) -> &str {
        &self.case
    }

    /// The name of the scheme.
    pub fn scheme(&self) -> &str {
        &self.scheme
    }

    /// The names of the variables, of the extra columns, and with `[materials]` of the index `material`.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The meaning and unit of one of these, or of an axis, `time`, `area` or `bed`.
    pub fn quantity(&self, name: &str) -> Quantity {
        let stored = self.quantities.iter().find(|quantity| quantity.name == name);
        let from_case = || Some(self.columns()?.quantity(name));
        stored.cloned().or_else(from_case).unwrap_or_else(|| Quantity::new(name, false))
    }

    /// Whether its system is a custom one. Not part of the stable API.
    #[doc(hidden)]
    pub fn is_custom(&self) -> bool {
        // The case comes first, since users may have described their variables in the file.
        let first = &self.variables[0];
        self.columns().map_or_else(|| self.quantity(first).long_name == *first, Columns::is_custom)
    }

    /// The centres of the cells along x.
    pub fn x(&self) -> &[f64] {
        &self.centres[0]
    }

    /// Those along y; empty in one dimension.
    pub fn y(&self) -> &[f64] {
        &self.centres[1]
    }

    /// Those along z; empty in fewer than three dimensions.
    pub fn z(&self) -> &[f64] {
        &self.centres[2]
    }

    /// The number of cells along x, and along any y and z. Rows of values count cells with x fastest.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn cells(&self) -> usize {
        self.shape.iter().product()
    }

    /// The time of each frame. There is at least one.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The area of each cell, in a duct.
    pub fn area(&self) -> Option<&[f64]> {
        self.whole(AREA)
    }

    /// The height of the bed in each cell, if there is a bed.
    ///
    /// That of a mesh is read on the first call, which gives `None` too if it cannot be read or held.
    pub fn bed(&self) -> Option<&[f64]> {
        self.whole(BED)
    }

    fn whole(&self, shape: usize) -> Option<&[f64]> {
        let kept = self.shapes[shape].as_ref()?;
        if kept.get().is_none() {
            memory::require(8 * self.cells() as u64, SHAPES[shape]).ok()?;
            let values = self.part(0, SHAPES[shape], 0..self.cells()).ok()?;
            return Some(kept.get_or_init(|| values));
        }
        kept.get().map(Vec::as_slice)
    }

    /// On a mesh, [`Self::part`] then reads some of it as the variable `bed`.
    #[cfg(feature = "cli")]
    pub(crate) fn has_bed(&self) -> bool {
        self.shapes[BED].is_some()
    }

    /// The frame with this index. Solid cells hold NaN.
    pub fn frame(&self, index: usize) -> Result<Frame, Error> {
        let time = self.time_of(index)?;
        memory::require(8 * (self.variables.len() * self.cells()) as u64, "a frame")?;
        let values = self.variables.iter().map(|name| self.part(index, name, 0..self.cells()));
        Ok(Frame { time, values: values.collect::<Result<_, _>>()? })
    }

    /// One of the [variables](Self::variables) in the frame with this index, read without the others.
    pub fn column(&self, frame: usize, name: &str) -> Result<Vec<f64>, Error> {
        self.time_of(frame)?;
        if !self.variables.iter().any(|variable| variable == name) {
            let known = self.variables.join(", ");
            return Err(Error::input(format!("there is no variable `{name}`: the run has {known}")));
        }
        memory::require(8 * self.cells() as u64, "a variable of a frame")?;
        self.part(frame, name, 0..self.cells())
    }

    fn time_of(&self, frame: usize) -> Result<f64, Error> {
        let missing = || Error::input(format!("there is no frame {frame}: the run has {}", self.times.len()));
        self.times.get(frame).copied().ok_or_else(missing)
    }

    /// The values of a variable in these `cells` of a frame that there is.
    pub(crate) fn part(&self, frame: usize, name: &str, cells: Range<usize>) -> Result<Vec<f64>, Error> {
        let frames = self.frames.lock().unwrap_or_else(PoisonError::into_inner);
        frames.part(name, frame as u32, cells).map_err(|error| unreadable(&self.path, error))
    }

    /// Every frame.
    pub fn frames(&self) -> Result<Vec<Frame>, Error> {
        memory::require(
            8 * (self.times.len() * self.variables.len() * self.cells()) as u64,
            "keeping every frame",
        )?;
        (0..self.times.len()).map(|index| self.frame(index)).collect()
    }

    /// The same in the cells of one rank.
    pub(crate) fn frames_of(&self, part: &Part) -> Result<Vec<Frame>, Error> {
        let row = |frame: usize, name: &str| {
            part.own_rows().try_fold(Vec::with_capacity(part.cells()), |mut values, cells| {
                values.extend(self.part(frame, name, cells)?);
                Ok::<_, Error>(values)
            })
        };
        let values =
            |frame: usize| self.variables.iter().map(|name| row(frame, name)).collect::<Result<_, _>>();
        self.times
            .iter()
            .enumerate()
            .map(|(frame, &time)| Ok(Frame { time, values: values(frame)? }))
            .collect()
    }

    /// The readings of the gauges; none if the folder has no `gauges.csv`.
    pub fn gauges(&self) -> Result<Vec<Gauge>, Error> {
        let path = self.path.with_file_name(GAUGES);
        // A variable that another program has added to the frames was not read at the gauges.
        let own = self.columns().map(|columns| columns.names().len());
        let columns = self.variables.get(..own.unwrap_or(usize::MAX)).unwrap_or(&self.variables);
        if path.exists() {
            gauges::read(&path, &Mesh::AXES[..self.shape.len()], columns)
        } else {
            Ok(Vec::new())
        }
    }

    /// The tracked fronts after each step; none if the run wrote no `fronts.csv`.
    pub fn front_history(&self) -> Result<FrontHistory, Error> {
        let (path, variables) = (self.path.with_file_name(FRONTS), self.state_names());
        // A file of that name beside a run that ended without writing one is the user's own.
        let is_foreign =
            Reader::open(&self.path.with_file_name(RESTART)).is_ok_and(|Reader { header, .. }| {
                header.logs[1].length == 0 && header.seal.is_none_or(|seal| seal.is_closed)
            });
        if path.exists() && !is_foreign {
            fronts::read(&path, variables)
        } else {
            Ok(FrontHistory::new(variables))
        }
    }

    /// The name of each of the case's `[materials]`, by its index.
    pub fn materials(&self) -> Vec<String> {
        self.columns().map_or(Vec::new(), |columns| columns.materials().into())
    }

    /// The work done up to the last checkpoint, if the folder has its restart file.
    pub fn counters(&self) -> Option<Counters> {
        Reader::open(&self.path.with_file_name(RESTART)).ok()?.all_counters(self.state_names().len())
    }

    /// A frame beside the exact solution, if the text of the case alone gives one.
    pub fn comparison(&self, frame: &Frame) -> Result<Option<Comparison>, Error> {
        let Some(spec) = self.spec() else { return Ok(None) };
        let truth = Exact::truth_on(&spec, spec.domain()?, frame.time)?;
        Ok(truth.map(|truth| Comparison::new(&spec, &frame.values, truth, &Ranks::default())))
    }

    /// The names of the system's own variables.
    fn state_names(&self) -> &[String] {
        let count = self.columns().map_or(usize::MAX, |columns| columns.variables().len());
        self.variables.get(..count).unwrap_or(&self.variables)
    }

    pub(crate) fn columns(&self) -> Option<&Columns> {
        self.columns.get_or_init(|| self.parsed()?.columns().ok()).as_ref()
    }

    /// The mesh with its faces, which the centres of a single cell do not tell; `None` if only a raster does.
    /// Not part of the stable API.
    #[doc(hidden)]
    pub fn mesh(&self) -> Option<Mesh> {
        self.parsed()?.own_mesh().filter(|mesh| self.fits(mesh.axes()))
    }

    fn parsed(&self) -> Option<Case> {
        Some(Case::parse(&self.name, &self.case).ok()?.on_warning(|_| {}))
    }

    fn fits(&self, axes: &[Grid]) -> bool {
        axes.iter().map(Grid::cells).eq(self.shape.iter().copied())
    }

    /// The case, if it needs no table and fits the frames.
    pub(crate) fn spec(&self) -> Option<Spec> {
        Case::recall(&self.case, None).filter(|spec| {
            spec.domain().is_ok_and(|domain| self.fits(domain.axes()))
                && self.variables.iter().take(spec.columns.names().len()).eq(spec.columns.names())
        })
    }
}

impl std::fmt::Debug for Stored {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stored").field("path", &self.path).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::RunOptions;

    #[test]
    fn opening_a_run_reads_neither_its_bed_nor_its_raster() {
        let folder = tempfile::tempdir().unwrap();
        let (raster, out) = (folder.path().join("bed.asc"), folder.path().join("out"));
        let header = "ncols 300\nnrows 300\nxllcorner 0\nyllcorner 0\ncellsize 1\n";
        std::fs::write(&raster, [header, &"2 ".repeat(300), &"1 ".repeat(299 * 300)].concat()).unwrap();
        let text = format!(
            "system = {{ name = 'shallow-water', bed = {{ file = '{}' }} }}\n\
             initial = [{{ level = 3, u = 0, v = 0 }}]\nboundary.all = 'wall'\ntime.end = 0",
            raster.display()
        );
        Case::parse("lake", &text).unwrap().run(RunOptions::new().folder(&out)).unwrap();
        let made = allocation_counter::measure(|| {
            let stored = Stored::open(&out).unwrap();
            assert!(stored.mesh().is_none() && stored.spec().is_none());
        });
        assert!(made.bytes_max < 2 * 300 * 300, "{}", made.bytes_max);
        let bed = [vec![1.0; 299 * 300], vec![2.0; 300]].concat();
        assert!(Stored::open(&out).unwrap().bed() == Some(&bed[..]));
    }
}
