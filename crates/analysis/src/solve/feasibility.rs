//! Finds a point that meets the equalities and, strictly, the inequalities; or says why not.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_model::{Problem, Relation, TapeScratch};

use super::conflict::Conflict;
use super::face::largest_fall;
use super::merit::{Merit, Penalty, Point};
use super::newton::Newton;
use super::scale::{Compliance, magnitude, reaches, widths};
use super::{is_large, largest};
use crate::{Convexity, Examination, Refusal};

/// An equality holds, and a slack counts, at these shares of the constraint's magnitude.
const EQUAL: f64 = 1e-13;
const STRICT: f64 = 1e-12;
/// A violation above this share of the magnitude is more than a missing interior.
const VIOLATED: f64 = 1e-9;
const MAX_ATTEMPTS: usize = 40;
/// Further starts for a problem that may not be convex.
const RESTARTS: usize = 12;

/// A Slater point, and what is known of better ones.
#[derive(Clone, Debug)]
pub(crate) struct Interior {
    pub x: Vec<f64>,
    /// The least slack of an inequality at `x`; infinite if there is none.
    pub(super) margin: f64,
    /// No point has a larger margin than this.
    pub(super) ceiling: f64,
}

/// The point that comes closest to a margin it cannot reach.
pub(super) struct Shortfall {
    point: Box<Point>,
    penalties: Vec<Penalty>,
    /// The margin that the multipliers leave possible.
    pub ceiling: f64,
    /// Whether the solver ran out of work before it reached that point.
    gave_up: bool,
}

/// A Slater point, or a refusal that names the constraints in conflict.
pub(crate) fn strictly_feasible_point(
    problem: &Problem,
    examination: &Examination,
) -> Result<Interior, Refusal> {
    let mut ceiling = f64::INFINITY;
    let ranges = problem
        .constraints()
        .iter()
        .zip(&examination.constraint_ranges);
    for (j, (constraint, range)) in ranges.enumerate() {
        if constraint.relation == Relation::AtMost {
            if range.lower >= 0.0 {
                let (involved, infeasible) = (vec![j], range.lower > 0.0);
                return Err(Conflict {
                    involved,
                    infeasible,
                }
                .refusal(true));
            }
            ceiling = ceiling.min(-range.lower);
        }
    }
    let shortfall = match search(problem, problem.start(), ceiling) {
        Ok(interior) => return Ok(interior),
        Err(shortfall) => shortfall,
    };
    if examination.convexity != Convexity::Proven {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        for _ in 0..if is_large(problem) { 1 } else { RESTARTS } {
            if let Ok(interior) = search(problem, random_point(problem, &mut random), ceiling) {
                return Ok(interior);
            }
        }
    }
    let mut conflict = shortfall.conflict(problem);
    let is_certain = examination.convexity == Convexity::Proven && !shortfall.gave_up;
    if is_certain && !is_large(problem) {
        conflict.prune(problem, |part| {
            let outcome = search(part, shortfall.point.x.clone(), ceiling);
            outcome.err().map(|shortfall| shortfall.conflict(part))
        });
    }
    Err(conflict.refusal(is_certain))
}

fn random_point(problem: &Problem, random: &mut ChaCha8Rng) -> Vec<f64> {
    let sets = problem.agents().iter().map(|agent| &agent.set);
    let ranges = sets.flat_map(|set| (0..set.dimension()).map(|entry| set.entry_range(entry)));
    let draw = |(lower, upper): (f64, f64)| lower + (upper - lower) * random.random::<f64>();
    let mut x: Vec<f64> = ranges.map(draw).collect();
    problem.project(&mut x);
    x
}

/// Asks for less and less margin, and at last for the least that rounding lets one see.
fn search(problem: &Problem, mut x: Vec<f64>, mut ceiling: f64) -> Result<Interior, Shortfall> {
    let has_inequalities = problem
        .constraints()
        .iter()
        .any(|g| g.relation == Relation::AtMost);
    let (first, share) = if is_large(problem) {
        (0.25, 0.25)
    } else {
        (0.5, 0.5)
    };
    let mut margin = if has_inequalities {
        first * ceiling.min(1e12)
    } else {
        0.0
    };
    let (mut last_tries, mut times_given_up) = (0, 0);
    for attempt in 1.. {
        let shortfall = match reach_margin(problem, x, margin, share) {
            Ok((x, margin)) => return Ok(Interior { x, margin, ceiling }),
            Err(shortfall) => shortfall,
        };
        // Scales are taken at the start of an attempt, so a distant start deserves another.
        last_tries += usize::from(margin == 0.0);
        times_given_up += usize::from(shortfall.gave_up);
        if last_tries == 3 || times_given_up == 3 {
            return Err(shortfall);
        }
        if margin > 0.0 {
            ceiling = margin;
        }
        let hopeful = shortfall.ceiling > 1e-9 * margin && attempt < MAX_ATTEMPTS;
        margin = match (shortfall.gave_up, hopeful) {
            (true, _) => 0.01 * margin,
            (false, true) => 0.5 * shortfall.ceiling.min(margin),
            (false, false) => 0.0,
        };
        x = shortfall.point.x;
    }
    unreachable!("the margin is 0 after MAX_ATTEMPTS")
}

