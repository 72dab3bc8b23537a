//! The parameters of a search for a boundary.

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde::{Deserialize, Serialize};

use crate::Measure;
use crate::numbers::{self, exact_text};
use crate::options::{DEFAULT_TARGET, check_count, check_positive};

/// A key and the range to search.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Span {
    /// The dotted key, as `--set` takes it.
    pub key: String,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Span {
    /// Reads `KEY=LOW..HIGH`, with the ends in either order.
    pub fn parse(text: &str) -> std::result::Result<Self, String> {
        let read = || {
            let (key, range) = text.split_once('=')?;
            let (from, to) = range
                .split_once("..")
                .filter(|(_, to)| !to.starts_with('.'))?;
            Some((key.trim(), numbers::parse(from)?, numbers::parse(to)?))
        };
        match read() {
            Some(("seed", ..)) => Err("every value is tried with the same seeds".into()),
            Some((key, from, to)) if from != to => Ok(Self {
                key: key.into(),
                low: from.min(to),
                high: from.max(to),
            }),
            _ => Err(
                "expected KEY=LOW..HIGH with two different numbers, as in method.tau=0.01..0.2"
                    .into(),
            ),
        }
    }

    /// The override that sets the key to this value.
    pub fn overrides(&self, value: f64) -> Vec<(String, String)> {
        vec![(self.key.clone(), exact_text(value))]
    }
}

/// The parameters of [`boundary`](crate::api::boundary).
// The manifest holds it, so its fields are a stored format.
#[derive(Clone, Debug, Serialize)]
#[must_use]
pub struct BoundaryQuestion {
    #[serde(flatten)]
    pub(super) span: Span,
    pub(super) seeds: usize,
    pub(super) points: usize,
    pub(super) precision: f64,
    pub(super) target: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) measure: Option<Measure>,
}

impl BoundaryQuestion {
    /// Searches between two values of a key for the point at which convergence is lost.
    pub fn new(key: &str, from: f64, to: f64) -> Self {
        let (low, high) = if from < to { (from, to) } else { (to, from) };
        let key = key.into();
        Self {
            span: Span { key, low, high },
            seeds: 8,
            points: 13,
            precision: 0.01,
            target: DEFAULT_TARGET,
            measure: None,
        }
    }

    /// The number of runs for each value; 8 by default. Their seeds count up from the scenario's.
    pub fn seeds(self, seeds: usize) -> Self {
        Self { seeds, ..self }
    }

    /// The values to try across the range before bisecting; 13 by default.
    pub fn points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// The width of the final bracket, relative to its larger end; 0.01 by default.
    pub fn precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    /// Counts a value as stable only if every run also ends with this measure at most `target`.
    pub fn within(self, measure: Measure, target: f64) -> Self {
        Self {
            measure: Some(measure),
            target,
            ..self
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        let Span { key, low, high } = &self.span;
        if key == "seed" || !(low < high && low.is_finite() && high.is_finite()) {
            return Err(Error::input(format!(
                "cannot search `{key}` from {low} to {high}: it takes a key other than the seed, \
                 and two different finite numbers"
            )));
        }
        check_positive("target", self.target)?;
        check_count("seeds", self.seeds, 1..=100_000)?;
        check_count("points", self.points, 2..=10_000)?;
        check_positive("precision", self.precision)
    }
}
