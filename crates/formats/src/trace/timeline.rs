//! Formats a trace's events as lines of text for people to read.

use super::{Event, Line, flights::Flights};
use crate::error::printable;

/// How many values of a payload are shown.
const SHOWN_VALUES: usize = 6;

/// Describes events, and remembers sends to tell how long each message took.
#[derive(Debug, Default)]
pub struct Timeline {
    flights: Flights,
}

impl Timeline {
    /// The names of the columns that [`Self::describe`] fills.
    pub const HEADING: &str = "    tick  cycle  event    kind    link";

    /// Records a line that is not shown, so that a later delivery can still show its latency.
    pub fn skip(&mut self, line: &Line) {
        self.flights.follow(line);
    }

    /// Describes the event in one line of text, without a line end.
    pub fn describe(&mut self, line: &Line) -> String {
        let link = match line.event {
            Event::Update => line.from.clone(),
            _ => format!("{} -> {}", line.from, line.to),
        };
        let mut text = format!(
            "{:>8} {:>6}  {:<8} {:<7} {link:<16}",
            line.tick, line.cycle, line.event, line.kind
        );
        if line.event != Event::Update {
            text += &format!(" #{}", line.id);
        }
        if let Some(ticks) = self.flights.follow(line) {
            text += &format!(" after {ticks} tick{}", if ticks == 1 { "" } else { "s" });
        }
        if let Some(note) = &line.note {
            text += &format!(" ({})", printable(note).collect::<String>());
        }
        if let Some(payload) = &line.payload {
            let mut values: Vec<String> = payload
                .iter()
                .take(SHOWN_VALUES)
                .map(|&value| short(value))
                .collect();
            if payload.len() > SHOWN_VALUES {
                values.push(format!("and {} more", payload.len() - SHOWN_VALUES));
            }
            text += &format!(" [{}]", values.join(", "));
        }
        text.trim_end().to_owned()
    }
}

fn short(value: Option<f64>) -> String {
    match value {
        None => "not finite".to_owned(),
        Some(0.0) => "0".to_owned(),
        Some(value) if (1e-3..1e6).contains(&value.abs()) => format!("{value:.4}"),
        Some(value) => format!("{value:.2e}"),
    }
}
