//! A case, read and checked.

use super::boundary::{self, BoundarySpec};
use super::columns::{self, Columns};
use super::constants;
use super::custom;
use super::document::{CONSTANTS, Node, Place};
use super::field::{CHECKED_POINTS, Context, Field, next_break};
use super::formula::{self, Formula};
use super::grid::{self, Domain};
use super::initial::{self, Piece, check_span, spans, state_at};
use super::patch::{self, PatchSpec};
use super::piston::{self, PistonSpec};
use super::region::{self, Region};
use super::schedule::Schedule;
use super::section::Section;
use super::system::SystemSpec;
use super::table::Tables;
use super::warnings::Warnings;
use crate::error::Error;
use crate::memory;
use crate::run::RunOptions;
use crate::stepping::AnySimulation;
use std::path::Path;
use wavefan_core::{
    Grid, Input, InstructionSet, Limiter, Mesh, MeshSide, Method, Problem, Scheme, SetupError, Simulation,
    Solver,
};

const TABLES: &[&str] = &[
    CONSTANTS,
    "system",
    "materials",
    "source",
    "grid",
    "initial",
    "piston",
    "solid",
    "boundary",
    "time",
    "scheme",
    "output",
    "exact",
];

/// Every table that is present. A Riemann problem needs only the first two.
pub(crate) struct Spec {
    pub system: SystemSpec,
    pub pieces: Vec<Piece>,
    pub pistons: Vec<PistonSpec>,
    pub(super) solids: Vec<Region>,
    domain: Option<Domain>,
    schedule: Option<Schedule>,
    /// The ends of a line.
    pub boundaries: [BoundarySpec; 2],
    /// Those of a mesh, side by side.
    pub(super) patches: Vec<PatchSpec>,
    pub scheme: Scheme,
    pub(super) gives_cfl: bool,
    pub columns: Columns,
    /// A formula in the position and t for each variable that has one; empty without `[exact]`.
    pub exact: Vec<Option<(Formula, Place)>>,
    /// How many rasters it has.
    pub(super) rasters: usize,
    pub(super) warnings: Warnings,
    /// The whole case, the grid, the CFL number, the limiter and the scheme.
    places: [Place; 5],
}

