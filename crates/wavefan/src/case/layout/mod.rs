//! A case laid on a mesh: the problem that the engine gets, and the faults that it reports.

mod check;
mod exact;

use super::document::Place;
use super::field::Field;
use super::grid::Domain;
use super::initial::{Piece, state_at_point};
use super::region::Region;
use super::spec::Spec;
use crate::error::Error;
use crate::memory;
use wavefan_core::internal::Variation;
use wavefan_core::{
    Input, InstructionSet, Mesh, MeshProblem, MeshSimulation, Point, Problem, Scheme, SetupError,
};

/// The fields of a case, with their rasters on the cells of one mesh.
struct Layout<'a> {
    spec: &'a Spec,
    mesh: Mesh,
    bed: Option<Field>,
    /// Whether cells in which the bed has no data are solid.
    has_gaps: bool,
    pieces: Vec<Piece>,
    /// The source's functions of the position.
    profiles: Vec<Field>,
}

impl Spec {
    /// The most bytes that a simulation on `mesh` holds, with one frame.
    pub(crate) fn mesh_bytes(&self, mesh: &Mesh) -> u64 {
        let layout = Layout::new(self, *mesh, Field::clone);
        // A frame has the extra columns too, and a result a copy of the bed.
        let rows = self.rasters + self.columns.extra_names().len() + usize::from(self.system.bed.is_some());
        let beside = (8 * rows as u64).saturating_mul(mesh.cells() as u64);
        layout.problem().scheme(self.scheme).bytes(self.system.variables.len()).saturating_add(beside)
    }

    /// Fails unless there is memory for a simulation on `mesh` and `more` bytes beside it.
    pub(crate) fn require_mesh_memory(
        &self,
        mesh: &Mesh,
        more: u64,
        threads: Option<usize>,
    ) -> Result<(), Error> {
        let domain = Domain::Mesh(*mesh);
        if !domain.is_within_limits() {
            return Err(Error::input(format!(
                "a grid has from 1 to {} cells, not {domain}",
                Mesh::MAX_CELLS
            )));
        }
        let threads =
            Some(Problem::threads_for(mesh.cells(), threads)).filter(|&threads| threads > 1).unwrap_or(0);
        let bytes = self.mesh_bytes(mesh).saturating_add(more);
        memory::require_with_threads(bytes, threads.min(1024), &format!("a run on {domain} cells"))
    }

    fn lay(&self, mesh: Mesh) -> Result<Layout<'_>, Error> {
        memory::require(
            (8 * self.rasters as u64).saturating_mul(mesh.cells() as u64),
            "a raster on the grid",
        )?;
        Ok(Layout::new(self, mesh, |field| field.laid_on(&mesh)))
    }

    /// Looks for faults on `mesh` without starting a run.
    #[cfg(feature = "cli")]
    pub(crate) fn check_mesh(&self, mesh: Mesh) -> Result<(), Error> {
        self.lay(mesh)?.check()
    }

    /// Checks the data, and starts a run of them on `mesh` with `scheme`.
    pub(crate) fn simulate_mesh(
        &self,
        mesh: Mesh,
        scheme: Scheme,
        threads: Option<usize>,
        simd: Option<InstructionSet>,
    ) -> Result<MeshSimulation, Error> {
        self.require_mesh_memory(&mesh, 0, threads)?;
        let layout = self.lay(mesh)?;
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
    fn new(spec: &'a Spec, mesh: Mesh, lay: impl Fn(&Field) -> Field) -> Self {
        let piece =
            |piece: &Piece| Piece { fields: piece.fields.iter().map(&lay).collect(), ..piece.clone() };
        Self {
            spec,
            mesh,
            bed: spec.system.bed.as_ref().map(&lay),
            has_gaps: spec.system.bed.as_ref().is_some_and(Field::has_cells),
            pieces: spec.pieces.iter().map(piece).collect(),
            profiles: spec.system.source.functions[0].iter().map(&lay).collect(),
        }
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
        let (problem, has_solids) =
            (MeshProblem::new(self.mesh), self.has_gaps || !self.spec.solids.is_empty());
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
