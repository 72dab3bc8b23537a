//! Hessians of costs and constraints: exact for expressions, and by finite differences for costs
//! given as code.

use saddlesim_model::{CustomCost, Function, Node, Problem, Relation, Set, Tape, TapeScratch};

use super::merit::{Merit, Point};
use crate::solve::linalg::matrix::SparseSymmetric;
use crate::solve::linalg::rows::Rows;

/// Above this dimension, the Hessian of a cost given as code is approximated by its Lipschitz
/// constant times the identity.
const MAX_DIFFERENCED: usize = 1_000;

/// Adds Hessians to a [`SparseSymmetric`].
#[derive(Debug)]
pub(crate) struct Differentiator {
    scratch: TapeScratch,
    node_gradients: Rows,
}

impl Differentiator {
    pub fn new() -> Self {
        Self {
            scratch: TapeScratch::default(),
            node_gradients: Rows::new(),
        }
    }

    /// Adds the Hessian at `x` of the objective's non-quadratic terms and of the costs given as
    /// code.
    pub fn add_cost_terms(&mut self, problem: &Problem, x: &[f64], sum: &mut SparseSymmetric) {
        for (index, agent) in problem.agents().iter().enumerate() {
            self.add_terms(&agent.cost, 1.0, x, sum);
            if let Some(custom) = &agent.custom_cost {
                let range = problem.range(index);
                add_custom(
                    custom.as_ref(),
                    &agent.set,
                    &x[range.clone()],
                    range.start,
                    sum,
                );
            }
        }
        self.add_terms(problem.shared_cost(), 1.0, x, sum);
    }

    /// Adds the generalized Hessian of the penalties: `μⱼ∇²gⱼ + weightⱼ·∇gⱼ∇gⱼᵀ` for each equality
    /// and each active inequality.
    pub fn add_penalties(&mut self, merit: &Merit, point: &Point, sum: &mut SparseSymmetric) {
        for (j, penalty) in merit.penalties.iter().enumerate() {
            let (constraint, mu) = (&merit.problem.constraints()[j], point.mu[j]);
            if mu != 0.0 || constraint.relation == Relation::Equal {
                let function = &constraint.function;
                self.add(function, mu, &point.x, sum);
                function.gradient(&point.x, &mut self.scratch, |i, d| sum.rows.add(i, d));
                sum.close_row(penalty.weight);
            }
        }
    }

    /// Adds `factor` times the Hessian of `function` at `x`.
    pub fn add(&mut self, function: &Function, factor: f64, x: &[f64], sum: &mut SparseSymmetric) {
        add_products(function, factor, sum);
        self.add_terms(function, factor, x, sum);
    }

    fn add_terms(
        &mut self,
        function: &Function,
        factor: f64,
        x: &[f64],
        sum: &mut SparseSymmetric,
    ) {
        for term in &function.terms {
            self.add_tape(&term.tape, factor * term.weight, x, sum);
        }
    }

    /// Adds the Hessian of a tape. Each node contributes its adjoint, times its own second
    /// derivative, times the outer product of its operands' gradients.
    fn add_tape(&mut self, tape: &Tape, factor: f64, x: &[f64], sum: &mut SparseSymmetric) {
        tape.gradient(x, &mut self.scratch, |_, _| {});
        let TapeScratch { values, adjoints } = &self.scratch;
        let gradients = &mut self.node_gradients;
        gradients.truncate(0);
        for (position, node) in tape.nodes.iter().enumerate() {
            let weight = factor * adjoints[position];
            match *node {
                Node::Variable(index) => gradients.add(index, 1.0),
                Node::Sum { ref operands, .. } => {
                    operands.iter().for_each(|&(a, w)| gradients.add_row(a, w));
                }
                Node::Mul(a, b) => {
                    sum.add_product(weight, gradients.row(a), gradients.row(b));
                    gradients.add_row(a, values[b]);
                    gradients.add_row(b, values[a]);
                }
                Node::Unary(function, a) => {
                    sum.add_square(weight * function.curvature(values[a]), gradients.row(a));
                    gradients.add_row(a, function.slope(values[a]));
                }
                Node::LogSumExp(ref operands) => {
                    for &a in operands {
                        let fraction = libm::exp(values[a] - values[position]);
                        sum.add_square(weight * fraction, gradients.row(a));
                        gradients.add_row(a, fraction);
                    }
                }
            }
            let gradient = gradients.close();
            if matches!(node, Node::LogSumExp(_)) {
                sum.add_square(-weight, gradient);
            }
        }
    }
}

