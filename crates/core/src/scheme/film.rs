//! Bounds on the speed of water that is too thin for the grid.

use super::step::Step;
use crate::math::array::Each;
use crate::physics::Physics;
use crate::system::System;

/// On level ground, water is a film below this share of the greatest depth so far.
const FILM: f64 = 1e-4;

/// That depth, if the line has a source that could speed a film up.
#[inline(always)]
pub(super) fn least_depth<S: System<N>, const N: usize>(step: &Step<S, N>) -> Option<f64> {
    let source = step.forcing.source.as_ref().filter(|_| S::FORCES.bed && !step.system.has_entropy_wave())?;
    (!source.spares_rest && step.system.bed_force(&[1.0; N]).is_some()).then_some(FILM * step.vacuum.peak())
}

/// The same in one cell, where it is at least the bed's rise.
pub(super) fn depth_in<S: System<N>, const N: usize>(step: &Step<S, N>, cell: usize) -> Option<f64> {
    let [left, right] = [cell, cell + 1].each(|face| step.forcing.face_station(face).datum);
    Some(least_depth(step)?.max((right - left).abs()))
}

/// The state `u` that the source makes of the `carried` one in this `share` of a step.
///
/// Wind, or a sink that takes no momentum, would speed a film up without bound. So water that is thinner than
/// the bed's rise over its cell gains no more speed than water of that depth.
pub(super) fn tamed<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    (cell, share): (usize, f64),
    carried: &[f64; N],
    u: [f64; N],
) -> [f64; N] {
    let (Some(depth), Some(source)) = (depth_in(step, cell), &step.forcing.source) else { return u };
    let system = step.system;
    if !(u[S::DENSITY] > 0.0 && u[S::DENSITY] < depth) {
        return u;
    }
    let mut q = system.primitive(&u);
    let before =
        step.vacuum.mask_primitive(system, carried[S::DENSITY], system.primitive(carried))[S::VELOCITY];
    if (before.min(0.0)..=before.max(0.0)).contains(&q[S::VELOCITY]) {
        return u;
    }
    let mut deeper = q;
    (deeper[S::DENSITY], deeper[S::VELOCITY]) = (depth, before);
    let gain = source.acceleration(system, cell, &deeper).abs() * share * step.ratio * source.spacing();
    q[S::VELOCITY] = q[S::VELOCITY].max(before.min(0.0) - gain).min(before.max(0.0) + gain);
    system.conserved(&q)
}

/// The state `u` of a drained cell, no faster or slower than the water around it could have become.
pub(super) fn remnant<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    cell: usize,
    u: &[f64; N],
) -> [f64; N] {
    let (system, own) = (step.system, step.primitive(cell));
    if step.vacuum.is_empty(system, u[S::DENSITY]) {
        return S::density_alone(u[S::DENSITY]);
    }
    let (mut slowest, mut fastest) = (own[S::VELOCITY], own[S::VELOCITY]);
    for q in [cell - 1, cell + 1].each(|other| step.primitive(other)).iter().filter(|q| !system.is_vacuum(q))
    {
        (slowest, fastest) = (slowest.min(q[S::VELOCITY]), fastest.max(q[S::VELOCITY]));
    }
    let mut q = system.primitive(u);
    q[S::VELOCITY] = q[S::VELOCITY].clamp(slowest, fastest);
    system.conserved(&q)
}
