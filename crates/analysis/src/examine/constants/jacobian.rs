//! M_g: the largest spectral norm of the constraints' Jacobian on X.

use std::ops::Range;

use saddlesim_model::{Affine, Function, TapeScratch, cores};

use crate::Bracket;
use crate::examine::interval::Interval;
use crate::examine::matrix::norm::{irregular_vector, norm, power_iteration, upper_norm};
use crate::examine::matrix::sparse::{Entry, add_up, length, rows};
use crate::examine::matrix::triplets::MANY_ENTRIES;
use crate::examine::region::Region;
use crate::examine::region::probes;
use crate::examine::{CHUNK, ExaminedFunction, Examiner};

/// Brackets M_g. `curvatures` brackets the Lipschitz constant of each constraint's gradient. The
/// search for a tight lower bound runs only if `seeks_lower` is set.
pub fn largest_norm(
    examiner: &Examiner,
    curvatures: &[Bracket],
    seeks_lower: bool,
    x: &mut [f64],
) -> Bracket {
    let (region, constraints) = (&examiner.region, examiner.constraints());
    let is_affine: Vec<bool> = constraints.iter().map(|g| g.function.is_affine()).collect();
    let mut enclosure = Vec::new();
    // For the rows of the nonlinear constraints, JᵀJ ⪯ diag(loads), where each row adds its squared
    // norm to every variable that it reads.
    let mut loads = vec![0.0; x.len()];
    let enclose = |part: Range<usize>| {
        let row = |j: usize| {
            (
                j,
                enclose_gradient(region, &constraints[j], curvatures[j].upper),
            )
        };
        Vec::from_iter(part.map(row))
    };
    for rows in cores::map(cores::parts(constraints.len(), CHUNK), enclose) {
        for (j, (row, longest)) in rows {
            if !is_affine[j] {
                row.iter().for_each(|&(i, _)| loads[i] += longest * longest);
            }
            enclosure.extend(row.into_iter().map(|(i, range)| (j, i, range)));
        }
    }
    let matrix = |entry: &dyn Fn(usize, Interval) -> f64| {
        let entries = enclosure
            .iter()
            .map(|&(j, i, range)| (j, i, entry(j, range)));
        Vec::from_iter(entries.filter(|entry| entry.2 != 0.0))
    };
    let constant = norm(matrix(&|j, range| {
        if is_affine[j] { range.lo } else { 0.0 }
    }));
    if is_affine.iter().all(|&affine| affine) {
        return constant;
    }
    // The bound ‖midpoints‖ + ‖radii‖ can improve on the matrix of magnitudes only if some entries
    // are negative.
    let ranges = || enclosure.iter().map(|entry| entry.2);
    let has_signs = ranges().any(|range| range.hi < 0.0) && ranges().all(Interval::is_finite);
    let (varying, middle) = cores::join(
        enclosure.len() > MANY_ENTRIES,
        || {
            upper_norm(matrix(&|j, range| {
                if is_affine[j] { 0.0 } else { range.magnitude() }
            }))
        },
        || has_signs.then(|| upper_norm(matrix(&|_, range| range.middle()))),
    );
    let varying = varying.min(loads.iter().copied().fold(0.0, f64::max).sqrt());
    let mut upper = libm::hypot(constant.upper, varying);
    if constant.upper > 0.0 {
        upper = upper.min(upper_norm(matrix(&|_, range| range.magnitude())));
    }
    if let Some(middle) = middle.filter(|&middle| middle < upper) {
        upper = upper.min(middle + upper_norm(matrix(&|_, range| range.radius())));
    }
    let lower = match seeks_lower {
        true => attained_norm(examiner, enclosure.len(), upper, x).max(constant.lower),
        false => constant.lower,
    };
    Bracket { lower, upper }
}

