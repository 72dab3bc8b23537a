//! `[network]` against the specification that it should give.

use std::fs;

use saddlesim_engine::DelayModel::{self, *};
use saddlesim_engine::{Legs, Loss, Outage, Override, Regime, Timing};

use super::*;

fn round_trip(scenario: &Scenario) -> DelayModel {
    match &scenario.network.regimes[0].timing {
        Timing::RoundTrip(model) => model.clone(),
        Timing::Legs(_) => panic!("legs"),
    }
}

fn legs(uplink: u64, compute: u64, downlink: u64) -> Timing {
    let [uplink, compute, downlink] = [uplink, compute, downlink].map(Constant);
    Timing::Legs(Legs {
        uplink,
        compute,
        downlink,
    })
}

#[test]
fn every_delay_model() {
    let (calm, storm) = (Box::new(Constant(1)), Box::new(Poisson { mean: 9.0 }));
    let table = [
        ("7", Constant(7)),
        ("max(worst, 3)", Constant(100)),
        ("constant(2e1)", Constant(20)),
        (
            "uniform(max = worst, min = worst / 10)",
            Uniform { min: 10, max: 100 },
        ),
        ("sequence([3, 0, worst])", Sequence([3, 0, 100].into())),
        ("geometric(2.5)", Geometric { mean: 2.5 }),
        (
            "normal(50, sd = 5)",
            Normal {
                mean: 50.0,
                sd: 5.0,
            },
        ),
        (
            "lognormal(40, 0.5)",
            LogNormal {
                median: 40.0,
                sigma: 0.5,
            },
        ),
        (
            "pareto(10, 1.5)",
            Pareto {
                min: 10.0,
                shape: 1.5,
            },
        ),
        (
            "bursty(1, poisson(9), 0.1, 0.2)",
            Bursty {
                calm,
                storm,
                p_enter: 0.1,
                p_leave: 0.2,
            },
        ),
        (
            "trace([4.9, 5, 12.5, 25], tick_ms = 10)",
            Trace([0, 1, 1, 3].into()),
        ),
        ("trace([0.35, 0.349], 0.1)", Trace([4, 3].into())),
    ];
    let base = pair("[params]\nworst = 100");
    for (text, expected) in table {
        let s = base.with("network.round_trip", text).unwrap();
        assert_eq!(round_trip(&s), expected, "{text}");
        assert!(s.warnings.is_empty(), "{text}");
        assert_reads_back(&s);
    }
    let rounded = base.with("network.round_trip", 2.5).unwrap();
    assert_eq!(round_trip(&rounded), Constant(3));
    assert_mentions(&rounded.warnings[0], &["rounded"]);
}

#[test]
fn a_change_inherits_what_it_does_not_say() {
    let s = pair(
        "[network]
        uplink = 1
        downlink = 3
        cap = 50
        timeout = 20
        duplicate = 0.1
        uplink_loss = 0.2
        downlink_loss = 'bursty(0, 0.9, 0.01, p_leave = 0.1)'
        neighbor_loss = 0.3
        neighbor_delay = 2
        skip = 0.4
        downlink_per_agent = true
        agents = { b = { uplink = 9, skip = 0.5 }, a = { downlink = 8 } }
        [[network.changes]]
        at = 100
        compute = 2
        agents.b.round_trip = 30
        [[network.changes]]
        at = 200
        round_trip = 7
        cap = 'none'
        agents.b = {}
        [[network.changes]]
        at = 300
        compute = 4
        agents = {}
        [[network.outages]]
        from = 5
        until = 9
        [[network.outages]]
        from = 1e3
        agent = 'b'
        neighbors = true",
    );
    let a = Override {
        downlink: Some(Constant(8)),
        ..Override::default()
    };
    let b = Override {
        uplink: Some(Constant(9)),
        skip: Some(0.5),
        ..Override::default()
    };
    let mut regime = Regime {
        from_tick: 0,
        timing: legs(1, 0, 3),
        cap: Some(50),
        uplink_loss: Loss::Independent(0.2),
        downlink_loss: Loss::Bursty {
            calm: 0.0,
            storm: 0.9,
            p_enter: 0.01,
            p_leave: 0.1,
        },
        timeout: 20,
        duplicate: 0.1,
        neighbor_delay: Constant(2),
        neighbor_loss: Loss::Independent(0.3),
        skip: 0.4,
        overrides: vec![(0, a), (1, b)],
    };
    let mut expected = vec![regime.clone()];
    (regime.from_tick, regime.timing) = (100, legs(1, 2, 3));
    let b = &mut regime.overrides[1].1;
    (b.uplink, b.round_trip) = (None, Some(Constant(30)));
    expected.push(regime.clone());
    (regime.from_tick, regime.timing, regime.cap) = (200, Timing::RoundTrip(Constant(7)), None);
    regime.overrides.pop();
    expected.push(regime.clone());
    (regime.from_tick, regime.timing, regime.overrides) = (300, legs(0, 4, 0), Vec::new());
    expected.push(regime);
    assert_eq!(s.network.regimes, expected);
    let outages = [
        Outage {
            from: 5,
            until: 9,
            agent: None,
            neighbors: false,
        },
        Outage {
            from: 1000,
            until: u64::MAX,
            agent: Some(1),
            neighbors: true,
        },
    ];
    assert_eq!(s.network.outages, outages);
    assert!(s.network.downlink_per_agent);
    assert_reads_back(&s);
    let at_once = s.with("network.changes.1.at", 0).unwrap();
    assert_eq!(at_once.network.regimes[0].timing, legs(1, 2, 3));
    assert_eq!(at_once.network.regimes.len(), 3);
}

