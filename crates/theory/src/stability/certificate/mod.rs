//! Finds quadratic Lyapunov functions eᵀQe that decrease in every cycle of a range of lengths.
//!
//! For small τ there is a Q in closed form. For larger τ, [`search`] solves a semidefinite program.
//! In both cases Q is accepted only if it passes [`check`].

mod check;
mod search;

use super::cycles::Delays;
use super::dense::DenseSystem;
use super::matrix::{
    Matrix, cholesky, congruence, diagonal, identity, inverse_of_lower, product, symmetric,
};
use super::threshold;

/// The search takes about size⁶ multiplications, so a larger system gets only the closed-form Q.
pub const LARGEST_SEARCHED: usize = 40;
/// The closed-form Q is used up to this share of its limit on τ, which leaves a margin for the
/// check.
const CLOSED_FORM_SHARE: f64 = 0.999;
/// The relative precision of the largest τ that has a certificate.
const PRECISION: f64 = 1e-3;
/// The most cycle lengths that the semidefinite program constrains.
const MOST_DELAYS: usize = 12;

/// Finds certificates for one system and one range of cycle lengths.
pub(crate) struct Prover<'a> {
    pub system: &'a DenseSystem,
    delays: Delays,
    /// The closed-form Q is valid up to this τ.
    pub closed_form_limit: f64,
    /// The cycle lengths that the semidefinite program constrains: the ends of the range, and each
    /// length at which a Q has failed the check.
    constrained_delays: Vec<u64>,
}

impl<'a> Prover<'a> {
    pub fn new(system: &'a DenseSystem, delays: Delays) -> Self {
        let mut constrained_delays = vec![delays.min, delays.max.unwrap_or(u64::MAX)];
        constrained_delays.dedup();
        Self {
            closed_form_limit: CLOSED_FORM_SHARE * system.safe_limit(delays.min),
            system,
            delays,
            constrained_delays,
        }
    }

    /// The closed-form Q. Its eᵀQe is twice the suboptimality of the dual function, plus the
    /// squared H-norm of the agents' offset from their minimizer.
    fn closed_form(&self) -> Matrix {
        let system = self.system;
        let (n, m) = system.response.shape();
        let offset = system
            .identity_minus_phi(0.0, &vec![1.0; n])
            .rows(0, n)
            .transpose();
        let mut q = congruence(&offset, &diagonal(&system.curvatures));
        let mut dual = q.view_mut((n, n), (m, m));
        dual += product(&system.jacobian, &system.response) + identity(m) * system.epsilon;
        symmetric(&q)
    }

    /// Returns a Q that has passed the check for this τ, if one is found before the budget of
    /// multiplications in `work` runs out.
    pub fn certify(&mut self, tau: f64, work: &mut f64) -> Option<Matrix> {
        let (system, closed_form) = (self.system, self.closed_form());
        if tau <= self.closed_form_limit {
            return check::check(system, tau, self.delays, &closed_form)
                .ok()
                .map(|()| closed_form);
        }
        if system.size() > LARGEST_SEARCHED {
            return None;
        }
        // The search uses the coordinates in which the closed-form Q is the identity, so that it
        // does not depend on the units of the problem.
        let lower = cholesky(closed_form)?;
        let (to, from) = (lower.transpose(), inverse_of_lower(&lower).transpose());
        let loss = |tau, d| {
            product(
                &product(&to, &system.identity_minus_phi(tau, &system.progress(d))),
                &from,
            )
        };
        loop {
            let condition = |&d: &u64| {
                search::Condition::new(loss(tau, d), &loss(self.closed_form_limit / 2.0, d))
            };
            let conditions: Vec<_> = self
                .constrained_delays
                .iter()
                .map(condition)
                .collect::<Option<_>>()?;
            let q = symmetric(&congruence(&lower, &search::search(&conditions, work)?));
            match check::check(system, tau, self.delays, &q) {
                Ok(()) => return Some(q),
                Err(Some(d))
                    if !self.constrained_delays.contains(&d)
                        && self.constrained_delays.len() < MOST_DELAYS =>
                {
                    self.constrained_delays.push(d);
                }
                Err(_) => return None,
            }
        }
    }

    /// The largest τ up to `high` for which a Q is found, and that Q.
    pub fn best(&mut self, high: f64, work: &mut f64) -> Option<(f64, Matrix)> {
        if let Some(q) = self.certify(high, work) {
            return Some((high, q));
        }
        let (low, mut found) = (self.closed_form_limit.min(high), None);
        threshold::bisect([low, high], PRECISION, |tau| {
            let q = self.certify(tau, work);
            q.map(|q| found = Some((tau, q))).is_none()
        });
        // An ill-conditioned system may pass the check only well below the limit of the closed
        // form.
        let mut smaller = [low, 0.9 * low, 0.5 * low].into_iter();
        found.or_else(|| smaller.find_map(|tau| Some((tau, self.certify(tau, work)?))))
    }
}
