//! What the solvers must know of a [custom](crate::custom) system, beyond what any [`System`](crate::System) tells.

use crate::tape::Tape;
use std::ops::Range;

/// Its states are padded with variables that are zero. Those come last, and their fields lie in the middle.
pub struct Derived {
    /// Those of the real primitive and conserved variables.
    pub(crate) names: [Vec<&'static str>; 2],
    /// They pass for contacts, with the speed of any real one in the middle.
    pub(crate) spare_fields: Range<usize>,
    /// That of each real field by itself, which is far cheaper than all.
    pub(crate) eigenvectors: Vec<Tape>,
    /// Whether those can change their sign from one state to the next.
    pub(crate) may_turn_round: bool,
    /// The conserved variables without a flux. They describe the medium, such as its stiffness or its bed.
    pub(crate) medium: Vec<usize>,
    pub(crate) has_entropy_wave: bool,
    /// Whether a state that meets the constraints may yet have speeds that are not real.
    pub(crate) may_have_no_speeds: bool,
    /// Whether its primitive variables are found by iteration, and so may not be the only ones.
    pub(crate) iterates: bool,
}
