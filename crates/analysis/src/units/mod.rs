//! Suggests units in which a problem is well conditioned, and estimates the curvatures that limit
//! the step sizes. docs/reference/tuning.md gives the reasons for the formulas. All of them are
//! dimensionally consistent, so rescaling the problem rescales the suggested units to match.

mod guess;
mod proximal;
mod response;

use std::collections::BTreeMap;

use saddlesim_model::{Affine, Constraint, Problem, Relation, Scaling, Set, TapeScratch};

use crate::Optimum;
use crate::solve::Hessian;
pub use guess::guess_solution;
pub use proximal::{proximal_scales, proximal_scaling};
use response::Response;

/// The regularization ν, in scaled units, that the suggested units are designed for.
pub const BALANCED_NU: f64 = 0.1;
/// A variable's range is capped at this multiple of the magnitude that the solution suggests.
const REACH: f64 = 10.0;
const POWER_STEPS: usize = 40;

/// Units for a method that regularizes toward `origin`, given that its answer may cost `allowance`
/// more than the optimum. Only magnitudes are taken from the optimum; the origin is not moved to
/// it.
pub fn suggest_scaling(
    problem: &Problem,
    optimum: &Optimum,
    origin: Vec<f64>,
    allowance: f64,
) -> Scaling {
    let (x, mu) = (&optimum.x, &optimum.mu);
    let rows = Vec::from_iter(problem.constraints().iter().map(|g| linearized(g, x)));
    let curvatures = diagonal(&Hessian::of_lagrangian(problem, x, mu, 0.0));
    // The regularizer is ν·cost·((x − origin)/range)²/2 for each variable. With every variable at
    // half its range, this choice makes it sum to three allowances. The loss that the
    // regularization really causes is well below that bound.
    let cost = 24.0 * allowance / (x.len() as f64 * BALANCED_NU);
    let distances = Vec::from_iter(x.iter().zip(&origin).map(|(x, origin)| (x - origin).abs()));
    let ranges = ranges(
        problem,
        &distances,
        &prices(problem, x, mu, &rows),
        &rows,
        allowance,
    );
    let states = curvatures
        .iter()
        .zip(&ranges)
        .map(|(curvature, range)| 1.0 / (curvature.max(0.0) / cost + 1.0 / (range * range)).sqrt());
    units_for(problem, x, cost, states.collect(), origin, |i, unit| {
        curvatures[i].max(0.0) / cost + BALANCED_NU / (unit * unit)
    })
}

/// Completes a scaling from the units of the cost and states. Each constraint gets the unit in
/// which the dual function has curvature 1 along its multiplier, near x. `curvature(i, unit)` is
/// the primal curvature of variable `i`.
pub(crate) fn units_for(
    problem: &Problem,
    x: &[f64],
    cost: f64,
    mut states: Vec<f64>,
    origin: Vec<f64>,
    curvature: impl Fn(usize, f64) -> f64,
) -> Scaling {
    for unit in states.iter_mut().filter(|unit| !unit.is_normal()) {
        *unit = 1.0;
    }
    for (entries, factor) in problem.factors() {
        if !matches!(factor, Set::Box { .. }) {
            let unit = geometric_mean(&states[entries.clone()]);
            states[entries].fill(unit);
        }
    }
    let mut response = Response::new(problem, |i| curvature(i, states[i]));
    let constraints = problem.constraints().iter().map(|g| {
        let row = &linearized(g, x);
        // An inactive quadratic constraint may have zero gradient at the optimum, so add the
        // gradient that it has where it becomes active.
        let products = g.function.products.iter().map(|product| {
            let (left, right) = product.factors();
            product.weight.abs() * (response.own(left) * response.own(right)).sqrt()
        });
        let (quadratic_response, slack) = (products.fold(0.0, f64::max), row.value(x).abs());
        let unit = (response.own(row) + 4.0 * slack * quadratic_response).sqrt();
        [unit, slack]
            .into_iter()
            .find(|unit| unit.is_normal())
            .unwrap_or(1.0)
    });
    Scaling {
        cost,
        constraints: constraints.collect(),
        states,
        origin,
    }
}

