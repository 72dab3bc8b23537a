//! Measures how well a point solves the problem as it was stated. See docs/reference/results.md.

mod sizes;

use std::fmt;
use std::sync::Arc;

use saddlesim_analysis::distance;
use saddlesim_formats::numerals::number;
use saddlesim_model::{Problem, TapeScratch};
use saddlesim_scenario::Scenario;

use crate::{Simulation, SolvedSimulation};

/// The relative objective gap and relative violation up to which a point counts as accurate.
pub const GOOD_ACCURACY: f64 = 0.01;

/// How a point compares with the true optimum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    /// (f − f\*)/|f\*|.
    pub objective_gap: f64,
    /// The largest violation of a constraint, relative to the size of its sides at the optimum.
    pub relative_violation: f64,
    /// ‖x − x\*‖.
    pub optimum_error: f64,
}

impl Accuracy {
    /// max(|gap|, violation), or infinity if either is NaN.
    pub fn relative_error(self) -> f64 {
        match (self.objective_gap + self.relative_violation).is_nan() {
            true => f64::INFINITY,
            false => self.objective_gap.abs().max(self.relative_violation),
        }
    }

    /// Whether the gap and the violation are both within [`GOOD_ACCURACY`].
    pub fn is_good(self) -> bool {
        self.relative_error() <= GOOD_ACCURACY
    }
}

/// Formats a fraction as a percentage with three digits.
pub fn in_percent(fraction: f64) -> String {
    format!("{}%", number(100.0 * fraction, 3))
}

impl fmt::Display for Accuracy {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let side = if self.objective_gap < 0.0 {
            "below"
        } else {
            "above"
        };
        let gap = in_percent(self.objective_gap.abs());
        write!(formatter, "the objective is {gap} {side} the optimal one")?;
        if self.relative_violation > 0.0 {
            let violation = in_percent(self.relative_violation);
            write!(formatter, " and a constraint is broken by {violation}")?;
        }
        Ok(())
    }
}

/// Measures the accuracy of points. Each takes one evaluation of the cost and the constraints.
#[derive(Clone, Debug)]
pub struct AccuracyMeter {
    problem: Arc<Problem>,
    optimum: Vec<f64>,
    objective: f64,
    cost_size: f64,
    constraint_sizes: Vec<f64>,
}

impl AccuracyMeter {
    /// `optimum` is in the user's units.
    fn new(scenario: &Scenario, optimum: &[f64]) -> Self {
        let problem = scenario.problem.clone();
        let objective = problem.objective(optimum, &mut TapeScratch::default());
        Self {
            optimum: optimum.into(),
            objective,
            cost_size: sizes::of_cost(&problem, optimum, objective),
            constraint_sizes: sizes::of_constraints(scenario, optimum),
            problem,
        }
    }

    /// A meter for the optimum of a solved simulation.
    pub fn of(simulation: &SolvedSimulation) -> Self {
        Self::new(&simulation.scenario, &simulation.solutions().optimum.x)
    }

    /// A meter for the optimum of a simulation, if that was sought.
    pub fn if_solved(simulation: &Simulation) -> Option<Self> {
        let references = simulation.references.as_ref()?;
        Some(Self::new(&simulation.scenario, &references.optimum.x))
    }

    /// The denominator of the objective gap: |f\*|, unless that is about 0.
    pub fn cost_size(&self) -> f64 {
        self.cost_size
    }

    /// The accuracy of a point in the user's units.
    pub fn measure(&self, x: &[f64]) -> Accuracy {
        let scratch = &mut TapeScratch::default();
        let constraints = self.problem.constraints().iter();
        let violations = constraints
            .zip(&self.constraint_sizes)
            .map(|(g, size)| g.relation.violation(g.function.value(x, scratch)) / size);
        let relative_violation =
            violations.fold(0.0, |a, b| if b > a || b.is_nan() { b } else { a });
        let gap = (self.problem.objective(x, scratch) - self.objective) / self.cost_size;
        // JSON cannot hold an infinity.
        Accuracy {
            objective_gap: gap.clamp(f64::MIN, f64::MAX),
            relative_violation: relative_violation.clamp(0.0, f64::MAX),
            optimum_error: distance(x, &self.optimum),
        }
    }
}
