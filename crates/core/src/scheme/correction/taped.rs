//! The stages of the correction for a [custom](crate::custom) system, each recorded once on a ring of one cell.

use super::{Corrector, DEPTH, KINDS, Ring};
use crate::math::instruction_set::InstructionSet;
use crate::tape::{GROUP, Machine, Memory, Plan, Port};
use std::cell::{OnceCell, RefCell};
use std::ops::Range;

/// In the recorded ring: the place of the cell, and how far its neighbours in the other rows of a slab lie.
const CELL: usize = 4;
const STRIDE: usize = 3;

type Stage = fn(&dyn Corrector, &mut Ring, Range<usize>);

pub(super) struct Taped {
    /// The stages on symbols.
    stages: Box<dyn Corrector>,
    plans: [OnceCell<Vec<Plan>>; 4],
    /// With the first cell of each group.
    machine: RefCell<(Machine, Vec<usize>)>,
}

/// A ring as a plan sees it, whose own slab was the first.
struct Turned<'a>(&'a mut Ring, usize);

impl Turned<'_> {
    fn index(&self, Port { row, offset }: Port, at: usize) -> usize {
        let (Self(ring, slab), rows) = (self, KINDS * self.0.variables);
        let start = ((row / rows + slab) % DEPTH * rows + row % rows) * ring.pitch + at;
        match offset.abs_diff(CELL) {
            STRIDE if offset > CELL => start + ring.strides[1],
            STRIDE => start - ring.strides[1],
            _ => start + offset - CELL,
        }
    }
}

impl Memory for Turned<'_> {
    fn read(&self, port: Port, at: usize) -> &[f64] {
        &self.0.values[self.index(port, at)..]
    }

    fn write(&mut self, port: Port, at: usize) -> &mut [f64] {
        let index = self.index(port, at);
        &mut self.0.values[index..]
    }
}

impl Taped {
    pub(super) fn new(stages: Box<dyn Corrector>, set: InstructionSet) -> Self {
        Self { stages, plans: Default::default(), machine: RefCell::new((Machine::new(set), Vec::new())) }
    }

    fn record(&self, stage: Stage, real: &Ring) -> Vec<Plan> {
        Plan::record(false, &mut || {
            let mut ring = Ring::new(1, real.orders.clone());
            ring.strides = [1, STRIDE * real.strides[1].min(1), 0];
            ring.ratios = [0, 1, 2].map(Port::parameter);
            let (pitch, variables) = (ring.pitch, ring.variables);
            let ports =
                (0..ring.values.len()).map(|index| Port { row: index / pitch, offset: index % pitch });
            let own = ports.filter(|port| port.row % variables != variables - 1);
            own.clone().for_each(|port| ring.values[port.row * pitch + port.offset] = port.stand_in());
            stage(&*self.stages, &mut ring, CELL..CELL + 1);
            own.filter_map(|port| port.written(ring.values[port.row * pitch + port.offset])).collect()
        })
    }

    /// Runs the stage with this `index`, and tells whether it flags any cell.
    fn run(&self, (index, stage): (usize, Stage), ring: &mut Ring, slab: usize, cells: Range<usize>) -> bool {
        let plan = &self.plans[index].get_or_init(|| self.record(stage, ring))[0];
        let ((machine, starts), ratios, mut is_flagged) =
            (&mut *self.machine.borrow_mut(), ring.ratios, false);
        starts.clear();
        starts.extend(cells.clone().step_by(GROUP));
        plan.run(machine, (&mut Turned(ring, slab), &ratios), starts, &mut |start, [flags, _]| {
            is_flagged |= flags & ((1 << GROUP.min(cells.end - start)) - 1) != 0;
        });
        is_flagged
    }
}

impl Corrector for Taped {
    fn fluxes(&self, ring: &mut Ring, slab: usize, cells: Range<usize>) {
        self.run((0, |stages, ring, cell| stages.fluxes(ring, 0, cell)), ring, slab, cells);
    }

    fn rates(&self, ring: &mut Ring, slab: usize, cells: Range<usize>) {
        self.run((1, |stages, ring, cell| stages.rates(ring, 0, cell)), ring, slab, cells);
    }

    fn corrections(&self, ring: &mut Ring, slab: usize, cells: Range<usize>) {
        self.run((2, |stages, ring, cell| stages.corrections(ring, 0, cell)), ring, slab, cells);
    }

    fn apply(&self, ring: &mut Ring, slab: usize, cells: Range<usize>) -> bool {
        !self.run((3, |stages, ring, cell| _ = stages.apply(ring, 0, cell)), ring, slab, cells)
    }
}
