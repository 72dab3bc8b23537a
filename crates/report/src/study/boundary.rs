//! The value of a key at which convergence is lost.

use super::{Distance, LISTED_ROWS, Spread, Summary, evenly};
use crate::Report;
use crate::chart::palette::{BLUE, GREEN, INK, ORANGE, PINK, RED};
use crate::chart::{Axis, Chart, Dot, Mark, Shape, Stroke, Symbol, extent};
use crate::page::{Card, Tone};
use crate::words::{clipped, counted, number};

/// The result of a bisection.
#[derive(Clone, Debug)]
pub struct Boundary {
    /// The varied key.
    pub key: String,
    /// What the probes' errors are of.
    pub distance: Distance,
    /// Whether a stable value must also end within a target.
    pub needs_accuracy: bool,
    /// The stable and the unstable value that bracket the loss, if one was found.
    pub bracket: Option<(f64, f64)>,
    /// The finding, in whole sentences.
    pub message: String,
    /// Whether the probes are spaced in equal ratios.
    pub logarithmic: bool,
    /// The runs of each probe.
    pub seeds: u64,
    /// The theory's conditions, each with the value at which it stops holding.
    pub limits: Vec<(String, f64)>,
    /// By rising value.
    pub probes: Vec<Probe>,
}

/// One value that was tried.
#[derive(Clone, Debug)]
pub struct Probe {
    /// The value.
    pub value: f64,
    /// Whether every run has converged or is converging.
    pub stable: bool,
    /// How the runs ended.
    pub summary: Summary,
}

const STABLE: Dot = Dot(Shape::Disc, BLUE, 3.5);
const UNSTABLE: Dot = Dot(Shape::Cross, RED, 3.75);

impl Probe {
    fn dot(&self) -> Dot {
        if self.stable { STABLE } else { UNSTABLE }
    }
}

impl Boundary {
    pub(super) fn report(&self) -> Report {
        let key = clipped(&self.key, 60);
        let stable = self.probes.iter().filter(|probe| probe.stable).count();
        let (tone, headline) = match self.bracket {
            Some((stable, _)) => (
                Tone::Neutral,
                format!(
                    "{} is lost near {key} = {}",
                    if self.needs_accuracy {
                        "Accuracy"
                    } else {
                        "Convergence"
                    },
                    number(stable, 3)
                ),
            ),
            None if stable == self.probes.len() => {
                (Tone::Good, format!("Stable at every {key} tried"))
            }
            None if stable == 0 => (Tone::Bad, format!("Unstable at every {key} tried")),
            None => (Tone::Doubtful, format!("No single boundary in {key}")),
        };
        let shown = evenly(self.probes.len(), LISTED_ROWS);
        let probes: Vec<_> = shown.iter().map(|&index| &self.probes[index]).collect();
        Report {
            subject: "boundary".into(),
            tone,
            headline,
            lead: self.message.clone(),
            numbers: self.numbers(),
            warnings: Vec::new(),
            sections: vec![
                (
                    "The boundary",
                    vec![self.errors(&probes), self.shares(&probes)],
                ),
                ("Figures in full", vec![self.table(&probes)]),
            ],
        }
    }

    fn numbers(&self) -> Vec<[String; 3]> {
        let mut numbers = Vec::new();
        if let Some((stable, unstable)) = self.bracket {
            let all = format!("converges with {}", counted(self.seeds, "seed"));
            numbers.push(["Last stable value".into(), number(stable, 6), all]);
            let some = "at least one seed does not".into();
            numbers.push(["First unstable value".into(), number(unstable, 6), some]);
        }
        let limit = |(name, value): &(String, f64)| {
            ["The theory's limit".into(), number(*value, 4), name.clone()]
        };
        numbers.extend(self.limits.iter().map(limit));
        numbers
    }

    /// The key's axis against this one, with the bracket and the limits that lie near.
    fn backdrop(&self, y: Axis) -> Chart {
        let (low, high) = extent(self.probes.iter().map(|probe| probe.value)).unwrap_or_default();
        let near = if self.logarithmic {
            low / 100.0..=high * 100.0
        } else {
            low - (high - low)..=high + (high - low)
        };
        let limits: Vec<_> = self
            .limits
            .iter()
            .filter(|limit| near.contains(&limit.1))
            .collect();
        let values = limits.iter().map(|limit| limit.1).chain([low, high]);
        let x = if self.logarithmic {
            Axis::logarithmic(&self.key, values)
        } else {
            Axis::linear(&self.key, values)
        };
        let mut chart = Chart::new(x, y);
        chart.key(Symbol::Dot(STABLE), "stable");
        chart.key(Symbol::Dot(UNSTABLE), "unstable");
        if let Some((stable, unstable)) = self.bracket {
            let stroke = Stroke::solid(INK).thin();
            chart.key(Symbol::Line(stroke), "boundary found");
            chart.upright(stroke, stable / 2.0 + unstable / 2.0);
        }
        let strokes = [
            Stroke::dashed(GREEN),
            Stroke::dotted(ORANGE),
            Stroke::dashed(PINK),
            Stroke::dotted(BLUE),
        ];
        for ((name, value), stroke) in limits.into_iter().zip(strokes) {
            chart.key(Symbol::Line(stroke), name);
            chart.upright(stroke, *value);
        }
        chart
    }

    fn errors(&self, probes: &[&Probe]) -> Card {
        let errors = probes.iter().filter_map(|probe| probe.summary.error);
        let ends = errors.flat_map(|error| [error.low, error.high]);
        let mut chart = self.backdrop(Axis::logarithmic(
            &format!("final {}", self.distance.label()),
            ends,
        ));
        for probe in probes {
            let (value, dot) = (probe.value, probe.dot());
            if let Some(Spread { low, median, high }) = probe.summary.error {
                chart.mark(Mark::Line(
                    Stroke::solid(dot.1).thin(),
                    vec![(value, low), (value, high)],
                ));
                chart.mark(Mark::Dot(dot, (value, median)));
            }
        }
        Card::figure("boundary", "Accuracy on both sides", chart)
            .caption("A mark is the median and its line spans all seeds.")
            .caption_if(
                probes.iter().any(|probe| probe.summary.error.is_none()),
                "A value whose runs all failed has no mark.",
            )
    }

    fn shares(&self, probes: &[&Probe]) -> Card {
        let mut chart = self.backdrop(Axis::between("runs that converge (%)", -5.0, 105.0, 0.0));
        for probe in probes {
            let at = (probe.value, 100.0 * probe.summary.sound_share());
            chart.mark(Mark::Dot(probe.dot(), at));
        }
        Card::figure("stability", "Share of seeds that converge", chart)
            .caption("A value is stable if every run has converged or is still converging.")
            .caption_if(
                self.needs_accuracy,
                "Here each must also end within the target.",
            )
    }

    fn table(&self, probes: &[&Probe]) -> Card {
        let row = |probe: &&Probe| {
            [number(probe.value, 7)]
                .into_iter()
                .chain(probe.summary.columns())
                .collect()
        };
        let header = [&[self.key.as_str()][..], &Summary::COLUMNS].concat();
        let all = counted(self.probes.len() as u64, "value");
        Card::table("Values tried", &header, probes.iter().map(row).collect())
            .caption(format!("Errors are the last {}.", self.distance.label()))
            .caption_if(
                probes.len() < self.probes.len(),
                format!(
                    "The table and the charts show {LISTED_ROWS} of {all}; summary.json has all."
                ),
            )
            .wide()
    }
}
