//! The Riemann problem between two materials.
//!
//! To each side the interface is a moving wall, which is that side's own Riemann problem with its
//! mirror image. The wall's speed is the one at which both sides press on it equally.

use super::{Model, RiemannSolution, RiemannWave};
use crate::math::roots::decreasing_root;
use crate::riemann::SolveError;
use crate::roles::Roles;
use crate::wave::{Side, WaveKind};
use std::sync::Arc;

/// The first stride of the search for the wall's speed, over the slower sound speed.
const FIRST_STRIDE: f64 = 0.25;

/// Within this share of the speed at which a fluid escapes, the general solver is slow and may fail, while
/// its fan into the vacuum holds the same states.
const NEAR_FRONT: f64 = 0.02;

/// The search gives up after this many speeds without a solution, each of which is slow to rule out.
const MOST_FAILURES: usize = 12;

/// A fluid that misses the wall's speed by this share of its own speeds is not Galilean. It is far above
/// the error of any solver.
const MOST_SLIP: f64 = 1e-6;

pub(super) type State = [f64; 3];

/// A model whose variables are a density, a velocity and a pressure, with their indices.
#[derive(Clone, Copy)]
pub(super) struct Fluid<'a> {
    pub model: &'a Model,
    pub density: usize,
    pub velocity: usize,
    pub pressure: usize,
}

impl<'a> Fluid<'a> {
    pub(super) fn new(model: &'a Model) -> Result<Self, SolveError> {
        match (model.variables(), model.0.roles()) {
            ([_, _, _], Roles { density, velocity, pressure: Some(pressure) }) => {
                Ok(Self { model, density, velocity, pressure })
            }
            (variables, _) => Err(SolveError::Invalid(format!(
                "materials need three variables, with the roles of density, velocity and pressure, not ({})",
                variables.join(", ")
            ))),
        }
    }

    pub(super) fn sound_speed(&self, q: &State) -> f64 {
        let mut at_rest = *q;
        at_rest[self.velocity] = 0.0;
        if self.is_vacuum(q) { 0.0 } else { self.model.0.fastest(&at_rest) }
    }

    pub(super) fn impedance(&self, q: &State) -> f64 {
        q[self.density] * self.sound_speed(q)
    }

    pub(super) fn is_vacuum(&self, q: &State) -> bool {
        q[self.density] == 0.0
    }

    fn vacuum(&self) -> Option<State> {
        self.model.0.vacuum()?.try_into().ok()
    }

    fn least_pressure(&self) -> f64 {
        self.vacuum().map_or(f64::NEG_INFINITY, |vacuum| vacuum[self.pressure])
    }

    /// The half on `side` of the fluid's own problem between `q` there and `other`.
    fn half(&self, side: Side, q: &State, other: &State) -> Result<Half, SolveError> {
        let [left, right] = side.arrange([q, other]);
        let solution = self.model.riemann(left, right)?;
        let ([a, b, c, d], &[first, _, last]) = (solution.states(), solution.waves()) else {
            return Err(not_euler());
        };
        let state = |q: &[f64]| State::try_from(q).map_err(|_| not_euler());
        let (outer, star, wave) = (state(side.pick(a, d))?, state(side.pick(b, c))?, side.pick(first, last));
        let edge =
            if self.is_vacuum(&star) { wave.speeds[side.other() as usize] } else { star[self.velocity] };
        Ok(Half { outer, wave, star, edge, solution })
    }

    /// The half that expands into empty space.
    fn released(&self, side: Side, q: &State) -> Result<Half, SolveError> {
        self.half(side, q, &self.vacuum().ok_or(SolveError::NotFound)?)
    }

