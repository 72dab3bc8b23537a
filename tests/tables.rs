//! Tables in scenarios: their values, their warnings and their options. Also errors in study files.

use crate::support::{Sandbox, assert_close, case, number, repository};

#[test]
fn awkward_tables_give_their_sum_and_warn_of_what_is_skipped() {
    // The optimum of each of these scenarios is the sum of the column that it reads.
    for (name, sum, warning) in [
        ("totals_row", 1500.0, "line 5 (`Totals`)"),
        ("header_node_ids", 34.5, "header = 0"),
        ("bar_in_cell", 134.75, ""),
        ("preamble_location", 1355.0, "above the table"),
        ("title_semicolon", 165.5, "line 1 (`DAYPRICES`)"),
        ("footer_legend", 1355.0, "below the table"),
        (
            "thousands_point",
            412.0 + 2.806 + 8.049 + 15.31,
            "thousands = ",
        ),
    ] {
        let (sandbox, file) = (
            Sandbox::new(),
            repository(&format!("tests/faults/{name}.toml")),
        );
        let check = sandbox.json(&["check", &file]);
        assert_close(
            &[number(&check["optimum"]["objective"])],
            &[sum],
            1e-4,
            name,
        );
        let run = sandbox.json(&["run", &file, "--ticks", "10"]);
        for json in [check, run] {
            assert!(json["warnings"].to_string().contains(warning), "{json}");
        }
        for command in [&["check", &file][..], &["run", &file, "--ticks", "10"]] {
            let said = sandbox.run(command);
            assert!((said.stdout + &said.stderr).contains(warning), "{name}");
        }
    }
}

#[test]
fn options_silence_a_warning_and_survive_in_a_run_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", include_str!("faults/thousands_point.toml"));
    sandbox.write(
        "log.csv",
        "Lab\nn;rtt_ms\n1;10,000\n2;9999\n3;20,000\n4;70,000\n",
    );
    let table = "params.v=csv('d.csv', column = 3, thousands = '.', skiprows = [2], nrows = 1 + 1)";
    let log = "network.round_trip=trace('log.csv', 1, decimal = ',', header = 1, nrows = 3, na_values = 9999, fillna = 'drop')";
    let run = sandbox.json(&[
        "run", "s.toml", "--set", table, "--set", log, "--ticks", "99", "--out", "o",
    ]);
    assert!(!run["warnings"].to_string().contains(".csv"), "{run}");
    std::fs::remove_file(sandbox.path("log.csv")).unwrap();
    assert!(sandbox.read("o/scenario.toml").contains("trace([10, 20], "));
    let stored = sandbox.json(&["check", "o/scenario.toml"]);
    assert_close(
        &[number(&stored["optimum"]["objective"])],
        &[412.0 + 8049.0],
        1e-4,
        "sum",
    );
    assert_eq!(sandbox.json(&["replay", "o"])["confirmed"], true);
    let wrong = "params.v=csv('d.csv', column = 3, nrows = -1)";
    sandbox
        .run(&["check", "s.toml", "--set", wrong])
        .fails(2, &["`nrows` must be a whole number"]);
}

#[test]
fn a_bad_value_in_a_regime_names_its_line() {
    let sandbox = Sandbox::new();
    let long = format!("network.round_trip = 'sequence([{}-1])'", "1, ".repeat(40));
    for line in [
        "network.uplink_loss = 2",
        "network.round_trip = 3e99",
        "method.anchored.nu = -1",
        "method.nuu = 1",
        "seed = 3",
        &long,
    ] {
        let start = format!(
            "scenario = '{}'\nalgorithms = ['paper', 'anchored']\n",
            case("hs22")
        );
        sandbox.write(
            "c.toml",
            format!("{start}[regimes.calm]\nnetwork.round_trip = 3\n[regimes.bad]\n{line}\n"),
        );
        let finished = sandbox.run(&["compare", "c.toml", "--out", "o"]);
        assert!(!finished.stderr.contains("--set"), "{}", finished.stderr);
        finished.fails(2, &["c.toml:6:"]);
    }
}
