//! Quadratic Lyapunov functions that hold for every delay in a range.
//!
//! A formula gives one for small τ. [`search`] looks for one beyond that. Neither is believed until
//! [`check`] has passed it.

mod check;
mod search;

use super::cycles::Delays;
use super::dense::Dense;
use super::matrix::{
    Matrix, cholesky, diagonal, identity, inverse_of_lower, product, sandwich, symmetric,
};
use super::threshold;

/// The search takes about size⁶ multiplications, so larger systems get only the formula.
pub const LARGEST_SEARCHED: usize = 40;
/// The formula is used up to this share of its limit, which leaves the check a margin.
const FORMULA_SHARE: f64 = 0.999;
/// The share to which the largest τ with a certificate is found.
const PRECISION: f64 = 1e-3;
/// The most delays that the search is given. The check finds those that it needs.
const MOST_DELAYS: usize = 12;

/// Finds certificates for one system and range.
pub(crate) struct Prover<'a> {
    pub system: &'a Dense,
    delays: Delays,
    /// The formula holds up to this τ.
    pub formula_limit: f64,
    /// The delays that the search has had to heed so far.
    heeded: Vec<u64>,
}

impl<'a> Prover<'a> {
    pub fn new(system: &'a Dense, delays: Delays) -> Self {
        let mut heeded = vec![delays.min, delays.max.unwrap_or(u64::MAX)];
        heeded.dedup();
        Self {
            formula_limit: FORMULA_SHARE * system.cautious_limit(delays.min),
            system,
            delays,
            heeded,
        }
    }

    /// Twice the gap of the dual function, plus the agents' squared offset from their minimizer in
    /// the norm of H.
    fn formula(&self) -> Matrix {
        let system = self.system;
        let (n, m) = system.response.shape();
        let offset = system.loss(0.0, &vec![1.0; n]).rows(0, n).transpose();
        let mut q = sandwich(&offset, &diagonal(&system.curvatures));
        let mut dual = q.view_mut((n, n), (m, m));
        dual += product(&system.jacobian, &system.response) + identity(m) * system.epsilon;
        symmetric(&q)
    }

    /// A checked Q for this τ, if one is found before the multiplications in `work` run out.
    pub fn certify(&mut self, tau: f64, work: &mut f64) -> Option<Matrix> {
        let (system, formula) = (self.system, self.formula());
        if tau <= self.formula_limit {
            return check::check(system, tau, self.delays, &formula)
                .ok()
                .map(|()| formula);
        }
        if system.size() > LARGEST_SEARCHED {
            return None;
        }
        // The search works where the formula is the identity, whatever the units.
        let lower = cholesky(formula)?;
        let (to, from) = (lower.transpose(), inverse_of_lower(&lower).transpose());
        let loss = |tau, d| product(&product(&to, &system.loss(tau, &system.progress(d))), &from);
        loop {
            let condition =
                |&d: &u64| search::Condition::new(loss(tau, d), &loss(self.formula_limit / 2.0, d));
            let conditions: Vec<_> = self.heeded.iter().map(condition).collect::<Option<_>>()?;
            let q = symmetric(&sandwich(&lower, &search::search(&conditions, work)?));
            match check::check(system, tau, self.delays, &q) {
                Ok(()) => return Some(q),
                Err(Some(d)) if !self.heeded.contains(&d) && self.heeded.len() < MOST_DELAYS => {
                    self.heeded.push(d);
                }
                Err(_) => return None,
            }
        }
    }

    /// The largest τ found up to `high` that has a certificate, and the certificate.
    pub fn best(&mut self, high: f64, work: &mut f64) -> Option<(f64, Matrix)> {
        if let Some(q) = self.certify(high, work) {
            return Some((high, q));
        }
        let (low, mut found) = (self.formula_limit.min(high), None);
        threshold::bisect([low, high], PRECISION, |tau| {
            let q = self.certify(tau, work);
            q.map(|q| found = Some((tau, q))).is_none()
        });
        // In a stiff system, the check may need a wider margin than the formula's limit leaves.
        let mut smaller = [low, 0.9 * low, 0.5 * low].into_iter();
        found.or_else(|| smaller.find_map(|tau| Some((tau, self.certify(tau, work)?))))
    }
}
