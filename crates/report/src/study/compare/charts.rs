//! The charts of a comparison: the winner, the medians and their intervals in each regime, and each
//! algorithm's distance from the accuracy over time.

use saddlesim_studies::compare::{Comparison, Lead, Regime};

use super::Cost;
use super::ranking::{self, goal};
use crate::chart::palette::{BLUE, Color, FAINT, GRID, ORANGE, SERIES, SKY, theme_independent};
use crate::chart::{Axis, Chart, Dot, Mark, Shape, Stroke, Symbol, Tile};
use crate::page::Card;
use crate::study::bands::{Bands, MAX_CHARTS};
use crate::study::evenly_spread;
use crate::study::key_axis::{MAX_DRAWN_VALUES, chart_with_rows, key_axis};
use crate::text::{counted, number, truncated};

/// The most regimes whose intervals are drawn.
const INTERVAL_ROWS: usize = 12;
/// Errors below accuracy / `BAND_DEPTH` are drawn at that value. A longer axis would flatten the
/// part near the accuracy, which is what matters.
const BAND_DEPTH: f64 = 1000.0;

fn color(algorithm: usize) -> Color {
    SERIES[algorithm % SERIES.len()]
}

/// Chooses at most `most` regimes, and makes a y axis with a row for each. The first is at the top.
fn rows(comparison: &Comparison, most: usize) -> (Vec<&Regime>, Axis) {
    let shown = evenly_spread(comparison.regimes.len(), most)
        .into_iter()
        .rev();
    let shown = Vec::from_iter(shown.map(|index| &comparison.regimes[index]));
    let labels = shown
        .iter()
        .map(|regime| truncated(&regime.values.join(", "), 26));
    let axis = Axis::categories("", labels);
    (shown, axis)
}

pub(super) fn overview(comparison: &Comparison) -> Vec<Card> {
    let mut cards = Vec::new();
    for chart in [winners, standings, intervals] {
        cards.extend(
            Cost::BOTH
                .into_iter()
                .filter_map(|cost| chart(comparison, cost)),
        );
    }
    cards
}

/// Adds a caption if the card shows only `most` of the regimes.
fn note_selection(card: Card, regimes: usize, most: usize) -> Card {
    let remark = format!("Only {most} evenly spread regimes are drawn; summary.csv has them all.");
    card.caption_if(regimes > most, remark)
}

/// A map of the winner over the values of two keys. It is drawn only if exactly two keys vary.
fn winners(comparison: &Comparison, cost: Cost) -> Option<Card> {
    let keys = comparison.axes();
    let keys = keys.iter().filter(|key| key.values.len() > 1);
    let [down, across] = Vec::from_iter(keys)[..] else {
        return None;
    };
    let [(rows, y), (columns, x)] = [down, across].map(key_axis);
    let meaning = |lead: &Lead| {
        let mut names = comparison.algorithms.iter().enumerate();
        match names.find(|(_, name)| lead.winner.as_ref() == Some(name)) {
            Some((index, name)) => (index, theme_independent(color(index)), name.clone()),
            None if lead.leaders.is_empty() => {
                (usize::MAX, theme_independent(GRID), "none arrives".into())
            }
            None => (usize::MAX - 1, FAINT, "no clear winner".into()),
        }
    };
    let (mut tiles, mut legend) = (Vec::new(), Vec::new());
    for (row, first) in rows.iter().enumerate() {
        for (column, second) in columns.iter().enumerate() {
            let regime = &comparison.regimes[first * across.values.len() + second];
            let (order, color, text) = meaning(cost.lead(regime));
            legend.push((order, color, text.clone()));
            tiles.push(Tile {
                place: (column, row),
                color,
                text,
            });
        }
    }
    let mut chart = chart_with_rows(x, y, rows.len());
    chart.mark(Mark::Tiles(tiles));
    add_legend(&mut chart, legend);
    let (name, title) = (
        format!("winners-by-{}", cost.name()),
        format!("Winner by {}", cost.name()),
    );
    Some(Card::figure(&name, &title, chart).wide().caption_if(
        down.values.len().max(across.values.len()) > MAX_DRAWN_VALUES,
        format!("Only {MAX_DRAWN_VALUES} evenly spread values of a key are drawn."),
    ))
}

/// Adds each distinct entry to the legend, sorted by the number in its first field.
fn add_legend(chart: &mut Chart, mut legend: Vec<(usize, Color, String)>) {
    legend.sort_by_key(|(order, ..)| *order);
    legend.dedup_by_key(|(order, ..)| *order);
    for (_, color, name) in legend {
        chart.add_to_legend(Symbol::Patch(color), &name);
    }
}

