//! A run folder as the data of its report.

use std::path::Path;

use saddlesim_methods::CloudTiming;
use saddlesim_report::number;
use saddlesim_report::run::{Agent, Bound, Ending, Frame, References, Run};
use saddlesim_runs::accuracy::in_percent;
use saddlesim_runs::distance;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{RunFolder, SCENARIO, SUMMARY};
use saddlesim_runs::{Error, Outcome, Simulation, StopReason, Theory};
use saddlesim_scenario::OtherMethod;

use super::opening::Opening;
use super::{folder_name, frames, history, robots, shell_path, verdict, with_scenario};

pub(super) fn read(path: &Path) -> Result<Run> {
    let folder = RunFolder::open(path)?;
    folder.verify()?;
    let simulation = folder.simulation(OtherMethod::Unavailable)?;
    let outcome = folder.outcome(&simulation)?;
    let (saddle, units) = (&simulation.references.saddle, &simulation.scenario.units);
    let snapshots = frames::snapshots(&folder, &simulation)?;
    let ticks = snapshots.last().map_or(0, |frame| frame.tick)..=simulation.plan.ticks;
    if (outcome.x.len(), outcome.mu.len()) != (saddle.x.len(), saddle.mu.len())
        || !ticks.contains(&outcome.ticks)
    {
        let reason = "it does not fit the rest of the folder";
        return Err(Error::damaged(&folder.file(SUMMARY), reason));
    }
    let opening = Opening {
        folder: &folder,
        simulation: &simulation,
        ticks: outcome.ticks,
        cycles: &snapshots,
    };
    let (sequence, mut whole) = (opening.sequence()?, opening.states()?);
    whole.push(Frame {
        tick: outcome.ticks,
        x: outcome.x.clone(),
        mu: outcome.mu.clone(),
    });
    Ok(Run {
        name: folder_name(path),
        ending: ending(&outcome),
        ticks_per_decade: simulation
            .has_references()
            .then(|| saddlesim_studies::stability::reported_rate(&simulation))
            .flatten(),
        references: references(&simulation),
        has_cloud: simulation.plan.cloud_timing() != CloudTiming::NoCloud,
        cost_unit: units.cost.clone(),
        state_unit: units.state.clone(),
        history: history::read(&folder, &simulation, &whole)?,
        agents: agents(&simulation, &outcome),
        frames: frames::merge(snapshots, &whole, units.state_scale),
        robots: robots::read(&folder, &simulation, &outcome)?,
        sequence,
        bounds: bounds(&outcome.theory),
        facts: facts(&simulation, &outcome),
        commands: match simulation.scenario.method.available {
            true => commands(path, &outcome),
            false => Vec::new(),
        },
        warnings: Vec::from_iter(
            outcome
                .warnings
                .iter()
                .map(|warning| with_scenario(warning, &folder.file(SCENARIO))),
        ),
    })
}

fn ending(outcome: &Outcome) -> Ending {
    Ending {
        verdict: verdict(outcome.verdict),
        interrupted: outcome.stop_reason == StopReason::Interrupted,
        ticks: outcome.ticks,
        dual_updates: outcome.dual_updates,
        primal_error: outcome.primal_error,
        dual_error: outcome.dual_error,
        objective: outcome.objective,
        max_violation: outcome.max_violation,
        objective_gap: in_percent(outcome.objective_gap),
        relative_violation: in_percent(outcome.relative_violation),
        optimum_error: outcome.optimum_error,
        accuracy: outcome.accuracy().in_brief(),
        is_accurate: outcome.accuracy().is_good(),
        barely_moves: outcome.barely_moves(),
        sent: outcome.messages.sent,
        dropped: outcome.messages.dropped,
    }
}

fn references(simulation: &Simulation) -> References {
    let (analysis, scale) = (&simulation.references, simulation.scenario.units.cost_scale);
    let (optimum, cost) = (analysis.optimum.objective, &analysis.regularization);
    References {
        mu: analysis.saddle.mu.clone(),
        saddle_objective: (optimum + cost.objective_gap) * scale,
        saddle_violation: cost.max_violation,
        optimal_objective: optimum * scale,
        distance: cost.distance,
    }
}

