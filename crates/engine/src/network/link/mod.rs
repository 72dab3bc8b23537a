//! The one model of a link. It decides the delay, loss and duplication of every message.
//!
//! A link is one direction between two actors. A policy calls [`LinkModel::transmit`] when a message
//! leaves, and [`LinkModel::obstacle_on_arrival`] when it is due. `legs` draws the delays to and from
//! the cloud, which can be parts of one round trip. `all_neighbors` makes the decisions of
//! `transmit` for many links at once.

mod all_neighbors;
pub(super) mod legs;

use serde::{Deserialize, Serialize};

use super::draw::Purpose;
use super::random::{DrawSource, Site};
use super::spec::{DelayModel, Loss, NetworkSpec, Regime};
use crate::failure::Result;
use crate::message::{Kind, Note, Who};

/// An upload or a reply. All its transmissions have the same delay, so that a loss never shifts the
/// delays of later messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct CloudMessage {
    pub(crate) kind: Kind,
    pub(crate) who: Who,
    pub(crate) cycle: u64,
    pub(crate) delay: u64,
}

impl CloudMessage {
    #[inline(always)]
    pub(super) fn site(self, tick: u64) -> Site {
        Site::new(tick, self.cycle, self.who.agent())
    }
}

/// What is due for a [`CloudMessage`]. In rounds, the actions of one tick happen in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Action {
    Arrive,
    /// A duplicate arrives.
    ArriveAgain,
    /// The message is sent again after a loss.
    Retry,
    /// The cloud updates, which produces this reply.
    Update,
    /// The agents write this upload. This action is last, because a run that ends at this tick
    /// stops just before it.
    Upload,
}

/// What a link does with one transmission.
#[derive(Clone, Copy, Debug)]
pub(super) enum Delivery {
    Lost(Note),
    Arrives {
        delay: u64,
        /// If a duplicate follows, the ticks by which it is later.
        duplicate_lag: Option<u64>,
    },
}

impl Delivery {
    #[inline(always)]
    fn once(delay: u64) -> Self {
        Self::Arrives {
            delay,
            duplicate_lag: None,
        }
    }
}

/// All links of a network.
pub(crate) struct LinkModel<'a> {
    pub(crate) draws: DrawSource<'a>,
    least_round_trip: u64,
    has_cloud_faults: bool,
    /// The index of the regime for which `transmit_to_neighbors` last prepared the random streams
    /// of all links.
    neighbor_streams_regime: Option<usize>,
}

impl<'a> LinkModel<'a> {
    pub(crate) fn new(draws: DrawSource<'a>, least_round_trip: u64) -> Self {
        Self {
            least_round_trip,
            has_cloud_faults: draws.spec.has_cloud_faults(),
            neighbor_streams_regime: None,
            draws,
        }
    }

