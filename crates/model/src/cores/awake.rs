//! Keeps the threads of a rayon pool awake between short jobs.
//!
//! Waking a sleeping thread on a virtual machine can take longer than one tick of a large fleet.
//! These threads poll for jobs instead of sleeping, for as long as jobs keep arriving.

use std::sync::{Arc, Barrier, Weak};
use std::thread;
use std::time::{Duration, Instant};

use rayon::Yield;

/// A thread that has found no job for this long sleeps for [`POLL_INTERVAL`] between its polls.
const BUSY_WAIT: Duration = Duration::from_millis(4);
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// Runs `work` on the calling thread, which must belong to a new rayon pool. The pool's other
/// threads poll for jobs until `work` returns.
pub fn with_others_awake<R>(work: impl FnOnce() -> R) -> R {
    let (leader, working) = (rayon::current_thread_index(), Arc::new(()));
    // All threads must be polling before the first job exists. A thread that entered the polling
    // loop while it waited inside a job would never return to that job.
    let all_ready = Arc::new(Barrier::new(rayon::current_num_threads()));
    let (watched, ready) = (Arc::downgrade(&working), Arc::clone(&all_ready));
    rayon::spawn_broadcast(move |thread| {
        if Some(thread.index()) != leader {
            ready.wait();
            poll_for_jobs(&watched);
        }
    });
    all_ready.wait();
    work()
}

/// Runs the pool's jobs until `working` is dropped, which also happens if its owner panics.
fn poll_for_jobs(working: &Weak<()>) {
    let mut last_job = Instant::now();
    while working.strong_count() > 0 {
        match rayon::yield_now() {
            Some(Yield::Executed) => last_job = Instant::now(),
            _ if last_job.elapsed() < BUSY_WAIT => thread::yield_now(),
            _ => thread::sleep(POLL_INTERVAL),
        }
    }
}