/// The geometric mean of positive numbers.
pub fn geometric_mean(values: &[f64]) -> f64 {
    libm::exp(values.iter().copied().map(libm::log).sum::<f64>() / values.len() as f64)
}

/// The linearization of a constraint at x.
pub(crate) fn linearized(constraint: &Constraint, x: &[f64]) -> Affine {
    let (mut slopes, scratch) = (BTreeMap::new(), &mut TapeScratch::default());
    constraint.function.gradient(x, scratch, |i, slope| {
        *slopes.entry(i).or_insert(0.0) += slope
    });
    let terms = slopes
        .into_iter()
        .filter(|(_, slope): &(_, f64)| slope.is_normal())
        .collect();
    let mut plane = Affine {
        constant: 0.0,
        terms,
    };
    plane.constant = constraint.function.value(x, scratch) - plane.value(x);
    plane
}

/// The *price* of each variable: the sum of the absolute values of the terms in its stationarity
/// condition, which come from the cost's gradient, the kinks and the multipliers.
pub(crate) fn prices(problem: &Problem, x: &[f64], mu: &[f64], rows: &[Affine]) -> Vec<f64> {
    let mut prices = vec![0.0; x.len()];
    problem.lagrangian_gradient(x, &[], 0.0, &mut TapeScratch::default(), &mut prices);
    prices.iter_mut().for_each(|price| *price = price.abs());
    let pieces = problem
        .agents()
        .iter()
        .flat_map(|agent| &agent.kinks)
        .flat_map(|kink| &kink.pieces);
    pieces
        .flat_map(|piece| &piece.terms)
        .for_each(|&(i, a)| prices[i] += a.abs() / 2.0);
    for (row, mu) in rows.iter().zip(mu) {
        row.terms
            .iter()
            .for_each(|&(i, a)| prices[i] += (mu * a).abs());
    }
    prices
}

/// The range that each variable may need to move across. This is the width of its set, unless that
/// is so large that it only stands for "no bound". `distances` holds how far each variable moves to
/// reach the solution.
pub(crate) fn ranges(
    problem: &Problem,
    distances: &[f64],
    prices: &[f64],
    rows: &[Affine],
    allowance: f64,
) -> Vec<f64> {
    let mut sizes = vec![None::<f64>; distances.len()];
    let private = problem
        .agents()
        .iter()
        .enumerate()
        .flat_map(|(index, agent)| {
            let first = problem.range(index).start;
            agent
                .set
                .rows()
                .iter()
                .map(move |row| row.form.renumbered(|entry| first + entry))
        });
    for row in rows.iter().cloned().chain(private) {
        // Estimate each variable's magnitude as the value at which its term would equal the row's
        // largest term, and take the minimum over the rows.
        let largest = row
            .terms
            .iter()
            .map(|&(i, a)| a.abs() * distances[i])
            .fold(0.0, f64::max);
        for (i, a) in row.terms {
            if largest > 0.0 {
                sizes[i] = Some(sizes[i].unwrap_or(f64::INFINITY).min(largest / a.abs()));
            }
        }
    }
    let range = |(i, (lower, upper)): (usize, (f64, f64))| {
        // A variable whose optimal value happens to be the origin must still get a positive range.
        let size = sizes[i]
            .unwrap_or(0.0)
            .max(distances[i])
            .max(allowance / prices[i]);
        (upper - lower).min(REACH * size)
    };
    problem.entry_ranges().enumerate().map(range).collect()
}

