//! `saddlesim latency`.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, data, number, repository};

fn figures(log: &Value) -> [f64; 5] {
    ["samples", "lost", "min_ms", "median_ms", "max_ms"].map(|field| number(&log[field]))
}

#[test]
fn public_logs_give_their_known_values() {
    for (name, expected) in [
        ("macos_lossy.txt", [3660.0, 19.0, 4.798, 24.019, 62881.901]),
        ("south_n8_v10_01.txt", [2042.0, 0.0, 15.0, 28.0, 10241.0]),
        ("windows7_short.txt", [10.0, 0.0, 56.0, 96.0, 194.0]),
    ] {
        let Some(file) = data(&format!("latency/{name}")) else {
            return;
        };
        assert_close(
            &figures(&Sandbox::new().json(&["latency", &file])),
            &expected,
            1e-3,
            name,
        );
    }
}

#[test]
fn options_settle_an_ambiguous_table() {
    let sandbox = Sandbox::new();
    sandbox.write("link.csv", "up;down\n0,02;0,5\n0,04;\n0,03;0,25\n");
    sandbox
        .run(&["latency", "link.csv"])
        .fails(2, &["link.csv: line 1", "--column", "`down`"]);
    sandbox
        .run(&["latency", "link.csv", "--column", "down"])
        .fails(2, &["--unit"]);
    let arguments = ["latency", "link.csv", "--column", "down", "--unit", "s"];
    assert_eq!(
        figures(&sandbox.json(&arguments)),
        [2.0, 1.0, 250.0, 375.0, 500.0]
    );
    assert!(sandbox.run(&arguments).text().contains("375 ms"));
}

#[test]
fn a_log_without_a_reply_has_only_losses() {
    let text = "Request timeout for icmp_seq 0\nRequest timeout for icmp_seq 1\n";
    let log = Sandbox::new()
        .run_on(text, &["latency", "-", "--json"])
        .json();
    assert_eq!(
        (&log["samples"], &log["lost"], &log["median_ms"]),
        (&0.into(), &2.into(), &Value::Null)
    );
}

#[test]
fn a_host_is_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.write("two.txt", include_str!("faults/fping_two_hosts.txt"));
    sandbox
        .run(&["latency", "two.txt"])
        .fails(2, &["--host", "192.0.2.2"]);
    let log = sandbox.json(&["latency", "two.txt", "--host", "192.0.2.2"]);
    assert_close(&figures(&log), &[4.0, 1.0, 80.4, 81.95, 85.0], 1e-9, "host");
}

#[test]
fn a_scenario_plays_both_directions_of_irtt() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "irtt.txt",
        "[Connecting] connecting to a\nseq=0 rtt=100ms rd=70ms sd=30ms ipdv=n/a\n\
         [Connecting] connecting to b\nseq=0 rtt=20ms rd=10ms sd=10ms ipdv=n/a\n",
    );
    let state = |uplink: &str, downlink: &str| {
        let agent = "[[agents]]\nname = 'x'\nset = 'box(0, 9)'\ncost = '(x - 5)^2'\n[problem]\nconstraints = ['x <= 1']\n";
        sandbox.write(
            "s.toml",
            format!("{agent}[network]\nuplink = \"{uplink}\"\ndownlink = \"{downlink}\"\n"),
        );
        number(&sandbox.json(&["run", "s.toml", "--ticks", "60"])["objective"])
    };
    let leg = |name| format!("trace('irtt.txt', tick_ms = 10, host = 'a', column = '{name}')");
    let played = state(&leg("uplink"), &leg("downlink"));
    assert_eq!(played, state("constant(3)", "constant(7)"));
    assert_ne!(played, state("constant(1)", "constant(1)"));
}

#[test]
fn awkward_logs_give_their_delays_or_are_called_unknown() {
    let sandbox = Sandbox::new();
    let fault = |name: &str| repository(&format!("tests/faults/{name}"));
    for (name, expected) in [
        ("response_code.csv", [3.0, 0.0, 38.0, 41.0, 45.0]),
        ("jitter_column.csv", [3.0, 0.0, 28.7, 31.2, 35.0]),
        ("summary_rows.csv", [3.0, 0.0, 20.0, 22.0, 24.0]),
        ("fping_An.txt", [3.0, 1.0, 5.02, 5.12, 5.31]),
    ] {
        assert_eq!(
            figures(&sandbox.json(&["latency", &fault(name)])),
            expected,
            "{name}"
        );
    }
    for name in ["arping.txt", "tcping.txt"] {
        sandbox
            .run(&["latency", &fault(name)])
            .fails(2, &["unknown tool", "as a table"]);
    }
    let failed = fault("speedtest_failed.csv");
    assert!(
        sandbox
            .run(&["latency", &failed])
            .stderr
            .contains("line 3: a sample of 1,800,000 ms")
    );
    let settled = sandbox.json(&["latency", &failed, "--na-values", "1800000"]);
    assert_eq!(figures(&settled), [3.0, 1.0, 17.998, 18.512, 19.204]);
}
