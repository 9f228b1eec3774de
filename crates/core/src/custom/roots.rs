//! The roots of a polynomial that has only real ones. They are NaN otherwise.

use crate::math::real::Real;
use crate::tape::{Recording, Routine, Symbol};
use std::sync::Arc;

/// In units of the roots' size: the round-off in the polynomial's value, the most that it may miss zero by where
/// several roots meet, and the most that a square may then be negative.
const ROUND_OFF: f64 = 4e-15;
const MISS: f64 = 1e-10;
const NEGATIVE: f64 = 1e-9;

/// A multiple root takes about 30.
const ITERATIONS: usize = 100;

/// The roots of `xⁿ + c[0] xⁿ⁻¹ + … + c[n - 1]`, whose sum is zero. If it `is_even`, those of its square come first.
pub(super) fn real_roots(coefficients: &[Symbol], is_even: bool) -> Vec<Symbol> {
    if !is_even {
        return largest_first(coefficients.to_vec(), false).0;
    }
    let (squares, size) = largest_first(coefficients.iter().skip(1).step_by(2).copied().collect(), true);
    squares.into_iter().map(|square| root(square, size)).flat_map(|root| [-root, root]).collect()
}

/// The same for numbers, in ascending order. A multiple root is one of the derivative too, so it keeps all its digits.
pub(super) fn constant_roots(c: &[f64]) -> Option<Vec<f64>> {
    let degree = c.len();
    if degree == 1 {
        return Some(vec![-c[0]]);
    }
    let slopes: Vec<f64> = (1..degree).map(|i| c[i - 1] * (degree - i) as f64 / degree as f64).collect();
    let size = (c[0] * c[0] - 2.0 * c[1]).sqrt();
    let ends = [vec![-2.0 * size], constant_roots(&slopes)?, vec![2.0 * size]].concat();
    let value = |x: f64| c.iter().fold(1.0, |value, c| value * x + c);
    let between = |pair: &[f64]| {
        let (mut low, mut high) = (pair[0], pair[1]);
        let is_root = |&x: &f64| value(x).abs() <= ROUND_OFF * size.powi(degree as i32);
        [low, high].into_iter().find(is_root).or_else(|| {
            (value(low).signum() == -value(high).signum()).then_some(())?;
            for _ in 0..ITERATIONS {
                let middle = 0.5 * (low + high);
                *(if value(middle).signum() == value(low).signum() { &mut low } else { &mut high }) = middle;
            }
            Some(low)
        })
    };
    ends.windows(2).map(between).collect()
}

/// The root of a square that round-off at this `size` may have made negative.
fn root(square: Symbol, size: Symbol) -> Symbol {
    let is_zero = !square.positive() & (size * -NEGATIVE).le(square);
    Symbol::select(is_zero, Symbol::of(0.0), square.sqrt())
}

/// The roots and their size. Each is divided out in turn: from the constant term if all `are_positive`, which keeps
/// the digits of small ones.
fn largest_first(mut c: Vec<Symbol>, are_positive: bool) -> (Vec<Symbol>, Symbol) {
    let squares =
        |c: &[Symbol]| c.get(1).map_or(c[0] * c[0], |&second| second.scale_add(-2.0, c[0] * c[0])).abs();
    let (size, mut roots) = (squares(&c).sqrt(), Vec::new());
    while c.len() > 2 {
        // No real root lies beyond Samuelson's bound.
        let (degree, mean) = (c.len() as f64, c[0] * (-1.0 / c.len() as f64));
        let variance = (squares(&c) * degree.recip() - mean * mean).max(Symbol::of(0.0));
        let start = (mean + (variance * (degree - 1.0)).sqrt()).frozen();
        let largest = Symbol::call(&laguerre(c.len()), &[&[start, squares(&c).sqrt()], &c[..]].concat())[0];
        let (last, mut carried) = (c.len() - 1, Symbol::of(if are_positive { 0.0 } else { 1.0 }));
        let old = c.clone();
        for i in 0..last {
            carried = if are_positive {
                (carried - old[last - i]) / largest
            } else {
                carried.mul_add(largest, old[i])
            };
            c[if are_positive { last - 1 - i } else { i }] = carried;
        }
        c.truncate(last);
        roots.push(largest);
    }
    let middle = c[0] * (-1.0 / c.len() as f64);
    match c.get(1) {
        Some(&product) => {
            let half = root(middle * middle - product, size * size);
            roots.extend([middle + half, middle - half]);
        }
        None => roots.push(middle),
    }
    (roots, size)
}

/// Laguerre's method, which falls to the largest root from above. It takes the point, the size and the coefficients.
fn laguerre(degree: usize) -> Arc<Routine> {
    let (recording, zero, n) = (Recording::start(), Symbol::of(0.0), degree as f64);
    let (x, size) = (recording.input(0), recording.input(1).frozen());
    let (mut value, mut slope, mut bend, mut unit) = (Symbol::of(1.0), zero, zero, Symbol::of(1.0));
    for i in 0..degree {
        (bend, slope) = (bend.mul_add(x.frozen(), slope * 2.0), slope.mul_add(x.frozen(), value.frozen()));
        (value, unit) = (value.mul_add(x, recording.input(2 + i)), unit * size);
    }
    let square = (slope * slope * (n - 1.0) - value.frozen() * bend * n) * (n - 1.0);
    let (divisor, miss) = (slope + square.max(zero).sqrt(), value.frozen().abs());
    let is_stuck = !(square.positive() & slope.positive());
    let is_root = miss.le(unit * ROUND_OFF) | (is_stuck & miss.le(unit * MISS));
    // Where roots meet, a step from round-off could go anywhere. The higher terms of a series still take theirs.
    let is_wild = is_root & !(miss * n).le(divisor * size * MISS);
    let step = Symbol::select(is_wild, value - value.frozen(), value) * n / divisor;
    let next = Symbol::select(divisor.positive(), x - step, Symbol::select(is_root, x, Symbol::of(f64::NAN)));
    let body = recording.tape(&[next, !is_root & next.le(next)]);
    Arc::new(Routine::Iterate { body, state: 1, most: ITERATIONS })
}
