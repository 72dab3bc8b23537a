//! Finds a feasible point, with slack in the inequalities if possible; or says why there is none.

mod conflict;
pub(super) mod margin;
pub(super) mod slater;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_model::{Constraint, Function, Problem, Relation, TapeScratch};

use super::lift::Lifted;
use super::measures::{is_large, largest};
use super::scale::{magnitude, widths};
use crate::{Convexity, Examination, Refusal};
use conflict::Conflict;
use margin::{Interior, Shortfall, search};

/// The number of extra random starts for a problem that is not proven convex.
const RESTARTS: usize = 12;

/// Why no point was found.
enum Obstacle {
    /// The range of this constraint on X shows that it cannot hold strictly, or cannot hold at all
    /// if `infeasible` is set.
    Range {
        constraint: usize,
        infeasible: bool,
    },
    Search(Shortfall),
}

/// Finds a Slater point or, failing that, a feasible point at which the nonlinear inequalities are
/// strict. If there is neither, the error names the constraints in conflict.
pub(crate) fn feasible_point(
    lifted: &Lifted,
    examination: &Examination,
) -> Result<Interior, Refusal> {
    let (problem, shared) = (lifted.with_rows(), lifted.original.constraints().len());
    let strict_where = |needs_slack: fn(&Constraint) -> bool| -> Vec<bool> {
        let constraints = problem.constraints().iter().enumerate();
        constraints
            .map(|(j, g)| j < shared && needs_slack(g))
            .collect()
    };
    let inequalities = strict_where(|g| g.relation == Relation::AtMost);
    let strict = strict_where(|g| !g.function.is_affine());
    let mut found = find(problem, &inequalities, examination);
    if found.is_err() && strict != inequalities {
        found = find(problem, &strict, examination);
    }
    found.map_err(|obstacle| match obstacle {
        Obstacle::Range {
            constraint,
            infeasible,
        } => {
            let involved = vec![constraint];
            Conflict {
                involved,
                infeasible,
            }
            .refusal(true)
        }
        Obstacle::Search(shortfall) => {
            let is_certain = examination.convexity == Convexity::Proven && !shortfall.gave_up;
            explain(problem, (&strict, shared), &shortfall, is_certain).refusal(is_certain)
        }
    })
}

fn find(
    problem: &Problem,
    strict: &[bool],
    examination: &Examination,
) -> Result<Interior, Obstacle> {
    let mut ceiling = f64::INFINITY;
    let ranges = examination.constraint_ranges.iter().enumerate();
    for (constraint, range) in ranges.filter(|(j, _)| strict[*j]) {
        if range.lower >= 0.0 {
            let infeasible = range.lower > 0.0;
            return Err(Obstacle::Range {
                constraint,
                infeasible,
            });
        }
        ceiling = ceiling.min(-range.lower);
    }
    if ceiling.is_infinite() {
        ceiling = ample_margin(problem, strict, &problem.start());
    }
    let shortfall = match search(problem, strict, problem.start(), ceiling) {
        Ok(interior) => return Ok(interior),
        Err(shortfall) => shortfall,
    };
    if examination.convexity != Convexity::Proven {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        for _ in 0..if is_large(problem) { 1 } else { RESTARTS } {
            let start = random_point(problem, &mut random);
            if let Ok(interior) = search(problem, strict, start, ceiling) {
                return Ok(interior);
            }
        }
    }
    Err(Obstacle::Search(shortfall))
}

/// The slack to aim for when X does not bound it: a few times the magnitude of the constraints'
/// terms.
fn ample_margin(problem: &Problem, strict: &[bool], x: &[f64]) -> f64 {
    let (widths, scratch) = (widths(problem), &mut TapeScratch::default());
    let constraints = problem.constraints().iter().zip(strict).filter(|g| *g.1);
    let sizes = constraints.map(|(g, _)| magnitude(&g.function, x, &widths, scratch));
    Some(4.0 * largest(sizes))
        .filter(|size| size.is_normal())
        .unwrap_or(1.0)
}

/// Finds the coupling constraints, which are the first `shared` ones, that cause the shortfall.
/// Those that the conflict does not need are pruned.
fn explain(
    problem: &Problem,
    (strict, shared): (&[bool], usize),
    shortfall: &Shortfall,
    is_certain: bool,
) -> Conflict {
    let mut conflict = shortfall.conflict(problem, strict);
    conflict.involved.retain(|&j| j < shared);
    if is_certain && !is_large(problem) {
        conflict.prune(|kept| {
            let kept = kept.iter().copied().chain(shared..strict.len());
            let (constraints, strict): (_, Vec<bool>) = kept
                .map(|j| (problem.constraints()[j].clone(), strict[j]))
                .unzip();
            let part =
                Problem::unchecked(problem.agents().to_vec(), Function::default(), constraints);
            let start = shortfall.point.x.clone();
            let margin = ample_margin(&part, &strict, &start);
            let outcome = search(&part, &strict, start, margin);
            outcome
                .err()
                .map(|shortfall| shortfall.conflict(&part, &strict))
        });
    }
    conflict
}

fn random_point(problem: &Problem, random: &mut ChaCha8Rng) -> Vec<f64> {
    let ranges = problem.entry_ranges();
    let draw = |((lower, upper), start): ((f64, f64), f64)| match upper - lower {
        width if width.is_finite() => lower + width * random.random::<f64>(),
        _ => start + (1.0 + start.abs()) * (20.0 * random.random::<f64>() - 10.0),
    };
    let mut x: Vec<f64> = ranges.zip(problem.start()).map(draw).collect();
    problem.project(&mut x);
    x
}
