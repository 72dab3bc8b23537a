//! The analysis of a scenario with `problem.reference = false`. See docs/internals/analysis.md.

use std::sync::Arc;

use saddlesim_analysis::{Analysis, analyze_without_references};
use saddlesim_scenario::{Scenario, error_at};
use saddlesim_theory::StepRule;

use super::analysis_settings;
use crate::error::{Error, Result};

const NOT_KNOWN: &str = "No reference solution was sought, so the errors, the objective gap and \
    the paper's bounds are not known, nor whether the problem is feasible. The verdict rests on the \
    residuals alone.";

/// Computes the constants, and refuses a rule for a step size that needs the reference solution.
pub(super) fn analyze(scenario: &Scenario) -> Result<Arc<Analysis>> {
    let (problem, settings) = (scenario.working_problem(), analysis_settings(scenario));
    let rules = scenario.method.saddle_settings;
    // No bound is audited, so M_g is needed only to derive τ.
    let needs_m_g = rules.is_some_and(|rules| !matches!(rules.tau, StepRule::Fixed(_)));
    let mut analysis = analyze_without_references(problem, &settings, needs_m_g)
        .map_err(|refusal| error_at(scenario, &refusal.places, refusal.message))?;
    analysis.warnings.insert(0, NOT_KNOWN.into());
    let rules = rules.filter(|_| analysis.constants.c_f.is_infinite());
    let step = match rules.map(|rules| (rules.alpha, rules.tau)) {
        Some((StepRule::Auto | StepRule::Paper, _)) => "alpha",
        Some((_, StepRule::Safe)) => "tau",
        _ => return Ok(Arc::new(analysis)),
    };
    Err(Error::input(format!(
        "method.{step} comes from the dual radius, and that from the reference solution, which \
         this run skips; give method.{step} or constants.dual_radius as a number \
         (`saddlesim check` prints both)"
    )))
}
