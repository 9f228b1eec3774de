//! A case laid on a mesh: the problem that the engine gets, and the faults that it reports.

mod check;
mod exact;

use super::document::Place;
use super::field::Field;
use super::grid::Domain;
use super::initial::{Piece, state_at_point};
use super::region::Region;
use super::spec::Spec;
use super::system::SystemSpec;
use crate::error::Error;
use crate::job::Job;
use crate::memory;
use std::convert::Infallible;
use wavefan_core::internal::{Part, Variation};
use wavefan_core::{
    Input, InstructionSet, Mesh, MeshProblem, MeshSimulation, Point, Problem, Scheme, SetupError,
};

/// A mesh, and the part of it that this process has.
#[derive(Clone)]
pub(crate) struct Portion {
    pub mesh: Mesh,
    pub part: Part,
    /// How many ranks share the memory of this machine.
    pub on_machine: usize,
}

/// The fields of a case, with their rasters on the cells of one portion.
struct Layout<'a> {
    spec: &'a Spec,
    mesh: Mesh,
    portion: &'a Portion,
    bed: Option<Field>,
    /// Whether cells in which the bed has no data are solid.
    has_gaps: bool,
    pieces: Vec<Piece>,
    /// The source's functions of the position.
    profiles: Vec<Field>,
}

impl Spec {
    /// All of `mesh`.
    pub(crate) fn whole(&self, mesh: Mesh) -> Portion {
        self.portion(mesh, &Job::default())
    }

    /// What one rank of a `job` has of it.
    pub(crate) fn portion(&self, mesh: Mesh, job: &Job) -> Portion {
        let SystemSpec { bed, source, model, radial_power, .. } = &self.system;
        let mut problem = MeshProblem::new(mesh).source(source.on_mesh(&source.functions[0]));
        problem = if bed.is_some() { problem.bed(|_| 0.0) } else { problem };
        problem = if *radial_power > 0 { problem.cylindrical() } else { problem };
        Portion { mesh, part: model.part_of(&problem, &job.ranks), on_machine: job.on_machine() }
    }

    /// The most bytes that a simulation of a `portion` holds, with one frame.
    pub(crate) fn mesh_bytes(&self, portion: &Portion) -> u64 {
        let Ok(layout) = Layout::new(self, portion, |field| Ok::<_, Infallible>(field.clone()));
        // A frame has the extra columns too, and a result a copy of the bed.
        let part = &portion.part;
        let rows = self.rasters + self.columns.extra_names().len() + usize::from(self.system.bed.is_some());
        let beside = (8 * rows as u64).saturating_mul(part.cells() as u64);
        layout.problem().scheme(self.scheme).bytes(part, self.system.variables.len()).saturating_add(beside)
    }

    /// Refuses a `portion` that no process may have.
    pub(crate) fn check_size(&self, portion: &Portion) -> Result<(), Error> {
        if portion.part.most_cells() > Mesh::MAX_CELLS {
            return Err(self.grid_place().error(Domain::Mesh(portion.mesh).excess()));
        }
        Ok(())
    }

    /// Fails unless there is memory for a simulation of a `portion` and `more` bytes beside it.
    pub(crate) fn require_mesh_memory(
        &self,
        portion: &Portion,
        more: u64,
        threads: Option<usize>,
    ) -> Result<(), Error> {
        self.check_size(portion)?;
        let (domain, ranks) = (Domain::Mesh(portion.mesh), portion.part.ranks());
        let threads = Some(Problem::threads_for(portion.part.cells(), threads))
            .filter(|&threads| threads > 1)
            .unwrap_or(0);
        let what = format!("{}a run on {domain} cells", if ranks.is_alone() { "" } else { "each rank of " });
        let bytes = self.mesh_bytes(portion).saturating_add(more);
        Error::agreed(
            ranks,
            memory::require_on_machine(bytes, [threads.min(1024), portion.on_machine], &what),
        )
    }

    fn lay<'a>(&'a self, portion: &'a Portion) -> Result<Layout<'a>, Error> {
        let bytes = (8 * self.rasters as u64).saturating_mul(portion.part.known_cells() as u64);
        let room = memory::require(bytes, "a raster on the grid");
        Error::agreed(
            portion.part.ranks(),
            room.and_then(|()| Layout::new(self, portion, |field| field.laid_on(portion))),
        )
    }

    /// Looks for faults in a `portion` without starting a run.
    #[cfg(feature = "cli")]
    pub(crate) fn check_mesh(&self, portion: &Portion) -> Result<(), Error> {
        self.lay(portion)?.check()
    }

