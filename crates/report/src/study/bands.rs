//! A sweep's errors over time: a band for each setting, a few to a chart.

use std::collections::BTreeMap;

use super::{Spread, Sweep, evenly};
use crate::Point;
use crate::chart::palette::{INK, SERIES};
use crate::chart::{Axis, Chart, Mark, Stroke, Symbol};
use crate::page::Card;
use crate::words::counted;

const BANDS_IN_A_PANEL: usize = 6;
const PANELS: usize = 12;

/// The key whose values share a chart: the network's, if it varies.
fn compared_key(sweep: &Sweep) -> Option<usize> {
    let varied = sweep.varied();
    let network = varied
        .iter()
        .find(|&&key| sweep.keys[key].name.starts_with("network"));
    network.or(varied.last()).copied()
}

pub(super) fn panels(sweep: &Sweep) -> Vec<Card> {
    let compared = compared_key(sweep);
    let mut others = sweep.varied();
    others.retain(|&key| Some(key) != compared);
    let mut groups: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
    for cell in 0..sweep.cells.len() {
        let values = others.iter().map(|&key| sweep.value_index(cell, key));
        groups.entry(values.collect()).or_default().push(cell);
    }
    let values = compared.map_or(1, |key| sweep.keys[key].values.len());
    let parts = values.div_ceil(BANDS_IN_A_PANEL);
    let is_cut = groups.len() * parts > PANELS;
    let mut panels: Vec<Vec<usize>> = Vec::new();
    for cells in groups.values() {
        if is_cut {
            let spread = evenly(values, BANDS_IN_A_PANEL).into_iter();
            panels.push(spread.map(|value| cells[value]).collect());
        } else {
            panels.extend(cells.chunks(values.div_ceil(parts)).map(Vec::from));
        }
    }
    panels.retain(|cells| cells.iter().any(|&cell| !sweep.cells[cell].band.is_empty()));
    let shown = evenly(panels.len(), PANELS);
    let card = |(position, &panel): (usize, &usize)| {
        let cells = &panels[panel];
        let title = match (sweep.setting(cells[0], &others), compared) {
            (setting, _) if !setting.is_empty() => setting,
            (_, Some(key)) => format!("{} by {}", sweep.followed.title(), sweep.keys[key].name),
            (_, None) => sweep.followed.title().into(),
        };
        let name = format!("bands-{}", position + 1);
        let is_first = position == 0;
        Card::figure(&name, &title, chart(sweep, cells, compared))
            .caption_if(
                is_first && sweep.seeds > 1,
                format!(
                    "A line is the median of {}, and its band spans them all.",
                    counted(sweep.seeds, "seed")
                ),
            )
            .caption_if(is_first && sweep.target_moves, "Each setting is measured against its own saddle point, so a lower curve is not a better answer; --measure optimum_error draws that.")
.caption_if(
                is_first,
                "The curves are samples, which can miss fast swings.",
            )
            .caption_if(
                is_first && is_cut,
                "Shown is an even selection of the settings; curves.csv has them all.",
            )
    };
    shown.iter().enumerate().map(card).collect()
}

fn chart(sweep: &Sweep, cells: &[usize], compared: Option<usize>) -> Chart {
    let points = cells.iter().flat_map(|&cell| &sweep.cells[cell].band);
    let end = points.clone().map(|point| point.0).max().unwrap_or(0);
    let errors = points.flat_map(|(_, error)| [error.low, error.high]);
    let errors = Axis::logarithmic(&sweep.followed.label(), errors);
    let mut chart = Chart::new(Axis::time(end), errors);
    chart.legend_title = compared.map(|key| sweep.keys[key].name.clone());
    let curve = |cell: usize, pick: fn(&Spread) -> f64| -> Vec<Point> {
        let band = sweep.cells[cell].band.iter();
        band.map(|(tick, error)| (*tick as f64, pick(error)))
            .collect()
    };
    for (&cell, color) in cells.iter().zip(SERIES) {
        let mut outline = curve(cell, |error| error.high);
        outline.extend(curve(cell, |error| error.low).into_iter().rev());
        chart.mark(Mark::Area(color, 0.22, outline));
    }
    for (&cell, color) in cells.iter().zip(SERIES) {
        let label = |key: usize| sweep.keys[key].label(sweep.value_index(cell, key));
        let name = compared.map_or("median".into(), label);
        chart.series(
            &name,
            Stroke::solid(color),
            &curve(cell, |error| error.median),
        );
    }
    if chart.shows_height(sweep.target) {
        chart.level(Stroke::dotted(INK).thin(), sweep.target);
        chart.key(Symbol::Line(Stroke::dotted(INK).thin()), "target");
    }
    chart
}
