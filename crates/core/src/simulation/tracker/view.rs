//! What a run that tracks shows of itself, and its checkpoint.

use super::state::{State, Tracker};
use super::sweep::within_grid;
use crate::forcing::Forcing;
use crate::front::Front;
use crate::grp::site::Site;
use crate::line::HALO;
use crate::math::jet::Series;
use crate::math::lanes::Lanes;
use crate::simulation::engine::{AnyEngine, AnyTracker};
use crate::simulation::ledger;
use crate::simulation::report::{Balance, Breakdown, Progress};
use crate::tracking::{projection, store, survey};

impl<const N: usize> Tracker<N> {
    /// Each cell of the grid that has its own average, with its material.
    fn whole_cells(&self) -> impl Iterator<Item = (usize, usize)> {
        let count = self.fixed.channel.grid.cells();
        self.state.chain.segments.iter().flat_map(move |segment| {
            within_grid(segment.run(), count).flat_map(|part| part.0).map(|cell| (cell, segment.material))
        })
    }

    fn whole_cell(&self, cell: usize, material: usize) -> [f64; N] {
        self.fixed.fluids[material].reported(&0.0.load_each(&self.rows, HALO + cell))
    }

    /// Passes on each cell of the grid with its primitive state and its material.
    fn each_cell(&self, mut take: impl FnMut(usize, &[f64; N], usize)) {
        for (cell, material) in self.whole_cells() {
            take(cell, &self.whole_cell(cell, material), material);
        }
        for (cell, (q, material)) in
            projection::cut_cells(&self.state.chain, &self.fixed.channel, &self.fixed.fluids)
        {
            take(cell, &q, material);
        }
    }

    pub(super) fn cell(&self, cell: usize) -> [f64; N] {
        let (chain, channel) = (&self.state.chain, &self.fixed.channel);
        let holds = |run| within_grid(run, channel.grid.cells()).any(|part| part.0.contains(&cell));
        match chain.segments.iter().find(|segment| holds(segment.run())) {
            Some(segment) => self.whole_cell(cell, segment.material),
            None => projection::cut_cells(chain, channel, &self.fixed.fluids)
                .get(&cell)
                .map_or([f64::NAN; N], |own| own.0),
        }
    }

    /// The integral of quantity `v` and that of its magnitude, over one material or all.
    fn totals(&self, v: usize, material: Option<usize>) -> (f64, f64) {
        let (channel, is_own) =
            (&self.fixed.channel, |own: usize| material.is_none_or(|material| material == own));
        let whole = self.whole_cells().filter(|pair| is_own(pair.1)).map(|(cell, _)| HALO + cell);
        let segments = self.state.chain.segments.iter().filter(|segment| is_own(segment.material));
        let cut = segments.flat_map(|segment| &segment.cells).map(|cell| cell.amount[v]);
        ledger::integrals(
            whole.map(|index| self.rows[v][index] * channel.forcing.mean_area(index)).chain(cut),
            channel.grid.spacing(),
        )
    }

    /// Starts the accounts from the totals now.
    pub(super) fn open_accounts(&mut self) {
        for v in 0..N {
            (self.state.progress.expected[v], self.state.progress.throughput[v]) = self.totals(v, None);
        }
        for material in 0..self.fixed.fluids.len() {
            (self.state.masses[material], self.state.turnovers[material]) =
                self.totals(self.fixed.fluids[0].density, Some(material));
        }
    }
}

impl<const N: usize> AnyEngine for Tracker<N> {
    fn step(&mut self, until: f64) -> Result<(), Breakdown> {
        let result = self.advance(until);
        // A failed attempt may have left the cutoffs of its own state.
        self.fixed.face(&self.state);
        result
    }

    fn progress(&self) -> &Progress {
        &self.state.progress
    }

    fn conserved(&self, quantity: usize) -> &[f64] {
        &self.rows[quantity][HALO..HALO + self.fixed.channel.grid.cells()]
    }

    fn primitive(&self, cell: usize, out: &mut [f64]) {
        out.copy_from_slice(&self.cell(cell));
    }

    fn primitives(&self) -> Vec<Vec<f64>> {
        let mut rows = vec![vec![0.0; self.fixed.channel.grid.cells()]; N];
        self.each_cell(|cell, q, _| (0..N).for_each(|v| rows[v][cell] = q[v]));
        rows
    }

    fn balances(&self) -> Vec<Balance> {
        let (forcing, progress) = (self.forcing(), &self.state.progress);
        let slope = |is_there: bool| is_there.then(|| Series::uniform(1.0));
        let sites = [
            Site { area_slope: slope(forcing.duct.is_some()), ..Site::PLAIN },
            Site { bed_slope: slope(forcing.has_datum()), ..Site::PLAIN },
        ];
        let (mut is_forced, mut peak_flux) = ([false; N], [0.0_f64; N]);
        self.each_cell(|cell, q, material| {
            let fluid = &self.fixed.fluids[material];
            let (flux, forces) =
                (fluid.moving_flux(q, 0.0), sites.each_ref().map(|site| fluid.force(q, &[0.0; N], site)));
            for v in 0..N {
                is_forced[v] |= forces[0][v] != 0.0 || forces[1][v] != 0.0;
                peak_flux[v] = peak_flux[v].max(flux[v].abs() * forcing.mean_area(HALO + cell));
            }
        });
        let balance = |v: usize| {
            let (total, size) = self.totals(v, None);
            let least = ledger::least_size(peak_flux[v], self.fixed.channel.grid.spacing(), progress.speed);
            let drift =
                ledger::drift(total, progress.expected[v], size.max(progress.throughput[v]).max(least));
            Balance { name: self.fixed.names[1][v], total, drift: (!is_forced[v]).then_some(drift) }
        };
        (0..self.fixed.names[1].len()).map(balance).collect()
    }

