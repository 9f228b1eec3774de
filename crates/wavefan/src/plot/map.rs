//! A quantity over a plane, as colours.

use super::axis::{Axis, Span};
use super::{Colour, SAND};

/// A schlieren picture shows gradients down to this share of the steepest, which is above the schemes' ripples.
const FAINTEST: f64 = 3e-3;
/// A quantity is signed if it goes this share as far from zero on one side as on the other.
const SIGNED: f64 = 0.05;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Palette {
    #[default]
    Sequential,
    /// From blue to red, with white at zero.
    Diverging,
    Depth,
    /// From white to black, in logarithms.
    Schlieren,
}

impl Palette {
    /// The palette for any quantity with these values.
    pub(crate) fn suiting(Span(low, high): Span) -> Self {
        let is_signed = high.min(-low) > SIGNED * high.max(-low).abs();
        if is_signed { Self::Diverging } else { Self::Sequential }
    }

    /// The colour of a share from 0 to 1.
    pub(crate) fn shade(self, share: f64) -> Colour {
        let share = share.clamp(0.0, 1.0);
        let (gradient, place) = match self {
            Self::Sequential => (colorous::VIRIDIS, share),
            Self::Diverging => (colorous::RED_BLUE, 1.0 - share),
            // The shallowest water is blue too.
            Self::Depth => (colorous::BLUES, 0.2 + 0.8 * share),
            Self::Schlieren => (colorous::GREYS, share),
        };
        gradient.eval_continuous(place).into_array()
    }
}

#[derive(Default)]
pub(crate) struct Map {
    pub label: String,
    /// Ascending places on the vertical axis, each with values that divide the horizontal one evenly.
    /// Where there is no fluid they are NaN.
    pub rows: Vec<(f64, Vec<f64>)>,
    /// The values that the colours must cover.
    pub span: Span,
    pub palette: Palette,
    /// What shows in place of NaN, row after row. Sand if empty.
    pub backdrop: Vec<Colour>,
}

impl Map {
    pub(super) fn scale(&self) -> Axis {
        let Span(low, high) = self.span;
        let span = match self.palette {
            Palette::Diverging => Span::of([low, high, -low, -high]),
            Palette::Schlieren if high > 0.0 => Span::of([FAINTEST * high, high]),
            Palette::Schlieren => Span::of([FAINTEST, 1.0]),
            Palette::Sequential | Palette::Depth => self.span,
        };
        Axis::around(span, self.palette == Palette::Schlieren, 0.0)
    }

    /// The colour at a share of the width, in the row nearest to `y`.
    pub(super) fn colour(&self, scale: &Axis, across: f64, y: f64) -> Colour {
        let after = self.rows.partition_point(|row| row.0 < y).min(self.rows.len() - 1);
        let is_nearer = |before: &usize| y - self.rows[*before].0 < self.rows[after].0 - y;
        let row = after.checked_sub(1).filter(is_nearer).unwrap_or(after);
        let values = &self.rows[row].1;
        let column = (across * values.len() as f64) as usize;
        if values[column].is_finite() {
            self.palette.shade(scale.share(values[column]))
        } else {
            self.backdrop.get(column + row * values.len()).copied().unwrap_or(SAND)
        }
    }
}
