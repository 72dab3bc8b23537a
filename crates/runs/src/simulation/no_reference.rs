//! A simulation that does without the reference solutions. See docs/internals/analysis.md.

use std::sync::Arc;

use saddlesim_analysis::analyze_without_references;
use saddlesim_scenario::Scenario;
use saddlesim_theory::StepRule;

use crate::error::Result;
use crate::{Error, Simulation};

const NOT_KNOWN: &str = "No reference solution was sought, so the errors, the objective gap and \
    the paper's bounds are not known, nor whether the problem is feasible. The verdict rests on the \
    residuals alone.";

impl Simulation {
    /// Whether the saddle point and the optimum are known. They are unless the scenario has
    /// `problem.reference = false`.
    pub fn has_references(&self) -> bool {
        self.references.is_some()
    }

    pub(crate) fn without_references(scenario: &Scenario) -> Result<Self> {
        let (problem, mut settings) = (
            scenario.working_problem(),
            Self::analysis_settings(scenario),
        );
        let rules = scenario.method.saddle_settings;
        // With no bound to audit, M_g serves only to derive the paper's τ.
        if rules.is_none_or(|rules| matches!(rules.tau, StepRule::Fixed(_))) {
            settings.pinned.m_g.get_or_insert(f64::INFINITY);
        }
        let mut analysis = analyze_without_references(problem, &settings)
            .map_err(|refusal| scenario.error_at(&refusal.places, refusal.message))?;
        analysis.warnings.insert(0, NOT_KNOWN.into());
        if let Some(rules) = rules
            && analysis.constants.c_f.is_infinite()
        {
            let derived = match (rules.alpha, rules.tau) {
                (StepRule::Auto | StepRule::Paper, _) => Some("alpha"),
                (_, StepRule::Safe) => Some("tau"),
                _ => None,
            };
            if let Some(step) = derived {
                return Err(Error::input(format!(
                    "method.{step} comes from the dual radius, and that from the reference \
                     solution, which this run skips; give method.{step} or constants.dual_radius \
                     as a number (`saddlesim check` prints both)"
                )));
            }
        }
        Self::with_analysis(scenario, Arc::new(analysis))
    }
}
