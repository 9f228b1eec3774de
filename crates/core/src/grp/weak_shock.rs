//! The speed of a weak shock, without dividing by its strength.
//!
//! `[F] - σ [U]` is the mean of `F' - σ U'` between the two states, times `[Q]`. So σ is an
//! eigenvalue of that mean, and stays well conditioned as the jump vanishes.

use crate::math::array::Each;
use crate::math::jet::{Dual, Series, duals, terms};
use crate::math::linear::{combination, relative_size};
use crate::math::quadrature::GAUSS_4;
use crate::math::real::{Real, add_scaled, difference};
use crate::physics::Physics;
use crate::riemann::Effort;
use crate::system::System;

/// Up to this jump, relative to the scales, four Gauss points give the mean to round-off.
const WEAK: f64 = 0.03;

/// After this many passes the speed of such a shock changes by less than this share of the fastest wave's.
const PASSES: usize = 16;
const CONVERGED: f64 = 1e-12;

/// The term `t^n` of the speed of the shock between two series of states, if it is weak.
pub(super) fn speed_term<S: System<N>, const N: usize, const K: usize>(
    system: &S,
    [outer, inner]: &[[Series<f64, K>; N]; 2],
    field: usize,
    n: usize,
    effort: Effort,
) -> Option<f64> {
    let jump = difference(inner, outer);
    let middle = add_scaled(&terms(outer, 0), 0.5, &terms(&jump, 0));
    // The quick solver takes such waves for ones of zero strength.
    if effort == Effort::Quick || relative_size(&terms(&jump, 0), &system.scales(&middle)) > WEAK {
        return None;
    }
    let basis = system.basis(&middle);
    let mut speed = Series::<f64, K>::uniform(basis.speeds[field]);
    let mut vector = basis.combine[field].each(Series::<f64, K>::uniform);
    let mut change = f64::INFINITY;
    // Each pass gains an order in t and a factor of the strength.
    for _ in 0..PASSES + n {
        let mut residual = [speed.constant(0.0); N];
        for (node, weight) in GAUSS_4 {
            let q = duals(&add_scaled(outer, speed.constant(node), &jump), &vector);
            let part = terms(&system.moving_flux(&q, Dual::uniform(speed)), 1);
            residual = add_scaled(&residual, speed.constant(weight), &part);
        }
        for m in 0..=n {
            let mut amplitudes = system.split_conserved(&middle, &terms(&residual, m));
            speed[m] += amplitudes[field];
            if m == 0 {
                change = amplitudes[field].abs();
            }
            for i in 0..N {
                amplitudes[i] =
                    if i == field { 0.0 } else { amplitudes[i] / (basis.speeds[field] - basis.speeds[i]) };
            }
            for (series, term) in vector.iter_mut().zip(combination(&basis.combine, &amplitudes)) {
                series[m] += term;
            }
        }
    }
    (change <= CONVERGED * system.fastest(&middle)).then_some(speed[n])
}
