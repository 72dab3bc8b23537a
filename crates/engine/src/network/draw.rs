//! The record of one random decision. A run's draws are stored, so that it can be replayed.

use std::io;

use serde::{Deserialize, Serialize};

/// What a draw decides. The numbers name random streams, so they must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Purpose {
    /// A whole round trip.
    RoundTrip = 0,
    /// An upload's delay.
    Uplink = 1,
    /// The cloud's computing time.
    Compute = 2,
    /// A dual's delay.
    Downlink = 3,
    /// An upload was lost.
    UplinkLoss = 4,
    /// A dual was lost.
    DownlinkLoss = 5,
    /// An upload arrives again, this many ticks later.
    UplinkDuplicate = 6,
    /// A dual arrives again, this many ticks later.
    DownlinkDuplicate = 7,
    /// A state's delay, if not 0.
    NeighborDelay = 8,
    /// A state was lost.
    NeighborLoss = 9,
    /// An agent skipped a tick.
    Skip = 10,
    /// How a round trip is split. The record holds the three legs instead.
    Split = 11,
}

/// A delay that was drawn, or a fault that occurred.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Draw {
    /// When it was drawn.
    pub tick: u64,
    /// The cycle it belongs to.
    pub cycle: u64,
    /// What it decides.
    pub purpose: Purpose,
    /// The agent it is for, or `None` if for all. Between neighbors, the sender.
    pub agent: Option<usize>,
    /// Between neighbors, the receiver.
    pub neighbor: Option<usize>,
    /// The delay in ticks; 1 for a loss or a skip.
    pub value: u64,
}

/// The draws of an earlier run, in the order that it made them.
pub type RecordedDraws = Box<dyn Iterator<Item = io::Result<Draw>> + Send>;
