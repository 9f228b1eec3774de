//! The state outside an end that is given values, and the flux through it.
//!
//! A condition that fixes only part of the state stands for a family of outside states. The one
//! taken sends no wave outwards, or is sonic if none does. Its Riemann problem with the inside then
//! imposes just what the characteristics allow.

use super::boundary::{Density, Kind};
use crate::forcing::Station;
use crate::math::roots;
use crate::physics::Physics;
use crate::riemann::{Effort, hll, scalar, solve_in_run};
use crate::simulation::input::StateFn;
use crate::system::System;
use crate::wave::Side;

/// A discharge below this counts as none, since the square of its depth would underflow.
const UNDERFLOW: f64 = 1e-200;

/// The first stride of a search through a family, relative to the sound speed or the density.
const SEARCH_STEP: f64 = 0.1;

/// When and where a state outside is wanted.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    pub time: f64,
    /// The cross-section at which the values are given, and that of the state. They differ over rough ground.
    pub stations: [Station; 2],
}

/// The state outside an open end, if the condition's values are physical. `fluid` is what
/// [`remember`] returned.
pub(super) fn outside<S: System<N>, const N: usize>(
    system: &S,
    kind: &Kind,
    side: Side,
    inside: &[f64; N],
    fluid: Option<&[f64; N]>,
    setting: Setting,
) -> Option<[f64; N]> {
    if let Kind::Inflow(state) = kind {
        let [given, wanted] = setting.stations;
        return Some(given.carried(system, &evaluate(system, state.as_ref(), setting.time)?, wanted));
    }
    let turn = |q: &[f64; N]| side.pick(*q, system.mirrored(q));
    Some(turn(&outside_left(system, kind, &turn(inside), fluid.map(turn), -side.sign(), setting)?))
}

/// Brings up to date the `fluid` that enters where one variable is held, and returns it. Zeros
/// stand for none. `last` is the state of the cell next to the end.
///
/// It is the fluid that last left, brought to the held value by a sound wave or shock. Taking its
/// entropy from the inside would leave that free to drift.
pub(super) fn remember<S: System<N>, const N: usize>(
    system: &S,
    kind: &Kind,
    side: Side,
    last: &[f64; N],
    time: f64,
    fluid: &mut [f64; N],
) -> Option<[f64; N]> {
    let Kind::Fixed(variable, value) = kind else { return None };
    if !(0..N).any(|k| system.is_contact(k)) {
        return None;
    }
    if !system.admits(fluid) || last[S::VELOCITY] * side.sign() > 0.0 {
        *fluid = if system.admits(last) { *last } else { [0.0; N] };
    } else if let Some(brought) = compressed(system, fluid, *variable, value(time)) {
        *fluid = brought;
    }
    system.admits(fluid).then_some(*fluid)
}

/// The state outside a left end. `inward` is -1 if that is the mirror image of a right end.
fn outside_left<S: System<N>, const N: usize>(
    system: &S,
    kind: &Kind,
    inside: &[f64; N],
    fluid: Option<[f64; N]>,
    inward: f64,
    Setting { time, stations: [given, wanted] }: Setting,
) -> Option<[f64; N]> {
    // `base` is a state of the family, and sets the scale of the search.
    let search = |base: &[f64; N], family: &dyn Fn(f64) -> Option<[f64; N]>| {
        let sound = system.speed(&moving::<S, N>(*base, 0.0), N - 1);
        let guess = inside[S::VELOCITY].min(0.5 * sound);
        family(roots::decreasing_root(
            |speed| spare_capacity(system, &family(speed)?, inside, false),
            guess,
            SEARCH_STEP * sound,
        )?)
    };
    match kind {
        Kind::Reservoir(rest) => {
            let rest = evaluate(system, rest.as_ref(), time)?;
            search(&rest, &|speed| {
                if speed > 0.0 { system.drawn_from(&rest, speed) } else { Some(moving::<S, N>(rest, speed)) }
            })
        }
        Kind::Fixed(variable, value) => {
            let mut value = value(time);
            if *variable == S::DENSITY && value > 0.0 {
                value = (value + (given.datum - wanted.datum)).max(0.0);
            }
            let held = |mut base: [f64; N]| {
                base[*variable] = value;
                let at_vacuum = system.vacuum().filter(|vacuum| vacuum[*variable] == value);
                let base = at_vacuum.or_else(|| system.checked(&base).ok())?;
                if system.is_vacuum(&base) {
                    Some(base)
                } else {
                    search(&base, &|speed| Some(moving::<S, N>(base, speed)))
                }
            };
            let entering = |fluid| held(compressed(system, &fluid, *variable, value).unwrap_or(fluid));
            // Which fluid lies outside matters only if it enters.
            match fluid {
                Some(fluid) if inside[S::VELOCITY] > 0.0 => entering(fluid),
                Some(fluid) => {
                    held(*inside).filter(|outside| outside[S::VELOCITY] <= 0.0).or_else(|| entering(fluid))
                }
                None => held(*inside),
            }
        }
        Kind::Discharge(value) => {
            discharged(system, inside, inward * value(time) * (given.area / wanted.area))
        }
        Kind::Flow(rate, density) => match (inward * rate(time) / wanted.area, S::ROLES.pressure) {
            (flux, Some(pressure)) if system.has_entropy_wave() && flux >= UNDERFLOW => {
                blown_in(system, inside, (flux, pressure), density.as_ref(), time)
            }
            (flux, _) if system.has_entropy_wave() => drawn_off(system, inside, flux),
            (flux, _) => discharged(system, inside, flux),
        },
        Kind::Outflow | Kind::Wall | Kind::Periodic | Kind::Inflow(_) => Some(*inside),
    }
}

