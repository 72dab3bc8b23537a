//! The results of a comparison. `summary.json` holds everything but the bands, the single runs and
//! the scenarios.

use std::collections::BTreeMap;
use std::path::Path;

use saddlesim_formats::numerals::{counted, percent};
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::SUMMARY;
use serde::{Deserialize, Serialize};

use super::arrival::{Arrival, Attempt, curve_ticks};
use super::entries::Record;
use super::ranking::{CONFIDENCE, Estimate, Lead, interval, rank};
use super::setup::{LeftOut, Setup};
use super::{NamedRegime, Tuning};
use crate::band::{BandPoint, read_bands};
use crate::folder::read_summary;
use crate::statistics::sorted;
use crate::sweep::Axis;
use crate::tasks::distinct;

/// The results of a comparison.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The algorithms that were compared.
    pub algorithms: Vec<String>,
    /// The algorithms that cannot take the problem.
    pub left_out: Vec<LeftOut>,
    /// The bound on |objective gap| and relative violation that a run must reach and keep.
    pub accuracy: f64,
    /// The seed of each algorithm's first run.
    pub first_seed: u64,
    /// The runs of each algorithm in each regime.
    pub seeds: usize,
    /// The chance that an interval holds the true median: at least 0.95 from six seeds on.
    pub confidence: f64,
    /// When the algorithms were tuned.
    pub tuning: Tuning,
    /// The pilot ticks for each tuning, if they were not the default.
    pub budget: Option<u64>,
    /// The settings that the algorithms were given in every regime.
    pub set: Vec<(String, String)>,
    /// The keys in the scenario file's `[method]` that its own algorithm does not have.
    pub set_in_file: Vec<(String, String)>,
    /// The regimes that were given by name.
    pub named_regimes: Vec<NamedRegime>,
    /// The varied keys.
    pub vary: Vec<Axis>,
    /// Each named regime with every combination of values, the last key changing fastest.
    pub regimes: Vec<Regime>,
    /// Caveats about the ranking, in whole sentences.
    pub notes: Vec<String>,
    /// Warnings about the scenario or the folder, in whole sentences.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// The algorithms under one set of conditions.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Regime {
    /// The regime's name and varied keys. Empty if the only regime is the scenario itself.
    pub name: String,
    /// The regime's value on each of the comparison's [`axes`](Comparison::axes).
    pub values: Vec<String>,
    /// The tick by which a run must reach the accuracy: the regime's `stop.ticks`.
    pub deadline: u64,
    /// The algorithms that need the fewest ticks.
    pub by_ticks: Lead,
    /// The algorithms that need the fewest messages.
    pub by_messages: Lead,
    /// One for each algorithm, in the comparison's order.
    pub entries: Vec<Entry>,
}

/// One algorithm in one regime.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// The algorithm's name.
    pub algorithm: String,
    /// How many runs reached the accuracy in time, and kept it.
    pub arrived: usize,
    /// How many runs ended with an error.
    pub failed: usize,
    /// The ticks to the accuracy.
    pub ticks: Estimate,
    /// The messages sent until then.
    pub messages: Estimate,
    /// The count of numbers in those messages.
    pub numbers: Estimate,
    /// The gradient evaluations until then.
    pub gradients: Estimate,
    /// The algorithm's settings, in the units of its scenario.
    pub settings: BTreeMap<String, f64>,
    /// The names of the settings that tuning chose.
    pub tuned_keys: Vec<String>,
    /// The ticks that its tuning spent on pilot runs.
    pub pilot_ticks: u64,
    /// Whether its tuning confirmed the accuracy; `None` if there was none, or it failed.
    pub tuning_reached: Option<bool>,
    /// The error message of the first run that failed.
    pub failure: Option<String>,
    /// The scenario that it ran, as TOML; `None` if it could not be set up.
    #[serde(skip)]
    pub scenario: Option<String>,
    /// max(|objective gap|, relative violation) over time, up to the median length of the runs.
    #[serde(skip)]
    pub band: Vec<BandPoint>,
    /// Each run, by seed.
    #[serde(skip)]
    pub attempts: Vec<Attempt>,
}

impl Entry {
    fn of(algorithm: &str, record: Record) -> Self {
        let runs = || record.attempts.iter();
        let failures = || runs().filter_map(|run| run.failure.clone());
        let [ticks, messages, numbers, gradients] = std::array::from_fn(|cost| {
            let ends = |run: &Attempt| {
                Some([run.at_least?, run.arrival?].map(|spent| spent.costs()[cost]))
            };
            Estimate::of(&Vec::from_iter(runs().map(ends)))
        });
        Self {
            algorithm: algorithm.into(),
            arrived: runs().filter_map(|run| run.arrival).count(),
            failed: failures().count(),
            ticks,
            messages,
            numbers,
            gradients,
            failure: failures().next(),
            band: band(&record.attempts),
            settings: record.settings,
            tuned_keys: record.tuned_keys,
            pilot_ticks: record.pilot_ticks,
            tuning_reached: record.tuning_reached,
            scenario: record.scenario,
            attempts: record.attempts,
        }
    }

