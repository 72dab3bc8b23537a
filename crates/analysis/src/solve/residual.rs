//! The residual of the optimality (KKT) conditions at a point and its multipliers.

use saddlesim_model::{Problem, Relation, TapeScratch};

use super::face::ActiveFace;
use super::goal::{Goal, Pair};
use super::measures::largest;
use super::scale::{magnitude, reaches, widths};

/// A residual above this fraction of the magnitude of its terms causes a warning.
const POOR: f64 = 1e-5;

/// The largest residual of the optimality conditions, and whether it is large enough for a warning.
pub(crate) struct Residual {
    pub largest: f64,
    pub is_poor: bool,
}

impl Residual {
    /// The largest absolute entry of `x − prox(x − ∇ₓL)` and of `μ − P(μ + ∇μL)`. It is computed
    /// from the problem's own functions, independently of the solver's state.
    pub fn of(problem: &Problem, goal: &Goal, Pair { x, mu }: &Pair) -> Self {
        let scratch = &mut TapeScratch::default();
        let mut moved = vec![0.0; x.len()];
        problem.lagrangian_gradient(x, &[], goal.nu, scratch, &mut moved);
        let force = largest(moved.iter().copied());
        problem.lagrangian_gradient(x, mu, goal.nu, scratch, &mut moved);
        moved
            .iter_mut()
            .zip(x)
            .for_each(|(entry, x)| *entry = x - *entry);
        if problem.prox(&mut moved, 1.0).is_err() {
            moved.fill(f64::NAN);
        }
        let mut worst = largest(x.iter().zip(&moved).map(|(x, moved)| x - moved));
        let mut is_poor = worst > POOR * force.max(1.0);
        let widths = widths(problem);
        for (constraint, &mu) in problem.constraints().iter().zip(mu) {
            let slope = constraint.function.value(x, scratch) - goal.epsilon * mu;
            let miss = match constraint.relation {
                Relation::AtMost if slope < -mu => mu,
                _ => slope.abs(),
            };
            worst = largest([worst, miss]);
            is_poor |= miss > POOR
                && slope.abs() > POOR * magnitude(&constraint.function, x, &widths, scratch);
        }
        Self {
            largest: worst,
            is_poor,
        }
    }

    pub fn warn(&self, what: &str, affected: &str, warnings: &mut Vec<String>) {
        if self.is_poor {
            warnings.push(format!(
                "The {what} meets its optimality conditions only to {:.1e}, so {affected} are \
                 approximate. Scaling the states, costs and constraints to sizes near 1 usually \
                 helps.",
                self.largest
            ));
        }
    }
}

/// A first-order estimate of how much the Lagrangian can still decrease within the variables'
/// effective ranges, and a scale to compare it with. The problem must be smooth.
pub(crate) fn predicted_decrease(
    problem: &Problem,
    goal: &Goal,
    Pair { x, mu }: &Pair,
) -> (f64, f64) {
    let (scratch, mut slope) = (&mut TapeScratch::default(), vec![0.0; x.len()]);
    let reaches = reaches(&widths(problem), x);
    problem.lagrangian_gradient(x, &[], goal.nu, scratch, &mut slope);
    let mut size = problem.objective(x, scratch).abs();
    for ((slope, x), reach) in slope.iter().zip(x).zip(&reaches) {
        size += (slope * x).abs() + 1e-2 * goal.nu * (reach * reach).min(1.0);
    }
    problem.lagrangian_gradient(x, mu, goal.nu, scratch, &mut slope);
    ActiveFace::at(problem, x, &slope).project(&mut slope);
    let gains = slope
        .iter()
        .zip(reaches)
        .map(|(slope, reach)| slope.abs() * reach);
    (gains.sum(), size)
}
