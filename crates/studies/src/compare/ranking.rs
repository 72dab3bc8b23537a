//! Ranks algorithms by the confidence intervals of their median costs. A run that never reaches the
//! accuracy has an infinite cost, which a median tolerates and a mean does not.

use serde::{Deserialize, Serialize};

use crate::sorting::sorted_indices;
use crate::statistics::sorted;

/// The confidence level that the intervals must have for a winner to be named.
pub(super) const CONFIDENCE: f64 = 0.95;

/// An algorithm's cost to reach the accuracy. `None` stands for an infinite cost.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The median over all runs; `None` unless more than half arrived.
    pub median: Option<f64>,
    /// The low end of the median's confidence interval.
    pub low: Option<f64>,
    /// The high end of that interval.
    pub high: Option<f64>,
    /// 1 plus the number of algorithms whose intervals lie wholly below this one; `None` if the
    /// median is.
    pub rank: Option<usize>,
}

/// The best algorithms in one regime, by one cost.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lead {
    /// The algorithm whose 95% interval lies wholly below that of every other, if there is one.
    pub winner: Option<String>,
    /// The algorithms that no other is clearly ahead of, ordered by median. Empty if none has a
    /// median.
    pub leaders: Vec<String>,
}

/// The sign test's interval for a median: how many order statistics it leaves out at each end, and
/// its confidence level. With too few runs for [`CONFIDENCE`], it spans all of them.
pub(super) fn interval(runs: usize) -> (usize, f64) {
    let n = runs as f64;
    let chance_of = |below: usize| {
        let k = below as f64;
        let ways = libm::lgamma(n + 1.0) - libm::lgamma(k + 1.0) - libm::lgamma(n - k + 1.0);
        libm::exp(ways - n * std::f64::consts::LN_2)
    };
    let (mut left_out, mut miss) = (0, 2.0 * chance_of(0));
    while miss + 2.0 * chance_of(left_out + 1) <= 1.0 - CONFIDENCE {
        left_out += 1;
        miss += 2.0 * chance_of(left_out);
    }
    (left_out, ((1.0 - miss) * 1e9).round() / 1e9)
}

impl Estimate {
    /// Builds an unranked estimate from each run's lower bound and measured cost.
    pub(super) fn of(runs: &[Option<[u64; 2]>]) -> Self {
        let [least, sorted] = [0, 1].map(|end| {
            let cost = |run: &Option<[u64; 2]>| run.map_or(f64::INFINITY, |ends| ends[end] as f64);
            sorted(runs.iter().map(cost).collect())
        });
        let (last, (left_out, _)) = (runs.len() - 1, interval(runs.len()));
        let finite = |value: f64| value.is_finite().then_some(value);
        Self {
            median: finite((sorted[last / 2] + sorted[last.div_ceil(2)]) / 2.0),
            low: finite(least[left_out]),
            high: finite(sorted[last - left_out]),
            rank: None,
        }
    }

    fn is_ahead_of(&self, other: &Self) -> bool {
        self.high
            .is_some_and(|high| other.low.is_none_or(|low| high < low))
    }
}

/// Sets the rank of each estimate, and returns the leaders.
pub(super) fn rank(mut estimates: Vec<(&str, &mut Estimate)>, runs: usize) -> Lead {
    let or_never = |value: Option<f64>| value.unwrap_or(f64::INFINITY);
    let median = |index: usize| or_never(estimates[index].1.median);
    let order = sorted_indices(estimates.len(), &|a, b| median(a).total_cmp(&median(b)));
    let all = Vec::from_iter(order.iter().map(|&index| *estimates[index].1));
    let mut leaders = Vec::new();
    for &index in &order {
        let (name, estimate) = &mut estimates[index];
        let ahead = all
            .iter()
            .filter(|other| other.is_ahead_of(estimate))
            .count();
        estimate.rank = estimate.median.map(|_| ahead + 1);
        if ahead == 0 && estimate.low.is_some() && all[0].median.is_some() {
            leaders.push(name.to_string());
        }
    }
    let is_clear = all.len() > 1 && all[1..].iter().all(|other| all[0].is_ahead_of(other));
    let is_sure = interval(runs).1 >= CONFIDENCE;
    Lead {
        winner: (is_clear && is_sure).then(|| estimates[order[0]].0.into()),
        leaders,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 0 stands for a run that never arrived.
    fn estimate(costs: &[u64]) -> Estimate {
        Estimate::of(&Vec::from_iter(
            costs.iter().map(|&cost| (cost > 0).then_some([cost; 2])),
        ))
    }

    fn ranked<const N: usize>(costs: [&[u64]; N]) -> (Lead, [Option<usize>; N]) {
        let mut estimates = costs.map(estimate);
        let named = ["a", "b", "c"].into_iter().zip(&mut estimates);
        let lead = rank(named.collect(), costs[0].len());
        (lead, estimates.map(|estimate| estimate.rank))
    }

    #[test]
    fn the_intervals_are_those_of_the_sign_test() {
        // Sums of binomial coefficients, over 2^(n − 1).
        let exact = [
            (1, 0, 1.0),
            (5, 0, 1.0 / 16.0),
            (6, 0, 1.0 / 32.0),
            (9, 1, 10.0 / 256.0),
            (16, 3, 697.0 / 32768.0),
        ];
        for (runs, left_out, miss) in exact {
            let found = interval(runs);
            assert!(
                found.0 == left_out && (found.1 + miss - 1.0).abs() < 1e-8,
                "{runs}: {found:?}"
            );
        }
        // The printed tables give the 40th and the 469th value.
        assert_eq!([interval(100).0, interval(1000).0], [39, 468]);
    }

    #[test]
    fn runs_that_never_arrive_move_the_median_up() {
        let found = estimate(&[0, 30, 10, 0, 20, 0, 40, 50, 60]);
        assert_eq!(
            [found.low, found.median, found.high],
            [Some(20.0), Some(50.0), None]
        );
        assert_eq!(estimate(&[1, 2, 3, 0, 0, 0]).median, None);
        assert_eq!(estimate(&[1, 2, 3, 6, 0, 0]).median, Some(4.5));
    }

    #[test]
    fn only_intervals_that_lie_apart_make_a_winner() {
        let (quick, near, slow) = (&[1, 2, 3, 4, 5, 6], &[6, 7, 8, 9, 10, 11], &[12; 6]);
        let (lead, ranks) = ranked([slow, near, quick]);
        assert_eq!((lead.winner, ranks), (None, [3, 1, 1].map(Some)));
        assert_eq!(lead.leaders, ["c", "b"]);
        let (lead, ranks) = ranked([slow, quick, &[0; 6]]);
        assert_eq!(
            (lead.winner, ranks),
            (Some("b".into()), [Some(2), Some(1), None])
        );
        assert_eq!(ranked([slow, slow]).0.winner, None);
    }

    #[test]
    fn luck_and_few_runs_make_no_winner() {
        let (lead, ranks) = ranked([&[1, 0, 0, 0, 0, 0], &[12; 6]]);
        assert_eq!((lead.winner, ranks), (None, [None, Some(1)]));
        assert_eq!(lead.leaders, ["b", "a"]);
        assert!(ranked([&[1, 0, 0, 0, 0, 0], &[0; 6]]).0.leaders.is_empty());
        let (lead, ranks) = ranked([&[1; 5], &[9; 5]]);
        assert_eq!((lead.winner, ranks), (None, [1, 2].map(Some)));
        assert_eq!(ranked([&[1; 6]]).0.winner, None);
    }
}
