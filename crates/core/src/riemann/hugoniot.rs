//! Hugoniot loci: the states behind shocks.

use super::Effort;
use crate::math::array::Each;
use crate::math::jet::{Jet, duals, terms};
use crate::math::linear::{combination, relative_size, solve_columns, unit};
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::system::System;

/// In units of a change as large as the state: the wave that measures how fast the field steepens,
/// and the strongest shock that Newton's method finds from that alone.
const PROBE: f64 = 1e-3;
const FIRST_STAGE: f64 = 0.7;

/// The error allowed in a stage on the way, which serves only to predict the next.
const STAGE_TOLERANCE: f64 = 1e-4;

/// A state behind a shock, and the shock's speed.
type Shock<const N: usize> = ([f64; N], f64);

/// The shock of `field` whose jump from `ahead` holds this `amplitude` of the field's eigenvector.
/// `natural` is the amplitude of a change as large as the state.
pub(super) fn shock<S: System<N>, const N: usize>(
    system: &S,
    ahead: &[f64; N],
    field: usize,
    amplitude: f64,
    natural: f64,
    effort: Effort,
) -> Option<Shock<N>> {
    let locus = Locus::new(system, ahead, field);
    let mut reached = (0.0, (*ahead, system.speed(ahead, field)));
    let r = system.eigenvector(ahead, field);
    let probe = PROBE * natural.copysign(amplitude);
    let steepening = (system.speed(&add_scaled(ahead, probe, &r), field) - reached.1.1) / probe;
    let mut tangent = (r, 0.5 * steepening);
    // Strong shocks are reached in stages, each predicted from the last two.
    let mut stage = natural.copysign(amplitude) * FIRST_STAGE;
    for _ in 0..effort.tolerances().shock_stages {
        let (done, (q, speed)) = reached;
        let last = stage.abs() >= (amplitude - done).abs();
        let step = if last { amplitude - done } else { stage };
        let guess = (add_scaled(&q, step, &tangent.0), speed + step * tangent.1);
        let tolerance = if last { effort.tolerances().state } else { STAGE_TOLERANCE };
        match locus.refine(guess, tolerance) {
            Some(shock) if last => return Some(shock),
            Some(shock) => {
                tangent = (difference(&shock.0, &q).each(|d| d / step), (shock.1 - speed) / step);
                (reached, stage) = ((done + step, shock), 2.0 * step);
            }
            None => stage = 0.3 * step,
        }
    }
    None
}

struct Locus<'a, S, const N: usize> {
    system: &'a S,
    ahead: &'a [f64; N],
    /// The left eigenvector, along which the jump is held fixed.
    held: [f64; N],
}

impl<'a, S: System<N>, const N: usize> Locus<'a, S, N> {
    fn new(system: &'a S, ahead: &'a [f64; N], field: usize) -> Self {
        let mut held = [0.0; N];
        for i in 0..N {
            held[i] = system.split_waves(ahead, &unit(i))[field];
        }
        Self { system, ahead, held }
    }

    /// Newton's method on the Rankine-Hugoniot conditions.
    fn refine(&self, (mut q, mut speed): Shock<N>, tolerance: f64) -> Option<Shock<N>> {
        let system = self.system;
        let mut previous = 0.5;
        for _ in 0..10 {
            if !system.admits(&q) {
                return None;
            }
            let scales = system.joint_scales(&q, self.ahead);
            let weight = |i: usize| (self.held[i] * scales[i]).abs();
            // One variable follows from the others; its place among the unknowns goes to the speed.
            let pivot = (0..N).max_by(|&a, &b| weight(a).total_cmp(&weight(b)))?;
            let (mut directions, mut columns) = ([[0.0; N]; N], [[0.0; N]; N]);
            for j in (0..N).filter(|&j| j != pivot) {
                directions[j][j] = scales[j];
                directions[j][pivot] = -scales[j] * self.held[j] / self.held[pivot];
                columns[j] = terms(&system.moving_flux(&duals(&q, &directions[j]), Jet::uniform(speed)), 1);
            }
            (system.count()..N).for_each(|spare| columns[spare] = unit(spare));
            let speed_scale = system.fastest(&q).max(system.fastest(self.ahead));
            let jump = difference(&system.conserved(self.ahead), &system.conserved(&q));
            columns[pivot] = jump.each(|u| u * speed_scale);
            let gap = difference(&system.moving_flux(self.ahead, speed), &system.moving_flux(&q, speed));
            let step = solve_columns(&columns, gap);
            let change = combination(&directions, &step);
            q = add_scaled(&q, 1.0, &change);
            speed += step[pivot] * speed_scale;
            let strength = relative_size(&difference(&q, self.ahead), &scales);
            let size = relative_size(&change, &scales).max(step[pivot].abs() * strength);
            // Convergence is quadratic on the scale of the jump.
            if size * size <= 0.1 * tolerance * strength {
                return system.admits(&q).then_some((q, speed));
            }
            if !(size < previous) {
                return None;
            }
            previous = size;
        }
        None
    }
}
