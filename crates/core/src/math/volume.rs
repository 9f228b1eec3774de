//! Means over boxes of functions that may jump or peak anywhere.

/// What is known of a function in a box. The later variants ask for more care.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variation {
    /// It has one value.
    Constant,
    /// It has no jump, and no peak that a few samples would miss.
    Smooth,
    /// It may have either.
    Broken,
}
