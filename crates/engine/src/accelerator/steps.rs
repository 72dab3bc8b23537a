//! The numbers in the paper's two steps.

use saddlesim_methods::{Folding, Settings, flush_tiny, project_multipliers};
use saddlesim_model::{Constraint, TapeScratch};

use super::kernel::PrimalStep;

/// The regularization and the step sizes of the paper's method, or of one of its family.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PaperSteps {
    /// The primal regularization.
    pub nu: f64,
    /// The primal step size.
    pub alpha: f64,
    /// The cloud's update.
    pub dual_step: DualStep,
    /// Which of the family it is.
    pub folding: Folding,
}

impl PaperSteps {
    pub(crate) fn primal(self) -> PrimalStep {
        PrimalStep {
            alpha: self.alpha,
            nu: self.nu,
            centre: self.folding.centre,
        }
    }

    /// By their keys in `[method]`.
    pub fn named(self) -> [(String, f64); 4] {
        let DualStep { tau, epsilon, .. } = self.dual_step;
        let named = [
            ("nu", self.nu),
            ("epsilon", epsilon),
            ("alpha", self.alpha),
            ("tau", tau),
        ];
        named.map(|(name, value)| (name.into(), value))
    }

    /// As the settings of the plain method.
    pub fn settings(self, dual_start: Vec<f64>) -> Settings {
        Settings::new(self.named().into(), dual_start, self.dual_step.radius)
    }
}

/// `μ ← Π_D[μ + τ(g − εμ)]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DualStep {
    /// The dual step size.
    pub tau: f64,
    /// The dual regularization.
    pub epsilon: f64,
    /// The most that the inequalities' multipliers may add up to.
    pub radius: f64,
}

impl DualStep {
    /// The step at the flat state `x`, before projection.
    #[inline]
    pub fn ascend(
        &self,
        constraints: &[Constraint],
        x: &[f64],
        mu: &mut [f64],
        scratch: &mut TapeScratch,
    ) {
        for (constraint, mu) in constraints.iter().zip(mu) {
            let g = constraint.function.value(x, scratch);
            *mu = flush_tiny(*mu + self.tau * (g - self.epsilon * *mu));
        }
    }

    /// Projects the inequalities' multipliers onto the dual set. Those of equalities stay free.
    #[inline]
    pub fn project(&self, constraints: &[Constraint], mu: &mut [f64], spare: &mut Vec<f64>) {
        project_multipliers(constraints, mu, self.radius, spare);
    }
}
