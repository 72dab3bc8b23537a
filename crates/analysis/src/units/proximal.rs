//! Units and step-size scales for methods with a proximal term `(ρ/2)‖x − x̄‖²` around a moving
//! center x̄. Such methods converge to the unregularized optimum. docs/reference/algorithms.md
//! gives the reasons for the formulas.

use saddlesim_model::{Problem, Scaling};

use super::{
    diagonal, dual_curvature, geometric_mean, largest_curvature, linearized, prices, ranges,
    units_for,
};
use crate::solve::Hessian;

/// The proximal weights are chosen so that `ρᵢ·rangeᵢ²` is this multiple of the mean of
/// `priceᵢ·rangeᵢ`, apart from the cost's own curvature. See [`prices`].
const PROXIMAL_TO_PRICE_RATIO: f64 = 3.0;

/// A suitable proximal weight for each variable, and the cost scale c in
/// `ρᵢ = curvatureᵢ + c/rangeᵢ²`.
fn proximal_weights(
    problem: &Problem,
    x: &[f64],
    mu: &[f64],
    hessian: &Hessian,
) -> (Vec<f64>, f64) {
    let rows = Vec::from_iter(problem.constraints().iter().map(|g| linearized(g, x)));
    let curvatures = diagonal(hessian);
    let (start, prices) = (problem.start(), prices(problem, x, mu, &rows));
    let distances = Vec::from_iter(x.iter().zip(&start).map(|(x, start)| (x - start).abs()));
    let mean = |each: &dyn Fn(usize) -> f64| {
        let finite = (0..x.len()).map(each).filter(|value| value.is_finite());
        Some(finite.sum::<f64>() / x.len() as f64).filter(|mean| mean.is_normal())
    };
    let worth = mean(&|i| prices[i] * distances[i]).unwrap_or(f64::INFINITY);
    let ranges = ranges(problem, &distances, &prices, &rows, worth);
    let cost = mean(&|i| PROXIMAL_TO_PRICE_RATIO * prices[i] * ranges[i])
        .or_else(|| mean(&|i| curvatures[i] * distances[i] * distances[i]))
        .unwrap_or(1.0);
    let proximal_weights = curvatures.iter().zip(ranges).map(|(curvature, range)| {
        let pull = curvature.max(0.0) + cost / (range * range);
        if pull.is_normal() { pull } else { cost }
    });
    (proximal_weights.collect(), cost)
}

/// Units in which, near x with multipliers μ, a proximal weight of 1 suits every variable and each
/// constraint's gradient has norm 1. The origin stays at 0, because these methods do not regularize
/// toward it.
pub fn proximal_scaling(problem: &Problem, x: &[f64], mu: &[f64]) -> Scaling {
    let (proximal_weights, cost) =
        proximal_weights(problem, x, mu, &Hessian::of_lagrangian(problem, x, mu, 0.0));
    let states = proximal_weights
        .iter()
        .map(|pull| (cost / pull).sqrt())
        .collect();
    units_for(problem, x, cost, states, vec![0.0; x.len()], |_, unit| {
        1.0 / (unit * unit)
    })
}

/// Three scales near x with multipliers μ: the geometric mean of the suitable proximal weights, the
/// largest eigenvalue of the Lagrangian's Hessian, and the squared norm of the constraint Jacobian.
pub fn proximal_scales(problem: &Problem, x: &[f64], mu: &[f64]) -> [f64; 3] {
    let hessian = Hessian::of_lagrangian(problem, x, mu, 0.0);
    let coupling = dual_curvature(problem, x, mu, |_| 1.0);
    [
        geometric_mean(&proximal_weights(problem, x, mu, &hessian).0),
        largest_curvature(&hessian, x.len()),
        if coupling.is_normal() { coupling } else { 1.0 },
    ]
}
