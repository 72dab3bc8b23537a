//! A search along the projection of a step onto X.

use saddlesim_model::TapeScratch;

use super::merit::{Merit, Point};

const MAX_TRIALS: usize = 50;
/// A trial is near enough to the minimum once its slope is this share of the first.
const FLAT: f64 = 0.5;

/// Where a search ended.
pub(super) struct Found {
    pub point: Point,
    /// The share of the step taken.
    pub length: f64,
}

/// Looks for a lower point on `P(x + t·step)`, 0 < t ≤ 1, and counts its trials in `evaluations`.
///
/// Slopes steer the search, since near a solution values differ by less than their rounding. Going
/// close to the minimum matters too: it carries the point past the kink that stopped the step, so
/// that the next step knows of it.
pub(super) fn search(
    merit: &Merit,
    from: &Point,
    step: &[f64],
    evaluations: &mut usize,
) -> Option<Found> {
    let scratch = &mut TapeScratch::default();
    let mut best: Option<Found> = None;
    let mut trial = Point::default();
    // The longest length found to fall, and the shortest found to rise with its slope.
    let (mut low, mut high) = (0.0, (1.0, f64::NAN));
    let mut length = 1.0;
    for attempt in 0..MAX_TRIALS {
        trial.x.clear();
        trial
            .x
            .extend(from.x.iter().zip(step).map(|(x, s)| x + length * s));
        merit.problem.project(&mut trial.x);
        if trial.x == best.as_ref().map_or(from, |best| &best.point).x {
            break;
        }
        merit.evaluate(&mut trial, scratch);
        *evaluations += 1;
        let (first, slope, rounding) = slopes(from, &trial, length);
        let (rise, noise) = (trial.value - from.value, from.noise);
        let acceptable = trial.is_finite() && rise <= noise;
        let unmeasurable = first.abs() + slope.abs() <= rounding;
        let fell_well = rise + noise < 0.1 * first * length;
        let flat = slope.abs() <= -FLAT * first;
        if acceptable && (flat || attempt == 0 && (slope <= 0.0 || fell_well || unmeasurable)) {
            return Some(Found {
                point: trial,
                length,
            });
        }
        let mut guess = f64::NAN;
        if acceptable && slope < 0.0 {
            low = length;
            let point = std::mem::take(&mut trial);
            best = Some(Found { point, length });
        } else {
            // Past a kink the slope is nearly linear, so two rising trials point at its zero.
            let (other, other_slope) = if attempt == 0 { (0.0, first) } else { high };
            guess = length - slope * (length - other) / (slope - other_slope);
            high = (length, slope);
        }
        let width = high.0 - low;
        length = if guess > low && guess < high.0 - 0.1 * width {
            guess.max(low + if attempt == 0 { 0.1 } else { 1e-4 } * width)
        } else {
            low + 0.5 * width
        };
        if width <= 1e-9 * low {
            break;
        }
    }
    best
}

/// The slopes along the chord at its two ends, and how far rounding the points can change them.
fn slopes(from: &Point, to: &Point, length: f64) -> (f64, f64, f64) {
    let (mut first, mut last, mut size) = (0.0, 0.0, 0.0);
    for i in (0..from.x.len()).filter(|&i| to.x[i] != from.x[i]) {
        first += (to.x[i] - from.x[i]) * from.gradient[i];
        last += (to.x[i] - from.x[i]) * to.gradient[i];
        size += from.gradient[i].abs() * (from.x[i].abs() + to.x[i].abs());
    }
    (first / length, last / length, 1e-14 * size / length)
}