impl Spec {
    /// Without a `folder`, no table is read.
    pub(super) fn read(root: &Node, folder: Option<&Path>, warnings: &Warnings) -> Result<Self, Error> {
        let root = &constants::bound(root)?;
        let top = root.section("the case", TABLES)?;
        let table = |key: &str, written: &str| {
            top.get(key).ok_or_else(|| root.place.error(format!("the case needs {written}")))
        };
        let tables = &Tables::default();
        let domain = grid::read(&top, folder, &tables.rasters)?;
        let (grid, mesh) = (domain.map(|domain| domain.axes()[0]), domain.and_then(Domain::mesh));
        let dimensions = domain.map_or(1, |domain| domain.axes().len());
        constants::check_axes(&top, dimensions)?;
        let output = read_output(&top)?;
        let is_timed = |output: &Section| Schedule::KEYS.iter().any(|key| output.get(key).is_some());
        let schedule = (top.get("time").is_some() || output.as_ref().is_some_and(is_timed))
            .then(|| Schedule::read(table("time", "a [time] table")?, output.as_ref(), domain))
            .transpose()?;
        let (end, is_si) = (schedule.as_ref().map(|schedule| schedule.end), columns::is_si(output.as_ref())?);
        let context = Context { folder, grid, mesh, origin: 0.0, end, is_si, tables, warnings };
        table("system", "a [system] table")?;
        let mut system = SystemSpec::read(&top, dimensions, Some(context))?;
        let columns = Columns::read(&top, output.as_ref(), &system)?;
        let pistons = top.get("piston").map_or(Ok(Vec::new()), |node| piston::read(node, context))?;
        let initial = table("initial", "at least one [[initial]] piece")?;
        let pieces = initial::read(initial, &system, &pistons, context)?;
        warn_of_unused(&system, &pieces, warnings);
        let solids = top.get("solid").map_or(Ok(Vec::new()), |node| region::read_solids(node, context))?;
        let boundaries = match top.get("boundary").filter(|_| mesh.is_none()) {
            Some(node) => {
                let sides = boundary::sides(node, 1)?;
                let [left, right] =
                    [0, pieces.len() - 1].map(|index| &system.materials[pieces[index].material]);
                [
                    BoundarySpec::read(sides[0], MeshSide::Left, &system, left, context)?,
                    BoundarySpec::read(sides[1], MeshSide::Right, &system, right, context)?,
                ]
            }
            None => [BoundarySpec::outflow(&root.place), BoundarySpec::outflow(&root.place)],
        };
        let patches = mesh.map_or(Ok(Vec::new()), |mesh| {
            patch::read(top.get("boundary"), &root.place, &system, mesh, context)
        })?;
        let inflows = boundaries.iter().chain(patches.iter().map(|patch| &patch.boundary));
        system.fit(|| custom::states(&pieces, inflows, domain, end));
        let section = top
            .get("scheme")
            .map(|node| node.section("[scheme]", &["name", "solver", "cfl", "limiter", "track"]))
            .transpose()?;
        let scheme = section.as_ref().map_or(Ok(Scheme::default()), read_scheme)?;
        let in_scheme = |key| section.as_ref().map_or(&root.place, |section| section.place_of(key));
        if dimensions > 1 && scheme.is_tracking() {
            return Err(in_scheme("track")
                .error(format!("fronts are tracked only in one dimension, but the grid has {dimensions}")));
        }
        let places =
            [&root.place, top.place_of("grid"), in_scheme("cfl"), in_scheme("limiter"), in_scheme("name")];
        Ok(Self {
            exact: top.get("exact").map_or(Ok(Vec::new()), |node| read_exact(node, &system))?,
            gives_cfl: section.as_ref().is_some_and(|section| section.get("cfl").is_some()),
            rasters: tables.rasters.count(),
            warnings: warnings.clone(),
            places: places.map(Place::clone),
            system,
            pieces,
            pistons,
            solids,
            domain,
            schedule,
            boundaries,
            patches,
            scheme,
            columns,
        })
    }

    /// Reads the one part of a case that `read` asks for, and no table.
    fn read_part<T>(root: &Node, read: impl FnOnce(&Section) -> Result<T, Error>) -> Result<T, Error> {
        read(&constants::bound(root)?.section("the case", TABLES)?)
    }

    /// The system on a line, whatever the grid.
    pub(super) fn read_system(root: &Node) -> Result<SystemSpec, Error> {
        Self::read_part(root, |top| SystemSpec::read(top, 1, None))
    }

    pub(super) fn read_dimensions(root: &Node, folder: Option<&Path>) -> Result<usize, Error> {
        Self::read_part(root, |top| grid::dimensions(top, folder))
    }

    pub(super) fn read_domain(root: &Node, folder: Option<&Path>) -> Result<Domain, Error> {
        Self::read_part(root, |top| {
            grid::read(top, folder, &Default::default())?
                .ok_or_else(|| top.place.error("the case needs `grid`"))
        })
    }

    /// The `cells` of the grid, if that is one count.
    pub(super) fn read_count(root: &Node) -> Option<usize> {
        let count = constants::bound(root).ok()?.entry("grid")?.entry("cells")?.number().ok()?;
        (count.fract() == 0.0 && (1.0..=Grid::MAX_CELLS as f64).contains(&count)).then_some(count as usize)
    }

    pub(super) fn read_columns(root: &Node, folder: Option<&Path>) -> Result<Columns, Error> {
        Self::read_part(root, |top| {
            let system = SystemSpec::read(top, grid::dimensions(top, folder)?, None)?;
            Columns::read(top, read_output(top)?.as_ref(), &system)
        })
    }

