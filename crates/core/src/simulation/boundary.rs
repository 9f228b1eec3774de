//! Boundary conditions, and the flux through an open end.
//!
//! A condition that fixes only part of the state stands for a family of outside states. The one
//! taken sends no wave outwards, or is sonic if none does. Its Riemann problem with the inside then
//! imposes just what the characteristics allow.

use super::problem::{Input, SetupError, StateFn, state_fn};
use crate::math::roots;
use crate::physics::Physics;
use crate::riemann::{self, Effort, hll};
use crate::scheme::geometry::End;
use crate::system::System;
use crate::wave::Side;
use std::sync::Arc;

type Signal = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

/// The condition at one end of the grid. Values are functions of time.
///
/// [`fixed`](Self::fixed), [`discharge`](Self::discharge) and [`reservoir`](Self::reservoir) are for
/// systems with mirror signs whose variable 0 is a density and variable 1 the velocity.
#[derive(Clone)]
pub struct Boundary(Kind);

#[derive(Clone)]
enum Kind {
    Outflow,
    Wall,
    Periodic,
    Inflow(Arc<StateFn<'static>>),
    Reservoir(Arc<StateFn<'static>>),
    Fixed(usize, Signal),
    Discharge(Signal),
}

impl Boundary {
    /// Waves leave, and none enter.
    pub fn outflow() -> Self {
        Self(Kind::Outflow)
    }

    /// A reflecting wall, or the axis of a cylinder or sphere.
    pub fn wall() -> Self {
        Self(Kind::Wall)
    }

    /// Joins the two ends. Both must be periodic.
    pub fn periodic() -> Self {
        Self(Kind::Periodic)
    }

    /// The whole primitive state outside.
    pub fn inflow<T: AsRef<[f64]> + 'static>(state: impl Fn(f64) -> T + Send + Sync + 'static) -> Self {
        Self(Kind::Inflow(Arc::new(state_fn(state))))
    }

    /// A large vessel of fluid at rest, given as a primitive state with zero velocity.
    pub fn reservoir<T: AsRef<[f64]> + 'static>(rest: impl Fn(f64) -> T + Send + Sync + 'static) -> Self {
        Self(Kind::Reservoir(Arc::new(state_fn(rest))))
    }

    /// Holds one variable, such as a back pressure or a depth, while the flow there is subsonic.
    pub fn fixed(variable: usize, value: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Kind::Fixed(variable, Arc::new(value)))
    }

    /// Holds the product of variables 0 and 1, positive towards larger x.
    pub fn discharge(value: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Kind::Discharge(Arc::new(value)))
    }

    pub(super) fn end(&self) -> End {
        match self.0 {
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
        match &self.0 {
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
                if matches!(self.0, Kind::Reservoir(_)) && system.drawn_from(&q, 0.0).is_none() {
                    return refuse("this system or state makes no reservoir");
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// The flux through an open end. NaN if the condition's values are not physical.
    pub(super) fn flux<S: System<N>, const N: usize>(
        &self,
        system: &S,
        side: Side,
        inside: &[f64; N],
        time: f64,
    ) -> [f64; N] {
        let flux = || {
            let outside = match &self.0 {
                Kind::Inflow(state) => evaluate(system, state.as_ref(), time)?,
                Kind::Outflow | Kind::Wall | Kind::Periodic => *inside,
                _ => {
                    let turn = |q: [f64; N]| side.pick(q, system.mirrored(&q));
                    turn(self.outside_left(system, &turn(*inside), -side.sign(), time)?)
                }
            };
            if outside == *inside {
                return Some(system.flux_of(inside));
            }
            let [left, right] = side.arrange([outside, *inside]);
            Some(match solve(system, &left, &right) {
                Some(pattern) => system.flux_of(&pattern.sample(system, 0.0, Effort::Thorough)),
                None => hll::flux(system, &left, &right, 0.0),
            })
        };
        flux().unwrap_or([f64::NAN; N])
    }

    /// The state outside a left end. `inward` is -1 if that is the mirror image of a right end.
    fn outside_left<S: System<N>, const N: usize>(
        &self,
        system: &S,
        inside: &[f64; N],
        inward: f64,
        time: f64,
    ) -> Option<[f64; N]> {
        let moving = |mut q: [f64; N], speed: f64| {
            q[1 % N] = speed;
            q
        };
        // `base` is a state of the family, and sets the scale of the search.
        let search = |base: &[f64; N], family: &dyn Fn(f64) -> Option<[f64; N]>| {
            let sound = system.speed(&moving(*base, 0.0), N - 1);
            let guess = inside[1 % N].min(0.5 * sound);
            family(roots::falling(|speed| urge(system, &family(speed)?, inside, false), guess, 0.1 * sound)?)
        };
        match &self.0 {
            Kind::Reservoir(rest) => {
                let rest = evaluate(system, rest.as_ref(), time)?;
                search(&rest, &|speed| {
                    if speed > 0.0 { system.drawn_from(&rest, speed) } else { Some(moving(rest, speed)) }
                })
            }
            Kind::Fixed(variable, value) => {
                let mut base = *inside;
                base[*variable] = value(time);
                let at_vacuum = system.vacuum().filter(|vacuum| vacuum[*variable] == base[*variable]);
                let base = at_vacuum.or_else(|| system.checked(&base).ok())?;
                if system.is_empty(&base) {
                    Some(base)
                } else {
                    search(&base, &|speed| Some(moving(base, speed)))
                }
            }
            Kind::Discharge(value) => {
                let discharge = inward * value(time);
                if system.is_empty(inside) && discharge <= 0.0 {
                    return Some(*inside);
                }
                let start = if system.is_empty(inside) { discharge } else { inside[0] };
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

fn evaluate<S: System<N>, const N: usize>(system: &S, state: &StateFn, time: f64) -> Option<[f64; N]> {
    let mut q = [0.0; N];
    (state(time, &mut q) == N).then(|| system.checked(&q).ok())?
}

fn solve<S: System<N>, const N: usize>(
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
