//! What the scheduler tells the actors between steps, and what they answer.

use std::sync::Arc;

use saddlesim_methods::{Actor, Payload, Reply, Saved};

use crate::failure::Result;
use crate::message::Numbers;

pub(crate) enum AgentOrder {
    /// Answer with your state.
    Report,
    /// Answer with your messages to these actors.
    Compose(Arc<[Actor]>),
    FromCloud(Arc<[f64]>),
    /// For the accelerator, after a checkpoint: the last reply, and the upload that answered it.
    Answered(Arc<[f64]>, Numbers),
    FromNeighbor(usize, Numbers),
    /// Keep your state through the next tick.
    Skip,
    FlushTiny,
    Multipliers,
    Save,
}

pub(crate) enum CloudOrder {
    Upload(usize, Numbers),
    IsReady,
    Update,
    /// For the accelerator: take the step of this tick, which the agents may have yet to reach.
    UpdateAt(u64),
    Multipliers,
    Save,
}

pub(crate) enum Answer {
    /// A state or multipliers.
    Numbers(Numbers),
    Messages(Vec<(Actor, Payload)>),
    Ready(bool),
    Reply(Reply),
    Saved(Saved),
    /// The accelerator's reply and kept multipliers. Its failure is an answer too, as the agents
    /// may fail at an earlier tick.
    Updated(Result<[Vec<f64>; 2]>),
}

/// The way to the actors: channels, or plain calls.
pub(crate) trait Transport {
    fn tell_agent(&mut self, agent: usize, order: AgentOrder);

    fn tell_cloud(&mut self, order: CloudOrder);

    /// The next answer, from whoever has one.
    fn answer(&mut self) -> Result<(Actor, Answer)>;
}
