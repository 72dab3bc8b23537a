//! Runs a study as numbered tasks, so that it can be resumed and split among processes.
//!
//! Each process runs its [`Shard`] of the tasks in batches and stores every finished batch. The
//! process that finds all batches stored merges them into the study's results.

mod shard;
mod store;

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::shard::Shard;
use self::store::Store;
pub(crate) use self::store::{BATCHES, Batch};
use crate::folder::StudyFolder;
use crate::options::StudyOptions;

/// Returns each task's output and any warnings, or `None` if the batch was interrupted.
type RunBatch<'a, T> = dyn Fn(Batch, &StudyOptions) -> Option<(Vec<T>, Vec<String>)> + Sync + 'a;

/// The tasks of a study, each with an output of type `T`. Their numbering is a stored format.
pub(crate) struct Tasks<'a, T> {
    pub count: usize,
    pub runs_per_task: usize,
    /// The maximum number of tasks in a batch.
    pub max_batch: usize,
    pub run_batch: &'a RunBatch<'a, T>,
}

/// The state of a study after this process has done its share.
#[derive(Serialize)]
pub struct StudyStatus<R> {
    /// Whether every run has finished.
    pub complete: bool,
    /// The number of runs in the whole study.
    pub runs: usize,
    /// The number of runs that any process has finished.
    pub finished_runs: usize,
    /// The number of runs that this process has finished.
    pub new_runs: usize,
    /// The shards with runs that are not stored.
    pub missing_shards: BTreeSet<usize>,
    /// Warnings about the scenarios or the folder, in whole sentences.
    pub warnings: Vec<String>,
    /// The results, if the study is complete.
    #[serde(flatten)]
    pub results: Option<R>,
}

impl<R> StudyStatus<R> {
    /// The results and the warnings of a study that had no other shard.
    pub(crate) fn finished(self) -> Result<(R, Vec<String>)> {
        let unfinished = || Error::failed("the study was interrupted; the same call continues it");
        Ok((self.results.ok_or_else(unfinished)?, self.warnings))
    }
}

impl<T: Clone + Send + Sync + Serialize + DeserializeOwned> Tasks<'_, T> {
    /// Runs those of the shard's tasks that the folder does not hold yet. If all tasks are then
    /// done, `merge` gets their outputs in order, and may add warnings. Without a folder, the shard
    /// must be the whole study.
    pub fn run<R>(
        &self,
        folder: Option<&StudyFolder>,
        shard: Shard,
        options: &StudyOptions,
        merge: impl FnOnce(Vec<T>, &mut Vec<String>) -> Result<R>,
    ) -> Result<StudyStatus<R>> {
        let mut warnings = Vec::new();
        let owner = |task: usize| shard.owner(task, self.count);
        let is_ours = |task| owner(task) == shard.index;
        let mut is_due = Vec::from_iter((0..self.count).map(is_ours));
        let store = folder
            .map(|folder| Store::open(folder, self.count))
            .transpose()?;
        if let (Some(folder), Some(store)) = (folder, &store) {
            if folder.version != env!("CARGO_PKG_VERSION") {
                warnings.push(format!(
                    "Release {} began this study, and may have derived other constants than this one.",
                    folder.version
                ));
            }
            for batch in store.list()? {
                if batch.clone().any(is_ours) && store.read::<T>(&batch, &mut warnings)?.is_some() {
                    is_due[batch].fill(false);
                }
            }
        }
        let due = Vec::from_iter((0..self.count).filter(|&task| is_due[task]));
        let (new_tasks, outputs) = self.run_due(&due, store.as_ref(), options, &mut warnings)?;
        let (outputs, missing) = match store {
            Some(store) => store.read_all(&mut warnings)?,
            None => options
                .check_uninterrupted()
                .map(|()| (outputs, Vec::new()))?,
        };
        let results = missing.is_empty().then(|| merge(outputs, &mut warnings));
        let mut missing_shards = BTreeSet::new();
        missing_shards.extend(missing.iter().copied().map(owner));
        Ok(StudyStatus {
            complete: missing.is_empty(),
            runs: self.count * self.runs_per_task,
            finished_runs: (self.count - missing.len()) * self.runs_per_task,
            new_runs: new_tasks * self.runs_per_task,
            missing_shards,
            results: results.transpose()?,
            warnings,
        })
    }

    /// Runs these tasks in parallel batches, and returns how many finished. Their outputs go to the
    /// store if there is one, and are returned otherwise.
    fn run_due(
        &self,
        due: &[usize],
        store: Option<&Store>,
        options: &StudyOptions,
        warnings: &mut Vec<String>,
    ) -> Result<(usize, Vec<T>)> {
        let batches: Vec<Batch> = due
            .chunk_by(|a, b| a + 1 == *b)
            .flat_map(|stretch| stretch.chunks(options.batch_size(due.len(), self.max_batch)))
            .map(|tasks| tasks[0]..tasks[0] + tasks.len())
            .collect();
        // If there are more threads than batches, each batch may use several.
        let spare = NonZeroUsize::new(options.thread_count() / batches.len().max(1));
        let cores = std::thread::available_parallelism().ok();
        let batch_options = StudyOptions::default()
            .interrupt(options.interrupt.clone())
            .threads(spare.min(cores).unwrap_or(NonZeroUsize::MIN));
        let (done, runs) = (AtomicUsize::new(0), self.runs_per_task);
        let count = |more| {
            let done = done.fetch_add(more, Ordering::Relaxed) + more;
            options.report_progress((done * runs) as u64, (due.len() * runs) as u64);
        };
        count(0);
        let ended = options.parallel_map(&batches, |batch| {
            let may_begin = options.check_uninterrupted().ok();
            let ended = may_begin.and_then(|()| (self.run_batch)(batch.clone(), &batch_options));
            let Some((mut outputs, warnings)) = ended else {
                return Ok(Default::default());
            };
            if let Some(store) = store {
                store.write(batch, &std::mem::take(&mut outputs))?;
            }
            count(batch.len());
            Ok((outputs, warnings))
        })?;
        let (outputs, found): (Vec<Vec<T>>, Vec<Vec<String>>) = ended.into_iter().unzip();
        warnings.extend(distinct(found.concat()));
        Ok((done.into_inner(), outputs.into_iter().flatten().collect()))
    }
}

/// Removes repeated texts, and keeps the order.
pub(crate) fn distinct(mut texts: Vec<String>) -> Vec<String> {
    let mut seen = BTreeSet::new();
    texts.retain(|text| seen.insert(text.clone()));
    texts
}
