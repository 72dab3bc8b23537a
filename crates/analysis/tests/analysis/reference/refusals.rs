//! Infeasible problems, and curved constraints without room, are refused by name.

use saddlesim_model::{Place, Problem, lang};

use super::{analyze, assert_close, assert_optimum, on_boxes, settings};

const SQUARE: [(f64, f64); 3] = [(-2.0, 2.0); 3];

fn problem(constraints: &[&str]) -> Problem {
    on_boxes(&SQUARE, "(x1 - 2)^2 + x2^2 + x3", constraints)
}

#[track_caller]
fn assert_refused(problem: &Problem, cause: &str, numbers: &[usize]) -> String {
    let refusal = analyze(problem, &settings(0.1, 0.1)).unwrap_err();
    let places: Vec<Place> = numbers.iter().map(|j| Place::Constraint(j - 1)).collect();
    assert!(refusal.message.contains(cause), "{refusal}");
    assert_eq!(refusal.places, places, "{refusal}");
    refusal.message
}

#[test]
fn infeasible_constraints_are_named_and_bystanders_are_not() {
    let rows = ["x3 <= 1", "x1 + x2 >= 1", "x1 - x3 <= 3", "x1 + x2 <= 0.5"];
    let message = assert_refused(&problem(&rows), "infeasible", &[2, 4]);
    assert!(message.contains("constraints 2 and 4"), "{message}");
    for (rows, numbers) in [
        (&["x3 <= 1", "x1 >= 3"][..], &[2][..]),
        (&["x1 <= 0.5", "x1 + x2 == 5"], &[2]),
        (
            &["x1 + x2 == 1", "x3 == 0", "2*x1 + 2*x2 == 2.000001"],
            &[1, 3],
        ),
        (&["x1^2 + x2^2 <= 1", "x3 <= 0", "x1 + x2 >= 1.5"], &[1, 3]),
        (&["1e-6*x1 >= 1e-6", "1e6*x1 <= 0"], &[1, 2]),
        (
            &["x1 <= x2 - 0.1", "x2 <= x3", "x1 >= -1", "x3 <= x1"],
            &[1, 2, 4],
        ),
        (&["exp(x1) <= x2 - 1", "x2 + x3 == -1.5"], &[1, 2]),
        (&["x1 >= 1", "x1 <= 0.9999999"], &[1, 2]),
    ] {
        assert_refused(&problem(rows), "infeasible", numbers);
    }
}

#[test]
fn a_conflict_is_cut_down_to_the_constraints_it_needs() {
    let rows = [
        "x1 + x2 >= 3.5",
        "x1 <= 0",
        "x2 <= 1.9",
        "x2 - x3 <= 0",
        "x3 <= 1.8",
    ];
    assert_refused(&problem(&rows), "infeasible", &[1, 2]);
}

#[test]
fn curved_constraints_that_leave_no_room_are_named() {
    for (rows, numbers) in [
        (&["(x1 - x2)^2 <= 0"][..], &[1][..]),
        (&["x1^2 - 2*x1*x2 + x2^2 <= 0", "x1 >= 1"], &[1]),
        (&["x1^2 + x2^2 <= 1", "x1 >= 1"], &[1, 2]),
        (&["x1^2 + x2^2 <= 2", "x3 <= 0", "x1 + x2 == 2"], &[1, 3]),
    ] {
        assert_refused(&problem(rows), "no Slater point", numbers);
    }
}

#[test]
fn affine_constraints_need_no_room() {
    for (rows, objective) in [
        (&["x1 <= x2", "x3 <= 1", "x1 >= x2"][..], 0.0),
        (&["x3 <= 1", "x1 <= -2"], 14.0),
        (&["x1 + x2 == 1", "x1 + x2 <= 1"], -1.5),
        (&["x1 + x2 == 4", "x1 <= 2"], 2.0),
        (&["x1 <= 0", "x1 >= 0"], 2.0),
        (&["x1 <= 0", "x1 >= 0", "x3^2 <= 1"], 3.0),
    ] {
        let analysis = analyze(&problem(rows), &settings(0.1, 0.1)).unwrap();
        assert_close(&[analysis.optimum.objective], &[objective], 1e-10, rows[0]);
        assert_eq!(analysis.slater, None, "{rows:?}");
    }
}

#[test]
fn the_shape_of_a_set_counts() {
    let on = |set, row| lang::problem(&[("p", set, "sumsq(p)")], "", &[row]).unwrap();
    assert_refused(&on("ball([0, 0], 1)", "sum(p) >= 1.5"), "infeasible", &[1]);
    assert_refused(&on("simplex(3, 1)", "sum(p) <= 0.999"), "infeasible", &[1]);
    assert_refused(&on("simplex(3, 1)", "sumsq(p) <= 0.3"), "infeasible", &[1]);
}

#[test]
fn narrow_and_oddly_scaled_problems_are_solved() {
    for rows in [
        &["x1 <= 1", "x1 >= 0.999999999"][..],
        &["1e-12*x1 <= 1e-12"],
        &["1e-9*x1 <= 1e-9", "1e3*x2 <= 1e3"],
        &["x1 == 1", "x1 <= 1.00000001"],
        &["(x1 - 0.9999)^2 + x2^2 <= 1e-8"],
        &["x1 == 1", "2*x1 == 2", "x1 + x2 == 1"],
        &["x1 - x3 == 3", "x3 == -2", "x2 <= 1"],
    ] {
        assert_optimum(&problem(rows), -1.0, rows[0]);
    }
}
