//! One step of one stretch of a line of a mesh, by the scheme and the ends of a run on a line.

use super::entries::within;
use super::found::{Failure, Found};
use super::stretch::{AnyAtmosphere, LineSetting, LineSolver, Outcome, Pass, Stretch};
use crate::axes::MOST_VARIABLES;
use crate::forcing::{Forcing, Station};
use crate::grid::Grid;
use crate::line::{ALL_KEPT, DUCT_GHOSTS, End, GHOSTS, HALO, Line, copy_so_many, ghost, padded_len};
use crate::math::lanes::Run;
use crate::physics::Physics;
use crate::scheme::{self, Carried, Carrier, Detail, EndFlux, Jumps, Scheme, Step, Tally};
use crate::simulation::atmosphere::Atmosphere;
use crate::simulation::convexity::NOT_CONVEX;
use crate::simulation::domain::Domain;
use crate::simulation::driven;
use crate::simulation::ends::{Beyond, Boundary, Ends};
use crate::simulation::engine::watch;
use crate::simulation::problem::Problem;
use crate::simulation::report::Progress;
use crate::simulation::sweeper::Sweeper;
use crate::simulation::time_step::inadmissible_for;
use crate::state::State;
use crate::system::System;
use crate::vacuum::Vacuum;
use crate::wave::Side;
use std::sync::Arc;

/// A step may exceed what a boundary allows by this share, so that asking again settles it.
const LEEWAY: f64 = 1e-3;

/// The last step of an atmosphere, which serves every line that shares it.
struct Rest<const N: usize> {
    /// The atmosphere, and the span and the widening of the sweep.
    taken: Option<(AnyAtmosphere, [f64; 3])>,
    rows: [[Vec<f64>; N]; 2],
    masses: Vec<f64>,
    added: Vec<Vec<f64>>,
    tally: Tally<N>,
}

pub(super) struct Solver<S, const N: usize> {
    domain: Domain<S, N>,
    /// The forcing that the domain does not have now, and whether the domain's has tables.
    other: Forcing,
    has_tables: bool,
    next: [Vec<f64>; N],
    carried: Carried,
    sweeper: Sweeper<S, N>,
    carrier: Box<dyn Carrier<S, N>>,
    grid: Grid,
    scheme: Scheme,
    jumps: Jumps,
    progress: Progress,
    along_shocks: Vec<(usize, f64)>,
    rest: Option<Rest<N>>,
    /// The last state that [`LineSolver::speed`] was asked for, and its answer.
    known: ([f64; N], [f64; 2], f64),
}

impl<S: System<N>, const N: usize> Solver<S, N> {
    pub(super) fn new(system: S, setting: LineSetting) -> Self {
        let LineSetting {
            grid,
            places,
            area,
            scheme,
            instruction_set,
            carried,
            forcings: [mut plain, other],
            has_bed,
        } = setting;
        // The terms that can hold an atmosphere come first, on every thread alike.
        plain
            .source
            .iter_mut()
            .flat_map(|source| &mut source.typed)
            .for_each(|typed| _ = typed.steady_terms(S::VELOCITY, S::VELOCITY));
        let rows = std::array::from_fn(|_| vec![0.0; padded_len(places)]);
        let added = if plain.source.is_some() { N + carried } else { 0 };
        Self {
            jumps: Jumps::of(&system, scheme, if has_bed { &other } else { &plain }),
            next: rows.clone(),
            domain: Domain::new(system, grid, [End::Wall; 2], plain, rows),
            other,
            has_tables: false,
            carried: Carried::new(carried, places, added, area),
            sweeper: Sweeper::new(places, scheme.method(), instruction_set, None),
            carrier: scheme::carrier(instruction_set),
            grid,
            scheme,
            progress: Progress { outside: vec![0.0; 2 * N], ..Progress::default() },
            along_shocks: Vec::new(),
            rest: None,
            known: ([f64::NAN; N], [0.0; 2], 0.0),
        }
    }

