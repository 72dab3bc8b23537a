//! A network as a scenario describes it. The scenario reader validates every number.

mod cycle_range;
mod lookup;

use std::sync::Arc;

/// The longest delay, in ticks. Longer draws are cut to it, so that sums cannot overflow.
pub const MAX_DELAY: u64 = 1_000_000_000_000_000;

/// A distribution of delays, in ticks. A real-valued draw is rounded to the nearest whole tick,
/// halves up, and a negative one becomes 0.
#[derive(Clone, Debug, PartialEq)]
pub enum DelayModel {
    /// Always this many ticks.
    Constant(u64),
    /// Each whole number from `min` to `max` equally often.
    Uniform {
        /// The least.
        min: u64,
        /// The greatest; at least `min`.
        max: u64,
    },
    /// These delays in turn, repeated. The list is never empty.
    Sequence(Arc<[u64]>),
    /// Geometric on 0, 1, 2, ….
    Geometric {
        /// At least 0.
        mean: f64,
    },
    /// Poisson.
    Poisson {
        /// At least 0.
        mean: f64,
    },
    /// Normal.
    Normal {
        /// The mean before rounding.
        mean: f64,
        /// The standard deviation; at least 0.
        sd: f64,
    },
    /// Log-normal.
    LogNormal {
        /// Above 0.
        median: f64,
        /// The standard deviation of the logarithm; at least 0.
        sigma: f64,
    },
    /// Pareto: the chance of exceeding `d` is `(min / d)^shape`.
    Pareto {
        /// Above 0.
        min: f64,
        /// Above 0.
        shape: f64,
    },
    /// A two-state Markov chain that starts calm and may switch after each draw.
    Bursty {
        /// The delays while calm.
        calm: Box<DelayModel>,
        /// The delays in a storm.
        storm: Box<DelayModel>,
        /// The chance that a storm begins.
        p_enter: f64,
        /// The chance that it ends.
        p_leave: f64,
    },
    /// Measured delays in ticks. They are played in order from a position that the seed picks, and
    /// then repeated. The list is never empty.
    Trace(Arc<[u64]>),
}

/// The chance that one transmission is lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// The same chance each time.
    Independent(f64),
    /// Gilbert and Elliott's chain: it starts calm and may switch after each transmission.
    Bursty {
        /// The chance of loss while calm.
        calm: f64,
        /// The chance of loss in a storm.
        storm: f64,
        /// The chance that a storm begins.
        p_enter: f64,
        /// The chance that it ends.
        p_leave: f64,
    },
}

impl Loss {
    /// No loss.
    pub const NONE: Self = Self::Independent(0.0);
}

/// The three legs of a cycle, each with its own distribution: the upload's delay p, the cloud's
/// computing time q, and the reply's delay r.
#[derive(Clone, Debug, PartialEq)]
pub struct Legs {
    /// p, drawn for each agent.
    pub uplink: DelayModel,
    /// q.
    pub compute: DelayModel,
    /// r.
    pub downlink: DelayModel,
}

/// The two ways to state the delays of a cycle.
#[derive(Clone, Debug, PartialEq)]
pub enum Timing {
    /// The round trip d is drawn, and split at random into p, q and r.
    RoundTrip(DelayModel),
    /// p, q and r are drawn.
    Legs(Legs),
}

/// What differs for one agent. `None` keeps the regime's setting.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Override {
    /// Its own round trip d. Its upload then takes d − q − r ticks. This excludes `uplink`.
    pub round_trip: Option<DelayModel>,
    /// Its own p.
    pub uplink: Option<DelayModel>,
    /// Its own r. Without [`NetworkSpec::downlink_per_agent`], the broadcast waits for it.
    pub downlink: Option<DelayModel>,
    /// The loss of its uploads.
    pub uplink_loss: Option<Loss>,
    /// The loss of its duals. Without [`NetworkSpec::downlink_per_agent`], such a loss drops the
    /// broadcast for all agents.
    pub downlink_loss: Option<Loss>,
    /// The delay of the states it sends.
    pub neighbor_delay: Option<DelayModel>,
    /// The loss of the states it sends.
    pub neighbor_loss: Option<Loss>,
    /// The chance that it skips a tick.
    pub skip: Option<f64>,
}