/// The first state of a `family`, by the logarithm of how far it has shrunk, that sends no wave outwards or is sonic.
fn first_fit<S: System<N>, const N: usize>(
    system: &S,
    inside: &[f64; N],
    family: &dyn Fn(f64) -> [f64; N],
) -> Option<[f64; N]> {
    let admitted = |shrink| Some(family(shrink)).filter(|q| system.admits(q));
    admitted(roots::decreasing_root(
        |shrink| spare_capacity(system, &admitted(shrink)?, inside, true),
        0.0,
        SEARCH_STEP,
    )?)
}

/// The state outside a left end through which water has this `discharge`.
fn discharged<S: System<N>, const N: usize>(
    system: &S,
    inside: &[f64; N],
    discharge: f64,
) -> Option<[f64; N]> {
    let discharge = if discharge.abs() < UNDERFLOW { 0.0 } else { discharge };
    if discharge < 0.0 {
        return drawn_off(system, inside, discharge);
    } else if system.is_vacuum(inside) && discharge == 0.0 {
        return Some(*inside);
    }
    let start = if discharge > 0.0 { critical_depth(system, inside, discharge)? } else { inside[S::DENSITY] };
    let family = |shrink: f64| {
        let mut q = *inside;
        q[S::DENSITY] = start * (-shrink).exp();
        moving::<S, N>(q, discharge / q[S::DENSITY])
    };
    // Water that runs from a closed end leaves it dry.
    first_fit(system, inside, &family).or_else(|| system.vacuum().filter(|_| discharge == 0.0))
}

/// The same for gas that enters with this mass `flux`. Its `pressure`, the variable with that index, is free.
fn blown_in<S: System<N>, const N: usize>(
    system: &S,
    inside: &[f64; N],
    (flux, pressure): (f64, usize),
    density: Option<&Density>,
    time: f64,
) -> Option<[f64; N]> {
    let least = system.vacuum().map_or(0.0, |vacuum| vacuum[pressure]);
    // Into a vacuum, any scale will do to start from.
    let start = if system.is_vacuum(inside) { flux } else { inside[pressure] - least };
    first_fit(system, inside, &|shrink| {
        let mut q = *inside;
        q[pressure] = least + start * (-shrink).exp();
        q[S::DENSITY] = density.map_or(inside[S::DENSITY], |density| density(time, q[pressure]));
        moving::<S, N>(q, flux / q[S::DENSITY])
    })
}

