//! Godunov's method with the HLL flux, which keeps states admissible and a lake at rest up to its shore.

use super::step::Step;
use crate::line::End;
use crate::math::jet::constant_series;
use crate::math::lanes::{Lanes, Run};
use crate::math::real::select_each;
use crate::physics::Physics;
use crate::riemann::hll;
use crate::system::System;
use crate::wave::Side;

/// The flux through a face, balanced for its left and for its right cell.
#[inline(never)]
pub(super) fn flux<S: System<N>, const N: usize>(step: &Step<S, N>, face: usize) -> [[f64; N]; 2] {
    let (system, terms, end) = (step.system, step.terms(), step.line.end_at(face));
    let mut indices = [face - 1, face];
    if let Some((side, End::Open { .. })) = end {
        indices[side as usize] = indices[side.other() as usize];
    }
    let cells = [step.primitive(indices[0]), step.primitive(indices[1])];
    let cut = terms.first_order_sides(face, indices, cells);
    let hll = || hll::flux(system, &cut.sides[0], &cut.sides[1], step.hll_widening);
    let flux = match end {
        Some((side, End::Open { .. })) => (step.end_flux)(side, &|_| cut.sides[0], cut.datum, 1),
        Some((_, End::Wall)) => system.through_wall(hll()),
        _ => hll(),
    };
    [
        terms.first_order_balanced(face, (&cut, Side::Left), &flux, &cells[0]),
        terms.first_order_balanced(face, (&cut, Side::Right), &flux, &cells[1]),
    ]
}

/// What the interior of these cells adds if their state is constant.
#[inline(always)]
pub(super) fn source<S: System<N>, R: Lanes, const N: usize>(step: &Step<S, N>, cells: &Run<R>) -> [R; N] {
    let q = step.primitives(cells);
    let force = step.terms().interior(cells, &constant_series(&q), [q[S::DENSITY]], step.ratio(cells.0));
    select_each(step.system.is_vacuum(&q), &[cells.0.constant(0.0); N], &force)
}
