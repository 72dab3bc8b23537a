//! Each delay model against its distribution function, and the draws that must never change.

use saddlesim_engine::DelayModel::*;
use saddlesim_engine::*;

use crate::support::{legs, network, observe, plan, trio};

const DRAWS: usize = 20_000;

/// Draws come from the first agent's link to its neighbor where they must be many, since that one
/// is drawn at every tick; a 0 leaves no record.
fn many(model: DelayModel) -> Vec<u64> {
    let spec = network(Regime {
        neighbor_delay: model,
        ..Regime::default()
    });
    let mut delays = vec![0; DRAWS];
    for draw in observe(&plan(trio(), spec, DRAWS as u64), 0).1.draws {
        if (draw.purpose, draw.agent) == (Purpose::NeighborDelay, Some(0)) {
            delays[draw.tick as usize] = draw.value;
        }
    }
    delays
}

/// The first draws of the cloud's computing time.
fn first(model: DelayModel, seed: u64) -> Vec<u64> {
    let plan = Plan {
        seed,
        ..plan(trio(), network(legs(Constant(0), model, Constant(0))), 5000)
    };
    observe(&plan, 0).1.values(Purpose::Compute, None)[..8].to_vec()
}

/// Kolmogorov's test at the 0.1% level; `cdf(k)` is the chance of at most k ticks.
fn assert_follows(model: DelayModel, cdf: impl Fn(f64) -> f64) {
    let mut draws = many(model.clone());
    draws.sort_unstable();
    for k in 0..400 {
        let share = draws.partition_point(|&draw| draw <= k) as f64 / DRAWS as f64;
        let expected = cdf(k as f64);
        assert!(
            (share - expected).abs() < 1.95 / (DRAWS as f64).sqrt(),
            "{model:?} at {k}: {share}, not {expected}"
        );
    }
}

fn normal_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / 2_f64.sqrt())
}

#[test]
fn draws_follow_their_distributions() {
    assert_follows(Constant(4), |k| f64::from(k >= 4.0));
    assert_follows(Uniform { min: 3, max: 7 }, |k| {
        ((k - 2.0) / 5.0).clamp(0.0, 1.0)
    });
    assert_follows(Geometric { mean: 4.0 }, |k| 1.0 - 0.8_f64.powf(k + 1.0));
    assert_follows(Geometric { mean: 0.0 }, |_| 1.0);
    for mean in [0.0_f64, 2.5, 40.0] {
        let mass = |i: i32| (-mean - libm::lgamma(f64::from(i) + 1.0)).exp() * mean.powi(i);
        assert_follows(Poisson { mean }, |k| {
            (0..=(k as i32).min(120)).map(mass).sum()
        });
    }
    // Rounding to the nearest tick puts all below k + ½ at k or less.
    assert_follows(Normal { mean: 3.0, sd: 4.0 }, |k| {
        normal_cdf((k + 0.5 - 3.0) / 4.0)
    });
    assert_follows(
        LogNormal {
            median: 6.0,
            sigma: 0.8,
        },
        |k| normal_cdf(((k + 0.5) / 6.0).ln() / 0.8),
    );
    assert_follows(
        Pareto {
            min: 3.0,
            shape: 1.2,
        },
        |k| (1.0 - (3.0 / (k + 0.5)).powf(1.2)).max(0.0),
    );
}

/// The shares of calm draws that a storm follows, and of stormy ones that calm follows.
fn switching_rates(stormy: &[bool]) -> (f64, f64) {
    let rate = |from: bool| {
        let pairs: Vec<_> = stormy.windows(2).filter(|pair| pair[0] == from).collect();
        pairs.iter().filter(|pair| pair[1] != from).count() as f64 / pairs.len() as f64
    };
    (rate(false), rate(true))
}

#[test]
fn bursts_come_and_go_at_their_rates() {
    let storm = Box::new(Sequence([50, 60].into()));
    let draws = many(Bursty {
        calm: Box::new(Constant(1)),
        storm,
        p_enter: 0.1,
        p_leave: 0.3,
    });
    let (enter, leave) = switching_rates(&draws.iter().map(|&draw| draw > 1).collect::<Vec<_>>());
    assert!(
        (enter - 0.1).abs() < 0.01 && (leave - 0.3).abs() < 0.025,
        "{enter}, {leave}"
    );
    assert!(
        draws
            .iter()
            .filter(|&&draw| draw > 1)
            .zip([50, 60].iter().cycle())
            .all(|(a, b)| a == b)
    );
}

