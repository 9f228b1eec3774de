//! A derived law as a [`System`], whose functions run its tapes.

use super::law::{Axis, CustomLaw, MOST_CONSTRAINTS};
use crate::axes::Axes;
use crate::derived::Derived;
use crate::math::real::Real;
use crate::roles::Forces;
use crate::system::{Constraint, System, are_parallel, interpolate, turn};
use crate::tape::Tape;

/// A system of up to `N` variables, along one axis. The other variables are zero, and so are their fields.
#[derive(Clone)]
pub struct Custom<const N: usize> {
    law: CustomLaw,
    axis: usize,
}

impl<const N: usize> Custom<N> {
    /// `None` unless `N` is the length of the law's states.
    pub fn new(law: &CustomLaw) -> Option<Self> {
        (law.slots() == N).then(|| Self { law: law.clone(), axis: 0 })
    }

    fn own(&self) -> &Axis {
        &self.law.law.axes[self.axis]
    }

    #[inline(never)]
    fn run<R: Real>(&self, tape: &Tape, state: &[R; N]) -> [R; N] {
        let mut out = *state;
        tape.evaluate(state, &self.law.sizes, &mut out);
        out
    }

    #[inline(never)]
    fn run_on_two<R: Real>(&self, tape: &Tape, first: &[R; N], second: &[R; N]) -> [R; N] {
        let mut out = *first;
        tape.evaluate([*first, *second].as_flattened(), &self.law.sizes, &mut out);
        out
    }
}

struct Constraints<R>([Constraint<R>; MOST_CONSTRAINTS], usize);

impl<R> AsRef<[Constraint<R>]> for Constraints<R> {
    fn as_ref(&self) -> &[Constraint<R>] {
        &self.0[..self.1]
    }
}

impl<const N: usize> System<N> for Custom<N> {
    const VARIABLES: [&'static str; N] = [""; N];
    const CONSERVED: [&'static str; N] = [""; N];
    const AXES: Axes = Axes::swapping(3, &[]);
    const FORCES: Forces = Forces::NONE;
    const MAY_HAVE_CLOSED_GRP: bool = false;
    const IS_CUSTOM: bool = true;

    fn derived(&self) -> Option<(&Derived, &[f64])> {
        Some((&self.own().derived, &self.law.sizes))
    }
    fn along(&self, axis: usize) -> Option<Self> {
        (axis < self.law.law.axes.len()).then(|| Self { law: self.law.clone(), axis })
    }

    fn conserved<R: Real>(&self, q: &[R; N]) -> [R; N] {
        self.run(&self.law.law.conserved, q)
    }
    fn primitive<R: Real>(&self, u: &[R; N]) -> [R; N] {
        self.run(&self.law.law.primitive[0], u)
    }
    #[inline(never)]
    fn primitive_near<R: Real>(&self, u: &[R; N], near: &[R::Base; N]) -> [R; N] {
        if !self.own().derived.iterates {
            return self.primitive(u);
        }
        let mut lifted = *u;
        (0..N).for_each(|v| lifted[v] = R::lift(near[v]));
        self.run_on_two(&self.law.law.primitive[1], u, &lifted)
    }
    fn flux<R: Real>(&self, q: &[R; N], u: &[R; N]) -> [R; N] {
        self.run_on_two(&self.own().flux, q, u)
    }
    fn speeds<R: Real>(&self, q: &[R; N]) -> [R; N] {
        self.run(&self.own().speeds, q)
    }
    fn combine_waves<R: Real>(&self, q: &[R; N], amplitudes: &[R; N]) -> [R; N] {
        self.run_on_two(&self.own().combine, q, amplitudes)
    }
    fn split_waves<R: Real>(&self, q: &[R; N], change: &[R; N]) -> [R; N] {
        self.run_on_two(&self.own().split, q, change)
    }
    fn scales<R: Real>(&self, q: &[R; N]) -> [R; N] {
        self.run(&self.own().scales, q)
    }
    #[inline(never)]
    fn constraints<R: Real>(&self, q: &[R; N]) -> impl AsRef<[Constraint<R>]> {
        let (law, mut margins) = (&self.law.law, [q[0]; MOST_CONSTRAINTS]);
        law.margins.evaluate(q, &self.law.sizes, &mut margins);
        let mut all = [Constraint::new(q[0], 0, ""); MOST_CONSTRAINTS];
        for (i, &(variable, rule)) in law.rules.iter().enumerate() {
            all[i] = Constraint::new(margins[i], variable, rule);
        }
        Constraints(all, law.rules.len())
    }
    fn is_contact(&self, field: usize) -> bool {
        self.own().is_contact[field]
    }
    fn may_be_non_convex(&self) -> bool {
        self.own().may_be_non_convex
    }
    fn mirror_signs(&self) -> Option<[f64; N]> {
        let signs = self.own().mirror_signs.as_ref()?;
        Some(std::array::from_fn(|v| signs.get(v).copied().unwrap_or(1.0)))
    }
    fn between(&self, from: &[f64; N], to: &[f64; N], fraction: f64) -> [f64; N] {
        let mut q = interpolate(from, to, fraction);
        self.own().turning.iter().for_each(|&vector| turn(&mut q, [from, to], vector, fraction));
        q
    }
    // A vector that is reversed can turn either way, or pass through zero in a compound wave.
    fn is_ambiguous(&self, left: &[f64; N], right: &[f64; N]) -> bool {
        let is_reversed = |[a, b]: [[f64; 2]; 2]| a[0] * b[0] + a[1] * b[1] < 0.0 && are_parallel(a, b);
        self.own().turning.iter().any(|vector| is_reversed([left, right].map(|q| vector.map(|v| q[v]))))
    }
    fn vacuum(&self) -> Option<[f64; N]> {
        self.law.law.has_vacuum.then_some([0.0; N])
    }
}
