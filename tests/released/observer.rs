//! Observers written against the `observe` module of release 8fbb797. They must see what that
//! release stored in a run's history and trace.

use std::ops::{ControlFlow, Range};

use saddlesim::observe::{Cycle, Kind, Record, RunObserver};
use saddlesim::{Error, RunOptions, Scenario, Simulation, StopReason};
use serde_json::{Value, json};

use super::stored::{TRACED_TICKS, stored_path, stored_text};

/// Overrides every function of the trait.
#[derive(Default)]
struct Log {
    /// The first five columns of `history.csv`.
    cycles: Vec<String>,
    messages: Vec<Value>,
}

impl RunObserver for Log {
    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        let (index, tick, [p, q, r]) = (cycle.index, cycle.tick, cycle.legs);
        self.cycles.push(format!("{index},{tick},{p},{q},{r}"));
        ControlFlow::Continue(())
    }

    fn watched_ticks(&self, _: Kind) -> Range<u64> {
        TRACED_TICKS
    }

    fn message(&mut self, r: &Record) {
        let fields = json!([r.tick, r.event, r.kind, r.cycle, r.id, r.note]);
        self.messages.push(fields);
    }
}

/// Overrides none.
struct Indifferent;

impl RunObserver for Indifferent {}

#[test]
fn an_observer_sees_the_released_cycles_and_messages() -> Result<(), Error> {
    for algorithm in ["paper", "admm", "peer-admm"] {
        let file = |name| format!("runs/{algorithm}/finished/{name}");
        let scenario = Scenario::from_path(stored_path(&file("scenario.toml")))?;
        let (simulation, options) = (Simulation::new(&scenario)?, RunOptions::default());
        let mut log = Log::default();
        let outcome = simulation.observe(&options, &mut log)?;
        assert_eq!(simulation.observe(&options, &mut Indifferent)?, outcome);

        let history = stored_text(&file("history.csv"));
        let first_columns = |row: &str| Vec::from_iter(row.split(',').take(5)).join(",");
        let rows = Vec::from_iter(history.lines().skip(1).map(first_columns));
        assert_eq!(log.cycles, rows, "{algorithm}");

        let trace = stored_text(&file("trace.jsonl"));
        let lines = trace.lines().map(|line| {
            let line: Value = serde_json::from_str(line).unwrap();
            json!(["tick", "event", "kind", "cycle", "id", "note"].map(|key| &line[key]))
        });
        assert_eq!(log.messages, Vec::from_iter(lines), "{algorithm}");

        let mut stop = |cycle: &Cycle| match cycle.index {
            2 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        };
        let stopped = simulation.observe(&options, &mut stop)?;
        assert_eq!(stopped.stop_reason, StopReason::Interrupted);
        assert!(rows[2].starts_with(&format!("2,{},", stopped.ticks)));
    }
    Ok(())
}