/// Minimizes the squared amounts by which the constraints miss `margin`, until `share` of it is
/// reached. Returns that point and its margin.
pub(super) fn reach_margin(
    problem: &Problem,
    x: Vec<f64>,
    margin: f64,
    share: f64,
) -> Result<(Vec<f64>, f64), Shortfall> {
    let widths = widths(problem);
    let penalties = penalties(problem, &x, margin, &widths);
    let merit = Merit {
        problem,
        nu: None,
        penalties: &penalties,
    };
    let mut reached = None;
    // The last attempts name the constraints at fault, which takes a more exact minimum.
    let certainty = if margin > 0.0 { 0.2 } else { 1e-6 };
    let mut newton = Newton::new(problem, None);
    let point = newton.minimize(&merit, x, &mut |point, _| {
        reached = strict_margin(problem, &point.x, &point.g, share * margin, &widths);
        reached.is_some()
            || largest_fall(problem, &point.x, &point.gradient) < certainty * point.value
    });
    if let Some(margin) = reached {
        return Ok((point.x, margin));
    }
    // At the minimum, x also minimizes μᵀg, which any Slater point keeps below −margin·Σμ.
    let ceiling = -super::dot(&point.mu, &point.g) / inequality_sum(problem, &point.mu);
    Err(Shortfall {
        point: Box::new(point),
        penalties,
        ceiling,
        gave_up: newton.is_spent(),
    })
}

/// The sum of the entries that belong to inequalities.
pub(crate) fn inequality_sum(problem: &Problem, mu: &[f64]) -> f64 {
    let pairs = problem.constraints().iter().zip(mu);
    pairs
        .filter(|(g, _)| g.relation == Relation::AtMost)
        .map(|(_, mu)| mu)
        .sum()
}

fn penalties(problem: &Problem, x: &[f64], margin: f64, widths: &[f64]) -> Vec<Penalty> {
    let scratch = &mut TapeScratch::default();
    let compliance = Compliance::of_ranges(&reaches(widths, x));
    let constraints = problem.constraints().iter();
    constraints
        .map(|constraint| {
            let function = &constraint.function;
            let size = magnitude(function, x, widths, scratch);
            let shift = match constraint.relation {
                Relation::AtMost => margin + 4.0 * STRICT * size,
                Relation::Equal => 0.0,
            };
            let g = function.value(x, scratch);
            let weight = 1.0 / compliance.response(function, g.abs() + shift, size, x, scratch);
            Penalty { weight, shift }
        })
        .collect()
}

/// The margin of `x`, where the constraints have the values `g`, if it is a Slater point with at
/// least the `wanted` one.
pub(super) fn strict_margin(
    problem: &Problem,
    x: &[f64],
    g: &[f64],
    wanted: f64,
    widths: &[f64],
) -> Option<f64> {
    let scratch = &mut TapeScratch::default();
    let mut constraints = problem.constraints().iter().zip(g);
    let slacks = constraints
        .clone()
        .filter(|(g, _)| g.relation == Relation::AtMost);
    let margin = slacks.fold(f64::INFINITY, |least, (_, g)| least.min(-g));
    let holds = margin >= wanted
        && constraints.all(|(constraint, &g)| {
            let size = magnitude(&constraint.function, x, widths, scratch);
            match constraint.relation {
                Relation::AtMost => -g > STRICT * size,
                Relation::Equal => g.abs() <= EQUAL * size,
            }
        });
    holds.then_some(margin)
}

impl Shortfall {
    /// The constraints whose multipliers hold the point where it is.
    fn conflict(&self, problem: &Problem) -> Conflict {
        let Point { x, g, mu, .. } = &*self.point;
        let (widths, scratch) = (widths(problem), &mut TapeScratch::default());
        let blame = |j: usize| mu[j].abs() / self.penalties[j].weight.sqrt();
        let most = largest((0..mu.len()).map(blame));
        let mut involved: Vec<usize> = (0..mu.len()).filter(|&j| blame(j) >= 1e-4 * most).collect();
        involved.sort_by(|&a, &b| blame(b).total_cmp(&blame(a)));
        let is_violated = involved.iter().any(|&j| {
            let constraint = &problem.constraints()[j];
            let size = magnitude(&constraint.function, x, &widths, scratch);
            constraint.relation.violation(g[j]) > VIOLATED * size
        });
        let is_equality = |&j: &usize| problem.constraints()[j].relation == Relation::Equal;
        Conflict {
            infeasible: is_violated || involved.iter().all(is_equality),
            involved,
        }
    }
}
