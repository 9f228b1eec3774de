//! The passes around a line's step on a mesh, for a fluid that carries velocities across the line.
//!
//! Without their kinetic energy, the other quantities obey the equations of one dimension. So that energy is taken
//! out, the line takes its usual step, and the flux of mass from that step [carries](super::remap) the momenta and
//! their energy. Mixing velocities only makes heat, so an admissible line stays so.

use super::flags::Flags;
use super::options::{Limiter, Method, Scheme};
use super::remap::{Masses, Velocity, window, window_mut};
use super::row::{REACH, ROW, blocks, live_lanes, vectors};
use super::step::Step;
use super::sweep::Detail;
use super::{carbuncle, film};
use crate::forcing::Forcing;
use crate::line::{End, GHOSTS, HALO};
use crate::math::instruction_set::{InstructionSet, LaneJob};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::real::constants;
use crate::physics::{Physics, vectorized};
use crate::system::System;
use crate::vacuum::Vacuum;
use crate::wave::Side;
use std::ops::Range;

/// The variance inside a cell may take up to this share of its heat.
const HEAT_SHARE: f64 = 0.5;

/// What a line has besides the system's own quantities. Rows have the line's indices.
pub(crate) struct Carried {
    /// Each momentum across it.
    pub momenta: Vec<Vec<f64>>,
    /// The velocities of what enters through each end, if they are given.
    pub entering: [Option<[f64; 2]>; 2],
    /// The cells that lie along a strong shock, and then those that one has crossed, each with its weight.
    pub shocks: Vec<(usize, f64)>,
    /// For each momentum and then for their energy: what passes the two ends in the step.
    pub passed: [[f64; 2]; 3],
    /// See [`Detail::added`]. The rows of the momenta follow those of the system.
    pub added: Vec<Vec<f64>>,
    /// An area that is typical of any duct.
    area: f64,
    velocities: Vec<Velocity>,
    masses: Masses,
    /// The whole energy.
    energies: Vec<f64>,
}

impl Carried {
    /// For `count` velocities, on lines of up to so many `cells`, with so many rows of what is `added`.
    pub(crate) fn new(count: usize, cells: usize, added: usize, area: f64) -> Self {
        let masses = Masses::new(cells);
        Self {
            momenta: vec![masses.kept.clone(); count],
            entering: [None; 2],
            shocks: Vec::new(),
            passed: [[0.0; 2]; 3],
            added: vec![vec![0.0; cells]; added],
            area,
            velocities: (0..count).map(|_| Velocity::new(cells)).collect(),
            energies: masses.kept.clone(),
            masses,
        }
    }

    /// The rows that the line's own step fills.
    pub(crate) fn detail(&mut self) -> Detail<'_> {
        Detail { masses: &mut self.masses.fluxes[HALO..], added: &mut self.added }
    }

    /// The velocity with this index in a cell, once the fluid has moved on by this `share` of the cell.
    pub(crate) fn velocity(&self, index: usize, cell: usize, share: f64) -> f64 {
        let Velocity { means, terms } = &self.velocities[index];
        means[cell] - share * terms[0][cell]
    }

    /// Finds the velocities and their polynomials in these cells.
    #[inline(never)]
    fn fit<R: Lanes>(&mut self, (lanes, cells): (R, Range<usize>), scheme: Scheme, line: &Unit) {
        let around = cells.start - 2..cells.end + 2;
        self.masses.load((lanes, around.clone()), (line.densities, line.areas), self.area, line.bounds);
        for &(cell, weight) in &self.shocks {
            self.masses.kept[cell] *= 1.0 - weight;
        }
        let limiter = scheme.limiter().unwrap_or(Limiter::Mc);
        for (index, velocity) in self.velocities.iter_mut().enumerate() {
            velocity.load(lanes, around.clone(), &self.momenta[index], &self.masses);
            for (entering, ghosts) in self.entering.iter().zip([HALO - GHOSTS, HALO + line.len]) {
                entering.iter().for_each(|given| velocity.means[ghosts..][..GHOSTS].fill(given[index]));
            }
            let (at, masses) = ((lanes, cells.clone()), &mut self.masses);
            match scheme.method() {
                Method::Godunov => {}
                Method::Grp2 => velocity.fit::<R, 2>(at, limiter, masses, index == 0),
                Method::Grp3 => velocity.fit::<R, 3>(at, limiter, masses, index == 0),
                Method::Grp5 => velocity.fit::<R, 5>(at, limiter, masses, index == 0),
            }
        }
    }

    /// Leaves these `cells` of the block from `start` the share of their variance that they have `kept`.
    #[cold]
    fn flatten(&mut self, start: usize, cells: Flags) {
        for cell in cells.iter().map(|offset| start + offset) {
            let share = self.masses.kept[cell].sqrt();
            self.velocities
                .iter_mut()
                .flat_map(|velocity| &mut velocity.terms)
                .for_each(|row| row[cell] *= share);
        }
    }

    /// Moves the momenta and their energy with the mass. Each face of `exchanges` also passes that mass both ways.
    #[inline(never)]
    fn carry<R: Lanes>(
        &mut self,
        (lanes, len, ratio): (R, usize, f64),
        method: Method,
        areas: Option<&[f64]>,
        exchanges: &[(usize, f64)],
    ) {
        let (masses, cells) = (&mut self.masses, HALO..HALO + len);
        let through_ends = |row: &[f64]| [row[HALO], row[HALO + len]];
        for (index, velocity) in self.velocities.iter().enumerate() {
            let at = (lanes, HALO..HALO + len + 1);
            match method {
                Method::Godunov => velocity.pass::<R, 1>(at, ratio, masses, index == 0),
                Method::Grp2 => velocity.pass::<R, 2>(at, ratio, masses, index == 0),
                Method::Grp3 => velocity.pass::<R, 3>(at, ratio, masses, index == 0),
                Method::Grp5 => velocity.pass::<R, 5>(at, ratio, masses, index == 0),
            }
            for &(face, mass) in exchanges {
                let (left, right) = (velocity.means[face - 1], velocity.means[face]);
                masses.passed[face] += mass * (left - right);
                masses.kinetic[face] += 0.5 * mass * (left - right) * (left + right);
            }
            Masses::book((lanes, cells.clone()), &masses.passed, areas, &mut self.momenta[index]);
            self.passed[index] = through_ends(&masses.passed);
        }
        self.passed[2] = through_ends(&masses.kinetic);
    }
}

