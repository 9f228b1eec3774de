//! Ranges of cells, and boxes of them.

use std::ops::Range;

/// A range of cells along each axis.
pub(super) type Cuboid = [Range<usize>; 3];

/// What two ranges have in common.
pub(super) fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    let start = a.start.max(b.start);
    start..a.end.min(b.end).max(start)
}

/// Makes a range cover another too.
pub(super) fn widen_range(own: &mut Range<usize>, other: &Range<usize>) {
    if !other.is_empty() {
        *own = if (*own).is_empty() {
            other.clone()
        } else {
            own.start.min(other.start)..own.end.max(other.end)
        };
    }
}

/// The same for a box.
pub(super) fn widen(own: &mut Cuboid, other: &Cuboid) {
    own.iter_mut().zip(other).for_each(|(own, other)| widen_range(own, other));
}
