//! Spreads the set-up of a large problem over the cores.
//!
//! The caller cuts the work, and gets the results in order, so they never depend on how many cores
//! there are. No thread outlives a call, as those of a global pool would: a process may fork
//! afterwards.

mod kept;

use std::collections::BTreeMap;
use std::iter;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError, mpsc};
use std::thread;

pub use kept::{kept_threads, with_kept_threads, with_others_awake};

/// The agents from which a pass over a problem pays for a second thread.
pub const LARGE_FLEET: usize = 10_000;

/// The results that each helper may be ahead of their visits.
const BACKLOG: usize = 16;
/// Fewer short tasks are done sooner by one thread.
const LEAST_SHARED: usize = 4;

static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Tasks that several threads can take, from either end.
pub trait Tasks<T>: DoubleEndedIterator<Item = T> + ExactSizeIterator + Send {}

impl<T, I: DoubleEndedIterator<Item = T> + ExactSizeIterator + Send> Tasks<T> for I {}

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
    let tasks = Vec::from_iter(tasks).into_iter();
    let helpers = helpers_for(&tasks);
    if helpers == 0 {
        return tasks.map(work).collect();
    }
    let (queue, results) = (Mutex::new(tasks.enumerate()), Mutex::new(BTreeMap::new()));
    let drain = || {
        while let Some((at, task)) = next(&queue) {
            let result = work(task);
            locked(&results).insert(at, result);
        }
    };
    match kept_threads() {
        1 => with_new_threads(vec![drain; helpers], drain),
        _ => kept::with_helpers(vec![drain; helpers], drain),
    }
    std::mem::take(&mut *locked(&results))
        .into_values()
        .collect()
}

/// Takes `state` through the tasks in order. This thread does them `at_once` from the front, while
/// kept threads `prepare` them from the back. Where they meet, it goes on to `finish` those.
///
/// So a thread has much the same tasks in each of several passes, and finds them in its cache.
pub fn from_both_ends<S: ?Sized, T, R: Send>(
    state: &mut S,
    tasks: impl Tasks<T>,
    mut at_once: impl FnMut(&mut S, T),
    prepare: impl Fn(T) -> R + Sync,
    mut finish: impl FnMut(&mut S, R),
) {
    if tasks.len() < LEAST_SHARED || kept_threads() == 1 {
        return tasks.for_each(|task| at_once(state, task));
    }
    let helpers = kept_threads().min(tasks.len()) - 1;
    let (queue, prepared) = (Mutex::new(tasks.enumerate()), Mutex::new(BTreeMap::new()));
    let last = || locked(&queue).next_back();
    let help = || {
        while let Some((at, task)) = last() {
            let result = prepare(task);
            locked(&prepared).insert(at, result);
        }
    };
    kept::with_helpers(vec![help; helpers], || {
        iter::from_fn(|| next(&queue)).for_each(|(_, task)| at_once(state, task));
    });
    let prepared = std::mem::take(&mut *locked(&prepared));
    (prepared.into_values()).for_each(|result| finish(state, result));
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
    with_new_threads(Vec::from_iter(helpers), move || {
        let (mut waiting, mut turn) = (BTreeMap::new(), 0);
        let theirs = || finished.try_recv().ok();
        let last = || finished.recv().ok();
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

fn helpers_for(tasks: &impl Iterator) -> usize {
    match tasks.size_hint().1.unwrap_or(usize::MAX) {
        0 | 1 => 0,
        most => most.min(available()) - 1,
    }
}

fn next<I: Iterator>(queue: &Mutex<I>) -> Option<I::Item> {
    locked(queue).next()
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does `lead` here and the `helpers` on other threads. Those that find none are left out.
fn with_new_threads<R>(helpers: Vec<impl FnOnce() + Send>, lead: impl FnOnce() -> R) -> R {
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
pub fn parts(count: usize, length: usize) -> impl Tasks<Range<usize>> {
    (0..count)
        .step_by(length)
        .map(move |start| start..count.min(start + length))
}
