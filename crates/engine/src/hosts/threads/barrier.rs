//! The tick barrier, and all other waiting among the actors.
//!
//! The scheduler orders a *stretch* of ticks at a time. The agents meet at the barrier at every tick
//! of it, while the scheduler and the cloud arrive once for the whole stretch. A waiting thread yields
//! or sleeps, as [`WaitPolicy`] decides. Every wait also ends when the run is aborted.

use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, fence};
use std::time::Instant;

use crossbeam_channel::Receiver;
use crossbeam_utils::CachePadded;
use parking_lot::{Condvar, Mutex};

use super::wait_policy::WaitPolicy;

/// After this many yields a thread sleeps anyway, for example while the scheduler waits for a disk.
const MOST_YIELDS: u32 = 64;
/// The scheduler and the cloud sleep through a stretch that has at least this many ticks, because
/// each of their yields would delay the agents.
const SLEEP_FROM_TICKS: u64 = 12;
/// They are woken this many ticks before its end, so that no agent has to wait for them.
const WAKING_TICKS: u64 = 2;

/// The run is over; the waiter should return.
pub(super) struct Aborted;

#[derive(Default)]
struct Sleeper {
    asleep: AtomicBool,
    /// The thread is not woken until the barrier has been released this many times.
    wake_at: AtomicU64,
    lock: Mutex<()>,
    condvar: Condvar,
}

pub(super) struct Barrier {
    slots: Box<[CachePadded<Sleeper>]>,
    agents: usize,
    /// This and `policy` each have their own cache line. Writing them then does not evict the line
    /// with `releases`, which the waiting threads poll.
    arrived: CachePadded<AtomicUsize>,
    /// The policy, with the time of the last release. Only the last thread to arrive locks it.
    policy: CachePadded<Mutex<(Instant, WaitPolicy)>>,
    releases: AtomicU64,
    yielding: AtomicBool,
    aborted: AtomicBool,
}

impl Barrier {
    /// A barrier for actors that are known by their slots, from 0. `agents` of them are agents.
    pub(super) fn new(actors: usize, agents: usize) -> Self {
        Self {
            agents,
            slots: (0..actors).map(|_| CachePadded::default()).collect(),
            arrived: CachePadded::default(),
            releases: AtomicU64::new(0),
            yielding: AtomicBool::new(true),
            aborted: AtomicBool::new(false),
            policy: Mutex::new((Instant::now(), WaitPolicy::new(actors))).into(),
        }
    }

    /// Arrives for a stretch of ticks in which the actor has nothing to do, and waits for its end.
    pub(super) fn sit_out(&self, slot: usize, ticks: u64) -> Result<(), Aborted> {
        let end = self.arrive(self.slots.len()) + ticks;
        if ticks >= SLEEP_FROM_TICKS {
            let (wake_at, early) = (&self.slots[slot].wake_at, end - WAKING_TICKS);
            wake_at.store(early, Relaxed);
            let slept = self.sleep_for(slot, || self.has_released(early));
            wake_at.store(0, Relaxed);
            slept?;
        }
        self.wait_for(slot, || self.has_released(end))
    }

    /// Arrives for one tick of a stretch, and waits for the others. After the first tick, only the
    /// agents take part.
    pub(super) fn wait(&self, slot: usize, is_first: bool) -> Result<(), Aborted> {
        let end = self.arrive(if is_first {
            self.slots.len()
        } else {
            self.agents
        }) + 1;
        self.wait_for(slot, || self.has_released(end))
    }

    /// Releases the barrier if the caller is the last of the `expected` threads. It returns the number
    /// of earlier releases.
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
    pub(super) fn receive<T>(&self, slot: usize, inbox: &Receiver<T>) -> Result<T, Aborted> {
        self.wait_for(slot, || inbox.try_recv().ok())
    }

    pub(super) fn wake(&self, slot: usize) {
        fence(SeqCst);
        self.slots[slot].wake();
    }

    pub(super) fn abort(&self) {
        self.aborted.store(true, SeqCst);
        self.wake_all(u64::MAX);
    }

    /// Wakes all who wait for at most this many releases.
    fn wake_all(&self, releases: u64) {
        fence(SeqCst);
        let is_due = |slot: &&CachePadded<Sleeper>| slot.wake_at.load(Relaxed) <= releases;
        self.slots
            .iter()
            .filter(is_due)
            .for_each(|slot| slot.wake());
    }

    /// Polls once. The abort flag is read first, so whatever was ready before an abort is still
    /// returned, and the agents all stop at the same tick.
    fn attempt<T>(&self, poll: &mut impl FnMut() -> Option<T>) -> Option<Result<T, Aborted>> {
        let aborted = self.aborted.load(Acquire);
        poll().map(Ok).or(aborted.then_some(Err(Aborted)))
    }

    fn wait_for<T>(&self, slot: usize, mut poll: impl FnMut() -> Option<T>) -> Result<T, Aborted> {
        for _ in 0..MOST_YIELDS {
            if let Some(result) = self.attempt(&mut poll) {
                return result;
            }
            if !self.yielding.load(Relaxed) {
                break;
            }
            std::thread::yield_now();
        }
        self.sleep_for(slot, poll)
    }

    #[inline(never)]
    fn sleep_for<T>(&self, slot: usize, mut poll: impl FnMut() -> Option<T>) -> Result<T, Aborted> {
        let slot = &self.slots[slot];
        let mut guard = slot.lock.lock();
        loop {
            slot.asleep.store(true, Relaxed);
            // This pairs with the waker's fence. Either the waker sees `asleep`, or this thread sees
            // what the waker published.
            fence(SeqCst);
            if let Some(result) = self.attempt(&mut poll) {
                slot.asleep.store(false, Relaxed);
                return result;
            }
            slot.condvar.wait(&mut guard);
        }
    }

    /// Tells the policy how long the last tick took.
    fn adapt(&self) {
        let (last_release, policy) = &mut *self.policy.lock();
        let now = Instant::now();
        let yields = policy.yields_after(now - std::mem::replace(last_release, now));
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
            self.condvar.notify_one();
        }
    }
}
