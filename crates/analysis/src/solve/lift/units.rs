//! Chooses a unit for each variable of the reformulated problem.
//!
//! The solver takes its scales from the variables' ranges, and otherwise assumes 1. That fails for
//! an unbounded variable, whose magnitude can be inferred only from the other terms of the sums
//! that contain it.

use saddlesim_model::{Affine, Node, Problem, Set};

use crate::solve::scale::widths;

/// A bounded variable's range is about this many units.
const UNITS_IN_RANGE: f64 = 8.0;
/// Known units are propagated through chains of at most this many affine forms.
const MAX_LINKS: usize = 50;

/// A unit for each variable. Each is a power of two, so that rescaling causes no rounding. All
/// entries of a ball or simplex get the same unit.
pub(crate) fn units(problem: &Problem) -> Vec<f64> {
    let forms = forms(problem);
    let guesses = guess(&forms, &vec![None; problem.dimension()]);
    // A range much wider than the estimate stands for "no bound".
    let from_range = |(width, guess): (f64, Option<f64>)| {
        let unit = width / UNITS_IN_RANGE;
        Some(guess.map_or(unit, |guess| unit.min(4.0 * guess))).filter(|unit| unit.is_normal())
    };
    let mut known = Vec::from_iter(widths(problem).into_iter().zip(guesses).map(from_range));
    for _ in 0..MAX_LINKS {
        if !known.contains(&None) {
            break;
        }
        let guesses = guess(&forms, &known);
        let pairs = known.iter_mut().zip(guesses);
        let found =
            pairs.filter(|(unit, guess)| unit.is_none() && guess.is_some_and(f64::is_normal));
        if found.map(|(unit, guess)| *unit = guess).count() == 0 {
            break;
        }
    }
    let usual = median(known.iter().flatten().copied().collect()).unwrap_or(1.0);
    let mut units = Vec::from_iter(known.iter().map(|unit| power_of_two(unit.unwrap_or(usual))));
    for (range, _) in problem
        .factors()
        .filter(|(_, set)| !matches!(set, Set::Box { .. }))
    {
        if let Some(shared) = median(units[range.clone()].to_vec()) {
            units[range].fill(shared);
        }
    }
    units
}

/// Rounds `size` down to a power of two. Returns 1 if `size` is zero, subnormal or not finite.
pub(crate) fn power_of_two(size: f64) -> f64 {
    match size.is_normal() {
        true => libm::ldexp(1.0, libm::ilogb(size).clamp(-200, 200)),
        false => 1.0,
    }
}

/// The affine forms in the problem. The terms of one form probably have similar magnitudes.
fn forms(problem: &Problem) -> Vec<Affine> {
    let constraints = problem.constraints().iter();
    let mut forms: Vec<Affine> = constraints.map(|g| g.function.affine.clone()).collect();
    let kinks = problem.agents().iter().flat_map(|agent| &agent.kinks);
    forms.extend(kinks.flat_map(|kink| kink.pieces.iter().cloned()));
    for (_, function) in problem.functions() {
        for product in &function.products {
            forms.extend(product.forms().cloned());
        }
        for nodes in function.terms.iter().map(|term| &term.tape.nodes) {
            for node in nodes {
                let Node::Sum { constant, operands } = node else {
                    continue;
                };
                let variable = |&(a, weight): &(usize, f64)| match nodes[a] {
                    Node::Variable(i) => Some((i, weight)),
                    _ => None,
                };
                // The argument of a function such as `exp` is dimensionless, so its scale is at
                // least 1.
                let constant = constant.abs().max(1.0);
                let terms = operands.iter().filter_map(variable).collect();
                forms.push(Affine { constant, terms });
            }
        }
    }
    forms
}

/// Estimates the units that are still unknown. For each form that contains the variable, takes the
/// value at which its term equals the form's largest known term, and returns the median.
fn guess(forms: &[Affine], units: &[Option<f64>]) -> Vec<Option<f64>> {
    let mut sizes = vec![Vec::new(); units.len()];
    for Affine { constant, terms } in forms {
        let known = terms.iter().filter_map(|&(i, a)| Some(a.abs() * units[i]?));
        let largest = known.fold(constant.abs(), f64::max);
        for &(i, a) in terms
            .iter()
            .filter(|term| largest > 0.0 && units[term.0].is_none())
        {
            sizes[i].push(largest / a.abs());
        }
    }
    sizes.into_iter().map(median).collect()
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = (!values.is_empty()).then_some(values.len() / 2)?;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
