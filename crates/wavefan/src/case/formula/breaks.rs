//! Where a formula may jump, kink or peak: along a line, or in a box.

use super::Formula;
use super::bounds::{Bounds, Grade};
use wavefan_core::Point;
use wavefan_core::internal::Variation;

/// A formula that is not plain in slivers of this share of a span, wherever they lie, is left to samples.
const SLIVER: f64 = 1e-3;

impl Formula {
    /// Whether the formula is plain while its first variable runs over `from..to`, at this `time` if it has a second.
    pub(crate) fn is_plain(&self, from: f64, to: f64, time: f64) -> bool {
        self.root.bounds(&[Bounds::of(&[from, to]), Bounds::of(&[time])]).is_plain()
    }

    /// The end of the first plain part of `from..to`, for a formula in one variable.
    pub(crate) fn next_break(&self, from: f64, to: f64) -> f64 {
        let is_plain = |from: f64, to: f64| self.is_plain(from, to, 0.0);
        let at = |share: f64| from + share * (to - from);
        if is_plain(from, to)
            || ![0.137, 0.414, 0.618, 0.866].iter().any(|&share| is_plain(at(share), at(share + SLIVER)))
        {
            return to;
        }
        let (mut plain, mut broken) = (from, to);
        for _ in 0..64 {
            let middle = 0.5 * (plain + broken);
            if middle <= plain || middle >= broken {
                break;
            }
            *if is_plain(from, middle) { &mut plain } else { &mut broken } = middle;
        }
        broken
    }

    /// How a formula in the position and the time varies in the box between two corners.
    pub(crate) fn variation(&self, low: Point, high: Point, time: f64) -> Variation {
        match self.inside(low, high, time) {
            bounds if bounds.low == bounds.high => Variation::Constant,
            Bounds { grade: Grade::Broken, .. } => Variation::Broken,
            _ => Variation::Smooth,
        }
    }

    /// Whether such a formula is other than zero in all of the box, or in none of it. `None` if that is not known.
    pub(crate) fn holds_in(&self, low: Point, high: Point) -> Option<bool> {
        let bounds = self.inside(low, high, 0.0);
        let truth = bounds.truth();
        (bounds.low <= bounds.high && truth.is_plain()).then_some(truth.low != 0.0)
    }

    fn inside(&self, low: Point, high: Point, time: f64) -> Bounds {
        let span = |axis: usize| Bounds::of(&[low[axis], high[axis]]);
        self.root.bounds(&[span(0), span(1), span(2), Bounds::of(&[time])])
    }
}
