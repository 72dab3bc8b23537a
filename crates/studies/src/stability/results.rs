//! The parameters and the results of a stability analysis.

use saddlesim_scenario::Scenario;
use saddlesim_theory::stability::Certificate;
use serde::{Deserialize, Serialize};

/// The parameters of [`stability`](crate::api::stability).
// The manifest holds it, so its fields are a stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StabilityQuestion {
    /// The shortest and the longest round trip of a schedule, if not those of the scenario.
    pub delays: Option<(u64, u64)>,
}

impl StabilityQuestion {
    /// Analyzes schedules of round trips from `min` to `max` ticks. The rate and the limit for
    /// random delays still refer to the scenario's own delays.
    #[must_use]
    pub fn delays(self, min: u64, max: u64) -> Self {
        Self {
            delays: Some((min, max)),
        }
    }
}

/// The results of [`stability`](crate::api::stability). Everything but the safe limit holds only
/// near the saddle point. If a number is `None`, `message` or `notes` says why.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stability {
    /// The parameters of the analysis.
    #[serde(flatten)]
    pub question: StabilityQuestion,
    /// Whether the linear analysis describes this scenario.
    pub applies: bool,
    /// How the scenario's τ compares with the limits, or why the analysis does not apply.
    pub message: String,
    /// The scenario's primal step size.
    pub alpha: f64,
    /// The scenario's dual step size.
    pub tau: f64,
    /// Whether the error of a typical run falls, under the scenario's own delays.
    pub stable: Option<bool>,
    /// The ticks in which that error falls tenfold.
    pub ticks_per_decade: Option<f64>,
    /// The limits on τ.
    pub tau_limit: TauLimits,
    /// Whether the scenario's τ is itself proven stable under every schedule.
    pub tau_is_proven: bool,
    /// The shortest cycle of a schedule.
    pub min_delay: u64,
    /// The longest cycle, if the delays are bounded.
    pub max_delay: Option<u64>,
    /// The mean length of the scenario's own cycles.
    pub mean_delay: Option<f64>,
    /// The constant delay that is unstable at the least τ.
    pub critical_delay: Option<u64>,
    /// One period of the round trips that are unstable at the refuted τ.
    pub schedule: Option<Vec<u64>>,
    /// What the numbers assume and leave out, in whole sentences.
    pub notes: Vec<String>,
    /// Warnings about the scenario, in whole sentences.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(super) certificate: Option<Certificate>,
    #[serde(skip)]
    pub(super) failing: Option<Scenario>,
}

/// The limits on τ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TauLimits {
    /// Below it, every constant delay of the range is stable.
    pub constant: Option<f64>,
    /// Below it, the mean square of the error falls under independent draws of the scenario's
    /// cycles.
    pub random: Option<f64>,
    /// At this τ, a checked Lyapunov function shows every schedule to be stable.
    pub proven: Option<f64>,
    /// At this τ, [`Stability::schedule`] is unstable.
    pub refuted: Option<f64>,
    /// Below it, the method converges from any start under every schedule.
    pub safe: Option<f64>,
}

impl TauLimits {
    /// The name, value and meaning of each limit, starting with the most cautious.
    pub fn named(&self) -> [(&'static str, Option<f64>, &'static str); 5] {
        [
            (
                "safe",
                self.safe,
                "every schedule converges, from any start",
            ),
            (
                "proven",
                self.proven,
                "every schedule is stable, by a checked certificate",
            ),
            ("refuted", self.refuted, "a periodic schedule is unstable"),
            (
                "random",
                self.random,
                "the scenario's random delays, in mean square",
            ),
            ("constant", self.constant, "the worst constant delay"),
        ]
    }
}

impl Stability {
    /// The certificate for the proven τ, as JSON. docs/reference/stability.md says how to check it.
    pub fn certificate(&self) -> Option<String> {
        Some(serde_json::to_string(self.certificate.as_ref()?).ok()? + "\n")
    }

    /// A scenario that starts near the saddle point and diverges from it, under
    /// [`Stability::schedule`] with τ at or a little above the refuted value.
    pub fn failing_scenario(&self) -> Option<&Scenario> {
        self.failing.as_ref()
    }
}

/// The predicted rate on a grid of τ and constant delays, as stored in `rates.json`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RateMap {
    /// The values of τ, ascending in equal ratios.
    pub taus: Vec<f64>,
    /// The delays, ascending.
    pub delays: Vec<u64>,
    /// For each delay and then each τ; `None` where the error does not fall.
    pub ticks_per_decade: Vec<Vec<Option<f64>>>,
}