    fn forcing(&self) -> &Forcing {
        &self.fixed.channel.forcing
    }

    fn restore(&mut self, _: Progress, _: &[f64]) -> bool {
        false
    }

    fn tracker(&self) -> Option<&dyn AnyTracker> {
        Some(self)
    }

    fn restore_fronts(&mut self, progress: Progress, fronts: &[f64], averages: &[f64]) -> bool {
        let Some(mut state) = self.read(progress, fronts) else { return false };
        let cells = self.fixed.channel.grid.cells();
        for (row, values) in self.next.iter_mut().zip(averages.chunks(cells)) {
            row[HALO..HALO + cells].copy_from_slice(values);
        }
        self.fixed.face(&state);
        let is_surveyed = self.fixed.with_setting(&mut state, |state, setting| {
            let memories = state.open_books().memories;
            survey::survey(&mut state.chain, setting, Some(&self.next), &memories)
                .is_ok_and(|lost| lost.is_empty())
        });
        let mut exchange = |this: &mut Self| {
            std::mem::swap(&mut this.rows, &mut this.next);
            std::mem::swap(&mut this.state, &mut state);
            this.fixed.face(&this.state);
        };
        exchange(self);
        let is_admissible = |(cell, material): (usize, usize)| {
            self.fixed.fluids[material].state(&0.0.load_each(&self.rows, HALO + cell)).is_some()
        };
        let is_sound = is_surveyed && self.whole_cells().all(is_admissible);
        if !is_sound {
            exchange(self);
        }
        is_sound
    }
}

impl<const N: usize> Tracker<N> {
    /// The inverse of [`AnyTracker::write`].
    fn read(&self, mut progress: Progress, numbers: &[f64]) -> Option<State<N>> {
        let (&[released, substeps, next_id, calm_from, stride, work], rest) = numbers.split_first_chunk()?;
        let count = self.fixed.fluids.len();
        let (accounts, rest) = rest.split_at_checked(3 * count)?;
        let is_material = |index: usize| self.fixed.media.get(index).is_some_and(Option::is_some);
        let chain = store::read(rest, &self.fixed.channel, &is_material, self.fixed.pistons.len())?;
        let [released, substeps, next_id, calm_from] =
            [released, substeps, next_id, calm_from].map(|count| (count as u64).min(1 << 53));
        (progress.counters.released, progress.counters.substeps) = (released, substeps);
        let [peaks, masses, turnovers] = [0, 1, 2].map(|i| accounts[i * count..][..count].to_vec());
        Some(State { chain, progress, peaks, masses, turnovers, work, next_id, calm_from, stride })
    }
}

impl<const N: usize> AnyTracker for Tracker<N> {
    fn fronts(&self) -> Vec<Front> {
        projection::fronts(&self.state.chain, &self.fixed.channel, self.fixed.scheme.is_tracking())
    }

    fn materials(&self) -> Vec<usize> {
        let mut materials = vec![0; self.fixed.channel.grid.cells()];
        self.each_cell(|cell, _, material| materials[cell] = material);
        materials
    }

    fn material_at(&self, x: f64) -> usize {
        projection::locate(&self.state.chain, &self.fixed.channel, x).0.material
    }

    fn sample(&self, x: f64) -> Option<Vec<f64>> {
        projection::near_front(&self.state.chain, &self.fixed.channel, &self.fixed.fluids, x).map(Vec::from)
    }

    fn masses(&self) -> Vec<Balance> {
        let (density, state) = (self.fixed.fluids[0].density, &self.state);
        let balance = |material: usize| {
            let (total, size) = self.totals(density, Some(material));
            let drift = ledger::drift(total, state.masses[material], size.max(state.turnovers[material]));
            Balance { name: self.fixed.names[1][density], total, drift: Some(drift) }
        };
        (0..self.fixed.fluids.len()).map(balance).collect()
    }

    fn piston_work(&self) -> f64 {
        self.state.work
    }

    fn write(&self, out: &mut Vec<f64>) {
        let State { chain, progress, peaks, masses, turnovers, work, next_id, calm_from, stride } =
            &self.state;
        out.extend(
            [progress.counters.released, progress.counters.substeps, *next_id, *calm_from]
                .map(|count| count as f64),
        );
        out.extend([stride, work].into_iter().chain(peaks).chain(masses).chain(turnovers));
        store::write(chain, out);
    }
}
