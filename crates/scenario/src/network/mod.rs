//! Reads `[network]`: the regimes that follow one another in time, the overrides for single agents,
//! and the outages.

mod delays;
pub(crate) mod file_trace;
pub(crate) mod graph;
mod playback;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use saddlesim_engine::{
    DelayModel, Legs, MAX_DELAY, NetworkSpec, Outage, Override, Regime, Timing,
};
use saddlesim_model::lang::{Params, Scope};

use self::delays::Delays;
use self::file_trace::FileTrace;
use crate::document::Item;
use crate::document::error::Mistake;
use crate::document::keys::{self, LEGS};
use crate::document::params::Reads;
use crate::document::source::Source;
use crate::document::values::Bounds::Probability;
use crate::document::values::MAX_TICK;
use crate::problem::Model;
use crate::problem::agent_tables::CLOUD;

/// The limit on regimes plus agents' overrides, counting inherited overrides again in each regime.
/// It limits the outages too.
const MAX_REGIME_ENTRIES: usize = 1_000_000;

pub(super) struct Network {
    pub spec: Arc<NetworkSpec>,
    pub reads: Reads,
    pub warnings: Vec<String>,
    pub traces: HashMap<String, Vec<FileTrace>>,
    table: Item,
}

impl Network {
    pub fn read(
        document: &Item,
        params: &Params,
        model: &Model,
        source: &Source,
        earlier: Option<&Arc<Self>>,
    ) -> Result<Arc<Self>, Mistake> {
        let table = document.at("network").check_keys(&keys::NETWORK)?;
        if let Some(old) =
            earlier.filter(|old| old.table.is_same(table) && old.reads.are_unchanged_in(params))
        {
            return Ok(Arc::clone(old));
        }
        let delays = Delays::new(Scope::new(params), &source.logs);
        let mut reader = Reader { delays, model };
        let spec = NetworkSpec {
            regimes: reader.regimes(table)?,
            outages: reader.outages(table.at("outages"))?,
            downlink_per_agent: table.optional("downlink_per_agent", Item::flag)? == Some(true),
        };
        Ok(Arc::new(Self {
            spec: Arc::new(spec),
            reads: Reads::of(&reader.delays.scope),
            warnings: reader.delays.warnings,
            traces: reader.delays.traces,
            table: table.clone(),
        }))
    }
}

struct Reader<'a> {
    delays: Delays<'a>,
    model: &'a Model,
}

