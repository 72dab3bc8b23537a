//! Threads that stay ready for a series of short tasks.
//!
//! Starting a thread, or waking one on a virtual machine, can take longer than a task of a
//! millisecond. These look for tasks without sleeping, for as long as tasks keep coming.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier, Mutex, TryLockError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use rayon::Yield;

use super::available;

/// As much stack as a main thread usually has, since a kept thread stands in for its caller.
const STACK: usize = 8 << 20;
/// A thread that has had no task for so long only looks for one after each nap.
const AWAKE: Duration = Duration::from_millis(4);
const NAP: Duration = Duration::from_millis(1);
/// A thread that is waited for any longer has probably lost its core.
const LONGEST_SPIN: Duration = Duration::from_millis(2);

thread_local! {
    static IS_KEPT: Cell<bool> = const { Cell::new(false) };
}

/// Does `work`, and if that `pays`, keeps a thread on each core for its tasks meanwhile.
pub fn with_kept_threads<R: Send>(pays: bool, mut work: impl FnMut() -> R + Send) -> R {
    // The workers of a study may all get here, and have the cores among them already.
    static IN_USE: Mutex<()> = Mutex::new(());
    let claim = (pays && available() > 1).then(|| IN_USE.try_lock());
    if matches!(claim, None | Some(Err(TryLockError::WouldBlock))) {
        return work();
    }
    let keep = |thread: rayon::ThreadBuilder| {
        IS_KEPT.set(true);
        thread.run();
    };
    let lead = || with_others_awake(&mut work);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(available());
    (pool.stack_size(STACK))
        .build_scoped(keep, |pool| pool.install(lead))
        .unwrap_or_else(|_| work())
}

/// Does `work` on this thread of a new rayon pool, while the others stay ready for its jobs.
pub fn with_others_awake<R>(work: impl FnOnce() -> R) -> R {
    let (leader, working) = (rayon::current_thread_index(), Arc::new(()));
    // A thread that began to look for tasks while it waited within one would never finish that.
    let all_ready = Arc::new(Barrier::new(rayon::current_num_threads()));
    let (watched, ready) = (Arc::downgrade(&working), Arc::clone(&all_ready));
    rayon::spawn_broadcast(move |thread| {
        if Some(thread.index()) != leader {
            ready.wait();
            take_tasks(&watched);
        }
    });
    all_ready.wait();
    work()
}

/// How many threads are kept for the tasks of this one, itself included.
pub fn kept_threads() -> usize {
    match IS_KEPT.get() {
        true => rayon::current_num_threads(),
        false => 1,
    }
}

/// Ends once `working` is dropped, as it is by a panic too.
fn take_tasks(working: &Weak<()>) {
    let mut last_task = Instant::now();
    while working.strong_count() > 0 {
        match rayon::yield_now() {
            Some(Yield::Executed) => last_task = Instant::now(),
            _ if last_task.elapsed() < AWAKE => thread::yield_now(),
            _ => thread::sleep(NAP),
        }
    }
}

/// Does `lead` on this kept thread, and the `helpers` on the others.
pub(super) fn with_helpers<R>(helpers: Vec<impl FnOnce() + Send>, lead: impl FnOnce() -> R) -> R {
    let at_work = &AtomicUsize::new(0);
    rayon::in_place_scope(|scope| {
        for help in helpers {
            scope.spawn(move |_| {
                at_work.fetch_add(1, Ordering::Relaxed);
                help();
                at_work.fetch_sub(1, Ordering::Relaxed);
            });
        }
        let result = lead();
        // The scope's own wait would soon sleep. A yield beside a busy process costs milliseconds.
        let start = Instant::now();
        while at_work.load(Ordering::Relaxed) > 0 && start.elapsed() < LONGEST_SPIN {
            std::hint::spin_loop();
        }
        result
    })
}
