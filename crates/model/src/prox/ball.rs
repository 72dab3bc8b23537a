//! The step on a ball that also has rows or kinks.
//!
//! A multiplier λ on the ball turns it into the step without the ball, from `c + s·(v − c)` and
//! with `s` times the step size, where `s = 1/(1 + λ)`. The distance from c grows with s.

use super::error::{FORGIVEN, ProxError};

const MAX_TRIALS: usize = 2_500;

/// Moves `x` to its step. `inner(x, step)` takes the step without the ball.
pub(super) fn step_within(
    (center, radius): (&[f64], f64),
    (x, step): (&mut [f64], f64),
    offset: &mut Vec<f64>,
    mut inner: impl FnMut(&mut [f64], f64) -> Result<(), ProxError>,
) -> Result<(), ProxError> {
    offset.clear();
    offset.extend(x.iter().zip(center).map(|(x, c)| x - c));
    let mut excess_at = |share: f64| {
        for (x, (c, offset)) in x.iter_mut().zip(center.iter().zip(&*offset)) {
            *x = c + share * offset;
        }
        inner(x, share * step)?;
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
        return (low.1 <= FORGIVEN * size)
            .then_some(())
            .ok_or(ProxError::Empty);
    }
    for trial in 0..MAX_TRIALS {
        let secant = low.0 + (high.0 - low.0) * (low.1 / (low.1 - high.1));
        let is_useful = trial % 2 == 0 && low.0 < secant && secant < high.0;
        let share = if is_useful {
            secant
        } else {
            0.5 * (low.0 + high.0)
        };
        if share <= low.0 || share >= high.0 {
            return excess_at(low.0).map(drop);
        }
        let excess = excess_at(share)?;
        if excess.abs() <= tolerance {
            return Ok(());
        }
        *(if excess < 0.0 { &mut low } else { &mut high }) = (share, excess);
    }
    Err(ProxError::Unsettled)
}
