//! The boundary condition at each face of a mesh's sides.

use super::block::{Block, Halo};
use super::physics::MeshPhysics;
use super::problem::{MeshProblem, Patch};
use super::shapes::height_at_end;
use super::space::Space;
use crate::line::End;
use crate::mesh::MeshSide;
use crate::simulation::ends::Boundary;
use crate::simulation::input::{Input, SetupError};

/// A river's flow is shared out by this power of the depth, as by Manning's law.
const CONVEYANCE: f64 = 5.0 / 3.0;

/// A side, as its axis and its lower (0) or upper (1) end.
pub(super) type Place = (usize, usize);

pub(super) struct Sides {
    sides: Vec<Faces>,
    outflow: Boundary,
}

#[derive(Default)]
struct Faces {
    patches: Vec<Patch>,
    /// Each patch that may hold at a face, with its condition for the line there. Those of a line start at its index in `starts`.
    choices: Vec<(usize, Boundary)>,
    starts: Vec<usize>,
}

impl Sides {
    pub(super) fn new(
        problem: &MeshProblem,
        space: &Space,
        physics: &dyn MeshPhysics,
    ) -> Result<Self, SetupError> {
        let mut sides = Vec::new();
        for (&side, patches) in MeshSide::ALL.iter().zip(&problem.patches).take(2 * space.dimensions()) {
            let (axis, end) = (side.axis(), side as usize % 2);
            let (components, mut faces) =
                (physics.components(), Faces { patches: patches.clone(), ..Faces::default() });
            let order = components.along(axis);
            let is_axis = space.is_radial(axis) && end == 0 && space.mesh.axes()[0].face(0) == 0.0;
            for line in 0..space.lines(axis) {
                let ((cell, point), start) = (space.end_of((axis, end), line), faces.choices.len());
                faces.starts.push(start);
                let mut is_settled = false;
                for (index, patch) in patches.iter().enumerate().filter(|_| !space.is_solid(cell)) {
                    let (input, holds) = (
                        Input::Patch(side, index),
                        patch.holds.as_ref().is_none_or(|holds| holds(point, 0.0)),
                    );
                    if !(holds || patch.moves) {
                        continue;
                    }
                    let mut boundary = (patch.boundary)(point).along(&order, components.own);
                    if patch.has_levels {
                        boundary =
                            boundary.above(physics.roles().density, height_at_end(space, (axis, end), line));
                    }
                    if is_axis {
                        if !matches!(boundary.end(), End::Wall | End::Open { is_passive: true }) {
                            return Err(SetupError::new(
                                input,
                                "this side is the axis, so it must be a wall",
                            ));
                        }
                        boundary = Boundary::wall();
                    }
                    if boundary.end() == End::Periodic && patch.holds.is_some() {
                        return Err(SetupError::new(input, "a side is periodic as a whole, or not at all"));
                    }
                    if holds && !is_settled {
                        physics
                            .check(&boundary, input)
                            .map_err(|error| error.on_mesh(&order, &space.mesh.place(point)))?;
                    }
                    faces.choices.push((index, boundary));
                    is_settled |= holds;
                    if !patch.moves {
                        break;
                    }
                }
                if is_axis && !space.is_solid(cell) {
                    faces.choices.push((patches.len(), Boundary::wall()));
                }
            }
            faces.starts.push(faces.choices.len());
            sides.push(faces);
        }
        let sides = Self { sides, outflow: Boundary::outflow() };
        for &side in &MeshSide::ALL[..2 * space.dimensions()] {
            let place = (side.axis(), side as usize % 2);
            let periodic = sides.faces(place).choices.iter().find(|choice| choice.1.end() == End::Periodic);
            if let Some(&(index, _)) = periodic
                && !(0..2).all(|end| sides.is_all(space, (place.0, end), |kind| kind == End::Periodic))
            {
                let message = "if one side is periodic, all of it and of the opposite one must be too";
                return Err(SetupError::new(Input::Patch(side, index), message));
            }
        }
        Ok(sides)
    }

