//! The smooth function that one Newton solve minimizes over X.

use saddlesim_model::{
    Adder, Function, Problem, Relation, TapeScratch, add_in_order, clamp, cores,
};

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
        let (scratch, at) = (&mut TapeScratch::default(), Summands(&x));
        let mut sums = vec![0.0; at.noise() + 1];
        if let Some(nu) = self.nu {
            self.add_objective(nu, at, &mut sums, scratch);
        }
        let zeros = || vec![0.0; self.penalties.len()];
        let (mut g, mut mu) = (zeros(), zeros());
        let results = g.chunks_mut(Adder::PART).zip(mu.chunks_mut(Adder::PART));
        let parts = cores::parts(self.penalties.len(), Adder::PART).zip(results);
        add_in_order(
            &mut sums,
            parts,
            scratch,
            |(part, (g, mu)), sums, scratch| {
                for (j, (g, mu)) in part.zip(g.iter_mut().zip(mu)) {
                    let (constraint, penalty) = (&self.problem.constraints()[j], self.penalties[j]);
                    let function = &constraint.function;
                    *g = function.value(&x, scratch);
                    let excess = match constraint.relation {
                        Relation::AtMost => clamp(*g + penalty.shift, 0.0, f64::INFINITY),
                        Relation::Equal => *g + penalty.shift,
                    };
                    *mu = penalty.weight * excess;
                    if *mu != 0.0 {
                        let size = mu.abs() * (excess.abs() + function.affine.constant.abs());
                        at.add_value(0.5 * *mu * excess, size, sums);
                        at.add_gradient(function, *mu, sums, scratch);
                    }
                }
            },
        );
        let (value, noise) = (sums[at.value()], sums[at.noise()]);
        sums.truncate(x.len());
        Point {
            noise: noise * (1e-14 + 2e-17 * x.len() as f64),
            x,
            gradient: sums,
            g,
            mu,
            value,
        }
    }

    fn add_objective(&self, nu: f64, at: Summands, sums: &mut [f64], scratch: &mut TapeScratch) {
        let (problem, x) = (self.problem, at.0);
        problem.write_custom_gradients(x, sums);
        let count = problem.agents().len();
        let parts = cores::parts(count, Adder::PART);
        add_in_order(sums, parts, scratch, |part, sums, scratch| {
            for (index, agent) in part.clone().zip(&problem.agents()[part.clone()]) {
                if let Some(custom) = &agent.custom_cost {
                    let value = custom.value(&x[problem.range(index)]);
                    at.add_value(value, value.abs(), sums);
                }
                at.add_cost(&agent.cost, sums, scratch);
            }
        });
        let shared = std::iter::once(problem.shared_cost());
        add_in_order(sums, shared, scratch, |cost, sums, scratch| {
            at.add_cost(cost, sums, scratch)
        });
        let (mut value, mut noise) = (sums[at.value()], sums[at.noise()]);
        for (entry, x) in sums.iter_mut().zip(x) {
            *entry += nu * x;
            value += 0.5 * nu * x * x;
            noise += (*entry * x).abs() + nu * x * x;
        }
        (sums[at.value()], sums[at.noise()]) = (value, noise);
    }
}

/// Adds up functions at a point. The sums are the gradient's entries, the value and its noise.
#[derive(Clone, Copy)]
struct Summands<'a>(&'a [f64]);

impl Summands<'_> {
    fn value(self) -> usize {
        self.0.len()
    }

    fn noise(self) -> usize {
        self.0.len() + 1
    }

    fn add_value(self, value: f64, size: f64, sums: &mut Adder) {
        sums.add(self.value(), value);
        sums.add(self.noise(), size);
    }

    fn add_cost(self, cost: &Function, sums: &mut Adder, scratch: &mut TapeScratch) {
        let value = cost.value(self.0, scratch);
        self.add_value(value, value.abs() + cost.affine.constant.abs(), sums);
        self.add_gradient(cost, 1.0, sums, scratch);
    }

    fn add_gradient(
        self,
        function: &Function,
        factor: f64,
        sums: &mut Adder,
        scratch: &mut TapeScratch,
    ) {
        let mut size = 0.0;
        function.gradient(self.0, scratch, |i, amount| {
            sums.add(i, factor * amount);
            size += (amount * self.0[i]).abs();
        });
        sums.add(self.noise(), factor.abs() * size);
    }
}