    /// Makes the stretch the domain, with the cells of its halos or copies of its own.
    fn load(&mut self, vacuum: Vacuum, stretch: &Stretch, rows: &[&mut [f64]]) {
        let (domain, Stretch { cells, ends, .. }) = (&mut self.domain, stretch);
        if self.has_tables != stretch.tables.is_some() {
            std::mem::swap(&mut domain.forcing, &mut self.other);
            self.has_tables = !self.has_tables;
        }
        let spacing = self.grid.spacing();
        domain.grid = Grid::new(0.0, spacing * cells.len() as f64, cells.len());
        (domain.ends, domain.vacuum) = (*ends, vacuum);
        if let Some((tables, segment)) = &stretch.tables {
            domain.forcing.unpack(
                tables,
                segment.len(),
                cells.start - segment.start..cells.end - segment.start,
            );
        }
        domain.forcing.open_cells =
            Side::BOTH.map(|side| ends[side as usize].is_open().then(|| ghost(cells.len(), side, 0)));
        domain.forcing.sheets = [false; 2];
        domain.forcing.source.iter_mut().for_each(|source| source.holds_rest = stretch.atmosphere.is_some());
        let ghosts = if domain.forcing.duct.is_some() { DUCT_GHOSTS } else { GHOSTS };
        let margins = ends.map(|end| if matches!(end, End::Seam { .. }) { ghosts } else { 0 });
        let signs = domain.system.mirror_signs().unwrap_or([1.0; N]);
        for (slot, row) in
            domain.rows.iter_mut().chain(&mut self.carried.momenta).enumerate().take(rows.len())
        {
            let own = &rows[slot][cells.start - margins[0]..cells.end + margins[1]];
            row[HALO - margins[0]..][..own.len()].copy_from_slice(own);
            if margins != [ghosts; 2] {
                copy_so_many(ghosts, row, cells.len(), *ends, signs.get(slot).copied().unwrap_or(1.0));
            }
        }
    }

    /// The primitive state of the cell at an outflow end of these `rows`, with its density on its datum.
    fn edge(&self, rows: &[Vec<f64>; N], side: Side) -> Option<[f64; N]> {
        let Domain { system, vacuum, grid, forcing, ends, .. } = &self.domain;
        (ends[side as usize] == End::Open { is_passive: true }).then(|| {
            let cell = ghost(grid.cells(), side, 0);
            let mut state = vacuum.primitives(system, rows, &Run(0.0, cell));
            state[S::DENSITY] += forcing.cell_station(cell).datum;
            state
        })
    }

    /// Gives the ends what they remember of the fluid beyond them, which is nothing at the start.
    ///
    /// The sweeps along other axes change that fluid as they do the cell next to it. So an outflow remembers how
    /// it differs from that cell.
    fn recall(&mut self, memories: &[[f64; MOST_VARIABLES]; 2], time: f64) {
        for side in Side::BOTH {
            let edge = self.edge(&self.domain.rows, side).filter(|_| time > 0.0).unwrap_or([0.0; N]);
            (0..N).for_each(|v| {
                self.progress.outside[side as usize * N + v] = memories[side as usize][v] + edge[v]
            });
        }
    }

    /// The reverse of that, once the step has led to `next`.
    fn memorise(&self, memories: &mut [[f64; MOST_VARIABLES]; 2]) {
        for side in Side::BOTH {
            let memory = &self.progress.outside[side as usize * N..][..N];
            let edge = self.edge(&self.next, side).filter(|_| *memory != [0.0; N]).unwrap_or([0.0; N]);
            (0..N).for_each(|v| memories[side as usize][v] = memory[v] - edge[v]);
        }
    }

