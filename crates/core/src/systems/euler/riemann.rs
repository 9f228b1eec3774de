//! The Riemann problem of a polytropic gas.
//!
//! Each side is seen in its own frame, mirrored so that its wave runs to the left. The unknown is
//! the rise of `P = ln(p + p∞)/γ` across each wave, in which the wave curves are convex, so that
//! Newton's method converges from any start.

use super::eos::{EquationOfState, Polytropic};
use crate::math::real::{Real, exp_m1, ln_ratio};
use crate::riemann::pattern::NEGLIGIBLE;
use crate::riemann::vacuum;
use crate::wave::{Side, Wave, WaveKind};

/// Newton's method stops after a step this short, since the error left is its square.
const LAST_STEP: f64 = 1e-8;

/// No step raises `P` by more than 1, so this many cover any ratio of pressures that occurs.
const ITERATIONS: i32 = 200;

impl Polytropic {
    /// `d ln c/dP` along an isentrope.
    #[inline(always)]
    pub(super) fn k(&self) -> f64 {
        0.5 * (self.gamma - 1.0)
    }

    /// `-dλ/dP` in a fan, in units of the sound speed.
    #[inline(always)]
    pub(super) fn m(&self) -> f64 {
        0.5 * (self.gamma + 1.0)
    }
}

/// The state ahead of a wave, in its own frame. `p` includes `p∞`.
#[derive(Clone, Copy)]
pub(super) struct Ahead<R> {
    pub rho: R,
    pub u: R,
    pub p: R,
    pub c: R,
}

impl<R: Real> Ahead<R> {
    #[inline(always)]
    pub(super) fn new(gas: &Polytropic, &[rho, u, p]: &[R; 3], side: Side) -> Self {
        let p = p + gas.p_inf;
        let c = R::select(rho.positive(), (p * gas.gamma / rho).sqrt(), rho.constant(0.0));
        Self { rho, u: u * -side.sign(), p, c }
    }

    /// The speed at which its fan would reach zero density.
    #[inline(always)]
    pub(super) fn front(&self, gas: &Polytropic) -> R {
        self.u + self.c * gas.k().recip()
    }

    /// `ln(c/c_ahead)` on the characteristic of this `speed` in its fan.
    #[inline(always)]
    pub(super) fn cooling(&self, gas: &Polytropic, speed: R) -> R {
        let excess = (self.u - self.c - speed) * (gas.k() / gas.m());
        ln_ratio(self.c + excess, self.c, excess)
    }
}

/// A point of the wave curve.
#[derive(Clone, Copy)]
pub(super) struct Crossing<R> {
    /// The rise of `P`: positive for a shock.
    pub rise: R,
    /// The pressure ratio of a shock; 1 for a fan.
    pub ratio: R,
    /// The wave's Mach number; 1 for a fan.
    pub mach: R,
    /// The drop of the velocity in units of the sound speed ahead, and its derivative.
    pub drop: R,
    pub drop_slope: R,
}

impl<R: Real> Crossing<R> {
    #[inline(always)]
    fn new(gas: &Polytropic, rise: R) -> Self {
        let (shock, zero) = (rise.positive(), rise.constant(0.0));
        let growth = exp_m1(rise * R::select(shock, rise.constant(gas.gamma), rise.constant(gas.k())));
        let excess = R::select(shock, growth, zero);
        let mach = (excess * (gas.m() / gas.gamma) + 1.0).sqrt();
        let inverse = mach.recip();
        let drop =
            growth * inverse * R::select(shock, rise.constant(1.0 / gas.gamma), rise.constant(1.0 / gas.k()));
        let steep = (excess + 1.0) * inverse * (drop * inverse * (-0.5 * gas.m()) + 1.0);
        Self { rise, ratio: excess + 1.0, mach, drop, drop_slope: R::select(shock, steep, growth + 1.0) }
    }

    /// The density ratio of a shock; 1 for a fan.
    #[inline(always)]
    pub(super) fn compression(&self, gas: &Polytropic) -> R {
        (self.ratio * gas.m() + gas.k()) / (self.ratio * gas.k() + gas.m())
    }
}

/// The solution between the two outer waves.
pub(super) struct Star<R: Real> {
    pub crossings: [Crossing<R>; 2],
    /// The contact's speed, in the left frame.
    pub u: R,
    /// Where this holds, the rest is meaningless.
    pub vacuum: R::Mask,
}

