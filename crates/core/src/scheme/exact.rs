//! Faces that take the exact solver, gathered into full vectors, and the ends of the grid.

use super::Solver;
use super::block::{BLOCK, Block, REACH};
use super::geometry::End;
use super::step::{RUNAWAY, Step, Tally};
use crate::grp::smooth::{evolve_primitive, on_axis};
use crate::grp::{self, Data, Taylor, Workspace};
use crate::math::jet::Series;
use crate::math::lanes::{Indices, Lanes, MAX_LANES, Run, Scattered};
use crate::math::quadrature::gauss_for_order;
use crate::math::real::{Real, add_scaled, column, difference, horner, resized, select_each};
use crate::physics::Physics;
use crate::physics::vectorized;
use crate::riemann::hll;
use crate::system::System;
use crate::wave::Side;

/// Solves the hard faces with `Q` terms in time, and sets the flux at the ends of the grid.
pub(super) fn solve<S: System<N>, R: Lanes, const N: usize, const K: usize, const Q: usize>(
    lanes: R,
    step: &Step<S, N>,
    block: &mut Block<N, K>,
    workspace: &mut Workspace<N>,
    tally: &mut Tally<N>,
) {
    let first = block.first;
    let (mut hard, mut count) = ([0_u8; BLOCK + 1], 0);
    for (word, mut bits) in block.hard.into_iter().enumerate() {
        while bits != 0 {
            let face = 64 * word + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            hard[count] = face as u8;
            count += usize::from(!step.end_at(first + face).is_some_and(|(_, end)| end.is_open()));
        }
    }
    for chunk in hard[..count].chunks(R::LANES) {
        let faces: [usize; MAX_LANES] =
            std::array::from_fn(|lane| chunk.get(lane).map_or(0, |&face| face.into()));
        let faces = &faces[..chunk.len()];
        let at = Scattered::new(lanes, faces);
        let wanted = (1 << faces.len()) - 1;
        let (data, flattened) = vectorized!(step.system, lanes, gather::<S, R, N, K, Q>(step, block, &at));
        let mut flux_by = |solver| {
            let axis = axis(step.system, &data, solver, wanted, workspace);
            vectorized!(step.system, lanes, mean_flux(step, &axis))
        };
        let (flux, mut solved) = flux_by(step.scheme.solver());
        let mut flux = flux.map(R::to_array);
        if K > Q && step.scheme.solver() == Solver::Exact {
            // Where the jump is small, the acoustic solver supplies the orders beyond Q.
            let (low, also_solved) = flux_by(Solver::Acoustic);
            for (v, low) in low.map(R::to_array).iter().enumerate() {
                for (lane, &face) in faces.iter().enumerate() {
                    let higher = block.flux[v].as_ref()[face] - low[lane];
                    flux[v][lane] += if higher.is_nan() { 0.0 } else { higher };
                }
            }
            solved &= also_solved;
        }
        for (lane, &face) in faces.iter().enumerate() {
            let is_solved = solved >> lane & 1 == 1;
            let value = if is_solved {
                flux.map(|lanes| lanes[lane])
            } else {
                robust_flux::<S, N, K, Q>(step, block, face)
            };
            f64::store_each(&value, &mut block.flux, face);
            // A face between two blocks is counted by the one on its right.
            if face < block.len || step.end_at(first + face).is_some() {
                tally.exact_solves += 1;
                tally.fallbacks += u64::from(!is_solved || flattened >> lane & 1 == 1);
            }
        }
    }
    for face in [0, block.len] {
        let flux = match step.end_at(first + face) {
            Some((_, End::Wall)) => step.through_wall(0.0.load_each(&block.flux, face)),
            Some((_, End::Outflow)) if is_undisturbed(step, block, face) => continue,
            Some((side, End::Outflow | End::Imposed)) => open_flux::<S, N, K, Q>(step, block, face, side),
            _ => continue,
        };
        f64::store_each(&flux, &mut block.flux, face);
    }
}

fn is_undisturbed<S: System<N>, const N: usize, const K: usize>(
    step: &Step<S, N>,
    block: &Block<N, K>,
    face: usize,
) -> bool {
    let same = |row: &[f64]| row[face..face + 2 * REACH].iter().all(|&mean| mean == row[face]);
    !step.geometry.is_forced() && block.means.iter().all(|row| same(row.as_ref()))
}

/// The problems at these faces, and the bits of those where a side had to be flattened.
#[inline(always)]
fn gather<S: System<N>, R: Lanes, const N: usize, const K: usize, const Q: usize>(
    step: &Step<S, N>,
    block: &Block<N, K>,
    at: &impl Indices<R>,
) -> (Data<R, N, Q>, u64) {
    let site = step.geometry.face_site(&at.offset(block.first));
    let void = [
        step.is_void(&at.offset(REACH - 1).read_each(&block.means)),
        step.is_void(&at.offset(REACH).read_each(&block.means)),
    ];
    let zero = at.numbers().constant(0.0);
    let (mut sides, mut flattened) = ([[[zero; Q]; N]; 2], 0);
    for side in Side::BOTH {
        let mut series = block.face_series(step, at, side);
        // Twice at most: the second time with the cell's average where its polynomial is unfit.
        for attempt in 0..2 {
            let q = &mut sides[side as usize];
            *q = primitive_series(step.system, &series);
            let leading = column(q, 0);
            let fit = step.system.admits(&leading)
                & (step.system.fastest(&leading) * step.ratio).le(zero + RUNAWAY);
            let keep = fit & !void[0] & !void[1];
            if attempt == 1 || !R::any(!keep) {
                break;
            }
            flattened |= R::bits(!fit & !void[side as usize]);
            let flat = block.flat_series(step, at, side);
            for v in 0..N {
                series[v] = select_each(keep, &series[v], &flat[v]);
            }
        }
        if let Some(vacuum) = step.system.vacuum() {
            for v in 0..N {
                let q = &mut sides[side as usize][v];
                *q = select_each(void[side as usize], &resized(&[zero + vacuum[v]]), q);
            }
        }
    }
    (Data { sides, site }, flattened)
}

