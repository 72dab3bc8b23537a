//! The tick barrier, and all other waiting among the actors.
//!
//! Waiters yield or sleep, as [`Pace`] decides. Every wait also ends when the run is aborted.

use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, fence};
use std::time::Instant;

use crossbeam_channel::Receiver;
use crossbeam_utils::CachePadded;
use parking_lot::{Condvar, Mutex};

use super::pace::Pace;

/// The yields after which a waiter sleeps anyway, as when the scheduler waits for a disk.
const MOST_YIELDS: u32 = 64;

/// The run is over; the waiter should return.
pub(super) struct Aborted;

#[derive(Default)]
struct Sleeper {
    asleep: AtomicBool,
    lock: Mutex<()>,
    bell: Condvar,
}

pub(super) struct Barrier {
    seats: Box<[CachePadded<Sleeper>]>,
    /// Each of these two has a cache line of its own, so that waiters keep theirs until the release.
    arrived: CachePadded<AtomicUsize>,
    /// With the time of the last release. Only the last to arrive at a tick touches it.
    pace: CachePadded<Mutex<(Instant, Pace)>>,
    releases: AtomicU64,
    yielding: AtomicBool,
    aborted: AtomicBool,
}

impl Barrier {
    /// A barrier for actors that are known by their seat numbers, from 0.
    pub(super) fn new(actors: usize) -> Self {
        Self {
            seats: (0..actors).map(|_| CachePadded::default()).collect(),
            arrived: CachePadded::default(),
            releases: AtomicU64::new(0),
            yielding: AtomicBool::new(true),
            aborted: AtomicBool::new(false),
            pace: Mutex::new((Instant::now(), Pace::new(actors))).into(),
        }
    }

    /// Waits until every actor has arrived.
    pub(super) fn wait(&self, seat: usize) -> Result<(), Aborted> {
        let release = self.releases.load(Acquire);
        if self.arrived.fetch_add(1, SeqCst) + 1 < self.seats.len() {
            return self.wait_for(seat, || {
                (self.releases.load(Acquire) != release).then_some(())
            });
        }
        self.arrived.store(0, Relaxed);
        self.releases.store(release + 1, SeqCst);
        self.wake_all();
        self.adapt();
        Ok(())
    }

    /// Waits for a message whose sender calls [`Barrier::wake`]. A channel's own `recv` always
    /// yields first, and would not notice an abort.
    pub(super) fn receive<T>(&self, seat: usize, inbox: &Receiver<T>) -> Result<T, Aborted> {
        self.wait_for(seat, || inbox.try_recv().ok())
    }

    pub(super) fn wake(&self, seat: usize) {
        fence(SeqCst);
        self.seats[seat].wake();
    }

    pub(super) fn abort(&self) {
        self.aborted.store(true, SeqCst);
        self.wake_all();
    }

    fn wake_all(&self) {
        fence(SeqCst);
        self.seats.iter().for_each(|seat| seat.wake());
    }

    fn wait_for<T>(&self, seat: usize, mut poll: impl FnMut() -> Option<T>) -> Result<T, Aborted> {
        // The flag is read first: whatever was ready before an abort is still handed over, so the
        // actors all stop at the same tick.
        let mut attempt = || {
            let aborted = self.aborted.load(Acquire);
            poll().map(Ok).or(aborted.then_some(Err(Aborted)))
        };
        for _ in 0..MOST_YIELDS {
            if let Some(result) = attempt() {
                return result;
            }
            if !self.yielding.load(Relaxed) {
                break;
            }
            std::thread::yield_now();
        }
        let seat = &self.seats[seat];
        let mut guard = seat.lock.lock();
        loop {
            seat.asleep.store(true, Relaxed);
            // Paired with the waker's fence: it sees the flag, or this sees what it published.
            fence(SeqCst);
            if let Some(result) = attempt() {
                seat.asleep.store(false, Relaxed);
                return result;
            }
            seat.bell.wait(&mut guard);
        }
    }

    fn adapt(&self) {
        let (last_release, pace) = &mut *self.pace.lock();
        let now = Instant::now();
        let yields = pace.yields_after(now - std::mem::replace(last_release, now));
        if self.yielding.load(Relaxed) != yields {
            self.yielding.store(yields, Relaxed);
        }
    }
}

impl Sleeper {
    fn wake(&self) {
        if self.asleep.load(Relaxed) && self.asleep.swap(false, Relaxed) {
            // The sleeper holds the lock until it waits, so the signal cannot come too early.
            drop(self.lock.lock());
            self.bell.notify_one();
        }
    }
}
