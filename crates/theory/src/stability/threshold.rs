//! Brackets the value of τ at which a test, such as one of stability, begins to fail. Each function
//! returns `[passes, fails]`, two values close together.

/// The relative precision of the limits on τ.
pub(crate) const PRECISION: f64 = 1e-4;
/// The ratio between the values that are tried before bisecting. A narrower interval of failure can
/// be missed.
const STRIDE: f64 = 1.3;

/// Brackets the first failure above `start`. If `start` fails, it brackets the first pass below
/// instead.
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

/// Brackets the first pass below `high`, a value that fails.
pub(crate) fn from_above(mut high: f64, mut fails: impl FnMut(f64) -> bool) -> [f64; 2] {
    // The steps start small and grow, because most calls start just above the answer.
    let mut ratio = 1.0 + 16.0 * PRECISION;
    while high / ratio > f64::MIN_POSITIVE && fails(high / ratio) {
        high /= ratio;
        ratio = (ratio * ratio * ratio).min(4.0);
    }
    bisect([high / ratio, high], PRECISION, fails)
}

/// Narrows `[passes, fails]` by geometric bisection, to the given relative precision.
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
