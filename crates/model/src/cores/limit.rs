//! The limit on the number of threads, which holds for one call and not for the whole process.

use std::cell::RefCell;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, Scope, ScopedJoinHandle};

thread_local! {
    static LIMIT: RefCell<Option<Arc<Limit>>> = const { RefCell::new(None) };
}

/// Shared by the thread that set the limit and by all threads started under it.
struct Limit {
    threads: usize,
    /// How many more threads may be started right now.
    spare: AtomicUsize,
}

/// Runs `work` so that this module's functions use at most `threads` threads in all, counting the
/// calling thread and nested calls. `None` adds no limit, and a tighter outer limit still holds.
///
/// Threads that the caller starts by other means do not inherit the limit.
pub fn with_limit<R>(threads: Option<NonZeroUsize>, work: impl FnOnce() -> R) -> R {
    struct RestoreOnDrop(Option<Arc<Limit>>);

    impl Drop for RestoreOnDrop {
        fn drop(&mut self) {
            LIMIT.set(self.0.take());
        }
    }

    let threads = threads.map(NonZeroUsize::get);
    let Some(threads) = threads.filter(|&threads| threads < current_limit()) else {
        return work();
    };
    let spare = AtomicUsize::new(threads - 1);
    let _outer = RestoreOnDrop(LIMIT.replace(Some(Arc::new(Limit { threads, spare }))));
    work()
}

/// The number of cores that the calling thread may use: those of the machine, or fewer inside
/// [`with_limit`]. It is at least 1.
pub fn available() -> usize {
    static ALL: OnceLock<usize> = OnceLock::new();
    let all = ALL.get_or_init(|| thread::available_parallelism().map_or(1, NonZeroUsize::get));
    current_limit().min(*all)
}

fn current_limit() -> usize {
    LIMIT.with_borrow(|limit| limit.as_ref().map_or(usize::MAX, |limit| limit.threads))
}

/// Starts a thread that inherits the caller's limit. Returns `None`, and drops `work`, if the limit
/// is reached or the system refuses a thread.
pub(super) fn try_spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Option<ScopedJoinHandle<'scope, T>> {
    let permit = match LIMIT.with_borrow(Clone::clone) {
        Some(limit) => Some(Permit::take(limit)?),
        None => None,
    };
    let run = move || {
        LIMIT.set(permit.as_ref().map(|permit| Arc::clone(&permit.0)));
        work()
    };
    thread::Builder::new().spawn_scoped(scope, run).ok()
}

/// One of a limit's spare threads, which is given back on drop.
struct Permit(Arc<Limit>);

impl Permit {
    fn take(limit: Arc<Limit>) -> Option<Self> {
        let one_less = |spare: usize| spare.checked_sub(1);
        let taken = (limit.spare).fetch_update(Ordering::AcqRel, Ordering::Acquire, one_less);
        taken.ok().map(|_| Self(limit))
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.0.spare.fetch_add(1, Ordering::AcqRel);
    }
}
