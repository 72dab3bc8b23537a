//! Small regimes whose timelines are worked out by hand.

use saddlesim_engine::DelayModel::{Constant, Sequence, Uniform};
use saddlesim_engine::*;

use crate::support::{Diary, fixed_legs, legs, network, observe, plan, trio};

fn run(spec: NetworkSpec, ticks: u64) -> (Ending, Diary) {
    observe(&plan(trio(), spec, ticks), u64::MAX)
}

fn round_trip(model: DelayModel) -> Regime {
    Regime {
        timing: Timing::RoundTrip(model),
        ..Regime::default()
    }
}

fn with_override(regime: Regime, own: Override) -> Regime {
    Regime {
        overrides: vec![(1, own)],
        ..regime
    }
}

#[test]
fn a_cycle_lasts_its_three_legs_and_at_least_a_tick() {
    for (p, q, r, length) in [
        (2, 3, 4, 9),
        (0, 0, 0, 1),
        (3, 0, 0, 3),
        (0, 3, 0, 3),
        (0, 0, 3, 3),
    ] {
        let (ending, diary) = run(network(fixed_legs(p, q, r)), 3 * length);
        assert_eq!(diary.cycle_ends(), [length, 2 * length, 3 * length]);
        assert_eq!(diary.cycles[2].legs, [p, q, length - p - q]);
        assert_eq!((ending.dual_updates, ending.traffic.upload.sent), (3, 9));
    }
}

#[test]
fn the_cloud_waits_for_a_straggler() {
    let uplink = Override {
        uplink: Some(Constant(20)),
        ..Override::default()
    };
    assert_eq!(
        run(network(with_override(fixed_legs(2, 3, 4), uplink)), 60)
            .1
            .cycle_ends(),
        [27, 54]
    );
    let downlink = Override {
        downlink: Some(Constant(20)),
        ..Override::default()
    };
    assert_eq!(
        run(network(with_override(fixed_legs(2, 3, 4), downlink)), 60)
            .1
            .cycle_ends(),
        [25, 50]
    );
    let whole = Override {
        round_trip: Some(Constant(30)),
        ..Override::default()
    };
    assert_eq!(
        run(network(with_override(round_trip(Constant(5)), whole)), 60)
            .1
            .cycle_ends(),
        [30, 60]
    );
}

#[test]
fn a_change_applies_to_cycles_that_start_after_it_and_restarts_only_a_new_sequence() {
    let first = round_trip(Sequence([2, 3, 4].into()));
    let same = Regime {
        from_tick: 4,
        timeout: 7,
        ..first.clone()
    };
    let other = Regime {
        from_tick: 10,
        cap: Some(15),
        ..round_trip(Sequence([10, 20].into()))
    };
    let spec = NetworkSpec {
        regimes: vec![first, same, other],
        ..NetworkSpec::default()
    };
    assert_eq!(run(spec, 50).1.cycle_ends(), [2, 5, 9, 11, 21, 36, 46]);
}

#[test]
fn outages_delay_a_cycle_until_a_retry_gets_through() {
    let ends = |from, until, agent| {
        let outages = vec![Outage {
            from,
            until,
            agent,
            neighbors: false,
        }];
        run(
            NetworkSpec {
                outages,
                ..network(Regime {
                    timeout: 10,
                    ..fixed_legs(2, 3, 4)
                })
            },
            45,
        )
        .1
        .cycle_ends()[0]
    };
    // Uploads sent at 0, 10 and 20 meet a cloud that is down; the one sent at 30 arrives at 32.
    assert_eq!(ends(0, 25, None), 39);
    // The update, due at 5, waits for tick 25.
    assert_eq!(ends(4, 25, None), 29);
    // The broadcast of tick 5 arrives at 9 to an agent that is cut off, and is sent again at 15.
    assert_eq!(ends(7, 12, Some(2)), 19);
}

#[test]
fn total_uplink_loss_leaves_the_multipliers_alone() {
    let (ending, _) = run(
        network(Regime {
            uplink_loss: Loss::Independent(1.0),
            ..Regime::default()
        }),
        1000,
    );
    assert_eq!((ending.mu, ending.dual_updates), (vec![0.0], 0));
    // Three agents try at ticks 0, 100, …, 1000.
    let upload = ending.traffic.upload;
    assert_eq!(
        [
            upload.sent,
            upload.delivered,
            upload.dropped,
            upload.in_flight
        ],
        [33, 0, 33, 0]
    );
}

