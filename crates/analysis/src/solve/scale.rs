//! The sizes of variables and constraints, so that no decision depends on the user's units.

use saddlesim_model::{Function, Problem, TapeScratch};

/// The length of each variable's range.
pub(super) fn widths(problem: &Problem) -> Vec<f64> {
    let sets = problem.joined_factors().map(|(_, set)| set);
    sets.flat_map(|set| (0..set.dimension()).map(|entry| set.entry_range(entry)))
        .map(|(lower, upper)| upper - lower)
        .collect()
}

/// A range counts as at most this many times the size of its variable.
const FARTHEST: f64 = 100.0;

/// The part of each range that matters near `x`. A bound such as 1e20 stands for "none", and says
/// nothing of the variable's scale.
pub(super) fn reaches(widths: &[f64], x: &[f64]) -> Vec<f64> {
    let reach = |(width, x): (&f64, &f64)| width.min(FARTHEST * (1.0 + x.abs()));
    widths.iter().zip(x).map(reach).collect()
}

/// The size of the numbers that add up to `function(x)`: rounding errors are a share of it.
pub(super) fn magnitude(
    function: &Function,
    x: &[f64],
    widths: &[f64],
    scratch: &mut TapeScratch,
) -> f64 {
    let mut sum = function.affine.constant.abs();
    // A variable near 0 still carries the rounding of the steps that took it there.
    let reach = |i: usize| x[i].abs() + 1e-2 * widths[i].min(1.0);
    function.gradient(x, scratch, |i, d| sum += d.abs() * reach(i));
    let terms = function.terms.iter();
    sum + terms
        .map(|term| (term.weight * term.tape.value(x, scratch)).abs())
        .sum::<f64>()
}

/// How readily the variables give way to a constraint.
pub(super) struct Compliance {
    /// How far each variable moves under a unit of force.
    pub variables: Vec<f64>,
    /// The same by each variable's own cost alone, however weak that is beside the others.
    pub alone: Vec<f64>,
    /// How much the objective typically changes over one variable's range.
    swing: f64,
}

impl Compliance {
    /// Without an objective, each variable gives way in proportion to its range.
    pub fn of_ranges(widths: &[f64]) -> Self {
        let variables: Vec<f64> = widths.iter().map(|width| width * width).collect();
        Self {
            alone: variables.clone(),
            variables,
            swing: 1.0,
        }
    }

    /// From the objective's slope and curvature. A variable it has no grip on follows the others.
    pub fn of_objective(gradient: &[f64], curvature: &[f64], widths: &[f64]) -> Self {
        let own = |i: usize| (gradient[i].abs() + curvature[i].abs() * widths[i]) * widths[i];
        let mut swings: Vec<f64> = (0..widths.len())
            .map(own)
            .filter(|s| s.is_normal())
            .collect();
        let swing = match swings.len() {
            0 => 1.0,
            count => *swings.select_nth_unstable_by(count / 2, f64::total_cmp).1,
        };
        let compliance = |i: usize| widths[i] * widths[i] / (own(i) + 0.1 * swing);
        let alone = |i: usize| match widths[i] * widths[i] / own(i) {
            alone if alone.is_normal() => alone,
            _ => compliance(i),
        };
        Self {
            variables: (0..widths.len()).map(compliance).collect(),
            alone: (0..widths.len()).map(alone).collect(),
            swing,
        }
    }

    /// How far a function with the value `g` moves under a unit of its multiplier; always above 0.
    pub fn response(
        &self,
        function: &Function,
        g: f64,
        magnitude: f64,
        x: &[f64],
        scratch: &mut TapeScratch,
    ) -> f64 {
        // A function that can hardly move must not have its rounding enforced.
        let mut sum = 1e-16 * magnitude * magnitude / self.swing;
        function.gradient(x, scratch, |i, d| sum += d * d * self.variables[i]);
        // A quadratic is flat at its middle, but has this slope by the time it reaches 0.
        for product in &function.products {
            let terms = product.left.terms.iter();
            let bend: f64 = terms.map(|&(i, a)| a * a * self.variables[i]).sum();
            sum += 2.0 * (g * product.weight).abs() * bend;
        }
        // Other functions get a guess of the same kind.
        for i in function.terms.iter().flat_map(|term| term.tape.variables()) {
            sum += 1e-3 * g * g * self.variables[i] / (1.0 + x[i] * x[i]);
        }
        if sum.is_normal() { sum } else { 1.0 }
    }
}
