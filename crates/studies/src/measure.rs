//! What a study ranks runs by.

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde::{Deserialize, Serialize};

/// A field of a run's result, of which more is worse.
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
    /// The most by which the last x breaks a constraint
    #[cfg_attr(feature = "clap", value(alias = "max-violation"))]
    MaxViolation,
    /// The ticks until stop.tolerance is met
    Ticks,
    /// The distance from the true optimum at the end
    #[cfg_attr(feature = "clap", value(alias = "optimum-error"))]
    OptimumError,
    /// The size of the objective's gap, as a share of the optimal objective
    #[cfg_attr(feature = "clap", value(alias = "objective-gap"))]
    ObjectiveGap,
    /// The largest violation, as a share of its constraint's sides
    #[cfg_attr(feature = "clap", value(alias = "relative-violation"))]
    RelativeViolation,
}

impl Measure {
    /// Its name in a sentence.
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

    /// Whether it compares with the true optimum, so that a study's curves follow ‖x − x\*‖.
    #[doc(hidden)]
    pub fn is_of_optimum(self) -> bool {
        matches!(
            self,
            Self::OptimumError | Self::ObjectiveGap | Self::RelativeViolation
        )
    }

    /// Refuses all but the two distances, which alone a sweep follows through a run.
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

/// The distance that a run's curve follows, and the value of it that counts as accurate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub(crate) error: f64,
    /// Whether it is the distance from x\* rather than from x̂.
    pub(crate) of_optimum: bool,
}

impl Target {
    pub(crate) fn new(error: f64, measure: Option<Measure>) -> Self {
        Self {
            error,
            of_optimum: measure.is_some_and(Measure::is_of_optimum),
        }
    }
}