    /// Lets the atmosphere of the domain take its step, unless it has. False if that fails.
    fn step_at_rest(&mut self, pass: &Pass, any: &AnyAtmosphere, atmosphere: &Atmosphere<N>) -> bool {
        let rest = self.rest.get_or_insert_with(|| {
            let rows = [self.next.clone(), self.next.clone()];
            Rest {
                taken: None,
                masses: rows[0][0].clone(),
                added: self.next.to_vec(),
                rows,
                tally: Tally::NONE,
            }
        });
        let sweep = [pass.span[0], pass.span[1], pass.hll_widening];
        if !rest.taken.as_ref().is_some_and(|taken| Arc::ptr_eq(&taken.0, any) && taken.1 == sweep) {
            let [rows, next] = &mut rest.rows;
            rows.iter_mut()
                .zip(&atmosphere.rows)
                .for_each(|(row, own)| row[..own.len()].copy_from_slice(own));
            self.domain.forcing.use_terms(Some(atmosphere.terms));
            let outcome = {
                let end_flux = &end_flux(&self.domain, &atmosphere.ends, pass);
                let step =
                    step(&self.domain, (self.scheme, self.jumps, pass), (rows, end_flux), (&[], ALL_KEPT));
                let detail = Detail { masses: &mut rest.masses, added: &mut rest.added };
                self.sweeper.advance_carrying(&step, next.each_mut().map(|row| &mut row[HALO..]), detail).0
            };
            self.domain.forcing.use_terms(None);
            (rest.taken, rest.tally) =
                (outcome.is_ok().then(|| (Arc::clone(any), sweep)), outcome.unwrap_or(Tally::NONE));
        }
        rest.taken.is_some()
    }

    /// Fits the source to the sweep. Fails if the ends need a shorter step.
    fn ready(&mut self, pass: &Pass, stretch: &Stretch, ends: &Ends<N>) -> Result<(), Failure> {
        let (domain, cells) = (&mut self.domain, &stretch.cells);
        (self.progress.time, self.progress.speed) = (pass.step[0], pass.speed);
        if pass.is_watched {
            watch(domain, &self.progress, false)
                .map_err(|(cell, cause)| Failure::Unsupported(cells.start + cell, cause))?;
        }
        let dt = pass.step[1] - pass.step[0];
        let allowed = (ends.longest_step(domain, [pass.step[0], pass.until], dt, pass.reach))
            .map_err(|cell| Failure::Unsupported(cells.start + cell, NOT_CONVEX))?;
        domain.forcing.source.iter_mut().for_each(|source| source.fit(pass.span));
        if allowed < (1.0 - LEEWAY) * dt { Err(Failure::TooLong(allowed)) } else { Ok(()) }
    }
}

/// The flux through the open `ends` of a domain in a sweep.
fn end_flux<'a, S: System<N>, const N: usize>(
    domain: &'a Domain<S, N>,
    ends: &'a Ends<N>,
    pass: &'a Pass,
) -> impl Fn(Side, &dyn Fn(f64) -> [f64; N], Station, usize) -> [f64; N] + Sync + 'a {
    let (system, [from, to]) = (&domain.system, pass.span);
    move |side, inside, station, order| {
        ends.open(system, side, [from, pass.until]).mean_flux(to - from, inside, station, order)
    }
}

/// The step of these rows of a domain in a sweep.
fn step<'a, S: System<N>, const N: usize>(
    domain: &'a Domain<S, N>,
    (scheme, jumps, pass): (Scheme, Jumps, &Pass),
    (rows, end_flux): (&'a [Vec<f64>; N], &'a EndFlux<'a, N>),
    (along_shocks, kept): (&'a [(usize, f64)], [usize; 2]),
) -> Step<'a, S, N> {
    let &Pass { span, steps, spacing, vacuum, cavity, hll_widening, .. } = pass;
    let (system, forcing, ratio) = (&domain.system, &domain.forcing, (span[1] - span[0]) / spacing);
    let (jumps, line) = (jumps.after(system, steps), Line { kept, ..domain.line(rows) });
    Step { system, scheme, jumps, line, forcing, end_flux, ratio, vacuum, cavity, hll_widening, along_shocks }
}

