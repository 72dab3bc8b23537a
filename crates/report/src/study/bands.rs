//! A study's errors over time: a band for each setting, a few to a chart.

use std::collections::BTreeMap;

use super::{Spread, Sweep, evenly};
use crate::Point;
use crate::chart::palette::{Color, INK, SERIES};
use crate::chart::{Axis, Chart, Mark, Stroke, Symbol};
use crate::page::Card;
use crate::words::counted;

const BANDS_IN_A_PANEL: usize = 6;
pub(super) const PANELS: usize = 12;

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
    let series = cells.iter().zip(SERIES).map(|(&cell, color)| {
        let label = |key: usize| sweep.keys[key].label(sweep.value_index(cell, key));
        let name = compared.map_or("median".into(), label);
        (name, color, &sweep.cells[cell].band[..])
    });
    let (label, target) = (sweep.followed.label(), (sweep.target, "target"));
    let mut chart = draw(&Vec::from_iter(series), Axis::time, &label, target);
    chart.legend_title = compared.map(|key| sweep.keys[key].name.clone());
    chart
}

/// A name, a color, and the errors at some ticks.
type Series<'a> = (String, Color, &'a [(u64, Spread)]);

/// Each median in its band, and a named level to reach.
pub(super) fn draw(
    series: &[Series],
    time: fn(u64) -> Axis,
    label: &str,
    (level, level_name): (f64, &str),
) -> Chart {
    let points = series.iter().flat_map(|(.., band)| *band);
    let end = points.clone().map(|point| point.0).max().unwrap_or(0);
    let errors = points.flat_map(|(_, error)| [error.low, error.high]);
    let mut chart = Chart::new(time(end), Axis::logarithmic(label, errors));
    let curve = |band: &[(u64, Spread)], pick: fn(&Spread) -> f64| -> Vec<Point> {
        let points = band.iter().map(|(tick, error)| (*tick as f64, pick(error)));
        points.collect()
    };
    for &(_, color, band) in series {
        let mut outline = curve(band, |error| error.high);
        outline.extend(curve(band, |error| error.low).into_iter().rev());
        chart.mark(Mark::Area(color, 0.22, outline));
    }
    for (name, color, band) in series {
        let medians = curve(band, |error| error.median);
        chart.series(name, Stroke::solid(*color), &medians);
    }
    if chart.shows_height(level) {
        chart.level(Stroke::dotted(INK).thin(), level);
        chart.key(Symbol::Line(Stroke::dotted(INK).thin()), level_name);
    }
    chart
}
