//! A finished comparison as plain data. `summary.json` holds it, all but the bands, the single runs
//! and the scenarios.

use std::collections::BTreeMap;
use std::path::Path;

use saddlesim_formats::numerals::{counted, percent};
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::SUMMARY;
use serde::{Deserialize, Serialize};

use super::arrival::{Arrival, Attempt, curve_ticks};
use super::entries::Record;
use super::lineup::{LeftOut, Lineup};
use super::ranking::{CONFIDENCE, Estimate, Lead, interval, rank};
use super::{NamedRegime, Tuning};
use crate::Spread;
use crate::folder::read_summary;
use crate::sweep::Axis;
use crate::sweep::results::{BandPoint, read_bands};
use crate::sweep::share::distinct;

/// The results of a comparison.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// Those that were compared.
    pub algorithms: Vec<String>,
    /// Those that cannot take the problem.
    pub left_out: Vec<LeftOut>,
    /// The size of the objective gap and the relative violation that a run must reach and keep.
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
    /// What to know before trusting the ranks, in whole sentences.
    pub notes: Vec<String>,
    /// What deserves a look in the scenario or the folder, in whole sentences.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// The algorithms under one set of conditions.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Regime {
    /// Its name and varied keys, in words. Empty if it is just the scenario.
    pub name: String,
    /// One for each of the comparison's [`axes`](Comparison::axes).
    pub values: Vec<String>,
    /// The tick by which a run must arrive: its `stop.ticks`.
    pub deadline: u64,
    /// Who needs the fewest ticks.
    pub by_ticks: Lead,
    /// Who needs the fewest messages.
    pub by_messages: Lead,
    /// One for each algorithm, in the comparison's order.
    pub entries: Vec<Entry>,
}

/// One algorithm in one regime.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// Its name.
    pub algorithm: String,
    /// How many runs reached the accuracy in time, and kept it.
    pub arrived: usize,
    /// How many ended with an error.
    pub failed: usize,
    /// The ticks to the accuracy.
    pub ticks: Estimate,
    /// The transmissions until then.
    pub messages: Estimate,
    /// The numbers in them.
    pub numbers: Estimate,
    /// The gradient evaluations until then.
    pub gradients: Estimate,
    /// The settings that it ran with, in the units of its scenario.
    pub settings: BTreeMap<String, f64>,
    /// Those of them that its tuning searched.
    pub tuned_keys: Vec<String>,
    /// The ticks that its tuning spent on pilot runs.
    pub pilot_ticks: u64,
    /// Whether its tuning confirmed the accuracy; `None` if there was none, or it failed.
    pub tuning_reached: Option<bool>,
    /// Why the first run that failed did so.
    pub failure: Option<String>,
    /// The scenario that it ran, as TOML; `None` if it could not be set up.
    #[serde(skip)]
    pub scenario: Option<String>,
    /// The course of the runs' shortfall, until most have ended.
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
    curves.sort_by_key(|curve| curve.len());
    let points = curves.get(curves.len() / 2).map_or(0, |curve| curve.len());
    let point = |(index, tick): (usize, u64)| {
        let values = curves
            .iter()
            .map(|curve| curve[index.min(curve.len() - 1)].into());
        Spread::of(values).map(|spread| BandPoint::of(tick, spread))
    };
    curve_ticks()
        .take(points)
        .enumerate()
        .filter_map(point)
        .collect()
}

impl Comparison {
    /// From each entry's record.
    pub(super) fn of(lineup: &Lineup, records: Vec<Record>) -> Self {
        let (question, algorithms) = (lineup.question, lineup.algorithms());
        let (seeds, confidence) = (question.seeds, interval(question.seeds).1);
        let mut notes = distinct(records.iter().flat_map(|record| record.notes.clone()));
        if confidence < CONFIDENCE {
            notes.push(format!(
                "With {} an interval holds the median with a chance of only {}, so no winner is named. That takes 6 seeds.",
                counted(seeds as u64, "seed"),
                percent(confidence)
            ));
        }
        let mut records = records.into_iter();
        let regimes = lineup
            .regimes
            .iter()
            .zip(&lineup.ticks)
            .map(|(regime, &deadline)| {
                let entries = algorithms.iter().zip(&mut records);
                let mut entries =
                    Vec::from_iter(entries.map(|(name, record)| Entry::of(name, record)));
                let mut rank_by = |estimate: fn(&mut Entry) -> &mut Estimate| {
                    let names = algorithms.iter().map(String::as_str);
                    rank(names.zip(entries.iter_mut().map(estimate)).collect(), seeds)
                };
                rank_by(|entry| &mut entry.numbers);
                rank_by(|entry| &mut entry.gradients);
                Regime {
                    name: regime.name.clone(),
                    values: regime.values.clone(),
                    deadline,
                    by_ticks: rank_by(|entry| &mut entry.ticks),
                    by_messages: rank_by(|entry| &mut entry.messages),
                    entries,
                }
            });
        Self {
            regimes: regimes.collect(),
            algorithms,
            left_out: lineup.left_out.clone(),
            accuracy: question.accuracy,
            first_seed: lineup.base.seed,
            seeds,
            confidence,
            tuning: question.tuning,
            budget: question.budget,
            set: lineup.settings.clone(),
            set_in_file: question.from_file.clone(),
            named_regimes: question.regimes.clone(),
            vary: lineup.vary.clone(),
            notes,
            warnings: Vec::new(),
        }
    }

    /// What tells the regimes apart: `regime` with the names, if there are any, and each varied key.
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
