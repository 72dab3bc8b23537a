//! The simulated network, and the two engines that run a method on it. This crate does no I/O.
//!
//! Start with `conductor/mod.rs`, which carries out a run tick by tick. Each folder uses only those
//! that are listed before it:
//!
//! - `network` decides when each message leaves, arrives or is lost. It never reads a payload.
//! - `conductor` moves the payloads as the network decides, and tells the [`Observer`]. It sees the
//!   agents and the cloud through one trait, `Fleet`.
//! - `hosts` runs agents and a cloud, either on a thread each or in a plain loop.
//! - `accelerator` is a faster `Fleet` for the paper's method and its family. It has the entry points
//!   [`run_threads`], [`run_fast`] and [`run_batch`], and hands any other method to `hosts`.
//!
//! The two engines differ only in where the actors run, so they give the same bits.

mod accelerator;
mod conductor;
mod failure;
mod hosts;
mod job;
mod message;
mod network;
mod observer;
mod payloads;
mod plan;
mod state;
mod work;

pub use accelerator::{
    FastOptions, LaneWidth, run_batch, run_fast, run_threads, take_compiled_ticks,
};
pub use failure::Failure;
pub use hosts::threads::{MAX_AGENT_THREADS, ThreadOptions};
pub use job::{Ending, Job};
pub use message::{Event, Kind, Messages, MessagesByKind, Note, Record};
pub use network::draw::{Draw, Purpose, RecordedDraws};
pub use network::spec::{
    DelayModel, Legs, Loss, MAX_DELAY, NetworkSpec, Outage, Override, Regime, Timing,
};
pub use observer::{CycleEnd, Flow, Observer, Pulse, Watch};
pub use plan::{Algorithm, Plan};
pub use saddlesim_methods::Actor;
pub use state::State;
pub use work::Work;
