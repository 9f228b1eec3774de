//! What the cells of a coarse grid would hold of a finer run.

use crate::case::{Domain, Spec};
use crate::error::Error;
use crate::exact::{Known, mean_of_variables, weighted_nodes};
use crate::stepping::AnySimulation;
use wavefan_core::{FrontKind, Grid, Mesh, Model, Simulation};

/// What the cells of each of the `coarse` domains would hold of a `fine` run, whose cells are a whole number of times
/// as many along each axis.
pub(super) fn truths(spec: &Spec, fine: AnySimulation, coarse: &[Domain]) -> Result<Vec<Known>, Error> {
    match fine {
        AnySimulation::Line(line) => {
            let (values, layers) = (line.values(), Layers::of(&line));
            coarse.iter().map(|domain| layers.coarsened(spec, line.grid(), &values, domain.cells())).collect()
        }
        AnySimulation::Mesh(mut simulation) => {
            let (values, mesh) = (simulation.values()?, *simulation.mesh());
            drop(simulation);
            coarse.iter().map(|domain| on_mesh(spec, &mesh, &values, &domain.shape())).collect()
        }
    }
}

/// A cell of the coarse `shape` holds the mean of its parts that are not solid, and NaN if all are.
fn on_mesh(spec: &Spec, fine: &Mesh, values: &[Vec<f64>], shape: &[usize]) -> Result<Known, Error> {
    let (ratio, cells) = (fine.axes()[0].cells() / shape[0], shape.iter().product());
    // The fine cell at a position that `index` counts out in `counts`, with `stride` fine cells in each step.
    let offset = |mut index: usize, counts: &[usize], stride: usize| {
        let (mut cell, mut pitch) = (0, 1);
        for (count, axis) in counts.iter().zip(fine.axes()) {
            (cell, index, pitch) =
                (cell + index % count * stride * pitch, index / count, pitch * axis.cells());
        }
        cell
    };
    let parts: Vec<usize> =
        (0..ratio.pow(shape.len() as u32)).map(|part| offset(part, &[ratio; 3][..shape.len()], 1)).collect();
    let mut coarse = vec![Vec::with_capacity(cells); values.len()];
    for first in (0..cells).map(|cell| offset(cell, shape, ratio)) {
        let open = parts.iter().map(|part| first + part).filter(|&cell| !values[0][cell].is_nan());
        let volume = |cell: usize| fine.centre(cell)[0].powi(spec.system.radial_power);
        let states: Vec<(f64, Vec<f64>)> =
            open.map(|cell| (volume(cell), values.iter().map(|row| row[cell]).collect())).collect();
        let state =
            if states.is_empty() { vec![f64::NAN; values.len()] } else { mean(&spec.system.model, &states)? };
        coarse.iter_mut().zip(state).for_each(|(row, value)| row.push(value));
    }
    Ok(coarse.into_iter().map(Some).collect())
}

/// The state with the mean conserved quantities of `states` on a mesh, each given as (volume, variables).
fn mean(model: &Model, states: &[(f64, Vec<f64>)]) -> Result<Vec<f64>, Error> {
    let velocity = 1..2 + states[0].1.len() - model.variables().len();
    let masses: Vec<(f64, Vec<f64>)> = match velocity.len() {
        1 => return Ok(mean_of_variables(states)),
        _ => states
            .iter()
            .map(|(volume, state)| (volume * state[0], state[velocity.clone()].to_vec()))
            .collect(),
    };
    let is_empty = masses.iter().all(|part| part.0 == 0.0);
    let drift = if is_empty { vec![0.0; velocity.len()] } else { mean_of_variables(&masses) };
    // Motion about the mean counts only by its energy, which two halves with opposite speeds have on a line.
    let halves = states.iter().flat_map(|(volume, state)| {
        let speed = state[velocity.clone()]
            .iter()
            .zip(&drift)
            .fold(0.0, |size: f64, (own, mean)| size.hypot(own - mean));
        [speed, -speed].map(|speed| (*volume, [&[state[0], speed], &state[velocity.end..]].concat()))
    });
    let halves: Vec<(f64, Vec<f64>)> = halves.collect();
    let mut state =
        model.mean(&halves.iter().map(|(volume, state)| (*volume, &state[..])).collect::<Vec<_>>())?;
    state.splice(1..2, drift);
    Ok(state)
}

/// What `count` cells would hold of the `values` of one material on the `fine` grid.
#[cfg(feature = "cli")]
pub(crate) fn coarsened(spec: &Spec, fine: &Grid, values: &[Vec<f64>], count: usize) -> Result<Known, Error> {
    Layers::default().coarsened(spec, fine, values, count)
}

/// The parts into which interfaces and pistons divide a run.
#[derive(Default)]
struct Layers {
    /// Where these are, from left to right.
    walls: Vec<f64>,
    /// That of each cell; may be empty if there is one material.
    materials: Vec<usize>,
}

impl Layers {
    fn of(simulation: &Simulation) -> Self {
        let fronts = simulation.fronts().into_iter();
        let walls = fronts.filter(|front| matches!(front.kind, FrontKind::Interface | FrontKind::Piston));
        Self { walls: walls.map(|front| front.x).collect(), materials: simulation.cell_materials() }
    }

    /// What `count` cells would hold of the `values` on the `fine` grid: the mean conserved quantities within a
    /// layer, and the mean variables over several.
    fn coarsened(&self, spec: &Spec, fine: &Grid, values: &[Vec<f64>], count: usize) -> Result<Known, Error> {
        let (ratio, mut coarse) = (fine.cells() / count, vec![Vec::new(); values.len()]);
        let walls_before = |face: usize| self.walls.partition_point(|&wall| wall < fine.face(face));
        let volume = |cell: usize| -> f64 {
            weighted_nodes(spec, fine.face(cell), fine.face(cell + 1)).iter().map(|node| node.1).sum()
        };
        let state = |cell: usize| values.iter().map(|row| row[cell]).collect::<Vec<f64>>();
        let mean = |cells: &[usize]| {
            let states: Vec<(f64, Vec<f64>)> =
                cells.iter().map(|&cell| (volume(cell), state(cell))).collect();
            // A fine cell that a wall cuts is a mixture already.
            if walls_before(cells[0]) != walls_before(cells[0] + 1) {
                return Ok(states[0].clone());
            }
            let weighted: Vec<(f64, &[f64])> =
                states.iter().map(|(size, state)| (*size, &state[..])).collect();
            let model = &spec.system.materials[self.materials.get(cells[0]).copied().unwrap_or(0)].model;
            Ok::<_, Error>((states.iter().map(|state| state.0).sum(), model.mean(&weighted)?))
        };
        for first in (0..count).map(|cell| cell * ratio) {
            let cells: Vec<usize> = (first..first + ratio).collect();
            let layers = cells.chunk_by(|&left, &right| walls_before(left) == walls_before(right + 1));
            let state = match &layers.map(mean).collect::<Result<Vec<_>, _>>()?[..] {
                [(_, whole)] => whole.clone(),
                parts => mean_of_variables(parts),
            };
            coarse.iter_mut().zip(state).for_each(|(row, value)| row.push(value));
        }
        Ok(coarse.into_iter().map(Some).collect())
    }
}
