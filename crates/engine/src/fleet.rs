//! What the conductor asks of an engine.

use saddlesim_methods::{Actor, Payload, Reply, Saved};

use crate::failure::Result;
use crate::message::Who;
use crate::relay::Link;

/// The agents and the cloud, wherever they live. They are called between steps.
pub(crate) trait Fleet {
    /// `None` for the accelerator, whose messages are the states and the multipliers themselves,
    /// and whose actors can be rebuilt from those.
    fn plain(&mut self) -> Option<&mut dyn PlainFleet>;

    /// Writes the agents' states into their entries of `x`.
    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()>;

    /// Hands the accelerator's cloud the agents' entries of `x`.
    fn deliver_upload(&mut self, who: Who, x: &[f64]);

    /// Has the accelerator's cloud take its step, and writes its reply. If its multipliers are
    /// not the reply, they go into `kept`. The agents need not have reached `tick`.
    fn update_dual(&mut self, tick: u64, reply: &mut [f64], kept: &mut Vec<f64>) -> Result<()>;

    /// Hands the agents a message from the cloud that is news to them. The accelerator's may have
    /// answered it before a checkpoint: `uploads` is then the flat state that they answered with.
    fn deliver_dual(&mut self, who: Who, payload: &[f64], uploads: Option<&[f64]>);

    /// Hands an agent a neighbor's message that is news to it.
    fn deliver_state(&mut self, link: &Link, payload: &[f64]);

    /// Makes an agent keep its state through the next tick.
    fn skip(&mut self, agent: usize);

    /// Sets states that have all but reached 0 to 0.
    fn flush_tiny_states(&mut self);
}

/// Whom the agents are asked to write to.
#[derive(Clone, Copy)]
pub(crate) enum Audience {
    Cloud,
    Neighbors,
}

/// What else a fleet does if its payloads and its memory are a method's own.
pub(crate) trait PlainFleet {
    /// The agents' messages, each with its sender and receiver, and sorted by those.
    fn compose(&mut self, who: Who, audience: Audience) -> Result<Vec<(usize, Actor, Payload)>>;

    fn deliver_to_cloud(&mut self, agent: usize, payload: &[f64]);

    fn cloud_is_ready(&mut self) -> Result<bool>;

    fn update(&mut self) -> Result<Reply>;

    /// Writes the cloud's multipliers into `mu`, or without a cloud the mean of the agents'.
    fn multipliers(&mut self, mu: &mut [f64]) -> Result<()>;

    /// What each agent keeps, and then the cloud.
    fn save(&mut self) -> Result<Vec<Saved>>;
}
