//! Tests stability in mean square, `ρ(E[Φ ⊗ Φ]) < 1`, for independent cycle lengths, without
//! forming that Kronecker product.
//!
//! Only the diagonal `I − Pᵈ` in Φ(d) is random, and it multiplies the agents' offset from their
//! minimizer, `[I, H⁻¹Aᵀ]` times the error. So the randomness acts as noise on the states, with a
//! variance proportional to the second moment of that offset. The system is stable exactly if E[Φ]
//! is stable and this loop, from the noise's variance through E[Φ] back to the noise's variance,
//! has a gain below 1.

use super::DenseSystem;
use crate::stability::matrix::{Matrix, congruence, length, product};
use crate::stability::threshold;

/// The most iterations of the power method that finds the gain of the loop.
const MOST_ROUNDS: usize = 60;
/// The second moment is summed over at most 2⁵⁶ cycles, by repeated doubling.
const MOST_DOUBLINGS: usize = 56;

/// The test for one distribution of cycle lengths.
pub(crate) struct MeanSquare<'a> {
    system: &'a DenseSystem,
    /// The mean and the covariance of the diagonal of `I − Pᵈ`.
    mean: Vec<f64>,
    covariance: Matrix,
    /// `[I, H⁻¹Aᵀ]`, which gives the agents' offset from their minimizer.
    offset: Matrix,
    /// The covariance of the noise on the states. It is the iterate of the power method, and is
    /// kept as the start for the next τ.
    variance: Matrix,
    /// The stationary second moment of the error under that noise.
    pub moment: Matrix,
}

impl DenseSystem {
    /// Prepares the test. `shares` holds each cycle length with its probability.
    pub fn mean_square(&self, shares: &[(u64, f64)]) -> MeanSquare<'_> {
        let n = self.states();
        let each = Vec::from_iter(shares.iter().map(|share| self.progress(share.0)));
        let mean_of = |i: usize| shares.iter().zip(&each).map(|(s, p)| s.1 * p[i]).sum();
        let mean: Vec<f64> = (0..n).map(mean_of).collect();
        let deviation = |i, k: usize| shares[k].1.sqrt() * (each[k][i] - mean[i]);
        let deviations = Matrix::from_fn(n, shares.len(), deviation);
        let covariance = product(&deviations, &deviations.transpose());
        MeanSquare {
            system: self,
            offset: self
                .identity_minus_phi(0.0, &vec![1.0; n])
                .rows(0, n)
                .into(),
            variance: Matrix::from_diagonal(&covariance.diagonal()),
            moment: Matrix::zeros(self.size(), self.size()),
            mean,
            covariance,
        }
    }
}

impl MeanSquare<'_> {
    /// The least τ that is unstable in mean square, if it is below `known`. `shortest` is the
    /// shortest cycle.
    pub fn limit(&mut self, shortest: u64, known: f64) -> Option<f64> {
        let start = || self.system.safe_limit(shortest);
        // The τ at which E[Φ] becomes unstable is cheap to find, and is an upper bound.
        let high = match known.is_finite() {
            true => known,
            false => threshold::from_below(start(), |tau| self.mean_map(tau).grows())[1],
        };
        let grows = !known.is_finite() || self.grows(high * (1.0 - threshold::PRECISION));
        grows.then(|| threshold::from_above(high, |tau| self.grows(tau))[1])
    }

    /// E[Φ].
    pub fn mean_map(&self, tau: f64) -> crate::stability::matrix::ScaledMatrix {
        crate::stability::matrix::ScaledMatrix::new(self.system.phi(tau, &self.mean))
    }

    /// Whether the system is unstable in mean square at this τ.
    pub fn grows(&mut self, tau: f64) -> bool {
        if self.mean_map(tau).grows() {
            return true;
        }
        let mut powers = vec![self.system.phi(tau, &self.mean)];
        while let Some(last) = powers.last().filter(|last| length(last.as_slice()) > 1e-4) {
            if powers.len() == MOST_DOUBLINGS {
                return true;
            }
            powers.push(product(last, last));
        }
        let n = self.system.states();
        let (mut gain, mut change) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..MOST_ROUNDS {
            let before = self.variance.trace();
            if before <= 0.0 {
                return false;
            }
            self.moment.fill(0.0);
            let mut corner = self.moment.view_mut((0, 0), (n, n));
            corner.copy_from(&(&self.variance / before));
            for power in &powers {
                self.moment += congruence(power, &self.moment);
            }
            self.variance = congruence(&self.offset, &self.moment).component_mul(&self.covariance);
            let (next, last_change) = (self.variance.trace(), change);
            (gain, change) = (next, (next - gain).abs());
            if change.max(0.2 * last_change) < 0.01 * (gain - 1.0).abs() + 1e-6 {
                break;
            }
        }
        gain >= 1.0
    }
}
