//! The paper's four settings, and how its step sizes follow from the problem's constants.
//!
//! A program's own method gets these settings too, if it names the saddle point as its target.

use saddlesim_analysis::Constants;

/// How a step size is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StepRule {
    /// `α = 1/C_f` and `τ = τ_max/4`: half of what a linear problem tolerates under long delays.
    /// Some schedules break it.
    Auto,
    /// Nine tenths of the paper's limits.
    Paper,
    /// For τ only: just below [`PaperTheory::safe_tau_limit`](crate::PaperTheory::safe_tau_limit).
    Safe,
    /// This number.
    Fixed(f64),
}

/// The paper's settings as a scenario states them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SaddleSettings {
    /// The primal regularization.
    pub nu: f64,
    /// The dual regularization.
    pub epsilon: f64,
    /// The rule for the primal step size.
    pub alpha: StepRule,
    /// The rule for the dual step size.
    pub tau: StepRule,
}

/// The paper's settings as numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Steps {
    /// The primal regularization.
    pub nu: f64,
    /// The dual regularization.
    pub epsilon: f64,
    /// The primal step size.
    pub alpha: f64,
    /// The dual step size.
    pub tau: f64,
    /// The upper bound on the sum of the inequalities' multipliers.
    pub dual_radius: f64,
}

impl SaddleSettings {
    /// The paper's limit on α, which is 2/C_f.
    pub fn alpha_limit(&self, constants: &Constants) -> f64 {
        2.0 / constants.c_f
    }

    /// The paper's limit on τ, which is min{2ν/(M_g² + 2εν), 2ε/(1 + ε²)}. `None` if M_g was not
    /// sought.
    pub fn tau_limit(&self, constants: &Constants) -> Option<f64> {
        let m_g = constants.m_g?;
        let Self { nu, epsilon, .. } = *self;
        let from_coupling = 2.0 * nu / (m_g * m_g + 2.0 * epsilon * nu);
        Some(from_coupling.min(2.0 * epsilon / (1.0 + epsilon * epsilon)))
    }

    /// Applies the rules. The safe τ depends on α and on the network too, so it starts as the
    /// automatic one, and the caller replaces it. `None` if τ needs M_g, and that was not sought.
    pub fn steps(&self, constants: &Constants) -> Option<Steps> {
        Some(Steps {
            nu: self.nu,
            epsilon: self.epsilon,
            alpha: match self.alpha {
                StepRule::Auto | StepRule::Safe => 1.0 / constants.c_f,
                StepRule::Paper => 0.9 * self.alpha_limit(constants),
                StepRule::Fixed(alpha) => alpha,
            },
            tau: match self.tau {
                StepRule::Auto | StepRule::Safe => 0.25 * self.tau_limit(constants)?,
                StepRule::Paper => 0.9 * self.tau_limit(constants)?,
                StepRule::Fixed(tau) => tau,
            },
            dual_radius: constants.dual_radius,
        })
    }
}

impl Steps {
    /// The four settings by their keys in `[method]`.
    pub fn named(self) -> [(String, f64); 4] {
        let named = [
            ("nu", self.nu),
            ("epsilon", self.epsilon),
            ("alpha", self.alpha),
            ("tau", self.tau),
        ];
        named.map(|(name, value)| (name.into(), value))
    }
}