/// Adds the constant Hessian of the objective's products.
pub(crate) fn add_cost_products(problem: &Problem, sum: &mut SparseSymmetric) {
    for agent in problem.agents() {
        add_products(&agent.cost, 1.0, sum);
    }
    add_products(problem.shared_cost(), 1.0, sum);
}

fn add_products(function: &Function, factor: f64, sum: &mut SparseSymmetric) {
    for product in &function.products {
        let (weight, left) = (factor * product.weight, &product.left.terms);
        match &product.right {
            None => sum.add_square(2.0 * weight, left),
            Some(right) => sum.add_product(weight, left, &right.terms),
        }
    }
}

fn add_custom(
    cost: &dyn CustomCost,
    set: &Set,
    state: &[f64],
    first: usize,
    sum: &mut SparseSymmetric,
) {
    let size = state.len();
    if size > MAX_DIFFERENCED {
        let diagonal = &mut sum.diagonal[first..first + size];
        return diagonal.iter_mut().for_each(|d| *d += cost.lipschitz());
    }
    let gradient_at = |point: &[f64]| {
        let mut gradient = vec![0.0; size];
        cost.gradient(point, &mut gradient);
        if matches!(set, Set::Simplex { .. }) {
            // Only the gradient's component along the simplex matters, and only its differences
            // form a symmetric matrix.
            let mean = gradient.iter().sum::<f64>() / size as f64;
            gradient.iter_mut().for_each(|entry| *entry -= mean);
        }
        gradient
    };
    let base = with_room_to_move(set, state);
    let base_gradient = gradient_at(&base);
    for i in 0..size {
        let step = difference_step(set, &base, i);
        if step == 0.0 {
            continue;
        }
        let mut moved = base.clone();
        moved[i] += step;
        set.project(&mut moved);
        for (j, (after, before)) in gradient_at(&moved).iter().zip(&base_gradient).enumerate() {
            // Each difference supplies half of a symmetric pair of entries. A fixed entry supplies
            // none, but the solver never uses its row.
            sum.add_mirrored(first + i, first + j, 0.5 * (after - before) / step);
        }
    }
}

/// The finite-difference step, relative to the size of the set.
const DIFFERENCE: f64 = 1e-7;

/// Moves `state` slightly toward the center of a ball or simplex, so that a difference step along
/// any entry is not cut off by the boundary.
fn with_room_to_move(set: &Set, state: &[f64]) -> Vec<f64> {
    let pull = |x: f64, middle: f64| x + 2.0 * DIFFERENCE * (middle - x);
    match set {
        Set::Box { .. } | Set::Compound(_) => state.to_vec(),
        Set::Ball { center, .. } => state
            .iter()
            .zip(center)
            .map(|(&x, &c)| pull(x, c))
            .collect(),
        Set::Simplex { size, total } => {
            let middle = total / *size as f64;
            state.iter().map(|&x| pull(x, middle)).collect()
        }
    }
}

fn difference_step(set: &Set, base: &[f64], entry: usize) -> f64 {
    let (lower, upper) = set.entry_range(entry);
    let (x, width) = (base[entry], upper - lower);
    match set {
        Set::Box { .. } | Set::Compound(_) => {
            let length = (DIFFERENCE * (x.abs() + width.min(1.0))).min(0.5 * width);
            if upper - x < x - lower {
                -length
            } else {
                length
            }
        }
        Set::Ball { radius, .. } => DIFFERENCE * radius,
        Set::Simplex { .. } => DIFFERENCE * width,
    }
}
