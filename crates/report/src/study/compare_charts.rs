//! A comparison's charts: who wins where, by how much, and how each algorithm gets there.

use super::compare::{COSTS, Comparison, Entry, Lead, Regime};
use super::maps::{SIDE, with_rows};
use super::{Spread, bands, evenly};
use crate::chart::palette::{BLUE, Color, FAINT, GRID, ORANGE, SERIES, SKY, on_any_page};
use crate::chart::{Axis, Chart, Dot, Mark, Shape, Stroke, Symbol, Tile};
use crate::page::Card;
use crate::words::{clipped, counted, number};

/// The most regimes whose intervals are drawn.
const INTERVAL_ROWS: usize = 12;
/// How far below the accuracy the bands go. What lies lower would only flatten the part that counts.
const BAND_DEPTH: f64 = 1000.0;

fn color(algorithm: usize) -> Color {
    SERIES[algorithm % SERIES.len()]
}

/// A row for each of at most this many regimes, the first at the top.
fn rows(comparison: &Comparison, most: usize) -> (Vec<&Regime>, Axis) {
    let shown = evenly(comparison.regimes.len(), most).into_iter().rev();
    let shown = Vec::from_iter(shown.map(|index| &comparison.regimes[index]));
    let labels = shown
        .iter()
        .map(|regime| clipped(&regime.values.join(", "), 26));
    let axis = Axis::categories("", labels);
    (shown, axis)
}

pub(super) fn maps(comparison: &Comparison) -> Vec<Card> {
    let mut cards = Vec::new();
    for chart in [winners, standings, intervals] {
        cards.extend((0..2).filter_map(|cost| chart(comparison, cost)));
    }
    cards
}

fn saying_if_cut(card: Card, regimes: usize, most: usize) -> Card {
    let remark = format!("Only {most} evenly spread regimes are drawn; summary.csv has them all.");
    card.caption_if(regimes > most, remark)
}

/// The winner over the values of two keys, if just two vary.
fn winners(comparison: &Comparison, cost: usize) -> Option<Card> {
    let keys = comparison.keys.iter().filter(|key| key.values.len() > 1);
    let [down, across] = Vec::from_iter(keys)[..] else {
        return None;
    };
    let [(rows, y), (columns, x)] = [down, across].map(|key| key.side());
    let meaning = |lead: &Lead| {
        let mut names = comparison.algorithms.iter().enumerate();
        match names.find(|(_, name)| lead.winner.as_ref() == Some(name)) {
            Some((index, name)) => (index, on_any_page(color(index)), name.clone()),
            None if lead.leaders.is_empty() => {
                (usize::MAX, on_any_page(GRID), "none arrives".into())
            }
            None => (usize::MAX - 1, FAINT, "no clear winner".into()),
        }
    };
    let (mut tiles, mut legend) = (Vec::new(), Vec::new());
    for (row, first) in rows.iter().enumerate() {
        for (column, second) in columns.iter().enumerate() {
            let regime = &comparison.regimes[first * across.values.len() + second];
            let (order, color, text) = meaning(&regime.leads[cost]);
            legend.push((order, color, text.clone()));
            tiles.push(Tile {
                place: (column, row),
                color,
                text,
            });
        }
    }
    let mut chart = with_rows(x, y, rows.len());
    chart.mark(Mark::Tiles(tiles));
    explain(&mut chart, legend);
    let (name, title) = (
        format!("winners-by-{}", COSTS[cost]),
        format!("Winner by {}", COSTS[cost]),
    );
    Some(Card::figure(&name, &title, chart).wide().caption_if(
        down.values.len().max(across.values.len()) > SIDE,
        format!("Only {SIDE} evenly spread values of a key are drawn."),
    ))
}

/// Names each color once, in order.
fn explain(chart: &mut Chart, mut legend: Vec<(usize, Color, String)>) {
    legend.sort_by_key(|(order, ..)| *order);
    legend.dedup_by_key(|(order, ..)| *order);
    for (_, color, name) in legend {
        chart.key(Symbol::Patch(color), &name);
    }
}

