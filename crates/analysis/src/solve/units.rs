//! A unit for each variable, and the problem restated in those.
//!
//! The solver takes its scales from the variables' ranges, and falls back on 1. That fails for a
//! variable without bounds, whose size shows only in the numbers that it is added to.

use std::sync::Arc;

use saddlesim_model::{Affine, Function, Node, Problem, ProblemError, Set, Tape};

use super::scale::widths;

/// A bounded variable's range is about this many units.
const UNITS_IN_RANGE: f64 = 8.0;
/// Units spread along chains of constraints for at most so many links.
const MAX_LINKS: usize = 50;

/// A power of two for each variable, so that restating rounds nothing. A ball or simplex has one
/// unit, and an agent with a cost given as code keeps its own.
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
    for (range, set) in problem.factors() {
        let shared = match problem.agents()[problem.owner(range.start)].custom_cost {
            Some(_) => 1.0,
            None if matches!(set, Set::Box { .. }) => continue,
            None => median(units[range.clone()].to_vec()),
        };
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
            forms.extend(
                std::iter::once(&product.left)
                    .chain(&product.right)
                    .cloned(),
            );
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

/// The problem in the variables `x / units`. It must have no private constraints or kinks.
pub(super) fn restated(problem: &Problem, units: &[f64]) -> Result<Problem, ProblemError> {
    let (mut agents, mut constraints) = (problem.agents().to_vec(), problem.constraints().to_vec());
    for (index, agent) in agents.iter_mut().enumerate() {
        let own = &units[problem.range(index)];
        let factors = agent
            .set
            .factors()
            .map(|(range, set)| shrunk(set, &own[range]));
        agent.set = Set::product(factors.collect::<Vec<_>>());
        agent.start = divided(&agent.start, own);
        restate(&mut agent.cost, units);
    }
    constraints
        .iter_mut()
        .for_each(|g| restate(&mut g.function, units));
    let mut shared_cost = problem.shared_cost().clone();
    restate(&mut shared_cost, units);
    Problem::new(agents, shared_cost, constraints)
}

pub(super) fn divided(values: &[f64], units: &[f64]) -> Vec<f64> {
    values
        .iter()
        .zip(units)
        .map(|(value, unit)| value / unit)
        .collect()
}

fn shrunk(set: &Set, units: &[f64]) -> Set {
    match set {
        Set::Box { lower, upper } => Set::Box {
            lower: divided(lower, units),
            upper: divided(upper, units),
        },
        Set::Ball { center, radius } => Set::Ball {
            center: divided(center, units),
            radius: radius / units[0],
        },
        &Set::Simplex { size, total } => Set::Simplex {
            size,
            total: total / units[0],
        },
        Set::Compound(_) => unreachable!("a factor is not compound"),
    }
}

fn restate(function: &mut Function, units: &[f64]) {
    let products = function.products.iter_mut();
    let factors = products.flat_map(|p| std::iter::once(&mut p.left).chain(&mut p.right));
    for form in factors.chain([&mut function.affine]) {
        form.terms.iter_mut().for_each(|(i, a)| *a *= units[*i]);
    }
    for term in &mut function.terms {
        term.tape = Arc::new(restated_tape(&term.tape, units));
    }
}

/// The variables come first, and a multiple of each takes its old place.
fn restated_tape(tape: &Tape, units: &[f64]) -> Tape {
    let mut nodes: Vec<Node> = tape.variables().map(Node::Variable).collect();
    let (shift, mut next_variable) = (nodes.len(), 0..);
    nodes.extend(tape.nodes.iter().map(|node| match node {
        Node::Variable(i) => Node::Sum {
            constant: 0.0,
            operands: Vec::from_iter(next_variable.next().map(|at| (at, units[*i]))),
        },
        Node::Sum { constant, operands } => Node::Sum {
            constant: *constant,
            operands: operands.iter().map(|&(a, w)| (a + shift, w)).collect(),
        },
        Node::Mul(a, b) => Node::Mul(a + shift, b + shift),
        Node::Unary(function, a) => Node::Unary(*function, a + shift),
        Node::LogSumExp(operands) => Node::LogSumExp(operands.iter().map(|a| a + shift).collect()),
    }));
    Tape { nodes }
}
