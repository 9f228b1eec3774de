//! The boundary condition at each face of a mesh's sides.

use super::block::{Block, Halo};
use super::physics::MeshPhysics;
use super::problem::{MeshProblem, Patch};
use super::shapes::height_at_end;
use super::space::{Space, Span};
use crate::line::End;
use crate::math::exact_sum::ExactSum;
use crate::mesh::MeshSide;
use crate::ranks::Wire;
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
    /// Over all ranks.
    census: Census,
}

/// The ends that a face can have.
const KINDS: [End; 4] =
    [End::Periodic, End::Wall, End::Open { is_passive: true }, End::Open { is_passive: false }];

/// What the faces of a side that are not solid have at some time.
#[derive(Clone, Copy, Default)]
struct Census {
    /// Whether any has each of the [`KINDS`], whether any is given values, and whether any is given a flow.
    kinds: [bool; 4],
    is_imposed: bool,
    has_flow: bool,
    /// The first patch that is periodic.
    periodic: Option<usize>,
}

impl Census {
    fn of(patch: usize, boundary: &Boundary) -> Self {
        let (kinds, periodic) =
            (KINDS.map(|kind| kind == boundary.end()), (boundary.end() == End::Periodic).then_some(patch));
        Self { kinds, is_imposed: boundary.is_imposed(), has_flow: boundary.is_flow(), periodic }
    }

    fn merge(&mut self, other: Self) {
        self.kinds.iter_mut().zip(other.kinds).for_each(|(own, other)| *own |= other);
        (self.is_imposed, self.has_flow) =
            (self.is_imposed || other.is_imposed, self.has_flow || other.has_flow);
        self.periodic = self.periodic.or(other.periodic);
    }
}

impl Wire for Census {
    fn put(&self, out: &mut Vec<u8>) {
        (self.kinds, self.is_imposed, self.has_flow, self.periodic).put(out);
    }

    fn take(input: &mut &[u8]) -> Self {
        let (kinds, is_imposed, has_flow, periodic) = Wire::take(input);
        Self { kinds, is_imposed, has_flow, periodic }
    }
}

impl Faces {
    /// Those of the rank's lines, if their spans reach the side.
    fn new(
        side: MeshSide,
        patches: &[Patch],
        space: &Space,
        physics: &dyn MeshPhysics,
    ) -> Result<Self, SetupError> {
        let (axis, end) = (side.axis(), side as usize % 2);
        let (components, mut faces) =
            (physics.components(), Self { patches: patches.into(), ..Self::default() });
        let (order, is_near) =
            (components.along(axis), Span::new(space, axis, &space.part.own[axis], false).at_sides[end]);
        let is_axis = space.is_radial(axis) && end == 0 && space.mesh.axes()[0].face(0) == 0.0;
        for line in (0..space.lines(axis)).filter(|_| is_near) {
            let (position, point) = space.end_of((axis, end), line);
            faces.starts.push(faces.choices.len());
            if space.is_solid(space.index_at(position)) {
                continue;
            }
            let (mut is_settled, mut is_covered) = (false, false);
            for (index, patch) in patches.iter().enumerate() {
                let (input, holds) =
                    (Input::Patch(side, index), patch.holds.as_ref().is_none_or(|holds| holds(point, 0.0)));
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
                        return Err(SetupError::new(input, "this side is the axis, so it must be a wall"));
                    }
                    boundary = Boundary::wall();
                }
                if boundary.end() == End::Periodic && patch.holds.is_some() {
                    return Err(SetupError::new(input, "a side is periodic as a whole, or not at all"));
                }
                if holds && !is_settled {
                    physics
                        .check(axis, &boundary, input)
                        .map_err(|error| error.on_mesh(&order, &space.mesh.place(point)))?;
                }
                faces.census.merge(Census::of(index, &boundary));
                faces.choices.push((index, boundary));
                (is_settled, is_covered) = (is_settled || holds, !patch.moves);
                if is_covered {
                    break;
                }
            }
            if is_axis {
                faces.choices.push((patches.len(), Boundary::wall()));
            }
            if !is_covered {
                faces
                    .census
                    .merge(Census::of(0, &if is_axis { Boundary::wall() } else { Boundary::outflow() }));
            }
        }
        faces.starts.push(faces.choices.len());
        Ok(faces)
    }
}