/// Encloses each partial derivative of a constraint over X, and bounds the norm of its gradient.
fn enclose_gradient(
    region: &Region,
    constraint: &ExaminedFunction,
    curvature: f64,
) -> (Vec<(usize, Interval)>, f64) {
    let function = constraint.function;
    let mut row = enclose_quadratic_gradient(region, function);
    let longest = |row: &[(usize, Interval)]| length(row.iter().map(|entry| entry.1.magnitude()));
    let mut by_summand = longest(&row);
    for piece in &constraint.pieces {
        let mut directions = Vec::new();
        for (k, direction) in piece.directions().iter().enumerate() {
            row.extend(
                direction
                    .terms
                    .iter()
                    .map(|&(i, a)| (i, piece.bounds.gradient[k] * a)),
            );
            directions.extend(direction.terms.iter().map(|&(i, a)| (k, i, a)));
        }
        by_summand += piece.gradient_norm * upper_norm(directions);
    }
    add_up(&mut row);
    let mut bound = longest(&row).min(by_summand);
    if !function.is_affine() && row.iter().any(|entry| !region.in_box(entry.0)) {
        let variables: Vec<usize> = row.iter().map(|entry| entry.0).collect();
        let at_center = gradient_at(function, &region.center, &mut TapeScratch::default());
        bound = bound.min(
            length(at_center.iter().map(|term| term.1)) + curvature * region.reach(&variables),
        );
    }
    (row, bound)
}

/// Encloses the gradient of the affine and quadratic part. Each partial derivative is affine, so
/// its range is exact.
fn enclose_quadratic_gradient(region: &Region, function: &Function) -> Vec<(usize, Interval)> {
    let constant = |&(i, slope): &(usize, f64)| (i, Interval::point(slope));
    let mut row: Vec<_> = function.affine.terms.iter().map(constant).collect();
    let linear = row.len();
    for product in &function.products {
        let (left, right) = product.factors();
        let mut push = |form: &Affine, other, weight: f64| {
            let range = region.range(other) * weight;
            row.extend(form.terms.iter().map(|&(i, a)| (i, range * a)));
        };
        if product.right.is_none() {
            push(left, left, 2.0 * product.weight);
        } else {
            push(left, right, product.weight);
            push(right, left, product.weight);
        }
    }
    let contributions = row.len() - linear;
    let mut curved = row.split_off(linear);
    add_up(&mut curved);
    let is_long = |product| region.problem.is_long_square(product);
    if curved.len() < contributions && !function.products.iter().any(is_long) {
        // Products that share a variable may cancel, which their separate ranges cannot show. Use
        // the expanded Hessian instead.
        row = function
            .quadratic_gradient_at_zero()
            .iter()
            .map(constant)
            .collect();
        curved.clear();
        for entries in rows(&function.quadratic_hessian()) {
            let terms: Vec<_> = entries.iter().map(|&(_, j, h)| (j, h)).collect();
            curved.push((entries[0].0, region.range_from(0.0, &terms)));
        }
    }
    row.extend(curved);
    add_up(&mut row);
    row
}

fn gradient_at(function: &Function, x: &[f64], scratch: &mut TapeScratch) -> Vec<(usize, f64)> {
    let mut gradient = Vec::new();
    function.gradient(x, scratch, |i, d| gradient.push((i, d)));
    add_up(&mut gradient);
    gradient
}

/// A lower bound on M_g by alternating maximization of `‖J(x)v‖`. Power iteration updates `v`, and
/// then `x` moves to the extreme point of X in the direction of the gradient of `‖J(x)v‖²`.
fn attained_norm(examiner: &Examiner, entries: usize, upper: f64, x: &mut [f64]) -> f64 {
    let (region, constraints) = (&examiner.region, examiner.constraints());
    let everything: Vec<usize> = (0..x.len()).collect();
    let effort = 200_000 / (entries + x.len()).max(1);
    let (starts, jumps, iterations) = (effort.clamp(1, 8), effort.clamp(1, 3), effort.clamp(4, 12));
    let scratch = &mut TapeScratch::default();
    let mut best = 0.0_f64;
    for start in 0..starts {
        probes::place(region, &everything, 3 + start, x);
        let mut vector = irregular_vector(x.len());
        for jump in 0..=jumps {
            let mut jacobian: Vec<Entry> = Vec::with_capacity(entries);
            for (j, constraint) in constraints.iter().enumerate() {
                let gradient = gradient_at(constraint.function, x, scratch);
                jacobian.extend(gradient.into_iter().map(|(i, d)| (j, i, d)));
            }
            best = best.max(power_iteration(&jacobian, &mut vector, iterations));
            if best >= 0.9999 * upper {
                return best;
            }
            if jump < jumps {
                let mut ascent: Vec<_> = everything.iter().map(|&i| (i, 0.0)).collect();
                for row in rows(&jacobian) {
                    let along: f64 = row.iter().map(|&(_, i, d)| d * vector[i]).sum();
                    let summands = constraints[row[0].0].summands();
                    summands.hessian_times(x, |i| vector[i], |i, h| ascent[i].1 += along * h);
                }
                region.maximize(&ascent, 1.0, x);
            }
        }
    }
    best
}
