//! Restates a problem for a solver that knows only smooth functions, boxes, balls and simplices.
//!
//! Private constraints follow the cloud's in the list of constraints. Each kink becomes a further
//! variable, after all others, that is at least each of its pieces. The result gets units of its own.

use std::borrow::Cow;
use std::sync::Arc;

use saddlesim_model::{
    Affine, Agent, Constraint, Function, Kink, Problem, ProblemError, Product, Relation,
    ScaledProblem, Scaling, Set, cores,
};

use super::goal::Pair;
use super::measures::largest;
use super::units::{power_of_two, units};
use crate::{Examination, Refusal};

/// The variables and constraints past which a pass takes long enough to share.
const WORTH_CORES: usize = 30_000;

pub(crate) struct Lifted<'a> {
    pub(super) original: &'a Problem,
    pub(super) is_bounded: bool,
    with_rows: Cow<'a, Problem>,
    /// The smooth problem in its own units; `None` if the original is of the paper's kind.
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

    /// Does `work`, whose passes over a large problem are spread over the cores.
    pub(crate) fn on_cores<R: Send>(&self, work: impl FnMut() -> R + Send) -> R {
        let size = self.units.len() + self.with_rows.constraints().len();
        cores::with_kept_threads(size > WORTH_CORES, work)
    }

    /// Whether the problem is of the paper's kind as it stands.
    pub(super) fn is_plain(&self) -> bool {
        self.restated.is_none()
    }

    /// The problem with its private constraints listed, which serves where the costs do not matter.
    pub(super) fn with_rows(&self) -> &Problem {
        &self.with_rows
    }

    /// The smooth problem for the regularization `nu`, and what is left of `nu` for the solver to add.
    pub(super) fn smooth(&self, nu: f64) -> (Cow<'_, Problem>, f64) {
        match self.restated.as_deref() {
            None => (Cow::Borrowed(&*self.with_rows), nu),
            Some(problem) if nu == 0.0 => (Cow::Borrowed(problem), 0.0),
            // ν acts in the user's units, and not on the kinks' variables.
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

    /// The smooth problem with only the constraints that define X and the kinks.
    pub(super) fn without_shared_constraints(&self) -> Problem {
        let problem = self.smooth(0.0).0;
        let private = problem.constraints()[self.original.constraints().len()..].to_vec();
        let cost = problem.shared_cost().clone();
        Problem::unchecked(problem.agents().to_vec(), cost, private)
    }

    /// A point and the first multipliers, completed for the smooth problem.
    pub(super) fn pair(&self, x: &[f64], mu: &[f64]) -> Pair {
        let levels = kinks(self.original).map(|kink| kink.value(x));
        let values = x.iter().copied().chain(levels);
        let mut mu = mu.to_vec();
        mu.resize(self.smooth(0.0).0.constraints().len(), 0.0);
        Pair {
            x: values.zip(&self.units).map(|(x, unit)| x / unit).collect(),
            mu,
        }
    }

    /// The part of a smooth problem's pair that the original has, with its point put into X.
    pub(super) fn restore(&self, pair: &Pair) -> Pair {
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
    let sets = problem.factors().map(|(_, set)| set);
    let ranges = sets.flat_map(|set| (0..set.dimension()).map(|k| set.entry_range(k)));
    let ranges: Vec<(f64, f64)> = ranges.collect();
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
