//! What follows from a system's physics by algebra and differentiation.

use crate::math::array::tabulate;
use crate::math::jet::{duals, terms};
use crate::math::lanes::Lanes;
use crate::math::linear::{Matrix, relative_size, unit};
use crate::math::outlined;
use crate::math::real::{Real, all_finite, difference};
use crate::roles::Forces;
use crate::system::{Constraint, System};

/// A state that breaks one of its system's constraints.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inadmissible {
    /// The index of the variable at fault.
    pub variable: usize,
    /// Its name.
    pub name: &'static str,
    /// Its value.
    pub value: f64,
    /// The rule that it breaks.
    pub rule: &'static str,
    /// The whole state in words, if no one variable is at fault.
    state: Option<String>,
}

/// A state is found again from its conserved quantities if it is within this share of its scales.
const FOUND_AGAIN: f64 = 1e-4;

pub(crate) fn in_words(names: &[&str], state: &[f64]) -> String {
    let values: Vec<_> = names.iter().zip(state).map(|(name, value)| format!("{name} = {value:?}")).collect();
    values.join(", ")
}

impl Inadmissible {
    /// The same fault in another list of variables.
    pub(crate) fn of(self, variable: usize, name: &'static str, value: f64) -> Self {
        Self { variable, name, value, ..self }
    }
}

impl std::error::Error for Inadmissible {}

impl std::fmt::Display for Inadmissible {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.state {
            Some(state) => write!(f, "{} for {state}", self.rule),
            None => write!(f, "{}, but {} = {:?}", self.rule, self.name, self.value),
        }
    }
}

/// The eigenvectors at one state. Both matrices are stored by columns.
#[derive(Clone, Copy)]
pub(crate) struct Basis<const N: usize> {
    pub speeds: [f64; N],
    /// Turns amplitudes into a change of state.
    pub combine: Matrix<N>,
    /// Turns a change of state into amplitudes.
    pub split: Matrix<N>,
}

