//! The entry points of the analysis, which examines the functions and then solves the problem.

use std::sync::Arc;

use saddlesim_model::{Constraint, Place, Problem, Relation, cores};

use crate::constants::Bounds;
use crate::examine::{Ends, examine_for};
use crate::wording;
use crate::{
    Analysis, AnalysisSettings, Constants, Convexity, Examination, Optimum, References, Refusal,
    Regularized, Slater, constants, regularization, solve,
};

/// Checks the method's assumptions, and computes the constants and the reference solutions.
///
/// Refuses everything that [`examine`](crate::examine) refuses, a constant that has no finite bound
/// and is not pinned, and a problem that is infeasible, is unbounded, or has no Slater point for
/// its nonlinear constraints.
pub fn analyze(problem: &Problem, settings: &AnalysisSettings) -> Result<Analysis, Refusal> {
    let (examination, bounds, mut warnings) = bound(problem, settings, true)?;
    let lifted = solve::Lifted::new(problem, &examination)?;
    let weights = settings.target.solver_weights();
    let interior = solve::feasible_point(&lifted, &examination)?;
    let (saddle, optimum) = solve::references(&lifted, weights, &interior, &mut warnings)?;
    let (radius, slater) = solve::dual_radius(&lifted, weights, &saddle, &optimum, interior);
    warnings.extend(departures(problem, &examination, settings));
    if examination.convexity == Convexity::Refuted {
        warnings.push(
            "The problem is not convex, so the reference points are only local: they are \
             stationary, but better ones may exist and a run may end at another."
                .into(),
        );
    }

    let multiplier_sum = solve::inequality_sum(problem, &saddle.mu);
    let constants = bounds.with_radius(radius, multiplier_sum, settings, &mut warnings);
    let cost = regularization::cost(problem, &saddle, &optimum);
    let regularized = Regularized { saddle, cost };
    if let Some(what) = first_non_finite(&regularized, &optimum, slater.as_ref(), &constants) {
        return Err(Refusal {
            places: Vec::new(),
            message: format!(
                "{what} is not a finite number: a cost or constraint overflows, or has no finite \
                 gradient, on the agents' sets; shrink the sets or rescale the problem"
            ),
        });
    }
    Ok(Analysis {
        constants,
        convexity: examination.convexity,
        references: Some(Arc::new(References {
            optimum,
            // For a method that seeks the optimum, the saddle point was only the solver's warm start.
            regularized: settings.target.nu().map(|_| regularized),
            slater,
        })),
        least_curvature: Default::default(),
        warnings,
    })
}

/// As [`analyze`], but nothing is solved: there are no references, and the dual radius is infinite
/// unless it is pinned. So a problem that is infeasible or unbounded is not refused. M_g is
/// computed only if `needs_m_g` is set.
pub fn analyze_without_references(
    problem: &Problem,
    settings: &AnalysisSettings,
    needs_m_g: bool,
) -> Result<Analysis, Refusal> {
    let (examination, bounds, mut warnings) = bound(problem, settings, needs_m_g)?;
    warnings.extend(departures(problem, &examination, settings));
    let is_inequality = |g: &Constraint| g.relation == Relation::AtMost;
    let radius = match problem.constraints().iter().any(is_inequality) {
        true => f64::INFINITY,
        false => 0.0,
    };
    Ok(Analysis {
        constants: bounds.complete(settings.pinned.dual_radius.unwrap_or(radius), settings),
        convexity: examination.convexity,
        least_curvature: Default::default(),
        references: None,
        warnings,
    })
}

/// Examines the problem and chooses the constants that need no solution. Also returns the warnings
/// so far.
fn bound(
    problem: &Problem,
    settings: &AnalysisSettings,
    needs_m_g: bool,
) -> Result<(Examination, Bounds, Vec<String>), Refusal> {
    let of_m_g = match settings.pinned.m_g {
        None if needs_m_g => Ends::Upper,
        None => Ends::Neither,
        Some(_) => Ends::Both,
    };
    // The examination rarely uses all cores, so a second thread meanwhile fills the problem's
    // caches of neighbors and merged boxes, which later steps need.
    let is_large = problem.agents().len() > cores::LARGE_FLEET;
    let (_, examination) = cores::join(
        is_large,
        || is_large.then(|| (problem.neighbors(0), problem.joined_factors().count())),
        || examine_for(problem, settings.allow_nonconvex, of_m_g),
    );
    let mut examination = examination?;
    let mut warnings = std::mem::take(&mut examination.warnings);
    let mut of_constants = Vec::new();
    let bounds = constants::choose(
        problem,
        &examination,
        &settings.pinned,
        needs_m_g,
        &mut of_constants,
    )?;
    warnings.extend(
        of_constants
            .into_iter()
            .filter(|_| settings.uses_constants()),
    );
    Ok((examination, bounds, warnings))
}

/// Calls `search` with a function that computes the saddle point's state x̂ for given ν and ε. Each
/// call of that function is much cheaper than a whole analysis.
pub fn with_saddle_solver<T>(
    problem: &Problem,
    allow_nonconvex: bool,
    search: impl FnOnce(&dyn Fn(f64, f64) -> Vec<f64>) -> T,
) -> Result<T, Refusal> {
    let examination = examine_for(problem, allow_nonconvex, Ends::Neither)?;
    let lifted = solve::Lifted::new(problem, &examination)?;
    Ok(search(&|nu, epsilon| {
        solve::saddle_states(&lifted, nu, epsilon)
    }))
}

/// Warnings about the paper's assumptions that the problem does not meet.
fn departures(
    problem: &Problem,
    examination: &Examination,
    settings: &AnalysisSettings,
) -> Vec<String> {
    let mut warnings = Vec::new();
    if !settings.uses_constants() {
        return warnings;
    }
    let agents = problem.agents().iter().enumerate();
    let kinked = agents.filter(|(_, agent)| !agent.kinks.is_empty());
    let kinked: Vec<Place> = kinked.map(|(index, _)| Place::Cost(index)).collect();
    if !kinked.is_empty() {
        warnings.push(format!(
            "There are kinks in {}, which are handled exactly by a proximal step. The paper's \
             theory covers smooth costs only, so its bounds are checked here but not promised.",
            wording::places(problem, &kinked)
        ));
    }
    if let Some(&variable) = examination.unbounded_variables.first() {
        let consequence = match settings.pinned.m_x {
            Some(_) => "Its bounds hold only while the run stays within the pinned M_x.",
            None => {
                "M_x is infinite, so Theorems 1 and 2 give no bound. The step sizes do not need it."
            }
        };
        warnings.push(format!(
            "`{}` is unbounded, and the paper's theory assumes bounded sets. {consequence}",
            problem.variable_name(variable)
        ));
    }
    warnings
}

fn first_non_finite(
    Regularized { saddle, cost }: &Regularized,
    optimum: &Optimum,
    slater: Option<&Slater>,
    constants: &Constants,
) -> Option<&'static str> {
    // A residual is finite only if every entry of its point and multipliers is.
    let numbers = [
        ("the saddle point", saddle.residual + cost.max_violation),
        ("the optimum", optimum.residual + cost.distance),
        ("the objective", optimum.objective + cost.objective_gap),
        ("the Slater margin", slater.map_or(0.0, |s| s.margin)),
        ("the dual radius", constants.dual_radius),
        ("C_f", constants.c_f),
    ];
    let broken = numbers.into_iter().find(|(_, number)| !number.is_finite());
    broken.map(|(what, _)| what)
}
