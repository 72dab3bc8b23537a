use std::path::Path;
use std::sync::Arc;

use nalgebra::DMatrix;
use saddlesim_analysis::{Bracket, Convexity, examine};
use saddlesim_model::{CustomCost, Function, Place, Problem, lang};

use super::oracle::check_bounds;
use super::{assert_brackets, examined, problem};

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/cases");

fn case(path: &Path) -> Problem {
    let table: toml::Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
    fn text<'a>(value: &'a toml::Value, key: &str) -> &'a str {
        value.get(key).map_or("", |text| text.as_str().unwrap())
    }
    let agents = table["agents"].as_array().unwrap().iter();
    let agents: Vec<_> = agents
        .map(|a| (text(a, "name"), text(a, "set"), text(a, "cost")))
        .collect();
    let constraints = table["problem"]["constraints"].as_array().unwrap().iter();
    let constraints: Vec<_> = constraints.map(|g| g.as_str().unwrap()).collect();
    lang::problem(
        &agents,
        text(&table["problem"], "shared_cost"),
        &constraints,
    )
    .unwrap()
}

#[test]
fn every_case_is_proven_convex_and_tightly_bounded() {
    let paths = std::fs::read_dir(CASES)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|e| e == "toml"))
        .collect();
    assert!(paths.len() >= 12);
    for path in paths {
        let problem = case(&path);
        let found = examine(&problem, false).unwrap();
        assert_eq!(
            (found.convexity, found.warnings.len()),
            (Convexity::Proven, 0),
            "{path:?}"
        );
        check_bounds(&problem, &found, 200, &path.to_string_lossy());
        for bracket in [found.l_f, found.l_g, found.m_g, found.m_x] {
            assert!(bracket.upper <= 1.25 * bracket.lower, "{path:?}: {found:?}");
        }
    }
}

#[test]
fn the_published_constants_are_provably_too_small() {
    let found = examine(&case(&Path::new(CASES).join("paper.toml")), false).unwrap();
    // The second coordinates of robots 1, 4 and 8, with x8[2] = 1.5.
    let block = [2.02, -0.01, -0.01, -0.01, 2.02, -0.01, -0.01, -0.01, 27.02];
    let l_f = DMatrix::from_row_slice(3, 3, &block)
        .symmetric_eigenvalues()
        .max();
    assert_brackets(found.l_f, l_f, 1e-12);
    assert_brackets(found.l_g, 80_f64.sqrt(), 1e-12);
    assert_brackets(found.m_g, 244_f64.sqrt(), 1e-12);
    assert_brackets(found.m_x, 122_f64.sqrt(), 1e-12);
    assert!(
        found.l_f.lower > 27.0199 && found.l_g.lower > 8.944 && found.m_g.lower > 15.6,
        "{found:?}"
    );
    assert_eq!(
        found.constraint_ranges[0],
        Bracket {
            lower: -0.6,
            upper: 15.25 - 0.6
        }
    );
}

#[test]
fn exact_answers_come_out_clean() {
    let found = examined(&["box(-1, 1)"], "3*a", &["a <= 0"]);
    let ends = [found.l_f, found.l_g, found.m_g, found.m_x].map(|b| (b.lower, b.upper));
    assert_eq!(ends, [(0.0, 0.0), (0.0, 0.0), (1.0, 1.0), (2.0, 2.0)]);
    let found = examined(&["box(1, 1)"], "", &[]);
    assert_eq!((found.m_g.upper, found.m_x.upper), (0.0, 0.0));
}

#[test]
fn curvatures_match_closed_forms() {
    let (wide, plane) = ("box(-50, 50)", "box([-9, -9], [9, 9])");
    for (sets, cost, truth, excess) in [
        (&["box(-1, 1.5)"][..], "a^4", 27.0, 0.0),
        (&[wide], "softplus(3*a)", 2.25, 0.0),
        (&[wide, wide], "softplus(a - b)", 0.5, 0.0),
        (&[wide], "huber(a, 1)", 2.0, 0.0),
        (&[wide], "log1p(exp(-a))", 0.25, 1e-9),
        (&[wide, wide], "log(exp(a) + 3*exp(b))", 0.5, 1e-9),
        (&[wide, wide], "softplus(a/1e170 + b)", 0.25, 0.0),
        (&[plane], "logsumexp(a)", 0.5, 1e-9),
        (
            &["ball([0, 0, 0, 0, 0, 0, 0, 0, 0, 0], 40)"],
            "logsumexp(a)",
            0.5,
            1e-9,
        ),
        (&[wide], "logsumexp([0, a])", 0.25, 1e-9),
        (&[wide], "logsumexp([a, -a])", 1.0, 1e-9),
        (&["box(0, 4)"], "-3*log1p(a)", 3.0, 0.0),
        (&["box(0.01, 10)"], "a*log(a)", 100.0, 0.01),
        (&[wide], "sqrt(1 + a^2)", 1.0, 0.01),
        (
            &["ball([0, 0, 0, 0, 0], 9)"],
            "sqrt(1 + sumsq(a))",
            1.0,
            0.01,
        ),
        (&["ball([0, 0, 0], 2)"], "norm(a)^3", 12.0, 0.01),
        (
            &["box(0, 1)", "box(0, 1)", "box(0, 1)"],
            "(a + b + c) / (4 - a - b - c)",
            24.0,
            0.01,
        ),
        (&["box(-1, 1)", "box(1, 2)"], "a^2 / b", 4.0, 0.01),
        (
            &[wide, wide],
            "1e150*a^2 - 2e150*a*b + 1e150*b^2",
            4e150,
            1e-12,
        ),
        (
            &[wide, wide],
            "(a - b)^2 / 1e200 + (a + b)^2 / 1e200",
            4e-200,
            1e-12,
        ),
    ] {
        println!("{cost}");
        let found = examined(sets, cost, &[]);
        assert_brackets(found.l_f, truth, excess + 1e-13);
        assert!(found.l_f.lower >= 0.3 * truth, "{found:?}");
    }
}

