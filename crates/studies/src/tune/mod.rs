//! Chooses the scaling, the settings and the ticks that reach an accuracy soonest. See
//! docs/reference/tuning.md.
//!
//! `start` chooses units, regularization and initial step sizes by analysis. `search` improves the
//! steps with short trial runs, called pilots. This file then confirms the choice on new seeds.

mod pilot;
mod request;
mod search;
mod start;
mod units;

use std::collections::BTreeMap;

use saddlesim_formats::numerals::{grouped, number};
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use serde::{Serialize, Serializer};

use self::pilot::{Length, Pilot, Pilots};
pub use self::request::TuneQuestion;
use self::search::{Choice, MARGIN, Search};
use crate::options::StudyOptions;

/// If the pilot needed T ticks and a cycle takes d, the tuned run gets
/// `SPARE_TICKS`·T + `SPARE_DEVIATIONS`·√((T + d)·d) ticks. The root is the standard deviation of
/// the total time, assuming that each cycle's standard deviation equals its mean.
const SPARE_TICKS: f64 = 1.2;
const SPARE_DEVIATIONS: f64 = 4.0;
/// A choice is confirmed if every new seed stays within the accuracy from this fraction of the
/// ticks on.
const CONFIRMED_FROM: f64 = 0.95;
/// The confirmation uses the first of these numbers of seeds that is affordable, or else the last.
const CONFIRMING_SEEDS: [u64; 3] = [64, 16, 4];
const CONFIRMING_TRIES: u64 = 4;
/// Seeds on which a confirmation run got stuck are added to the search, up to `ADDED_SEEDS` at a
/// time and up to `FURTHER_SEARCHES` times.
const ADDED_SEEDS: usize = 3;
const FURTHER_SEARCHES: u64 = 4;
/// The first seed of the pilots. It is large, so that it differs from the seeds that users choose.
const FIRST_SEED: u64 = 1 << 40;

/// The results of [`tune`](crate::api::tune), as `saddlesim tune --json` prints them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tuned {
    /// The scenario with its scaling, settings and ticks.
    #[serde(serialize_with = "as_text")]
    pub scenario: Scenario,
    /// Whether it reached the accuracy on seeds that the search did not use. If not, the scenario
    /// is the best that was found.
    pub reached: bool,
    /// The gap and the relative violation that were asked for.
    pub accuracy: f64,
    /// The settings that were chosen, by their keys in `[method]`.
    pub settings: BTreeMap<String, f64>,
    /// The tuned scenario's `stop.ticks`.
    pub ticks: u64,
    /// The objective gap of the largest magnitude among the confirmation runs.
    pub objective_gap: f64,
    /// The largest relative violation among the confirmation runs.
    pub relative_violation: f64,
    /// The number of confirmation runs, each with a seed that the search did not use.
    pub seeds: usize,
    /// The number of pilot runs, including the confirmation.
    pub pilot_runs: u64,
    /// The total ticks of those runs.
    pub pilot_ticks: u64,
    /// What was chosen and reached, in whole sentences.
    pub message: String,
    /// Warnings about keys that were removed, in whole sentences.
    pub warnings: Vec<String>,
}

fn as_text<S: Serializer>(
    scenario: &Scenario,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.serialize_str(&scenario.text_for_printing())
}

pub(crate) fn run(
    base: &Scenario,
    request: &TuneQuestion,
    options: &StudyOptions,
) -> Result<Tuned> {
    request.check()?;
    let mut warnings = Vec::new();
    let start = start::prepare(
        &without_tuned_keys(base, &mut warnings)?,
        request.accuracy,
        options,
    )?;
    let mut pilots = Pilots::new(&start.simulation, request, options);
    let longest = (request.max_ticks as f64 / SPARE_TICKS) as u64;
    let mut search = Search::new(&start, longest);
    let mut choice = search.run(&mut pilots)?;
    let (ticks, results) = confirm(&mut search, &mut choice, &mut pilots, request)?;

    let worst = |measure: fn(&Pilot) -> f64| {
        let values = results.iter().map(measure);
        values.fold(0.0, |a: f64, b| if b.abs() > a.abs() { b } else { a })
    };
    let mut settings = start.fixed.clone();
    settings.extend(choice.settings.iter().cloned());
    let mut tuned = Tuned {
        scenario: choice.simulation.scenario.with("stop.ticks", ticks)?,
        reached: is_confirmed(&results, ticks),
        accuracy: request.accuracy,
        settings,
        ticks,
        objective_gap: worst(|pilot| pilot.objective_gap),
        relative_violation: worst(|pilot| pilot.relative_violation),
        seeds: results.len(),
        pilot_runs: pilots.runs,
        pilot_ticks: pilots.ticks,
        message: String::new(),
        warnings,
    };
    let failure = results.iter().find_map(|pilot| pilot.failure.as_deref());
    tuned.message = describe(&tuned, &choice, failure, pilots.is_spent());
    Ok(tuned)
}

