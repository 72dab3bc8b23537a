//! The report of a boundary search, which brackets the value of one key at which convergence is
//! lost. A probe is one value that the search tried.

use saddlesim_studies::boundary::{Boundary, Probe};

use super::summary::{Distance, TABLE_HEADER, table_cells};
use super::{MAX_TABLE_ROWS, evenly_spread};
use crate::chart::palette::{BLUE, GREEN, INK, ORANGE, PINK, RED};
use crate::chart::{Axis, Chart, Dot, Mark, Shape, Stroke, Symbol, extent};
use crate::page::{Card, KeyFigure, Report, Tone, key_figure};
use crate::text::{counted, number, truncated};

const STABLE: Dot = Dot(Shape::Disc, BLUE, 3.5);
const UNSTABLE: Dot = Dot(Shape::Cross, RED, 3.75);

fn dot(probe: &Probe) -> Dot {
    if probe.stable { STABLE } else { UNSTABLE }
}

/// The distance that the charts and the table show.
fn distance(found: &Boundary) -> Distance {
    Distance::of_curves(found.within.map(|(measure, _)| measure))
}

/// The name and the value of each limit that the theory puts on the key.
fn limits(found: &Boundary) -> impl Iterator<Item = (&str, f64)> {
    let name = "predicted near the saddle point";
    let predicted = found.predicted.map(|value| (name, value));
    let limits = found.limits.iter().map(|limit| (&*limit.name, limit.value));
    predicted.into_iter().chain(limits)
}

pub(super) fn report(found: &Boundary) -> Report {
    let key = truncated(&found.span.key, 60);
    let stable = found.probes.iter().filter(|probe| probe.stable).count();
    let (tone, headline) = match found.stable.zip(found.unstable) {
        Some((stable, _)) => {
            let lost = found.within.map_or("Convergence", |_| "Accuracy");
            let value = number(stable, 3);
            (
                Tone::Neutral,
                format!("{lost} is lost near {key} = {value}"),
            )
        }
        None if stable == found.probes.len() => {
            (Tone::Good, format!("Stable at every {key} tried"))
        }
        None if stable == 0 => (Tone::Bad, format!("Unstable at every {key} tried")),
        None => (Tone::Doubtful, format!("No single boundary in {key}")),
    };
    let shown = evenly_spread(found.probes.len(), MAX_TABLE_ROWS);
    let probes: Vec<_> = shown.iter().map(|&index| &found.probes[index]).collect();
    Report {
        subject: "boundary".into(),
        tone,
        headline,
        summary: found.message.clone(),
        key_figures: key_figures(found),
        warnings: found.warnings.clone(),
        sections: vec![
            (
                "The boundary",
                vec![error_chart(found, &probes), share_chart(found, &probes)],
            ),
            ("Figures in full", vec![table(found, &probes)]),
        ],
    }
}

fn key_figures(found: &Boundary) -> Vec<KeyFigure> {
    let mut figures = Vec::new();
    if let Some((stable, unstable)) = found.stable.zip(found.unstable) {
        let all = format!("converges with {}", counted(found.seeds as u64, "seed"));
        let some = "at least one seed does not";
        figures.push(key_figure("Last stable value", number(stable, 6), all));
        figures.push(key_figure(
            "First unstable value",
            number(unstable, 6),
            some,
        ));
    }
    for (name, value) in limits(found) {
        figures.push(key_figure("The theory's limit", number(value, 4), name));
    }
    figures
}

/// An empty chart with the key on its x axis. It has a vertical line at the boundary, and one
/// at each limit of the theory that lies near the searched range.
fn chart_over_key(found: &Boundary, y: Axis) -> Chart {
    let (low, high) = extent(found.probes.iter().map(|probe| probe.value)).unwrap_or_default();
    let near = if found.logarithmic {
        low / 100.0..=high * 100.0
    } else {
        low - (high - low)..=high + (high - low)
    };
    let limits: Vec<_> = limits(found)
        .filter(|limit| near.contains(&limit.1))
        .collect();
    let values = limits.iter().map(|limit| limit.1).chain([low, high]);
    let x = if found.logarithmic {
        Axis::logarithmic(&found.span.key, values)
    } else {
        Axis::linear(&found.span.key, values)
    };
    let mut chart = Chart::new(x, y);
    chart.add_to_legend(Symbol::Dot(STABLE), "stable");
    chart.add_to_legend(Symbol::Dot(UNSTABLE), "unstable");
    if let Some((stable, unstable)) = found.stable.zip(found.unstable) {
        let stroke = Stroke::solid(INK).thin();
        chart.add_to_legend(Symbol::Line(stroke), "boundary found");
        chart.vertical_line(stroke, stable / 2.0 + unstable / 2.0);
    }
    let strokes = [
        Stroke::dashed(GREEN),
        Stroke::dotted(ORANGE),
        Stroke::dashed(PINK),
        Stroke::dotted(BLUE),
    ];
    for ((name, value), stroke) in limits.into_iter().zip(strokes) {
        chart.add_to_legend(Symbol::Line(stroke), name);
        chart.vertical_line(stroke, value);
    }
    chart
}

fn error_chart(found: &Boundary, probes: &[&Probe]) -> Card {
    let errors = probes
        .iter()
        .filter_map(|probe| distance(found).spread(&probe.summary));
    let ends = errors.flat_map(|error| [error.least, error.worst]);
    let mut chart = chart_over_key(
        found,
        Axis::logarithmic(&format!("final {}", distance(found).label()), ends),
    );
    for probe in probes {
        let (value, dot) = (probe.value, dot(probe));
        if let Some(error) = distance(found).spread(&probe.summary) {
            chart.mark(Mark::Line(
                Stroke::solid(dot.1).thin(),
                vec![(value, error.least), (value, error.worst)],
            ));
            chart.mark(Mark::Dot(dot, (value, error.median)));
        }
    }
    Card::figure("boundary", "Accuracy on both sides", chart)
        .caption("A mark is the median and its line spans all seeds.")
        .caption_if(
            probes
                .iter()
                .any(|probe| distance(found).spread(&probe.summary).is_none()),
            "A value whose runs all failed has no mark.",
        )
}

fn share_chart(found: &Boundary, probes: &[&Probe]) -> Card {
    let mut chart = chart_over_key(
        found,
        Axis::between("runs that converge (%)", -5.0, 105.0, 0.0),
    );
    for probe in probes {
        let shares = probe.summary.shares;
        let at = (probe.value, 100.0 * (shares.converged + shares.converging));
        chart.mark(Mark::Dot(dot(probe), at));
    }
    Card::figure("stability", "Share of seeds that converge", chart)
        .caption("A value is stable if every run has converged or is still converging.")
        .caption_if(
            found.within.is_some(),
            "Here each must also end within the target.",
        )
}

fn table(found: &Boundary, probes: &[&Probe]) -> Card {
    let row = |probe: &&Probe| {
        [number(probe.value, 7)]
            .into_iter()
            .chain(table_cells(&probe.summary, distance(found)))
            .collect()
    };
    let header = [&[found.span.key.as_str()][..], &TABLE_HEADER].concat();
    let all = counted(found.probes.len() as u64, "value");
    Card::table("Values tried", &header, probes.iter().map(row).collect())
        .caption(format!("Errors are the last {}.", distance(found).label()))
        .caption_if(
            probes.len() < found.probes.len(),
            format!(
                "The table and the charts show {MAX_TABLE_ROWS} of {all}; summary.json has all."
            ),
        )
        .wide()
}