impl Sides {
    pub(super) fn new(
        problem: &MeshProblem,
        space: &Space,
        physics: &dyn MeshPhysics,
    ) -> Result<Self, SetupError> {
        let mut sides = Vec::new();
        for (&side, patches) in MeshSide::ALL.iter().zip(&problem.patches).take(2 * space.dimensions()) {
            let mut faces = SetupError::agreed(space.ranks(), Faces::new(side, patches, space, physics))?;
            faces.census = space.ranks().merged(faces.census, Census::merge);
            sides.push(faces);
        }
        let sides = Self { sides, outflow: Boundary::outflow() };
        for (&side, faces) in MeshSide::ALL.iter().zip(&sides.sides) {
            if let Some(index) = faces.census.periodic
                && !(0..2).all(|end| sides.is_all((side.axis(), end), |kind| kind == End::Periodic))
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
    pub(super) fn is_all(&self, place: Place, kind: impl Fn(End) -> bool) -> bool {
        KINDS.into_iter().zip(self.faces(place).census.kinds).all(|(own, is_there)| !is_there || kind(own))
    }

    pub(super) fn is_periodic(&self, axis: usize) -> bool {
        self.sides.iter().skip(2 * axis).take(2).any(|faces| faces.census.periodic.is_some())
    }

    pub(super) fn has_imposed_values(&self) -> bool {
        self.sides.iter().any(|faces| faces.census.is_imposed)
    }

    pub(super) fn halo(&self, place: Place) -> Halo {
        match self.is_periodic(place.0) {
            true => Halo::Periodic,
            false if self.is_all(place, |kind| kind == End::Wall) => Halo::Mirror,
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
        let Faces { patches, choices, starts, .. } = self.faces(place);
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
        if !faces.census.has_flow {
            return Vec::new();
        }
        let (mut shares, mut patches) =
            (vec![0.0; faces.starts.len() - 1], vec![Vec::new(); faces.patches.len()]);
        for line in 0..shares.len() {
            let ((patch, boundary), position) =
                (self.condition(space, place, line, time), space.end_of(place, line).0);
            if boundary.is_flow() {
                // Only the rank that has a face adds it to the sums.
                let own =
                    space.part.local(position).map(|own| cells.variable(depth)[cells.layout.index(own)]);
                patches[patch].push((
                    line,
                    own,
                    space.bed.as_ref().map_or(0.0, |bed| bed[space.index_at(position)]),
                ));
            }
        }
        let lowest =
            patches.iter().map(|lines| lines.iter().map(|own| -own.2).fold(f64::NEG_INFINITY, f64::max));
        let lowest = space.ranks().maxima(lowest.collect());
        // For each patch, the sums over all ranks of two terms of its faces, from their lines, depths and heights.
        let sums = |terms: &dyn Fn(usize, usize, [f64; 2]) -> [f64; 2]| {
            let mut sums = vec![[ExactSum::ZERO; 2]; patches.len()];
            for (patch, lines) in patches.iter().enumerate() {
                for (line, depth, bed) in lines.iter().filter_map(|own| Some((own.0, own.1?, own.2))) {
                    let own = terms(patch, line, [depth, bed + lowest[patch]]);
                    sums[patch].iter_mut().zip(own).for_each(|(sum, term)| sum.add(term));
                }
            }
            let sums = space.ranks().merged(sums, |own, other| {
                own.as_flattened_mut()
                    .iter_mut()
                    .zip(other.as_flattened())
                    .for_each(|(own, other)| own.merge(other));
            });
            sums.iter().map(|pair| pair.each_ref().map(ExactSum::value)).collect::<Vec<_>>()
        };
        let moments = sums(&|_, _, [depth, height]| [depth * (depth + height), depth]);
        let weight = |patch: usize, height: f64| match moments[patch][0] / moments[patch][1] {
            _ if height == 0.0 => 1.0,
            level if height < level => (1.0 - height / level).powf(CONVEYANCE),
            _ => 0.0,
        };
        let totals =
            sums(&|patch, line, [_, height]| [weight(patch, height) * space.section(place.0, line), 0.0]);
        for (patch, lines) in patches.iter().enumerate() {
            lines
                .iter()
                .for_each(|own| shares[own.0] = weight(patch, own.2 + lowest[patch]) / totals[patch][0]);
        }
        shares
    }
}
