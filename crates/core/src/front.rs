//! Tracked fronts as users see them, and the pistons that they can set.

use std::sync::Arc;

/// What a [`Front`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrontKind {
    /// A shock.
    Shock,
    /// A discontinuity of a linearly degenerate field, within one material.
    Contact,
    /// The boundary between two materials.
    Interface,
    /// A [`Piston`].
    Piston,
    /// The head or the tail of a fan.
    FanEdge,
}

impl FrontKind {
    /// `shock`, `contact`, `interface`, `piston` or `fan-edge`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Shock => "shock",
            Self::Contact => "contact",
            Self::Interface => "interface",
            Self::Piston => "piston",
            Self::FanEdge => "fan-edge",
        }
    }
}

/// A tracked front at one time, from [`Simulation::fronts`](crate::Simulation::fronts).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Front {
    /// A number that stays with the front, and that no other gets. Pistons come first, from 0 in the order given.
    pub id: u64,
    /// What it is.
    pub kind: FrontKind,
    /// Its position.
    pub x: f64,
    /// Its velocity.
    pub speed: f64,
    /// The primitive state on its left.
    pub left: Vec<f64>,
    /// The primitive state on its right.
    pub right: Vec<f64>,
    /// The index of the material on its left and on its right.
    pub materials: [usize; 2],
}

/// A thin wall inside the grid, which nothing passes. It is checked when a run starts.
#[derive(Clone)]
pub struct Piston {
    pub(crate) at: f64,
    pub(crate) drive: Drive,
    pub(crate) burst: Option<f64>,
}

#[derive(Clone)]
pub(crate) enum Drive {
    Velocity(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
    Mass(f64),
}

impl Piston {
    /// One that starts `at` a position, and has this `velocity` at each time.
    pub fn driven(at: f64, velocity: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { at, drive: Drive::Velocity(Arc::new(velocity)), burst: None }
    }

    /// One that starts at rest, and that the fluid drives. Its `mass` is per unit area, unless there is a duct.
    pub fn free(at: f64, mass: f64) -> Self {
        Self { at, drive: Drive::Mass(mass), burst: None }
    }

    /// Makes it vanish once the pressures on its two sides differ by this much, as a diaphragm does.
    #[must_use]
    pub fn bursting(self, difference: f64) -> Self {
        Self { burst: Some(difference), ..self }
    }
}

impl std::fmt::Debug for Piston {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Piston").field("at", &self.at).field("burst", &self.burst).finish_non_exhaustive()
    }
}
