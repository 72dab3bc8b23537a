//! What the conductor asks of an engine.

use crate::failure::Result;
use crate::message::Who;
use crate::relay::Link;

/// The agents and the cloud, wherever they live. They are called between steps.
pub(crate) trait Fleet {
    /// Whether the cloud may be served before the agents have reached that tick. It saves the
    /// agents an interruption and cannot change the result, as the cloud reads only its uploads.
    const CLOUD_RUNS_AHEAD: bool;

    /// Writes the agents' states into their entries of `x`.
    fn collect(&mut self, who: Who, x: &mut [f64]) -> Result<()>;

    /// Hands the cloud the agents' entries of `x`.
    fn deliver_upload(&mut self, who: Who, cycle: u64, x: &[f64]);

    /// Has the cloud take its step, and writes the result into `mu`.
    fn update_dual(&mut self, tick: u64, mu: &mut [f64]) -> Result<()>;

    /// Hands the agents multipliers newer than those they hold.
    fn deliver_dual(&mut self, who: Who, mu: &[f64]);

    /// Hands an agent a neighbor's state newer than the one it holds.
    fn deliver_state(&mut self, link: &Link, state: &[f64]);

    /// Makes an agent keep its state through the next tick.
    fn skip(&mut self, agent: usize);

    /// Sets states that have all but reached 0 to 0.
    fn flush_tiny_states(&mut self);
}