    /// Checks the data, and starts a run of them in a `portion` with `scheme`.
    pub(crate) fn simulate_mesh(
        &self,
        portion: &Portion,
        scheme: Scheme,
        threads: Option<usize>,
        simd: Option<InstructionSet>,
    ) -> Result<MeshSimulation, Error> {
        self.require_mesh_memory(portion, 0, threads)?;
        let layout = self.lay(portion)?;
        layout.check()?;
        let mut problem = layout.problem().scheme(scheme);
        for patch in &self.patches {
            problem = problem.boundary(patch.side, patch.build(layout.bed.clone()));
        }
        problem = threads.into_iter().fold(problem, MeshProblem::threads);
        problem = simd.into_iter().fold(problem, MeshProblem::instruction_set);
        let simulation = self.system.model.simulate_mesh(&problem).map_err(|error| self.locate(&error))?;
        let (asked, used) = (scheme.cfl(), simulation.scheme().cfl());
        if self.gives_cfl && asked == self.scheme.cfl() && used < asked {
            let name = scheme.method().name();
            self.warnings.tell(format!(
                "the CFL number is {used}, not {asked}: {name} is unstable above that on this grid"
            ));
        }
        Ok(simulation)
    }

    /// Where the input of a mesh's `error` is written.
    pub(super) fn place_on_mesh(&self, error: &SetupError) -> Option<&Place> {
        match error.input {
            Input::Patch(side, index) => {
                let boundary = &self.patches.iter().filter(|patch| patch.side == side).nth(index)?.boundary;
                let value = error.variable.and_then(|variable| boundary.values.get(variable));
                Some(value.map_or(&boundary.place, |value| &value.place))
            }
            _ => self
                .solids
                .last()
                .map(|solid| &solid.0)
                .or(self.system.bed.as_ref())
                .map(|field| &field.place),
        }
    }
}

impl<'a> Layout<'a> {
    /// `lay` puts a field on the mesh.
    fn new<E>(
        spec: &'a Spec,
        portion: &'a Portion,
        lay: impl Fn(&Field) -> Result<Field, E>,
    ) -> Result<Self, E> {
        let all = |fields: &[Field]| fields.iter().map(&lay).collect::<Result<_, E>>();
        let piece = |piece: &Piece| Ok(Piece { fields: all(&piece.fields)?, ..piece.clone() });
        Ok(Self {
            spec,
            mesh: portion.mesh,
            portion,
            bed: spec.system.bed.as_ref().map(&lay).transpose()?,
            has_gaps: spec.system.bed.as_ref().is_some_and(Field::has_cells),
            pieces: spec.pieces.iter().map(piece).collect::<Result<_, E>>()?,
            profiles: all(&spec.system.source.functions[0])?,
        })
    }

    fn is_gap(&self, centre: Point) -> bool {
        self.has_gaps && self.bed.as_ref().is_some_and(|bed| bed.at_point(centre, 0.0).is_nan())
    }

    /// Whether the cell with this centre is solid.
    fn is_solid(&self, centre: Point) -> bool {
        self.is_gap(centre) || self.spec.solids.iter().any(|solid| solid.holds(centre, 0.0))
    }

    /// An empty problem with the solids.
    fn plain_space(&self) -> MeshProblem<'_> {
        let (problem, has_solids) = (
            MeshProblem::new(self.mesh).part(self.portion.part.clone()),
            self.has_gaps || !self.spec.solids.is_empty(),
        );
        if has_solids { problem.solid(|centre| self.is_solid(centre)) } else { problem }
    }

    /// The same around any axis.
    fn space(&self) -> MeshProblem<'_> {
        if self.spec.system.radial_power > 0 { self.plain_space().cylindrical() } else { self.plain_space() }
    }

    /// All but the boundaries and the scheme.
    fn problem(&self) -> MeshProblem<'_> {
        let mut problem = self.space().source(self.spec.system.source.on_mesh(&self.profiles));
        if let Some(bed) = &self.bed {
            problem = problem.bed(|point| bed.at_point(point, 0.0));
            if !bed.is_opaque() {
                problem = problem.bed_varying(|low, high| bed.variation(low, high));
            }
        }
        self.pieces
            .iter()
            .fold(problem, |problem, piece| with_state(problem, piece.region.as_ref(), &piece.fields))
    }
}

/// Adds a piece of initial data, with all that its formulas tell of it.
fn with_state<'p>(
    problem: MeshProblem<'p>,
    region: Option<&'p Region>,
    fields: &'p [Field],
) -> MeshProblem<'p> {
    let state = |point| state_at_point(fields, point);
    let problem = match region {
        Some(region) if region.0.is_opaque() => {
            problem.initial_where(|point| region.holds(point, 0.0), state)
        }
        Some(region) => problem
            .initial_where(|point| region.holds(point, 0.0), state)
            .bounded(|low, high| region.0.holds_in(low, high)),
        None => problem.initial(state),
    };
    if fields.iter().any(Field::is_opaque) {
        return problem;
    }
    problem.varying(|low, high| {
        let worse = |worst: Variation, field: &Field| match worst {
            Variation::Broken => worst,
            _ => worst.max(field.variation(low, high)),
        };
        fields.iter().fold(Variation::Constant, worse)
    })
}
