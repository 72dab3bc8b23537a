//! Problems with published or closed-form optima. "HS" is Hock and Schittkowski, Test Examples for
//! Nonlinear Programming Codes (1981); where it has no bounds, the boxes hold the solution inside.

use saddlesim_model::lang;

use super::{assert_close, assert_optimum, on_boxes};

const WIDE: (f64, f64) = (-10.0, 10.0);

#[test]
fn hock_schittkowski_with_equalities() {
    let cost = "(x1 + x2)^2 + (x2 + x3)^2";
    assert_optimum(
        &on_boxes(&[WIDE; 3], cost, &["x1 + 2*x2 + 3*x3 == 1"]),
        0.0,
        "HS28",
    );

    let cost = "(x1 - 1)^2 + (x2 - x3)^2 + (x4 - x5)^2";
    let rows = ["x1 + x2 + x3 + x4 + x5 == 5", "x3 - 2*(x4 + x5) == -3"];
    assert_optimum(&on_boxes(&[WIDE; 5], cost, &rows), 0.0, "HS48");

    let cost = "(x1 - x2)^2 + (x3 - 1)^2 + (x4 - 1)^4 + (x5 - 1)^6";
    let rows = ["x1 + x2 + x3 + 4*x4 == 7", "x3 + 5*x5 == 6"];
    assert_optimum(&on_boxes(&[WIDE; 5], cost, &rows), 0.0, "HS49");

    let tail = "(x2 + x3 - 2)^2 + (x4 - 1)^2 + (x5 - 1)^2";
    for (name, head, first_row, objective) in [
        ("HS51", "(x1 - x2)^2", "x1 + 3*x2 == 4", 0.0),
        ("HS52", "(4*x1 - x2)^2", "x1 + 3*x2 == 0", 1859.0 / 349.0),
        ("HS53", "(x1 - x2)^2", "x1 + 3*x2 == 0", 176.0 / 43.0),
    ] {
        let rows = [first_row, "x3 + x4 - 2*x5 == 0", "x2 == x5"];
        let problem = on_boxes(&[WIDE; 5], &format!("{head} + {tail}"), &rows);
        assert_optimum(&problem, objective, name);
    }
}

#[test]
fn hock_schittkowski_with_linear_inequalities() {
    let (boxes, cost) = ([(2.0, 50.0), (-50.0, 50.0)], "0.01*x1^2 + x2^2 - 100");
    assert_optimum(
        &on_boxes(&boxes, cost, &["10*x1 - x2 >= 10"]),
        -99.96,
        "HS21",
    );

    let cost = "x1^2 + 0.5*x2^2 + x3^2 + 0.5*x4^2 - x1*x3 + x3*x4 - x1 - 3*x2 + x3 - x4";
    let rows = [
        "x1 + 2*x2 + x3 + x4 <= 5",
        "3*x1 + x2 + 2*x3 - x4 <= 4",
        "x2 + 4*x3 >= 1.5",
    ];
    assert_optimum(
        &on_boxes(&[(0.0, 10.0); 4], cost, &rows),
        -103.0 / 22.0,
        "HS76",
    );
}

#[test]
fn hock_schittkowski_118() {
    let mut boxes = vec![(8.0, 21.0), (43.0, 57.0), (3.0, 16.0)];
    boxes.extend([(0.0, 90.0), (0.0, 120.0), (0.0, 60.0)].repeat(4));
    let (mut costs, mut rows) = (Vec::new(), Vec::new());
    for (period, demand) in [60, 50, 70, 85, 100].into_iter().enumerate() {
        let [a, b, c] = [1, 2, 3].map(|unit| 3 * period + unit);
        costs.push(format!(
            "2.3*x{a} + 1e-4*x{a}^2 + 1.7*x{b} + 1e-4*x{b}^2 + 2.2*x{c} + 1.5e-4*x{c}^2"
        ));
        rows.push(format!("x{a} + x{b} + x{c} >= {demand}"));
        for (i, rise) in [(a, 6), (b, 7), (c, 6)].into_iter().filter(|_| period > 0) {
            rows.push(format!("x{i} - x{} <= {rise}", i - 3));
            rows.push(format!("x{i} - x{} >= -7", i - 3));
        }
    }
    let rows: Vec<&str> = rows.iter().map(String::as_str).collect();
    assert_optimum(
        &on_boxes(&boxes, &costs.join(" + "), &rows),
        664.82045,
        "HS118",
    );
}