/// The same for fluid that leaves: the state behind the wave that brings it to this `flux`, or chokes it.
fn drawn_off<S: System<N>, const N: usize>(system: &S, inside: &[f64; N], flux: f64) -> Option<[f64; N]> {
    if system.is_vacuum(inside) || flux.is_nan() {
        return Some(*inside).filter(|_| !flux.is_nan());
    }
    let behind =
        |speed: f64| Some(moving::<S, N>(stopped(system, inside, speed - inside[S::VELOCITY])?, speed));
    let lack = |speed: f64| {
        let q = behind(speed).filter(|q| system.admits(q))?;
        Some((flux - q[S::DENSITY] * speed).max(-q[S::DENSITY] * system.speed(&q, N - 1)))
    };
    let sound = system.speed(&moving::<S, N>(*inside, 0.0), N - 1);
    roots::decreasing_root(lack, 0.0, SEARCH_STEP * sound).map_or(system.vacuum(), behind)
}

fn moving<S: System<N>, const N: usize>(mut q: [f64; N], speed: f64) -> [f64; N] {
    q[S::VELOCITY] = speed;
    q
}

/// The fluid `q` once it has run into a wall at this `speed`: the middle of its Riemann problem with its mirror image.
fn stopped<S: System<N>, const N: usize>(system: &S, q: &[f64; N], speed: f64) -> Option<[f64; N]> {
    let sides = [moving::<S, N>(*q, speed), moving::<S, N>(*q, -speed)];
    system
        .admits(&sides[0])
        .then(|| solve_in_run(system, &sides[0], &sides[1]))?
        .map(|pattern| *pattern.state(S::MIDDLE_FIELD))
}

/// The least density, no less than that of `inside`, at which this `discharge` is not supersonic.
fn critical_depth<S: System<N>, const N: usize>(
    system: &S,
    inside: &[f64; N],
    discharge: f64,
) -> Option<f64> {
    let excess = |log: f64| {
        let mut rest = moving::<S, N>(*inside, 0.0);
        rest[S::DENSITY] = log.exp();
        Some(discharge.ln() - log - system.speed(&rest, N - 1).ln())
    };
    if inside[S::DENSITY] > 0.0 && excess(inside[S::DENSITY].ln())? <= 0.0 {
        return Some(inside[S::DENSITY]);
    }
    roots::decreasing_root(excess, discharge.ln(), 1.0).map(f64::exp)
}

/// The state that a single wave leaves behind in `q`, if `variable` has this `value` there.
fn compressed<S: System<N>, const N: usize>(
    system: &S,
    q: &[f64; N],
    variable: usize,
    value: f64,
) -> Option<[f64; N]> {
    if q[variable] == value {
        return Some(*q);
    }
    let middle = |speed: f64| stopped(system, q, speed);
    let sound = system.speed(&moving::<S, N>(*q, 0.0), N - 1);
    let mut state = middle(roots::decreasing_root(
        |speed| Some(value - middle(speed)?[variable]),
        0.0,
        SEARCH_STEP * sound,
    )?)?;
    state[variable] = value;
    system.admits(&state).then_some(state)
}

/// The flux between the states on the left and right of an end.
pub(super) fn flux<S: System<N>, const N: usize>(system: &S, [left, right]: [[f64; N]; 2]) -> [f64; N] {
    if left == right {
        return system.flux_of(&left);
    }
    // A scalar law finds its fans to round-off either way.
    let effort = if scalar::serves(system) { Effort::Quick } else { Effort::Thorough };
    match solve_in_run(system, &left, &right) {
        Some(pattern) => system.flux_of(&pattern.sample(system, 0.0, effort)),
        None => hll::flux(system, &left, &right, 0.0),
    }
}

fn evaluate<S: System<N>, const N: usize>(system: &S, state: &StateFn, time: f64) -> Option<[f64; N]> {
    let mut q = [0.0; N];
    (state(time, &mut q) == system.count()).then(|| system.checked(&q).ok())?
}

/// Positive while `outside` could flow faster: its outward wave is a fan, and it is subsonic.
/// Outflow counts as sonic only with `both_ways`.
fn spare_capacity<S: System<N>, const N: usize>(
    system: &S,
    outside: &[f64; N],
    inside: &[f64; N],
    both_ways: bool,
) -> Option<f64> {
    let speeds = system.speeds(outside);
    let margin =
        if both_ways { (-speeds[0]).min(speeds[N - 1]) } else { -speeds[0] } / (speeds[N - 1] - speeds[0]);
    if system.is_vacuum(inside) {
        return Some(margin);
    }
    let thinning = 1.0 - solve_in_run(system, outside, inside)?.state(1)[S::DENSITY] / outside[S::DENSITY];
    Some(thinning.min(margin))
}