/// Fills the tables of the functions that the domain's source reads.
fn set_functions<S: System<N>, const N: usize>(
    domain: &mut Domain<S, N>,
    carried: &Carried,
    stretch: &Stretch,
    ratio: f64,
) {
    let Some(typed) = domain.forcing.source.as_mut().and_then(|source| source.typed.as_mut()) else { return };
    let ((used, profiles, mean), cells, rows) = (stretch.profiles, &stretch.cells, &domain.rows);
    let (span, count) = (HALO - 2..HALO + cells.len() + 2, carried.momenta.len());
    let on_line = |index: usize| {
        let (offset, len) = (index as isize - HALO as isize, cells.len() as isize);
        let inside = match stretch.ends[usize::from(offset >= 0)] {
            End::Periodic => offset.rem_euclid(len),
            End::Seam { .. } => offset,
            _ => offset.clamp(0, len - 1),
        };
        cells.start.wrapping_add_signed(inside)
    };
    let half_way = |cell: usize| {
        let share = 0.5 * ratio * rows[S::VELOCITY][cell] / rows[S::DENSITY][cell];
        if share.abs() <= 0.5 { share } else { 0.0 }
    };
    for &index in used {
        match index.checked_sub(profiles) {
            None => typed.set_means(index, span.clone(), &|cell| mean(index, on_line(cell))),
            Some(own) if own < count => {
                typed.set_means(index, span.clone(), &|cell| carried.velocity(own, cell, half_way(cell)))
            }
            Some(own) => {
                typed.set_means(index, span.clone(), &|cell| carried.velocity(own - count, cell, 0.0))
            }
        }
    }
}

/// Lists the `cells` of a stretch and of its halos that lie along a shock, and the `faces` between its cells that do.
fn place_shocks(stretch: &Stretch, cells: &mut Vec<(usize, f64)>, faces: &mut Vec<(usize, f64)>) {
    cells.clear();
    faces.clear();
    let (len, is_periodic) = (stretch.cells.len(), stretch.ends[0] == End::Periodic);
    let are_seams = stretch.ends.map(|end| matches!(end, End::Seam { .. }));
    let [before, after] = are_seams.map(|is_seam| if is_seam { GHOSTS } else { 0 });
    let own = || within(stretch.shocks, stretch.cells.start - before..stretch.cells.end + after).iter();
    let turns = if is_periodic { GHOSTS.div_ceil(len) as isize } else { 0 };
    for turn in -turns..=turns {
        let placed = own().map(|shock| {
            ((HALO + shock.0 - stretch.cells.start).wrapping_add_signed(turn * len as isize), shock.1)
        });
        cells.extend(placed.filter(|shock| (HALO - GHOSTS..HALO + len + GHOSTS).contains(&shock.0)));
    }
    let [first, last] = are_seams.map(|is_seam| usize::from(is_seam || is_periodic));
    let inner = HALO + 1 - first..HALO + len + last;
    for (face, weight) in cells.iter().flat_map(|&(cell, weight)| [(cell, weight), (cell + 1, weight)]) {
        match faces.last_mut() {
            Some(last) if last.0 == face => last.1 = last.1.max(weight),
            _ if inner.contains(&face) => faces.push((face, weight)),
            _ => {}
        }
    }
}

/// Adds the kept cells of a step to what is `found`. Each term of a gain goes in by itself, so that their sum does
/// not depend on where the line was cut.
fn book<S: System<N>, const N: usize>(
    step: &Step<S, N>,
    (tally, carried): (&Tally<N>, &Carried),
    volume: f64,
    found: &mut Found,
) {
    (found.speed, found.density) = (found.speed.max(tally.speed), found.density.max(tally.density));
    found.fallbacks += tally.fallbacks;
    found.exact_solves += tally.exact_solves;
    let (line, scale) = (&step.line, volume * step.ratio);
    for end in (0..2).filter(|&end| line.keeps(end * (line.len - 1))) {
        let (sign, flux) = ([1.0, -1.0][end], tally.end_fluxes[end].unwrap_or([0.0; N]));
        (0..step.system.count()).for_each(|v| found.gains[v].add(sign * scale * flux[v]));
        let others =
            (N..found.gains.len()).zip(&carried.passed).chain(S::AXES.energy.zip(carried.passed.last()));
        others.for_each(|(slot, passed)| found.gains[slot].add(sign * volume * passed[end]));
    }
    for (gain, added) in found.gains.iter_mut().zip(&carried.added) {
        let own = added[line.kept[0] - HALO..line.kept[1] - HALO].iter().filter(|&&term| term != 0.0);
        own.for_each(|term| gain.add(scale * term));
    }
}

