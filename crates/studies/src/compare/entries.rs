//! The work of a comparison: each algorithm in each regime is tuned, and then run with every seed.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use saddlesim_methods::CloudTiming;
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use serde::{Deserialize, Serialize};

use super::Tuning;
use super::arrival::{Attempt, Goal, attempts, first_line};
use super::lineup::Lineup;
use super::settings;
use crate::Workers;
use crate::sweep::Batch;
use crate::sweep::share::Work;
use crate::trial::lanes_for;
use crate::tune::{self, Tuned};

/// What is kept of one algorithm in one regime. Batches hold it, so its fields are a stored format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub scenario: Option<String>,
    pub settings: BTreeMap<String, f64>,
    pub tuned_keys: Vec<String>,
    pub pilot_ticks: u64,
    pub tuning_reached: Option<bool>,
    pub notes: Vec<String>,
    pub attempts: Vec<Attempt>,
}

pub(super) struct Entries<'a> {
    lineup: &'a Lineup<'a>,
    /// For each algorithm, its tuning on the scenario's own network.
    tuned_once: Vec<OnceLock<Result<Tuned>>>,
}

impl<'a> Entries<'a> {
    pub fn new(lineup: &'a Lineup) -> Self {
        let tuned_once = lineup.methods.iter().map(|_| OnceLock::new()).collect();
        Self { lineup, tuned_once }
    }

    fn seeds(&self) -> Vec<u64> {
        let indices = 0..self.lineup.question.seeds as u64;
        Vec::from_iter(indices.map(|index| self.lineup.base.seed.wrapping_add(index)))
    }

    /// The scenario that an entry runs. The record learns how its tuning went.
    fn tuned(&self, entry: usize, record: &mut Record, workers: &Workers) -> Result<Scenario> {
        let lineup = self.lineup;
        let (regime, algorithm) = lineup.coordinates(entry);
        let (regime, method) = (&lineup.regimes[regime].set, &lineup.methods[algorithm]);
        let tune = |regime: &[(String, String)]| {
            let scenario = lineup.scenario(method, regime)?;
            tune::run(&scenario, &lineup.tune_question(scenario.ticks), workers)
        };
        let (tuned, overrides) = match lineup.question.tuning {
            Tuning::None => return lineup.scenario(method, regime),
            Tuning::Each => (tune(regime)?, Vec::new()),
            Tuning::Once => {
                let tuned = self.tuned_once[algorithm].get_or_init(|| tune(&[]));
                (tuned.clone()?, settings::split(regime).0)
            }
        };
        (record.pilot_ticks, record.tuning_reached) = (tuned.pilot_ticks, Some(tuned.reached));
        record.tuned_keys = tuned.settings.keys().cloned().collect();
        let given = lineup.given(&**method, regime);
        for (key, _) in &given {
            if tuned.settings.contains_key(settings::parts(key)[1]) {
                record.notes.push(format!(
                    "For {}, your {key} replaces the tuned one, in the units that tuning chose. --tuning none keeps your units.",
                    method.name()
                ));
            }
        }
        Ok(tuned.scenario.with_all(&[overrides, given].concat())?)
    }

    fn fill(&self, entry: usize, record: &mut Record, workers: &Workers) -> Result<()> {
        let simulation = SolvedSimulation::new(&self.tuned(entry, record, workers)?)?;
        let choice = &simulation.scenario.method;
        record.scenario = Some(simulation.scenario.to_toml());
        record.settings = simulation.settings();
        record.settings.retain(|_, value| value.is_finite());
        let has_cloud = choice.method.needs().cloud != CloudTiming::NoCloud;
        if !has_cloud && !simulation.plan.network.impairs_neighbors() {
            record.notes.push(format!(
                "{} has no cloud, and meets no delay or loss where a regime leaves the links between neighbors perfect. For a fair comparison, set network.neighbor_delay and network.neighbor_loss.",
                choice.method.name()
            ));
        }

        let goal = Goal {
            accuracy: self.lineup.question.accuracy,
            deadline: self.lineup.ticks[self.lineup.coordinates(entry).0],
        };
        let seeds = self.seeds();
        let lanes = workers.batch_size(seeds.len(), lanes_for(&simulation));
        let ended = workers.each(&Vec::from_iter(seeds.chunks(lanes)), |seeds| {
            workers.check_uninterrupted()?;
            Ok(attempts(&simulation, seeds, goal, workers.interrupt))
        })?;
        record.attempts = ended.concat();
        Ok(())
    }
}

impl Work for Entries<'_> {
    type Kept = Record;

    fn places(&self) -> usize {
        self.lineup.entries()
    }

    fn runs_in_a_place(&self) -> usize {
        self.lineup.question.seeds
    }

    fn lanes(&self) -> usize {
        1
    }

    fn carry_out(&self, batch: Batch, workers: &Workers) -> Option<(Vec<Record>, Vec<String>)> {
        let record = |entry| {
            let mut record = Record::default();
            if let Err(error) = self.fill(entry, &mut record, workers) {
                let failed = |seed| Attempt::failed(seed, first_line(&error));
                record.attempts = self.seeds().into_iter().map(failed).collect();
            }
            record
        };
        let records = batch.map(record).collect();
        workers.check_uninterrupted().ok()?;
        Some((records, self.lineup.base.warnings.clone()))
    }
}
