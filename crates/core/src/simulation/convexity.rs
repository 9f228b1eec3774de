//! Finds a flux that is not convex: a wave that steepens in some states of a run and spreads in
//! others. Its solution has compound waves, which no front can follow.

use super::domain::Domain;
use crate::line::End;
use crate::math::linear::relative_size;
use crate::math::real::difference;
use crate::physics::Physics;
use crate::system::System;

/// Between two states, one is looked at for each such share of the scales, up to [`MOST_SAMPLES`].
const SPACING: f64 = 0.02;
const MOST_SAMPLES: f64 = 32.0;

/// A speed that changes by less than this share over a large wave is constant but for round-off.
const LINEAR: f64 = 1e-9;

/// The cells are looked at in steps 1, 2, 4 and so on, and then once in so many. That takes a small
/// share of a run's time.
const INTERVAL: u64 = 64;

pub(super) const NOT_CONVEX: &str = "the flux is not convex, so fronts cannot be tracked: a wave steepens in some \
    states here and spreads in others, which makes compound waves";

/// Whether a look at the cells is due after this many steps.
pub(super) fn is_due(steps: u64) -> bool {
    steps.is_power_of_two() || steps.is_multiple_of(INTERVAL)
}

/// The first cell that shows the flux not to be convex.
pub(super) fn find_breach<S: System<N>, const N: usize>(domain: &Domain<S, N>) -> Option<usize> {
    if !domain.system.may_be_non_convex() {
        return None;
    }
    let (mut convexity, mut before, cells) = (Convexity::UNKNOWN, domain.cell(0), domain.grid.cells());
    for next in 1..cells + usize::from(domain.ends[0] == End::Periodic) {
        let cell = if next == cells { 0 } else { next };
        let q = domain.cell(cell);
        convexity.follow(&domain.system, &std::mem::replace(&mut before, q), &q);
        if convexity.is_broken {
            return Some(cell);
        }
    }
    None
}

/// Whether some field has both signs of `∇λ·r`, in the states shown so far.
pub(super) struct Convexity<const N: usize> {
    signs: [f64; N],
    pub is_broken: bool,
}

impl<const N: usize> Convexity<N> {
    pub(super) const UNKNOWN: Self = Self { signs: [0.0; N], is_broken: false };

    /// Looks at the states from `from`, which is left out, to `to`.
    pub(super) fn follow<S: System<N>>(&mut self, system: &S, from: &[f64; N], to: &[f64; N]) {
        if from == to || system.is_vacuum(to) {
            return;
        }
        let scales = system.joint_scales(from, to);
        let jump = if system.is_vacuum(from) { 0.0 } else { relative_size(&difference(to, from), &scales) };
        let count = (jump / SPACING).clamp(1.0, MOST_SAMPLES) as u32;
        for sample in 1..=count {
            let q = if sample == count {
                *to
            } else {
                system.between(from, to, f64::from(sample) / f64::from(count))
            };
            if !system.admits(&q) {
                continue;
            }
            for k in (0..N).filter(|&k| !system.is_contact(k)) {
                let r = system.eigenvector(&q, k);
                let steepening = system.speed_change(&q, k, &r) / relative_size(&r, &scales);
                if steepening.abs() > LINEAR * system.fastest(&q) {
                    self.is_broken |= self.signs[k] * steepening < 0.0;
                    self.signs[k] = steepening.signum();
                }
            }
        }
    }
}