    fn faces(&self, (axis, end): Place) -> &Faces {
        &self.sides[2 * axis + end]
    }

    /// Whether each face of a side that is not solid always has an end of this `kind`.
    pub(super) fn is_all(&self, space: &Space, place: Place, kind: impl Fn(End) -> bool) -> bool {
        let Faces { patches, choices, starts } = self.faces(place);
        starts.windows(2).enumerate().all(|(line, own)| {
            let own = &choices[own[0]..own[1]];
            let is_covered =
                own.last().is_some_and(|last| patches.get(last.0).is_none_or(|patch| !patch.moves));
            own.iter().all(|choice| kind(choice.1.end()))
                && (is_covered || kind(self.outflow.end()) || space.is_solid(space.end_of(place, line).0))
        })
    }

    pub(super) fn is_periodic(&self, axis: usize) -> bool {
        (0..2).any(|end| {
            self.faces((axis, end)).choices.first().is_some_and(|first| first.1.end() == End::Periodic)
        })
    }

    pub(super) fn has_imposed_values(&self) -> bool {
        self.sides.iter().flat_map(|faces| &faces.choices).any(|choice| choice.1.is_imposed())
    }

    pub(super) fn halo(&self, space: &Space, place: Place) -> Halo {
        match self.is_periodic(place.0) {
            true => Halo::Periodic,
            false if self.is_all(space, place, |kind| kind == End::Wall) => Halo::Mirror,
            false => Halo::Unknown,
        }
    }

    /// The patch that holds at the end of a line at a `time`, and its condition.
    pub(super) fn condition(
        &self,
        space: &Space,
        place: Place,
        line: usize,
        time: f64,
    ) -> (usize, &Boundary) {
        let Faces { patches, choices, starts } = self.faces(place);
        let holds = |choice: &&(usize, Boundary)| match patches.get(choice.0) {
            Some(Patch { holds: Some(holds), moves: true, .. }) => holds(space.end_of(place, line).1, time),
            _ => true,
        };
        let found = choices[starts[line]..starts[line + 1]].iter().find(holds);
        found.map_or((patches.len(), &self.outflow), |choice| (choice.0, &choice.1))
    }

    /// For each line, the share of its patch's flow that it has in each unit of its section. Empty without a flow.
    ///
    /// Water over a bed is shared out as if it stood at one level, its mean one. Into a dry channel, it takes the lowest cells.
    pub(super) fn shares(
        &self,
        space: &Space,
        place: Place,
        time: f64,
        (cells, depth): (&Block, usize),
    ) -> Vec<f64> {
        let faces = self.faces(place);
        if !faces.choices.iter().any(|choice| choice.1.is_flow()) {
            return Vec::new();
        }
        let (mut shares, mut patches) =
            (vec![0.0; space.lines(place.0)], vec![Vec::new(); faces.patches.len()]);
        for line in 0..shares.len() {
            let ((patch, boundary), cell) =
                (self.condition(space, place, line, time), space.end_of(place, line).0);
            if boundary.is_flow() {
                let own = cells.variable(depth)[cells.layout.index(space.mesh.position(cell))];
                patches[patch].push((line, own, space.bed.as_ref().map_or(0.0, |bed| bed[cell])));
            }
        }
        for lines in patches {
            let lowest = lines.iter().map(|own| own.2).fold(f64::INFINITY, f64::min);
            let moment = |power: &dyn Fn(f64, f64) -> f64| {
                lines.iter().map(|own| power(own.1, own.2 - lowest)).sum::<f64>()
            };
            let level = moment(&|depth, height| depth * (depth + height)) / moment(&|depth, _| depth);
            let weight = |height: f64| match height - lowest {
                0.0 => 1.0,
                rise if rise < level => (1.0 - rise / level).powf(CONVEYANCE),
                _ => 0.0,
            };
            let total: f64 = lines.iter().map(|own| weight(own.2) * space.section(place.0, own.0)).sum();
            lines.iter().for_each(|own| shares[own.0] = weight(own.2) / total);
        }
        shares
    }
}
