//! The merit function: the augmented Lagrangian that one Newton solve minimizes over X.

use saddlesim_model::{Function, Problem, Relation, TapeScratch, clamp};

/// Turns a constraint into the summand `weight · violation(g + shift)² / 2`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Penalty {
    pub weight: f64,
    pub shift: f64,
}

/// The objective `f + (ν/2)‖x‖²`, unless it is left out, plus a quadratic penalty for each
/// constraint.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Merit<'a> {
    pub problem: &'a Problem,
    /// `None` leaves the objective out.
    pub nu: Option<f64>,
    /// One penalty for each constraint, or empty to ignore the constraints.
    pub penalties: &'a [Penalty],
}

/// A point of X, with the value and the gradient of a [`Merit`] there.
#[derive(Debug)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Each constraint function's value.
    pub g: Vec<f64>,
    /// The derivative of each penalty with respect to `g`, which estimates the constraint's
    /// multiplier.
    pub mu: Vec<f64>,
    pub value: f64,
    /// An estimate of the rounding error in `value`.
    pub noise: f64,
}

impl Point {
    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.noise.is_finite()
    }
}

impl Merit<'_> {
    pub fn at(&self, x: Vec<f64>) -> Point {
        let mut sum = Accumulator {
            x: &x,
            gradient: vec![0.0; x.len()],
            value: 0.0,
            magnitude: 0.0,
            scratch: TapeScratch::default(),
        };
        if let Some(nu) = self.nu {
            sum.add_objective(self.problem, nu);
        }
        let count = self.penalties.len();
        let (mut g, mut mu) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for (constraint, penalty) in self.problem.constraints().iter().zip(self.penalties) {
            let function = &constraint.function;
            let value = function.value(&x, &mut sum.scratch);
            let excess = match constraint.relation {
                Relation::AtMost => clamp(value + penalty.shift, 0.0, f64::INFINITY),
                Relation::Equal => value + penalty.shift,
            };
            let multiplier = penalty.weight * excess;
            if multiplier != 0.0 {
                sum.value += 0.5 * multiplier * excess;
                sum.magnitude += multiplier.abs() * (excess.abs() + function.affine.constant.abs());
                sum.add_gradient(function, multiplier);
            }
            g.push(value);
            mu.push(multiplier);
        }
        Point {
            noise: sum.magnitude * (1e-14 + 2e-17 * x.len() as f64),
            value: sum.value,
            gradient: sum.gradient,
            x,
            g,
            mu,
        }
    }
}

/// Adds up the values and gradients of functions at the point `x`.
struct Accumulator<'a> {
    x: &'a [f64],
    gradient: Vec<f64>,
    value: f64,
    /// The sum of the absolute values that enter `value`, which is the scale of its rounding error.
    magnitude: f64,
    scratch: TapeScratch,
}

impl Accumulator<'_> {
    fn add_objective(&mut self, problem: &Problem, nu: f64) {
        problem.write_custom_gradients(self.x, &mut self.gradient);
        for (index, agent) in problem.agents().iter().enumerate() {
            if let Some(custom) = &agent.custom_cost {
                let value = custom.value(&self.x[problem.range(index)]);
                self.value += value;
                self.magnitude += value.abs();
            }
            self.add_cost(&agent.cost);
        }
        self.add_cost(problem.shared_cost());
        for (entry, x) in self.gradient.iter_mut().zip(self.x) {
            *entry += nu * x;
            self.value += 0.5 * nu * x * x;
            self.magnitude += (*entry * x).abs() + nu * x * x;
        }
    }

    fn add_cost(&mut self, cost: &Function) {
        let value = cost.value(self.x, &mut self.scratch);
        self.value += value;
        self.magnitude += value.abs() + cost.affine.constant.abs();
        self.add_gradient(cost, 1.0);
    }

    fn add_gradient(&mut self, function: &Function, factor: f64) {
        let mut size = 0.0;
        function.gradient(self.x, &mut self.scratch, |i, amount| {
            self.gradient[i] += factor * amount;
            size += (amount * self.x[i]).abs();
        });
        self.magnitude += factor.abs() * size;
    }
}
