use super::grp::{factorial, site};
use super::states::States;
use crate::grp::site::Site;
use crate::grp::{self, Data, Workspace, general};
use crate::math::array::tabulate;
use crate::math::instruction_set::{InstructionSet, LaneJob};
use crate::math::jet::Series;
use crate::math::lanes::{Indices, Lanes, MAX_LANES, Scattered};
use crate::math::real::{Real, column};
use crate::physics::Physics;
use crate::physics::vectorized;
use crate::riemann::{Effort, SolveError};
use crate::system::System;

/// Many problems for the exact solver, on the vector path where the system has closed forms.
///
/// `left` and `right` are laid out as `[problem][k][variable]` with `k` from 0 to the order, and
/// hold Taylor coefficients in x. The answer has the same layout, and holds the k-th time
/// derivatives at x = 0. At order 0 that is the state on the axis of each Riemann problem.
///
/// ```
/// use wavefan_core::systems::{Euler, Polytropic};
/// use wavefan_core::{Batch, Model};
///
/// let air = Model::new(Euler::new(Polytropic::ideal(1.4)?));
/// let left = [[1.0, 0.0, 1.0], [1.0, -2.0, 0.4]];
/// let right = [[0.125, 0.0, 0.1], [1.0, 2.0, 0.4]];
/// let mut states = [[0.0; 3]; 2];
/// air.solve_batch(&Batch::new(left.as_flattened(), right.as_flattened()), states.as_flattened_mut())?;
/// assert!((states[0][2] - 0.30313).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    sides: [&'a [f64]; 2],
    order: usize,
    area: Option<&'a [f64]>,
    bed: Option<&'a [f64]>,
    instruction_set: InstructionSet,
}

impl<'a> Batch<'a> {
    /// The highest order of a batch.
    pub const MAX_ORDER: usize = 2;

    /// Riemann problems, of order 0.
    pub fn new(left: &'a [f64], right: &'a [f64]) -> Self {
        Self {
            sides: [left, right],
            order: 0,
            area: None,
            bed: None,
            instruction_set: InstructionSet::best(),
        }
    }

    /// Sets the highest time derivative wanted.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Sets the Taylor coefficients of the area, as `[problem][k]`.
    #[must_use]
    pub fn area(self, area: &'a [f64]) -> Self {
        Self { area: Some(area), ..self }
    }

    /// Sets the Taylor coefficients of the bed, as `[problem][k]`.
    #[must_use]
    pub fn bed(self, bed: &'a [f64]) -> Self {
        Self { bed: Some(bed), ..self }
    }

    /// Sets the instructions to run on; by default, the fastest available.
    #[must_use]
    pub fn instruction_set(self, instruction_set: InstructionSet) -> Self {
        Self { instruction_set, ..self }
    }
}

/// The first problem of a [`Batch`] that has no answer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BatchError {
    /// Its index; `None` if the batch as a whole is at fault.
    pub problem: Option<usize>,
    /// Why.
    pub cause: SolveError,
}

impl std::error::Error for BatchError {}

impl std::fmt::Display for BatchError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.problem.iter().try_for_each(|problem| write!(f, "problem {problem}: "))?;
        write!(f, "{}", self.cause)
    }
}

pub(super) fn solve<S: System<N>, const N: usize>(
    system: &S,
    batch: &Batch,
    out: &mut [f64],
) -> Result<(), BatchError> {
    let refuse = |message: String| Err(BatchError { problem: None, cause: SolveError::Invalid(message) });
    if batch.order > Batch::MAX_ORDER {
        return refuse(format!("the order of a batch must be at most {}", Batch::MAX_ORDER));
    }
    let each = (batch.order + 1) * system.count();
    if !out.len().is_multiple_of(each) || batch.sides.iter().any(|side| side.len() != out.len()) {
        return refuse(format!("both sides and the answer must hold {each} values for each problem"));
    }
    if [batch.area, batch.bed].iter().flatten().any(|shape| shape.len() * system.count() != out.len()) {
        return refuse(format!("an area or bed must hold {} values for each problem", batch.order + 1));
    }
    if !batch.instruction_set.is_available() {
        return refuse(format!("this processor lacks {}", batch.instruction_set.name()));
    }
    let job = Job { system, batch, out };
    if const { S::MAY_HAVE_CLOSED_GRP } { batch.instruction_set.dispatch(job) } else { job.run(0.0) }
}

