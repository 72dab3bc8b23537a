//! The expression language: text in, [`Function`]s and [`Set`](crate::Set)s out.
//!
//! Text is parsed to an [`Expr`], evaluated to weighted sums over a graph in which equal
//! subexpressions are one node, and lowered by degree. A [`Scope`] drives all three.

mod algebra;
mod builtins;
mod error;
mod evaluate;
mod graph;
mod lexer;
mod limits;
mod lower;
mod names;
mod parser;
mod scope;
mod sets;
mod syntax;
mod value;

pub use error::{LangError, Span};
pub use limits::{MAX_DIMENSION, MAX_NESTING};
pub use names::{check_name, did_you_mean, quoted};
pub use parser::parse;
pub use scope::{Params, Scope};
pub use syntax::{Call, Expr, ExprKind};
pub use value::Constant;

use crate::{Agent, Function, Problem, ProblemError};

/// Why [`problem`] failed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum BuildError {
    /// One of the texts is wrong.
    #[error(transparent)]
    Text(#[from] LangError),
    /// The parts do not fit together.
    #[error(transparent)]
    Structure(#[from] ProblemError),
}

/// Builds a problem from `(name, set, cost)` for each agent, a shared cost and constraints.
///
/// An empty cost is 0, and each agent starts at the point of its set nearest 0.
///
/// ```
/// let agents = [("a", "box(0, 1)", "a^2"), ("b", "ball([0, 0], 1)", "")];
/// let problem = saddlesim_model::lang::problem(&agents, "(a - b[1])^2", &["sum(b) <= a"])?;
/// assert_eq!(problem.neighbors(0), [1]);
/// # Ok::<(), saddlesim_model::lang::BuildError>(())
/// ```
pub fn problem(
    agents: &[(&str, &str, &str)],
    shared_cost: &str,
    constraints: &[&str],
) -> Result<Problem, BuildError> {
    let params = Params::default();
    let mut scope = Scope::new(&params);
    let mut sets = Vec::new();
    for &(name, set, _) in agents {
        let set = scope.set(set)?;
        scope.add_agent(name, set.dimension())?;
        sets.push(set);
    }
    let mut cost = |text: &str| match text {
        "" => Ok(Function::default()),
        _ => scope.function(text),
    };
    let mut members = Vec::new();
    for (&(name, _, text), set) in agents.iter().zip(sets) {
        members.push(Agent {
            cost: cost(text)?,
            ..Agent::new(name, set)
        });
    }
    let shared_cost = cost(shared_cost)?;
    let mut rows = Vec::new();
    for text in constraints {
        rows.extend(scope.constraints(text)?);
    }
    Ok(Problem::new(members, shared_cost, rows)?)
}
