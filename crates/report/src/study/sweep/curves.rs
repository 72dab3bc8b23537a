//! The errors of a sweep over time. Each chart compares a few values of one key, with the other keys
//! fixed.

use std::collections::BTreeMap;

use saddlesim_studies::Sweep;

use super::{cell_name, cell_value, curve_distance, value_index, varied_keys};
use crate::chart::palette::SERIES;
use crate::chart::{Axis, Chart};
use crate::page::Card;
use crate::study::bands::{Bands, MAX_CHARTS};
use crate::study::evenly_spread;
use crate::text::counted;

const MAX_CELLS_PER_CHART: usize = 6;

/// The key whose values are compared within a chart: the first varied key of the network, or else
/// the last varied key.
fn compared_key(sweep: &Sweep) -> Option<usize> {
    let varied = varied_keys(sweep);
    let is_network = |&&key: &&usize| sweep.vary[key].key.starts_with("network");
    varied.iter().find(is_network).or(varied.last()).copied()
}

pub(super) fn cards(sweep: &Sweep) -> Vec<Card> {
    let compared = compared_key(sweep);
    let mut others = varied_keys(sweep);
    others.retain(|&key| Some(key) != compared);
    // The cells of a group differ only in the compared key.
    let mut groups: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
    for cell in 0..sweep.cells.len() {
        let values = others.iter().map(|&key| value_index(sweep, cell, key));
        groups.entry(values.collect()).or_default().push(cell);
    }
    let values = compared.map_or(1, |key| sweep.vary[key].values.len());
    let charts_per_group = values.div_ceil(MAX_CELLS_PER_CHART);
    let is_selection = groups.len() * charts_per_group > MAX_CHARTS;
    let mut charts: Vec<Vec<usize>> = Vec::new();
    for cells in groups.values() {
        if is_selection {
            let selected = evenly_spread(values, MAX_CELLS_PER_CHART).into_iter();
            charts.push(selected.map(|value| cells[value]).collect());
        } else {
            let chunks = cells.chunks(values.div_ceil(charts_per_group));
            charts.extend(chunks.map(Vec::from));
        }
    }
    charts.retain(|cells| cells.iter().any(|&cell| !sweep.cells[cell].band.is_empty()));
    let card = |(position, index): (usize, usize)| {
        let (cells, error) = (&charts[index], curve_distance(sweep).title());
        let title = match (cell_name(sweep, cells[0], &others), compared) {
            (name, _) if !name.is_empty() => name,
            (_, Some(key)) => format!("{error} by {}", sweep.vary[key].key),
            (_, None) => error.into(),
        };
        let name = format!("bands-{}", position + 1);
        let card = Card::figure(&name, &title, chart(sweep, cells, compared));
        if position > 0 {
            return card;
        }
        let seeds = counted(sweep.seeds as u64, "seed");
        card.caption_if(
            sweep.seeds > 1,
            format!("A line is the median of {seeds}, and its band spans them all."),
        )
        .caption_if(
            sweep.target_moves(),
            "Each setting is measured against its own saddle point, so a lower curve is not a \
             better answer; --measure optimum_error draws that.",
        )
        .caption("The curves are samples, which can miss fast swings.")
        .caption_if(
            is_selection,
            "Shown is an even selection of the settings; curves.csv has them all.",
        )
    };
    let shown = evenly_spread(charts.len(), MAX_CHARTS);
    shown.into_iter().enumerate().map(card).collect()
}

fn chart(sweep: &Sweep, cells: &[usize], compared: Option<usize>) -> Chart {
    let series = cells.iter().zip(SERIES).map(|(&cell, color)| {
        let name = compared.map_or("median".into(), |key| cell_value(sweep, cell, key));
        (name, color, &sweep.cells[cell].band[..])
    });
    let bands = Bands {
        series: series.collect(),
        time_axis: Axis::time,
        error_label: &curve_distance(sweep).label(),
        target: (sweep.target, "target"),
        floor: 0.0,
    };
    let mut chart = bands.chart();
    chart.legend_title = compared.map(|key| sweep.vary[key].key.clone());
    chart
}
