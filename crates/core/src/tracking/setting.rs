//! What fronts move in, and what they report.

use super::channel::Channel;
use super::fluid::Fluid;
use super::node::Kind;
use crate::front::Piston;
use crate::math::real::add_scaled;
use crate::scheme::Scheme;
use crate::wave::Side;

/// The state beyond an open end, if it has one. It is given the material and the state inside, what the end
/// remembers, and the time of the run.
pub(crate) type Outside<'a, const N: usize> =
    dyn Fn(Side, usize, &[f64; N], &[f64; N], f64) -> Option<[f64; N]> + 'a;

#[derive(Clone, Copy)]
pub(crate) struct Setting<'a, const N: usize> {
    pub channel: &'a Channel,
    pub fluids: &'a [Fluid<N>],
    pub pistons: &'a [Piston],
    pub scheme: Scheme,
    pub is_wall: [bool; 2],
    pub outside: &'a Outside<'a, N>,
    /// The time of the run at the start of the grid's step, and how far that step has come.
    pub start: f64,
    pub now: f64,
    /// The length of a step of the grid, as the waves allow it.
    pub stride: f64,
    /// A newborn wave is tracked if its jump exceeds this share of the scales.
    pub weakest: f64,
    /// Whether cells are constant and the source acts apart, which is the most robust.
    pub is_cautious: bool,
}

impl<const N: usize> Setting<'_, N> {
    /// The time of the run, this long from now.
    pub(super) fn clock(&self, delay: f64) -> f64 {
        self.start + (self.now + delay) * self.channel.grid.spacing()
    }

    /// Whether the source is stiff in a `fluid` of state `q`.
    pub(super) fn is_stiff(&self, fluid: &Fluid<N>, x: f64, q: &[f64; N]) -> bool {
        self.channel.forcing.source.as_ref().is_some_and(|source| {
            let dt = self.stride * self.channel.grid.spacing();
            source.most_stiffness > STIFF
                && !fluid.is_empty(q)
                && !(fluid.stiffness(source, self.channel.index(x), q, dt) <= STIFF)
        })
    }
}

/// A source is stiff if a step of the grid takes more than this share of its own time.
const STIFF: f64 = 0.5;

/// Why a step cannot be taken as it was tried, and where.
#[derive(Clone, Copy)]
pub(crate) struct Trouble {
    pub x: f64,
    pub cause: Cause,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cause {
    Inadmissible,
    /// The step was too long for a front.
    TooFast,
    /// No other step would help.
    Fatal(&'static str),
}

impl Cause {
    /// What is said if nothing else helps.
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::Inadmissible => "no step keeps the state admissible",
            Self::TooFast => "an interface or a piston is too fast for any time step",
            Self::Fatal(words) => words,
        }
    }

    pub(crate) fn at(self, x: f64) -> Trouble {
        Trouble { x, cause: self }
    }
}

/// What a step has done besides changing cells. Amounts are in units of a cell's width.
#[derive(Clone)]
pub(crate) struct Books<const N: usize> {
    /// What each material has gained from the ends, the pistons and the source, and the size of these terms.
    pub gained: Vec<[f64; N]>,
    pub turnover: Vec<[f64; N]>,
    /// The energy that pistons have given.
    pub work: f64,
    pub released: u64,
    pub substeps: u64,
    pub next_id: u64,
    /// The waves that have just collided. One that is born of the same kind takes over the id.
    pub orphans: Vec<(Kind, u64)>,
    /// What each end remembers of the fluid beyond it. Zeros stand for nothing.
    pub memories: [[f64; N]; 2],
}

impl<const N: usize> Books<N> {
    pub(crate) fn gain(&mut self, material: usize, factor: f64, amount: &[f64; N]) {
        self.gained[material] = add_scaled(&self.gained[material], factor, amount);
        (0..N).for_each(|v| self.turnover[material][v] += (factor * amount[v]).abs());
    }

    pub(crate) fn new_id(&mut self, kind: Kind) -> u64 {
        if let Some(orphan) = self.orphans.iter().position(|orphan| orphan.0 == kind) {
            return self.orphans.swap_remove(orphan).1;
        }
        self.next_id += 1;
        self.next_id - 1
    }
}
