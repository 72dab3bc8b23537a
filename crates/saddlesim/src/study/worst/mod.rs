//! Searches for the schedule of round trips that does most harm, beside constant and random ones.

mod judge;
mod search;
mod space;

use std::fs;
use std::path::{Path, PathBuf};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use self::judge::{Judge, scheduled};
use self::search::{Candidate, search};
use self::space::Space;
use super::folder::{Identity, StudyFolder};
use super::trial::Trial;
use super::{Crew, Spread};
use crate::disk::{stage, write_new};
use crate::error::Result;
use crate::folder::text_hash;
use crate::{Error, Scenario, Verdict};

pub(super) const KIND: &str = "worst";
/// The scenario with the worst schedule, in a study folder.
pub(crate) const WORST_SCENARIO: &str = "worst.toml";
/// Trying every schedule may take this many times the budget, and this many runs, while it takes no
/// more steps of one variable than about a second has.
const ENUMERATION_FACTOR: usize = 100;
const ENUMERATION_RUNS: usize = 100_000;
const ENUMERATION_STEPS: u64 = 100_000_000;

/// What counts as harm: a field of the run's result, of which more is worse.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub(crate) enum Measure {
    /// ‖x − x̂‖ at the end
    #[value(alias = "primal-error")]
    PrimalError,
    /// ‖μ − μ̂‖ at the end
    #[value(alias = "dual-error")]
    DualError,
    /// The most by which the last x breaks a constraint
    #[value(alias = "max-violation")]
    MaxViolation,
    /// The ticks until stop.tolerance is met
    Ticks,
}

impl Measure {
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::PrimalError => "primal error",
            Self::DualError => "dual error",
            Self::MaxViolation => "max violation",
            Self::Ticks => "ticks to the tolerance",
        }
    }

    fn harm(self, trial: &Trial) -> f64 {
        trial.measured().map_or(f64::MAX, |run| match self {
            Self::PrimalError => run.primal_error,
            Self::DualError => run.dual_error,
            Self::MaxViolation => run.max_violation,
            Self::Ticks => run.ticks as f64,
        })
    }
}

/// What is asked. The manifest holds it, so its fields are a stored format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Question {
    /// With `max_delay` at least 1.
    pub(crate) min_delay: u64,
    pub(crate) max_delay: u64,
    pub(crate) measure: Measure,
    /// The runs for the search, for the random schedules, and at most for the constant ones.
    pub(crate) budget: usize,
}

/// The answer: what `summary.json` holds.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Worst {
    #[serde(flatten)]
    pub(crate) question: Question,
    pub(crate) seed: u64,
    /// The most harmful of all that were tried.
    pub(crate) worst: Schedule,
    /// The most harmful constant schedule.
    pub(crate) constant: Schedule,
    /// The random schedule of median harm.
    pub(crate) typical: Schedule,
    /// The harm of the random schedules.
    pub(crate) random: Spread,
    pub(crate) constant_runs: usize,
    pub(crate) search_runs: usize,
    /// Whether the search tried every schedule.
    pub(crate) exhaustive: bool,
    pub(crate) warnings: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Schedule {
    /// The largest float if the run failed.
    pub(crate) harm: f64,
    /// Both `None` if the run failed.
    pub(crate) verdict: Option<Verdict>,
    pub(crate) fingerprint: Option<String>,
    pub(crate) failure: Option<String>,
    /// The round trip of each cycle, repeating; from 1 to about 100,000 of them.
    pub(crate) delays: Vec<u64>,
    /// The primal error at up to 65 ticks.
    pub(crate) curve: Vec<(u64, f64)>,
}

/// The answer, and the scenario file that reproduces it: in `out`, or in the working directory.
pub(crate) fn run(
    base: &Scenario,
    question: &Question,
    out: Option<&Path>,
    crew: &Crew,
) -> Result<(Worst, PathBuf)> {
    if question.measure == Measure::Ticks && base.tolerance.is_none() {
        return Err(Error::input(
            "every run takes the same ticks without a tolerance; add --set stop.tolerance=1e-6",
        ));
    }
    let judge = Judge::new(base, question, crew)?;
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
    let text = scheduled(base, &worst.worst.delays)?.to_toml();
    let Some(folder) = folder else {
        return Ok((worst, keep_here(&text)?));
    };
    folder.write(WORST_SCENARIO, text.as_bytes())?;
    folder.write_summary(&worst)?;
    Ok((worst, folder.path.join(WORST_SCENARIO)))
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

fn compare(mut judge: Judge, question: &Question) -> Result<Worst> {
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
        let mut dice = ChaCha8Rng::seed_from_u64(seed);
        // Stream 0 is the search's.
        dice.set_stream(1 + index as u64);
        space.random(&mut dice)
    };
    let random = judge.harms(budget, random_at)?;
    let found = match &all {
        Some(all) => {
            let at = |index: usize| all[index].clone();
            most_harmful(&judge.harms(all.len(), at)?, at)
        }
        None => search(space, constant.clone(), budget, seed, |children| {
            judge.harms(children.len(), |index| children[index].clone())
        })?,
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
