//! Case files: their text, formulas and tables, and the diagnostics for them.

mod boundary;
mod bundled;
mod columns;
mod constants;
mod custom;
mod document;
mod field;
mod fluid;
mod formula;
mod grid;
mod identity;
mod initial;
mod jump;
mod layout;
mod material;
mod patch;
mod piston;
mod raster;
mod region;
mod schedule;
mod section;
mod source;
mod spec;
mod spline;
mod state;
mod system;
mod table;
mod terrain;
mod text;
mod warnings;

use crate::error::Error;
use crate::memory;
pub use columns::Columns;
#[cfg(feature = "cli")]
pub(crate) use columns::MATERIAL;
use document::{Node, Place, Value};
pub(crate) use field::{Field, next_break};
pub(crate) use formula::Formula;
pub(crate) use grid::Domain;
#[cfg(feature = "cli")]
pub(crate) use grid::counts_in;
pub(crate) use identity::{Identity, Past};
pub(crate) use initial::spans;
pub(crate) use jump::material_at;
pub(crate) use layout::Portion;
pub(crate) use spec::Spec;
use std::path::{Path, PathBuf};
use std::sync::Arc;
pub(crate) use warnings::Warnings;
use wavefan_core::{Grid, GrpSolution, Materials, Mesh, Model, Point, RiemannSolution, Solver};

const MAX_CASE_BYTES: u64 = 4 << 20;

/// A case file, with any changes made to it. Its keys are checked when it is used.
///
/// ```
/// let mut case = wavefan::Case::load("sod")?;
/// case.set("initial.1.p", "0.5")?;
/// let star = case.riemann()?.states()[1].clone();
/// assert!(0.5 < star[2] && star[2] < 1.0);
/// # Ok::<(), wavefan::Error>(())
/// ```
#[derive(Clone)]
pub struct Case {
    name: String,
    /// Where the paths of tables start. A case that was stored with its results has none.
    folder: Option<PathBuf>,
    root: Node,
    /// The text as it was written, until something is changed.
    original: Option<String>,
    pub(crate) warnings: Warnings,
}

impl Case {
    /// The name and text of each bundled case. The text's first line is a comment that describes it.
    pub fn bundled() -> impl Iterator<Item = (&'static str, &'static str)> {
        bundled::CASES.iter().copied()
    }

