//! Problems of the shapes that the accelerator has a mechanism for, which random ones are too small
//! to reach. Each has the same bits in every way to run it, and follows its plain file.

use saddlesim_engine::*;
use saddlesim_model::{Affine, Problem, Relation, Row, Set, few, lang};

use crate::conformance::{WAYS, assert_sends_the_plain_files_messages};
use crate::random::Picker;
use crate::support::{
    Diary, compiles_lanes, observe, plan, side_by_side, stepping, unaccelerated, with_each_folding,
};

/// Which runs of a problem can be compiled.
#[derive(Clone, Copy, PartialEq)]
enum Compiles {
    Never,
    Alone,
    Always,
}

fn assert_conforms(problem: Problem, compiles: Compiles) {
    let agents = problem.agents().len();
    let networks = Vec::from_iter((0..40).map(|seed| Picker::new(seed).network(agents, 100)));
    for late in [false, true] {
        let fits = |network: &&NetworkSpec| network.impairs_neighbors() == late;
        let network = networks.iter().find(fits).unwrap().clone();
        let plans = with_each_folding(plan(problem.clone(), network, 200));
        let expected = plans.each_ref().map(|plan| observe(plan, 0).0);
        for (plan, expected) in plans.iter().zip(&expected) {
            assert_sends_the_plain_files_messages(plan, 20, &format!("late: {late}"));
            for (way, run) in WAYS {
                take_compiled_ticks();
                let ending = run(Job::new(plan, &mut Diary::default())).unwrap();
                assert_eq!(&ending, expected, "{way}, late: {late}");
                let compiles =
                    compiles != Compiles::Never && way == "compiled" && cfg!(feature = "compiler");
                assert_eq!(take_compiled_ticks() > 0, compiles, "{way}, late: {late}");
            }
        }
        for width in [LaneWidth::Compiled, LaneWidth::Four, LaneWidth::ThirtyTwo] {
            let (endings, compiled_ticks) = side_by_side(&plans, width);
            assert_eq!(
                Vec::from_iter(endings.into_iter().map(Result::unwrap)),
                expected
            );
            let compiles = compiles == Compiles::Always && width == LaneWidth::Compiled;
            assert_eq!(
                compiled_ticks > 0,
                compiles && compiles_lanes(),
                "{width:?}"
            );
        }
    }
}

#[test]
fn balls_and_unbounded_sets_are_compiled() {
    for (term, compiles) in [("exp(c[2])", Compiles::Alone), ("c[2]^4", Compiles::Always)] {
        let cost = format!("sumsq(c - 1) + {term}");
        let agents = [
            ("a", "free(1)", "(a - 3)^2"),
            ("b", "ball([0.2, 0], 0.7)", "sumsq(b - [2, -1])"),
            ("c", "ball([0, 0, 0], 5)", &cost),
            ("d", "box([0, 0], [1, 1])", "sumsq(d - [2, -2])"),
            ("e", "ball([1, 1, 1], 0.5)", "sumsq(e)"),
            ("f", "free(4)", "sumsq(f - 2)"),
        ];
        let problem = lang::problem(&agents, "sumsq(b - d) + (a - c[1])^2", &["a + e[1] <= 1"]);
        let problem = problem.unwrap();
        let mut agents = problem.agents().to_vec();
        agents[5].set = Set::product([&agents[3], &agents[1]].map(|agent| agent.set.clone()));
        let (shared_cost, constraints) = (problem.shared_cost(), problem.constraints());
        let problem = Problem::new(agents, shared_cost.clone(), constraints.to_vec());
        assert_conforms(problem.unwrap(), compiles);
    }
}

