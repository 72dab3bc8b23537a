//! What `stability` asks and answers.

use saddlesim_engine::MAX_DELAY;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use saddlesim_theory::stability::Certificate;
use serde::{Deserialize, Serialize};

/// What [`stability`](crate::api::stability) is asked.
// The manifest holds it, so its fields are a stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StabilityQuestion {
    /// The shortest and the longest round trip of a schedule, if not those of the scenario.
    pub delays: Option<(u64, u64)>,
}

impl StabilityQuestion {
    /// Asks about schedules of round trips from `min` to `max` ticks. The rate and the limit for
    /// random delays stay those of the scenario's own.
    #[must_use]
    pub fn delays(self, min: u64, max: u64) -> Self {
        Self {
            delays: Some((min, max)),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        match self.delays {
            Some((min, max)) if !(min.max(1)..=MAX_DELAY).contains(&max) => {
                Err(Error::input(format!(
                    "the longest round trip is {max}, but must be from {} to {MAX_DELAY}",
                    min.max(1)
                )))
            }
            _ => Ok(()),
        }
    }
}

/// The answer: what `stability --json` prints. All but the safe limit holds only near the saddle
/// point. A number that is `None` has its reason in `message` or `notes`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stability {
    /// What was asked.
    #[serde(flatten)]
    pub question: StabilityQuestion,
    /// Whether the linear analysis describes this scenario.
    pub applies: bool,
    /// Where the scenario's τ stands, or why the analysis does not apply, in whole sentences.
    pub message: String,
    /// The scenario's primal step size.
    pub alpha: f64,
    /// The scenario's dual step size.
    pub tau: f64,
    /// Whether the error of a typical run falls, under the scenario's own delays.
    pub stable: Option<bool>,
    /// The ticks in which it falls tenfold.
    pub ticks_per_decade: Option<f64>,
    /// The limits on τ.
    pub tau_limit: TauLimits,
    /// Whether the scenario's τ is itself proven stable under every schedule.
    pub tau_is_proven: bool,
    /// The shortest cycle of a schedule.
    pub min_delay: u64,
    /// The longest, if there is one.
    pub max_delay: Option<u64>,
    /// The mean length of the scenario's own cycles.
    pub mean_delay: Option<f64>,
    /// The constant delay that is unstable at the least τ.
    pub critical_delay: Option<u64>,
    /// One period of the round trips that are unstable at the refuted τ.
    pub schedule: Option<Vec<u64>>,
    /// What the numbers assume and leave out, in whole sentences.
    pub notes: Vec<String>,
    /// What deserves a look in the scenario, in whole sentences.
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
    /// Each limit with its name and what it means, from the most cautious on.
    #[doc(hidden)]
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

    /// A scenario that starts near the saddle point and swings away from it, under
    /// [`Stability::schedule`] at a τ a little above the refuted one.
    pub fn failing_scenario(&self) -> Option<&Scenario> {
        self.failing.as_ref()
    }
}

/// The predicted rate for constant delays: what `rates.json` holds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RateMap {
    /// Rising, in equal ratios.
    pub taus: Vec<f64>,
    /// Rising.
    pub delays: Vec<u64>,
    /// For each delay and then each τ; `None` where the error does not fall.
    pub ticks_per_decade: Vec<Vec<Option<f64>>>,
}
