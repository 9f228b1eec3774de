//! The curved fan of a polytropic gas, through the second derivative.
//!
//! With `P = ln(p + p∞)/γ` and the entropy `s = P - ln ρ`, let `fₙ` be the n-th derivative of `f`
//! along the fan's characteristics at t = 0, `Wₙ = uₙ + c Pₙ`, and a prime `d/dP` across the fan.
//! Then `s₁, W₁, s₂, W₂` obey a triangular system of linear ODEs. Its integrals are sums of powers
//! of c whose coefficients have poles at γ = 5/3, 2 and 3, and cancel as γ nears 1. Taking them by
//! Gauss quadrature instead is equally accurate for every γ.

use super::eos::Polytropic;
use crate::math::quadrature::{GAUSS_4, GAUSS_4_PARTIAL};
use crate::math::real::{Real, exp_cheaply, exp_m1, select_each};

/// One characteristic of the fan.
#[derive(Clone, Copy)]
pub(super) struct Ray<R> {
    pub u: R,
    pub c: R,
    /// `s₁, s₂`.
    pub s: [R; 2],
    /// `W₁, W₂`.
    pub w: [R; 2],
}

/// What follows on a ray from `s₁` and `W₁`.
struct First<R> {
    u: R,
    p: R,
    /// The first derivative of `ln c`.
    log_c: R,
    /// The derivatives across the fan of `u₁`, `P₁`, `λ₁`.
    u_across: R,
    p_across: R,
    speed_across: R,
    /// `A'/A u c`, and its derivative along the ray.
    duct: [R; 2],
    inverse_c: R,
}

impl<R: Real> Ray<R> {
    /// `W₁' - m W₁/2`.
    #[inline(always)]
    fn first_forcing(&self, gas: &Polytropic, g: R) -> R {
        self.c * (g * self.u * gas.m() - self.s[0]) * 0.5
    }

    #[inline(always)]
    fn first(&self, gas: &Polytropic, g: &[R; 2]) -> First<R> {
        let (&Self { u, c, s: [s1, _], w: [w1, _] }, k) = (self, gas.k());
        let (inverse_c, duct) = (c.recip(), g[0] * u * c);
        let (u1, p1) = ((w1 + duct) * 0.5, (w1 - duct) * inverse_c * 0.5);
        let log_c = p1 * k + s1 * 0.5;
        let w_across = w1 * (0.5 * gas.m()) + self.first_forcing(gas, g[0]);
        let duct_across = g[0] * c * (u * k - c);
        let (u_across, cp_across) = ((w_across + duct_across) * 0.5, (w_across - duct_across) * 0.5);
        First {
            u: u1,
            p: p1,
            log_c,
            u_across,
            p_across: cp_across * inverse_c - p1 * k,
            speed_across: u_across - cp_across * k - c * s1 * (0.5 * gas.gamma),
            duct: [duct, c * (g[1] * (u - c) * u + g[0] * (u1 + u * log_c))],
            inverse_c,
        }
    }

    /// `s₂' - 2m s₂`, and `W₂' - m W₂ + c s₂/2`.
    #[inline(always)]
    fn second_forcing(&self, gas: &Polytropic, g: &[R; 2]) -> [R; 2] {
        let (first, c, m) = (self.first(gas, g), self.c, gas.m());
        let spreading = first.speed_across * first.inverse_c * 0.5 + first.log_c * m;
        let heating = c * first.log_c * (first.p * m - first.p_across * 2.0 - first.log_c);
        [self.s[0] * spreading * -2.0, heating + first.duct[1] * m - first.u * spreading * 2.0]
    }

