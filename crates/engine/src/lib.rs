//! The simulated network and the two engines of saddlesim.
//!
//! The method is written once. `kernel` is the agents' step, `cloud` the dual update, `network`
//! the timing of every message, and `conductor` ties them together tick by tick. [`run_threads`]
//! and [`run_fast`] only decide where the agents and the cloud live, so they give the same bits.

mod accelerator;
mod cloud;
mod conductor;
mod failure;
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

pub use accelerator::{FastOptions, LaneWidth, run_batch, run_fast};
pub use cloud::DualStep;
pub use failure::Failure;
pub use message::{Actor, Event, Kind, Note, Record, Tally, Traffic};
pub use network::draws::{Draw, Purpose, RecordedDraws};
pub use network::spec::{
    DelayModel, Legs, Loss, MAX_DELAY, NetworkSpec, Outage, Override, Regime, Timing,
};
pub use observer::{CycleEnd, Flow, Observer, Pulse, Watch};
pub use plan::{Ending, Job, Plan};
pub use state::State;
pub use threads::{MAX_AGENT_THREADS, ThreadOptions, run_threads};
