//! The predicted rate over τ and delay, and the limits on τ.

use crate::Report;
use crate::chart::palette::{FAINT, GREEN, INK, ORANGE, PAPER, PINK, RED};
use crate::chart::{Axis, Chart, Mark, Shades, Stroke, Symbol};
use crate::page::{Card, Tone};
use crate::words::number;

/// The result of a linear analysis.
#[derive(Clone, Debug)]
pub struct Stability {
    /// Whether the scenario is stable under its own delays; `None` if the analysis does not apply.
    pub stable: Option<bool>,
    /// Where its τ stands, in whole sentences.
    pub message: String,
    /// What the numbers assume, in whole sentences.
    pub notes: Vec<String>,
    /// Its τ.
    pub tau: f64,
    /// The ticks for each tenfold fall of its error.
    pub ticks_per_decade: Option<f64>,
    /// Each limit's name, value and meaning.
    pub limits: [(&'static str, Option<f64>, &'static str); 5],
    /// The shortest cycle that the limits are for, and the longest if there is one.
    pub range: (u64, Option<u64>),
    /// The τ of each column of the map, rising.
    pub taus: Vec<f64>,
    /// Each row: a constant delay, and the ticks per decade where the error falls.
    pub rows: Vec<(u64, Vec<Option<f64>>)>,
}

impl Stability {
    pub(super) fn report(&self) -> Report {
        let (tone, headline) = match self.stable {
            Some(true) => (Tone::Good, "Stable near the saddle point"),
            Some(false) => (Tone::Bad, "Unstable near the saddle point"),
            None => (Tone::Doubtful, "The local analysis does not apply"),
        };
        let rate = (
            "Ticks per decade",
            self.ticks_per_decade,
            "for each tenfold fall of the error",
        );
        let limits = self
            .limits
            .map(|(name, value, meaning)| (format!("τ: {name}"), value, meaning));
        let known = [(rate.0.into(), rate.1, rate.2)].into_iter().chain(limits);
        let numbers = known
            .filter_map(|(name, value, meaning)| Some([name, number(value?, 4), meaning.into()]));
        let notes = Card::note("What this assumes", &self.notes.join(" "));
        Report {
            subject: "stability".into(),
            tone,
            headline: headline.into(),
            lead: self.message.clone(),
            numbers: numbers.collect(),
            warnings: Vec::new(),
            sections: vec![(
                "The prediction",
                self.map().into_iter().chain([notes]).collect(),
            )],
        }
    }

    fn map(&self) -> Option<Card> {
        let delays = Vec::from_iter(self.rows.iter().map(|row| row.0 as f64));
        let (columns, rows) = (edges(&self.taus)?, edges(&delays)?);
        let x = Axis::logarithmic("dual step τ", columns.iter().copied());
        let y = Axis::logarithmic("constant round trip (ticks)", rows.iter().copied());
        let mut chart = Chart::new(x, y);
        chart.height = Some(340.0);
        let rates = self
            .rows
            .iter()
            .flat_map(|row| row.1.iter().flatten().copied());
        let shades = Shades::covering(rates);
        shades.explain(&mut chart, "ticks per decade");
        chart.key(Symbol::Patch(FAINT), "unstable");
        for ((_, rates), height) in self.rows.iter().zip(rows.windows(2)) {
            for (rate, width) in rates.iter().zip(columns.windows(2)) {
                let color = rate.map_or(FAINT, |rate| shades.color(rate));
                chart.mark(Mark::Block(
                    color,
                    (width[0], height[0]),
                    (width[1], height[1]),
                ));
            }
        }
        // A range of one delay still gets a line that can be seen.
        let (min, max) = (
            self.range.0 as f64,
            self.range.1.map_or(f64::MAX, |max| max as f64),
        );
        let (bottom, top) = (
            (min / 1.15).max(rows[0]),
            (max * 1.15).min(rows[rows.len() - 1]),
        );
        let strokes = [
            Stroke::dotted(GREEN),
            Stroke::solid(GREEN),
            Stroke::solid(RED),
            Stroke::solid(ORANGE),
            Stroke::dotted(PINK),
        ];
        let limits = self
            .limits
            .iter()
            .zip(strokes)
            .map(|(limit, stroke)| (limit.0, limit.1, stroke));
        for (name, tau, stroke) in
            limits.chain([("this scenario", Some(self.tau), Stroke::dotted(INK))])
        {
            let line = tau.map(|tau| vec![(tau, bottom), (tau, top)]);
            let line = line.unwrap_or_default();
            // A pale border keeps it visible on every shade.
            chart.mark(Mark::Line(Stroke::solid(PAPER).thick(), line.clone()));
            chart.series(name, stroke, &line);
        }
        let card = Card::figure("rate-map", "Predicted rate", chart).wide();
        Some(card.caption(
            "The ticks for each tenfold fall of the error near the saddle point; darker is quicker. \
             The lines mark the limits on τ, over the delays that they are for.",
        ))
    }
}

/// The edges of tiles around two or more rising values, on a logarithmic axis.
fn edges(values: &[f64]) -> Option<Vec<f64>> {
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
