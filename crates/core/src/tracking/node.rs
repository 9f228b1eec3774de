//! A face between two segments: a front, an end, or what is left of a front.

use crate::wave::Side;

/// What a face between two segments follows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// The wave of a field, or one edge of its fan.
    Shock(usize),
    Contact(usize),
    Edge(usize, Side),
    /// Nothing. It stands still until its two segments are joined.
    Released,
    Interface,
    Piston(usize),
    End(Side),
}

impl Kind {
    /// That of a wave, which the capturing scheme could take over.
    pub(crate) fn field(self) -> Option<usize> {
        match self {
            Self::Shock(field) | Self::Contact(field) | Self::Edge(field, _) => Some(field),
            _ => None,
        }
    }

    /// Whether it bounds a body of fluid, and so cannot be released.
    pub(crate) fn is_barrier(self) -> bool {
        matches!(self, Self::Interface | Self::Piston(_) | Self::End(_))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Node<const N: usize> {
    pub id: u64,
    pub kind: Kind,
    /// Whether its Riemann problem is yet to give birth to fronts.
    pub is_due: bool,
    /// That of a free piston is part of the state. The rest comes from a [survey](super::survey).
    pub speed: f64,
    pub acceleration: f64,
    /// The primitive states on its two sides.
    pub sides: [[f64; N]; 2],
    /// The jump in its own wave relative to the scales, which is negative if that is a fan.
    pub strength: f64,
    /// Whether its group lies between uniform states, so that the Riemann problem is the whole solution.
    pub is_similar: bool,
}

impl<const N: usize> Node<N> {
    pub(crate) fn new(id: u64, kind: Kind) -> Self {
        Self {
            id,
            kind,
            is_due: false,
            speed: 0.0,
            acceleration: 0.0,
            sides: [[0.0; N]; 2],
            strength: 0.0,
            is_similar: false,
        }
    }
}