/// A map of each algorithm's median in each regime, colored by whether it wins, leads or is behind.
fn standings(comparison: &Comparison, cost: Cost) -> Option<Card> {
    let (shown, y) = rows(comparison, MAX_DRAWN_VALUES);
    let (mut tiles, mut legend) = (Vec::new(), Vec::new());
    for (row, regime) in shown.iter().enumerate() {
        for (column, entry) in regime.entries.iter().enumerate() {
            let (lead, median) = (cost.lead(regime), cost.estimate(entry).median);
            let (order, color, meaning) = match median {
                None => (3, ORANGE, "half or more never arrive"),
                _ if lead.winner.as_ref() == Some(&entry.algorithm) => {
                    (0, theme_independent(BLUE), "wins")
                }
                _ if lead.leaders.contains(&entry.algorithm) => {
                    (1, SKY, "in front, but not clearly")
                }
                _ => (2, FAINT, "behind"),
            };
            legend.push((order, color, meaning.into()));
            let text = median.map_or("never".into(), |median| number(median, 3));
            tiles.push(Tile {
                place: (column, row),
                color,
                text,
            });
        }
    }
    let names = comparison.algorithms.iter().map(|name| truncated(name, 26));
    let mut chart = Chart::new(Axis::categories("", names), y);
    chart.height = Some((shown.len() as f64 * 34.0).clamp(50.0, 620.0));
    chart.mark(Mark::Tiles(tiles));
    add_legend(&mut chart, legend);
    let keys = Vec::from_iter(comparison.axes().into_iter().map(|axis| axis.key)).join(", ");
    let title = format!("Median {} to {}", cost.name(), goal(comparison));
    let card = Card::figure(&format!("map-of-{}", cost.name()), &title, chart).caption_if(
        cost == Cost::Ticks,
        "An algorithm wins only if its interval lies wholly below every other.",
    );
    let card = card.caption_if(
        !matches!(&*keys, "" | "regime"),
        format!("The rows are by {}.", truncated(&keys, 200)),
    );
    // A narrow page has no room for every column's name.
    let columns = format!(
        "The columns are {}.",
        truncated(&comparison.algorithms.join(", "), 400)
    );
    let card = card.caption_if(cost == Cost::Ticks, columns);
    Some(note_selection(
        card.wide(),
        comparison.regimes.len(),
        MAX_DRAWN_VALUES,
    ))
}

/// Each algorithm's median with its confidence interval, in a row for each regime.
fn intervals(comparison: &Comparison, cost: Cost) -> Option<Card> {
    let (shown, y) = rows(comparison, INTERVAL_ROWS);
    let estimates = shown
        .iter()
        .flat_map(|regime| &regime.entries)
        .map(|entry| cost.estimate(entry));
    let ends = estimates.flat_map(|estimate| [estimate.low, estimate.median, estimate.high]);
    let ends = Vec::from_iter(ends.flatten());
    ends.first()?;
    let label = format!("{} to {}", cost.name(), goal(comparison));
    let mut chart = Chart::new(Axis::logarithmic(&label, ends), y);
    let count = comparison.algorithms.len() as f64;
    chart.height = Some((shown.len() as f64 * (count + 1.0) * 10.0).clamp(110.0, 600.0));
    for (row, regime) in (0..).map(f64::from).zip(&shown) {
        chart.horizontal_line(Stroke::solid(GRID).thin(), row + 0.5);
        for (index, entry) in regime.entries.iter().enumerate() {
            let (estimate, color) = (cost.estimate(entry), color(index));
            let height = row + 0.5 - (index as f64 + 1.0) / (count + 1.0);
            if let Some(low) = estimate.low {
                let ends = [low, estimate.high.unwrap_or(1e300)].map(|end| (end, height));
                chart.mark(Mark::Line(Stroke::solid(color), ends.into()));
            }
            if let Some(median) = estimate.median {
                chart.mark(Mark::Dot(Dot(Shape::Disc, color, 3.0), (median, height)));
            }
        }
    }
    for (index, name) in comparison.algorithms.iter().enumerate() {
        chart.add_to_legend(Symbol::Dot(Dot(Shape::Disc, color(index), 3.0)), name);
    }
    let card = Card::figure(
        &format!("intervals-of-{}", cost.name()),
        &format!("Intervals of the {}", cost.name()),
        chart,
    )
    .caption_if(cost == Cost::Ticks, ranking::legend(comparison))
    .caption_if(
        cost == Cost::Ticks,
        "Such runs can carry a line off the chart.",
    );
    Some(note_selection(
        card,
        comparison.regimes.len(),
        INTERVAL_ROWS,
    ))
}

/// For each regime, the larger of the objective gap and the relative violation over time.
pub(super) fn curves(comparison: &Comparison) -> Vec<Card> {
    let floor = comparison.accuracy / BAND_DEPTH;
    let has_band = |regime: &&Regime| regime.entries.iter().any(|entry| !entry.band.is_empty());
    let regimes = Vec::from_iter(comparison.regimes.iter().filter(has_band));
    let card = |(position, index): (usize, usize)| {
        let regime = regimes[index];
        let series = regime.entries.iter().enumerate();
        let series =
            series.map(|(at, entry)| (entry.algorithm.clone(), color(at), &entry.band[..]));
        let bands = Bands {
            series: series.collect(),
            time_axis: Axis::log_time,
            error_label: "gap or violation",
            target: (comparison.accuracy, &goal(comparison)),
            floor,
        };
        let chart = bands.chart();
        let title = if regime.name.is_empty() {
            "Shortfall"
        } else {
            &regime.name
        };
        let card = Card::figure(
            &format!("bands-{}", position + 1),
            &truncated(title, 120),
            chart,
        );
        if position > 0 {
            return card;
        }
        note_selection(card, regimes.len(), MAX_CHARTS).caption(format!(
            "The larger of the objective gap and the relative violation, at its worst since the last point. A line is the median of {}, and its band spans them all. It ends once most have kept the accuracy or run out of ticks. Nothing is drawn below {}.",
            counted(comparison.seeds as u64, "seed"),
            number(floor, 2)
        ))
    };
    evenly_spread(regimes.len(), MAX_CHARTS)
        .into_iter()
        .enumerate()
        .map(card)
        .collect()
}
