//! What lies beyond an outflow end while subsonic flow or a shock passes it.
//!
//! If the waves that enter merely had no slope, nothing would hold their level: truncation errors
//! would add up in it, and forcing would make it grow. A shock's smeared profile would set it
//! wrong at once. So the end remembers the state outside.

use super::beyond::Continuation;
use super::ghosts::{CALM, Edge, Passing};
use crate::math::array::tabulate;
use crate::math::linear::relative_size;
use crate::math::real::{add_scaled, difference};
use crate::physics::Physics;
use crate::riemann::{Effort, solve_in_run};
use crate::system::System;
use crate::wave::Side;

/// `inside` with the entering waves of `outside`, whose density has the `datum` added.
pub(super) fn meet<S: System<N>, const N: usize>(
    system: &S,
    side: Side,
    inside: &[f64; N],
    mut outside: [f64; N],
    datum: f64,
) -> [f64; N] {
    outside[S::DENSITY] -= datum;
    if outside == *inside || !system.admits(&outside) || !system.admits(inside) {
        return *inside;
    }
    let jump = difference(&outside, inside);
    let middle = add_scaled(inside, 0.5, &jump);
    let [left, right] = side.arrange([outside, *inside]);
    if relative_size(&jump, &system.scales(&middle)) > CALM
        && let Some(pattern) = solve_in_run(system, &left, &right)
    {
        let met = pattern.sample(system, 0.0, Effort::Quick);
        return if system.admits(&met) { met } else { *inside };
    }
    let (speeds, waves) = (system.speeds(&middle), system.split_waves(&middle, &jump));
    let entering = tabulate(|k| if speeds[k] * side.sign() < 0.0 { waves[k] } else { 0.0 });
    let met = add_scaled(inside, 1.0, &system.combine_waves(&middle, &entering));
    if system.admits(&met) { met } else { *inside }
}

/// Brings `outside` up to date, and returns it if it holds in the next step. Zeros stand for none.
pub(super) fn remember<S: System<N>, const N: usize>(
    system: &S,
    side: Side,
    edge: Option<&Edge<N>>,
    outside: &mut [f64; N],
) -> Option<[f64; N]> {
    let Some(edge) = edge else {
        *outside = [0.0; N];
        return None;
    };
    *outside = match edge.passing {
        _ if *outside == [0.0; N] => edge.state,
        // The state ahead of a shock is kept, so that the one behind it meets no other wave.
        Passing::Shock => return Some(*outside),
        Passing::Subsonic => meet(system, side, &edge.state, *outside, edge.datum),
        Passing::Flood => return None,
        Passing::Other => edge.state,
    };
    outside[S::DENSITY] += edge.datum;
    if let Continuation::Lake(sinking) = edge.continuation {
        outside[S::DENSITY] -= sinking;
    }
    (edge.passing != Passing::Other).then_some(*outside)
}
