//! One wave of a Riemann solution, and the two sides of a jump.

/// What a wave is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WaveKind {
    /// A wave of zero strength.
    None,
    /// A shock.
    Shock,
    /// A discontinuity of a linearly degenerate field.
    Contact,
    /// A centred fan.
    Rarefaction,
    /// Empty space in the place of a contact.
    Vacuum,
    /// Shocks and fans of one field. Users see its parts. Not part of the stable API.
    #[doc(hidden)]
    Compound,
}

impl WaveKind {
    /// `none`, `shock`, `contact`, `rarefaction` or `vacuum`.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Shock => "shock",
            Self::Contact => "contact",
            Self::Rarefaction => "rarefaction",
            Self::Vacuum => "vacuum",
            Self::Compound => "compound",
        }
    }
}

/// A wave and the state on its right, as [`System::closed_riemann`](crate::System::closed_riemann)
/// returns them.
#[derive(Clone, Copy, Debug)]
pub struct Wave<const N: usize> {
    pub(crate) kind: WaveKind,
    pub(crate) speeds: [f64; 2],
    pub(crate) right: [f64; N],
}

impl<const N: usize> Wave<N> {
    /// `speeds` are those of the left and right edge, which differ only for a fan or a vacuum.
    pub fn new(kind: WaveKind, speeds: [f64; 2], right: [f64; N]) -> Self {
        Self { kind, speeds, right }
    }
}

/// The side of a jump, or the end of a grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Left, Self::Right];

    /// The direction in which this side lies.
    #[inline(always)]
    pub(crate) fn sign(self) -> f64 {
        self.pick(-1.0, 1.0)
    }

    #[inline(always)]
    pub(crate) fn pick<T>(self, left: T, right: T) -> T {
        match self {
            Self::Left => left,
            Self::Right => right,
        }
    }

    #[inline(always)]
    pub(crate) fn other(self) -> Self {
        self.pick(Self::Right, Self::Left)
    }

    /// `[own, other]` as `[left, right]`, and back.
    #[inline(always)]
    pub(crate) fn arrange<T: Copy>(self, [own, other]: [T; 2]) -> [T; 2] {
        self.pick([own, other], [other, own])
    }
}
