//! The report of a stability analysis: the predicted rate of convergence as a map over the dual step
//! size τ and the delay, and the limits on τ.

use std::path::Path;

use saddlesim_runs::error::Result;
use saddlesim_runs::folder::read_json;
use saddlesim_studies::stability::{RATES, RateMap, Stability};

use crate::chart::palette::{BACKGROUND, FAINT, GREEN, INK, ORANGE, PINK, RED};
use crate::chart::{Axis, Chart, ColorScale, Mark, Stroke, Symbol};
use crate::page::{Card, Report, Tone, key_figure};
use crate::text::number;

pub(super) fn report(folder: &Path, found: &Stability) -> Result<Report> {
    let (tone, headline) = match found.stable {
        Some(true) => (Tone::Good, "Stable near the saddle point"),
        Some(false) => (Tone::Bad, "Unstable near the saddle point"),
        None => (Tone::Doubtful, "The local analysis does not apply"),
    };
    let mut key_figures = Vec::from_iter(found.ticks_per_decade.map(|ticks| {
        let meaning = "for each tenfold fall of the error";
        key_figure("Ticks per decade", number(ticks, 4), meaning)
    }));
    for (name, tau, meaning) in found.tau_limit.named() {
        key_figures
            .extend(tau.map(|tau| key_figure(format!("τ: {name}"), number(tau, 4), meaning)));
    }
    let mut cards = Vec::new();
    if found.applies {
        cards.extend(rate_map(found, &read_json(&folder.join(RATES))?));
    }
    cards.push(Card::note("What this assumes", &found.notes.join(" ")));
    Ok(Report {
        subject: "stability".into(),
        tone,
        headline: headline.into(),
        summary: found.message.clone(),
        key_figures,
        warnings: found.warnings.clone(),
        sections: vec![("The prediction", cards)],
    })
}

fn rate_map(found: &Stability, map: &RateMap) -> Option<Card> {
    let delays = Vec::from_iter(map.delays.iter().map(|&delay| delay as f64));
    let (columns, rows) = (tile_edges(&map.taus)?, tile_edges(&delays)?);
    let x = Axis::logarithmic("dual step τ", columns.iter().copied());
    let y = Axis::logarithmic("constant round trip (ticks)", rows.iter().copied());
    let mut chart = Chart::new(x, y);
    chart.height = Some(340.0);
    let rates = map.ticks_per_decade.iter().flatten().flatten().copied();
    let scale = ColorScale::covering(rates);
    scale.add_legend(&mut chart, "ticks per decade");
    chart.add_to_legend(Symbol::Patch(FAINT), "unstable");
    for (rates, height) in map.ticks_per_decade.iter().zip(rows.windows(2)) {
        for (rate, width) in rates.iter().zip(columns.windows(2)) {
            let color = rate.map_or(FAINT, |rate| scale.color(rate));
            chart.mark(Mark::Block(
                color,
                (width[0], height[0]),
                (width[1], height[1]),
            ));
        }
    }
    // The limits' lines overshoot their range of delays, so that they show for a single delay too.
    let longest = found.max_delay.map_or(f64::MAX, |max| max as f64);
    let bottom = (found.min_delay as f64 / 1.15).max(rows[0]);
    let top = (longest * 1.15).min(rows[rows.len() - 1]);
    let strokes = [
        Stroke::dotted(GREEN),
        Stroke::solid(GREEN),
        Stroke::solid(RED),
        Stroke::solid(ORANGE),
        Stroke::dotted(PINK),
    ];
    let limits = found.tau_limit.named().into_iter().zip(strokes);
    let limits = limits.map(|((name, tau, _), stroke)| (name, tau, stroke));
    for (name, tau, stroke) in
        limits.chain([("this scenario", Some(found.tau), Stroke::dotted(INK))])
    {
        let line = tau.map(|tau| vec![(tau, bottom), (tau, top)]);
        let line = line.unwrap_or_default();
        // A border in the background color keeps the line visible on every shade.
        chart.mark(Mark::Line(Stroke::solid(BACKGROUND).thick(), line.clone()));
        chart.series(name, stroke, &line);
    }
    let card = Card::figure("rate-map", "Predicted rate", chart).wide();
    Some(card.caption(
        "The ticks for each tenfold fall of the error near the saddle point; darker is quicker. \
         The lines mark the limits on τ, over the delays that they are for.",
    ))
}

/// The edges of tiles that are centered on rising values on a logarithmic axis. Returns `None` if
/// there are fewer than two values, or if an edge is not a positive normal number.
fn tile_edges(values: &[f64]) -> Option<Vec<f64>> {
    let inner = Vec::from_iter(
        values
            .windows(2)
            .map(|pair| pair[0].sqrt() * pair[1].sqrt()),
    );
    let beyond = |value: f64, edge: f64| value * (value / edge);
    let ends = [
        beyond(*values.first()?, *inner.first()?),
        beyond(*values.last()?, *inner.last()?),
    ];
    let all = [&ends[..1], &inner, &ends[1..]].concat();
    all.iter()
        .all(|edge| edge.is_normal() && *edge > 0.0)
        .then_some(all)
}
