//! One step of one stretch of a line of a mesh, by the scheme and the ends of a run on a line.

use crate::axes::MOST_VARIABLES;
use crate::forcing::{Forcing, Station};
use crate::grid::Grid;
use crate::line::{End, GHOSTS, HALO, copy_ghosts, ghost, padded_len};
use crate::math::instruction_set::InstructionSet;
use crate::math::lanes::Run;
use crate::physics::Physics;
use crate::scheme::{self, Carried, Carrier, EndFlux, Jumps, Scheme, Step, Tally};
use crate::simulation::atmosphere::Atmosphere;
use crate::simulation::convexity::NOT_CONVEX;
use crate::simulation::domain::Domain;
use crate::simulation::driven;
use crate::simulation::ends::{Beyond, Boundary, Ends};
use crate::simulation::engine::watch;
use crate::simulation::problem::Problem;
use crate::simulation::report::Progress;
use crate::simulation::sweeper::Sweeper;
use crate::simulation::time_step::INADMISSIBLE;
use crate::state::State;
use crate::system::System;
use crate::vacuum::{Cavity, Vacuum};
use crate::wave::Side;
use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

/// A step may exceed what a boundary or a source allows by this share, so that asking again settles it.
const LEEWAY: f64 = 1e-3;

/// An [`Atmosphere`] of any system, without its padding.
pub(crate) type AnyAtmosphere = Arc<dyn Any + Send + Sync>;

/// What the lines along one axis share.
pub(crate) struct LineSetting {
    pub(super) grid: Grid,
    pub(super) scheme: Scheme,
    pub(super) instruction_set: InstructionSet,
    /// How many velocities the fluid carries.
    pub(super) carried: usize,
    /// The forcing of a line that is straight and level, and room for that of one that is not.
    pub(super) forcings: [Forcing; 2],
    pub(super) has_bed: bool,
}

/// What the lines of one sweep share.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    /// When it starts and ends.
    pub(super) span: [f64; 2],
    /// When the run's step starts and ends, and the time that this is asked to reach.
    pub(super) step: [f64; 2],
    pub(super) until: f64,
    /// The steps before it.
    pub(super) steps: u64,
    pub(super) spacing: f64,
    /// How far the fastest wave may travel in a step, and its speed so far.
    pub(super) reach: f64,
    pub(super) speed: f64,
    pub(super) vacuum: Vacuum,
    pub(super) cavity: Cavity,
    pub(super) hll_widening: f64,
    /// Whether to look for a problem that the schemes would answer wrongly.
    pub(super) is_watched: bool,
}

/// The cells of a line that take a step together.
pub(crate) struct Stretch<'a> {
    pub(super) cells: Range<usize>,
    /// An end that is a seam has a halo of cells that the step leaves as they are.
    pub(super) ends: [End; 2],
    pub(super) boundaries: [Boundary; 2],
    pub(super) beyond: [Beyond; 2],
    pub(super) atmosphere: Option<&'a AnyAtmosphere>,
    /// The tables of its segment, if that is not straight and level, and the segment's cells.
    pub(super) tables: Option<(&'a [f64], Range<usize>)>,
    /// The functions of the position that the source reads, by their index and for a cell of the line.
    pub(super) profiles: (&'a [usize], usize, &'a dyn Fn(usize, usize) -> f64),
    /// The cells of the whole line that lie along a strong shock, each with its weight.
    pub(super) shocks: &'a [(usize, f64)],
}

/// What a stretch's step has found. Quantities are in the order of the line's rows.
pub(crate) struct Outcome {
    pub(super) speed: f64,
    pub(super) density: f64,
    pub(super) fallbacks: u64,
    pub(super) exact_solves: u64,
    /// What entered of each quantity, for each unit of the line's section and its spacing, and the size of its parts.
    pub(super) gains: [[f64; 2]; MOST_VARIABLES],
    /// What each open end remembers, before the step and after it. See [`Solver::recall`].
    pub(super) memories: [[f64; MOST_VARIABLES]; 2],
    /// The cells of the line that a strong shock crosses, each with its weight.
    pub(super) shocks: Vec<(usize, f64)>,
}

