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
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use wavefan_core::Counters;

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
    x: Vec<f64>,
    times: Vec<f64>,
    shapes: [Option<Vec<f64>>; 2],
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
        memory::require(24 * frames.cells as u64, "the grid")?;
        let (x, times) = (frames.numbers("x", 0).map_err(refuse)?, frames.times().map_err(refuse)?);
        let variables: Vec<String> = frames.on_cells(true).map(|variable| variable.name.clone()).collect();
        let ascends = |values: &[f64]| values.is_sorted() && values.iter().all(|value| value.is_finite());
        if variables.is_empty() || !ascends(&x) || !ascends(&times) {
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
            if frames.on_cells(false).any(|variable| variable.name == name) {
                return frames.numbers(name, 0).map(Some).map_err(refuse);
            }
            // Format 1 has them only in the text of its case.
            let system = Case::recall(&case, None).map(|spec| spec.system);
            let field = system.and_then(|system| if name == "area" { system.area } else { system.bed });
            Ok(field.map(|field| x.iter().map(|&x| field.at(x)).collect()))
        };
        let (shapes, quantities) =
            ([shape("area")?, shape("bed")?], frames.header.variables.iter().map(quantity).collect());
        Ok(Self {
            path,
            frames: Mutex::new(frames),
            name,
            case,
            scheme,
            quantities,
            variables,
            x,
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

    /// The meaning and unit of one of these, or of `x`, `time`, `area` or `bed`.
    pub fn quantity(&self, name: &str) -> Quantity {
        let stored = self.quantities.iter().find(|quantity| quantity.name == name);
        let from_case = || Some(self.columns()?.quantity(name));
        stored.cloned().or_else(from_case).unwrap_or_else(|| Quantity::new(name, false))
    }

    /// The centres of the cells.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The time of each frame. There is at least one.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The area of each cell, in a duct.
    pub fn area(&self) -> Option<&[f64]> {
        self.shapes[0].as_deref()
    }

    /// The height of the bed in each cell, if there is a bed.
    pub fn bed(&self) -> Option<&[f64]> {
        self.shapes[1].as_deref()
    }

    /// The frame with this index.
    pub fn frame(&self, index: usize) -> Result<Frame, Error> {
        let missing = || Error::input(format!("there is no frame {index}: the run has {}", self.times.len()));
        let time = *self.times.get(index).ok_or_else(missing)?;
        memory::require(8 * (self.variables.len() * self.x.len()) as u64, "a frame")?;
        let frames = self.frames.lock().unwrap_or_else(PoisonError::into_inner);
        let values: Result<_, _> =
            self.variables.iter().map(|name| frames.numbers(name, index as u32)).collect();
        Ok(Frame { time, values: values.map_err(|error| unreadable(&self.path, error))? })
    }

    /// Every frame.
    pub fn frames(&self) -> Result<Vec<Frame>, Error> {
        memory::require(
            8 * (self.times.len() * self.variables.len() * self.x.len()) as u64,
            "keeping every frame",
        )?;
        (0..self.times.len()).map(|index| self.frame(index)).collect()
    }

    /// The readings of the gauges; none if the folder has no `gauges.csv`.
    pub fn gauges(&self) -> Result<Vec<Gauge>, Error> {
        let path = self.path.with_file_name(GAUGES);
        // A variable that another program has added to the frames was not read at the gauges.
        let own = self.columns().map(|columns| columns.names().len());
        let columns = self.variables.get(..own.unwrap_or(usize::MAX)).unwrap_or(&self.variables);
        if path.exists() { gauges::read(&path, columns) } else { Ok(Vec::new()) }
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
        Reader::open(&self.path.with_file_name(RESTART)).ok()?.all_counters(self.state_names().len()).ok()
    }

    /// A frame beside the exact solution, if the text of the case alone gives one.
    pub fn comparison(&self, frame: &Frame) -> Result<Option<Comparison>, Error> {
        let Some(spec) = self.spec() else { return Ok(None) };
        let truth = Exact::truth(&spec, &spec.grid()?, frame.time)?;
        Ok(truth.map(|truth| Comparison::new(&spec, &frame.values, truth)))
    }

    /// The names of the system's own variables.
    fn state_names(&self) -> &[String] {
        let count = self.columns().map_or(usize::MAX, |columns| columns.variables().len());
        self.variables.get(..count).unwrap_or(&self.variables)
    }

    pub(crate) fn columns(&self) -> Option<Columns> {
        Case::parse(&self.name, &self.case).ok()?.columns().ok()
    }

    /// The case, if it needs no table and fits the frames.
    pub(crate) fn spec(&self) -> Option<Spec> {
        Case::recall(&self.case, None).filter(|spec| {
            spec.grid().is_ok_and(|grid| grid.cells() == self.x.len())
                && self.variables.iter().take(spec.columns.names().len()).eq(spec.columns.names())
        })
    }
}

impl std::fmt::Debug for Stored {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stored").field("path", &self.path).finish_non_exhaustive()
    }
}
