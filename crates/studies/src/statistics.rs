//! Statistics over the runs of one scenario with different seeds. `summary.json` stores them.

use std::collections::BTreeMap;

use saddlesim_runs::{Robots, Verdict};
use serde::{Deserialize, Serialize};

use super::trial::{Measured, Trial};

/// The fraction of the runs that had each verdict. The fractions add up to 1.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shares {
    /// Converged.
    pub converged: f64,
    /// Still making progress.
    pub converging: f64,
    /// Swinging back and forth.
    pub oscillating: f64,
    /// Neither converging nor oscillating.
    pub stalled: f64,
    /// Ended with an error.
    pub failed: f64,
}

impl Shares {
    /// Each share with its name.
    pub fn named(self) -> [(&'static str, f64); 5] {
        [
            ("converged", self.converged),
            ("converging", self.converging),
            ("oscillating", self.oscillating),
            ("stalled", self.stalled),
            ("failed", self.failed),
        ]
    }
}

/// One measure over several runs.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spread {
    /// The mean.
    pub mean: f64,
    /// Student's 95% confidence interval of the mean; `None` for a single run.
    pub interval: Option<[f64; 2]>,
    /// The smallest.
    pub least: f64,
    /// The median.
    pub median: f64,
    /// The 95th percentile.
    pub p95: f64,
    /// The value with the largest magnitude. That is the maximum unless the measure has a sign.
    pub worst: f64,
}

impl Spread {
    pub(super) fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let sorted = sorted(Vec::from_iter(values));
        let (&least, &worst, count) = (sorted.first()?, sorted.last()?, sorted.len() as f64);
        // Summing the excess over the minimum avoids overflow, and is exact if all values are
        // equal.
        let excess = sorted.iter().map(|value| (value - least) / count);
        let mean = least + excess.sum::<f64>();
        let interval = (sorted.len() > 1).then(|| {
            let deviations = sorted.iter().map(|value| value - mean);
            let error = deviations.fold(0.0, libm::hypot) / (count * (count - 1.0)).sqrt();
            let half = student_975(sorted.len() - 1) * error;
            [mean - half, mean + half].map(|end| end.clamp(f64::MIN, f64::MAX))
        });
        Some(Self {
            mean,
            interval,
            least,
            median: quantile(&sorted, 0.5),
            p95: quantile(&sorted, 0.95),
            worst: if -least > worst { least } else { worst },
        })
    }
}

pub(crate) fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// Interpolates between the two nearest values, as NumPy and R do by default.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place as usize], sorted[place.ceil() as usize]);
    below + (above - below) * place.fract()
}

/// The 97.5th percentile of Student's t, to five digits: a table, then the Cornish–Fisher series.
fn student_975(freedom: usize) -> f64 {
    const TABLE: [f64; 9] = [
        12.706_205, 4.302_653, 3.182_446, 2.776_445, 2.570_582, 2.446_912, 2.364_624, 2.306_004,
        2.262_157,
    ];
    const SERIES: [f64; 5] = [1.959_964, 2.372_271, 2.822_499, 2.555_850, 1.589_534];
    let terms = SERIES.iter().rev();
    let series = terms.fold(0.0, |sum, term| sum / freedom as f64 + term);
    TABLE.get(freedom - 1).copied().unwrap_or(series)
}