#[test]
fn compiled_code_keeps_more_values_than_it_has_registers() {
    // A ball holds all its offsets at once, and each entry reads every other.
    let weights = Vec::from_iter((1..=24).map(|i| libm::sin(f64::from(i))));
    let cost = format!("sumsq(a - 1) + 0.1 * (dot({weights:?}, a) - 1)^4 + 0.1 * sum(a)^2");
    let agents = [
        ("a", &format!("ball({:?}, 0.5)", [0.1; 24])[..], &cost[..]),
        ("b", "box(1, 2, size = 2)", "b[1]^2 / b[2] + 1 / b[1]"),
    ];
    let problem = lang::problem(&agents, "0", &["(a[3] + b[2])^6 <= 1"]);
    assert_conforms(problem.unwrap(), Compiles::Always);
}

#[test]
fn compiled_code_hands_an_overflow_to_the_interpreter() {
    let outcome = |set, cost, alpha| {
        let problem = lang::problem(&[("a", set, cost)], "0", &[]).unwrap();
        let plan = stepping(&plan(problem, NetworkSpec::default(), 300), |steps| {
            steps.alpha = alpha
        });
        let [interpreted, compiled] = [WAYS[0], WAYS[1]]
            .map(|(_, run)| run(Job::new(&plan, &mut ())).map_err(|failure| failure.to_string()));
        assert_eq!(interpreted, compiled);
        let healthy = stepping(&plan, |steps| steps.alpha = 1e-145);
        let expected = observe(&healthy, 0).0;
        let (mut endings, _) = side_by_side(&[healthy, plan], LaneWidth::Compiled);
        assert_eq!(endings.remove(0).unwrap(), expected);
        assert_eq!(
            endings.remove(0).map_err(|failure| failure.to_string()),
            compiled
        );
        compiled
    };
    // Each step multiplies the state by 2.5e10, from 2e10 after the first.
    let failure = outcome("free(1)", "(a - 1)^2", 1e10).unwrap_err();
    assert_eq!(
        failure,
        "agent `a` computed a non-finite value for a at tick 29"
    );
    // Each proposal is finite, but the square of its distance is not.
    let x = outcome("ball([0, 0], 1e140)", "-1e140 * a[1] + sumsq(a)", 1e30)
        .unwrap()
        .x;
    assert!((x[0].abs() / 1e140 - 1.0).abs() < 1e-12, "{x:?}");
}

#[test]
fn many_terms_of_one_kind_are_computed_side_by_side() {
    // A weight of 0 ends a run of terms, and weights of 1 take other instructions.
    let matrix = |rows: usize, columns: usize| {
        let entry = |i: usize, j: usize| match (i, j) {
            (20, 1) => 0.0,
            (3, 0) => 1.0,
            _ => libm::sin((1 + i * columns + j * j) as f64),
        };
        let row = |i| Vec::from_iter((0..columns).map(|j| entry(i, j)));
        format!("{:?}", Vec::from_iter((0..rows).map(row)))
    };
    let a = format!("0.1 * sum(softplus({} * a - 0.5))", matrix(45, 11));
    let b = format!("0.1 * sum(huber({} * b + 1, 0.7))", matrix(17, 3));
    let agents = [
        ("a", "box(-1, 1, size = 11)", &a[..]),
        ("b", "box(-1, 1, size = 3)", &b[..]),
    ];
    let shared = format!(
        "0.01 * sum(exp({} * a + {} * b))",
        matrix(8, 11),
        matrix(8, 3)
    );
    let constraint = format!("sum(({} * b + 1)^4) <= 2", matrix(7, 3));
    assert_conforms(
        lang::problem(&agents, &shared, &[&constraint]).unwrap(),
        Compiles::Never,
    );
}

/// Sixteen planar agents. In the texts, `S` stands for a weighted sum of their states.
fn fleet(shared_cost: &str, constraint: &str) -> Problem {
    let names = Vec::from_iter((1..=16).map(|i| format!("a{i}")));
    let costs = Vec::from_iter((1..=16).map(|i| format!("sumsq(a{i} - 0.{i})")));
    let agents = names.iter().zip(&costs);
    let agents =
        Vec::from_iter(agents.map(|(name, cost)| (&name[..], "box(-1, 1, size = 2)", &cost[..])));
    let sum = Vec::from_iter((1..=16).map(|i| format!("0.{i} * a{i}"))).join(" + ");
    let [shared_cost, constraint] =
        [shared_cost, constraint].map(|text| text.replace('S', &format!("({sum})")));
    lang::problem(&agents, &shared_cost, &[&constraint]).unwrap()
}

