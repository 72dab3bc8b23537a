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
/// An actor sleeps through a stretch of this many ticks, as each yield would delay the agents.
const WORTH_SLEEPING: u64 = 12;
/// It is woken this many ticks before the end, so that nobody waits for it.
const WAKING_TICKS: u64 = 2;

/// The run is over; the waiter should return.
pub(super) struct Aborted;

#[derive(Default)]
struct Sleeper {
    asleep: AtomicBool,
    /// The release before which it is left asleep.
    alarm: AtomicU64,
    lock: Mutex<()>,
    bell: Condvar,
}

pub(super) struct Barrier {
    seats: Box<[CachePadded<Sleeper>]>,
    agents: usize,
    /// Each of these two has a cache line of its own, so that waiters keep theirs until the release.
    arrived: CachePadded<AtomicUsize>,
    /// With the time of the last release. Only the last to arrive at a tick touches it.
    pace: CachePadded<Mutex<(Instant, Pace)>>,
    releases: AtomicU64,
    yielding: AtomicBool,
    aborted: AtomicBool,
}

impl Barrier {
    /// A barrier for actors that are known by their seat numbers, from 0. This many are agents.
    pub(super) fn new(actors: usize, agents: usize) -> Self {
        Self {
            agents,
            seats: (0..actors).map(|_| CachePadded::default()).collect(),
            arrived: CachePadded::default(),
            releases: AtomicU64::new(0),
            yielding: AtomicBool::new(true),
            aborted: AtomicBool::new(false),
            pace: Mutex::new((Instant::now(), Pace::new(actors))).into(),
        }
    }

    /// Arrives for a stretch of ticks in which the actor has nothing to do, and waits for its end.
    pub(super) fn let_pass(&self, seat: usize, ticks: u64) -> Result<(), Aborted> {
        let end = self.arrive(self.seats.len()) + ticks;
        if ticks >= WORTH_SLEEPING {
            let (alarm, early) = (&self.seats[seat].alarm, end - WAKING_TICKS);
            alarm.store(early, Relaxed);
            let slept = self.sleep_for(seat, || self.has_released(early));
            alarm.store(0, Relaxed);
            slept?;
        }
        self.wait_for(seat, || self.has_released(end))
    }

    /// Arrives for one tick of a stretch, and waits for the others. After the first, those are only
    /// the agents.
    pub(super) fn wait(&self, seat: usize, is_first: bool) -> Result<(), Aborted> {
        let end = self.arrive(if is_first {
            self.seats.len()
        } else {
            self.agents
        }) + 1;
        self.wait_for(seat, || self.has_released(end))
    }

    /// Releases the tick if the actor is the last of those `expected`. Returns the releases before.
    fn arrive(&self, expected: usize) -> u64 {
        let before = self.releases.load(Acquire);
        if self.arrived.fetch_add(1, SeqCst) + 1 == expected {
            self.arrived.store(0, Relaxed);
            self.releases.store(before + 1, SeqCst);
            self.wake_all(before + 1);
            self.adapt();
        }
        before
    }

    fn has_released(&self, ticks: u64) -> Option<()> {
        (self.releases.load(Acquire) >= ticks).then_some(())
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
        self.wake_all(u64::MAX);
    }

    /// Wakes all who wait for at most this many releases.
    fn wake_all(&self, releases: u64) {
        fence(SeqCst);
        let is_due = |seat: &&CachePadded<Sleeper>| seat.alarm.load(Relaxed) <= releases;
        self.seats
            .iter()
            .filter(is_due)
            .for_each(|seat| seat.wake());
    }

    /// The flag is read first: whatever was ready before an abort is still handed over, so the
    /// agents all stop at the same tick.
    fn attempt<T>(&self, poll: &mut impl FnMut() -> Option<T>) -> Option<Result<T, Aborted>> {
        let aborted = self.aborted.load(Acquire);
        poll().map(Ok).or(aborted.then_some(Err(Aborted)))
    }

    fn wait_for<T>(&self, seat: usize, mut poll: impl FnMut() -> Option<T>) -> Result<T, Aborted> {
        for _ in 0..MOST_YIELDS {
            if let Some(result) = self.attempt(&mut poll) {
                return result;
            }
            if !self.yielding.load(Relaxed) {
                break;
            }
            std::thread::yield_now();
        }
        self.sleep_for(seat, poll)
    }

    #[inline(never)]
    fn sleep_for<T>(&self, seat: usize, mut poll: impl FnMut() -> Option<T>) -> Result<T, Aborted> {
        let seat = &self.seats[seat];
        let mut guard = seat.lock.lock();
        loop {
            seat.asleep.store(true, Relaxed);
            // Paired with the waker's fence: it sees the flag, or this sees what it published.
            fence(SeqCst);
            if let Some(result) = self.attempt(&mut poll) {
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
