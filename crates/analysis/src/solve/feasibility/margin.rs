//! Searches for a feasible point at which the constraints marked `strict` have slack. The *margin*
//! of a point is the least such slack.

use saddlesim_model::{Problem, TapeScratch};

use super::conflict::Conflict;
use crate::solve::face::frank_wolfe_gap;
use crate::solve::measures::{is_large, largest};
use crate::solve::newton::Newton;
use crate::solve::newton::merit::{Merit, Penalty, Point};
use crate::solve::scale::{Compliance, magnitude, reaches, widths};

/// Relative to a constraint's magnitude, a violation of up to `EQUAL` counts as satisfied, and a
/// slack above `STRICT` counts as strictly satisfied.
const EQUAL: f64 = 1e-13;
const STRICT: f64 = 1e-12;
/// A violation above this fraction of the constraint's magnitude means infeasibility, and not just
/// an empty interior.
const VIOLATED: f64 = 1e-9;
const MAX_ATTEMPTS: usize = 40;

/// A feasible point, its margin, and an upper bound on the best margin.
#[derive(Clone, Debug)]
pub(crate) struct Interior {
    pub x: Vec<f64>,
    /// The least slack of a strict constraint at `x`; infinite if there is none.
    pub(crate) margin: f64,
    /// No point has a larger margin than this.
    pub(crate) ceiling: f64,
    /// Whether each constraint had to have slack.
    pub(crate) strict: Vec<bool>,
}

/// The result of a failed search: the point that comes closest to the requested margin.
pub(crate) struct Shortfall {
    pub point: Box<Point>,
    penalties: Vec<Penalty>,
    /// An upper bound on the achievable margin, derived from the multipliers.
    pub ceiling: f64,
    /// Whether the solver reached its work limit before it converged.
    pub gave_up: bool,
}

/// Tries decreasing margins until one is reached. The last attempts ask only for a slack that can
/// be told apart from rounding.
pub(crate) fn search(
    problem: &Problem,
    strict: &[bool],
    mut x: Vec<f64>,
    mut ceiling: f64,
) -> Result<Interior, Shortfall> {
    let (first, fraction) = if is_large(problem) {
        (0.25, 0.25)
    } else {
        (0.5, 0.5)
    };
    let mut margin = if strict.contains(&true) {
        first * ceiling.min(1e12)
    } else {
        0.0
    };
    let (mut last_tries, mut times_given_up) = (0, 0);
    for attempt in 1.. {
        let shortfall = match reach_margin(problem, strict, x, margin, fraction) {
            Ok((x, margin)) => {
                return Ok(Interior {
                    x,
                    margin,
                    ceiling,
                    strict: strict.to_vec(),
                });
            }
            Err(shortfall) => shortfall,
        };
        // The scales are computed at the start of an attempt and may be poor if that point is far
        // away, so even margin 0 gets three attempts.
        last_tries += usize::from(margin == 0.0);
        times_given_up += usize::from(shortfall.gave_up);
        if last_tries == 3 || times_given_up == 3 {
            return Err(shortfall);
        }
        if margin > 0.0 {
            ceiling = margin;
        }
        let has_room = shortfall.ceiling > 1e-9 * margin && attempt < MAX_ATTEMPTS;
        margin = match (shortfall.gave_up, has_room) {
            (true, _) => 0.01 * margin,
            (false, true) => 0.5 * shortfall.ceiling.min(margin),
            (false, false) => 0.0,
        };
        x = shortfall.point.x;
    }
    unreachable!("the margin is 0 after MAX_ATTEMPTS")
}

/// Minimizes the weighted squared violations of `g + margin ≤ 0`, and stops at a point whose margin
/// is at least `fraction · margin`. Returns that point and its margin.
pub(crate) fn reach_margin(
    problem: &Problem,
    strict: &[bool],
    x: Vec<f64>,
    margin: f64,
    fraction: f64,
) -> Result<(Vec<f64>, f64), Shortfall> {
    let widths = widths(problem);
    let penalties = penalties(problem, strict, &x, margin, &widths);
    let merit = Merit {
        problem,
        nu: None,
        penalties: &penalties,
    };
    let mut reached = None;
    // The attempts with margin 0 determine which constraints are reported, so they need a more
    // accurate minimum.
    let certainty = if margin > 0.0 { 0.2 } else { 1e-6 };
    let mut newton = Newton::new(problem, None);
    let point = newton.minimize(&merit, x, &mut |point, _| {
        reached = strict_margin(
            problem,
            strict,
            &point.x,
            &point.g,
            fraction * margin,
            &widths,
        );
        reached.is_some()
            || frank_wolfe_gap(problem, &point.x, &point.gradient) < certainty * point.value
    });
    if let Some(margin) = reached {
        return Ok((point.x, margin));
    }
    // The minimizer x also minimizes μᵀg over X. A point with margin t has μᵀg ≤ −t·Σμ, so t ≤
    // −μᵀg(x)/Σμ.
    let sum: f64 = point
        .mu
        .iter()
        .zip(strict)
        .filter(|m| *m.1)
        .map(|m| m.0)
        .sum();
    let ceiling = -crate::solve::measures::dot(&point.mu, &point.g) / sum;
    Err(Shortfall {
        point: Box::new(point),
        penalties,
        ceiling,
        gave_up: newton.is_out_of_work(),
    })
}

fn penalties(
    problem: &Problem,
    strict: &[bool],
    x: &[f64],
    margin: f64,
    widths: &[f64],
) -> Vec<Penalty> {
    let scratch = &mut TapeScratch::default();
    let compliance = Compliance::of_ranges(&reaches(widths, x));
    let constraints = problem.constraints().iter();
    constraints
        .zip(strict)
        .map(|(constraint, is_strict)| {
            let function = &constraint.function;
            let size = magnitude(function, x, widths, scratch);
            let shift = match is_strict {
                true => margin + 4.0 * STRICT * size,
                false => 0.0,
            };
            let g = function.value(x, scratch);
            let weight = 1.0 / compliance.response(function, g.abs() + shift, size, x, scratch);
            Penalty { weight, shift }
        })
        .collect()
}

/// The margin of `x`, if `x` is feasible and its margin is at least `wanted`. `g` holds the
/// constraints' values at `x`.
pub(crate) fn strict_margin(
    problem: &Problem,
    strict: &[bool],
    x: &[f64],
    g: &[f64],
    wanted: f64,
    widths: &[f64],
) -> Option<f64> {
    let scratch = &mut TapeScratch::default();
    let mut constraints = problem.constraints().iter().zip(g).zip(strict);
    let slacks = g.iter().zip(strict).filter(|(_, is_strict)| **is_strict);
    let margin = slacks.fold(f64::INFINITY, |least, (g, _)| least.min(-g));
    let holds = margin >= wanted
        && constraints.all(|((constraint, &g), is_strict)| {
            let size = magnitude(&constraint.function, x, widths, scratch);
            match is_strict {
                true => -g > STRICT * size,
                false => constraint.relation.violation(g) <= EQUAL * size,
            }
        });
    holds.then_some(margin)
}

impl Shortfall {
    /// The constraints that have significant multipliers at the closest point.
    pub fn conflict(&self, problem: &Problem, strict: &[bool]) -> Conflict {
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
        Conflict {
            infeasible: is_violated || involved.iter().all(|&j| !strict[j]),
            involved,
        }
    }
}