/// Statistics of one scenario over its seeds. A measure is `None` if no run has it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The number of runs.
    pub runs: usize,
    /// The fraction of the runs with each verdict.
    pub shares: Shares,
    /// ‖x − x̂‖ at the end.
    pub primal_error: Option<Spread>,
    /// ‖μ − μ̂‖ at the end.
    pub dual_error: Option<Spread>,
    /// The largest constraint violation at the end.
    pub max_violation: Option<Spread>,
    /// (f − f\*)/|f\*|. This and the next two are `None` too if a finished run lacks them.
    pub objective_gap: Option<Spread>,
    /// The largest violation, relative to the size of its constraint's sides at the optimum.
    pub relative_violation: Option<Spread>,
    /// ‖x − x\*‖ at the end.
    pub optimum_error: Option<Spread>,
    /// The fraction of the runs that ended within the target.
    pub reached_target: f64,
    /// The ticks to the target, over the runs that reached it.
    pub ticks_to_target: Option<Spread>,
    /// The number of updates by the cloud.
    pub dual_updates: Option<Spread>,
    /// The number of messages sent.
    pub messages_sent: Option<Spread>,
    /// Statistics of [`Measured::robots`]. The worst `closest_approach` is the smallest.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub robots: BTreeMap<String, Spread>,
    /// The error message of the first run that failed.
    pub failure: Option<String>,
}

impl Summary {
    pub(super) fn of(trials: &[Trial]) -> Self {
        let finished = || trials.iter().filter_map(Trial::measured);
        let share = |count: usize| count as f64 / trials.len() as f64;
        let with_verdict = |verdict| share(finished().filter(|run| run.verdict == verdict).count());
        let spread = |measure: fn(&Measured) -> f64| Spread::of(finished().map(measure));
        let if_all_have = |measure: fn(&Measured) -> Option<f64>| {
            Spread::of(finished().map(measure).collect::<Option<Vec<_>>>()?)
        };
        let arrivals = || finished().filter_map(|run| run.ticks_to_target);
        let mut robots = BTreeMap::new();
        for (name, _) in Robots::COMPARED {
            if let Some(mut spread) =
                Spread::of(finished().filter_map(|run| run.robots.get(name).copied()))
            {
                if name == "closest_approach" {
                    spread.worst = spread.least;
                }
                robots.insert(name.into(), spread);
            }
        }
        Self {
            robots,
            runs: trials.len(),
            shares: Shares {
                converged: with_verdict(Verdict::Converged),
                converging: with_verdict(Verdict::Converging),
                oscillating: with_verdict(Verdict::Oscillating),
                stalled: with_verdict(Verdict::Stalled),
                failed: share(trials.len() - finished().count()),
            },
            primal_error: spread(|run| run.primal_error),
            dual_error: spread(|run| run.dual_error),
            max_violation: spread(|run| run.max_violation),
            objective_gap: if_all_have(|run| run.objective_gap),
            relative_violation: if_all_have(|run| run.relative_violation),
            optimum_error: if_all_have(|run| run.optimum_error),
            reached_target: share(arrivals().count()),
            ticks_to_target: Spread::of(arrivals().map(|tick| tick as f64)),
            dual_updates: spread(|run| run.dual_updates as f64),
            messages_sent: spread(|run| run.messages.sent as f64),
            failure: trials.iter().find_map(Trial::reason).map(String::from),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_percentiles_of_t_are_those_of_the_printed_tables() {
        let printed = [
            (1, 12.7062),
            (9, 2.2622),
            (10, 2.2281),
            (30, 2.0423),
            (120, 1.9799),
        ];
        for (freedom, value) in printed {
            assert!((student_975(freedom) - value).abs() < 1e-4, "{freedom}");
        }
    }

    #[test]
    fn a_small_sample_gives_the_values_worked_out_by_hand() {
        let spread = Spread::of([4.0, 1.0, 10.0, 2.0, 3.0]).unwrap();
        let [low, high] = spread.interval.unwrap();
        let half = 2.776_445 * (12.5_f64 / 5.0).sqrt();
        let found = [spread.mean, low, high, spread.median, spread.p95];
        for (found, expected) in found.iter().zip([4.0, 4.0 - half, 4.0 + half, 3.0, 8.8]) {
            assert!((found - expected).abs() < 1e-9, "{found} {expected}");
        }
        assert!(Spread::of([0.1]).unwrap().interval.is_none());
        assert!(Spread::of([]).is_none());
    }
}
