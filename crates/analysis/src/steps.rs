//! The ways to set a step size.

use crate::Constants;

/// How a step size is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StepRule {
    /// `α = 1/C_f` and `τ = τ_max/4`: half of what a linear problem tolerates under long delays.
    /// Some schedules break it.
    Auto,
    /// Nine tenths of the paper's limits.
    Paper,
    /// For τ only: just below [`Constants::safe_tau_limit`].
    Safe,
    /// This number.
    Fixed(f64),
}

impl Constants {
    /// The paper's limit on α.
    pub fn alpha_limit(&self) -> f64 {
        2.0 / self.c_f
    }

    /// The paper's limit on τ.
    pub fn tau_limit(&self, nu: f64, epsilon: f64) -> f64 {
        let from_coupling = 2.0 * nu / (self.m_g * self.m_g + 2.0 * epsilon * nu);
        from_coupling.min(2.0 * epsilon / (1.0 + epsilon * epsilon))
    }

    /// `ν/M_g²`: with the lag of one cycle, a linear problem is stable only for τ below this.
    pub fn lagged_tau_limit(&self, nu: f64) -> f64 {
        nu / (self.m_g * self.m_g)
    }

    /// The τ below which the method converges from any start, if no cycle is shorter than
    /// `shortest` ticks. `sigma` is ν plus a lower bound on the cost's curvature. `None` unless α is
    /// below the paper's limit. docs/reference/stability.md has the proof.
    pub fn safe_tau_limit(
        &self,
        sigma: f64,
        epsilon: f64,
        alpha: f64,
        shortest: u64,
    ) -> Option<f64> {
        // Each tick takes at least this share off the agents' distance from their minimizer.
        let share = (alpha * sigma).min(2.0 - alpha * self.c_f).min(1.0);
        let in_a_cycle = -libm::expm1(shortest as f64 * libm::log1p(-share));
        let coupling = self.m_g * self.m_g / sigma;
        (share > 0.0).then(|| 1.0 / (coupling * (0.5 + 1.0 / in_a_cycle) + epsilon / 2.0))
    }

    /// The primal step size under a rule.
    pub fn alpha(&self, rule: StepRule) -> f64 {
        match rule {
            StepRule::Auto | StepRule::Safe => 1.0 / self.c_f,
            StepRule::Paper => 0.9 * self.alpha_limit(),
            StepRule::Fixed(alpha) => alpha,
        }
    }

    /// The dual step size under a rule. The safe one depends on more than these, and is 0 here.
    pub fn tau(&self, rule: StepRule, nu: f64, epsilon: f64) -> f64 {
        match rule {
            StepRule::Auto => 0.25 * self.tau_limit(nu, epsilon),
            StepRule::Paper => 0.9 * self.tau_limit(nu, epsilon),
            StepRule::Safe => 0.0,
            StepRule::Fixed(tau) => tau,
        }
    }
}
