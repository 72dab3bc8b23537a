//! Degenerate sets, extreme scales, costs given as code and non-convex problems.

use std::sync::Arc;

use saddlesim_analysis::AnalysisSettings;
use saddlesim_model::{CustomCost, Problem, Set, lang};

use super::{analyze, assert_close, assert_optimum, checked, on_boxes, settings};

#[test]
fn sets_of_one_point_stay_put() {
    let agents = [
        ("a", "box(1, 1)", "a^2"),
        ("b", "ball([2, 3], 0)", "sum(b)"),
        ("c", "simplex(1, 4)", "c"),
        ("d", "simplex(2, 0)", "-sum(d)"),
        ("e", "ball(0, 9)", "-e"),
    ];
    let problem = lang::problem(&agents, "", &["a + b[1] + c + d[1] + e <= 8", "a == 1"]).unwrap();
    let analysis = assert_optimum(&problem, 9.0, "points");
    assert_close(
        &analysis.optimum.x,
        &[1.0, 2.0, 3.0, 4.0, 0.0, 0.0, 1.0],
        1e-12,
        "points",
    );
    assert_optimum(
        &on_boxes(&[(1.0, 1.0)], "x1", &["x1 <= 2"]),
        1.0,
        "nothing moves",
    );
    assert_optimum(&on_boxes(&[(0.0, 3.0)], "", &["x1 >= 2"]), 0.0, "no cost");
}

#[test]
fn a_linear_saddle_point_is_exact_under_tiny_regularization() {
    // With both entries equal: −1 + νx + μ = 0 and εμ = 2x − 1.
    let problem = on_boxes(&[(-5.0, 5.0), (0.1, 7.0)], "-x1 - x2", &["x1 + x2 <= 1"]);
    for size in [1e-3, 1e-6] {
        let saddle = checked(&problem, &settings(size, size), 1e-12, "linear").saddle;
        let x = (1.0 + size) / (2.0 + size * size);
        assert_close(&saddle.x, &[x, x], 1e-9, "x");
        assert_close(&saddle.mu, &[1.0 - size * x], 1e-9, "mu");
    }
}

#[test]
fn units_do_not_matter() {
    // The point of the unit disc nearest (3, 4) is 4 away.
    for unit in [1e-6, 1e-3, 1.0, 1e3, 1e6] {
        for (width, price) in [(10.0, 1e-8), (10.0, 1e8), (1e6, 1.0)] {
            let boxes = [(-width * unit, width * unit), (-width, width)];
            let cost = format!("{price:e} * ((x1/{unit:e} - 3)^2 + (x2 - 4)^2)");
            let problem = on_boxes(&boxes, &cost, &[&format!("(x1/{unit:e})^2 + x2^2 <= 1")]);
            let optimum = analyze(&problem, &settings(0.1, 0.1)).unwrap().optimum;
            assert_close(
                &[optimum.objective / price],
                &[16.0],
                1e-8,
                &format!("{cost} on {width}"),
            );
        }
    }
}

#[test]
fn a_start_far_up_an_exponential_is_no_obstacle() {
    let problem = on_boxes(
        &[(-200.0, 0.0), (-200.0, 0.0)],
        "-x1 - x2",
        &["exp(x1 + 60) + exp(x2 + 60) <= 2"],
    );
    assert_optimum(&problem, 120.0, "constraint");
    let problem = on_boxes(&[(-200.0, 0.0)], "exp(x1 + 60) - x1", &["x1 <= -1"]);
    assert_optimum(&problem, 61.0, "cost");
}

/// `Σ exp(x) − 2·x[0]`, which insists on being called inside its set.
#[derive(Debug)]
struct Guarded(Set);

impl Guarded {
    fn check(&self, state: &[f64]) {
        let mut projected = state.to_vec();
        self.0.project(&mut projected);
        assert_close(state, &projected, 1e-14, "outside the set");
    }
}

impl CustomCost for Guarded {
    fn value(&self, state: &[f64]) -> f64 {
        self.check(state);
        state.iter().map(|&x| libm::exp(x)).sum::<f64>() - 2.0 * state[0]
    }

    fn gradient(&self, state: &[f64], gradient: &mut [f64]) {
        self.check(state);
        gradient
            .iter_mut()
            .zip(state)
            .for_each(|(g, &x)| *g = libm::exp(x));
        gradient[0] -= 2.0;
    }

    fn lipschitz(&self) -> f64 {
        1e3
    }
}

#[test]
fn a_cost_given_as_code_matches_its_expression() {
    let cost = "exp(p[1]) + exp(p[2]) + exp(p[3]) - 2*p[1]";
    for set in [
        "box([0, 0, 1], [2, 2, 1])",
        "ball([0, 0, 1], 1)",
        "simplex(3, 2)",
    ] {
        let written = lang::problem(&[("p", set, cost)], "", &["p[1] - p[2] <= 0.25"]).unwrap();
        let mut agents = written.agents().to_vec();
        agents[0].cost = Default::default();
        agents[0].custom_cost = Some(Arc::new(Guarded(agents[0].set.clone())));
        let coded = Problem::new(agents, Default::default(), written.constraints().to_vec());
        let settings = settings(1e-4, 1e-4);
        let [written, coded] =
            [written, coded.unwrap()].map(|p| checked(&p, &settings, 1e-10, set));
        assert_close(&coded.saddle.x, &written.saddle.x, 1e-10, set);
        assert_close(&coded.optimum.x, &written.optimum.x, 1e-10, set);
    }
}

#[test]
fn a_non_convex_problem_gets_a_stationary_point_called_local() {
    let settings = AnalysisSettings {
        allow_nonconvex: true,
        ..settings(0.1, 0.1)
    };
    for (cost, row, objective) in [
        ("x1^2 + 4*x1*x2 + x2^2 + x1", "x1 + x2 <= 1", -10.0),
        ("x1^2 + x2^2", "(x1 - x2)^2 >= 2", 1.0),
        ("100*(x2 - x1^2)^2 + (1 - x1)^2", "x1 + x2 <= 3", 0.0),
    ] {
        let problem = on_boxes(&[(-2.0, 2.0); 2], cost, &[row]);
        let analysis = checked(&problem, &settings, 1e-9, cost);
        assert_close(&[analysis.optimum.objective], &[objective], 1e-8, cost);
        assert!(analysis.warnings.iter().any(|w| w.contains("only local")));
    }
}

#[test]
fn overflow_is_refused() {
    let problem = on_boxes(&[(1e150, 2e150)], "1e200*x1", &[]);
    assert!(analyze(&problem, &settings(0.1, 0.1)).is_err());
}
