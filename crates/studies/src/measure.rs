//! The error measures by which a study can rank runs.

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde::{Deserialize, Serialize};

/// A field of a run's result. Larger values are worse.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(
    feature = "clap",
    derive(clap::ValueEnum),
    value(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Measure {
    /// ‖x − x̂‖ at the end, the distance from the saddle point
    #[cfg_attr(feature = "clap", value(alias = "primal-error"))]
    PrimalError,
    /// ‖μ − μ̂‖ at the end
    #[cfg_attr(feature = "clap", value(alias = "dual-error"))]
    DualError,
    /// The largest constraint violation at the end
    #[cfg_attr(feature = "clap", value(alias = "max-violation"))]
    MaxViolation,
    /// The ticks until stop.tolerance is met
    Ticks,
    /// The distance from the true optimum at the end
    #[cfg_attr(feature = "clap", value(alias = "optimum-error"))]
    OptimumError,
    /// The absolute objective gap, relative to the optimal objective
    #[cfg_attr(feature = "clap", value(alias = "objective-gap"))]
    ObjectiveGap,
    /// The largest violation, relative to the size of its constraint's sides
    #[cfg_attr(feature = "clap", value(alias = "relative-violation"))]
    RelativeViolation,
}

impl Measure {
    /// The measure's name as it is written in a sentence.
    pub fn words(self) -> &'static str {
        match self {
            Self::PrimalError => "primal error",
            Self::DualError => "dual error",
            Self::MaxViolation => "max violation",
            Self::Ticks => "ticks to the tolerance",
            Self::OptimumError => "optimum error",
            Self::ObjectiveGap => "objective gap",
            Self::RelativeViolation => "relative violation",
        }
    }

    /// Whether the measure refers to the true optimum, so that a study's curves show ‖x − x\*‖.
    pub fn is_of_optimum(self) -> bool {
        matches!(
            self,
            Self::OptimumError | Self::ObjectiveGap | Self::RelativeViolation
        )
    }

    /// Accepts only the two distances, because a sweep records no other measure during a run.
    pub(crate) fn check_distance(self) -> Result<()> {
        match self {
            Self::PrimalError | Self::OptimumError => Ok(()),
            _ => Err(Error::input(format!(
                "a sweep's measure is optimum_error or primal_error, not the {}; its tables hold the others too",
                self.words()
            ))),
        }
    }
}

/// The distance that is recorded during a run, and the value of it that counts as accurate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ErrorTarget {
    pub(crate) error: f64,
    /// Whether it is the distance from x\* rather than from x̂.
    pub(crate) of_optimum: bool,
}

impl ErrorTarget {
    pub(crate) fn new(error: f64, measure: Option<Measure>) -> Self {
        Self {
            error,
            of_optimum: measure.is_some_and(Measure::is_of_optimum),
        }
    }
}
