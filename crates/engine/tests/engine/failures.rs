//! A failure ends the run in every engine, and names its actor and tick.

use std::io;
use std::sync::Arc;

use saddlesim_engine::*;
use saddlesim_model::{CustomCost, Problem, lang};

use crate::conformance::WAYS;
use crate::support::{
    fixed_legs, network, observe, plan, side_by_side, stepping, trio, unaccelerated,
};

fn assert_fails_everywhere(plan: &Plan, expected: &str) {
    for (way, run) in WAYS {
        assert_eq!(
            run(Job::new(plan, &mut ())).unwrap_err().to_string(),
            expected,
            "{way}"
        );
    }
    let plain = unaccelerated(plan);
    for (way, run) in [WAYS[0], WAYS[5]] {
        let failure = run(Job::new(&plain, &mut ())).unwrap_err();
        assert_eq!(failure.to_string(), expected, "plain, {way}");
    }
    let healthy = stepping(plan, |steps| (steps.alpha, steps.tau) = (1e-9, 1e-9));
    for width in [LaneWidth::Compiled, LaneWidth::Four] {
        let (mut results, _) = side_by_side(&[plan.clone(), healthy.clone()], width);
        assert_eq!(results.pop().unwrap().unwrap(), observe(&healthy, 0).0);
        assert_eq!(results.pop().unwrap().unwrap_err().to_string(), expected);
    }
}

#[test]
fn an_overflow_that_the_projection_would_hide_is_caught() {
    // Two steps of 400 bring b to 800, where the slope of exp(b − 60) overflows.
    let agents = [
        ("a", "box(0, 1)", "a^2"),
        ("b", "box(0, 1000)", "1e-200 * exp(b - 60) - 400 * b"),
    ];
    let problem = lang::problem(&agents, "0", &[]).unwrap();
    let plan = plan(problem, NetworkSpec::default(), 500);
    let plan = stepping(&plan, |steps| (steps.alpha, steps.nu) = (1.0, 1e-30));
    assert_fails_everywhere(
        &plan,
        "agent `b` computed a non-finite value for b at tick 2",
    );
}

#[test]
fn an_overflow_that_only_a_vast_multiplier_causes_is_caught() {
    // The first reply is 1e260, and comes at tick 9. Its product with 1e60 overflows.
    let agents = [("a", "box(0, 1)", "a^2")];
    let problem = lang::problem(&agents, "0", &["1e60 * a + 1 <= 0"]).unwrap();
    let plan = plan(problem, network(fixed_legs(2, 3, 4)), 500);
    let plan = stepping(&plan, |steps| {
        (steps.tau, steps.radius) = (1e260, f64::INFINITY);
    });
    assert_fails_everywhere(
        &plan,
        "agent `a` computed a non-finite value for a at tick 9",
    );
}

#[test]
fn an_overflow_in_the_cloud_is_caught() {
    let problem = lang::problem(
        &[("a", "box(0, 1)", "a^2")],
        "0",
        &["a <= 5", "a + 1e10 <= 0"],
    )
    .unwrap();
    let plan = plan(problem, network(fixed_legs(2, 3, 4)), 500);
    let plan = stepping(&plan, |steps| steps.tau = 1e300);
    assert_fails_everywhere(
        &plan,
        "the cloud computed a non-finite value for multiplier 2 at tick 5",
    );
}

/// A constant pull upward, until the state passes 0.35.
#[derive(Debug)]
struct Brittle;

impl CustomCost for Brittle {
    fn value(&self, state: &[f64]) -> f64 {
        -state[0]
    }

    fn gradient(&self, state: &[f64], gradient: &mut [f64]) {
        assert!(state[0] < 0.35, "too far");
        gradient[0] = -1.0;
    }

    fn lipschitz(&self) -> f64 {
        0.0
    }
}

#[test]
fn a_panic_in_an_agent_names_it() {
    let mut agents = lang::problem(
        &[("a", "box(0, 1)", "0"), ("b", "box(0, 1)", "0")],
        "0",
        &[],
    )
    .unwrap()
    .agents()
    .to_vec();
    agents[1].custom_cost = Some(Arc::new(Brittle));
    let problem = Problem::new(agents, Default::default(), Vec::new()).unwrap();
    let plan = plan(problem, NetworkSpec::default(), 500);
    let plan = stepping(&plan, |steps| (steps.alpha, steps.nu) = (0.1, 1e-30));
    assert_fails_everywhere(&plan, "agent `b` panicked at tick 4: too far");
}

#[test]
fn a_panic_in_the_cloud_names_it() {
    // Reading a variable that does not exist is the one way to make the cloud's code panic.
    let problem = trio();
    let mut constraints = problem.constraints().to_vec();
    let stray = saddlesim_model::Affine {
        constant: 0.0,
        terms: vec![(99, 1.0)].into(),
    };
    let product = saddlesim_model::Product {
        weight: 0.0,
        left: stray,
        right: None,
    };
    constraints[0].function.products.push(product);
    let problem = Problem::new(problem.agents().to_vec(), Default::default(), constraints).unwrap();
    let failure = run_threads(
        Job::new(&plan(problem, network(fixed_legs(2, 3, 4)), 500), &mut ()),
        ThreadOptions::default(),
    );
    assert!(
        failure
            .unwrap_err()
            .to_string()
            .starts_with("the cloud panicked at tick 5")
    );
}

struct Failing(fn() -> io::Error);

impl Observer for Failing {
    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        if end.cycle == 2 {
            Err(self.0())
        } else {
            Ok(Flow::Continue)
        }
    }
}

#[test]
fn a_failure_on_the_schedulers_thread_ends_the_others() {
    let plan = plan(trio(), network(fixed_legs(2, 3, 4)), u64::MAX / 2);
    let message = |error| {
        run_threads(
            Job::new(&plan, &mut Failing(error)),
            ThreadOptions::default(),
        )
        .unwrap_err()
        .to_string()
    };
    assert_eq!(
        message(|| io::Error::other("disk full")),
        "disk full (at tick 27)"
    );
    assert_eq!(
        message(|| panic!("oh no")),
        "the scheduler panicked at tick 27: oh no"
    );
}

#[test]
fn more_threads_than_a_system_gives_is_an_error() {
    let agent = trio().agents()[0].clone();
    let idle = saddlesim_model::Agent {
        cost: Default::default(),
        ..agent
    };
    let problem = Problem::new(
        vec![idle; MAX_AGENT_THREADS + 1],
        Default::default(),
        Vec::new(),
    )
    .unwrap();
    let failure = run_threads(
        Job::new(&plan(problem, NetworkSpec::default(), 1), &mut ()),
        ThreadOptions::default(),
    );
    assert!(matches!(
        failure,
        Err(Failure::TooManyThreads { wanted: 10_003, .. })
    ));
}
