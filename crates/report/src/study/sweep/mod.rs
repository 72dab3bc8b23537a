//! The report of a sweep. This file makes its header and its table. A cell, or setting, is one
//! combination of the varied keys' values.

mod curves;
mod overview;

use std::array;
use std::collections::BTreeMap;
use std::path::Path;

use saddlesim_runs::Error;
use saddlesim_runs::accuracy::GOOD_ACCURACY;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::SUMMARY;
use saddlesim_studies::band::CURVES;
use saddlesim_studies::{Measure, Spread, Summary, Sweep};

use super::MAX_TABLE_ROWS;
use super::key_axis::value_label;
use super::summary::{
    Distance, TABLE_HEADER, ending_shares, endings_in_words, median_accuracy, table_cells,
    worst_ending,
};
use crate::page::{Card, KeyFigure, Report, Tone, key_figure};
use crate::text::{counted, grouped, number, percent, truncated};

pub(super) fn report(folder: &Path, sweep: &Sweep) -> Result<Report> {
    check_consistency(folder, sweep)?;
    let count = sweep.cells.len() as u64;
    let (tone, headline) = headline(sweep);
    let shares = array::from_fn(|ending| mean(sweep, |summary| ending_shares(summary)[ending]));
    Ok(Report {
        subject: "sweep".into(),
        tone,
        headline,
        summary: format!(
            "{} with {}{}. The verdicts of the runs: {}.",
            counted(count, "setting"),
            counted(sweep.seeds as u64, "seed"),
            if count == 1 { "" } else { " each" },
            endings_in_words(shares),
        ),
        key_figures: key_figures(sweep),
        warnings: failures(sweep),
        sections: vec![
            ("Results by setting", overview::cards(sweep)),
            ("Convergence", curves::cards(sweep)),
            ("Figures in full", vec![table(sweep)]),
        ],
    })
}

/// Checks that the cells fill the grid, and that each error curve ends at its cell's final error.
fn check_consistency(folder: &Path, sweep: &Sweep) -> Result<()> {
    let mut sizes = sweep.vary.iter().map(|axis| axis.values.len());
    if sizes.try_fold(1, usize::checked_mul) != Some(sweep.cells.len()) || sweep.cells.is_empty() {
        let reason = "its cells do not fit its keys";
        return Err(Error::damaged(&folder.join(SUMMARY), reason));
    }
    for (cell, number) in sweep.cells.iter().zip(1..) {
        let error = curve_distance(sweep).spread(&cell.summary);
        let worst = error.map(|error| (error.worst as f32).min(f32::MAX));
        if cell.band.last().map(|point| point.high) != worst {
            let reason = format!("the curve of cell {number} does not end as {SUMMARY} says");
            return Err(Error::damaged(&folder.join(CURVES), reason));
        }
    }
    Ok(())
}

/// The distance that the error curves show and that the sweep's target applies to.
fn curve_distance(sweep: &Sweep) -> Distance {
    Distance::of_curves(sweep.measure)
}

/// The distance by which the cells are ranked. A sweep stored by an early release has no distances
/// from the optimum, and so no best cell.
fn ranking_distance(sweep: &Sweep) -> Distance {
    match sweep.best.is_some() && sweep.measure != Some(Measure::PrimalError) {
        true => Distance::Optimum,
        false => Distance::Saddle,
    }
}

/// The indices of the keys that have more than one value.
fn varied_keys(sweep: &Sweep) -> Vec<usize> {
    Vec::from_iter((0..sweep.vary.len()).filter(|&key| sweep.vary[key].values.len() > 1))
}

/// The index of a cell's value among the values of a key. The last key changes fastest.
fn value_index(sweep: &Sweep, cell: usize, key: usize) -> usize {
    let later_keys = sweep.vary[key + 1..].iter();
    let stride: usize = later_keys.map(|key| key.values.len()).product();
    cell / stride % sweep.vary[key].values.len()
}

/// The label of a cell's value for a key.
fn cell_value(sweep: &Sweep, cell: usize, key: usize) -> String {
    value_label(&sweep.vary[key], value_index(sweep, cell, key))
}

/// Names a cell as `key = value, key = value` for the given keys.
fn cell_name(sweep: &Sweep, cell: usize, keys: &[usize]) -> String {
    let pair = |&key: &usize| {
        let value = truncated(&cell_value(sweep, cell, key), 60);
        format!("{} = {value}", sweep.vary[key].key)
    };
    keys.iter().map(pair).collect::<Vec<_>>().join(", ")
}

fn summaries(sweep: &Sweep) -> impl Iterator<Item = &Summary> {
    sweep.cells.iter().map(|cell| &cell.summary)
}

fn mean(sweep: &Sweep, share: impl Fn(&Summary) -> f64) -> f64 {
    summaries(sweep).map(share).sum::<f64>() / sweep.cells.len() as f64
}