impl<S: System<N>, const N: usize> LineSolver for Solver<S, N> {
    fn advance(
        &mut self,
        pass: &Pass,
        mut stretch: Stretch,
        rows: &mut [&mut [f64]],
        (outcome, found): (&mut Outcome, &mut Found),
    ) -> Result<(), Failure> {
        let (cells, dt) = (stretch.cells.clone(), pass.span[1] - pass.span[0]);
        // 1. The line without its carried velocities.
        self.load(pass.vacuum, &stretch, rows);
        place_shocks(&stretch, &mut self.carried.shocks, &mut self.along_shocks);
        let boundaries =
            std::mem::replace(&mut stretch.boundaries, [Boundary::outflow(), Boundary::outflow()]);
        self.carried.entering =
            boundaries.each_ref().map(|boundary| boundary.entering(N, pass.span[0] + 0.5 * dt));
        let Domain { system, forcing, rows: own, vacuum, .. } = &mut self.domain;
        self.carrier.take_out(system, (own, cells.len()), (self.scheme, forcing, vacuum), &mut self.carried);

        // 2. Its halos, and what they and the source ask of the step.
        let mut beyond = stretch.beyond;
        for side in
            Side::BOTH.into_iter().filter(|&side| S::AXES.carries && stretch.ends[side as usize].is_open())
        {
            let cell = ghost(cells.len(), side, 0);
            if self.carried.momenta[0][cell].abs() > self.domain.rows[S::VELOCITY][cell].abs() {
                beyond[side as usize] = beyond[side as usize].passed_by();
            }
        }
        let mut ends = Ends::facing(boundaries, beyond, &self.domain);
        self.recall(&outcome.memories, pass.span[0]);
        if self.domain.forcing.source.is_some() {
            set_functions::<S, N>(&mut self.domain, &self.carried, &stretch, dt / pass.spacing);
        }
        if !stretch.ends.iter().all(|end| matches!(end, End::Seam { .. })) {
            self.progress.time = pass.span[0];
            ends.fill_halos(&mut self.domain, &mut self.progress);
        }
        self.ready(pass, &stretch, &ends)?;

        // 3. Its step, less that of any atmosphere, and then the step of the velocities.
        let atmosphere = stretch.atmosphere.and_then(|any| Some((any, any.downcast_ref::<Atmosphere<N>>()?)));
        let atmosphere = atmosphere.filter(|own| own.1.is_near(&self.domain.rows));
        let has_rested = atmosphere.is_some_and(|(any, own)| self.step_at_rest(pass, any, own));
        let domain = &self.domain;
        let end_flux = &end_flux(domain, &ends, pass);
        let kept = [stretch.kept.start, stretch.kept.end].map(|place| HALO + place - cells.start);
        let step = step(
            domain,
            (self.scheme, self.jumps, pass),
            (&domain.rows, end_flux),
            (&self.along_shocks, kept),
        );
        let failure = |cell| {
            Failure::Inadmissible(
                cells.start + cell,
                driven::cause(domain, cell).unwrap_or(inadmissible_for(&domain.system)),
            )
        };
        let next = self.next.each_mut().map(|row| &mut row[HALO..]);
        let (tally, is_cramped) = self.sweeper.advance_carrying(&step, next, self.carried.detail());
        found.is_cramped |= is_cramped;
        let mut tally = tally.map_err(failure)?;
        if let Some(((_, atmosphere), rest)) = atmosphere.zip(self.rest.as_ref()).filter(|_| has_rested)
            && atmosphere.correct((&rest.rows[1], &rest.tally), &mut self.next, &mut tally)
        {
            let Detail { masses, added } = self.carried.detail();
            let pairs =
                added.iter_mut().map(Vec::as_mut_slice).zip(&rest.added).chain([(masses, &rest.masses)]);
            pairs.for_each(|(row, own)| {
                row.iter_mut().zip(&own[..=cells.len()]).for_each(|(value, own)| *value -= own)
            });
        }
        self.memorise(&mut outcome.memories);
        self.carrier.put_back(&step, &mut self.next, &mut self.carried).map_err(failure)?;

        // 4. The result. The sign of a zero may depend on the other lanes of its vector, so none keeps it.
        for (row, new) in rows.iter_mut().zip(self.next.iter().chain(&self.carried.momenta)) {
            row[stretch.kept.clone()]
                .iter_mut()
                .zip(&new[kept[0]..kept[1]])
                .for_each(|(old, new)| *old = new + 0.0);
        }
        book(&step, (&tally, &self.carried), stretch.volume, found);
        outcome.shocks.clear();
        outcome
            .shocks
            .extend(self.carried.shocks.iter().map(|shock| (cells.start + shock.0 - HALO, shock.1)));
        Ok(())
    }