impl Reader<'_> {
    fn regimes(&mut self, table: &Item) -> Result<Vec<Regime>, Mistake> {
        let mut regimes = Vec::new();
        let mut current = self.regime(table, Regime::default())?;
        let mut entries = 0;
        let changes = table.at("changes").tables(&keys::CHANGE)?;
        for (index, change) in changes.iter().enumerate() {
            let at = change.require("at", &keys::CHANGE)?;
            let from_tick = at.whole(0, MAX_TICK, &mut self.delays.scope)?;
            if index > 0 && from_tick <= current.from_tick {
                return Err(at.mistake(format!(
                    "changes must be in order of time, and the one before is at tick {}",
                    current.from_tick
                )));
            }
            entries += 1 + current.overrides.len();
            if entries > MAX_REGIME_ENTRIES {
                return Err(at.mistake(format!(
                    "the changes times the agents that differ exceed {MAX_REGIME_ENTRIES}, the limit"
                )));
            }
            // A change at tick 0 replaces the first regime.
            if from_tick > 0 {
                regimes.push(current.clone());
            }
            current.from_tick = from_tick;
            current = self.regime(change, current)?;
        }
        regimes.push(current);
        Ok(regimes)
    }

    /// Reads a regime. A key that `table` lacks keeps its value from `before`.
    fn regime(&mut self, table: &Item, before: Regime) -> Result<Regime, Mistake> {
        let timing = self.timing(table, before.timing)?;
        let overrides = self.overrides(table.at("agents"), before.overrides)?;
        let delays = &mut self.delays;
        let cap = table.optional("cap", |item| match item.as_text() {
            Some("none") => Ok(None),
            _ => item.whole(0, MAX_DELAY, &mut delays.scope).map(Some),
        })?;
        let timeout = table.optional("timeout", |item| {
            item.whole(1, MAX_DELAY, &mut delays.scope)
        })?;
        let duplicate = table.bounded("duplicate", Probability, &mut delays.scope)?;
        let skip = table.bounded("skip", Probability, &mut delays.scope)?;
        let uplink_loss = delays.loss(table, "uplink_loss")?;
        let downlink_loss = delays.loss(table, "downlink_loss")?;
        let neighbor_loss = delays.loss(table, "neighbor_loss")?;
        let neighbor_delay = delays.delay(table, "neighbor_delay")?;
        Ok(Regime {
            from_tick: before.from_tick,
            timing,
            cap: cap.unwrap_or(before.cap),
            uplink_loss: uplink_loss.unwrap_or(before.uplink_loss),
            downlink_loss: downlink_loss.unwrap_or(before.downlink_loss),
            timeout: timeout.unwrap_or(before.timeout),
            duplicate: duplicate.unwrap_or(before.duplicate),
            neighbor_delay: neighbor_delay.unwrap_or(before.neighbor_delay),
            neighbor_loss: neighbor_loss.unwrap_or(before.neighbor_loss),
            skip: skip.unwrap_or(before.skip),
            overrides,
        })
    }

    fn timing(&mut self, table: &Item, before: Timing) -> Result<Timing, Mistake> {
        refuse_round_trip_with_legs(table, &LEGS)?;
        if let Some(round_trip) = self.delays.delay(table, "round_trip")? {
            return Ok(Timing::RoundTrip(round_trip));
        }
        if LEGS.iter().all(|leg| table.get(leg).is_none()) {
            return Ok(before);
        }
        let [uplink, compute, downlink] = match before {
            Timing::Legs(legs) => [legs.uplink, legs.compute, legs.downlink],
            Timing::RoundTrip(_) => [const { DelayModel::Constant(0) }; 3],
        };
        Ok(Timing::Legs(Legs {
            uplink: self.delays.delay(table, "uplink")?.unwrap_or(uplink),
            compute: self.delays.delay(table, "compute")?.unwrap_or(compute),
            downlink: self.delays.delay(table, "downlink")?.unwrap_or(downlink),
        }))
    }

    /// Reads the agents' overrides, which are inherited key by key. An empty table clears an
    /// agent's overrides, and an empty `agents` table clears all.
    fn overrides(
        &mut self,
        table: &Item,
        before: Vec<(usize, Override)>,
    ) -> Result<Vec<(usize, Override)>, Mistake> {
        table.check_table("[network.agents.NAME]")?;
        let mut overrides = BTreeMap::from_iter(before);
        if is_empty_table(table) {
            overrides.clear();
        }
        let mut named = Vec::new();
        for entry in table.entries() {
            let agents = self.model.agents(&entry.key, &entry.key_origin)?;
            named.push((agents, entry.item.check_keys(&keys::OVERRIDE)?));
        }
        // A member's keys take precedence over its family's, whichever is written first.
        named.sort_by_key(|(agents, _)| std::cmp::Reverse(agents.len()));
        for (agents, table) in named.into_iter().filter(|(_, table)| table.is_present()) {
            let stated = self.agent_override(table)?;
            for agent in agents {
                let before = overrides.remove(&agent).unwrap_or_default();
                if !is_empty_table(table) {
                    overrides.insert(agent, inherit(stated.clone(), before));
                }
            }
        }
        Ok(overrides.into_iter().collect())
    }

    fn agent_override(&mut self, table: &Item) -> Result<Override, Mistake> {
        refuse_round_trip_with_legs(table, &["uplink"])?;
        let delays = &mut self.delays;
        Ok(Override {
            round_trip: delays.delay(table, "round_trip")?,
            uplink: delays.delay(table, "uplink")?,
            downlink: delays.delay(table, "downlink")?,
            uplink_loss: delays.loss(table, "uplink_loss")?,
            downlink_loss: delays.loss(table, "downlink_loss")?,
            neighbor_delay: delays.delay(table, "neighbor_delay")?,
            neighbor_loss: delays.loss(table, "neighbor_loss")?,
            skip: table.bounded("skip", Probability, &mut delays.scope)?,
        })
    }

    fn outages(&mut self, list: &Item) -> Result<Vec<Outage>, Mistake> {
        let mut outages = Vec::new();
        for table in list.tables(&keys::OUTAGE)? {
            let added = self.outage(table)?;
            if added.len() > 1 && outages.len() + added.len() > MAX_REGIME_ENTRIES {
                return Err(table.at("agent").mistake(format!(
                    "the outages times their agents exceed {MAX_REGIME_ENTRIES}, the limit"
                )));
            }
            outages.extend(added);
        }
        Ok(outages)
    }

    /// Reads one table of outages. If it names a family, it gives an outage for each member.
    fn outage(&mut self, table: &Item) -> Result<Vec<Outage>, Mistake> {
        let scope = &mut self.delays.scope;
        let from = table
            .require("from", &keys::OUTAGE)?
            .whole(0, MAX_TICK, scope)?;
        let until = table.optional("until", |item| item.whole(0, MAX_TICK, scope))?;
        if until.is_some_and(|until| until < from) {
            let message = format!("this outage ends before it starts, at tick {from}");
            return Err(table.at("until").mistake(message));
        }
        let agent = table.optional("agent", |item| match item.text()? {
            CLOUD => Ok(None),
            name => self.model.agents(name, &item.origin).map(Some),
        })?;
        let (agent, neighbors) = (agent.flatten(), table.optional("neighbors", Item::flag)?);
        if neighbors == Some(true) && agent.is_none() {
            let mistake = table
                .at("neighbors")
                .mistake("the cloud has no neighbors to lose");
            return Err(mistake.with_help("name the `agent` that is cut off"));
        }
        let outage = |agent| Outage {
            from,
            until: until.unwrap_or(u64::MAX),
            agent,
            neighbors: neighbors == Some(true),
        };
        Ok(match agent {
            Some(agents) => agents.map(Some).map(outage).collect(),
            None => vec![outage(None)],
        })
    }
}

