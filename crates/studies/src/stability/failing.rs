//! Builds a scenario that demonstrates the refuting schedule: its run shows the error growing.

use saddlesim_model::Problem;
use saddlesim_runs::Simulation;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use saddlesim_theory::stability::{Linearization, Refutation};

/// At the refuted τ itself the error barely grows. The run takes the first of these multiples of
/// it that shows the growth within `SHORT_RUN` ticks, or else the one that does so soonest.
const MULTIPLES: [f64; 6] = [1.01, 1.02, 1.05, 1.1, 1.2, 1.0];
const SHORT_RUN: f64 = 400_000.0;
/// The initial error, relative to the size of the saddle point. The run is long enough for the
/// linear model's error to grow by the factor `exp(GROWTH)`. The real error saturates before that.
const FIRST_ERROR: f64 = 1e-4;
const GROWTH: f64 = 12.0;
/// The verdict needs this many periods to detect an oscillation.
const FEWEST_PERIODS: f64 = 200.0;
const MOST_TICKS: f64 = 1e15;

pub(super) fn scenario(
    simulation: &Simulation,
    method: &Linearization,
    refutation: &Refutation,
) -> Result<Option<Scenario>> {
    let period: f64 = refutation.schedule.iter().map(|&d| d as f64).sum();
    let runs = MULTIPLES.iter().filter_map(|multiple| {
        let tau = multiple * refutation.tau;
        let (growth, error) = method.growing_error(tau, refutation)?;
        Some((
            (GROWTH / growth).max(FEWEST_PERIODS).ceil() * period,
            tau,
            error,
        ))
    });
    let Some((ticks, tau, error)) =
        runs.min_by(|a, b| a.0.max(SHORT_RUN).total_cmp(&b.0.max(SHORT_RUN)))
    else {
        return Ok(None);
    };
    let changes = [
        ("network", String::new()),
        (
            "network.round_trip",
            format!("sequence({:?})", refutation.schedule),
        ),
        ("method.tau", format!("{tau:?}")),
        ("stop", String::new()),
        ("stop.ticks", (ticks.min(MOST_TICKS) as u64).to_string()),
    ];
    let scheduled = simulation
        .scenario
        .with_all(&changes.map(|(key, value)| (key.into(), value)))?;

    let Some(references) = &simulation.analysis.references else {
        return Ok(None);
    };
    let (problem, saddle) = (&simulation.plan.problem, references.target());
    let mut point = [saddle.x.to_vec(), saddle.mu.to_vec()];
    let sizes = point
        .iter()
        .zip(&error)
        .flat_map(|(center, error)| error.iter().map(|term| center[term.0].abs()));
    let size = Some(sizes.fold(0.0, f64::max))
        .filter(|&size| size > 0.0)
        .unwrap_or(1.0);
    for (center, error) in point.iter_mut().zip(&error) {
        error
            .iter()
            .for_each(|&(i, amount)| center[i] += FIRST_ERROR * size * amount);
    }
    let [mut x, mut mu] = point;
    problem.project(&mut x);
    // An inequality's multiplier must not change its sign.
    mu.iter_mut()
        .zip(saddle.mu)
        .filter(|(mu, center)| **mu * **center < 0.0)
        .for_each(|(mu, _)| *mu = 0.0);
    let mut changes = Vec::new();
    if let Some(scaled) = &simulation.scenario.scaled {
        // The scaling's origin may be defined as the start. Pin it, or the saddle point would move.
        changes.push((
            "scaling.origin".into(),
            format!("{:?}", scaled.scaling.origin),
        ));
        (x, mu) = (
            scaled.states(0, &x).collect(),
            scaled.multipliers(&mu).collect(),
        );
        simulation.scenario.problem.project(&mut x);
    }
    changes.extend(starts(problem, &x));
    changes.push(("method.dual_start".into(), format!("{mu:?}")));
    // If the new start is refused, keep the scenario's own. The saddle point is unstable either
    // way.
    Ok(Some(scheduled.with_all(&changes).unwrap_or(scheduled)))
}

/// The changes that make the agents start at `x`. A family gets a matrix with a row for each member.
fn starts(problem: &Problem, x: &[f64]) -> Vec<(String, String)> {
    let agents = problem.agents().iter().enumerate();
    let members = Vec::from_iter(
        agents.map(|(index, agent)| (agent.name.split_once('['), &x[problem.range(index)])),
    );
    let blocks = members.chunk_by(|a, b| a.0.zip(b.0).is_some_and(|(a, b)| a.0 == b.0));
    let start = |block: &[(Option<_>, &[f64])]| match block {
        [(None, state)] => format!("{state:?}"),
        _ => format!(
            "\"{:?}[i]\"",
            Vec::from_iter(block.iter().map(|member| member.1))
        ),
    };
    blocks
        .zip(1..)
        .map(|(block, number)| (format!("agents.{number}.start"), start(block)))
        .collect()
}
