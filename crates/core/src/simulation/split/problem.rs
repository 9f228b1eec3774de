//! What a run on a mesh starts from.

use super::part::Part;
use crate::expression::Expression;
use crate::forcing::Signal;
use crate::math::instruction_set::InstructionSet;
use crate::math::mean::Breaks;
use crate::math::volume::Variation;
use crate::mesh::{Mesh, MeshSide, Point};
use crate::scheme::Scheme;
use crate::simulation::ends::Boundary;
use crate::simulation::input::state_fn;
use std::sync::Arc;

type OfPoint<'a, T> = Box<dyn Fn(Point) -> T + Send + Sync + 'a>;

/// Something that is known of the box between two corners.
type OfBox<'a, T> = Box<dyn Fn(Point, Point) -> T + Send + Sync + 'a>;

/// A piece of initial data.
pub(super) struct Piece<'a> {
    pub region: Option<OfPoint<'a, bool>>,
    pub bounds: Option<OfBox<'a, Option<bool>>>,
    #[allow(clippy::type_complexity)]
    pub state: Box<dyn Fn(Point, &mut [f64]) -> usize + Send + Sync + 'a>,
    pub variation: Option<OfBox<'a, Variation>>,
}

/// A part of one side of a mesh, with its boundary condition.
///
/// ```
/// use wavefan_core::{Boundary, Patch};
///
/// let jet = Patch::varying(|[_, y, _]| Boundary::inflow(move |_| [1.0, 3.0 - y * y, 0.0, 1.0]))
///     .within(|[_, y, _]| y.abs() < 1.0);
/// let plate = Patch::new(Boundary::wall());
/// ```
#[derive(Clone)]
pub struct Patch {
    pub(super) boundary: Arc<dyn Fn(Point) -> Boundary + Send + Sync>,
    #[allow(clippy::type_complexity)]
    pub(super) holds: Option<Arc<dyn Fn(Point, f64) -> bool + Send + Sync>>,
    pub(super) moves: bool,
    pub(super) has_levels: bool,
}

impl Patch {
    /// One condition all along the side.
    ///
    /// Its states and indices are those of the [mesh's variables](crate::Model::variables_in). A
    /// [`flow`](Boundary::flow) is that through the whole patch.
    pub fn new(boundary: Boundary) -> Self {
        Self::varying(move |_| boundary.clone())
    }

    /// The condition for each face, by its centre.
    pub fn varying(boundary: impl Fn(Point) -> Boundary + Send + Sync + 'static) -> Self {
        Self { boundary: Arc::new(boundary), holds: None, moves: false, has_levels: false }
    }

    /// Reads the depth that it holds, or lets in, as the level of the surface. A level below the bed is dry.
    #[must_use]
    pub fn with_levels(self) -> Self {
        Self { has_levels: true, ..self }
    }

    /// Keeps the patch to the faces at whose centres `region` holds.
    #[must_use]
    pub fn within(self, region: impl Fn(Point) -> bool + Send + Sync + 'static) -> Self {
        Self { holds: Some(Arc::new(move |point, _| region(point))), moves: false, ..self }
    }

    /// The same for a `region` that changes with the time.
    #[must_use]
    pub fn within_at(self, region: impl Fn(Point, f64) -> bool + Send + Sync + 'static) -> Self {
        Self { holds: Some(Arc::new(region)), moves: true, ..self }
    }
}

impl std::fmt::Debug for Patch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Patch").finish_non_exhaustive()
    }
}

/// The terms of a source on a mesh, and the functions that their leaves stand for.
#[derive(Default)]
pub struct MeshSource<'a> {
    /// Each with the index of its conserved quantity, and the axis of the force whose work it is, if it is that.
    /// Indices are those of the mesh's variables.
    pub terms: Vec<(usize, Expression, Option<usize>)>,
    /// Whether a term can depend on a quantity that it changes, so that it may be stiff.
    pub feeds_back: bool,
    /// The functions of the position, each with how it varies in a box.
    pub profiles: Vec<(OfPoint<'a, f64>, OfBox<'a, Variation>)>,
    /// The functions of t.
    pub signals: Vec<Signal>,
    /// For an interval of time, the end of its first part in which they have no jump, kink or narrow peak.
    pub breaks: Option<Arc<Breaks<'static>>>,
}

/// A mesh with initial data, solids, a bed, boundaries and a scheme. See [`MeshSimulation`](super::MeshSimulation).
pub struct MeshProblem<'a> {
    pub(super) mesh: Mesh,
    pub(super) pieces: Vec<Piece<'a>>,
    pub(super) solids: Vec<OfPoint<'a, bool>>,
    pub(super) bed: Option<OfPoint<'a, f64>>,
    pub(super) bed_variation: Option<OfBox<'a, Variation>>,
    pub(super) is_cylindrical: bool,
    pub(super) patches: [Vec<Patch>; 6],
    pub(super) source: MeshSource<'a>,
    pub(super) scheme: Scheme,
    pub(super) threads: Option<usize>,
    pub(super) instruction_set: InstructionSet,
    /// `None` for all of the mesh.
    pub(super) part: Option<Part>,
}

