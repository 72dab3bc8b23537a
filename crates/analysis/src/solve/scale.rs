//! Scales of variables and constraints, which make the solver's decisions independent of the user's
//! units.

use saddlesim_model::{Function, Problem, TapeScratch};

/// The width of each variable's range.
pub(crate) fn widths(problem: &Problem) -> Vec<f64> {
    let sets = problem.joined_factors().map(|(_, set)| set);
    sets.flat_map(|set| (0..set.dimension()).map(|entry| set.entry_range(entry)))
        .map(|(lower, upper)| upper - lower)
        .collect()
}

/// A variable's effective range is at most this multiple of `1 + |x|`.
const MAX_REACH: f64 = 100.0;

/// The effective range, or *reach*, of each variable near `x`. It caps the width, because a bound
/// such as 1e20 stands for "no bound" and says nothing about the variable's scale.
pub(crate) fn reaches(widths: &[f64], x: &[f64]) -> Vec<f64> {
    let reach = |(width, x): (&f64, &f64)| width.min(MAX_REACH * (1.0 + x.abs()));
    widths.iter().zip(x).map(reach).collect()
}

/// An estimate of the sum of the absolute values of the terms in `function(x)`. The rounding error
/// of the value is proportional to it.
pub(crate) fn magnitude(
    function: &Function,
    x: &[f64],
    widths: &[f64],
    scratch: &mut TapeScratch,
) -> f64 {
    let mut sum = function.affine.constant.abs();
    // A variable near 0 still has rounding error from the steps that brought it there.
    let reach = |i: usize| x[i].abs() + 1e-2 * widths[i].min(1.0);
    function.gradient(x, scratch, |i, d| sum += d.abs() * reach(i));
    let terms = function.terms.iter();
    sum + terms
        .map(|term| (term.weight * term.tape.value(x, scratch)).abs())
        .sum::<f64>()
}

/// An estimate of the inverse curvature of each variable: how far it moves per unit of gradient.
pub(crate) struct Compliance {
    /// The estimate with a floor on the curvature, taken from the median of all variables.
    pub variables: Vec<f64>,
    /// The estimate from each variable's own cost alone, however flat that cost is.
    pub alone: Vec<f64>,
    /// The median change of the objective across one variable's range.
    typical_change: f64,
}

impl Compliance {
    /// The estimate for a problem without an objective: the square of each variable's range.
    pub fn of_ranges(widths: &[f64]) -> Self {
        let variables: Vec<f64> = widths.iter().map(|width| width * width).collect();
        Self {
            alone: variables.clone(),
            variables,
            typical_change: 1.0,
        }
    }

    /// The estimate from the objective's gradient and diagonal curvature. A variable that the
    /// objective hardly depends on gets a value based on the median of the others.
    pub fn of_objective(gradient: &[f64], curvature: &[f64], widths: &[f64]) -> Self {
        let own = |i: usize| (gradient[i].abs() + curvature[i].abs() * widths[i]) * widths[i];
        let mut swings: Vec<f64> = (0..widths.len())
            .map(own)
            .filter(|s| s.is_normal())
            .collect();
        let typical_change = match swings.len() {
            0 => 1.0,
            count => *swings.select_nth_unstable_by(count / 2, f64::total_cmp).1,
        };
        let compliance = |i: usize| widths[i] * widths[i] / (own(i) + 0.1 * typical_change);
        let alone = |i: usize| match widths[i] * widths[i] / own(i) {
            alone if alone.is_normal() => alone,
            _ => compliance(i),
        };
        Self {
            variables: (0..widths.len()).map(compliance).collect(),
            alone: (0..widths.len()).map(alone).collect(),
            typical_change,
        }
    }

    /// Estimates the change in a constraint function, whose value is `g`, per unit of its
    /// multiplier. The result is always positive.
    pub fn response(
        &self,
        function: &Function,
        g: f64,
        magnitude: f64,
        x: &[f64],
        scratch: &mut TapeScratch,
    ) -> f64 {
        // This lower bound keeps a nearly constant function from getting a huge penalty on its
        // rounding error.
        let mut sum = 1e-16 * magnitude * magnitude / self.typical_change;
        function.gradient(x, scratch, |i, d| sum += d * d * self.variables[i]);
        // A quadratic has zero gradient at its center, so add the squared gradient that it has
        // where its value reaches 0.
        for product in &function.products {
            let terms = product.left.terms.iter();
            let bend: f64 = terms.map(|&(i, a)| a * a * self.variables[i]).sum();
            sum += 2.0 * (g * product.weight).abs() * bend;
        }
        // Non-quadratic terms get a rough estimate of the same kind.
        for i in function.terms.iter().flat_map(|term| term.tape.variables()) {
            sum += 1e-3 * g * g * self.variables[i] / (1.0 + x[i] * x[i]);
        }
        if sum.is_normal() { sum } else { 1.0 }
    }
}
