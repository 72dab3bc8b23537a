//! Uploads and replies when nobody waits: each is a message of its own, with its own delay.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::agenda::{Action, Letter};
use super::delays::CommonLegs;
use super::draws::DrawSource;
use super::faults::{duplicate_lag, loss_at_departure, retry_after_arrival};
use crate::failure::Result;
use crate::message::{Numbers, Who};
use crate::{Event, Kind, Note};

/// An upload or a reply.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Transmission {
    pub(crate) letter: Letter,
    pub(crate) id: u64,
    pub(crate) payload: Numbers,
    /// Its place among the messages of its link, from 1.
    number: u64,
    /// For an upload, the q + r that it leaves of its round trip.
    reply_delay: u64,
}

impl Transmission {
    pub(crate) fn agent(&self) -> usize {
        self.letter.who.agent().unwrap_or_default()
    }
}

/// One direction between an agent and the cloud: the numbers of its newest messages.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Newest {
    sent: u64,
    delivered: u64,
}

/// Is told what befalls each transmission.
pub(crate) type Report<'a> = dyn FnMut(Event, &Transmission, Option<Note>) -> Result<()> + 'a;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FreeNetwork {
    due: BTreeMap<u64, VecDeque<(Action, Transmission)>>,
    uplinks: Vec<Newest>,
    downlinks: Vec<Newest>,
    /// For each agent, the rest of the round trip of its last upload, until a reply uses it.
    reply_delays: Vec<Option<u64>>,
    next_id: u64,
    /// What arrives after this tick is not kept, so that endless delays cost no memory.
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

    /// Sends uploads or replies, each with its agent, and delivers those that take no time. Those
    /// that leave together share a round trip, as in a round.
    pub(crate) fn send(
        &mut self,
        (tick, cycle): (u64, u64),
        kind: Kind,
        messages: impl Iterator<Item = (usize, Numbers)>,
        draws: &mut DrawSource,
        report: &mut Report,
    ) -> Result<()> {
        let mut drawn = None;
        for (agent, payload) in messages {
            let rest = self.reply_delays[agent].take_if(|_| kind == Kind::Dual);
            let (p, reply_delay) = match rest {
                Some(rest) => (0, rest),
                None => {
                    let common = match drawn {
                        Some(common) => common,
                        None => *drawn.insert(CommonLegs::draw(draws, tick, cycle)?),
                    };
                    let (p, r) = common.for_agent(draws, tick, cycle, agent)?;
                    (p, common.q + r)
                }
            };
            let newest = self.newest(kind, agent);
            newest.sent += 1;
            let delay = if kind == Kind::Dual { reply_delay } else { p };
            let message = Transmission {
                letter: Letter {
                    kind,
                    who: Who::Agent(agent as u32),
                    cycle,
                    delay,
                },
                id: 0,
                payload,
                number: newest.sent,
                reply_delay,
            };
            self.transmit(tick, message, None, draws, report)?;
        }
        self.serve(tick, draws, report)
    }

    /// Carries out the arrivals and retries of this tick.
    pub(crate) fn serve(
        &mut self,
        tick: u64,
        draws: &mut DrawSource,
        report: &mut Report,
    ) -> Result<()> {
        while let Some((action, message)) = self.due.get_mut(&tick).and_then(VecDeque::pop_front) {
            let (letter, agent) = (message.letter, message.agent());
            let newest = self.newest(letter.kind, agent);
            let obstacle = draws
                .spec()
                .obstacle(tick, Some(agent), letter.kind == Kind::Upload);
            if action == Action::Retry {
                if message.number == newest.sent && message.number > newest.delivered {
                    self.transmit(tick, message, Some(Note::Retry), draws, report)?;
                }
            } else if obstacle.is_some() {
                report(Event::Drop, &message, obstacle)?;
                if action == Action::Arrive {
                    self.add(
                        retry_after_arrival(tick, letter, draws.spec()),
                        Action::Retry,
                        message,
                    );
                }
            } else if message.number <= newest.delivered {
                report(Event::Deliver, &message, Some(Note::Stale))?;
            } else {
                newest.delivered = message.number;
                if letter.kind == Kind::Upload {
                    self.reply_delays[agent] = Some(message.reply_delay);
                }
                report(Event::Deliver, &message, None)?;
            }
        }
        self.due.remove(&tick);
        Ok(())
    }

    fn transmit(
        &mut self,
        tick: u64,
        mut message: Transmission,
        note: Option<Note>,
        draws: &mut DrawSource,
        report: &mut Report,
    ) -> Result<()> {
        message.id = self.take_id();
        report(Event::Send, &message, note)?;
        if let Some(reason) = loss_at_departure(tick, message.letter, draws)? {
            report(Event::Drop, &message, Some(reason))?;
            self.add(
                tick.saturating_add(draws.spec().regime(tick).timeout),
                Action::Retry,
                message,
            );
            return Ok(());
        }
        let arrival = tick.saturating_add(message.letter.delay);
        let again = duplicate_lag(tick, message.letter, draws)?.map(|lag| (lag, message.clone()));
        self.add(arrival, Action::Arrive, message);
        if let Some((lag, mut copy)) = again {
            copy.id = self.take_id();
            report(Event::Send, &copy, Some(Note::Duplicate))?;
            self.add(arrival.saturating_add(lag), Action::ArriveAgain, copy);
        }
        Ok(())
    }

    fn add(&mut self, tick: u64, action: Action, message: Transmission) {
        if tick <= self.last_tick {
            self.due
                .entry(tick)
                .or_default()
                .push_back((action, message));
        }
    }

    fn newest(&mut self, kind: Kind, agent: usize) -> &mut Newest {
        match kind {
            Kind::Dual => &mut self.downlinks[agent],
            _ => &mut self.uplinks[agent],
        }
    }
}
