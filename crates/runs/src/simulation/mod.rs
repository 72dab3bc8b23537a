//! A scenario whose assumptions are checked and whose constants and references are known.

mod no_reference;
mod solved;
mod unused_network;
mod user_units;

use std::collections::BTreeMap;
use std::sync::Arc;

use saddlesim_analysis::{Analysis, AnalysisSettings, Point, References};
use saddlesim_engine::Plan;
use saddlesim_methods::{Method, Paper};
use saddlesim_scenario::Scenario;
use saddlesim_theory::{PaperTheory, SAFE_FRACTION, StepRule, Steps};

pub use self::solved::SolvedSimulation;
use crate::error::{Error, Result};
use crate::plan;

/// A scenario that is ready to run. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Simulation {
    #[doc(hidden)]
    pub scenario: Scenario,
    /// The analysis and the plan are in the method's units.
    #[doc(hidden)]
    pub analysis: Arc<Analysis>,
    /// The analysis's reference solutions in the units of the user, if they were sought.
    #[doc(hidden)]
    pub references: Option<Arc<References>>,
    #[doc(hidden)]
    pub plan: Plan,
    /// ν, ε and the step sizes, if the method seeks the saddle point.
    #[doc(hidden)]
    pub steps: Option<Steps>,
    /// The paper's theory, if the method is the paper's.
    #[doc(hidden)]
    pub theory: Option<PaperTheory>,
}

fn analysis_settings(scenario: &Scenario) -> AnalysisSettings {
    AnalysisSettings {
        target: scenario.method.target,
        pinned: scenario.pinned,
        allow_nonconvex: scenario.allow_nonconvex,
    }
}

impl Simulation {
    /// Checks the paper's assumptions, and works out the constants and reference solutions.
    /// A scenario with `problem.reference = false` gets no solutions: every distance from them is NaN.
    ///
    /// # Errors
    ///
    /// If the problem is not convex, is infeasible, has no Slater point or leaves a domain.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let analysis = match scenario.seeks_reference {
            true => SolvedSimulation::analyze(scenario)?,
            false => no_reference::analyze(scenario)?,
        };
        Self::with_analysis(scenario, analysis)
    }

    /// Whether the saddle point and the optimum are known. They are unless the scenario has
    /// `problem.reference = false`.
    pub fn has_references(&self) -> bool {
        self.references.is_some()
    }

    /// The same simulation with another seed, without working anything out again.
    ///
    /// # Errors
    ///
    /// If the scenario cannot take the change.
    pub fn with_seed(&self, seed: u64) -> Result<Self> {
        Self::with_analysis(&self.scenario.with("seed", seed)?, self.analysis.clone())
    }

    /// Derives the step sizes from an analysis of the scenario.
    fn with_analysis(scenario: &Scenario, analysis: Arc<Analysis>) -> Result<Self> {
        let Some(settings) = scenario.method.saddle_settings else {
            return Ok(Self::with_steps(scenario, analysis, None));
        };
        let steps = (settings.steps(&analysis.constants)).ok_or_else(|| {
            Error::failed("method.tau is derived from M_g, which was not computed")
        })?;
        let simulation = Self::with_steps(scenario, analysis, Some(steps));
        if settings.tau != StepRule::Safe {
            return Ok(simulation);
        }
        let limit = simulation.safe_tau_limit(None).map_err(|reason| {
            Error::input(format!(
                "method.tau is \"safe\", but no step is proven safe, because {reason}; change that, or give tau as a number"
            ))
        })?;
        let steps = Steps {
            tau: SAFE_FRACTION * limit,
            ..steps
        };
        Ok(Self::with_steps(scenario, simulation.analysis, Some(steps)))
    }

    /// Builds the simulation with these step sizes, whatever rules the scenario gives for them.
    pub(crate) fn with_steps(
        scenario: &Scenario,
        analysis: Arc<Analysis>,
        steps: Option<Steps>,
    ) -> Self {
        // A program's own method may seek the saddle point too, but no theorem covers its code.
        let of_paper = scenario.method.saddle_settings.zip(steps);
        let of_paper = of_paper.filter(|_| scenario.algorithm() == Paper.name());
        let theory = of_paper.map(|(settings, steps)| PaperTheory {
            problem: scenario.working_problem().clone(),
            analysis: analysis.clone(),
            settings,
            steps,
            uncovered_features: scenario.network.beyond_theory(),
        });
        let in_user_units = |references| user_units::references(scenario, references);
        Self {
            scenario: scenario.clone(),
            references: analysis.references.as_ref().map(in_user_units),
            analysis,
            plan: plan::build(scenario, steps),
            steps,
            theory,
        }
    }

    /// The method's settings by their keys in `[method]`, with `"auto"` worked out.
    #[doc(hidden)]
    pub fn settings(&self) -> BTreeMap<String, f64> {
        plan::setting_values(&self.scenario, self.steps)
    }

    /// The point at which the method should end, in the user's units, if it was sought.
    pub(crate) fn target(&self) -> Option<Point<'_>> {
        self.references.as_deref().map(References::target)
    }

    /// The paper's theory, or a clause that says why it does not apply.
    #[doc(hidden)]
    pub fn paper_theory(&self) -> std::result::Result<&PaperTheory, String> {
        let name = self.scenario.algorithm();
        let reason = || format!("the algorithm is {name}, not the paper's");
        self.theory.as_ref().ok_or_else(reason)
    }

    /// [`PaperTheory::safe_tau_limit`]. By default, `shortest` is the network's shortest cycle.
    #[doc(hidden)]
    pub fn safe_tau_limit(&self, shortest: Option<u64>) -> std::result::Result<f64, String> {
        let (theory, agents) = (self.paper_theory()?, self.plan.problem.agents().len());
        theory.safe_tau_limit(shortest.unwrap_or_else(|| self.plan.network.cycle_range(agents).0))
    }

    /// All warnings that are known before the run.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let found = self.scenario.warnings.iter().chain(&self.analysis.warnings);
        let mut warnings = Vec::from_iter(found.cloned());
        warnings.extend(unused_network::warning(&self.scenario));
        if let Some(theory) = &self.theory {
            warnings.extend(theory.unmet_premises(&self.plan.dual_start));
            // Under `[scaling]`, the warning's distances would not be in the user's units.
            if self.scenario.scaled.is_none() {
                warnings.extend(theory.tiny_step_warning(self.plan.ticks));
            }
        }
        warnings
    }
}
