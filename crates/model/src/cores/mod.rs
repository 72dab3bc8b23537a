//! Parallel helpers for the set-up of a large problem.
//!
//! The caller splits the work into tasks and gets the results in task order, so they never depend
//! on the number of threads. [`with_limit`] bounds that number for the duration of one call. All
//! threads are joined before a helper returns. A global pool would outlive the call, and would
//! break a process that forks afterwards.

mod awake;
mod limit;

use std::collections::BTreeMap;
use std::iter;

use std::ops::Range;

use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;

pub use awake::with_others_awake;
use limit::try_spawn;
pub use limit::{available, with_limit};

/// The number of agents above which a pass over the problem is worth a second thread.
pub const LARGE_FLEET: usize = 10_000;

/// The number of finished results, for each extra thread, that may wait in the channel.
const BACKLOG: usize = 16;

/// Applies `work` to each task in parallel, and returns the results in task order. A single task
/// starts no thread.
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
    with_new_threads(vec![drain; helpers], drain);
    std::mem::take(&mut *locked(&results))
        .into_values()
        .collect()
}

/// Applies `work` to the tasks in parallel, and passes each result to `visit` in task order on the
/// calling thread, while later tasks are still running.
///
/// # Errors
///
/// Stops at the first error that `visit` returns.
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

/// Runs `own_work` on this thread and each of the `helpers` on a new one. A helper that cannot get
/// a thread is dropped without being run, so `own_work` must be able to finish all tasks alone.
fn with_new_threads<R>(helpers: Vec<impl FnOnce() + Send>, own_work: impl FnOnce() -> R) -> R {
    thread::scope(|scope| {
        let start = |help| try_spawn(scope, help);
        let others = Vec::from_iter(helpers.into_iter().filter_map(start));
        let result = own_work();
        for other in others {
            (other.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        result
    })
}

/// Runs both closures and returns their results. They run in parallel if `is_worthwhile` is set and
/// a second thread is available.
pub fn join<A: Send, B>(
    is_worthwhile: bool,
    on_other_thread: impl Fn() -> A + Sync,
    on_this_thread: impl FnOnce() -> B,
) -> (A, B) {
    if !is_worthwhile || available() == 1 {
        return (on_other_thread(), on_this_thread());
    }
    thread::scope(|scope| {
        let other = try_spawn(scope, &on_other_thread);
        let own = on_this_thread();
        let theirs = other.map_or_else(|| Ok(on_other_thread()), |other| other.join());
        let theirs = theirs.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        (theirs, own)
    })
}

/// Splits `0..count` into consecutive ranges of this length. The last may be shorter.
pub fn parts(count: usize, length: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    (0..count)
        .step_by(length)
        .map(move |start| start..count.min(start + length))
}
