//! Boundary conditions, and the flux through an open end.
//!
//! A condition that fixes only part of the state stands for a family of outside states. The one
//! taken sends no wave outwards, or is sonic if none does. Its Riemann problem with the inside then
//! imposes just what the characteristics allow.

use super::problem::{Input, SetupError, StateFn, state_fn};
use crate::math::mean::Breaks;
use crate::math::roots;
use crate::physics::Physics;
use crate::riemann::{self, Effort, hll};
use crate::scheme::geometry::End;
use crate::system::System;
use crate::wave::Side;
use std::sync::Arc;

/// A discharge below this counts as none, since the square of its depth would underflow.
const UNDERFLOW: f64 = 1e-200;

type Value = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

/// The condition at one end of the grid. Values are functions of time.
///
/// [`fixed`](Self::fixed), [`discharge`](Self::discharge) and [`reservoir`](Self::reservoir) are for
/// systems with mirror signs whose variable 0 is a density and variable 1 the velocity.
///
/// The functions are known only by their samples, which lie at most 1/3000 of the time that a step is
/// asked to reach apart. A shorter pulse can be missed: advance to its start and to its end.
#[derive(Clone)]
pub struct Boundary {
    kind: Kind,
    breaks: Option<Arc<Breaks<'static>>>,
}

#[derive(Clone)]
enum Kind {
    Outflow,
    Wall,
    Periodic,
    Inflow(Arc<StateFn<'static>>),
    Reservoir(Arc<StateFn<'static>>),
    Fixed(usize, Value),
    Discharge(Value),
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

    /// Holds the product of variables 0 and 1, positive towards larger x.
    pub fn discharge(value: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Discharge(Arc::new(value)))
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
            Kind::Outflow | Kind::Wall | Kind::Periodic => {}
        }
        values
    }

    pub(super) fn end(&self) -> End {
        match self.kind {
            Kind::Outflow => End::Outflow,
            Kind::Wall => End::Wall,
            Kind::Periodic => End::Periodic,
            _ => End::Imposed,
        }
    }

