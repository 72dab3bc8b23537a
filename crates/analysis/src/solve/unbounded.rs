//! Distinguishes an unbounded problem from one whose optimum is merely far away.

use saddlesim_model::{Place, Problem, TapeScratch};

use super::measures::largest;
use super::scale::{magnitude, widths};
use crate::Refusal;
use crate::wording::short;

/// An optimum whose relative distance from the saddle point exceeds this is checked for
/// unboundedness.
const FAR: f64 = 1e6;

/// Refuses the problem if the search for the optimum ended `far` from the saddle point `near`, and
/// doubling that distance gives a feasible point with a still lower cost. Also refuses it if the
/// search diverged while the cost decreased.
pub(crate) fn refuse_if_unbounded(
    problem: &Problem,
    near: &[f64],
    far: &[f64],
    has_escaped: bool,
) -> Result<(), Refusal> {
    let distance = |i: usize| (far[i] - near[i]).abs() / (1.0 + near[i].abs());
    let farthest = (0..far.len()).max_by(|&a, &b| distance(a).total_cmp(&distance(b)));
    let Some(variable) = farthest.filter(|&i| distance(i) > FAR) else {
        return Ok(());
    };
    let mut beyond: Vec<f64> = far.iter().zip(near).map(|(f, n)| 2.0 * f - n).collect();
    let unprojected = beyond[variable];
    problem.project(&mut beyond);
    let (widths, scratch) = (widths(problem), &mut TapeScratch::default());
    let holds = problem.constraints().iter().all(|g| {
        let violation = g.relation.violation(g.function.value(&beyond, scratch));
        let before =
            largest([near, far].map(|x| g.relation.violation(g.function.value(x, scratch))));
        violation <= 3.0 * before + 1e-6 * magnitude(&g.function, &beyond, &widths, scratch)
    });
    let cost = problem.objective(far, scratch);
    let goes_on = (beyond[variable] - unprojected).abs() <= 1e-3 * unprojected.abs()
        && holds
        && problem.objective(&beyond, scratch) < cost - 1e-9 * cost.abs();
    if !(goes_on || has_escaped && cost < problem.objective(near, scratch)) {
        return Ok(());
    }
    Err(Refusal {
        places: vec![Place::Set(problem.owner(variable))],
        message: format!(
            "the problem is unbounded, so it has no optimum: the cost is {} at {} = {} and still \
             falls; bound that variable by its set or a constraint, or check the signs in the cost",
            short(cost),
            problem.variable_name(variable),
            short(far[variable]),
        ),
    })
}