impl<'a> MeshProblem<'a> {
    pub(crate) fn dimensions(&self) -> usize {
        self.mesh.axes().len()
    }

    /// A flat problem with outflow on each side and the default scheme.
    pub fn new(mesh: Mesh) -> Self {
        Self {
            mesh,
            pieces: Vec::new(),
            solids: Vec::new(),
            bed: None,
            bed_variation: None,
            is_cylindrical: false,
            patches: Default::default(),
            source: MeshSource::default(),
            scheme: Scheme::default(),
            threads: None,
            instruction_set: InstructionSet::best(),
            part: None,
        }
    }

    /// Adds a piece of initial data that holds in `region`, where no earlier piece does. `state` gives the
    /// [mesh's primitive variables](crate::Model::variables_in).
    ///
    /// The region is known only by its samples, so one that holds no corner or centre of a cell can be missed.
    #[must_use]
    pub fn initial_where<T: AsRef<[f64]> + 'a>(
        self,
        region: impl Fn(Point) -> bool + Send + Sync + 'a,
        state: impl Fn(Point) -> T + Send + Sync + 'a,
    ) -> Self {
        let mut problem = self.initial(state);
        if let Some(piece) = problem.pieces.last_mut() {
            piece.region = Some(Box::new(region));
        }
        problem
    }

    /// Adds the last or only piece of initial data.
    #[must_use]
    pub fn initial<T: AsRef<[f64]> + 'a>(mut self, state: impl Fn(Point) -> T + Send + Sync + 'a) -> Self {
        self.pieces.push(Piece {
            region: None,
            bounds: None,
            state: Box::new(state_fn(state)),
            variation: None,
        });
        self
    }

    /// Tells whether the region of the last piece holds in all of the box between two corners, or in none of it.
    /// `None` stands for neither, or for doubt. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn bounded(mut self, bounds: impl Fn(Point, Point) -> Option<bool> + Send + Sync + 'a) -> Self {
        if let Some(piece) = self.pieces.last_mut() {
            piece.bounds = Some(Box::new(bounds));
        }
        self
    }

    /// Tells how the state of the last piece varies in such a box. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn varying(mut self, variation: impl Fn(Point, Point) -> Variation + Send + Sync + 'a) -> Self {
        if let Some(piece) = self.pieces.last_mut() {
            piece.variation = Some(Box::new(variation));
        }
        self
    }

    /// Makes solid each cell at whose centre `region` holds. Its faces are walls.
    #[must_use]
    pub fn solid(mut self, region: impl Fn(Point) -> bool + Send + Sync + 'a) -> Self {
        self.solids.push(Box::new(region));
        self
    }

    /// Sets the height of the bed. It is not asked for in solid cells.
    #[must_use]
    pub fn bed(self, bed: impl Fn(Point) -> f64 + Send + Sync + 'a) -> Self {
        Self { bed: Some(Box::new(bed)), ..self }
    }

    /// Tells how the bed varies in a box. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn bed_varying(self, variation: impl Fn(Point, Point) -> Variation + Send + Sync + 'a) -> Self {
        Self { bed_variation: Some(Box::new(variation)), ..self }
    }

    /// Makes a plane the section of a flow around an axis: x is the radius, and y runs along the axis.
    #[must_use]
    pub fn cylindrical(self) -> Self {
        Self { is_cylindrical: true, ..self }
    }

    /// Adds a patch to a side. A face takes the first patch that holds there, and is an outflow if none does.
    #[must_use]
    pub fn boundary(mut self, side: MeshSide, patch: Patch) -> Self {
        self.patches[side as usize].push(patch);
        self
    }

    /// Sets one condition on each side that has no patch yet.
    #[must_use]
    pub fn other_boundaries(mut self, boundary: &Boundary) -> Self {
        for patches in
            self.patches[..2 * self.mesh.axes().len()].iter_mut().filter(|patches| patches.is_empty())
        {
            patches.push(Patch::new(boundary.clone()));
        }
        self
    }

    /// Sets the source. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn source(self, source: MeshSource<'a>) -> Self {
        Self { source, ..self }
    }

    /// Shares the run among ranks, of which this one has `part`. Each must make the same calls on the simulation,
    /// and gets the values of its own cells. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn part(self, part: Part) -> Self {
        Self { part: Some(part), ..self }
    }

    /// Sets the scheme.
    #[must_use]
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Sets the most threads to use; by default, every core. Results are the same bit for bit.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets the instructions to run on; by default, the fastest available.
    #[must_use]
    pub fn instruction_set(self, instruction_set: InstructionSet) -> Self {
        Self { instruction_set, ..self }
    }
}
