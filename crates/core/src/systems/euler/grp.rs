//! The linear and quadratic GRP of a polytropic gas in a duct.
//!
//! In the variables `u`, `P = ln(p + p∞)/γ` and `s = P - ln ρ`, with `g = A'/A`, the equations are
//! `u̇ = -c² P_x`, `Ṗ = -u_x - g u` and `ṡ = 0`. At each order, each outer wave gives one relation
//! `Dⁿu + Z DⁿP = d` along its inner edge, and u and P stay equal across the contact.

use super::eos::{EquationOfState, Polytropic};
use super::fan::Ray;
use super::riemann::{Ahead, Crossing, star};
use crate::math::outlined;
use crate::math::real::{Real, column, exp_cheaply, resized, select_each};
use crate::riemann::pattern::NEGLIGIBLE;
use crate::wave::Side;

/// A derivative of `(u, P, s)`.
type Change<R> = [R; 3];

/// A smooth region, in the frame of its side.
#[derive(Clone, Copy)]
struct Region<R> {
    u: R,
    c: R,
    /// `g` and `g'`.
    g: [R; 2],
    /// The first and second derivative in x.
    slopes: [Change<R>; 2],
}

impl<R: Real> Region<R> {
    #[inline(always)]
    fn from_data(gas: &Polytropic, ahead: &Ahead<R>, data: &[[R; 3]; 3], g: &[R; 2], side: Side) -> Self {
        let ([rho, u, p], flip) = (data, -side.sign());
        let (per_rho, per_p) = (ahead.rho.recip(), ahead.p.recip());
        let (rho_x, p_x) = (rho[1] * per_rho * flip, p[1] * per_p * flip);
        let (log_p, log_p_x) =
            (p_x * gas.gamma.recip(), (p[2] * per_p * 2.0 - p_x * p_x) * gas.gamma.recip());
        let second = [u[2] * (2.0 * flip), log_p_x, log_p_x - (rho[2] * per_rho * 2.0 - rho_x * rho_x)];
        Self {
            u: ahead.u,
            c: ahead.c,
            g: [g[0] * flip, g[1]],
            slopes: [[u[1], log_p, log_p - rho_x], second],
        }
    }

    /// The first derivative along a path that moves at `v` through the gas.
    #[inline(always)]
    fn first(&self, v: R) -> Change<R> {
        let [ux, px, sx] = self.slopes[0];
        [v * ux - self.c * self.c * px, v * px - ux - self.g[0] * self.u, v * sx]
    }

    /// The second derivative along a path that moves at `v` and has this `acceleration`.
    #[inline(always)]
    fn second(&self, gas: &Polytropic, v: R, acceleration: R) -> Change<R> {
        let ([[ux, px, sx], [uxx, pxx, sxx]], [g, gx]) = (self.slopes, self.g);
        let (first, c2) = (self.first(v), self.c * self.c);
        let dv = acceleration - first[0];
        let d_ux = v * uxx - c2 * (pxx + px * log_c(gas, &self.slopes[0]) * 2.0) - ux * ux;
        let d_px = v * pxx - uxx - gx * self.u - (g + px) * ux;
        [
            dv * ux + v * d_ux - c2 * (d_px + log_c(gas, &first) * px * 2.0),
            dv * px + v * d_px - d_ux - gx * (self.u + v) * self.u - g * first[0],
            dv * sx + v * (v * sxx - ux * sx),
        ]
    }

    /// Derivative `order + 1` along a path.
    #[inline(always)]
    fn along(&self, gas: &Polytropic, order: usize, v: R, acceleration: R) -> Change<R> {
        if order == 0 { self.first(v) } else { self.second(gas, v, acceleration) }
    }

