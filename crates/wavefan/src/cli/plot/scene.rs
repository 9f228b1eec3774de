//! The quantities of a stored run that are to be drawn.

use crate::case::{Columns, MATERIAL};
use crate::error::Error;
use crate::output::Stored;
use crate::plot::Span;
use wavefan_core::{Grid, Mesh};

/// The name by which a map of the density's gradient is asked for.
pub(super) const SCHLIEREN: &str = "schlieren";

/// A cell counts as dry if its water does not cover the rise of its bed. That depth is kept between these
/// shares of the deepest, for films on a flat bed and sheets on a steep one.
const DRY: [f64; 2] = [1e-4, 0.02];

/// A thin sheet is wet all the same if it and its neighbours carry this share of the largest discharge.
pub(super) const FLOWING: f64 = 0.1;

/// The greatest depth of a dry cell whose bed has this `rise`.
pub(super) fn film_depth(rise: f64, deepest: f64) -> f64 {
    rise.min(DRY[1] * deepest).max(DRY[0] * deepest)
}

pub(super) struct Scene<'a> {
    pub stored: &'a Stored,
    pub mesh: Option<Mesh>,
    /// The stored columns, and then those that follow from them.
    names: Vec<String>,
    /// For each of the latter, columns that end with it.
    derived: Vec<Columns>,
    pub shown: Vec<usize>,
    pub has_schlieren: bool,
    pub is_water: bool,
    /// Whether the variables are a user's own, whose names tell nothing.
    is_custom: bool,
    /// Whether the user chose what is shown.
    pub is_chosen: bool,
    /// A level that is asked for is drawn alone if the bed would flatten its waves.
    pub shows_bed: bool,
}

/// The index of a name, whatever its letter case unless that is all that tells two apart.
pub(in crate::cli) fn find_variable(names: &[impl AsRef<str>], name: &str) -> Result<usize, Error> {
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    let loosely = || names.iter().position(|known| known.eq_ignore_ascii_case(name));
    let unknown = || Error::input(format!("--variable must be one of {}, not `{name}`", names.join(", ")));
    names.iter().position(|&known| known == name).or_else(loosely).ok_or_else(unknown)
}

/// The outer faces of cells with these centres.
fn ends_of(centres: &[f64]) -> [f64; 2] {
    let (first, last) = (centres[0], centres[centres.len() - 1]);
    let half = 0.5 * (last - first) / (centres.len() - 1).max(1) as f64;
    [first - half, last + half]
}

/// From the centres if the case does not tell, as when its grid is that of a raster.
fn mesh_of(stored: &Stored) -> Option<Mesh> {
    let grid = |centres: &[f64]| {
        let [start, end] = ends_of(centres);
        Grid::new(start, end, centres.len())
    };
    match stored.shape().len() {
        1 => None,
        2 => stored.mesh().or_else(|| Some(Mesh::plane(grid(stored.x()), grid(stored.y())))),
        _ => {
            stored.mesh().or_else(|| Some(Mesh::space(grid(stored.x()), grid(stored.y()), grid(stored.z()))))
        }
    }
}

impl<'a> Scene<'a> {
    pub(super) fn new(stored: &'a Stored, wanted: &[String]) -> Result<Self, Error> {
        let (own, mesh) = (stored.variables(), mesh_of(stored));
        let has_state = |columns: &Columns| {
            own.iter().take(columns.names().len() - 1).eq(&columns.names()[..columns.names().len() - 1])
        };
        let mut possible = stored.columns().map_or(Vec::new(), |columns| columns.each_extra());
        possible.retain(has_state);
        let last = |columns: &Columns| columns.extra_names()[0].to_string();
        let is_water = possible.iter().any(|columns| last(columns) == "level");
        possible.retain(|columns| !own.contains(&last(columns)));
        let mut known: Vec<String> = own.iter().cloned().chain(possible.iter().map(last)).collect();
        known.extend(mesh.map(|_| SCHLIEREN.into()));
        let mut shown: Vec<&String> = if wanted.is_empty() {
            let surface = known.iter().filter(|name| *name == "level" && stored.has_bed());
            surface.chain(own).take(24).collect()
        } else {
            wanted
                .iter()
                .map(|name| Ok(&known[find_variable(&known, name)?]))
                .collect::<Result<_, Error>>()?
        };
        let mut seen = std::collections::HashSet::new();
        shown.retain(|&name| seen.insert(name));
        let has_schlieren = shown.iter().any(|&name| name == SCHLIEREN);
        let is_surface = |columns: &Columns| has_schlieren && stored.has_bed() && last(columns) == "level";
        possible.retain(|columns| shown.contains(&&last(columns)) || is_surface(columns));
        let names: Vec<String> = own.iter().cloned().chain(possible.iter().map(last)).collect();
        let shown = shown.iter().filter_map(|&name| names.iter().position(|known| known == name)).collect();
        let is_chosen = !wanted.is_empty();
        let mut scene = Self {
            stored,
            mesh,
            names,
            derived: possible,
            shown,
            has_schlieren,
            is_water,
            is_custom: stored.is_custom(),
            is_chosen,
            shows_bed: true,
        };
        if mesh.is_some() {
            return Ok(scene);
        }
        if let Some(&level) = scene.shown.iter().find(|&&column| is_chosen && scene.role(column) == "level") {
            let (mut waves, mut whole) = (0.0_f64, 0.0_f64);
            for frame in super::spread(stored.times(), 5) {
                let values = scene.frame(frame)?;
                waves = waves.max(Span::of(values[level].iter().copied()).width());
                whole = values[0].iter().copied().fold(whole, f64::max);
            }
            scene.shows_bed = !(1e-9 * whole..0.02 * whole).contains(&waves);
        }
        Ok(scene)
    }

