//! The wave that a piston sends into a fluid with one sound wave each way.

use super::pattern::Pattern;
use super::{Effort, curve, hugoniot};
use crate::math::linear::relative_size;
use crate::math::roots::decreasing_root;
use crate::physics::Physics;
use crate::system::System;
use crate::wave::{Side, Wave, WaveKind};

/// A fan is followed in steps that change the state by at most this share of its scales, and ends with one below the
/// second share. It has reached a vacuum after so many.
const LONGEST_STEP: f64 = 0.7;
const LAST_STEP: f64 = 1e-7;
const STEPS: usize = 80;

/// The solution for fluid of state `q` on this `side` of a piston with this `speed`. Beyond the piston it is uniform.
pub(crate) fn solve<S: System<N>, const N: usize>(
    system: &S,
    q: &[f64; N],
    side: Side,
    speed: f64,
) -> Option<Pattern<N>> {
    let field = side.pick(0, N - 1);
    let is_pushed = (speed - q[S::VELOCITY]) * side.sign() > 0.0;
    let (kind, edges, behind) =
        if is_pushed { shock(system, q, field, speed)? } else { fan(system, q, field, speed)? };
    let mut pattern =
        Pattern { left: side.pick(*q, behind), waves: [Wave::new(WaveKind::None, [speed; 2], behind); N] };
    pattern.waves[field] = Wave::new(kind, side.arrange(edges), side.pick(behind, *q));
    Some(pattern)
}

/// A wave's kind, the speeds of its head and its tail, and the state behind it.
type Found<const N: usize> = (WaveKind, [f64; 2], [f64; N]);

fn shock<S: System<N>, const N: usize>(
    system: &S,
    q: &[f64; N],
    field: usize,
    speed: f64,
) -> Option<Found<N>> {
    let (natural, lead) = (curve::natural_step(system, q, field, &system.scales(q)), speed - q[S::VELOCITY]);
    let linear = lead / system.eigenvector(q, field)[S::VELOCITY];
    let at =
        |growth: f64| hugoniot::shock(system, q, field, linear * growth.exp(), natural, Effort::Thorough);
    let (behind, speed) = at(decreasing_root(
        |growth| Some(1.0 - (at(growth)?.0[S::VELOCITY] - q[S::VELOCITY]) / lead),
        0.0,
        0.5,
    )?)?;
    Some((WaveKind::Shock, [speed; 2], behind))
}

fn fan<S: System<N>, const N: usize>(system: &S, q: &[f64; N], field: usize, speed: f64) -> Option<Found<N>> {
    let mut state = *q;
    for _ in 0..STEPS {
        let vector = system.eigenvector(&state, field);
        let step = (speed - state[S::VELOCITY]) / vector[S::VELOCITY];
        let size = step.abs() * relative_size(&vector, &system.scales(&state));
        // A liquid's pressure runs out of digits on its way to a vacuum.
        let Some(next) =
            curve::follow(system, &state, field, step * (LONGEST_STEP / size).min(1.0), Effort::Quick)
        else {
            break;
        };
        state = next;
        if size <= LAST_STEP {
            return Some((
                WaveKind::Rarefaction,
                [system.speed(q, field), system.speed(&state, field)],
                state,
            ));
        }
    }
    Some((WaveKind::Rarefaction, [system.speed(q, field), state[S::VELOCITY]], system.vacuum()?))
}
