//! A source `S(q, x, t)`: the system's own, one that is typed, or both.

use super::profile::add_mean;
use super::relaxation::{Linearised, Relaxation, TOLERANCES, growth, traces};
use super::typed::{Table, Tabulated};
use crate::expression::{Axes, Formulas, Places};
use crate::grid::Grid;
use crate::grp::site::Site;
use crate::line::HALO;
use crate::math::array::{Each, tabulate};
use crate::math::jet::{Jet, Series, constant_series, duals, terms};
use crate::math::lanes::{Indices, Lanes, Run};
use crate::math::linear::unit;
use crate::math::real::{add_scaled, all_finite, constants, resized};
use crate::physics::Physics;
use crate::system::System;
use crate::vacuum::Vacuum;

/// A sink that would still empty a cell at this share of its density does so.
const NEARLY_EMPTY: f64 = 1e-6;

/// A change below this share of a quantity tells nothing of a slope.
const ROUND_OFF: f64 = 1e-12;

pub(crate) struct Source {
    grid: Grid,
    is_periodic: bool,
    /// Whether the system has one.
    is_own: bool,
    pub typed: Option<Tabulated>,
    /// Bit `v` is set if it can change quantity `v`.
    targets: u64,
    /// The same for the terms whose slope at one state may tell nothing of the next.
    switching: u64,
    /// Whether it is known to leave a fluid at rest alone, as friction does.
    pub spares_rest: bool,
    /// Whether it holds an atmosphere at rest, which then goes on beyond the ends.
    pub holds_rest: bool,
    /// Whether it is one sweep's part of a source on a mesh.
    pub is_split: bool,
    /// A bound on the share of its own time that a step takes.
    pub most_stiffness: f64,
}

impl Source {
    /// `velocity` is the index of that variable.
    pub(crate) fn new(
        grid: Grid,
        is_periodic: bool,
        is_own: bool,
        typed: Option<Tabulated>,
        velocity: usize,
    ) -> Self {
        let terms = || typed.iter().flat_map(|typed| &typed.terms);
        let dragged = u64::from(typed.as_ref().is_some_and(|typed| typed.drag.is_some())) << velocity;
        let targets = if is_own { u64::MAX } else { terms().fold(dragged, |bits, term| bits | 1 << term.0) };
        let switching = terms().filter(|term| term.1.may_switch()).fold(0, |bits, term| bits | 1 << term.0);
        let switching = if is_own { targets } else { switching };
        let spares_rest = !is_own && terms().all(|term| term.1.vanishes_with(velocity));
        let most_stiffness =
            typed.as_ref().filter(|_| !is_own).map_or(f64::INFINITY, |typed| typed.most_stiffness);
        Self {
            grid,
            is_periodic,
            is_own,
            typed,
            targets,
            switching,
            spares_rest,
            holds_rest: false,
            is_split: false,
            most_stiffness,
        }
    }

    #[inline(always)]
    pub(crate) fn spacing(&self) -> f64 {
        self.grid.spacing()
    }

    /// A copy to record a pass with. It has the rows that `table` gives for the indices of [`Self::table`], and
    /// `number` applied to each of [`Self::list_numbers`].
    pub(crate) fn standing_in(
        &self,
        table: &dyn Fn(usize) -> Vec<f64>,
        number: &mut dyn FnMut(f64) -> f64,
    ) -> Self {
        Self { typed: self.typed.as_ref().map(|typed| typed.standing_in(table, number)), ..*self }
    }

    /// One of its rows of values along the line.
    pub(crate) fn table(&self, index: usize) -> &[f64] {
        self.typed.as_ref().map_or(&[], |typed| typed.table(index))
    }

    /// Adds the numbers that change from step to step to a list.
    pub(crate) fn list_numbers(&self, list: &mut Vec<f64>) {
        self.typed.iter().flat_map(Tabulated::courses).for_each(|course| {
            list.extend(course.series.into_iter().chain([course.mean, course.rise]));
        });
    }

    /// Whether it can change the quantity with this index.
    pub(crate) fn changes(&self, quantity: usize) -> bool {
        self.targets >> quantity & 1 == 1
    }

