use super::interface::State;
use super::riemann::{self, RiemannSolution, RiemannWave, distinct_waves};
use crate::expression::{Coefficients, Course, Formulas, Places, Term};
use crate::grp::general::{Expansion, axis_of};
use crate::grp::site::Site;
use crate::grp::smooth::on_axis;
use crate::grp::{Data, MAX_TERMS, Taylor, Workspace};
use crate::math::array::{Each, tabulate};
use crate::math::jet::Series;
use crate::math::linear::largest;
use crate::math::real::resized;
use crate::physics::Physics;
use crate::riemann::pattern::Pattern;
use crate::riemann::{Effort, SolveError};
use crate::scheme::Solver;
use crate::system::System;
use crate::wave::Wave;

/// Smooth data on each side of a jump at x = 0, as Taylor coefficients in x, lowest first.
/// Coefficients that are left out are zero.
///
/// ```
/// use wavefan_core::systems::Burgers;
/// use wavefan_core::{GrpProblem, Model};
///
/// // u = 2 + x on the left runs over the axis: u(0, t) = 2/(1 + t).
/// let problem = GrpProblem::new(&[[2.0, 1.0]], &[[1.0]]).order(3);
/// let solution = Model::new(Burgers::new()).grp(&problem)?;
/// assert_eq!(solution.time_derivatives(), [[2.0], [-2.0], [4.0], [-12.0]]);
/// # Ok::<(), wavefan_core::SolveError>(())
/// ```
#[derive(Clone, Debug)]
pub struct GrpProblem {
    pub(super) sides: [Vec<Vec<f64>>; 2],
    area: Option<Vec<f64>>,
    bed: Option<Vec<f64>>,
    position: f64,
    source: Option<Source>,
    pub(super) order: usize,
    pub(super) solver: Solver,
    /// The Riemann solution, if this is one side of an interface. It overrides the states at the jump.
    /// Solving it anew would leave waves of round-off, and the derivatives behind a wave grow as it weakens.
    pub(super) known: Option<([State; 4], [RiemannWave; 3])>,
    /// Leaves out even the system's own source.
    pub(super) is_unforced: bool,
}

/// A typed source, with its functions of x and of t about the jump.
#[derive(Clone)]
struct Source {
    terms: Vec<Term>,
    drag: Option<usize>,
    places: Vec<Coefficients>,
    courses: Vec<Course>,
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Source").finish_non_exhaustive()
    }
}

impl GrpProblem {
    /// The highest time derivative that can be asked for.
    pub const MAX_ORDER: usize = MAX_TERMS - 1;

    /// A problem of order 2 for the exact solver. Each side has one row for each variable.
    pub fn new(left: &[impl AsRef<[f64]>], right: &[impl AsRef<[f64]>]) -> Self {
        fn rows(side: &[impl AsRef<[f64]>]) -> Vec<Vec<f64>> {
            side.iter().map(|row| row.as_ref().to_vec()).collect()
        }
        Self {
            sides: [rows(left), rows(right)],
            area: None,
            bed: None,
            position: 0.0,
            source: None,
            order: 2,
            solver: Solver::Exact,
            known: None,
            is_unforced: false,
        }
    }

    /// Sets the Taylor coefficients of the duct's area.
    #[must_use]
    pub fn area(self, area: &[f64]) -> Self {
        Self { area: Some(area.to_vec()), ..self }
    }

    /// Sets the Taylor coefficients of the bed's height.
    #[must_use]
    pub fn bed(self, bed: &[f64]) -> Self {
        Self { bed: Some(bed.to_vec()), ..self }
    }

    /// Sets the position that the system's own source sees at the jump.
    #[must_use]
    pub fn position(self, position: f64) -> Self {
        Self { position, ..self }
    }

    /// Adds a source, with the Taylor coefficients of its functions of x and of t. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn source(
        self,
        terms: Vec<Term>,
        drag: Option<usize>,
        places: Vec<Coefficients>,
        times: &[Coefficients],
    ) -> Self {
        let courses = times.iter().map(|&series| Course { series, ..Course::default() }).collect();
        Self { source: Some(Source { terms, drag, places, courses }), ..self }
    }

    /// Sets the highest time derivative wanted.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Sets the solver. [`Solver::Auto`] means the exact one here.
    #[must_use]
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }
}

