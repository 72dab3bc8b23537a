//! Spreads a study's work over threads.

use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use saddlesim_model::cores;
use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, SolvedSimulation};

use super::measure::ErrorTarget;
use super::options::StudyOptions;
use super::trial::{Trial, run_together};

/// An estimate of the memory that a thread needs for its stack and its runs.
const THREAD_BYTES: usize = 8 << 20;

/// Refuses a number of threads that would exhaust the memory, since that aborts the process.
fn check_memory_for(threads: usize) -> Result<()> {
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    // Memory that is reserved but never touched costs nothing.
    let mut rooms = vec![Vec::<u8>::new(); threads.saturating_sub(cores)];
    let fits = rooms
        .iter_mut()
        .all(|room| room.try_reserve_exact(THREAD_BYTES).is_ok());
    drop(std::hint::black_box(rooms));
    if fits {
        return Ok(());
    }
    Err(Error::input(format!(
        "{threads} threads need more memory than the system gives; there are {cores} cores, so \
         use --threads {cores}"
    )))
}

/// Calls `work` with each index below `count`. Once a call returns false, no further one starts.
///
/// These are plain threads and not a work-stealing pool, because a thread that waits for another's
/// analysis must not take up more work meanwhile.
fn for_each_index(
    count: usize,
    threads: usize,
    work: &(dyn Fn(usize) -> bool + Sync),
) -> Result<()> {
    let workers = threads.min(count);
    check_memory_for(workers)?;
    // The workers divide the study's threads among them, for the set-up of large problems.
    let threads_each = NonZeroUsize::new(threads / workers.max(1));
    let next = AtomicUsize::new(0);
    let worker = || {
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && index < count
        {
            if !cores::with_limit(threads_each, || work(index)) {
                next.store(count, Ordering::Relaxed);
            }
        }
    };
    thread::scope(|scope| {
        // If the system gives fewer threads, those that exist do all the work.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, worker).ok();
        let others = Vec::from_iter((1..workers).map_while(spawn));
        worker();
        for other in others {
            other.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
    });
    Ok(())
}

impl StudyOptions {
    /// The runs in a batch: `lanes`, or fewer if that would leave threads idle.
    pub(crate) fn batch_size(&self, runs: usize, lanes: usize) -> usize {
        runs.div_ceil(self.thread_count()).clamp(1, lanes)
    }

    /// The results of `work` for each item, in order. After an error no further item starts.
    pub(crate) fn parallel_map<I: Sync, T: Send + Sync>(
        &self,
        items: &[I],
        work: impl Fn(&I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let results = Vec::from_iter(items.iter().map(|_| OnceLock::new()));
        for_each_index(items.len(), self.thread_count(), &|index| {
            results[index].get_or_init(|| work(&items[index])).is_ok()
        })?;
        results
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .collect()
    }

    /// Runs `runs` simulations of one problem. `set_up` builds each from its index when its batch
    /// starts, so that only the running batches take memory.
    pub(crate) fn run_all(
        &self,
        runs: usize,
        lanes: usize,
        target: ErrorTarget,
        set_up: &(dyn Fn(usize) -> SolvedSimulation + Sync),
    ) -> Result<Vec<Trial>> {
        let indices = Vec::from_iter(0..runs);
        let batches = Vec::from_iter(indices.chunks(self.batch_size(runs, lanes)));
        let trials = self.parallel_map(&batches, |batch| {
            let runs = batch.iter().map(|&index| Ok(set_up(index))).collect();
            let trials = run_together(runs, target, self);
            self.check_uninterrupted().map(|()| trials)
        })?;
        Ok(trials.into_iter().flatten().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workers_divide_the_threads_of_a_study_among_them() {
        for (threads, items, each) in [(1, 3, 1), (2, 5, 1), (3, 2, 1), (2, 1, 2), (4, 2, 2)] {
            let options = StudyOptions::default().threads(NonZeroUsize::new(threads).unwrap());
            let available = options.parallel_map(&vec![(); items], |()| Ok(cores::available()));
            assert_eq!(
                available.unwrap(),
                vec![cores::available().min(each); items]
            );
        }
    }
}