/// Runs `$body` as a function of its own, compiled for the instruction set of `$lanes`.
macro_rules! vectorized {
    ($system:expr, $lanes:expr, $($move:ident)? $body:block) => {
        $crate::physics::Physics::apart($system, $lanes, #[inline(always)] $($move)? || $body)
    };
    ($system:expr, $lanes:expr, $body:expr) => {
        $crate::physics::Physics::apart(
            $system,
            $lanes,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;

pub(crate) trait Physics<const N: usize>: System<N> {
    const DENSITY: usize = Self::ROLES.density;
    const VELOCITY: usize = Self::ROLES.velocity;
    /// The field that moves with the fluid, if it is a contact.
    const MIDDLE_FIELD: usize = N / 2;

    /// Whether the fluid carries an entropy, so that its density can vary under one pressure.
    #[inline(always)]
    fn has_entropy_wave(&self) -> bool {
        self.derived().map_or(self.is_contact(Self::MIDDLE_FIELD), |derived| derived.0.has_entropy_wave)
    }

    /// The names of the primitive and of the conserved variables.
    fn names(&self) -> [Vec<&'static str>; 2] {
        self.derived().map_or_else(
            || [Self::VARIABLES.to_vec(), Self::CONSERVED.to_vec()],
            |derived| derived.0.names.clone(),
        )
    }

    /// How many variables a user sees. Any after those are [spare](crate::derived::Derived).
    #[inline(always)]
    fn count(&self) -> usize {
        self.derived().map_or(N, |derived| derived.0.names[0].len())
    }

    #[inline(always)]
    fn is_spare(&self, field: usize) -> bool {
        self.derived().is_some_and(|derived| derived.0.spare_fields.contains(&field))
    }

    /// The system as an axis of a mesh sees it.
    #[inline(always)]
    fn facing(&self, axis: usize) -> Self {
        self.along(axis).unwrap_or_else(|| self.clone())
    }

    /// The state, or change of state, that has this density and nothing else.
    #[inline(always)]
    fn density_alone<R: Real>(density: R) -> [R; N] {
        let mut state = [density.constant(0.0); N];
        state[Self::DENSITY] = density;
        state
    }

    /// The flux of the primitive state `q` if it were at rest: its pressure.
    #[inline]
    fn rest_flux(&self, q: &[f64; N]) -> [f64; N] {
        self.wall_force(q).unwrap_or_else(|| self.flux_of(&Self::density_alone(q[Self::DENSITY])))
    }

    /// The index of the conserved quantity that is the density times the velocity, if there is one.
    #[inline(always)]
    fn momentum_index(&self, q: &[f64; N]) -> Option<usize> {
        let (density, change) = (q[Self::DENSITY], self.conserved_change(q, &unit(Self::VELOCITY)));
        let signs = self.mirror_signs()?;
        (0..N).find(|&v| signs[v] < 0.0 && (change[v] - density).abs() <= 4.0 * f64::EPSILON * density)
    }

    /// The kinds of forcing that the system answers for. `x` is a position of the problem.
    #[inline(always)]
    fn forces(&self, x: f64) -> Forces {
        // Only whether these methods answer matters, not what.
        let probe = [1.0; N];
        Forces {
            duct: self.wall_force(&probe).is_some(),
            bed: self.bed_force(&probe).is_some(),
            drag: self.wall_drag(&probe).is_some(),
            source: self.source(&probe, x).is_some(),
        }
    }

    /// See [`vectorized`]. As a method of the system it lets systems compile in parallel.
    #[inline(never)]
    fn apart<R: Lanes, T>(&self, lanes: R, body: impl FnOnce() -> T) -> T {
        R::outline(lanes, body)
    }

    #[inline(always)]
    fn flux_of<R: Real>(&self, q: &[R; N]) -> [R; N] {
        outlined!(q[0], self.flux(q, &self.conserved(q)))
    }

    /// `F - speed U`, which is continuous across a discontinuity of that speed.
    #[inline(always)]
    fn moving_flux<R: Real>(&self, q: &[R; N], speed: R) -> [R; N] {
        outlined!(q[0], {
            let u = self.conserved(q);
            crate::math::real::add_scaled(&self.flux(q, &u), -speed, &u)
        })
    }

    #[inline(always)]
    fn admits<R: Real>(&self, q: &[R; N]) -> R::Mask {
        outlined!(q[0], {
            let mut admitted = all_finite(q);
            for constraint in self.constraints(q).as_ref() {
                admitted = admitted & constraint.margin.positive();
            }
            if const { Self::IS_CUSTOM } && self.derived().is_some_and(|derived| derived.0.may_have_no_speeds)
            {
                admitted = admitted & all_finite(&self.speeds(q));
            }
            admitted
        })
    }

    #[inline(always)]
    fn fastest<R: Real>(&self, q: &[R; N]) -> R {
        outlined!(q[0], {
            let speeds = self.speeds(q);
            (-speeds[0]).max(speeds[N - 1])
        })
    }

    /// The change of the conserved variables under a small `change` of the primitive ones.
    #[inline(always)]
    fn conserved_change<R: Real>(&self, q: &[R; N], change: &[R; N]) -> [R; N] {
        outlined!(q[0], terms(&self.conserved(&duals(q, change)), 1))
    }

    /// The inverse of [`Self::conserved_change`].
    #[inline(always)]
    fn primitive_change<R: Real>(&self, q: &[R; N], u: &[R; N], change: &[R; N]) -> [R; N] {
        outlined!(q[0], {
            let mut base = [q[0].base(); N];
            for i in 1..N {
                base[i] = q[i].base();
            }
            terms(&self.primitive_near(&duals(u, change), &base), 1)
        })
    }

    /// `J change`, for the matrix of the equations in primitive variables: each wave times its speed.
    #[inline(always)]
    fn carried<R: Real>(&self, q: &[R; N], change: &[R; N]) -> [R; N] {
        let (speeds, mut waves) = (self.speeds(q), self.split_waves(q, change));
        for k in 0..N {
            waves[k] = waves[k] * speeds[k];
        }
        self.combine_waves(q, &waves)
    }

    /// The change of state if the waves that are no contacts had the sizes of both sets of amplitudes.
    #[inline(always)]
    fn nonlinear_change<R: Real>(&self, q: &[R; N], behind: &[R; N], ahead: &[R; N]) -> [R; N] {
        let mut amplitudes = [q[0].constant(0.0); N];
        for k in 0..N {
            if !self.is_contact(k) {
                amplitudes[k] = behind[k].abs() + ahead[k].abs();
            }
        }
        self.combine_waves(q, &amplitudes)
    }

    /// The largest share of its scale by which `change` moves a variable.
    #[inline(always)]
    fn relative_size<R: Real>(&self, q: &[R; N], change: &[R; N]) -> R {
        outlined!(q[0], {
            let scales = self.scales(q);
            // The largest quotient is found by cross-multiplying, with one division at the end.
            let (mut top, mut bottom) = (change[0].abs(), scales[0]);
            for v in 1..N {
                let is_larger = (top * scales[v]).lt(change[v].abs() * bottom);
                (top, bottom) =
                    (R::select(is_larger, change[v].abs(), top), R::select(is_larger, scales[v], bottom));
            }
            top / bottom
        })
    }

    /// Whether a state, in either set of variables, is that of the vacuum.
    #[inline(always)]
    fn is_vacuum<R: Real>(&self, state: &[R; N]) -> R::Mask {
        let zero = state[0].constant(0.0);
        if self.vacuum().is_some() { state[Self::DENSITY].abs().le(zero) } else { zero.lt(zero) }
    }

    /// A user's state, checked. A state of zero density becomes the vacuum.
    fn checked(&self, q: &[f64; N]) -> Result<[f64; N], Inadmissible> {
        let fault = |variable: usize, rule| Inadmissible {
            variable,
            name: self.names()[0][variable],
            value: q[variable],
            rule,
            state: None,
        };
        if let Some(variable) = q.iter().position(|value| !value.is_finite()) {
            return Err(fault(variable, "every value must be a finite number"));
        }
        if let Some(vacuum) = self.vacuum().filter(|_| q[Self::DENSITY] == 0.0) {
            // Whatever must vanish with the density, such as the pressure, has to.
            let lingers = |limit: &&Constraint<f64>| {
                !(limit.margin > 0.0) && ![0.0, vacuum[limit.variable]].contains(&q[limit.variable])
            };
            return match self.constraints(&vacuum).as_ref().iter().find(lingers) {
                Some(limit) => Err(fault(limit.variable, "where the density is zero, this must be zero too")),
                None => Ok(vacuum),
            };
        }
        match self.constraints(q).as_ref().iter().find(|constraint| !(constraint.margin > 0.0)) {
            Some(broken) => Err(fault(broken.variable, broken.rule)),
            None if const { Self::IS_CUSTOM } => match self.flaw(q) {
                Some(rule) => {
                    Err(Inadmissible { state: Some(in_words(&self.names()[0], q)), ..fault(0, rule) })
                }
                None => Ok(*q),
            },
            None => Ok(*q),
        }
    }

    /// What is wrong with a state that meets the constraints of a custom system.
    fn flaw(&self, q: &[f64; N]) -> Option<&'static str> {
        let (u, iterates) = (self.conserved(q), self.derived()?.0.iterates);
        let is_found =
            |found: [f64; N]| relative_size(&difference(&found, q), &self.scales(q)) <= FOUND_AGAIN;
        match () {
            () if !(all_finite(&u) && all_finite(&self.flux(q, &u))) => {
                Some("the system's formulas have no finite value")
            }
            () if !self.admits(q) => Some("the system is not hyperbolic: its wave speeds are not real"),
            () if !all_finite(&self.primitive(&u)) || (iterates && !is_found(self.primitive(&u))) => {
                Some("the conserved quantities cannot be solved for the variables, or give others")
            }
            () => None,
        }
    }

    fn mirrored(&self, q: &[f64; N]) -> [f64; N] {
        let signs = self.mirror_signs().unwrap_or([1.0; N]);
        tabulate(|i| q[i] * signs[i])
    }

    /// Zeroes the flux of whatever a wall does not let through.
    fn through_wall(&self, mut flux: [f64; N]) -> [f64; N] {
        let signs = self.mirror_signs().unwrap_or([1.0; N]);
        for v in 0..N {
            flux[v] = if signs[v] > 0.0 { 0.0 } else { flux[v] };
        }
        flux
    }

    #[inline(never)]
    fn speed(&self, q: &[f64; N], field: usize) -> f64 {
        self.speeds(q)[field]
    }

    #[inline(never)]
    fn eigenvector(&self, q: &[f64; N], field: usize) -> [f64; N] {
        let Some((derived, sizes)) = self.derived().filter(|_| !self.is_spare(field)) else {
            return self.combine_waves(q, &unit(field));
        };
        let (spare, mut vector) = (&derived.spare_fields, *q);
        derived.eigenvectors[if field < spare.start { field } else { field - spare.len() }].evaluate(
            q,
            sizes,
            &mut vector,
        );
        vector
    }

    /// See [`Derived::medium`](crate::derived::Derived::medium).
    #[inline(always)]
    fn medium(&self) -> &[usize] {
        self.derived().map_or(&[], |derived| &derived.0.medium)
    }

    /// Whether it differs between two states by more than a `share` of itself.
    #[inline(always)]
    fn medium_differs<R: Real>(&self, a: &[R; N], b: &[R; N], share: f64) -> R::Mask {
        let (sides, mut excess) = ([self.conserved(a), self.conserved(b)], a[0].constant(0.0));
        for &v in self.medium() {
            let [a, b] = [sides[0][v], sides[1][v]];
            excess = excess.max(a.abs().min(b.abs()).scale_add(-share, (b - a).abs()));
        }
        excess.positive()
    }

    /// How much a wave as large as the scales changes its own speed.
    fn steepening(&self, q: &[f64; N], field: usize) -> f64 {
        let vector = self.eigenvector(q, field);
        (self.speed_change(q, field, &vector) / relative_size(&vector, &self.scales(q))).abs()
    }

    /// The derivative of a wave speed in a direction.
    #[inline(never)]
    fn speed_change(&self, q: &[f64; N], field: usize, direction: &[f64; N]) -> f64 {
        self.speeds(&duals(q, direction))[field].tangent()
    }

    #[inline(never)]
    fn basis(&self, q: &[f64; N]) -> Basis<N> {
        let mut basis = Basis { speeds: self.speeds(q), combine: [*q; N], split: [*q; N] };
        for k in 0..N {
            basis.combine[k] = if const { Self::IS_CUSTOM } {
                self.eigenvector(q, k)
            } else {
                self.combine_waves(q, &unit(k))
            };
            basis.split[k] = self.split_waves(q, &unit(k));
        }
        basis
    }

    /// The wave amplitudes in a small change of the conserved variables.
    #[inline(never)]
    fn split_conserved(&self, q: &[f64; N], change: &[f64; N]) -> [f64; N] {
        self.split_waves(q, &self.primitive_change(q, &self.conserved(q), change))
    }

    /// The larger scale of each variable at two states.
    fn joint_scales(&self, a: &[f64; N], b: &[f64; N]) -> [f64; N] {
        let (a, b) = (self.scales(a), self.scales(b));
        tabulate(|i| a[i].max(b[i]))
    }
}

impl<S: System<N>, const N: usize> Physics<N> for S {}
