//! What every actor's thread has: a slot at the barrier, its current tick, and ways to send and receive.

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::barrier::{Aborted, Barrier};
use crate::Failure;

/// Why an actor's loop ended.
pub(super) enum Exit {
    Aborted,
    Failed(Box<Failure>),
}

impl From<Aborted> for Exit {
    fn from(_: Aborted) -> Self {
        Self::Aborted
    }
}

impl From<Box<Failure>> for Exit {
    fn from(failure: Box<Failure>) -> Self {
        Self::Failed(failure)
    }
}

/// The way to another actor's inbox.
pub(super) struct Address<T> {
    pub(super) slot: usize,
    pub(super) sender: Sender<T>,
}

impl<T> Clone for Address<T> {
    fn clone(&self) -> Self {
        Self {
            slot: self.slot,
            sender: self.sender.clone(),
        }
    }
}

/// An inbox for the actor in this slot.
pub(super) fn mailbox<T>(slot: usize) -> (Address<T>, Receiver<T>) {
    let (sender, inbox) = crossbeam_channel::unbounded();
    (Address { slot, sender }, inbox)
}

pub(super) struct ActorThread<'a> {
    barrier: &'a Barrier,
    slot: usize,
    /// The tick that the actor is working on.
    pub(super) tick: u64,
    /// If present, it draws random pauses. Tests use them to show that timing changes no result.
    jitter: Option<Box<ChaCha8Rng>>,
}

impl<'a> ActorThread<'a> {
    pub(super) fn new(barrier: &'a Barrier, slot: usize, tick: u64, jitter: Option<u64>) -> Self {
        let jitter = jitter.map(|seed| {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            rng.set_stream(slot as u64);
            Box::new(rng)
        });
        Self {
            barrier,
            slot,
            tick,
            jitter,
        }
    }

    /// Waits for the others at the barrier. `is_first` says that this is the first tick of a stretch.
    pub(super) fn wait_for_all(&mut self, is_first: bool) -> Result<(), Aborted> {
        self.pause_at_random();
        self.barrier.wait(self.slot, is_first)?;
        self.pause_at_random();
        Ok(())
    }

    /// Waits at the barrier through a stretch of ticks in which there is nothing to do.
    pub(super) fn sit_out(&mut self, ticks: u64) -> Result<(), Aborted> {
        self.pause_at_random();
        self.barrier.sit_out(self.slot, ticks)?;
        self.tick += ticks;
        Ok(())
    }

    pub(super) fn send<T>(&mut self, to: &Address<T>, message: T) {
        self.pause_at_random();
        // A receiver that is gone has aborted the run, which the next wait reports.
        let _ = to.sender.send(message);
        self.barrier.wake(to.slot);
    }

    pub(super) fn receive<T>(&mut self, inbox: &Receiver<T>) -> Result<T, Aborted> {
        self.barrier.receive(self.slot, inbox)
    }

    pub(super) fn abort(&self) {
        self.barrier.abort();
    }

    fn pause_at_random(&mut self) {
        if let Some(rng) = &mut self.jitter {
            match rng.random_range(0..32) {
                0 => std::thread::sleep(Duration::from_micros(rng.random_range(1..200))),
                1..8 => std::thread::yield_now(),
                _ => {}
            }
        }
    }
}
