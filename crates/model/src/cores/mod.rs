//! Spreads the set-up of a large problem over the cores.
//!
//! The caller cuts the work, and gets the results in order, so they never depend on how many cores
//! there are. No thread outlives a call, as those of a pool would: a process may fork afterwards.

mod kept;

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::iter;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError, mpsc};
use std::thread;

pub use kept::{kept_threads, with_kept_threads};

/// The agents from which a pass over a problem pays for a second thread.
pub const LARGE_FLEET: usize = 10_000;

/// The results that each helper may be ahead of their visits.
const BACKLOG: usize = 16;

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

/// Does `work` on each task. They are begun in order, the first on this thread as a rule.
pub fn each<T: Send>(tasks: impl Iterator<Item = T>, work: impl Fn(T) + Sync) {
    let helpers = helpers_for(&tasks);
    if helpers == 0 {
        return tasks.for_each(work);
    }
    let queue = Mutex::new(Vec::from_iter(tasks).into_iter());
    let drain = || iter::from_fn(|| next(&queue)).for_each(&work);
    with_helpers(vec![drain; helpers], drain);
}

/// Hands `visit` the result of `work` on each task, in order and on this thread, while later ones
/// are worked on.
///
/// # Errors
///
/// That of the first visit that has one.
pub fn try_each_in_order<T, R: Send, E>(
    tasks: impl Iterator<Item = T> + Send,
    work: impl Fn(T) -> R + Sync,
    mut visit: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let helpers = helpers_for(&tasks);
    if helpers == 0 {
        return tasks.map(work).try_for_each(visit);
    }
    let queue = Mutex::new(tasks.enumerate().fuse());
    let result = &|| next(&queue).map(|(at, task)| (at, work(task)));
    let (sender, finished) = mpsc::sync_channel(BACKLOG * helpers);
    let helpers = iter::repeat_n(sender, helpers)
        .map(|sender| move || drop(iter::from_fn(result).try_for_each(|found| sender.send(found))));
    with_helpers(Vec::from_iter(helpers), move || {
        let (mut waiting, mut turn) = (BTreeMap::new(), 0);
        let theirs = || finished.try_recv().ok();
        let last = || kept::receive(&finished);
        while let Some((at, found)) = theirs().or_else(result).or_else(last) {
            waiting.insert(at, found);
            while let Some(found) = waiting.remove(&turn) {
                visit(found)?;
                turn += 1;
            }
        }
        Ok(())
    })
}

/// As [`try_each_in_order`], for visits that cannot fail.
pub fn each_in_order<T, R: Send>(
    tasks: impl Iterator<Item = T> + Send,
    work: impl Fn(T) -> R + Sync,
    mut visit: impl FnMut(R),
) {
    let Ok(()) = try_each_in_order(tasks, work, |result| {
        visit(result);
        Ok::<_, Infallible>(())
    });
}

fn helpers_for(tasks: &impl Iterator) -> usize {
    match tasks.size_hint().1.unwrap_or(usize::MAX) {
        0 | 1 => 0,
        most => most.min(available()) - 1,
    }
}

fn next<I: Iterator>(queue: &Mutex<I>) -> Option<I::Item> {
    queue.lock().unwrap_or_else(PoisonError::into_inner).next()
}

/// Does `lead` here and the `helpers` on other threads. Those that find none are left out.
fn with_helpers<R>(helpers: Vec<impl FnOnce() + Send>, lead: impl FnOnce() -> R) -> R {
    if kept_threads() > 1 {
        return kept::with_helpers(helpers, lead);
    }
    thread::scope(|scope| {
        let start = |help| thread::Builder::new().spawn_scoped(scope, help).ok();
        let others = Vec::from_iter(helpers.into_iter().filter_map(start));
        let result = lead();
        for other in others {
            (other.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        result
    })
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
