//! The pass that makes sweeps of `grp5` fourth order.
//!
//! With `δ_d v = (v₊ - v₋)/2` along the axis `d`, and `r_d = dt/dx_d`, it adds `Σ δ_d(m Φ_d)` to the averages `u`:
//!
//! ```text
//! L_d  = -r_d δ_d F_d                     W_de = Σ_f T[d][e][f] L_f
//! Φ_d  = r_d/24 (Σ_e F_d''(L_e, W_de) - F_d' Σ_e δ_e(r_e F_e' W_de) - Σ_{e≠d} F_d''(δ_e u, δ_e u))
//! ```
//!
//! The first two sums undo the error of splitting, and the last that of taking the flux of an average across the line.
//! The mask `m` turns it off where the flow is not smooth.
//!
//! The cells come in slabs: rows in two dimensions, and flat copies of a tile of a plane in three. Each of the four
//! stages runs one slab behind the one before it, through a ring of rows that stay in cache.

mod taped;

use super::row::live_lanes;
use crate::math::instruction_set::{InstructionSet, LaneJob};
use crate::math::jet::{Dual, Jet};
use crate::math::lanes::{Lanes, MAX_LANES};
use crate::math::real::{Real, ramp};
use crate::physics::{Physics, vectorized};
use crate::state::State;
use crate::system::System;
use crate::tape::Symbol;
use std::marker::PhantomData;
use std::ops::Range;

/// How many cells away, along any axis, a cell's correction is found from.
pub(crate) const CORRECTION_REACH: usize = 3;

/// `T`, for sweeps in the order x, y, z. Two dimensions take its first two indices.
const SPLITTING: [[[f64; 3]; 3]; 3] = [
    [[0.0, -1.0, -1.0], [2.0, 2.0, 2.0], [2.0, 2.0, 2.0]],
    [[-1.0, -4.0, -4.0], [2.0, 0.0, -1.0], [2.0, 2.0, 2.0]],
    [[-1.0, -4.0, -4.0], [2.0, -1.0, -4.0], [2.0, 2.0, 0.0]],
];

/// The mask fades between these second differences of a primitive variable, over its scale.
const ROUGH: [f64; 2] = [0.1, 0.2];

/// A difference over two cells counts with this weight. In cold flow, the correction could exceed the heat.
const STEEP: f64 = 0.08;

/// The slabs in the ring.
const DEPTH: usize = CORRECTION_REACH + 1;

/// The kinds of row in a slab, each with one row for each variable.
const AVERAGES: usize = 0;
const PRIMITIVES: usize = 1;
/// Its rows are the roughness, the mask and the largest difference across the cell.
const MEASURES: usize = 2;
/// One for each axis.
const FLUXES: usize = 3;
const RATES: usize = 6;
const CORRECTIONS: usize = 9;
/// `r_e F_e' W_de`, for each pair of axes.
const DRIFTS: usize = 12;
const KINDS: usize = 21;

/// The scratch rows, and what a step tells the stages.
pub(crate) struct Ring {
    values: Vec<f64>,
    /// The room of a row, and the rows of a kind. The last of those stands for any spare variable.
    pitch: usize,
    variables: usize,
    /// For each axis, the variable in each slot of a [`State`].
    orders: Vec<Vec<usize>>,
    /// For each axis, `dt/dx`, and how far apart neighbours lie in a slab. They lie in the next slab if that is 0.
    pub ratios: [f64; 3],
    pub strides: [usize; 3],
}

impl Ring {
    /// For slabs of up to so many `cells`.
    pub(crate) fn new(cells: usize, orders: Vec<Vec<usize>>) -> Self {
        // An odd number of cache lines, so that the rows do not compete for the same ones.
        let (pitch, variables) =
            (((cells.div_ceil(MAX_LANES) + 2) | 1) * MAX_LANES, orders[0].len().max(3) + 1);
        let values = vec![0.0; pitch * variables * KINDS * DEPTH];
        Self { values, pitch, variables, orders, ratios: [0.0; 3], strides: [0; 3] }
    }

