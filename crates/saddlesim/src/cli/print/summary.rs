//! Prints the outcome of a run.

use saddlesim_runs::accuracy::in_percent;
use saddlesim_runs::{Bound, Outcome, Simulation, StopReason, Verdict};

use super::numbers::{counted, grouped, rounded};
use super::output::{BAD, BOLD, DOUBTFUL, GOOD};
use super::page::Page;
use crate::cli::Status;

/// The final states are shown only if they fit in this many rows, each with this many entries.
const MAX_SOLUTION_ROWS: usize = 12;
const MAX_SOLUTION_WIDTH: usize = 8;

/// Formats a cost that is already in the scenario's unit, and appends that unit's name.
pub(crate) fn cost(simulation: &Simulation, value: f64) -> String {
    format!("{} {}", rounded(value, 7), simulation.scenario.units.cost)
        .trim_end()
        .into()
}

pub(crate) fn status(outcome: &Outcome) -> Status {
    if outcome.stop_reason == StopReason::Interrupted {
        Status::Interrupted
    } else {
        Status::Done
    }
}

pub(crate) fn describe(simulation: &Simulation, outcome: &Outcome) -> String {
    let mut page = Page::default();
    let is_good = outcome.is_accurate() || outcome.is_reproduction();
    let style = match outcome.verdict {
        Verdict::Converged | Verdict::Converging if is_good => GOOD,
        Verdict::Oscillating => BAD,
        _ => DOUBTFUL,
    };
    let stop = match outcome.stop_reason {
        StopReason::Tolerance => ", within the tolerance",
        StopReason::Updates => ", at stop.updates",
        StopReason::Interrupted => ", interrupted",
        _ => "",
    };
    let (ticks, updates) = (
        counted(outcome.ticks, "tick"),
        counted(outcome.dual_updates, "dual update"),
    );
    let pace = if outcome.barely_moves() {
        ", barely moving"
    } else {
        ""
    };
    page.line(format_args!(
        "{style}{}{style:#} after {ticks} and {updates}{stop}{pace}; {style}{}{style:#}",
        outcome.verdict,
        outcome.accuracy_in_brief()
    ));

    if let Some(published) = &outcome.published {
        super::published::describe(&mut page, published);
    }
    page.line("");
    // The published figures and their notes have already given the errors of a reproduction.
    match outcome.is_reproduction() {
        true => page.row("objective", cost(simulation, outcome.objective), ""),
        false => errors(&mut page, simulation, outcome),
    }
    let residuals = format!(
        "{} primal, {} dual",
        rounded(outcome.primal_residual, 2),
        rounded(outcome.dual_residual, 2)
    );
    page.row("residuals", residuals, "");
    let [sent, dropped, in_flight] = [
        outcome.messages.sent,
        outcome.messages.dropped,
        outcome.messages.in_flight,
    ]
    .map(grouped);
    page.row(
        "messages",
        format_args!("{sent} sent, {dropped} dropped, {in_flight} in flight"),
        "",
    );
    if let Some(work) = outcome.work {
        let [numbers, gradients] = [work.numbers, work.gradients].map(grouped);
        page.row(
            "work",
            format_args!("{numbers} numbers sent, {gradients} gradients"),
            "",
        );
    }

    solution(&mut page, simulation, outcome);
    if let Some(robots) = &outcome.robots {
        super::robots::describe(&mut page, robots);
    }

    let theory = &outcome.theory;
    let bounds = [
        ("Lemma 1", theory.lemma_1),
        ("Theorem 1, μ", theory.theorem_1),
        ("Theorem 2, x", theory.theorem_2_distance),
        ("Theorem 2, g", theory.theorem_2_violation),
    ];
    if bounds.iter().any(|(_, bound)| bound.is_some()) {
        let outside = if theory.outside_theory.is_empty() {
            ""
        } else {
            ", which do not cover this network"
        };
        page.heading(&format!("The paper's bounds{outside}"));
        for (name, bound) in bounds {
            page.row(name, bound.map_or("not checked".into(), describe_bound), "");
        }
    }
    let agents = counted(simulation.plan.problem.agents().len() as u64, "agent");
    let agents = match simulation.theory {
        Some(_) => agents,
        None => format!("{}, {agents}", simulation.scenario.algorithm()),
    };
    let Outcome {
        engine,
        seed,
        fingerprint,
        ..
    } = outcome;
    page.line(format_args!(
        "\n{agents}, {engine} engine, seed {seed}, fingerprint {BOLD}{fingerprint}{BOLD:#}"
    ));
    page.0
}

