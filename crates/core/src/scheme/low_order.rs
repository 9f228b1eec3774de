//! Cells that no series serves: at shores, in thin sheets, over rough ground, with a stiff source, and in repair.
//!
//! Their faces solve a Riemann problem between two [edges](super::edges), across any step between them. The source
//! then acts in the cell by itself, with those fluxes held fixed.

use super::edges::{self, Edge};
use super::film;
use super::flags::Flags;
use super::row::Row;
use super::step::Step;
use crate::forcing::{Forcing, Solver};
use crate::line::End;
use crate::math::array::{Each, both};
use crate::math::lanes::{Lanes, Run};
use crate::math::real::{add_scaled, all_finite, difference};
use crate::physics::Physics;
use crate::riemann::{self, Effort, approximate, hll};
use crate::system::System;

/// What is left in a cell that loses this share of its water has mostly the errors of the fluxes for its momentum.
const DRAINED: f64 = 0.5;

/// Sets the `balanced` fluxes at the faces of these `cells` of a block.
#[inline(never)]
pub(super) fn solve<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    cells: Flags,
    balanced: &mut [[Row; N]; 2],
) {
    let (system, line, mut known) = (step.system, &step.line, None);
    let solver = |left: &[f64; N], right: &[f64; N]| {
        if left == right {
            return system.flux_of(left);
        }
        let is_wet = !system.is_vacuum(left) && !system.is_vacuum(right);
        let flux = is_wet.then(|| approximate::flux(system, left, right)).filter(all_finite);
        flux.or_else(|| exact_flux(system, left, right))
            .unwrap_or_else(|| hll::flux(system, left, right, 0.0))
    };
    let is_empty = |cell: usize| step.vacuum.is_empty(system, line.rows[S::DENSITY][cell]);
    for offset in cells.faces(line.len).iter() {
        let face = line.first + offset;
        let fluxes = if step.forcing.has_geometry()
            && is_empty(face - 1)
            && is_empty(face)
            && line.end_at(face).is_none()
        {
            [[0.0; N]; 2]
        } else {
            let mut sides = sides(step, face, &mut |cell| match known {
                Some((last, edges)) if last == cell => edges,
                _ => known.insert((cell, edges::reconstructed(step, cell))).1,
            });
            for side in (0..2).filter(|side| step.forcing.has_geometry() && !cells.has(offset + side)) {
                let (cell, edge) = (face - 1 + side, &mut sides[side]);
                edge.force = step.forcing.beyond_rest(
                    system,
                    cell,
                    (&edge.state, edge.station),
                    &step.primitive(cell),
                );
            }
            through(step, face, sides, (&solver, false))
        };
        for side in 0..2 {
            f64::store_each(&fluxes[side], &mut balanced[side], offset);
        }
    }
}

/// The balanced fluxes of Godunov's method with the HLL solver, which keeps states admissible.
#[inline(never)]
pub(super) fn last_resort<S: System<N>, const N: usize>(step: &Step<S, N>, face: usize) -> [[f64; N]; 2] {
    let solver = |left: &[f64; N], right: &[f64; N]| hll::flux(step.system, left, right, step.hll_widening);
    through(step, face, sides(step, face, &mut |cell| edges::constant(step, cell)), (&solver, true))
}

/// The flux of the exact Riemann solution, if that is found quickly.
#[inline(never)]
pub(super) fn exact_flux<S: System<N>, const N: usize>(
    system: &S,
    left: &[f64; N],
    right: &[f64; N],
) -> Option<[f64; N]> {
    let q = riemann::solve(system, left, right, Effort::Quick).ok()?.sample(system, 0.0, Effort::Quick);
    (system.admits(&q) || system.is_vacuum(&q)).then(|| system.flux_of(&q))
}

/// The edges on the left and right of a face, from those of `each` cell. Beyond an end lies the mirror image.
fn sides<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    face: usize,
    each: &mut dyn FnMut(usize) -> [Edge<N>; 2],
) -> [Edge<N>; 2] {
    match step.line.end_at(face) {
        Some((side, End::Wall | End::Open { .. })) => {
            let inner = each(face - side as usize)[side as usize];
            side.arrange([Edge { state: step.system.mirrored(&inner.state), ..inner }, inner])
        }
        _ => [each(face - 1)[1], each(face)[0]],
    }
}

/// The flux through a face, balanced for its left and for its right cell.
fn through<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    face: usize,
    edges: [Edge<N>; 2],
    solver: (Solver<N>, bool),
) -> [[f64; N]; 2] {
    let (system, forcing) = (step.system, step.forcing);
    let excess = |edge: &Edge<N>, flux: [f64; N]| {
        if !forcing.has_geometry() {
            return flux;
        }
        add_scaled(&[0.0; N], edge.station.area, &difference(&flux, &system.rest_flux(&edge.state)))
    };
    let plain = || solver.0(&edges[0].state, &edges[1].state);
    let excesses = match step.line.end_at(face) {
        Some((_, End::Wall)) => [excess(&edges[0], system.through_wall(plain())); 2],
        Some((side, End::Open { is_passive })) => {
            let inner = &edges[side.other() as usize];
            let mut flux = excess(inner, (step.end_flux)(side, &|_| inner.state, inner.station, 1));
            let end = forcing.face_station(face);
            let crest = forcing.throat(face, [inner.station, end]);
            if let Some(empty) = system.vacuum().filter(|_| crest.datum > inner.station.datum) {
                // No more leaves than would fall over the bed at the end.
                let sides = side.arrange([(&empty, crest), (&inner.state, inner.station)]);
                let weir = Forcing::junction(system, sides, crest, solver)[side.other() as usize];
                let is_shut = is_passive && inner.state[S::DENSITY] + inner.station.datum <= crest.datum;
                if is_shut || (flux[S::DENSITY] - weir[S::DENSITY]) * side.sign() > 0.0 {
                    flux = weir;
                }
            }
            [flux; 2]
        }
        _ if !forcing.has_geometry() => [plain(); 2],
        _ => {
            let throat = forcing.throat(face, [edges[0].station, edges[1].station]);
            Forcing::junction(system, both(|i| (&edges[i].state, edges[i].station)), throat, solver)
        }
    };
    both(|side| add_scaled(&excesses[side], 1.0, &edges[side].force))
}

/// The new state of a cell into which its faces and any duct or bed bring this `inflow`, and what the source adds to that.
#[inline(never)]
pub(super) fn settle<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    cell: usize,
    inflow: &[f64; N],
) -> [[f64; N]; 2] {
    let (u, per_volume) =
        (0.0.load_each(&step.line.rows, cell), step.terms().per_volume(&Run(0.0, cell), step.ratio));
    let mut gain = add_scaled(&[0.0; N], per_volume, inflow);
    let mut carried = add_scaled(&u, 1.0, &gain);
    if S::FORCES.bed
        && step.forcing.has_datum()
        && (0.0..DRAINED * u[S::DENSITY]).contains(&carried[S::DENSITY])
    {
        carried = film::remnant(step, cell, &carried);
        gain = difference(&carried, &u);
    }
    let Some(source) = &step.forcing.source else { return [carried, [0.0; N]] };
    let next = source.step((step.system, &step.vacuum), (cell, step.ratio), &u, gain);
    let next = film::tamed(step, (cell, 1.0), &carried, next);
    // A cell without a state is repaired, and its account with it.
    [
        next,
        difference(&next, &carried).each(|change| if change.is_finite() { change / per_volume } else { 0.0 }),
    ]
}
