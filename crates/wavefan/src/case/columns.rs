//! The columns of results: the variables, and the extras and units that `[output]` asks for.

use super::document::Node;
use super::fluid::{Extra, Fluid};
use super::section::Section;
use super::system::SystemSpec;
use super::{initial, material};
use crate::error::Error;
use crate::memory;
use crate::quantity::{Quantity, RADIAL_AREA};
use wavefan_core::{MeshSimulation, Point, RiemannSolution, Simulation, WaveKind};

/// The column with the index of each cell's material.
pub(crate) const MATERIAL: &str = "material";

/// What the results of a case hold, from [`Case::columns`](crate::Case::columns): its variables, then
/// the extras of `[output]`, and with `[materials]` the index `material`.
#[derive(Clone)]
pub struct Columns {
    names: Vec<&'static str>,
    /// How many of these are variables.
    variables: usize,
    extras: Vec<Extra>,
    /// That of each material.
    fluids: Vec<Fluid>,
    materials: Vec<String>,
    /// The materials on the two sides of the first break.
    pub(crate) sides: [usize; 2],
    is_si: bool,
    /// Whether the variables are a user's own, whose names tell nothing.
    is_custom: bool,
    /// The power of x that a radial geometry has for an area.
    radial_power: i32,
    dimensions: usize,
}

pub(super) fn is_si(output: Option<&Section>) -> Result<bool, Error> {
    let units = output.and_then(|output| output.get("units"));
    Ok(units.map(|node| node.choice("system of units", &["SI"], |name| name)).transpose()?.is_some())
}

impl Columns {
    /// `top` is the whole case.
    pub(super) fn read(top: &Section, output: Option<&Section>, system: &SystemSpec) -> Result<Self, Error> {
        let (fluid, is_si, mut extras) = (system.fluid(), is_si(output)?, Vec::new());
        if let (Fluid::Gas(gas), Some(output)) = (fluid, output.filter(|_| is_si))
            && gas.is_relativistic
        {
            return Err(output
                .place_of("units")
                .error("a relativistic gas has the speed of light 1, and so no SI units"));
        }
        for node in output.and_then(|output| output.get("extra")).map_or(Ok(&[][..]), Node::list)? {
            if fluid.extras().is_empty() {
                return Err(node.place.error(format!("the {} system has no extra columns", system.name)));
            }
            let extra = node.choice("column", fluid.extras(), Extra::name)?;
            if extra == Extra::Temperature {
                system.materials.iter().try_for_each(|material| material.thermal(&node.place).map(drop))?;
            }
            if extras.contains(&extra) {
                return Err(node.place.error("this column is given twice"));
            }
            extras.push(extra);
        }
        let (variables, materials) = (&system.variables, material::names(&system.materials));
        let carried = variables.len() - system.model.variables().len();
        let names = variables.iter().copied().chain(extras.iter().map(|extra| extra.name()));
        Ok(Self {
            names: names.chain((!materials.is_empty()).then_some(MATERIAL)).collect(),
            variables: variables.len(),
            extras,
            fluids: system.materials.iter().map(|material| material.fluid.carrying(carried)).collect(),
            materials: materials.into_iter().map(String::from).collect(),
            sides: initial::first_materials(top.get("initial"), system)?,
            is_si,
            is_custom: system.custom.is_some(),
            radial_power: system.radial_power,
            dimensions: system.dimensions,
        })
    }

    /// The name of each column.
    pub fn names(&self) -> &[&'static str] {
        &self.names
    }

    /// The names of the variables alone.
    pub fn variables(&self) -> &[&'static str] {
        &self.names[..self.variables]
    }

    /// How many axes the grid has.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The name of each material, by its index. Empty without `[materials]`.
    pub fn materials(&self) -> &[String] {
        &self.materials
    }

    pub(crate) fn extra_names(&self) -> &[&'static str] {
        &self.names[self.variables..][..self.extras.len()]
    }

    /// The meaning and unit of a column, or of `x`, `y`, `z`, `time`, `area` or `bed`.
    pub fn quantity(&self, name: &str) -> Quantity {
        let called =
            |long_name: &str| Quantity { long_name: long_name.into(), ..Quantity::new(name, self.is_si) };
        let is_mesh = self.dimensions > 1;
        match (name, self.radial_power) {
            _ if self.is_custom && self.variables().contains(&name) => {
                Quantity { long_name: name.into(), ..Quantity::new(name, false) }
            }
            ("x", 0) if is_mesh => called("position along x"),
            ("x", _) if is_mesh => called("radius"),
            ("y", 1..) => called("position along the axis"),
            ("u", _) if is_mesh && self.variables > 1 => called("velocity along x"),
            ("area", power @ 1..) => Quantity {
                long_name: RADIAL_AREA.into(),
                name: name.into(),
                ..Quantity::new(if power == 1 { "x" } else { "area" }, self.is_si)
            },
            ("area", _) if matches!(self.fluids[0], Fluid::Water { .. }) => {
                Quantity { name: name.into(), ..Quantity::new("width", self.is_si) }
            }
            (MATERIAL, _) => {
                let each =
                    self.materials.iter().enumerate().map(|(index, name)| format!("{index} for {name}"));
                called(&format!("material: {}", each.collect::<Vec<_>>().join(", ")))
            }
            _ => Quantity::new(name, self.is_si),
        }
    }