fn with_a_private_constraint(problem: &Problem) -> Problem {
    let mut agents = problem.agents().to_vec();
    let form = Affine {
        constant: -0.1,
        terms: few![(0, 1.0), (1, 0.5)],
    };
    let relation = Relation::AtMost;
    agents[4].set = agents[4]
        .set
        .clone()
        .restricted(vec![Row { form, relation }])
        .unwrap();
    Problem::new(
        agents,
        problem.shared_cost().clone(),
        problem.constraints().to_vec(),
    )
    .unwrap()
}

#[test]
fn sums_over_the_fleet_are_shared() {
    let problem = fleet(
        "sumsq(S + [1, -2]) + sum(softplus(S - 1))",
        "0.5 * sumsq(S) <= 0.1",
    );
    let restricted = with_a_private_constraint(&problem);
    let sums = [&problem, &restricted].map(|problem| problem.shares()[0].sums.len());
    assert_eq!(sums, [0, 4]);
    assert_conforms(problem, Compiles::Alone);
    assert_conforms(restricted, Compiles::Never);
    assert_conforms(
        fleet("0.01 * sum((S - 1)^4)", "sum(S) <= 0.1"),
        Compiles::Always,
    );
}

/// Scalar agents in a row, each tied to the next and to the one `reach` further on.
fn chain(count: usize, reach: usize, middle_cost: &str) -> Problem {
    let names = Vec::from_iter((0..count).map(|i| format!("a{i}")));
    let costs = Vec::from_iter((0..count).map(|i| match i == count / 2 {
        true => middle_cost.replace('A', &names[i]),
        false => format!("(a{i} - {})^2", libm::sin(i as f64)),
    }));
    let agents = names.iter().zip(&costs);
    let agents = Vec::from_iter(agents.map(|(name, cost)| (&name[..], "box(-1, 1000)", &cost[..])));
    let ties = (0..count - reach).map(|i| format!("(a{i} - a{})^2", i + 1));
    let limits = (0..count - reach).map(|i| format!("(a{i} - a{})^2 <= 0.1", i + reach));
    let limits = Vec::from_iter(limits.step_by(3));
    let limits = Vec::from_iter(limits.iter().map(String::as_str));
    lang::problem(&agents, &Vec::from_iter(ties).join(" + "), &limits).unwrap()
}

#[test]
fn a_long_fleet_takes_its_ticks_a_window_at_a_time() {
    // With a block for each agent, one core takes 8 at a time and five take 40.
    for (count, reach) in [(163, 1), (170, 4), (200, 19), (8300, 2)] {
        let problem = chain(count, reach, "A^2");
        let plan = plan(problem, NetworkSpec::default(), 151);
        let plan = stepping(&plan, |steps| steps.radius = 1e3);
        for plan in with_each_folding(plan) {
            let expected = observe(&plan, 0).0;
            for (way, run) in &WAYS[2..5] {
                let ending = run(Job::new(&plan, &mut ())).unwrap();
                assert_eq!(ending, expected, "{count} agents, {way}");
            }
        }
    }
}

#[test]
fn a_failure_inside_a_window_names_its_own_tick() {
    // The middle agent climbs by about 4 a tick, until the slope of the exponential overflows.
    let problem = chain(170, 2, "1e-320 * exp(20 * A) - 200 * A");
    let plan = plan(problem, NetworkSpec::default(), 500);
    let expected = WAYS[0].1(Job::new(&unaccelerated(&plan), &mut ())).unwrap_err();
    assert!(
        matches!(expected, Failure::NonFinite { tick: 6.., .. }),
        "{expected}"
    );
    for (way, run) in &WAYS[2..5] {
        let failure = run(Job::new(&plan, &mut ())).unwrap_err();
        assert_eq!(failure.to_string(), expected.to_string(), "{way}");
    }
}