#[test]
fn duplicates_change_nothing() {
    for downlink_per_agent in [false, true] {
        let spec = |duplicate| {
            let jittery = || Uniform { min: 0, max: 5 };
            NetworkSpec {
                downlink_per_agent,
                ..network(Regime {
                    duplicate,
                    ..legs(jittery(), jittery(), jittery())
                })
            }
        };
        let (plain, doubled) = (run(spec(0.0), 2000).0, run(spec(1.0), 2000).0);
        assert_eq!(
            (plain.fingerprint, plain.x),
            (doubled.fingerprint, doubled.x)
        );
        assert_eq!(doubled.traffic.dual.sent, 2 * plain.traffic.dual.sent);
    }
}

#[test]
fn a_fault_on_one_link_leaves_every_draw_of_the_others() {
    let wide = || Uniform { min: 1, max: 50 };
    let base = Regime {
        uplink_loss: Loss::Independent(0.2),
        timeout: 5,
        ..legs(wide(), wide(), wide())
    };
    let own = Override {
        uplink_loss: Some(Loss::Independent(0.7)),
        ..Override::default()
    };
    let (before, after) = (
        run(network(base.clone()), 9000).1,
        run(network(with_override(base, own)), 9000).1,
    );
    assert_ne!(before.cycle_ends(), after.cycle_ends());
    for (purpose, agent) in [
        (Purpose::Uplink, Some(0)),
        (Purpose::Uplink, Some(2)),
        (Purpose::Compute, None),
        (Purpose::Downlink, None),
    ] {
        assert_eq!(
            before.values(purpose, agent)[..50],
            after.values(purpose, agent)[..50]
        );
    }
    let lossy_cycles = |diary: &Diary| -> Vec<u64> {
        let losses = diary
            .draws
            .iter()
            .filter(|draw| draw.purpose == Purpose::UplinkLoss && draw.agent == Some(0));
        losses.map(|draw| draw.cycle).take(8).collect()
    };
    assert_eq!(lossy_cycles(&before), lossy_cycles(&after));
}

#[test]
fn agents_use_the_latest_state_they_hold() {
    let (lag, ticks) = (3, 40);
    let spec = network(Regime {
        neighbor_delay: Constant(lag as u64),
        ..fixed_legs(100, 0, 0)
    });
    let mut past = vec![[0.0; 3]];
    for tick in 0..ticks {
        let ([a, b, c], [old_a, old_b, old_c]) =
            (past[tick], past[usize::saturating_sub(tick, lag)]);
        past.push([
            a - 0.02 * (2.0 * (a - 1.0) + 2.0 * (a - old_b) + 0.5 * a),
            b - 0.02 * (2.0 * (b - 1.0) + 2.0 * (b - old_a) + 2.0 * (b - old_c) + 0.5 * b),
            c - 0.02 * (2.0 * c + 2.0 * (c - old_b) + 0.5 * c),
        ]);
    }
    let x = run(spec, ticks as u64).0.x;
    assert!(
        x.iter()
            .zip(past[ticks])
            .all(|(x, expected): (_, f64)| (x - expected).abs() < 1e-13),
        "{x:?}"
    );
}

#[test]
fn an_agent_that_skips_every_tick_stays_where_it_began() {
    let own = Override {
        skip: Some(1.0),
        ..Override::default()
    };
    let x = run(network(with_override(Regime::default(), own)), 300).0.x;
    assert!(x[1] == 0.0 && x[0] > 0.1, "{x:?}");
}

#[test]
fn with_their_own_downlinks_agents_start_cycles_at_different_ticks() {
    let own = Override {
        downlink: Some(Constant(10)),
        ..Override::default()
    };
    let spec = NetworkSpec {
        downlink_per_agent: true,
        ..network(with_override(fixed_legs(1, 1, 2), own))
    };
    let (_, diary) = run(spec, 20);
    let uploads = diary
        .lines
        .iter()
        .filter(|line| (line.event, line.kind, line.cycle) == (Event::Send, Kind::Upload, 1));
    let uploads: Vec<_> = uploads.map(|line| (line.from, line.tick)).collect();
    assert_eq!(
        uploads,
        [
            (Actor::Agent(0), 4),
            (Actor::Agent(2), 4),
            (Actor::Agent(1), 12)
        ]
    );
    assert_eq!(diary.cycle_ends(), [12]);
}

#[test]
fn a_state_that_decays_to_zero_gets_there() {
    let problem = saddlesim_model::lang::problem(&[("a", "box(-1, 1)", "a^2")], "0", &[]).unwrap();
    let mut agents = problem.agents().to_vec();
    agents[0].start = vec![1.0];
    let problem = saddlesim_model::Problem::new(agents, Default::default(), Vec::new()).unwrap();
    // Each step multiplies by 0.95, which would leave the state stuck among the subnormals.
    assert_eq!(
        observe(&plan(problem, NetworkSpec::default(), 20_000), 0)
            .0
            .x,
        [0.0]
    );
}