    pub(crate) fn domain(&self) -> Result<Domain, Error> {
        self.domain.ok_or_else(|| self.places[0].error("a run needs a [grid] table with `x` and `cells`"))
    }

    /// The grid of a case in one dimension.
    pub(crate) fn grid(&self) -> Result<Grid, Error> {
        self.domain()?.line()
    }

    /// That of one in two or three.
    pub(crate) fn mesh(&self) -> Option<Mesh> {
        self.domain?.mesh()
    }

    pub(super) fn grid_place(&self) -> &Place {
        &self.places[1]
    }

    pub(crate) fn schedule(&self) -> Result<&Schedule, Error> {
        self.schedule.as_ref().ok_or_else(|| self.places[0].error("a run needs a [time] table with `end`"))
    }

    /// The initial state at `x`.
    pub(crate) fn initial(&self, x: f64) -> initial::State {
        state_at(&self.piece_at(x).fields, x)
    }

    pub(crate) fn piece_at(&self, x: f64) -> &Piece {
        &self.pieces[self.pieces.partition_point(|piece| piece.until <= x)]
    }

    /// The index of the material, if all pieces are of one.
    pub(crate) fn only_material(&self) -> Option<usize> {
        let first = self.pieces[0].material;
        self.pieces.iter().all(|piece| piece.material == first).then_some(first)
    }

    /// Whether a run tracks fronts.
    pub(crate) fn is_tracking(&self) -> bool {
        self.scheme.is_tracking() || self.system.materials.len() > 1 || !self.pistons.is_empty()
    }

    /// The bytes that a simulation holds for each cell: two states, the scratch of repairs, and the
    /// tables of a duct, a bed and a source. An atmosphere has three more states, and a tracked run two
    /// more for each material.
    pub(crate) fn bytes_per_cell(&self) -> u64 {
        let SystemSpec { area, bed, source, materials, .. } = &self.system;
        let tables = 26 * usize::from(area.is_some())
            + 18 * usize::from(bed.is_some())
            + 11 * source.functions[0].len();
        let tracked = if self.is_tracking() { 2 * materials.len() } else { 0 };
        let states = tracked + if source.is_none() { 2 } else { 5 };
        8 * (states * self.system.slots() + 2 + tables) as u64
    }

    /// Fails unless there is memory for a simulation on `cells` and `more` bytes beside it.
    pub(crate) fn require_memory(
        &self,
        cells: usize,
        more: u64,
        threads: Option<usize>,
    ) -> Result<(), Error> {
        let threads = Some(Problem::threads_for(cells, threads)).filter(|&threads| threads > 1).unwrap_or(0);
        let bytes = (self.bytes_per_cell() * cells as u64).saturating_add(more);
        memory::require_with_threads(bytes, threads.min(1024), &format!("a run on {cells} cells"))
    }

    /// Checks the data, and starts a run of them on `grid` with `scheme`.
    pub(crate) fn simulate(
        &self,
        grid: Grid,
        scheme: Scheme,
        threads: Option<usize>,
        simd: Option<InstructionSet>,
    ) -> Result<Simulation, Error> {
        self.check(&grid)?;
        self.require_memory(grid.cells(), 0, threads)?;
        let [left, right] = self.boundaries.each_ref().map(BoundarySpec::build);
        let SystemSpec { area, bed, source, .. } = &self.system;
        let fields =
            |x: f64| self.piece_at(x).fields.iter().chain(area).chain(bed).chain(&source.functions[0]);
        let mut problem = Problem::new(grid)
            .boundaries(left, right)
            .scheme(scheme)
            .source(source.build())
            .breaks(|from, to| next_break(fields(from), from, to.min(self.piece_at(from).until)))
            .smooth_where(|from, to| {
                to < self.piece_at(from).until && fields(from).all(|field| field.is_smooth(from, to))
            });
        for piece in &self.pieces {
            problem =
                problem.initial_until(piece.until, |x| state_at(&piece.fields, x)).material(piece.material);
        }
        problem = self.pistons.iter().map(PistonSpec::build).fold(problem, Problem::piston);
        if let Some(area) = &self.system.area {
            problem = problem.area(|x| area.at(x));
        }
        if let Some(bed) = &self.system.bed {
            problem = problem.bed(|x| bed.at(x));
        }
        if let Some(threads) = threads {
            problem = problem.threads(threads);
        }
        if let Some(simd) = simd {
            problem = problem.instruction_set(simd);
        }
        self.system.simulate(&problem).map_err(|error| self.locate(&error))
    }

