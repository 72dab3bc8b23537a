//! The polynomials of degree two or less inside a term.

use saddlesim_model::{Affine, Function, Node, Product, TapeScratch, Unary, few};

use crate::examine::interval::Interval;
use crate::examine::matrix::sparse::{add_up, position, rows};
use crate::examine::region::Region;

/// The most variables in which squares are completed.
const MAX_VARIABLES: usize = 64;
/// An entry left by elimination is rounding error if it is below this fraction of its original
/// scale.
const ROUNDING: f64 = 1e-14;

pub fn variable(index: usize) -> Affine {
    Affine {
        constant: 0.0,
        terms: few![(index, 1.0)],
    }
}

/// The node as a polynomial of degree two or less, given those of its operands. `None` if it is not
/// one.
pub fn lift<'a>(node: &Node, operand: impl Fn(usize) -> Option<&'a Function>) -> Option<Function> {
    let affine = |a: usize| {
        operand(a)
            .filter(|f| f.is_affine())
            .map(|f| f.affine.clone())
    };
    let product = |left, right| Function {
        products: vec![Product {
            weight: 1.0,
            left,
            right,
        }],
        ..Function::default()
    };
    match *node {
        Node::Variable(index) => Some(Function {
            affine: variable(index),
            ..Function::default()
        }),
        Node::Sum {
            constant,
            ref operands,
        } => {
            let summands = operands
                .iter()
                .map(|&(a, weight)| Some((operand(a)?, weight)));
            Some(sum(
                constant,
                summands.collect::<Option<Vec<_>>>()?.into_iter(),
            ))
        }
        Node::Mul(a, b) => {
            let (left, right) = (affine(a)?, affine(b)?);
            let right = (right != left).then(|| right.into());
            Some(product(left, right))
        }
        Node::Unary(Unary::Pow(2.0), a) => Some(product(affine(a)?, None)),
        _ => None,
    }
}

pub fn sum<'a>(constant: f64, summands: impl Iterator<Item = (&'a Function, f64)>) -> Function {
    let mut total = Function::default();
    total.affine.constant = constant;
    for (summand, weight) in summands {
        total.affine.constant += weight * summand.affine.constant;
        let terms = summand.affine.terms.iter();
        total
            .affine
            .terms
            .extend(terms.map(|&(i, a)| (i, weight * a)));
        total
            .products
            .extend(summand.products.iter().map(|product| Product {
                weight: weight * product.weight,
                ..product.clone()
            }));
    }
    let mut terms = total.affine.terms.into_vec();
    add_up(&mut terms);
    total.affine.terms = terms.into_iter().filter(|term| term.1 != 0.0).collect();
    total
}

/// Encloses a quadratic's values on X. On a ball or simplex, a Taylor expansion around the center
/// tightens the bound; it is exact for `sumsq` on a ball around 0.
pub fn range(region: &Region, quadratic: &Function) -> Interval {
    let products = quadratic.products.iter().map(|p| region.product_range(p));
    let by_summand = products.chain([region.range(&quadratic.affine)]).sum();
    let variables = quadratic.variables();
    if variables.iter().all(|&variable| region.in_box(variable)) {
        return by_summand;
    }
    let scratch = &mut TapeScratch::default();
    let mut slope = Vec::new();
    quadratic.gradient(&region.center, scratch, |i, d| slope.push((i, d)));
    add_up(&mut slope);
    let along: f64 = slope.iter().map(|&(i, d)| d * region.center[i]).sum();
    let tangent = region.range_from(quadratic.value(&region.center, scratch) - along, &slope);
    let hessian = quadratic.quadratic_hessian();
    let discs = rows(&hessian).map(|row| {
        let entries = row.iter().map(|&(i, j, h)| match i == j {
            true => Interval::point(h),
            false => Interval::plus_or_minus(h.abs()),
        });
        entries.sum()
    });
    let reach = region.reach(&variables);
    let second_derivative = discs.fold(Interval::ZERO, Interval::hull) * (0.5 * reach * reach);
    [tangent, second_derivative]
        .into_iter()
        .sum::<Interval>()
        .within(by_summand)
}

/// Rewrites an expanded semidefinite quadratic, such as `1 + a² − 2ab + b²`, as a sum of squares of
/// one sign, which makes its range and convexity evident. `None` if that is impossible or gains
/// nothing.
pub fn complete_squares(quadratic: &Function) -> Option<Function> {
    let products = &quadratic.products;
    let plain = |p: &Product| p.right.is_none() && (p.weight > 0.0) == (products[0].weight > 0.0);
    let already_squares = products.iter().all(plain);
    if quadratic.affine.terms.is_empty() && (already_squares || products.len() == 1) {
        return None;
    }
    let variables = quadratic.variables();
    let size = variables.len();
    if size > MAX_VARIABLES {
        return None;
    }
    // The quadratic is zᵀMz for z = (x, 1).
    let mut matrix = vec![vec![0.0; size + 1]; size + 1];
    for (i, j, h) in quadratic.quadratic_hessian() {
        matrix[position(&variables, i)][position(&variables, j)] = 0.5 * h;
    }
    let linear = quadratic.quadratic_gradient_at_zero();
    let at_zero = products
        .iter()
        .map(|p| p.weight * p.factors().0.constant * p.factors().1.constant);
    let constant = quadratic.affine.constant + at_zero.sum::<f64>();

    let mut whole = matrix.clone();
    whole[size][size] = constant;
    for &(i, slope) in &linear {
        let i = position(&variables, i);
        (whole[i][size], whole[size][i]) = (0.5 * slope, 0.5 * slope);
    }
    squares_of(whole, &variables).or_else(|| {
        let mut squares = squares_of(matrix, &variables).filter(|_| !already_squares)?;
        squares.affine = Affine {
            constant,
            terms: linear.into(),
        };
        Some(squares)
    })
}

/// Writes `zᵀMz` as squares of one sign plus a constant of that sign, by LDLᵀ elimination. `None`
/// if M is indefinite.
fn squares_of(mut matrix: Vec<Vec<f64>>, variables: &[usize]) -> Option<Function> {
    let size = variables.len();
    let scales: Vec<f64> = (0..=size).map(|i| matrix[i][i].abs().sqrt()).collect();
    let noise = |i: usize, j: usize| ROUNDING * size as f64 * scales[i] * scales[j];
    let sign = (0..size).map(|i| matrix[i][i]).sum::<f64>().signum();
    let mut result = Function::default();
    for i in 0..=size {
        let row = std::mem::take(&mut matrix[i]);
        if (i..=size).all(|j| row[j].abs() <= noise(i, j)) {
            continue;
        }
        if sign * row[i] <= noise(i, i) || row[i].is_nan() {
            return None;
        }
        if i == size {
            result.affine.constant = row[i];
            break;
        }
        for j in i + 1..=size {
            (j..=size).for_each(|k| matrix[j][k] -= row[j] / row[i] * row[k]);
        }
        let present = (i..size).filter(|&j| row[j] != 0.0);
        result.products.push(Product {
            weight: row[i],
            left: Affine {
                constant: row[size] / row[i],
                terms: present.map(|j| (variables[j], row[j] / row[i])).collect(),
            },
            right: None,
        });
    }
    Some(result)
}