#[test]
fn mistakes_in_the_network() {
    let table = [
        ("round_trip = 1\ncompute = 2", ":14:11", "two ways"),
        (
            "uplink = 'unifrom(1, 2)'",
            ":13:11",
            "did you mean `uniform`?",
        ),
        ("uplink = 'uniform(3, 2)'", ":13:19", "above the greatest"),
        (
            "uplink = 'uniform(3)'",
            ":13:11",
            "needs the argument `max`",
        ),
        ("uplink = 'sequence([1, -2])'", ":13:24", "at least 0"),
        (
            "uplink = 'normal(1, std = 2)'",
            ":13:21",
            "did you mean `sd`?",
        ),
        ("uplink = 'pareto(1, 0)'", ":13:21", "above 0"),
        ("uplink = 'bursty(1, 2, 3, 0)'", ":13:24", "probability"),
        ("uplink = 'poisson(1e99)'", ":13:19", "limit"),
        ("uplink = 'trace([-1], 1)'", ":13:18", "at least 0"),
        ("uplink = 'trace(ping, 1)'", ":13:17", "in quotes"),
        ("uplink = -1", ":13:10", "at least 0"),
        ("uplink = nan", ":13:10", "not a finite"),
        ("uplink = [1, 2]", ":13:10", "sequence("),
        ("uplink_loss = 5", ":13:15", "probability"),
        ("timeout = 0", ":13:11", "from 1"),
        ("agents.c.uplink = 1", ":13:8", "no agent named `c`"),
        ("agents.a.compute = 1", ":13:10", "a key of [network]"),
        (
            "agents.a = { uplink = 1, round_trip = 2 }",
            ":13:39",
            "two ways",
        ),
        (
            "changes = [{ at = 5 }, { at = 5 }]",
            ":13:31",
            "order of time",
        ),
        ("changes = [{ cap = 5 }]", ":13:12", "has no `at`"),
        (
            "outages = [{ from = 5, until = 4 }]",
            ":13:32",
            "ends before",
        ),
        (
            "outages = [{ from = 5, agent = 'c' }]",
            ":13:32",
            "no agent",
        ),
        (
            "outages = [{ from = 5, neighbors = true }]",
            ":13:36",
            "name the `agent`",
        ),
    ];
    for (line, place, words) in table {
        assert_mentions(
            &refusal(&format!("{PAIR}[network]\n{line}")),
            &[place, words],
        );
    }
}

const PING: &str = "PING h (192.0.2.1) 56(84) bytes of data.
64 bytes from 192.0.2.1: icmp_seq=1 ttl=64 time=12.5 ms
64 bytes from 192.0.2.1: icmp_seq=2 ttl=64 time=35.0 ms
64 bytes from 192.0.2.1: icmp_seq=4 ttl=64 time=4.10 ms

--- h ping statistics ---
4 packets transmitted, 3 received, 25% packet loss, time 3004ms
";

#[test]
fn logs_are_read_once_and_written_into_the_resolved_scenario() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    write("ping.txt", PING);
    write("table.csv", "n,up,down\n1,0.02,9\n2,0.05,9\n");
    write(
        "dead.txt",
        "PING h (192.0.2.1) 56(84) bytes of data.\n\n--- h ping statistics ---\n2 packets transmitted, 0 received, 100% packet loss, time 1001ms\n",
    );
    let network = "[params]\ntick = 10\n[network]\nround_trip = \"trace('ping.txt', tick)\"";
    write("s.toml", &format!("{PAIR}{network}"));
    let s = Scenario::from_path(folder.path().join("s.toml")).unwrap();
    assert_eq!(round_trip(&s), Trace([1, 4, 0].into()));
    assert_mentions(&s.warnings.concat(), &["ping.txt: 1 of 4 probes (25.0%)"]);

    let with = |model: &str| s.with("network.round_trip", model);
    let table = "trace(\"table.csv\", tick_ms = 10, column = \"up\", unit = \"s\")";
    assert_eq!(round_trip(&with(table).unwrap()), Trace([2, 5].into()));
    let mixed = with(&format!(
        "bursty(p_enter = 0, p_leave = 0, storm = {table}, calm = (trace('ping.txt')))"
    ));
    assert_mentions(
        &with("trace('dead.txt', 1)").unwrap_err().to_string(),
        &["no reply"],
    );
    assert_mentions(
        &with("trace('none.txt', 1)").unwrap_err().to_string(),
        &["cannot read"],
    );

    folder.close().unwrap();
    let finer = s.with("params.tick", 1).unwrap();
    assert_eq!(round_trip(&finer), Trace([13, 35, 4].into()));
    assert_mentions(
        &finer.to_toml(),
        &["trace([12.5, 35, 4.1], tick_ms = tick)"],
    );
    assert_reads_back(&finer);
    assert_reads_back(&mixed.unwrap());
}
