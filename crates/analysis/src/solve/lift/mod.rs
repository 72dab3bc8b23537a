//! Reformulates a problem for the solver, which handles only smooth functions on boxes, balls and
//! simplices.
//!
//! Private constraints are appended to the coupling constraints. Each kink is replaced by an
//! epigraph variable, which is constrained to be at least each of its pieces; these variables come
//! after all others. The reformulated problem is then rescaled.

mod units;

use std::borrow::Cow;
use std::sync::Arc;

use saddlesim_model::{
    Affine, Agent, Constraint, Function, Kink, Problem, ProblemError, Product, Relation,
    ScaledProblem, Scaling, Set,
};

use super::goal::Pair;
use super::measures::largest;
use crate::{Examination, Refusal};
use units::{power_of_two, units};

/// A problem together with its reformulation for the solver.
pub(crate) struct Lifted<'a> {
    pub(crate) original: &'a Problem,
    pub(crate) is_bounded: bool,
    with_rows: Cow<'a, Problem>,
    /// The smooth, rescaled problem. `None` if the original has bounded sets and neither private
    /// constraints nor kinks, and so is solved as it is.
    restated: Option<Arc<Problem>>,
    units: Vec<f64>,
}

impl<'a> Lifted<'a> {
    pub(crate) fn new(original: &'a Problem, examination: &Examination) -> Result<Self, Refusal> {
        let refusal = |error: ProblemError| Refusal {
            places: Vec::new(),
            message: error.message,
        };
        let mut lifted = Self {
            original,
            is_bounded: examination.unbounded_variables.is_empty(),
            with_rows: Cow::Borrowed(original),
            restated: None,
            units: vec![1.0; original.dimension()],
        };
        if (original.agents().iter()).any(|agent| !agent.set.rows().is_empty()) {
            lifted.with_rows = Cow::Owned(lift_rows(original));
        } else if lifted.is_bounded && kinks(original).next().is_none() {
            return Ok(lifted);
        }
        lifted.units = units(&lifted.with_rows);
        for kink in kinks(original) {
            let summands = kink.pieces.iter().flat_map(|piece| &piece.terms);
            let size = largest(summands.map(|&(i, a)| a * lifted.units[i]));
            lifted.units.push(power_of_two(size));
        }
        let smooth = lift_kinks(&lifted.with_rows);
        let scaling = Scaling {
            cost: 1.0,
            states: lifted.units.clone(),
            origin: vec![0.0; smooth.dimension()],
            constraints: vec![1.0; smooth.constraints().len()],
        };
        lifted.restated = Some(
            ScaledProblem::new(&smooth, scaling)
                .map_err(refusal)?
                .problem,
        );
        Ok(lifted)
    }

    /// Whether the original problem is solved without any reformulation.
    pub(crate) fn is_plain(&self) -> bool {
        self.restated.is_none()
    }

    /// The problem with its private constraints moved into the list of constraints. Its kinks are
    /// unchanged, so it suits searches that ignore the cost.
    pub(crate) fn with_rows(&self) -> &Problem {
        &self.with_rows
    }

    /// The smooth problem for the regularization `nu`, and the regularization that the solver must
    /// still add. The latter is 0 if it has been built into the costs.
    pub(crate) fn smooth(&self, nu: f64) -> (Cow<'_, Problem>, f64) {
        match self.restated.as_deref() {
            None => (Cow::Borrowed(&*self.with_rows), nu),
            Some(problem) if nu == 0.0 => (Cow::Borrowed(problem), 0.0),
            // ν applies in the user's units and not to the epigraph variables, so it becomes an
            // explicit cost.
            Some(problem) => {
                let mut agents = problem.agents().to_vec();
                for i in 0..self.original.dimension() {
                    agents[problem.owner(i)].cost.products.push(Product {
                        weight: 0.5 * nu,
                        left: Affine {
                            constant: 0.0,
                            terms: vec![(i, self.units[i])].into(),
                        },
                        right: None,
                    });
                }
                let (cost, constraints) = (problem.shared_cost(), problem.constraints());
                let regularized = Problem::unchecked(agents, cost.clone(), constraints.to_vec());
                (Cow::Owned(regularized), 0.0)
            }
        }
    }