    /// The same on a line or a mesh.
    pub(crate) fn simulate_on(
        &self,
        domain: Domain,
        scheme: Scheme,
        options: &RunOptions,
    ) -> Result<AnySimulation, Error> {
        let (threads, simd) = (options.threads, options.instruction_set);
        Ok(match domain {
            Domain::Line(grid) => AnySimulation::Line(self.simulate(grid, scheme, threads, simd)?.into()),
            Domain::Mesh(mesh) => {
                AnySimulation::Mesh(self.simulate_mesh(&self.whole(mesh), scheme, threads, simd)?.into())
            }
        })
    }

    /// Looks for faults between the points that a coarse grid would sample.
    pub(crate) fn check(&self, grid: &Grid) -> Result<(), Error> {
        let (start, end) = (grid.face(0), grid.face(grid.cells()));
        for shape in [&self.system.area, &self.system.bed].into_iter().flatten() {
            shape.check_covers(start, end, true)?;
        }
        for (piece, from, to) in spans(&self.pieces, grid) {
            check_span(&self.system.materials[piece.material].model, &piece.fields, "x", from, to)?;
        }
        if let Some(area) = &self.system.area {
            if self.system.radial_power > 0 && start < 0.0 {
                return Err(area
                    .place
                    .error(format!("x is a radius here, so the grid cannot start at {start}")));
            }
            check_area(area, self.system.area_name(), start, end)?;
        }
        self.system.source.check((start, end), self.schedule()?.end)?;
        let spans: Vec<_> = spans(&self.pieces, grid).collect();
        let outer = [(0, spans[0]), (grid.cells() - 1, spans[spans.len() - 1])];
        for (boundary, (cell, (piece, from, to))) in self.boundaries.iter().zip(outer) {
            let x = Some(grid.centre(cell)).filter(|x| (from..to).contains(x)).unwrap_or(0.5 * (from + to));
            let (material, inside) = (&self.system.materials[piece.material], state_at(&piece.fields, x));
            boundary.check(material, inside.as_ref().to_vec(), self.schedule()?.end)?;
        }
        self.pistons.iter().try_for_each(|piston| piston.check(self.schedule()?.end))
    }

    pub(super) fn locate(&self, error: &SetupError) -> Error {
        let among = |fields: &'_ [Field]| {
            error.variable.and_then(|variable| fields.get(variable)).map(|field| field.place.clone())
        };
        let place = match error.input {
            Input::Initial(index) => {
                self.pieces.get(index).map(|piece| among(&piece.fields).unwrap_or(piece.place.clone()))
            }
            Input::LeftBoundary | Input::RightBoundary => {
                let boundary = &self.boundaries[usize::from(error.input == Input::RightBoundary)];
                among(&boundary.values).or(Some(boundary.place.clone()))
            }
            Input::Piston(index) => self.pistons.get(index).map(|piston| piston.place.clone()),
            Input::Area => self.system.area.as_ref().map(|area| area.place.clone()),
            Input::Bed => self.system.bed.as_ref().map(|bed| bed.place.clone()),
            Input::Source => self.system.source.place.clone(),
            Input::Grid => Some(self.places[1].clone()),
            Input::Cfl => Some(self.places[2].clone()),
            Input::Limiter => Some(self.places[3].clone()),
            Input::Scheme => Some(self.places[4].clone()),
            Input::Patch(..) | Input::Solid => self.place_on_mesh(error).cloned(),
            _ => None,
        };
        place.map_or_else(|| Error::input(error), |place| place.error(error))
    }
}