fn agents(simulation: &Simulation, outcome: &Outcome) -> Vec<Agent> {
    let (problem, scale) = (
        &simulation.plan.problem,
        simulation.scenario.units.state_scale,
    );
    let targets = match simulation.has_references() {
        true => &simulation.references.saddle.x,
        false => &outcome.x,
    };
    let agent = |(index, agent): (usize, &saddlesim_model::Agent)| {
        let target = &targets[problem.range(index)];
        Agent {
            name: agent.name.clone(),
            target: target.iter().map(|entry| entry * scale).collect(),
            error: distance(&outcome.x[problem.range(index)], target) * scale,
            neighbors: simulation.plan.neighbors(index).into(),
        }
    };
    problem.agents().iter().enumerate().map(agent).collect()
}

fn bounds(theory: &Theory) -> Vec<Bound> {
    let named = [
        ("Lemma 1", theory.lemma_1),
        ("Theorem 1 on μ", theory.theorem_1),
        ("Theorem 2 on x", theory.theorem_2_distance),
        ("Theorem 2 on g", theory.theorem_2_violation),
    ];
    let checked = named.into_iter().filter_map(|(name, bound)| {
        bound.map(|bound| Bound {
            name,
            measured: bound.measured,
            bound: bound.bound,
            vacuous: bound.vacuous,
            first_failure: bound.first_failure,
        })
    });
    checked.collect()
}

fn facts(simulation: &Simulation, outcome: &Outcome) -> Vec<(String, String)> {
    let (analysis, steps, choice) = (
        &simulation.references,
        simulation.steps,
        &simulation.scenario.method,
    );
    let (constants, step) = (&analysis.constants, steps.dual_step);
    let list = |values: &[f64]| {
        let values: Vec<_> = values.iter().map(|&value| number(value, 4)).collect();
        values.join(", ")
    };
    let limited = |value, limit| match limit {
        0.0 => format!("{}; the paper's limit is not known", list(&[value])),
        _ => format!(
            "{}; the paper's limit is {}",
            list(&[value]),
            list(&[limit])
        ),
    };
    let convexity = analysis.convexity.in_words();
    let slater = match &analysis.slater {
        Some(slater) => format!("found, with margin {}", list(&[slater.margin])),
        None if !analysis.has_references() => "not sought".into(),
        None => "not needed, as there is no curved inequality".into(),
    };
    let network = match outcome.theory.outside_theory.join(", ") {
        features if features.is_empty() => "within the paper's theory".into(),
        features => format!("outside the paper's theory: {features}"),
    };
    let mut facts = vec![
        ("Algorithm", choice.method.name().into()),
        ("Convexity", convexity.into()),
        ("Slater point", slater),
    ];
    let of_the_paper = [
        ("Network", network),
        (
            "Primal step α",
            limited(steps.alpha, constants.alpha_limit()),
        ),
        (
            "Dual step τ",
            limited(step.tau, constants.tau_limit(steps.nu, step.epsilon)),
        ),
        ("ν, ε", list(&[steps.nu, step.epsilon])),
        (
            "L_f, L_g, M_g",
            list(&[constants.l_f, constants.l_g, constants.m_g]),
        ),
        (
            "M_x, dual radius",
            list(&[constants.m_x, constants.dual_radius]),
        ),
    ];
    let shared = steps.named().into_iter().filter(|_| choice.seeks_saddle());
    let settings = Vec::from_iter(shared.chain(choice.values.clone()));
    match choice.is_paper() {
        true => facts.extend(of_the_paper),
        false => facts.extend(
            settings
                .iter()
                .map(|(name, value)| (&**name, list(&[*value]))),
        ),
    }
    facts.extend([
        (
            "Seed, engine",
            format!("{}, {}", outcome.seed, outcome.engine),
        ),
        ("Fingerprint", outcome.fingerprint.clone()),
    ]);
    let named = facts.into_iter().map(|(name, value)| (name.into(), value));
    named.collect()
}

fn commands(folder: &Path, outcome: &Outcome) -> Vec<(String, String)> {
    let (scenario, folder) = (shell_path(&folder.join(SCENARIO)), shell_path(folder));
    let mut again = format!("saddlesim run {scenario} --engine {}", outcome.engine);
    let mut commands = vec![(
        "Repeat it from the recorded delays, and compare:".into(),
        format!("saddlesim replay {folder}"),
    )];
    if outcome.stop_reason == StopReason::Interrupted {
        again += &format!(" --ticks {}", outcome.ticks);
        commands.push(("Finish it:".into(), format!("saddlesim resume {folder}")));
    }
    commands.insert(0, ("Run it afresh from its seed:".into(), again));
    commands
}