    /// Each estimate with its name.
    pub fn estimates(&self) -> [(&'static str, Estimate); 4] {
        let estimates = [self.ticks, self.messages, self.numbers, self.gradients];
        std::array::from_fn(|cost| (Arrival::COSTS[cost], estimates[cost]))
    }
}

/// A run that has ended keeps its last value.
fn band(attempts: &[Attempt]) -> Vec<BandPoint> {
    let mut curves = Vec::from_iter(attempts.iter().map(|run| &run.curve));
    curves.retain(|curve| !curve.is_empty());
    let lengths = sorted(curves.iter().map(|curve| curve.len() as f64).collect());
    let points = lengths
        .get(lengths.len() / 2)
        .map_or(0, |&length| length as usize);
    let point = |(index, tick): (usize, u64)| {
        let value = |curve: &&Vec<f32>| curve[index.min(curve.len() - 1)].into();
        BandPoint::of(tick, curves.iter().map(value).collect())
    };
    (0..points).zip(curve_ticks()).filter_map(point).collect()
}

impl Comparison {
    /// Builds the results from each entry's record.
    pub(super) fn of(setup: &Setup, records: Vec<Record>) -> Self {
        let (request, algorithms) = (setup.request, setup.algorithms());
        let (seeds, confidence) = (request.seeds, interval(request.seeds).1);
        let notes = records.iter().flat_map(|record| record.notes.clone());
        let mut notes = distinct(notes.collect());
        if confidence < CONFIDENCE {
            notes.push(format!(
                "With {} an interval holds the median with a chance of only {}, so no winner is named. That takes 6 seeds.",
                counted(seeds as u64, "seed"),
                percent(confidence)
            ));
        }
        let mut records = records.into_iter();
        let mut regimes = Vec::new();
        for (regime, &deadline) in setup.regimes.iter().zip(&setup.ticks) {
            let entries = algorithms.iter().zip(&mut records);
            let mut entries = Vec::from_iter(entries.map(|(name, record)| Entry::of(name, record)));
            let mut rank_by = |estimate: fn(&mut Entry) -> &mut Estimate| {
                let names = algorithms.iter().map(String::as_str);
                rank(names.zip(entries.iter_mut().map(estimate)).collect(), seeds)
            };
            rank_by(|entry| &mut entry.numbers);
            rank_by(|entry| &mut entry.gradients);
            regimes.push(Regime {
                name: regime.name.clone(),
                values: regime.values.clone(),
                deadline,
                by_ticks: rank_by(|entry| &mut entry.ticks),
                by_messages: rank_by(|entry| &mut entry.messages),
                entries,
            });
        }
        Self {
            regimes,
            algorithms,
            left_out: setup.left_out.clone(),
            accuracy: request.accuracy,
            first_seed: setup.base.seed,
            seeds,
            confidence,
            tuning: request.tuning,
            budget: request.budget,
            set: setup.settings.clone(),
            set_in_file: request.from_file.clone(),
            named_regimes: request.regimes.clone(),
            vary: setup.vary.clone(),
            notes,
            warnings: Vec::new(),
        }
    }

    /// The axes along which the regimes differ: `regime` with the named regimes, if there are any,
    /// and then each varied key.
    pub fn axes(&self) -> Vec<Axis> {
        let named = Axis {
            key: "regime".into(),
            values: Vec::from_iter(self.named_regimes.iter().map(|regime| regime.name.clone())),
        };
        let axes = [named].into_iter().chain(self.vary.iter().cloned());
        axes.filter(|axis| !axis.values.is_empty()).collect()
    }

    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let mut found = read_summary::<Self>(folder)?;
        let axes = found.axes();
        let regimes = axes
            .iter()
            .map(|axis| axis.values.len())
            .try_fold(1, usize::checked_mul);
        let fits = |regime: &Regime| {
            let names = regime.entries.iter().map(|entry| &entry.algorithm);
            names.eq(&found.algorithms) && regime.values.len() == axes.len()
        };
        if regimes != Some(found.regimes.len())
            || found.algorithms.is_empty()
            || !found.regimes.iter().all(fits)
        {
            let reason = "its regimes do not fit its keys and algorithms";
            return Err(Error::damaged(&folder.join(SUMMARY), reason));
        }
        let entries = found
            .regimes
            .iter_mut()
            .flat_map(|regime| &mut regime.entries);
        read_bands(folder, entries.map(|entry| &mut entry.band).collect())?;
        Ok(found)
    }
}
