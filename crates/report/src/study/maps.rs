//! A sweep at a glance: heat maps over two keys, or a row for each value of one.

use std::collections::BTreeMap;

use super::{Distance, ENDINGS, Key, Spread, Summary, Sweep, evenly};
use crate::chart::palette::{BLUE, Color, FAINT, GRID, ORANGE, PINK, RED, SKY};
use crate::chart::{Axis, Chart, Dot, Mark, Shades, Shape, Stroke, Symbol, Tile};
use crate::page::Card;
use crate::words::{clipped, number, percent};

/// In the order of [`ENDINGS`].
const ENDING_COLORS: [Color; 5] = [BLUE, SKY, ORANGE, RED, PINK];
/// The most values of a key that are drawn.
pub(super) const SIDE: usize = 36;

pub(super) fn overview(sweep: &Sweep) -> Vec<Card> {
    let varied = sweep.varied();
    let is_cut = |&key: &usize| sweep.keys[key].values.len() > SIDE;
    let cards = match varied[..] {
        [] => Vec::new(),
        [key] => rows(sweep, key),
        [first, second, ..] => {
            let grid = Grid::new(sweep, first, second);
            let maps = [grid.verdicts(), grid.accuracy(sweep.ranked)];
            if grid.is_crowded {
                maps.map(Card::wide).into()
            } else {
                maps.into()
            }
        }
    };
    let remark = |card: Card| {
        card.caption_if(
            varied.len() > 2,
            "Each tile is the worst over the other keys.",
        )
        .caption_if(
            varied.iter().take(2).any(is_cut),
            format!("Only {SIDE} evenly spread values of a key are drawn."),
        )
    };
    cards.into_iter().map(remark).collect()
}

impl Key {
    /// The values that are drawn, and their axis.
    pub(super) fn side(&self) -> (Vec<usize>, Axis) {
        let shown = evenly(self.values.len(), SIDE);
        let labels = shown.iter().map(|&value| clipped(&self.label(value), 26));
        let axis = Axis::categories(&self.name, labels);
        (shown, axis)
    }
}

pub(super) fn with_rows(x: Axis, y: Axis, rows: usize) -> Chart {
    let mut chart = Chart::new(x, y);
    chart.height = Some((rows as f64 * 32.0).clamp(170.0, 340.0));
    chart
}

fn rows(sweep: &Sweep, key: usize) -> Vec<Card> {
    let (shown, axis) = sweep.keys[key].side();
    let summaries: Vec<_> = shown
        .iter()
        .map(|&cell| &sweep.cells[cell].summary)
        .collect();
    let chart = |label: &str,
                 measure: fn(&Summary) -> Option<Spread>,
                 scale: fn(&str, Vec<f64>) -> Axis| {
        let spreads = summaries.iter().filter_map(|summary| measure(summary));
        let ends: Vec<_> = spreads
            .flat_map(|spread| [spread.low, spread.high])
            .collect();
        if ends.is_empty() {
            return None;
        }
        let mut chart = with_rows(scale(label, ends), axis.clone(), shown.len());
        let mut endings = Vec::new();
        for (row, summary) in (0..).map(f64::from).zip(&summaries) {
            chart.level(Stroke::solid(GRID).thin(), row);
            if let Some(Spread { low, median, high }) = measure(summary) {
                let color = ENDING_COLORS[summary.worst_ending()];
                chart.mark(Mark::Line(
                    Stroke::solid(color),
                    vec![(low, row), (high, row)],
                ));
                chart.mark(Mark::Dot(Dot(Shape::Disc, color, 4.0), (median, row)));
                endings.push(summary.worst_ending());
            }
        }
        name_endings(&mut chart, &endings);
        Some(chart)
    };
    let accuracy = chart(
        &format!("final {}", sweep.ranked.label()),
        |summary| summary.error,
        Axis::logarithmic,
    );
    let accuracy = accuracy.map(|chart| {
        Card::figure("accuracy", "Accuracy", chart).caption(
            "A dot is the median and its line spans all seeds. The color is the worst verdict.",
        )
    });
    let time = chart(
        "time to target (ticks)",
        |summary| summary.ticks_to_target,
        |label, ends| Axis::whole(label, ends.into_iter().fold(0.0, f64::max) * 1.05),
    );
    let time = time.filter(|_| !sweep.target_moves).map(|chart| {
        let target = number(sweep.target, 3);
        Card::figure("time-to-target", "Time to target", chart).caption(format!(
            "Until x stays within {target} of {}, for the runs that got there.",
            sweep.followed.point()
        ))
    });
    accuracy.into_iter().chain(time).collect()
}