    /// Readies the source for the step over this `span` of time.
    pub(crate) fn fit(&mut self, span: [f64; 2]) {
        if let Some(typed) = &mut self.typed {
            typed.fit(span, self.grid.spacing());
        }
    }

    /// Readies it for values at one time.
    pub(crate) fn freeze(&mut self, time: f64) {
        if let Some(typed) = &mut self.typed {
            typed.freeze(time);
        }
    }

    /// Whether it can change within a step in a way that only its values show.
    pub(crate) fn has_hidden_time(&self) -> bool {
        self.typed.as_ref().is_some_and(Tabulated::has_hidden_time)
    }

    /// Adds the source to the `site` at these faces.
    #[inline(always)]
    pub(super) fn at_faces<'a, S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &'a self,
        faces: &impl Indices<R>,
        site: &mut Site<'a, Series<R, K>>,
    ) {
        self.place::<S, R, N, K>(faces, 0.0, Table::Faces, site);
    }

    /// The same at the centres of cells. Up to second order, a cell takes the means of the functions of x.
    #[inline(always)]
    pub(super) fn at_centres<'a, S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &'a self,
        cells: &Run<R>,
        site: &mut Site<'a, Series<R, K>>,
    ) {
        self.place::<S, R, N, K>(cells, 0.5, if K > 2 { Table::Centres } else { Table::Means }, site);
    }

    #[inline(always)]
    fn place<'a, S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &'a self,
        at: &impl Indices<R>,
        offset: f64,
        table: Table,
        site: &mut Site<'a, Series<R, K>>,
    ) {
        site.length = self.grid.spacing();
        if let Some(typed) = &self.typed {
            site.formulas = typed.formulas(table, at);
            if const { S::FORCES.drag } {
                site.drag = typed.drag(table, at);
            }
        }
        if const { S::FORCES.source } && self.is_own {
            let mut cells = at.numbers() + (offset - HALO as f64);
            if self.is_periodic {
                // The two ends are one face, and a ghost is the cell that it copies.
                let (zero, count) = (cells.constant(0.0), cells.constant(self.grid.cells() as f64));
                cells = cells + R::select(cells.lt(zero), count, R::select(cells.lt(count), zero, -count));
            }
            site.x =
                Some(Series::linear(cells * site.length + self.grid.face(0), cells.constant(site.length)));
        }
    }

    /// See [`Forcing::with_site`](super::Forcing::with_site). `site` has the duct and the bed.
    pub(super) fn with_site<T, const K: usize>(
        &self,
        site: Site<Series<f64, K>>,
        (cell, offset): (usize, f64),
        delay: f64,
        job: impl FnOnce(&Site<Series<f64, K>>) -> T,
    ) -> T {
        let length = self.grid.spacing();
        let x = self.is_own.then(|| Series::linear(self.grid.centre(cell - HALO) + offset * length, length));
        let site = Site { x, length, ..site };
        let Some(typed) = &self.typed else { return job(&site) };
        let (places, courses) = typed.about(cell, offset, delay);
        let formulas = Formulas { terms: &typed.terms, places: Places::Given(&places), courses: &courses };
        job(&Site {
            drag: typed.drag.map(|drag| Series::in_x(resized(&places[drag]))),
            formulas: (!typed.terms.is_empty()).then_some(formulas),
            ..site
        })
    }

    /// That of the source alone.
    #[inline(always)]
    pub(crate) fn site<S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &self,
        cells: &Run<R>,
    ) -> Site<'_, Series<R, K>> {
        let mut site = Site::PLAIN;
        self.at_centres::<S, R, N, K>(cells, &mut site);
        site
    }

    /// The mean of `dx A S` over these cells and the step.
    #[inline(always)]
    pub(crate) fn mean<S: System<N>, R: Lanes, const N: usize, const K: usize>(
        &self,
        system: &S,
        cells: &Run<R>,
        (q, area): (&[Jet<R, K, K>; N], [R; K]),
        ratio: R,
    ) -> [R; N] {
        let (site, mut sum) = (self.site::<S, R, N, K>(cells), [ratio.constant(0.0); N]);
        let weight = Series::in_x(area) * site.length;
        if const { S::FORCES.source }
            && let Some(x) = site.x
            && let Some(own) = system.source(q, x.rows())
        {
            add_mean(&mut sum, &own, &weight, ratio);
        }
        if const { S::FORCES.drag }
            && let Some(drag) = site.drag
            && let Some(force) = system.wall_drag(q)
        {
            let mut own = [sum[S::VELOCITY]];
            add_mean(&mut own, &[force], &(weight * drag), ratio);
            sum[S::VELOCITY] = own[0];
        }
        if let Some(formulas) = &site.formulas {
            let axes = if K > 1 { Axes::SpaceAndTime } else { Axes::Frozen(0.0) };
            add_mean(&mut sum, &formulas.values(q, axes), &weight, ratio);
        }
        sum
    }

    /// Its mean over the step in cells of the primitive state `q`. In a vacuum, a part without a value is zero.
    #[inline(always)]
    pub(crate) fn value<S: System<N>, R: Lanes, const N: usize>(
        &self,
        system: &S,
        cells: &Run<R>,
        q: &[R; N],
    ) -> [R; N] {
        let mut value = terms(&self.site::<S, R, N, 1>(cells).source(system, &constant_series(q), 0.0), 0);
        for v in 0..N {
            value[v] =
                R::select(system.is_vacuum(q) & !all_finite(&[value[v]]), q[0].constant(0.0), value[v]);
        }
        value
    }

    /// The source at the state `u` or `q`, this `share` of the step past its middle, and the columns of
    /// `∂S/∂U` for its targets. The others do not feed back.
    #[inline(always)]
    fn linearised<S: System<N>, R: Lanes, const N: usize>(
        &self,
        system: &S,
        cells: &Run<R>,
        (u, q): (&[R; N], &[R; N]),
        share: f64,
    ) -> ([R; N], [[R; N]; N]) {
        let (site, zero) = (self.site::<S, R, N, 1>(cells), cells.0.constant(0.0));
        let (mut value, mut columns, mut left) = ([zero; N], [[zero; N]; N], self.targets);
        while (left.trailing_zeros() as usize) < N {
            let v = left.trailing_zeros() as usize;
            let source =
                site.source(system, &system.primitive_near(&duals(u, &constants(zero, &unit(v))), q), share);
            (value, columns[v], left) = (terms(&source, 0), terms(&source, 1), left & (left - 1));
        }
        (value, columns)
    }

    /// The share of the source's own time that the step `dt` takes in cells of this `state`, with its [`Self::emphasis`].
    ///
    /// That time is about the inverse of the largest eigenvalue of `∂S/∂U`. A force such as gravity has none, since it
    /// does not feed on itself. A source that switches is also compared with its value where it leads, or `before`.
    #[inline(always)]
    pub(crate) fn stiffness<S: System<N>, R: Lanes, const N: usize>(
        &self,
        system: &S,
        cells: &Run<R>,
        state: (&[R; N], &[R; N]),
        before: Option<&[R; N]>,
        dt: R,
    ) -> R {
        let (value, columns) = self.linearised(system, cells, state, 0.0);
        let [trace, of_square] = traces(&columns);
        let (mut rate, mut left) = (trace.abs().max(of_square.abs().sqrt()), self.switching);
        while (left.trailing_zeros() as usize) < N {
            let (v, mut other) = (left.trailing_zeros() as usize, *state.0);
            other[v] = if let Some(before) = before { before[v] } else { value[v].mul_add(dt, other[v]) };
            let (change, q) = (other[v] - state.0[v], system.primitive_near(&other, state.1));
            let secant = ((self.value(system, cells, &q)[v] - value[v]) / change).abs();
            let counts = (state.0[v].abs() * ROUND_OFF).lt(change.abs()) & rate.lt(secant);
            (rate, left) = (R::select(counts, secant, rate), left & (left - 1));
        }
        rate * dt * self.emphasis(cells)
    }

    /// Above 1 in cells where it is lumped, as the loss in a valve is.
    #[inline(always)]
    pub(crate) fn emphasis<R: Lanes>(&self, cells: &Run<R>) -> R {
        match &self.typed {
            Some(typed) if !typed.emphasis.is_empty() => cells.read(&typed.emphasis),
            _ => cells.0.constant(1.0),
        }
    }

    /// The rate at which it changes the velocity of the state `q` in a cell.
    #[inline(never)]
    pub(crate) fn acceleration<S: System<N>, const N: usize>(
        &self,
        system: &S,
        cell: usize,
        q: &[f64; N],
    ) -> f64 {
        system.primitive_change(q, &system.conserved(q), &self.value(system, &Run(0.0, cell), q))[S::VELOCITY]
    }

    /// [`Self::linearised`] in one cell, times `dt`.
    #[inline(never)]
    fn over_step<S: System<N>, const N: usize>(
        &self,
        system: &S,
        cell: usize,
        u: &[f64; N],
        [time, dt]: [f64; 2],
    ) -> Option<Linearised<N>> {
        let q = Some(system.primitive(u)).filter(|q| system.admits(q))?;
        let (value, columns) = self.linearised(system, &Run(0.0, cell), (u, &q), time - 0.5);
        // An infinite slope, as that of a root at zero, is left to the iteration.
        let slope = |term: f64| if term.is_finite() { term * dt } else { 0.0 };
        all_finite(&value).then(|| (value.each(|term| term * dt), columns.each(|column| column.each(slope))))
    }

    /// The rate at which the source makes a change of the primitive state `q` grow in a cell.
    pub(crate) fn growth<S: System<N>, const N: usize>(&self, system: &S, cell: usize, q: &[f64; N]) -> f64 {
        self.over_step(system, cell, &system.conserved(q), [0.5, 1.0]).map_or(0.0, |found| growth(&found.1))
    }

    fn relaxing<S: System<N>, T, const N: usize>(
        &self,
        system: &S,
        (cell, ratio): (usize, f64),
        gain: [f64; N],
        job: &dyn Fn(&Relaxation<N>) -> T,
    ) -> T {
        job(&Relaxation {
            source: &|u, time| self.over_step(system, cell, u, [time, ratio * self.grid.spacing()]),
            admits: &|u| system.admits(&system.primitive(u)),
            targets: std::array::from_fn(|v| self.changes(v)),
            gain,
            tolerance: TOLERANCES[usize::from(self.is_split)],
        })
    }

    /// The state of a cell half way through a step, to first order, from `u` and the `gain` of a whole one.
    pub(crate) fn half_step<S: System<N>, const N: usize>(
        &self,
        system: &S,
        (cell, ratio): (usize, f64),
        u: &[f64; N],
        gain: [f64; N],
    ) -> Option<[f64; N]> {
        self.relaxing(system, (cell, ratio), gain, &|relaxation| relaxation.backward(u, [0.0, 0.5], u))
    }

    /// The state of a cell after a step from `u`, in which all else adds `gain`. NaN if there is none.
    pub(crate) fn step<S: System<N>, const N: usize>(
        &self,
        (system, vacuum): (&S, &Vacuum),
        (cell, ratio): (usize, f64),
        u: &[f64; N],
        gain: [f64; N],
    ) -> [f64; N] {
        let (carried, dt, rho) = (add_scaled(u, 1.0, &gain), ratio * self.grid.spacing(), S::DENSITY);
        let at = |q: &[f64; N]| self.value(system, &Run(0.0, cell), q);
        if let Some(empty) = system.vacuum() {
            if vacuum.is_empty(system, carried[rho]) {
                // Rain falls on dry land, but nothing is taken from it.
                if !(self.changes(rho) && carried[rho] >= 0.0 && at(&empty)[rho] > 0.0) {
                    return carried;
                }
            } else if self.changes(rho) {
                let offset = system.conserved(&empty);
                let thinned = |share: f64| tabulate(|v| offset[v] + share * (carried[v] - offset[v]));
                if carried[rho] + dt * at(&system.primitive(&thinned(NEARLY_EMPTY)))[rho] <= 0.0 {
                    return thinned(0.5 * vacuum.cutoff() / carried[rho]);
                }
            }
            if vacuum.is_empty(system, u[rho].max(carried[rho])) {
                return add_scaled(&carried, dt, &at(&empty));
            }
        }
        self.relaxing(system, (cell, ratio), gain, &|relaxation| relaxation.integrate(u))
            .unwrap_or([f64::NAN; N])
    }
}