    /// For each column, its present value in each cell.
    pub fn values(&self, simulation: &Simulation) -> Result<Vec<Vec<f64>>, Error> {
        let cells = simulation.grid().cells();
        memory::require(8 * self.names.len() as u64 * cells as u64, "a frame")?;
        let mut values = simulation.values();
        let materials = if self.materials.is_empty() { Vec::new() } else { simulation.cell_materials() };
        let bed = |cell| simulation.bed().map_or(0.0, |bed| bed[cell]);
        values.extend(self.others_of(&values, bed, |cell| Some(materials.get(cell).copied().unwrap_or(0))));
        Ok(values)
    }

    /// The same on a mesh, with x fastest. Solid cells hold NaN.
    pub fn mesh_values(&self, simulation: &mut MeshSimulation) -> Result<Vec<Vec<f64>>, Error> {
        let part = simulation.part();
        Error::agreed(
            part.ranks(),
            memory::require(8 * self.names.len() as u64 * part.cells() as u64, "a frame"),
        )?;
        let mut values = simulation.values()?;
        let bed = simulation.bed();
        values.extend(self.others_of(&values, |cell| bed.map_or(0.0, |bed| bed[cell]), |_| Some(0)));
        Ok(values)
    }

    /// The rows after the variables, from `values` that start with those. NaN or an unknown material gives NaN.
    pub(crate) fn others_of(
        &self,
        values: &[Vec<f64>],
        bed: impl Fn(usize) -> f64,
        material: impl Fn(usize) -> Option<usize>,
    ) -> Vec<Vec<f64>> {
        let (mut state, points) = (vec![0.0; self.variables], 0..values[0].len());
        let mut at = |extra, point: usize| {
            state.iter_mut().zip(values).for_each(|(value, row)| *value = row[point]);
            let fluid = material(point).and_then(|index| self.fluids.get(index));
            let fluid = fluid.filter(|_| !state.iter().any(|value| value.is_nan()));
            fluid.map_or(f64::NAN, |fluid| fluid.extra(extra, &state, bed(point)))
        };
        let mut rows: Vec<Vec<f64>> =
            self.extras.iter().map(|&extra| points.clone().map(|point| at(extra, point)).collect()).collect();
        if self.names.last() == Some(&MATERIAL) {
            rows.push(points.map(|point| material(point).map_or(f64::NAN, |index| index as f64)).collect());
        }
        rows
    }

    /// For each extra that the system can give, the variables with that one alone.
    #[cfg(feature = "cli")]
    pub(crate) fn each_extra(&self) -> Vec<Self> {
        let has_temperature = self.fluids.iter().all(|fluid| fluid.thermal().is_some());
        let is_known = |extra: &&Extra| **extra != Extra::Temperature || has_temperature;
        let alone = |&extra: &Extra| Self {
            names: [self.variables(), &[extra.name()]].concat(),
            extras: vec![extra],
            ..self.clone()
        };
        self.fluids[0].extras().iter().filter(is_known).map(alone).collect()
    }

    /// A state of a `material`, with its extras after it.
    pub(crate) fn extended(&self, mut state: Vec<f64>, bed: f64, material: usize) -> Vec<f64> {
        for &extra in &self.extras {
            state.push(self.fluids[material].extra(extra, &state[..self.variables], bed));
        }
        state
    }

    /// What a gauge at `x` reads.
    pub(crate) fn sample(&self, simulation: &Simulation, x: f64) -> Vec<f64> {
        let bed = simulation.bed().map_or(0.0, |bed| simulation.grid().interpolate(bed, x));
        let material = (!self.materials.is_empty()).then(|| simulation.material_at(x));
        let mut reading = self.extended(simulation.sample(x), bed, material.unwrap_or(0));
        reading.extend(material.map(|index| index as f64));
        reading
    }

    /// What a gauge at `point` reads.
    pub(crate) fn mesh_sample(
        &self,
        simulation: &mut MeshSimulation,
        point: Point,
    ) -> Result<Vec<f64>, Error> {
        let (mut state, bed) = simulation.sample_with_bed(point)?;
        if state[0].is_nan() {
            state.resize(self.names.len(), f64::NAN);
            return Ok(state);
        }
        Ok(self.extended(state, bed, 0))
    }

    /// The material of the state with this index in the `solution` at the first break.
    pub(crate) fn material_of(&self, solution: &RiemannSolution, state: usize) -> usize {
        self.sides[usize::from(2 * state >= solution.states().len())]
    }

    /// For each wave that is a shock, the name `mach` or `froude` and that number of the fluid that enters it.
    /// The materials are those at the case's first break. Not part of the stable API.
    #[doc(hidden)]
    pub fn shock_strengths(&self, solution: &RiemannSolution) -> Vec<Option<(&'static str, f64)>> {
        let waves = solution.waves().iter().zip(solution.states().windows(2)).enumerate();
        waves
            .map(|(index, (wave, sides))| {
                let fluid = &self.fluids[self.material_of(solution, index)];
                let strength = || fluid.shock_strength([&sides[0], &sides[1]], wave.speeds[0]);
                (wave.kind == WaveKind::Shock).then(strength).flatten()
            })
            .collect()
    }
}

impl std::fmt::Debug for Columns {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Columns").field(&self.names).finish()
    }
}
