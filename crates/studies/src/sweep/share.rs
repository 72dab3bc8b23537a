//! Work that resumes and shards: each process does its share in batches, and whoever finds them all
//! done gets them all.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Shard;
use super::batches::{Batch, Store};
use crate::Workers;
use crate::folder::StudyFolder;

/// A study's work, as places in a fixed order.
pub(crate) trait Work: Sync {
    /// What is stored of one place.
    type Kept: Clone + Send + Serialize + DeserializeOwned;

    fn places(&self) -> usize;

    fn runs_in_a_place(&self) -> usize;

    /// The most places of a batch.
    fn lanes(&self) -> usize;

    /// What is kept of each place, and warnings; or `None` if it was interrupted.
    fn carry_out(&self, batch: Batch, workers: &Workers) -> Option<(Vec<Self::Kept>, Vec<String>)>;
}

/// Where a study stands when this process has done what it could.
#[derive(Serialize)]
pub struct Standing<R> {
    /// Whether every run is stored.
    pub complete: bool,
    /// All runs of the study.
    pub runs: usize,
    /// By any process.
    pub finished_runs: usize,
    /// By this process.
    pub new_runs: usize,
    /// The shards with runs that are not stored.
    pub missing_shards: BTreeSet<usize>,
    /// What deserves a look, in whole sentences.
    pub warnings: Vec<String>,
    /// The results, if it is complete.
    #[serde(flatten)]
    pub results: Option<R>,
}

impl<R> Standing<R> {
    /// The results and the warnings of a study that had no other shard.
    pub(crate) fn finished(self) -> Result<(R, Vec<String>)> {
        let unfinished = || Error::failed("the study was interrupted; the same call continues it");
        Ok((self.results.ok_or_else(unfinished)?, self.warnings))
    }
}

/// Does all of the work, with no file written. Gives each place's result, and warnings.
pub(crate) fn in_memory<W: Work>(
    work: &W,
    workers: &Workers,
) -> Result<(Vec<W::Kept>, Vec<String>)> {
    let places = Vec::from_iter(0..work.places());
    let (batches, warnings) = in_batches(work, &places, workers, |_, kept| Ok(kept))?;
    workers.check_uninterrupted()?;
    Ok((batches.into_iter().flatten().collect(), warnings))
}

/// Does the shard's work that the folder does not hold yet. If it then holds all, `merge` gets each
/// place's result, and may add warnings.
pub(crate) fn in_folder<W: Work, R>(
    work: &W,
    folder: &StudyFolder,
    shard: Shard,
    workers: &Workers,
    merge: impl FnOnce(Vec<W::Kept>, &mut Vec<String>) -> Result<R>,
) -> Result<Standing<R>> {
    let (places, runs) = (work.places(), work.runs_in_a_place());
    let (store, mut warnings) = (Store::<W::Kept>::open(folder, places)?, Vec::new());
    if folder.version != env!("CARGO_PKG_VERSION") {
        warnings.push(format!(
            "Release {} began this study, and may have derived other constants than this one.",
            folder.version
        ));
    }
    let is_ours = |place: usize| shard.owner(place, places) == shard.index;
    let mut is_due = Vec::from_iter((0..places).map(is_ours));
    for batch in store.list()? {
        if batch.clone().any(is_ours) && store.read(&batch, &mut warnings)?.is_some() {
            is_due[batch].fill(false);
        }
    }
    let due = Vec::from_iter((0..places).filter(|&place| is_due[place]));
    let (stored, of_work) = in_batches(work, &due, workers, |batch, kept| {
        store.write(batch, &kept).map(|()| batch.len())
    })?;
    warnings.extend(of_work);

    let (kept, missing) = gather(&store, places, &mut warnings)?;
    let results = missing.is_empty().then(|| merge(kept, &mut warnings));
    Ok(Standing {
        complete: missing.is_empty(),
        runs: places * runs,
        finished_runs: (places - missing.len()) * runs,
        new_runs: stored.iter().sum::<usize>() * runs,
        missing_shards: BTreeSet::from_iter(missing.iter().map(|&at| shard.owner(at, places))),
        results: results.transpose()?,
        warnings,
    })
}

/// Carries out these places, and hands each finished batch to `keep`. Gives what that returns, and
/// the distinct warnings.
fn in_batches<W: Work, T: Send>(
    work: &W,
    due: &[usize],
    workers: &Workers,
    keep: impl Fn(&Batch, Vec<W::Kept>) -> Result<T> + Sync,
) -> Result<(Vec<T>, Vec<String>)> {
    let batches: Vec<Batch> = due
        .chunk_by(|a, b| a + 1 == *b)
        .flat_map(|stretch| stretch.chunks(workers.batch_size(due.len(), work.lanes())))
        .map(|places| places[0]..places[0] + places.len())
        .collect();
    let spare = NonZeroUsize::new(workers.threads.get() / batches.len().max(1));
    let cores = std::thread::available_parallelism().ok();
    let within_a_batch = Workers {
        threads: spare.min(cores).unwrap_or(NonZeroUsize::MIN),
        interrupt: workers.interrupt,
        progress: &|_, _| {},
    };
    let (done, runs) = (AtomicUsize::new(0), work.runs_in_a_place());
    let count = |more| {
        let done = done.fetch_add(more, Ordering::Relaxed) + more;
        (workers.progress)((done * runs) as u64, (due.len() * runs) as u64);
    };
    count(0);
    let ended = workers.each(&batches, |batch| {
        let may_begin = workers.check_uninterrupted().ok();
        let ended = may_begin.and_then(|()| work.carry_out(batch.clone(), &within_a_batch));
        let Some((kept, warnings)) = ended else {
            return Ok(None);
        };
        let kept = keep(batch, kept)?;
        count(batch.len());
        Ok(Some((kept, warnings)))
    })?;
    let (kept, warnings): (Vec<T>, Vec<Vec<String>>) = ended.into_iter().flatten().unzip();
    Ok((kept, distinct(warnings.into_iter().flatten())))
}

pub(crate) fn distinct(texts: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let texts = texts.into_iter();
    texts.filter(|text| seen.insert(text.clone())).collect()
}

/// Every place's result, unless some are missing; and those that are.
fn gather<T: Clone + DeserializeOwned>(
    store: &Store<T>,
    places: usize,
    warnings: &mut Vec<String>,
) -> Result<(Vec<T>, Vec<usize>)> {
    let batches = store.list()?;
    let mut is_done = vec![false; places];
    batches
        .iter()
        .for_each(|batch| is_done[batch.clone()].fill(true));
    let mut kept = Vec::new();
    // Only a process that may be the last reads the others' batches.
    if !is_done.contains(&false) {
        kept.resize(places, None);
        for batch in batches {
            let read = store.read(&batch, warnings)?;
            for (place, result) in batch.zip(read.into_iter().flatten()) {
                kept[place] = Some(result);
            }
        }
        is_done = kept.iter().map(Option::is_some).collect();
    }
    let missing = (0..places).filter(|&place| !is_done[place]);
    Ok((kept.into_iter().flatten().collect(), missing.collect()))
}
