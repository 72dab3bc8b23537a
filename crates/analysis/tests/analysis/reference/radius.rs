//! The dual radius, and the constants that a user pins.

use saddlesim_analysis::{AnalysisSettings, Pinned};
use saddlesim_model::TapeScratch;

use super::cases::load;
use super::{analyze, assert_close, checked, on_boxes, settings};

#[test]
fn the_papers_radius_follows_its_formula_from_a_good_point() {
    let (problem, settings) = load("paper");
    let analysis = checked(&problem, &settings, 1e-12, "paper");
    let (radius, slater) = (analysis.constants.dual_radius, analysis.slater.unwrap());
    let value = problem.objective(&slater.x, &mut TapeScratch::default())
        + 0.05 * slater.x.iter().map(|x| x * x).sum::<f64>();
    let formula = (value - slater.objective_lower_bound) / slater.margin;
    assert!(formula <= radius && radius <= 1.001 * formula);
    assert!((3.3..3.6).contains(&radius), "{radius}");
    assert_close(
        &[analysis.regularization.distance],
        &[0.114],
        5e-4,
        "distance",
    );
    assert_close(
        &[analysis.regularization.max_violation],
        &[0.04368],
        1e-5,
        "violation",
    );
    assert_eq!(analysis.warnings, [""; 0]);
}

#[test]
fn the_radius_is_near_the_least_that_the_formula_allows() {
    // ((x − 2)² + x²/20) / (1 − x) is least where 1.05·(1 − x)² = 1.05, at x = 0.
    let (problem, settings) = load("one-variable");
    let analysis = checked(&problem, &settings, 1e-12, "one variable");
    assert!((4.0..4.1).contains(&analysis.constants.dual_radius));
    assert!((-1e-3..=0.0).contains(&analysis.slater.unwrap().objective_lower_bound));
}

#[test]
fn a_costly_equality_does_not_inflate_the_radius() {
    let rows = ["x1 == 90", "x2^2 <= 1"];
    let problem = on_boxes(&[(-100.0, 100.0); 2], "x1^2 + (x2 - 2)^2", &rows);
    let analysis = checked(&problem, &settings(1e-4, 1e-4), 1e-10, "costly equality");
    assert!(
        analysis.constants.dual_radius < 10.0,
        "{:?}",
        analysis.constants
    );
}

#[test]
fn without_inequalities_the_radius_is_zero() {
    for rows in [&[][..], &["x1 == 0.5"]] {
        let problem = on_boxes(&[(0.0, 1.0)], "x1^2", rows);
        let analysis = checked(&problem, &settings(0.1, 0.1), 1e-12, "no inequalities");
        assert_eq!(analysis.constants.dual_radius, 0.0);
    }
}

#[test]
fn pinned_constants_win_and_small_ones_are_named() {
    let (problem, settings) = load("paper");
    let pinned = Pinned {
        l_f: Some(30.0),
        l_g: Some(4.2426),
        m_x: Some(11.045),
        dual_radius: Some(0.4),
        ..Pinned::default()
    };
    let analysis = checked(
        &problem,
        &AnalysisSettings { pinned, ..settings },
        1e-12,
        "pinned",
    );
    assert_close(
        &[analysis.constants.c_f],
        &[30.1 + 0.4 * 4.2426],
        1e-12,
        "C_f",
    );
    let [l_g, radius] = &analysis.warnings[..] else {
        panic!("{:?}", analysis.warnings);
    };
    assert!(l_g.contains("L_g = 4.2426 (at least"), "{l_g}");
    assert!(radius.contains("dual_radius = 0.4 excludes"), "{radius}");
}

#[test]
fn a_wasteful_radius_comes_with_a_better_one() {
    let rows = ["x1^2 <= 1", "x2 <= 1e-6", "x2 >= 0"];
    let problem = on_boxes(&[(-2.0, 2.0); 2], "(x1 - 2)^2", &rows);
    let warnings = checked(&problem, &settings(0.1, 0.1), 1e-12, "narrow").warnings;
    assert!(
        warnings[0].contains("constants.dual_radius = 1."),
        "{warnings:?}"
    );
}

#[test]
fn an_unbounded_constant_must_be_pinned() {
    let problem = on_boxes(&[(0.0, 1.0)], "x1^1.5 - 0.75*x1", &[]);
    let mut settings = settings(0.1, 0.1);
    assert!(analyze(&problem, &settings).is_err());
    settings.pinned.l_f = Some(10.0);
    let analysis = checked(&problem, &settings, 1e-12, "pinned");
    assert_close(&analysis.optimum.x, &[0.25], 1e-10, "optimum");
}
