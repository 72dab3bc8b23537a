//! The smooth function that one Newton solve minimizes over X.

use saddlesim_model::{Constraint, Function, Problem, Relation, TapeScratch, clamp, cores};

use super::measures::is_worth_cores;

/// Turns a constraint into the summand `weight · violation(g + shift)² / 2`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Penalty {
    pub weight: f64,
    pub shift: f64,
}

/// `f + (ν/2)‖x‖²`, or nothing, plus a penalty for each constraint.
#[derive(Clone, Copy, Debug)]
pub(super) struct Merit<'a> {
    pub problem: &'a Problem,
    /// `None` leaves the objective out.
    pub nu: Option<f64>,
    /// One for each constraint, or none at all.
    pub penalties: &'a [Penalty],
}

/// A point of X and what a [`Merit`] gives there.
#[derive(Debug)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Each constraint function's value.
    pub g: Vec<f64>,
    /// Each penalty's slope, which estimates the constraint's multiplier.
    pub mu: Vec<f64>,
    pub value: f64,
    /// Differences in `value` below this may be rounding.
    pub noise: f64,
}

impl Point {
    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.noise.is_finite()
    }
}

impl Merit<'_> {
    pub fn at(&self, x: Vec<f64>) -> Point {
        let scratch = &mut TapeScratch::default();
        let mut point = Point {
            gradient: vec![0.0; x.len()],
            x,
            g: Vec::new(),
            mu: Vec::with_capacity(self.penalties.len()),
            value: 0.0,
            noise: 0.0,
        };
        let constraints = &self.problem.constraints()[..self.penalties.len()];
        let x = point.x.clone();
        let values = || {
            let scratch = &mut TapeScratch::default();
            Vec::from_iter(constraints.iter().map(|g| g.function.value(&x, scratch)))
        };
        let (values, ()) = cores::join(is_worth_cores(x.len()), values, || {
            if let Some(nu) = self.nu {
                self.add_objective(nu, &mut point, scratch);
            }
        });
        for ((constraint, penalty), &g) in constraints.iter().zip(self.penalties).zip(&values) {
            let Constraint { function, relation } = constraint;
            let excess = match relation {
                Relation::AtMost => clamp(g + penalty.shift, 0.0, f64::INFINITY),
                Relation::Equal => g + penalty.shift,
            };
            let mu = penalty.weight * excess;
            point.mu.push(mu);
            if mu != 0.0 {
                point.value += 0.5 * mu * excess;
                point.noise += mu.abs() * (excess.abs() + function.affine.constant.abs());
                add_gradient(function, mu, &mut point, scratch);
            }
        }
        point.g = values;
        point.noise *= 1e-14 + 2e-17 * point.x.len() as f64;
        point
    }

    fn add_objective(&self, nu: f64, point: &mut Point, scratch: &mut TapeScratch) {
        for (index, agent) in self.problem.agents().iter().enumerate() {
            if let Some(custom) = &agent.custom_cost {
                let range = self.problem.range(index);
                let value = custom.value(&point.x[range.clone()]);
                custom.gradient(&point.x[range.clone()], &mut point.gradient[range]);
                point.value += value;
                point.noise += value.abs();
            }
            add_cost(&agent.cost, point, scratch);
        }
        add_cost(self.problem.shared_cost(), point, scratch);
        for (entry, x) in point.gradient.iter_mut().zip(&point.x) {
            *entry += nu * x;
            point.value += 0.5 * nu * x * x;
            point.noise += (*entry * x).abs() + nu * x * x;
        }
    }
}

fn add_cost(cost: &Function, point: &mut Point, scratch: &mut TapeScratch) {
    let value = cost.value(&point.x, scratch);
    point.value += value;
    point.noise += value.abs() + cost.affine.constant.abs();
    add_gradient(cost, 1.0, point, scratch);
}

fn add_gradient(function: &Function, factor: f64, point: &mut Point, scratch: &mut TapeScratch) {
    let mut size = 0.0;
    function.gradient(&point.x, scratch, |i, amount| {
        point.gradient[i] += factor * amount;
        size += (amount * point.x[i]).abs();
    });
    point.noise += factor.abs() * size;
}
