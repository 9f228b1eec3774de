//! Gas that thins towards a vacuum, where density and pressure fall by a large factor in each cell.
//!
//! A limiter gives both the same shape there, so gas passes on at one temperature. An isothermal
//! expansion has no top speed: its traces would outrun the true front many times over, and set the
//! time step. So would the last of a cell that is drained at a speed other than its own.

use crate::math::real::{Real, minmod, ramp, resized};
use crate::system::System;

/// The ratios of the pressures on a cell's two sides over which these rules set in.
const ONSET: [f64; 2] = [8.0, 16.0];

/// The variable that must vanish with the density, and its value in the vacuum.
#[derive(Clone, Copy)]
pub(super) struct Pressure(usize, f64);

impl Pressure {
    #[inline(always)]
    pub(super) fn of<S: System<N>, const N: usize>(system: &S) -> Option<Self> {
        let vacuum = system.vacuum()?;
        let constraints = system.constraints(&vacuum);
        let limit = constraints.as_ref().iter().find(|limit| limit.variable != 0 && !(limit.margin > 0.0))?;
        Some(Self(limit.variable, vacuum[limit.variable]))
    }

    /// The thinning of the middle one of five cells, if there is any in some lane.
    #[inline(always)]
    pub(super) fn thinning<R: Real, const N: usize>(self, around: &[[R; N]; 5]) -> Option<Thinning<R>> {
        let (behind, ahead) = (around[1][self.0] - self.1, around[3][self.0] - self.1);
        let weight = ramp(-behind.min(ahead) / behind.max(ahead), -1.0 / ONSET[0], -1.0 / ONSET[1]);
        if R::any(weight.positive()) { Some(Thinning { pressure: self, weight }) } else { None }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Thinning<R> {
    pressure: Pressure,
    /// From 0 to 1.
    weight: R,
}

impl<R: Real> Thinning<R> {
    /// Shortens the rise of the velocity to the denser face by the share of the density `rho` that
    /// the other face keeps, so that the two still balance in momentum.
    #[inline(always)]
    pub(super) fn weigh_by_mass<const N: usize>(&self, rho: R, rises: &mut [[R; N]; 2]) {
        let per_rho = rho.recip();
        let lacks = [-rises[1][0] * per_rho, rises[0][0] * per_rho];
        for side in 0..2 {
            let kept = -(ramp(lacks[side], 0.0, 1.0) * self.weight) + 1.0;
            for v in 1..N {
                if v != self.pressure.0 {
                    rises[side][v] = rises[side][v] * kept;
                }
            }
        }
    }

    /// Moves the pressure of `edge`, the state at a face, to the isentrope of its cell's average `q`.
    /// It stops at the pressure of the `neighbour` beyond that face.
    #[inline(always)]
    pub(super) fn follow_isentrope<S: System<N>, const N: usize>(
        &self,
        system: &S,
        edge: &mut [R; N],
        q: &[R; N],
        neighbour: &[R; N],
    ) {
        let Pressure(p, least) = self.pressure;
        // Along an isentrope p is a power of ρ, with the exponent that a sound wave has.
        let (own, sound) = (q[p] - least, system.combine_waves(q, &resized(&[q[0].constant(1.0)])));
        let exponent = (sound[p] * q[0]) / (sound[0] * own);
        let isentropic = own * ((edge[0] / q[0]).ln() * exponent).exp() + least;
        let change = minmod(isentropic - edge[p], neighbour[p] - edge[p]);
        let applies = self.weight.positive() & exponent.positive() & edge[0].positive();
        edge[p] = R::select(applies, change.mul_add(self.weight, edge[p]), edge[p]);
    }
}