    /// The smooth problem without the coupling constraints. Only the private and the epigraph
    /// constraints remain.
    pub(crate) fn without_shared_constraints(&self) -> Problem {
        let problem = self.smooth(0.0).0;
        let private = problem.constraints()[self.original.constraints().len()..].to_vec();
        let cost = problem.shared_cost().clone();
        Problem::unchecked(problem.agents().to_vec(), cost, private)
    }

    /// Converts a point and multipliers of the original problem to the smooth problem. Missing
    /// multipliers are 0.
    pub(crate) fn pair(&self, x: &[f64], mu: &[f64]) -> Pair {
        let levels = kinks(self.original).map(|kink| kink.value(x));
        let values = x.iter().copied().chain(levels);
        let mut mu = mu.to_vec();
        mu.resize(self.smooth(0.0).0.constraints().len(), 0.0);
        Pair {
            x: values.zip(&self.units).map(|(x, unit)| x / unit).collect(),
            mu,
        }
    }

    /// Converts a point and multipliers of the smooth problem back to the original. The point is
    /// projected onto X if there are private constraints.
    pub(crate) fn restore(&self, pair: &Pair) -> Pair {
        let own = pair.x[..self.original.dimension()].iter().zip(&self.units);
        let mut x: Vec<f64> = own.map(|(x, unit)| x * unit).collect();
        if matches!(self.with_rows, Cow::Owned(_)) {
            self.original.project(&mut x);
        }
        let mu = pair.mu[..self.original.constraints().len()].to_vec();
        Pair { x, mu }
    }
}

fn kinks(problem: &Problem) -> impl Iterator<Item = &Kink> {
    problem.agents().iter().flat_map(|agent| &agent.kinks)
}

fn constraint(affine: Affine, relation: Relation) -> Constraint {
    let function = Function {
        affine,
        ..Function::default()
    };
    Constraint { function, relation }
}

fn lift_rows(problem: &Problem) -> Problem {
    let (mut agents, mut constraints) = (problem.agents().to_vec(), problem.constraints().to_vec());
    for (index, agent) in agents.iter_mut().enumerate() {
        let first = problem.range(index).start;
        let rows = agent.set.rows().iter();
        constraints.extend(rows.map(|r| constraint(r.form.renumbered(|k| first + k), r.relation)));
        agent.set = Set::product(agent.set.factors().map(|(_, factor)| factor.clone()));
    }
    Problem::unchecked(agents, problem.shared_cost().clone(), constraints)
}

fn lift_kinks(problem: &Problem) -> Problem {
    let (mut agents, mut constraints) = (problem.agents().to_vec(), problem.constraints().to_vec());
    let ranges = Vec::from_iter(problem.entry_ranges());
    let mut levels = Vec::new();
    for (kink, level) in kinks(problem).zip(problem.dimension()..) {
        let (mut lower, mut upper) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for piece in &kink.pieces {
            let ends = piece
                .terms
                .iter()
                .map(|&(i, a)| (a * ranges[i].0, a * ranges[i].1));
            let (least, most) = ends.fold((0.0, 0.0), |sum, (a, b)| {
                (sum.0 + a.min(b), sum.1 + a.max(b))
            });
            lower = lower.max(piece.constant + least);
            upper = upper.max(piece.constant + most);
            if !piece.terms.is_empty() {
                let mut excess = piece.clone();
                excess.terms.push((level, -1.0));
                constraints.push(constraint(excess, Relation::AtMost));
            }
        }
        let (lower, upper) = (vec![lower], vec![upper]);
        let mut agent = Agent::new(
            "",
            Set::Box {
                lower: lower.into(),
                upper: upper.into(),
            },
        );
        agent.cost.affine.terms.push((level, 1.0));
        levels.push(agent);
    }
    agents.iter_mut().for_each(|agent| agent.kinks.clear());
    agents.append(&mut levels);
    Problem::unchecked(agents, problem.shared_cost().clone(), constraints)
}
