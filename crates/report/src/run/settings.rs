//! The last section of a run's report: its assumptions and settings, the paper's bounds, and the
//! commands that reproduce it.

use saddlesim_runs::folder::SCENARIO;
use saddlesim_runs::{Bound, StopReason, Theory};
use saddlesim_theory::{PaperTheory, Steps};

use super::Run;
use crate::page::Card;
use crate::shell::shell_path;
use crate::text::{grouped, number};

fn listed(values: &[f64]) -> String {
    Vec::from_iter(values.iter().map(|&value| number(value, 4))).join(", ")
}

pub(super) fn settings_table(run: &Run) -> Card {
    let (simulation, outcome) = (&run.simulation, &run.outcome);
    let (analysis, choice) = (&simulation.analysis, &simulation.scenario.method);
    let slater = match run.references().and_then(|found| found.slater.as_ref()) {
        Some(slater) => format!("found, with margin {}", number(slater.margin, 4)),
        None if !run.has_references() => "not sought".into(),
        None => "not needed, as there is no curved inequality".into(),
    };
    let mut rows = vec![
        ("Algorithm", choice.method.name().into()),
        ("Convexity", analysis.convexity.in_words().into()),
        ("Slater point", slater),
    ];
    let steps = simulation.steps.into_iter().flat_map(Steps::named);
    let settings = Vec::from_iter(steps.chain(choice.values.clone()));
    if let Some(theory) = &simulation.theory {
        rows.extend(paper_rows(run, theory));
    } else {
        let settings = settings.iter();
        rows.extend(settings.map(|(name, value)| (&**name, number(*value, 4))));
    }
    let seed_and_engine = format!("{}, {}", outcome.seed, outcome.engine);
    rows.push(("Seed, engine", seed_and_engine));
    rows.push(("Fingerprint", outcome.fingerprint.clone()));
    Card::named_values("Assumptions and settings", rows)
}

/// The step sizes of the paper's method beside their limits, and the constants behind those limits.
fn paper_rows(run: &Run, theory: &PaperTheory) -> [(&'static str, String); 6] {
    let (constants, steps) = (&theory.analysis.constants, theory.steps);
    let with_limit = |value, limit| match (number(value, 4), limit) {
        (value, None | Some(0.0)) => format!("{value}; the paper's limit is not known"),
        (value, Some(limit)) => format!("{value}; the paper's limit is {}", number(limit, 4)),
    };
    let network = match run.outcome.theory.outside_theory.join(", ") {
        features if features.is_empty() => "within the paper's theory".into(),
        features => format!("outside the paper's theory: {features}"),
    };
    let alpha = with_limit(steps.alpha, Some(theory.alpha_limit()));
    let tau = with_limit(steps.tau, theory.tau_limit());
    let m_g = constants.m_g.unwrap_or(f64::INFINITY);
    let lipschitz = listed(&[constants.l_f, constants.l_g, m_g]);
    let radii = listed(&[constants.m_x, constants.dual_radius]);
    [
        ("Network", network),
        ("Primal step α", alpha),
        ("Dual step τ", tau),
        ("ν, ε", listed(&[steps.nu, steps.epsilon])),
        ("L_f, L_g, M_g", lipschitz),
        ("M_x, dual radius", radii),
    ]
}

/// The paper's bounds that the run checked, each with its name.
pub(super) fn checked_bounds(theory: &Theory) -> impl Iterator<Item = (&'static str, Bound)> {
    let named = [
        ("Lemma 1", theory.lemma_1),
        ("Theorem 1 on μ", theory.theorem_1),
        ("Theorem 2 on x", theory.theorem_2_distance),
        ("Theorem 2 on g", theory.theorem_2_violation),
    ];
    let named = named.into_iter();
    named.filter_map(|(name, bound)| Some((name, bound?)))
}

pub(super) fn bounds_table(run: &Run) -> Option<Card> {
    let row = |(name, bound): (&str, Bound)| {
        let finding = match (bound.first_failure, bound.vacuous) {
            (Some(cycle), _) => format!("fails in cycle {}", grouped(cycle)),
            (None, true) => "vacuous".into(),
            (None, false) => "holds".into(),
        };
        let [measured, allowed] = [bound.measured, bound.bound].map(|value| number(value, 3));
        vec![name.into(), measured, allowed, finding]
    };
    let rows = Vec::from_iter(checked_bounds(&run.outcome.theory).map(row));
    let header = ["Statement", "Measured", "Bound", "Finding"];
    (!rows.is_empty()).then(|| {
        Card::table("The paper's bounds", &header, rows).caption(
            "The figures are from the last check, and a failure is the first. A vacuous bound \
             holds, but says nothing that the sizes of the sets do not.",
        )
    })
}

/// The card has no commands if the run used a method written by the user, which the `saddlesim`
/// command cannot run.
pub(super) fn commands(run: &Run) -> Card {
    let (outcome, folder) = (&run.outcome, shell_path(&run.folder));
    let scenario = shell_path(&run.folder.join(SCENARIO));
    let again = format!("saddlesim run {scenario} --engine {}", outcome.engine);
    let replay = format!("saddlesim replay {folder}");
    let mut commands = vec![
        ("Run it afresh from its seed:", again),
        ("Repeat it from the recorded delays, and compare:", replay),
    ];
    if outcome.stop_reason == StopReason::Interrupted {
        commands[0].1 += &format!(" --ticks {}", outcome.ticks);
        commands.push(("Finish it:", format!("saddlesim resume {folder}")));
    }
    if !run.simulation.scenario.method.available {
        commands.clear();
    }
    Card::commands("Reproduce this run", commands)
}