/// A setting with a misspelt name adds a material, and leaves the one that was meant as it is.
fn warn_of_unused(system: &SystemSpec, pieces: &[Piece], warnings: &Warnings) {
    for (index, material) in system.materials.iter().enumerate() {
        if let Some(name) = material.name.as_ref().filter(|_| material.place.source.is_override)
            && pieces.iter().all(|piece| piece.material != index)
        {
            warnings.tell(format!("a setting adds the material `{name}`, but no piece is made of it"));
        }
    }
}

fn check_area(area: &Field, name: &str, start: f64, end: f64) -> Result<(), Error> {
    let step = (end - start) / CHECKED_POINTS as f64;
    let points: Vec<f64> = (0..CHECKED_POINTS).map(|i| start + step * (i as f64 + 0.5)).collect();
    let values: Vec<f64> = points.iter().map(|&x| area.at(x)).collect();
    // An area that only touches zero does so at a minimum between the points.
    let dips = (1..CHECKED_POINTS - 1).filter(|&i| values[i] < values[i - 1] && values[i] <= values[i + 1]);
    let lowest = dips.map(|i| {
        (area.lowest_between(points[i - 1], points[i + 1]), 1e-9 * values[i - 1].max(values[i + 1]))
    });
    let others = points.iter().copied().chain(area.rows(start, end)).map(|x| (x, 0.0));
    match others.chain(lowest).find(|&(x, least)| !(area.at(x) > least)) {
        Some((x, least)) => Err(area.place.error(format!(
            "the {name} must be positive, but is {} at x = {x:.6}",
            if least > 0.0 { area.at(x).min(0.0) } else { area.at(x) }
        ))),
        None => Ok(()),
    }
}

fn read_output<'a>(top: &Section<'a>) -> Result<Option<Section<'a>>, Error> {
    let keys = [&Schedule::KEYS[..], &["units", "extra"]].concat();
    top.get("output").map(|node| node.section("[output]", &keys)).transpose()
}

fn read_scheme(section: &Section) -> Result<Scheme, Error> {
    let mut scheme = match section.get("name") {
        Some(name) => Scheme::new(name.choice("scheme", Method::ALL, Method::name)?),
        None => Scheme::default(),
    };
    if let Some(solver) = section.get("solver") {
        scheme = scheme.with_solver(solver.choice("solver", Solver::ALL, Solver::name)?);
    }
    if let Some(limiter) = section.get("limiter") {
        scheme = scheme.with_limiter(limiter.choice("limiter", Limiter::ALL, Limiter::name)?);
    }
    if let Some(track) = section.get("track") {
        scheme = scheme.with_tracking(track.flag()?);
    }
    Ok(scheme.with_cfl(section.number_or("cfl", scheme.cfl())?))
}

fn read_exact(node: &Node, system: &SystemSpec) -> Result<Vec<Option<(Formula, Place)>>, Error> {
    let section = node.section("[exact]", &system.variables)?;
    let read = |node: &Node| {
        let formula = match &node.value {
            super::document::Value::Text(text) => {
                node.formula(text, &formula::coordinates(system.dimensions, true))?
            }
            _ => node.formula(&format!("{:?}", node.number()?), &[])?,
        };
        Ok((formula, node.place.clone()))
    };
    let formulas: Vec<_> = system
        .variables
        .iter()
        .map(|key| section.get(key).map(read).transpose())
        .collect::<Result<_, Error>>()?;
    if formulas.iter().all(Option::is_none) {
        return Err(node.place.error("[exact] needs a formula for at least one variable"));
    }
    Ok(formulas)
}
