//! The dual step that is proven safe under every schedule. docs/reference/stability.md has the proof.

use saddlesim_analysis::{Convexity, StepRule, least_curvature};

use crate::error::Result;
use crate::{Error, Simulation};

/// `tau = "safe"` takes this share of the limit, which is itself excluded.
const SAFE_SHARE: f64 = 0.99;

impl Simulation {
    /// Why the cycles of this simulation are not those that the theory of stability describes.
    #[doc(hidden)]
    pub fn beyond_stability_theory(&self) -> Option<String> {
        let method = &self.scenario.method;
        match self.plan.network.beyond_theory().first() {
            _ if !method.is_paper() => Some(format!(
                "the algorithm is {}, not the paper's",
                method.method.name()
            )),
            feature => feature.map(|feature| format!("the network has {feature}")),
        }
    }

    /// The τ below which the method converges from any start, whatever the schedule of cycles that
    /// last `shortest` ticks or more; by default, the network's least. Without one, the reason.
    #[doc(hidden)]
    pub fn safe_tau_limit(&self, shortest: Option<u64>) -> std::result::Result<f64, String> {
        let Self {
            plan,
            analysis,
            steps,
            ..
        } = self;
        if let Some(reason) = self.beyond_stability_theory() {
            return Err(reason);
        } else if analysis.convexity != Convexity::Proven {
            return Err(format!("convexity is {}", analysis.convexity.in_words()));
        }
        let agents = plan.problem.agents().len();
        let shortest = shortest.unwrap_or_else(|| plan.network.cycle_range(agents).0);
        let curvature = analysis
            .least_curvature
            .get_or_init(|| least_curvature(&plan.problem, steps.nu));
        let (sigma, epsilon) = (steps.nu + curvature, steps.dual_step.epsilon);
        let limit = analysis
            .constants
            .safe_tau_limit(sigma, epsilon, steps.alpha, shortest);
        limit.ok_or_else(|| "alpha is not below 2/C_f".into())
    }

    /// Takes the safe step, if the scenario asks for it and there is one.
    pub(crate) fn with_safe_step(mut self) -> Self {
        if self.scenario.tau == StepRule::Safe
            && let Ok(limit) = self.safe_tau_limit(None)
        {
            self.set_step_sizes(self.steps.alpha, SAFE_SHARE * limit);
        }
        self
    }

    /// Refuses a scenario that asks for a safe step where none is known.
    #[doc(hidden)]
    pub fn with_steps_checked(self) -> Result<Self> {
        match (self.scenario.tau == StepRule::Safe).then(|| self.safe_tau_limit(None)) {
            Some(Err(reason)) => Err(Error::input(format!(
                "method.tau is \"safe\", but no step is proven safe, because {reason}; change that, or give tau as a number"
            ))),
            _ => Ok(self),
        }
    }
}