    /// The row that takes the averages of one variable in a slab.
    pub(crate) fn averages(&mut self, slab: usize, variable: usize) -> &mut [f64] {
        let start = self.start(slab, AVERAGES, variable);
        &mut self.values[start..][..self.pitch]
    }

    /// The row that holds them once they are [corrected](Corrector::apply).
    pub(crate) fn corrected(&self, slab: usize, variable: usize) -> &[f64] {
        &self.values[self.start(slab, PRIMITIVES, variable)..][..self.pitch]
    }

    #[inline(always)]
    fn start(&self, slab: usize, kind: usize, variable: usize) -> usize {
        ((slab % DEPTH * KINDS + kind) * self.variables + variable) * self.pitch
    }

    /// The rows of a kind in a slab, as the axis `along` sees them.
    #[inline(always)]
    fn rows<const N: usize, const T: usize>(&self, slab: usize, kind: usize, along: usize) -> Rows<N, T> {
        let mut rows = Rows { own: [0; N], carried: [0; T] };
        for slot in 0..N + T {
            let start =
                self.start(slab, kind, self.orders[along].get(slot).copied().unwrap_or(self.variables - 1));
            if slot < N { rows.own[slot] = start } else { rows.carried[slot - N] = start }
        }
        rows
    }

    /// How far from a row of a slab the same row lies for the neighbours along an axis, modulo the size of an index.
    #[inline(always)]
    fn neighbours(&self, slab: usize, axis: usize) -> [usize; 2] {
        let apart = |other: usize| self.start(other, 0, 0).wrapping_sub(self.start(slab, 0, 0));
        match self.strides[axis] {
            0 => [apart(slab + DEPTH - 1), apart(slab + 1)],
            stride => [stride.wrapping_neg(), stride],
        }
    }
}

/// Where the rows of a [`State`] start.
#[derive(Clone, Copy)]
struct Rows<const N: usize, const T: usize> {
    own: [usize; N],
    carried: [usize; T],
}

impl<const N: usize, const T: usize> Rows<N, T> {
    #[inline(always)]
    fn index(&self, slot: usize, at: usize) -> usize {
        // The mask changes nothing, but spares the check for overflow.
        (if slot < N { self.own[slot] } else { self.carried[slot - N] }).wrapping_add(at) & u32::MAX as usize
    }

    #[inline(always)]
    fn load<R: Lanes>(&self, lanes: R, values: &[f64], at: usize) -> State<R, N, T> {
        State::of(
            lanes,
            #[inline(always)]
            |slot| lanes.load(values, self.index(slot, at)),
        )
    }

    #[inline(always)]
    fn store<R: Lanes>(&self, state: &State<R, N, T>, values: &mut [f64], at: usize) {
        for slot in 0..N + T {
            state.at(slot).store(values, self.index(slot, at));
        }
    }

    /// Twice the central difference.
    #[inline(always)]
    fn across<R: Lanes>(
        &self,
        lanes: R,
        values: &[f64],
        at: usize,
        [back, forth]: [usize; 2],
    ) -> State<R, N, T> {
        sum(
            &self.load(lanes, values, at.wrapping_add(forth)),
            -1.0,
            &self.load(lanes, values, at.wrapping_add(back)),
        )
    }
}

/// `a + factor b`.
#[inline(always)]
fn sum<R: Real, const N: usize, const T: usize>(
    a: &State<R, N, T>,
    factor: f64,
    b: &State<R, N, T>,
) -> State<R, N, T> {
    State::of(
        a.own[0],
        #[inline(always)]
        |slot| b.at(slot).scale_add(factor, a.at(slot)),
    )
}

#[inline(always)]
fn scaled<R: Real, const N: usize, const T: usize>(state: &State<R, N, T>, factor: R) -> State<R, N, T> {
    State::of(
        factor,
        #[inline(always)]
        |slot| state.at(slot) * factor,
    )
}

