//! The network section of a run's report: the distribution of the delays, and the sequence chart of
//! the first cycles.

use std::collections::BTreeMap;

use super::Run;
use super::read::{Delivery, Message};
use crate::chart::palette::{BLUE, GREEN, GRID, INK, RED};
use crate::chart::{Axis, Chart, Dot, Mark, Point, Shape, Stroke, Symbol};
use crate::page::Card;
use crate::text::{counted, grouped, number, truncated};

const LEGS: [&str; 4] = ["uplink p", "compute q", "downlink r", "round trip"];

/// The number of cycles that had each delay.
type Histogram = BTreeMap<u64, u64>;

/// Each delay with the percentage of cycles that took no longer.
fn cumulative(counts: &Histogram) -> impl Iterator<Item = Point> {
    let total = counts.values().sum::<u64>() as f64;
    counts.iter().scan(0, move |below, (&delay, &count)| {
        *below += count;
        Some((delay as f64, 100.0 * *below as f64 / total))
    })
}

fn percentile(counts: &Histogram, percent: f64) -> f64 {
    let mut steps = cumulative(counts);
    steps
        .find(|step| step.1 >= percent)
        .map_or(0.0, |step| step.0)
}

/// The corners of the cumulative distribution function. A step of less than 0.25 percentage points
/// is merged into the next.
fn staircase(counts: &Histogram) -> Vec<Point> {
    let (mut corners, mut level) = (Vec::new(), 0.0);
    for (delay, share) in cumulative(counts) {
        if corners.is_empty() || share - level >= 0.25 || share >= 100.0 {
            corners.extend([(delay, level), (delay, share)]);
            level = share;
        }
    }
    corners
}

pub(super) fn delays(run: &Run) -> Card {
    const TITLE: &str = "Delays";
    let delays = &run.history.delays;
    let [.., round_trips] = delays;
    let Some(longest) = round_trips.keys().last().map(|&ticks| ticks as f64) else {
        return Card::note(TITLE, "No cycle ended, so no delay was measured.");
    };
    let all = delays
        .iter()
        .flat_map(Histogram::keys)
        .map(|&ticks| ticks as f64);
    let x = if longest > 12.0 * percentile(round_trips, 50.0) {
        Axis::logarithmic("delay (ticks)", all)
    } else {
        Axis::between("delay (ticks)", -0.03 * longest, 1.03 * longest, 1.0)
    };
    let mut chart = Chart::new(
        x,
        Axis::between("cycles within this delay (%)", 0.0, 103.0, 0.0),
    );
    let strokes = [
        Stroke::solid(BLUE),
        Stroke::dashed(GREEN),
        Stroke::dotted(RED),
        Stroke::solid(INK),
    ];
    for ((name, stroke), counts) in LEGS.into_iter().zip(strokes).zip(delays) {
        chart.series(name, stroke, &staircase(counts));
    }
    let cycles = counted(round_trips.values().sum(), "recorded cycle");
    Card::figure("delays", TITLE, chart).caption(format!(
        "Over {cycles}. A leg lasts until its last message is through, retransmissions included."
    ))
}

pub(super) fn delay_table(run: &Run) -> Card {
    let traffic = format!(
        "The run sent {} and lost {}.",
        counted(run.outcome.messages.sent, "message"),
        grouped(run.outcome.messages.dropped)
    );
    if run.history.delays[0].is_empty() || !run.has_cloud() {
        return Card::note("Messages", &traffic);
    }
    let row = |(name, counts): (&str, &Histogram)| {
        let cells = [0.0, 50.0, 95.0, 100.0].map(|percent| number(percentile(counts, percent), 9));
        [name.to_owned()].into_iter().chain(cells).collect()
    };
    let rows = LEGS.into_iter().zip(&run.history.delays).map(row).collect();
    let header = ["Leg", "Least", "Median", "95%", "Most"];
    Card::table("Delays in ticks", &header, rows).caption(traffic)
}

const LOST: Dot = Dot(Shape::Cross, INK, 4.0);

