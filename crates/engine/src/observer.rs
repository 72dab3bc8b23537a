//! How a run is watched from outside. An observer can end a run, but never change its course.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use saddlesim_model::ScaledProblem;

use crate::{Draw, Record, State, Work};

/// What an observer wants to be told. Asked once, before the run.
#[derive(Clone, Debug, Default)]
pub struct Watch {
    /// The ticks whose uploads, duals and updates it wants.
    pub cloud_ticks: Range<u64>,
    /// The ticks whose states between neighbors it wants.
    pub state_ticks: Range<u64>,
    /// Whether it wants the random draws.
    pub draws: bool,
    /// If the payloads are scaled states and multipliers, the scaling. Records and the log are then
    /// converted back to the user's units.
    pub units: Option<Arc<ScaledProblem>>,
}

/// The end of a cycle. In rounds, that is when the cloud's reply has reached every agent. Without
/// rounds, `p` is the length of the whole cycle, and `q` and `r` are 0.
#[derive(Clone, Copy, Debug)]
pub struct CycleEnd<'a> {
    /// The cycle that ends, from 0.
    pub cycle: u64,
    /// The tick at which it ends.
    pub tick: u64,
    /// The ticks until the cloud had every upload, retransmissions included.
    pub p: u64,
    /// The ticks from then until the update.
    pub q: u64,
    /// The ticks from the update until every agent had the reply.
    pub r: u64,
    /// The agents' states at `tick`, concatenated.
    pub x: &'a [f64],
    /// The new multipliers.
    pub mu: &'a [f64],
    /// The fingerprint so far.
    pub fingerprint: u64,
    /// As [`Ending::work`](crate::Ending::work), so far.
    pub work: Option<Work>,
}

/// Whether to go on after a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// Go on.
    Continue,
    /// End the run at this tick.
    Stop,
    /// End the run at this tick, and hand over a checkpoint.
    Suspend,
}

/// What to do at a pulse. A pulse is a call to the observer every few milliseconds, which lets it
/// show progress, write a checkpoint or react to Ctrl-C even while no cycle ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pulse {
    /// Go on.
    Continue,
    /// Hand over a checkpoint and go on.
    Checkpoint,
    /// Hand over a checkpoint and end the run at this tick.
    Suspend,
}

/// Receives a run's events in their canonical order. An error ends the run.
pub trait Observer: Send {
    /// What it wants beyond cycles and pulses.
    fn watch(&self) -> Watch {
        Watch::default()
    }

    /// A line of the trace.
    fn message(&mut self, _record: &Record) -> io::Result<()> {
        Ok(())
    }

    /// A delay that was drawn, or a fault that occurred.
    fn draw(&mut self, _draw: &Draw) -> io::Result<()> {
        Ok(())
    }

    /// A cycle ended.
    fn cycle(&mut self, _end: &CycleEnd) -> io::Result<Flow> {
        Ok(Flow::Continue)
    }

    /// The first tick at which it wants [`Observer::sample`]. Asked once, before the run.
    fn first_sample(&self) -> Option<u64> {
        None
    }

    /// Receives the concatenated states at a tick that it asked for, unless the run ends there. This
    /// call comes after that tick's checkpoint. It returns the next tick that it wants, which must be later.
    fn sample(&mut self, _tick: u64, _x: &[f64]) -> io::Result<u64> {
        Ok(u64::MAX)
    }

    /// Whether it follows a clock, and so wants a pulse at every tick. Asked once, before the run.
    fn is_paced(&self) -> bool {
        false
    }

    /// Called at the first tick and then regularly, whatever the network does.
    fn pulse(&mut self, _tick: u64) -> Pulse {
        Pulse::Continue
    }

    /// Receives the checkpoint that it asked for at a pulse or at the end of a cycle.
    fn checkpoint(&mut self, _state: &State) -> io::Result<()> {
        Ok(())
    }
}

/// The observer that ignores every event.
impl Observer for () {}
