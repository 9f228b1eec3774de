//! How a system that is written along x acts along y and z.

/// The most variables that a mesh has room for.
pub(crate) const MOST_VARIABLES: usize = 24;

/// The value of [`System::AXES`](crate::System::AXES). The physics is written once, along x.
///
/// ```
/// use wavefan_core::Axes;
///
/// // Isothermal gas in (ρ, u): runs add the velocities v and w, which the fluid carries.
/// const GAS: Axes = Axes::carrying(None);
/// // Acoustics in (p, u, v): along y, the system's own u and v change places.
/// const SOUND: Axes = Axes::swapping(2, &[&[1, 2]]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axes {
    /// The fewest and the most dimensions of a mesh.
    dimensions: [usize; 2],
    pub(crate) carries: bool,
    pub(crate) energy: Option<usize>,
    vectors: &'static [&'static [usize]],
}

impl Axes {
    /// The system has one dimension only.
    pub const LINE: Self = Self { dimensions: [1, 1], carries: false, energy: None, vectors: &[] };

    /// A fluid with the conserved density `ρ` and momentum `ρu`, in the places of its [roles](crate::Roles).
    ///
    /// In two or three dimensions it gains the other components of its velocity, which are constant along its
    /// paths. `energy` is the index of the conserved quantity that holds `ρu²/2`, if there is one.
    pub const fn carrying(energy: Option<usize>) -> Self {
        Self { dimensions: [2, 3], carries: true, energy, vectors: &[] }
    }

    /// A system that has all its variables for so many `dimensions`. Each of the `vectors` lists the indices of
    /// its components along x, y and any z, which are the same in both sets of variables.
    ///
    /// With no vectors the flux is the same along each axis, and a system of three dimensions also runs in two.
    pub const fn swapping(dimensions: usize, vectors: &'static [&'static [usize]]) -> Self {
        let least = if vectors.is_empty() { 2 } else { dimensions };
        Self { dimensions: [least, dimensions], carries: false, energy: None, vectors }
    }

    /// The same in two dimensions alone.
    pub(crate) const fn in_a_plane(self) -> Self {
        Self { dimensions: [2, 2], ..self }
    }

    /// The index of the energy, for code that runs only if there is one.
    pub(crate) const fn energy_or_first(&self) -> usize {
        if let Some(energy) = self.energy { energy } else { 0 }
    }

    pub(crate) const fn allow(&self, dimensions: usize) -> bool {
        dimensions > 1 && self.dimensions[0] <= dimensions && dimensions <= self.dimensions[1]
    }

    /// Whether the indices are among `count` variables, with a component for each axis.
    pub(crate) const fn fit(&self, count: usize) -> bool {
        let mut fits = self.dimensions[1] <= 3 && (!self.carries || count > 1);
        fits &= self.dimensions[1] == 1 || count + 2 <= MOST_VARIABLES;
        let (mut vector, mut seen) = (0, 0_u128);
        while vector < self.vectors.len() {
            let (components, mut axis) = (self.vectors[vector], 0);
            fits &= components.len() == self.dimensions[1];
            while axis < components.len() {
                fits &= components[axis] < count && seen >> (components[axis] % 128) & 1 == 0;
                (seen, axis) = (seen | 1 << (components[axis] % 128), axis + 1);
            }
            vector += 1;
        }
        fits && !matches!(self.energy, Some(energy) if energy >= count)
    }
}

/// Where the variables of a mesh lie, for a system of `own` ones.
#[derive(Clone, Copy)]
pub(crate) struct Components {
    axes: Axes,
    pub own: usize,
    velocity: usize,
    /// How many velocities are added. They follow the system's own.
    pub carried: usize,
}

impl Components {
    /// `None` if the system does not have these `dimensions`.
    pub(crate) fn new(axes: Axes, own: usize, velocity: usize, dimensions: usize) -> Option<Self> {
        let carried = if axes.carries { dimensions.saturating_sub(1) } else { 0 };
        axes.allow(dimensions).then_some(Self { axes, own, velocity, carried })
    }

    /// The system's own index of the energy that holds that of the carried velocities.
    pub(crate) fn energy(&self) -> Option<usize> {
        self.axes.energy
    }

    pub(crate) fn count(&self) -> usize {
        self.own + self.carried
    }

    /// The variable of the mesh that each one of a line along `axis` is: the system's own, and then the carried ones.
    pub(crate) fn along(&self, axis: usize) -> Vec<usize> {
        let own = (0..self.own).map(|v| if v > self.velocity { v + self.carried } else { v });
        let mut order: Vec<usize> = own.chain((1..=self.carried).map(|t| self.velocity + t)).collect();
        if self.carried > 0 && axis > 0 {
            order.swap(self.velocity, self.own + axis - 1);
        }
        self.axes.vectors.iter().for_each(|components| order.swap(components[0], components[axis]));
        order
    }

    /// The axis along which a variable of the mesh points, if it is a component.
    pub(crate) fn axis_of(&self, variable: usize) -> Option<usize> {
        let carried =
            variable.checked_sub(self.velocity).filter(|&axis| self.carried > 0 && axis <= self.carried);
        carried.or(self.axes.vectors.iter().find_map(|vector| vector.iter().position(|&own| own == variable)))
    }

    /// The names of the primitive and of the conserved variables of the mesh, from the system's `own`.
    pub(crate) fn names(&self, own: [&[&'static str]; 2]) -> [Vec<&'static str>; 2] {
        let [mut variables, mut quantities] = own.map(Vec::from);
        if self.carried > 0 {
            let after = self.velocity + 1;
            variables.splice(after..after, ["v", "w"].into_iter().take(self.carried));
            let momenta = ["momentum_x", "momentum_y", "momentum_z"].into_iter().take(self.carried + 1);
            quantities.splice(self.velocity..after, momenta);
        }
        [variables, quantities]
    }
}