    /// Sets the x-derivatives of u and P that give these derivatives along the contact.
    #[inline(always)]
    fn set_contact(&mut self, gas: &Polytropic, order: usize, du: R, dp: R) {
        let (zero, per_c2) = (du.constant(0.0), (self.c * self.c).recip());
        (self.slopes[order][0], self.slopes[order][1]) = (zero, zero);
        let rest = self.along(gas, order, zero, self.first(zero)[0]);
        let (du, dp) = (du - rest[0], dp - rest[1]);
        (self.slopes[order][0], self.slopes[order][1]) =
            if order == 0 { (-dp, -du * per_c2) } else { (du * per_c2, dp * per_c2) };
    }

    #[inline(always)]
    fn select(mask: R::Mask, yes: &Self, no: &Self) -> Self {
        let [u, c] = select_each(mask, &[yes.u, yes.c], &[no.u, no.c]);
        let slopes = [
            select_each(mask, &yes.slopes[0], &no.slopes[0]),
            select_each(mask, &yes.slopes[1], &no.slopes[1]),
        ];
        Self { u, c, g: select_each(mask, &yes.g, &no.g), slopes }
    }
}

/// The derivative of `ln c`.
#[inline(always)]
fn log_c<R: Real>(gas: &Polytropic, change: &Change<R>) -> R {
    change[1] * gas.k() + change[2] * 0.5
}

/// An outer wave and the regions on its two sides.
#[derive(Clone, Copy)]
struct Half<R: Real> {
    ahead: Region<R>,
    behind: Region<R>,
    crossing: Crossing<R>,
    shock: R::Mask,
    /// Whether the axis lies ahead of the wave, and whether inside it.
    supersonic: R::Mask,
    sonic: R::Mask,
    /// The density and pressure behind the wave, or on the axis if sonic.
    state: [R; 2],
    /// The speed of the outer and inner edge through the gas next to it.
    v: [R; 2],
    /// The fan's tail or sonic ray.
    ray: Ray<R>,
    impedance: R,
    /// The first derivatives along the outer and inner edge, and the edges' accelerations.
    first: [Change<R>; 2],
    accelerations: [R; 2],
}

impl<R: Real> Half<R> {
    #[inline(always)]
    fn new<const K: usize>(
        gas: &Polytropic,
        (data, ahead): (&Ahead<R>, Region<R>),
        crossing: Crossing<R>,
        contact: R,
        vacuum: R::Mask,
    ) -> Self {
        let zero = contact.constant(0.0);
        let (shock, v_ahead) = (crossing.rise.positive(), -(ahead.c * crossing.mach));
        let supersonic = zero.le(ahead.u + v_ahead) & data.rho.positive();
        let tail = R::select(vacuum, data.front(gas), contact - ahead.c * crossing.drop_slope);
        let sonic = !shock & !supersonic & tail.positive() & data.rho.positive();
        let mut fall = crossing.rise.min(zero);
        if R::any(sonic) {
            fall = R::select(sonic, data.cooling(gas, zero) * gas.k().recip(), fall);
        }
        let compression = crossing.compression(gas);
        let state = [
            data.rho * compression * exp_cheaply(fall),
            data.p * crossing.ratio * exp_cheaply(fall * gas.gamma),
        ];
        let c = (state[1] * gas.gamma / state[0]).sqrt();
        let behind = Region { u: R::select(sonic, c, contact), c, g: ahead.g, slopes: [[zero; 3]; 2] };

        let first = ahead.first(v_ahead);
        let acceleration = first[0] + v_ahead * log_c(gas, &first);
        let second = if K > 2 { ahead.second(gas, v_ahead, acceleration) } else { [zero; 3] };
        let w = [first[0] + ahead.c * first[1], second[0] + ahead.c * second[1]];
        let mut ray = Ray { u: ahead.u, c: ahead.c, s: [first[2], second[2]], w };
        if K > 1 {
            ray = ray.advanced::<K>(gas, &ahead.g, R::select(supersonic, zero, fall));
        }
        Self {
            ahead,
            behind,
            crossing,
            shock,
            supersonic,
            sonic,
            state,
            v: [v_ahead, R::select(shock, v_ahead / compression, -c)],
            ray,
            impedance: R::select(shock, ahead.c * crossing.drop_slope, c),
            first: [first; 2],
            accelerations: [acceleration; 2],
        }
    }