fn message_stroke(is_upload: bool) -> Stroke {
    Stroke::solid(if is_upload { BLUE } else { RED }).thin()
}

/// `lane` and `cloud` are the heights of the agent's and the cloud's lines, and `until` is the
/// chart's last tick.
fn draw_message(chart: &mut Chart, message: &Message, lane: f64, cloud: f64, until: u64) {
    let (from, to) = if message.is_upload {
        (lane, cloud)
    } else {
        (cloud, lane)
    };
    let (start, stroke) = (
        (message.sent as f64, from),
        message_stroke(message.is_upload),
    );
    let halfway = |tick: u64| (tick as f64, (from + to) / 2.0);
    match message.delivery {
        Delivery::Delivered(tick) => chart.mark(Mark::Arrow(stroke, start, (tick as f64, to))),
        Delivery::InFlight => chart.mark(Mark::Line(stroke, vec![start, halfway(until)])),
        Delivery::Lost(tick) => {
            // The cross is drawn just above the agent's lane, whichever way the message went.
            let end = (tick as f64, lane + 0.3);
            chart.mark(Mark::Line(stroke, vec![start, end]));
            chart.mark(Mark::Dot(LOST, end));
        }
    }
}

pub(super) fn sequence(run: &Run) -> Option<Card> {
    let sequence = &run.sequence;
    if sequence.messages.is_empty() {
        return None;
    }
    let lanes = sequence.lanes.len();
    let (cloud, until) = (lanes as f64 + 0.5, sequence.until.max(1) as f64);
    let heights = (0..lanes).rev().map(|lane| lane as f64);
    let heights: BTreeMap<usize, f64> = sequence.lanes.iter().copied().zip(heights).collect();
    let name = |(&agent, &height): (&usize, &f64)| (height, truncated(&run.agents[agent].name, 10));
    let names = [(cloud, "cloud".into())]
        .into_iter()
        .chain(heights.iter().map(name));
    let mut chart = Chart::new(
        Axis::between("time (ticks)", -0.02 * until, 1.02 * until, 1.0),
        Axis::labelled("", -0.5, cloud + 0.6, names.collect()),
    );
    chart.height = Some((26.0 * (cloud + 1.0)).max(120.0));
    for &height in heights.values().chain([&cloud]) {
        chart.horizontal_line(Stroke::solid(GRID), height);
    }
    for &(began, finished) in &sequence.updates {
        // Each block is widened a little, so that an update of zero ticks is visible.
        let padding = until * 0.003;
        let corner =
            |tick: u64, side: f64| (tick as f64 + side * padding, cloud + 0.17 + side * 0.17);
        chart.mark(Mark::Block(
            GREEN,
            corner(began, -1.0),
            corner(finished, 1.0),
        ));
    }
    for message in &sequence.messages {
        if let Some(&lane) = heights.get(&message.agent) {
            draw_message(&mut chart, message, lane, cloud, sequence.until);
        }
    }
    chart.add_to_legend(Symbol::Line(message_stroke(true)), "upload");
    chart.add_to_legend(Symbol::Patch(GREEN), "cloud computes");
    chart.add_to_legend(Symbol::Line(message_stroke(false)), "multipliers");
    if sequence
        .messages
        .iter()
        .any(|message| matches!(message.delivery, Delivery::Lost(_)))
    {
        chart.add_to_legend(Symbol::Dot(LOST), "lost");
    }
    let card = Card::figure("sequence", "The first cycles", chart)
        .caption("Agents keep stepping while they wait for the cloud. States between neighbors are not drawn.")
        .caption_if(
            sequence.messages.iter().any(|message| message.delivery == Delivery::InFlight),
            "A line that ends in the air was still on its way.",
        )
        .caption_if(
            lanes < run.agents.len(),
            format!(
                "Shown are {lanes} of {}, among them those that the cloud waited for.",
                counted(run.agents.len() as u64, "agent")
            ),
        );
    Some(card.wide())
}