#[test]
fn gradient_norms_match_closed_forms() {
    let ball = "ball([0, 0, 0, 0], 3)";
    for (sets, constraint, truth) in [
        (&[ball][..], "sumsq(a - [4, 0, 0, 0]) <= 9", 14.0),
        (&[ball, ball], "sumsq(a - b) <= 1", 12.0 * 2_f64.sqrt()),
        (
            &["box([-50, -50, -50], [50, 50, 50])"],
            "logsumexp(a) <= 1",
            1.0,
        ),
        (
            &["box([-99, -99, -99, -99], [99, 99, 99, 99])"],
            "sqrt(1 + sumsq(a)) <= 2",
            39204_f64.sqrt() / 39205_f64.sqrt(),
        ),
        (
            &["box(1, 2)", "box(1, 2)"],
            "a^2 - 2*a*b + b^2 <= 1",
            8_f64.sqrt(),
        ),
        (&["box(0, 2)"], "exp(a) <= 3", 2_f64.exp()),
    ] {
        println!("{constraint}");
        let found = examined(sets, "", &[constraint]);
        assert_brackets(found.m_g, truth, 1e-3);
        assert!(found.m_g.lower >= 0.9 * truth, "{found:?}");
    }
}

#[test]
fn the_diameter_adds_up_over_the_kinds_of_set() {
    let sets = [
        "ball([5, 5], 1.5)",
        "simplex(3, 2)",
        "simplex(1, 7)",
        "box([0, 1], [2, 1])",
    ];
    assert_brackets(
        examined(&sets, "", &[]).m_x,
        (9.0 + 8.0 + 4.0_f64).sqrt(),
        1e-13,
    );
}

#[test]
fn curvature_that_x_does_not_allow_is_no_lower_bound() {
    let found = examined(
        &["box(1, 1)", "simplex(3, 1)"],
        "9*a^2 + 9*sum(b)^2 + sumsq(b)",
        &[],
    );
    assert!((found.l_f.lower - 2.0).abs() < 1e-12, "{found:?}");
}

#[test]
fn a_gradient_that_is_not_lipschitz_has_no_upper_bound() {
    let found = examined(&["box(0, 4)"], "a^1.5", &["a^1.5 <= 1"]);
    assert_eq!([found.l_f.upper, found.l_g.upper], [f64::INFINITY; 2]);
    assert!(found.l_f.lower.is_finite() && found.convexity == Convexity::Proven);
    assert_brackets(found.m_g, 3.0, 1e-12);
    assert!(found.warnings[0].contains("the shared cost and constraint 1 has no bound"));
}

#[derive(Debug)]
struct Claimed(f64);

impl CustomCost for Claimed {
    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }
    fn gradient(&self, _: &[f64], _: &mut [f64]) {}
    fn lipschitz(&self) -> f64 {
        self.0
    }
}

#[test]
fn a_custom_cost_brings_its_own_constant() {
    let with = |constant| {
        let mut agents = problem(&["box(0, 1)"], "", &[]).agents().to_vec();
        agents[0].cost = problem(&["box(0, 1)"], "a^2", &[]).shared_cost().clone();
        agents[0].custom_cost = Some(Arc::new(Claimed(constant)));
        examine(
            &Problem::new(agents, Function::default(), Vec::new()).unwrap(),
            false,
        )
    };
    let l_f = with(5.0).unwrap().l_f;
    assert!(l_f.upper == 7.0 && l_f.lower <= 2.0);
    for constant in [-1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(with(constant).unwrap_err().places, [Place::Cost(0)]);
    }
}

#[test]
fn a_kink_on_the_boundary_is_no_lower_bound() {
    assert_eq!(examined(&["box(1, 5)"], "huber(a, 1)", &[]).l_f.lower, 0.0);
}