    /// `d ln M/dP` of a shock.
    #[inline(always)]
    fn mach_rate(&self, gas: &Polytropic) -> R {
        self.crossing.ratio * (0.5 * gas.m()) / (self.crossing.mach * self.crossing.mach)
    }

    /// The relation `a Dⁿu + b DⁿP = d` along the contact, as `[a, b, d]`.
    #[inline(always)]
    fn relation(&mut self, gas: &Polytropic, order: usize) -> [R; 3] {
        let (Crossing { ratio, mach, drop, drop_slope, .. }, z) = (self.crossing, self.impedance);
        let outer = self.ahead.along(gas, order, self.v[0], self.accelerations[0]);
        let mut heating = drop * log_c(gas, &outer);
        if order == 1 {
            let (rate, gain) = (self.mach_rate(gas), self.first[1][1] - self.first[0][1]);
            let curvature = ratio * gas.gamma / mach - rate * (drop_slope * 2.0 + drop * (-rate + gas.gamma));
            let warming = log_c(gas, &self.first[0]);
            heating =
                heating + gain * (curvature * gain + drop_slope * warming * 2.0) + drop * warming * warming;
        }
        let target =
            R::select(self.shock, outer[0] + z * outer[1] - self.ahead.c * heating, self.ray.w[order]);
        let (zero, v) = (z.constant(0.0), self.v[1]);
        self.behind.set_contact(gas, order, zero, zero);
        let rest = self.behind.along(gas, order, v, self.accelerations[1]);
        let slowness = v / (self.behind.c * self.behind.c);
        let (even, odd) = if order == 0 { (zero + 1.0, 1.0) } else { (v * slowness + 1.0, 2.0) };
        [even - z * slowness * odd, z * even - v * odd, target - rest[0] - z * rest[1]]
    }

    /// Completes the region behind the wave from the derivatives along the contact.
    #[inline(always)]
    fn finish(&mut self, gas: &Polytropic, order: usize, du: R, dp: R) {
        self.behind.set_contact(gas, order, du, dp);
        let (v, ratio) = (self.v[1], self.crossing.ratio);
        let outer = self.ahead.along(gas, order, self.v[0], self.accelerations[0]);
        let mut inner = self.behind.along(gas, order, v, self.accelerations[1]);
        // The derivatives of the entropy jump with respect to the rise.
        let (a, b) = (ratio / (ratio + gas.k() / gas.m()), ratio / (ratio + gas.m() / gas.k()));
        let mut entropy = outer[2] + ((b - a) * gas.gamma + 1.0) * (inner[1] - outer[1]);
        if order == 1 {
            let gain = (self.first[1][1] - self.first[0][1]) * gas.gamma;
            entropy = entropy + (b - a) * (-(a + b) + 1.0) * gain * gain;
        }
        let entropy = R::select(self.shock, entropy, self.ray.s[order]);
        self.behind.slopes[order][2] = (entropy - inner[2]) / if order == 0 { v } else { v * v };
        if order == 0 {
            inner[2] = entropy;
            self.first[1] = inner;
            let shock = self.accelerations[0] + self.v[0] * self.mach_rate(gas) * (inner[1] - outer[1]);
            let tail = inner[0] + v * log_c(gas, &inner);
            self.accelerations = select_each(self.shock, &[shock; 2], &[self.accelerations[0], tail]);
        }
    }
}

/// The Taylor coefficients in t of `(ρ, u, p)` on the axis.
// Out of line, so that other equations of state do not compile it only to drop it.
#[inline(never)]
pub(super) fn axis<R: Real, const K: usize>(
    gas: &Polytropic,
    left: &[[R; K]; 3],
    right: &[[R; K]; 3],
    area_slope: &[R; K],
) -> [[R; K]; 3] {
    outlined!(area_slope[0], solve(gas, left, right, area_slope))
}

