//! Spreads the set-up of a large problem over the cores.
//!
//! The caller cuts the work, and gets the results in order, so they never depend on how many cores
//! there are. No thread outlives a call, as those of a pool would: a process may fork afterwards.

mod kept;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;

pub use kept::{kept_threads, with_kept_threads};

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
    let results = Mutex::new(Vec::new());
    each(tasks.into_iter().enumerate(), |(at, task)| {
        let result = (at, work(task));
        (results.lock().unwrap_or_else(PoisonError::into_inner)).push(result);
    });
    let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.sort_unstable_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

/// Hands `visit` the result of `work` on each task, in order, while kept threads work on later ones.
pub fn each_in_order<T: Send, R: Send>(
    tasks: impl ExactSizeIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
    visit: impl FnMut(R) + Send,
) {
    let threads = kept_threads();
    if tasks.len() <= 1 || threads == 1 {
        return tasks.map(work).for_each(visit);
    }
    let (turn, unvisited) = (AtomicUsize::new(0), Mutex::new((BTreeMap::new(), visit)));
    each(tasks.enumerate(), |(at, task)| {
        let result = work(task);
        // A result is best visited on the core that has it in its cache. But more results before
        // it than there are cores mean that one of those has stalled.
        kept::spin_until(|| !(1..threads).contains(&(at - turn.load(Ordering::Relaxed))));
        // Only a visit that panicked poisons the lock, and the caller is about to learn of it.
        if let Ok((results, visit)) = unvisited.lock().as_deref_mut() {
            results.insert(at, result);
            while let Some(result) = results.remove(&turn.load(Ordering::Relaxed)) {
                visit(result);
                turn.fetch_add(1, Ordering::Relaxed);
            }
        }
    });
}

/// Does `work` on each task. They are begun in order, the first on this thread as a rule.
pub fn each<T: Send>(tasks: impl Iterator<Item = T>, work: impl Fn(T) + Sync) {
    if tasks.size_hint().1.is_some_and(|most| most <= 1) || available() == 1 {
        return tasks.for_each(work);
    }
    let tasks = Vec::from_iter(tasks);
    let threads = available().min(tasks.len());
    let queue = Mutex::new(tasks.into_iter());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || std::iter::from_fn(next).for_each(&work);
    if kept_threads() > 1 {
        return kept::share(threads, drain);
    }
    thread::scope(|scope| {
        // If the system has no thread to spare, this one does all the work.
        let start = |_| thread::Builder::new().spawn_scoped(scope, drain).ok();
        let others = Vec::from_iter((1..threads).filter_map(start));
        drain();
        for other in others {
            (other.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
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
pub fn parts(count: usize, length: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    (0..count)
        .step_by(length)
        .map(move |start| start..count.min(start + length))
}
