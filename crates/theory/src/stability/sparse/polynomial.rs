//! Approximates a function of H by a Chebyshev series. Applying Pᵈ to a vector then takes about √d
//! products with H instead of d.

use std::f64::consts::PI;

use super::SparseSystem;
use crate::stability::matrix::add_scaled;

/// Coefficients below this share of the function's least value are dropped.
const TOLERANCE: f64 = 1e-7;
const MOST_NODES: usize = 4096;

/// A Chebyshev series on the interval `middle ± radius`.
pub(super) struct Polynomial {
    middle: f64,
    radius: f64,
    coefficients: Vec<f64>,
}

impl Polynomial {
    /// Approximates a positive function on `[low, high]`. The number of nodes doubles until the
    /// series has converged.
    pub fn new([low, high]: [f64; 2], function: impl Fn(f64) -> f64) -> Self {
        let (middle, radius) = ((high + low) / 2.0, (high - low) / 2.0);
        let mut nodes = 16;
        loop {
            let angle = |k: usize| PI * k as f64 / (2 * nodes) as f64;
            let cosines = Vec::from_iter((0..4 * nodes).map(|k| libm::cos(angle(k))));
            let values =
                Vec::from_iter((0..nodes).map(|k| function(middle + radius * cosines[2 * k + 1])));
            let coefficient = |j: usize| {
                let terms =
                    (0..nodes).map(|k| values[k] * cosines[(j * (2 * k + 1)) & (4 * nodes - 1)]);
                terms.sum::<f64>() * if j == 0 { 1.0 } else { 2.0 } / nodes as f64
            };
            let mut coefficients = Vec::from_iter((0..nodes).map(coefficient));
            let floor = TOLERANCE * values.iter().copied().fold(f64::INFINITY, f64::min);
            let last = coefficients.iter().rposition(|c| c.abs() > floor);
            coefficients.truncate(last.unwrap_or(0) + 1);
            // The function can be steep between the last node and an end, so the ends are checked
            // too.
            let at = |sign: f64| coefficients.iter().rev().fold(0.0, |sum, c| c + sign * sum);
            let fits = |h: f64, sign| (at(sign) / function(h) - 1.0).abs() < 1e-4;
            if (4 * coefficients.len() <= 3 * nodes && fits(low, -1.0) && fits(high, 1.0))
                || nodes == MOST_NODES
            {
                return Self {
                    middle,
                    radius,
                    coefficients,
                };
            }
            nodes *= 2;
        }
    }

    pub fn degree(&self) -> usize {
        self.coefficients.len() - 1
    }

    /// The function of H, times `x`, by Clenshaw's recurrence.
    pub fn times(&self, system: &SparseSystem, x: &[f64]) -> Vec<f64> {
        let (mut sum, mut earlier) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        for (j, &coefficient) in self.coefficients.iter().enumerate().rev() {
            let mut next = system.hessian_times(&sum);
            let factor = if j == 0 { 1.0 } else { 2.0 } / self.radius;
            for ((next, sum), earlier) in next.iter_mut().zip(&sum).zip(&earlier) {
                *next = factor * (*next - self.middle * sum) - earlier;
            }
            add_scaled(&mut next, coefficient, x);
            earlier = std::mem::replace(&mut sum, system.onto_face(next));
        }
        sum
    }
}
