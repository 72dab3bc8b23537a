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
}

/// The way to the actors: channels, or plain calls.
pub(crate) trait Transport {
    fn tell_agent(&mut self, agent: usize, order: AgentOrder);

    fn tell_cloud(&mut self, order: CloudOrder);

    /// The next answer, from whoever has one.
    fn answer(&mut self) -> Result<(Actor, Answer)>;
}
