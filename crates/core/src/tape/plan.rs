//! A pass over rows in memory, recorded for one cell and then run for many.

use super::code::Tape;
use super::compile::Fusing;
use super::rows::Machine;
use super::symbol::{Recording, Symbol};

/// Cells are taken so many at a time.
pub(crate) const GROUP: usize = 4;

/// The row of the numbers that are the same for all cells.
const PARAMETERS: usize = (1 << 26) - 1;

/// A place in a row of some [`Memory`], for the cell that was recorded.
#[derive(Clone, Copy)]
pub(crate) struct Port {
    pub row: usize,
    pub offset: usize,
}

impl Port {
    /// What stands there while a pass is recorded.
    pub(crate) fn stand_in(self) -> f64 {
        Recording::stored_input((self.row << 16 | self.offset) as u64)
    }

    pub(crate) fn parameter(offset: usize) -> f64 {
        Self { row: PARAMETERS, offset }.stand_in()
    }

    /// The symbol that a pass has put in place of the stand-in.
    pub(crate) fn written(self, value: f64) -> Option<(Self, Symbol)> {
        (value.to_bits() != self.stand_in().to_bits()).then(|| (self, Symbol::of(value)))
    }
}

/// Each method gives the row from a port's place on, for the cell `at`.
pub(crate) trait Memory {
    fn read(&self, port: Port, at: usize) -> &[f64];
    fn write(&mut self, port: Port, at: usize) -> &mut [f64];
}

/// After what it writes, its tape gives the pass's flag, and whether the next plan must take the cell.
pub(crate) struct Plan {
    tape: Tape,
    inputs: Vec<Port>,
    outputs: Vec<Port>,
}

/// Is told the first cell of a group, and the bits of those that are flagged and of those that the next plan must take.
pub(crate) type Marks<'a> = dyn FnMut(usize, [u64; 2]) + 'a;

impl Plan {
    /// The plans of a `pass`, which runs on fresh stand-ins and returns what it wrote.
    ///
    /// With a shortcut, the first leaves out all that the pass does only if some lane needs it, and a second has all.
    /// They give the same bits wherever both hold.
    pub(crate) fn record(has_shortcut: bool, pass: &mut dyn FnMut() -> Vec<(Port, Symbol)>) -> Vec<Self> {
        let (recording, mut plans) = (Recording::start(), Vec::new());
        for is_shortcut in [has_shortcut, false] {
            let mut written = Vec::new();
            let (refused, flag) = recording.guarded(is_shortcut, &mut || written = pass());
            let (outputs, mut symbols): (Vec<Port>, Vec<Symbol>) = written.into_iter().unzip();
            symbols.extend([flag, Symbol::any_of(&refused)]);
            let tape = recording.fused(&symbols, if has_shortcut { Fusing::Exact } else { Fusing::All });
            let port =
                |&number: &u64| Port { row: (number >> 16) as usize, offset: number as usize & 0xffff };
            plans.push(Self { inputs: tape.inputs.iter().map(port).collect(), tape, outputs });
            if refused.is_empty() {
                break;
            }
        }
        plans
    }

    /// Runs it for the groups of cells with these `starts`, which ascend.
    pub(crate) fn run(
        &self,
        machine: &mut Machine,
        (memory, parameters): (&mut dyn Memory, &[f64]),
        mut starts: &[usize],
        marks: &mut Marks,
    ) {
        while !starts.is_empty() {
            let mut rows = machine.rows(&self.tape, GROUP * starts.len());
            let (width, own) =
                (rows.width, starts.split_off(..starts.len().min(rows.width / GROUP)).unwrap_or_default());
            let (first, cells) = (own[0], GROUP * own.len());
            let is_run = own[own.len() - 1] + GROUP == first + cells;
            for (row, &port) in rows.values.chunks_exact_mut(width).zip(&self.inputs) {
                if port.row == PARAMETERS {
                    row.fill(parameters[port.offset]);
                    continue;
                }
                let from = memory.read(port, first);
                if is_run {
                    row[..cells].copy_from_slice(&from[..cells]);
                } else {
                    let groups = row.as_chunks_mut::<GROUP>().0.iter_mut().zip(own);
                    groups.for_each(|(to, start)| to.copy_from_slice(&from[start - first..][..GROUP]));
                }
                // Stale numbers in the other lanes could keep an iteration going, or be slow ones.
                let (filled, rest) = row.split_at_mut(cells);
                rest.fill(filled[0]);
            }
            rows.run();
            let result = |index: usize| &rows.values[self.tape.outputs[index] as usize * width..][..cells];
            for (index, &port) in self.outputs.iter().enumerate() {
                let to = memory.write(port, first);
                if is_run {
                    to[..cells].copy_from_slice(result(index));
                } else {
                    let groups = result(index).as_chunks::<GROUP>().0.iter().zip(own);
                    groups.for_each(|(from, start)| to[start - first..][..GROUP].copy_from_slice(from));
                }
            }
            let masks = [result(self.outputs.len()), result(self.outputs.len() + 1)];
            if masks.iter().any(|mask| mask.iter().fold(0, |bits, lane| bits | lane.to_bits()) << 1 != 0) {
                for (group, &start) in own.iter().enumerate() {
                    let bits = |mask: &[f64]| {
                        (0..GROUP).fold(0, |bits, i| bits | u64::from(mask[GROUP * group + i] > 0.0) << i)
                    };
                    marks(start, masks.map(bits));
                }
            }
        }
    }
}