#[test]
fn hock_schittkowski_with_curved_constraints() {
    let boxes = [(0.0, 100.0), (0.0, 100.0), (0.0, 10.0)];
    let rows = ["x2 >= exp(x1)", "x3 >= exp(x2)"];
    let objective = -libm::log(libm::log(10.0));
    assert_optimum(&on_boxes(&boxes, "-x1", &rows), objective, "HS34");
    assert_optimum(
        &on_boxes(&boxes, "0.2*x3 - 0.8*x1", &rows),
        0.518_163_274_1,
        "HS66",
    );

    let cost = "x1^2 + x2^2 + 2*x3^2 + x4^2 - 5*x1 - 5*x2 - 21*x3 + 7*x4";
    let rows = [
        "x1^2 + x2^2 + x3^2 + x4^2 + x1 - x2 + x3 - x4 <= 8",
        "x1^2 + 2*x2^2 + x3^2 + 2*x4^2 - x1 - x4 <= 10",
        "2*x1^2 + x2^2 + x3^2 + 2*x1 - x2 - x4 <= 5",
    ];
    let analysis = assert_optimum(&on_boxes(&[WIDE; 4], cost, &rows), -44.0, "HS43");
    assert_close(&analysis.optimum.x, &[0.0, 1.0, 2.0, -1.0], 1e-9, "HS43");

    let cost = "x1^2 + x2^2 + x1*x2 - 14*x1 - 16*x2 + (x3 - 10)^2 + 4*(x4 - 5)^2 + (x5 - 3)^2 \
                + 2*(x6 - 1)^2 + 5*x7^2 + 7*(x8 - 11)^2 + 2*(x9 - 10)^2 + (x10 - 7)^2 + 45";
    let rows = [
        "4*x1 + 5*x2 - 3*x7 + 9*x8 <= 105",
        "10*x1 - 8*x2 - 17*x7 + 2*x8 <= 0",
        "-8*x1 + 2*x2 + 5*x9 - 2*x10 <= 12",
        "3*(x1 - 2)^2 + 4*(x2 - 3)^2 + 2*x3^2 - 7*x4 <= 120",
        "5*x1^2 + 8*x2 + (x3 - 6)^2 - 2*x4 <= 40",
        "0.5*(x1 - 8)^2 + 2*(x2 - 4)^2 + 3*x5^2 - x6 <= 30",
        "x1^2 + 2*(x2 - 2)^2 - 2*x1*x2 + 14*x5 - 6*x6 <= 0",
        "-3*x1 + 6*x2 + 12*(x9 - 8)^2 - 7*x10 <= 0",
    ];
    assert_optimum(
        &on_boxes(&[(-20.0, 20.0); 10], cost, &rows),
        24.306_209_1,
        "HS113",
    );
}

#[test]
fn beales_cycling_linear_program() {
    let cost = "-0.75*x1 + 150*x2 - 0.02*x3 + 6*x4";
    let rows = [
        "0.25*x1 - 60*x2 - 0.04*x3 + 9*x4 <= 0",
        "0.5*x1 - 90*x2 - 0.02*x3 + 3*x4 <= 0",
        "x3 <= 1",
    ];
    assert_optimum(&on_boxes(&[(0.0, 100.0); 4], cost, &rows), -0.05, "Beale");
}

#[test]
fn the_klee_minty_cube() {
    let cost: Vec<String> = (1..=6).map(|i| format!("-{}*x{i}", 1 << (6 - i))).collect();
    let row = |i: u32| {
        let earlier: String = (1..i)
            .map(|j| format!("{}*x{j} + ", 1 << (i - j + 1)))
            .collect();
        format!("{earlier}x{i} <= {}", 5_u32.pow(i))
    };
    let rows: Vec<String> = (1..=6).map(row).collect();
    let rows: Vec<&str> = rows.iter().map(String::as_str).collect();
    let problem = on_boxes(&[(0.0, 2e4); 6], &cost.join(" + "), &rows);
    assert_optimum(&problem, -15_625.0, "Klee-Minty");
}

#[test]
fn maximum_entropy_is_geometric() {
    let cost = "x1*log(x1) + x2*log(x2) + x3*log(x3)";
    let rows = ["x1 + x2 + x3 == 1", "x2 + 2*x3 <= 4/7"];
    let shares = [4.0 / 7.0, 2.0 / 7.0, 1.0 / 7.0];
    let objective = shares.iter().map(|&p| p * libm::log(p)).sum();
    let analysis = assert_optimum(
        &on_boxes(&[(1e-6, 1.0); 3], cost, &rows),
        objective,
        "entropy",
    );
    assert_close(&analysis.optimum.x, &shares, 1e-9, "entropy");
}

#[test]
fn water_fills_the_lowest_channels() {
    // One unit of power raises the floors 0.2 and 0.6 to 0.9, and does not reach the floor 1.5.
    let cost = "-log(0.2 + p[1]) - log(0.6 + p[2]) - log(1.5 + p[3])";
    let objective = -2.0 * libm::log(0.9) - libm::log(1.5);
    for (set, rows) in [
        ("simplex(3, 1)", &[][..]),
        ("box([0, 0, 0], [1, 1, 1])", &["sum(p) <= 1"]),
    ] {
        let problem = lang::problem(&[("p", set, cost)], "", rows).unwrap();
        let analysis = assert_optimum(&problem, objective, set);
        assert_close(&analysis.optimum.x, &[0.7, 0.3, 0.0], 1e-9, set);
    }
}

#[test]
fn least_squares_fits_a_line() {
    let cost = "sumsq([[1, 1], [1, 2], [1, 3], [1, 4]] * c - [6, 5, 7, 10])";
    let problem = lang::problem(&[("c", "ball([0, 0], 100)", cost)], "", &[]).unwrap();
    let analysis = assert_optimum(&problem, 4.2, "least squares");
    assert_close(&analysis.optimum.x, &[3.5, 1.4], 1e-10, "least squares");
}
