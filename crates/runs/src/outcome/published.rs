//! Compares a run with the figures in its scenario's `[published]`. See docs/reference/results.md.

use saddlesim_analysis::SMALL_CONSTANTS_WARNING;
use saddlesim_formats::numerals::number;
use saddlesim_scenario::Publication;
use serde::{Deserialize, Serialize};

use crate::accuracy::in_percent;
use crate::{Outcome, Simulation, StopReason, Verdict};

/// A run's figures beside the published ones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Published {
    /// Where the figures were published.
    pub source: String,
    /// The hash of the scenario that ran, without its seed and `[published]`.
    pub experiment: String,
    /// Whether that hash is the one that `published.experiment` states.
    pub same_experiment: bool,
    /// The fraction of a published figure by which the run may miss it.
    pub tolerance: f64,
    /// Each published figure, beside the run's.
    pub figures: Vec<PublishedFigure>,
    /// Whether the published experiment ran to its end, was converging or had converged, and met
    /// every figure.
    pub reproduced: bool,
    /// What the comparison shows, in whole sentences.
    pub notes: Vec<String>,
}

/// One published figure, and the run's value of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PublishedFigure {
    /// The name of a field of [`Outcome`].
    pub name: String,
    /// The published value.
    pub published: f64,
    /// The run's value. `None` if it needs a reference solution and none was sought.
    pub measured: Option<f64>,
    /// `measured / published`, if that is a finite number.
    pub ratio: Option<f64>,
    /// Whether the run's value is within the tolerance. An error may also be any amount smaller.
    pub met: bool,
}

impl PublishedFigure {
    fn new(name: &str, published: f64, tolerance: f64, outcome: &Outcome) -> Self {
        let measured = match name {
            "ticks" => outcome.ticks as f64,
            "dual_updates" => outcome.dual_updates as f64,
            "objective" => outcome.objective,
            "primal_error" => outcome.primal_error,
            "dual_error" => outcome.dual_error,
            "optimum_error" => outcome.optimum_error,
            "max_violation" => outcome.max_violation,
            _ => unreachable!("the scenario's reader accepts no other figure"),
        };
        let miss = match Publication::is_error(name) {
            true => measured - published,
            false => (measured - published).abs(),
        };
        let if_finite = |value: f64| value.is_finite().then_some(value);
        Self {
            name: name.into(),
            published,
            measured: if_finite(measured),
            ratio: if_finite(measured / published),
            met: miss <= tolerance * published.abs(),
        }
    }
}

impl Outcome {
    /// Whether the run reproduced the published experiment of its scenario.
    #[doc(hidden)]
    pub fn is_reproduction(&self) -> bool {
        self.published
            .as_ref()
            .is_some_and(|published| published.reproduced)
    }

    /// Fills in `published`, if the scenario has such figures. In a run that reproduces them, the
    /// distance from the optimum and the pinned constants are properties of the published
    /// experiment, so they become notes. A run of that experiment that misses a figure warns.
    pub(crate) fn compare_with_published(&mut self, simulation: &Simulation) {
        let scenario = &simulation.scenario;
        let Some(publication) = &scenario.publication else {
            return;
        };
        let (tolerance, experiment) = (publication.tolerance, scenario.experiment_hash());
        let same_experiment = publication.experiment.as_ref() == Some(&experiment);
        let compare = |&(name, value)| PublishedFigure::new(name, value, tolerance, self);
        let figures = Vec::from_iter(publication.figures.iter().map(compare));
        let missed = figures.iter().filter(|figure| !figure.met);
        let missed = Vec::from_iter(missed.map(|figure| figure.name.as_str())).join(", ");
        let margin = in_percent(tolerance);
        let rule = format!(
            "no error is over {margin} above the published one, and other figures are within {margin}"
        );
        let mut reproduced = false;
        let mut notes = vec![if publication.experiment.is_none() {
            format!(
                "Not judged. If this scenario is the published experiment, add \
                 experiment = \"{experiment}\" to [published]."
            )
        } else if !same_experiment {
            "Not judged, because this scenario differs from the published experiment.".into()
        } else if self.stop_reason == StopReason::Interrupted {
            "Not judged, because the run was interrupted.".into()
        } else if !missed.is_empty() {
            self.warnings.push(format!(
                "The run misses the published {missed} by more than {margin}."
            ));
            format!("Not reproduced. The rule is that {rule}.")
        } else if !matches!(self.verdict, Verdict::Converged | Verdict::Converging) {
            format!("Not reproduced, because the verdict is {}.", self.verdict)
        } else {
            reproduced = true;
            format!("Reproduced: {rule}.")
        }];
        if reproduced {
            notes.extend(self.accuracy_note(simulation));
            notes.extend(
                self.warnings
                    .extract_if(.., |text| text.starts_with(SMALL_CONSTANTS_WARNING)),
            );
        }
        self.published = Some(Published {
            source: publication.source.clone(),
            experiment,
            same_experiment,
            tolerance,
            figures,
            reproduced,
            notes,
        });
    }

    /// How far the method's target and the run's end lie from the optimum, if that is known.
    fn accuracy_note(&self, simulation: &Simulation) -> Option<String> {
        let end = format!("At the run's end, {}.", self.accuracy()?);
        Some(match &simulation.references.as_ref()?.regularized {
            Some(target) => format!(
                "The method seeks the regularized saddle point x̂, which lies {} from the optimum. {end}",
                number(target.cost.distance, 4)
            ),
            None => end,
        })
    }
}
