//! Logs messages as `tracing` events, each inside the span of the actor that it happens to.

use saddlesim_model::Problem;
use tracing::level_filters::LevelFilter;
use tracing::{Level, Span, field};

use crate::{Actor, Event, Kind, Record};

pub(super) struct MessageLog {
    agents: Vec<Span>,
    cloud: Span,
    scheduler: Span,
}

impl MessageLog {
    /// Returns `None` unless a subscriber listens, so that a run without a log pays nothing.
    pub(super) fn open(problem: &Problem) -> Option<Self> {
        (LevelFilter::current() >= Level::INFO).then(|| Self {
            agents: problem
                .agents()
                .iter()
                .map(|agent| tracing::info_span!(parent: None, "agent", name = %agent.name))
                .collect(),
            cloud: tracing::info_span!(parent: None, "cloud"),
            scheduler: tracing::info_span!(parent: None, "scheduler"),
        })
    }

    pub(super) fn wants_states(&self) -> bool {
        LevelFilter::current() >= Level::TRACE
    }

    pub(super) fn write(&self, record: &Record, problem: &Problem) {
        let span_of = |actor| match actor {
            Actor::Agent(index) => &self.agents[index],
            Actor::Cloud => &self.cloud,
        };
        let (span, what) = match record.event {
            Event::Send => (span_of(record.from), "send"),
            Event::Deliver => (span_of(record.to), "deliver"),
            Event::Drop => (&self.scheduler, "drop"),
            Event::Update => (&self.cloud, "dual update"),
        };
        let kind = match record.kind {
            Kind::State => "state",
            Kind::Upload => "upload",
            Kind::Dual => "dual",
        };
        let _inside = span.enter();
        // An event's level must be a constant.
        macro_rules! emit {
            ($level:expr) => {
                tracing::event!(
                    target: "saddlesim::message",
                    $level,
                    tick = record.tick,
                    kind = %kind,
                    from = %record.from.name(problem),
                    to = %record.to.name(problem),
                    cycle = record.cycle,
                    id = record.id,
                    note = record.note.map(field::debug),
                    payload = ?record.payload,
                    "{what}"
                )
            };
        }
        match (record.event, record.kind) {
            (Event::Update, _) => emit!(Level::INFO),
            (_, Kind::State) => emit!(Level::TRACE),
            _ => emit!(Level::DEBUG),
        }
    }
}
