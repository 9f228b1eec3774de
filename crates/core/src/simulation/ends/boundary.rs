//! The kinds of boundary condition.

use crate::axes::MOST_VARIABLES;
use crate::line::End;
use crate::math::mean::Breaks;
use crate::physics::Physics;
use crate::simulation::input::{Input, SetupError, StateFn, state_fn};
use crate::system::System;
use std::sync::Arc;

type Value = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

/// A density, for a time and a pressure.
pub(super) type Density = Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>;

/// The condition at one end of the grid. Values are functions of time.
///
/// [`fixed`](Self::fixed), [`discharge`](Self::discharge), [`flow`](Self::flow) and [`reservoir`](Self::reservoir)
/// are for systems with mirror signs that have a [density and a velocity](crate::Roles).
///
/// The functions are known only by their samples, which lie at most 1/3000 of the time that a step is
/// asked to reach apart. A shorter pulse can be missed: advance to its start and to its end.
#[derive(Clone)]
pub struct Boundary {
    kind: Kind,
    breaks: Option<Arc<Breaks<'static>>>,
}

#[derive(Clone)]
pub(super) enum Kind {
    Outflow,
    Wall,
    Periodic,
    Inflow(Arc<StateFn<'static>>),
    Reservoir(Arc<StateFn<'static>>),
    Fixed(usize, Value),
    Discharge(Value),
    Flow(Value, Option<Density>),
}

impl Boundary {
    fn new(kind: Kind) -> Self {
        Self { kind, breaks: None }
    }

    /// Waves leave, and none enter.
    pub fn outflow() -> Self {
        Self::new(Kind::Outflow)
    }

    /// A reflecting wall, or the axis of a cylinder or sphere.
    pub fn wall() -> Self {
        Self::new(Kind::Wall)
    }

    /// Joins the two ends. Both must be periodic.
    pub fn periodic() -> Self {
        Self::new(Kind::Periodic)
    }

    /// The whole primitive state outside.
    pub fn inflow<T: AsRef<[f64]> + 'static>(state: impl Fn(f64) -> T + Send + Sync + 'static) -> Self {
        Self::new(Kind::Inflow(Arc::new(state_fn(state))))
    }

    /// A large vessel of fluid at rest, given as a primitive state with zero velocity.
    pub fn reservoir<T: AsRef<[f64]> + 'static>(rest: impl Fn(f64) -> T + Send + Sync + 'static) -> Self {
        Self::new(Kind::Reservoir(Arc::new(state_fn(rest))))
    }

