//! The one trait through which the conductor sees the agents and the cloud.

use crate::State;
use crate::failure::Result;
use crate::message::Who;
use crate::network::neighbors::{Link, Outbox};
use crate::payloads::CyclePayloads;
use crate::work::WorkCounts;

/// The agents and the cloud of one run, wherever they run and however they compute. The conductor
/// calls these functions between steps, and delivers no stale message.
pub(crate) trait Fleet {
    /// Whether the cloud reads nothing but its uploads. It can then update before the agents have
    /// reached that tick, which saves them an interruption.
    const CLOUD_CAN_RUN_AHEAD: bool;
    /// Whether every agent sends its neighbors its state, and keeps only the last state of each.
    const KEEPS_NEWEST_STATE_ONLY: bool;

    /// Writes these agents' states into their entries of `x`.
    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()>;

    /// Writes these agents' uploads into `payloads`. `states` are the concatenated states, if they
    /// have been collected at this tick.
    fn write_uploads(
        &mut self,
        who: Who,
        states: Option<&[f64]>,
        payloads: &mut CyclePayloads,
    ) -> Result<()>;

    /// Gives the cloud an upload. If that is from everyone, the payload is the concatenated states.
    fn deliver_upload(&mut self, who: Who, payload: &[f64]);

    /// Whether the cloud wants to update at this tick. It is asked only under free timing.
    fn cloud_is_ready(&mut self) -> Result<bool>;

    /// Lets the cloud update, and writes its reply into `payloads`.
    fn update(&mut self, tick: u64, payloads: &mut CyclePayloads) -> Result<()>;

    /// Gives each of these agents a reply from the cloud.
    fn deliver_reply(&mut self, who: Who, payload: &[f64]);

    /// Writes the multipliers at the end of the cycle that had these payloads.
    fn multipliers(&mut self, payloads: &CyclePayloads, mu: &mut [f64]) -> Result<()>;

    /// Writes the agents' messages to their neighbors into `outbox`, and the indices of the links
    /// that carry one into `used`. Both still hold what an earlier call wrote.
    fn write_to_neighbors(
        &mut self,
        links: &[Link],
        outbox: &mut Outbox,
        used: &mut Vec<usize>,
        counts: &mut WorkCounts,
    ) -> Result<()>;

    /// Gives an agent a message from a neighbor.
    fn deliver_from_neighbor(&mut self, link: &Link, payload: &[f64]);

    /// Makes an agent keep its state through the next tick.
    fn skip(&mut self, agent: usize);

    /// The numbers sent and the gradients evaluated in the first `ticks` ticks. The fleet adds to
    /// `counts` whatever it counts itself.
    fn numbers_and_gradients(&mut self, ticks: u64, counts: &mut WorkCounts) -> [u64; 2];

    /// Adds to a checkpoint whatever the actors hold besides their states.
    fn save(&mut self, state: &mut State) -> Result<()>;
}