/// The curvatures that limit the step sizes near a point.
#[derive(Clone, Copy, Debug)]
pub struct Stiffness {
    /// The largest eigenvalue of the regularized Lagrangian's Hessian.
    pub primal: f64,
    /// An estimate of the largest curvature of the dual function, assuming that no bound is active.
    pub dual: f64,
}

impl Stiffness {
    /// The curvatures at x with multipliers μ and regularization ν.
    pub fn at(problem: &Problem, x: &[f64], mu: &[f64], nu: f64) -> Self {
        let hessian = Hessian::of_lagrangian(problem, x, mu, 0.0);
        let diagonal = diagonal(&hessian);
        Self {
            primal: nu + largest_curvature(&hessian, x.len()),
            dual: dual_curvature(problem, x, mu, |i| diagonal[i].max(0.0) + nu),
        }
    }
}

pub(crate) fn largest_curvature(hessian: &Hessian, dimension: usize) -> f64 {
    largest_eigenvalue(dimension, |vector, product| {
        multiply(hessian, vector, product)
    })
}

/// The largest curvature of the dual function, given each variable's primal curvature. Active
/// constraints are treated jointly. An inactive one is counted on its own, because it is active
/// only temporarily during a run.
pub(crate) fn dual_curvature(
    problem: &Problem,
    x: &[f64],
    mu: &[f64],
    curvature: impl Fn(usize) -> f64,
) -> f64 {
    let mut response = Response::new(problem, curvature);
    let (mut rows, mut alone) = (Vec::new(), 0.0_f64);
    for (g, &mu) in problem.constraints().iter().zip(mu) {
        let row = linearized(g, x);
        alone = alone.max(response.own(&row));
        rows.extend((mu != 0.0 || g.relation == Relation::Equal).then(|| response.of(&row)));
    }
    let mut moves = vec![0.0; x.len()];
    let dual = largest_eigenvalue(rows.len(), |prices, product| {
        moves.fill(0.0);
        for (row, price) in rows.iter().zip(prices) {
            row.iter().for_each(|&(i, a)| moves[i] += a * price);
        }
        for (row, sum) in rows.iter().zip(product) {
            *sum = row.iter().map(|&(i, a)| a * moves[i]).sum();
        }
    });
    dual.max(alone)
}

pub(crate) fn diagonal(hessian: &Hessian) -> Vec<f64> {
    let mut diagonal = hessian.diagonal.clone();
    for (weight, row) in &hessian.squares {
        row.iter().for_each(|&(i, a)| diagonal[i] += weight * a * a);
    }
    diagonal
}

fn multiply(hessian: &Hessian, vector: &[f64], product: &mut [f64]) {
    for (i, entry) in product.iter_mut().enumerate() {
        *entry = hessian.diagonal[i] * vector[i];
    }
    for &(i, j, value) in &hessian.pairs {
        product[i as usize] += value * vector[j as usize];
        product[j as usize] += value * vector[i as usize];
    }
    for (weight, row) in &hessian.squares {
        let along = weight * row.iter().map(|&(i, a)| a * vector[i]).sum::<f64>();
        row.iter().for_each(|&(i, a)| product[i] += along * a);
    }
}

/// Estimates the largest eigenvalue by power iteration. The start vector is irregular, so that a
/// problem's symmetry does not make it orthogonal to the top eigenvector.
fn largest_eigenvalue(size: usize, mut multiply: impl FnMut(&[f64], &mut [f64])) -> f64 {
    let mut vector = Vec::from_iter((1..=size).map(|i| 0.3 + libm::sin((i * i) as f64)));
    let (mut product, mut length) = (vec![0.0; size], 0.0);
    for _ in 0..POWER_STEPS {
        multiply(&vector, &mut product);
        length = product
            .iter()
            .map(|entry| entry * entry)
            .sum::<f64>()
            .sqrt();
        if !length.is_normal() {
            return 0.0;
        }
        vector
            .iter_mut()
            .zip(&product)
            .for_each(|(entry, next)| *entry = next / length);
    }
    length
}
