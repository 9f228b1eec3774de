//! The values that a boundary is given in time, cut into spans that a few samples resolve.

use crate::math::array::Each;
use crate::math::mean::{Breaks, next_break, spans};
use crate::math::quadrature::{GAUSS_3, LOBATTO_5, inner_nodes};
use std::ops::ControlFlow;

/// Values whose structure is not known are looked at in at least this many spans of the time that
/// a step is asked to reach.
const SAMPLED: f64 = 1024.0;

/// How closely the spans give the integral of the values, relative to their variation.
const TOLERANCE: f64 = 1e-5;

/// A variation below this share of a value is its round-off.
const VALUE_ROUND_OFF: f64 = 1e-13;

/// A span is not halved below this many times the round-off in its times, which would then misplace its nodes.
const SHORTEST: f64 = 1e3;

/// The most breaks and the most halvings in one step, which bound the time that rough values take.
const MOST_BREAKS: usize = 100_000;
const MOST_HALVINGS: usize = 1000;

pub(super) struct Signal<'a, const N: usize> {
    pub values: &'a dyn Fn(f64) -> [f64; N],
    pub breaks: Option<&'a Breaks<'a>>,
    /// The time that the step is asked to reach.
    pub until: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Span {
    pub from: f64,
    pub to: f64,
    /// Whether the values change in it.
    pub varies: bool,
}

impl Span {
    /// Times in the span, from just after its start to just before its end.
    pub(super) fn nodes(&self) -> [f64; 5] {
        inner_nodes(self.from, self.to, round_off(self.to))
    }
}

/// A bound on the round-off in a time.
pub(super) fn round_off(time: f64) -> f64 {
    16.0 * f64::EPSILON * time.abs()
}

type Visit<'a> = dyn FnMut(Span) -> ControlFlow<()> + 'a;

impl<const N: usize> Signal<'_, N> {
    /// Visits the spans of `from..to` in order. A stretch of constant values is one span.
    pub(super) fn each_span(&self, from: f64, to: f64, visit: &mut Visit) {
        let (mut held, mut halvings): (Option<(Span, [f64; N])>, _) = (None, MOST_HALVINGS);
        let mut join = |span: Span, values: [f64; N]| match &mut held {
            Some((last, before)) if !last.varies && !span.varies && *before == values => {
                last.to = span.to;
                ControlFlow::Continue(())
            }
            _ => held.replace((span, values)).map_or(ControlFlow::Continue(()), |(last, _)| visit(last)),
        };
        let longest = self.until / SAMPLED;
        let next = |a: f64, b: f64| {
            let b = if b - a > 1.5 * longest { a + longest } else { b };
            next_break(self.breaks, a, b, round_off(b))
        };
        let flow = spans(from, to, &next, MOST_BREAKS)
            .try_for_each(|(a, b)| self.halve(a, b, &mut halvings, &mut join));
        if let (ControlFlow::Continue(()), Some((last, _))) = (flow, held) {
            let _ = visit(last);
        }
    }

    /// Halves `from..to` until the three-point Gauss rule integrates the values.
    fn halve(
        &self,
        from: f64,
        to: f64,
        halvings: &mut usize,
        visit: &mut dyn FnMut(Span, [f64; N]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let span = Span { from, to, varies: true };
        let fine = span.nodes().each(self.values);
        let coarse = GAUSS_3
            .each(|(node, _)| if node == 0.5 { fine[2] } else { (self.values)(from + node * (to - from)) });
        let is_resolved = |v: usize| {
            let offsets = |samples: &[[f64; N]], rule: &[(f64, f64)]| {
                samples
                    .iter()
                    .zip(rule)
                    .map(|(values, (_, weight))| weight * (values[v] - fine[0][v]))
                    .sum::<f64>()
            };
            let variation = fine.iter().map(|values| (values[v] - fine[0][v]).abs()).fold(0.0, f64::max);
            let gap = (offsets(&fine, &LOBATTO_5) - offsets(&coarse, &GAUSS_3)).abs();
            !(gap > TOLERANCE * variation + VALUE_ROUND_OFF * fine[0][v].abs())
        };
        if *halvings == 0 || to - from < SHORTEST * round_off(to) || (0..N).all(is_resolved) {
            let varies = fine.iter().chain(&coarse).any(|values| *values != fine[0]);
            return visit(Span { varies, ..span }, fine[0]);
        }
        *halvings -= 1;
        let middle = 0.5 * (from + to);
        self.halve(from, middle, halvings, visit)?;
        self.halve(middle, to, halvings, visit)
    }
}