/// Why a sweep cannot stand.
#[derive(Clone, Copy)]
pub(crate) enum Failure {
    /// A boundary or a source allows only a step of this length.
    TooLong(f64),
    /// Repair has not mended this cell, for this likely cause.
    Inadmissible(usize, &'static str),
    /// No shorter step would help.
    Unsupported(usize, &'static str),
}

/// A [`Solver`] of any system. `rows` hold a whole line: the system's own quantities, and then the carried momenta.
pub(crate) trait LineSolver: Send {
    /// Advances a stretch where it lies.
    fn advance(
        &mut self,
        pass: &Pass,
        stretch: Stretch,
        rows: &mut [&mut [f64]],
        outcome: &mut Outcome,
    ) -> Result<(), Failure>;
    /// What lies beyond the ends of a stretch of the initial data.
    fn beyond(&mut self, vacuum: Vacuum, stretch: &Stretch, rows: &[&mut [f64]]) -> [Beyond; 2];
    /// The atmosphere of a whole segment of the initial data, which are those of this `problem` along it.
    fn atmosphere(
        &mut self,
        vacuum: Vacuum,
        stretch: &Stretch,
        rows: &[&mut [f64]],
        problem: &Problem,
    ) -> Option<AnyAtmosphere>;
    /// The fastest wave in a cell among equal ones.
    fn speed(&mut self, vacuum: &Vacuum, rows: &[&mut [f64]], cell: usize) -> f64;
}

/// The last step of an atmosphere, which serves every line that shares it.
struct Rest<const N: usize> {
    /// The atmosphere, and the span and the widening of the sweep.
    taken: Option<(AnyAtmosphere, [f64; 3])>,
    rows: [[Vec<f64>; N]; 2],
    masses: Vec<f64>,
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
        let LineSetting { grid, scheme, instruction_set, carried, forcings: [mut plain, other], has_bed } =
            setting;
        // The terms that can hold an atmosphere come first, on every thread alike.
        plain
            .source
            .iter_mut()
            .flat_map(|source| &mut source.typed)
            .for_each(|typed| _ = typed.steady_terms(S::VELOCITY, S::VELOCITY));
        let rows = std::array::from_fn(|_| vec![0.0; padded_len(grid.cells())]);
        Self {
            jumps: Jumps::of(&system, scheme, if has_bed { &other } else { &plain }),
            next: rows.clone(),
            domain: Domain::new(system, grid, [End::Wall; 2], plain, rows),
            other,
            has_tables: false,
            carried: Carried::new(carried, grid.cells()),
            sweeper: Sweeper::new(grid.cells(), scheme.method(), instruction_set, None),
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
        let margins = ends.map(|end| if matches!(end, End::Seam { .. }) { HALO } else { 0 });
        let signs = domain.system.mirror_signs().unwrap_or([1.0; N]);
        for (slot, row) in domain.rows.iter_mut().chain(&mut self.carried.momenta).enumerate() {
            let own = &rows[slot][cells.start - margins[0]..cells.end + margins[1]];
            row[HALO - margins[0]..][..own.len()].copy_from_slice(own);
            if margins != [HALO; 2] {
                copy_ghosts(row, cells.len(), *ends, signs.get(slot).copied().unwrap_or(1.0));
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
            Rest { taken: None, masses: rows[0][0].clone(), rows, tally: Tally::NONE }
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
                let step = step(&self.domain, (self.scheme, self.jumps, pass), (rows, end_flux), &[]);
                self.sweeper.advance_carrying(
                    &step,
                    next.each_mut().map(|row| &mut row[HALO..]),
                    &mut rest.masses,
                )
            };
            self.domain.forcing.use_terms(None);
            (rest.taken, rest.tally) =
                (outcome.is_ok().then(|| (Arc::clone(any), sweep)), outcome.unwrap_or(Tally::NONE));
        }
        rest.taken.is_some()
    }

    /// Fits the source to the sweep. Fails if that or the ends need a shorter step.
    fn ready(&mut self, pass: &Pass, stretch: &Stretch, ends: &Ends<N>) -> Result<(), Failure> {
        let (domain, cells) = (&mut self.domain, &stretch.cells);
        (self.progress.time, self.progress.speed) = (pass.step[0], pass.speed);
        if pass.is_watched {
            watch(domain, &self.progress)
                .map_err(|(cell, cause)| Failure::Unsupported(cells.start + cell, cause))?;
        }
        // The run as a whole sees to the steps of a fluid at rest.
        self.progress.speed = f64::INFINITY;
        let dt = pass.step[1] - pass.step[0];
        let allowed = driven::longest_step(domain, &self.progress, pass.until, dt);
        let allowed = (ends.longest_step(domain, [pass.step[0], pass.until], allowed, pass.reach))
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
    along_shocks: &'a [(usize, f64)],
) -> Step<'a, S, N> {
    let &Pass { span, steps, spacing, vacuum, cavity, hll_widening, .. } = pass;
    let (system, forcing, ratio) = (&domain.system, &domain.forcing, (span[1] - span[0]) / spacing);
    let (jumps, line) = (jumps.after(system, steps), domain.line(rows));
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
    let own = || stretch.shocks.iter().filter(|shock| stretch.cells.contains(&shock.0));
    let turns = if is_periodic { GHOSTS.div_ceil(len) as isize } else { 0 };
    for turn in -turns..=turns {
        let placed = own().map(|shock| {
            ((HALO + shock.0 - stretch.cells.start).wrapping_add_signed(turn * len as isize), shock.1)
        });
        cells.extend(placed.filter(|shock| (HALO - GHOSTS..HALO + len + GHOSTS).contains(&shock.0)));
    }
    let inner = if is_periodic { HALO..HALO + len + 1 } else { HALO + 1..HALO + len };
    for (face, weight) in cells.iter().flat_map(|&(cell, weight)| [(cell, weight), (cell + 1, weight)]) {
        match faces.last_mut() {
            Some(last) if last.0 == face => last.1 = last.1.max(weight),
            _ if inner.contains(&face) => faces.push((face, weight)),
            _ => {}
        }
    }
}

impl<S: System<N>, const N: usize> LineSolver for Solver<S, N> {
    fn advance(
        &mut self,
        pass: &Pass,
        mut stretch: Stretch,
        rows: &mut [&mut [f64]],
        outcome: &mut Outcome,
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
        let step =
            step(domain, (self.scheme, self.jumps, pass), (&domain.rows, end_flux), &self.along_shocks);
        let failure = |cell| {
            Failure::Inadmissible(cells.start + cell, driven::cause(domain, cell).unwrap_or(INADMISSIBLE))
        };
        let (next, masses) = (self.next.each_mut().map(|row| &mut row[HALO..]), self.carried.mass_fluxes());
        let mut tally = self.sweeper.advance_carrying(&step, next, masses).map_err(failure)?;
        if let Some(((_, atmosphere), rest)) = atmosphere.zip(self.rest.as_ref()).filter(|_| has_rested)
            && atmosphere.correct((&rest.rows[1], &rest.tally), &mut self.next, &mut tally)
        {
            masses.iter_mut().zip(&rest.masses[..=cells.len()]).for_each(|(flux, own)| *flux -= own);
        }
        self.memorise(&mut outcome.memories);
        self.carrier.put_back(&step, &mut self.next, &mut self.carried, &mut tally).map_err(failure)?;

        // 4. The result.
        for (row, new) in rows.iter_mut().zip(self.next.iter().chain(&self.carried.momenta)) {
            row[cells.clone()].copy_from_slice(&new[HALO..HALO + cells.len()]);
        }
        (outcome.speed, outcome.density) = (tally.speed, tally.density);
        (outcome.fallbacks, outcome.exact_solves) = (tally.fallbacks, tally.exact_solves);
        for v in 0..N {
            outcome.gains[v] = tally.gain(v).map(|part| step.ratio * part);
        }
        outcome.gains[N..N + 2].copy_from_slice(&self.carried.gains[..2]);
        if let Some(energy) = S::AXES.energy {
            (0..2).for_each(|part| outcome.gains[energy][part] += self.carried.gains[2][part]);
        }
        outcome.shocks.clear();
        outcome
            .shocks
            .extend(self.carried.shocks.iter().map(|shock| (cells.start + shock.0 - HALO, shock.1)));
        Ok(())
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
        problem: &Problem,
    ) -> Option<AnyAtmosphere> {
        self.load(vacuum, stretch, rows);
        let mut atmosphere = Atmosphere::find(problem, &mut self.domain)?;
        for row in &mut atmosphere.rows {
            row.truncate(stretch.cells.len() + 2 * HALO);
            row.shrink_to_fit();
        }
        Some(Arc::new(atmosphere))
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