#[inline(always)]
pub(super) fn star<R: Real>(gas: &Polytropic, [left, right]: &[Ahead<R>; 2]) -> Star<R> {
    let zero = left.u.constant(0.0);
    let closing = left.u + right.u;
    let vacuum =
        !(left.rho.positive() & right.rho.positive() & (left.front(gas) + right.front(gas)).positive());
    let (zl, zr) = (left.rho * left.c, right.rho * right.c);
    let share = zl / (zl + zr);
    let acoustic = left.p + share * (right.p - left.p + zr * closing);
    let guess = acoustic.max(left.p.min(right.p) * 0.5);
    let mut rises = [zero; 2];
    for (rise, side) in [(0, left), (1, right)] {
        rises[rise] = R::select(vacuum, zero, ln_ratio(guess, side.p, guess - side.p) * gas.gamma.recip());
    }
    let (mut open, mut rounds) = (!vacuum, ITERATIONS);
    loop {
        let crossings = [Crossing::new(gas, rises[0]), Crossing::new(gas, rises[1])];
        let (ul, ur) = (left.u - left.c * crossings[0].drop, right.c * crossings[1].drop - right.u);
        let (sl, sr) = (left.c * crossings[0].drop_slope, right.c * crossings[1].drop_slope);
        let inverse = (sl + sr).recip();
        if !R::any(open) {
            return Star { crossings, u: (ul * sr + ur * sl) * inverse, vacuum };
        }
        // A lane that has not converged in time ends with NaN.
        let step = if rounds > 0 { ((ul - ur) * inverse).min(zero + 1.0) } else { zero + f64::NAN };
        let step = R::select(open, step, zero);
        rises = [rises[0] + step, rises[1] + step];
        open = open & (zero + LAST_STEP).lt(step.abs());
        rounds -= 1;
    }
}

/// The state with velocity `u` on the isentrope of `q`, where `cooling` is `ln(c/c_q)`.
pub(super) fn expanded(gas: &Polytropic, q: &[f64; 3], cooling: f64, u: f64) -> [f64; 3] {
    let rise = cooling / gas.k();
    [q[0] * rise.exp(), u, (q[2] + gas.p_inf) * (gas.gamma * rise).exp() - gas.p_inf]
}

pub(super) fn fan_state(gas: &Polytropic, q: &[f64; 3], field: usize, speed: f64) -> [f64; 3] {
    let side = if field == 0 { Side::Left } else { Side::Right };
    let ahead = Ahead::new(gas, q, side);
    let cooling = ahead.cooling(gas, -side.sign() * speed);
    // Round-off can put the very front of a fan into the vacuum.
    let cooling = if cooling.is_nan() { f64::NEG_INFINITY } else { cooling };
    expanded(gas, q, cooling, speed - side.sign() * ahead.c * cooling.exp())
}

pub(super) fn waves(gas: &Polytropic, left: &[f64; 3], right: &[f64; 3]) -> [Wave<3>; 3] {
    let sides = [Ahead::new(gas, left, Side::Left), Ahead::new(gas, right, Side::Right)];
    let Star { crossings, u, vacuum } = star(gas, &sides);
    if vacuum {
        let fans = Side::BOTH.map(|side| {
            let ahead = &sides[side as usize];
            (ahead.rho > 0.0).then(|| [ahead.u - ahead.c, ahead.front(gas)].map(|speed| -side.sign() * speed))
        });
        return vacuum::assemble(*left, *right, [0.0, 0.0, gas.least_pressure()], fans).waves;
    }
    let [first, last] = Side::BOTH.map(|side| {
        let (ahead, crossing) = (&sides[side as usize], &crossings[side as usize]);
        let mut behind = expanded(gas, side.pick(left, right), gas.k() * crossing.rise, u);
        let head = -side.sign() * (ahead.u - ahead.c * crossing.mach);
        if crossing.rise.abs() <= NEGLIGIBLE {
            Wave::new(WaveKind::None, [head; 2], behind)
        } else if crossing.rise > 0.0 {
            behind[0] = ahead.rho * crossing.compression(gas);
            Wave::new(WaveKind::Shock, [head; 2], behind)
        } else {
            let tail = u + side.sign() * ahead.c * (gas.k() * crossing.rise).exp();
            Wave::new(WaveKind::Rarefaction, side.arrange([head, tail]), behind)
        }
    });
    let inner = [last.right[0], u, first.right[2]];
    let is_jump = (inner[0] - first.right[0]).abs() > NEGLIGIBLE * inner[0];
    let contact = Wave::new(if is_jump { WaveKind::Contact } else { WaveKind::None }, [u; 2], inner);
    [first, contact, Wave { right: *right, ..last }]
}
