//! The cells on the two sides of a group of fronts, and their load on a piston.

use super::chain::{Cell, Chain, Form, Group, Kind};
use super::flow::Flow;
use super::fluid::Fluid;
use super::meeting::Crossing;
use super::setting::Setting;
use super::wall::impedance;
use crate::front::Drive;
use crate::wave::Side;

/// The cell on one side of a group.
pub(super) struct Flank<'a, const N: usize> {
    pub cell: &'a Cell<N>,
    pub fluid: &'a Fluid<N>,
    /// The position of its face at the group.
    pub x: f64,
    pub is_cap: bool,
    /// How many cells its segment has.
    pub count: usize,
}

impl<const N: usize> Flank<'_, N> {
    /// Its flow near the group. Unless this `is_start` of a step, a cap has that already.
    pub(super) fn local_flow(&self, setting: &Setting<N>, is_start: bool) -> Option<Flow<N>> {
        if self.is_cap && !is_start {
            self.cell.flow.clone()
        } else {
            self.cell.tangent(setting, self.fluid, self.x)
        }
    }

    /// The state in a `flow` of the cell, where its face has `moved` to after a `delay`.
    pub(super) fn state(
        &self,
        flow: Option<&Flow<N>>,
        setting: &Setting<N>,
        moved: f64,
        delay: f64,
    ) -> [f64; N] {
        self.cell.state(flow, (setting.channel, self.fluid), self.x + moved, setting.now + delay)
    }
}

/// Those on the left and right. Both are the one inside, at an end.
pub(super) fn flanks<'a, const N: usize>(
    chain: &'a Chain<N>,
    setting: &Setting<'a, N>,
    group: Group,
) -> [Flank<'a, N>; 2] {
    let segments = chain.beyond(group).map(|i| &chain.segments[i]);
    Side::BOTH.map(|side| {
        let side = if segments[side as usize].form == Form::Outside { side.other() } else { side };
        let segment = segments[side as usize];
        Flank {
            cell: segment.last(side.other()),
            fluid: &setting.fluids[segment.material],
            x: segment.end(side.other()),
            is_cap: segment.form == Form::Wide,
            count: segment.cells.len() + segment.run().count(),
        }
    })
}

/// The free piston of a group, if it has one: its place there, its node and its mass.
pub(super) fn free_piston<const N: usize>(
    chain: &Chain<N>,
    setting: &Setting<N>,
    group: Group,
) -> Option<(usize, usize, f64)> {
    chain.members(group).enumerate().find_map(|(place, i)| match chain.node(i).kind {
        Kind::Piston(index) => match setting.pistons[index].drive {
            Drive::Mass(mass) => Some((place, i, mass / setting.channel.grid.spacing())),
            Drive::Velocity(_) => None,
        },
        _ => None,
    })
}

/// The force on a piston at `x`, and how much that falls for each unit of its velocity.
pub(super) fn load<const N: usize>(
    setting: &Setting<N>,
    fluids: [&Fluid<N>; 2],
    x: f64,
    crossing: &Crossing<N>,
) -> [f64; 2] {
    let ([left, right], area) = (&crossing.sides, setting.channel.area(x));
    [
        area * (fluids[0].thrust(left) - fluids[1].thrust(right)),
        area * (impedance(fluids[0], left) + impedance(fluids[1], right)),
    ]
}