    /// The ray on which `P` is higher by `rise`, which is not positive. `K - 1` orders are kept.
    #[inline(always)]
    pub(super) fn advanced<const K: usize>(mut self, gas: &Polytropic, g: &[R; 2], rise: R) -> Self {
        let (k, m, zero) = (gas.k(), gas.m(), rise.constant(0.0));
        // The fastest exponential, of rate 2m, may change by exp(0.6) over a panel.
        let width = (rise * (1.0 / 256.0)).min(rise.constant(-0.3 / m));
        let mut remaining = rise;
        while R::any(remaining.lt(zero)) {
            let h = remaining.max(width);
            // The four nodes, then the end of the panel.
            let (mut rays, mut growth) = ([self; 5], [zero; 5]);
            let (mut decay, mut forcing) = ([zero; 4], [zero; 4]);
            for i in 0..5 {
                let distance = h * if i < 4 { GAUSS_4[i].0 } else { 1.0 };
                let warming = self.c * exp_m1(distance * k);
                growth[i] = exp_cheaply(distance * (0.5 * m));
                (rays[i].c, rays[i].u) = (self.c + warming, self.u - warming * k.recip());
                rays[i].s[0] = self.s[0] * growth[i] * growth[i];
                if i < 4 {
                    decay[i] = growth[i].recip();
                    forcing[i] = rays[i].first_forcing(gas, g[0]) * decay[i];
                }
            }
            let w1 = integrate(self.w[0], h, &forcing);
            for i in 0..5 {
                rays[i].w[0] = w1[i] * growth[i];
            }
            if K > 2 {
                let mut entropy_forcing = forcing;
                for i in 0..4 {
                    decay[i] = decay[i] * decay[i];
                    let [entropy, wave] = rays[i].second_forcing(gas, g);
                    (entropy_forcing[i], forcing[i]) = (entropy * decay[i] * decay[i], wave * decay[i]);
                }
                let s2 = integrate(self.s[1], h, &entropy_forcing);
                for i in 0..4 {
                    forcing[i] = forcing[i] - rays[i].c * s2[i] * growth[i] * growth[i] * 0.5;
                }
                let total = growth[4] * growth[4];
                (rays[4].s[1], rays[4].w[1]) =
                    (s2[4] * total * total, integrate(self.w[1], h, &forcing)[4] * total);
            }
            self = Self::select(remaining.lt(zero), &rays[4], &self);
            remaining = remaining - h;
        }
        self
    }

    #[inline(always)]
    pub(super) fn select(mask: R::Mask, yes: &Self, no: &Self) -> Self {
        let [u, c] = select_each(mask, &[yes.u, yes.c], &[no.u, no.c]);
        Self { u, c, s: select_each(mask, &yes.s, &no.s), w: select_each(mask, &yes.w, &no.w) }
    }

    /// The first two time derivatives of `(u, P, s)` on the axis, if this is the sonic ray. The
    /// axis drifts across the fan as the rays bend.
    #[inline(always)]
    pub(super) fn on_axis(&self, gas: &Polytropic, g: &[R; 2]) -> [[R; 3]; 2] {
        let (first, c, k, m) = (self.first(gas, g), self.c, gas.k(), gas.m());
        let backward = c * first.log_c * first.p + first.duct[1];
        let (u2, p2) = ((self.w[1] + backward) * 0.5, (self.w[1] - backward) * first.inverse_c * 0.5);
        let speed1 = first.u - c * first.log_c;
        let speed2 = u2 - c * (p2 * k + self.s[1] * 0.5 + first.log_c * first.log_c);
        // P(t) on the axis, at the foot of the ray, is P + drift t + bend t²/2.
        let drift = speed1 * first.inverse_c * (0.5 / m);
        let bend = (first.speed_across * drift + speed2 * (1.0 / 3.0)) * first.inverse_c * m.recip()
            - drift * drift * k;
        [
            [first.u - c * drift, first.p + drift, self.s[0]],
            [
                u2 + first.u_across * drift * 2.0 - c * (drift * drift * k + bend),
                p2 + first.p_across * drift * 2.0 + bend,
                self.s[1] + self.s[0] * drift * (2.0 * m),
            ],
        ]
    }
}

/// `start` plus the integral of `values` over a panel of width `h`: to each node, then to the end.
#[inline(always)]
fn integrate<R: Real>(start: R, h: R, values: &[R; 4]) -> [R; 5] {
    let mut sums = [start; 5];
    for i in 0..5 {
        let mut sum = start.constant(0.0);
        for j in 0..4 {
            sum = values[j].scale_add(if i < 4 { GAUSS_4_PARTIAL[i][j] } else { GAUSS_4[j].1 }, sum);
        }
        sums[i] = sum.mul_add(h, start);
    }
    sums
}
