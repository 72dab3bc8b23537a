//! A scenario whose assumptions are checked and whose constants and references are known.

mod no_reference;
mod unused_network;
mod user_units;

use std::collections::BTreeMap;
use std::sync::Arc;

use saddlesim_analysis::{Analysis, AnalysisSettings, References, analyze};
use saddlesim_engine::Plan;
use saddlesim_methods::{Method, Paper};
use saddlesim_scenario::Scenario;
use saddlesim_theory::{PaperTheory, SAFE_SHARE, StepRule, Steps};

use crate::error::{Error, Result};
use crate::plan;

/// A scenario that is ready to run. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Simulation {
    #[doc(hidden)]
    pub scenario: Scenario,
    /// In the units of the method, as is the plan.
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

impl Simulation {
    /// Checks the paper's assumptions, and works out the constants and reference solutions.
    /// A scenario with `problem.reference = false` gets no solutions: every distance from them is NaN.
    ///
    /// # Errors
    ///
    /// If the problem is not convex, is infeasible, has no Slater point or leaves a domain.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        match scenario.seeks_reference {
            true => Self::with_references(scenario),
            false => Self::without_references(scenario),
        }
    }

    /// For a study or a check, which needs the solutions whatever `problem.reference` says.
    #[doc(hidden)]
    pub fn with_references(scenario: &Scenario) -> Result<Self> {
        Self::with_analysis(scenario, Self::analyze(scenario)?)
    }

    /// The same simulation with another seed, without working anything out again.
    ///
    /// # Errors
    ///
    /// If the scenario cannot take the change.
    pub fn with_seed(&self, seed: u64) -> Result<Self> {
        Self::with_analysis(&self.scenario.with("seed", seed)?, self.analysis.clone())
    }

    fn analysis_settings(scenario: &Scenario) -> AnalysisSettings {
        AnalysisSettings {
            target: scenario.method.target,
            pinned: scenario.pinned,
            allow_nonconvex: scenario.allow_nonconvex,
        }
    }

    /// Equal for scenarios with the same analysis. It is text, because floats do not hash.
    #[doc(hidden)]
    pub fn analysis_key(scenario: &Scenario) -> String {
        let settings = Self::analysis_settings(scenario);
        format!("{} {settings:?}", scenario.problem_key())
    }

    /// Works out the constants and the reference solutions.
    #[doc(hidden)]
    pub fn analyze(scenario: &Scenario) -> Result<Arc<Analysis>> {
        let settings = Self::analysis_settings(scenario);
        let analysis = analyze(scenario.working_problem(), &settings)
            .map_err(|refusal| scenario.error_at(&refusal.places, refusal.message))?;
        Ok(Arc::new(analysis))
    }

    /// Reuses the analysis of a scenario with the same [`Simulation::analysis_key`]. It fails if the
    /// scenario asks for the safe τ where none is proven.
    #[doc(hidden)]
    pub fn with_analysis(scenario: &Scenario, analysis: Arc<Analysis>) -> Result<Self> {
        let Some(settings) = scenario.method.saddle_settings else {
            return Ok(Self::with_steps(scenario, analysis, None));
        };
        let steps = settings.steps(&analysis.constants);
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
            tau: SAFE_SHARE * limit,
            ..steps
        };
        Ok(Self::with_steps(scenario, simulation.analysis, Some(steps)))
    }

    /// Runs with these steps, whatever rules the scenario gives for them.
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

    /// The reference solutions, in the units of the user.
    ///
    /// # Panics
    ///
    /// If they were not sought. [`Simulation::with_references`] and [`Simulation::analyze`] always
    /// seek them.
    #[doc(hidden)]
    pub fn solutions(&self) -> &References {
        let references = self.references.as_ref();
        references.expect("a study or a check always seeks the reference solutions")
    }

    /// The paper's theory, or a clause that says why it does not apply.
    #[doc(hidden)]
    pub fn paper_theory(&self) -> std::result::Result<&PaperTheory, String> {
        let reason = || {
            format!(
                "the algorithm is {}, not the paper's",
                self.scenario.algorithm()
            )
        };
        self.theory.as_ref().ok_or_else(reason)
    }

    /// [`PaperTheory::safe_tau_limit`]. By default, `shortest` is the network's shortest cycle.
    #[doc(hidden)]
    pub fn safe_tau_limit(&self, shortest: Option<u64>) -> std::result::Result<f64, String> {
        let of_network = || {
            self.plan
                .network
                .cycle_range(self.plan.problem.agents().len())
                .0
        };
        self.paper_theory()?
            .safe_tau_limit(shortest.unwrap_or_else(of_network))
    }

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
