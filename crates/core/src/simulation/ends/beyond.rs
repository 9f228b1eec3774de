//! What goes on beyond an outflow end where a source acts.
//!
//! Friction reaches upstream, so the flow inside depends on the ground outside. That is taken to continue what
//! lay at the end at the start: a lake, a river or dry land.

use crate::line::ghost;
use crate::math::array::Each;
use crate::math::lanes::{Lanes, Run};
use crate::physics::Physics;
use crate::simulation::domain::Domain;
use crate::system::System;
use crate::wave::Side;

/// Water runs as a sheet, whose depth goes on beyond the end, if its surface has between these shares of the bed's slope.
const SHEET: std::ops::Range<f64> = 0.5..2.0;

/// One that enters stops doing so once it has risen by this share of its depth.
const RISEN: f64 = 0.1;

/// In a straight channel, fluid is at rest below this share of the speed of sound.
const AT_REST: f64 = 1e-6;

/// A lake settles in about the time that a wave takes to reach twice its depth, and by at most the second share in a step.
const SETTLING: f64 = 0.5;
const FASTEST_SETTLING: f64 = 0.05;

#[derive(Clone, Copy)]
pub(crate) enum Beyond {
    Dry,
    /// A lake with this level, or other fluid that stays as it is.
    Still(f64),
    /// A flow with this level.
    Moving(f64),
}

/// How an outflow end goes on in one step.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Continuation {
    /// The fluid outside keeps its state.
    Steady,
    /// That is a lake which deepens, and so returns to its level. It sinks by this much.
    Lake(f64),
    /// A source changes that too.
    Driven,
    /// The depth goes on down a slope, where friction brings it to the normal one.
    Sheet,
    /// The water falls over the end.
    Overfall,
}

/// The four cells from an end inwards.
struct Approach {
    is_wet: [bool; 4],
    /// The depth and the level at the end, and how far the bed falls to it from the next cell.
    depth: f64,
    level: f64,
    fall: f64,
    is_straight: bool,
    /// Whether the bed keeps its slope, and so has no step.
    is_even: bool,
    /// The slope of the surface over that of the bed, between each cell and the next.
    shares: [f64; 3],
}

impl Approach {
    fn of<S: System<N>, const N: usize>(domain: &Domain<S, N>, side: Side) -> Self {
        let indices = [0, -1, -2, -3].each(|k| ghost(domain.grid.cells(), side, k));
        let depths = indices.each(|index| domain.rows[S::DENSITY][index]);
        let stations = indices.map(|index| domain.forcing.cell_station(index));
        let falls = [0, 1, 2].map(|i| stations[i + 1].datum - stations[i].datum);
        Self {
            is_even: SHEET.contains(&(falls[1] / falls[0])),
            is_wet: depths.map(|depth| !domain.vacuum.is_empty(&domain.system, depth)),
            depth: depths[0],
            level: depths[0] + stations[0].datum,
            fall: falls[0],
            is_straight: stations == [stations[0]; 4],
            shares: [0, 1, 2].map(|i| 1.0 - (depths[i] - depths[i + 1]) / falls[i]),
        }
    }
}

impl Beyond {
    /// From the initial data.
    pub(in crate::simulation) fn of<S: System<N>, const N: usize>(domain: &Domain<S, N>, side: Side) -> Self {
        if domain.grid.cells() < 4 {
            return Self::Dry;
        }
        let (end, q) = (Approach::of(domain, side), domain.cell(side.pick(0, domain.grid.cells() - 1)));
        let is_still = || match end.is_straight {
            true => N > 1 && q[S::VELOCITY].abs() <= AT_REST * domain.system.fastest(&q),
            false => !(end.fall > 0.0 && end.is_wet[1] && end.shares[0] >= SHEET.start),
        };
        match end.is_wet[0] {
            false => Self::Dry,
            true if is_still() => Self::Still(end.level),
            true => Self::Moving(end.level),
        }
    }

    /// The same for water that runs along the side of a mesh, and so does not fall over it.
    pub(crate) fn passed_by(self) -> Self {
        if let Self::Dry = self { Self::Moving(f64::INFINITY) } else { self }
    }

    /// At a `time` when the last cell is not empty.
    pub(super) fn continuation<S: System<N>, const N: usize>(
        self,
        domain: &mut Domain<S, N>,
        side: Side,
        time: f64,
    ) -> Continuation {
        if domain.forcing.source.is_none() && !domain.forcing.has_datum() {
            return Continuation::Steady;
        }
        let (end, system) = (Approach::of(domain, side), &domain.system);
        let is_wet = end.is_wet == [true; 4];
        // A sheet that enters would follow the water inside up for ever. Only rain lets it deepen.
        let has_risen = matches!(self, Self::Still(first) | Self::Moving(first) if end.level - first > RISEN * end.depth)
            && end.fall < 0.0
            && domain.forcing.source.as_ref().is_none_or(|source| source.spares_rest);
        let is_sheet =
            is_wet && end.is_even && !has_risen && end.shares.iter().all(|share| SHEET.contains(share));
        let Some(source) = domain.forcing.source.as_mut().filter(|source| !source.holds_rest) else {
            return if is_sheet { Continuation::Sheet } else { Continuation::Steady };
        };
        let last = ghost(domain.grid.cells(), side, 0);
        let q = system.primitive(&0.0.load_each(&domain.rows, last));
        source.freeze(time);
        let spares_rest = source.spares_rest || {
            let mut still = q;
            still[S::VELOCITY] = 0.0;
            N > 1 && source.value(system, &Run(0.0, last), &still) == [0.0; N]
        };
        // A lake cannot draw a river down below its normal depth, where friction takes the bed's whole fall.
        let is_river = || {
            let gravity = (system.speed(&q, N - 1) - q[S::VELOCITY]).powi(2) / q[S::DENSITY];
            let loss = -side.sign() * source.acceleration(system, last, &q) * source.spacing() / gravity;
            is_sheet || loss >= SHEET.start * end.fall
        };
        let runs_down = is_wet && end.fall > 0.0;
        match self {
            Self::Still(lake) if runs_down && end.level > lake && is_river() => Continuation::Sheet,
            Self::Still(lake) if runs_down => Continuation::Lake(
                (end.level - lake) * (SETTLING * end.fall / q[S::DENSITY]).min(FASTEST_SETTLING),
            ),
            Self::Dry | Self::Moving(_) if runs_down => Continuation::Sheet,
            Self::Dry if S::FORCES.bed && spares_rest && end.fall <= 0.0 => Continuation::Overfall,
            _ if is_sheet && end.fall <= 0.0 => Continuation::Sheet,
            Self::Dry | Self::Moving(_) if end.is_straight => Continuation::Driven,
            // Over uneven ground, water that nothing held would feed its own inflow.
            _ if spares_rest || (S::FORCES.bed && !end.is_straight) => Continuation::Steady,
            _ => Continuation::Driven,
        }
    }
}