    /// Holds one variable, such as a back pressure or a depth, while the flow there is subsonic.
    pub fn fixed(variable: usize, value: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Fixed(variable, Arc::new(value)))
    }

    /// Holds the product of the density and the velocity, positive towards larger x.
    pub fn discharge(value: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Discharge(Arc::new(value)))
    }

    /// Holds the flow through the whole cross-section, positive towards larger x: that of water's volume, or of a
    /// gas's mass. Gas that enters has the density of that inside; see [`flow_of`](Self::flow_of).
    pub fn flow(rate: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Flow(Arc::new(rate), None))
    }

    /// A [`flow`](Self::flow) of gas that enters with the `density` for the time and its pressure.
    pub fn flow_of(
        rate: impl Fn(f64) -> f64 + Send + Sync + 'static,
        density: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::new(Kind::Flow(Arc::new(rate), Some(Arc::new(density))))
    }

    /// A condition of the same kind that keeps this state of rest.
    /// It keeps any first value that is within this `share` of that.
    pub(crate) fn holding<const N: usize>(&self, rest: [f64; N], share: f64) -> Self {
        let own = self.values::<N>(0.0);
        let value =
            move |own: f64, rest: f64| if (own - rest).abs() <= share * rest.abs() { own } else { rest };
        let state: [f64; N] = std::array::from_fn(|v| value(own[v], rest[v]));
        match self.kind {
            Kind::Inflow(_) => Self::inflow(move |_| state),
            Kind::Reservoir(_) => Self::reservoir(move |_| state),
            Kind::Fixed(variable, _) => Self::fixed(variable, move |_| value(own[0], rest[variable])),
            Kind::Discharge(_) => Self::discharge(|_| 0.0),
            Kind::Flow(..) => Self::flow(|_| 0.0),
            Kind::Outflow | Kind::Wall | Kind::Periodic => self.clone(),
        }
    }

    /// This condition of a mesh for a line, whose variables are those in `order`. The first `own` are the system's.
    pub(crate) fn along(&self, order: &[usize], own: usize) -> Self {
        let picked = |state: &Arc<StateFn<'static>>| -> Arc<StateFn<'static>> {
            let (state, order) = (Arc::clone(state), order.to_vec());
            Arc::new(move |time, out| {
                let mut whole = [0.0; MOST_VARIABLES];
                let count = state(time, &mut whole[..order.len()]);
                out.iter_mut().zip(&order).for_each(|(value, &variable)| *value = whole[variable]);
                if count == order.len() { own } else { 0 }
            })
        };
        let kind = match &self.kind {
            Kind::Inflow(state) => Kind::Inflow(picked(state)),
            Kind::Reservoir(rest) => Kind::Reservoir(picked(rest)),
            Kind::Fixed(variable, value) => {
                Kind::Fixed(order.iter().position(|own| own == variable).unwrap_or(own), value.clone())
            }
            other => other.clone(),
        };
        Self { kind, ..self.clone() }
    }

    /// The two velocities across such a line of the fluid that enters at a time, if they are not those inside.
    pub(crate) fn entering(&self, own: usize, time: f64) -> Option<[f64; 2]> {
        match &self.kind {
            Kind::Inflow(state) => {
                let mut values = [0.0; MOST_VARIABLES];
                state(time, &mut values);
                Some([values[own], values[own + 1]])
            }
            Kind::Reservoir(_) | Kind::Discharge(_) | Kind::Flow(..) => Some([0.0; 2]),
            _ => None,
        }
    }

    /// The condition whose depth, the variable with this index, is what its own leaves above a `bed`.
    pub(crate) fn above(&self, depth: usize, bed: f64) -> Self {
        // A level that is not a number must stay so, to be reported.
        let cut = move |level: f64| if level < bed { 0.0 } else { level - bed };
        let kind = match self.kind.clone() {
            Kind::Fixed(variable, level) if variable == depth => {
                Kind::Fixed(depth, Arc::new(move |time| cut(level(time))))
            }
            Kind::Inflow(state) => Kind::Inflow(Arc::new(move |time, out| {
                let count = state(time, out);
                out[depth] = cut(out[depth]);
                count
            })),
            other => other,
        };
        Self { kind, ..self.clone() }
    }

    /// Numbers that tell it from a condition of another kind, or with other first values.
    pub(crate) fn fingerprint(&self) -> impl Iterator<Item = f64> {
        let kind = match self.kind {
            Kind::Outflow => 0,
            Kind::Wall => 1,
            Kind::Periodic => 2,
            Kind::Inflow(_) => 3,
            Kind::Reservoir(_) => 4,
            Kind::Discharge(_) => 5,
            Kind::Flow(..) => 6,
            Kind::Fixed(variable, _) => 7 + variable,
        };
        self.values::<MOST_VARIABLES>(0.0).into_iter().chain([kind as f64])
    }

    /// Whether it holds the flow through a whole cross-section.
    pub(crate) fn is_flow(&self) -> bool {
        matches!(self.kind, Kind::Flow(..))
    }

    /// The condition with this `share` of such a flow.
    pub(crate) fn with_share(&self, share: f64) -> Self {
        let Kind::Flow(rate, density) = self.kind.clone() else { return self.clone() };
        Self { kind: Kind::Flow(Arc::new(move |time| share * rate(time)), density), ..self.clone() }
    }

    /// Tells where the values have jumps, kinks or narrow peaks: for an interval of time, the end of its
    /// first part that has none. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn with_breaks(self, breaks: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { breaks: Some(Arc::new(breaks)), ..self }
    }

    pub(super) fn breaks(&self) -> Option<&Breaks<'static>> {
        self.breaks.as_deref()
    }

    /// The values at a time, padded with zeros.
    pub(super) fn values<const N: usize>(&self, time: f64) -> [f64; N] {
        let mut values = [0.0; N];
        match &self.kind {
            Kind::Inflow(state) | Kind::Reservoir(state) => _ = state(time, &mut values),
            Kind::Fixed(_, value) | Kind::Discharge(value) => values[0] = value(time),
            Kind::Flow(rate, density) => {
                // Any one pressure shows how the density changes in time.
                values[N - 1] = density.as_ref().map_or(0.0, |density| density(time, 1.0));
                values[0] = rate(time);
            }
            Kind::Outflow | Kind::Wall | Kind::Periodic => {}
        }
        values
    }

    pub(super) fn kind(&self) -> &Kind {
        &self.kind
    }

    /// Whether the condition is given values.
    pub(crate) fn is_imposed(&self) -> bool {
        self.end() == End::Open { is_passive: false }
    }

    pub(crate) fn end(&self) -> End {
        match self.kind {
            Kind::Outflow => End::Open { is_passive: true },
            Kind::Wall => End::Wall,
            Kind::Periodic => End::Periodic,
            _ => End::Open { is_passive: false },
        }
    }

    /// Whether the system supports the condition, and its values at t = 0 are physical.
    pub(crate) fn check<S: System<N>, const N: usize>(
        &self,
        system: &S,
        input: Input,
    ) -> Result<(), SetupError> {
        let refuse = |message: &str| Err(SetupError::new(input, message));
        let has_velocity = N > 1 && system.mirror_signs().is_some_and(|signs| signs[S::VELOCITY] < 0.0);
        match &self.kind {
            Kind::Wall if system.mirror_signs().is_none() => refuse(if S::IS_CUSTOM {
                "a wall needs `odd`: the variables that change sign in a mirror image of the flow"
            } else {
                "a wall needs a system with mirror signs"
            }),
            Kind::Reservoir(_) | Kind::Fixed(..) | Kind::Discharge(_) | Kind::Flow(..) if !has_velocity => {
                refuse("this boundary needs a system with mirror signs and a velocity")
            }
            Kind::Flow(..) if system.has_entropy_wave() && S::ROLES.pressure.is_none() => {
                refuse("a flow of gas needs a system whose roles name the pressure")
            }
            Kind::Fixed(variable, _) if *variable == S::VELOCITY || *variable >= system.count() => {
                refuse("this variable cannot be held fixed")
            }
            Kind::Inflow(state) | Kind::Reservoir(state) => {
                let mut q = [0.0; N];
                if state(0.0, &mut q) != system.count() {
                    return refuse(&format!("a state has {} values", system.count()));
                }
                system.checked(&q).map_err(|fault| SetupError::inadmissible(input, &fault, "t = 0"))?;
                if matches!(self.kind, Kind::Reservoir(_)) && system.drawn_from(&q, 0.0).is_none() {
                    return refuse("this system or state makes no reservoir");
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

impl std::fmt::Debug for Boundary {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Boundary").finish_non_exhaustive()
    }
}
