//! Searches for the schedule of round trips that maximizes an error measure, called its harm.
//! Constant and random schedules serve as baselines.

mod evaluator;
mod request;
mod search;
mod space;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, Verdict};
use saddlesim_scenario::Scenario;
use serde::{Deserialize, Serialize};
use serde_json::json;

use self::evaluator::{Evaluator, scheduled, with_tau};
pub use self::request::WorstQuestion;
use self::search::{Candidate, search};
use self::space::Space;
use super::folder::{Identity, StudyFolder};
use super::options::StudyOptions;
use super::sorting::sorted_indices;
use super::stability::refuting_schedule;
use super::statistics::Spread;
use crate::Measure;

pub(super) const KIND: &str = "worst";
/// The scenario with the worst schedule, in a study folder.
pub const WORST_SCENARIO: &str = "worst.toml";
/// The search tries every schedule if they fit in the budget, or else within three limits: a
/// multiple of the budget, a number of runs, and a number of variable updates (about one second).
const ENUMERATION_FACTOR: usize = 100;
const ENUMERATION_RUNS: usize = 100_000;
const ENUMERATION_STEPS: u64 = 100_000_000;

/// The results of [`worst`](crate::api::worst), as stored in `summary.json`.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Worst {
    /// The parameters of the search.
    #[serde(flatten)]
    pub question: WorstQuestion,
    /// The seed of the search and of the network's faults.
    pub seed: u64,
    /// The most harmful schedule that was tried.
    pub worst: Schedule,
    /// The most harmful constant schedule.
    pub constant: Schedule,
    /// The random schedule of median harm.
    pub typical: Schedule,
    /// The harm of the random schedules.
    pub random: Spread,
    /// How many constant schedules were tried.
    pub constant_runs: usize,
    /// How many schedules the search tried.
    pub search_runs: usize,
    /// Whether the search tried every schedule.
    pub exhaustive: bool,
    /// Warnings about the scenario, in whole sentences.
    pub warnings: Vec<String>,
}

/// A schedule of round trips, and the run under it.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schedule {
    /// The value of the requested measure, or `f64::MAX` if the run failed.
    pub harm: f64,
    /// The run's verdict; `None` if it failed.
    pub verdict: Option<Verdict>,
    /// The hash of the run's trajectory; `None` if it failed.
    pub fingerprint: Option<String>,
    /// Why the run failed, if it did.
    pub failure: Option<String>,
    /// The round trip of each cycle, repeating; from 1 to about 100,000 of them.
    pub delays: Vec<u64>,
    /// The primal error at up to 65 ticks, or the optimum error if the measure is of the optimum.
    pub curve: Vec<(u64, f64)>,
    /// If the scenario has `tau = "safe"`, the τ that was used: the safe step for the whole range.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub safe_tau: Option<f64>,
}

pub(crate) fn run(
    base: &Scenario,
    request: &WorstQuestion,
    options: &StudyOptions,
) -> Result<Worst> {
    let evaluator = Evaluator::new(base, request, options)?;
    let folder = StudyFolder::claim(options, &|| Identity {
        kind: KIND,
        parameters: json!(request),
        base: base.clone(),
        others: Vec::new(),
        outputs: &[WORST_SCENARIO],
    })?;
    let worst = search_and_compare(evaluator, request)?;
    if let Some(folder) = folder {
        let text = worst.worst.applied_to(base)?.to_toml();
        folder.write(WORST_SCENARIO, text.as_bytes())?;
        folder.write_summary(&worst)?;
    }
    Ok(worst)
}

impl Schedule {
    /// The scenario with these round trips in place of its own delays.
    ///
    /// # Errors
    ///
    /// If the scenario cannot take the change.
    pub fn applied_to(&self, scenario: &Scenario) -> Result<Scenario> {
        let scenario = scheduled(scenario, &self.delays)?;
        self.safe_tau
            .map_or(Ok(scenario.clone()), |tau| with_tau(&scenario, tau))
    }
}

fn search_and_compare(mut evaluator: Evaluator, request: &WorstQuestion) -> Result<Worst> {
    let (plan, budget) = (&evaluator.simulation.plan, request.budget);
    let seed = plan.seed;
    let steps = plan.ticks.saturating_mul(plan.problem.dimension() as u64);
    let space = Space {
        min: request.min_delay.max(1),
        max: request.max_delay,
        ticks: plan.ticks,
    };
    let affordable = (ENUMERATION_STEPS / steps.max(1)) as usize;
    let affordable = affordable
        .min(ENUMERATION_FACTOR * budget)
        .min(ENUMERATION_RUNS);
    let all = space.enumerate(affordable.max(budget));
    let constants = space.constants(budget);
    let search_runs = all.as_ref().map_or(budget, Vec::len);
    evaluator.expected = constants.len() + budget + search_runs;

    let constant_at = |index: usize| vec![constants[index]];
    let constant = most_harmful(&evaluator.harms(constants.len(), constant_at)?, constant_at);
    let random_at = |index: usize| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        // The search uses stream 0.
        random.set_stream(1 + index as u64);
        space.random(&mut random)
    };
    let random = evaluator.harms(budget, random_at)?;
    let found = match &all {
        Some(all) => {
            let at = |index: usize| all[index].clone();
            most_harmful(&evaluator.harms(all.len(), at)?, at)
        }
        None => {
            let predicted = refuting_schedule(&evaluator.simulation, space.min, space.max);
            let harms = |children: &[Vec<u64>]| {
                evaluator.harms(children.len(), |index| children[index].clone())
            };
            search(space, constant.clone(), predicted, budget, seed, harms)?
        }
    };
    let others = [found, most_harmful(&random, random_at)].into_iter();
    let worst = others.fold(constant.clone(), |a, b| if b.harm > a.harm { b } else { a });
    let ranked = sorted_indices(budget, &|a, b| random[a].total_cmp(&random[b]));

    let mut warnings = evaluator.simulation.warnings();
    if request.measure != Measure::Ticks && evaluator.simulation.scenario.tolerance.is_some() {
        warnings.push(
            "Runs that meet stop.tolerance end with about the same error; compare them with --measure ticks.".into(),
        );
    }
    Ok(Worst {
        question: request.clone(),
        seed,
        worst: evaluator.describe(worst.delays)?,
        constant: evaluator.describe(constant.delays)?,
        typical: evaluator.describe(random_at(ranked[budget / 2]))?,
        random: Spread::of(random).ok_or_else(|| Error::input("the budget is 0"))?,
        constant_runs: constants.len(),
        search_runs,
        exhaustive: all.is_some(),
        warnings,
    })
}

/// The schedule with the largest harm. Ties go to the lowest index.
fn most_harmful(harms: &[f64], delays: impl Fn(usize) -> Vec<u64>) -> Candidate {
    let index = (0..harms.len()).fold(0, |a, b| if harms[b] > harms[a] { b } else { a });
    Candidate {
        delays: delays(index),
        harm: harms[index],
    }
}