/// Says in how many cells every run converges, and in how many the median run is accurate.
fn headline(sweep: &Sweep) -> (Tone, String) {
    let count = sweep.cells.len() as u64;
    let converging = summaries(sweep).filter(|summary| worst_ending(summary) <= 1);
    let converging = converging.count() as u64;
    let (some, all) = (grouped(converging), grouped(count));
    let (tone, headline) = match (converging, count) {
        (1, 1) => (Tone::Good, "Every run converges".into()),
        (0, 1) => (Tone::Bad, "Not every run converges".into()),
        (0, _) => (Tone::Bad, "No setting converges with every seed".into()),
        _ if converging == count => (Tone::Good, format!("All {all} settings converge")),
        _ => (
            Tone::Doubtful,
            format!("Convergence holds in {some} of {all} settings"),
        ),
    };
    let lacks_accuracy = |summary: &Summary| {
        median_accuracy(summary).is_none() && ranking_distance(sweep).spread(summary).is_some()
    };
    if summaries(sweep).any(lacks_accuracy) {
        return (tone, headline);
    }
    let is_good = |shares: &[f64; 2]| shares.iter().all(|share| share.abs() <= GOOD_ACCURACY);
    let accurate = summaries(sweep).filter_map(median_accuracy).filter(is_good);
    let (tone, accurate) = match accurate.count() as u64 {
        0 if converging == 0 => (tone, "none ends".into()),
        0 => (Tone::Doubtful, "none ends".into()),
        some => (
            tone,
            format!("{} of {}", grouped(some), counted(count, "setting")),
        ),
    };
    let headline = format!("{headline}; {accurate} within 1% of the optimum");
    (tone, headline)
}

/// One warning for each distinct reason why a run failed.
fn failures(sweep: &Sweep) -> Vec<String> {
    let mut reasons: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (index, summary) in summaries(sweep).enumerate() {
        if let Some(reason) = &summary.failure {
            reasons.entry(reason).or_default().push(index);
        }
    }
    let varied = varied_keys(sweep);
    let sentence = |(reason, cells): (&str, Vec<usize>)| {
        let first = cell_name(sweep, cells[0], &varied);
        match cells.len() as u64 - 1 {
            _ if varied.is_empty() => format!("A run failed: {reason}"),
            0 => format!("A run failed with {first}: {reason}"),
            more => format!(
                "Runs failed with {first} and in {}: {reason}",
                counted(more, "other setting")
            ),
        }
    };
    reasons.into_iter().map(sentence).collect()
}

fn key_figures(sweep: &Sweep) -> Vec<KeyFigure> {
    let sorted_medians = |measure: &dyn Fn(&Summary) -> Option<Spread>| {
        let median = |(cell, summary)| Some((measure(summary)?.median, cell));
        let mut medians = Vec::from_iter(summaries(sweep).enumerate().filter_map(median));
        medians.sort_by(|a, b| a.0.total_cmp(&b.0));
        medians
    };
    // If x̂ differs between the cells, neither the distances from it nor the times to it compare.
    let (distance, same_target) = (ranking_distance(sweep), !sweep.target_moves());
    let errors = sorted_medians(&|summary| {
        let compares = same_target || distance == Distance::Optimum;
        distance.spread(summary).filter(|_| compares)
    });
    let times = sorted_medians(&|summary| {
        let compares = same_target && summary.reached_target == 1.0;
        summary.ticks_to_target.filter(|_| compares)
    });
    let varied = varied_keys(sweep);
    let [least, largest] = match distance {
        Distance::Saddle => ["Least median error", "Largest median error"],
        Distance::Optimum => ["Nearest the optimum", "Farthest from the optimum"],
    };
    let extremes = if varied.is_empty() {
        vec![
            ("Median error", errors.first()),
            ("Median ticks to target", times.first()),
        ]
    } else {
        vec![
            (least, errors.first()),
            (largest, errors.last()),
            ("Fewest ticks to target", times.first()),
        ]
    };
    let mut figures = Vec::new();
    for (label, extreme) in extremes {
        if let Some(&(value, cell)) = extreme {
            let cell = cell_name(sweep, cell, &varied);
            figures.push(key_figure(label, number(value, 3), cell));
        }
    }
    if same_target {
        let share = percent(mean(sweep, |summary| summary.reached_target));
        let (target, point) = (number(sweep.target, 3), curve_distance(sweep).symbol());
        let remark = format!("of the runs ended within {target} of {point}");
        figures.push(key_figure("Reached the target", share, remark));
    }
    figures
}

fn table(sweep: &Sweep) -> Card {
    let (varied, distance) = (varied_keys(sweep), ranking_distance(sweep));
    let same_target = !sweep.target_moves();
    let row = |(cell, summary): (usize, &Summary)| {
        let median = |ticks: Spread| grouped(ticks.median.round() as u64);
        let ticks = match summary.ticks_to_target.map(median) {
            None => "–".into(),
            Some(ticks) if summary.reached_target == 1.0 => ticks,
            Some(ticks) => format!("{ticks} ({} of runs)", percent(summary.reached_target)),
        };
        let values = varied.iter().map(|&key| cell_value(sweep, cell, key));
        let cells = values.chain(table_cells(summary, distance));
        cells.chain(same_target.then_some(ticks)).collect()
    };
    let names = varied.iter().map(|&key| sweep.vary[key].key.as_str());
    let mut header = Vec::from_iter(names.chain(TABLE_HEADER));
    header.extend(same_target.then_some("Ticks to target"));
    // With more than three keys the rows are long, so fewer are listed to keep the page small.
    let listed = MAX_TABLE_ROWS * 3 / varied.len().max(3);
    let rows = summaries(sweep).enumerate().take(listed).map(row);
    let about_ticks = format!(
        "Ticks are the median of the runs that came within the target of {}.",
        curve_distance(sweep).symbol()
    );
    Card::table("Settings", &header, rows.collect())
        .caption(format!("Errors are the last {}.", distance.label()))
        .caption_if(same_target, about_ticks)
        .caption_if(
            sweep.cells.len() > listed,
            format!("These are the first {listed}."),
        )
        .caption("summary.csv has every setting, and more measures.")
        .wide()
}