#[inline(always)]
fn primitive_series<S: System<N>, R: Lanes, const N: usize, const K: usize, const Q: usize>(
    system: &S,
    series: &Taylor<R, N, K>,
) -> Taylor<R, N, Q> {
    let mut q = [Series::<R, Q>::uniform(series[0][0]); N];
    for v in 0..N {
        q[v] = Series::in_x(resized(&series[v]));
    }
    if const { K > 2 } {
        q = system.primitive(&q);
    }
    let mut out = [q[0].0[0]; N];
    for v in 1..N {
        out[v] = q[v].0[0];
    }
    out
}

fn axis<S: System<N>, R: Lanes, const N: usize, const Q: usize>(
    system: &S,
    data: &Data<R, N, Q>,
    solver: Solver,
    wanted: u64,
    workspace: &mut Workspace<N>,
) -> Taylor<R, N, Q> {
    if solver != Solver::Acoustic || Q == 1 {
        return grp::solve_lanes(system, data, wanted, workspace);
    }
    let state = grp::solve_lanes(system, &data.resized::<1>(), wanted, workspace);
    grp::solve_lanes(system, &data.linearised(&column(&state, 0)), wanted, workspace)
}

#[inline(always)]
fn state_at<R: Real, const N: usize, const Q: usize>(axis: &Taylor<R, N, Q>, time: f64) -> [R; N] {
    let mut q = column(axis, 0);
    for v in 0..N {
        q[v] = horner(&axis[v], q[0].constant(time));
    }
    q
}

/// The mean flux over the step, and the bits of the lanes whose states stay admissible.
#[inline(always)]
fn mean_flux<S: System<N>, R: Lanes, const N: usize, const Q: usize>(
    step: &Step<S, N>,
    axis: &Taylor<R, N, Q>,
) -> ([R; N], u64) {
    let zero = axis[0][0].constant(0.0);
    let (mut flux, mut sound) = ([zero; N], u64::MAX);
    for &(node, weight) in gauss_for_order(Q) {
        let q = state_at(axis, node * step.ratio);
        sound &= R::bits(step.system.admits(&q) | step.is_void(&q));
        flux = add_scaled(&flux, zero + weight, &step.system.flux_of(&q));
    }
    (flux, sound)
}

/// The state on one side of a face as it would evolve alone, as a function of the step's fraction.
fn trace<'a, S: System<N>, const N: usize, const Q: usize>(
    step: &'a Step<S, N>,
    data: &Data<f64, N, Q>,
    side: Side,
) -> impl Fn(f64) -> [f64; N] + 'a {
    let series = data.sides[side as usize];
    let axis = on_axis(&evolve_primitive(step.system, &series, &data.site));
    move |fraction| {
        let q = state_at(&axis, fraction * step.ratio);
        if step.system.admits(&q) { q } else { column(&series, 0) }
    }
}

#[inline(never)]
fn gather_one<S: System<N>, const N: usize, const K: usize, const Q: usize>(
    step: &Step<S, N>,
    block: &Block<N, K>,
    face: usize,
) -> Data<f64, N, Q> {
    gather(step, block, &Run(0.0, face)).0
}

/// The flux where the exact solver has no answer: HLL between the sides at half the step.
fn robust_flux<S: System<N>, const N: usize, const K: usize, const Q: usize>(
    step: &Step<S, N>,
    block: &Block<N, K>,
    face: usize,
) -> [f64; N] {
    let data = gather_one::<S, N, K, Q>(step, block, face);
    let [left, right] = Side::BOTH.map(|side| trace(step, &data, side)(0.5));
    hll::flux(step.system, &left, &right, step.caution)
}

/// The flux through an open end, from the state just inside it.
fn open_flux<S: System<N>, const N: usize, const K: usize, const Q: usize>(
    step: &Step<S, N>,
    block: &Block<N, K>,
    face: usize,
    side: Side,
) -> [f64; N] {
    let inside = trace(step, &gather_one::<S, N, K, Q>(step, block, face), side.other());
    let height = step.geometry.bed.as_ref().map_or(0.0, |bed| bed.face[0][block.first + face]);
    let at = |node: f64| (step.end_flux)(side, &inside(node), height, step.time + node * step.dt);
    // Summing differences keeps a steady flux exact.
    let rule = gauss_for_order(Q);
    let first = at(rule[0].0);
    rule[1..]
        .iter()
        .fold(first, |sum, &(node, weight)| add_scaled(&sum, weight, &difference(&at(node), &first)))
}
