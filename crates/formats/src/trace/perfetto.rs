//! Writes a trace in the JSON format that Perfetto and Chrome's trace viewer open.

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use serde_json::{Value, json};

use super::{CLOUD, Event, Line, flights::Flights};

/// A tick is shown as a millisecond.
const NANOSECONDS_A_TICK: u64 = 1_000_000;
/// A longer payload, such as a large fleet's multipliers, is cut to this.
const SHOWN_VALUES: usize = 16;

/// Writes a lane for each actor, a slice for each event, and an arrow from each send to its delivery or drop.
///
/// The viewer attaches an arrow to the slice that contains each of its ends. The events of one tick
/// therefore get consecutive slices of that tick, which do not overlap.
#[derive(Debug)]
pub struct PerfettoWriter<W: Write> {
    out: W,
    /// The lines of the present tick.
    pending: Vec<Line>,
    lanes: BTreeMap<String, usize>,
    flights: Flights,
    arrows: u64,
}

impl<W: Write> PerfettoWriter<W> {
    /// Starts the file. Give it a buffered writer.
    ///
    /// # Errors
    ///
    /// This and the other methods fail if the writer does.
    pub fn new(mut out: W) -> io::Result<Self> {
        let process = json!({"ph": "M", "name": "process_name", "pid": 1, "args": {"name": "saddlesim (1 ms is 1 tick)"}});
        write!(
            out,
            "{{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n{process}"
        )?;
        let mut writer = Self {
            out,
            pending: Vec::new(),
            lanes: BTreeMap::new(),
            flights: Flights::default(),
            arrows: 0,
        };
        writer.lane(CLOUD)?;
        Ok(writer)
    }

    /// Adds the next line of the trace.
    pub fn add(&mut self, mut line: Line) -> io::Result<()> {
        if self
            .pending
            .first()
            .is_some_and(|first| first.tick != line.tick)
        {
            self.write_tick()?;
        }
        if let Some(payload) = &mut line.payload {
            payload.truncate(SHOWN_VALUES);
            payload.shrink_to_fit();
        }
        self.pending.push(line);
        Ok(())
    }

    /// Ends the file, and returns its number of arrows.
    pub fn finish(mut self) -> io::Result<u64> {
        self.write_tick()?;
        self.out.write_all(b"\n]}\n")?;
        self.out.flush()?;
        Ok(self.arrows)
    }

    fn write_tick(&mut self) -> io::Result<()> {
        let lines = std::mem::take(&mut self.pending);
        let slot = (NANOSECONDS_A_TICK / lines.len().max(1) as u64).max(1);
        for (line, index) in lines.iter().zip(0..) {
            let start = line.tick as f64 * NANOSECONDS_A_TICK as f64 + (index * slot) as f64;
            self.write_event(line, start / 1e3, (slot * 3).div_ceil(4) as f64 / 1e3)?;
        }
        Ok(())
    }

    /// Writes one event. `start` and `duration` are in microseconds.
    fn write_event(&mut self, line: &Line, start: f64, duration: f64) -> io::Result<()> {
        let lane = self.lane(line.actor())?;
        let name = match line.event {
            Event::Send => format!("send {} to {}", line.kind, line.to),
            Event::Deliver => format!("{} from {}", line.kind, line.from),
            Event::Drop => format!("lost {} from {}", line.kind, line.from),
            Event::Update => "dual update".to_owned(),
        };
        self.write(&json!({
            "ph": "X", "name": name, "cat": line.kind, "pid": 1, "tid": lane, "ts": start, "dur": duration, "args": line,
        }))?;
        let arrives = self.flights.follow(line).is_some();
        self.arrows += u64::from(arrives);
        if arrives || line.event == Event::Send {
            // The id is text, because readers hold JSON numbers in 53 bits.
            self.write(&json!({
                "ph": if arrives { "f" } else { "s" }, "bp": "e", "name": line.kind, "cat": line.kind,
                "id": format!("{:#x}", line.id), "pid": 1, "tid": lane, "ts": start,
            }))?;
        }
        Ok(())
    }

    fn lane(&mut self, actor: &str) -> io::Result<usize> {
        if let Some(&lane) = self.lanes.get(actor) {
            return Ok(lane);
        }
        let lane = self.lanes.len() + 1;
        self.lanes.insert(actor.to_owned(), lane);
        self.write(&json!({"ph": "M", "name": "thread_name", "pid": 1, "tid": lane, "args": {"name": actor}}))?;
        Ok(lane)
    }

    fn write(&mut self, event: &Value) -> io::Result<()> {
        self.out.write_all(b",\n")?;
        Ok(serde_json::to_writer(&mut self.out, event)?)
    }
}