    /// The half against a wall at `speed`. If the wall outruns the fluid, that is the `released` one.
    fn pushed(&self, side: Side, q: &State, released: Option<&Half>, speed: f64) -> Result<Half, SolveError> {
        if let Some(half) =
            released.filter(|half| self.is_vacuum(q) || (speed - half.edge) * side.sign() <= 0.0)
        {
            return Ok(half.clone());
        }
        let u = q[self.velocity];
        let mirrored = |speed: f64| {
            let mut image = *q;
            image[self.velocity] = speed + (speed - u);
            self.half(side, q, &image)
        };
        let mut half = match released {
            Some(whole) if (whole.edge - speed).abs() < NEAR_FRONT * (whole.edge - u).abs() => {
                // Only a solution without a vacuum is checked for compound waves.
                if let Err(SolveError::NotClassical) = mirrored(whole.edge + NEAR_FRONT * (u - whole.edge)) {
                    return Err(SolveError::NotClassical);
                }
                self.cut(side, whole, speed).ok_or(SolveError::NotFound)?
            }
            _ => mirrored(speed)?,
        };
        if self.is_vacuum(&half.star) {
            return self.released(side, q);
        }
        if (half.edge - speed).abs() > MOST_SLIP * (self.sound_speed(q) + u.abs() + speed.abs()) {
            return Err(not_euler());
        }
        // Without a wave, not even round-off may move the pressure.
        if speed == u {
            half.star = *q;
        }
        (half.star[self.velocity], half.edge) = (speed + 0.0, speed + 0.0);
        Ok(half)
    }

    /// The part of a `released` half whose fan ends where the fluid has this `speed`.
    fn cut(&self, side: Side, released: &Half, speed: f64) -> Option<Half> {
        let velocity = |q: Vec<f64>| if q[self.density] == 0.0 { released.edge } else { q[self.velocity] };
        let lag = |ray| Some(speed - velocity(released.solution.sample(ray)));
        let tail = decreasing_root(lag, speed, (released.edge - speed).abs())?;
        let star = released.solution.sample(tail).try_into().ok()?;
        let mut half = Half { star, edge: speed, ..released.clone() };
        half.wave.speeds[side.other() as usize] = tail;
        Some(half)
    }
}

fn not_euler() -> SolveError {
    SolveError::Invalid("materials that meet must obey the Euler equations".into())
}

/// One material's part of the solution.
#[derive(Clone)]
pub(super) struct Half {
    /// The given state.
    pub outer: State,
    pub wave: RiemannWave,
    /// The state behind the wave, which may be the vacuum.
    pub star: State,
    /// The speed at which the fluid ends.
    pub edge: f64,
    /// Holds up to the edge, and beyond it if the star state is the vacuum.
    solution: RiemannSolution,
}

impl Half {
    /// The speed of the wave's edge that faces the interface.
    pub(super) fn tail(&self, side: Side) -> f64 {
        self.wave.speeds[side.other() as usize]
    }

    pub(super) fn average(&self, side: Side, from: f64, to: f64) -> Vec<f64> {
        let is_behind = side.pick(from > self.tail(side), to <= self.tail(side));
        if is_behind { self.star.to_vec() } else { self.solution.average(from, to) }
    }
}

/// The solution between two materials.
#[derive(Clone)]
pub(super) struct Interface {
    pub halves: [Half; 2],
    /// Whether each side is empty from the start, and whether it is so at the interface.
    pub is_empty: [bool; 2],
    pub is_dry: [bool; 2],
}

impl Interface {
    pub(super) fn solve(fluids: &[Fluid; 2], given: [&[f64]; 2]) -> Result<Self, SolveError> {
        let mut states = [[0.0; 3]; 2];
        for (s, fluid) in fluids.iter().enumerate() {
            fluid.model.check(given[s])?;
            let q = State::try_from(given[s]).map_err(|_| not_euler())?;
            states[s] = fluid.vacuum().filter(|_| fluid.is_vacuum(&q)).unwrap_or(q);
        }
        let is_empty = [0, 1].map(|s| fluids[s].is_vacuum(&states[s]));
        let least = fluids.each_ref().map(Fluid::least_pressure);
        // A fluid thins to nothing only if no higher pressure holds in the gap.
        let may_thin = [0, 1].map(|s| is_empty[s] || least[s] >= least[1 - s]);
        // A law may have no way to the vacuum, which matters only if the solution needs one.
        let released = [0, 1].map(|s| may_thin[s].then(|| fluids[s].released(Side::BOTH[s], &states[s])));
        let mut halves = match released {
            [Some(left), Some(right)] if is_empty.contains(&true) => [left?, right?],
            [Some(Ok(left)), Some(Ok(right))] if left.edge <= right.edge => [left, right],
            released => balance(fluids, &states, &released.map(|half| half?.ok()))?,
        };
        for s in [0, 1].into_iter().filter(|&s| is_empty[s]) {
            halves[s].edge = halves[1 - s].edge;
            halves[s].wave.speeds = [halves[s].edge; 2];
        }
        let is_dry = [0, 1].map(|s| fluids[s].is_vacuum(&halves[s].star));
        Ok(Self { halves, is_empty, is_dry })
    }