/// Fills the keys that `stated` lacks from `before`.
fn inherit(stated: Override, before: Override) -> Override {
    let (round_trip, uplink) = match (stated.round_trip, stated.uplink) {
        (None, None) => (before.round_trip, before.uplink),
        timing => timing,
    };
    Override {
        round_trip,
        uplink,
        downlink: stated.downlink.or(before.downlink),
        uplink_loss: stated.uplink_loss.or(before.uplink_loss),
        downlink_loss: stated.downlink_loss.or(before.downlink_loss),
        neighbor_delay: stated.neighbor_delay.or(before.neighbor_delay),
        neighbor_loss: stated.neighbor_loss.or(before.neighbor_loss),
        skip: stated.skip.or(before.skip),
    }
}

fn is_empty_table(table: &Item) -> bool {
    table.is_present() && table.present_entries().next().is_none()
}

fn refuse_round_trip_with_legs(table: &Item, legs: &[&str]) -> Result<(), Mistake> {
    let leg = legs.iter().find(|leg| table.get(leg).is_some());
    match table.get("round_trip").zip(leg) {
        Some((round_trip, leg)) => Err(round_trip
            .mistake(format!(
                "`round_trip` and `{leg}` are two ways to state the same delays"
            ))
            .also_at(&table.at(leg).origin)
            .with_help("keep either the round trip or its legs")),
        None => Ok(()),
    }
}
