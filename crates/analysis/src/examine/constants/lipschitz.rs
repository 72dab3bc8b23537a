//! The Lipschitz constant of a gradient: the largest norm of the Hessian on X.

use saddlesim_model::{Place, Product};
use smallvec::SmallVec;

use crate::examine::matrix::norm::{norm, upper_norm};
use crate::examine::matrix::sparse::{Entry, assemble};
use crate::examine::piece::Landmark;
use crate::examine::region::probes;
use crate::examine::region::tangent::along_allowed;
use crate::examine::region::{Freedom, Region};
use crate::examine::summands::Summands;
use crate::examine::{Examiner, Summary};
use crate::wording;
use crate::{Bracket, Refusal};

/// Brackets L_f. A cost given as code is convex, so its Hessian lies between 0 and its declared
/// Lipschitz constant times the identity.
pub fn of_objective(
    examiner: &Examiner,
    summaries: &[Summary],
    x: &mut [f64],
) -> Result<Bracket, Refusal> {
    let problem = examiner.region.problem;
    let mut custom = Vec::new();
    for (index, agent) in problem.agents().iter().enumerate() {
        let Some(cost) = &agent.custom_cost else {
            continue;
        };
        let (constant, place) = (cost.lipschitz(), Place::Cost(index));
        if !(constant >= 0.0 && constant.is_finite()) {
            return Err(Refusal {
                places: vec![place],
                message: format!(
                    "{} gives {constant} as the Lipschitz constant of its gradient, which must be \
                     finite and at least 0",
                    wording::place(problem, place)
                ),
            });
        }
        custom.extend(problem.range(index).map(|i| (i, i, constant)));
    }
    // Private costs have no variable in common, so without a curved shared cost L_f is the largest
    // of their constants.
    let mut costs = summaries[..problem.agents().len()].iter();
    if custom.is_empty()
        && problem.shared_cost().is_affine()
        && let Some(exact) = costs.try_fold(0.0, |most, cost| Some(f64::max(most, cost.curvature?)))
    {
        return Ok(Bracket::exactly(exact));
    }
    let probe_count = examiner.probe_count.min(4);
    Ok(bracket(
        &examiner.region,
        &examiner.objective(),
        &custom,
        probe_count,
        x,
    ))
}

/// Brackets the largest norm of the summands' Hessian on X. `custom` is a sorted diagonal matrix
/// that bounds the Hessian of further convex summands from above.
pub fn bracket(
    region: &Region,
    summands: &Summands,
    custom: &[Entry],
    probe_count: usize,
    x: &mut [f64],
) -> Bracket {
    if let Some(exact) = of_separate_squares(region, summands).filter(|_| custom.is_empty()) {
        return Bracket::exactly(exact);
    }
    let (long, short) = summands.split_off_long_squares(region);
    if !long.is_empty() {
        let (long, rest) = (
            of_squares(region, &long),
            bracket(region, &short, custom, probe_count, x),
        );
        let lower = match short.is_convex_termwise() {
            true => long.lower.max(rest.lower),
            false => (long.lower - rest.upper)
                .max(rest.lower - long.upper)
                .max(0.0),
        };
        let upper = long.upper + rest.upper;
        return Bracket { lower, upper };
    }
    let mut most = summands.envelope(|piece, k| piece.bounds.curvature[k].hi);
    most.extend(custom);
    let most = assemble(most);
    let quadratic = summands.pieces.is_empty() && custom.is_empty();
    if quadratic
        && most
            .iter()
            .all(|entry| region.freedom(entry.1) == Freedom::Free)
    {
        return norm(most);
    }
    let mut upper = upper_norm(most);
    let has_negative_curvature = summands
        .products
        .iter()
        .any(|p| p.right.is_some() || p.weight < 0.0)
        || summands
            .pieces
            .iter()
            .flat_map(|p| &p.bounds.curvature)
            .any(|second_derivative| second_derivative.lo < 0.0);
    if has_negative_curvature && !quadratic {
        let least = summands.envelope(|piece, k| piece.bounds.curvature[k].lo);
        upper = upper.max(upper_norm(assemble(least)));
    }

    let variables = region.with_tied(&summands.variables());
    let mut lower = 0.0_f64;
    for trial in 0..if summands.pieces.is_empty() {
        1
    } else {
        probe_count
    } {
        probes::place(region, &variables, trial.saturating_sub(1), x);
        if trial == 0 {
            summands
                .pieces
                .iter()
                .for_each(|piece| piece.visit(Landmark::MaxCurvature, region, x));
            region.project(&variables, x);
        }
        let (entries, columns) = summands.hessian_at(x);
        let usable = |j| columns.contains(&j) && custom.binary_search_by_key(&j, |e| e.0).is_err();
        lower = lower.max(norm(along_allowed(region, entries, usable)).lower);
        if lower >= 0.999 * upper {
            break;
        }
    }
    Bracket { lower, upper }
}

/// Brackets the constant of a sum of convex squares without expanding it. The Hessian is BᵀB, where
/// B has one row for each square.
fn of_squares(region: &Region, squares: &[&Product]) -> Bracket {
    let mut rows = Vec::new();
    for (row, square) in squares.iter().enumerate() {
        let factor = (2.0 * square.weight).sqrt();
        rows.extend(square.left.terms.iter().map(|&(i, a)| (row, i, factor * a)));
    }
    let upper = upper_norm(rows.clone());
    let lower = norm(along_allowed(region, rows, |_| true)).lower;
    Bracket {
        lower: lower * lower,
        upper: upper * upper,
    }
}

/// The exact constant if the summands are squares with no variable in common, as in `sumsq(a − b)`.
/// Otherwise `None`.
pub fn of_separate_squares(region: &Region, summands: &Summands) -> Option<f64> {
    let products = &summands.products;
    let read = || products.iter().flat_map(|product| &product.left.terms);
    let applies = summands.pieces.is_empty()
        && products.iter().all(|product| product.right.is_none())
        && read().all(|term| region.freedom(term.0) == Freedom::Free)
        && are_distinct(read().map(|term| term.0).collect());
    let curvatures = products.iter().map(|product| {
        let squares: f64 = product.left.terms.iter().map(|term| term.1 * term.1).sum();
        2.0 * product.weight.abs() * squares
    });
    applies.then(|| curvatures.fold(0.0, f64::max))
}

fn are_distinct(mut variables: SmallVec<[usize; 8]>) -> bool {
    variables.sort_unstable();
    variables.is_sorted_by(|a, b| a < b)
}