    /// The speed that divides the two materials.
    pub(super) fn divide(&self) -> f64 {
        let [left, right] = [self.halves[0].edge, self.halves[1].edge];
        match self.is_dry {
            [true, true] => 0.5 * (left + right),
            [true, false] => right,
            [false, _] => left,
        }
    }

    pub(super) fn spliced(&self) -> RiemannSolution {
        let ([left, right], this) = (&self.halves, self.clone());
        let kind = if self.is_dry.contains(&true) { WaveKind::Vacuum } else { WaveKind::Contact };
        RiemannSolution {
            states: [left.outer, left.star, right.star, right.outer].map(Vec::from).into(),
            waves: vec![left.wave, RiemannWave { kind, speeds: [left.edge, right.edge] }, right.wave],
            average: Arc::new(
                move |from, to| if to < from { this.average(to, from) } else { this.average(from, to) },
            ),
        }
    }

    fn average(&self, from: f64, to: f64) -> Vec<f64> {
        let ([left, right], divide) = (&self.halves, self.divide());
        // Empty space beside a fan is no second material, so that fan's conserved quantities are averaged.
        if self.is_dry == [true; 2] {
            match [!self.is_empty[0] && from < left.edge, !self.is_empty[1] && to > right.edge] {
                [true, false] => return left.average(Side::Left, from, to),
                [false, true] => return right.average(Side::Right, from, to),
                _ => {}
            }
        }
        if to <= divide {
            return left.average(Side::Left, from, to);
        }
        if from >= divide {
            return right.average(Side::Right, from, to);
        }
        let (a, b) = (left.average(Side::Left, from, divide), right.average(Side::Right, divide, to));
        let share = (to - divide) / (to - from);
        a.iter().zip(b).map(|(a, b)| a + share * (b - a)).collect()
    }
}

/// The halves whose pressures agree. One that the wall outruns presses with that of its vacuum, which
/// makes the other's edge a free surface.
fn balance(
    fluids: &[Fluid; 2],
    states: &[State; 2],
    released: &[Option<Half>; 2],
) -> Result<[Half; 2], SolveError> {
    let Fluid { velocity, pressure, .. } = fluids[0];
    let halves = |speed: f64| -> Result<[Half; 2], SolveError> {
        let half = |s: usize| fluids[s].pushed(Side::BOTH[s], &states[s], released[s].as_ref(), speed);
        Ok([half(0)?, half(1)?])
    };
    let ([ul, ur], [pl, pr]) = (states.map(|q| q[velocity]), states.map(|q| q[pressure]));
    let [zl, zr] = [0, 1].map(|s| fluids[s].impedance(&states[s]));
    let acoustic = 0.5 * (ul + ur) + (0.5 * (zl - zr) * (ul - ur) + (pl - pr)) / (zl + zr);
    let sounds = [0, 1].map(|s| fluids[s].sound_speed(&states[s]));
    let stride = FIRST_STRIDE * sounds.into_iter().filter(|&c| c > 0.0).fold(f64::INFINITY, f64::min);
    // The search must start where both halves exist.
    let start = [acoustic, ul, ur].into_iter().find(|&guess| halves(guess).is_ok()).unwrap_or(acoustic);
    let mut failures = Vec::new();
    let excess = |speed| {
        let trial = (failures.len() < MOST_FAILURES).then(|| halves(speed))?;
        let [left, right] = trial.map_err(|error| failures.push(error)).ok()?;
        Some(left.star[pressure] - right.star[pressure])
    };
    let Some(speed) = decreasing_root(excess, start, stride) else {
        // A trial state that is inadmissible is not the caller's fault.
        return Err(failures
            .into_iter()
            .find(|error| !matches!(error, SolveError::Inadmissible(_)))
            .unwrap_or(SolveError::NotFound));
    };
    let mut halves = halves(speed)?;
    // The error in the speed moves the softer side's pressure least.
    let soft = usize::from(fluids[1].impedance(&halves[1].star) < fluids[0].impedance(&halves[0].star));
    let mut star = halves[1 - soft].star;
    star[pressure] = halves[soft].star[pressure];
    if !fluids[1 - soft].is_vacuum(&star) && fluids[1 - soft].model.check(&star).is_ok() {
        halves[1 - soft].star = star;
    }
    Ok(halves)
}