    /// Reads a case file. If there is no such file, the bundled case of that name.
    pub fn load(path_or_name: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, shown) = (path_or_name.as_ref(), path_or_name.as_ref().display().to_string());
        if !path.exists() || path.is_dir() {
            let is_name = path.extension().is_none() && path.components().count() == 1;
            match Self::bundled_text(&shown) {
                Ok(text) => return Self::parse(&shown, text),
                Err(error) if is_name && !path.exists() => {
                    return Err(Error::input(format!("there is no file `{shown}`, and {error}")));
                }
                Err(_) => {}
            }
        }
        let text = text::read(path, MAX_CASE_BYTES)
            .map_err(|cause| Error::input(format!("cannot read {shown}: {cause}")))?;
        let name = path.file_stem().map_or(shown.clone(), |stem| stem.to_string_lossy().into());
        Ok(Self {
            name,
            folder: Some(path.parent().unwrap_or(Path::new("")).into()),
            ..Self::parse(&shown, &text)?
        })
    }

    pub(crate) fn bundled_text(name: &str) -> Result<&'static str, Error> {
        let names: Vec<&str> = Self::bundled().map(|case| case.0).collect();
        let unknown =
            || Error::input(format!("no bundled case is named `{name}`; {}", text::suggestion(name, &names)));
        Self::bundled().find(|case| case.0.eq_ignore_ascii_case(name)).map(|case| case.1).ok_or_else(unknown)
    }

    /// A case from its text. `name` stands for it in messages, and tables are looked for from the
    /// working directory.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        Ok(Self {
            name: name.into(),
            folder: Some(PathBuf::new()),
            root: Node::parse(name, text, false)?,
            original: Some(text.into()),
            warnings: Warnings::to_standard_error(),
        })
    }

    /// What the `text` that a run stored still defines. Its tables are read only beside those of `like`.
    pub(crate) fn recall(text: &str, like: Option<&Self>) -> Option<Spec> {
        let folder = like.and_then(|case| case.folder.clone());
        Self { folder, ..Self::parse("case", text).ok()? }.on_warning(|_| {}).spec().ok()
    }

    /// Sends warnings to `listener`, and not to standard error. A warning tells of input that is used
    /// but may not mean what was intended, or of a stopped run that is being continued. Each is sent once.
    #[must_use]
    pub fn on_warning(self, listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { warnings: Warnings::to(listener), ..self }
    }

    /// The file's name without its extension, or the name given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text of the case: as written, or with its changes worked in.
    pub fn text(&self) -> String {
        self.original.clone().unwrap_or_else(|| self.root.to_toml())
    }

    /// Sets a key such as `time.end` or `initial.0.rho`. `value` is written as in a case file, but
    /// a word or formula needs no quotes.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let is_bare = !value.trim_start().starts_with(['"', '\'', '[', '{']);
        let (path, node) = Self::setting(key, value).or_else(|error| {
            if is_bare { Self::setting(key, &document::quoted(value)) } else { Err(error) }
        })?;
        self.put(&path, node)
    }

    /// Sets an initial variable, or a key of `[system]` such as the bed, to a function of x, or a boundary
    /// value or a piston's velocity to one of t.
    pub fn set_function(
        &mut self,
        key: &str,
        function: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.put_object(key, "function", Value::Function(Arc::new(function)))
    }

    /// Sets such a key, or a `where`, to a function of the position and the time. The time is 0 except at a boundary,
    /// and a `where` holds where the function is not zero.
    pub fn set_field(
        &mut self,
        key: &str,
        function: impl Fn(Point, f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.put_object(key, "function", Value::Field(Arc::new(function)))
    }

    /// Sets the cells as `--cells` does: `400x200` gives each axis, and `400` scales the grid to that many along x.
    /// Not part of the stable API.
    #[doc(hidden)]
    pub fn set_cells(&mut self, text: &str) -> Result<(), Error> {
        const KEY: &str = "grid.cells";
        if grid::counts_in(text).is_some() {
            return self.set(KEY, &document::quoted(text));
        }
        let before = self.mesh().ok().flatten();
        self.set(KEY, text)?;
        // A count that is unfit is reported when the case is read.
        let Some((mesh, count)) = before.zip(Spec::read_count(&self.root)) else { return Ok(()) };
        self.set(KEY, &format!("{:?}", Domain::Mesh(mesh).scaled(0, count).shape()))
    }

    /// Sets an initial variable, the area or the bed to one value for each cell. On a mesh x runs fastest, solid
    /// cells may hold NaN, and a `where` takes such an array too.
    pub fn set_cell_values(&mut self, key: &str, values: &[f64]) -> Result<(), Error> {
        memory::require(8 * values.len() as u64, "an array")?;
        self.put_object(key, "array", Value::Cells(Arc::new(values.into())))
    }

    /// Sets an initial variable, the area, the bed, a boundary value or a piston's velocity to a table of
    /// `values` against positions or times. To give the table options such as `join`, set `KEY.data` to it.
    pub fn set_table(&mut self, key: &str, x: &[f64], values: &[f64]) -> Result<(), Error> {
        if x.len() != values.len() {
            let (positions, values) = (x.len(), values.len());
            return Err(Error::input(format!(
                "the table of `{key}` has {positions} positions, but {values} values"
            )));
        }
        memory::require(80 * values.len() as u64, "a table")?;
        self.put_object(key, "table", Value::Rows(x.iter().copied().zip(values.iter().copied()).collect()))
    }

    fn put_object(&mut self, key: &str, kind: &str, value: Value) -> Result<(), Error> {
        let (path, node) = Self::setting(key, &format!("\"<{kind}>\""))?;
        self.put(&path, Node { value, ..node })
    }

    /// The parts of the key and the value in `key = value`, placed in that line.
    fn setting(key: &str, value: &str) -> Result<(Vec<(String, Place)>, Node), Error> {
        let key = key.replace('[', ".").replace(']', "");
        let (mut path, mut node) = (Vec::new(), Node::parse("(setting)", &format!("{key} = {value}"), true)?);
        for _ in key.split('.') {
            let (part, place, inner) = match node.value {
                Value::Table(mut entries) if entries.len() == 1 => entries.remove(0),
                _ => return Err(node.place.error("a setting holds one key and one value")),
            };
            path.push((part, place));
            node = inner;
        }
        Ok((path, node))
    }

    fn put(&mut self, path: &[(String, Place)], node: Node) -> Result<(), Error> {
        if let Some(warning) = constants::misspelling(&self.root, path) {
            self.warnings.tell(warning);
        }
        self.root.set(path, node)?;
        self.original = None;
        Ok(())
    }

    pub(crate) fn spec(&self) -> Result<Spec, Error> {
        Spec::read(&self.root, self.folder.as_deref(), &self.warnings)
    }

    /// The model of the case's `[system]`, which is all that this needs. A case of several materials has
    /// one for each, in [`Self::materials`]. A custom system takes the sizes of its variables from any valid data.
    pub fn model(&self) -> Result<Model, Error> {
        let system = Spec::read_system(&self.root)?;
        match system.materials.get(1) {
            Some(second) => {
                Err(second.place.error("this case has several materials, and so no single model"))
            }
            None if system.custom.is_some() => Ok(self.spec().map_or(system.model, |spec| spec.system.model)),
            None => Ok(system.model),
        }
    }

    /// The models of the case's `[materials]`, in the order of [`Columns::materials`]. `None` without that table.
    pub fn materials(&self) -> Result<Option<Materials>, Error> {
        Ok(Spec::read_system(&self.root)?.solvers)
    }

    /// The `[grid]` of a case in one dimension, which is all that this needs.
    pub fn grid(&self) -> Result<Grid, Error> {
        self.domain()?.line()
    }

    /// That of a case in two or three, and `None` in one. This also reads a raster that the grid is taken from.
    pub fn mesh(&self) -> Result<Option<Mesh>, Error> {
        Ok(if self.dimensions()? > 1 { self.domain()?.mesh() } else { None })
    }

    /// The same, if it takes nothing from a raster.
    pub(crate) fn own_mesh(self) -> Option<Mesh> {
        Self { folder: None, ..self }.mesh().ok()?
    }

    /// How many axes it has. Not part of the stable API.
    #[doc(hidden)]
    pub fn dimensions(&self) -> Result<usize, Error> {
        Spec::read_dimensions(&self.root, self.folder.as_deref())
    }

    pub(crate) fn domain(&self) -> Result<Domain, Error> {
        Spec::read_domain(&self.root, self.folder.as_deref())
    }

    /// What the case's results hold. This needs only `[system]`, any `[materials]` and the axes of any `[grid]`.
    pub fn columns(&self) -> Result<Columns, Error> {
        Spec::read_columns(&self.root, self.folder.as_deref())
    }

    /// The time at which a run ends.
    pub fn end_time(&self) -> Result<f64, Error> {
        Ok(self.spec()?.schedule()?.end)
    }

    /// The exact Riemann solution at the first break.
    pub fn riemann(&self) -> Result<RiemannSolution, Error> {
        let spec = self.spec_of_jump()?;
        let [left, right] = jump::sides(&spec, 0)?.map(|rows| rows.concat());
        Ok(spec.system.riemann(spec.columns.sides, &left, &right)?)
    }

    /// The same for other states of the materials there. Not part of the stable API.
    #[doc(hidden)]
    pub fn riemann_between(&self, left: &[f64], right: &[f64]) -> Result<RiemannSolution, Error> {
        Ok(Spec::read_system(&self.root)?.riemann(self.columns()?.sides, left, right)?)
    }

    /// The generalized Riemann problem at the first break, solved up to the time derivative `order`.
    pub fn grp(&self, order: usize, solver: Solver) -> Result<GrpSolution, Error> {
        let spec = self.spec_of_jump()?;
        Ok(spec.system.grp(spec.columns.sides, &jump::problem(&spec, order)?.solver(solver))?)
    }

    fn spec_of_jump(&self) -> Result<Spec, Error> {
        let spec = self.spec()?;
        if spec.mesh().is_some() {
            let dimensions = spec.system.dimensions;
            return Err(spec
                .grid_place()
                .error(format!("a Riemann problem has one dimension, but this grid has {dimensions}")));
        }
        if let Some(piston) = spec.pistons.iter().find(|piston| piston.at == spec.pieces[0].until) {
            self.warnings.tell(format!("the jump at x = {} is solved without the piston there", piston.at));
        }
        Ok(spec)
    }
}

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Case").field("name", &self.name).field("text", &self.text()).finish()
    }
}