fn name_endings(chart: &mut Chart, present: &[usize]) {
    for ending in (0..ENDINGS.len()).filter(|ending| present.contains(ending)) {
        chart.key(Symbol::Patch(ENDING_COLORS[ending]), ENDINGS[ending]);
    }
}

/// The settings behind each tile of a map.
struct Grid<'a> {
    empty: Chart,
    /// Whether its labels need a whole row of the page.
    is_crowded: bool,
    /// By column and row.
    tiles: BTreeMap<(usize, usize), Vec<&'a Summary>>,
}

impl<'a> Grid<'a> {
    fn new(sweep: &'a Sweep, first: usize, second: usize) -> Self {
        // Long labels need the rows.
        let mut keys = [first, second];
        let longest_label = |key: usize| {
            let key = &sweep.keys[key];
            (0..key.values.len())
                .map(|value| key.label(value).chars().count())
                .fold(0, usize::max)
        };
        keys.sort_by_key(|&key| longest_label(key));
        let [(columns, x), (rows, y)] = keys.map(|key| sweep.keys[key].side());
        let mut tiles: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (index, cell) in sweep.cells.iter().enumerate() {
            let [column, row] = keys.map(|key| sweep.value_index(index, key));
            if let (Ok(column), Ok(row)) =
                (columns.binary_search(&column), rows.binary_search(&row))
            {
                tiles.entry((column, row)).or_default().push(&cell.summary);
            }
        }
        let empty = with_rows(x, y, rows.len());
        let is_crowded = columns.len() * longest_label(keys[0]).max(7) > 28;
        Self {
            empty,
            is_crowded,
            tiles,
        }
    }

    fn verdicts(&self) -> Card {
        let (mut tiles, mut endings) = (Vec::new(), Vec::new());
        for (&place, summaries) in &self.tiles {
            let endings_here = summaries.iter().map(|summary| summary.worst_ending());
            let ending = endings_here.max().unwrap_or(0);
            let shares = summaries.iter().map(|summary| summary.shares[ending]);
            let share = shares.sum::<f64>() / summaries.len() as f64;
            let text = if share < 1.0 {
                percent(share)
            } else {
                String::new()
            };
            let color = ENDING_COLORS[ending];
            tiles.push(Tile { place, color, text });
            endings.push(ending);
        }
        let mut chart = self.empty.clone();
        chart.mark(Mark::Tiles(tiles));
        name_endings(&mut chart, &endings);
        Card::figure("verdict-map", "Verdict", chart)
            .caption("The worst verdict among the seeds, with its share if they differ.")
    }

    fn accuracy(&self, distance: Distance) -> Card {
        let worst = |summaries: &Vec<&Summary>| {
            let medians = summaries
                .iter()
                .filter_map(|summary| Some(summary.error?.median));
            medians.reduce(f64::max)
        };
        let errors: Vec<_> = self.tiles.values().map(worst).collect();
        let shades = Shades::covering(errors.iter().flatten().copied());
        let mut chart = self.empty.clone();
        shades.explain(
            &mut chart,
            &format!("median final error ‖x − {}‖", distance.point()),
        );
        if errors.contains(&None) {
            chart.key(Symbol::Patch(FAINT), "failed");
        }

        let tile = |(&place, error): (&(usize, usize), Option<f64>)| Tile {
            place,
            color: error.map_or(FAINT, |error| shades.color(error)),
            text: error.map(|error| number(error, 2)).unwrap_or_default(),
        };
        chart.mark(Mark::Tiles(
            self.tiles.keys().zip(errors).map(tile).collect(),
        ));
        Card::figure("accuracy-map", "Accuracy", chart).caption("Darker is more accurate.")
    }
}
