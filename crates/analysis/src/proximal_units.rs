//! Units and sizes for a method that ends at the optimum, and steps by pulling the states toward
//! a point that moves. docs/reference/algorithms.md gives the reasons.

use saddlesim_model::{Problem, Scaling};

use crate::scaling::{
    diagonal, dual_curvature, geometric_mean, largest_curvature, linearized, prices, ranges,
    units_for,
};
use crate::solve::Hessian;

/// The pull across a variable's whole range is this many times the mean price on a variable.
const PULL_PER_PRICE: f64 = 3.0;

/// For each variable, the weight of a pull that suits it, and the cost that such a pull stands for.
fn pulls(problem: &Problem, x: &[f64], mu: &[f64], hessian: &Hessian) -> (Vec<f64>, f64) {
    let rows = Vec::from_iter(problem.constraints().iter().map(|g| linearized(g, x)));
    let curvatures = diagonal(hessian);
    let (start, prices) = (problem.start(), prices(problem, x, mu, &rows));
    let ways = Vec::from_iter(x.iter().zip(&start).map(|(x, start)| (x - start).abs()));
    let mean = |each: &dyn Fn(usize) -> f64| {
        let finite = (0..x.len()).map(each).filter(|value| value.is_finite());
        Some(finite.sum::<f64>() / x.len() as f64).filter(|mean| mean.is_normal())
    };
    let worth = mean(&|i| prices[i] * ways[i]).unwrap_or(f64::INFINITY);
    let ranges = ranges(problem, &ways, &prices, &rows, worth);
    let cost = mean(&|i| PULL_PER_PRICE * prices[i] * ranges[i])
        .or_else(|| mean(&|i| curvatures[i] * ways[i] * ways[i]))
        .unwrap_or(1.0);
    let pulls = curvatures.iter().zip(ranges).map(|(curvature, range)| {
        let pull = curvature.max(0.0) + cost / (range * range);
        if pull.is_normal() { pull } else { cost }
    });
    (pulls.collect(), cost)
}

/// Units in which a pull of weight 1 suits every variable near x with the multipliers μ, and each
/// constraint's gradient has length 1. The origin stays, as nothing pulls toward it.
pub fn proximal_scaling(problem: &Problem, x: &[f64], mu: &[f64]) -> Scaling {
    let (pulls, cost) = pulls(problem, x, mu, &Hessian::of_lagrangian(problem, x, mu, 0.0));
    let states = pulls.iter().map(|pull| (cost / pull).sqrt()).collect();
    units_for(problem, x, cost, states, vec![0.0; x.len()], |_, unit| {
        1.0 / (unit * unit)
    })
}

/// Near x with the multipliers μ: the weight of a pull that suits the variables on the whole, the
/// largest curvature, and the constraints' squared norm.
pub fn proximal_scales(problem: &Problem, x: &[f64], mu: &[f64]) -> [f64; 3] {
    let hessian = Hessian::of_lagrangian(problem, x, mu, 0.0);
    let coupling = dual_curvature(problem, x, mu, |_| 1.0);
    [
        geometric_mean(&pulls(problem, x, mu, &hessian).0),
        largest_curvature(&hessian, x.len()),
        if coupling.is_normal() { coupling } else { 1.0 },
    ]
}
