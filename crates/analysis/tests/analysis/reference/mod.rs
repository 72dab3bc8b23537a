//! `analyze`: the reference solutions, the dual radius and the refusals.

mod cases;
mod constants;
mod large;
mod planted;
mod published;
mod radius;
mod refusals;
mod regression;
mod sets;
mod special;
mod targets;
mod wide;

use saddlesim_analysis::{
    AnalysisSettings, Constants, Optimum, Pinned, References, Refusal, RegularizationCost,
    Regularized, Saddle, Slater, TargetPoint,
};
use saddlesim_model::{Problem, Relation, TapeScratch, lang};

/// The analysis for a method that seeks the saddle point, which has every optional part.
#[derive(Debug)]
struct Analysis {
    constants: Constants,
    saddle: Saddle,
    optimum: Optimum,
    regularization: RegularizationCost,
    slater: Option<Slater>,
    warnings: Vec<String>,
}

fn analyze(problem: &Problem, settings: &AnalysisSettings) -> Result<Analysis, Refusal> {
    let analysis = saddlesim_analysis::analyze(problem, settings)?;
    let references = References::clone(&analysis.references.unwrap());
    let Regularized { saddle, cost } = references.regularized.unwrap();
    Ok(Analysis {
        constants: analysis.constants,
        saddle,
        optimum: references.optimum,
        regularization: cost,
        slater: references.slater,
        warnings: analysis.warnings,
    })
}

fn settings(nu: f64, epsilon: f64) -> AnalysisSettings {
    AnalysisSettings {
        target: TargetPoint::Saddle { nu, epsilon },
        pinned: Pinned::default(),
        allow_nonconvex: false,
    }
}

/// A problem from each agent's `[name, set, cost]`, the shared cost and the constraints.
fn build(agents: &[[String; 3]], shared_cost: &str, constraints: &[String]) -> Problem {
    let agents: Vec<_> = agents.iter().map(|[a, b, c]| (&**a, &**b, &**c)).collect();
    let constraints: Vec<&str> = constraints.iter().map(String::as_str).collect();
    lang::problem(&agents, shared_cost, &constraints).unwrap()
}

/// A problem in the scalars x1, x2, … on these intervals.
fn on_boxes(boxes: &[(f64, f64)], cost: &str, constraints: &[&str]) -> Problem {
    let agent = |(i, (lower, upper)): (usize, &(f64, f64))| {
        let set = format!("box({lower:e}, {upper:e})");
        [format!("x{}", i + 1), set, String::new()]
    };
    let agents: Vec<_> = boxes.iter().enumerate().map(agent).collect();
    let constraints: Vec<String> = constraints.iter().map(|&g| g.into()).collect();
    build(&agents, cost, &constraints)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (found, expected) in found.iter().zip(expected) {
        let error = (found - expected).abs();
        assert!(
            error <= tolerance,
            "{what}: {found} is {error:e} from {expected}"
        );
    }
}

fn constraint_values(problem: &Problem, x: &[f64]) -> Vec<f64> {
    let scratch = &mut TapeScratch::default();
    let constraints = problem.constraints().iter();
    constraints.map(|g| g.function.value(x, scratch)).collect()
}

/// Analyzes, and checks the saddle point's conditions to `tolerance`, the Slater point and R.
#[track_caller]
fn checked(problem: &Problem, settings: &AnalysisSettings, tolerance: f64, what: &str) -> Analysis {
    let analysis = analyze(problem, settings).unwrap_or_else(|e| panic!("{what}: {e}"));
    let poor = analysis
        .warnings
        .iter()
        .find(|w| w.contains("optimality conditions"));
    assert_eq!(poor, None, "{what}");
    let TargetPoint::Saddle { nu, epsilon } = settings.target else {
        panic!("{what} has no saddle point to check");
    };
    let (x, mu) = (&analysis.saddle.x, &analysis.saddle.mu);
    let mut gradient = vec![0.0; x.len()];
    problem.lagrangian_gradient(x, mu, nu, &mut TapeScratch::default(), &mut gradient);
    let mut stepped: Vec<f64> = x.iter().zip(&gradient).map(|(x, g)| x - g).collect();
    problem.project(&mut stepped);
    assert_close(&stepped, x, tolerance, &format!("{what}, stationarity"));

    let is_equality = |j: usize| problem.constraints()[j].relation == Relation::Equal;
    let mut multiplier_sum = 0.0;
    for (j, g) in constraint_values(problem, x).into_iter().enumerate() {
        let excess = if is_equality(j) { g } else { g.max(0.0) };
        assert_close(&[epsilon * mu[j]], &[excess], tolerance, what);
        multiplier_sum += if is_equality(j) { 0.0 } else { mu[j] };
    }
    if settings.pinned.dual_radius.is_none() {
        assert!(multiplier_sum <= analysis.constants.dual_radius, "{what}");
    }
    assert_eq!(
        analysis.slater.is_none(),
        (0..mu.len()).all(is_equality),
        "{what}"
    );
    if let Some(slater) = &analysis.slater {
        let mut projected = slater.x.clone();
        problem.project(&mut projected);
        assert_close(&projected, &slater.x, 1e-12, what);
        assert!(slater.margin > 0.0, "{what}");
        for (j, g) in constraint_values(problem, &slater.x)
            .into_iter()
            .enumerate()
        {
            let holds = if is_equality(j) {
                g.abs() <= tolerance
            } else {
                g <= -slater.margin
            };
            assert!(holds, "{what}: constraint {j} is {g} at the Slater point");
        }
    }
    analysis
}

/// Checks the saddle point too, and that the optimum is feasible and has this objective.
#[track_caller]
fn assert_optimum(problem: &Problem, objective: f64, what: &str) -> Analysis {
    let analysis = checked(problem, &settings(0.1, 0.1), 1e-9, what);
    let optimum = &analysis.optimum;
    let tolerance = 1e-8 * objective.abs().max(1.0);
    assert_close(&[optimum.objective], &[objective], tolerance, what);
    let violation = problem.max_violation(&optimum.x, &mut TapeScratch::default());
    assert!(violation <= 1e-9, "{what}: violation {violation}");
    analysis
}
