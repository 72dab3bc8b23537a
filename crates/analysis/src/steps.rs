//! The three ways to set a step size.

use crate::Constants;

/// How a step size is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StepRule {
    /// `α = 1/C_f` and `τ = τ_max/4`: half of what the lagged dual iteration tolerates.
    Auto,
    /// Nine tenths of the paper's limits.
    Paper,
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

    /// The primal step size under a rule.
    pub fn alpha(&self, rule: StepRule) -> f64 {
        match rule {
            StepRule::Auto => 1.0 / self.c_f,
            StepRule::Paper => 0.9 * self.alpha_limit(),
            StepRule::Fixed(alpha) => alpha,
        }
    }

    /// The dual step size under a rule.
    pub fn tau(&self, rule: StepRule, nu: f64, epsilon: f64) -> f64 {
        match rule {
            StepRule::Auto => 0.25 * self.tau_limit(nu, epsilon),
            StepRule::Paper => 0.9 * self.tau_limit(nu, epsilon),
            StepRule::Fixed(tau) => tau,
        }
    }
}