    #[inline(always)]
    pub(crate) fn spec(&self) -> &'a NetworkSpec {
        self.draws.spec
    }

    /// Decides what happens to a transmission that leaves at `site`. Its delay is drawn here, unless
    /// `legs` has drawn it already.
    #[inline(always)]
    pub(super) fn transmit(
        &mut self,
        kind: Kind,
        site: Site,
        delay: Option<u64>,
    ) -> Result<Delivery> {
        match delay {
            Some(delay) if !self.has_cloud_faults => Ok(Delivery::once(delay)),
            _ => self.transmit_with_faults(kind, site, delay),
        }
    }

    #[inline(never)]
    fn transmit_with_faults(
        &mut self,
        kind: Kind,
        site: Site,
        delay: Option<u64>,
    ) -> Result<Delivery> {
        if let Some(reason) = self.obstacle(site, kind == Kind::Dual) {
            return Ok(Delivery::Lost(reason));
        }
        let (loss, duplicate) = match kind {
            Kind::Upload => (Purpose::UplinkLoss, Some(Purpose::UplinkDuplicate)),
            Kind::Dual => (Purpose::DownlinkLoss, Some(Purpose::DownlinkDuplicate)),
            Kind::State => (Purpose::NeighborLoss, None),
        };
        if self.is_lost(loss, site)? {
            return Ok(Delivery::Lost(Note::Loss));
        }
        let delay = match delay {
            Some(delay) => delay,
            None => self.neighbor_delay(site)?,
        };
        let duplicate_lag = match duplicate {
            Some(purpose) => self.duplicate_lag(purpose, site)?,
            None => None,
        };
        Ok(Delivery::Arrives {
            delay,
            duplicate_lag,
        })
    }

    /// The outage in which a transmission that is due at `site` is lost, if there is one.
    #[inline(always)]
    pub(super) fn obstacle_on_arrival(&self, kind: Kind, site: Site) -> Option<Note> {
        match self.spec().outages.is_empty() {
            true => None,
            false => self.obstacle(site, kind == Kind::Upload),
        }
    }

    /// When a message that was sent at tick `sent` and lost at tick `lost` is sent again.
    pub(super) fn retry_tick(&self, sent: u64, lost: u64) -> u64 {
        let timeout = self.spec().regime(sent).timeout;
        sent.saturating_add(timeout).max(lost.saturating_add(1))
    }

    /// Whether an agent skips this tick.
    pub(crate) fn skips(&mut self, site: Site) -> Result<bool> {
        self.occurs(Purpose::Skip, site)
    }

    /// The outage that blocks a link at one of its ends. `at_cloud` says that this end is the cloud.
    fn obstacle(&self, site: Site, at_cloud: bool) -> Option<Note> {
        let spec = self.spec();
        if at_cloud && spec.cloud_down_until(site.tick).is_some() {
            return Some(Note::Outage);
        }
        let is_cut_off = spec.outages_at(site.tick).any(|outage| {
            outage.agent.is_some_and(|cut| match site.neighbor {
                Some(neighbor) => outage.neighbors && (cut == neighbor || Some(cut) == site.agent),
                None => site.agent.is_none_or(|agent| agent == cut),
            })
        });
        is_cut_off.then_some(Note::CutOff)
    }

    fn is_lost(&mut self, purpose: Purpose, site: Site) -> Result<bool> {
        let mut lost = self.occurs(purpose, site)?;
        // A broadcast reaches all agents or none, so that they never hold different multipliers.
        if purpose == Purpose::DownlinkLoss && site.agent.is_none() {
            for (agent, own) in &self.spec().regime(site.tick).overrides {
                if own.downlink_loss.is_some() {
                    lost |= self.occurs(purpose, site.for_agent(*agent))?;
                }
            }
        }
        Ok(lost)
    }

    /// Draws whether a loss or a skip occurs.
    fn occurs(&mut self, purpose: Purpose, site: Site) -> Result<bool> {
        let loss = self.spec().regime(site.tick).loss(purpose, site.agent);
        if loss == Loss::NONE {
            return Ok(false);
        }
        let sample = |draws: &mut DrawSource| draws.stream(purpose, site).lost(loss).then_some(1);
        Ok(self.draws.decide(purpose, site, sample)?.is_some())
    }

    fn duplicate_lag(&mut self, purpose: Purpose, site: Site) -> Result<Option<u64>> {
        let &Regime {
            duplicate, timeout, ..
        } = self.spec().regime(site.tick);
        if duplicate == 0.0 {
            return Ok(None);
        }
        self.draws.decide(purpose, site, |draws| {
            let stream = draws.stream(purpose, site);
            stream.chance(duplicate).then(|| stream.up_to(timeout))
        })
    }

    /// A delay of 0 is not recorded, which keeps the record of a mostly prompt link short.
    fn neighbor_delay(&mut self, site: Site) -> Result<u64> {
        let purpose = Purpose::NeighborDelay;
        let sample = |draws: &mut _| Some(sample_delay(draws, purpose, site)).filter(|&d| d > 0);
        Ok(self.draws.decide(purpose, site, sample)?.unwrap_or(0))
    }
}

/// Samples a delay from the model that holds at `site`, and cuts it to the regime's cap.
#[inline(always)]
fn sample_delay(draws: &mut DrawSource, purpose: Purpose, site: Site) -> u64 {
    let regime = draws.spec.regime(site.tick);
    let delay = match regime.delay_model(purpose, site.agent) {
        None => 0,
        Some(DelayModel::Constant(delay)) => *delay,
        Some(model) => draws.stream(purpose, site).delay(model),
    };
    regime.cap.map_or(delay, |cap| delay.min(cap))
}
