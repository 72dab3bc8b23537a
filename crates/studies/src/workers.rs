//! Spreads a study's batches over the cores.

use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

use saddlesim_model::cores;
use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, SolvedSimulation};

use super::measure::Target;
use super::trial::{Trial, run_together};

/// What a thread is taken to need for its stack and its runs.
const THREAD_BYTES: usize = 8 << 20;

/// Refuses threads whose stacks would leave their runs no memory, which aborts the process.
fn check_room_for(threads: usize) -> Result<()> {
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    // Asked for and never touched, it costs nothing.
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

/// How a study is carried out. Nothing here changes a result.
pub struct Workers<'a> {
    /// The most cores to use.
    pub threads: NonZeroUsize,
    /// Set to stop the study.
    pub interrupt: &'a AtomicBool,
    /// Told the runs done so far, and how many are expected.
    pub progress: &'a (dyn Fn(u64, u64) + Sync),
}

impl Workers<'_> {
    /// As many runs as fit the lanes, unless that would leave threads idle.
    pub(super) fn batch_size(&self, runs: usize, lanes: usize) -> usize {
        runs.div_ceil(self.threads.get()).clamp(1, lanes)
    }

    pub(super) fn check_uninterrupted(&self) -> Result<()> {
        match self.interrupt.load(Ordering::Relaxed) {
            true => Err(Error::failed("the study was interrupted")),
            false => Ok(()),
        }
    }

    /// The results of `work` for each item, in order. An error keeps further items from starting.
    ///
    /// These are plain threads: one that waits for another's analysis must not take up more work
    /// meanwhile, as a thread of a rayon pool could.
    pub(super) fn each<I: Sync, T: Send>(
        &self,
        items: &[I],
        work: impl Fn(&I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let threads = self.threads.get().min(items.len());
        check_room_for(threads)?;
        // The workers divide the study's threads among them, for the set-up of large problems.
        let threads_each = NonZeroUsize::new(self.threads.get() / threads.max(1));
        let work = |item| cores::with_limit(threads_each, || work(item));
        let next = AtomicUsize::new(0);
        let worker = || {
            let mut results = Vec::new();
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(result) = items.get(index).map(&work) else {
                    return results;
                };
                if result.is_err() {
                    next.store(items.len(), Ordering::Relaxed);
                }
                results.push((index, result));
            }
        };
        let mut results = thread::scope(|scope| {
            // If the system gives fewer threads, those that exist do all the work.
            let others: Vec<_> = (1..threads)
                .map_while(|_| thread::Builder::new().spawn_scoped(scope, worker).ok())
                .collect();
            let mut results = worker();
            for other in others {
                results.extend(other.join().unwrap_or_else(|panic| resume_unwind(panic)));
            }
            results
        });
        results.sort_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// Carries out `runs` runs of one problem, each set up from its index only when its turn comes.
    pub(super) fn run_all(
        &self,
        runs: usize,
        lanes: usize,
        target: Target,
        set_up: impl Fn(usize) -> SolvedSimulation + Sync,
    ) -> Result<Vec<Trial>> {
        let indices = Vec::from_iter(0..runs);
        let batches = Vec::from_iter(indices.chunks(self.batch_size(runs, lanes)));
        let trials = self.each(&batches, |batch| {
            let runs = batch.iter().map(|&index| Ok(set_up(index))).collect();
            let trials = run_together(runs, target, self.interrupt);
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
            let workers = Workers {
                threads: NonZeroUsize::new(threads).unwrap(),
                interrupt: &AtomicBool::new(false),
                progress: &|_, _| {},
            };
            let available = workers.each(&vec![(); items], |()| Ok(cores::available()));
            assert_eq!(
                available.unwrap(),
                vec![cores::available().min(each); items]
            );
        }
    }
}
