//! The top of a run's report: the headline, the summary, the key figures and the warnings.

use saddlesim_analysis::References;
use saddlesim_runs::accuracy::in_percent;
use saddlesim_runs::folder::SCENARIO;
use saddlesim_runs::{StopReason, Verdict};

use super::settings::checked_bounds;
use super::{Run, robots};
use crate::page::{KeyFigure, Report, Tone, key_figure};
use crate::shell::with_scenario;
use crate::text::{counted, number, quantity};

/// The run's report without its sections.
pub(super) fn header(run: &Run) -> Report {
    let outcome = &run.outcome;
    let by_accuracy = match outcome.is_accurate() || outcome.is_reproduction() {
        true => Tone::Good,
        false => Tone::Doubtful,
    };
    let (tone, state) = match outcome.verdict {
        Verdict::Converged => (by_accuracy, "Converged"),
        Verdict::Converging if outcome.barely_moves() => (Tone::Doubtful, "Barely moving"),
        Verdict::Converging => (by_accuracy, "Still converging"),
        Verdict::Oscillating => (Tone::Bad, "Oscillating"),
        _ => (Tone::Doubtful, "Stalled"),
    };
    let (tone, when) = match outcome.stop_reason {
        StopReason::Interrupted => (Tone::Doubtful, "when interrupted after"),
        _ => (tone, "after"),
    };
    let (summary, key_figures) = match run.references() {
        Some(references) => (summary(run, references), key_figures(run, references)),
        None => without_references(run),
    };
    let (ticks, accuracy) = (counted(outcome.ticks, "tick"), outcome.accuracy_in_brief());
    let (warnings, scenario) = (outcome.warnings.iter(), run.folder.join(SCENARIO));
    Report {
        subject: "run".into(),
        tone,
        headline: format!("{state} {when} {ticks}; {accuracy}"),
        summary,
        key_figures,
        warnings: Vec::from_iter(warnings.map(|warning| with_scenario(warning, &scenario))),
        sections: Vec::new(),
    }
}

fn summary(run: &Run, references: &References) -> String {
    let outcome = &run.outcome;
    let first_error = run.history.primal_error.first();
    let mut sentences = vec![format!(
        "{} started {} from the saddle point x̂ and ended {} from it, after {}.",
        counted(run.agents.len() as u64, "agent"),
        number(first_error.map_or(0.0, |point| point.1), 3),
        number(outcome.primal_error, 3),
        match run.has_cloud() {
            true => counted(outcome.dual_updates, "dual update") + " from the cloud",
            false => counted(outcome.ticks, "tick"),
        },
    )];
    if let Some(robots) = &outcome.robots {
        let error = number(robots.error, 3);
        sentences.push(format!("Their robots ended {error} from it."));
    }
    let advice = match outcome.verdict {
        Verdict::Converged => None,
        Verdict::Converging => Some("More ticks should bring them nearer to x̂."),
        Verdict::Oscillating => {
            Some("The swings are not dying down; smaller step sizes may calm them.")
        }
        _ => Some("The cloud has gone silent, or nothing moves any more."),
    };
    sentences.extend(advice.map(String::from));
    if let Some(target) = &references.regularized
        && target.cost.distance > 0.0
    {
        sentences.push(format!(
            "The regularization puts x̂ itself {} from the true optimum.",
            number(target.cost.distance, 3)
        ));
    }
    let failed = checked_bounds(&outcome.theory).filter(|(_, bound)| bound.first_failure.is_some());
    let failed = Vec::from_iter(failed.map(|(name, _)| name)).join(" and ");
    if !failed.is_empty() {
        sentences.push(format!("The run breaks the paper's {failed}."));
    }
    sentences.join(" ")
}

fn key_figures(run: &Run, references: &References) -> Vec<KeyFigure> {
    let (outcome, units) = (&run.outcome, run.units());
    // A cost within the solver's accuracy of 0 is shown as 0, and not as 3·10⁻¹⁴.
    let noise = (outcome.objective.abs() * 1e-6).min(1e-8);
    let cost = |value: f64| {
        let value = if value.abs() < noise { 0.0 } else { value };
        quantity(value, 6, &units.cost)
    };
    let error = |label, value, formula| {
        key_figure(label, number(value, 3), format!("{formula} at the end"))
    };
    let mut figures = vec![
        error("Optimum error", outcome.optimum_error, "‖x − x*‖"),
        error("Primal error", outcome.primal_error, "‖x − x̂‖"),
    ];
    if run.has_constraints() {
        figures.push(error("Dual error", outcome.dual_error, "‖μ − μ̂‖"));
    }
    let remark = format!(
        "{} at the optimum: objective gap {}",
        cost(references.optimum.objective * units.cost_scale),
        in_percent(outcome.objective_gap)
    );
    figures.push(key_figure("Objective", cost(outcome.objective), remark));
    if run.has_constraints() {
        let remark = format!(
            "{} at x̂; relative violation {}",
            number(
                saddlesim_runs::regularization(&run.simulation).max_violation,
                3
            ),
            in_percent(outcome.relative_violation)
        );
        let violation = number(outcome.max_violation, 3);
        figures.push(key_figure("Largest violation", violation, remark));
    }
    figures.extend(robots::key_figures(run));
    figures
}

/// The summary and the key figures of a run whose errors are not known.
fn without_references(run: &Run) -> (String, Vec<KeyFigure>) {
    let outcome = &run.outcome;
    let summary = format!(
        "{} ran for {}. No reference solution was sought, so the errors are not known.",
        counted(run.agents.len() as u64, "agent"),
        counted(outcome.dual_updates, "dual update"),
    );
    let objective = quantity(outcome.objective, 6, &run.units().cost);
    let violation = number(outcome.max_violation, 3);
    let figures = vec![
        key_figure("Objective", objective, "at the end"),
        key_figure("Largest violation", violation, "at the end"),
    ];
    (summary, figures)
}