/// The delays and faults in force from one tick on.
#[derive(Clone, Debug, PartialEq)]
pub struct Regime {
    /// The first tick it applies to.
    pub from_tick: u64,
    /// The delays to and from the cloud.
    pub timing: Timing,
    /// An upper bound to which every drawn delay is cut.
    pub cap: Option<u64>,
    /// The loss of uploads, drawn for each agent.
    pub uplink_loss: Loss,
    /// The loss of duals.
    pub downlink_loss: Loss,
    /// The ticks after which a lost upload or dual is sent again; at least 1.
    pub timeout: u64,
    /// The chance that an upload or dual arrives a second time, up to `timeout` ticks later.
    pub duplicate: f64,
    /// The delay of states between neighbors.
    pub neighbor_delay: DelayModel,
    /// The loss of states between neighbors, which are never sent again.
    pub neighbor_loss: Loss,
    /// The chance that an agent skips a tick.
    pub skip: f64,
    /// `(agent, what differs)`, sorted by agent, each agent once.
    pub overrides: Vec<(usize, Override)>,
}

impl Default for Regime {
    /// The paper's network: a round trip uniform on 10..=100, and no faults.
    fn default() -> Self {
        Self {
            from_tick: 0,
            timing: Timing::RoundTrip(DelayModel::Uniform { min: 10, max: 100 }),
            cap: None,
            uplink_loss: Loss::NONE,
            downlink_loss: Loss::NONE,
            timeout: 100,
            duplicate: 0.0,
            neighbor_delay: DelayModel::Constant(0),
            neighbor_loss: Loss::NONE,
            skip: 0.0,
            overrides: Vec::new(),
        }
    }
}

/// A time in which the cloud is down, or one agent is cut off from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outage {
    /// The first tick.
    pub from: u64,
    /// The first tick after it; `u64::MAX` if it never ends.
    pub until: u64,
    /// The agent that is cut off, or `None` for the cloud.
    pub agent: Option<usize>,
    /// Whether the agent is cut off from its neighbors too.
    pub neighbors: bool,
}

/// A whole network.
#[derive(Clone, Debug, PartialEq)]
pub struct NetworkSpec {
    /// Sorted by `from_tick`, without ties; the first starts at tick 0.
    pub regimes: Vec<Regime>,
    /// In any order.
    pub outages: Vec<Outage>,
    /// Whether each agent gets its dual when its own copy arrives, rather than all at once.
    pub downlink_per_agent: bool,
}

impl Default for NetworkSpec {
    fn default() -> Self {
        Self {
            regimes: vec![Regime::default()],
            outages: Vec::new(),
            downlink_per_agent: false,
        }
    }
}

impl NetworkSpec {
    fn overrides(&self) -> impl Iterator<Item = &Override> {
        let regimes = self.regimes.iter();
        regimes.flat_map(|regime| regime.overrides.iter().map(|(_, special)| special))
    }

    /// Whether a state between neighbors can ever be late or lost.
    pub fn impairs_neighbors(&self) -> bool {
        let late = |delay: &DelayModel| *delay != DelayModel::Constant(0);
        let mut regimes = self.regimes.iter();
        regimes.any(|regime| late(&regime.neighbor_delay) || regime.neighbor_loss != Loss::NONE)
            || self.overrides().any(|special| {
                special.neighbor_delay.as_ref().is_some_and(late)
                    || special.neighbor_loss.is_some_and(|loss| loss != Loss::NONE)
            })
            || self.outages.iter().any(|outage| outage.neighbors)
    }

    /// Whether an agent can ever skip a tick.
    pub fn skips_ticks(&self) -> bool {
        self.regimes.iter().any(|regime| regime.skip > 0.0)
            || self.overrides().any(|special| special.skip > Some(0.0))
    }

    /// The features in use that the paper's theory does not cover, in words.
    pub fn beyond_theory(&self) -> Vec<&'static str> {
        let features = [
            (self.impairs_neighbors(), "delay or loss between neighbors"),
            (self.skips_ticks(), "agents that skip ticks"),
            (self.downlink_per_agent, "a downlink drawn for each agent"),
        ];
        let used = features.into_iter().filter(|feature| feature.0);
        used.map(|feature| feature.1).collect()
    }
}
