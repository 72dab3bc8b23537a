//! Prints the summary of a trace, and the difference between two traces.

use saddlesim_formats::trace::{Comparison, Line, Summary, Traffic, Waits};
use serde_json::json;

use super::numbers::{counted, grouped, rounded};
use super::output::{BOLD, DIM};
use super::page::Page;

/// The maximum number of links of each kind to list. `--json` has them all.
const LISTED_LINKS: usize = 24;
const LISTED_AGENTS: usize = 5;

pub(crate) fn summary(name: &str, summary: &Summary) -> String {
    let mut page = Page::default();
    let (Some(first), Some(last)) = (summary.first_tick, summary.last_tick) else {
        return format!("{BOLD}{name}{BOLD:#}: no events\n");
    };
    page.line(format_args!(
        "{BOLD}{name}{BOLD:#}: {} and {}, ticks {} to {}",
        counted(summary.events, "event"),
        counted(summary.dual_updates, "dual update"),
        grouped(first),
        grouped(last),
    ));
    for (kind, total) in &summary.kinds {
        let header = [
            "sent",
            "delivered",
            "dropped",
            "loss",
            "min",
            "median",
            "95%",
            "99%",
            "max",
        ];
        page.heading(&row(&kind.to_string(), header.map(String::from)));
        let mut links: Vec<_> = summary
            .links
            .iter()
            .filter(|link| link.kind == *kind)
            .collect();
        let unlisted = links.len().saturating_sub(LISTED_LINKS);
        if unlisted > 0 {
            links.sort_by_key(|link| {
                std::cmp::Reverse((
                    link.traffic.dropped,
                    link.traffic.latency.map(|latency| latency.p95),
                ))
            });
        }
        for link in links.iter().take(LISTED_LINKS) {
            page.line(row(
                &format!("  {} -> {}", link.from, link.to),
                cells(&link.traffic),
            ));
        }
        if unlisted > 0 {
            page.line(format_args!(
                "  {DIM}… and {} no worse; --json lists them all{DIM:#}",
                counted(unlisted as u64, "link")
            ));
        }
        page.line(row("  all", cells(total)));
        let notes: Vec<String> = total
            .notes
            .iter()
            .map(|(note, &count)| format!("{} {}", note.escape_debug(), grouped(count)))
            .collect();
        if !notes.is_empty() {
            page.line(format_args!("  {DIM}{}{DIM:#}", notes.join(", ")));
        }
    }
    page.line(format_args!(
        "\n{DIM}Latencies are in ticks, from send to delivery.{DIM:#}"
    ));
    describe_waits(&mut page, &summary.waits);
    page.0
}

fn row(label: &str, cells: [String; 9]) -> String {
    let (counts, rest) = cells.split_at(3);
    let counts = counts.iter().map(|cell| format!(" {cell:>9}"));
    let cells: String = counts
        .chain(rest.iter().map(|cell| format!(" {cell:>6}")))
        .collect();
    format!("{label:<20}{cells}")
}

fn cells(traffic: &Traffic) -> [String; 9] {
    let loss = match traffic.delivered + traffic.dropped {
        0 => "-".into(),
        ended => format!(
            "{}%",
            rounded(100.0 * traffic.dropped as f64 / ended as f64, 3)
        ),
    };
    let [min, p50, p95, p99, max] = match traffic.latency {
        Some(ticks) => [ticks.min, ticks.p50, ticks.p95, ticks.p99, ticks.max].map(grouped),
        None => ["-"; 5].map(String::from),
    };
    [
        grouped(traffic.sent),
        grouped(traffic.delivered),
        grouped(traffic.dropped),
        loss,
        min,
        p50,
        p95,
        p99,
        max,
    ]
}

fn describe_waits(page: &mut Page, waits: &Waits) {
    let cycles = counted(waits.cycles, "cycle");
    match waits.most() {
        _ if waits.cycles == 0 => return,
        Some(most) => page.heading(&format!("The cloud waited most for {}", most.agent)),
        None => page.heading("The cloud waited for no agent more than for all others"),
    }
    for wait in waits.agents.iter().take(LISTED_AGENTS) {
        page.row(
            &wait.agent,
            counted(wait.ticks, "tick"),
            format_args!("last alone in {} of {cycles}", grouped(wait.cycles)),
        );
    }
    if waits.ties > 0 {
        page.line(format_args!(
            "  {DIM}In {} of {cycles}, several uploads came last together.{DIM:#}",
            grouped(waits.ties)
        ));
    }
}

pub(crate) fn comparison(names: &[String; 2], comparison: &Comparison) -> String {
    let equal = counted(comparison.equal_events, "event");
    let Some(difference) = &comparison.difference else {
        return format!("The traces are the same: {equal}.\n");
    };
    let mut page = Page::default();
    let how = match &difference.fields[..] {
        [] => "one trace ends".into(),
        fields => format!("the next differ in {}", fields.join(", ")),
    };
    page.line(format_args!("After {equal} in common, {how}:"));
    for (name, line) in names.iter().zip([&difference.first, &difference.second]) {
        page.line(format_args!(
            "{BOLD}{name}{BOLD:#}\n  {}",
            line.as_ref().map_or("(ends here)".into(), in_full)
        ));
    }
    page.0
}

/// A trace line with all its digits, since the last may be what differs. A very long line is cut.
fn in_full(line: &Line) -> String {
    const LONGEST: usize = 600;
    let text = json!(line).to_string();
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}… (--json shows it all)", &text[..end]),
        None => text,
    }
}
