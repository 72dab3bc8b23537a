//! Predicts the rate and the limits on τ, without a run. See docs/reference/stability.md.

mod failing;
mod messages;
mod predictor;
mod results;

use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, Simulation, SolvedSimulation, stored_step_sizes};
use saddlesim_scenario::Scenario;
use saddlesim_theory::stability::{Cycles, Delays, Effort, Linearization, ticks_per_decade};
use serde_json::json;

pub(crate) use self::predictor::Predictor;
pub use self::results::{RateMap, Stability, StabilityQuestion, TauLimits};
use super::folder::{Identity, StudyFolder};
use super::options::{StudyOptions, check_delays};

pub(super) const KIND: &str = "stability";
/// The file with [`Stability::failing_scenario`], if there is one.
pub const FAILING_SCENARIO: &str = "refuted.toml";
/// The file with [`Stability::certificate`], if there is one.
pub const CERTIFICATE: &str = "certificate.json";
/// The file with the [`RateMap`], if the analysis applies.
pub const RATES: &str = "rates.json";

/// A run's report leaves out the predicted rate above this many variables, because it is slow.
const MOST_REPORTED_VARIABLES: usize = 500;

pub(crate) fn run(
    base: &Scenario,
    request: &StabilityQuestion,
    options: &StudyOptions,
) -> Result<Stability> {
    request.delays.map(check_delays).transpose()?;
    let simulation = SolvedSimulation::new(base)?;
    let folder = StudyFolder::claim(options, &|| Identity {
        kind: KIND,
        parameters: json!(request),
        base: base.clone(),
        others: Vec::new(),
        outputs: &[FAILING_SCENARIO, CERTIFICATE, RATES],
    })?;
    let predictor = Predictor::new(&simulation, Effort::Full);
    let found = analyze(&simulation, request, predictor.as_ref())?;
    if let Some(folder) = folder {
        let map = predictor
            .ok()
            .map(|predictor| rate_map(&predictor.method, &found));
        let map = map.map(|map| serde_json::to_string(&map)).transpose();
        let failing = found.failing_scenario().map(Scenario::to_toml);
        let files = [
            (FAILING_SCENARIO, failing),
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
    request: &StabilityQuestion,
    predictor: std::result::Result<&Predictor, &String>,
) -> Result<Stability> {
    let (plan, (alpha, tau)) = (&simulation.plan, stored_step_sizes(simulation));
    let asked = request.delays.map(|(min, max)| Delays {
        min: min.max(1),
        max: Some(max),
    });
    let delays = asked.unwrap_or_else(|| predictor::own_delays(plan));
    let safe = simulation.safe_tau_limit(Some(delays.min));
    let mut found = Stability {
        question: request.clone(),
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
    found.message = messages::message(&found, predictor);
    found.notes = messages::notes(&found, simulation, predictor.ok(), safe.err());
    Ok(found)
}

/// The map's τ axis extends past the smallest and the largest limit, and its delay axis past both
/// ends of the range.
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
/// point, if the analysis applies. It is a quick estimate, accurate to about 10%.
pub(crate) fn quick_growth(simulation: &Simulation) -> Option<f64> {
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
    let method = simulation.theory.as_ref()?.linearize().ok()?;
    let max = Some(max);
    let delays = Delays { min, max };
    let constant = method.is_exact().then(|| method.constant_limit(delays))??;
    Some(method.refute(delays, constant, Effort::Quick)?.schedule)
}
