//! The reports of studies, and what they are made from.

mod bands;
mod boundary;
pub mod compare;
mod compare_charts;
mod maps;
mod stability;
mod sweep;
mod worst;

pub use boundary::{Boundary, Probe};
pub use stability::Stability;
pub use sweep::{Cell, Key, Sweep};
pub use worst::{Schedule, Worst};

use crate::Report;
use crate::page::Card;
use crate::words::{number, percent};

/// The ways in which a run can end, from best to worst.
const ENDINGS: [&str; 5] = [
    "converged",
    "converging",
    "stalled",
    "oscillating",
    "failed",
];
/// The most rows of a table.
const LISTED_ROWS: usize = 200;

/// All that the report of a study shows.
#[derive(Clone, Debug)]
pub struct Study {
    /// The name of its folder.
    pub name: String,
    /// What it found.
    pub findings: Findings,
    /// Whole sentences.
    pub warnings: Vec<String>,
    /// Shell commands that repeat it, each after what it does.
    pub commands: Vec<(String, String)>,
}

/// The results of each kind of study.
#[derive(Clone, Debug)]
pub enum Findings {
    /// A grid of settings.
    Sweep(Sweep),
    /// Algorithms under the same network.
    Comparison(compare::Comparison),
    /// Where convergence is lost.
    Boundary(Boundary),
    /// The predicted rate and limits.
    Stability(Box<Stability>),
    /// The most harmful schedule found.
    Worst(Box<Worst>),
}

/// The point that an error is the distance from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    /// x̂, which the method seeks.
    Saddle,
    /// x\*, which the user seeks.
    Optimum,
}

impl Distance {
    fn point(self) -> &'static str {
        match self {
            Self::Saddle => "x̂",
            Self::Optimum => "x*",
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::Saddle => "Primal error",
            Self::Optimum => "Optimum error",
        }
    }

    /// `primal error ‖x − x̂‖`.
    fn label(self) -> String {
        format!("{} ‖x − {}‖", self.title().to_lowercase(), self.point())
    }
}

/// The least, median and largest of a measure over several runs.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// The least.
    pub low: f64,
    /// The median.
    pub median: f64,
    /// The largest.
    pub high: f64,
}

/// The runs of one setting. A measure is `None` if no run has it.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The shares that converged, are converging, stalled, oscillate and failed.
    pub shares: [f64; 5],
    /// The last distance from the point that the study ranks by.
    pub error: Option<Spread>,
    /// The median objective gap and relative violation, as they are shown.
    pub accuracy: Option<[String; 2]>,
    /// Whether both are within 1%.
    pub is_accurate: Option<bool>,
    /// The share that ended within the target accuracy.
    pub reached_target: f64,
    /// The ticks that those took.
    pub ticks_to_target: Option<Spread>,
    /// Why the first run that failed did so.
    pub failure: Option<String>,
}

impl Summary {
    /// The share that has converged or is converging.
    fn sound_share(&self) -> f64 {
        self.shares[0] + self.shares[1]
    }

    /// An index into [`ENDINGS`].
    fn worst_ending(&self) -> usize {
        self.shares
            .iter()
            .rposition(|&share| share > 0.0)
            .unwrap_or(0)
    }

    const COLUMNS: [&str; 5] = [
        "Verdict",
        "Median error",
        "Worst error",
        "Objective gap",
        "Relative violation",
    ];

    fn columns(&self) -> [String; 5] {
        let error =
            |pick: fn(Spread) -> f64| self.error.map_or("–".into(), |e| number(pick(e), 3));
        let [gap, violation] = self
            .accuracy
            .clone()
            .unwrap_or_else(|| ["–", "–"].map(String::from));
        [
            endings(self.shares),
            error(|e| e.median),
            error(|e| e.high),
            gap,
            violation,
        ]
    }
}

/// `converged`, or `75% converged, 25% stalled`.
fn endings(shares: [f64; 5]) -> String {
    let present = ENDINGS
        .into_iter()
        .zip(shares)
        .filter(|ending| ending.1 > 0.0);
    let words = present.map(|(name, share)| match share {
        1.0.. => name.into(),
        _ => format!("{} {name}", percent(share)),
    });
    words.collect::<Vec<_>>().join(", ")
}

/// At most this many of the indices below `count`, evenly spread from the first to the last.
fn evenly(count: usize, most: usize) -> Vec<usize> {
    if count <= most {
        return (0..count).collect();
    }
    (0..most)
        .map(|index| index * (count - 1) / (most - 1))
        .collect()
}

impl Study {
    /// Composes its report.
    pub fn report(&self) -> Report {
        let mut report = match &self.findings {
            Findings::Sweep(sweep) => sweep.report(),
            Findings::Comparison(comparison) => comparison.report(),
            Findings::Boundary(boundary) => boundary.report(),
            Findings::Stability(stability) => stability.report(),
            Findings::Worst(worst) => worst.report(),
        };
        report.subject += &format!(" · {}", self.name);
        report.warnings.extend_from_slice(&self.warnings);
        let commands = Card::commands("Reproduce this study", &self.commands);
        report.sections.push(("Reproduction", vec![commands]));
        report
    }
}
