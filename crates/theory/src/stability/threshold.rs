//! Finds the τ at which a test starts to fail.

/// Limits are found to this share of their value.
pub(crate) const PRECISION: f64 = 1e-4;
/// The ratio of the values tried before bisecting. A narrower island of failure can be missed.
const STRIDE: f64 = 1.3;

/// `[passes, fails]`, around the first failure above `start`, or the first pass below it.
pub(crate) fn from_below(start: f64, mut fails: impl FnMut(f64) -> bool) -> [f64; 2] {
    let mut low = start;
    if fails(low) {
        return from_above(low, fails);
    }
    while low < f64::MAX / 4.0 && !fails(low * STRIDE) {
        low *= STRIDE;
    }
    bisect([low, low * STRIDE], PRECISION, fails)
}

/// `[passes, fails]`, around the first pass below a value that fails.
pub(crate) fn from_above(mut high: f64, mut fails: impl FnMut(f64) -> bool) -> [f64; 2] {
    // The step down grows, since most calls come from just above the answer.
    let mut ratio = 1.0 + 16.0 * PRECISION;
    while high / ratio > f64::MIN_POSITIVE && fails(high / ratio) {
        high /= ratio;
        ratio = (ratio * ratio * ratio).min(4.0);
    }
    bisect([high / ratio, high], PRECISION, fails)
}

pub(crate) fn bisect(
    mut ends: [f64; 2],
    precision: f64,
    mut fails: impl FnMut(f64) -> bool,
) -> [f64; 2] {
    while ends[0] > 0.0 && ends[1] > ends[0] * (1.0 + precision) {
        let middle = ends[0].sqrt() * ends[1].sqrt();
        ends[usize::from(fails(middle))] = middle;
    }
    ends
}
