//! What a run that tracks consists of.

use crate::front::Piston;
use crate::scheme::Scheme;
use crate::simulation::engine::Medium;
use crate::simulation::report::Progress;
use crate::simulation::time_step::Limits;
use crate::tracking::chain::Chain;
use crate::tracking::channel::Channel;
use crate::tracking::fluid::Fluid;
use crate::tracking::release;
use crate::tracking::setting::{Books, Setting};
use crate::tracking::survey::Rows;
use crate::wave::Side;

pub(in crate::simulation) struct Tracker<const N: usize> {
    pub(super) fixed: Fixed<N>,
    pub(super) state: State<N>,
    /// The cell averages, and those after the step being tried. Only those of wide segments count.
    pub(super) rows: Rows<N>,
    pub(super) next: Rows<N>,
}

/// What no step changes, but for scratch memory and what follows from the [`State`].
pub(super) struct Fixed<const N: usize> {
    pub channel: Channel,
    pub fluids: Vec<Fluid<N>>,
    /// None for a material that is not on the grid.
    pub media: Vec<Option<Box<dyn Medium<N>>>>,
    pub pistons: Vec<Piston>,
    pub scheme: Scheme,
    pub limits: Limits,
    pub is_wall: [bool; 2],
    /// Those of the primitive and of the conserved variables.
    pub names: [Vec<&'static str>; 2],
}

#[derive(Clone)]
pub(super) struct State<const N: usize> {
    /// Surveyed, between steps.
    pub chain: Chain<N>,
    pub progress: Progress,
    /// For each material: its highest density so far, its first mass plus what has come in, and the size of these terms.
    pub peaks: Vec<f64>,
    pub masses: Vec<f64>,
    pub turnovers: Vec<f64>,
    pub work: f64,
    pub next_id: u64,
    /// No wave becomes a front before this step, since one has just given trouble.
    pub calm_from: u64,
    /// See [`Setting::stride`].
    pub stride: f64,
}

impl<const N: usize> Fixed<N> {
    /// Readies the cutoffs and the source for a survey of a `state`.
    pub(super) fn face(&mut self, state: &State<N>) {
        for (fluid, &peak) in self.fluids.iter_mut().zip(&state.peaks) {
            fluid.cutoffs = fluid.cutoffs(peak, self.channel.forcing.has_datum());
        }
        self.channel.forcing.source.iter_mut().for_each(|source| source.freeze(state.progress.time));
    }

    /// Does a `job` on a `state` in its setting.
    pub(super) fn with_setting<T>(
        &self,
        state: &mut State<N>,
        job: impl FnOnce(&mut State<N>, &Setting<N>) -> T,
    ) -> T {
        let outside = |side: Side, material: usize, inside: &[f64; N], memory: &[f64; N], time: f64| {
            self.media[material].as_ref()?.outside(side, inside, memory, time)
        };
        let setting = Setting {
            channel: &self.channel,
            fluids: &self.fluids,
            pistons: &self.pistons,
            scheme: self.scheme,
            is_wall: self.is_wall,
            outside: &outside,
            start: state.progress.time,
            now: 0.0,
            stride: state.stride,
            weakest: match state.progress.counters.steps < state.calm_from {
                true => f64::INFINITY,
                false => release::weakest(&state.chain, self.channel.grid.cells()),
            },
            is_cautious: false,
        };
        job(state, &setting)
    }
}

impl<const N: usize> State<N> {
    pub(super) fn open_books(&self) -> Books<N> {
        let (none, memories) = (vec![[0.0; N]; self.peaks.len()], self.progress.outside.as_chunks().0);
        Books {
            gained: none.clone(),
            turnover: none,
            work: 0.0,
            released: 0,
            substeps: 0,
            next_id: self.next_id,
            orphans: Vec::new(),
            memories: [memories[0], memories[1]],
        }
    }

    /// Takes over what the `books` hold. `density` is the index of the mass.
    pub(super) fn close_books(&mut self, books: &Books<N>, spacing: f64, density: usize) {
        for (material, (gained, turnover)) in books.gained.iter().zip(&books.turnover).enumerate() {
            for v in 0..N {
                self.progress.expected[v] += spacing * gained[v];
                self.progress.throughput[v] += spacing * turnover[v];
            }
            self.masses[material] += spacing * gained[density];
            self.turnovers[material] += spacing * turnover[density];
        }
        (self.work, self.next_id) = (self.work + spacing * books.work, books.next_id);
        self.progress.counters.released += books.released;
        self.progress.counters.substeps += books.substeps;
        self.progress.outside.copy_from_slice(books.memories.as_flattened());
    }
}
