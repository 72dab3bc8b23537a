//! The proximal step on a ball that also has rows or kinks.
//!
//! Let c be the center and v the given point. For a fixed multiplier λ of the ball constraint, the
//! result is the step without the ball, taken from `c + s·(v − c)` with `s` times the step size,
//! where `s = 1/(1 + λ)`. Its distance from c increases with s, so secant and bisection steps on s
//! in [0, 1] find the point on the sphere.

use super::error::{FEASIBILITY_TOLERANCE, ProxError};

const MAX_TRIALS: usize = 2_500;

/// Replaces `x` by its proximal point. `inner(x, step)` computes the proximal step without the
/// ball.
pub(super) fn step_within(
    (center, radius): (&[f64], f64),
    (x, step): (&mut [f64], f64),
    offset: &mut Vec<f64>,
    mut inner: impl FnMut(&mut [f64], f64) -> Result<(), ProxError>,
) -> Result<(), ProxError> {
    offset.clear();
    offset.extend(x.iter().zip(center).map(|(x, c)| x - c));
    let mut excess_at = |fraction: f64| {
        for (x, (c, offset)) in x.iter_mut().zip(center.iter().zip(&*offset)) {
            *x = c + fraction * offset;
        }
        inner(x, fraction * step)?;
        let squares = x.iter().zip(center).map(|(x, c)| (x - c) * (x - c));
        let excess = squares.sum::<f64>().sqrt() - radius;
        excess
            .is_finite()
            .then_some(excess)
            .ok_or(ProxError::NotFinite)
    };
    let size = center.iter().fold(radius, |size, c| size.max(c.abs()));
    let tolerance = (8 + center.len()) as f64 * f64::EPSILON * size;
    let mut high = (1.0, excess_at(1.0)?);
    if high.1 <= tolerance {
        return Ok(());
    }
    let mut low = (0.0, excess_at(0.0)?);
    if low.1 >= -tolerance {
        return (low.1 <= FEASIBILITY_TOLERANCE * size)
            .then_some(())
            .ok_or(ProxError::Empty);
    }
    for trial in 0..MAX_TRIALS {
        let secant = low.0 + (high.0 - low.0) * (low.1 / (low.1 - high.1));
        let is_useful = trial % 2 == 0 && low.0 < secant && secant < high.0;
        let fraction = if is_useful {
            secant
        } else {
            0.5 * (low.0 + high.0)
        };
        if fraction <= low.0 || fraction >= high.0 {
            return excess_at(low.0).map(drop);
        }
        let excess = excess_at(fraction)?;
        if excess.abs() <= tolerance {
            return Ok(());
        }
        *(if excess < 0.0 { &mut low } else { &mut high }) = (fraction, excess);
    }
    Err(ProxError::Unsettled)
}