/// What the passes that know no system take from a line.
struct Unit<'a> {
    len: usize,
    densities: &'a [f64],
    areas: Option<&'a [f64]>,
    /// The highest density so far, and that of an empty cell.
    bounds: [f64; 2],
}

/// The vector passes of one system on one instruction set.
pub(crate) trait Carrier<S, const N: usize>: Send {
    /// Takes the carried velocities' energy out of the `rows` of a line of `len` cells, whose ghosts are filled.
    fn take_out(
        &self,
        system: &S,
        line: (&mut [Vec<f64>; N], usize),
        setting: (Scheme, &Forcing, &Vacuum),
        carried: &mut Carried,
    );
    /// Carries the velocities through a step that has led to `next`, and puts their energy back. Fails with a cell
    /// that is then not admissible.
    fn put_back(
        &mut self,
        step: &Step<S, N>,
        next: &mut [Vec<f64>; N],
        carried: &mut Carried,
    ) -> Result<(), usize>;
    /// The fastest wave in a cell, to the bit as the kernels find it.
    fn speed(&self, system: &S, u: &[f64; N]) -> f64;
}

pub(crate) fn carrier<S: System<N>, const N: usize>(set: InstructionSet) -> Box<dyn Carrier<S, N>> {
    struct Build<S, const N: usize>(std::marker::PhantomData<S>);
    impl<S: System<N>, const N: usize> LaneJob for Build<S, N> {
        type Output = Box<dyn Carrier<S, N>>;
        fn run<R: Lanes>(self, lanes: R) -> Self::Output {
            Box::new(Passes { lanes, exchanges: Vec::new() })
        }
    }
    // A custom system carries nothing, and has only its shocks marked here.
    let build = Build(std::marker::PhantomData);
    if const { S::IS_CUSTOM } { build.run(0.0) } else { set.dispatch(build) }
}

struct Passes<R> {
    lanes: R,
    exchanges: Vec<(usize, f64)>,
}

fn areas(forcing: &Forcing) -> Option<&[f64]> {
    forcing.duct.as_ref().map(|duct| duct.mean_areas())
}

impl<S: System<N>, R: Lanes, const N: usize> Carrier<S, N> for Passes<R> {
    fn take_out(
        &self,
        system: &S,
        (rows, len): (&mut [Vec<f64>; N], usize),
        (scheme, forcing, vacuum): (Scheme, &Forcing, &Vacuum),
        carried: &mut Carried,
    ) {
        if const { !S::AXES.carries } {
            return;
        }
        let (lanes, reach) = (self.lanes, if forcing.duct.is_some() { GHOSTS } else { REACH });
        let (cells, bounds) = (HALO - reach..HALO + len + reach, [vacuum.peak(), vacuum.cutoff()]);
        let line = Unit { len, densities: &rows[S::DENSITY], areas: areas(forcing), bounds };
        carried.fit((lanes, cells.clone()), scheme, &line);
        if const { S::AXES.energy.is_some() } {
            let at = (lanes, cells);
            match carried.velocities.len() {
                1 => {
                    vectorized!(system, lanes, take_energy::<S, R, N, 1>(at, &system.clone(), rows, carried))
                }
                _ => {
                    vectorized!(system, lanes, take_energy::<S, R, N, 2>(at, &system.clone(), rows, carried))
                }
            }
        }
    }

