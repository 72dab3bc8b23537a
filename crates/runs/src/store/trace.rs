//! Writes a run's messages as JSON Lines.

use std::collections::BTreeSet;
use std::io::{self, Write};

use saddlesim_engine::{Actor, Event, Kind, Note, Record, Watch};
use saddlesim_formats::members::covers;
use saddlesim_model::Problem;
use serde::Serialize;

use super::sink::Sink;
use crate::Error;
use crate::error::Result;
use crate::options::TraceOptions;

#[derive(Serialize)]
struct Line<'a> {
    tick: u64,
    event: Event,
    kind: Kind,
    from: &'a str,
    to: &'a str,
    cycle: u64,
    id: u64,
    payload: Option<&'a [f64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<Note>,
}

/// Filters and formats the lines of a trace.
pub(crate) struct Tracer<'a> {
    problem: &'a Problem,
    options: &'a TraceOptions,
    actors: BTreeSet<Actor>,
}

impl<'a> Tracer<'a> {
    /// Returns `None` if no trace is wanted.
    pub fn new(problem: &'a Problem, options: Option<&'a TraceOptions>) -> Result<Option<Self>> {
        let Some(options) = options else {
            return Ok(None);
        };
        let everyone = (0..problem.agents().len()).map(Actor::Agent);
        let everyone = everyone.chain([Actor::Cloud]);
        let mut actors = BTreeSet::new();
        for name in &options.agents {
            let is_named = |actor: &Actor| covers(name, actor.name(problem));
            let named = Vec::from_iter(everyone.clone().filter(is_named));
            if named.is_empty() {
                let message = format!("--trace-agent: the scenario has no agent named `{name}`");
                return Err(Error::input(message));
            }
            actors.extend(named);
        }
        Ok(Some(Self {
            problem,
            options,
            actors,
        }))
    }

    pub(crate) fn watch(&self) -> Watch {
        let ticks_if = |wanted: bool| match wanted {
            true => self.options.ticks.clone(),
            false => 0..0,
        };
        Watch {
            cloud_ticks: ticks_if(self.options.kinds.iter().any(|&kind| kind != Kind::State)),
            state_ticks: ticks_if(self.options.kinds.contains(&Kind::State)),
            ..Watch::default()
        }
    }

    pub(crate) fn write(&self, record: &Record, sink: &mut Sink) -> io::Result<()> {
        let concerned = |actor| self.actors.is_empty() || self.actors.contains(actor);
        if !((concerned(&record.from) || concerned(&record.to))
            && self.options.kinds.contains(&record.kind)
            && self.options.ticks.contains(&record.tick))
        {
            return Ok(());
        }
        let line = Line {
            tick: record.tick,
            event: record.event,
            kind: record.kind,
            from: record.from.name(self.problem),
            to: record.to.name(self.problem),
            cycle: record.cycle,
            id: record.id,
            payload: self.options.payloads.then_some(record.payload),
            note: record.note,
        };
        serde_json::to_writer(&mut *sink, &line)?;
        sink.write_all(b"\n")
    }
}
