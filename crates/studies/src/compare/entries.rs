//! Tunes and runs the entries of a comparison. An entry is one algorithm in one regime.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use saddlesim_methods::CloudTiming;
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use serde::{Deserialize, Serialize};

use super::Tuning;
use super::arrival::{Attempt, Goal, attempts};
use super::settings;
use super::setup::Setup;
use crate::options::StudyOptions;
use crate::tasks::Batch;
use crate::trial::{first_line, lanes_for};
use crate::tune::{self, Tuned};

/// The output of one entry. Batches hold it, so its fields are a stored format.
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
    setup: &'a Setup<'a>,
    /// For each algorithm, its tuning on the scenario's own network.
    tuned_once: Vec<OnceLock<Result<Tuned>>>,
}

impl<'a> Entries<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let tuned_once = setup.methods.iter().map(|_| OnceLock::new()).collect();
        Self { setup, tuned_once }
    }

    fn seeds(&self) -> Vec<u64> {
        let indices = 0..self.setup.request.seeds as u64;
        Vec::from_iter(indices.map(|index| self.setup.base.seed.wrapping_add(index)))
    }

    /// Returns the scenario that an entry runs, and writes the results of its tuning into `record`.
    fn tuned(&self, entry: usize, record: &mut Record, options: &StudyOptions) -> Result<Scenario> {
        let setup = self.setup;
        let (regime, algorithm) = setup.coordinates(entry);
        let (regime, method) = (&setup.regimes[regime].set, &setup.methods[algorithm]);
        let tune = |regime: &[(String, String)]| {
            let scenario = setup.scenario(method, regime)?;
            tune::run(&scenario, &setup.tune_request(scenario.ticks), options)
        };
        let (tuned, overrides) = match setup.request.tuning {
            Tuning::None => return setup.scenario(method, regime),
            Tuning::Each => (tune(regime)?, Vec::new()),
            Tuning::Once => {
                let tuned = self.tuned_once[algorithm].get_or_init(|| tune(&[]));
                (tuned.clone()?, settings::split(regime).0)
            }
        };
        (record.pilot_ticks, record.tuning_reached) = (tuned.pilot_ticks, Some(tuned.reached));
        record.tuned_keys = tuned.settings.keys().cloned().collect();
        let given = setup.given(&**method, regime);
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

    fn fill(&self, entry: usize, record: &mut Record, options: &StudyOptions) -> Result<()> {
        let simulation = SolvedSimulation::new(&self.tuned(entry, record, options)?)?;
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
            accuracy: self.setup.request.accuracy,
            deadline: self.setup.ticks[self.setup.coordinates(entry).0],
        };
        let seeds = self.seeds();
        let lanes = options.batch_size(seeds.len(), lanes_for(&simulation));
        let ended = options.parallel_map(&Vec::from_iter(seeds.chunks(lanes)), |seeds| {
            options.check_uninterrupted()?;
            Ok(attempts(&simulation, seeds, goal, options))
        })?;
        record.attempts = ended.concat();
        Ok(())
    }

    /// Returns `None` if the study was interrupted. An entry's error becomes a failure of its runs.
    pub fn run_batch(
        &self,
        batch: Batch,
        options: &StudyOptions,
    ) -> Option<(Vec<Record>, Vec<String>)> {
        let record = |entry| {
            let mut record = Record::default();
            if let Err(error) = self.fill(entry, &mut record, options) {
                let failed = |seed| Attempt::failed(seed, first_line(&error));
                record.attempts = self.seeds().into_iter().map(failed).collect();
            }
            record
        };
        let records = batch.map(record).collect();
        options.check_uninterrupted().ok()?;
        Some((records, self.setup.base.warnings.clone()))
    }
}
