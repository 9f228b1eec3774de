//! Gas that thins towards a vacuum, where density and pressure fall by a large factor in each cell.
//!
//! A limiter gives both the same shape there, so gas passes on at one temperature. An isothermal
//! expansion has no top speed: its traces would outrun the true front many times over, and set the
//! time step. So would the last of a cell that is drained at a speed other than its own.

use crate::math::real::{Real, minmod, ramp, resized};
use crate::physics::Physics;
use crate::system::{Constraint, System};

/// The ratios of the pressures on a cell's two sides over which these rules set in.
const ONSET: [f64; 2] = [8.0, 16.0];

/// The index of the pressure, and its value in the vacuum.
#[derive(Clone, Copy)]
pub(crate) struct Pressure {
    variable: usize,
    at_vacuum: f64,
}

impl Pressure {
    #[inline(always)]
    pub(crate) fn of<S: System<N>, const N: usize>(system: &S) -> Option<Self> {
        let vacuum = system.vacuum()?;
        let constraints = system.constraints(&vacuum);
        let vanishes = |limit: &&Constraint<f64>| limit.variable != S::DENSITY && !(limit.margin > 0.0);
        let variable =
            S::ROLES.pressure.or_else(|| Some(constraints.as_ref().iter().find(vanishes)?.variable))?;
        Some(Self { variable, at_vacuum: vacuum[variable] })
    }

    /// The thinning of the middle one of five cells, if there is any in some lane.
    #[inline(always)]
    pub(crate) fn thinning<R: Real, const N: usize>(self, around: &[[R; N]; 5]) -> Option<Thinning<R>> {
        let (behind, ahead) =
            (around[1][self.variable] - self.at_vacuum, around[3][self.variable] - self.at_vacuum);
        let weight = ramp(-behind.min(ahead) / behind.max(ahead), -1.0 / ONSET[0], -1.0 / ONSET[1]);
        if R::any(weight.positive()) { Some(Thinning { pressure: self, weight }) } else { None }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Thinning<R> {
    pressure: Pressure,
    /// From 0 to 1.
    weight: R,
}

impl<R: Real> Thinning<R> {
    /// Shortens the rise of the velocity to the denser face by the share of the density `rho` that
    /// the other face keeps, so that the two still balance in momentum.
    #[inline(always)]
    pub(crate) fn weigh_by_mass<S: System<N>, const N: usize>(&self, rho: R, rises: &mut [[R; N]; 2]) {
        let per_rho = rho.recip();
        let lacks = [-rises[1][S::DENSITY] * per_rho, rises[0][S::DENSITY] * per_rho];
        for side in 0..2 {
            let kept = -(ramp(lacks[side], 0.0, 1.0) * self.weight) + 1.0;
            for v in 0..N {
                if v != S::DENSITY && v != self.pressure.variable {
                    rises[side][v] = rises[side][v] * kept;
                }
            }
        }
    }

    /// Moves the pressure of `edge`, the state at a face, to the isentrope of its cell's average `q`.
    /// It stops at the pressure of the `neighbour` beyond that face.
    #[inline(always)]
    pub(crate) fn follow_isentrope<S: System<N>, const N: usize>(
        &self,
        system: &S,
        edge: &mut [R; N],
        q: &[R; N],
        neighbour: &[R; N],
    ) {
        let (Pressure { variable: p, at_vacuum }, rho) = (self.pressure, S::DENSITY);
        // Along an isentrope p is a power of ρ, with the exponent that a sound wave has.
        let (own, sound) = (q[p] - at_vacuum, system.combine_waves(q, &resized(&[q[0].constant(1.0)])));
        let exponent = (sound[p] * q[rho]) / (sound[rho] * own);
        let isentropic = own * ((edge[rho] / q[rho]).ln() * exponent).exp() + at_vacuum;
        let change = minmod(isentropic - edge[p], neighbour[p] - edge[p]);
        let applies = self.weight.positive() & exponent.positive() & edge[rho].positive();
        edge[p] = R::select(applies, change.mul_add(self.weight, edge[p]), edge[p]);
    }
}