#[test]
fn losses_strike_at_their_rates() {
    let rates = |neighbor_loss| {
        let mut lost = vec![false; DRAWS];
        let spec = network(Regime {
            neighbor_loss,
            ..Regime::default()
        });
        for draw in observe(&plan(trio(), spec, DRAWS as u64), 0).1.draws {
            lost[draw.tick as usize] |=
                (draw.purpose, draw.agent) == (Purpose::NeighborLoss, Some(0));
        }
        switching_rates(&lost)
    };
    let (enter, leave) = rates(Loss::Independent(0.25));
    assert!(
        (enter - 0.25).abs() < 0.012 && (leave - 0.75).abs() < 0.025,
        "{enter}, {leave}"
    );
    let (enter, leave) = rates(Loss::Bursty {
        calm: 0.0,
        storm: 1.0,
        p_enter: 0.05,
        p_leave: 0.2,
    });
    assert!(
        (enter - 0.05).abs() < 0.007 && (leave - 0.2).abs() < 0.025,
        "{enter}, {leave}"
    );
}

#[test]
fn a_trace_plays_in_order_from_where_the_seed_says() {
    let log = [10, 11, 12, 13, 14];
    let mut starts = Vec::new();
    for seed in 0..40 {
        let draws = first(Trace(log.into()), seed);
        let start = (draws[0] - 10) as usize;
        assert!(
            draws.iter().eq(log.iter().cycle().skip(start).take(8)),
            "seed {seed}: {draws:?}"
        );
        starts.push(start);
    }
    assert!((0..5).all(|start| starts.contains(&start)));
}

#[test]
fn a_round_trip_is_split_evenly_on_average() {
    let regime = Regime {
        timing: Timing::RoundTrip(Constant(30)),
        ..Regime::default()
    };
    let cycles = observe(&plan(trio(), network(regime), 150_000), 0).1.cycles;
    assert!(
        cycles
            .iter()
            .all(|cycle| cycle.legs.iter().sum::<u64>() == 30)
    );
    for leg in 0..3 {
        let mean = cycles
            .iter()
            .map(|cycle| cycle.legs[leg] as f64)
            .sum::<f64>()
            / cycles.len() as f64;
        assert!((mean - 10.0).abs() < 0.7, "leg {leg}: {mean}");
    }
}

/// These pin today's draws, so that an update of a dependency cannot change users' runs unnoticed.
/// That the draws are right is for the tests above to show.
#[test]
fn golden_draws() {
    let bursty = Bursty {
        calm: Box::new(Uniform { min: 1, max: 9 }),
        storm: Box::new(Constant(99)),
        p_enter: 0.4,
        p_leave: 0.5,
    };
    let models = [
        Uniform { min: 10, max: 100 },
        Geometric { mean: 20.0 },
        Poisson { mean: 5.0 },
        Poisson { mean: 50.0 },
        Normal {
            mean: 50.0,
            sd: 15.0,
        },
        LogNormal {
            median: 30.0,
            sigma: 0.8,
        },
        Pareto {
            min: 10.0,
            shape: 1.5,
        },
        bursty,
        Trace((0..100).collect()),
    ];
    let golden = [
        [29, 40, 14, 93, 49, 47, 98, 15],
        [51, 7, 25, 18, 7, 6, 24, 13],
        [2, 6, 5, 6, 4, 4, 4, 5],
        [48, 48, 43, 48, 49, 63, 35, 44],
        [48, 47, 36, 79, 46, 49, 78, 19],
        [26, 25, 14, 137, 25, 28, 133, 6],
        [28, 21, 79, 11, 18, 18, 10, 67],
        [4, 99, 4, 9, 8, 99, 6, 3],
        [21, 22, 23, 24, 25, 26, 27, 28],
    ];
    assert_eq!(models.map(|model| first(model, 1)), golden);
}
