//! What a run's report says in words.

use super::{Bound, Run};
use crate::page::{Card, Tone};
use crate::words::{clipped, counted, grouped, number};
use crate::{Report, Verdict};

/// A report without sections.
pub(super) fn opening(run: &Run) -> Report {
    let ending = &run.ending;
    let by_accuracy = if ending.is_accurate {
        Tone::Good
    } else {
        Tone::Doubtful
    };
    let (tone, state) = match ending.verdict {
        Verdict::Converged => (by_accuracy, "Converged"),
        Verdict::Converging if ending.barely_moves => (Tone::Doubtful, "Barely moving"),
        Verdict::Converging => (by_accuracy, "Still converging"),
        Verdict::Oscillating => (Tone::Bad, "Oscillating"),
        Verdict::Stalled => (Tone::Doubtful, "Stalled"),
    };
    let (tone, when) = if ending.interrupted {
        (Tone::Doubtful, "when interrupted after")
    } else {
        (tone, "after")
    };
    Report {
        subject: format!("run · {}", run.name),
        tone,
        headline: format!(
            "{state} {when} {}; {}",
            counted(ending.ticks, "tick"),
            ending.accuracy
        ),
        lead: lead(run),
        numbers: numbers(run),
        warnings: run.warnings.clone(),
        sections: Vec::new(),
    }
}

fn lead(run: &Run) -> String {
    let ending = &run.ending;
    let start = run
        .history
        .primal_error
        .first()
        .map_or(0.0, |point| point.1);
    let mut sentences = vec![format!(
        "{} started {} from the saddle point x̂ and ended {} from it, after {}.",
        counted(run.agents.len() as u64, "agent"),
        number(start, 3),
        number(ending.primal_error, 3),
        match run.has_cloud {
            true => counted(ending.dual_updates, "dual update") + " from the cloud",
            false => counted(ending.ticks, "tick"),
        },
    )];
    sentences.extend(
        run.robots
            .as_ref()
            .map(|robots| format!("Their robots ended {} from it.", number(robots.error, 3))),
    );
    sentences.extend(match ending.verdict {
        Verdict::Converged => None,
        Verdict::Converging => Some("More ticks should bring them nearer to x̂.".into()),
        Verdict::Oscillating => {
            Some("The swings are not dying down; smaller step sizes may calm them.".into())
        }
        Verdict::Stalled => Some("The cloud has gone silent, or nothing moves any more.".into()),
    });
    if run.references.distance > 0.0 {
        sentences.push(format!(
            "The regularization puts x̂ itself {} from the true optimum.",
            number(run.references.distance, 3)
        ));
    }
    let failed = run
        .bounds
        .iter()
        .filter(|bound| bound.first_failure.is_some());
    let failed: Vec<_> = failed.map(|bound| bound.name).collect();
    if !failed.is_empty() {
        sentences.push(format!(
            "The run breaks the paper's {}.",
            failed.join(" and ")
        ));
    }
    sentences.join(" ")
}

fn numbers(run: &Run) -> Vec<[String; 3]> {
    let (ending, references) = (&run.ending, &run.references);
    // The solver's last digits would make an optimum of 0 look like something else.
    let noise = (ending.objective.abs() * 1e-6).min(1e-8);
    let cost = |value: f64| {
        let value = if value.abs() < noise { 0.0 } else { value };
        let text = format!("{} {}", number(value, 6), clipped(&run.cost_unit, 20));
        text.trim_end().to_owned()
    };
    let mut numbers = vec![
        [
            "Optimum error".into(),
            number(ending.optimum_error, 3),
            "‖x − x*‖ at the end".into(),
        ],
        [
            "Primal error".into(),
            number(ending.primal_error, 3),
            "‖x − x̂‖ at the end".into(),
        ],
    ];
    if run.has_constraints() {
        numbers.push([
            "Dual error".into(),
            number(ending.dual_error, 3),
            "‖μ − μ̂‖ at the end".into(),
        ]);
    }
    numbers.push([
        "Objective".into(),
        cost(ending.objective),
        format!(
            "{} at the optimum: objective gap {}",
            cost(references.optimal_objective),
            ending.objective_gap
        ),
    ]);
    if run.has_constraints() {
        numbers.push([
            "Largest violation".into(),
            number(ending.max_violation, 3),
            format!(
                "{} at x̂; relative violation {}",
                number(references.saddle_violation, 3),
                ending.relative_violation
            ),
        ]);
    }
    numbers.extend(
        run.robots
            .iter()
            .flat_map(|robots| robots.highlights.clone()),
    );
    numbers
}

pub(super) fn facts(run: &Run) -> Card {
    let rows = run
        .facts
        .iter()
        .cloned()
        .map(|(name, value)| vec![name, value]);
    Card::table(
        "Assumptions and settings",
        &["What", "In this run"],
        rows.collect(),
    )
}

pub(super) fn bounds(run: &Run) -> Option<Card> {
    let row = |bound: &Bound| {
        let finding = match (bound.first_failure, bound.vacuous) {
            (Some(cycle), _) => format!("fails in cycle {}", grouped(cycle)),
            (None, true) => "vacuous".into(),
            (None, false) => "holds".into(),
        };
        let [measured, allowed] = [bound.measured, bound.bound].map(|value| number(value, 3));
        vec![bound.name.into(), measured, allowed, finding]
    };
    let header = ["Statement", "Measured", "Bound", "Finding"];
    let card = Card::table(
        "The paper's bounds",
        &header,
        run.bounds.iter().map(row).collect(),
    );
    (!run.bounds.is_empty()).then(|| {
        card.caption(
            "The figures are from the last check, and a failure is the first. A vacuous bound \
             holds, but says nothing that the sizes of the sets do not.",
        )
    })
}
