//! The HLLC flux of Toro, Spruce and Speares (Shock Waves 4, 1994), for any equation of state.

use crate::math::real::{Real, add_scaled, difference, select_each};
use crate::system::System;

#[inline(always)]
pub(super) fn flux<R: Real>(euler: &impl System<3>, left: &[R; 3], right: &[R; 3]) -> [R; 3] {
    let zero = left[0].constant(0.0);
    let sound = [euler.scales(left)[1], euler.scales(right)[1]];
    // Roe's means, and Einfeldt's bounds on the speeds (SIAM J. Numer. Anal. 25, 1988).
    let (roots, closing) = ([left[0].sqrt(), right[0].sqrt()], left[1] - right[1]);
    let inverse = (roots[0] + roots[1]).recip();
    let (a, b) = (roots[0] * inverse, roots[1] * inverse);
    let velocity = a * left[1] + b * right[1];
    let spread =
        ((a * (sound[0] * sound[0]) + b * (sound[1] * sound[1])) + a * b * closing * closing * 0.5).sqrt();
    let speeds = [(left[1] - sound[0]).min(velocity - spread), (right[1] + sound[1]).max(velocity + spread)];

    let inflows = [left[0] * (left[1] - speeds[0]), right[0] * (speeds[1] - right[1])];
    let contact =
        ((inflows[0] * left[1] + inflows[1] * right[1]) + (left[2] - right[2])) / (inflows[0] + inflows[1]);
    let is_right = contact.lt(zero);
    let (q, speed) = (select_each(is_right, right, left), R::select(is_right, speeds[1], speeds[0]));
    let (u, lead) = (euler.conserved(&q), speed - q[1]);
    let (inflow, per_gap) = (q[0] * lead, (speed - contact).recip());
    let pressure = inflow.mul_add(contact - q[1], q[2]);
    let energy = lead.mul_add(u[2], pressure * contact - q[2] * q[1]);
    let star = [inflow * per_gap, inflow * per_gap * contact, energy * per_gap];
    // The outer wave adds its jump if it runs away from the contact's side.
    let passed = R::select(is_right, speed.max(zero), speed.min(zero));
    add_scaled(&euler.flux(&q, &u), passed, &difference(&star, &u))
}