    fn put_back(
        &mut self,
        step: &Step<S, N>,
        next: &mut [Vec<f64>; N],
        carried: &mut Carried,
    ) -> Result<(), usize> {
        let (lanes, line) = (self.lanes, &step.line);
        if const { N > 1 } {
            vectorized!(step.system, lanes, mark_shocks(lanes, step, next, &mut carried.shocks));
        }
        if const { !S::AXES.carries } {
            return Ok(());
        }
        let exchange =
            |&(face, weight): &(usize, f64)| (face, weight * step.ratio * carbuncle::exchange(step, face));
        self.exchanges.clear();
        self.exchanges.extend(step.along_shocks.iter().map(exchange));
        let areas = areas(step.forcing);
        carried.carry((lanes, line.len, step.ratio), step.scheme.method(), areas, &self.exchanges);
        if step.forcing.source.as_ref().is_some_and(|source| source.changes(S::DENSITY)) {
            dilute(step, &next[S::DENSITY], carried);
        }
        if const { S::AXES.energy.is_none() } {
            return Ok(());
        }
        Masses::book((lanes, line.cells()), &carried.masses.kinetic, areas, &mut carried.energies);
        match carried.velocities.len() {
            1 => vectorized!(step.system, lanes, return_energy::<S, R, N, 1>(lanes, step, next, carried)),
            _ => vectorized!(step.system, lanes, return_energy::<S, R, N, 2>(lanes, step, next, carried)),
        }
    }

    fn speed(&self, system: &S, u: &[f64; N]) -> f64 {
        let lanes = self.lanes;
        vectorized!(system, lanes, system.fastest(&system.primitive(&constants(lanes, u))).to_array()[0])
    }
}

/// Subtracts the kinetic energy of the `T` carried velocities, with that of their variance in each cell. Where the
/// heat cannot pay for the variance, the polynomials are flattened.
#[inline(always)]
fn take_energy<S: System<N>, R: Lanes, const N: usize, const T: usize>(
    (lanes, cells): (R, Range<usize>),
    system: &S,
    rows: &mut [Vec<f64>; N],
    carried: &mut Carried,
) {
    let (zero, energy) = (lanes.constant(0.0), const { S::AXES.energy_or_first() });
    for (start, count) in blocks(cells) {
        let (rows, mut lacking) = (windows_mut(rows, start), Flags::NONE);
        let (energies, variances) =
            (window_mut(&mut carried.energies, start), window(&carried.masses.variances, start));
        let (mut means, shares) = ([variances; T], window_mut(&mut carried.masses.kept, start));
        for t in 0..T {
            means[t] = window(&carried.velocities[t].means, start);
        }
        for i in vectors::<R>(count) {
            let (mut u, mut square) = (lanes.load_each(&rows, i), zero);
            u[energy].store(energies, i);
            for mean in lanes.load_each(&means, i) {
                square = mean.mul_add(mean, square);
            }
            let half_density = u[S::DENSITY] * 0.5;
            u[energy] = (-half_density).mul_add(square, u[energy]);
            let (mut spread, mut trial) = (half_density * lanes.load(variances, i), u);
            trial[energy] = spread.scale_add(-1.0 / HEAT_SHARE, u[energy]);
            let colder = system.primitive(&trial);
            let lacks = !system.admits(&colder) & spread.positive();
            if R::any(lacks) {
                let (own, mut share) = (system.primitive(&u), zero + 1.0);
                let (own, colder) = (system.constraints(&own), system.constraints(&colder));
                for n in 0..own.as_ref().len() {
                    let (own, colder) = (own.as_ref()[n].margin, colder.as_ref()[n].margin);
                    let allowed = R::select(own.positive() & colder.le(colder), own / (own - colder), zero);
                    share = R::select(lacks & !colder.positive(), share.min(allowed), share);
                }
                spread = spread * share;
                share.store(shares, i);
                lacking.raise_lanes::<R>(i, count, lacks);
            }
            (u[energy] - spread).store(&mut *rows[energy], i);
        }
        if lacking.any() {
            carried.flatten(start, lacking);
        }
    }
}

