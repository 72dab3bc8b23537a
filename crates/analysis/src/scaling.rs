//! Units in which a problem is well conditioned, and how stiff it is in them. docs/reference/tuning.md gives
//! the reasons. Every quantity here has a unit, so restating a problem restates the answer.

use std::collections::BTreeMap;

use saddlesim_model::{Affine, Constraint, Problem, Relation, Scaling, Set, TapeScratch};

use crate::Optimum;
use crate::response::Response;
use crate::solve::Hessian;

/// The ν for which the units are balanced.
pub const BALANCED_NU: f64 = 0.1;
/// A variable's range counts for at most this many times the size that the solution suggests.
const REACH: f64 = 10.0;
const POWER_STEPS: usize = 40;

/// Units for a method that regularizes toward `origin` and may cost `allowance` more than the
/// optimum. The optimum sets the sizes, and is not held in the result.
pub fn suggest_scaling(
    problem: &Problem,
    optimum: &Optimum,
    origin: Vec<f64>,
    allowance: f64,
) -> Scaling {
    let (x, mu) = (&optimum.x, &optimum.mu);
    let rows = Vec::from_iter(problem.constraints().iter().map(|g| linearized(g, x)));
    let curvatures = diagonal(&Hessian::of_lagrangian(problem, x, mu, 0.0));
    // ν·cost·((x − origin)/range)²/2 for each variable, at half its range, adds up to a few
    // allowances. The cost that the regularization really adds is well below that bound.
    let cost = 24.0 * allowance / (x.len() as f64 * BALANCED_NU);
    let ways = Vec::from_iter(x.iter().zip(&origin).map(|(x, origin)| (x - origin).abs()));
    let ranges = ranges(
        problem,
        &ways,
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

/// Completes a scaling. Each constraint gets the unit in which its multiplier has curvature 1 near
/// x, given each variable's `curvature` for its number and its unit.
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
        // A slack constraint may be flat at the optimum, but is steep where it binds.
        let products = g.function.products.iter().map(|product| {
            let (left, right) = product.factors();
            product.weight.abs() * (response.own(left) * response.own(right)).sqrt()
        });
        let (bend, slack) = (products.fold(0.0, f64::max), row.value(x).abs());
        let unit = (response.own(row) + 4.0 * slack * bend).sqrt();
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

/// The mean of numbers above 0, in equal ratios.
pub fn geometric_mean(values: &[f64]) -> f64 {
    libm::exp(values.iter().copied().map(libm::log).sum::<f64>() / values.len() as f64)
}

/// The tangent plane of a constraint at x.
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

/// The sizes of all that pushes on each variable: the cost's slope, its kinks and the multipliers.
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

/// How far each variable may have to move: the width of its set, unless that stands for "no bound".
/// `way` is how far it does move.
pub(crate) fn ranges(
    problem: &Problem,
    way: &[f64],
    prices: &[f64],
    rows: &[Affine],
    allowance: f64,
) -> Vec<f64> {
    let mut sizes = vec![None::<f64>; way.len()];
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
        // The amount of a variable that would make as much difference as the row's largest term.
        // The row in which it matters most decides.
        let largest = row
            .terms
            .iter()
            .map(|&(i, a)| a.abs() * way[i])
            .fold(0.0, f64::max);
        for (i, a) in row.terms {
            if largest > 0.0 {
                sizes[i] = Some(sizes[i].unwrap_or(f64::INFINITY).min(largest / a.abs()));
            }
        }
    }
    let mut ranges = Vec::with_capacity(way.len());
    for (entries, factor) in problem.factors() {
        for (own, i) in entries.enumerate() {
            let (lower, upper) = factor.entry_range(own);
            // A variable that stays at the origin by chance must not be pinned there.
            let size = sizes[i]
                .unwrap_or(0.0)
                .max(way[i])
                .max(allowance / prices[i]);
            ranges.push((upper - lower).min(REACH * size));
        }
    }
    ranges
}

/// The curvatures that limit the step sizes near a point.
#[derive(Clone, Copy, Debug)]
pub struct Stiffness {
    /// The largest eigenvalue of the regularized Lagrangian's Hessian.
    pub primal: f64,
    /// An estimate of that of the dual function, if no variable were held by its set.
    pub dual: f64,
}

impl Stiffness {
    /// At x with the multipliers μ.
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

/// The dual function's largest curvature, given each variable's. A slack constraint counts alone,
/// as it binds only on the way.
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

/// By the power method, from a start that follows no pattern of a problem's.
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
