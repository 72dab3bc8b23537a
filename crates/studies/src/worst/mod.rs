//! Searches for the schedule of round trips that does most harm, beside constant and random ones.

mod judge;
mod question;
mod search;
mod space;

use std::fs;
use std::path::{Path, PathBuf};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use saddlesim_runs::disk::{stage, write_new};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::text_hash;
use saddlesim_runs::{Error, Verdict};
use saddlesim_scenario::Scenario;
use serde::{Deserialize, Serialize};

use self::judge::{Judge, scheduled, with_tau};
pub use self::question::WorstQuestion;
use self::search::{Candidate, search};
use self::space::Space;
use super::folder::{Identity, StudyFolder};
use super::stability::refuting_schedule;
use super::{Spread, Workers};
pub use crate::Measure;

pub(super) const KIND: &str = "worst";
/// The scenario with the worst schedule, in a study folder.
pub const WORST_SCENARIO: &str = "worst.toml";
/// Trying every schedule may take this many times the budget, and this many runs, while it takes no
/// more steps of one variable than about a second has.
const ENUMERATION_FACTOR: usize = 100;
const ENUMERATION_RUNS: usize = 100_000;
const ENUMERATION_STEPS: u64 = 100_000_000;

/// The answer: what `summary.json` holds.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Worst {
    /// What was asked.
    #[serde(flatten)]
    pub question: WorstQuestion,
    /// The seed of the search and of the network's faults.
    pub seed: u64,
    /// The most harmful of all that were tried.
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
    /// What deserves a look, in whole sentences.
    pub warnings: Vec<String>,
}

/// A schedule of round trips, and the run under it.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schedule {
    /// The largest float if the run failed.
    pub harm: f64,
    /// Both `None` if the run failed.
    pub verdict: Option<Verdict>,
    /// The hash of the run's course.
    pub fingerprint: Option<String>,
    /// Why the run failed, if it did.
    pub failure: Option<String>,
    /// The round trip of each cycle, repeating; from 1 to about 100,000 of them.
    pub delays: Vec<u64>,
    /// The primal error at up to 65 ticks, or the optimum error if the measure is of the optimum.
    pub curve: Vec<(u64, f64)>,
    /// What `tau = "safe"` stood for, if the scenario says so: the step for the whole range.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub safe_tau: Option<f64>,
}

/// The answer, and the scenario file that reproduces it: in `out`, or in the working directory.
pub fn run(
    base: &Scenario,
    question: &WorstQuestion,
    out: Option<&Path>,
    workers: &Workers,
) -> Result<(Worst, PathBuf)> {
    let judge = Judge::new(base, question, workers)?;
    let identity = Identity {
        kind: KIND,
        question,
        base,
        others: Vec::new(),
        outputs: &[WORST_SCENARIO],
    };
    let folder = out
        .map(|out| StudyFolder::claim(out, identity))
        .transpose()?;
    if folder.is_none() {
        stage(Path::new(WORST_SCENARIO), &[]).map_err(|error| {
            Error::failed(format!(
                "cannot write to the working directory: {error}; use --out DIR"
            ))
        })?;
    }

    let worst = compare(judge, question)?;
    let text = worst.worst.applied_to(base)?.to_toml();
    let Some(folder) = folder else {
        return Ok((worst, keep_here(&text)?));
    };
    folder.write(WORST_SCENARIO, text.as_bytes())?;
    folder.write_summary(&worst)?;
    Ok((worst, folder.path.join(WORST_SCENARIO)))
}

/// The answer alone, with no file written.
pub(crate) fn run_in_memory(
    base: &Scenario,
    question: &WorstQuestion,
    workers: &Workers,
) -> Result<Worst> {
    compare(Judge::new(base, question, workers)?, question)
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

/// Writes a scenario under a name of its own, so that it replaces no other file.
fn keep_here(text: &str) -> Result<PathBuf> {
    let mut hash = text_hash(text);
    loop {
        let file = PathBuf::from(format!("worst-{}.toml", &hash[..8]));
        write_new(&file, text.as_bytes())?;
        if fs::read(&file).map_err(Error::failed)? == text.as_bytes() {
            return Ok(file);
        }
        hash = text_hash(&hash);
    }
}

fn compare(mut judge: Judge, question: &WorstQuestion) -> Result<Worst> {
    let (plan, budget) = (&judge.simulation.plan, question.budget);
    let (seed, steps) = (
        plan.seed,
        plan.ticks.saturating_mul(plan.problem.dimension() as u64),
    );
    let space = Space {
        min: question.min_delay.max(1),
        max: question.max_delay,
        ticks: plan.ticks,
    };
    let affordable = (ENUMERATION_STEPS / steps.max(1)) as usize;
    let affordable = affordable
        .min(ENUMERATION_FACTOR * budget)
        .min(ENUMERATION_RUNS);
    let (all, constants) = (
        space.enumerate(affordable.max(budget)),
        space.constants(budget),
    );
    let search_runs = all.as_ref().map_or(budget, Vec::len);
    judge.expected = constants.len() + budget + search_runs;

    let constant_at = |index: usize| vec![constants[index]];
    let constant = most_harmful(&judge.harms(constants.len(), constant_at)?, constant_at);
    let random_at = |index: usize| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        // Stream 0 is the search's.
        random.set_stream(1 + index as u64);
        space.random(&mut random)
    };
    let random = judge.harms(budget, random_at)?;
    let found = match &all {
        Some(all) => {
            let at = |index: usize| all[index].clone();
            most_harmful(&judge.harms(all.len(), at)?, at)
        }
        None => {
            let predicted = refuting_schedule(&judge.simulation, space.min, space.max);
            search(
                space,
                constant.clone(),
                predicted,
                budget,
                seed,
                |children| judge.harms(children.len(), |index| children[index].clone()),
            )?
        }
    };
    let others = [found, most_harmful(&random, random_at)].into_iter();
    let worst = others.fold(constant.clone(), |a, b| if b.harm > a.harm { b } else { a });
    let mut ranked = Vec::from_iter(0..budget);
    ranked.sort_by(|&a, &b| random[a].total_cmp(&random[b]));

    let mut warnings = judge.simulation.warnings();
    if question.measure != Measure::Ticks && judge.simulation.scenario.tolerance.is_some() {
        warnings.push(
            "Runs that meet stop.tolerance end with about the same error; compare them with --measure ticks.".into(),
        );
    }
    Ok(Worst {
        question: question.clone(),
        seed,
        worst: judge.describe(worst.delays)?,
        constant: judge.describe(constant.delays)?,
        typical: judge.describe(random_at(ranked[budget / 2]))?,
        random: Spread::of(random).ok_or_else(|| Error::input("the budget is 0"))?,
        constant_runs: constants.len(),
        search_runs,
        exhaustive: all.is_some(),
        warnings,
    })
}

/// The first of those that do most harm.
fn most_harmful(harms: &[f64], delays: impl Fn(usize) -> Vec<u64>) -> Candidate {
    let index = (0..harms.len()).fold(0, |a, b| if harms[b] > harms[a] { b } else { a });
    Candidate {
        delays: delays(index),
        harm: harms[index],
    }
}