    /// Whether the system supports the condition, and its values at t = 0 are sound.
    pub(super) fn check<S: System<N>, const N: usize>(
        &self,
        system: &S,
        input: Input,
    ) -> Result<(), SetupError> {
        let refuse = |message: &str| Err(SetupError::new(input, message));
        let has_velocity = N > 1 && system.mirror_signs().is_some_and(|signs| signs[1 % N] < 0.0);
        match &self.kind {
            Kind::Wall if system.mirror_signs().is_none() => {
                refuse("a wall needs a system with mirror signs")
            }
            Kind::Reservoir(_) | Kind::Fixed(..) | Kind::Discharge(_) if !has_velocity => {
                refuse("this boundary needs a system with mirror signs whose variable 1 is the velocity")
            }
            Kind::Fixed(variable, _) if *variable == 1 || *variable >= N => {
                refuse("this variable cannot be held fixed")
            }
            Kind::Inflow(state) | Kind::Reservoir(state) => {
                let mut q = [0.0; N];
                if state(0.0, &mut q) != N {
                    return refuse(&format!("a state has {N} values"));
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

    /// The state outside an open end, if the condition's values are physical. `fluid` is what
    /// [`Self::remember`] returned.
    pub(super) fn outside<S: System<N>, const N: usize>(
        &self,
        system: &S,
        side: Side,
        inside: &[f64; N],
        fluid: Option<&[f64; N]>,
        time: f64,
    ) -> Option<[f64; N]> {
        if let Kind::Inflow(state) = &self.kind {
            return evaluate(system, state.as_ref(), time);
        }
        let turn = |q: &[f64; N]| side.pick(*q, system.mirrored(q));
        Some(turn(&self.outside_left(system, &turn(inside), fluid.map(turn), -side.sign(), time)?))
    }

    /// Brings up to date the `fluid` that enters where one variable is held, and returns it. Zeros
    /// stand for none. `last` is the state of the cell next to the end.
    ///
    /// It is the fluid that last left, brought to the held value by a sound wave or shock. Taking its
    /// entropy from the inside would leave that free to drift.
    pub(super) fn remember<S: System<N>, const N: usize>(
        &self,
        system: &S,
        side: Side,
        last: &[f64; N],
        time: f64,
        fluid: &mut [f64; N],
    ) -> Option<[f64; N]> {
        let Kind::Fixed(variable, value) = &self.kind else { return None };
        if !(0..N).any(|k| system.is_contact(k)) {
            return None;
        }
        if !system.admits(fluid) || last[1 % N] * side.sign() > 0.0 {
            *fluid = if system.admits(last) { *last } else { [0.0; N] };
        } else if let Some(brought) = compressed(system, fluid, *variable, value(time)) {
            *fluid = brought;
        }
        system.admits(fluid).then_some(*fluid)
    }

    /// The state outside a left end. `inward` is -1 if that is the mirror image of a right end.
    fn outside_left<S: System<N>, const N: usize>(
        &self,
        system: &S,
        inside: &[f64; N],
        fluid: Option<[f64; N]>,
        inward: f64,
        time: f64,
    ) -> Option<[f64; N]> {
        // `base` is a state of the family, and sets the scale of the search.
        let search = |base: &[f64; N], family: &dyn Fn(f64) -> Option<[f64; N]>| {
            let sound = system.speed(&moving(*base, 0.0), N - 1);
            let guess = inside[1 % N].min(0.5 * sound);
            family(roots::falling(|speed| urge(system, &family(speed)?, inside, false), guess, 0.1 * sound)?)
        };
        match &self.kind {
            Kind::Reservoir(rest) => {
                let rest = evaluate(system, rest.as_ref(), time)?;
                search(&rest, &|speed| {
                    if speed > 0.0 { system.drawn_from(&rest, speed) } else { Some(moving(rest, speed)) }
                })
            }
            Kind::Fixed(variable, value) => {
                let value = value(time);
                let held = |mut base: [f64; N]| {
                    base[*variable] = value;
                    let at_vacuum = system.vacuum().filter(|vacuum| vacuum[*variable] == value);
                    let base = at_vacuum.or_else(|| system.checked(&base).ok())?;
                    if system.is_empty(&base) {
                        Some(base)
                    } else {
                        search(&base, &|speed| Some(moving(base, speed)))
                    }
                };
                let entering = |fluid| held(compressed(system, &fluid, *variable, value).unwrap_or(fluid));
                // Which fluid lies outside matters only if it enters.
                match fluid {
                    Some(fluid) if inside[1 % N] > 0.0 => entering(fluid),
                    Some(fluid) => {
                        held(*inside).filter(|outside| outside[1 % N] <= 0.0).or_else(|| entering(fluid))
                    }
                    None => held(*inside),
                }
            }
            Kind::Discharge(value) => {
                let discharge =
                    Some(inward * value(time)).filter(|rate| !(rate.abs() < UNDERFLOW)).unwrap_or(0.0);
                if system.is_empty(inside) && discharge <= 0.0 {
                    return Some(*inside);
                }
                let start =
                    if discharge > 0.0 { critical_depth(system, inside, discharge)? } else { inside[0] };
                let family = |shrink: f64| {
                    let mut q = *inside;
                    q[0] = start * (-shrink).exp();
                    Some(moving(q, discharge / q[0])).filter(|q| system.admits(q))
                };
                match roots::falling(|shrink| urge(system, &family(shrink)?, inside, true), 0.0, 0.1) {
                    // Water that runs from a closed end leaves it dry.
                    None if discharge == 0.0 => system.vacuum(),
                    shrink => family(shrink?),
                }
            }
            _ => Some(*inside),
        }
    }
}

fn moving<const N: usize>(mut q: [f64; N], speed: f64) -> [f64; N] {
    q[1 % N] = speed;
    q
}

/// The least variable 0, no less than that of `inside`, at which this `discharge` is not supersonic.
fn critical_depth<S: System<N>, const N: usize>(
    system: &S,
    inside: &[f64; N],
    discharge: f64,
) -> Option<f64> {
    let excess = |log: f64| {
        let mut rest = moving(*inside, 0.0);
        rest[0] = log.exp();
        Some(discharge.ln() - log - system.speed(&rest, N - 1).ln())
    };
    if inside[0] > 0.0 && excess(inside[0].ln())? <= 0.0 {
        return Some(inside[0]);
    }
    roots::falling(excess, discharge.ln(), 1.0).map(f64::exp)
}

/// The state that a single wave leaves behind in `q`, if `variable` has this `value` there. It is the
/// middle of the Riemann problem between `q` and its mirror image, at the right speed.
fn compressed<S: System<N>, const N: usize>(
    system: &S,
    q: &[f64; N],
    variable: usize,
    value: f64,
) -> Option<[f64; N]> {
    if q[variable] == value {
        return Some(*q);
    }
    let middle = |speed: f64| {
        let sides = [moving(*q, speed), moving(*q, -speed)];
        system
            .admits(&sides[0])
            .then(|| solve(system, &sides[0], &sides[1]))?
            .map(|pattern| *pattern.state(N / 2))
    };
    let sound = system.speed(&moving(*q, 0.0), N - 1);
    let mut state =
        middle(roots::falling(|speed| Some(value - middle(speed)?[variable]), 0.0, 0.1 * sound)?)?;
    state[variable] = value;
    system.admits(&state).then_some(state)
}

/// The flux between the states on the left and right of an end.
pub(super) fn flux<S: System<N>, const N: usize>(system: &S, [left, right]: [[f64; N]; 2]) -> [f64; N] {
    if left == right {
        return system.flux_of(&left);
    }
    match solve(system, &left, &right) {
        Some(pattern) => system.flux_of(&pattern.sample(system, 0.0, Effort::Thorough)),
        None => hll::flux(system, &left, &right, 0.0),
    }
}

fn evaluate<S: System<N>, const N: usize>(system: &S, state: &StateFn, time: f64) -> Option<[f64; N]> {
    let mut q = [0.0; N];
    (state(time, &mut q) == N).then(|| system.checked(&q).ok())?
}

pub(super) fn solve<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
) -> Option<riemann::pattern::Pattern<N>> {
    // With a vacuum the quick solver gives up; without one, more effort seldom helps.
    let retry = |error| {
        if system.vacuum().is_some() {
            riemann::solve(system, left, right, Effort::Thorough)
        } else {
            Err(error)
        }
    };
    riemann::solve(system, left, right, Effort::Quick).or_else(retry).ok()
}

/// Positive while `outside` could flow faster: its outward wave is a fan, and it is subsonic.
/// Outflow counts as sonic only with `both_ways`.
fn urge<S: System<N>, const N: usize>(
    system: &S,
    outside: &[f64; N],
    inside: &[f64; N],
    both_ways: bool,
) -> Option<f64> {
    let speeds = system.speeds(outside);
    let margin =
        if both_ways { (-speeds[0]).min(speeds[N - 1]) } else { -speeds[0] } / (speeds[N - 1] - speeds[0]);
    if system.is_empty(inside) {
        return Some(margin);
    }
    let thinning = 1.0 - solve(system, outside, inside)?.state(1)[0] / outside[0];
    Some(thinning.min(margin))
}

impl std::fmt::Debug for Boundary {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Boundary").finish_non_exhaustive()
    }
}
