//! The whole analysis: examine the functions, then solve.

use saddlesim_model::Problem;

use crate::{Analysis, Convexity, Refusal, Settings, constants, examine, regularization, solve};

/// Checks the method's assumptions, and works out the constants and the reference solutions.
///
/// Refuses what [`examine`] refuses, a constant that has no finite bound and is not pinned, and a
/// problem that is infeasible or has no Slater point.
pub fn analyze(problem: &Problem, settings: &Settings) -> Result<Analysis, Refusal> {
    let mut examination = examine(problem, settings.allow_nonconvex)?;
    let mut warnings = std::mem::take(&mut examination.warnings);
    let bounds = constants::choose(problem, &examination, &settings.pinned, &mut warnings)?;
    let interior = solve::strictly_feasible_point(problem, &examination)?;

    let saddle = solve::saddle(problem, settings, &mut warnings);
    let optimum = solve::optimum(problem, &saddle, &interior.x, &mut warnings);
    let (radius, slater) =
        solve::dual_radius(problem, settings, &saddle, &optimum, interior).unzip();
    if examination.convexity == Convexity::Refuted {
        warnings.push(
            "The problem is not convex, so the reference points are only local: they are \
             stationary, but better ones may exist and a run may end at another."
                .into(),
        );
    }

    let multiplier_sum = solve::inequality_sum(problem, &saddle.mu);
    let radius = radius.unwrap_or(0.0);
    let analysis = Analysis {
        constants: bounds.with_radius(radius, multiplier_sum, settings, &mut warnings),
        convexity: examination.convexity,
        regularization: regularization::cost(problem, settings, &saddle, &optimum),
        slater,
        saddle,
        optimum,
        warnings,
    };
    match first_non_finite(&analysis) {
        None => Ok(analysis),
        Some(what) => Err(Refusal {
            places: Vec::new(),
            message: format!(
                "{what} is not a finite number: a cost or constraint overflows, or has no finite \
                 gradient, on the agents' sets; shrink the sets or rescale the problem"
            ),
        }),
    }
}

fn first_non_finite(analysis: &Analysis) -> Option<&'static str> {
    let Analysis {
        saddle,
        optimum,
        regularization: cost,
        ..
    } = analysis;
    let slater = analysis.slater.as_ref();
    // A residual is finite only if every entry of its point and multipliers is.
    let numbers = [
        ("the saddle point", saddle.residual + cost.max_violation),
        ("the optimum", optimum.residual + cost.distance),
        ("the objective", optimum.objective + cost.objective_gap),
        (
            "the least cost",
            slater.map_or(0.0, |s| s.objective_lower_bound),
        ),
        ("the Slater margin", slater.map_or(0.0, |s| s.margin)),
        ("the dual radius", analysis.constants.dual_radius),
        ("C_f", analysis.constants.c_f),
    ];
    let broken = numbers.into_iter().find(|(_, number)| !number.is_finite());
    broken.map(|(what, _)| what)
}