/// Removes the keys that tuning chooses, that could stop a run early, or that refer to the old
/// units.
fn without_tuned_keys(base: &Scenario, warnings: &mut Vec<String>) -> Result<Scenario> {
    let mut keys = vec!["scaling"];
    if base.pinned != Default::default() {
        keys.push("constants");
        warnings
            .push("[constants] was removed, as its numbers do not hold in the new units.".into());
    }
    let rules = [
        ("stop.tolerance", base.tolerance.is_some()),
        ("stop.updates", base.updates.is_some()),
    ];
    for (key, _) in rules.into_iter().filter(|(_, is_set)| *is_set) {
        keys.push(key);
        warnings.push(format!(
            "{key} was removed, as it could end the run short of the accuracy."
        ));
    }
    if base.method.saddle_settings.is_some() {
        keys.extend(["method.nu", "method.epsilon", "method.alpha", "method.tau"]);
    }
    let removals = keys.into_iter().map(|key| (key.into(), String::new()));
    Ok(base.with_all(&Vec::from_iter(removals))?)
}

/// Runs the choice on new seeds, and returns its ticks and those runs. If they miss the accuracy,
/// it tries again with other seeds and more ticks. If some got stuck, it first searches again with
/// their seeds, and replaces `choice`.
fn confirm(
    search: &mut Search,
    choice: &mut Choice,
    pilots: &mut Pilots,
    request: &TuneQuestion,
) -> Result<(u64, Vec<Pilot>)> {
    let mut needed = choice.ticks;
    let (mut attempt, mut searches) = (0, 0);
    loop {
        let allowance =
            SPARE_DEVIATIONS * ((needed as f64 + pilots.cycle_ticks) * pilots.cycle_ticks).sqrt();
        let ticks = round_up(SPARE_TICKS * needed as f64 + allowance).min(request.max_ticks);
        let [most, .., least] = CONFIRMING_SEEDS;
        let is_cheap = |count: &u64| pilots.can_refine(count * ticks);
        let count = CONFIRMING_SEEDS.into_iter().find(is_cheap).unwrap_or(least);
        let seeds = (1..=count).map(move |index| FIRST_SEED + attempt * most + index);
        let runs = Vec::from_iter(seeds.clone().map(|seed| (&choice.simulation, seed)));
        let results = pilots.run(&runs, Length::Exactly(ticks))?;
        attempt += 1;
        let is_last =
            attempt == CONFIRMING_TRIES + searches || ticks == request.max_ticks || !choice.arrived;
        if is_last || is_confirmed(&results, ticks) {
            return Ok((ticks, results));
        }
        let stuck = seeds
            .zip(&results)
            .filter(|(_, pilot)| pilot.is_stuck(request.accuracy));
        let stuck = Vec::from_iter(stuck.map(|(seed, _)| seed).take(ADDED_SEEDS));
        if !stuck.is_empty() && searches < FURTHER_SEARCHES && !pilots.is_spent() {
            *choice = search.search_with_seeds(&stuck, pilots)?;
            (needed, searches) = (choice.ticks, searches + 1);
            continue;
        }
        needed = results
            .iter()
            .map(|pilot| pilot.arrival.unwrap_or(ticks * 3 / 2))
            .fold(needed, u64::max);
    }
}

fn is_confirmed(results: &[Pilot], ticks: u64) -> bool {
    let in_time = |arrival: u64| arrival as f64 <= CONFIRMED_FROM * ticks as f64;
    results
        .iter()
        .all(|pilot| pilot.arrival.is_some_and(in_time))
}

/// Rounds up to two significant digits.
fn round_up(ticks: f64) -> u64 {
    let ticks = (ticks.ceil() as u64).max(10);
    let unit = 10_u64.pow(ticks.ilog10() - 1);
    ticks.div_ceil(unit).saturating_mul(unit)
}

fn describe(tuned: &Tuned, choice: &Choice, failure: Option<&str>, is_spent: bool) -> String {
    let settings = tuned
        .settings
        .iter()
        .map(|(name, value)| format!("{name} = {}, ", number(*value, 3)));
    let chosen = format!(
        "new units, {}and {} ticks",
        String::from_iter(settings),
        grouped(tuned.ticks)
    );
    let result = match failure {
        Some(failure) => format!("a run failed: {failure}"),
        None => format!(
            "the gap was at worst {}% and the relative violation {}%",
            number(100.0 * tuned.objective_gap, 2),
            number(100.0 * tuned.relative_violation, 2)
        ),
    };
    let result = format!(
        "On {} seeds that the search did not use, {result}.",
        tuned.seeds
    );
    if !tuned.reached {
        let remedy = if is_spent { "--budget" } else { "--max-ticks" };
        return format!(
            "The accuracy {} was not reached. The best choice had {chosen}. {result} Raise {remedy}, or ask for less.",
            number(tuned.accuracy, 3)
        );
    }
    let margin = match choice.has_margin {
        true => format!(
            " Settings {} times as large also reach the accuracy.",
            number(MARGIN, 2)
        ),
        false => String::new(),
    };
    format!("Chose {chosen}. {result}{margin}")
}

/// A copy of a simulation with some settings changed. It reuses the analysis.
fn adjusted(simulation: &SolvedSimulation, settings: &[(String, f64)]) -> Result<SolvedSimulation> {
    let scenario = simulation.scenario.with_all(&start::overrides(settings))?;
    SolvedSimulation::with_analysis(&scenario, simulation.analysis.clone())
}
