//! The results of a sweep by setting. With one varied key there is a row for each value, and with
//! more there are heat maps over the first two keys.

use std::collections::BTreeMap;

use saddlesim_studies::{Spread, Summary, Sweep};

use super::{curve_distance, ranking_distance, value_index, varied_keys};
use crate::chart::palette::{BLUE, Color, FAINT, GRID, ORANGE, PINK, RED, SKY};
use crate::chart::{Axis, Chart, ColorScale, Dot, Mark, Shape, Stroke, Symbol, Tile};
use crate::page::Card;
use crate::study::key_axis::{MAX_DRAWN_VALUES, chart_with_rows, key_axis, value_label};
use crate::study::summary::{Distance, ENDINGS, ending_shares, worst_ending};
use crate::text::{number, percent};

/// The color of each of the [`ENDINGS`].
const ENDING_COLORS: [Color; 5] = [BLUE, SKY, ORANGE, RED, PINK];

pub(super) fn cards(sweep: &Sweep) -> Vec<Card> {
    let varied = varied_keys(sweep);
    let is_cut = |&key: &usize| sweep.vary[key].values.len() > MAX_DRAWN_VALUES;
    let cards = match varied[..] {
        [] => Vec::new(),
        [key] => rows(sweep, key),
        [first, second, ..] => {
            let map = HeatMap::new(sweep, first, second);
            let maps = [map.verdicts(), map.accuracy(ranking_distance(sweep))];
            if map.is_crowded {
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
            format!("Only {MAX_DRAWN_VALUES} evenly spread values of a key are drawn."),
        )
    };
    cards.into_iter().map(remark).collect()
}

/// The final error and the time to the target, each with a row for each value of the key.
fn rows(sweep: &Sweep, key: usize) -> Vec<Card> {
    let (shown, axis) = key_axis(&sweep.vary[key]);
    let summaries: Vec<_> = shown
        .iter()
        .map(|&cell| &sweep.cells[cell].summary)
        .collect();
    let chart = |label: &str,
                 measure: &dyn Fn(&Summary) -> Option<Spread>,
                 scale: fn(&str, Vec<f64>) -> Axis| {
        let spreads = summaries.iter().filter_map(|summary| measure(summary));
        let ends: Vec<_> = spreads
            .flat_map(|spread| [spread.least, spread.worst])
            .collect();
        if ends.is_empty() {
            return None;
        }
        let mut chart = chart_with_rows(scale(label, ends), axis.clone(), shown.len());
        let mut endings = Vec::new();
        for (row, summary) in (0..).map(f64::from).zip(&summaries) {
            chart.horizontal_line(Stroke::solid(GRID).thin(), row);
            if let Some(spread) = measure(summary) {
                let color = ENDING_COLORS[worst_ending(summary)];
                chart.mark(Mark::Line(
                    Stroke::solid(color),
                    vec![(spread.least, row), (spread.worst, row)],
                ));
                chart.mark(Mark::Dot(
                    Dot(Shape::Disc, color, 4.0),
                    (spread.median, row),
                ));
                endings.push(worst_ending(summary));
            }
        }
        add_endings_to_legend(&mut chart, &endings);
        Some(chart)
    };
    let accuracy = chart(
        &format!("final {}", ranking_distance(sweep).label()),
        &|summary| ranking_distance(sweep).spread(summary),
        Axis::logarithmic,
    );
    let accuracy = accuracy.map(|chart| {
        Card::figure("accuracy", "Accuracy", chart).caption(
            "A dot is the median and its line spans all seeds. The color is the worst verdict.",
        )
    });
    let time = chart(
        "time to target (ticks)",
        &|summary| summary.ticks_to_target,
        |label, ends| Axis::from_zero(label, ends.into_iter().fold(0.0, f64::max) * 1.05),
    );
    let time = time.filter(|_| !sweep.target_moves()).map(|chart| {
        let target = number(sweep.target, 3);
        Card::figure("time-to-target", "Time to target", chart).caption(format!(
            "Until x stays within {target} of {}, for the runs that got there.",
            curve_distance(sweep).symbol()
        ))
    });
    accuracy.into_iter().chain(time).collect()
}

fn add_endings_to_legend(chart: &mut Chart, present: &[usize]) {
    for ending in (0..ENDINGS.len()).filter(|ending| present.contains(ending)) {
        chart.add_to_legend(Symbol::Patch(ENDING_COLORS[ending]), ENDINGS[ending]);
    }
}

/// The layout that the heat maps over two keys share.
struct HeatMap<'a> {
    /// A chart with the two axes and no marks.
    empty: Chart,
    /// Whether the column labels need the full width of the page.
    is_crowded: bool,
    /// The cells that fall on each (column, row). There are several if more than two keys vary.
    tiles: BTreeMap<(usize, usize), Vec<&'a Summary>>,
}

impl<'a> HeatMap<'a> {
    fn new(sweep: &'a Sweep, first: usize, second: usize) -> Self {
        // The key with the longer labels goes on the y axis, where they have room.
        let mut keys = [first, second];
        let longest_label = |key: usize| {
            let key = &sweep.vary[key];
            (0..key.values.len())
                .map(|value| value_label(key, value).chars().count())
                .fold(0, usize::max)
        };
        keys.sort_by_key(|&key| longest_label(key));
        let [(columns, x), (rows, y)] = keys.map(|key| key_axis(&sweep.vary[key]));
        let mut tiles: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (index, cell) in sweep.cells.iter().enumerate() {
            let [column, row] = keys.map(|key| value_index(sweep, index, key));
            if let (Ok(column), Ok(row)) =
                (columns.binary_search(&column), rows.binary_search(&row))
            {
                tiles.entry((column, row)).or_default().push(&cell.summary);
            }
        }
        let empty = chart_with_rows(x, y, rows.len());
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
            let endings_here = summaries.iter().map(|summary| worst_ending(summary));
            let ending = endings_here.max().unwrap_or(0);
            let shares = summaries
                .iter()
                .map(|summary| ending_shares(summary)[ending]);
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
        add_endings_to_legend(&mut chart, &endings);
        Card::figure("verdict-map", "Verdict", chart)
            .caption("The worst verdict among the seeds, with its share if they differ.")
    }

    fn accuracy(&self, distance: Distance) -> Card {
        let worst = |summaries: &Vec<&Summary>| {
            let medians = summaries
                .iter()
                .filter_map(|summary| Some(distance.spread(summary)?.median));
            medians.reduce(f64::max)
        };
        let errors: Vec<_> = self.tiles.values().map(worst).collect();
        let scale = ColorScale::covering(errors.iter().flatten().copied());
        let mut chart = self.empty.clone();
        scale.add_legend(
            &mut chart,
            &format!("median final error ‖x − {}‖", distance.symbol()),
        );
        if errors.contains(&None) {
            chart.add_to_legend(Symbol::Patch(FAINT), "failed");
        }

        let tile = |(&place, error): (&(usize, usize), Option<f64>)| Tile {
            place,
            color: error.map_or(FAINT, |error| scale.color(error)),
            text: error.map(|error| number(error, 2)).unwrap_or_default(),
        };
        chart.mark(Mark::Tiles(
            self.tiles.keys().zip(errors).map(tile).collect(),
        ));
        Card::figure("accuracy-map", "Accuracy", chart).caption("Darker is more accurate.")
    }
}
