//! The numbers in the accelerator's two steps, and whether a plan has such steps at all.

use saddlesim_methods::{CloudTiming, Neighbors, Target, flush_tiny};
use saddlesim_model::{Constraint, TapeScratch};

use super::kernel::PrimalStep;
use crate::Plan;

/// The agents' step and the cloud's step, as a [`Folding`](saddlesim_methods::Folding) defines them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Steps {
    pub(super) primal: PrimalStep,
    pub(super) dual: DualStep,
}

impl Steps {
    /// Returns `None` if the accelerator cannot or may not take this plan. The method's own code
    /// must then run.
    pub(super) fn of(plan: &Plan) -> Option<Self> {
        let algorithm = &plan.algorithm;
        let (method, needs, settings) = (&algorithm.method, algorithm.needs, &algorithm.settings);
        let has_the_papers_messages =
            (needs.cloud, needs.neighbors) == (CloudTiming::Rounds, Neighbors::Coupled);
        (algorithm.may_accelerate && has_the_papers_messages).then_some(())?;
        let folding = method.folding()?;
        Some(Self {
            primal: PrimalStep {
                alpha: settings.get("alpha"),
                nu: settings.get("nu"),
                centre: folding.centre,
            },
            dual: DualStep {
                tau: settings.get("tau"),
                epsilon: match method.target() {
                    Target::Saddle => settings.get("epsilon"),
                    _ => 0.0,
                },
                radius: settings.dual_radius(),
                extrapolation: folding.extrapolation,
            },
        })
    }
}

/// μ⁺ = Π[μ + τ(g − εμ)], with the reply Π[μ⁺ + extrapolation·(μ⁺ − μ)].
#[derive(Clone, Copy, Debug)]
pub(super) struct DualStep {
    tau: f64,
    epsilon: f64,
    /// Π keeps the sum of the inequalities' multipliers at or below this.
    pub(super) radius: f64,
    pub(super) extrapolation: f64,
}

impl DualStep {
    /// μ ← μ + τ(g(x) − εμ), without the projection.
    #[inline]
    pub(super) fn ascend(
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
}