struct Job<'a, S, const N: usize> {
    system: &'a S,
    batch: &'a Batch<'a>,
    out: &'a mut [f64],
}

impl<S: System<N>, const N: usize> LaneJob for Job<'_, S, N> {
    type Output = Result<(), BatchError>;

    fn run<R: Lanes>(mut self, lanes: R) -> Self::Output {
        match self.batch.order {
            0 => self.solve::<R, 1>(lanes),
            1 => self.solve::<R, 2>(lanes),
            _ => self.solve::<R, 3>(lanes),
        }
    }
}

impl<S: System<N>, const N: usize> Job<'_, S, N> {
    fn solve<R: Lanes, const K: usize>(&mut self, lanes: R) -> Result<(), BatchError> {
        let (count, mut workspace) = (self.out.len() / (K * self.system.count()), None);
        for first in (0..count).step_by(R::LANES) {
            let len = R::LANES.min(count - first);
            let solved = if const { S::MAY_HAVE_CLOSED_GRP } {
                vectorized!(self.system, lanes, self.solve_vector::<R, K>(lanes, first, len))
            } else {
                0
            };
            for problem in (first..first + len).filter(|problem| solved >> (problem - first) & 1 == 0) {
                let workspace = workspace.get_or_insert_with(|| Workspace::new(Effort::Thorough, K - 1));
                self.solve_one::<K>(problem, workspace)
                    .map_err(|cause| BatchError { problem: Some(problem), cause })?;
            }
        }
        Ok(())
    }

    /// Tries the closed forms, and returns the bits of the problems that they solved.
    #[inline(always)]
    fn solve_vector<R: Lanes, const K: usize>(&mut self, lanes: R, first: usize, len: usize) -> u64 {
        let (system, batch) = (self.system, self.batch);
        let starts = |stride: usize| -> [usize; MAX_LANES] { tabulate(|lane| (first + lane) * stride) };
        let at = Scattered::new(lanes, &starts(K * N)[..len]);
        let mut data = Data { sides: [[[lanes; K]; N]; 2], site: Site::PLAIN };
        let mut valid = u64::MAX;
        for side in 0..2 {
            for v in 0..N {
                for k in 0..K {
                    data.sides[side][v][k] = at.read(&batch.sides[side][k * N + v..]);
                }
            }
            valid &= R::bits(system.admits(&column(&data.sides[side], 0)));
        }
        if batch.bed.is_some() || system.forces(0.0).source {
            return 0;
        }
        if let Some(values) = batch.area {
            let (at, mut area) = (Scattered::new(lanes, &starts(K)[..len]), Series::<R, K>::uniform(lanes));
            for k in 0..K {
                area[k] = at.read(&values[k..]);
            }
            valid &= if system.forces(0.0).duct { R::bits(area.positive()) } else { 0 };
            data.site.area_slope = Some(area.slope() / area);
        }
        let Some(axis) = grp::solve_closed(system, &data) else { return 0 };
        for v in 0..N {
            for k in 0..K {
                valid &= R::bits(axis[v][k].abs().lt(lanes.constant(f64::INFINITY)));
                let values = (axis[v][k] * factorial(k)).to_array();
                for lane in 0..len {
                    self.out[((first + lane) * K + k) * N + v] = values[lane];
                }
            }
        }
        valid
    }

    fn solve_one<const K: usize>(
        &mut self,
        problem: usize,
        workspace: &mut Workspace<N>,
    ) -> Result<(), SolveError> {
        let (system, batch, count) = (self.system, self.batch, self.system.count());
        let [area, bed] = [batch.area, batch.bed].map(|shape| shape.map(|shape| &shape[problem * K..][..K]));
        let mut data = Data { sides: [[[0.0; K]; N]; 2], site: site(system, area, bed, 0.0)? };
        for side in 0..2 {
            let values = &batch.sides[side][problem * K * count..][..K * count];
            let state = system.checked_slice(&values[..count])?;
            if !values.iter().all(|value| value.is_finite()) {
                return Err(SolveError::Invalid("every coefficient must be finite".into()));
            }
            data.sides[side] = tabulate(|v| {
                tabulate(|k| if k == 0 || v >= count { state[v] } else { values[k * count + v] })
            });
        }
        let axis = general::axis(system, &data, workspace)?;
        for (i, out) in self.out[problem * K * count..][..K * count].iter_mut().enumerate() {
            *out = axis[i % count][i / count] * factorial(i / count);
        }
        Ok(())
    }
}
