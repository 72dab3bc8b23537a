//! Stability in mean square under independent cycles, without forming E[Φ ⊗ Φ].
//!
//! Φ(d) is its mean plus a random diagonal times the agents' offset from their minimizer. So
//! `ρ(E[Φ ⊗ Φ]) < 1` exactly if the mean map is stable, and the variance that the random part puts
//! into the states comes back through the mean map smaller than it was.

use super::Dense;
use crate::stability::matrix::{Matrix, length, product, sandwich};
use crate::stability::threshold;

/// The most rounds of the power method on the variance.
const MOST_ROUNDS: usize = 60;
/// The most doublings of the number of cycles that a variance is summed over.
const MOST_DOUBLINGS: usize = 56;

/// The test for one distribution of cycle lengths.
pub(crate) struct MeanSquare<'a> {
    system: &'a Dense,
    /// The mean and the covariance of the diagonal of `I − Pᵈ`.
    mean: Vec<f64>,
    covariance: Matrix,
    /// `[I, H⁻¹Aᵀ]`, which gives the agents' offset from their minimizer.
    offset: Matrix,
    /// The variance put into the states. The next test starts from it.
    variance: Matrix,
    /// The second moment of the error that this variance causes.
    pub moment: Matrix,
}

impl Dense {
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
            offset: self.loss(0.0, &vec![1.0; n]).rows(0, n).into(),
            variance: Matrix::from_diagonal(&covariance.diagonal()),
            moment: Matrix::zeros(self.size(), self.size()),
            mean,
            covariance,
        }
    }
}

impl MeanSquare<'_> {
    /// The least τ that is unstable, if it is below `known`.
    pub fn limit(&mut self, shortest: u64, known: f64) -> Option<f64> {
        let start = || self.system.cautious_limit(shortest);
        // The mean map's own limit is cheap to find, and lies above the one sought.
        let high = match known.is_finite() {
            true => known,
            false => threshold::from_below(start(), |tau| self.mean_map(tau).grows())[1],
        };
        let grows = !known.is_finite() || self.grows(high * (1.0 - threshold::PRECISION));
        grows.then(|| threshold::from_above(high, |tau| self.grows(tau))[1])
    }

    pub fn mean_map(&self, tau: f64) -> crate::stability::matrix::Map {
        crate::stability::matrix::Map::new(self.system.cycle(tau, &self.mean))
    }

    pub fn grows(&mut self, tau: f64) -> bool {
        if self.mean_map(tau).grows() {
            return true;
        }
        let mut powers = vec![self.system.cycle(tau, &self.mean)];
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
                self.moment += sandwich(power, &self.moment);
            }
            self.variance = sandwich(&self.offset, &self.moment).component_mul(&self.covariance);
            let (next, last_change) = (self.variance.trace(), change);
            (gain, change) = (next, (next - gain).abs());
            if change.max(0.2 * last_change) < 0.01 * (gain - 1.0).abs() + 1e-6 {
                break;
            }
        }
        gain >= 1.0
    }
}
