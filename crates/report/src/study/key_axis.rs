//! Turns the values of a varied scenario key into the rows or columns of a chart.

use saddlesim_studies::sweep::Axis as VariedKey;

use super::evenly_spread;
use crate::chart::{Axis, Chart};
use crate::text::{number, truncated};

/// The most values of a key that are drawn.
pub(super) const MAX_DRAWN_VALUES: usize = 36;

/// A value of the key as it was typed. A long decimal number is rounded to four digits.
pub(super) fn value_label(key: &VariedKey, index: usize) -> String {
    let text = &key.values[index];
    match text.parse() {
        Ok(value) if text.len() > 6 && text.contains('.') => number(value, 4),
        _ => text.clone(),
    }
}

/// The indices of the key's values that are drawn, and an axis with a category for each of them.
pub(super) fn key_axis(key: &VariedKey) -> (Vec<usize>, Axis) {
    let shown = evenly_spread(key.values.len(), MAX_DRAWN_VALUES);
    let label = |&index: &usize| truncated(&value_label(key, index), 26);
    let axis = Axis::categories(&key.key, shown.iter().map(label));
    (shown, axis)
}

/// An empty chart whose height suits its number of rows.
pub(super) fn chart_with_rows(x: Axis, y: Axis, rows: usize) -> Chart {
    let mut chart = Chart::new(x, y);
    chart.height = Some((rows as f64 * 32.0).clamp(170.0, 340.0));
    chart
}