/// Each algorithm's median in each regime, colored by where it stands.
fn standings(comparison: &Comparison, cost: usize) -> Option<Card> {
    let (shown, y) = rows(comparison, SIDE);
    let (mut tiles, mut legend) = (Vec::new(), Vec::new());
    for (row, regime) in shown.iter().enumerate() {
        for (column, entry) in regime.entries.iter().enumerate() {
            let (lead, median) = (&regime.leads[cost], entry.costs[cost].median);
            let (order, color, meaning) = match median {
                None => (3, ORANGE, "half or more never arrive"),
                _ if lead.winner.as_ref() == Some(&entry.algorithm) => {
                    (0, on_any_page(BLUE), "wins")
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
    let names = comparison.algorithms.iter().map(|name| clipped(name, 26));
    let mut chart = Chart::new(Axis::categories("", names), y);
    chart.height = Some((shown.len() as f64 * 34.0).clamp(50.0, 620.0));
    chart.mark(Mark::Tiles(tiles));
    explain(&mut chart, legend);
    let keys = Vec::from_iter(comparison.keys.iter().map(|key| &*key.name)).join(", ");
    let title = format!("Median {} to {}", COSTS[cost], comparison.goal());
    let card = Card::figure(&format!("map-of-{}", COSTS[cost]), &title, chart).caption_if(
        cost == 0,
        "An algorithm wins only if its interval lies wholly below every other.",
    );
    let card = card.caption_if(
        !matches!(&*keys, "" | "regime"),
        format!("The rows are by {}.", clipped(&keys, 200)),
    );
    // A narrow page has no room for every column's name.
    let columns = format!(
        "The columns are {}.",
        clipped(&comparison.algorithms.join(", "), 400)
    );
    let card = card.caption_if(cost == 0, columns);
    Some(saying_if_cut(card.wide(), comparison.regimes.len(), SIDE))
}

fn intervals(comparison: &Comparison, cost: usize) -> Option<Card> {
    let (shown, y) = rows(comparison, INTERVAL_ROWS);
    let estimates = shown
        .iter()
        .flat_map(|regime| &regime.entries)
        .map(|entry| entry.costs[cost]);
    let ends = estimates.flat_map(|estimate| [estimate.low, estimate.median, estimate.high]);
    let ends = Vec::from_iter(ends.flatten());
    ends.first()?;
    let label = format!("{} to {}", COSTS[cost], comparison.goal());
    let mut chart = Chart::new(Axis::logarithmic(&label, ends), y);
    let count = comparison.algorithms.len() as f64;
    chart.height = Some((shown.len() as f64 * (count + 1.0) * 10.0).clamp(110.0, 600.0));
    for (row, regime) in (0..).map(f64::from).zip(&shown) {
        chart.level(Stroke::solid(GRID).thin(), row + 0.5);
        for (index, entry) in regime.entries.iter().enumerate() {
            let (estimate, color) = (entry.costs[cost], color(index));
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
        chart.key(Symbol::Dot(Dot(Shape::Disc, color(index), 3.0)), name);
    }
    let card = Card::figure(
        &format!("intervals-of-{}", COSTS[cost]),
        &format!("Intervals of the {}", COSTS[cost]),
        chart,
    )
    .caption_if(cost == 0, comparison.legend())
    .caption_if(cost == 0, "Such runs can carry a line off the chart.");
    Some(saying_if_cut(card, comparison.regimes.len(), INTERVAL_ROWS))
}

pub(super) fn bands(comparison: &Comparison) -> Vec<Card> {
    let floor = comparison.accuracy / BAND_DEPTH;
    let has_band = |regime: &&Regime| regime.entries.iter().any(|entry| !entry.band.is_empty());
    let regimes = Vec::from_iter(comparison.regimes.iter().filter(has_band));
    let card = |(position, index): (usize, usize)| {
        let regime = regimes[index];
        let raised = |entry: &Entry| {
            Vec::from_iter(entry.band.iter().map(|&(tick, spread)| {
                let [low, median, high] =
                    [spread.low, spread.median, spread.high].map(|value| value.max(floor));
                (tick, Spread { low, median, high })
            }))
        };
        let raised = Vec::from_iter(regime.entries.iter().map(raised));
        let series = comparison.algorithms.iter().zip(&raised).enumerate();
        let series = Vec::from_iter(
            series.map(|(index, (name, band))| (name.clone(), color(index), &band[..])),
        );
        let (label, level) = (
            "gap or violation",
            (comparison.accuracy, &*comparison.goal()),
        );
        let chart = bands::draw(&series, Axis::stretched_time, label, level);
        let title = if regime.name.is_empty() {
            "Shortfall"
        } else {
            &regime.name
        };
        let card = Card::figure(
            &format!("bands-{}", position + 1),
            &clipped(title, 120),
            chart,
        );
        if position > 0 {
            return card;
        }
        saying_if_cut(card, regimes.len(), bands::PANELS).caption(format!(
            "The larger of the objective gap and the relative violation, at its worst since the last point. A line is the median of {}, and its band spans them all. It ends once most have kept the accuracy or run out of ticks. Nothing is drawn below {}.",
            counted(comparison.seeds, "seed"),
            number(floor, 2)
        ))
    };
    evenly(regimes.len(), bands::PANELS)
        .into_iter()
        .enumerate()
        .map(card)
        .collect()
}
