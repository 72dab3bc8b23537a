//! Counts, losses and latency percentiles for each link.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{
    Event, Filter, Kind, Line,
    flights::Flights,
    waits::{WaitCounter, Waits},
};

/// What a trace holds.
#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    /// The number of lines that the filter kept.
    pub events: u64,
    /// The tick of the first line kept.
    pub first_tick: Option<u64>,
    /// The tick of the last line kept.
    pub last_tick: Option<u64>,
    /// The number of the cloud's dual updates.
    pub dual_updates: u64,
    /// The traffic of each kind of message, over all links.
    pub kinds: BTreeMap<Kind, Traffic>,
    /// Each link, sorted by kind and then by the order in which the actors first appear.
    pub links: Vec<Link>,
    /// Which agents' uploads came last, among all agents in the trace.
    pub waits: Waits,
}

/// The messages of one kind from one actor to another.
#[derive(Debug, Clone, Serialize)]
pub struct Link {
    /// What the messages carry.
    pub kind: Kind,
    /// The sender.
    pub from: String,
    /// The receiver.
    pub to: String,
    /// The messages' counts and latency.
    #[serde(flatten)]
    pub traffic: Traffic,
}

/// The counts and latency of a set of messages.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Traffic {
    /// The number of sends, including retries and duplicates.
    pub sent: u64,
    /// The number of deliveries, including stale ones.
    pub delivered: u64,
    /// The number of lost messages.
    pub dropped: u64,
    /// How many of these events carry each note, such as `retry` or `outage`.
    pub notes: BTreeMap<String, u64>,
    /// The latency of the deliveries whose send is in the trace.
    pub latency: Option<Latency>,
}

/// Ticks from send to delivery. Percentiles are by nearest rank: exact up to 4,096 ticks, within 0.05% above.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Latency {
    /// The minimum.
    pub min: u64,
    /// The median.
    pub p50: u64,
    /// The 95th percentile.
    pub p95: u64,
    /// The 99th percentile.
    pub p99: u64,
    /// The maximum.
    pub max: u64,
}

/// Builds a [`Summary`] from a trace's lines.
#[derive(Debug, Default)]
pub struct Summarizer {
    filter: Filter,
    events: u64,
    ticks: Option<(u64, u64)>,
    dual_updates: u64,
    actors: BTreeMap<String, usize>,
    kinds: BTreeMap<Kind, Counter>,
    links: BTreeMap<(Kind, usize, usize), Counter>,
    flights: Flights,
    waits: WaitCounter,
}

impl Summarizer {
    /// Counts the lines that `filter` keeps. The other lines are still used for the times of
    /// sends, and to find which upload came last.
    pub fn new(filter: Filter) -> Self {
        Self {
            filter,
            ..Self::default()
        }
    }

    /// Adds the next line of the trace.
    pub fn add(&mut self, line: &Line) {
        let took = self.flights.follow(line);
        if self
            .filter
            .ticks
            .as_ref()
            .is_none_or(|ticks| ticks.contains(&line.tick))
        {
            self.waits.add(line);
        }
        if !self.filter.keeps(line) {
            return;
        }
        self.events += 1;
        self.ticks.get_or_insert((line.tick, line.tick)).1 = line.tick;
        if line.event == Event::Update {
            self.dual_updates += 1;
            return;
        }
        let link = (line.kind, self.actor(&line.from), self.actor(&line.to));
        self.links.entry(link).or_default().add(line, took);
        self.kinds.entry(line.kind).or_default().add(line, took);
    }

    fn actor(&mut self, name: &str) -> usize {
        self.actors.get(name).copied().unwrap_or_else(|| {
            self.actors.insert(name.to_owned(), self.actors.len());
            self.actors.len() - 1
        })
    }

    /// The summary of the lines so far.
    pub fn finish(self) -> Summary {
        let names: BTreeMap<usize, String> = self
            .actors
            .into_iter()
            .map(|(name, index)| (index, name))
            .collect();
        let link = |((kind, from, to), counter): (_, Counter)| Link {
            kind,
            from: names[&from].clone(),
            to: names[&to].clone(),
            traffic: counter.finish(),
        };
        Summary {
            events: self.events,
            first_tick: self.ticks.map(|ticks| ticks.0),
            last_tick: self.ticks.map(|ticks| ticks.1),
            dual_updates: self.dual_updates,
            kinds: self
                .kinds
                .into_iter()
                .map(|(kind, counter)| (kind, counter.finish()))
                .collect(),
            links: self.links.into_iter().map(link).collect(),
            waits: self.waits.finish(),
        }
    }
}

#[derive(Debug, Default)]
struct Counter {
    traffic: Traffic,
    /// The number of deliveries with each latency. Latencies are cut to their 12 leading bits, so
    /// that a heavy tail cannot make the map grow without bound.
    histogram: BTreeMap<u64, u64>,
    extremes: Option<(u64, u64)>,
}

impl Counter {
    fn add(&mut self, line: &Line, took: Option<u64>) {
        self.traffic.sent += u64::from(line.event == Event::Send);
        self.traffic.delivered += u64::from(line.event == Event::Deliver);
        self.traffic.dropped += u64::from(line.event == Event::Drop);
        if let Some(note) = &line.note {
            *self.traffic.notes.entry(note.clone()).or_default() += 1;
        }
        if let Some(ticks) = took.filter(|_| line.event == Event::Deliver) {
            let spare_bits = (u64::BITS - ticks.leading_zeros()).saturating_sub(12);
            *self
                .histogram
                .entry(ticks >> spare_bits << spare_bits)
                .or_default() += 1;
            let (min, max) = self.extremes.unwrap_or((ticks, ticks));
            self.extremes = Some((min.min(ticks), max.max(ticks)));
        }
    }

    fn finish(self) -> Traffic {
        let total: u64 = self.histogram.values().sum();
        let latency = self.extremes.map(|(min, max)| {
            let percentile = |percent: u64| {
                let mut seen = 0;
                let reached = self.histogram.iter().find(|&(_, count)| {
                    seen += count;
                    100 * seen >= percent * total
                });
                reached.map_or(max, |(&ticks, _)| ticks.max(min))
            };
            Latency {
                min,
                p50: percentile(50),
                p95: percentile(95),
                p99: percentile(99),
                max,
            }
        });
        Traffic {
            latency,
            ..self.traffic
        }
    }
}