/// The derivatives at the origin in one region between waves. Row k holds the k-th derivative.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RegionDerivatives {
    /// With respect to x.
    pub space: Vec<Vec<f64>>,
    /// With respect to t.
    pub time: Vec<Vec<f64>>,
}

/// The answer to a [`GrpProblem`].
#[derive(Clone, Debug)]
pub struct GrpSolution {
    pub(super) riemann: RiemannSolution,
    pub(super) time_derivatives: Vec<Vec<f64>>,
    pub(super) regions: Vec<RegionDerivatives>,
    pub(super) accelerations: Vec<[f64; 2]>,
    /// For one side of an interface, the time derivatives along the contact. Empty when the regions are.
    pub(super) along_contact: Vec<Vec<f64>>,
}

impl GrpSolution {
    /// The Riemann problem of the two states at the jump.
    pub fn riemann(&self) -> &RiemannSolution {
        &self.riemann
    }

    /// Row k holds the k-th time derivative of the primitive variables at x = 0, t = 0+.
    pub fn time_derivatives(&self) -> &[Vec<f64>] {
        &self.time_derivatives
    }

    /// The Taylor polynomial of the state on the axis, at `time`.
    pub fn at(&self, time: f64) -> Vec<f64> {
        let value = |v: usize| {
            let rows = self.time_derivatives.iter().enumerate().rev();
            rows.fold(0.0, |sum, (k, row)| sum * time / (k + 1) as f64 + row[v])
        };
        (0..self.time_derivatives[0].len()).map(value).collect()
    }

    /// The derivatives in each of [`RiemannSolution::states`]. Empty for the acoustic solver, and
    /// where there is a vacuum or wave speeds meet.
    pub fn regions(&self) -> &[RegionDerivatives] {
        &self.regions
    }

    /// The acceleration of the left and right edge of each of [`RiemannSolution::waves`]. Empty
    /// when [`Self::regions`] is, and at order 0.
    pub fn accelerations(&self) -> &[[f64; 2]] {
        &self.accelerations
    }
}

/// A side's state at the jump.
pub(super) fn leading(side: &[Vec<f64>]) -> Vec<f64> {
    side.iter().map(|row| row.first().copied().unwrap_or(0.0)).collect()
}

pub(super) fn factorial(k: usize) -> f64 {
    (1..=k).product::<usize>() as f64
}

/// The site of a problem, from the Taylor coefficients of its area and bed.
pub(super) fn site<S: System<N>, const N: usize, const K: usize>(
    system: &S,
    area: Option<&[f64]>,
    bed: Option<&[f64]>,
    position: f64,
) -> Result<Site<'static, Series<f64, K>>, SolveError> {
    let refuse = |message: &str| Err(SolveError::Invalid(message.into()));
    let forces = system.forces(position);
    if area.is_some() && !forces.duct {
        return refuse("this system has no ducts");
    }
    if bed.is_some() && !forces.bed {
        return refuse("this system has no bed");
    }
    if area.is_some_and(|area| !area.first().is_some_and(|&value| value > 0.0)) {
        return refuse("the area must be positive at the jump");
    }
    Ok(Site {
        area_slope: area.map(series).transpose()?.map(|area| area.slope() / area),
        bed_slope: bed.map(series::<K>).transpose()?.map(Series::slope),
        x: forces.source.then(|| Series::linear(position, 1.0)),
        ..Site::PLAIN
    })
}

fn series<const K: usize>(coefficients: &[f64]) -> Result<Series<f64, K>, SolveError> {
    let terms = tabulate(|k| coefficients.get(k).copied().unwrap_or(0.0));
    if !largest(terms).is_finite() {
        return Err(SolveError::Invalid("the data must have finite derivatives at the jump".into()));
    }
    Ok(Series::in_x(terms))
}

