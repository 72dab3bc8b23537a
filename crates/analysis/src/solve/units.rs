//! A unit for each variable.
//!
//! The solver takes its scales from the variables' ranges, and falls back on 1. That fails for a
//! variable without bounds, whose size shows only in the numbers that it is added to.

use saddlesim_model::{Affine, Node, Problem, Set};

use super::scale::widths;

/// A bounded variable's range is about this many units.
const UNITS_IN_RANGE: f64 = 8.0;
/// Units spread along chains of constraints for at most so many links.
const MAX_LINKS: usize = 50;

/// A power of two for each variable, so that restating rounds nothing. A ball or simplex has one.
pub(super) fn units(problem: &Problem) -> Vec<f64> {
    let forms = forms(problem);
    let guesses = guess(&forms, &vec![f64::NAN; problem.dimension()]);
    let widths = widths(problem).into_iter().zip(guesses);
    // A range far wider than the guess stands for "no bound".
    let first = |(width, guess): (f64, f64)| (width / UNITS_IN_RANGE).min(4.0 * guess);
    let known = |unit: f64| if unit.is_normal() { unit } else { f64::NAN };
    let mut units: Vec<f64> = widths.map(first).map(known).collect();
    for _ in 0..MAX_LINKS {
        if !units.iter().any(|unit| unit.is_nan()) {
            break;
        }
        let guesses = guess(&forms, &units);
        let pairs = units.iter_mut().zip(guesses);
        let found = pairs.filter(|(unit, guess)| unit.is_nan() && guess.is_normal());
        if found.map(|(unit, guess)| *unit = guess).count() == 0 {
            break;
        }
    }
    let usual = median(
        units
            .iter()
            .copied()
            .filter(|unit| unit.is_normal())
            .collect(),
    );
    for unit in &mut units {
        *unit = power_of_two(if unit.is_normal() { *unit } else { usual });
    }
    for (range, _) in problem
        .factors()
        .filter(|(_, set)| !matches!(set, Set::Box { .. }))
    {
        let shared = median(units[range.clone()].to_vec());
        units[range].fill(shared);
    }
    units
}

/// The power of two just below a size, or 1 if the size says nothing.
pub(super) fn power_of_two(size: f64) -> f64 {
    match size.is_normal() {
        true => libm::ldexp(1.0, libm::ilogb(size).clamp(-200, 200)),
        false => 1.0,
    }
}

/// The sums in the problem whose summands are likely of one size.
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
                // The argument of a function such as `exp` is a pure number.
                let constant = constant.abs().max(1.0);
                let terms = operands.iter().filter_map(variable).collect();
                forms.push(Affine { constant, terms });
            }
        }
    }
    forms
}

/// For each variable, the median size at which it matches the largest known summand of a form.
fn guess(forms: &[Affine], units: &[f64]) -> Vec<f64> {
    let mut sizes = vec![Vec::new(); units.len()];
    for Affine { constant, terms } in forms {
        let largest =
            (terms.iter()).fold(constant.abs(), |most, &(i, a)| most.max(a.abs() * units[i]));
        for &(i, a) in terms
            .iter()
            .filter(|term| largest > 0.0 && units[term.0].is_nan())
        {
            sizes[i].push(largest / a.abs());
        }
    }
    sizes.into_iter().map(median).collect()
}

/// NaN if there are no values.
fn median(mut values: Vec<f64>) -> f64 {
    match values.len() {
        0 => f64::NAN,
        count => *values.select_nth_unstable_by(count / 2, f64::total_cmp).1,
    }
}