/// Adds what the step did to the line's energy to the whole one, which then takes its place in `next`.
#[inline(always)]
fn return_energy<S: System<N>, R: Lanes, const N: usize, const T: usize>(
    lanes: R,
    step: &Step<S, N>,
    next: &mut [Vec<f64>; N],
    carried: &Carried,
) -> Result<(), usize> {
    let (system, zero, energy) =
        (&step.system.clone(), lanes.constant(0.0), const { S::AXES.energy_or_first() });
    let cutoff = lanes.constant(step.vacuum.cutoff());
    for (start, count) in blocks(step.line.kept_cells()) {
        let (rows, mut unfit) = (windows_mut(next, start), Flags::NONE);
        let (old, energies) = (window(step.line.rows[energy], start), window(&carried.energies, start));
        let mut momenta = [old; T];
        for t in 0..T {
            momenta[t] = window(&carried.momenta[t], start);
        }
        for i in vectors::<R>(count) {
            let (mut u, mut square) = (lanes.load_each(&rows, i), zero);
            u[energy] = lanes.load(energies, i) + (u[energy] - lanes.load(old, i));
            u[energy].store(&mut *rows[energy], i);
            let inverse = u[S::DENSITY].recip();
            for momentum in lanes.load_each(&momenta, i) {
                square = (momentum * inverse).mul_add(momentum, square);
            }
            u[energy] = square.scale_add(-0.5, u[energy]);
            let is_unfit = !(system.admits(&system.primitive(&u)) | u[S::DENSITY].le(cutoff));
            if R::any(is_unfit) {
                unfit.raise_lanes::<R>(i, count, is_unfit);
            }
        }
        if unfit.any() {
            return Err(start + unfit.iter().next().unwrap_or(0) - HALO);
        }
    }
    Ok(())
}

#[inline(always)]
fn windows_mut<const N: usize>(rows: &mut [Vec<f64>; N], start: usize) -> [&mut [f64; ROW]; N] {
    rows.each_mut().map(|row| row[start..].first_chunk_mut().expect("rows are padded"))
}

/// Lists the kept cells of `next` that a strong shock crosses.
#[inline(always)]
fn mark_shocks<S: System<N>, R: Lanes, const N: usize>(
    lanes: R,
    step: &Step<S, N>,
    next: &mut [Vec<f64>; N],
    shocks: &mut Vec<(usize, f64)>,
) {
    let (system, line) = (step.system, &step.line);
    let edges = [line.first, line.first + line.len - 1];
    for side in Side::BOTH {
        let (own, ghost) = (edges[side as usize], side.pick(edges[0] - 1, edges[1] + 1));
        let beyond = match line.ends[side as usize] {
            End::Periodic => 0.0.load_each(next, edges[side.other() as usize]),
            End::Wall => system.mirrored(&0.0.load_each(next, own)),
            _ => 0.0.load_each(next, own),
        };
        f64::store_each(&beyond, next, ghost);
    }
    shocks.clear();
    for (start, count) in blocks(line.kept_cells()) {
        let densities = window(&next[S::DENSITY], start - 1);
        for i in vectors::<R>(count) {
            let is_suspect = carbuncle::is_suspect(densities, Run(lanes, i));
            if R::any(is_suspect) {
                let before = Run(lanes, start + i - 1);
                let weights =
                    carbuncle::weight(system, &before.read_each(next), &before.offset(2).read_each(next));
                let mut marked = R::bits(is_suspect & weights.positive()) & live_lanes::<R>(i, count);
                while marked != 0 {
                    let lane = marked.trailing_zeros() as usize;
                    shocks.push((start + i + lane, weights.to_array()[lane]));
                    marked &= marked - 1;
                }
            }
        }
    }
}

/// Accounts for mass that a source adds or takes with no momentum, which leaves these `densities`.
///
/// It turns some of the carried energy into heat, which the line's own source holds too. A film keeps its velocity,
/// since a sink would speed it up without bound.
#[inline(never)]
fn dilute<S: System<N>, const N: usize>(step: &Step<S, N>, densities: &[f64], carried: &mut Carried) {
    let Carried { momenta, added, velocities, masses, energies, .. } = carried;
    added[N..].iter_mut().for_each(|row| row[..step.line.len].fill(0.0));
    for cell in step.line.cells() {
        let area = step.forcing.mean_area(cell);
        let moved = step.line.rows[S::DENSITY][cell]
            + step.ratio * (masses.fluxes[cell] - masses.fluxes[cell + 1]) / area;
        let is_film = film::depth_in(step, cell).is_some_and(|film| densities[cell] < film.min(moved));
        for (index, Velocity { means, .. }) in velocities.iter().enumerate() {
            if let Some(energy) = S::AXES.energy {
                let heat = 0.5 * (densities[cell] - moved) * means[cell].powi(2);
                energies[cell] -= heat;
                added[energy][cell - HALO] -= heat * area / step.ratio;
            } else if is_film {
                let lost = momenta[index][cell] * (1.0 - densities[cell] / moved);
                momenta[index][cell] -= lost;
                added[N + index][cell - HALO] = -lost * area / step.ratio;
            }
        }
    }
}
