//! The HLLD flux of Miyoshi and Kusano (J. Comput. Phys. 208, 2005).
//!
//! It resolves the fast waves, the Alfvén waves and the contact. The normal velocity and the total
//! pressure are constant between the fast waves.

use super::Mhd;
use crate::math::real::{Real, add_scaled, difference, select_each};
use crate::system::System;

/// The fast and Alfvén waves count as one where their squared speeds agree to this share.
const DEGENERATE: f64 = 1e-8;

/// What lies between one fast wave and the Alfvén wave behind it.
#[derive(Clone, Copy)]
struct Star<R> {
    conserved: [R; 7],
    velocity: [R; 2],
    root_density: R,
}

#[inline(always)]
fn total_pressure<R: Real>(q: &[R; 7]) -> R {
    q[4] + (q[5] * q[5] + q[6] * q[6]) * 0.5
}

#[inline(always)]
fn dot<R: Real>(velocity: &[R], field: &[R]) -> R {
    velocity[0] * field[0] + velocity[1] * field[1]
}

/// The state behind a fast wave of this `speed` that runs into `q`, whose conserved form is `u`.
#[inline(always)]
fn star<R: Real>(bx: f64, q: &[R; 7], u: &[R; 7], speed: R, contact: R, pressure: R) -> Star<R> {
    let (lead, gap) = (speed - q[1], speed - contact);
    let (inflow, per_gap) = (q[0] * lead, gap.recip());
    // Where the fast and Alfvén waves meet, the tangential components do not jump.
    let stiffness = inflow * gap - bx * bx;
    let apart = (inflow * gap * DEGENERATE).lt(stiffness.abs());
    let push = R::select(apart, (contact - q[1]) / stiffness, lead.constant(0.0));
    let (kick, growth) = (push * -bx, inflow * push + 1.0);
    let (velocity, field) = ([q[2] + kick * q[5], q[3] + kick * q[6]], [q[5] * growth, q[6] * growth]);
    let work =
        pressure * contact - total_pressure(q) * q[1] + (dot(&q[2..], &q[5..]) - dot(&velocity, &field)) * bx;
    let (rho, energy) = (inflow * per_gap, (lead * u[4] + work) * per_gap);
    Star {
        conserved: [rho, rho * contact, rho * velocity[0], rho * velocity[1], energy, field[0], field[1]],
        velocity,
        root_density: rho.sqrt(),
    }
}

#[inline(always)]
pub(super) fn flux<R: Real>(mhd: &Mhd, left: &[R; 7], right: &[R; 7]) -> [R; 7] {
    let (zero, fast) = (left[0].constant(0.0), mhd.waves(left).fast.max(mhd.waves(right).fast));
    let speeds = [left[1].min(right[1]) - fast, left[1].max(right[1]) + fast];
    let (inflow_left, inflow_right) = (left[0] * (left[1] - speeds[0]), right[0] * (speeds[1] - right[1]));
    let (pressures, per_inflow) =
        ([total_pressure(left), total_pressure(right)], (inflow_left + inflow_right).recip());
    let contact =
        ((inflow_left * left[1] + inflow_right * right[1]) + (pressures[0] - pressures[1])) * per_inflow;
    let pressure = ((inflow_right * pressures[0] + inflow_left * pressures[1])
        + inflow_left * inflow_right * (left[1] - right[1]))
        * per_inflow;
    let outer = [mhd.conserved(left), mhd.conserved(right)];
    let a = star(mhd.bx, left, &outer[0], speeds[0], contact, pressure);
    let b = star(mhd.bx, right, &outer[1], speeds[1], contact, pressure);

    // Between the Alfvén waves.
    let (per_roots, polarity) = ((a.root_density + b.root_density).recip(), mhd.polarity());
    let (mut velocity, mut field) = ([zero; 2], [zero; 2]);
    for i in 0..2 {
        let (field_a, field_b) = (a.conserved[5 + i], b.conserved[5 + i]);
        let shear = (b.velocity[i] - a.velocity[i]) * (a.root_density * b.root_density);
        velocity[i] = ((a.root_density * a.velocity[i] + b.root_density * b.velocity[i])
            + (field_b - field_a) * polarity)
            * per_roots;
        field[i] = ((a.root_density * field_b + b.root_density * field_a) + shear * polarity) * per_roots;
    }

    // From each side, every wave that has passed the axis adds its speed times its jump.
    let mut fluxes = outer;
    for (side, q, star, sign) in [(0, left, &a, -1.0), (1, right, &b, 1.0)] {
        let ([rho, momentum, ..], energy) = (star.conserved, star.conserved[4]);
        let work = star.root_density * (dot(&star.velocity, &star.conserved[5..]) - dot(&velocity, &field));
        let inner = [
            rho,
            momentum,
            rho * velocity[0],
            rho * velocity[1],
            energy + work * (sign * polarity),
            field[0],
            field[1],
        ];
        let alfven = contact + star.root_density.recip() * (sign * mhd.bx.abs());
        fluxes[side] = mhd.flux(q, &outer[side]);
        for (speed, jump) in [
            (speeds[side], difference(&star.conserved, &outer[side])),
            (alfven, difference(&inner, &star.conserved)),
        ] {
            fluxes[side] = add_scaled(&fluxes[side], (speed * sign).max(zero) * sign, &jump);
        }
    }
    select_each(contact.lt(zero), &fluxes[1], &fluxes[0])
}
