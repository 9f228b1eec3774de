//! The size of a large change in each variable.
//!
//! A positive variable is its own. Others follow from those by the matrix `A`, as `c` and `ρc²` do for a gas. Any that
//! remains takes its size from the data, as a tracer or the variables of a linear system must.

use super::algebra::{Atom, Sum};
use super::emit::Emitter;
use super::workbench::{MOST, Matrix, Workbench};
use crate::math::linear::largest;
use crate::math::real::Real;
use crate::tape::Symbol;

/// The sizes that are tried for a variable which is zero in the data, as powers of two.
const REACH: f64 = 300.0;

/// The scales, as sums that are positive. `sound` is half the spread of the speeds.
pub(super) fn derive(
    bench: &mut Workbench,
    matrix: &Matrix,
    sound: &Sum,
    mut scales: Vec<Option<Sum>>,
) -> Vec<Sum> {
    let count = bench.count();
    loop {
        let pairs = (0..count).flat_map(|known| (0..count).map(move |v| (known, v)));
        let open: Vec<_> = pairs
            .filter(|&(known, v)| scales[known].is_some() && scales[v].is_none() && !sound.is_zero())
            .collect();
        let linked = open.into_iter().find_map(|(known, v)| {
            // A change that moves the known variable by its scale in a crossing time, or that such a change makes.
            let ways = [(&matrix[known][v], -1.0), (&matrix[v][known], 1.0)];
            let (entry, exponent) = ways
                .into_iter()
                .find_map(|(entry, exponent)| Some((entry.times(bench.sign(entry)?), exponent)))?;
            let rate = bench.algebra.quotient(&entry, sound);
            let factor = bench.algebra.power(&rate, exponent);
            let (scale, own) =
                (bench.algebra.product(&factor, scales[known].as_ref()?), bench.algebra.leaf(v));
            let is_multiple = bench.algebra.quotient(&scale, &own).as_constant().is_some();
            Some((v, if bench.is_positive(v) && !is_multiple { own } else { scale }))
        });
        let anchor = (0..count).find(|&v| scales[v].is_none() && bench.is_positive(v));
        let Some((v, scale)) = linked.or_else(|| anchor.map(|v| (v, bench.algebra.leaf(v)))) else { break };
        scales[v] = Some(scale);
    }
    (0..count).map(|v| scales[v].take().unwrap_or_else(|| bench.algebra.leaf(count + v))).collect()
}

/// For a scalar law, each quantity whose zero is a sonic point or a kink, with its slope.
pub(super) fn landmarks(bench: &mut Workbench, speed: &Sum) -> Vec<[Sum; 2]> {
    let tests = bench
        .algebra
        .atoms
        .iter()
        .filter_map(|atom| if let Atom::Choice([test, ..]) = atom { Some(test.clone()) } else { None });
    let sums: Vec<Sum> = tests.chain([speed.clone()]).collect();
    sums.into_iter().map(|sum| [bench.algebra.slope(&sum, 0), sum]).map(|[slope, sum]| [sum, slope]).collect()
}

/// The scales that the solvers see. One from the data grows with its variable, and a scalar's ends at its landmarks.
pub(super) fn emit(emitter: &mut Emitter, scales: &[Sum], landmarks: &[[Sum; 2]]) -> Vec<Symbol> {
    let mut symbols = emitter.sums(scales);
    for (v, scale) in symbols.iter_mut().enumerate() {
        if *scale == emitter.leaves[scales.len() + v] {
            *scale = scale.max(emitter.leaves[v].abs());
        }
    }
    for [sum, slope] in landmarks {
        let distance = (emitter.sum(sum) / emitter.sum(slope)).abs();
        symbols[0] = Symbol::select(distance.lt(symbols[0]), distance, symbols[0]);
    }
    symbols
}

/// The size of each variable in the `states` of some data. `terms` gives `U` and `F` of a state, and the `fastest`
/// wave is that of the first.
///
/// One that is zero in all takes the size at which it matters as much to some term as the others do.
pub(super) fn sizes(
    states: &[&[f64]],
    fastest: f64,
    terms: &dyn Fn(&[f64]) -> [[f64; MOST]; 2],
) -> [f64; MOST] {
    let (base, mut sizes) = (states[0], [0.0; MOST]);
    (0..base.len()).for_each(|v| sizes[v] = 2.0 * largest(states.iter().map(|state| state[v])));
    let own = terms(base);
    // How much each conserved quantity moves, or its flux over the fastest speed.
    let effect = |v: usize, change: f64| -> [f64; MOST] {
        let mut state = base.to_vec();
        state[v] += change;
        let moved = terms(&state);
        std::array::from_fn(|i| {
            largest([moved[0][i] - own[0][i], (moved[1][i] - own[1][i]) / fastest.max(f64::MIN_POSITIVE)])
        })
    };
    for _ in base {
        let effects: Vec<_> = (0..base.len()).map(|v| effect(v, 0.5 * sizes[v])).collect();
        let usual =
            |i: usize| largest(effects.iter().map(|effect| effect[i]).filter(|effect| effect.is_finite()));
        for v in 0..base.len() {
            let matters = |power: f64| {
                (0..MOST).zip(effect(v, power.exp2())).any(|(i, effect)| usual(i) > 0.0 && effect >= usual(i))
            };
            if sizes[v] == 0.0 && matters(REACH) {
                let halved = |[low, high]: [f64; 2], _| {
                    let middle = 0.5 * (low + high);
                    if matters(middle) { [low, middle] } else { [middle, high] }
                };
                sizes[v] = 2.0 * (0..f64::MANTISSA_DIGITS).fold([-REACH, REACH], halved)[1].exp2();
            }
        }
    }
    // Any other acts on nothing here, so its size has no effect.
    sizes.map(|size| if size > 0.0 { size } else { 1.0 })
}