    pub(super) fn name(&self, column: usize) -> &str {
        &self.names[column]
    }

    /// The name, if that tells what the column means.
    pub(super) fn role(&self, column: usize) -> &str {
        if self.is_custom { "" } else { self.name(column) }
    }

    /// The column whose gradient a schlieren picture shows: the first, or the surface of water over a bed.
    pub(super) fn refracting(&self) -> usize {
        (0..self.names.len()).find(|&column| self.role(column) == "level").unwrap_or(0)
    }

    /// Whether a stored column must be read. The first tells where there is fluid.
    pub(super) fn needs(&self, column: usize) -> bool {
        column == 0 || self.shown.contains(&column) || self.is_water || !self.derived.is_empty()
    }

    pub(super) fn axis_label(&self, axis: usize) -> String {
        let is_cylinder = self.stored.quantity("x").long_name == "radius";
        let role = if is_cylinder && axis < 2 { ["radius ", "axis "][axis] } else { "" };
        format!("{role}{}", self.label(Mesh::AXES[axis]))
    }

    pub(super) fn label(&self, name: &str) -> String {
        self.stored.quantity(name).label()
    }

    /// Adds the columns that follow from the stored ones.
    pub(super) fn derive(&self, values: &mut Vec<Vec<f64>>, bed: impl Fn(usize) -> f64) {
        let points = values[0].len();
        values.resize_with(self.stored.variables().len(), || vec![f64::NAN; points]);
        for columns in &self.derived {
            let row = self.names.iter().position(|name| name == MATERIAL && !columns.materials().is_empty());
            let material = |point: usize| {
                row.map_or(Some(0), |row| {
                    Some(values[row][point]).filter(|&index| index >= 0.0).map(|index| index as usize)
                })
            };
            values.extend(columns.others_of(values, &bed, material));
        }
    }

    /// Derives columns along a line, and puts NaN where there is no fluid to have a value.
    pub(super) fn complete(&self, mut values: Vec<Vec<f64>>, bed: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
        let points = values[0].len();
        self.derive(&mut values, &bed);
        let [first, rest @ ..] = &mut values[..] else { return values };
        let most = match self.role(0) {
            "h" => first.iter().copied().fold(0.0, f64::max),
            "rho" => 0.0,
            _ => return values,
        };
        let discharges: Vec<f64> = if most > 0.0 {
            first.iter().zip(&rest[0]).map(|(h, u)| (h * u).abs()).collect()
        } else {
            Vec::new()
        };
        let largest = discharges.iter().copied().fold(0.0, f64::max);
        let is_empty = |&point: &usize| {
            let (before, after) = (point.saturating_sub(1), (point + 1).min(points - 1));
            let rise = 0.5 * (bed(after) - bed(before)).abs();
            let flows = most > 0.0
                && discharges[before..=after].iter().all(|&discharge| discharge > FLOWING * largest);
            first[point] <= film_depth(if flows { 0.0 } else { rise }, most)
        };
        for point in (0..points).filter(is_empty) {
            let rows = rest.iter_mut().zip(&self.names[1..]);
            rows.filter(|(_, name)| !["p", "q", "by", "bz"].contains(&name.as_str()))
                .for_each(|(row, _)| row[point] = f64::NAN);
        }
        values
    }

    pub(super) fn frame(&self, index: usize) -> Result<Vec<Vec<f64>>, Error> {
        Ok(self.complete(self.stored.frame(index)?.values, |cell| {
            self.stored.bed().map_or(0.0, |bed| bed[cell])
        }))
    }

    /// The ends of the grid.
    pub(super) fn ends(&self) -> [f64; 2] {
        ends_of(self.stored.x())
    }

    pub(super) fn title(&self) -> String {
        let shape: Vec<String> = self.stored.shape().iter().map(usize::to_string).collect();
        format!("{}: {}, {} cells", self.stored.name(), self.stored.scheme(), shape.join("×"))
    }

    pub(super) fn title_at(&self, frame: usize) -> String {
        format!("{}, {}", self.title(), self.at("t", self.stored.times()[frame]))
    }

    pub(super) fn title_of_frames(&self) -> String {
        let count = self.stored.times().len();
        format!("{}, {count} frame{}", self.title(), if count == 1 { "" } else { "s" })
    }

    /// A position or a time in words.
    pub(super) fn at(&self, axis: &str, value: f64) -> String {
        let unit = self.stored.quantity(if axis == "t" { "time" } else { axis }).units;
        format!(
            "{axis} = {}{}",
            crate::digits::digits(value, 6),
            if unit == "1" { String::new() } else { format!(" {unit}") }
        )
    }
}