pub(super) fn solve<S: System<N>, const N: usize>(
    system: &S,
    problem: &GrpProblem,
) -> Result<GrpSolution, SolveError> {
    let order = problem.order;
    if order > GrpProblem::MAX_ORDER {
        return Err(SolveError::Invalid(format!("the order must be at most {}", GrpProblem::MAX_ORDER)));
    }
    let pattern = match &problem.known {
        Some((states, waves)) if const { N == 3 } => Pattern {
            left: tabulate(|v| states[0][v]),
            waves: std::array::from_fn(|k| {
                Wave::new(waves[k].kind, waves[k].speeds, tabulate(|v| states[k + 1][v]))
            }),
        },
        _ => riemann::solve(system, &leading(&problem.sides[0]), &leading(&problem.sides[1]))?,
    };
    let formulas = problem.source.as_ref().map(|Source { terms, places, courses, .. }| Formulas {
        terms,
        places: Places::Given(places),
        courses,
    });
    let drag = problem.source.as_ref().and_then(|source| Some(Series::in_x(source.places[source.drag?])));
    let site = Site {
        formulas,
        drag,
        ..site(system, problem.area.as_deref(), problem.bed.as_deref(), problem.position)?
    };
    let site = if problem.is_unforced { Site::PLAIN } else { site };
    let mut data = Data { sides: [[[0.0; MAX_TERMS]; N]; 2], site };
    for (side, rows) in problem.sides.iter().enumerate() {
        for v in 0..system.count() {
            data.sides[side][v] = series(&rows[v][..rows[v].len().min(order + 1)])?.coefficients();
            data.sides[side][v][0] = pattern.state(side * N)[v];
        }
        if system.is_vacuum(pattern.state(side * N)) && data.sides[side][S::DENSITY] != [0.0; MAX_TERMS] {
            return Err(SolveError::Invalid(
                "a side that is empty at the jump must be empty near it too".into(),
            ));
        }
    }
    let rows = |series: &Taylor<f64, N, MAX_TERMS>| -> Vec<Vec<f64>> {
        (0..=order)
            .map(|k| series[..system.count()].iter().map(|terms| terms[k] * factorial(k) + 0.0).collect())
            .collect()
    };
    let mut solution = GrpSolution {
        riemann: RiemannSolution::new(system, pattern),
        time_derivatives: Vec::new(),
        regions: Vec::new(),
        accelerations: Vec::new(),
        along_contact: Vec::new(),
    };
    let mut workspace = Workspace::new(Effort::Thorough, order);
    if problem.solver == Solver::Acoustic {
        let state = pattern.sample(system, 0.0, Effort::Thorough);
        let calm = riemann::solve(system, &state, &state)?;
        solution.time_derivatives =
            rows(&axis(system, &data.linearised(&state), &calm, problem, &mut workspace)?);
        return Ok(solution);
    }
    solution.time_derivatives = rows(&axis(system, &data, &pattern, problem, &mut workspace)?);
    let has_vacuum = (0..=N).any(|region| system.is_vacuum(pattern.state(region)));
    if !has_vacuum
        && let Ok(expansion) = Expansion::solve(system, &data, &pattern, order, None, &mut workspace)
    {
        let starts = distinct_waves(system, &pattern);
        for jets in starts.iter().map(|&region| expansion.region(region)) {
            solution.regions.push(RegionDerivatives {
                space: rows(&jets.each(|jet| jet.coefficients())),
                time: rows(&on_axis(jets)),
            });
        }
        let edges = starts.iter().filter(|_| order > 0).filter_map(|&field| expansion.edges(field));
        solution.accelerations = edges.map(|edges| edges.each(|speed| speed[1])).collect();
        if const { N == 3 }
            && problem.known.is_some()
            && let Some([speed, _]) = expansion.edges(1)
        {
            let path = speed.integral();
            solution.along_contact = rows(&expansion.region(1).each(|jet| jet.along(path).coefficients()));
        }
    }
    Ok(solution)
}

/// The series on the axis, from the system's own solver where that reaches the order.
fn axis<S: System<N>, const N: usize>(
    system: &S,
    data: &Data<f64, N, MAX_TERMS>,
    pattern: &Pattern<N>,
    &GrpProblem { order, ref known, .. }: &GrpProblem,
    workspace: &mut Workspace<N>,
) -> Result<Taylor<f64, N, MAX_TERMS>, SolveError> {
    let closed = (order <= 2 && known.is_none())
        .then(|| crate::grp::solve_closed(system, &data.resized::<3>()))
        .flatten();
    let axis = match closed {
        Some(axis) => axis.each(|terms| resized(&terms)),
        None => axis_of(system, data, pattern, order, workspace)?,
    };
    let is_finite = largest(axis.iter().flat_map(|terms| terms[..=order].iter().copied())).is_finite();
    is_finite.then_some(axis).ok_or(SolveError::Degenerate)
}
