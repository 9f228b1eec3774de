//! Shocks, contacts and waves of zero strength: `[F] - σ [U] = 0` along the path, order by order.

use super::smooth::{Region, speed_series};
use crate::math::array::{Each, tabulate};
use crate::math::jet::{Series, terms};
use crate::math::linear::combination;
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::system::System;
use crate::wave::WaveKind;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Discontinuity<const N: usize> {
    fields: [usize; 2],
    pub kind: WaveKind,
    /// The current order of `[F] - σ [U]` with the unknowns at zero.
    residual: [f64; N],
    /// `[U]` as amplitudes on the inner side.
    jump: [f64; N],
}

impl<const N: usize> Discontinuity<N> {
    pub(super) fn new(fields: Range<usize>, kind: WaveKind) -> Self {
        Self { fields: [fields.start, fields.end], kind, residual: [0.0; N], jump: [0.0; N] }
    }

    pub(super) fn prepare<S: System<N>, const K: usize>(
        &mut self,
        system: &S,
        regions: [&Region<N, K>; 2],
        mut speed: Series<f64, K>,
        n: usize,
    ) {
        let along = regions.each(|region| region.along(speed));
        if self.kind != WaveKind::Shock {
            speed[n] = speed_series(system, &along[0], self.fields[0])[n];
        }
        let [outer, inner] = along.each(|q| terms(&system.moving_flux(&q, speed), n));
        self.residual = difference(&inner, &outer);
        if n == 1 && self.kind != WaveKind::None {
            let [outer, inner] = regions.each(|region| system.conserved(&region.state));
            self.jump = system.split_conserved(&regions[1].state, &difference(&inner, &outer));
        }
    }

    /// The amplitudes of `x^n` on the inner side, and what they add to the term `t^n` of the speed.
    pub(super) fn cross<S: System<N>, const K: usize>(
        &self,
        system: &S,
        [outer, inner]: [&Region<N, K>; 2],
        speed: f64,
        n: usize,
        (amplitudes, free): (&[f64; N], &[f64; N]),
        affine: bool,
    ) -> ([f64; N], f64) {
        let k = self.fields[0];
        let carried = outer.carried(amplitudes, speed, n);
        let through: [f64; N] = tabulate(|i| carried[i] * (outer.basis.speeds[i] - speed));
        let inflow = system.conserved_change(&outer.state, &combination(&outer.basis.combine, &through));
        let inflow = add_scaled(&inflow, if affine { -1.0 } else { 0.0 }, &self.residual);
        let inflow = system.split_conserved(&inner.state, &inflow);
        // What leaves on the inner side for each unit of amplitude.
        let outflow = |i: usize| -inner.gain(i, speed, n + 1);
        let faster = match self.kind {
            WaveKind::Shock => (outflow(k) * free[k] - inflow[k]) / self.jump[k],
            WaveKind::Contact if self.jump != [0.0; N] => {
                system.speed_change(&outer.state, k, &combination(&outer.basis.combine, &carried))
            }
            _ => 0.0,
        };
        let own = self.fields[0]..self.fields[1];
        let amplitude =
            |i| if own.contains(&i) { free[i] } else { (inflow[i] + faster * self.jump[i]) / outflow(i) };
        (tabulate(amplitude), faster)
    }
}
