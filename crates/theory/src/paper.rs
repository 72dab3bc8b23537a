//! The paper's theory for one problem and network: the limits on the step sizes, and the premises
//! that do not hold.

use std::sync::Arc;

use saddlesim_analysis::{
    Analysis, Convexity, GradientStep, Saddle, distance, least_curvature, measurable_step,
};
use saddlesim_formats::numerals::number;
use saddlesim_model::{Problem, Relation};

use crate::stability::{Linearization, Setting};
use crate::steps::{SaddleSettings, StepRule, Steps};

/// `tau = "safe"` is this fraction of the safe limit, since the proof excludes the limit itself.
pub const SAFE_FRACTION: f64 = 0.99;
/// A step size is judged over at least this many ticks, so that a short trial draws no warning.
const FEWEST_JUDGED_TICKS: u64 = 250_000;

/// What the paper's theory needs to know of a simulation. All of it is in the method's units.
#[derive(Clone, Debug)]
pub struct PaperTheory {
    /// The problem.
    pub problem: Arc<Problem>,
    /// Its constants, and its saddle point if that was sought.
    pub analysis: Arc<Analysis>,
    /// The settings as the scenario states them.
    pub settings: SaddleSettings,
    /// The numbers with which the method runs.
    pub steps: Steps,
    /// The features of the network that the theory does not cover, each as a noun phrase.
    pub uncovered_features: Vec<&'static str>,
}

impl PaperTheory {
    /// (x̂, μ̂), if it was sought.
    pub fn saddle(&self) -> Option<&Saddle> {
        let references = self.analysis.references.as_ref()?;
        Some(&references.regularized.as_ref()?.saddle)
    }

    /// The paper's limit on α.
    pub fn alpha_limit(&self) -> f64 {
        self.settings.alpha_limit(&self.analysis.constants)
    }

    /// The paper's limit on τ, if M_g was sought.
    pub fn tau_limit(&self) -> Option<f64> {
        self.settings.tau_limit(&self.analysis.constants)
    }

    /// `ν/M_g²`. The multipliers lag by one cycle, so a linear problem is stable only for τ below it.
    pub fn lagged_tau_limit(&self) -> Option<f64> {
        let m_g = self.analysis.constants.m_g?;
        Some(self.steps.nu / (m_g * m_g))
    }

    /// The τ below which the method converges from any start, under every schedule whose cycles
    /// last `shortest` ticks or more. docs/internals/method.md has the proof. The error is a clause
    /// that says why the proof does not apply.
    pub fn safe_tau_limit(&self, shortest: u64) -> Result<f64, String> {
        self.check_network()?;
        let (analysis, steps) = (&self.analysis, self.steps);
        if analysis.convexity != Convexity::Proven {
            return Err(format!("convexity is {}", analysis.convexity.in_words()));
        }
        let curvature = || least_curvature(&self.problem, steps.nu);
        // The Lagrangian is σ-strongly convex in x.
        let sigma = steps.nu + analysis.least_curvature.get_or_init(curvature);
        let c_f = analysis.constants.c_f;
        // Each tick reduces the agents' distance from their minimizer by at least this fraction.
        let in_a_tick = (steps.alpha * sigma).min(2.0 - steps.alpha * c_f).min(1.0);
        let in_a_cycle = -libm::expm1(shortest as f64 * libm::log1p(-in_a_tick));
        if in_a_tick <= 0.0 {
            return Err("alpha is not below 2/C_f".into());
        }
        let m_g = analysis.constants.m_g.ok_or("M_g was not sought")?;
        let coupling = m_g * m_g / sigma;
        Ok(1.0 / (coupling * (0.5 + 1.0 / in_a_cycle) + steps.epsilon / 2.0))
    }

    /// The method near its saddle point. The error is a clause that says why no linear map
    /// describes it.
    pub fn linearize(&self) -> Result<Linearization, String> {
        self.check_network()?;
        let setting = Setting {
            problem: &self.problem,
            saddle: self.saddle().ok_or("the saddle point was not sought")?,
            nu: self.steps.nu,
            epsilon: self.steps.epsilon,
            alpha: self.steps.alpha,
            dual_radius: self.steps.dual_radius,
        };
        Linearization::new(&setting).map_err(|reason| reason.to_string())
    }

    fn check_network(&self) -> Result<(), String> {
        match self.uncovered_features.first() {
            Some(feature) => Err(format!("the network has {feature}")),
            None => Ok(()),
        }
    }

    /// A sentence for each premise of the theorems that the step sizes, μ(0) or the network break.
    pub fn unmet_premises(&self, dual_start: &[f64]) -> Vec<String> {
        let (constants, steps) = (&self.analysis.constants, self.steps);
        let radius = steps.dual_radius;
        let mut unmet = Vec::new();
        if radius.is_infinite() {
            unmet.push(
                "The multipliers have no bound, which is outside the paper's theory; \
                 constants.dual_radius gives them one."
                    .into(),
            );
        }
        if steps.alpha >= self.alpha_limit() && constants.c_f.is_finite() {
            unmet.push(format!(
                "alpha = {} is outside the paper's theory, which needs it below 2/C_f = {}.",
                number(steps.alpha, 4),
                number(self.alpha_limit(), 4)
            ));
        }
        if let Some(limit) = self.tau_limit()
            && steps.tau >= limit
            && !dual_start.is_empty()
        {
            unmet.push(format!(
                "tau = {} is outside the paper's theory, which needs it below {}.",
                number(steps.tau, 4),
                number(limit, 4)
            ));
        }
        let starts = dual_start.iter().zip(self.problem.constraints());
        let sum: f64 = starts
            .filter(|(_, g)| g.relation == Relation::AtMost)
            .map(|(mu, _)| mu)
            .sum();
        if sum > radius {
            unmet.push(format!(
                "dual_start adds up to {sum}, more than the dual radius {radius}; the first update projects it."
            ));
        }
        unmet.extend(self.uncovered_features.iter().map(|feature| {
            format!("The network is outside the paper's theory: it has {feature}.")
        }));
        unmet
    }

    /// A warning if a derived α is too small to bring the agents near x̂ in a run of this length.
    pub fn tiny_step_warning(&self, ticks: u64) -> Option<String> {
        let (saddle, constants, steps) = (self.saddle()?, &self.analysis.constants, self.steps);
        // If α·ν·ticks ≥ 1, strong convexity alone removes most of any distance.
        let time = steps.alpha * ticks.max(FEWEST_JUDGED_TICKS) as f64;
        if matches!(self.settings.alpha, StepRule::Fixed(_)) || time * steps.nu >= 1.0 {
            return None;
        }
        // For fixed multipliers, no step is longer than the first.
        let (start, size) = (self.problem.start(), measurable_step(steps.alpha));
        let mut step = GradientStep::new(&self.problem, steps.nu);
        let speed = distance(step.take(&start, &saddle.mu, size), &start) / size;
        let gap = distance(&start, &saddle.x);
        (time * speed < 0.1 * gap && gap > 1e-6).then(|| {
            format!(
                "alpha = {:.3e} is too small to bring the agents near the saddle point, {gap:.3e} away. It comes \
                 from L_f = {:.3e}, L_g = {:.3e} and the dual radius {:.3e}, which hold for the steepest \
                 corner of the sets. Tighten the sets, or give method.alpha and method.tau yourself.",
                steps.alpha, constants.l_f, constants.l_g, constants.dual_radius
            )
        })
    }
}