/// The stages of one system on one instruction set. Each works on some cells of one slab.
pub(crate) trait Corrector: Send {
    /// Finds the fluxes of a slab whose averages are in the ring.
    fn fluxes(&self, ring: &mut Ring, slab: usize, cells: Range<usize>);
    /// Finds `L` and what follows from it, once the next slab has its fluxes.
    fn rates(&self, ring: &mut Ring, slab: usize, cells: Range<usize>);
    /// Finds `m Φ`, once the next slab has its rates.
    fn corrections(&self, ring: &mut Ring, slab: usize, cells: Range<usize>);
    /// Finds the new averages, once the next slab has its corrections. False if one is not admissible.
    fn apply(&self, ring: &mut Ring, slab: usize, cells: Range<usize>) -> bool;
}

pub(crate) fn corrector<S: System<N>, const N: usize>(
    system: &S,
    dimensions: usize,
    set: InstructionSet,
) -> Box<dyn Corrector> {
    struct Build<S, const N: usize>(S, usize, PhantomData<[(); N]>);
    impl<S: System<N>, const N: usize> LaneJob for Build<S, N> {
        type Output = Box<dyn Corrector>;
        fn run<R: Lanes>(self, lanes: R) -> Self::Output {
            let Build(system, dimensions, _) = self;
            match dimensions {
                3 if const { S::AXES.allow(3) && S::AXES.carries } => {
                    Box::new(Stages::<S, R, N, 2, 3> { system, lanes })
                }
                3 if const { S::AXES.allow(3) } => Box::new(Stages::<S, R, N, 0, 3> { system, lanes }),
                _ if const { S::AXES.carries } => Box::new(Stages::<S, R, N, 1, 2> { system, lanes }),
                _ => Box::new(Stages::<S, R, N, 0, 2> { system, lanes }),
            }
        }
    }
    let build = Build(system.clone(), dimensions, PhantomData);
    if const { S::IS_CUSTOM } {
        Box::new(taped::Taped::new(build.run(Symbol::PLACEHOLDER), set))
    } else {
        set.dispatch(build)
    }
}

/// For `D` dimensions, in which the system carries `T` velocities.
struct Stages<S, R, const N: usize, const T: usize, const D: usize> {
    system: S,
    lanes: R,
}

#[inline(always)]
fn vectors<R: Lanes>(cells: &Range<usize>) -> impl Iterator<Item = usize> {
    let start = cells.start;
    (0..cells.len().div_ceil(R::LANES)).map(move |vector| start + vector * R::LANES)
}

