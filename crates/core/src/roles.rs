//! What a system's variables stand for, and which forces can act on it.

/// Which of a system's variables are its density, velocity and pressure. See
/// [`System::ROLES`](crate::System::ROLES).
///
/// ```
/// use wavefan_core::Roles;
///
/// // For the primitive variables (p, u, ρ) and the conserved ones (E, ρu, ρ).
/// const ROLES: Roles = Roles::new(2, 1).with_pressure(0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Roles {
    pub(crate) density: usize,
    pub(crate) velocity: usize,
    pub(crate) pressure: Option<usize>,
}

impl Roles {
    /// `density` is the index, in both sets of variables, of the amount of fluid: a density, a depth or
    /// a cross-section. `velocity` is that of the primitive velocity along the line.
    pub const fn new(density: usize, velocity: usize) -> Self {
        Self { density, velocity, pressure: None }
    }

    /// Names the primitive pressure. Without this, it is the variable besides the density whose
    /// constraint the [vacuum](crate::System::vacuum) breaks, if there is one.
    #[must_use]
    pub const fn with_pressure(self, pressure: usize) -> Self {
        Self { pressure: Some(pressure), ..self }
    }

    /// Whether the roles are different ones of `count` variables. A scalar is its own velocity.
    pub(crate) const fn fit(&self, count: usize) -> bool {
        let has_own_pressure = match self.pressure {
            Some(pressure) => pressure < count && pressure != self.density && pressure != self.velocity,
            None => true,
        };
        has_own_pressure
            && self.density < count
            && self.velocity < count
            && (self.density != self.velocity || count == 1)
    }
}

/// The kinds of forcing that a system may have, besides a typed source. Kernels for the others are not compiled.
#[derive(Clone, Copy)]
pub struct Forces {
    pub(crate) duct: bool,
    pub(crate) bed: bool,
    pub(crate) drag: bool,
    pub(crate) source: bool,
}

impl Forces {
    pub(crate) const ALL: Self = Self { duct: true, bed: true, drag: false, source: true };
    pub(crate) const NONE: Self = Self { duct: false, bed: false, drag: false, source: false };

    pub(crate) const fn any(&self) -> bool {
        self.duct || self.bed || self.drag || self.source
    }
}