    fn has_hidden_time(&self) -> bool {
        self.domain.forcing.source.as_ref().is_some_and(|source| source.has_hidden_time())
    }

    fn source_at(
        &mut self,
        vacuum: Vacuum,
        stretch: &Stretch,
        rows: &[&mut [f64]],
        times: [f64; 3],
    ) -> Vec<[f64; 3]> {
        self.load(vacuum, stretch, rows);
        self.carried.shocks.clear();
        self.carried.entering = [None; 2];
        let Domain { system, forcing, rows: own, vacuum, .. } = &mut self.domain;
        self.carrier.take_out(system, (own, 1), (self.scheme, forcing, vacuum), &mut self.carried);
        set_functions::<S, N>(&mut self.domain, &self.carried, stretch, 0.0);
        let values = times.map(|time| {
            self.domain.forcing.source.iter_mut().for_each(|source| source.freeze(time));
            driven::value(&self.domain, 0)
        });
        (0..self.domain.system.count()).map(|v| values.map(|values| values[v])).collect()
    }

    fn beyond(&mut self, vacuum: Vacuum, stretch: &Stretch, rows: &[&mut [f64]]) -> [Beyond; 2] {
        self.load(vacuum, stretch, rows);
        Side::BOTH.map(|side| Beyond::of(&self.domain, side))
    }

    fn atmosphere(
        &mut self,
        vacuum: Vacuum,
        stretch: &Stretch,
        rows: &[&mut [f64]],
        (problem, last): (&Problem, Option<&AnyAtmosphere>),
    ) -> Option<AnyAtmosphere> {
        self.load(vacuum, stretch, rows);
        let mut atmosphere = Atmosphere::find(problem, &mut self.domain)?;
        for row in &mut atmosphere.rows {
            row.truncate(stretch.cells.len() + 2 * HALO);
            row.shrink_to_fit();
        }
        let is_same =
            |last: &&AnyAtmosphere| last.downcast_ref().is_some_and(|last| atmosphere.is_same(last));
        Some(last.filter(is_same).cloned().unwrap_or_else(|| Arc::new(atmosphere)))
    }

    fn speed(&mut self, vacuum: &Vacuum, rows: &[&mut [f64]], cell: usize) -> f64 {
        let u = State::<f64, N, 2>::of(0.0, |slot| rows.get(slot).map_or(0.0, |row| row[cell]));
        if vacuum.is_empty(&self.domain.system, u.own[S::DENSITY]) {
            return 0.0;
        }
        if (u.own, u.carried) != (self.known.0, self.known.1) {
            self.known = (u.own, u.carried, self.carrier.speed(&self.domain.system, &u.reduced::<S>().own));
        }
        self.known.2
    }
}
