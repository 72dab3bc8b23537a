//! Spreads the set-up of a large problem over the cores.
//!
//! The caller cuts the work, and gets the results in order, so they never depend on how many cores
//! there are. No thread outlives a call, as those of a pool would: a process may fork afterwards.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;

/// The agents from which a pass over a problem pays for a second thread.
pub const LARGE_FLEET: usize = 10_000;

static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Uses at most this many cores from now on, in the whole process.
pub fn limit(cores: NonZeroUsize) {
    LIMIT.store(cores.get(), Ordering::Relaxed);
}

fn available() -> usize {
    static ALL: OnceLock<usize> = OnceLock::new();
    let all = ALL.get_or_init(|| thread::available_parallelism().map_or(1, NonZeroUsize::get));
    LIMIT.load(Ordering::Relaxed).min(*all)
}

/// The result of `work` on each task. A single task starts no thread.
pub fn map<T: Send, R: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let tasks = Vec::from_iter(tasks);
    if tasks.len() <= 1 || available() == 1 {
        return tasks.into_iter().map(work).collect();
    }
    let threads = available().min(tasks.len());
    let queue = Mutex::new(tasks.into_iter().enumerate());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || Vec::from_iter(std::iter::from_fn(next).map(|(at, task)| (at, work(task))));
    let mut results = thread::scope(|scope| {
        // If the system has no thread to spare, this one does all the work.
        let start = |_| thread::Builder::new().spawn_scoped(scope, drain).ok();
        let others = Vec::from_iter((1..threads).filter_map(start));
        let mut results = drain();
        for other in others {
            let theirs = other.join();
            results.extend(theirs.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

/// The results of both, which are worked out side by side if that `pays`.
pub fn join<A: Send, B>(
    pays: bool,
    beside: impl Fn() -> A + Sync,
    here: impl FnOnce() -> B,
) -> (A, B) {
    if !pays || available() == 1 {
        return (beside(), here());
    }
    thread::scope(|scope| {
        let other = thread::Builder::new().spawn_scoped(scope, &beside);
        let own = here();
        let theirs = other.map_or_else(|_| Ok(beside()), |other| other.join());
        let theirs = theirs.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        (theirs, own)
    })
}

/// `0..count` in parts of this length.
pub fn parts(count: usize, length: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count)
        .step_by(length)
        .map(move |start| start..count.min(start + length))
}
