//! The delays of one round. They are all drawn when the round starts.

use serde::{Deserialize, Serialize};

use crate::failure::Result;
use crate::network::link::LinkModel;
use crate::network::random::Site;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct CycleDelays {
    /// p for each agent, or a single p if the uploads travel as one.
    pub(super) uplinks: Vec<u64>,
    /// q.
    pub(super) compute: u64,
    /// r for each agent, or a single r for the broadcast.
    pub(super) downlinks: Vec<u64>,
}

impl CycleDelays {
    /// Draws a cycle's delays. With `alike`, one split round trip holds for every agent.
    #[inline(always)]
    pub(super) fn draw(
        &mut self,
        links: &mut LinkModel,
        tick: u64,
        cycle: u64,
        agents: usize,
        alike: bool,
    ) -> Result<()> {
        let per_agent = links.spec().downlink_per_agent;
        let common = links.common_legs(tick, cycle)?;
        self.uplinks.clear();
        self.downlinks.clear();
        self.compute = common.q;
        if let (Some(p), true) = (common.p, alike) {
            self.uplinks.push(p);
            self.downlinks.push(common.r);
            return Ok(());
        }
        let mut slowest_r = common.r;
        for agent in 0..agents {
            let (p, r) = links.agent_legs(common, Site::new(tick, cycle, Some(agent)))?;
            self.uplinks.push(p);
            slowest_r = slowest_r.max(r);
            if per_agent {
                self.downlinks.push(r);
            }
        }
        if !per_agent {
            self.downlinks.push(slowest_r);
        }
        Ok(())
    }
}
