//! The few cells or ends of a mesh that have a value of some kind.

use std::ops::Range;

/// Values by their keys, which ascend. A key that is left out has the value zero.
pub(super) type Entries = Vec<(usize, f64)>;

/// The entries whose keys lie in a range.
pub(super) fn within(entries: &[(usize, f64)], keys: Range<usize>) -> &[(usize, f64)] {
    let rest = &entries[entries.partition_point(|entry| entry.0 < keys.start)..];
    &rest[..rest.iter().take_while(|entry| entry.0 < keys.end).count()]
}
