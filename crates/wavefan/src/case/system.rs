//! The `[system]` table.

use super::custom::{self, CUSTOM, CustomSpec};
use super::field::{Context, Field};
use super::fluid::Fluid;
use super::material::{self, Material};
use super::section::Section;
use super::source::SourceSpec;
use crate::error::Error;
use wavefan_core::{
    GrpProblem, GrpSolution, Materials, Model, Problem, RiemannSolution, SetupError, Simulation, SolveError,
};

const EULER_KEYS: &[&str] = &[
    "name",
    "gamma",
    "p_inf",
    "covolume",
    "jwl",
    "gas_constant",
    "area",
    "geometry",
    "acceleration",
    "darcy",
    "diameter",
];
const WATER_KEYS: &[&str] = &["name", "gravity", "bed", "width", "manning", "darcy", "chezy"];

/// Each system's name, its keys, and the boundary kinds that it adds to those of all.
type Entry = (&'static str, &'static [&'static str], &'static [&'static str]);
const SYSTEMS: &[Entry] = &[
    ("euler", EULER_KEYS, &["reservoir", "pressure", "flow"]),
    ("shallow-water", WATER_KEYS, &["discharge", "depth", "level", "flow"]),
    ("burgers", &["name"], &[]),
    ("relativistic", &["name", "gamma", "gas_constant"], &["pressure"]),
    ("mhd", &["name", "gamma", "bx", "gas_constant", "acceleration"], &[]),
    (CUSTOM, custom::KEYS, &[]),
];

pub(crate) struct SystemSpec {
    pub name: &'static str,
    /// That of the first material. All have the same variables.
    pub model: Model,
    pub dimensions: usize,
    /// The names of the primitive and of the conserved variables in that many.
    pub variables: Vec<&'static str>,
    pub(super) quantities: Vec<&'static str>,
    /// Those of `[materials]`, or else the one fluid that this table defines.
    pub materials: Vec<Material>,
    /// With `[materials]`, their solvers.
    pub(super) solvers: Option<Materials>,
    /// That of a duct, or the width of a channel.
    pub area: Option<Field>,
    /// If x is a radius, the power of it that the area is. Otherwise 0.
    pub radial_power: i32,
    pub bed: Option<Field>,
    pub source: SourceSpec,
    /// What was derived of a system that is given as formulas.
    pub custom: Option<CustomSpec>,
    pub(super) boundary_kinds: &'static [&'static str],
}

impl SystemSpec {
    /// Without a `context`, the area, the bed and the source are left out. `top` is the whole case.
    pub(super) fn read(top: &Section, dimensions: usize, context: Option<Context>) -> Result<Self, Error> {
        let (node, source) = (top.require("system")?, top.get("source"));
        let mut every_key: Vec<&str> = SYSTEMS.iter().flat_map(|system| system.1).copied().collect();
        every_key.sort_unstable();
        every_key.dedup();
        let (name, keys, boundary_kinds) =
            node.section("[system]", &every_key)?
                .require("name")?
                .choice("system", SYSTEMS, |system| system.0)?;
        let section = node.section(&format!("the {name} system"), keys)?;
        if dimensions > 1 {
            refuse_on_mesh(top, &section, name, dimensions)?;
        }
        let custom = (name == CUSTOM).then(|| CustomSpec::read(top, &section, dimensions)).transpose()?;
        let materials = match (top.get("materials"), &custom) {
            (Some(table), _) => material::read_table(table, name, &section)?,
            (_, Some(custom)) => vec![Material::other(wavefan_models::custom(&custom.law), section.place)],
            _ => vec![Material::read(name, &section)?],
        };
        let models = materials.iter().map(|material| material.model.clone());
        let solvers = top.get("materials").map(|_| Materials::new(models)).transpose()?;

        section.exclusive("area", &["geometry"])?;
        let field = |key| {
            section
                .get(key)
                .zip(context)
                .map(|(node, context)| Field::read(node, key, "x", context))
                .transpose()
        };
        let shapes = [("planar", 0), ("cylindrical", 1), ("spherical", 2)];
        let power = section
            .get("geometry")
            .map_or(Ok(shapes[0]), |node| node.choice("geometry", &shapes, |shape| shape.0))?
            .1;
        if power > 0 && dimensions > 1 && (power, dimensions) != (1, 2) {
            return Err(section.place_of("geometry").error(match dimensions {
                2 => "a sphere has one dimension; in two, `cylindrical` makes x the radius and y the axis",
                _ => "a grid in three dimensions is `planar`",
            }));
        }
        let model = materials[0].model.clone();
        let Some((variables, quantities)) =
            model.variables_in(dimensions).zip(model.conserved_names_in(dimensions))
        else {
            let most =
                if model.variables_in(2).is_some() { "one or two dimensions" } else { "one dimension" };
            return Err(section
                .place_of("name")
                .error(format!("the {name} system runs only in {most}, but the grid has {dimensions}")));
        };
        let area = if power > 0 {
            (dimensions == 1).then(|| Field::power(power, section.place_of("geometry")))
        } else {
            field("area")?.or(field("width")?)
        };
        let system = Self {
            name,
            model,
            dimensions,
            variables,
            quantities,
            materials,
            solvers,
            area,
            radial_power: power,
            bed: field("bed")?,
            boundary_kinds,
            custom,
            source: SourceSpec::default(),
        };
        let source =
            context.map(|context| SourceSpec::read(&section, source, &system, context)).transpose()?;
        Ok(Self { source: source.unwrap_or_default(), ..system })
    }

    /// Gives a custom system the sizes that its variables have in the case's data.
    pub(super) fn fit(&mut self, states: impl FnOnce() -> Vec<Vec<f64>>) {
        if let Some(custom) = &mut self.custom {
            custom.law = custom.law.fitted(&states().iter().map(Vec::as_slice).collect::<Vec<_>>());
            self.model = wavefan_models::custom(&custom.law);
            self.materials[0].model = self.model.clone();
        }
    }

    /// How many numbers the solvers keep for each state on a line.
    pub(super) fn slots(&self) -> usize {
        self.custom.as_ref().map_or(self.model.variables().len(), |custom| custom.law.slots())
    }

    /// That of the first material. All are of one kind.
    pub(super) fn fluid(&self) -> &Fluid {
        &self.materials[0].fluid
    }

    /// What the key for the area is called.
    pub(super) fn area_name(&self) -> &'static str {
        if let Fluid::Water { .. } = self.fluid() { "width" } else { "area" }
    }

    /// The area at `x`; 1 without a duct.
    pub(crate) fn area_at(&self, x: f64) -> f64 {
        self.area.as_ref().map_or(1.0, |area| area.at(x))
    }

    /// The height of the bed at `x`; 0 without one.
    #[cfg(feature = "cli")]
    pub(crate) fn bed_at(&self, x: f64) -> f64 {
        self.bed.as_ref().map_or(0.0, |bed| bed.at(x))
    }

    /// `sides` are the materials on the left and on the right.
    pub(crate) fn riemann(
        &self,
        sides: [usize; 2],
        left: &[f64],
        right: &[f64],
    ) -> Result<RiemannSolution, SolveError> {
        match &self.solvers {
            Some(solvers) => solvers.riemann(sides, left, right),
            None => self.model.riemann(left, right),
        }
    }

    pub(super) fn grp(&self, sides: [usize; 2], problem: &GrpProblem) -> Result<GrpSolution, SolveError> {
        self.solvers.as_ref().map_or_else(|| self.model.grp(problem), |solvers| solvers.grp(sides, problem))
    }

    pub(super) fn simulate(&self, problem: &Problem) -> Result<Simulation, SetupError> {
        self.solvers
            .as_ref()
            .map_or_else(|| self.model.simulate(problem), |solvers| solvers.simulate(problem))
    }
}

/// Refuses what only a line has. `keys` is the `[system]` table.
fn refuse_on_mesh(top: &Section, keys: &Section, system: &str, dimensions: usize) -> Result<(), Error> {
    let walls = "shape the flow with [[solid]]";
    let friction = (system == "euler").then_some((keys, "darcy", "`darcy`", "friction can be a [source]"));
    let refused = [
        (top, "materials", "[materials]", "give one gas in [system]"),
        (top, "piston", "[[piston]]", "a wall at rest is a [[solid]]"),
        (keys, "area", "`area`", walls),
        (keys, "width", "`width`", walls),
        (keys, "diameter", "`diameter`", walls),
    ];
    match refused.into_iter().chain(friction).find(|(section, key, ..)| section.get(key).is_some()) {
        Some((section, key, written, remedy)) => Err(section.place_of_key(key).error(format!(
            "{written} works only in one dimension, but the grid has {dimensions}; {remedy}"
        ))),
        None => Ok(()),
    }
}
