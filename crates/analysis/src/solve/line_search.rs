//! Decides how much of a Newton step to take.

use super::merit::{Merit, Point};

const MAX_TRIALS: usize = 50;
/// A trial is near enough to the minimum once its slope is this share of the first.
const FLAT: f64 = 0.5;

/// So many whole steps may go uphill before they are taken back.
const MAX_LEAPS: usize = 6;

/// Takes steps, by a line search or by leaps.
///
/// In a large problem some constraint always cuts the search short for all the others. A leap
/// takes the whole step anyway, and lets the next steps mend the few places that it overshot.
pub(super) struct Stepper {
    may_leap: bool,
    leaps_left: usize,
    /// The last point before the value rose, and its step.
    anchor: Option<(Point, Vec<f64>)>,
}

impl Stepper {
    pub fn new(may_leap: bool) -> Self {
        Self {
            may_leap,
            leaps_left: if may_leap { MAX_LEAPS } else { 0 },
            anchor: None,
        }
    }

    /// Whether the point is worse than an earlier one, on trust.
    pub fn is_leaping(&self) -> bool {
        self.anchor.is_some()
    }

    /// Moves `point` and returns the share of the step taken, 0 if no lower point was found.
    pub fn advance(
        &mut self,
        merit: &Merit,
        point: &mut Point,
        mut step: Vec<f64>,
        evaluations: &mut usize,
    ) -> f64 {
        if self.leaps_left > 0 {
            let landed = merit.at(moved(merit, point, &step, 1.0));
            *evaluations += 1;
            let base = self.anchor.as_ref().map_or(&*point, |anchor| &anchor.0);
            if landed.is_finite() {
                let fell = landed.value <= base.value + base.noise;
                let left = std::mem::replace(point, landed);
                if fell {
                    *self = Self::new(true);
                } else {
                    self.leaps_left -= 1;
                    self.anchor.get_or_insert((left, step));
                }
                return 1.0;
            }
        }
        if let Some(anchor) = self.anchor.take() {
            (*point, step) = anchor;
        }
        let Some(found) = search(merit, point, &step, evaluations) else {
            return 0.0;
        };
        if found.length == 1.0 {
            *self = Self::new(self.may_leap);
        }
        *point = found.point;
        found.length
    }
}

fn moved(merit: &Merit, from: &Point, step: &[f64], length: f64) -> Vec<f64> {
    let mut x: Vec<f64> = from
        .x
        .iter()
        .zip(step)
        .map(|(x, s)| x + length * s)
        .collect();
    merit.problem.project(&mut x);
    x
}

/// Where a search ended, and the share of the step that led there.
struct Found {
    point: Point,
    length: f64,
}

/// Looks for a lower point on `P(x + t·step)`, 0 < t ≤ 1, and counts its trials in `evaluations`.
///
/// Slopes steer the search, since near a solution values differ by less than their rounding. Going
/// close to the minimum matters too: it carries the point past the kink that stopped the step, so
/// that the next step knows of it.
fn search(merit: &Merit, from: &Point, step: &[f64], evaluations: &mut usize) -> Option<Found> {
    let mut best: Option<Found> = None;
    // The longest length found to fall, and the shortest found to rise with its slope.
    let (mut low, mut high) = (0.0, (1.0, f64::NAN));
    let mut length = 1.0;
    for attempt in 0..MAX_TRIALS {
        let x = moved(merit, from, step, length);
        if x == best.as_ref().map_or(from, |best| &best.point).x {
            break;
        }
        let trial = merit.at(x);
        *evaluations += 1;
        let (first, slope, rounding) = slopes(from, &trial, step, length);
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
            best = Some(Found {
                point: trial,
                length,
            });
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
fn slopes(from: &Point, to: &Point, step: &[f64], length: f64) -> (f64, f64, f64) {
    let (mut first, mut last, mut size) = (0.0, 0.0, 0.0);
    // Projecting onto a simplex lifts its held entries by rounding, against their steep slopes.
    let dust = 4.0 * f64::EPSILON * super::measures::largest(from.x.iter().copied());
    let has_moved =
        |&i: &usize| (to.x[i] - from.x[i]).abs() > if step[i] == 0.0 { dust } else { 0.0 };
    for i in (0..from.x.len()).filter(has_moved) {
        first += (to.x[i] - from.x[i]) * from.gradient[i];
        last += (to.x[i] - from.x[i]) * to.gradient[i];
        size += from.gradient[i].abs() * (from.x[i].abs() + to.x[i].abs());
    }
    (first / length, last / length, 1e-14 * size / length)
}
