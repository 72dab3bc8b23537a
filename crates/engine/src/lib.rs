//! The simulated network and the two engines of saddlesim.
//!
//! `network` decides the timing of every message, `actors` hosts a method's agents and cloud, and
//! `conductor` ties them together tick by tick. [`run_threads`] and [`run_fast`] only decide where
//! the actors live, so they give the same bits. `accelerator` takes the paper's steps faster.

mod accelerator;
mod actors;
mod conductor;
mod failure;
mod fast;
mod fleet;
mod log;
mod message;
mod network;
mod observer;
mod payloads;
mod plan;
mod relay;
mod state;
mod threads;
mod work;

pub use accelerator::steps::{DualStep, PaperSteps};
pub use accelerator::{FastOptions, LaneWidth};
pub use failure::Failure;
pub use fast::{run_batch, run_fast};
pub use message::{Event, Kind, Note, Record, Tally, Traffic};
pub use network::draws::{Draw, Purpose, RecordedDraws};
pub use network::spec::{
    DelayModel, Legs, Loss, MAX_DELAY, NetworkSpec, Outage, Override, Regime, Timing,
};
pub use observer::{CycleEnd, Flow, Observer, Pulse, Watch};
pub use plan::{Algorithm, Ending, Job, PlainMethod, Plan};
pub use saddlesim_methods::Actor;
pub use state::State;
pub use threads::{MAX_AGENT_THREADS, ThreadOptions, run_threads};
pub use work::Work;
