//! `saddlesim import`.

use crate::support::{Sandbox, assert_close, data, number};

/// The DC costs in $/h that PGLib-OPF v23.07 publishes, smallest grid first.
const PUBLISHED: [(&str, f64); 6] = [
    ("5_pjm", 1.7480e4),
    ("14_ieee", 2.0515e3),
    ("24_ieee_rts", 6.1001e4),
    ("30_ieee", 7.4728e3),
    ("118_ieee", 9.3101e4),
    ("2000_goc", 9.4304e5),
];

/// The line holds the cheap unit to 60 MW, so the cost is 60·10 + 5 + 0.1·40² + 20·40 = 1565 $/h.
const TWO_BUSES: &str = "mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 100 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 Inf 0; 2 0 0 0 0 1 100 1 80 10];
mpc.branch = [1 2 0 0.1 0 60 0 0 0 0 1];
mpc.gencost = [2 0 0 3 0 10 5; 2 0 0 3 0.1 20 0];
";

#[track_caller]
fn assert_cost(sandbox: &Sandbox, file: &str, cost: f64, run: bool) {
    let scenario = sandbox.run(&["import", "matpower", file]).text();
    let check = sandbox.run_on(&scenario, &["check", "-", "--json"]).json();
    assert_close(
        &[number(&check["optimum"]["objective"])],
        &[cost],
        1e-4 * cost,
        file,
    );
    if run {
        let outcome = sandbox
            .run_on(&scenario, &["run", "-", "--engine", "fast", "--json"])
            .json();
        assert_close(&[number(&outcome["objective"])], &[cost], 1e-2 * cost, file);
    }
}

#[test]
fn a_congested_grid_costs_what_arithmetic_says() {
    let sandbox = Sandbox::new();
    sandbox.write("two.m", TWO_BUSES);
    assert_cost(&sandbox, "two.m", 1565.0, true);
}

#[test]
fn public_grids_give_their_published_cost() {
    for (index, (name, cost)) in PUBLISHED.into_iter().enumerate() {
        let Some(file) = data(&format!("power/pglib_opf_case{name}.m")) else {
            return;
        };
        assert_cost(&Sandbox::new(), &file, cost, index < 4);
    }
}

#[test]
fn what_cannot_be_imported_is_bad_input() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "scaled.m",
        format!("{TWO_BUSES}mpc.bus(:, 3) = mpc.bus(:, 3) / 1000;\n"),
    );
    sandbox
        .run(&["import", "matpower", "scaled.m"])
        .fails(2, &["scaled.m: line 6", "savecase"]);
    sandbox
        .run(&["import", "matpower", "absent.m"])
        .fails(2, &["absent.m"]);
    sandbox
        .run_on("hello", &["import", "matpower", "-"])
        .fails(2, &["not a MATPOWER case"]);
}

#[test]
fn other_kinds_of_case_give_their_known_cost() {
    let sandbox = Sandbox::new();
    let fault = |name: &str| format!("{}/../../tests/faults/{name}.m", env!("CARGO_MANIFEST_DIR"));
    for (name, cost) in [
        ("pwl_straight_rounded", 3043.3086),
        ("tap", 3550.0),
        ("pwl_one_point", 3221.0),
        ("after_return", 3221.0),
        // Bus 2 sends 100 MW, the limit at its end, and (100 − 1)/0.95 MW arrive.
        ("dc_reverse", 100.0 * 10.0 + (200.0 - 99.0 / 0.95) * 50.0),
        ("version1_solved", 1100.0),
    ] {
        assert_cost(&sandbox, &fault(name), cost, false);
    }
    let scenario = sandbox
        .run(&[
            "import",
            "matpower",
            &fault("tap"),
            "--susceptance",
            "matpower",
        ])
        .text();
    let check = sandbox.run_on(&scenario, &["check", "-", "--json"]).json();
    assert_close(
        &[number(&check["optimum"]["objective"])],
        &[3645.0],
        1e-2,
        "tap",
    );
}

#[test]
fn a_unit_stops_at_the_kink_of_its_cost() {
    // Its slope jumps from 10 to 50 at 50 MW, where the other's is 30: 500 + 0.1·50² + 20·50.
    let sandbox = Sandbox::new();
    sandbox.write(
        "kink.m",
        TWO_BUSES.replace("2 0 0 3 0 10 5", "1 0 0 3 0 0 50 500 100 3000"),
    );
    assert_cost(&sandbox, "kink.m", 1750.0, true);
}

#[test]
fn a_dc_line_carries_power_at_its_loss_and_cost() {
    // It takes 20 MW for 2 $/MWh and delivers 20 - 1 - 0.05·20 = 18.
    let line =
        "mpc.dcline = [1 2 1 0 0 0 0 1 1 0 20 0 0 0 0 1 0.05];\nmpc.dclinecost = [2 0 0 2 2 0];\n";
    let sandbox = Sandbox::new();
    sandbox.write("beside.m", format!("{TWO_BUSES}{line}"));
    assert_cost(
        &sandbox,
        "beside.m",
        805.0 + 40.0 + 0.1 * 22.0 * 22.0 + 20.0 * 22.0,
        true,
    );
    // As the only link, it takes 40 MW and delivers 37.
    let islands = TWO_BUSES.replace("60 0 0 0 0 1", "60 0 0 0 0 0");
    sandbox.write("between.m", islands + &line.replace("0 20", "0 40"));
    assert_cost(
        &sandbox,
        "between.m",
        405.0 + 80.0 + 0.1 * 63.0 * 63.0 + 20.0 * 63.0,
        true,
    );
}

#[test]
fn check_accepts_a_grid_at_full_capacity_or_with_a_concave_cost() {
    let sandbox = Sandbox::new();
    // Both units run flat out, which is also the optimum of the congested grid.
    let full = TWO_BUSES.replace("Inf 0", "60 0").replace("80 10", "40 10");
    sandbox.write("full.m", full);
    assert_cost(&sandbox, "full.m", 1565.0, false);
    // The second unit still costs more at the margin, so it gives 40 MW: 605 − 0.01·40² + 20·40.
    sandbox.write("concave.m", TWO_BUSES.replace("3 0.1 20", "3 -0.01 20"));
    assert_cost(&sandbox, "concave.m", 1389.0, false);
}

#[test]
fn what_check_would_refuse_is_not_printed() {
    let sandbox = Sandbox::new();
    let refuses = |case: &str, cause: &str, not: &str| {
        let finished = sandbox.run_on(case, &["import", "matpower", "-"]);
        assert!(
            finished.stdout.is_empty() && !finished.stderr.contains(not),
            "{finished:?}"
        );
        finished.fails(2, &[cause]);
    };
    refuses(
        include_str!("faults/angle_limit.m"),
        "angle limit",
        "rating",
    );
    // Either line can keep its limit of 40 MW, or 2.3° at 1000 MW per radian. Both cannot, since
    // together they carry the 100 MW of load.
    let star = |limits: &str| {
        format!(
            "mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 2 0 0 0; 3 1 100 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 100 0; 2 0 0 0 0 1 100 1 100 0];
mpc.branch = [1 3 0 0.1 0 {limits}; 2 3 0 0.1 0 {limits}];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 20 0];"
        )
    };
    refuses(&star("40 0 0 0 0 1 -360 360"), "ratings", "angle");
    refuses(&star("0 0 0 0 0 1 -2.3 2.3"), "angle limits", "rating");
}