impl<S: System<N>, R: Lanes, const N: usize, const T: usize, const D: usize> Corrector
    for Stages<S, R, N, T, D>
{
    fn fluxes(&self, ring: &mut Ring, slab: usize, cells: Range<usize>) {
        let lanes = self.lanes;
        for d in 0..D {
            let [u, q, flux] =
                [AVERAGES, PRIMITIVES, FLUXES + d].map(|kind| ring.rows::<N, T>(slab, kind, d));
            let (system, values, cells) = (self.system.facing(d), &mut ring.values[..], cells.clone());
            vectorized!(&self.system, lanes, move {
                for i in vectors::<R>(&cells) {
                    let found = u.load(lanes, values, i).primitive_and_flux(&system);
                    flux.store(&found.1, values, i);
                    if d == 0 {
                        q.store(&found.0, values, i);
                    }
                }
            });
        }
    }

    fn rates(&self, ring: &mut Ring, slab: usize, cells: Range<usize>) {
        let (lanes, ratios) = (self.lanes, ring.ratios);
        let neighbours: [[usize; 2]; D] = std::array::from_fn(|d| ring.neighbours(slab, d));
        let of_axes = |ring: &Ring, kind: usize, along: usize| -> [Rows<N, T>; D] {
            std::array::from_fn(|d| ring.rows(slab, kind + d, along))
        };
        let (fluxes, rates, q) =
            (of_axes(ring, FLUXES, 0), of_axes(ring, RATES, 0), ring.rows(slab, PRIMITIVES, 0));
        let ([roughness, stirred], system) =
            ([0, 2].map(|row| ring.start(slab, MEASURES, row)), self.system.clone());
        let (values, span) = (&mut ring.values[..], cells.clone());
        vectorized!(&self.system, lanes, move {
            for i in vectors::<R>(&span) {
                let (rough, rise) = Self::roughness(lanes, &system, values, (q, i), &neighbours);
                rough.store(values, roughness + i);
                rise.store(values, stirred + i);
                for d in 0..D {
                    let change = fluxes[d].across(lanes, values, i, neighbours[d]);
                    rates[d].store(&scaled(&change, lanes.constant(ratios[d]) * -0.5), values, i);
                }

            }
        });
        for e in 0..D {
            let (u, rates) = (ring.rows::<N, T>(slab, AVERAGES, e), of_axes(ring, RATES, e));
            let drifts = of_axes(ring, DRIFTS + 3 * e, e);
            let (system, values, cells) = (self.system.facing(e), &mut ring.values[..], cells.clone());
            vectorized!(&self.system, lanes, move {
                for i in vectors::<R>(&cells) {
                    let u = u.load(lanes, values, i);
                    let is_stirred = lanes.load(values, stirred + i).positive();
                    if !R::any(is_stirred) {
                        drifts.iter().for_each(#[inline(always)] |drift| drift.store(&State::of(lanes, #[inline(always)] |_| lanes.constant(0.0)), values, i));
                        continue;
                    }
                    // `F_e' L_f`, from which those of all the W follow.
                    let mut carried = [u; D];
                    for f in 0..D {
                        // A cell gets the same bits whichever others share its vector.
                        let change = Self::first(&system, &u, &rates[f].load(lanes, values, i));
                        carried[f] = State::of(lanes, #[inline(always)] |slot| R::select(is_stirred, change.at(slot), lanes.constant(0.0)));
                    }
                    for d in 0..D {
                        let mut drift = scaled(&carried[0], lanes.constant(SPLITTING[d][e][0]));
                        for f in 1..D {
                            drift = sum(&drift, SPLITTING[d][e][f], &carried[f]);
                        }
                        drifts[d].store(&scaled(&drift, lanes.constant(ratios[e])), values, i);
                    }
                }
            });
        }
    }

    fn corrections(&self, ring: &mut Ring, slab: usize, cells: Range<usize>) {
        let lanes = self.lanes;
        let neighbours: [[usize; 2]; D] = std::array::from_fn(|d| ring.neighbours(slab, d));
        let [roughness, masks] = [0, 1].map(|row| ring.start(slab, MEASURES, row));
        mask::<R, D>(lanes, &mut ring.values, [roughness, masks], &neighbours, cells.clone());
        for d in 0..D {
            let [u, out] = [AVERAGES, CORRECTIONS + d].map(|kind| ring.rows::<N, T>(slab, kind, d));
            let rates: [Rows<N, T>; D] = std::array::from_fn(|e| ring.rows(slab, RATES + e, d));
            let drifts: [Rows<N, T>; D] = std::array::from_fn(|e| ring.rows(slab, DRIFTS + 3 * e + d, d));
            let others: [[usize; 2]; D] = std::array::from_fn(|other| neighbours[(d + other) % D]);
            let (ratio, pairs) = (ring.ratios[d], pairs::<D>(d));
            let (system, values, cells) = (self.system.facing(d), &mut ring.values[..], cells.clone());
            vectorized!(&self.system, lanes, move {
                let zero = State::<R, N, T> { own: [lanes.constant(0.0); N], carried: [lanes.constant(0.0); T] };
                let factor = lanes.constant(ratio) / 24.0;
                for i in vectors::<R>(&cells) {
                    let mask = lanes.load(values, masks + i);
                    if !R::any(mask.positive()) {
                        out.store(&zero, values, i);
                        continue;
                    }
                    let (own, mut drift, mut total) = (u.load(lanes, values, i), zero, zero);
                    for e in 0..D {
                        drift = sum(&drift, -0.5, &drifts[e].across(lanes, values, i, neighbours[e]));
                    }
                    for term in 0..D - 1 {
                        let ([a, b], across) = (pairs[term], u.across(lanes, values, i, others[term + 1]));
                        let (mut first, mut second) = (zero, zero);
                        for e in 0..D {
                            let rate = rates[e].load(lanes, values, i);
                            (first, second) = (sum(&first, a[e], &rate), sum(&second, b[e], &rate));
                        }
                        total = sum(&total, 1.0, &Self::mixed(&system, &own, [&first, &second, &drift]));
                        total = sum(&total, -0.5, &Self::curvature(&system, &own, &across));
                        drift = zero;
                    }
                    let total = State::of(
                        mask,
                        #[inline(always)]
                        |slot| R::select(mask.positive(), total.at(slot) * (mask * factor), zero.own[0]),
                    );
                    out.store(&total, values, i);
                }
            });
        }
    }

    fn apply(&self, ring: &mut Ring, slab: usize, cells: Range<usize>) -> bool {
        let (lanes, system) = (self.lanes, self.system.clone());
        let neighbours: [[usize; 2]; D] = std::array::from_fn(|d| ring.neighbours(slab, d));
        let [u, out] = [AVERAGES, PRIMITIVES].map(|kind| ring.rows::<N, T>(slab, kind, 0));
        let corrections: [Rows<N, T>; D] = std::array::from_fn(|d| ring.rows(slab, CORRECTIONS + d, 0));
        let values = &mut ring.values[..];
        vectorized!(&self.system, lanes, move {
            let mut unfit = 0;
            for i in vectors::<R>(&cells) {
                let mut change = corrections[0].across(lanes, values, i, neighbours[0]);
                for d in 1..D {
                    change = sum(&change, 1.0, &corrections[d].across(lanes, values, i, neighbours[d]));
                }
                let (new, mut size) = (sum(&u.load(lanes, values, i), 0.5, &change), change.at(0).abs());
                for slot in 1..N + T {
                    size = size + change.at(slot).abs();
                }
                out.store(&new, values, i);
                let is_fit = size.le(size.constant(0.0)) | system.admits(&system.primitive(&new.reduced::<S>().own));
                unfit |= R::bits(!is_fit) & live_lanes::<R>(i, cells.end);
            }
            unfit == 0
        })
    }
}

impl<S: System<N>, R: Lanes, const N: usize, const T: usize, const D: usize> Stages<S, R, N, T, D> {
    /// The flux of the state that `lift` makes of each slot, and of that the part that `pick` takes.
    #[inline(always)]
    fn derived<Z: Real>(
        system: &S,
        like: R,
        lift: impl Fn(usize) -> Z,
        pick: impl Fn(Z) -> R,
    ) -> State<R, N, T> {
        let flux = State::<Z, N, T>::of(lift(0), lift).primitive_and_flux(system).1;
        State::of(
            like,
            #[inline(always)]
            |slot| pick(flux.at(slot)),
        )
    }

    /// `F' a`.
    #[inline(always)]
    fn first(system: &S, u: &State<R, N, T>, a: &State<R, N, T>) -> State<R, N, T> {
        Self::derived(
            system,
            u.own[0],
            #[inline(always)]
            |slot| Dual::linear(u.at(slot), a.at(slot)),
            #[inline(always)]
            |flux| flux.tangent(),
        )
    }

    /// `F''(a, a)/2`.
    #[inline(always)]
    fn curvature(system: &S, u: &State<R, N, T>, a: &State<R, N, T>) -> State<R, N, T> {
        Self::derived(
            system,
            u.own[0],
            #[inline(always)]
            |slot| Jet::<R, 3, 1>::linear(u.at(slot), a.at(slot)),
            #[inline(always)]
            |flux| flux[2],
        )
    }

    /// `F''(a, b) + F' c`.
    #[inline(always)]
    fn mixed(system: &S, u: &State<R, N, T>, [a, b, c]: [&State<R, N, T>; 3]) -> State<R, N, T> {
        Self::derived(
            system,
            u.own[0],
            #[inline(always)]
            |slot| {
                let mut jet = Jet::<R, 3, 2>::uniform(u.at(slot));
                jet.set_term(0, 1, a.at(slot));
                jet.set_term(1, 0, b.at(slot));
                jet.set_term(1, 1, c.at(slot));
                jet
            },
            #[inline(always)]
            |flux| flux.term(1, 1),
        )
    }

    /// The largest second difference of the primitives in these rows, over its scale. It is 1 next to a cell
    /// without a state. Also gives the largest difference across the cell.
    #[inline(always)]
    fn roughness(
        lanes: R,
        system: &S,
        values: &[f64],
        (rows, i): (Rows<N, T>, usize),
        neighbours: &[[usize; 2]; D],
    ) -> (R, R) {
        let (q, zero) = (rows.load(lanes, values, i), lanes.constant(0.0));
        let scales = system.scales(&q.own);
        let (mut sizes, mut total) = ([zero; N], zero);
        let mut rise = zero;
        for [back, forth] in *neighbours {
            let (before, after) = (
                rows.load(lanes, values, i.wrapping_add(back)),
                rows.load(lanes, values, i.wrapping_add(forth)),
            );
            for slot in 0..N + T {
                let (second, first) = (
                    q.at(slot).scale_add(-2.0, after.at(slot) + before.at(slot)),
                    after.at(slot) - before.at(slot),
                );
                let size = &mut sizes[if slot < N { slot } else { S::VELOCITY }];
                *size = size.max(second.abs()).max(first.abs() * STEEP);
                (total, rise) = (total + second, rise.max(first.abs()));
            }
        }
        // A scalar's scale may just pass through zero.
        let largest =
            if N > 1 { system.relative_size(&q.own, &sizes) } else { sizes[0] / (scales[0] + rise) };
        (R::select(total.le(total) & largest.le(largest), largest, zero + 1.0), rise)
    }
}

/// `Σ_e F''(L_e, W_de)` as a sum of `F''(a·L, b·L)`, for up to two pairs of weights `[a, b]`.
///
/// With `A` the sum of the `L` after the axis `d`, and `B` that of those before it, the symmetric part of
/// [`SPLITTING`] is `A (L_d + 2A) - B (B + 2L_d + 2A)`.
fn pairs<const D: usize>(d: usize) -> [[[f64; D]; 2]; 2] {
    let weights = |by_place: [f64; 3]| std::array::from_fn(|e| by_place[(e.cmp(&d) as isize + 1) as usize]);
    let after = [weights([0.0, 0.0, 1.0]), weights([0.0, 1.0, 2.0])];
    let before = [weights([-1.0, 0.0, 0.0]), weights([1.0, 2.0, 2.0])];
    if d == 0 { [after, before] } else { [before, after] }
}

/// Finds the masks from the roughness of each cell and its neighbours. `rows` are where the two start.
#[inline(never)]
fn mask<R: Lanes, const D: usize>(
    lanes: R,
    values: &mut [f64],
    [roughness, masks]: [usize; 2],
    neighbours: &[[usize; 2]; D],
    cells: Range<usize>,
) {
    R::outline(
        lanes,
        #[inline(always)]
        || {
            for i in vectors::<R>(&cells) {
                let mut largest = lanes.load(values, roughness + i);
                for offset in neighbours.as_flattened() {
                    largest = largest.max(lanes.load(values, (roughness + i).wrapping_add(*offset)));
                }
                // Uniform flow has no correction, and so need not find it.
                let mask = -ramp(largest, ROUGH[0], ROUGH[1]) + 1.0;
                R::select(largest.positive(), mask, largest).store(values, masks + i);
            }
        },
    );
}
