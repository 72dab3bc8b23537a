//! Free timing: no actor waits for another. Each upload and reply is a message of its own, with its
//! own delay. A lost message is sent again, unless a newer one has left on the same link.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::link::{Action, CloudMessage, Delivery, LinkModel};
use super::random::Site;
use crate::failure::Result;
use crate::message::{Event, Kind, Note, Numbers, Who};

/// One transmission of an upload or a reply, with its payload.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Transmission {
    #[serde(rename = "letter")]
    pub(crate) message: CloudMessage,
    pub(crate) id: u64,
    pub(crate) payload: Numbers,
    /// Its sequence number on its link, from 1.
    number: u64,
    /// For an upload, the rest q + r of its round trip. The next reply to its agent takes that long.
    reply_delay: u64,
}

impl Transmission {
    pub(crate) fn agent(&self) -> usize {
        self.message.who.agent().unwrap_or_default()
    }
}

/// The sequence numbers of the newest messages on one link.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Newest {
    sent: u64,
    delivered: u64,
}

/// It is called whenever a transmission leaves, arrives or is lost.
pub(crate) type Report<'a> = dyn FnMut(Event, &Transmission, Option<Note>) -> Result<()> + 'a;

/// The uploads and replies that are on their way. This is part of a checkpoint.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FreeNetwork {
    due: BTreeMap<u64, VecDeque<(Action, Transmission)>>,
    uplinks: Vec<Newest>,
    downlinks: Vec<Newest>,
    /// For each agent, the `reply_delay` of its last upload, until a reply uses it.
    reply_delays: Vec<Option<u64>>,
    next_id: u64,
    /// A message that is due after this tick is not stored, so that endless delays cost no memory.
    last_tick: u64,
}

impl FreeNetwork {
    pub(crate) fn new(agents: usize, last_tick: u64) -> Self {
        Self {
            due: BTreeMap::new(),
            uplinks: vec![Newest::default(); agents],
            downlinks: vec![Newest::default(); agents],
            reply_delays: vec![None; agents],
            next_id: 0,
            last_tick,
        }
    }

    pub(crate) fn take_id(&mut self) -> u64 {
        self.next_id += 2;
        self.next_id - 2
    }

    /// Sends uploads or replies, each given with its agent, and delivers those without delay.
    /// Messages that leave together share a round trip, as in rounds.
    pub(crate) fn send(
        &mut self,
        (tick, cycle): (u64, u64),
        kind: Kind,
        payloads: &mut dyn Iterator<Item = (usize, Numbers)>,
        links: &mut LinkModel,
        report: &mut Report,
    ) -> Result<()> {
        let mut drawn = None;
        for (agent, payload) in payloads {
            let rest = self.reply_delays[agent].take_if(|_| kind == Kind::Dual);
            let (p, reply_delay) = match rest {
                Some(rest) => (0, rest),
                None => {
                    let common = match drawn {
                        Some(common) => common,
                        None => *drawn.insert(links.common_legs(tick, cycle)?),
                    };
                    let (p, r) = links.agent_legs(common, Site::new(tick, cycle, Some(agent)))?;
                    (p, common.q + r)
                }
            };
            let newest = self.newest(kind, agent);
            newest.sent += 1;
            let transmission = Transmission {
                message: CloudMessage {
                    kind,
                    who: Who::Agent(agent as u32),
                    cycle,
                    delay: if kind == Kind::Dual { reply_delay } else { p },
                },
                id: 0,
                payload,
                number: newest.sent,
                reply_delay,
            };
            self.transmit(tick, transmission, None, links, report)?;
        }
        self.serve(tick, links, report)
    }

    /// Carries out the arrivals and retries of this tick.
    pub(crate) fn serve(
        &mut self,
        tick: u64,
        links: &mut LinkModel,
        report: &mut Report,
    ) -> Result<()> {
        while let Some((action, due)) = self.due.get_mut(&tick).and_then(VecDeque::pop_front) {
            let (message, agent) = (due.message, due.agent());
            let newest = self.newest(message.kind, agent);
            let obstacle = links.obstacle_on_arrival(message.kind, message.site(tick));
            if action == Action::Retry {
                if due.number == newest.sent && due.number > newest.delivered {
                    self.transmit(tick, due, Some(Note::Retry), links, report)?;
                }
            } else if obstacle.is_some() {
                report(Event::Drop, &due, obstacle)?;
                if action == Action::Arrive {
                    let retry = links.retry_tick(tick - message.delay, tick);
                    self.add(retry, Action::Retry, due);
                }
            } else if due.number <= newest.delivered {
                report(Event::Deliver, &due, Some(Note::Stale))?;
            } else {
                newest.delivered = due.number;
                if message.kind == Kind::Upload {
                    self.reply_delays[agent] = Some(due.reply_delay);
                }
                report(Event::Deliver, &due, None)?;
            }
        }
        self.due.remove(&tick);
        Ok(())
    }

    fn transmit(
        &mut self,
        tick: u64,
        mut transmission: Transmission,
        note: Option<Note>,
        links: &mut LinkModel,
        report: &mut Report,
    ) -> Result<()> {
        let message = transmission.message;
        transmission.id = self.take_id();
        report(Event::Send, &transmission, note)?;
        match links.transmit(message.kind, message.site(tick), Some(message.delay))? {
            Delivery::Lost(reason) => {
                report(Event::Drop, &transmission, Some(reason))?;
                self.add(links.retry_tick(tick, tick), Action::Retry, transmission);
            }
            Delivery::Arrives {
                delay,
                duplicate_lag,
            } => {
                let arrival = tick.saturating_add(delay);
                let duplicate = duplicate_lag.map(|lag| (lag, transmission.clone()));
                self.add(arrival, Action::Arrive, transmission);
                if let Some((lag, mut copy)) = duplicate {
                    copy.id = self.take_id();
                    report(Event::Send, &copy, Some(Note::Duplicate))?;
                    self.add(arrival.saturating_add(lag), Action::ArriveAgain, copy);
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, tick: u64, action: Action, transmission: Transmission) {
        if tick <= self.last_tick {
            let due = self.due.entry(tick).or_default();
            due.push_back((action, transmission));
        }
    }

    fn newest(&mut self, kind: Kind, agent: usize) -> &mut Newest {
        match kind {
            Kind::Dual => &mut self.downlinks[agent],
            _ => &mut self.uplinks[agent],
        }
    }
}