/// The cost and the violation, beside the reference solutions if there are any.
fn errors(page: &mut Page, simulation: &Simulation, outcome: &Outcome) {
    let short = |value| rounded(value, 4);
    let Some(references) = &simulation.references else {
        page.row(
            "errors and gap",
            "not known",
            "no reference solution was sought",
        );
        page.row("objective", cost(simulation, outcome.objective), "");
        return page.row("max violation", short(outcome.max_violation), "");
    };
    let bias = references.regularized.as_ref().map(|target| &target.cost);
    page.row("optimum error", short(outcome.optimum_error), "‖x − x*‖");
    if let Some(bias) = bias {
        let apart = short(bias.distance);
        page.row(
            "primal error",
            short(outcome.primal_error),
            format_args!("‖x − x̂‖; the saddle point x̂ is {apart} from the optimum"),
        );
    }
    let dual_error = bias.map_or("‖μ − μ*‖", |_| "‖μ − μ̂‖");
    page.row("dual error", short(outcome.dual_error), dual_error);
    let optimum = cost(
        simulation,
        references.optimum.objective * simulation.scenario.units.cost_scale,
    );
    page.row(
        "objective",
        cost(simulation, outcome.objective),
        format_args!("{optimum} at the optimum"),
    );
    page.row("objective gap", in_percent(outcome.objective_gap), "");
    page.row(
        "max violation",
        short(outcome.max_violation),
        bias.map_or(String::new(), |bias| {
            format!("{} at x̂", short(bias.max_violation))
        }),
    );
    page.row(
        "relative violation",
        in_percent(outcome.relative_violation),
        "of the constraint's sides at the optimum",
    );
}

/// The states by name, if they fit in a few lines.
fn solution(page: &mut Page, simulation: &Simulation, outcome: &Outcome) {
    let (agents, units) = (
        simulation.scenario.problem.agents(),
        &simulation.scenario.units,
    );
    if outcome.x.len() > MAX_SOLUTION_ROWS * MAX_SOLUTION_WIDTH {
        return;
    }
    let (mut rows, mut variables) = (Vec::new(), outcome.variables.iter());
    for (agent, state) in agents.iter().zip(outcome.states.iter()) {
        match agent.parts.len() {
            0 => rows.push(state),
            parts => rows.extend(variables.by_ref().take(parts)),
        }
    }
    let is_wide = rows
        .iter()
        .any(|(_, entries)| entries.len() > MAX_SOLUTION_WIDTH);
    if is_wide || !(1..=MAX_SOLUTION_ROWS).contains(&rows.len()) {
        return;
    }
    page.heading("Where the agents ended");
    for (name, entries) in rows {
        let numbers = Vec::from_iter(entries.iter().map(|x| rounded(x * units.state_scale, 5)));
        let value = match &numbers[..] {
            [number] => number.clone(),
            _ => format!("[{}]", numbers.join(", ")),
        };
        page.row(name, format!("{value} {}", units.state).trim_end(), "");
    }
}

fn describe_bound(bound: Bound) -> String {
    let numbers = format!(
        "measured {:<10} bound {:<10}",
        rounded(bound.measured, 3),
        rounded(bound.bound, 3)
    );
    match (bound.first_failure, bound.vacuous) {
        (Some(cycle), _) => format!(
            "{numbers} {BAD}fails{BAD:#}, first in cycle {}",
            grouped(cycle)
        ),
        (None, true) => format!("{numbers} holds, but is vacuous"),
        (None, false) => format!("{numbers} holds"),
    }
}
