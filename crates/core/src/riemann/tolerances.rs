//! How hard the general Riemann and GRP solvers try.

use crate::math::chebyshev::MAX_NODES;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// For the faces of a run: far more accurate than any grid, and quick to give up, since the
    /// scheme has other fluxes.
    Quick,
    /// For single problems: to round-off, by every means.
    Thorough,
    /// For the way to such an answer, where each state is dear.
    Scouting,
}

/// A count is the most that is tried before the solver gives up.
pub(crate) struct Tolerances {
    /// The error allowed in a state, relative to its scales.
    pub state: f64,
    /// Steps along an integral curve. Near a vacuum they shrink with the density.
    pub curve_steps: usize,
    /// Newton steps to the state with a given speed in a fan, each of at most half the scales.
    pub fan_iterations: usize,
    /// Stages along a Hugoniot locus, which double in length while they succeed.
    pub shock_stages: usize,
    /// Broyden or Newton steps on the waves' strengths.
    pub shooting_iterations: usize,
    /// Fresh Jacobians among them. Each costs as much as a step for every field.
    pub jacobians: usize,
    /// The finite difference for such a Jacobian: about the square root of `state`.
    pub jacobian_step: f64,
    /// How far waves may seem to overlap or break Lax's condition, relative to the spread of all speeds.
    pub speed_overlap: f64,
    /// A wave below this jump, relative to the scales, counts as one of zero strength in the GRP. Its
    /// own conditions would divide the error in the states by the jump.
    pub weakest_wave: f64,
    /// Chebyshev nodes in a panel of a fan, for the first derivative and for higher ones.
    pub fan_nodes: [usize; 2],
    /// The most panels in a fan.
    pub fan_panels: usize,
    /// How often panels that prove too wide are halved.
    pub fan_refinements: usize,
    /// The narrowest panel, over the widest. Differentiating on a narrow one amplifies round-off.
    pub narrowest_panel: f64,
    /// When the iteration for the states at a panel's nodes stops, relative to the scales.
    pub panel_states: f64,
    /// The same for a term of higher order in t, relative to its size.
    pub panel_terms: f64,
    /// The largest last Chebyshev coefficient of a panel that resolves the states, relative to the scales.
    pub panel_tail: f64,
    /// The most e-foldings of the other fields over half a panel, beyond which the iteration is slow.
    pub panel_stiffness: f64,
}

const QUICK: Tolerances = Tolerances {
    state: 1e-7,
    curve_steps: 24,
    fan_iterations: 40,
    shock_stages: 24,
    shooting_iterations: 30,
    jacobians: 6,
    jacobian_step: 1e-4,
    speed_overlap: 1e-5,
    weakest_wave: 1e-3,
    fan_nodes: [3, 5],
    fan_panels: 16,
    fan_refinements: 3,
    narrowest_panel: 1e-3,
    panel_states: 1e-4,
    panel_terms: 1e-4,
    panel_tail: 0.1,
    panel_stiffness: 1.0,
};

const THOROUGH: Tolerances = Tolerances {
    state: 1e-14,
    curve_steps: 600,
    fan_iterations: 2000,
    shock_stages: 400,
    shooting_iterations: 200,
    jacobians: 40,
    jacobian_step: 1e-7,
    speed_overlap: 1e-9,
    weakest_wave: 1e-11,
    fan_nodes: [MAX_NODES; 2],
    fan_panels: 1000,
    fan_refinements: 10,
    narrowest_panel: 0.5,
    panel_states: 2e-15,
    panel_terms: 1e-14,
    panel_tail: 1e-13,
    panel_stiffness: 2.0,
};

const SCOUTING: Tolerances = Tolerances {
    state: 1e-6,
    curve_steps: 60,
    shooting_iterations: 60,
    jacobians: 12,
    jacobian_step: 1e-4,
    ..THOROUGH
};

impl Effort {
    #[inline]
    pub(crate) fn tolerances(self) -> &'static Tolerances {
        match self {
            Self::Quick => &QUICK,
            Self::Thorough => &THOROUGH,
            Self::Scouting => &SCOUTING,
        }
    }
}
