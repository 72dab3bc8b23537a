//! Predicts the rate and the limits on τ, without a run. See docs/reference/stability.md.

mod answer;
mod failing;
mod predictor;
mod words;

use std::path::Path;

use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, Simulation, SolvedSimulation, stored_step_sizes};
use saddlesim_scenario::Scenario;
use saddlesim_theory::stability::{Cycles, Delays, Effort, Linearization, ticks_per_decade};

pub use self::answer::{RateMap, Stability, StabilityQuestion, TauLimits};
pub use self::predictor::Predictor;
use super::folder::{Identity, StudyFolder};

pub(super) const KIND: &str = "stability";
/// The files of a study folder, each written if there is anything to put in it.
pub const FAILING_SCENARIO: &str = "refuted.toml";
/// See [`FAILING_SCENARIO`].
pub const CERTIFICATE: &str = "certificate.json";
/// See [`FAILING_SCENARIO`].
pub const RATES: &str = "rates.json";

/// The rate of a run's report is left out for more variables than this, to keep it quick.
const MOST_REPORTED_VARIABLES: usize = 500;

/// Analyzes a scenario, and keeps the results in `out` if that is given.
pub fn run(base: &Scenario, question: &StabilityQuestion, out: Option<&Path>) -> Result<Stability> {
    question.check()?;
    let simulation = SolvedSimulation::new(base)?;
    let identity = Identity {
        kind: KIND,
        question,
        base,
        others: Vec::new(),
        outputs: &[FAILING_SCENARIO, CERTIFICATE, RATES],
    };
    let folder = out
        .map(|out| StudyFolder::claim(out, identity))
        .transpose()?;
    let predictor = Predictor::new(&simulation, Effort::Full);
    let found = analyze(&simulation, question, predictor.as_ref())?;
    if let Some(folder) = folder {
        let map = predictor
            .ok()
            .map(|predictor| rate_map(&predictor.method, &found));
        let map = map.map(|map| serde_json::to_string(&map)).transpose();
        let files = [
            (
                FAILING_SCENARIO,
                found.failing_scenario().map(Scenario::to_toml),
            ),
            (CERTIFICATE, found.certificate()),
            (RATES, map.map_err(Error::failed)?),
        ];
        for (name, text) in files {
            text.map_or(Ok(()), |text| folder.write(name, text.as_bytes()))?;
        }
        folder.write_summary(&found)?;
    }
    Ok(found)
}

fn analyze(
    simulation: &Simulation,
    question: &StabilityQuestion,
    predictor: std::result::Result<&Predictor, &String>,
) -> Result<Stability> {
    let (plan, (alpha, tau)) = (&simulation.plan, stored_step_sizes(simulation));
    let asked = question.delays.map(|(min, max)| Delays {
        min: min.max(1),
        max: Some(max),
    });
    let delays = asked.unwrap_or_else(|| predictor::own_delays(plan));
    let safe = simulation.safe_tau_limit(Some(delays.min));
    let mut found = Stability {
        question: question.clone(),
        applies: predictor.is_ok(),
        message: String::new(),
        alpha,
        tau,
        stable: None,
        ticks_per_decade: None,
        tau_limit: TauLimits {
            safe: safe.clone().ok(),
            ..TauLimits::default()
        },
        tau_is_proven: safe.as_ref().is_ok_and(|&limit| tau < limit),
        min_delay: delays.min,
        max_delay: delays.max,
        mean_delay: None,
        critical_delay: None,
        schedule: None,
        notes: Vec::new(),
        warnings: simulation.warnings(),
        certificate: None,
        failing: None,
    };
    if let Ok(predictor) = predictor {
        let (method, growth) = (&predictor.method, predictor.growth(tau));
        (found.stable, found.ticks_per_decade) = (Some(growth < 0.0), ticks_per_decade(growth));
        found.mean_delay = Some(predictor.cycles.mean());
        let constant = method.constant_limit(delays);
        (found.tau_limit.constant, found.critical_delay) = constant.unzip();
        found.tau_limit.random = method.random_limit(&predictor.cycles);
        if let Some(refutation) =
            constant.and_then(|limit| method.refute(delays, limit, Effort::Full))
        {
            found.certificate = method.prove(delays, refutation.tau);
            let proven = found
                .certificate
                .as_ref()
                .map(|certificate| certificate.tau);
            found.tau_is_proven |= proven.is_some_and(|proven| {
                tau == proven || tau < proven && method.is_proven(delays, tau)
            });
            found.failing = failing::scenario(simulation, method, &refutation)?;
            (found.tau_limit.proven, found.tau_limit.refuted) = (proven, Some(refutation.tau));
            found.schedule = Some(refutation.schedule);
        }
    }
    found.message = words::message(&found, predictor);
    found.notes = words::notes(&found, simulation, predictor.ok(), safe.err());
    Ok(found)
}

/// Reaches from below the least limit to above the greatest, and past both ends of the delays.
fn rate_map(method: &Linearization, found: &Stability) -> RateMap {
    let (columns, rows) = if method.size() <= 60 {
        (40, 20)
    } else {
        (14, 6)
    };
    let marked = found
        .tau_limit
        .named()
        .into_iter()
        .filter_map(|limit| limit.1);
    let (low, high) = marked.fold((found.tau, found.tau), |(low, high), tau| {
        (low.min(tau), high.max(tau))
    });
    let longest = found
        .max_delay
        .map_or(10.0 * found.mean_delay.unwrap_or(1.0), |max| max as f64);
    let spread = |low: f64, high: f64, count: i32| {
        (0..count).map(move |k| low * libm::pow(high / low, f64::from(k) / f64::from(count - 1)))
    };
    let taus = Vec::from_iter(spread(
        (low / 3.0).max(1e-150),
        (high * 3.0).min(1e150),
        columns,
    ));
    let delays = spread(
        (found.min_delay as f64 / 10.0).max(1.0),
        (3.0 * longest).max(30.0),
        rows,
    );
    let mut delays = Vec::from_iter(delays.map(|d| d.round() as u64));
    delays.dedup();
    let row = |&d: &u64| {
        let rate =
            |&tau: &f64| ticks_per_decade(method.growth(tau, &Cycles::new([d]), Effort::Quick));
        taus.iter().map(rate).collect()
    };
    RateMap {
        ticks_per_decade: delays.iter().map(row).collect(),
        taus,
        delays,
    }
}

/// The logarithm of the factor by which a simulation's error changes in a tick near the saddle
/// point, if the analysis applies. It is quick, and good to about 10%.
pub fn quick_growth(simulation: &Simulation) -> Option<f64> {
    let predictor = Predictor::new(simulation, Effort::Quick).ok()?;
    Some(predictor.growth(simulation.steps?.tau))
}

/// The ticks for each tenfold fall of the error, for the report of a run.
pub fn reported_rate(simulation: &Simulation) -> Option<f64> {
    let is_quick = simulation.plan.problem.dimension() <= MOST_REPORTED_VARIABLES;
    ticks_per_decade(is_quick.then(|| quick_growth(simulation))??)
}

/// The periodic schedule that a quick search finds to be unstable at the least τ.
pub(crate) fn refuting_schedule(simulation: &Simulation, min: u64, max: u64) -> Option<Vec<u64>> {
    let (method, delays) = (
        simulation.theory.as_ref()?.linearize().ok()?,
        Delays {
            min,
            max: Some(max),
        },
    );
    let constant = method.is_exact().then(|| method.constant_limit(delays))??;
    Some(method.refute(delays, constant, Effort::Quick)?.schedule)
}