#[inline(always)]
fn solve<R: Real, const K: usize>(
    gas: &Polytropic,
    left: &[[R; K]; 3],
    right: &[[R; K]; 3],
    area_slope: &[R; K],
) -> [[R; K]; 3] {
    let data =
        [Ahead::new(gas, &column(left, 0), Side::Left), Ahead::new(gas, &column(right, 0), Side::Right)];
    let star = star(gas, &data);
    let (zero, g) = (star.u.constant(0.0), resized(area_slope));
    macro_rules! half {
        ($side:expr, $series:expr) => {{
            let (side, ahead) = ($side, &data[$side as usize]);
            let series = [resized(&$series[0]), resized(&$series[1]), resized(&$series[2])];
            let region = Region::from_data(gas, ahead, &series, &g, side);
            Half::new::<K>(
                gas,
                (ahead, region),
                star.crossings[side as usize],
                star.u * -side.sign(),
                star.vacuum,
            )
        }};
    }
    let (mut l, mut r) = (half!(Side::Left, left), half!(Side::Right, right));
    let mut heading = star.u;
    // Written out for each order, since the optimiser would keep a loop.
    macro_rules! solve_order {
        ($order:literal) => {
            if const { $order + 1 < K } {
                let order = $order;
                let ([al, bl, dl], [ar, br, dr]) = (l.relation(gas, order), r.relation(gas, order));
                let inverse = (al * br + ar * bl).recip();
                let (du, dp) = ((dl * br - dr * bl) * inverse, (al * dr + ar * dl) * inverse);
                l.finish(gas, order, du, dp);
                r.finish(gas, order, -du, dp);
                if order == 0 {
                    // A contact at rest leaves the axis on the side to which it accelerates.
                    heading =
                        R::select(star.u.abs().le((l.behind.c.min(r.behind.c)) * NEGLIGIBLE), du, star.u);
                }
            }
        };
    }
    solve_order!(0);
    solve_order!(1);

    let (outside_left, outside_right) = (l.supersonic | l.sonic, r.supersonic | r.sonic);
    let on_left = outside_left | (!outside_right & zero.le(heading));
    let sonic = (on_left & l.sonic) | (!on_left & r.sonic);
    let supersonic = (on_left & l.supersonic) | (!on_left & r.supersonic);
    let region = Region::select(
        on_left,
        &Region::select(supersonic, &l.ahead, &l.behind),
        &Region::select(supersonic, &r.ahead, &r.behind),
    );
    let [rho, p] = select_each(
        on_left,
        &select_each(supersonic, &[data[0].rho, data[0].p], &l.state),
        &select_each(supersonic, &[data[1].rho, data[1].p], &r.state),
    );
    let mut changes = [region.first(-region.u), region.second(gas, -region.u, zero)];
    if K > 1 && R::any(sonic) {
        let inside = Ray::select(on_left, &l.ray, &r.ray).on_axis(gas, &region.g);
        changes = [select_each(sonic, &inside[0], &changes[0]), select_each(sonic, &inside[1], &changes[1])];
    }

    let ([u1, p1, s1], [u2, p2, s2]) = (changes[0], changes[1]);
    let flip = R::select(on_left, zero + 1.0, zero - 1.0);
    let series = [
        exponential(rho, p1 - s1, p2 - s2),
        [region.u * flip, u1 * flip, u2 * flip * 0.5],
        exponential(p, p1 * gas.gamma, p2 * gas.gamma),
    ];
    let empty = star.vacuum & !(outside_left | outside_right);
    let mut axis = *left;
    for v in 0..3 {
        axis[v] = resized(&select_each(empty, &[zero; 3], &series[v]));
    }
    axis[2][0] = axis[2][0] + gas.least_pressure();
    axis
}

/// The Taylor coefficients of a quantity from the first two derivatives of its logarithm.
#[inline(always)]
fn exponential<R: Real>(value: R, first: R, second: R) -> [R; 3] {
    [value, value * first, value * (second + first * first) * 0.5]
}
