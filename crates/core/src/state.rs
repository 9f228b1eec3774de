//! The state of a cell of a mesh, as one of its axes sees it.

use crate::math::real::Real;
use crate::physics::Physics;
use crate::system::System;

/// The system's own variables along that axis, and `T` velocities or momenta across it that it carries.
#[derive(Clone, Copy)]
pub(crate) struct State<R, const N: usize, const T: usize> {
    pub own: [R; N],
    pub carried: [R; T],
}

impl<R: Real, const N: usize, const T: usize> State<R, N, T> {
    /// The state with `value(slot)` in each slot: the system's own, and then the carried ones. It must be inlined.
    #[inline(always)]
    pub(crate) fn of(like: R, mut value: impl FnMut(usize) -> R) -> Self {
        let mut state = Self { own: [like; N], carried: [like; T] };
        for v in 0..N {
            state.own[v] = value(v);
        }
        for t in 0..T {
            state.carried[t] = value(N + t);
        }
        state
    }

    #[inline(always)]
    pub(crate) fn at(&self, slot: usize) -> R {
        if slot < N { self.own[slot] } else { self.carried[slot - N] }
    }

    /// `own` with `mass v²/2` added to any energy, for these primitives, and `mass v` beside it.
    #[inline(always)]
    fn moving<S: System<N>>(&self, mut own: [R; N], mass: R) -> Self {
        let mut carried = self.carried;
        for t in 0..T {
            carried[t] = carried[t] * mass;
            if let Some(energy) = S::AXES.energy {
                own[energy] = (carried[t] * self.carried[t]).scale_add(0.5, own[energy]);
            }
        }
        Self { own, carried }
    }

    /// The conserved state of this primitive one.
    #[inline(always)]
    pub(crate) fn conserved<S: System<N>>(&self, system: &S) -> Self {
        let own = system.conserved(&self.own);
        self.moving::<S>(own, own[S::DENSITY])
    }

    /// This conserved state without the energy of its carried velocities, and with them in place of their momenta.
    #[inline(always)]
    pub(crate) fn reduced<S: System<N>>(mut self) -> Self {
        for t in 0..T {
            let momentum = self.carried[t];
            self.carried[t] = momentum / self.own[S::DENSITY];
            if let Some(energy) = S::AXES.energy {
                self.own[energy] = (momentum * self.carried[t]).scale_add(-0.5, self.own[energy]);
            }
        }
        self
    }

    /// The primitive state and the flux of this conserved one.
    #[inline(always)]
    pub(crate) fn primitive_and_flux<S: System<N>>(&self, system: &S) -> (Self, Self) {
        let reduced = self.reduced::<S>();
        let q = Self { own: system.primitive(&reduced.own), ..reduced };
        let flux = system.flux(&q.own, &reduced.own);
        (q, q.moving::<S>(flux, flux[S::DENSITY]))
    }
}
