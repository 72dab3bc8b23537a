//! The one sort that the studies use. Each instance of the standard sort adds to the build time.

use std::cmp::Ordering;

/// The indices `0..count` in stable sorted order.
pub(crate) fn sorted_indices(
    count: usize,
    compare: &dyn Fn(usize, usize) -> Ordering,
) -> Vec<usize> {
    let mut indices = Vec::from_iter(0..count);
    indices.sort_by(|&a, &b| compare(a, b));
    indices
}
