//! What stays the same through a run on a mesh, and what changes with its cells.

use super::block::Halo;
use super::entries::Entries;
use super::lines::Lines;
use super::physics::MeshPhysics;
use super::sides::Sides;
use super::source::{LineSource, Means};
use super::space::{Space, across};
use super::strips::{Quiet, Strips};
use crate::line::End;
use crate::math::instruction_set::InstructionSet;
use crate::roles::Roles;
use crate::scheme::Scheme;
use crate::simulation::report::Progress;
use crate::simulation::time_step::Limits;
use crate::vacuum::{Cavity, Vacuum};

pub(super) struct Frame {
    pub physics: Box<dyn MeshPhysics>,
    pub space: Space,
    pub sides: Sides,
    pub axes: Vec<Axis>,
    /// The axes along which anything can happen, in order.
    pub swept: Vec<usize>,
    /// The source's functions of the position.
    pub profiles: Vec<Means>,
    pub scheme: Scheme,
    pub instruction_set: InstructionSet,
    pub strips: Box<dyn Strips>,
    /// What the halo of each side holds, if steps are [corrected](super::correct).
    pub halos: Option<Vec<[Halo; 2]>>,
    pub cavity: Cavity,
}

/// The lines along one axis.
pub(super) struct Axis {
    pub lines: Lines,
    /// The mesh's variable in each of their rows, and the rows that change sign in a mirror.
    pub order: Vec<usize>,
    pub odd: Vec<usize>,
    pub source: Option<LineSource>,
    /// The source's functions that it reads.
    pub functions: Vec<usize>,
    pub roles: Roles,
    /// Whether there is no source, or one that leaves a fluid at rest alone; and whether tables are those of a bed.
    pub spares_rest: bool,
    pub has_bed: bool,
    /// The one kind of end that each side has, if there are no solids.
    pub sides: [Option<End>; 2],
}

impl Axis {
    /// Which cells a step leaves as they are on any of the lines, which are not radial.
    pub(super) fn quiet_in_sheets(&self, vacuum: &Vacuum) -> Quiet {
        if self.sides == [None; 2] { Quiet::Never } else { self.quiet(false, vacuum) }
    }

    /// Which cells a step leaves as they are, on a segment that `is_duct` or not. Over a bed the rule is the same on
    /// level lines, since a sheet is searched for all its lines at once.
    pub(super) fn quiet(&self, is_duct: bool, vacuum: &Vacuum) -> Quiet {
        match () {
            () if !self.spares_rest => Quiet::Never,
            () if self.has_bed => Quiet::Empty(self.roles.density, vacuum.cutoff()),
            () if !is_duct && self.source.is_none() => Quiet::Uniform,
            () => Quiet::Resting(self.roles.velocity),
        }
    }
}

impl Frame {
    /// The index of the density among the mesh's variables.
    pub(super) fn density(&self) -> usize {
        self.axes[0].order[self.physics.roles().density]
    }

    pub(super) fn variables(&self) -> usize {
        self.physics.components().count()
    }

    /// The mean of the source's function with this `index`, in the cell at a `position` of the mesh.
    #[inline]
    pub(super) fn profile(&self, index: usize, position: [usize; 3]) -> f64 {
        match &self.profiles[index][..] {
            [mean] => *mean,
            means => means[self.space.index_at(position)],
        }
    }

    pub(super) fn limits(&self, axis: usize) -> Limits {
        Limits::new(self.scheme.cfl(), self.space.spacing(axis))
    }

    pub(super) fn vacuum(&self, status: &Status) -> Vacuum {
        self.physics.vacuum(status.progress.density, self.space.bed.is_some())
    }
}

/// Everything of a run besides its cell averages. Its entries are those of the rank's box.
#[derive(Clone, Default)]
pub(super) struct Status {
    /// Its ends remember nothing here, and its speed is the greatest of `speeds`.
    pub progress: Progress,
    /// The time that the sweeps along the first axis have reached. The half step that they lack merges with the next.
    pub lagging: f64,
    /// For each axis, as its last sweep left them: the fastest wave, the cells that a strong shock crosses, and
    /// what each end of each line remembers of each variable.
    pub speeds: [f64; 3],
    pub shocks: [Entries; 3],
    pub memories: [Entries; 3],
}

impl Status {
    /// The cells that a strong shock along this axis lies in: those that the other sweeps have marked.
    pub(super) fn marks_across(&self, axis: usize) -> Entries {
        across(axis).map(|other| &self.shocks[other][..]).concat()
    }
}
